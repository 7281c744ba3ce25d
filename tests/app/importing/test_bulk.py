"""Chunks that are packed outside HDF5 must pass its own filters and checksum."""

import h5py
import numpy as np
import pytest

from app.records import layout
from app.records.bulk import write_channels


@pytest.mark.parametrize("length", [1, layout.CHUNK, layout.BATCH + 77])
def test_hdf5_reads_back_every_bit(length, tmp_path):
    noise = np.frombuffer(
        np.random.default_rng(length).bytes(8 * length), np.float64
    )  # deflate makes it longer
    channels = [np.arange(length) / 250, noise, np.full(length, np.nan), np.zeros(length)]
    packing = {"compression": "gzip", "shuffle": True, "fletcher32": True, "chunks": (layout.CHUNK,)}
    with h5py.File(tmp_path / "run.h5", "w") as file:
        datasets = [file.create_dataset(name, (0,), "f8", maxshape=(None,), **packing) for name in "abcd"]
        write_channels(datasets, channels, lambda _: None)
    with h5py.File(tmp_path / "run.h5") as file:
        assert [file[name][:].tobytes() for name in "abcd"] == [channel.tobytes() for channel in channels]
