"""Reads the regular lines of a text many at a time.

A line is regular if reading it cell by cell would add its numbers to the open table, and show nothing new about
that table. All other lines are left to the reading cell by cell, so the two ways give the same.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.importing.mixed_block import read_mixed
from app.importing.numbers import Doubles, Indices
from app.importing.plain_block import read_plain
from app.importing.shape import Shape

_SHORTEST_RUN = 8  # lines; fewer are as quick cell by cell, and may lie inside a quoted cell


class Run(NamedTuple):
    """Regular lines up to byte `end`. If empty lines are among them, `since_blank` counts the rows after the last."""

    columns: Doubles
    end: int
    lines: int
    since_blank: int | None


class Regular:
    """The runs of regular lines in a block of text, from the line at byte `start` on."""

    def __init__(self, data: bytes, shape: Shape, start: int = 0) -> None:
        self._data, self._start = data[start:], start
        reading = read_plain(self._data, shape) or read_mixed(self._data, shape)
        self._columns, self._is_row = reading.columns, reading.is_row
        runs = np.flatnonzero(np.diff(reading.regular, prepend=False, append=False)).reshape(-1, 2)
        self._firsts, self._stops = runs[runs[:, 1] - runs[:, 0] >= _SHORTEST_RUN].T.copy()

    def next_start(self, position: int) -> int | None:
        """The first byte from this one on at which a run can be taken."""
        line = self._line_at(position)
        run = int(self._stops.searchsorted(line, "right"))
        return self._start_of(max(line, int(self._firsts[run]))) if run < len(self._stops) else None

    def run_from(self, position: int) -> Run:
        """`position` is one that `next_start` gave."""
        line = self._line_at(position)
        stop = int(self._stops[self._stops.searchsorted(line, "right")])
        columns = self._columns[:, self._rows_before(line) : self._rows_before(stop)]
        since_blank = None if columns.shape[1] == stop - line else int(self._is_row[line:stop][::-1].argmin())
        return Run(columns, self._start_of(stop), stop - line, since_blank)

    # Most blocks are one run from end to end, so the lines between are looked for only on demand.

    def _line_at(self, position: int) -> int:
        return 0 if position == self._start else int(self._line_ends.searchsorted(position)) + 1

    def _start_of(self, line: int) -> int:
        if line == len(self._is_row):
            return self._start + self._data.rfind(b"\n") + 1
        return int(self._line_ends[line - 1]) if line else self._start

    def _rows_before(self, line: int) -> int:
        return line if self._columns.shape[1] == len(self._is_row) else int(self._row_counts[line])

    @cached_property
    def _line_ends(self) -> Indices:
        return np.flatnonzero(np.frombuffer(self._data, np.uint8) == ord("\n")) + (self._start + 1)

    @cached_property
    def _row_counts(self) -> Indices:
        return np.append(0, np.cumsum(self._is_row))
