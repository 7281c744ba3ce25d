"""How the grips moved while the force rose and fell, as one transducer shows it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluation.signals.fall import GONE, Fall, across, last_of
from evaluation.signals.samples import Floats

SPRANG_BACK = (
    0.15  # of the most that the elastic stretch can be: grips that close by this much let the load go
)
_STEEP = 0.02  # of the loading's travel: a fall within it is a break, however slow the filter
_REST_S, _REST_READINGS = 1.0, 50  # the latter where there is no time
_LAG_S = 0.5  # by which a transducer may trail the force
_RUNAWAY_MM = 0.2  # more than backlash
_RUNAWAY_FROM = (0.6, 0.4, 0.2)  # shares of the highest force at which an unloading is looked at
_PLATEAU, _NO_GAIN, _SAG = 0.9, 0.005, 0.015  # shares of the highest force
_SLIDE_MM, _SLIDE_TIMES = 25.0, 2.0  # longer than a soft wire's yield plateau; and times the loading's travel
_EARLY, _LATE = 0.2, 0.6  # where the two parts of a plateau begin whose forces are compared
_EARLIER_STEPS = 1000  # into which the cycles before a loading are cut, to see which way the travel counts


@dataclass(frozen=True)
class Grips:
    """`mm` grows as they part, and is NaN where it was not read. Movement within `margin_mm` may be jitter."""

    fall: Fall
    mm: Floats
    margin_mm: float

    @cached_property
    def reach_mm(self) -> float:
        """The farthest travel at which the load was held."""
        return float(np.fmax.reduce(self.mm[self.fall.start : self.fall.held + 1]))

    @cached_property
    def gained_mm(self) -> float:
        """How much further they went after that."""
        return float(np.fmax.reduce(self.mm[self.fall.held :])) - self.reach_mm

    @property
    def ran_on(self) -> bool:
        return self.gained_mm > self.margin_mm

    def between_mm(self, first: int, last: int) -> float:
        """The travel from one point to another, as far as it was measured."""
        mm = self.mm[first : last + 1]
        mm = mm[np.isfinite(mm)]
        return float(mm[-1] - mm[0]) if len(mm) else 0.0

    def secants_mm(self) -> Floats:
        """The travel up to the highest force, at the slope of each part of the loading."""
        points = self.fall.arrivals()
        secants: Floats = np.diff(self.mm[points]) / np.diff(self.fall.level[points])
        if not np.isfinite(secants).any():
            secants = np.diff(self.mm[[self.fall.start, self.fall.peak]])
        return secants[np.isfinite(secants)]

    def most_elastic_mm(self) -> float:
        """The stretch at the highest force, had the whole loading been as stiff as its stiffest part."""
        return max(min(self.secants_mm().tolist(), default=0.0), 0.0)

    def count_backwards(self) -> bool:
        """Most parts of the loading decide, and any cycles before it, so that one step cannot turn the sign."""
        before = slice(0, self.fall.start, max(self.fall.start // _EARLIER_STEPS, 1))
        earlier = np.diff(self.mm[before]) * np.diff(self.fall.level[before])
        return bool(np.sign(self.secants_mm()).sum() < 0 and np.nansum(np.sign(earlier)) <= 0)

    def fell_steeply(self, end: int) -> bool:
        most_mm = _STEEP * self.between_mm(self.fall.start, self.fall.peak)
        return any(across(self.mm, *quarter) <= most_mm for quarter in self.fall.quarters(end))

    def came_back_mm(self, elastic_mm: float, fallen: int) -> float:
        """How far they closed in a sudden fall, although a transducer that trails the force first went on.

        A frame that returns after a break also comes back, but only after the fall, and it keeps going.
        """
        time, least_mm = self.fall.curve.time_s, max(self.margin_mm, SPRANG_BACK * elastic_mm)
        if self.gained_mm > elastic_mm / 2:
            return 0.0
        if (back_mm := float(self.reach_mm - self.mm[fallen])) > least_mm:
            return back_mm
        if time is None or time[-1] <= (due_s := time[self.fall.lost_at] + _LAG_S):
            return 0.0
        later = np.searchsorted(time, due_s, side="right") - 1
        back_mm = float(self.reach_mm - self.mm[later])
        stays = back_mm > least_mm and np.nanmax(np.abs(self.mm[later:] - self.mm[later])) <= back_mm / 4
        return back_mm if stays else 0.0

    def rested_unloaded(self) -> bool:
        """It lay unloaded for a while. What the travel does after that is the operator clearing the machine."""
        fall = self.fall
        last = last_of(fall.level >= GONE) + 1 + (fall.curve.readings_in(_REST_S) or _REST_READINGS)
        mm = self.mm[fall.held : last + 1]
        parted_mm = float(np.nanmax(mm - np.fmin.accumulate(mm)))
        return last <= fall.end and parted_mm <= self.margin_mm + _RUNAWAY_MM

    def ran_away_while_unloading(self) -> bool:
        """They were closing, and parted again as the rest of the load went."""
        points = [last_of(self.fall.level >= share) for share in _RUNAWAY_FROM]
        return self.fall.level[-1] < GONE and any(
            self.reach_mm - self.mm[point] > self.margin_mm
            and np.fmax.reduce(self.mm[point:]) - self.mm[point] > self.margin_mm + _RUNAWAY_MM
            for point in points
        )

    def slid_on(self) -> bool:
        """A long way near the highest force, over which the force sagged, or at least did not grow."""
        fall = self.fall
        if fall.cyclic or (fall.top.clipped and fall.curve.noise.rms > 0):
            return False
        first = int((fall.level >= _PLATEAU).argmax())
        last = first + int(np.nan_to_num(self.mm[first : fall.held + 1], nan=-np.inf).argmax())
        sagged = fall.level[(fall.peak + last) // 2 : last + 1]
        if self.between_mm(fall.peak, last) >= _SLIDE_MM and sagged.mean() <= 1 - _SAG:
            return True
        slide_mm = self.between_mm(first, last)
        if slide_mm < max(_SLIDE_MM, _SLIDE_TIMES * self.between_mm(fall.start, first)):
            return False
        mm, level = self.mm[first : last + 1], fall.level[first : last + 1]
        along = 1 - (mm[-1] - mm) / slide_mm
        early, late = level[(along > _EARLY) & (along <= _LATE)], level[along > _LATE]
        return bool(len(early) and late.mean() <= early.mean() + _NO_GAIN)


def telling_grips(fall: Fall) -> Grips | None:
    """Of the transducers that followed the loading: one that ran on, else the one that came back most."""
    live = []
    for travel in fall.curve.travels:
        read = np.isfinite(travel.mm)
        if read[fall.start : fall.held + 1].sum() < 2 or not read[fall.held :].any():
            continue
        if np.nanmax(travel.mm[fall.start :]) - np.nanmin(travel.mm[fall.start :]) > travel.margin_mm:
            grips = Grips(fall, travel.mm, travel.margin_mm)
            live.append(Grips(fall, -travel.mm, travel.margin_mm) if grips.count_backwards() else grips)
    if ran_on := [grips for grips in live if grips.ran_on]:
        return max(ran_on, key=lambda grips: grips.gained_mm)
    return min(live, key=lambda grips: np.nanmin(grips.mm[fall.held :]) - grips.reach_mm, default=None)
