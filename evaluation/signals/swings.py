"""Tells whether a displacement transducer swings with the cycles of the force."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.blocks import Block
from evaluation.signals.noise import Noise, median
from evaluation.signals.samples import Floats
from evaluation.signals.trace import Trace

FOLLOWS = 0.35  # of the movement that the transducer shows elsewhere for the same change of force
_OF_SWEEP = 0.5  # a taut wire may be twice as stiff as one that is being unloaded
_AMONG_THE_BEST = 0.9  # the quantile of its answers to a sine that shows what it can do
_STRETCH = 8  # windows over which its answer to a sine is averaged
_BRIEFLY = (3, 6)  # windows in a row, from any one on, that are looked at as well
_SURE, _SURELY_LESS = 5.0, 3.0  # standard errors
_STEADY = 0.8  # of its answer must be stretch, and not slip at every peak, to give the compliance
_LEAST_SWING_MM = 0.01  # from valley to peak; less may be lost in friction
_FROZEN_MM2 = 1e-14  # squared swings under this are rounding


class Swings:
    """How far the transducer swings for each newton, over a few cycles at a time. A lag does not lessen it."""

    def __init__(self, trace: Trace, column: int) -> None:
        rows = np.flatnonzero(
            (trace.wave >= 0) & np.isfinite(trace.swing_mm[:, column]) & (np.abs(trace.swing_n) > 0)
        )
        starts = _stretch_starts(rows, trace.wave[rows])
        self._trace, self._rows, self._column = trace, rows, column
        force, travel = trace.swing_n[rows].astype(complex), trace.swing_mm[rows, column].astype(complex)
        counts = np.diff(starts, append=len(rows))
        power = np.add.reduceat(np.abs(force) ** 2, starts)
        shown = np.add.reduceat(np.abs(travel) ** 2, starts)
        self._answer = np.abs(np.add.reduceat(travel * force.conj(), starts)) / power
        unexplained = np.maximum(shown / power - self._answer**2, 0)
        self._error = np.where(counts > 2, np.sqrt(unexplained / np.maximum(counts - 1, 1)), np.inf)
        self._range_n, self._frozen = 2 * np.sqrt(power / counts), shown < _FROZEN_MM2
        self._error_per_mm = 2 / np.sqrt(power * trace.length[rows[starts]])  # if the noise is white
        self._wave, self._first = trace.wave[rows[starts]], trace.first[rows[starts]]
        slip_mm = np.abs(trace.mm[rows[starts + counts - 1], column] - trace.mm[rows[starts], column])
        self._sure = (self._answer > _SURE * self._error) & ~self._frozen
        ratchet = (
            2 * slip_mm / (np.maximum(counts - 1, 1) * np.pi * self._range_n)
        )  # a sawtooth's first harmonic
        self._least = np.where(self._sure, self._answer - ratchet, 0.0)
        steady = self._least > _STEADY * self._answer
        self.mm_per_n = median(self._answer[steady]) if steady.any() else 0.0

    def follows_last(self) -> bool:
        return bool(self._sure[self._error < np.inf][-1:].any())

    def stuck(self, waves: Sequence[Block], noise: Noise, sweep_mm_per_n: float) -> list[int]:
        """Where it stands still, or answers far less than it does elsewhere to a sine no larger and no slower.

        If it answers to no sine at all, it is held against what it shows when the load goes off.
        """
        best = np.full(len(waves), 0.0 if self.mm_per_n else _OF_SWEEP * sweep_mm_per_n)
        for wave in set(self._wave[self._sure].tolist()):
            answers = np.sort(self._least[self._sure & (self._wave == wave)])
            answer = answers[round(_AMONG_THE_BEST * (len(answers) - 1))]
            easier = [_no_harder(other, waves[wave]) for other in waves]
            best[easier] = np.maximum(best[easier], answer)
        anywhere = best.max(initial=_OF_SWEEP * sweep_mm_per_n)
        expected = np.maximum(best[self._wave], anywhere * self._frozen)
        resolved = expected * self._range_n > _LEAST_SWING_MM + noise.step
        error = np.where(
            self._error < np.inf, self._error, noise.rms * self._error_per_mm
        )  # too few to scatter
        stuck = resolved & (self._answer + _SURELY_LESS * error < FOLLOWS * expected)
        return [*self._first[stuck].tolist(), *self._briefly_stuck(best, anywhere, noise)]

    def _briefly_stuck(self, best: Floats, anywhere: float, noise: Noise) -> list[int]:
        """Where the swing stands well clear of the noise, a few cycles in a row are enough to tell."""
        trace, rows = self._trace, self._rows
        force_n, swings_mm = trace.swing_n[rows], trace.swing_mm[rows, self._column]
        frozen = np.abs(swings_mm) ** 2 < _FROZEN_MM2
        expected_mm = np.maximum(best[trace.wave[rows]], anywhere * frozen) * np.abs(force_n)
        changes_mm = np.abs(np.diff(swings_mm * np.abs(force_n) / force_n))  # in step with the force
        scatter_mm = median(changes_mm) if len(changes_mm) else 0.0
        error_mm = np.maximum(scatter_mm, 2 * noise.rms / np.sqrt(trace.length[rows]))
        shown_mm = np.abs(swings_mm) + noise.step / 4 * ~frozen  # coarse steps can take that from a swing
        unresolved = 2 * expected_mm <= _LEAST_SWING_MM + noise.step
        stuck: list[int] = []
        for count in _BRIEFLY:
            spare_mm = FOLLOWS * expected_mm - shown_mm - _SURELY_LESS * error_mm / np.sqrt(count)
            poor = (_sums(spare_mm, count) > 0) & (_sums(unresolved, count) == 0)
            stuck += trace.first[rows[np.flatnonzero(poor) + count // 2]].tolist()
        return stuck


def _sums(values: NDArray[Any], count: int) -> Floats:
    """Of each so many in a row."""
    totals: Floats = np.concatenate(([0.0], values.cumsum(dtype=float)))
    return totals[count:] - totals[:-count]


def _no_harder(wave: Block, than: Block) -> bool:
    return wave.frequency_hz <= than.frequency_hz and wave.high_n - wave.low_n >= than.high_n - than.low_n


def _stretch_starts(rows: NDArray[np.intp], waves: NDArray[np.int32]) -> NDArray[np.intp]:
    """Cuts each unbroken run of one wave's windows into stretches. The last one takes the remainder."""
    begins = np.ones(len(rows), bool)
    begins[1:] = (np.diff(rows) > 1) | (np.diff(waves) != 0)
    firsts, run = np.flatnonzero(begins), np.cumsum(begins) - 1
    place = np.arange(len(rows)) - firsts[run]
    left = np.diff(firsts, append=len(rows))[run] - place
    return np.flatnonzero(begins | ((place % _STRETCH == 0) & (left >= _STRETCH)))
