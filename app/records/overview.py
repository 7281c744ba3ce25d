"""Writes min/max overview levels, so that a plot of any stretch is quick and hides no peak."""

from collections.abc import Callable, Mapping
from itertools import pairwise

import h5py
import numpy as np

from app.records import layout
from evaluation.signals.samples import Floats

_COARSEST_LENGTH = 1024
_CHUNK = 4096  # of a level
_AT_ONCE = _CHUNK * layout.OVERVIEW_FIRST  # so that whole chunks are written
Buckets = Mapping[str, Floats]  # by the name of their dataset in a level


class Overview:
    """`/overview/N` holds, per N samples, the first time and each channel's lowest and highest value.

    Make it once the samples have their length. Fill the finest level with `put` or `read_samples`, then `finish`.
    """

    def __init__(self, file: h5py.File) -> None:
        self._samples = file["samples"]
        self._levels: list[h5py.Group] = []
        overview, length = file.create_group("overview"), len(self._samples[layout.TIME])
        factor = step = layout.OVERVIEW_FIRST
        while length > _COARSEST_LENGTH:
            length, level = -(-length // step), overview.create_group(str(factor))
            options = {"chunks": (min(length, _CHUNK),), "fletcher32": True}
            for name, samples in self._samples.items():
                for key in _kept_of(name):
                    level.create_dataset(key, (length,), samples.dtype, **options)
            self._levels.append(level)
            factor, step = factor * layout.OVERVIEW_STEP, layout.OVERVIEW_STEP
        # Opening a dataset is slow, but each open one holds a cache. So only those that `put` fills stay open.
        self._finest: dict[str, h5py.Dataset] = dict(self._levels[0]) if self._levels else {}

    def put(self, first_sample: int, buckets: Buckets) -> None:
        first = first_sample // layout.OVERVIEW_FIRST
        for key, values in buckets.items() if self._finest else ():
            self._finest[key][first : first + len(values)] = values

    def read_samples(self) -> None:
        for name, samples in self._samples.items() if self._levels else ():
            for start in range(0, len(samples), _AT_ONCE):
                self.put(start, finest_buckets(name, samples[start : start + _AT_ONCE]))

    def finish(self) -> None:
        """Each coarser level is made from the one before it."""
        step, self._finest = layout.OVERVIEW_STEP, {}
        for name in self._samples:
            for key, reduced in _kept_of(name).items():
                for finer, coarser in pairwise(level[key] for level in self._levels):
                    for start in range(0, len(finer), _AT_ONCE):
                        values = finer[start : start + _AT_ONCE]
                        coarser[start // step : (start + _AT_ONCE) // step] = reduced(values, step)


def finest_buckets(name: str, values: Floats) -> Buckets:
    """Of a stretch of a channel that starts where a bucket does."""
    return {key: reduced(values, layout.OVERVIEW_FIRST) for key, reduced in _kept_of(name).items()}


def _kept_of(name: str) -> dict[str, Callable[[Floats, int], Floats]]:
    return {name: _firsts} if name == layout.TIME else {f"min_{name}": _lowest, f"max_{name}": _highest}


def _firsts(values: Floats, step: int) -> Floats:
    return values[::step].copy()


def _lowest(values: Floats, step: int) -> Floats:
    return np.fmin.reduceat(values, np.arange(0, len(values), step))


def _highest(values: Floats, step: int) -> Floats:
    return np.fmax.reduceat(values, np.arange(0, len(values), step))
