"""Reads a compressed channel faster than HDF5's own filters do, by unpacking its chunks here.

While a channel is read from start to end, another thread unpacks what comes next.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache

import deflate
import h5py
import numpy as np

from evaluation.signals.samples import Floats

_DEFLATED = [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]
_PIPELINES = (_DEFLATED, [*_DEFLATED, h5py.h5z.FILTER_FLETCHER32])
_KEPT_CHUNKS, _BATCH_CHUNKS, _AHEAD_CHUNKS = 16, 16, 20
_LONGEST_CHUNK = 1 << 16
_unpacker = ThreadPoolExecutor(1, "unpacker")


class PackedReader:
    """Whatever is not packed as Trekbank packs it, or is damaged, is left to HDF5 to read or to refuse."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self._dataset, self._length, self._kind = dataset, len(dataset), dataset.dtype
        plan = dataset.id.get_create_plist()
        packed = [plan.get_filter(number)[0] for number in range(plan.get_nfilters())] in _PIPELINES
        self._size = dataset.chunks[0] if packed and dataset.chunks[0] <= _LONGEST_CHUNK else 0
        self._chunk = lru_cache(_KEPT_CHUNKS)(self._fetch)
        self._ahead: dict[int, tuple[Future[Floats | None], int]] = {}  # a chunk's batch, and its row in that
        self._ahead_end = -1

    def __getitem__(self, span: slice, /) -> Floats:
        start, stop, step = span.indices(self._length)
        size = self._size
        if not size or step != 1 or start >= stop:
            return self._dataset[span]  # type: ignore[no-any-return]
        chunks = range(start // size, (stop - 1) // size + 1)
        if stop - start >= size:
            self._read_ahead(chunks)
        return np.concatenate([self._chunk(n)[max(start - n * size, 0) : stop - n * size] for n in chunks])

    def _read_ahead(self, wanted: range) -> None:
        """Only if this read follows on the last one."""
        if not 0 <= self._ahead_end - wanted.start <= _KEPT_CHUNKS + _AHEAD_CHUNKS + _BATCH_CHUNKS:
            self._ahead, self._ahead_end = {}, wanted.stop
            return
        self._ahead = {number: due for number, due in self._ahead.copy().items() if number >= wanted.start}
        count = -(-self._length // self._size)
        for first in range(
            max(self._ahead_end, wanted.stop), min(wanted.stop + _AHEAD_CHUNKS, count), _BATCH_CHUNKS
        ):
            chunks = range(first, min(first + _BATCH_CHUNKS, count))
            batch = _unpacker.submit(self._unpacked, [self._packed(number) for number in chunks])
            self._ahead |= {number: (batch, row) for row, number in enumerate(chunks)}
            self._ahead_end = chunks.stop

    def _fetch(self, number: int) -> Floats:
        batch, row = self._ahead.pop(number, (None, 0))
        if batch is None or batch.cancel():  # it is quicker to do it here than to wait for its turn
            rows, row = self._unpacked([self._packed(number)]), 0
        else:
            rows = batch.result()
        values: Floats = (
            self._dataset[number * self._size : (number + 1) * self._size] if rows is None else rows[row]
        )
        return values

    def _packed(self, number: int) -> bytes:
        """Empty if it cannot be had, or if a filter was skipped."""
        try:
            skipped, packed = self._dataset.id.read_direct_chunk((number * self._size,))
        except (OSError, RuntimeError):
            return b""
        return b"" if skipped else bytes(packed)

    def _unpacked(self, chunks: list[bytes]) -> Floats | None:
        """A row per chunk, or None if one is not sound.

        HDF5's own checksum is passed over: deflate carries another, of the unpacked bytes, and that one is checked.
        """
        size, width = self._size, self._kind.itemsize
        try:
            shuffled = [deflate.zlib_decompress(packed, size * width) for packed in chunks]
        except deflate.DeflateError:
            return None
        if any(len(chunk) != size * width for chunk in shuffled):
            return None
        planes = np.frombuffer(b"".join(shuffled), np.uint8).reshape(-1, width, size)
        values = np.empty((len(planes), size, width), np.uint8)
        for place in range(width):  # a plane holds this byte of every number
            values[:, :, place] = planes[:, place]
        rows: Floats = values.view(self._kind)[:, :, 0]
        return rows
