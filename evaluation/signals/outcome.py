"""Decides from a whole record what became of its specimen: it broke, slid out, did not fail, or that is unknown.

A specimen has failed when it loses its load although the grips do not come together. When a machine lets go, they
do. docs/signals.md gives the rules.
"""

import numpy as np

from evaluation.findings import Finding
from evaluation.signals.curve import Curve, read_curve
from evaluation.signals.ending import Ending
from evaluation.signals.fall import GONE, SUDDEN_S, Fall, last_of
from evaluation.signals.fate import Evidence, Fate, Outcome, Reason
from evaluation.signals.highest import Highest, carried_until, highest_force, unseen_rise_n
from evaluation.signals.noise import moving_mean
from evaluation.signals.samples import Floats, Samples

__all__ = ["Evidence", "Fate", "Outcome", "Reason", "decide_outcome"]

_TAIL_READINGS = 1 << 14  # of a cyclic record, on either side of its last load
_MOST_REBOUND = 1.5  # times the load: a broken specimen rings no further than this to the other side
_NO_EVIDENCE = Evidence()


def decide_outcome(
    samples: Samples,
    evidence: Evidence = _NO_EVIDENCE,
    *,
    least_n: float = 0.0,
    cyclic_n: float | None = None,
) -> Fate:
    """A force up to `least_n` is no load. For a cyclic record, `cyclic_n` is its programme's highest level."""
    curve = read_curve(samples) if cyclic_n is None else _tail(samples, GONE * cyclic_n)
    if len(curve) < 2:
        return Fate(Reason.NO_LOAD)
    if cyclic_n is None and _is_negative(curve.force_n):
        return Fate(Reason.NEGATIVE)
    if curve.force_n.max() <= least_n:
        return Fate(Reason.NO_LOAD)
    start, top = (0, highest_force(curve)) if cyclic_n is None else _last_loading(curve, GONE * cyclic_n)
    if top.force_n <= least_n:
        return Fate(Reason.NO_LOAD)
    fall = Fall(curve, start, top, cyclic=cyclic_n is not None)
    ending = Ending(fall, evidence)
    reason = _weighed(ending.reason(), evidence)
    return Fate(
        reason,
        top.force_n + (unseen_rise_n(curve, top, evidence.force_lag_s) if reason is Reason.SNAPPED else 0.0),
        int(curve.rows[top.point]),
        top.clipped or top.gap,
        int(curve.rows[fall.lost_at]) if reason.failed else None,
        int(curve.rows[ending.farthest_loaded()]),
        _notes(curve, top),
        curve.glitches,
    )


def _weighed(reason: Reason, evidence: Evidence) -> Reason:
    if reason.failed:
        return Reason.CONTRADICTED if evidence.still_loaded and not evidence.confirmed else reason
    if evidence.confirmed:
        return Reason.CONFIRMED
    return Reason.CONTRADICTED if evidence.break_seen and reason.outcome == Outcome.NOT_FAILED else reason


def _notes(curve: Curve, top: Highest) -> tuple[Finding, ...]:
    passed_over = max(
        [*curve.glitches_n, *curve.force_n[carried_until(curve.force_n) :].tolist()], default=0.0
    )
    notes = []
    if passed_over > top.force_n:
        notes.append(Finding("a reading of {force:.0f} N was passed over as a glitch", force=passed_over))
    if top.clipped:
        text = Finding(
            "the force is clipped at {force:.0f} N, so it carried at least that", force=top.force_n
        )
        notes.append(text)
    if top.gap:
        notes.append(Finding("force readings are missing at the peak"))
    return tuple(notes)


def _is_negative(force: Floats) -> bool:
    """The loading comes first. What follows a break may ring to the other side, or be pressed together."""
    largest_n = float(np.abs(force).max())
    return bool(
        force[(np.abs(force) >= largest_n / 2).argmax()] < 0 and -force.min() >= force.max() / _MOST_REBOUND
    )


def _tail(samples: Samples, loaded_n: float) -> Curve:
    """The stretch around the last load. Bad readings long after it are looked past."""
    stop = len(samples)
    while (last := samples.last(lambda force: force >= loaded_n, 0, stop)) is not None:
        curve = read_curve(samples, max(last - _TAIL_READINGS, 0), last + _TAIL_READINGS, cyclic=True)
        if (curve.force_n >= loaded_n).any():
            return curve
        stop = max(last - _TAIL_READINGS, 0)
    return read_curve(samples, cyclic=True)


def _last_loading(curve: Curve, loaded_n: float) -> tuple[int, Highest]:
    """Where the last rise of a cyclic record starts, and its top. Averaging takes out the ringing of a break."""
    width = max(curve.readings_in(SUDDEN_S), 3)
    level = moving_mean(curve.force_n, width)
    last = last_of(level >= loaded_n)
    gate_n = loaded_n + curve.noise.margin(6)
    backwards = level[last::-1]
    turned = np.maximum.accumulate(backwards) - backwards > gate_n
    first = last - (int(turned.argmax()) if turned.any() else last)
    near = curve.force_n[first : last + width]
    point = first + last_of(near >= near.max() - curve.noise.margin(2))
    before = curve.force_n[point::-1]
    rose = before - np.minimum.accumulate(before) > gate_n
    start = point - int(before[: int(rose.argmax()) if rose.any() else None].argmin())
    return start, Highest(float(curve.force_n[point]), point, clipped=False, gap=False)
