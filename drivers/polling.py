"""The base of sensors that only answer when asked. One poll serves all channels of an instrument."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import Field

from drivers.clock import Clock
from drivers.errors import RigFault
from drivers.link import Link, Links
from drivers.roles import OVERLOAD, InstrumentSettings, Readings, Sensor, SensorSettings

Answer = TypeVar("Answer")
_BACKLOG = 1 << 16


class Invalid(Exception):
    """The instrument answered, but not with a reading. The message is the problem."""


class PolledSettings(SensorSettings):
    rate_hz: float = Field(default=20.0, gt=0, le=1000)

    def poll_s(self, tables: Sequence[InstrumentSettings]) -> float:
        """The least time that one poll takes on a serial line."""
        return 0.0

    def line_share(self, tables: Sequence[InstrumentSettings]) -> float:
        return max(t.rate_hz for t in tables if isinstance(t, PolledSettings)) * self.poll_s(tables)


class PolledForceSettings(PolledSettings):
    """Such instruments filter what they measure. A filter hides peaks, so cycling is off until someone has checked."""

    range_n: float = Field(gt=0)
    max_frequency_hz: float = Field(default=0.0, ge=0)

    @property
    def span(self) -> tuple[float, float]:
        return -self.range_n, self.range_n

    @property
    def fastest_cycle_hz(self) -> float:
        return self.max_frequency_hz


class PolledDisplacementSettings(PolledSettings):
    range_mm: float = Field(gt=0)

    @property
    def span(self) -> tuple[float, float]:
        return -self.range_mm, self.range_mm


class PolledSensor(Sensor, Generic[Answer]):
    """A poll that gets no answer is marked once the next one does, so that silence stays silence."""

    streams = False

    def __init__(self, key: str, settings: PolledSettings, links: Links) -> None:
        super().__init__(key, settings, links)
        self.rate_hz = settings.rate_hz
        self._poll = self.link.shared(settings.device, lambda: _Poll(self.clock, self.link))
        self._taken: deque[tuple[float, float, str | None, bool]] = deque(maxlen=_BACKLOG)
        self._missed: tuple[float, float, str | None, bool] | None = None
        self._fault: RigFault | None = None

    @abstractmethod
    def ask(self, channels: Sequence[Any]) -> Answer:
        """One exchange with the instrument, for all of its channels that are being read."""

    @abstractmethod
    def value(self, answer: Answer) -> float:
        """This channel's reading in N or mm. Raises Invalid."""

    def start(self) -> None:
        self._taken.clear()
        self._fault = self._missed = None
        self._poll.serve([*self._others(), self])

    def close(self) -> None:
        if self in self._poll.channels:
            self._poll.serve(self._others())

    def _others(self) -> list["PolledSensor[Any]"]:
        return [channel for channel in self._poll.channels if channel is not self]

    def read(self) -> Readings:
        taken = [self._taken.popleft() for _ in range(len(self._taken))]
        if not taken:
            if self._fault:
                raise self._fault
            return Readings(np.empty(0), self.clock.now(), np.empty(0))
        times, values, problems, losses = zip(*taken, strict=True)
        problem = OVERLOAD if OVERLOAD in problems else next(filter(None, problems), None)
        lost = losses[problems.index(problem)]
        return Readings(np.array(values), self.clock.now(), np.array(times), problem, lost)

    def take(self, time_s: float, answer: Answer) -> None:
        if self._missed:
            self._taken.append(self._missed)
            self._missed = None
        try:
            value = self.value(answer)
            if not math.isfinite(value):
                raise Invalid("it sent no number")
            self._taken.append((time_s, value, None, False))
        except Invalid as invalid:
            self._taken.append((time_s, math.nan, str(invalid), False))

    def miss(self, time_s: float, fault: RigFault) -> None:
        if fault.kind == "link":
            self._fault = fault
        cause = "a poll got no valid answer" if fault.kind == "silence" else str(fault).partition(": ")[2]
        self._missed = self._missed or (time_s, math.nan, cause.rstrip("."), True)


class _Poll:
    """Asks one instrument, as often as its fastest channel wants."""

    def __init__(self, clock: Clock, link: Link) -> None:
        self._clock, self._link = clock, link
        self.channels: list[PolledSensor[Any]] = []
        self._cancel: Callable[[], None] | None = None
        self._asked_s = -math.inf

    def serve(self, channels: list[PolledSensor[Any]]) -> None:
        if self._cancel:
            self._cancel()
        self.channels, self._cancel = channels, None
        if channels:
            self._cancel = self._clock.every(
                1 / max(channel.rate_hz for channel in channels), self._once, self._link
            )

    def _once(self) -> None:
        if self._clock.now() <= self._asked_s:
            return
        with self._link.lock:
            self._asked_s = asked_s = self._clock.now()
            try:
                answer = self.channels[0].ask(self.channels)
            except RigFault as fault:
                for channel in self.channels:
                    channel.miss(asked_s, fault)
                return
            time_s = (asked_s + self._clock.now()) / 2
        for channel in self.channels:
            channel.take(time_s, answer)
