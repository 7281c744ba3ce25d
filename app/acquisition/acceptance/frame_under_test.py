"""A controller that is not trusted yet: it is commanded and watched, and what it does is held to a sentence."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.acquisition.acceptance.sentences import Sentence
from drivers.clock import Clock
from drivers.errors import RigFault
from drivers.plc_frame import PlcFrameSettings
from drivers.plc_registers import Command, Controller, State, Status, Trip
from evaluation.signals.samples import Floats

LOOK_S = 0.04  # as often as a run reads the status
SCAN_S = 0.05  # what a controller may take to act on a command, and to show it
LIMIT_SHARE = 1.5  # of the test force: the frame's own limit
_GUARD_SHARE = 1.8  # of the test force: beyond this, the frame is stopped from here
_CLOCK_ERROR = 0.02  # half cycles that end on whole scans add up to this much
_BEAT_S = 0.1
_SETTLING_S = 0.4
log = logging.getLogger("trekbank")


@dataclass(frozen=True)
class Check:
    """How the controller stands to one sentence. A `warning` is advice that it does not follow, or a check left out."""

    name: str
    sentence: str
    ok: bool
    detail: str
    warning: bool = False


class Sample(NamedTuple):
    """A status, and the times between which it was read or, for a command, taken."""

    began_s: float
    ended_s: float
    status: Status


class Unmet(Exception):
    """The controller did not do what a sentence says. After a `dangerous` one, nothing more is tried."""

    def __init__(self, detail: str, *, dangerous: bool = False) -> None:
        super().__init__(detail)
        self.dangerous, self.recorded = dangerous, False


class Stopped(Exception):
    """The operator pressed STOP, or the emergency stop. Nothing may move after that, not even to unload."""


class FrameUnderTest:
    """`second_cell` gives the force by a load cell that is not the controller's, or None."""

    def __init__(
        self,
        controller: Controller,
        settings: PlcFrameSettings,
        clock: Clock,
        force_n: float,
        second_cell: Callable[[], float | None],
        stopped: Callable[[], bool],
        report: Callable[[Check], None],
    ) -> None:
        self.controller, self.settings, self.clock, self.force_n = controller, settings, clock, force_n
        self._second_cell, self._stopped, self._report = second_cell, stopped, report
        self.checks: dict[Sentence, Check] = {}
        self.latest = controller.status()
        self.sequence, self.beat = self.latest.sequence, 0
        self.zero_n, self.start_mm = self.latest.force_n, self.latest.travel_mm
        self.second_cell_n: float | None = None
        self.beating, self.guarded, self.commanded = True, True, False
        self.last_beat = (-math.inf, -math.inf)  # when it was sent, and when it was acknowledged
        self.upper_half_mm = 0.0  # the travel from half the test force to all of it, once measured
        self._measured = ""
        self._seen_enabled = self._told_to_enable = False

    def level(self, share: float) -> float:
        """A share of the test force, as the frame's own cell shows it. It is never below zero."""
        return max(self.zero_n, 0.0) + share * self.force_n

    # What a sentence demands

    @contextmanager
    def checking(self, sentence: Sentence) -> Iterator[None]:
        """A sentence that fails once stays failed. Advice that is not followed ends only its own block."""
        self._measured = ""
        try:
            try:
                yield
            except RigFault as fault:
                raise Unmet(str(fault), dangerous=fault.kind == "link") from fault
        except Unmet as unmet:
            advice = sentence.is_advice and not unmet.dangerous
            if not unmet.recorded:
                self.record(sentence, str(unmet), ok=advice, warning=advice)
                unmet.recorded = True
            if not advice:
                raise
        else:
            self.record(sentence, self._measured)

    def record(self, sentence: Sentence, detail: str, *, ok: bool = True, warning: bool = False) -> None:
        earlier = self.checks.get(sentence)
        if earlier is None or (earlier.ok and (not ok or (warning and not earlier.warning))):
            self.checks[sentence] = Check(sentence.title, sentence.value, ok, detail, warning)
            self._report(self.checks[sentence])

    def require(self, met: object, otherwise: str) -> None:
        if not met:
            tripped = f" It has tripped with code {self.latest.trip}." * (self.latest.state == State.TRIPPED)
            raise Unmet(otherwise + tripped)

    def measured(self, detail: str, *, ok: bool) -> None:
        """A figure that is worth telling whether or not it is within its limit."""
        self._measured = detail
        self.require(ok, detail)

    def require_course(
        self,
        samples: Sequence[Sample],
        sent: Sample,
        field: str,
        course: Callable[[Floats], Floats],
        within: float,
    ) -> None:
        """That a field of the status follows a course in time, however late this PC was with asking."""
        for sample in samples:
            earliest_s = (sample.began_s - sent.ended_s - SCAN_S) * (1 - _CLOCK_ERROR)
            latest_s = (sample.ended_s - sent.began_s + SCAN_S) * (1 + _CLOCK_ERROR)
            allowed = course(np.maximum(np.linspace(earliest_s, latest_s, 33), 0.0))
            value, name = getattr(sample.status, field), field.removesuffix("_n").replace("_", " ")
            self.require(
                allowed.min() - within <= value <= allowed.max() + within,
                f"After {sample.ended_s - sent.ended_s:.2f} s its {name} was {value:.4g}, and {allowed[16]:.4g} was due.",
            )

    # Talking to it

    def look(self) -> Sample:
        if self._stopped():
            raise Stopped
        if self.beating and self.commanded and self.clock.now() - self.last_beat[0] >= _BEAT_S:
            self.change_heartbeat()
        began_s = self.clock.now()
        self.latest = status = self.controller.status()
        if self._seen_enabled and (status.state, status.trip) == (State.TRIPPED, Trip.EMERGENCY_STOP):
            raise Stopped
        self._seen_enabled |= status.state in (State.HOLDING, State.MOVING)
        if self.guarded:
            self._guard(status)
        return Sample(began_s, self.clock.now(), status)

    def _guard(self, status: Status) -> None:
        if not math.isfinite(status.force_n + status.travel_mm):
            raise Unmet("Its force or travel is no number.", dangerous=True)
        force_n = max(abs(status.force_n - self.zero_n), abs(self.second_cell_n or 0.0))
        if force_n > _GUARD_SHARE * self.force_n + max(-self.zero_n, 0.0):
            raise Unmet(f"The force went to {force_n:.0f} N, so the frame was stopped.", dangerous=True)

    def change_heartbeat(self) -> None:
        began_s, self.beat = self.clock.now(), (self.beat + 1) & 0xFFFF
        self.controller.beat(self.beat)
        self.last_beat = (began_s, self.clock.now())

    def watch(self, seconds: float, until: Callable[[Status], object] = lambda _: False) -> list[Sample]:
        """At least one sample. Unless `until` ends it, the last was asked for after the time was up."""
        end_s, samples = self.clock.now() + seconds, []
        while True:
            self.clock.sleep(LOOK_S)
            self.second_cell_n = self._second_cell()
            samples.append(sample := self.look())
            if until(sample.status) or sample.began_s >= end_s:
                return samples

    def send(self, code: int, *parameters: float, count: int = 0, sequence: int | None = None) -> Sample:
        """Returns the first status that shows the command as taken."""
        self.sequence = sequence or self.sequence % 0xFFFF + 1
        self.commanded, began_s = True, self.clock.now()
        self.controller.command(code, parameters, count, self.sequence)
        deadline_s = self.clock.now() + self.settings.timeout_s
        while (sample := self.look()).status.sequence != self.sequence:
            if sample.began_s > deadline_s:
                with self.checking(Sentence.SEQUENCE):
                    raise Unmet(
                        f"Command number {self.sequence} was sent, and its status shows {sample.status.sequence}."
                    )
            self.clock.sleep(LOOK_S / 4)
        return Sample(began_s, sample.ended_s, sample.status)

    def order(self, code: Command, *parameters: float, count: int = 0) -> Sample:
        """A command that it has no reason to refuse."""
        sent = self.send(code, *parameters, count=count)
        shown = ", ".join(f"{value:.4g}" for value in parameters)
        self.require(
            not sent.status.refused, f"It refused '{code.name.lower().replace('_', ' ')}' ({shown})."
        )
        return sent

    def enabling(self, **changes: float) -> tuple[float, ...]:
        """The parameters of `enable`."""
        usual = {
            "watchdog_s": self.settings.watchdog_s,
            "limit_n": self.level(LIMIT_SHARE),
            "low_mm": self.settings.min_travel_mm,
            "high_mm": self.settings.max_travel_mm,
            "unloading_n_per_s": self.force_n,
        }
        return tuple((usual | changes).values())

    def enable(self, **changes: float) -> None:
        """From a stop, whatever went before."""
        self.beating = self._told_to_enable = True
        self.send(Command.STOP)
        with self.checking(Sentence.ENABLE):
            status = self.order(Command.ENABLE, *self.enabling(**changes)).status
            self.require(
                (status.state, status.trip) == (State.HOLDING, Trip.NONE),
                f"After 'enable' its state is {status.state} and its trip {status.trip}.",
            )

    def load(self, share: float) -> None:
        """Bring it to a share of the test force, in force control."""
        with self.checking(Sentence.RAMP_FORCE):
            self.order(Command.RAMP_FORCE, self.level(share), self.force_n)
            self.watch(2 + abs(self.zero_n) / self.force_n, until=lambda status: status.state != State.MOVING)
            status = self.watch(_SETTLING_S)[-1].status
            self.require(
                status.state == State.HOLDING and abs(status.demand_n - self.level(share)) < 1,
                f"It was sent to {self.level(share):.0f} N. Its demand is {status.demand_n:.0f} N, in state {status.state}.",
            )

    def begin_at(self, share: float) -> None:
        self.enable()
        self.load(share)

    # Leaving it

    @property
    def remaining_force_n(self) -> float:
        return max(self.latest.force_n - self.zero_n, abs(self.second_cell_n or 0.0), key=abs)

    def unload(self) -> None:
        """Back to where it began: in travel control or, if that fails, in force control. It trusts no watchdog."""
        if not self._told_to_enable:
            return
        self.beating, self.guarded = True, False
        for code, target, rate in (
            (Command.MOVE, self.start_mm, max(abs(self.latest.travel_mm - self.start_mm) / 3, 0.05)),
            (Command.RAMP_FORCE, max(self.zero_n, 0.0), self.force_n / 2),
        ):
            before_n = self.remaining_force_n

            def over(status: Status, before_n: float = before_n) -> bool:
                astray = not -0.2 * self.force_n < self.remaining_force_n < before_n + 0.2 * self.force_n
                return astray or status.state != State.MOVING

            self.stop()
            self._tell(Command.ENABLE, *self.enabling(limit_n=self.level(2 * _GUARD_SHARE)))
            self._tell(code, target, rate)
            self.watch(8, until=over)
            self.stop()
            self.watch(_SETTLING_S)
            if self.is_unloaded:
                return

    @property
    def is_unloaded(self) -> bool:
        return abs(self.remaining_force_n) < max(0.1 * self.force_n, 25.0)

    def stop(self) -> None:
        """With a `hold` behind it, in case `stop` is what it cannot do."""
        self._tell(Command.STOP)
        if self.controller.status().state in (State.HOLDING, State.MOVING):
            self._tell(Command.HOLD)

    def _tell(self, code: Command, *parameters: float) -> None:
        """Send, and judge nothing. The next command follows once this one is taken, or a time-out later."""
        self.sequence = self.sequence % 0xFFFF + 1
        for last_try in (False, True):
            try:
                self.controller.command(code, parameters, 0, self.sequence)
                deadline_s = self.clock.now() + self.settings.timeout_s
                while self.controller.status().sequence != self.sequence and self.clock.now() < deadline_s:
                    self.clock.sleep(LOOK_S / 4)
                return
            except RigFault as fault:
                log.warning("Acceptance: '%s' did not get through: %s", code.name.lower(), fault)
                if not last_try:
                    self.controller.reconnect()
