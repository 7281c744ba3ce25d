"""Rainflow counting (ASTM E1049) of a long, noisy force record."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import rainflow

from evaluation.signals.samples import Floats

_BATCH = 1 << 14  # turning points that are worked on together


class RangeCounter:
    """Takes a record in pieces of any size. Invalid readings are left out.

    Loops that close within a piece are taken out with numpy by the four-point rule, which leaves all other cycles
    as they are. The rainflow library counts the little that remains.
    """

    def __init__(self, gate_n: float) -> None:
        self._gate_n = gate_n
        self._counts: Counter[float] = Counter()
        self._waiting: list[Floats] = []
        self._remainder: list[float] = []

    def feed(self, force_n: Floats) -> None:
        finite = np.isfinite(force_n)
        self._waiting.append(_turning_points(force_n if finite.all() else force_n[finite]))
        if sum(map(len, self._waiting)) >= _BATCH:
            self._take_out_loops()

    def _take_out_loops(self) -> None:
        points = _turning_points(np.concatenate([np.empty(0), *self._waiting], dtype=float))
        self._waiting = []
        loops = [np.empty(0)]
        while len(points) > 3:
            ranges = np.abs(np.diff(points))
            inner = ranges[1:-1]
            closed = (inner <= ranges[:-2]) & (inner <= ranges[2:])
            closed[1::2] &= ~closed[:-1:2]  # of equal neighbours, which share a point, take every other one
            closed[2::2] &= ~closed[1:-1:2]
            found = inner[closed]
            if len(found) * 64 < len(points):
                break
            loops.append(found[found >= self._gate_n])
            keep = np.ones(len(points), dtype=bool)
            keep[1:-2] &= ~closed
            keep[2:-1] &= ~closed
            points = points[keep]
        spans, counts = np.unique(np.rint(10 * np.concatenate(loops)) / 10, return_counts=True)
        self._counts.update(dict(zip(spans.tolist(), counts.tolist(), strict=True)))
        self._remainder += points.tolist()

    def ranges(self) -> dict[float, float]:
        """Cycles by range, to 0.1 N, from the gate up. The residue counts as half cycles."""
        self._take_out_loops()
        counts = self._counts.copy()
        series = (
            self._remainder + self._remainder[-1:]
        )  # the library needs a third point to report a lone rise
        for span, _mean, count, _start, _end in rainflow.extract_cycles(series):
            if span >= self._gate_n:
                counts[round(10 * span) / 10] += count
        return dict(sorted(counts.items()))


def count_ranges(chunks: Iterable[Floats], gate_n: float) -> dict[float, float]:
    counter = RangeCounter(gate_n)
    for chunk in chunks:
        counter.feed(chunk)
    return counter.ranges()


def _turning_points(values: Floats) -> Floats:
    """The ends, and the points between them where the direction changes."""
    if len(values) < 3:
        return values
    rising = values[1:] > values[:-1]  # a level stretch counts as falling: a loop of range zero
    return values[np.concatenate(([True], rising[1:] != rising[:-1], [True]))]
