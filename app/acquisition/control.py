"""The heartbeat of a run: one tick reads the sensors, records, checks the limits and takes commands."""

import logging
import math
from collections.abc import Callable

import numpy as np

from app.acquisition.connected_rig import ConnectedRig
from app.acquisition.drive import Drive
from app.acquisition.limits import Breach, LimitWatch
from app.acquisition.live import Live
from app.acquisition.sensing import Sensing
from app.acquisition.tracking import Report
from app.config.programme import Programme
from app.records.causes import Cause
from app.records.checkpoint import Checkpoint
from app.records.recorder import Recorder
from app.records.run_remarks import OVERLOADED
from app.records.run_settings import Event
from drivers.roles import FrameStatus
from evaluation.signals.samples import Floats

# Neither is a whole number of sample periods, so that reads land on every phase of a sensor's clock.
TICK_S, LONGEST_STRIDE_S = 0.0413, 0.9377
_STEADY_STRIDE_S = 7.4391  # of a wave that the frame makes by itself, once its levels are trimmed
TIME_STEP_S = 2.0**-20  # stored times are multiples of this, which makes them compress well
_RESUME_GAP_S = 1.0
_DISK_SLOW_S, _DISK_STALLED_S = 1.0, 10.0
_OVERLOAD_SHARE, _OVERLOAD_NOISE_N = 0.01, 10.0  # a force beyond its demand by both together is an overload
_BY_SEVERITY = ("warn", "hold", "unload", "stop")
log = logging.getLogger("trekbank")


class Halt(Exception):
    """Ends the run early."""

    def __init__(self, cause: Cause, message: str, *, unload: bool) -> None:
        super().__init__(message)
        self.cause, self.unload = cause, unload


class Pause(Exception):
    """The frame is holding. The step that was under way starts again once the operator continues."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class Collapse(Exception):
    """The force fell away, and the frame has been halted. Why is yet to be found out."""


class Control:
    """`state` goes into the journal's checkpoints. `asked` names the step under way and the highest force it asks."""

    def __init__(
        self,
        connected: ConnectedRig,
        drive: Drive,
        programme: Programme,
        sensing: Sensing,
        recorder: Recorder,
        live: Live,
        state: Checkpoint,
    ) -> None:
        self.connected, self.drive, self.programme = connected, drive, programme
        self.sensing, self.recorder, self.live, self.state = sensing, recorder, live, state
        self.clock, self.settings = connected.clock, drive.settings
        self.watch = LimitWatch(connected.rig, sensing, trims=programme.pull is None)
        self.rows_recorded = recorder.first_sample
        self.on_rows: Callable[[Floats], None] = lambda _: None
        self.stop_after_cycle = self.paused = False
        self.asked = ("", math.inf)
        self.later_steps_s = 0.0
        self._stride_s = min(LONGEST_STRIDE_S, 0.47 * drive.settings.watchdog_s)
        self._ticked_s = self.clock.now()
        self._last_row_s = recorder.last_time_s if recorder.first_sample else -math.inf
        self._origin_s = self._ticked_s - (
            recorder.last_time_s + _RESUME_GAP_S if recorder.first_sample else 0.0
        )
        self._warned: set[object] = set()
        self._overloads_n: dict[str, float] = {}
        sensing.restart(lambda at_s, kind, text: self.event(kind, text, at_s))
        drive.meanwhile = self._while_the_frame_is_silent

    @property
    def force_n(self) -> float:
        return self.sensing.force.latest

    @property
    def status(self) -> FrameStatus:
        return self.drive.status

    @property
    def time_s(self) -> float:
        return self.clock.now() - self._origin_s

    def event(self, kind: str, text: str, at_s: float | None = None) -> None:
        time_s = self.time_s if at_s is None else at_s - self._origin_s
        self.recorder.event(Event(time_s, kind, text))
        log.info("%s %.3f s %s: %s", self.recorder.path.name, time_s, kind, text)

    def warn(self, topic: object, text: str, event: str = "warning") -> None:
        """Once per topic, so that a limit that stays breached does not flood the record."""
        if topic not in self._warned:
            self._warned.add(topic)
            self.event(event, text)
            self.live.update(warning=text)

    def note_overload(self, force_n: float, name: str, asked_n: float) -> None:
        """Report a force beyond its demand: the first in each step, and any that is clearly worse."""
        if force_n > (1 + _OVERLOAD_SHARE) * self._overloads_n.get(name, asked_n) + _OVERLOAD_NOISE_N:
            self._overloads_n[name] = force_n
            text = f"The specimen was overloaded in '{name}': it got {force_n:.0f} N for {asked_n:.0f} N."
            self.warn(text, text, OVERLOADED)

    def arm(self) -> None:
        if not self.drive.armed:
            self.drive.arm()
        if self.state.start_travel_mm is None:
            self.state.start_travel_mm = self.status.travel_mm

    def tick(self, quiet_for_s: float = 0.0, *, steady: bool = False) -> None:
        """A fast virtual rig takes a long stride when the step expects no change for that long."""
        stride = quiet_for_s > self._stride_s and not (self.clock.real_time or self.watch.tracking.in_doubt)
        seconds = self._stride_s if stride else TICK_S
        if stride:
            if steady and seconds == LONGEST_STRIDE_S:
                seconds = max(seconds, min(_STEADY_STRIDE_S, quiet_for_s - seconds))
            self.clock.stride(seconds, TICK_S)
        else:
            self.clock.sleep(seconds)
        since_s = self.clock.now() - self._ticked_s
        self._ticked_s += since_s
        self.watch.excuse(since_s - seconds)
        if since_s > max(self.settings.watchdog_s, seconds + TICK_S) and self.drive.abilities.watchdog:
            self.drive.read()  # names the frame's own reason, if it has one
        breaches = self._read_sensors()
        if self.stop_is_asked():
            self._obey()
        drive = self.drive
        drive.read()
        breaches += self.watch.of_frame(
            Report(drive.asked_s, drive.answered_s, drive.status), self.state.slip_mm
        )
        if self.force_n > self.asked[1]:
            self.note_overload(self.sensing.force.steady(), *self.asked)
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
        if virtual := self.connected.virtual:
            self.state.virtual = virtual.world.state()
        self.recorder.checkpoint(self.state)

    def show(self) -> None:
        readings = [channel.shown(self.clock.now()) for channel in self.sensing.channels]
        self.live.update(
            time_s=self.time_s,
            force_n=readings[0],
            displacements_mm=tuple(readings[1:]),
            travel_mm=self.status.travel_mm,
            moving=self.status.moving,
            slip_mm=self.state.slip_mm,
            peak_n=self.watch.peak_n,
        )

    def wait(self, seconds: float) -> None:
        end_s = self.clock.now() + seconds
        while self.clock.now() < end_s:
            self.tick()

    def wait_until_still(self, seconds: float) -> None:
        """Tick until the frame has carried out its command, which should take about `seconds`."""
        due_s = self.clock.now() + seconds
        self.tick(seconds)
        while self.status.moving:
            if self.clock.now() > due_s + 10 + 0.2 * seconds:
                raise Halt("frame", "The frame did not finish its movement in time.", unload=False)
            self.tick(due_s - self.clock.now())

    def _read_sensors(self) -> list[Breach]:
        """What must stop the frame does so at once. The rest is returned, to be weighed with the frame's news."""
        self.record()
        breaches = self.watch.of_readings(self.clock.now())
        self._react([breach for breach in breaches if breach.action == "stop"])
        return breaches

    def _while_the_frame_is_silent(self) -> None:
        """The sensors are still recorded and watched, and a stop still counts."""
        self.watch.excuse(self.clock.now() - self._ticked_s)
        self._ticked_s = self.clock.now()
        self.record()
        for breach in self.watch.of_readings(self.clock.now()):
            if breach.action == "stop" and not breach.collapse:
                raise Halt(breach.cause, breach.text, unload=False)
        if self.stop_is_asked():
            self._obey()

    def _disk(self) -> list[Breach]:
        if problem := self.recorder.problem:
            return [Breach(problem.cause, "unload", problem.message)]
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
        if worst.collapse:
            self.drive.halt()
            raise Collapse(worst.text)
        if worst.action in ("stop", "unload"):
            raise Halt(worst.cause, worst.text, unload=worst.action == "unload")
        for breach in breaches:
            self.warn(breach.cause, breach.text)
        if worst.action == "hold" and not self.paused:
            self.drive.hold()
            raise Pause(worst.cause, worst.text)

    def stop_is_asked(self) -> bool:
        return any(command == "stop" for command, _ in list(self.live.commands))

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
            self.drive.hold()
            raise Pause("operator", "The operator paused the run.")
