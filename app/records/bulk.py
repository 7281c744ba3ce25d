"""Writes whole channels into a run file, several times faster than HDF5's own filters do.

Each chunk is packed here as HDF5 would pack it: shuffled, deflated and closed by a checksum. Any reader opens it.
"""

from collections.abc import Callable, Sequence

import h5py
import numpy as np
from isal import isal_zlib

from app.records import layout
from app.system.ahead import map_ahead
from evaluation.signals.samples import Channel, Floats

_MODULUS = 0xFFFF
_MOST_WORDS = 8 * layout.CHUNK  # room for a chunk that deflate made longer
_WEIGHTS = np.array([np.ones(_MOST_WORDS), np.arange(_MOST_WORDS, 0, -1)])


def write_channels(
    datasets: Sequence[h5py.Dataset], channels: Sequence[Channel], progress: Callable[[float], object]
) -> None:
    """Fill empty datasets, each from its channel."""
    length = len(channels[0])
    for dataset in datasets:
        assert (dataset.shuffle, dataset.compression, dataset.fletcher32) == (True, "gzip", True)
        assert dataset.chunks == (layout.CHUNK,) and not len(dataset)
        dataset.resize((length,))
    kinds, starts = [dataset.dtype for dataset in datasets], range(0, length, layout.BATCH)
    batches = (
        [
            channel[start : start + layout.BATCH].astype(kind, copy=False)
            for channel, kind in zip(channels, kinds, strict=True)
        ]
        for start in starts
    )
    with map_ahead(lambda batch: list(map(_packed_chunks, batch)), batches) as packed:
        for start, batch in zip(starts, packed, strict=True):
            for dataset, chunks in zip(datasets, batch, strict=True):
                for number, chunk in enumerate(chunks):
                    dataset.id.write_direct_chunk((start + number * layout.CHUNK,), chunk)
            progress(min(1.0, (start + layout.BATCH) / length))


def _packed_chunks(values: Floats) -> list[bytes]:
    if spare := -len(values) % layout.CHUNK:
        values = np.append(values, np.zeros(spare, values.dtype))
    chunks = np.ascontiguousarray(values).view(np.uint8).reshape(-1, layout.CHUNK, values.itemsize)
    shuffled = np.ascontiguousarray(chunks.transpose(0, 2, 1)).reshape(len(chunks), -1)
    deflated = (isal_zlib.compress(chunk.data, 1) for chunk in shuffled)
    return [chunk + _fletcher32(chunk) for chunk in deflated]


def _fletcher32(data: bytes) -> bytes:
    """HDF5's checksum: two sums over big-endian words, each folded into 1 to 65535.

    Both are exact in a float. Modulo 65535, swapping a word's bytes is multiplying it by 256.
    """
    words = np.frombuffer(data + bytes(len(data) % 2), "<u2").astype(np.float64)
    sums = _WEIGHTS[:, -len(words) :] @ words
    low, high = ((256 * int(total) - 1) % _MODULUS + 1 for total in sums)
    return (high << 16 | low).to_bytes(4, "little")
