"""Slip during a first loading: the travel from the preload to the limit, less the elastic part, with its bounds."""

import math
from dataclasses import dataclass

from evaluation.crop_wire.compliance import Compliance, Geometry, Source, compliance_of
from evaluation.crop_wire.loading import Loading
from evaluation.crop_wire.transducer import fault_of, leap_to
from evaluation.findings import Finding
from evaluation.signals.samples import Samples, value_at

_LATEST_START = 1.5  # times the preload: many machines begin their record a little above it
_HANDLED = 5.0  # times the preload: mounting a specimen may load it so far before the pull begins
_MISSED_SLOPE = 2.0  # the travel that such a start missed is taken as this much steeper than what follows
_SURELY_ELASTIC = 0.97  # of the least compliance: no length or modulus is known better
_FALL_MM_PER_N = 0.002  # travel that comes with a steeper fall in force is the recoil of a break
_ROUNDING_MM = 0.01
_MOST_TRAVEL_MM = 1000.0  # more than the stroke of a testing machine
_SEEN = 0.9  # of the highest force: the last readings before a break may be lost with it


@dataclass(frozen=True)
class Slip:
    """Slip at one transducer, with the two points and the elastic line that it is constructed from.

    `max_mm` is infinite where nothing bounds it. A slip with a `doubt` can fail, but cannot pass.
    """

    start_n: float
    start_mm: float
    end_n: float
    end_mm: float
    compliance: Compliance
    reached_limit: bool
    min_mm: float
    max_mm: float
    doubt: Finding | None = None

    @property
    def compliance_mm_per_n(self) -> float:
        return self.compliance.likely

    @property
    def compliance_source(self) -> Source:
        return self.compliance.source

    @property
    def elastic_mm(self) -> float:
        return self.compliance.likely * max(self.end_n - self.start_n, 0.0)

    @property
    def slip_mm(self) -> float:
        return min(max(self.end_mm - self.start_mm - self.elastic_mm, self.min_mm), self.max_mm)

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.max_mm)


@dataclass(frozen=True)
class Course:
    """How far a loading went. Its highest force is at sample `peak`, and it carried a load up to sample `last`.

    A force that is `clipped` may truly have been higher. `glitches` are samples whose force is known to be bad.
    """

    highest_n: float
    peak: int
    last: int
    failed: bool
    snapped: bool = False
    clipped: bool = False
    glitches: tuple[int, ...] = ()


def slips_of(
    samples: Samples, preload_n: float, limit_n: float, course: Course, geometry: Geometry
) -> tuple[Slip | None, ...]:
    """Per transducer; None for one without readings.

    A stated geometry is that of the whole load train. A transducer on one connection of several sees little of
    that give, and taking it off would hide slip.
    """
    if len(samples.displacements_mm) > 1:
        geometry = Geometry(one_connection=True)
    loadings = [
        Loading.of(samples, d, limit_n, course.peak, course.last, course.glitches)
        for d in samples.displacements_mm
    ]
    return tuple(
        _slip(loading, preload_n, limit_n, course, geometry) if loading else None for loading in loadings
    )


def loading_slips(
    samples: Samples, preload_n: float, limit_n: float, peak: int, known_mm_per_n: float | None
) -> tuple[Slip | None, ...]:
    """The seating in a loading that ends at sample `peak`; None where a transducer does not bound it."""
    course = Course(value_at(samples.force_n, peak), peak, peak, failed=True)
    slips = slips_of(samples, preload_n, limit_n, course, Geometry(known_mm_per_n, 0.0))
    return tuple(slip if slip and slip.bounded else None for slip in slips)


def _slip(
    loading: Loading, preload_n: float, limit_n: float, course: Course, geometry: Geometry
) -> Slip | None:
    start = loading.arrival(preload_n)
    if start is None:
        return None
    reached = bool(course.highest_n >= limit_n)
    reach_mm = loading.travel_mm + course.snapped * _FALL_MM_PER_N * loading.force_n
    farthest = loading.peak + int(reach_mm[loading.peak :].argmax())
    early_start = max(loading.surely_before(preload_n), 0)
    late_start = loading.surely_after(preload_n) or start
    early_end = end = late_end = float(farthest)
    if reached:
        arrival, after = loading.arrival(limit_n), loading.surely_after(limit_n)
        early_end, end = loading.surely_before(limit_n), loading.peak if arrival is None else arrival
        late_end = farthest if after is None else after
    elif course.clipped:  # it may have passed the limit unseen, at any time after this
        early_end = end = late_end = loading.surely_before(course.highest_n)
    rising_end = min(late_end, loading.peak)

    fault = leap_to(loading, limit_n) or fault_of(loading, start, rising_end, geometry.wire_mm_per_n or 0.0)
    if fault:
        least = geometry.least_mm_per_n
        compliance = Compliance(least, least, geometry.most_mm_per_n, "least")
    else:
        compliance = compliance_of(loading, start, rising_end, geometry)

    def between(first: float, second: float, mm_per_n: float) -> float:
        (first_n, first_mm), (second_n, second_mm) = loading.at(first), loading.at(second)
        return second_mm - first_mm - (mm_per_n * (second_n - first_n) if second_n > first_n else 0.0)

    error_mm = loading.travel_precision.error_of_difference + _ROUNDING_MM
    handled = min(loading.arrival(_HANDLED * preload_n) or math.inf, loading.peak)
    unsure_mm = loading.stale_mm(late_start) + loading.taken_back_mm(early_end)
    unsure_mm += loading.slack_mm(preload_n, late_start, handled)
    min_mm = max(between(late_start, early_end, compliance.most) - error_mm - unsure_mm, 0.0)
    max_mm = max(between(early_start, late_end, _SURELY_ELASTIC * compliance.least) + error_mm, min_mm)
    max_mm += _missed_mm(loading, preload_n) + loading.stale_mm(late_end)
    doubt = _unseen(loading, preload_n, limit_n, course) or (fault.text if fault else None)
    if fault and fault.force_n <= _LATEST_START * preload_n:
        min_mm = 0.0  # its reading at the preload may be stale, and what it made up later would count as slip
    if min_mm > _MOST_TRAVEL_MM:
        doubt = Finding(
            "a travel of {travel:,.0f} mm cannot be, so its unit is probably wrong", travel=min_mm
        )
        min_mm = 0.0
    if doubt:
        max_mm = math.inf
    elif between(start, end, 0.0) <= error_mm:
        doubt = Finding("the displacement did not grow by more than its own noise")
    elif compliance.contradicts == "wire":
        doubt = Finding("the curve is stiffer than its wire allows: check the free length and the transducer")
    return Slip(*loading.at(start), *loading.at(end), compliance, reached, min_mm, max_mm, doubt)


def _missed_mm(loading: Loading, preload_n: float) -> float:
    """The travel between the preload and a first reading that lies a little above it."""
    first_n, first_mm = loading.at(0)
    next_n, next_mm = loading.at(loading.arrival(first_n + preload_n) or loading.peak)
    slope = max(next_mm - first_mm, 0.0) / max(next_n - first_n, preload_n)
    return _MISSED_SLOPE * slope * max(first_n - preload_n, 0.0)


def _unseen(loading: Loading, preload_n: float, limit_n: float, course: Course) -> Finding | None:
    """The part of the loading that the record lacks."""
    first_n, seen_n = loading.at(0)[0], float(loading.highest_n[-1])
    if first_n > _LATEST_START * preload_n:
        return Finding("its readings begin at {force:.0f} N, so they miss the seating", force=first_n)
    if seen_n < min(limit_n, _SEEN * course.highest_n):
        return Finding("the displacement readings end at {force:.0f} N", force=seen_n)
    if course.highest_n < limit_n and course.clipped:
        return Finding("the force was not measured above {force:.0f} N", force=course.highest_n)
    if course.highest_n < limit_n and not course.failed:
        return Finding("the pull ended at {force:.0f} N, below the limit", force=course.highest_n)
    return None
