"""One static pull: what became of the specimen, at what load, and how far it had slipped."""

import numpy as np

from evaluation.crop_wire.compliance import Geometry
from evaluation.crop_wire.plausibility import in_kilonewtons
from evaluation.crop_wire.results import Criteria, Pull
from evaluation.crop_wire.slip import Course, Slip, slips_of
from evaluation.findings import Finding
from evaluation.signals.outcome import Evidence, Fate, Reason, decide_outcome
from evaluation.signals.samples import Samples, value_at

_FINGERPRINT_READINGS = 32
_NEAR_PEAK = 256  # the highest raw reading lies within this many of the estimated peak


def evaluate_pull(
    samples: Samples, criteria: Criteria, evidence: Evidence | None = None, geometry: Geometry | None = None
) -> Pull:
    """A pull has a failure load only if its record shows that it failed, or an operator confirms it."""
    fate = decide_outcome(samples, evidence or Evidence(), least_n=criteria.preload_n)
    peak, highest_n = fate.highest_sample, fate.highest_n
    if peak is None or highest_n is None:
        return Pull(
            fate,
            (None,) * len(samples.displacements_mm),
            _notes(fate, ()),
            no_load=_why_no_load(samples, fate, criteria),
        )
    course = Course(
        highest_n,
        peak,
        fate.last_loaded_sample or peak,
        fate.failed,
        fate.outcome == "broke",
        fate.at_least,
        fate.glitches,
    )
    slips = slips_of(samples, criteria.preload_n, criteria.limit_n, course, geometry or Geometry())
    return Pull(fate, slips, _notes(fate, slips), _fingerprint(samples, peak))


def _why_no_load(samples: Samples, fate: Fate, criteria: Criteria) -> Finding:
    if fate.reason is Reason.NEGATIVE:
        return Finding("its force is negative: import it again with the sign flipped, and exclude this one")
    highest_n = 0.0 if (peak := samples.peak()) is None else value_at(samples.force_n, peak)
    if criteria.preload_n < 1000 * highest_n < criteria.impossible_n:
        return in_kilonewtons(highest_n)
    return Finding(
        "its force never rose above the preload: check the load cell, and exclude it with a reason"
    )


def _notes(fate: Fate, slips: tuple[Slip | None, ...]) -> tuple[Finding, ...]:
    notes = [*[fate.why] * (fate.reason is not Reason.SNAPPED), *fate.notes]
    if any(slip and slip.bounded and not slip.reached_limit for slip in slips):
        notes.append(Finding("it never reached the limit, so its slip runs to its farthest loaded travel"))
    if any(slip and slip.compliance.contradicts == "frame" for slip in slips):
        notes.append(
            Finding("the curve is stiffer than the frame's stated compliance allows, so that was not used")
        )
    return tuple(notes)


def _fingerprint(samples: Samples, peak: int) -> tuple[float, ...]:
    """The readings that lead up to the highest one. They stay the same when a copy is trimmed or renamed."""
    found = samples.peak(max(peak - _NEAR_PEAK, 0), peak + _NEAR_PEAK)
    top = peak if found is None else found
    return tuple(np.nan_to_num(samples.force_n[max(top - _FINGERPRINT_READINGS, 0) : top + 1]).tolist())
