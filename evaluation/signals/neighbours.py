"""Judges noisy cycles together with those before them, without letting good ones cover for a poor one."""

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.extremes import BROAD, GRID, Measured, extremes_of, on_grid, roughness
from evaluation.signals.samples import Floats

NEIGHBOURS = 16  # cycles that are judged together; their mean has a quarter of the noise of one
_FEWEST = 3  # of two cycles that differ, nobody can say which stands apart
_STEPS_VARY = 1.1  # so that with plain noise the steps are seldom the smaller by chance
_LEAST_ERROR = 0.005  # of the tolerance: smaller differences are rounding
# Noise in the low harmonics over noise between parts. Above the first it is filtered, and larger still in the
# amplitude. Above the second it is no noise, but a wave that changes.
_WHITE, _MOST_COLOUR = 2.3, 4.0
# Standard errors that noise alone exceeds about once in a million cycles: for one cycle, and as the rms of a group.
_APART, _SCATTERED = 6.0, 2.0


class _Groups:
    """The cycles that each one from `first` on is judged with: itself and those before it in its segment.

    The first few of a segment share one group.
    """

    def __init__(self, numbers: NDArray[np.int64], first: int) -> None:
        rows = np.arange(first, len(numbers))
        later_segments = np.append(np.flatnonzero(numbers == 0), len(numbers))
        self._starts = rows - np.minimum(numbers[first:], NEIGHBOURS - 1)
        self._ends = np.minimum(
            self._starts + NEIGHBOURS, later_segments[later_segments.searchsorted(rows, "right")]
        )
        self.sizes = self._ends - self._starts

    def means(self, columns: Floats, counted: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.intp]]:
        """Of a row per cycle, over the cycles that are counted; and how many those are."""
        counts = np.concatenate(([0], counted.cumsum()))
        sums = np.zeros((counts[-1] + 1, columns.shape[1]))
        np.add.accumulate(columns.compress(counted, axis=0), out=sums[1:])
        ends, starts = counts[self._ends], counts[self._starts]
        means: Floats = sums.take(ends, axis=0)
        means -= sums.take(starts, axis=0)
        means /= np.maximum(ends - starts, 1)[:, None]
        return means, ends - starts

    def medians(self, rows: Floats) -> Floats:
        """Of a column per cycle."""
        members = self._starts[:, None] + np.arange(NEIGHBOURS)
        values = rows.take(members, axis=1, mode="clip")
        values[:, members >= self._ends[:, None]] = np.inf
        values.sort()
        return values[:, np.arange(len(members)), self.sizes // 2]


def with_neighbours(cycles: Measured, first: int, tolerance_n: float) -> Floats:
    """Valley and peak of the cycles from `first` on. Those before them are there as neighbours only.

    Cycles that differ no more than their noise explains get the extremes of their mean wave. One that stands apart
    keeps its own, and is marked as no neighbour for others. The noise is read from how the shapes differ, so
    cycles of unequal height cannot pass for noise.
    """
    judged = cycles[first:]
    if judged["alone"].all():
        return judged["own"]
    groups = _Groups(cycles["number"], first)
    error_n = np.maximum(_broad_error_n(cycles, groups), _LEAST_ERROR * tolerance_n)

    broad = cycles["broad"].T.copy()
    misfit = ((broad[:, first:] - groups.medians(broad)) / (_APART * error_n)) ** 2
    apart = misfit[0] + misfit[1] > 1
    judged["usable"] &= ~apart | judged["alone"]

    waves, count = groups.means(cycles["wave"], cycles["usable"])
    means = groups.means(np.concatenate((broad, broad**2, cycles["readings"].T)).T, cycles["usable"])[
        0
    ].T.copy()
    variance = (means[2:4] - means[:2] ** 2).mean(axis=0)
    alike = (variance <= (_SCATTERED * error_n) ** 2) & (count >= 2) & (groups.sizes >= _FEWEST)
    waves = on_grid(waves)
    noise = np.maximum(error_n * np.sqrt(BROAD / np.maximum(count, 1)), roughness(waves))
    pooled = np.clip(extremes_of(waves, noise, tolerance_n)[0], means[4], means[5])
    differs = apart & (misfit > 0.5)  # the valley, the peak or both
    return np.where(alike & ~judged["alone"] & ~differs, pooled, judged["own"].T).T


def _broad_error_n(cycles: Measured, groups: _Groups) -> Floats:
    """The standard error of one cycle's broad extreme, in each group.

    A wave that changes its shape adds to the scatter of shapes, or to the steps between them, but seldom to both.
    """
    shape, regular = cycles["shape"].T.copy(), cycles["regular"]
    means, count = groups.means(np.vstack((cycles["noise"], (shape**2).mean(axis=0), shape)).T, regular)
    means, count = means.T.copy(), np.maximum(count, 2)
    noise, scatter = means[0], (means[1] - (means[2:] ** 2).mean(axis=0)) * count / (count - 1)

    steps = (np.diff(shape, prepend=shape[:, :1]) ** 2).mean(axis=0) / 2
    pairs = regular & np.concatenate(([False], regular[:-1])) & (cycles["number"] > 0)
    variance = np.minimum(scatter, _STEPS_VARY * groups.means(steps[:, None], pairs)[0][:, 0])
    colour = np.minimum(np.sqrt(np.maximum(variance, 0)) / np.maximum(noise, 1 / GRID), _MOST_COLOUR)
    errors: Floats = noise * colour * np.maximum(colour / _WHITE, 1) / np.sqrt(BROAD)
    return errors
