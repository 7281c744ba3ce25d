"""Compares the load cell with what the frame says of the same instant: its demand, and its own load cell."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from app.acquisition.sensing import Channel
from drivers.roles import FrameStatus

_MEMORY_S = 3.0
_EARLY_S = 0.05  # the frame's reading may be this much older than its answer
_UNKNOWN_LAG_S = 0.15  # a filter that nobody told us of may delay the load cell this much
_PROMPT_S = 0.05  # a slower answer does not tell when it was measured
_PAIRS = 12  # the two cells are compared over this many readings, which thins their noise
_SLOPE_S = 0.04
_AROUND_S = np.array([-_SLOPE_S, 0.0, _SLOPE_S])
_SURE = 3.0  # standard errors


@dataclass(frozen=True)
class Report:
    """A status of the frame, measured at some time between these two."""

    asked_s: float
    answered_s: float
    status: FrameStatus

    @property
    def expected_n(self) -> float | None:
        return self.status.force_n if self.status.demand_n is None else self.status.demand_n


@dataclass(frozen=True)
class Miss:
    """The load cell's nearest reading to a force that the frame expected."""

    expected_n: float
    read_n: float


@dataclass(frozen=True)
class Comparison:
    """Means of both cells. `certain_n` is the part of their difference that neither noise nor timing explains."""

    cell_n: float
    frame_n: float
    certain_n: float


class Tracking:
    """A report waits until the load cell's readings of its instant have come in, so a late reply proves nothing."""

    def __init__(self, cell: Channel, limit_n: float) -> None:
        self._cell, self._limit_n = cell, limit_n
        self.reports: deque[Report] = deque()
        self._waiting: deque[Report] = deque()
        self._unpaired: deque[Report] = deque(maxlen=4 * _PAIRS)
        self._pairs: list[
            list[float | None]
        ] = []  # the frame's force; the load cell's just before, then, and after
        self._misses_in_a_row = 0

    @property
    def in_doubt(self) -> bool:
        return self._misses_in_a_row > 0 or len(self._waiting) > 1

    def add(self, report: Report) -> None:
        self.reports.append(report)
        while len(self.reports) > 2 and self.reports[0].answered_s < report.answered_s - _MEMORY_S:
            self.reports.popleft()
        if report.expected_n is not None:
            self._waiting.append(report)
        if report.status.force_n is not None and report.answered_s - report.asked_s < _PROMPT_S:
            self._unpaired.append(report)

    def forget(self) -> None:
        self.reports.clear()
        self._waiting.clear()
        self._unpaired.clear()
        self._pairs.clear()
        self._misses_in_a_row = 0

    def since(self, time_s: float) -> list[FrameStatus]:
        """The statuses from the last one before that time on."""
        found = []
        for report in reversed(self.reports):
            found.append(report.status)
            if report.answered_s < time_s:
                break
        return found[::-1]

    def miss(self) -> Miss | None:
        """Set once two reports in a row are further off than the limit. A single jolt is no loss of control."""
        found = None
        while self._waiting:
            report = self._waiting[0]
            expected_n, until_s = report.expected_n, report.answered_s + _UNKNOWN_LAG_S
            assert expected_n is not None
            read = self._cell.between(report.asked_s - _EARLY_S, until_s)
            nearest_n = min(max(expected_n, float(read.min())), float(read.max())) if len(read) else math.nan
            if abs(nearest_n - expected_n) <= self._limit_n:
                self._misses_in_a_row = 0
            elif self._cell.newest_s < until_s:
                if report.answered_s >= self.reports[0].answered_s:
                    break  # its readings are yet to come; one that has waited too long is dropped
            elif len(read):
                self._misses_in_a_row += 1
                if self._misses_in_a_row > 1:
                    found = Miss(expected_n, nearest_n)
            self._waiting.popleft()
        return found

    def comparison(self) -> Comparison | None:
        """A new one, whenever enough pairs of readings have come in."""
        self._pair_up()
        if len(self._pairs) < _PAIRS:
            return None
        (frame_n, before_n, cell_n, after_n), self._pairs = np.array(self._pairs).T, []
        differences_n = cell_n - frame_n
        timing_n = abs(float((after_n - before_n).mean())) / (2 * _SLOPE_S) * _UNKNOWN_LAG_S
        noise_n = _SURE * float(differences_n.std(ddof=1)) / math.sqrt(len(differences_n))
        certain_n = abs(float(differences_n.mean())) - timing_n - noise_n
        return Comparison(float(cell_n.mean()), float(frame_n.mean()), certain_n)

    def _pair_up(self) -> None:
        while self._unpaired and self._unpaired[0].answered_s + _SLOPE_S <= self._cell.newest_s:
            report = self._unpaired.popleft()
            around_n = self._cell.at((report.asked_s + report.answered_s) / 2 + _AROUND_S).tolist()
            if math.isfinite(sum(around_n)):
                self._pairs.append([report.status.force_n, *around_n])
