"""Measures how fast cycles were applied."""

import math

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.blocks import Block
from evaluation.signals.noise import median
from evaluation.signals.samples import Channel, Samples

_PROBED = 8  # cycles at each end of a run whose times are read; reading all would double the work
_PAUSED = 1.5  # a cycle this many times as long as most holds a pause
_EDGE = 0.1  # of a half sine's range, at each end, is left out: it may rest there for any time
_BETWEEN_EDGES = (math.acos(2 * _EDGE - 1) - math.acos(1 - 2 * _EDGE)) / (2 * math.pi)  # periods


def timed_cycles(samples: Samples, block: Block, edges: NDArray[np.int64]) -> tuple[float, float]:
    """How many periods of one unbroken run of cycles could be timed, and the seconds that they took.

    `edges` are the first sample of each cycle, and the end of the last.
    Pauses, and gaps between a logger's bursts, do not count: they would make fast cycles look slow.
    """
    time = samples.time_s
    if time is None or not len(edges):
        return 0.0, 0.0
    firsts, end = edges[:-1], int(edges[-1])
    if block.half:
        return _timed_sweep(samples, time, block, int(firsts[0]), end)
    if len(firsts) == 1:
        return _timed_sweep(samples, time, block, int(firsts[0]), end, returning=True)
    lengths = np.diff(firsts)
    length = float(lengths[lengths <= _PAUSED * median(lengths)].mean())
    ends = [time[probed[0] : probed[-1] + 1] for probed in (firsts[: _PROBED + 1], firsts[-_PROBED - 1 :])]
    whole_s = float(ends[1][-1] - ends[0][0])
    steps_s, gap = np.concatenate([times[1:] - times[:-1] for times in ends]), max(length / 2, 2)
    if steps_s.max() > gap * steps_s.min():  # seldom so, and sorting takes long
        steps_s = steps_s[steps_s <= gap * np.partition(steps_s, place := len(steps_s) * 9 // 10)[place]]
    return len(lengths), min(whole_s, len(lengths) * length * float(steps_s.mean()))


def _timed_sweep(
    samples: Samples, time: Channel, block: Block, first: int, end: int, *, returning: bool = False
) -> tuple[float, float]:
    """From the last moment near one level to the first near the other."""
    from_n, to_n = (block.far_n, block.near_n) if returning else (block.near_n, block.far_n)
    arrives = samples.first(lambda force: (force - from_n) / (to_n - from_n) >= 1 - _EDGE, first, end)
    leaves = (
        None
        if arrives is None
        else samples.last(lambda force: (force - from_n) / (to_n - from_n) <= _EDGE, first, arrives)
    )
    if arrives is None or leaves is None:
        return 0.0, 0.0
    left_s = _crossing_s(samples, time, leaves, from_n + _EDGE * (to_n - from_n))
    return _BETWEEN_EDGES, _crossing_s(samples, time, arrives - 1, to_n - _EDGE * (to_n - from_n)) - left_s


def _crossing_s(samples: Samples, time: Channel, before: int, level_n: float) -> float:
    first_n, second_n = samples.force_n[before : before + 2].tolist()
    share = (level_n - first_n) / (second_n - first_n) if math.isfinite(first_n + second_n) else 0.5
    first_s, second_s = time[before : before + 2].tolist()
    return float(first_s + share * (second_s - first_s))
