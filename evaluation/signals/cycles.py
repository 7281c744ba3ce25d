"""Finds the cycles of a block in the measured force, and verifies each against its levels.

The runner and the evaluator both count with this, so they cannot disagree about the same samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.samples import Floats, Samples

CYCLE = np.dtype(
    [
        ("step", "i4"),
        ("year", "i4"),
        ("first_sample", "i8"),
        ("end_sample", "i8"),
        ("valley_N", "f8"),
        ("peak_N", "f8"),
        ("cycles", "f4"),
        ("verified", "u1"),
    ]
)
Cycles = NDArray[np.void]
NO_CYCLES: Cycles = np.empty(0, CYCLE)
_HYSTERESIS = 0.15  # of the range, on either side of its middle


@dataclass(frozen=True)
class Block:
    """One block of one year. A sine goes from `near_n` to `far_n` and back; a half sine stays at `far_n`.

    `gain` is the share of a sine's range that the load cell's known filter lets through.
    """

    step: int
    year: int
    name: str
    half: bool
    frequency_hz: float
    near_n: float
    far_n: float
    count: int
    tolerance_n: float
    gain: float = 1.0

    @property
    def low_n(self) -> float:
        return min(self.near_n, self.far_n)

    @property
    def high_n(self) -> float:
        return max(self.near_n, self.far_n)

    @property
    def weight(self) -> float:
        """The cycles that one count stands for."""
        return 0.5 if self.half else 1.0


@dataclass(frozen=True)
class Segment:
    """The samples during which a block was applied without a stop. A block that was made up has several."""

    step: int
    first_sample: int
    end_sample: int


class CycleFinder:
    """Feed it the force of one segment in pieces of any size, then close it.

    A cycle runs from one passage into the far part of the range to the next. Its far extreme and the return
    that follows must each be within tolerance, and none of its readings may be invalid.
    """

    def __init__(self, block: Block, first_sample: int) -> None:
        self._block = block
        self._next = self._first = first_sample
        self._sign = 1.0 if block.far_n > block.near_n else -1.0
        middle, band = (block.near_n + block.far_n) / 2, (block.high_n - block.low_n) * _HYSTERESIS
        self._above, self._below = np.float64(middle + band), np.float64(middle - band)
        self._in_far_part = False
        self._started = block.half
        self._low, self._high = np.inf, -np.inf  # of the open cycle; NaN once it holds an invalid reading

    def feed(self, force_n: Floats) -> Cycles:
        """The cycles that these samples complete."""
        if not len(force_n):
            return NO_CYCLES
        offset, self._next = self._next, self._next + len(force_n)
        starts = np.empty(0, np.intp) if self._block.half else self._cycle_starts(force_n)
        if head := (starts[0] if len(starts) else len(force_n)):
            self._low = np.minimum(self._low, float(force_n[:head].min()))
            self._high = np.maximum(self._high, float(force_n[:head].max()))
        if not len(starts):
            return NO_CYCLES
        firsts = np.concatenate(([self._first], starts + offset))
        lows = np.concatenate(([self._low], np.minimum.reduceat(force_n, starts)))
        highs = np.concatenate(([self._high], np.maximum.reduceat(force_n, starts)))
        skip = 0 if self._started else 1  # what comes before the first passage is no cycle
        self._started, self._first, self._low, self._high = True, int(firsts[-1]), lows[-1], highs[-1]
        return self._rows(firsts[skip:], lows[skip:-1], highs[skip:-1])

    def close(self) -> Cycles:
        """The last cycle, if one was begun."""
        if not self._started or self._next == self._first:
            return NO_CYCLES
        return self._rows(np.array([self._first, self._next]), np.array([self._low]), np.array([self._high]))

    def _cycle_starts(self, force_n: Floats) -> NDArray[np.intp]:
        above, below = force_n > self._above, force_n < self._below
        far, near = (above, below) if self._sign > 0 else (below, above)
        decided = np.flatnonzero(far | near)
        states = np.concatenate(([self._in_far_part], far[decided]))
        self._in_far_part = bool(states[-1])
        return decided[states[1:] > states[:-1]]

    def _rows(self, edges: NDArray[np.intp], lows: Floats, highs: Floats) -> Cycles:
        block, rows = self._block, np.empty(len(lows), CYCLE)
        rows["step"], rows["year"], rows["cycles"] = block.step, block.year, block.weight
        rows["first_sample"], rows["end_sample"] = edges[:-1], edges[1:]
        rows["valley_N"], rows["peak_N"] = lows, highs
        rows["verified"] = (
            np.maximum(np.abs(lows - block.low_n), np.abs(highs - block.high_n)) <= block.tolerance_n
        )
        return rows


def find_cycles(samples: Samples, block: Block, segments: Sequence[Segment]) -> Cycles:
    """Every cycle of one block, from the recorded force."""
    found = [NO_CYCLES]
    for segment in segments:
        finder = CycleFinder(block, segment.first_sample)
        found += [finder.feed(f) for _, f in samples.force_chunks(segment.first_sample, segment.end_sample)]
        found.append(finder.close())
    return np.concatenate(found)


def segments_by_step(segments: Sequence[Segment]) -> dict[int, list[Segment]]:
    """Group segments. Overlap is refused, since the same samples would count twice."""
    grouped: dict[int, list[Segment]] = {}
    reached = 0
    for segment in segments:
        if not reached <= segment.first_sample <= segment.end_sample:
            raise ValueError(f"the segments overlap at sample {segment.first_sample}")
        reached = segment.end_sample
        grouped.setdefault(segment.step, []).append(segment)
    return grouped
