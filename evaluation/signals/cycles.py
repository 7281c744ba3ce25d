"""Finds the cycles of a block in the measured force, and verifies each against its levels.

The runner and the evaluator both count with this, so they cannot disagree about the same samples.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.blocks import Block as Block
from evaluation.signals.blocks import Segment as Segment
from evaluation.signals.blocks import segments_by_step as segments_by_step
from evaluation.signals.cutting import FEWEST_READINGS as FEWEST_READINGS
from evaluation.signals.cutting import NOTHING, CycleCutter
from evaluation.signals.extremes import Measured, joined, measure, standard_error_n
from evaluation.signals.neighbours import NEIGHBOURS, with_neighbours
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
_NO_FORCE = np.empty(0, np.float32)
_MOST_ESTIMATES = 64  # batches that wait for `take_estimates`
_BATCH = 2000  # cycles that are judged in one go; numpy spends as long on starting as on a hundred cycles
_DECIMALS = 4  # sums differ in their last bits with the size of the pieces


@dataclass(frozen=True)
class Estimate:
    """The true extremes of one cycle from its own samples alone, and their standard error; 0 for a half sine."""

    first_sample: int
    valley_n: float
    peak_n: float
    uncertainty_n: float


class CycleFinder:
    """For a segment that is being recorded. Feed it the force in pieces of any size, then close it."""

    def __init__(self, block: Block, first_sample: int) -> None:
        self._block, self._cutter, self._judge = block, CycleCutter(block, first_sample), _Judge(block)
        self._estimates: deque[Measured] = deque(maxlen=_MOST_ESTIMATES)

    @property
    def pending(self) -> int:
        """How many cycles are found, but not yet returned."""
        return self._judge.pending

    def feed(self, force_n: Floats) -> Cycles:
        """The cycles whose verdict these samples settle."""
        return self._take(force_n, last=False) if len(force_n) else NO_CYCLES

    def close(self, force_n: Floats = _NO_FORCE) -> Cycles:
        """Ends the segment after these samples: the cycles that are left, with the last one if it was begun."""
        return self._take(force_n, last=True)

    def take_estimates(self) -> list[Estimate]:
        """For amplitude control: each cycle that has ended since the last call. Invalid ones have NaN."""
        estimates = [
            Estimate(first, valley_n, peak_n, error_n)
            for cycles in self._estimates
            for first, (valley_n, peak_n), error_n in zip(
                cycles["first_sample"].tolist(),
                _unfiltered(self._block, cycles["own"], cycles["regular"]).tolist(),
                (standard_error_n(cycles) / self._block.gain).tolist(),
                strict=True,
            )
        ]
        self._estimates.clear()
        return estimates

    def _take(self, force_n: Floats, *, last: bool) -> Cycles:
        if not len(found := self._cutter.cut(force_n, last=last)):
            return NO_CYCLES
        self._estimates.append(found)
        return self._judge.rows(found, last=last)


class CycleCounter:
    """For stored segments of blocks that differ only in step, year and count. `book` gets their cycles, in order."""

    def __init__(self, samples: Samples, block: Block, book: Callable[[Cycles], object]) -> None:
        self._samples, self._judge, self._book = samples, _Judge(block), book
        self._waiting: list[Measured] = []

    def add(self, block: Block, segment: Segment) -> NDArray[np.int64]:
        """Returns the first sample of each cycle, and the end of the last."""
        first, end = segment.first_sample, min(segment.end_sample, len(self._samples))
        if block.half:
            self._waiting.append(found := self._half_sine(block, first, end))
            return np.concatenate((found["first_sample"], found["end_sample"]))
        cutter, firsts, chunk = CycleCutter(block, first), [], self._samples.chunk
        found = NOTHING
        for start in range(first, end, chunk):
            last = start + chunk >= end
            found = cutter.cut(self._samples.force_n[start : min(start + chunk, end)], last=last)
            firsts.append(found["first_sample"].copy())
            self._waiting.append(found)
            if sum(map(len, self._waiting)) >= _BATCH:
                self._judge_waiting(last=last)
        return np.concatenate((*firsts, found["end_sample"][-1:]))

    def finish(self) -> None:
        self._judge_waiting(last=True)

    def _judge_waiting(self, *, last: bool) -> None:
        if len(found := joined(self._waiting)):
            self._book(self._judge.rows(found, last=last))
        self._waiting = []

    def _half_sine(self, block: Block, first: int, end: int) -> Measured:
        """In a sparse log, the one reading at the level that it leaves may be the last of the block before it."""

        def from_sample(start: int) -> Measured:
            cutter = CycleCutter(block, start)
            for _, force_n in self._samples.force_chunks(start, end):
                cutter.cut(force_n, last=False)
            return cutter.cut(_NO_FORCE, last=True)

        found = from_sample(first)
        if first > 0 and not _reached(block, found["own"]).all():
            with_start = from_sample(first - 1)
            if _reached(block, with_start["own"]).all():
                found["own"] = with_start["own"]
        return found


def find_cycles(samples: Samples, block: Block, segments: Sequence[Segment]) -> Cycles:
    """Every cycle of one block, from the recorded force."""
    found = [NO_CYCLES]
    counter = CycleCounter(samples, block, found.append)
    for segment in segments:
        counter.add(block, segment)
    counter.finish()
    return np.concatenate(found)


class _Judge:
    """Verifies a cycle if its true far extreme and the return that follows are each within tolerance.

    A noisy cycle is judged with those before it, so the first few of a segment are held back until there are enough.
    """

    def __init__(self, block: Block) -> None:
        self._block, self._recent, self.pending = block, NOTHING, 0

    def rows(self, found: Measured, *, last: bool) -> Cycles:
        """`found` may hold several segments. `last` says that the final one has ended."""
        block, known = self._block, len(self._recent) - self.pending
        tolerance_n = block.tolerance_n * block.gain
        if not block.half:
            measure(found, tolerance_n)
        cycles = joined([self._recent, found]) if len(self._recent) else found
        ready, so_far = len(cycles), int(cycles["number"][-1]) + 1
        if not last and so_far < NEIGHBOURS and not cycles["alone"][-so_far:].all():
            ready += int(cycles["alone"][-so_far:].argmin()) - so_far
        judged = cycles[known:ready]
        extremes = _unfiltered(block, with_neighbours(cycles[:ready], known, tolerance_n), judged["regular"])
        self._recent = NOTHING if last else cycles[-NEIGHBOURS:].copy()
        self.pending = len(cycles) - ready

        rows = np.empty(len(judged), CYCLE)
        for name in ("step", "year", "first_sample", "end_sample"):
            rows[name] = judged[name]
        rows["valley_N"], rows["peak_N"] = extremes.round(_DECIMALS).T
        rows["cycles"], rows["verified"] = block.weight, _reached(block, extremes)
        return rows


def _reached(block: Block, extremes: Floats) -> NDArray[np.bool_]:
    valley_n, peak_n = extremes.round(_DECIMALS).T
    off_n = np.maximum(np.abs(valley_n - block.low_n), np.abs(peak_n - block.high_n))
    return off_n <= block.tolerance_n  # type: ignore[no-any-return]


def _unfiltered(block: Block, measured: Floats, regular: NDArray[np.bool_]) -> Floats:
    """Undoes a known filter. Where the force comes to rest, the filter has caught up in part or in full."""
    if block.gain == 1 or block.half:
        return measured
    shown = measured.T
    middle = np.where(regular, (shown[0] + shown[1]) / 2, (block.near_n + block.far_n) / 2)
    true: Floats = middle + (shown - middle) / block.gain
    near = int(block.near_n > block.far_n)
    at_rest = np.clip(block.near_n, np.minimum(shown[near], true[near]), np.maximum(shown[near], true[near]))
    true[near] = np.where(regular, true[near], at_rest)
    return true.T
