"""A connected rig with no programme: live readings, zero, jog and return."""

import math
from collections.abc import Callable
from dataclasses import asdict

from app.acquisition import preflight
from app.acquisition.connected_rig import ConnectedRig, connect
from app.acquisition.control import TICK_S
from app.acquisition.job import Job, rig_setup
from app.acquisition.live import Live
from app.acquisition.sensing import Sensing
from drivers.errors import RigFault
from drivers.roles import FrameStatus

JOG_EXPIRES_S = 0.35
_MOST_MANUAL_N = 300.0
_RETURN_MM_PER_MIN = 300.0


def operate_by_hand(job: Job, live: Live, watched: Callable[[], bool]) -> None:
    """Runs until the command `unload`, or until nobody watches. `stop` ends any motion and stays connected."""
    setup = rig_setup(job.model_copy(update={"speed": 1.0}))
    live.update(mode="manual", rig=setup.rig.name, limit_n=setup.wire.limit_n if setup.wire else None)
    with connect(setup, job.trace) as connected:
        sensing = Sensing(connected.sensors, connected.rig.sensor_settings(), connected.clock)
        checks = preflight.instrument_checks(connected, sensing, preflight.listen(connected, sensing))
        live.update(
            phase="ready",
            simulated=connected.simulated,
            instruments=tuple(instrument.model_dump(mode="json") for instrument in connected.instruments),
            checks=tuple(map(asdict, checks)),
        )
        hand, started_s = _Hand(connected, sensing, live), connected.clock.now()
        while watched():
            connected.clock.sleep(TICK_S)
            rows = sensing.read()
            rows[:, 0] -= started_s
            live.add_rows(rows)
            if fault := next((channel.fault for channel in sensing.channels if channel.fault), None):
                raise fault
            if not hand.tick():
                return
            readings = [channel.shown(connected.clock.now()) for channel in sensing.channels]
            live.update(
                time_s=connected.clock.now() - started_s,
                force_n=readings[0],
                displacements_mm=tuple(readings[1:]),
                travel_mm=hand.status.travel_mm,
                moving=hand.status.moving,
            )


class _Hand:
    """The drive is enabled only while it moves. No jog may load the specimen beyond a few hundred newtons."""

    def __init__(self, connected: ConnectedRig, sensing: Sensing, live: Live) -> None:
        self._connected, self._sensing, self._live = connected, sensing, live
        self._settings = connected.rig.frame_settings()
        self.status = (
            connected.frame.status() if connected.frame else FrameStatus(moving=False, travel_mm=None)
        )
        self._speed = 0.0  # mm a minute, signed; zero while at rest
        self._until_s = 0.0

    def tick(self) -> bool:
        live, frame, now_s = self._live, self._connected.frame, self._connected.clock.now()
        commands = [live.commands.popleft() for _ in range(len(live.commands))]
        names = [name for name, _ in commands]
        if "unload" in names:
            return False
        if "zero" in names:
            for channel in self._sensing.channels:
                channel.take_as_zero(channel.shown(now_s) or 0.0)
        if frame is None:
            return True
        try:
            if "stop" in names:
                self._stop()
            elif motions := [(name, value) for name, value in commands if name in ("jog", "return")]:
                self._start(*motions[-1], now_s)
            self.status = frame.status()
            if self._speed and (
                now_s > self._until_s or not self.status.moving or self._blocked(self._speed)
            ):
                self._stop()
        except RigFault as fault:
            if fault.kind in ("link", "silence"):
                raise
            self._stop()
            live.update(cause=fault.kind, message=str(fault))
        return True

    def _start(self, name: str, speed: float, now_s: float) -> None:
        frame, settings = self._connected.frame, self._settings
        assert frame is not None and settings is not None
        if not settings.abilities.travel_control:
            raise RigFault("refused", "frame: it controls force only. Jog it at its own panel.")
        target_mm = settings.max_travel_mm if speed > 0 else settings.min_travel_mm
        if name == "return":
            target_mm = max(0.0, settings.min_travel_mm)
            speed = math.copysign(_RETURN_MM_PER_MIN, target_mm - (self.status.travel_mm or 0.0))
        if not speed or self._blocked(speed):
            return self._stop()
        self._until_s = math.inf if name == "return" else now_s + JOG_EXPIRES_S
        if speed != self._speed or name == "return":
            if not self._speed:
                frame.arm(settings.max_force_n)
            self._speed = speed
            self._live.update(cause=None, message="")
            frame.move(target_mm, min(abs(speed), settings.max_speed_mm_per_min) / 60)
        return None

    def _blocked(self, speed: float) -> bool:
        force_n = self._sensing.force.shown(self._connected.clock.now())
        if force_n is None:
            self._live.update(
                cause="silence", message="load_cell: no valid readings, so the frame may not move."
            )
        elif math.copysign(1, speed) * force_n > _MOST_MANUAL_N:
            self._live.update(cause="force limit", message=f"Jogging stops at {_MOST_MANUAL_N:g} N.")
        else:
            return False
        return True

    def _stop(self) -> None:
        self._speed = 0.0
        if self._connected.frame:
            self._connected.frame.stop()
