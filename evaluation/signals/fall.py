"""How the force of a loading rose and fell away, as shares of its top. The force alone is looked at."""

import math

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.curve import Curve
from evaluation.signals.highest import Highest, carried_until
from evaluation.signals.noise import moving_mean

# Shares of the highest force.
GONE = 0.1
_HELD = 0.8  # a connection that is a fifth past its peak has failed, as in EN 12512 and ASTM E2126
_FALL = 0.25  # a fall of this size is timed,
_FALLS_FROM = np.linspace(0.95, 0.3, 14)  # from each of these levels
_LOADING_LEVELS = np.linspace(0.15, 0.95, 5)  # of the rise: they cut the loading into four parts
_SMOOTH = 0.005  # noise is averaged down to this before levels are compared,
_MOST_SMOOTHED = 0.05  # but over no more than this share of the loading

SUDDEN_S = 0.1  # a filter of 150 ms needs half this for the fall; no machine unloads so fast on purpose
_SUDDEN_READINGS = 0.72  # for slow loggers: 35 % is lost between two readings
_SUDDEN_PACE = 20  # without time: the fall is this many times as fast as the loading
_LAST_READINGS = 3  # a machine that ends its record in the fall does so within these


class Fall:
    """A loading from point `start` of a curve to its top, and what follows.

    `shares` are the readings, and `level` the same with less noise. `held` is the last point that held the load.
    """

    def __init__(self, curve: Curve, start: int, top: Highest, *, cyclic: bool) -> None:
        self.curve, self.start, self.top, self.cyclic = curve, start, top, cyclic
        self.peak, self.end = top.point, len(curve) - 1
        width = curve.noise.memory * (curve.noise.margin(1) / (_SMOOTH * top.force_n)) ** 2
        width = min(width, _MOST_SMOOTHED * (self.peak - start), self.end - self.peak)
        self.shares = curve.force_n / top.force_n
        if not cyclic:
            self.shares[carried_until(curve.force_n) :] = 0.0
        self.level = moving_mean(self.shares, int(width)).copy()
        self.level[self.peak] = 1.0
        self.held = last_of(self.level >= _HELD)

    @property
    def lost_at(self) -> int:
        """The first point past the last that held the load."""
        return min(self.held + 1, self.end)

    def fallen(self, end: int) -> int:
        """The point at which the fall up to point `end` is all but complete."""
        level = self.level[self.held : end + 1]
        low = max(float(level.min()), 0.0)
        return self.held + int((level <= low + GONE * (1 - low) / 2).argmax())

    def ends_at(self, point: int) -> bool:
        """Whether the record ends there. Many machines end it as soon as the force has fallen by 40 %."""
        time = self.curve.time_s
        return self.end - point < _LAST_READINGS or (time is not None and time[-1] - time[point] <= SUDDEN_S)

    def before_quickest(self) -> int:
        """The point from which the force fell fastest."""
        falls = self.quarters(self.end)
        quickest = min((last - first for first, last in falls), default=0.0)
        first = next((first for first, last in falls if last - first <= 2 * quickest), self.held)
        return max(int(first - 2 * quickest), self.peak)

    def quarters(self, end: int) -> list[tuple[float, float]]:
        """Where the force left each of several levels for good, and where it was a quarter of the top lower."""
        shares, found = self.shares[self.peak : end + 1], []
        for upper in _FALLS_FROM.tolist():
            first = last_of(shares >= upper)
            lower = shares[first:] <= upper - _FALL
            if shares[first] >= upper and lower.any():
                last = first + int(lower.argmax())
                leaves = first + (shares[first] - upper) / (shares[first] - shares[first + 1])
                arrives = last - (upper - _FALL - shares[last]) / (shares[last - 1] - shares[last])
                found.append((self.peak + leaves, self.peak + arrives))
        return found

    def is_sudden(self, end: int) -> bool:
        """Whether a quarter of the top went faster, up to point `end`, than a machine unloads."""
        curve, falls = self.curve, self.quarters(end)
        readings = min((across(curve.rows, *fall) / curve.stride for fall in falls), default=math.inf)
        if readings <= _SUDDEN_READINGS:
            return True
        if curve.time_s is None:
            return readings * _SUDDEN_PACE <= _FALL * self._briskest_readings()
        return any(across(curve.time_s, *fall) <= SUDDEN_S for fall in falls)

    def arrivals(self) -> NDArray[np.intp]:
        """The points that cut the loading into parts."""
        reached = np.maximum.accumulate(self.level[self.start : self.peak + 1])
        low = max(float(reached[0]), 0.0)
        points = np.searchsorted(reached, low + (1 - low) * _LOADING_LEVELS)
        return self.start + points[np.diff(points, prepend=-1) > 0]

    def _briskest_readings(self) -> float:
        """The readings that the whole loading would have taken at its quickest."""
        points = self.arrivals()
        return float((np.diff(points) / np.diff(self.level[points])).min()) if len(points) > 1 else 0.0


def last_of(hits: NDArray[np.bool_]) -> int:
    """The last point that is true, or the last of all if none is."""
    return len(hits) - 1 - int(hits[::-1].argmax())


def across(values: np.ndarray, first: float, last: float) -> float:
    """How much `values` change between two places that may lie between points."""
    points = np.arange(math.floor(first), math.ceil(last) + 1)
    ends = np.interp([first, last], points, values[points])
    return float(ends[1] - ends[0])
