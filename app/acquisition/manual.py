"""A connected rig with no programme: live readings, zero, jog, return, and taking the load off."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict

from app.acquisition import preflight
from app.acquisition.connected_rig import ConnectedRig, connect
from app.acquisition.control import TICK_S
from app.acquisition.drive import Drive
from app.acquisition.job import Job, manual_setup
from app.acquisition.live import Command, Live
from app.acquisition.sensing import Sensing
from app.acquisition.unloading import Unloader, UnloadingFailed, carried_n
from app.acquisition.zeroing import FrameAtRest, apply_zeros
from app.records.checkpoint import Checkpoint
from drivers.errors import RigFault

JOG_EXPIRES_S = 0.35
_MOST_MANUAL_N = 300.0
_RETURN_MM_PER_MIN = 300.0


def operate_by_hand(
    job: Job,
    live: Live,
    watched: Callable[[], bool],
    on_connect: Callable[[ConnectedRig], None] = lambda _: None,
) -> None:
    """Runs until the command `unload`, or until nobody watches. `stop` ends any motion and stays connected."""
    setup = manual_setup(job)
    live.update(mode="manual", rig=setup.rig.name, limit_n=setup.wire.limit_n if setup.wire else None)
    with ExitStack() as stack:
        connected = stack.enter_context(connect(setup, job.trace))
        on_connect(connected)
        drive = stack.enter_context(Drive(connected)) if connected.frame else None
        sensing = Sensing(connected.sensors, connected.rig.sensor_settings(), connected.clock)
        frame_at_rest = FrameAtRest(drive)
        at_rest = preflight.listen(connected, sensing, frame_at_rest.read)
        state = setup.checkpoint
        if state.frame_zero_n is None:
            cell_n = (at_rest["load_cell"].mean or 0.0) - (state.zeros or {}).get("load_cell", 0.0)
            state.frame_zero_n = frame_at_rest.zero_n(cell_n)
        apply_zeros(state, drive, sensing)
        live.update(
            phase="ready",
            simulated=connected.simulated,
            instruments=tuple(instrument.model_dump(mode="json") for instrument in connected.instruments),
            checks=tuple(map(asdict, preflight.instrument_checks(connected, sensing, at_rest))),
        )
        hand = _Hand(connected, drive, sensing, live, state) if drive else None
        _serve(connected, sensing, hand, live, watched)


def _serve(
    connected: ConnectedRig, sensing: Sensing, hand: "_Hand | None", live: Live, watched: Callable[[], bool]
) -> None:
    clock = connected.clock
    started_s = clock.now()
    while watched():
        clock.sleep(TICK_S)
        rows = sensing.read()
        rows[:, 0] -= started_s
        live.add_rows(rows)
        if fault := next((channel.fault for channel in sensing.channels if channel.fault), None):
            raise fault
        commands = [live.commands.popleft() for _ in range(len(live.commands))]
        names = {name for name, _ in commands}
        if "unload" in names:
            return
        if hand:
            hand.tick(commands)
        if "zero" in names and not live.progress.moving:
            _zero(sensing, hand, clock.now())
        readings = [channel.shown(clock.now()) for channel in sensing.channels]
        live.update(time_s=clock.now() - started_s, force_n=readings[0], displacements_mm=tuple(readings[1:]))


def _zero(sensing: Sensing, hand: "_Hand | None", now_s: float) -> None:
    for channel in sensing.channels:
        if channel.shown(now_s) is not None:
            reading = channel.steady()
            channel.take_as_zero(reading)
            if hand and channel is sensing.force:
                hand.drive.frame.zero_n += reading  # the two cells must go on agreeing


class _Hand:
    """The drive is enabled only while it moves. No jog may load the specimen beyond a few hundred newtons."""

    def __init__(
        self, connected: ConnectedRig, drive: Drive, sensing: Sensing, live: Live, state: Checkpoint
    ) -> None:
        self._rig, self._clock, self.drive = connected.rig, connected.clock, drive
        self._sensing, self._live, self._state = sensing, live, state
        self._speed = 0.0  # of a jog or return: mm a minute, signed; zero while there is none
        self._until_s = 0.0
        self._unloader: Unloader | None = None

    def tick(self, commands: list[tuple[Command, float]]) -> None:
        names = {name for name, _ in commands}
        try:
            if "stop" in names:
                self._stop()
            elif "relieve" in names:
                self._relieve()
            elif motions := [(name, value) for name, value in commands if name in ("jog", "return")]:
                self._start(*motions[-1])
            status = self.drive.read()
            if self._unloader and self._unloader.done():
                self._relieved()
            if self._speed and (
                self._clock.now() > self._until_s or not status.moving or self._blocked(self._speed)
            ):
                self._stop()
        except UnloadingFailed as failure:
            self._stop()
            self._live.update(cause=failure.cause, message=f"Unloading failed. {failure}")
        except RigFault as fault:
            if fault.kind in ("link", "silence"):
                raise
            self._stop()
            self._live.update(cause=fault.kind, message=str(fault))
        status = self.drive.status
        self._live.update(travel_mm=status.travel_mm, moving=status.moving or self._unloader is not None)

    def _relieve(self) -> None:
        if self._unloader is None:
            self._speed = 0.0
            self._live.update(cause=None, message="")
            self.drive.arm()
            self._unloader = Unloader(self.drive, self._sensing, self._clock, self._state.start_travel_mm)

    def _relieved(self) -> None:
        self._stop()
        force_n = carried_n(self.drive, self._sensing, self._clock.now())
        if force_n is not None and force_n > _MOST_MANUAL_N:
            raise UnloadingFailed("not unloaded", f"The specimen still carries {force_n:.0f} N.")

    def _start(self, name: Command, speed: float) -> None:
        drive, settings = self.drive, self.drive.settings
        if not drive.abilities.travel_control:
            raise RigFault("refused", "frame: it controls force only. Jog it at its own panel.")
        target_mm = settings.max_travel_mm if speed > 0 else settings.min_travel_mm
        if name == "return":
            target_mm = max(0.0, settings.min_travel_mm)
            speed = math.copysign(_RETURN_MM_PER_MIN, target_mm - (drive.status.travel_mm or 0.0))
        if not speed or self._blocked(speed):
            self._stop()
            return
        self._until_s = math.inf if name == "return" else self._clock.now() + JOG_EXPIRES_S
        if speed != self._speed or name == "return":
            if not drive.armed:
                drive.arm()
            self._speed, self._unloader = speed, None
            self._live.update(cause=None, message="")
            drive.move(target_mm, abs(speed))

    def _blocked(self, speed: float) -> bool:
        force_n = self._sensing.force.shown(self._clock.now())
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
        self._speed, self._unloader = 0.0, None
        self.drive.stop()
