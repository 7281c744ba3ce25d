"""One channel of a record, in N, mm or s."""

from collections.abc import Callable, Iterator

import numpy as np

from app.importing.spool import Spool
from evaluation.signals.samples import Floats


class Converted:
    """Slices like an array. Close it when done.

    Most channels are a table's column times a factor, row for row. For as long as that holds they are converted
    again when asked for, which is quicker than storing them. From the first other sample on, they are stored.
    """

    def __init__(self, read: Callable[[int, int], Iterator[Floats]], factor: float) -> None:
        """`read` gives the column's readings between two of the curve's rows, in pieces of one row."""
        self._read, self._factor = read, factor
        self._as_read, self._rest = 0, Spool()

    def __len__(self) -> int:
        return self._as_read + len(self._rest)

    def append(self, values: Floats, *, as_read: bool) -> None:
        """`as_read` says that these are the column's next rows, only converted."""
        if as_read and not len(self._rest):
            self._as_read += len(values)
        else:
            self._rest.append(values)

    def __getitem__(self, span: slice, /) -> Floats:
        start, stop, step = span.indices(len(self))
        values = np.empty(max(stop - start, 0))
        done = 0
        for (piece,) in (
            self._read(start, min(stop, self._as_read)) if start < min(stop, self._as_read) else ()
        ):
            convert(piece, self._factor, out=values[done : done + len(piece)])
            done += len(piece)
        if done < len(values):
            self._rest.read_into(values[done:], start + done - self._as_read)
        return values[::step]

    def close(self) -> None:
        self._rest.close()


def convert(readings: Floats, factor: float, out: Floats) -> None:
    scaled = readings if factor == 1 else np.multiply(readings, factor, out=out)
    np.add(scaled, 0.0, out=out)  # no negative zeros
