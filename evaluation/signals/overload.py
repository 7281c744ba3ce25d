"""Finds a force that a cyclic record should not hold."""

import numpy as np

from evaluation.signals.curve import read_curve
from evaluation.signals.noise import moving_mean
from evaluation.signals.samples import Samples
from evaluation.signals.trace import Trace

_MOST_LOOKS = 50
_AVERAGED = 1 / 32  # of a cycle: enough against noise, and too little to flatten a peak


def highest_above(samples: Samples, trace: Trace, limit_n: float, stop: int | None) -> float | None:
    """The highest true force before sample `stop`, if it is above the limit. Glitches are looked past."""
    stop = len(samples) if stop is None else stop
    rows = np.flatnonzero((trace.highest_n > limit_n) & (trace.first < stop))
    highest_n = limit_n
    for row in rows[np.argsort(-trace.highest_n[rows])][:_MOST_LOOKS].tolist():
        if trace.highest_n[row] < highest_n:
            break
        first, length = int(trace.first[row]), int(trace.length[row])
        around = max(length, 16)
        curve = read_curve(samples, max(first - around, 0), min(first + length + around, stop), cyclic=True)
        level_n = moving_mean(curve.force_n, int(_AVERAGED * length / trace.merged[row] / curve.stride))
        highest_n = max(highest_n, float(level_n.max(initial=-np.inf)))
    return highest_n if highest_n > limit_n else None
