"""The true valley and peak of cycles, estimated through noise and hum, whatever the shape of the wave.

A cycle is handled as a wave: the mean force in each of `PARTS` equal parts of its period.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.noise import noise_of
from evaluation.signals.samples import Floats

PARTS = 32
NEIGHBOURS = 16  # cycles that are judged together; their mean has a quarter of the noise of one

_CREST, _BROAD = 4, 8  # parts that are averaged for an extreme's height, and for its place
_GRID = 4096.0  # steps to the newton
_SINE_LOSS = 0.004  # of the amplitude: what the highest part of a sine falls short of its peak
_SHARP = 0.6  # of the tolerance: a part this far above the crest's mean is no hum, but a pointed wave
_POINT = 0.6  # a triangle's point lies this share of that distance above its highest part
_READING_STANDS = 0.01  # of the amplitude: an extreme reading this near the estimate has no noise to lose
_QUIET = 0.1  # of the tolerance: with less noise than this in a part, a cycle needs no neighbours
_STEPS_VARY = 1.1  # so that with plain noise the steps are seldom the smaller by chance
_LEAST_ERROR = 0.005  # of the tolerance: smaller differences are rounding
# Noise in the low harmonics over noise between parts. Above the first it is filtered, and larger still in the
# amplitude. Above the second it is no noise, but a wave that changes.
_WHITE, _MOST_COLOUR = 2.3, 4.0
# Standard errors that noise alone exceeds about once in a million cycles: for one cycle, and as the rms of a group.
_APART, _SCATTERED = 6.0, 2.0


def _circular_means(width: int) -> Floats:
    """A matrix: column j averages the `width` parts around the start of part j."""
    distance = (np.arange(PARTS)[:, None] - np.arange(PARTS) + width // 2) % PARTS
    return (distance < width) / width


def _shape_directions() -> Floats:
    """Unit vectors along the second to fourth harmonics, blind to level, drift, amplitude, phase and period."""
    angle = 2 * np.pi * (np.arange(PARTS) + 0.5) / PARTS
    sine = [np.ones(PARTS), angle, np.cos(angle), np.sin(angle), angle * np.cos(angle), angle * np.sin(angle)]
    harmonics = [wave(order * angle) for order in (2, 3, 4) for wave in (np.cos, np.sin)]
    directions: Floats = np.linalg.qr(np.column_stack(sine + harmonics))[0][:, len(sine) :]
    return directions


_BROAD_MEANS = _circular_means(_BROAD)
_AROUND, _EACH_PART = np.arange(_CREST) - _CREST // 2, np.full(_CREST, 1 / _CREST)
_SHAPE = _shape_directions()
_BENDS = np.diff(np.eye(PARTS), 4) / np.sqrt(70 * 2 / np.pi)  # their mean size is the rms of white noise
_EACH_BEND = np.full(_BENDS.shape[1], 1 / _BENDS.shape[1])
_CREST_GAIN = float(np.sinc(_CREST / PARTS))
_EDGES = np.arange(PARTS + 1) / PARTS
_OUTWARDS = np.array([-1.0, 1.0])

MEASURED = np.dtype(
    [
        ("first_sample", "i8"),
        ("end_sample", "i8"),
        ("wave", "f8", PARTS),
        ("readings", "f8", 2),  # the lowest and the highest
        ("own", "f8", 2),  # valley and peak from this cycle alone
        ("broad", "f8", 2),  # the same with less noise, good only for comparing cycles of one shape
        ("shape", "f8", _SHAPE.shape[1]),
        ("noise", "f8"),  # rms in one part
        ("alone", "?"),  # its own estimate stands
        ("regular", "?"),  # a whole period of valid readings
        ("usable", "?"),  # as a neighbour
    ],
    align=True,  # or numpy copies each column before it works on it
)
Measured = NDArray[np.void]


def waves_of(force_n: Floats, firsts: Floats, periods: Floats, ends: Floats) -> Floats:
    """A row per cycle. Where a period runs past the end of its samples, they are mirrored there."""
    sums = np.zeros(len(force_n) + 2)
    sums[1:-1] = force_n.astype(np.float32, copy=False)
    np.add.accumulate(sums, out=sums)
    edges = np.multiply.outer(periods, _EDGES)
    edges += firsts[:, None]

    def sum_to(places: Floats) -> Floats:
        whole = places.astype(np.intp)
        before, totals = sums.take(whole), sums[1:].take(whole)
        totals -= before
        totals *= places - whole
        totals += before
        return totals

    over = np.flatnonzero(firsts + periods > ends)
    past, end = edges[over], ends[over, None]
    edges[over] = np.minimum(past, end)
    totals = sum_to(edges)
    if len(over):
        totals[over] = 2 * totals[over] - sum_to(np.clip(2 * end - past, 0, edges[over]))
    means = totals[:, 1:] - totals[:, :-1]
    means *= (PARTS / periods)[:, None]
    return _on_grid(means)


def _on_grid(forces_n: Floats) -> Floats:
    """Sums of such forces are exact, so no result depends on how the record was cut into pieces."""
    steps = forces_n * _GRID
    np.rint(steps, out=steps)
    steps *= 1 / _GRID
    return steps


def measure(cycles: Measured, readings: Floats, tolerance_n: float) -> None:
    """Fills in what follows from each cycle's own wave. `readings` are its lowest and highest."""
    waves = np.ascontiguousarray(cycles["wave"])
    noise = _roughness(waves)
    own, cycles["broad"] = _extremes(waves, noise, tolerance_n)
    near_n = _READING_STANDS * (own[:, 1:] - own[:, :1]) / 2
    cycles["own"] = np.where((readings - own) * _OUTWARDS <= near_n, readings, own)
    cycles["readings"], cycles["shape"], cycles["noise"] = readings, waves @ _SHAPE, noise
    cycles["alone"] = noise <= _QUIET * tolerance_n


def _roughness(waves: Floats) -> Floats:
    """The rms of what differs from one part to the next: noise, and hum that the parts did not average out."""
    return np.abs(waves @ _BENDS) @ _EACH_BEND  # type: ignore[no-any-return]


def sweep_extremes(force_n: Floats) -> tuple[tuple[float, float], float]:
    """The lowest and highest force of a half sine, and the noise in one part.

    The extreme readings are moved towards the extreme parts, by no more than noise can have added to them.
    """
    force_n = force_n.astype(float)
    width = max(len(force_n) // (2 * PARTS), 1)
    noise = noise_of(force_n, width // 4)
    if len(force_n) < PARTS:
        return (force_n.min(), force_n.max()), 0.0
    sums = np.concatenate(([0.0], np.cumsum(force_n)))
    parts = (sums[width:] - sums[:-width]) / width
    low_n = min(parts.min(), force_n.min() + noise.margin(4))
    high_n = max(parts.max(), force_n.max() - noise.margin(4))
    return (low_n, high_n), noise.rms * np.sqrt(_CREST / width)


def standard_error_n(cycles: Measured) -> Floats:
    """Of the valley or peak of each cycle alone."""
    return cycles["noise"] / np.sqrt(_CREST)  # type: ignore[no-any-return]


def _extremes(waves: Floats, noise: Floats, tolerance_n: float) -> tuple[Floats, Floats]:
    """Valley and peak of each wave; and the same from a quarter of the period.

    The mean over an eighth of the period is raised by what averaging takes from a sine, but not beyond the highest
    part: a flattened wave gains nothing. A pointed one is followed up to its point.
    """
    rows = np.arange(len(waves))[:, None]
    broad = waves @ _BROAD_MEANS
    places = np.column_stack((broad.argmin(axis=1), broad.argmax(axis=1)))
    crests = waves[rows[..., None], (places[..., None] + _AROUND) % PARTS] @ _EACH_PART
    tops = waves[rows, np.column_stack((waves.argmin(axis=1), waves.argmax(axis=1)))]
    amplitude = (crests[:, 1:] - crests[:, :1]) / 2
    above = (tops - crests) * _OUTWARDS
    raised = amplitude * (1 / _CREST_GAIN - 1)
    pointed = above - raised > _SHARP * tolerance_n + 4 * noise[:, None]
    rise = np.where(pointed, (1 + _POINT) * above, np.minimum(raised, above + _SINE_LOSS * amplitude))
    return crests + rise * _OUTWARDS, broad[rows, places]


@dataclass(frozen=True)
class _Groups:
    """For each of some cycles, the positions of the cycles that it is judged with, itself included."""

    members: NDArray[np.intp]

    def mean(self, values: Floats, weights: Floats) -> Floats:
        """Of a row per cycle. The members of a group follow each other, so running sums do."""
        sums = np.zeros((len(values) + 1, values.shape[1]))
        np.multiply(values, weights[:, None], out=sums[1:])
        np.add.accumulate(sums, out=sums)
        means: Floats = sums[self.members[:, -1] + 1] - sums[self.members[:, 0]]
        means /= np.maximum(self.count(weights), 1)[:, None]
        return means

    def count(self, weights: Floats) -> Floats:
        sums = np.concatenate(([0.0], np.add.accumulate(weights)))
        return sums[self.members[:, -1] + 1] - sums[self.members[:, 0]]


def with_neighbours(cycles: Measured, first: int, tolerance_n: float) -> Floats:
    """Valley and peak of the cycles from `first` on. Those before them are there as neighbours only.

    Cycles that differ no more than their noise explains get the extremes of their mean wave. One that stands apart
    keeps its own, and is marked as no neighbour for others. The noise is read from how the shapes differ, so
    cycles of unequal height cannot pass for noise.
    """
    judged = cycles[first:]
    if judged["alone"].all() or len(cycles) < 3:
        return judged["own"]
    size = min(NEIGHBOURS, len(cycles))
    starts = np.maximum(np.arange(first, len(cycles)) - size + 1, 0)
    groups = _Groups(starts[:, None] + np.arange(size))
    error_n = np.maximum(_broad_error_n(cycles, groups), _LEAST_ERROR * tolerance_n)

    broad = cycles["broad"]
    middle = np.sort(broad.T[:, groups.members], axis=2)[:, :, size // 2].T
    misfit = ((broad[first:] - middle) / (_APART * error_n[:, None])) ** 2
    apart = misfit.sum(axis=1) > 1
    cycles["usable"][first:] &= ~apart | judged["alone"]

    weights = cycles["usable"].astype(float)
    count = groups.count(weights)
    means = groups.mean(
        np.column_stack(
            (broad, broad**2, np.where(cycles["usable"][:, None], cycles["readings"], 0), cycles["wave"])
        ),
        weights,
    )
    variance = (means[:, 2:4] - means[:, :2] ** 2).mean(axis=1)
    alike = (variance <= (_SCATTERED * error_n) ** 2) & (count >= 2)
    waves = _on_grid(means[:, 6:])
    noise = np.maximum(error_n * np.sqrt(_BROAD / np.maximum(count, 1)), _roughness(waves))
    pooled = np.clip(_extremes(waves, noise, tolerance_n)[0], means[:, 4:5], means[:, 5:6])
    differs = apart[:, None] & (misfit > 0.5)  # the valley, the peak or both
    return np.where((alike & ~judged["alone"])[:, None] & ~differs, pooled, judged["own"])


def _broad_error_n(cycles: Measured, groups: _Groups) -> Floats:
    """The standard error of one cycle's broad extreme, in each group.

    A wave that changes its shape adds to the scatter of shapes, or to the steps between them, but seldom to both.
    """
    shape, regular = cycles["shape"], cycles["regular"]
    weights, pairs, steps = regular.astype(float), np.zeros(len(cycles)), np.zeros((len(cycles), 1))
    pairs[1:], steps[1:, 0] = regular[1:] & regular[:-1], ((shape[1:] - shape[:-1]) ** 2).mean(axis=1) / 2
    count = np.maximum(groups.count(weights), 2)
    means = groups.mean(np.column_stack((cycles["noise"], (shape**2).mean(axis=1), shape)), weights)
    scatter = (means[:, 1] - (means[:, 2:] ** 2).mean(axis=1)) * count / (count - 1)
    variance = np.minimum(scatter, _STEPS_VARY * groups.mean(steps, pairs)[:, 0])
    colour = np.minimum(np.sqrt(np.maximum(variance, 0)) / np.maximum(means[:, 0], 1 / _GRID), _MOST_COLOUR)
    errors: Floats = means[:, 0] * colour * np.maximum(colour / _WHITE, 1) / np.sqrt(_BROAD)
    return errors
