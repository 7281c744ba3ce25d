"""Looks past lone spikes in the force: a stream with no checksum can deliver a damaged value."""

from itertools import pairwise

import numpy as np

from evaluation.signals.samples import Samples, value_at

_NEIGHBOURHOOD = 12
_MOST_SPIKES = 12


def true_peak(samples: Samples) -> tuple[int | None, list[int]]:
    """The sample with the highest force, and the higher spikes that were passed over."""
    spikes: list[int] = []
    while len(spikes) <= _MOST_SPIKES:
        edges = [-1, *sorted(spikes), len(samples)]
        peaks = (samples.peak(after + 1, before) for after, before in pairwise(edges))
        peak = max(
            (p for p in peaks if p is not None), key=lambda p: value_at(samples.force_n, p), default=None
        )
        if peak is None or not _is_spike(samples, peak):
            return peak, spikes
        spikes.append(peak)
    return None, spikes


def first_arrival(samples: Samples, level_n: float, stop: int | None = None) -> int | None:
    start = 0
    while (index := samples.first(lambda force: force >= level_n, start, stop)) is not None:
        if not _is_spike(samples, index):
            break
        start = index + 1
    return index


def _is_spike(samples: Samples, index: int) -> bool:
    """Far above both neighbours, by the standard of the steps that led up to it."""
    before = samples.force_n[max(0, index - _NEIGHBOURHOOD) : index]
    after = samples.force_n[index + 1 : index + 2]
    before = before[np.isfinite(before)]
    if len(before) < 4:
        return False
    force = value_at(samples.force_n, index)
    excess = force - float(np.fmax.reduce(np.concatenate((before[-1:], after))))
    return excess > max(0.01 * abs(force), 10 * float(np.median(np.abs(np.diff(before)))))
