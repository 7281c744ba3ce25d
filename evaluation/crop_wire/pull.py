"""One static pull: did it break, at what load, and how far had it slipped?"""

import math
from typing import Literal

import numpy as np

from evaluation.crop_wire.results import Criteria, Pull
from evaluation.crop_wire.slip import loading_slips
from evaluation.findings import Finding
from evaluation.signals.samples import Channel, Samples, value_at
from evaluation.signals.spikes import first_arrival, true_peak

# What is known besides the curve: nothing; the rig saw the force fall while it was still pulling;
# the operator says that it broke where the record ends; or the pull was ended before its time.
Ending = Literal["unknown", "break seen", "confirmed", "stopped"]

_BROKEN_BELOW = 0.5
_FALLING_BELOW = 0.7  # many machines end the record once the force has fallen by 40 %
_SUDDEN_SAMPLES = 3
_SPRING_BACK_MM = 0.05
_SLOW_SAMPLES = 10
_PEAK_MISSING = Finding("force readings are missing at the peak")
_NO_BREAK = Finding("the curve shows no break")
_UNLOADED = Finding("the curve shows unloading, not a break")


def evaluate_pull(
    samples: Samples, criteria: Criteria, ending: Ending = "unknown", known_mm_per_n: float | None = None
) -> Pull:
    """A pull has a failure load only if it is known to have broken at a peak that was measured."""
    peak, spikes = true_peak(samples)
    notes = [
        Finding(
            "a lone reading of {force:.0f} N was passed over as a spike",
            force=value_at(samples.force_n, spike),
        )
        for spike in spikes
    ]
    if peak is None or value_at(samples.force_n, peak) <= criteria.preload_n:
        note = Finding("the tensile force never rose above the preload")
        return Pull(None, None, None, (None,) * len(samples.displacements_mm), (note,))
    peak_n = value_at(samples.force_n, peak)
    doubt = _doubt(samples, peak, ending)
    if doubt:
        notes.append(doubt)
    elif ending == "confirmed":
        notes.append(Finding("the operator confirmed that it broke at the highest recorded force"))

    slips = loading_slips(samples, criteria.preload_n, criteria.limit_n, peak, known_mm_per_n)
    pull = Pull(peak_n, peak, None if doubt else peak_n, slips)
    if slip := pull.slip:
        if not slip.reached_limit:
            notes.append(Finding("slip is taken up to {peak:.0f} N, its highest force", peak=peak_n))
        if slip.start_n > 1.5 * criteria.preload_n:
            notes.append(Finding("slip is taken from {start:.0f} N, above the preload", start=slip.start_n))
        if slip.compliance_source == "fit" and known_mm_per_n is not None and len(slips) == 1:
            notes.append(
                Finding("the curve is stiffer than its stated free length allows, so a fit was used")
            )
        limit_mm = criteria.static_slip_limit_mm
        if slip.compliance_source == "fit" and slip.slip_mm <= limit_mm < slip.slip_mm + slip.elastic_mm:
            text = Finding(
                "slip is within its limit only after deducting {elastic:.1f} mm of fitted elastic stretch",
                elastic=slip.elastic_mm,
            )
            notes.append(text)
    return Pull(peak_n, peak, pull.failure_load_n, slips, tuple(notes), doubt in (_PEAK_MISSING, _NO_BREAK))


def _doubt(samples: Samples, peak: int, ending: Ending) -> Finding | None:
    """Why the peak is no failure load, if it is none."""
    if ending == "stopped":
        return Finding("the pull was stopped before failure")
    peak_n = value_at(samples.force_n, peak)
    if np.isnan(samples.force_n[peak + 1 : peak + 3]).any() and ending != "confirmed":
        return _PEAK_MISSING
    fallen = samples.first(lambda force: force < _BROKEN_BELOW * peak_n, start=peak)
    if ending == "confirmed" or (fallen is not None and ending == "break seen"):
        return None
    left = samples.last(lambda force: force >= _FALLING_BELOW * peak_n, peak, fallen) or peak
    end = fallen or samples.last(np.isfinite) or peak
    sudden = (samples.force_n[max(peak, end - _SUDDEN_SAMPLES) : end] > 0.8 * peak_n).any()
    if fallen is None and not (sudden and end > left):
        return _NO_BREAK
    measured = [d for d in samples.displacements_mm if math.isfinite(value_at(d, end) - value_at(d, left))]
    if not measured:
        return None if sudden else _UNLOADED
    if all(_came_back(samples, displacement, peak, left, end) for displacement in measured):
        return _NO_BREAK if sudden else _UNLOADED  # a clip gauge can also snap back at a break
    return None


def _came_back(samples: Samples, displacement: Channel, peak: int, left: int, end: int) -> bool:
    """Whether the travel went back while the force fell from sample `left` to `end`.

    A stiff specimen springs back very little, so a slow fall is held against its travel on the way up.
    """
    if any(
        value_at(displacement, start) - value_at(displacement, end) > _SPRING_BACK_MM
        for start in (peak, left)
    ):
        return True
    low, high = (first_arrival(samples, value_at(samples.force_n, at), peak + 1) for at in (end, left))
    if end - left < _SLOW_SAMPLES or low is None or high is None:
        return False
    out_mm = value_at(displacement, high) - value_at(displacement, low)
    return value_at(displacement, left) - value_at(displacement, end) > 0.25 * abs(out_mm)
