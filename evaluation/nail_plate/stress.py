"""The combined stress index of one chain under one load, by each of the three methods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evaluation.nail_plate.edges import Edge
from evaluation.signals.samples import Floats

_ON_LINE_MM = 1e-6
_GRID, _REFINEMENTS = 256, 5
_POINTS_PER_EDGE, _ITERATIONS = 64, 80
Points = NDArray[np.complexfloating]


@dataclass(frozen=True)
class Load:
    """A force through `point`, and a moment, positive anticlockwise."""

    point: complex
    force_n: complex
    moment_n_mm: float

    def about(self, other: complex) -> float:
        return self.moment_n_mm + ((self.point - other).conjugate() * self.force_n).imag


@dataclass(frozen=True)
class Index:
    """Shares, with 1 for fully used."""

    method: int
    of_force: float
    of_moment: float

    @property
    def csi(self) -> float:
        return self.of_force + self.of_moment


def indices(chain: Sequence[Edge], load: Load) -> list[Index]:
    """By the methods that apply. Method 2 always does."""
    found = (plastic(chain, load), simplified_plastic(chain, load), symmetric_forces(chain, load))
    return [index for index in found if index]


def plastic(chain: Sequence[Edge], load: Load) -> Index | None:
    """Method 1. The two ends carry the moment as a couple, and what lies between them carries the force.

    The couple must balance the moment about the centroid of that middle part, which moves as the ends grow. The
    source iterates; this searches for the smallest couple that balances, which also works where iterating swings.
    None if the whole chain is too little for the moment.
    """
    origin = _centroid(chain)
    capacities = np.array([edge.capacity_n for edge in chain])
    marks_n = np.concatenate(([0.0], capacities.cumsum()))
    marks_mm = np.cumsum([0.0, *(edge.length_mm for edge in chain)])
    starts = np.array([edge.start - origin for edge in chain])
    spans = np.array([edge.end - edge.start for edge in chain])
    total_n, moment = float(marks_n[-1]), load.about(origin)

    def first_moment(up_to_n: Floats) -> Points:
        shares = np.clip((up_to_n[:, None] - marks_n[:-1]) / capacities, 0, 1)
        return np.asarray((shares * capacities * (starts + shares * spans / 2)).sum(axis=1))

    def surplus(couple_n: Floats) -> Floats:
        head, up_to_tail = first_moment(couple_n), first_moment(total_n - couple_n)
        middle = (up_to_tail - head) / (total_n - 2 * couple_n)
        needed = moment - (middle.conjugate() * load.force_n).imag
        return np.asarray(np.abs(head + up_to_tail) - math.copysign(1, moment) * needed)

    low_n, high_n = 0.0, total_n / 2 * (1 - 1e-6)
    for _ in range(_REFINEMENTS):
        couples_n = np.linspace(low_n, high_n, _GRID + 1)
        if not (enough := surplus(couples_n) >= -1e-12 * total_n * marks_mm[-1]).any():
            return None
        first = int(enough.argmax())
        low_n, high_n = couples_n[max(first - 1, 0)], couples_n[first]
    from_mm, to_mm = np.interp([high_n, total_n - high_n], marks_n, marks_mm)
    middle_share = float((to_mm - from_mm) / marks_mm[-1])
    return Index(1, float(abs(load.force_n) / (total_n - 2 * high_n) * middle_share), 1 - middle_share)


def simplified_plastic(chain: Sequence[Edge], load: Load) -> Index:
    """Method 2. Each edge is split where it comes nearest to the centroid; a part's lever runs to its middle."""
    centroid, resistance_n_mm = _centroid(chain), 0.0
    for edge in chain:
        split_mm = edge.nearest_mm(centroid)
        for part in (edge.part(0, split_mm), edge.part(split_mm, edge.length_mm)):
            resistance_n_mm += part.capacity_n * abs(part.middle - centroid)
    total_n = sum(edge.capacity_n for edge in chain)
    return Index(2, abs(load.force_n) / total_n, abs(load.about(centroid)) / resistance_n_mm)


def symmetric_forces(chain: Sequence[Edge], load: Load) -> Index | None:
    """Method 3. The moment shifts the force, and the weaker side of its line counts twice.

    None without a force, or if its line misses the chain.
    """
    if not (force_n := abs(load.force_n)):
        return None
    left_n = right_n = 0.0
    for edge in chain:
        low, high = sorted(load.about(point) / force_n for point in (edge.start, edge.end))
        low, high = (0.0 if abs(beside) < _ON_LINE_MM else beside for beside in (low, high))
        share = 0.5 if low == high == 0 else 1.0 if low >= 0 else 0.0 if high <= 0 else high / (high - low)
        left_n, right_n = left_n + share * edge.capacity_n, right_n + (1 - share) * edge.capacity_n
    return Index(3, force_n / (2 * min(left_n, right_n)), 0.0) if min(left_n, right_n) > 0 else None


def collapse_share(chain: Sequence[Edge], load: Load) -> float:
    """The load as a share of the plastic collapse load. It is no method of the source, but a check on them.

    Whichever way the area slides and turns, the load's work over the edges' work is at most the true share. Each
    step of this reweighted least squares finds a motion that gives more, so the result errs only downward.
    """
    centroid, along = _centroid(chain), (np.arange(_POINTS_PER_EDGE) + 0.5) / _POINTS_PER_EDGE
    points = np.concatenate([edge.start + along * (edge.end - edge.start) for edge in chain]) - centroid
    capacities = np.repeat([edge.capacity_n / _POINTS_PER_EDGE for edge in chain], _POINTS_PER_EDGE)
    size_mm = float(np.abs(points).max())
    turning = 1j * points / size_mm
    work = np.array([load.force_n.real, load.force_n.imag, load.about(centroid) / size_mm])
    if np.abs(work).max() < 1e-9:
        return 0.0
    motions, speeds = (
        np.array([np.ones_like(turning), np.full_like(turning, 1j), turning]),
        np.ones(len(points)),
    )
    for _ in range(_ITERATIONS):
        motion = np.linalg.solve(((motions * capacities / speeds) @ motions.conj().T).real, work)
        motion /= np.linalg.norm(motion)
        speeds = np.maximum(np.abs(motion @ motions), 1e-9)
    return float(work @ motion / (capacities @ speeds))


def _centroid(chain: Sequence[Edge]) -> complex:
    """Weighted by capacity: it is where the force acts that uses all edges alike."""
    return sum(edge.capacity_n * edge.middle for edge in chain) / sum(edge.capacity_n for edge in chain)
