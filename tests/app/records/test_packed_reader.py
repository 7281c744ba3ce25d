import zlib

import h5py
import numpy as np
import pytest

from app.records.packed_reader import PackedReader

PACKED = {"compression": "gzip", "shuffle": True, "fletcher32": True, "chunks": (64,)}
VALUES = np.append(np.random.default_rng(0).normal(2800, 30, 299), np.nan)


@pytest.mark.parametrize("options", [PACKED, {}, {**PACKED, "shuffle": False}])
@pytest.mark.parametrize("kind", ["f4", "f8", ">f4"])
def test_it_reads_what_hdf5_reads(tmp_path, options, kind):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("a", (400,), kind, **options)
        dataset[:300] = VALUES  # the last chunks are never written
    with h5py.File(tmp_path / "a.h5") as file:
        reader = PackedReader(file["a"])
        for span in np.s_[:, 63:65, 64:128, -1:, 5:5, 9:3, 290:999, 3:200:7]:
            reader[span][:] = 0
            np.testing.assert_array_equal(reader[span], file["a"][span])


@pytest.mark.parametrize("place", [0, 100, -5])
def test_a_damaged_chunk_is_refused(tmp_path, place):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("a", data=VALUES, **PACKED)
        file.flush()
        packed = bytearray(dataset.id.read_direct_chunk((64,))[1])
        packed[place] ^= 4
        dataset.id.write_direct_chunk((64,), packed)
    with h5py.File(tmp_path / "a.h5") as file, pytest.raises(OSError):
        PackedReader(file["a"])[70:71]


@pytest.mark.parametrize("length", [63, 65, 1 << 20])
def test_a_chunk_that_unpacks_to_another_length_is_left_to_hdf5(tmp_path, length):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("a", data=VALUES, **PACKED)
        file.flush()
        dataset.id.write_direct_chunk((64,), zlib.compress(bytes(8 * length)) + b"lost")
    with h5py.File(tmp_path / "a.h5") as file, pytest.raises(OSError):
        PackedReader(file["a"])[70:71]


@pytest.mark.parametrize("seed", range(4))
def test_reading_ahead_changes_nothing_and_damage_shows_only_where_it_is(tmp_path, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(2800, 30, 64 * 150 + 9)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("a", data=values, **PACKED)
        file.flush()
        dataset.id.write_direct_chunk((64 * 100,), b"damaged")
    with h5py.File(tmp_path / "a.h5") as file:
        reader, start = PackedReader(file["a"]), 0
        for _ in range(200):
            stop = start + rng.integers(1, 400)
            if start < 64 * 101 and stop > 64 * 100:
                with pytest.raises(OSError):
                    reader[start:stop]
            else:
                np.testing.assert_array_equal(reader[start:stop], values[start:stop])
            start = (stop + rng.choice([0, 0, 0, 0, -300, 3000])) % len(values)
