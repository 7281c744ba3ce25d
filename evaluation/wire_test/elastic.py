"""Finds the straight, elastic part of a stress-strain curve, past slack and slipping grips."""

from dataclasses import dataclass

import numpy as np

from evaluation.signals.samples import Floats

_LEAST_POINTS = 3
_ALIKE = 0.85  # stretches that are this share as steep as the steepest are elastic too
_NEARLY_AS_STRAIGHT = 2.5  # times the scatter of the straightest stretch


@dataclass(frozen=True)
class ElasticLine:
    """stress = modulus · (strain − origin). It was fitted between the two stresses."""

    modulus_mpa: float
    origin: float
    low_mpa: float
    high_mpa: float

    def plastic(self, stress_mpa: Floats, strain: Floats) -> Floats:
        return strain - self.origin - stress_mpa / self.modulus_mpa


@dataclass(frozen=True)
class _Stretch:
    line: ElasticLine
    scatter: float  # of the strain about the line


def elastic_line(stress_mpa: Floats, strain: Floats, highest_mpa: float) -> ElasticLine | None:
    """None if the record has too few readings on its way up, or its strain does not grow with the stress."""
    rising = stress_mpa >= np.maximum.accumulate(stress_mpa) - 0.01 * highest_mpa  # no unloading loops
    stress_mpa, strain = stress_mpa[rising], strain[rising]
    # Short stretches show how far up the curve stays steep. Long ones below that give the slope.
    steep = _steep(_stretches(stress_mpa, strain, 0.12 * highest_mpa, highest_mpa))
    steep = steep or _steep(_stretches(stress_mpa, strain, 0.4 * highest_mpa, highest_mpa))
    if not steep:
        return None
    last = steep[-1].line
    long = _steep(_stretches(stress_mpa, strain, 0.35 * last.high_mpa, last.high_mpa))
    long = [stretch for stretch in long if stretch.line.modulus_mpa >= _ALIKE**2 * last.modulus_mpa] or steep
    least = min(stretch.scatter for stretch in long)
    straight = [stretch.line for stretch in long if stretch.scatter <= _NEARLY_AS_STRAIGHT * least + 1e-9]
    line = sorted(straight, key=lambda line: line.modulus_mpa)[len(straight) // 2]
    # A wire that slipped in its grips goes on along a parallel line, and yields from that one.
    middle_mpa = (last.low_mpa + last.high_mpa) / 2
    shift = last.origin + middle_mpa / last.modulus_mpa - line.origin - middle_mpa / line.modulus_mpa
    if shift > 0.1 * middle_mpa / line.modulus_mpa:
        return ElasticLine(line.modulus_mpa, line.origin + shift, last.low_mpa, last.high_mpa)
    return line


def _stretches(stress_mpa: Floats, strain: Floats, width_mpa: float, top_mpa: float) -> list[_Stretch]:
    """A line through each band of stress, from 8 % of the top upwards."""
    found = []
    for low_mpa in np.arange(0.08 * top_mpa, top_mpa - 0.999 * width_mpa, width_mpa / 8).tolist():
        inside = (stress_mpa >= low_mpa) & (stress_mpa <= low_mpa + width_mpa)
        x, y = stress_mpa[inside], strain[inside]
        if len(x) < _LEAST_POINTS or np.ptp(x) < width_mpa / 2:
            continue
        give = float(np.dot(x - x.mean(), y - y.mean()) / np.dot(x - x.mean(), x - x.mean()))
        if give > 0:
            origin = float(y.mean() - give * x.mean())
            line = ElasticLine(1 / give, origin, low_mpa, low_mpa + width_mpa)
            found.append(_Stretch(line, float(np.std(y - origin - give * x))))
    return found


def _steep(stretches: list[_Stretch]) -> list[_Stretch]:
    """A knock on the extensometer makes a stretch steep but crooked, so only the straighter half sets the mark."""
    if not stretches:
        return []
    usual = np.median([stretch.scatter for stretch in stretches])
    steepest = max(stretch.line.modulus_mpa for stretch in stretches if stretch.scatter <= usual)
    return [stretch for stretch in stretches if stretch.line.modulus_mpa >= _ALIKE * steepest]
