"""The true valley and peak of cycles, estimated through noise and hum, whatever the shape of the wave.

A cycle is handled as a wave: the mean force in each of `PARTS` equal parts of its period.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.noise import noise_of
from evaluation.signals.samples import Floats

PARTS = 32
_CREST = 4  # parts that are averaged for an extreme's height
BROAD = 8  # and for its place
GRID = 4096.0  # steps to the newton
_SINE_LOSS = 0.004  # of the amplitude: what the highest part of a sine falls short of its peak
_SHARP = 0.6  # of the tolerance: a part this far above the crest's mean is no hum, but a pointed wave
_POINT = 0.6  # a triangle's point lies this share of that distance above its highest part
_READING_STANDS = 0.01  # of the amplitude: an extreme reading this near the estimate has no noise to lose
_SURE = 4.0  # times its rms, noise seldom gets
_QUIET = 0.1  # of the tolerance: with less noise than this in a part, a cycle needs no neighbours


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


_BROAD_MEANS, _CREST_MEANS = _circular_means(BROAD), _circular_means(_CREST)
_SHAPE = _shape_directions()
_BENDS = np.diff(np.eye(PARTS), 4) / np.sqrt(70 * 2 / np.pi)  # their mean size is the rms of white noise
_EACH_BEND = np.full(_BENDS.shape[1], 1 / _BENDS.shape[1])
_CREST_GAIN = float(np.sinc(_CREST / PARTS))
_EDGES = np.array(
    [np.ones(PARTS + 1), np.arange(PARTS + 1) / PARTS]
)  # of the parts, from a start and a period
_OUTWARDS = np.array([[-1.0], [1.0]])  # for a row of valleys and a row of peaks

MEASURED = np.dtype(
    [
        ("step", "i4"),
        ("year", "i4"),
        ("number", "i8"),  # within its segment, from 0
        ("first_sample", "i8"),
        ("end_sample", "i8"),
        ("wave", "f8", PARTS),
        ("readings", "f8", 2),  # the lowest and the highest
        ("own", "f8", 2),  # valley and peak from this cycle alone
        ("broad", "f8", 2),  # the same with less noise, good only for comparing cycles of one shape
        ("shape", "f8", _SHAPE.shape[1]),
        ("noise", "f8"),  # rms in one part
        ("alone", "?"),  # its own estimate stands
        ("resolved", "?"),  # enough valid readings for a wave
        ("regular", "?"),  # a whole period of valid readings
        ("usable", "?"),  # as a neighbour
    ],
    align=True,  # or numpy copies each column before it works on it
)
Measured = NDArray[np.void]


def joined(tables: Sequence[Measured]) -> Measured:
    """As plain bytes, since numpy takes long to compare the columns of tables."""
    rows = [table.view(np.uint8) for table in tables]
    return np.concatenate([np.empty(0, np.uint8), *rows]).view(MEASURED)


def waves_of(force_n: Floats, firsts: Floats, periods: Floats) -> Floats:
    """A row per cycle. Where the last period runs past the end of the samples, they are mirrored there."""
    sums = np.concatenate(([0.0], force_n.astype(np.float32, copy=False)))
    np.add.accumulate(sums, out=sums)
    edges = np.column_stack((firsts, periods)) @ _EDGES

    def sum_to(places: Floats) -> Floats:
        whole = places.astype(np.intp)
        before, totals = sums.take(whole, mode="clip"), sums[1:].take(whole, mode="clip")
        totals -= before
        totals *= places - whole
        totals += before
        return totals

    totals = sum_to(edges)
    past = edges[-1] > len(force_n)
    if past.any():
        totals[-1, past] = 2 * sums[-1] - sum_to(2 * len(force_n) - edges[-1, past])
    means = totals[:, 1:] - totals[:, :-1]
    means *= (PARTS / periods)[:, None]
    return on_grid(means)


def on_grid(forces_n: Floats) -> Floats:
    """Sums of such forces are exact, so no result depends on how the record was cut into pieces."""
    steps = forces_n * GRID
    np.rint(steps, out=steps)
    steps *= 1 / GRID
    return steps


def measure(cycles: Measured, tolerance_n: float) -> None:
    """Fills in what follows from each cycle's own wave and readings."""
    waves, readings = np.ascontiguousarray(cycles["wave"]), cycles["readings"].T.copy()
    noise = roughness(waves)
    own, broad = extremes_of(waves, noise, tolerance_n)
    near_n = _READING_STANDS * (own[1] - own[0]) / 2
    stands = ((readings - own) * _OUTWARDS <= near_n) | ~cycles["resolved"]
    cycles["own"], cycles["broad"] = np.where(stands, readings, own).T, broad.T
    cycles["shape"], cycles["noise"], cycles["usable"] = waves @ _SHAPE, noise, cycles["regular"]
    cycles["alone"] = (noise <= _QUIET * tolerance_n) | ~cycles["resolved"]


def roughness(waves: Floats) -> Floats:
    """The rms of what differs from one part to the next: noise, and hum that the parts did not average out."""
    return np.abs(waves @ _BENDS) @ _EACH_BEND  # type: ignore[no-any-return]


def sweep_extremes(force_n: Floats) -> tuple[float, float]:
    """The lowest and highest force of a half sine.

    The extreme readings are moved towards the extreme parts, by no more than noise can have added to them.
    """
    force_n = force_n.astype(float)
    width = max(len(force_n) // (2 * PARTS), 1)
    noise = noise_of(force_n, width // 4)
    sums = np.concatenate(([0.0], np.cumsum(force_n)))
    parts = (sums[width:] - sums[:-width]) / width
    low_n = min(parts.min(), force_n.min() + noise.margin(_SURE))
    high_n = max(parts.max(), force_n.max() - noise.margin(_SURE))
    return low_n, high_n


def standard_error_n(cycles: Measured) -> Floats:
    """Of the valley or peak of each cycle alone."""
    return cycles["noise"] / np.sqrt(_CREST)  # type: ignore[no-any-return]


def extremes_of(waves: Floats, noise: Floats, tolerance_n: float) -> tuple[Floats, Floats]:
    """A row of valleys and a row of peaks; and the same from a quarter of the period.

    The mean over an eighth of the period is raised by what averaging takes from a sine, but not beyond the highest
    part: a flattened wave gains nothing. A pointed one is followed up to its point.
    """
    broad = waves @ _BROAD_MEANS
    places = _extreme_parts(broad)
    crests = (waves @ _CREST_MEANS).take(places)
    amplitude = (crests[1] - crests[0]) / 2
    above = (waves.take(_extreme_parts(waves)) - crests) * _OUTWARDS
    raised = amplitude * (1 / _CREST_GAIN - 1)
    pointed = above - raised > _SHARP * tolerance_n + _SURE * noise
    rise = np.where(pointed, (1 + _POINT) * above, np.minimum(raised, above + _SINE_LOSS * amplitude))
    return crests + rise * _OUTWARDS, broad.take(places)


def _extreme_parts(waves: Floats) -> NDArray[np.intp]:
    """The lowest and the highest part of each, counted on through all the waves."""
    return np.array([waves.argmin(axis=1), waves.argmax(axis=1)]) + np.arange(0, waves.size, PARTS)
