"""Writes whole channels into a run file, several times faster than HDF5's own filters do.

Each chunk is packed here as HDF5 would pack it: shuffled and deflated, with deflate's checksum. Any reader opens it.
"""

import struct
from collections.abc import Callable, Sequence
from itertools import takewhile

import h5py
import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from app.records import layout
from app.records.overview import Buckets, Overview, finest_buckets
from app.system.ahead import map_ahead
from evaluation.signals.samples import Channel, Floats

_BATCH = 16 * layout.CHUNK
_TRIED = 4096  # bytes of a plane that show whether it is worth deflating
_HARDLY_SMALLER = 0.85  # the low bytes of noisy readings deflate to more than this share
_ZLIB_HEADER = b"\x78\x01"
_STORED_BLOCK = struct.pack("<BHH", 0, layout.CHUNK, layout.CHUNK ^ 0xFFFF)  # RFC 1951, 3.2.4


def write_channels(
    datasets: Sequence[h5py.Dataset],
    channels: Sequence[Channel],
    overview: Overview,
    progress: Callable[[float], object],
) -> None:
    """Fill datasets that have their length but no values, each from its channel, and the overview's finest level."""
    for dataset in datasets:
        assert (dataset.shuffle, dataset.compression, dataset.fletcher32) == (True, "gzip", False)
        assert dataset.chunks == (layout.CHUNK,)
    names = [dataset.name.rpartition("/")[2] for dataset in datasets]
    kinds, length = [dataset.dtype for dataset in datasets], len(channels[0])

    def packed(start: int) -> list[tuple[list[bytes], Buckets]]:
        results = []
        for name, kind, channel in zip(names, kinds, channels, strict=True):
            values = channel[start : start + _BATCH].astype(kind, copy=False)
            results.append((_packed_chunks(values), finest_buckets(name, values)))
        return results

    starts = range(0, length, _BATCH)
    with map_ahead(packed, starts) as batches:
        for start, batch in zip(starts, batches, strict=True):
            for dataset, (chunks, buckets) in zip(datasets, batch, strict=True):
                for number, chunk in enumerate(chunks):
                    dataset.id.write_direct_chunk((start + number * layout.CHUNK,), chunk)
                overview.put(start, buckets)
            progress(min(1.0, (start + _BATCH) / length))


def _packed_chunks(values: Floats) -> list[bytes]:
    """Shuffling puts the lowest byte of every number in one plane, the next in another, and so on."""
    width = values.itemsize
    spare = np.zeros(-len(values) % layout.CHUNK + 1, values.dtype)
    data = np.concatenate((values, spare)).view(np.uint8)
    planes = np.empty((len(data) // width // layout.CHUNK, width, layout.CHUNK), np.uint8)
    for place in range(width):  # a cast keeps a number's first byte, and is quicker than picking bytes
        planes[:, place] = data[place : place - width].view(f"<u{width}").reshape(-1, layout.CHUNK)
    noisy = len(list(takewhile(_is_noise, planes[0, :-1, :_TRIED])))
    return [_deflated(chunk, noisy) for chunk in planes]


def _is_noise(plane: NDArray[np.uint8]) -> bool:
    return len(isal_zlib.compress(plane.data, 1)) > _HARDLY_SMALLER * len(plane)


def _deflated(planes: NDArray[np.uint8], noisy: int) -> bytes:
    """A zlib stream (RFC 1950) that holds the first `noisy` planes as they are, which saves most of the time."""
    stored = [part for plane in planes[:noisy] for part in (_STORED_BLOCK, plane.data)]
    rest = isal_zlib.compress(planes[noisy:].data, 1, wbits=-isal_zlib.MAX_WBITS)
    return b"".join([_ZLIB_HEADER, *stored, rest, isal_zlib.adler32(planes.data).to_bytes(4, "big")])
