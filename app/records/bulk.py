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
_ROW_WORDS = 256  # few enough for a row's sum and a column's to fit in 32 bits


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
    """HDF5's checksum: the sum of the big-endian words, and the sum of each times its place from the end.

    The words are laid out in rows, with zeros in front, so that only the totals of rows and columns need a weight.
    Each sum is folded into 1 to 65535. Modulo 65535, swapping a word's bytes is multiplying it by 256.
    """
    odd = len(data) % 2
    padded = b"".join((bytes(-(len(data) + odd) % (2 * _ROW_WORDS)), data, bytes(odd)))
    words = np.frombuffer(padded, "<u2").reshape(-1, _ROW_WORDS)
    columns, rows = words.sum(axis=0, dtype=np.uint32), words.sum(axis=1, dtype=np.uint32)
    weighted = columns @ np.arange(_ROW_WORDS, 0, -1) + rows @ (_ROW_WORDS * np.arange(len(rows))[::-1])
    low, high = ((256 * int(total) - 1) % _MODULUS + 1 for total in (rows.sum(dtype=np.int64), weighted))
    return (high << 16 | low).to_bytes(4, "little")
