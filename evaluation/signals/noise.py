"""Measures the noise and the resolution of a channel from its own readings, and averages noise away."""

import math
from dataclasses import dataclass

import numpy as np

from evaluation.signals.samples import Floats

_SIGMA_PER_MEDIAN = 1.4826  # of the absolute value of Gaussian noise
_BEND_PER_SIGMA = math.sqrt(6)  # a second difference weighs three readings by 1, −2 and 1
_FEWEST = 8  # among fewer readings, the bends of the curve itself would pass for noise
_OUTLYING = 3.0  # times the usual bend: a larger one is a corner of the curve
_MOSTLY = 0.7  # of the noise: it shows this much over a distance at which it no longer hangs together
_ROUNDING = 5e-6  # of the largest value: what six printed digits leave is no noise
_HELD_SHARE = 0.2  # a channel that repeats its reading this often is limited by its steps


@dataclass(frozen=True)
class Noise:
    """What a channel adds to the truth, in its own unit.

    `memory` is the number of readings over which the noise hangs together, as hum and filtered noise do.
    `step` is 0 unless the readings come in visible steps.
    """

    rms: float = 0.0
    memory: int = 1
    step: float = 0.0

    def margin(self, sigmas: float) -> float:
        """How far a reading may lie from the truth."""
        return sigmas * self.rms + self.step


def bend_rms(values: Floats, lag: int = 1) -> float:
    """The rms of white noise, from second differences, which a smooth curve and a few corners hardly move."""
    return _SIGMA_PER_MEDIAN * median(_bends(values, lag)) / _BEND_PER_SIGMA if len(values) > 2 * lag else 0.0


def _bends(values: Floats, lag: int) -> Floats:
    return np.abs(values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag])


def noise_of(values: Floats, longest_lag: int = 1) -> Noise:
    """It is sought over distances of up to `longest_lag` readings, as hum and filtered noise are smooth."""
    if len(values) < _FEWEST:
        return Noise()
    step = _step(values)
    by_lag = {}
    for lag in (2**power for power in range(max(longest_lag, 1).bit_length())):
        if len(values) > 4 * lag:
            by_lag[lag] = bend_rms(values, lag)
            if step:  # the median of a few distinct values says little
                most = _OUTLYING * (_BEND_PER_SIGMA * by_lag[lag] + step)
                by_lag[lag] = math.sqrt(np.mean(np.minimum(_bends(values, lag), most) ** 2)) / _BEND_PER_SIGMA
    rms = max(by_lag.values())
    if rms < _ROUNDING * np.abs(values).max():
        return Noise(step=step)
    return Noise(rms, next(lag for lag, found in by_lag.items() if found >= _MOSTLY * rms), step)


def _step(values: Floats) -> float:
    changes = np.abs(np.diff(values))
    moved = changes[changes > 0]
    if len(moved) < 4 or len(moved) > (1 - _HELD_SHARE) * len(changes):
        return 0.0
    tenth = len(moved) // 10
    return float(np.partition(moved, tenth)[tenth])


def median(values: Floats) -> float:
    """The middle value, and the upper of two. It costs far less than numpy's on short arrays."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def moving_mean(values: Floats, width: int) -> Floats:
    """Centred, and over fewer readings towards the ends."""
    if width < 2:
        return values
    sums = np.concatenate(([0.0], np.cumsum(values, dtype=float)))
    half = min(width // 2, len(values))
    sums = np.concatenate((np.zeros(half), sums, np.full(half, sums[-1])))
    counts = np.full(len(values), 2.0 * half + 1)
    counts[:half] -= np.arange(half, 0, -1)
    counts[::-1][:half] -= np.arange(half, 0, -1)
    means: Floats = (sums[2 * half + 1 :] - sums[: len(values)]) / counts
    return means


def moving_median(values: Floats, width: int = 5) -> Floats:
    """Takes out lone bad readings, and leaves steps and slopes as they are. The width is odd; NaN is highest."""
    padded = np.concatenate((values[:1].repeat(width // 2), values, values[-1:].repeat(width // 2)))
    shifted = [padded[first : first + len(values)] for first in range(width)]
    for _ in range(width // 2 + 1):  # each pass takes out the highest, which costs a tenth of a sort
        highest, lower = shifted[0], []
        for other in shifted[1:]:
            lower.append(np.fmin(highest, other))
            highest = np.maximum(highest, other)
        shifted = lower
    return highest
