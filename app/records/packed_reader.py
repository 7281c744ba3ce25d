"""Reads a compressed channel about twice as fast as HDF5's own filters do, by unpacking its chunks here."""

from functools import lru_cache

import h5py
import numpy as np
from isal import isal_zlib

from evaluation.signals.samples import Floats

_FILTERS = [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_FLETCHER32]
_CHECKSUM_BYTES = 4  # HDF5's own; deflate carries another, of the unpacked bytes, and that one is checked
_KEPT_CHUNKS = 16
_LONGEST_CHUNK = 1 << 16


class PackedReader:
    """Whatever is not packed as Trekbank packs it, or is damaged, is left to HDF5 to read or to refuse."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self._dataset, self._length, self._kind = dataset, len(dataset), dataset.dtype
        plan = dataset.id.get_create_plist()
        packed = [plan.get_filter(number)[0] for number in range(plan.get_nfilters())] == _FILTERS
        self._size = dataset.chunks[0] if packed and dataset.chunks[0] <= _LONGEST_CHUNK else 0
        self._chunk = lru_cache(_KEPT_CHUNKS)(self._unpack)

    def __getitem__(self, span: slice, /) -> Floats:
        start, stop, step = span.indices(self._length)
        if not self._size or step != 1 or start >= stop:
            return self._dataset[span]  # type: ignore[no-any-return]
        firsts = range(start - start % self._size, stop, self._size)
        return np.concatenate([self._chunk(first)[max(start - first, 0) : stop - first] for first in firsts])

    def _unpack(self, first: int) -> Floats:
        size, width = self._size, self._kind.itemsize
        try:
            skipped, packed = self._dataset.id.read_direct_chunk((first,))
            inflater = isal_zlib.decompressobj()
            shuffled = b"" if skipped else inflater.decompress(packed[:-_CHECKSUM_BYTES], size * width + 1)
        except (OSError, RuntimeError, isal_zlib.error):  # type: ignore[misc]
            shuffled = b""
        if len(shuffled) != size * width or not inflater.eof:
            return self._dataset[first : first + size]  # type: ignore[no-any-return]
        values = np.empty((size, width), np.uint8)
        for place, plane in enumerate(np.frombuffer(shuffled, np.uint8).reshape(width, size)):
            values[:, place] = plane
        chunk: Floats = values.view(self._kind).ravel()
        return chunk
