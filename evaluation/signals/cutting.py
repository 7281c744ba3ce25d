"""Cuts the measured force of a block into its cycles."""

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.blocks import Block
from evaluation.signals.extremes import MEASURED, Measured, sweep_extremes, waves_of
from evaluation.signals.samples import Floats

FEWEST_READINGS = 12  # a cycle with fewer has no wave to average, and its extreme readings stand
NOTHING: Measured = np.empty(0, MEASURED)
_NO_PASSAGES: NDArray[np.intp] = np.empty(0, np.intp)
_OFF_MIDDLE, _AT_LEVEL = 0.2, 0.42  # of the range, from its middle
_RUN = 3  # readings in a row that must be off the middle; noise does not manage that on both sides
_PAUSED = 4  # a cycle this many times as long as its far half holds a pause
_LONGEST_CYCLE = 1 << 21  # readings; a longer one is not verified, so that memory stays bounded
_ABSURD_N = 1e6  # a reading beyond this is invalid; in a sum it would drown the others


class CycleCutter:
    """Takes the force of one segment in pieces of any size.

    A cycle runs from one passage into the far part of the range to the next. A half sine is its whole segment.
    The `readings` of a cycle with an invalid one are NaN.
    """

    def __init__(self, block: Block, first_sample: int) -> None:
        self._block = block
        self._passages = _Passages(block, first_sample)
        self._first = self._next = first_sample
        self._open = _NO_PASSAGES  # those from the open cycle's start on: outwards and back, by turns
        self._pieces: list[Floats] = []  # the samples up to `_next`, from the open cycle's start or before
        self._kept = self._count = 0

    def cut(self, force_n: Floats, *, last: bool) -> Measured:
        """The cycles that these samples complete. The last samples also end the cycle that was begun."""
        self._pieces.append(force_n)
        self._next, self._kept = self._next + len(force_n), self._kept + len(force_n)
        found = NOTHING
        if not self._block.half:
            self._open = np.concatenate((self._open, self._passages.feed(force_n)))
            if len(self._open) > (0 if last else 2):
                found = self._complete(last)
        elif last and self._next > self._first:
            found = self._half_sine()
        if self._kept > _LONGEST_CYCLE:
            self._keep_from(int(self._open[0]) if len(self._open) else self._next)
        return found

    def _keep_from(self, first: int) -> None:
        """Of a cycle that is too long to be verified, one sample will do."""
        self._kept = max(self._next - first, 1) if self._next - first <= _LONGEST_CYCLE else 1
        self._pieces = [self._kept_force()[-self._kept :]]

    def _kept_force(self) -> Floats:
        return self._pieces[0] if len(self._pieces) == 1 else np.concatenate(self._pieces)

    def _table(self, edges: NDArray[np.intp]) -> Measured:
        cycles = np.zeros(len(edges) - 1, MEASURED)
        cycles["step"], cycles["year"] = self._block.step, self._block.year
        cycles["first_sample"], cycles["end_sample"] = edges[:-1], edges[1:]
        cycles["number"] = np.arange(self._count, self._count + len(cycles))
        self._count += len(cycles)
        return cycles

    def _complete(self, last: bool) -> Measured:
        """What comes before the first passage is no cycle. Passages go outwards and return by turns."""
        force_n, edges, returns = self._kept_force(), self._open[::2], self._open[1::2]
        if last:  # it may never have returned
            edges, returns = np.concatenate((edges, [self._next])), np.concatenate((returns, edges[-1:]))
        count = len(edges) - 1
        cycles = self._waves(force_n, edges, returns[:count], last=last)
        self._open, self._pieces = self._open[2 * count :], [force_n]
        self._keep_from(int(edges[-1]))
        return cycles

    def _waves(
        self, force_n: Floats, edges: NDArray[np.intp], returns: NDArray[np.intp], *, last: bool
    ) -> Measured:
        """`force_n` ends at the latest sample. It lacks the start of a cycle that was too long to keep."""
        cycles, lengths = self._table(edges), edges[1:] - edges[:-1]
        places = np.maximum(edges - (self._next - len(force_n)), 0)
        force_n = force_n[: max(places[-1], 1)]
        lowest_n, highest_n = (pick.reduceat(force_n, places[:-1]) for pick in (np.minimum, np.maximum))
        valid = (lowest_n > -_ABSURD_N) & (highest_n < _ABSURD_N) & (lengths <= _LONGEST_CYCLE)
        cycles["readings"][:, 0], cycles["readings"][:, 1] = lowest_n, highest_n
        force_n, places = force_n[places[0] :], places - places[0]
        if not valid.all():
            cycles["readings"][~valid], force_n = np.nan, np.where(np.abs(force_n) < _ABSURD_N, force_n, 0)

        far_half = returns - edges[:-1]
        whole = lengths <= _PAUSED * far_half
        whole[-1] &= not last
        periods = np.where(whole, lengths, 2 * far_half)
        cycles["resolved"] = resolved = valid & (periods >= FEWEST_READINGS)
        cycles["regular"] = resolved & whole
        cycles["wave"] = waves_of(force_n, places[:-1], np.where(resolved, periods, 1))
        return cycles

    def _half_sine(self) -> Measured:
        cycles = self._table(np.array([self._first, self._next]))
        cycles["own"], cycles["alone"] = np.nan, True
        force_n = self._kept_force()
        if self._next - self._first <= _LONGEST_CYCLE and (np.abs(force_n) < _ABSURD_N).all():
            cycles["own"] = sweep_extremes(force_n)
        return cycles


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

    def feed(self, force_n: Floats) -> NDArray[np.intp]:
        """The samples at which it passed. The first of all went outwards."""
        force = np.concatenate((self._before, force_n), dtype=np.float32)
        offset, self._next, self._before = self._next, self._next + len(force_n), force[-_RUN:]
        upper = self._inside(force > self._upper_n[0], force > self._upper_n[1])
        lower = self._inside(force < self._lower_n[0], force < self._lower_n[1])
        far, near = (upper, lower) if self._rises else (lower, upper)
        entries = ((far[1:] > far[:-1]) | (near[1:] > near[:-1])).nonzero()[0]
        outwards = np.concatenate(([self._in_far_part], far[1:][entries]))
        self._in_far_part = bool(outwards[-1])
        passages: NDArray[np.intp] = entries[outwards[1:] != outwards[:-1]] + offset
        return passages

    @staticmethod
    def _inside(off_middle: NDArray[np.bool_], at_level: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return (off_middle[2:] & off_middle[1:-1] & off_middle[:-2]) | at_level[2:]
