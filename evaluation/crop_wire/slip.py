"""Slip during a first loading: displacement from the preload to a force, less the elastic part."""

import math

import numpy as np

from evaluation.crop_wire.results import Slip
from evaluation.signals.samples import Channel, Samples, value_at
from evaluation.signals.spikes import first_arrival

_FIT_FROM, _FIT_TO = 0.6, 0.9
_MOST_FIT_POINTS = 50_000
_KNOWN_OVER_FIT = 1.15  # loading cannot be stiffer than elastic: above this, the stated compliance is wrong


def loading_slips(
    samples: Samples, preload_n: float, limit_n: float, peak: int, known_mm_per_n: float | None
) -> tuple[Slip | None, ...]:
    """Slip per transducer up to the first arrival at `limit_n`, or up to sample `peak` if it never arrives.

    A stated compliance covers the whole load train, so it holds for a lone transducer only.
    """
    arrival = first_arrival(samples, limit_n, peak + 1)
    end = peak if arrival is None else arrival
    end_n = value_at(samples.force_n, peak) if arrival is None else limit_n
    start = first_arrival(samples, preload_n, end)
    if start is None:
        return (None,) * len(samples.displacements_mm)
    known = known_mm_per_n if len(samples.displacements_mm) == 1 else None

    def slip(displacement: Channel) -> Slip | None:
        first = _arrival(samples, displacement, start, preload_n)
        last = _arrival(samples, displacement, end, end_n)
        fitted = _fitted_compliance(samples, displacement, end, end_n)
        if not all(map(math.isfinite, first + last)) or last[1] <= first[1]:
            return None  # a transducer that stood still or ran backwards measured nothing
        if known is not None and (fitted is None or known <= _KNOWN_OVER_FIT * fitted):
            return Slip(*first, *last, known, "known", arrival is not None)
        return None if fitted is None else Slip(*first, *last, max(fitted, 0), "fit", arrival is not None)

    return tuple(map(slip, samples.displacements_mm))


def _arrival(samples: Samples, displacement: Channel, index: int, level_n: float) -> tuple[float, float]:
    """Force and displacement where the force crosses a level, between a sample and the one before it."""
    force, travel = value_at(samples.force_n, index), value_at(displacement, index)
    if index > 0:
        earlier_force, earlier_travel = (
            value_at(samples.force_n, index - 1),
            value_at(displacement, index - 1),
        )
        if earlier_force < level_n <= force and math.isfinite(earlier_travel):
            share = (level_n - earlier_force) / (force - earlier_force)
            return level_n, earlier_travel + share * (travel - earlier_travel)
    return force, travel


def _fitted_compliance(samples: Samples, displacement: Channel, end: int, end_n: float) -> float | None:
    """The slope of a straight line through the first loading from 60 % to 90 % of the end force."""
    first = first_arrival(samples, _FIT_FROM * end_n, end + 1)
    stop = first_arrival(samples, _FIT_TO * end_n, end + 1)
    if first is None or stop is None or stop <= first:
        return None
    span = slice(first, stop, 1 + (stop - first) // _MOST_FIT_POINTS)
    force, travel = samples.force_n[span].astype(float), displacement[span].astype(float)
    usable = np.isfinite(travel) & (force >= _FIT_FROM * end_n) & (force <= _FIT_TO * end_n)
    if usable.sum() < 2 or np.ptp(force[usable]) == 0:
        return None
    return float(np.polyfit(force[usable], travel[usable], 1)[0])
