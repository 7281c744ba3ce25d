"""Whether a transducer followed the specimen through a pull. One that did not can hide any amount of slip."""

import math
from dataclasses import dataclass

import numpy as np

from evaluation.crop_wire.loading import Loading, Precision, Stretches
from evaluation.findings import Finding
from evaluation.signals.samples import Floats

# What 25 mm of crop wire stretches. No transducer spans less, so a stiffer reading is not the specimen's.
_LEAST_MM_PER_N = 1.5e-5
_UNSEEN_MM = 0.005  # an error that the readings need not show, such as a probe's friction
_WANDER = 6.0  # times its noise: a real transducer also wanders too slowly for that to show
_STEP_BACK_MM = 0.25  # real transducers jitter by a tenth of a millimetre
_COARSEST_STEP_MM = 1.0
_LOOK_AHEAD = 1.2  # a transducer that stops just before the limit shows it only in the readings after it
_SURE_RISE = 1.25  # over this much more force, any specimen stretches visibly
_FROZEN_READINGS, _FROZEN_RISE_N = 5, 100.0
_MISSED_MM = 1.0  # the least travel that counts as missed, in a spell of standing still
_MOST_HOLDS = 2  # this many bands of a spell may be slow because the frame stood still
_SLOW_BAND = 4.0  # a band of force that takes this many times longer than the quick ones holds slip
_QUICK_SHARE = 0.2  # of the bands: so many at least are elastic in any pull that can pass
_SAME_SPEED = 1.25  # speeds within this factor are those of a frame that holds its speed
_FELL_BACK_N = 100.0
_BRIEF = 3  # a knock is over this many times sooner than the true arrival follows
_LEAP_PACE = 3.0  # a specimen that is loaded again is no softer than it was, so it is not this much slower


@dataclass(frozen=True)
class Fault:
    """What went wrong with the readings, and from which force on."""

    force_n: float
    text: Finding


def fault_of(loading: Loading, start: float, end: float, least_mm_per_n: float) -> Fault | None:
    """Why its readings between two positions cannot be trusted. `least_mm_per_n` is the known compliance."""
    (start_n, start_mm), (end_n, end_mm) = loading.at(start), loading.at(end)
    if end_mm < start_mm - _STEP_BACK_MM:
        return Fault(start_n, Finding("the displacement falls while the force rises"))
    ahead = loading.arrival(_LOOK_AHEAD * end_n)
    stop = 1 + (loading.peak if ahead is None else math.ceil(ahead))
    stretches = loading.stretches(stop)
    if (force_n := _stepped_back_at(loading, stretches, end)) is not None:
        return Fault(force_n, Finding("the transducer stepped back at {force:.0f} N", force=force_n))
    bands = np.flatnonzero((stretches.force_n >= start_n) & (stretches.first <= end)).tolist()
    stops = [
        _frozen_at(loading, start_n, end, stop, max(_LEAST_MM_PER_N, least_mm_per_n / 2)),
        _too_stiff_at(stretches, bands, loading.travel_precision.noise),
        _stalled_at(loading, stretches, bands),
        end_n if _still_after(loading, end) else None,
        start_n if loading.travel_precision.step > _COARSEST_STEP_MM else None,
    ]
    if found := [force_n for force_n in stops if force_n is not None]:
        force_n = round(min(found), -1)
        return Fault(
            force_n, Finding("the transducer stuck or reached its end at about {force:.0f} N", force=force_n)
        )
    return None


def _stepped_back_at(loading: Loading, stretches: Stretches, end: float) -> float | None:
    """Travel comes back only as far as a fall in force explains. Near slack it may come back freely."""
    upto = slice(math.ceil(end) + 1)
    force_n, travel_mm, highest_n = loading.force_n[upto], loading.travel_mm[upto], loading.highest_n[upto]
    long = stretches.rise_n >= np.ptp(stretches.force_n) / 2
    compliance = float(np.min(stretches.most_compliance(0.0), where=long, initial=np.inf))
    explained_mm = 2 * max(compliance, 0.0) * (highest_n - force_n) if math.isfinite(compliance) else 0.0
    back_mm = np.maximum.accumulate(travel_mm) - travel_mm - explained_mm
    stepped = (back_mm > _STEP_BACK_MM + 2 * loading.travel_precision.error) & (force_n > highest_n / 2)
    return float(force_n[stepped.argmax()]) if stepped.any() else None


def _frozen_at(
    loading: Loading, start_n: float, end: float, stop: int, least_mm_per_n: float
) -> float | None:
    """The very same reading, over a rise in force that is worth more than one step of the transducer."""
    first = np.flatnonzero(np.diff(loading.travel_mm[:stop], prepend=np.inf))
    last = np.append(first[1:], stop) - 1
    from_n = np.maximum(loading.highest_n[first], 0.0)
    least_n = _FROZEN_RISE_N + loading.force_precision.error_of_difference
    least_n += loading.travel_precision.step / least_mm_per_n
    frozen = (loading.highest_n[last] - from_n > least_n) & (last - first + 1 >= _FROZEN_READINGS)
    frozen &= (first <= end) & (loading.highest_n[last] > start_n)
    return float(from_n[frozen.argmax()]) if frozen.any() else None


def _too_stiff_at(stretches: Stretches, bands: list[int], noise_mm: float) -> float | None:
    long = stretches.rise_n >= _FROZEN_RISE_N
    stiff = long & (stretches.most_compliance(_UNSEEN_MM + _WANDER * noise_mm) < _LEAST_MM_PER_N)
    return next((float(stretches.force_n[band]) for band in bands if stiff[band].any()), None)


def _stalled_at(loading: Loading, stretches: Stretches, bands: list[int]) -> float | None:
    """A spell without travel in which the force rose, between spells at speed: the frame was moving.

    Under a steady rise in force, a specimen that stops slipping for a while looks the same. So either the force
    must have crept, or the speed must be the same on both sides.
    """
    if not bands:
        return None
    moving = np.triu(np.abs(stretches.moved_mm) > stretches.moved_error_mm + _UNSEEN_MM)
    moves_from = np.where(moving.any(axis=1), moving.argmax(axis=1), len(moving))
    quick = np.sort(stretches.readings_per_n)[int(_QUICK_SHARE * len(moving))]
    for band in range(bands[-1] + 1):  # a spell may begin below the preload
        spell = slice(band, int(moves_from[band]))
        readings = int(np.sort(stretches.count[spell])[:-_MOST_HOLDS].sum())
        if not readings or spell.stop <= bands[0]:
            continue
        first = int(stretches.first[band])
        stop = first + int(stretches.count[spell].sum())
        offset_mm = loading.travel_mm - stretches.travel_mm[band]
        error_mm = loading.travel_precision.error + _UNSEEN_MM
        before = _speed(offset_mm[:first][::-1], error_mm, readings) if band > bands[0] else math.inf
        if math.isinf(before) and _moves(loading.travel_mm[first:stop]):
            continue  # many machines begin slowly, and their transducer jitters less then
        slower, faster = sorted((before, _speed(offset_mm[stop:], error_mm, readings)))
        crept = (stretches.readings_per_n[spell] >= _SLOW_BAND * quick).sum() > _MOST_HOLDS
        if readings * slower >= _MISSED_MM and (crept or faster < _SAME_SPEED * slower):
            return float(stretches.force_n[band])
    return None


def _speed(offset_mm: Floats, error_mm: float, readings: int) -> float:
    """In millimetres a reading, from where they leave zero. Infinite where there are none to tell."""
    away_mm = offset_mm[np.logical_or.accumulate(np.abs(offset_mm) > error_mm)][:readings]
    return float(np.ptp(away_mm)) / (len(away_mm) - 1) if len(away_mm) > 1 else math.inf


def _moves(travel_mm: Floats) -> bool:
    """Whether the middle half of some readings shows travel, by their own precision."""
    quarter = len(travel_mm) // 4
    middle_mm = travel_mm[quarter : len(travel_mm) - quarter]
    return bool(middle_mm[-1] - middle_mm[0] > Precision.of(middle_mm).error_of_difference + _UNSEEN_MM)


def _still_after(loading: Loading, end: float) -> bool:
    """Whether it never showed that it was alive, from the last band before `end` to the highest force."""
    if loading.highest_n[-1] < _SURE_RISE * loading.at(end)[0]:
        return False
    stretches = loading.stretches(loading.peak + 1)
    band = np.flatnonzero(stretches.first <= end)[-1]
    return not (stretches.moved_mm[band, band:] > stretches.moved_error_mm[band, band:]).any()


def leap_to(loading: Loading, limit_n: float) -> Fault | None:
    """A first arrival at the limit that is brief, and comes and goes far more quickly than the last one comes.

    That was a knock or a burst of bad readings, and the slip went on after it.
    """
    force_n = loading.force_n
    low_n = limit_n - _FELL_BACK_N - loading.force_precision.error_of_difference
    outside = np.flatnonzero((force_n >= limit_n) | (force_n < low_n))
    turns = np.flatnonzero(np.diff(force_n[outside] >= limit_n))
    passages = [slice(outside[turn], outside[turn + 1] + 1) for turn in turns.tolist()]
    if len(passages) < 3:
        return None
    up, down, last_up = passages[0], passages[1], passages[::2][-1]
    pace_n = min(np.diff(force_n[up]).mean(), -np.diff(force_n[down]).mean())
    brief = _BRIEF * (down.start - up.start) < last_up.start - down.start
    if not brief or pace_n <= _LEAP_PACE * np.diff(force_n[last_up]).max():
        return None
    from_n = float(force_n[up.start])
    text = Finding("the force leapt from {force:.0f} N to the limit and fell back", force=from_n)
    return Fault(from_n, text)
