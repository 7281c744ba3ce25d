"""The elastic give c of what a transducer spans. One loading cannot tell it from steady slip, so it has bounds."""

import itertools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from evaluation.crop_wire.loading import Loading, crossing, interpolated
from evaluation.signals.samples import Floats

Source = Literal["known", "unloading", "fit", "least"]

_STATED_WITHIN = 1.1  # a wire's modulus is a usual figure, and wire inside the clamps stretches too
_STIFFER_THAN_STATED = 0.75  # a record with less than this share of the stated give contradicts it
_SHORTEST_SPECIMEN_MM_PER_N = 6e-5  # 100 mm of crop wire
_SOFTEST_FRAME_MM_PER_N = 0.002
_SKEW_MM = 0.02  # the channels are not read at quite the same instant, which counts over a short stretch
_LONG_SHARE = 0.2  # of the rise in force: a shorter stretch bounds c, but is no estimate of it
_LEAST_UNLOADING = 0.25  # of the force before it
_LEAST_UNLOADING_N = 300.0
_SLACK_BELOW = 0.3  # of the force before an unloading: lower down, play in the clamps opens up


@dataclass(frozen=True)
class Geometry:
    """What is stated of the give of the wire's free length, and of the frame. None is not stated.

    A transducer on `one_connection` of several sees little of either.
    """

    wire_mm_per_n: float | None = None
    frame_mm_per_n: float | None = None
    one_connection: bool = False

    @property
    def shortest_mm_per_n(self) -> float:
        """What a whole specimen of unstated length gives at the very least, with its frame."""
        return 0.0 if self.one_connection else _SHORTEST_SPECIMEN_MM_PER_N + self.least_mm_per_n

    @property
    def least_mm_per_n(self) -> float:
        return (self.wire_mm_per_n or 0.0) + (self.frame_mm_per_n or 0.0)

    @property
    def complete(self) -> bool:
        return self.wire_mm_per_n is not None and self.frame_mm_per_n is not None

    @property
    def most_mm_per_n(self) -> float:
        """The most that is credible, for where the record cannot tell."""
        if self.complete:
            return _STATED_WITHIN * self.least_mm_per_n
        return self.least_mm_per_n + _SOFTEST_FRAME_MM_PER_N


@dataclass(frozen=True)
class Compliance:
    """In mm/N. `contradicts` names the stated figure that the record is too stiff for, which is then not used."""

    least: float
    likely: float
    most: float
    source: Source
    contradicts: Literal["wire", "frame"] | None = None


def compliance_of(loading: Loading, start: float, end: float, geometry: Geometry) -> Compliance:
    """At least what is stated or an unloading shows, and at most the stiffest stretch up to `end`."""
    stop = math.floor(end) + 1
    stretches = loading.stretches(stop)
    bounds = stretches.most_compliance(_SKEW_MM)
    start_n, highest_n = loading.at(start)[0], float(stretches.force_n.max())
    loaded = float(bounds[stretches.force_n >= start_n].min(initial=np.inf))
    loaded = min(loaded, loading.most_slope(highest_n / 2, stop))

    def stiffest_over(share: float) -> tuple[float, float]:
        """The slope of the stiffest stretch that spans this share of the rise in force, and its bound."""
        long = np.where(stretches.rise_n >= share * (highest_n - start_n), bounds, np.inf)
        best = np.unravel_index(long.argmin(), long.shape)
        if math.isinf(long[best]):
            return math.inf, math.inf
        return max(float(stretches.moved_mm[best] / stretches.rise_n[best]), 0.0), max(float(long[best]), 0.0)

    if loaded < _STIFFER_THAN_STATED * (geometry.wire_mm_per_n or geometry.shortest_mm_per_n):
        most = min(stiffest_over(0.5)[1], geometry.most_mm_per_n)
        return Compliance(0.0, min(stiffest_over(_LONG_SHARE)[0], most), most, "fit", "wire")
    wrong_frame = loaded < _STIFFER_THAN_STATED * geometry.least_mm_per_n
    if wrong_frame:
        geometry = Geometry(geometry.wire_mm_per_n)
    least = max(min(geometry.least_mm_per_n, loaded), 0.0)
    most = max(float(bounds.min()), least)
    source: Source = "least"
    likely = least
    measured = by_unloading(loading)
    if measured and measured.most >= least:
        most = max(min(most, measured.most), least)
        least, likely, source = max(least, min(measured.least, most)), measured.likely, "unloading"
    elif geometry.complete:
        most, source = min(most, geometry.most_mm_per_n), "known"
    elif (slope := stiffest_over(_LONG_SHARE)[0]) <= min(most, geometry.most_mm_per_n):
        likely, source = slope, "fit"
    likely = min(max(likely, least), most)
    return Compliance(least, likely, most, source, "frame" if wrong_frame else None)


def by_unloading(loading: Loading) -> Compliance | None:
    """From the deepest unloading that is followed by a reloading.

    Play in the drive adds travel just after each reversal, so the stiffest half of either leg counts.
    """
    upto = slice(loading.peak + 1)
    force_n, travel_mm, highest_n = loading.force_n[upto], loading.travel_mm[upto], loading.highest_n[upto]
    error_n = loading.force_precision.error_of_difference
    error_mm = loading.travel_precision.error_of_difference
    fall_n = highest_n - force_n
    unloaded = fall_n >= np.maximum(_LEAST_UNLOADING * highest_n, _LEAST_UNLOADING_N + 2 * error_n)
    unloaded &= np.maximum.accumulate(travel_mm) - travel_mm > error_mm
    if not unloaded.any():
        return None
    valley = int(np.where(unloaded, fall_n, 0).argmax())
    top = int(force_n[:valley].argmax())
    margin_n = fall_n[valley] / 10
    low_n = max(force_n[valley] + margin_n, _SLACK_BELOW * force_n[top])
    levels_n = np.linspace(low_n, force_n[top] - margin_n, 3)
    down = _travels_at(-force_n[top:], travel_mm[top:], -levels_n)
    up = _travels_at(force_n[valley:], travel_mm[valley:], levels_n)
    if len(up) < len(levels_n):
        return None
    half_n = float(levels_n[1] - levels_n[0])
    stiffest_mm = min(high - low for leg in (down, up) for low, high in itertools.pairwise(leg))
    most = (up[-1] - up[0] + error_mm + _SKEW_MM) / (2 * half_n - error_n)
    if stiffest_mm <= 0:
        return None
    return Compliance((stiffest_mm - error_mm) / (half_n + error_n), stiffest_mm / half_n, most, "unloading")


def _travels_at(force_n: Floats, travel_mm: Floats, levels_n: Floats) -> list[float]:
    positions = [crossing(force_n, level_n) for level_n in levels_n]
    return [interpolated(travel_mm, position) for position in positions if position is not None]
