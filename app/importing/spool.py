"""Numbers kept in a scratch file, so that memory stays flat however large the import."""

import tempfile

import numpy as np

from evaluation.signals.samples import Floats

_IN_MEMORY = 1 << 20


class Spool:
    """A growing list of numbers that slices like an array."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - lives until `close`
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def append(self, values: Floats) -> None:
        self._file.seek(8 * self._length)
        self._file.write(np.ascontiguousarray(values, np.float64).data)
        self._length += values.size

    def __getitem__(self, span: slice, /) -> Floats:
        start, stop, step = span.indices(self._length)
        self._file.seek(8 * start)
        return np.frombuffer(self._file.read(8 * max(stop - start, 0)), np.float64)[::step]

    def read_into(self, values: Floats, start: int) -> None:
        self._file.seek(8 * start)
        self._file.readinto(values.data)

    def close(self) -> None:
        self._file.close()
