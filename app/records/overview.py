"""Writes min/max overview levels, so that a plot of any stretch is quick and hides no peak."""

from collections.abc import Mapping

import h5py
import numpy as np

from app.records import layout
from evaluation.signals.samples import Channel, Floats

_COARSEST_LENGTH = 1024
_CHUNK = 4096  # of a level
_AT_ONCE = _CHUNK * layout.OVERVIEW_FIRST  # so that whole chunks are written


def write_overview(file: h5py.File, unpacked: Mapping[str, Channel]) -> None:
    """`/overview/N` holds, per N samples, the first time and each channel's lowest and highest value.

    `unpacked` holds the channels that can be read faster from elsewhere than from the file.
    """
    overview, length = file.create_group("overview"), len(file["samples"][layout.TIME])
    levels, factor = list[tuple[h5py.Group, int, int]](), layout.OVERVIEW_FIRST
    while length > _COARSEST_LENGTH:
        step = layout.OVERVIEW_STEP if levels else layout.OVERVIEW_FIRST
        length = -(-length // step)
        levels.append((overview.create_group(str(factor)), step, length))
        factor *= layout.OVERVIEW_STEP
    for name, samples in file["samples"].items():
        kept = {name: _firsts} if name == layout.TIME else {f"min_{name}": _lowest, f"max_{name}": _highest}
        sources = dict.fromkeys(kept, unpacked.get(name, samples))
        for level, step, length in levels:
            options = {"chunks": (min(length, _CHUNK),), "fletcher32": True}
            targets = {key: level.create_dataset(key, (length,), samples.dtype, **options) for key in kept}
            for start in range(0, length * step, _AT_ONCE):
                last_read = None
                for key, source in sources.items():
                    if source is not last_read:  # both extremes of the first level come from the samples
                        values, last_read = source[start : start + _AT_ONCE], source
                    targets[key][start // step : (start + _AT_ONCE) // step] = kept[key](values, step)
            sources = targets


def _firsts(values: Floats, step: int) -> Floats:
    return values[::step]


def _lowest(values: Floats, step: int) -> Floats:
    return np.fmin.reduceat(values, np.arange(0, len(values), step))


def _highest(values: Floats, step: int) -> Floats:
    return np.fmax.reduceat(values, np.arange(0, len(values), step))
