"""A table of numbers that was found in a file, with all that was noticed while reading it."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.importing.spool import Spool
from app.tables.cells import Value
from app.tables.grid import Sheet
from app.tables.headings import Heading
from evaluation.findings import Finding
from evaluation.signals.samples import Floats

SETTLED = 4  # rows; a shorter block may turn out to be lines of settings, or of names that are numbers
_PENDING_CELLS = 1 << 16
_SMALLEST_CHUNK = 1 << 11  # cells; each chunk costs memory for as long as the table lives
_THINNED_ROWS = 20_000


class Spot(NamedTuple):
    line: int
    text: str


class Extent(NamedTuple):
    """Of one column. `falls` counts the steps down, and `end` is the row after its last reading."""

    readings: int = 0
    low: float = np.inf
    high: float = -np.inf
    falls: int = 0
    end: int = 0

    @property
    def varies(self) -> bool:
        return self.high > self.low


class _Chunk(NamedTuple):
    """Stored column by column. If `marked`, the decimal marks of its doubtful cells follow in the same shape."""

    first: int
    rows: int
    width: int
    offset: int
    marked: bool


class _Tally:
    """Works out each column's `Extent` while its numbers pass."""

    def __init__(self) -> None:
        self._counts = np.zeros((3, 0), int)
        self._values = np.zeros((3, 0))

    def add(self, piece: Floats, end: int) -> None:
        """`piece` has a row per column, and ends at the table's row `end`."""
        if (more := len(piece) - self._counts.shape[1]) > 0:
            self._counts = np.pad(self._counts, ((0, 0), (0, more)))
            self._values = np.hstack((self._values, np.tile([[np.inf], [-np.inf], [np.nan]], more)))
        (readings, falls, ends), (low, high, last) = (
            self._counts[:, : len(piece)],
            self._values[:, : len(piece)],
        )
        valid = np.isfinite(piece)
        found = np.array([np.count_nonzero(column) for column in valid])
        readings += found
        ends[found > 0] = (end - valid[:, ::-1].argmax(axis=1))[found > 0] if not valid[:, -1].all() else end
        np.fmin(low, np.fmin.reduce(piece, axis=1), out=low)
        np.fmax(high, np.fmax.reduce(piece, axis=1), out=high)
        falls += (piece[:, 0] < last) + [np.count_nonzero(fell) for fell in piece[:, 1:] < piece[:, :-1]]
        last[:] = piece[:, -1]

    def extents(self) -> dict[int, Extent]:
        (readings, falls, ends), (low, high, _) = self._counts.tolist(), self._values.tolist()
        found = zip(readings, low, high, falls, ends, strict=True)
        return {column: Extent(*extent) for column, extent in enumerate(found) if extent[0]}


@dataclass(eq=False)
class Table:
    """A header that is repeated goes on with the same table; `parts` has the row and title of each.

    `pauses` are the rows that follow an empty line, and `specimens` those at which a column names another specimen.
    """

    spool: Spool
    sheet: Sheet
    line: int
    headings: list[Heading]
    titles: list[str]
    width: int
    named: bool
    interval_s: float | None = None
    rows: int = 0
    parts: list[tuple[int, str]] = field(default_factory=list)
    pauses: list[int] = field(default_factory=list)
    specimens: list[tuple[int, str]] = field(default_factory=list)
    proven_marks: set[str] = field(default_factory=set)
    two_ways: dict[tuple[int, str], Spot] = field(default_factory=dict)
    unreadable: dict[int, Spot] = field(default_factory=dict)
    cell_units: dict[int, set[str]] = field(default_factory=dict)
    clocks: set[int] = field(default_factory=set)
    stated_units: set[str] = field(default_factory=set)
    stated_sizes: dict[str, set[float]] = field(default_factory=dict)
    notes: list[Finding] = field(default_factory=list)
    column_notes: dict[int, Finding] = field(default_factory=dict)
    skipped: int = 0
    first_skipped: Spot | None = None
    overfull: Spot | None = None
    cut_off: bool = False
    _chunks: list[_Chunk] = field(default_factory=list)
    _pending: list[list[float]] = field(default_factory=list)
    _doubtful: list[tuple[int, int, str]] = field(default_factory=list)
    _pending_width: int = 0
    _tally: _Tally = field(default_factory=_Tally)

    def heading(self, column: int) -> Heading:
        return self.headings[column] if column < len(self.headings) else Heading()

    def label(self, column: int) -> str:
        return self.heading(column).name or f"#{column + 1}"

    def stated_size(self, what: str) -> float | None:
        """The specimen's `area` or `gauge_length`, if the lines above state just one."""
        sizes = self.stated_sizes.get(what, set())
        return min(sizes) if len(sizes) == 1 else None

    def with_headings(self, headings: list[Heading]) -> "Table":
        named = self.named or any(head.stands_for == "force" for head in headings)
        return replace(self, headings=headings, named=named)

    def add_row(self, line: int, cells: Sequence[object], values: list[Value]) -> None:
        for column, (kind, _, mark, two_ways, unit) in enumerate(values):
            if kind == "number":
                if mark not in self.proven_marks:
                    if two_ways:
                        self.two_ways.setdefault((column, mark), Spot(line, str(cells[column]).strip()))
                        self._doubtful.append((column, len(self._pending), mark))
                    else:
                        self.proven_marks.add(mark)
                if unit:
                    self.cell_units.setdefault(column, set()).add(unit)
            elif kind == "clock":
                self.clocks.add(column)
            elif kind == "unit" and column and values[column - 1].kind == "number":
                self.cell_units.setdefault(column - 1, set()).add(unit)
            elif kind != "empty" and column not in self.unreadable:
                self.unreadable[column] = Spot(line, str(cells[column]).strip()[:40])
        self._pend([[value.number for value in values]], len(values))

    def add_rows(self, columns: Floats) -> None:
        if columns.size < _SMALLEST_CHUNK:
            self._pend(columns.T.tolist(), len(columns))
        else:
            self.flush()
            self.rows += columns.shape[1]
            self._store(columns, None)

    def _pend(self, rows: list[list[float]], width: int) -> None:
        self._pending += rows
        self._pending_width = max(self._pending_width, width)
        self.rows += len(rows)
        if len(self._pending) * self._pending_width >= _PENDING_CELLS:
            self.flush()

    def flush(self) -> None:
        if not self._pending:
            return
        width = self._pending_width
        columns = np.array([row + [np.nan] * (width - len(row)) for row in self._pending]).T
        marks = np.zeros_like(columns) if self._doubtful else None
        for column, row, mark in self._doubtful:
            assert marks is not None
            marks[column, row] = ord(mark)
        self._pending, self._doubtful, self._pending_width = [], [], 0
        self._store(columns, marks)

    def _store(self, columns: Floats, marks: Floats | None) -> None:
        width, rows = columns.shape
        self._chunks.append(_Chunk(self.rows - rows, rows, width, len(self.spool), marks is not None))
        self._tally.add(columns, self.rows)
        self.spool.append(columns)
        if marks is not None:
            self.spool.append(marks)

    def read(
        self, columns: Sequence[int], start: int = 0, stop: int | None = None, thousands: str = ""
    ) -> Iterator[Floats]:
        """Pieces with a row per column. `thousands` is the mark that makes 4080 of 4.080."""
        stop = self.rows if stop is None else stop
        position = max(bisect_right(self._chunks, start, key=lambda chunk: chunk.first) - 1, 0)
        while position < len(self._chunks) and (chunk := self._chunks[position]).first < stop:
            position += 1
            begin, end = max(start - chunk.first, 0), min(stop - chunk.first, chunk.rows)
            piece = np.empty((len(columns), end - begin))
            for values, column in zip(piece, columns, strict=True):
                if column >= chunk.width:
                    values[:] = np.nan
                else:
                    at = chunk.offset + column * chunk.rows
                    self.spool.read_into(values, at + begin)
                    if thousands and chunk.marked:
                        at += chunk.width * chunk.rows
                        grouped = self.spool[at + begin : at + end] == ord(thousands)
                        values[grouped] = np.rint(1000 * values[grouped])
            yield piece

    def thinned(self, columns: Sequence[int], start: int, stop: int) -> Floats:
        """Enough rows to judge the columns by."""
        step = (stop - start) // _THINNED_ROWS + 1
        return np.hstack([piece[:, ::step].copy() for piece in self.read(columns, start, stop)])

    @cached_property
    def extents(self) -> dict[int, Extent]:
        """Of each column that holds a number. Ask only when the whole file has been read."""
        return self._tally.extents()
