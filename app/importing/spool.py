"""Numbers kept in a scratch file, so that memory stays flat however large the import."""

import tempfile
import threading

import numpy as np

from evaluation.signals.samples import Floats

_IN_MEMORY = 1 << 20


class Spool:
    """A growing list of numbers that slices like an array. Several threads may read it."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - lives until `close`
        self._length, self._seeking = 0, threading.Lock()

    def __len__(self) -> int:
        return self._length

    def append(self, values: Floats) -> None:
        with self._seeking:
            self._file.seek(8 * self._length)
            self._file.write(np.ascontiguousarray(values, np.float64).data)
        self._length += values.size

    def __getitem__(self, span: slice, /) -> Floats:
        start, stop, step = span.indices(self._length)
        self.read_into(values := np.empty(max(stop - start, 0)), start)
        return values[::step]

    def read_into(self, values: Floats, start: int) -> None:
        with self._seeking:
            self._file.seek(8 * start)
            self._file.readinto(values.data)

    def close(self) -> None:
        self._file.close()
