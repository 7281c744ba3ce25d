"""Works out what to add to a block's levels, so that the measured force reaches them.

A trim must never grow on an error that it cannot mend. A frame that saturates would otherwise store up an overload
for the moment at which it recovers.
"""

import math
from collections.abc import Iterable

from evaluation.signals.cycles import Block, Estimate

_GAIN = 0.8
_SURE = 3.0  # standard errors; a smaller error may be noise, and is left alone
_LEAST_ERROR_N = 0.25
_LONGEST_MEMORY = 64  # cycles
_MOST_WIDENING = 0.5  # of the range, at either end
_MOST_LOPSIDED_SHARE, _MOST_LOPSIDED_N = 0.005, 10.0  # of the peak, or this
_MOST_OFFSET_SHARE, _MOST_OFFSET_N = 0.03, 50.0  # both together


class Trim:
    """`offset_n` moves all levels, for two load cells that differ. Cycling also widens them, for a frame that lags."""

    def __init__(self, block: Block, offset_n: float = 0.0) -> None:
        self._block = block
        self.offset_n = offset_n
        self._arrival_n = 0.0  # of a half sine, whose far end is as much at rest as its start
        self._up_n = self._down_n = 0.0
        self._centre_n: float | None = None
        self._errors: list[
            tuple[float, float, float]
        ] = []  # at the peak, at the valley, and their uncertainty

    @property
    def rest_n(self) -> float:
        return self._block.near_n + self.offset_n

    def levels_n(self) -> tuple[float, float]:
        """The far and the near one."""
        block = self._block
        if block.half:
            return block.far_n + self._arrival_n, self.rest_n
        centre_n = self.offset_n if self._centre_n is None else self._centre_n
        high_n, low_n = block.high_n + centre_n + self._up_n, block.low_n + centre_n - self._down_n
        return (high_n, low_n) if block.far_n > block.near_n else (low_n, high_n)

    def learn_at_rest(self, force_n: float) -> None:
        """The wave stays where it is, but what drift has moved it by no longer counts as lopsided."""
        self.offset_n = _offset(self.offset_n, self._block.near_n, force_n)
        if self._centre_n is not None:
            moved_n, self._centre_n = self.offset_n - self._centre_n, self.offset_n
            self._up_n, self._down_n = self._up_n - moved_n, self._down_n + moved_n

    def learn_arrival(self, force_n: float) -> None:
        self._arrival_n = _offset(self._arrival_n, self._block.far_n, force_n)

    def learn(self, cycles: Iterable[Estimate]) -> bool:
        """Take in cycles that ran with the present levels. Returns whether the levels have changed."""
        block = self._block
        errors = [(block.high_n - c.peak_n, c.valley_n - block.low_n, c.uncertainty_n) for c in cycles]
        errors = [error for error in errors if math.isfinite(sum(error))]
        if not errors:
            return False
        self._errors = (self._errors + errors)[-_LONGEST_MEMORY:]
        count = len(self._errors)
        short_up_n, short_down_n, noise_n = (
            sum(column) / count for column in zip(*self._errors, strict=True)
        )
        if max(abs(short_up_n), abs(short_down_n)) < max(_LEAST_ERROR_N, _SURE * noise_n / math.sqrt(count)):
            return False
        self._errors, before = [], self.levels_n()
        if self._centre_n is None:
            self._centre_n = self.offset_n  # from now on, noise in the force at rest no longer moves the wave
        # Lag costs the same at both ends. One end that falls short alone is a frame that cannot go further.
        lopsided_n = max(_MOST_LOPSIDED_SHARE * block.high_n, _MOST_LOPSIDED_N)
        widest_n = _MOST_WIDENING * (block.high_n - block.low_n)
        up_n, down_n = self._up_n + _GAIN * short_up_n, self._down_n + _GAIN * short_down_n
        self._up_n = max(min(up_n, max(down_n, 0.0) + lopsided_n, widest_n), -max(widest_n / 2, lopsided_n))
        self._down_n = max(min(down_n, max(up_n, 0.0) + lopsided_n, widest_n), -lopsided_n)
        return self.levels_n() != before


def _offset(offset_n: float, level_n: float, force_n: float) -> float:
    most_n = _MOST_OFFSET_SHARE * level_n + _MOST_OFFSET_N
    return min(max(offset_n + level_n - force_n, -most_n), most_n)
