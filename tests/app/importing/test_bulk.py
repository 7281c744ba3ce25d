"""Chunks that are packed outside HDF5 must pass its own filters, and their checksum must show damage."""

import h5py
import numpy as np
import pytest

from app.errors import BadInput
from app.records import layout
from app.records.run import Run
from app.records.run_builder import RunBuilder
from app.records.run_settings import RunSettings, SpecimenSettings


def stored(path, channels):
    settings = RunSettings(
        kind="static", simulated=True, specimen=SpecimenSettings(id="1"), transducers=len(channels) - 2
    )
    with RunBuilder(path, settings, exact=True) as builder:
        builder.fill(channels, lambda _: None)
        builder.finish("complete")
    return path


def noisy_force(length):
    return 1000 * np.random.default_rng(length).normal(2.7, 0.1, length).round(6)


@pytest.mark.parametrize("length", [1, layout.CHUNK, 16 * layout.CHUNK + 77])
def test_hdf5_and_trekbank_read_back_every_bit(length, tmp_path):
    any_bits = np.frombuffer(np.random.default_rng(length).bytes(8 * length), np.float64)
    falls_silent = np.where(np.arange(length) < 5000, noisy_force(length), 0.0)
    channels = [np.arange(length) / 250, noisy_force(length), any_bits, np.full(length, np.nan), falls_silent]
    path, wanted = stored(tmp_path / "run.h5", channels), [channel.tobytes() for channel in channels]
    with h5py.File(path) as file:
        names = [layout.TIME, layout.FORCE, *layout.displacement_names(3)]
        assert [file["samples"][name][:].tobytes() for name in names] == wanted
    with Run(path) as run:
        read = [run.time_s, run.samples.force_n, *run.samples.displacements_mm]
        assert [channel[:].tobytes() for channel in read] == wanted


@pytest.mark.parametrize("place", [1, 4, 100, 5 * layout.CHUNK, -40, -1])
def test_one_changed_bit_is_refused(place, tmp_path):
    force = noisy_force(layout.CHUNK)
    path = stored(tmp_path / "run.h5", [np.arange(len(force)) / 250, force, force])
    with h5py.File(path) as file:
        chunk = file["samples/force_N"].id.get_chunk_info(0)
    data = bytearray(path.read_bytes())
    data[chunk.byte_offset + place % chunk.size] ^= 1
    path.write_bytes(data)
    with h5py.File(path) as file, pytest.raises(OSError):
        file["samples/force_N"][:]
    with Run(path) as run, pytest.raises(BadInput, match="damaged"):
        run.samples.force_n[:]


def test_coarse_readings_are_still_compressed(tmp_path):
    force = noisy_force(4 * layout.CHUNK).round(-1) + 0.1
    path = stored(tmp_path / "run.h5", [np.arange(len(force)) / 250, force, force])
    with h5py.File(path) as file:
        assert file["samples/force_N"].id.get_storage_size() < force.nbytes / 3
