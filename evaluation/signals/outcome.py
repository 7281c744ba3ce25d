"""Decides from a whole record what became of its specimen: it broke, slid out, did not fail, or that is unknown.

A specimen has failed when it loses its load although the grips do not come together. When a machine lets go, they
do. docs/signals.md gives the rules.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, StrEnum

import numpy as np

from evaluation.findings import Finding
from evaluation.signals.curve import Curve, Travel, read_curve
from evaluation.signals.highest import Highest, carried_until, highest_force, unseen_rise_n
from evaluation.signals.noise import median, moving_mean
from evaluation.signals.samples import Floats, Samples

# Shares of the highest force.
_HELD = 0.8  # a connection that is a fifth past its peak has failed, as in EN 12512 and ASTM E2126
_PLATEAU = 0.9
_GONE = 0.1
_FALL = 0.25  # a fall of this size is timed
_REGAINED = 0.1
_NO_GAIN, _SAG = 0.005, 0.015
_SMOOTH = 0.005  # noise is averaged down to this before levels are compared

_SUDDEN_S = 0.1  # a filter of 150 ms needs half this for the fall; no machine unloads so fast on purpose
_SUDDEN_READINGS = 0.72  # for slow loggers: 35 % is lost between two readings
_SUDDEN_PACE = 20  # without time: the fall is this many times as fast as the loading
_STEEP = 0.02  # of the loading's travel: a fall within it is a break, however slow the filter
_REST_S, _REST_READINGS = 1.0, 50  # the latter where there is no time
_LAG_S = 0.5  # by which a transducer may trail the force
_SPRANG_BACK, _STAYED = 0.15, 0.03  # of the most that the elastic stretch can be
_RUNAWAY_MM = 0.2  # more than backlash
_RECOVERY_MM = 5.0  # a clamp that slipped has gripped again within this
_SLIDE_MM, _SLIDE_TIMES = 25.0, 2.0  # longer than a soft wire's yield plateau; and times the loading's travel
_TAIL_READINGS = 1 << 14  # of a cyclic record, on either side of its last load


class Outcome(StrEnum):
    BROKE = "broke"
    SLID_OUT = "slid out"
    NOT_FAILED = "not failed"
    UNKNOWN = "unknown"


class Reason(Enum):
    """What in the record decides, with the outcome that follows from it."""

    SNAPPED = Outcome.BROKE, Finding("the force fell away at once, and the grips did not come together")
    CONFIRMED = Outcome.BROKE, Finding("the operator confirmed that it broke at the highest recorded force")
    SOFTENED = Outcome.SLID_OUT, Finding("it lost its load while the grips moved further apart")
    SLID_ON = Outcome.SLID_OUT, Finding("it slid on without taking more load")
    UNLOADED = Outcome.NOT_FAILED, Finding("the curve shows unloading, not a break")
    LOAD_LOST = Outcome.NOT_FAILED, Finding("the machine lost its load: the grips came together")
    STOPPED = Outcome.NOT_FAILED, Finding("the test was stopped before failure")
    ENDS_LOADED = Outcome.UNKNOWN, Finding("the curve shows no break")
    RECOVERING = Outcome.UNKNOWN, Finding("the force dropped, and was rising again when the record ended")
    PARTIAL_DROP = Outcome.UNKNOWN, Finding("the force dropped, and the record ends before it could recover")
    SLOW_FALL = Outcome.UNKNOWN, Finding("the force fell, and no travel tells failure from unloading")
    CONTRADICTED = Outcome.UNKNOWN, Finding("the instruments disagree on whether it broke")
    NEGATIVE = Outcome.UNKNOWN, Finding("the force is negative; if this was a pull, its sign must be flipped")
    NO_LOAD = Outcome.UNKNOWN, Finding("the tensile force never rose above the preload")

    def __init__(self, outcome: Outcome, text: Finding) -> None:
        self.outcome, self.text = outcome, text

    @property
    def failed(self) -> bool:
        return self.outcome in (Outcome.BROKE, Outcome.SLID_OUT)


@dataclass(frozen=True)
class Evidence:
    """What is known besides the samples. Only `confirmed` can make a failure of a record that shows none.

    break_seen: the runner took it for a break.
    confirmed: the operator states that it broke.
    stopped: the test was ended before its time, or still runs.
    grips_parted: the frame's own travel did not go back when the force fell.
    still_loaded: a second load cell went on showing the load.
    force_lag_s: by which the load cell's known filter trails a steady rise.
    """

    break_seen: bool = False
    confirmed: bool = False
    stopped: bool = False
    grips_parted: bool = False
    still_loaded: bool = False
    force_lag_s: float = 0.0


@dataclass(frozen=True)
class Fate:
    """What became of a specimen, and where in its record.

    In a cyclic record the highest force is that of the last loading. `at_least` marks it as a lower bound.
    `failure_sample` is where the load was lost, and `last_loaded_sample` the farthest travel under load.
    """

    reason: Reason
    highest_n: float | None = None
    highest_sample: int | None = None
    at_least: bool = False
    failure_sample: int | None = None
    last_loaded_sample: int | None = None
    notes: tuple[Finding, ...] = ()
    glitches: tuple[int, ...] = ()

    @property
    def outcome(self) -> Outcome:
        return self.reason.outcome

    @property
    def why(self) -> Finding:
        return self.reason.text

    @property
    def failed(self) -> bool:
        return self.reason.failed

    @property
    def failure_load_n(self) -> float | None:
        return self.highest_n if self.failed else None


_NO_EVIDENCE = Evidence()


def decide_outcome(
    samples: Samples,
    evidence: Evidence = _NO_EVIDENCE,
    *,
    least_n: float = 0.0,
    cyclic_n: float | None = None,
) -> Fate:
    """A force up to `least_n` is no load. For a cyclic record, `cyclic_n` is its programme's highest level."""
    curve = read_curve(samples) if cyclic_n is None else _tail(samples, _GONE * cyclic_n)
    if len(curve) < 2:
        return Fate(Reason.NO_LOAD)
    if cyclic_n is None and _is_negative(curve.force_n):
        return Fate(Reason.NEGATIVE)
    if curve.force_n.max() <= least_n:
        return Fate(Reason.NO_LOAD)
    start, top = (0, highest_force(curve)) if cyclic_n is None else _last_loading(curve, _GONE * cyclic_n)
    if top.force_n <= max(least_n, 0.0):
        return Fate(Reason.NO_LOAD)
    ending = _Ending(curve, start, top, evidence, cyclic=cyclic_n is not None)
    reason = _weighed(ending.reason(), evidence)
    return Fate(
        reason,
        top.force_n + (unseen_rise_n(curve, top, evidence.force_lag_s) if reason is Reason.SNAPPED else 0.0),
        int(curve.rows[top.point]),
        top.clipped or top.gap,
        int(curve.rows[ending.lost_at()]) if reason.failed else None,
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
    return bool(force[(np.abs(force) >= largest_n / 2).argmax()] < 0 and -force.min() >= force.max() / 1.5)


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
    width = max(curve.readings_in(_SUDDEN_S), 3)
    level = moving_mean(curve.force_n, width)
    last = _last(level >= min(loaded_n, level.max()))
    gate_n = loaded_n + curve.noise.margin(6)
    backwards = level[last::-1]
    turned = np.maximum.accumulate(backwards) - backwards > gate_n
    first = last - (int(turned.argmax()) if turned.any() else last)
    near = curve.force_n[first : last + width]
    point = first + _last(near >= near.max() - curve.noise.margin(2))
    before = curve.force_n[point::-1]
    rose = before - np.minimum.accumulate(before) > gate_n
    start = point - int(before[: int(rose.argmax()) if rose.any() else None].argmin())
    return start, Highest(float(curve.force_n[point]), point, clipped=False, gap=False)


def _last(hits: np.ndarray) -> int:
    return len(hits) - 1 - int(hits[::-1].argmax())


class _Ending:
    """Reads what follows the top of a loading that began at point `start`."""

    def __init__(self, curve: Curve, start: int, top: Highest, evidence: Evidence, *, cyclic: bool) -> None:
        self._curve, self._start, self._top, self._evidence = curve, start, top, evidence
        self._cyclic, self._peak = cyclic, top.point
        width = curve.noise.memory * (curve.noise.margin(1) / (_SMOOTH * top.force_n)) ** 2
        width = min(int(width), (top.point - start) // 20, len(curve) - 1 - top.point)
        self._shares = curve.force_n / top.force_n
        if not cyclic:
            self._shares[carried_until(curve.force_n) :] = 0.0
        self._level = moving_mean(self._shares, width).copy()
        self._level[self._peak] = 1.0
        self._held = _last(self._level >= _HELD)
        self._travel = self._telling_travel()

    def reason(self) -> Reason:
        reason = self._from_fall() if self._held < len(self._level) - 1 else None
        if reason is not None and reason.failed:
            gave_way = self._level[self._before_fall()] < 0.95 and self._slid_on()
            return Reason.SLID_ON if reason is Reason.SNAPPED and gave_way else reason
        if self._slid_on():
            return Reason.SLID_ON
        return reason or (Reason.STOPPED if self._evidence.stopped or self._cyclic else Reason.ENDS_LOADED)

    def lost_at(self) -> int:
        """The first point past the last that held the load."""
        return min(self._held + 1, len(self._level) - 1)

    def farthest_loaded(self) -> int:
        loaded = self._level[self._peak : max(_last(self._shares >= _GONE), self._peak) + 1] >= _GONE
        if self._travel is None:
            return self._peak + _last(loaded)
        mm = np.nan_to_num(self._travel.mm[self._peak : self._peak + len(loaded)], nan=-np.inf)
        return self._peak + int(np.where(loaded, mm, -np.inf).argmax())

    def _telling_travel(self) -> Travel | None:
        """Of the transducers that followed the loading: one that ran on, else the one that came back most."""
        live = []
        for travel in self._curve.travels:
            loading = travel.mm[self._start : self._held + 1]
            loading = loading[np.isfinite(loading)]
            if len(loading) < 2 or not np.isfinite(travel.mm[self._held :]).any():
                continue
            if np.nanmax(travel.mm[self._start :]) - np.nanmin(travel.mm[self._start :]) > travel.margin_mm:
                live.append(replace(travel, mm=-travel.mm) if self._counts_backwards(travel) else travel)
        if ran_on := [travel for travel in live if self._gained_mm(travel) > travel.margin_mm]:
            return max(ran_on, key=self._gained_mm)
        return min(live, key=lambda t: np.nanmin(t.mm[self._held :]) - self._reach_mm(t), default=None)

    def _counts_backwards(self, travel: Travel) -> bool:
        """Most parts of the loading decide, and any cycles before it, so that one step cannot turn the sign."""
        lag = max(self._start // 1000, 1)
        earlier = np.diff(travel.mm[: self._start : lag]) * np.diff(self._level[: self._start : lag])
        return bool(np.sign(self._secants(travel)).sum() < 0 and np.nansum(np.sign(earlier)) <= 0)

    def _reach_mm(self, travel: Travel) -> float:
        """The farthest travel at which the load was held."""
        return float(np.fmax.reduce(travel.mm[self._start : self._held + 1]))

    def _gained_mm(self, travel: Travel) -> float:
        return float(np.fmax.reduce(travel.mm[self._held :])) - self._reach_mm(travel)

    def _from_fall(self) -> Reason:
        """The force ends below the level that counts as held."""
        travel, end = self._travel, len(self._level) - 1
        fallen, sudden = self._fallen(end), self._is_sudden(end)
        if travel is None or math.isnan(travel.mm[fallen]):
            return self._without_travel(sudden)
        elastic_mm = self._most_elastic_mm(travel) * (1 - max(self._level[fallen], 0.0))
        back_mm = self._reach_mm(travel) - travel.mm[fallen]
        if not sudden and back_mm > travel.margin_mm and self._rested_unloaded(travel):
            return Reason.UNLOADED
        if sudden and (closed_mm := self._came_back_mm(travel, elastic_mm, fallen)):
            back_mm = closed_mm
        elif self._gained_mm(travel) > travel.margin_mm:
            return self._failure(_last(travel.mm >= np.nanmax(travel.mm[self._held :]) - travel.margin_mm))
        if self._evidence.grips_parted:
            return self._failure(end)
        if back_mm <= max(travel.margin_mm, _STAYED * elastic_mm):
            if self._evidence.break_seen or (sudden and elastic_mm > travel.margin_mm):
                return self._failure(end)
            return self._without_travel(sudden)
        if self._ran_away_while_unloading(travel):
            return Reason.SNAPPED
        if not sudden:
            return Reason.UNLOADED
        elastic = _SPRANG_BACK * elastic_mm <= back_mm <= 3 * elastic_mm + travel.margin_mm
        return Reason.LOAD_LOST if elastic else Reason.CONTRADICTED

    def _without_travel(self, sudden: bool) -> Reason:
        """A machine that trips in mid-spectrum looks just like a break, so there the force alone proves none."""
        told = self._evidence.break_seen or self._evidence.grips_parted
        if told or (sudden and not self._cyclic):
            reason = self._failure(len(self._level) - 1)
            return Reason.PARTIAL_DROP if reason is Reason.SOFTENED and self._level[-1] >= _GONE else reason
        return Reason.SLOW_FALL

    def _failure(self, end: int) -> Reason:
        """Names a loss of load that was not the machine's doing. The grips came no further after point `end`."""
        level = self._level[self._held : end + 1]
        fallen, sudden = self._fallen(end), self._is_sudden(end)
        left = min(float(level[-1]), median(level[-3:]))
        if left < _GONE or (sudden and self._ends_in_fall(fallen) and not self._evidence.stopped):
            snapped = sudden or self._is_steep(end) or self._evidence.break_seen
            return Reason.SNAPPED if snapped else Reason.SOFTENED
        past_mm = self._between_mm(self._peak, end)
        lowest = int(level.argmin())
        rising = left - level[lowest] >= _REGAINED and left >= level[lowest:].max() - _REGAINED / 3
        slip_mm = max(self._between_mm(self._start, self._peak), _RECOVERY_MM) if sudden else _RECOVERY_MM
        if rising and past_mm <= slip_mm:
            return Reason.RECOVERING
        if self._evidence.stopped and past_mm < _RECOVERY_MM:
            return Reason.PARTIAL_DROP
        return Reason.SOFTENED

    def _ends_in_fall(self, fallen: int) -> bool:
        """Many machines end their record as soon as the force has fallen by 40 %."""
        time = self._curve.time_s
        return fallen >= len(self._level) - 3 or (time is not None and time[-1] - time[fallen] <= _SUDDEN_S)

    def _fallen(self, end: int) -> int:
        """The point at which the fall is all but complete."""
        level = self._level[self._held : end + 1]
        low = max(float(level.min()), 0.0)
        return self._held + int((level <= low + _GONE * (1 - low) / 2).argmax())

    def _before_fall(self) -> int:
        """The point from which the force fell fastest."""
        falls = self._falls(len(self._level) - 1)
        quickest = min((last - first for first, last in falls), default=0.0)
        first = next((first for first, last in falls if last - first <= 2 * quickest), self._held)
        return max(int(first - 2 * quickest), self._peak)

    def _falls(self, end: int) -> list[tuple[float, float]]:
        """Where the force left each of several levels for good, and where it was a quarter lower."""
        shares, found = self._shares[self._peak : end + 1], []
        for upper in np.arange(0.95, _FALL, -0.05).tolist():
            first = _last(shares >= upper)
            lower = shares[first:] <= upper - _FALL
            if shares[first] >= upper and lower.any():
                last = first + int(lower.argmax())
                leaves = first + (shares[first] - upper) / (shares[first] - shares[first + 1])
                arrives = last - (upper - _FALL - shares[last]) / (shares[last - 1] - shares[last])
                found.append((self._peak + leaves, self._peak + arrives))
        return found

    def _is_sudden(self, end: int) -> bool:
        curve = self._curve
        falls = self._falls(end)
        readings = min((_across(curve.rows, *fall) / curve.stride for fall in falls), default=math.inf)
        if readings <= _SUDDEN_READINGS:
            return True
        if curve.time_s is None:
            return readings * _SUDDEN_PACE <= _FALL * self._briskest_readings()
        return any(_across(curve.time_s, *fall) <= _SUDDEN_S for fall in falls)

    def _is_steep(self, end: int) -> bool:
        if self._travel is None:
            return False
        most_mm = _STEEP * self._between_mm(self._start, self._peak)
        return any(_across(self._travel.mm, *fall) <= most_mm for fall in self._falls(end))

    def _arrivals(self) -> np.ndarray:
        """The points at which the loading passed five evenly spaced levels."""
        reached = np.maximum.accumulate(self._level[self._start : self._peak + 1])
        low = max(float(reached[0]), 0.0)
        levels = low + (1 - low) * np.linspace(0.15, 0.95, 5)
        return self._start + np.unique(np.minimum(np.searchsorted(reached, levels), len(reached) - 1))

    def _briskest_readings(self) -> float:
        """The readings that the whole loading would have taken at its quickest."""
        points = self._arrivals()
        return float((np.diff(points) / np.diff(self._level[points])).min()) if len(points) > 1 else 0.0

    def _secants(self, travel: Travel) -> Floats:
        """The travel up to the highest force, at the slope of each part of the loading."""
        points = self._arrivals()
        secants: Floats = np.diff(travel.mm[points]) / np.diff(self._level[points])
        if not np.isfinite(secants).any():
            secants = np.diff(travel.mm[[self._start, self._peak]])
        return secants[np.isfinite(secants)]

    def _most_elastic_mm(self, travel: Travel) -> float:
        """The stretch at the highest force, had the whole loading been as stiff as its stiffest part."""
        secants = self._secants(travel)
        return max(float(secants.min()), 0.0) if len(secants) else 0.0

    def _came_back_mm(self, travel: Travel, elastic_mm: float, fallen: int) -> float:
        """How far the grips closed in a sudden fall, although a transducer that trails the force first went on.

        A frame that returns after a break also comes back, but only after the fall, and it keeps going.
        """
        time, reach_mm = self._curve.time_s, self._reach_mm(travel)
        least_mm = max(travel.margin_mm, _SPRANG_BACK * elastic_mm)
        if self._gained_mm(travel) > elastic_mm / 2:
            return 0.0
        if (back_mm := float(reach_mm - travel.mm[fallen])) > least_mm or time is None:
            return back_mm if back_mm > least_mm else 0.0
        later = np.searchsorted(time, time[self.lost_at()] + _LAG_S, side="right") - 1
        back_mm = float(reach_mm - travel.mm[later])
        stays = np.nanmax(np.abs(travel.mm[later:] - travel.mm[later]), initial=0.0) <= back_mm / 4
        return back_mm if back_mm > least_mm and stays and later < len(time) - 1 else 0.0

    def _rested_unloaded(self, travel: Travel) -> bool:
        """It lay unloaded for a while. What the travel does after that is the operator clearing the machine."""
        first = _last(self._level >= _GONE) + 1
        last = first + (self._curve.readings_in(_REST_S) or _REST_READINGS)
        if last >= len(self._level) or self._evidence.grips_parted or self._evidence.break_seen:
            return False
        mm = np.fmin.accumulate(travel.mm[self._held : last + 1])
        return bool(np.nanmax(travel.mm[self._held : last + 1] - mm) <= travel.margin_mm + _RUNAWAY_MM)

    def _ran_away_while_unloading(self, travel: Travel) -> bool:
        """The grips were closing, and parted again as the rest of the load went."""
        for share in (0.6, 0.4, 0.2):
            last = _last(self._level >= share)
            if last + 1 < len(self._level) and self._level[-1] < _GONE:
                closed = self._reach_mm(travel) - travel.mm[last] > travel.margin_mm
                parted_mm = np.fmax.reduce(travel.mm[last:]) - travel.mm[last]
                if closed and parted_mm > travel.margin_mm + _RUNAWAY_MM:
                    return True
        return False

    def _slid_on(self) -> bool:
        """A long way near the highest force, over which the force sagged, or at least did not grow."""
        clipped_noise = self._top.clipped and self._curve.noise.rms > 0
        if self._travel is None or self._cyclic or clipped_noise:
            return False
        first = int((self._level >= _PLATEAU).argmax())
        last = first + int(np.nan_to_num(self._travel.mm[first : self._held + 1], nan=-np.inf).argmax())
        sagged = self._level[max(self._peak, (self._peak + last) // 2) : last + 1]
        if self._between_mm(self._peak, last) >= _SLIDE_MM and sagged.mean() <= 1 - _SAG:
            return True
        slide_mm = self._between_mm(first, last)
        if slide_mm < max(_SLIDE_MM, _SLIDE_TIMES * self._between_mm(self._start, first)):
            return False
        along = (self._travel.mm[first : last + 1] - np.nanmin(self._travel.mm[first : last + 1])) / slide_mm
        level = self._level[first : last + 1]
        early, late = level[(along > 0.2) & (along <= 0.6)], level[along > 0.6]
        return bool(len(early) and len(late) and late.mean() <= early.mean() + _NO_GAIN)

    def _between_mm(self, first: int, last: int) -> float:
        """The travel from one point to another, as far as it was measured."""
        mm = np.empty(0) if self._travel is None else self._travel.mm[first : last + 1]
        mm = mm[np.isfinite(mm)]
        return float(mm[-1] - mm[0]) if len(mm) else 0.0


def _across(values: np.ndarray, first: float, last: float) -> float:
    """How much `values` change between two places that may lie between points."""
    points = np.arange(int(first), min(int(last) + 2, len(values)))
    ends = np.interp([first, last], points, values[points])
    return float(ends[1] - ends[0])
