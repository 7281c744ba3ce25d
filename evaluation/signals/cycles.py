"""Finds the cycles of a block in the measured force, and verifies each against its levels.

The runner and the evaluator both count with this, so they cannot disagree about the same samples.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.extremes import (
    MEASURED,
    NEIGHBOURS,
    Measured,
    measure,
    standard_error_n,
    sweep_extremes,
    waves_of,
    with_neighbours,
)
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
_OFF_MIDDLE, _AT_LEVEL = 0.2, 0.42  # of the range, from its middle
_RUN = 3  # readings in a row that must be off the middle; noise does not manage that on both sides
FEWEST_READINGS = 12  # a cycle with fewer has no wave to average, and its extreme readings stand
_PAUSED = 4  # a cycle this many times as long as its far half holds a pause
_LONGEST_CYCLE = 1 << 21  # readings; a longer one is not verified, so that memory stays bounded
_MOST_ESTIMATES = 64  # batches that wait for `take_estimates`
_DECIMALS = 4  # sums differ in their last bits with the size of the pieces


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


@dataclass(frozen=True)
class Estimate:
    """The true extremes of one cycle from its own samples alone, and their standard error."""

    first_sample: int
    valley_n: float
    peak_n: float
    uncertainty_n: float


class CycleFinder:
    """Feed it the force of one segment in pieces of any size, then close it.

    A cycle runs from one passage into the far part of the range to the next. Its true far extreme and the return
    that follows must each be within tolerance, and none of its readings may be invalid. A noisy cycle is judged
    with those before it, so the first few of a segment are held back until there are enough.
    """

    def __init__(self, block: Block, first_sample: int) -> None:
        self._block = block
        self._passages = _Passages(block, first_sample)
        self._first = self._next = first_sample
        self._outwards: list[int] = []  # the passages of the open cycle, into the far part and back
        self._returns: list[int] = []
        self._pieces: list[Floats] = []  # the samples up to `_next`, from the open cycle's start or before
        self._kept = 0
        self._recent: Measured = np.empty(0, MEASURED)
        self._estimates: deque[Measured] = deque(maxlen=_MOST_ESTIMATES)
        self.pending = 0  # cycles that are found, but not yet returned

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
                self._true(cycles["own"], cycles["regular"]).tolist(),
                (standard_error_n(cycles) / self._block.gain).tolist(),
                strict=True,
            )
        ]
        self._estimates.clear()
        return estimates

    def _take(self, force_n: Floats, *, last: bool) -> Cycles:
        self._pieces.append(force_n)
        self._next, self._kept = self._next + len(force_n), self._kept + len(force_n)
        found = NO_CYCLES
        if not self._block.half:
            outwards, returns = self._passages.feed(force_n)
            self._outwards += outwards
            self._returns += returns
            if len(self._outwards) > (0 if last else 1):
                found = self._complete(last)
        elif last and self._next > self._first:
            found = self._half_sine(np.array([self._first, self._next]))
        if self._kept > _LONGEST_CYCLE:
            self._keep_from(self._outwards[0] if self._outwards else self._next)
        return found

    def _keep_from(self, first: int) -> None:
        """Of a cycle that is too long to be verified, one sample will do."""
        self._kept = max(self._next - first, 1) if self._next - first <= _LONGEST_CYCLE else 1
        self._pieces = [self._kept_force()[-self._kept :]]

    def _kept_force(self) -> Floats:
        return self._pieces[0] if len(self._pieces) == 1 else np.concatenate(self._pieces)

    def _complete(self, last: bool) -> Cycles:
        """What comes before the first passage is no cycle. Passages go outwards and return by turns."""
        force_n, edges, returns = self._kept_force(), self._outwards, self._returns
        if last:
            edges, returns = [*edges, self._next], [*returns, edges[-1]]  # it may never have returned
        count = len(edges) - 1
        cycles = self._measure(force_n, np.array(edges), np.array(returns[:count]), last=last)
        self._outwards, self._returns = self._outwards[count:], self._returns[count:]
        self._pieces = [force_n]
        self._keep_from(edges[-1])
        return self._judge(cycles, last=last)

    def _measure(
        self, force_n: Floats, edges: NDArray[np.intp], returns: NDArray[np.intp], *, last: bool
    ) -> Measured:
        """`force_n` ends at the latest sample. It lacks the start of a cycle that was too long to keep."""
        cycles, lengths = np.zeros(len(returns), MEASURED), np.diff(edges)
        cycles["first_sample"], cycles["end_sample"] = edges[:-1], edges[1:]
        places = np.maximum(edges - (self._next - len(force_n)), 0)
        force_n = force_n[: max(places[-1], 1)]
        readings = np.empty((len(cycles), 2))
        readings[:, 0] = np.minimum.reduceat(force_n, places[:-1])
        readings[:, 1] = np.maximum.reduceat(force_n, places[:-1])
        valid = np.isfinite(readings).all(axis=1) & (lengths <= _LONGEST_CYCLE)
        if not valid.all():
            readings[~valid], force_n = np.nan, np.nan_to_num(force_n, nan=0, posinf=0, neginf=0)

        far_half = returns - edges[:-1]
        whole = lengths <= _PAUSED * far_half
        whole[-1] &= not last
        periods = np.where(whole, lengths, 2 * far_half)
        resolved = valid & (periods >= FEWEST_READINGS)
        cycles["wave"] = waves_of(force_n, places[:-1], np.where(resolved, periods, 1), places[1:])
        measure(cycles, readings, self._block.tolerance_n * self._block.gain)
        if not resolved.all():
            cycles["own"][~resolved], cycles["alone"][~resolved] = readings[~resolved], True
        cycles["regular"] = cycles["usable"] = resolved & whole
        self._estimates.append(cycles)
        return cycles

    def _judge(self, found: Measured, *, last: bool) -> Cycles:
        known = len(self._recent) - self.pending
        cycles = np.concatenate((self._recent, found)) if len(self._recent) else found
        ready = len(cycles)
        if ready < NEIGHBOURS and not last and not cycles["alone"][known:].all():
            ready = known + int(cycles["alone"][known:].argmin())
        self._recent, self.pending = cycles[-NEIGHBOURS:], len(cycles) - ready
        if ready == known:
            return NO_CYCLES
        judged = cycles[known:ready]
        tolerance_n = self._block.tolerance_n * self._block.gain
        extremes = judged["own"] if self.pending else with_neighbours(cycles, known, tolerance_n)
        return self._rows(judged, self._true(extremes, judged["regular"]))

    def _true(self, measured: Floats, regular: NDArray[np.bool_]) -> Floats:
        """Undoes a known filter. Where the force comes to rest, the filter has caught up in part or in full."""
        block = self._block
        if block.gain == 1 or block.half:
            return measured
        middle = np.where(regular, measured.mean(axis=1), (block.near_n + block.far_n) / 2)[:, None]
        true: Floats = middle + (measured - middle) / block.gain
        near = int(block.near_n > block.far_n)
        bounds = np.sort(np.column_stack((measured[:, near], true[:, near])))
        true[:, near] = np.where(regular, true[:, near], np.clip(block.near_n, *bounds.T))
        return true

    def _half_sine(self, edges: NDArray[np.intp]) -> Cycles:
        cycles = np.zeros(1, MEASURED)
        cycles["first_sample"], cycles["end_sample"], cycles["own"] = *edges, np.nan
        if edges[1] - edges[0] <= _LONGEST_CYCLE and np.isfinite(force_n := self._kept_force()).all():
            cycles["own"], cycles["noise"] = sweep_extremes(force_n)
        self._estimates.append(cycles)
        return self._rows(cycles, cycles["own"])

    def _rows(self, cycles: Measured, extremes: Floats) -> Cycles:
        block, rows = self._block, np.empty(len(cycles), CYCLE)
        extremes = extremes.round(_DECIMALS)
        rows["step"], rows["year"], rows["cycles"] = block.step, block.year, block.weight
        rows["first_sample"], rows["end_sample"] = cycles["first_sample"], cycles["end_sample"]
        rows["valley_N"], rows["peak_N"] = extremes.T
        rows["verified"] = np.abs(extremes - (block.low_n, block.high_n)).max(axis=1) <= block.tolerance_n
        return rows


class _Passages:
    """Finds where the force passes into the far and into the near part of a range, by turns.

    It has passed once it stays well off the middle for a few readings, or is nearly at the level in one.
    """

    def __init__(self, block: Block, first_sample: int) -> None:
        middle_n, range_n = (block.low_n + block.high_n) / 2, (block.high_n - block.low_n) * block.gain
        self._upper_n = [np.float32(middle_n + share * range_n) for share in (_OFF_MIDDLE, _AT_LEVEL)]
        self._lower_n = [np.float32(middle_n - share * range_n) for share in (_OFF_MIDDLE, _AT_LEVEL)]
        self._rises = block.far_n > block.near_n
        self._next = first_sample
        self._before = np.full(_RUN, middle_n, np.float32)
        self._in_far_part = False

    def feed(self, force_n: Floats) -> tuple[list[int], list[int]]:
        """The samples at which it passed outwards, and those at which it returned."""
        force = np.concatenate((self._before, force_n), dtype=np.float32)
        offset, self._next, self._before = self._next, self._next + len(force_n), force[-_RUN:]
        upper = self._entries(force > self._upper_n[0], force > self._upper_n[1])
        lower = self._entries(force < self._lower_n[0], force < self._lower_n[1])
        far, near = (upper, lower) if self._rises else (lower, upper)
        if not len(near if self._in_far_part else far):
            return [], []
        entries = np.concatenate((2 * far + 1, 2 * near))
        entries.sort()
        outwards = np.concatenate(([self._in_far_part], entries & 1 == 1))
        self._in_far_part = bool(outwards[-1])
        places = (entries >> 1) + offset
        return places[outwards[1:] > outwards[:-1]].tolist(), places[outwards[1:] < outwards[:-1]].tolist()

    @staticmethod
    def _entries(off_middle: NDArray[np.bool_], at_level: NDArray[np.bool_]) -> NDArray[np.intp]:
        inside = (off_middle[2:] & off_middle[1:-1] & off_middle[:-2]) | at_level[2:]
        return (inside[1:] > inside[:-1]).nonzero()[0]


def find_cycles(samples: Samples, block: Block, segments: Sequence[Segment]) -> Cycles:
    """Every cycle of one block, from the recorded force.

    In a sparse log, the one reading at the level that a half sine leaves may be the last of the block before it.
    """
    found = []
    for segment in segments:
        first, end = segment.first_sample, segment.end_sample
        cycles = _cycles_in(samples, block, first, end)
        if block.half and 0 < first < end and not cycles["verified"].all():
            with_start = _cycles_in(samples, block, first - 1, end)
            with_start["first_sample"] = first
            cycles = with_start if with_start["verified"].all() else cycles
        found.append(cycles)
    return _joined(found)


def _cycles_in(samples: Samples, block: Block, first: int, end: int) -> Cycles:
    finder, end = CycleFinder(block, first), min(end, len(samples))
    *earlier, final = range(first, max(end, first + 1), samples.chunk)
    found = [finder.feed(samples.force_n[start : start + samples.chunk]) for start in earlier]
    return _joined([*found, finder.close(samples.force_n[final:end])])


def _joined(pieces: list[Cycles]) -> Cycles:
    """numpy takes long to join tables, even if there is only one."""
    return pieces[0] if len(pieces) == 1 else np.concatenate([NO_CYCLES, *pieces])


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
