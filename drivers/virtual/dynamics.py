"""Lags, dead bands and filters over evenly spaced samples, in closed form so that they need no loop per sample."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.filters import Filter

Array = NDArray[np.float64]
_LARGEST_EXPONENT = 500.0  # exp() of more would come near the largest float


def lagged(inputs: Array, before: Any, rate: Any) -> Any:
    """A first-order lag of `inputs`, of which the first belongs to the output `before` and gives no new output.

    `rate` is the step over the time constant, and may be complex. The input runs straight between samples.
    """
    longest = int(_LARGEST_EXPONENT / rate.real)
    if longest < 1:
        return inputs[1:]
    if len(inputs) > longest + 1:
        head = lagged(inputs[: longest + 1], before, rate)
        return np.concatenate((head, lagged(inputs[longest:], head[-1], rate)))
    gained = -np.expm1(-rate)
    newer = 1 - gained / rate
    growth = np.exp(rate * np.arange(1, len(inputs)))
    return (before + ((newer * inputs[1:] + (gained - newer) * inputs[:-1]) * growth).cumsum()) / growth


def trailing(inputs: Array, before: float, play: float) -> Array:
    """Follows `inputs` only once they are more than `play` away, as through friction or backlash."""
    rising = inputs[1:] > inputs[:-1]
    turns = ((rising[1:] != rising[:-1]).nonzero()[0] + 2).tolist()
    outputs = np.empty(len(inputs))
    for start, end in itertools.pairwise((0, *turns, len(inputs))):
        run = inputs[start:end]
        before = min(max(before, run[0] - play), run[0] + play)
        outputs[start:end] = np.minimum(np.maximum(before, run - play), run + play)
        before = outputs[end - 1]
    return outputs


class ForceLoop:
    """How the force follows its aim: with a lag, or with a damped swing that overshoots a step by a given share."""

    def __init__(self, force_n: float, lag_s: float, overshoot: float, friction_n: float) -> None:
        self._friction_n, self._aim_n = friction_n, force_n
        self._state: Any = force_n
        self._pole: Any = 1 / lag_s
        self._weight: Any = 1.0
        if overshoot:
            damping = -math.log(overshoot) / math.hypot(math.pi, math.log(overshoot))
            swing = math.sqrt(1 - damping**2)
            self._pole, self._weight = complex(damping, swing) / lag_s, complex(1, damping / swing)

    def follow(self, aim_n: Array, step_s: float) -> Array:
        if self._friction_n:
            aim_n = trailing(aim_n, self._aim_n, self._friction_n)
        states = lagged(np.concatenate(([self._aim_n], aim_n)), self._state, self._pole * step_s)
        self._aim_n, self._state = float(aim_n[-1]), states[-1]
        force_n: Array = (self._weight * states).real
        return force_n


class RunningFilter:
    """A sensor's filter at work. It starts settled on its first value."""

    def __init__(self, kind: Filter, time_s: float, value: float) -> None:
        self._kind = kind
        self._lags = [value] * len(kind.time_constants_s)
        self._pasts = [
            (np.array([time_s - window_s, time_s]), np.array([-value * window_s, 0.0]))
            for window_s in kind.averages_s
        ]

    def follow(self, time_s: Array, values: Array) -> Array:
        """The first instant is the last one of the call before."""
        step_s = float(time_s[1] - time_s[0])
        for number, constant_s in enumerate(self._kind.time_constants_s):
            before = self._lags[number]
            values = np.concatenate(([before], lagged(values, before, step_s / constant_s)))
            self._lags[number] = float(values[-1])
        for number, window_s in enumerate(self._kind.averages_s):
            times, areas = self._pasts[number]
            times = np.concatenate((times, time_s[1:]))
            areas = np.concatenate((areas, ((values[1:] + values[:-1]) * (step_s / 2)).cumsum()))
            values = (areas[-len(time_s) :] - np.interp(time_s - window_s, times, areas)) / window_s
            oldest = max(int(times.searchsorted(time_s[-1] - window_s)) - 1, 0)
            self._pasts[number] = times[oldest:], areas[oldest:] - areas[-1]
        return values
