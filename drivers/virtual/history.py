"""What the specimen truly went through, for tests to compare a run with."""

from array import array
from typing import NamedTuple

import numpy as np

from drivers.roles import Waveform
from drivers.virtual.dynamics import Array


class TrueCycle(NamedTuple):
    """A peak of the true force, at a rig time, and the valley that follows it.

    `wave` is the number in `History.waves` of the latest wave to have started, or -1. A frame whose waveform the PC
    makes has none.
    """

    time_s: float
    peak_n: float
    valley_n: float
    wave: int


class History:
    """The turning points of the true force, and the waves that the frame was asked for, with their rig times."""

    def __init__(self) -> None:
        self.waves: list[tuple[float, Waveform]] = []
        self._turns_s, self._turns_n = array("d"), array("d")  # a list of pairs takes seven times the memory
        self._latest = (0.0, 0.0)
        self._rising = False

    def add(self, time_s: Array, force_n: Array) -> None:
        rising = np.concatenate(([self._rising], force_n[1:] > force_n[:-1]))
        for turn in (rising[1:] != rising[:-1]).nonzero()[0].tolist():
            self._turns_s.append(time_s[turn])
            self._turns_n.append(force_n[turn])
        self._rising, self._latest = bool(rising[-1]), (float(time_s[-1]), float(force_n[-1]))

    def reversals(self, least_range_n: float = 10.0) -> list[tuple[float, float]]:
        """Time and force of valleys and peaks in turn, from a valley on. Smaller swings are passed over."""
        found: list[tuple[float, float]] = []
        for point in [*zip(self._turns_s, self._turns_n, strict=True), self._latest]:
            if not found:
                found.append(point)
                continue
            onward_n = (point[1] - found[-1][1]) * (-1 if len(found) % 2 else 1)
            if onward_n > 0:
                found[-1] = point
            elif onward_n <= -least_range_n:
                found.append(point)
        return found

    def cycles(self, least_range_n: float = 10.0) -> list[TrueCycle]:
        points, starts_s = self.reversals(least_range_n), np.array([start_s for start_s, _ in self.waves])
        return [
            TrueCycle(time_s, peak_n, valley_n, int(starts_s.searchsorted(time_s)) - 1)
            for (time_s, peak_n), (_, valley_n) in zip(points[1::2], points[2::2], strict=False)
        ]
