"""The heartbeat of a run: one tick reads the sensors, records, checks the limits and takes commands."""

import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from app.acquisition.connected_rig import ConnectedRig
from app.acquisition.limits import Breach, Guard
from app.acquisition.live import Live
from app.acquisition.sensing import Sensing
from app.records.recorder import Recorder
from app.records.run_settings import Event
from drivers.roles import Frame, FrameStatus
from evaluation.signals.samples import Floats

# Neither is a whole number of sample periods, so that reads land on every phase of a sensor's clock.
TICK_S, LONGEST_STRIDE_S = 0.0413, 0.9377
TIME_STEP_S = 2.0**-20  # stored times are multiples of this, which makes them compress well
_RESUME_GAP_S = 1.0
_DISK_SLOW_S, _DISK_STALLED_S = 1.0, 10.0
_BY_SEVERITY = ("warn", "hold", "unload", "stop")
log = logging.getLogger("trekbank")


class Halt(Exception):
    """Ends the run early."""

    def __init__(self, cause: str, message: str, *, unload: bool) -> None:
        super().__init__(message)
        self.cause, self.unload = cause, unload


class Pause(Exception):
    """The frame is holding. The step that was under way starts again once the operator continues."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class Control:
    """`state` goes into the journal's checkpoints; whatever a resumed run needs is kept in it."""

    def __init__(
        self,
        connected: ConnectedRig,
        frame: Frame,
        sensing: Sensing,
        recorder: Recorder,
        live: Live,
        state: dict[str, Any],
    ) -> None:
        self.connected, self.frame, self.sensing, self.live, self.state = (
            connected,
            frame,
            sensing,
            live,
            state,
        )
        self.clock, self.recorder = connected.clock, recorder
        self.guard = Guard(connected.rig, sensing)
        self.status = FrameStatus(moving=False, travel_mm=None)
        self.rows_recorded = recorder.first_sample
        self.on_rows: Callable[[Floats], None] = lambda _: None
        self.stop_after_cycle = self.paused = False
        frame_settings = connected.rig.frame_settings()
        assert frame_settings is not None
        self.settings = frame_settings
        limit = connected.rig.force_limit()
        ends_run = limit.action in ("stop", "unload")
        #: The frame's own trip is a second line behind the host's limit.
        self.max_force_n = min(frame_settings.max_force_n, 1.05 * limit.value if ends_run else math.inf)
        self.start_travel_mm = self.later_steps_s = 0.0
        self._stride_s = min(LONGEST_STRIDE_S, 0.47 * frame_settings.watchdog_s)
        self._ticked_s = self.clock.now()
        self._last_row_s = recorder.last_time_s if recorder.first_sample else -math.inf
        self._origin_s = self._ticked_s - (
            recorder.last_time_s + _RESUME_GAP_S if recorder.first_sample else 0.0
        )
        self._warned: set[str] = set()
        sensing.restart(lambda at_s, kind, text: self.event(kind, text, at_s))

    @property
    def force_n(self) -> float:
        return self.sensing.force.latest

    @property
    def time_s(self) -> float:
        return self.clock.now() - self._origin_s

    def event(self, kind: str, text: str, at_s: float | None = None) -> None:
        time_s = self.time_s if at_s is None else at_s - self._origin_s
        self.recorder.event(Event(time_s, kind, text))
        log.info("%s %.3f s %s: %s", self.recorder.path.name, time_s, kind, text)

    def warn(self, kind: str, text: str, event: str = "warning") -> None:
        """Once per kind, so that a limit that stays breached does not flood the record."""
        if kind not in self._warned:
            self._warned.add(kind)
            self.event(event, text)
            self.live.update(warning=text)

    def arm(self) -> None:
        self.frame.arm(self.max_force_n)
        self.status = self.frame.status()
        self.start_travel_mm = self.status.travel_mm or 0.0

    def tick(self, quiet_for_s: float = 0.0) -> None:
        """A fast virtual rig takes a long stride when the step expects no change for that long."""
        self.clock.sleep(
            self._stride_s if quiet_for_s > self._stride_s and not self.clock.real_time else TICK_S
        )
        now_s, earlier_s = self.clock.now(), self._ticked_s
        self._ticked_s = now_s
        if now_s - earlier_s > self.settings.watchdog_s and self.settings.abilities.watchdog:
            self.frame.status()  # names the frame's own reason, if it has one
        self.record()
        breaches = self.guard.of_readings(now_s)
        self._react([breach for breach in breaches if breach.action == "stop"])
        self.status = self.frame.status()
        breaches += self.guard.of_frame(self.status, now_s, self.state.get("slip_mm"))
        self._react(breaches + self._disk())
        self.show()
        self._obey()

    def record(self, *, last: bool = False) -> None:
        """Read the sensors and store what they gave."""
        rows = self.sensing.read(last=last)
        rows[:, 0] = np.rint((rows[:, 0] - self._origin_s) / TIME_STEP_S) * TIME_STEP_S
        rows = rows[rows[:, 0].searchsorted(max(self._last_row_s, 0.0), "right") :]
        if len(rows):
            rows[:, 1:] = rows[:, 1:].astype(np.float32)  # count cycles on exactly the values that are stored
            self._last_row_s = float(rows[-1, 0])
            self.recorder.samples(rows)
            self.rows_recorded += len(rows)
            self.live.add_rows(rows)
            self.on_rows(rows)
        self.checkpoint()

    def checkpoint(self) -> None:
        virtual = self.connected.virtual
        self.recorder.checkpoint({**self.state, "virtual": virtual.world.state() if virtual else None})

    def show(self) -> None:
        readings = [channel.shown(self.clock.now()) for channel in self.sensing.channels]
        self.live.update(
            time_s=self.time_s,
            force_n=readings[0],
            displacements_mm=tuple(readings[1:]),
            travel_mm=self.status.travel_mm,
            moving=self.status.moving,
            slip_mm=self.state.get("slip_mm"),
            peak_n=self.guard.peak_n,
        )

    def wait_until_still(self, seconds: float) -> None:
        """Tick until the frame has carried out its command, which should take about `seconds`."""
        due_s = self.clock.now() + seconds
        self.tick(seconds)
        while self.status.moving:
            if self.clock.now() > due_s + 10 + 0.2 * seconds:
                raise Halt("frame", "The frame did not finish its movement in time.", unload=False)
            self.tick(due_s - self.clock.now())

    def _disk(self) -> list[Breach]:
        if self.recorder.problem:
            return [Breach("disk", "unload", f"{self.recorder.path}: {self.recorder.problem}.")]
        if (behind_s := self.recorder.behind_s) > _DISK_STALLED_S:
            return [
                Breach("disk", "unload", f"{self.recorder.path}: the disk has stalled for {behind_s:.0f} s.")
            ]
        if behind_s > _DISK_SLOW_S:  # it costs no data, so it is no deviation of the test
            self.warn(
                "slow disk", "The disk is over a second behind. A power cut would lose that much.", "note"
            )
        return []

    def _react(self, breaches: list[Breach]) -> None:
        worst = max(breaches, key=lambda breach: _BY_SEVERITY.index(breach.action), default=None)
        if worst is None:
            return
        if worst.action in ("stop", "unload"):
            raise Halt(worst.kind, worst.text, unload=worst.action == "unload")
        for breach in breaches:
            self.warn(breach.kind, breach.text)
        if worst.action == "hold" and not self.paused:
            self.frame.hold()
            raise Pause(worst.kind, worst.text)

    def _obey(self) -> None:
        commands = [self.live.commands.popleft()[0] for _ in range(len(self.live.commands))]
        if "stop" in commands:
            raise Halt("operator", "The operator stopped the run.", unload=False)
        self.stop_after_cycle |= "stop after cycle" in commands
        if "unload" in commands or (self.stop_after_cycle and self.paused):
            raise Halt("operator", "The operator ended the run.", unload=True)
        wish = next((command for command in reversed(commands) if command in ("pause", "continue")), None)
        if wish == "continue":
            self.paused = False
        elif wish == "pause" and not self.paused:
            self.frame.hold()
            raise Pause("operator", "The operator paused the run.")
