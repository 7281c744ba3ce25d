"""Counts and times one line of the spectrum over its years."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from evaluation.crop_wire.spectrum_result import BlockTally
from evaluation.signals.blocks import Block, Segment
from evaluation.signals.cutting import FEWEST_READINGS
from evaluation.signals.cycles import CycleCounter, Cycles
from evaluation.signals.frequency import timed_cycles
from evaluation.signals.samples import Samples

_DECIMALS = 7  # sums differ in their last bits with the size of the pieces


class Tally:
    """`block` is the line's block in any one year."""

    def __init__(self, samples: Samples, block: Block) -> None:
        self.block, self._samples = block, samples
        self._counter = CycleCounter(samples, block, self._book)
        self._good: Counter[int] = Counter()  # by step
        self._applied = self._sparse = 0
        self._valleys_n = self._peaks_n = self._periods = self._seconds = 0.0

    def add(self, block: Block, segment: Segment) -> NDArray[np.int64]:
        """Returns the first sample of each cycle, and the end of the last."""
        edges = self._counter.add(block, segment)
        periods, seconds = timed_cycles(self._samples, block, edges)
        self._periods += periods
        self._seconds += seconds
        return edges

    def _book(self, cycles: Cycles) -> None:
        good = cycles["verified"] == 1
        self._good.update(cycles["step"][good].tolist())
        self._applied += len(cycles)
        self._sparse += int((cycles["end_sample"] - cycles["first_sample"] < FEWEST_READINGS).sum())
        self._valleys_n += float(cycles["valley_N"][good].sum())
        self._peaks_n += float(cycles["peak_N"][good].sum())

    def result(self, required: Sequence[Block]) -> BlockTally:
        """Each year's block counts for no more than it asks.

        Wild noise makes cycles of a few readings, some of which hit the levels by chance. None of them counts.
        """
        self._counter.finish()
        block, good = self.block, self._good.total()
        verified = sum(min(self._good[each.step], each.count) for each in required)
        by_chance = self._sparse > 2 * good
        return BlockTally(
            name=block.name,
            frequency_hz=block.frequency_hz,
            low_n=block.low_n,
            high_n=block.high_n,
            tolerance_n=block.tolerance_n,
            required=sum(each.count for each in required) * block.weight,
            verified=0 if by_chance else verified * block.weight,
            applied=self._applied * block.weight,
            mean_valley_n=round(self._valleys_n / good, _DECIMALS) if good else None,
            mean_peak_n=round(self._peaks_n / good, _DECIMALS) if good else None,
            measured_hz=self._periods / self._seconds if self._seconds > 0 else None,
        )
