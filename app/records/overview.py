"""Writes min/max overview levels, so that a plot of any stretch is quick and hides no peak."""

from collections.abc import Mapping

import h5py
import numpy as np

from app.records import layout
from evaluation.signals.samples import Channel

_COARSEST_LENGTH = 1024


def write_overview(file: h5py.File, unpacked: Mapping[str, Channel]) -> None:
    """`/overview/N` holds, per N samples, the first time and each channel's lowest and highest value.

    `unpacked` holds the channels that can be read faster from elsewhere than from the file.
    """
    overview = file.create_group("overview")
    sources: dict[str, tuple[h5py.Dataset, np.ufunc]] = {
        layout.TIME: (file["samples"][layout.TIME], np.minimum)
    }
    for name, dataset in file["samples"].items():
        if name != layout.TIME:
            sources |= {f"min_{name}": (dataset, np.fmin), f"max_{name}": (dataset, np.fmax)}
    faster = {prefix + name: unpacked[name] for name in unpacked for prefix in ("", "min_", "max_")}
    step = factor = layout.OVERVIEW_FIRST
    while (length := len(sources[layout.TIME][0])) > _COARSEST_LENGTH:
        level = overview.create_group(str(factor))
        buckets = -(-length // step)
        for name, (source, _) in sources.items():
            level.create_dataset(
                name, (buckets,), source.dtype, chunks=(min(buckets, 4096),), fletcher32=True
            )
        for start in range(0, length, layout.BATCH):
            for name, (source, extreme) in sources.items():  # min and max in turn: the chunk is still cached
                values = faster.get(name, source)[start : start + layout.BATCH]
                reduced = extreme.reduceat(values, np.arange(0, len(values), step))
                level[name][start // step : start // step + len(reduced)] = reduced
        sources = {name: (level[name], extreme) for name, (_, extreme) in sources.items()}
        step, faster = layout.OVERVIEW_STEP, {}
        factor *= step
