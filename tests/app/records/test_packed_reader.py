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
