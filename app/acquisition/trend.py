"""The course of a spectrum for its watchers: a point per stretch of cycles."""

import math

import numpy as np

from app.config.programme import Programme
from app.records.run import Run
from evaluation.signals.cyclic_slip import cyclic_slip

_POINTS = 1500
Point = tuple[int, float, float, float | None]  # cycles verified, lowest valley, highest peak, slip


def cycles_per_point(programme: Programme) -> int:
    return max(1, programme.cycle_count() // _POINTS)


def stored_trend(run: Run, programme: Programme) -> list[Point]:
    """The points of what a run holds already, for when it is resumed."""
    cycles, every = run.cycles(), cycles_per_point(programme)
    verified = np.cumsum(cycles["cycles"] * cycles["verified"], dtype=float)
    whole = np.flatnonzero(cycles["cycles"] == 1)
    stretches = whole[: len(whole) // every * every].reshape(-1, every)
    if not len(stretches) or programme.base_force_n is None:
        return []
    lasts = stretches[:, -1]
    slip = cyclic_slip(run.samples, programme.base_force_n, cycles["end_sample"][lasts].tolist())
    slips_mm = np.fmax.reduce(slip.by_year_mm, axis=1).tolist() if slip else [math.nan] * len(lasts)
    valleys_n = np.fmin.reduce(cycles["valley_N"][stretches], axis=1).tolist()
    peaks_n = np.fmax.reduce(cycles["peak_N"][stretches], axis=1).tolist()
    points: list[Point] = []
    known_mm = None
    for count, valley_n, peak_n, slip_mm in zip(verified[lasts], valleys_n, peaks_n, slips_mm, strict=True):
        known_mm = slip_mm if math.isfinite(slip_mm) else known_mm  # not every block visits the base force
        points.append((int(count), valley_n, peak_n, known_mm))
    return points
