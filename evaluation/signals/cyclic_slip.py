"""Cyclic slip: how the displacement at the base force grows after the first arrival there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evaluation.signals.samples import Floats, Samples
from evaluation.signals.spikes import first_arrival

_NEAR_BASE = 0.02  # a visit to the base force is a stretch of samples less than this share below it
_AT_BASE_N = 5.0
_LONGEST_VISIT = 4096
_READINGS = 5


@dataclass(frozen=True)
class CyclicSlip:
    """`by_year_mm` has a row per year and a column per transducer; NaN where the reading was invalid."""

    first_arrival: int
    by_year_mm: Floats


def cyclic_slip(samples: Samples, base_n: float, year_ends: Sequence[int]) -> CyclicSlip | None:
    """Compare the last visit to the base force in each year with the very first. None if there was none."""
    samples = replace(samples, chunk=min(samples.chunk, _LONGEST_VISIT))  # what is sought lies close by
    threshold = base_n * (1 - _NEAR_BASE)
    first = first_arrival(samples, threshold)
    if first is None or not samples.displacements_mm:
        return None
    arrival, origin = _visit(samples, base_n, slice(first, first + _LONGEST_VISIT), 1)
    rows, start = [], first
    for end in year_ends:
        last = samples.last(lambda force: force >= threshold, start, end)
        if last is None:
            rows.append(np.full_like(origin, math.nan))
        else:
            span = slice(max(0, last + 1 - _LONGEST_VISIT), last + 1)
            rows.append(_visit(samples, base_n, span, -1)[1] - origin)
        start = max(start, end)
    return CyclicSlip(first + arrival, np.array(rows).reshape(len(rows), len(origin)))


def _visit(samples: Samples, base_n: float, span: slice, direction: int) -> tuple[int, Floats]:
    """Walk into a visit from one end: how far in it is at the base force, and the displacements there."""
    force = samples.force_n[span][::direction]
    left = np.flatnonzero(~(force >= base_n * (1 - _NEAR_BASE)))
    distance = np.abs(force[: left[0] if len(left) else None] - base_n)
    chosen = np.flatnonzero(distance <= distance.min() + _AT_BASE_N)[:_READINGS]
    travels = [np.median(channel[span][::direction][chosen]) for channel in samples.displacements_mm]
    return int(chosen[0]), np.array(travels, dtype=float)
