"""Cyclic slip: how the displacement at the base force grows after the first arrival there."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evaluation.signals.noise import Noise, median, moving_median, noise_of
from evaluation.signals.samples import Channel, Floats, Samples
from evaluation.signals.trace import Trace
from evaluation.signals.transducer import Soundness

_NEAR_BASE = 0.02  # a visit to the base force is a stretch of samples less than this share below it
_AT_BASE_N = 5.0
_LONGEST_VISIT = 4096
_READINGS = 5
_LOOP = 0.1  # of the elastic stretch: what hysteresis and a lagging transducer can add to a later visit
_TAUT = 0.25  # of the base force: below it, a reading may be of a slack wire or a handled transducer


@dataclass(frozen=True)
class Visit:
    """Where the force was at the base force, or as near as it got, and each transducer's reading there."""

    sample: int
    force_n: float
    travels_mm: Floats


@dataclass(frozen=True)
class CyclicSlip:
    """`by_year_mm` has a row per year and a column per transducer; NaN where the reading was invalid."""

    first_arrival: int
    by_year_mm: Floats


@dataclass(frozen=True)
class Growth:
    """The largest slip at one transducer: in all, and up to the end of each year. NaN where it had no reading.

    `least_mm` leaves out what was added during interruptions, when the transducer may have been moved, and
    what may be hysteresis.
    """

    largest_mm: float
    least_mm: float
    by_year_mm: Floats


def first_visit(samples: Samples, base_n: float) -> Visit | None:
    """The first arrival at the base force. A lone reading far above both its neighbours is a glitch, and none."""
    samples = replace(samples, chunk=min(samples.chunk, _LONGEST_VISIT))  # what is sought lies close by
    threshold, start = base_n * (1 - _NEAR_BASE), 0
    while (first := samples.first(lambda force: force >= threshold, start)) is not None:
        if not _is_glitch(samples.force_n, first):
            return _visit(samples, base_n, slice(first, min(first + _LONGEST_VISIT, len(samples))), 1)
        start = first + 1
    return None


def _is_glitch(force: Channel, index: int) -> bool:
    """Far above what comes before and soon after, by the standard of the steps that led up to it."""
    before, after = force[max(index - 12, 0) : index], force[index : index + 4]
    before = before[np.isfinite(before)]
    if len(before) < 4:
        return False
    excess_n = after[0] - max(median(before[-3:]), np.fmin.reduce(after))
    return bool(excess_n > max(0.01 * after[0], 10 * median(np.abs(np.diff(before)))))


def _visit(samples: Samples, base_n: float, span: slice, direction: int) -> Visit:
    """Walks into a visit from one end, until the force is at the base force or has passed it."""
    force = samples.force_n[span][::direction]
    left = np.flatnonzero(~(force >= base_n * (1 - _NEAR_BASE)))
    passed = np.flatnonzero(force >= base_n)
    distance = np.abs(force[: min([len(force), *left[:1], *(passed[:1] + _READINGS)])] - base_n)
    chosen = np.flatnonzero(distance <= distance.min() + _AT_BASE_N)[:_READINGS]
    readings = [channel[span][::direction][chosen] for channel in samples.displacements_mm]
    travels = [statistics.median(mm[np.isfinite(mm)]) if np.isfinite(mm).any() else np.nan for mm in readings]
    sample = span.start + chosen[0] if direction > 0 else span.stop - 1 - chosen[0]
    return Visit(int(sample), float(statistics.median(force[chosen])), np.array(travels, dtype=float))


def cyclic_slip(samples: Samples, base_n: float, year_ends: Sequence[int]) -> CyclicSlip | None:
    """A quick look for displays: the last visit to the base force in each year against the very first."""
    origin = first_visit(samples, base_n)
    if origin is None or not samples.displacements_mm:
        return None
    samples = replace(samples, chunk=min(samples.chunk, _LONGEST_VISIT))
    rows, start = [], origin.sample
    for end in year_ends:
        last = samples.last(lambda force: force >= base_n * (1 - _NEAR_BASE), start, end)
        if last is None:
            rows.append(np.full_like(origin.travels_mm, math.nan))
        else:
            span = slice(max(0, last + 1 - _LONGEST_VISIT), last + 1)
            rows.append(_visit(samples, base_n, span, -1).travels_mm - origin.travels_mm)
        start = max(start, end)
    return CyclicSlip(origin.sample, np.array(rows).reshape(len(rows), len(origin.travels_mm)))


def noise_near(channel: Channel, sample: int) -> Noise:
    """A transducer's noise, and the smallest step that it is seen to take."""
    mm = channel[max(sample - _LONGEST_VISIT, 0) : sample + _LONGEST_VISIT].astype(float)
    mm = mm[np.isfinite(mm)]
    steps = np.abs(np.diff(mm))
    held = (steps == 0).any() and steps.any()
    return Noise(noise_of(mm).rms, step=float(steps[steps > 0].min()) if held else 0.0)


def slip_growth(
    trace: Trace,
    column: int,
    base_n: float,
    origin: Visit,
    soundness: Soundness,
    year_ends: Sequence[int],
    resumes: Sequence[int],
) -> Growth:
    """`trace` starts at the origin. Travel at a lower force counts as it is: at the base force it is no less."""
    zero_mm = origin.travels_mm[column] - soundness.mm_per_n * (origin.force_n - base_n)
    at_base_mm = trace.base_mm[:, column] - soundness.mm_per_n * (trace.base_n - base_n) - zero_mm
    below = (trace.force_n >= _TAUT * base_n) & (trace.force_n <= base_n)
    visits, at_base_mm = _steadied(at_base_mm)
    lower, below_mm = _steadied(np.where(below, trace.mm[:, column] - zero_mm, np.nan))
    slips_mm = np.full(len(trace), np.nan)
    slips_mm[lower] = below_mm
    slips_mm[visits] = np.fmax(slips_mm[visits], at_base_mm)
    if np.isnan(slips_mm).all():
        return Growth(math.nan, math.nan, np.full(len(year_ends), np.nan))

    so_far_mm = np.concatenate(([0.0], np.fmax.accumulate(np.fmax(slips_mm, 0))))
    by_year_mm = so_far_mm[np.searchsorted(trace.first, year_ends)]
    by_year_mm[np.diff(np.searchsorted(trace.first[visits], year_ends), prepend=0) == 0] = np.nan

    least_mm = slips_mm.copy()
    for after in set(np.searchsorted(trace.first[visits], resumes).tolist()):
        before = max(after - 2, 0)  # the window that holds the resume has readings from both sides
        if (
            0 < after < len(visits)
            and (shift_mm := at_base_mm[after] - at_base_mm[before]) > soundness.tolerance_mm
        ):
            least_mm[visits[before] + 1 :] -= shift_mm
    least_mm -= _LOOP * soundness.mm_per_n * base_n
    return Growth(float(so_far_mm[-1]), float(np.fmax.reduce(least_mm, initial=0.0)), by_year_mm)


def _steadied(values: Floats) -> tuple[np.ndarray, Floats]:
    """The rows that have a value, and those values without lone bad readings."""
    rows = np.flatnonzero(np.isfinite(values))
    return rows, moving_median(values[rows]) if len(rows) else values[rows]
