"""What one tensile test says of the wire: E, R_p0.2, R_eH, R_m and the elongation."""

import statistics
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from evaluation.signals.samples import Floats
from evaluation.wire_test.curve import Curve
from evaluation.wire_test.elastic import ElasticLine, elastic_line

PROOF_STRAIN = 0.002
_YIELD_DROP = 0.005  # share of the stress that must be lost for an upper yield point
_YIELD_STRAIN = 0.0005  # over which it must stay lost
_LATEST_YIELD = 0.01  # plastic strain; a later drop is a pause of the machine, or necking
_PAST_MAXIMUM = 0.01  # share of the highest stress whose loss shows that the maximum was reached


@dataclass(frozen=True)
class Point:
    """A place on the curve. Its strain counts from the elastic line's origin, and is None if unknown."""

    stress_mpa: float
    strain: float | None


@dataclass(frozen=True)
class Properties:
    """Whatever the record does not show is None.

    Unless `past_maximum`, the pull ended while the force still rose, and the wire is stronger than `maximum`.
    `elongation` is the plastic strain at the last reading of the extensometer: A, if that was at the fracture.
    """

    line: ElasticLine | None
    proof: Point | None
    upper_yield: Point | None
    maximum: Point
    past_maximum: bool
    elongation: float | None

    @property
    def yield_mpa(self) -> float | None:
        """R_eH where there is one, else R_p0.2."""
        point = self.upper_yield or self.proof
        return point.stress_mpa if point else None


def properties(curve: Curve, broke: bool) -> Properties:
    stress = curve.stress_mpa
    peak = int(stress.argmax())
    measured, strain = stress[: curve.measured], curve.strain[: curve.measured]
    line = elastic_line(measured[: peak + 1], strain[: peak + 1], stress[peak]) if len(strain) else None
    past_maximum = broke or _necked(curve, peak)
    if line is None:
        return Properties(None, None, None, Point(float(stress[peak]), None), past_maximum, None)

    def point(index: int) -> Point:
        return Point(
            float(stress[index]), float(strain[index]) - line.origin if index < len(strain) else None
        )

    plastic = line.plastic(measured, strain)
    start = int(np.argmax(measured >= (line.low_mpa + line.high_mpa) / 2))
    upper = _upper_yield(curve, plastic, start)
    if upper is not None and upper[0] == peak:  # R_m is the maximum after yielding, even if that is lower
        peak = upper[1] + int(stress[upper[1] :].argmax())
    proof_mpa = _proof_stress(measured[start:], plastic[start:])
    return Properties(
        line,
        None if proof_mpa is None else Point(proof_mpa, PROOF_STRAIN + proof_mpa / line.modulus_mpa),
        None if upper is None else point(upper[0]),
        point(peak),
        past_maximum,
        max(0.0, float(plastic[-1])),
    )


def _necked(curve: Curve, peak: int) -> bool:
    """The stress fell after its peak, and not because the machine unloaded or paused."""
    stress, strain = curve.stress_mpa, curve.strain
    lower = stress[peak:] < (1 - _PAST_MAXIMUM) * stress[peak] - 4 * curve.noise_mpa
    fallen = peak + int(lower.argmax())
    return (
        bool(lower.any()) and not strain[fallen] <= strain[peak] + _YIELD_STRAIN
    )  # unknown strain does not object


def _proof_stress(stress_mpa: Floats, plastic: Floats) -> float | None:
    """Where the curve passes the offset line for good."""
    below = np.flatnonzero(plastic < PROOF_STRAIN)
    if not len(below) or below[-1] == len(plastic) - 1:
        return None
    around = slice(below[-1], below[-1] + 2)
    return float(np.interp(PROOF_STRAIN, plastic[around], stress_mpa[around]))


def _upper_yield(curve: Curve, plastic: Floats, start: int) -> tuple[int, int] | None:
    """The sample of R_eH, and the first at which the wire hardens again.

    The wire must flow at the lower stress, which a pause of the machine does not show, and harden afterwards,
    which necking does not.
    """
    stress, strain = curve.stress_mpa, curve.strain
    highest = np.maximum.accumulate(stress)
    margin = _YIELD_DROP * highest + 5 * curve.noise_mpa
    dropped = np.flatnonzero((highest - stress > margin)[: len(plastic)])
    dropped = dropped[dropped > start]
    for first in dropped[np.unique(highest[dropped], return_index=True)[1]].tolist():
        top = int(stress[:first].argmax())
        if plastic[top] > _LATEST_YIELD:
            return None
        lower = dropped[highest[dropped] == highest[first]]
        flows = strain[lower].max() - strain[top] > _YIELD_STRAIN
        after = stress[first:]
        hardens = (after - np.minimum.accumulate(after)).max() > 2 * margin[first]
        if flows and hardens:
            return top, first + int((after - np.minimum.accumulate(after) > 2 * margin[first]).argmax())
    return None


@dataclass(frozen=True)
class Statistics:
    """Of one property over a series. The standard deviation has divisor n − 1."""

    count: int
    mean: float
    std: float | None
    lowest: float
    highest: float

    @classmethod
    def of(cls, values: Iterable[float | None]) -> "Statistics | None":
        known = [value for value in values if value is not None]
        if not known:
            return None
        std = statistics.stdev(known) if len(known) > 1 else None
        return cls(len(known), statistics.fmean(known), std, min(known), max(known))
