"""Reads the regular lines of a text many at a time.

A line is regular if reading it cell by cell would add its numbers to the open table, and show nothing new about
that table. All other lines are left to the reading cell by cell, so the two ways give the same.
"""

import re
from typing import NamedTuple

import numpy as np

from app.importing.decimals import MARGIN, Bytes, Doubles, Flags, Indices, cell_bytes, read_numbers
from app.importing.table import SETTLED
from app.tables.cells import value_of
from app.tables.grid import LONGEST_LINE, SPACES

_SHORTEST_RUN = 8  # lines; fewer are as quick cell by cell, and may lie inside a quoted cell
_MOST_SPELLINGS = 12  # of the cells in one column that are no numbers
_MOST_PADDING = 64
_TIME_OF_DAY = re.compile(r"(?<![0:])(00?):00:00(?:[.,](0{1,9}))?(?=Z?$)")
_NEWLINE, _RETURN, _SPACE, _QUOTE = b'\n\r "'


class Shape(NamedTuple):
    """What is known of the open table's rows.

    Of the columns, `measured` held its first numbers, `worded` have shown cells that are no numbers, and `naming`
    names the specimen. `units` has each column with a unit that stood beside it.
    """

    separator: str
    encoding: str
    width: int
    mark: str
    measured: tuple[int, ...]
    clocks: frozenset[int]
    worded: frozenset[int]
    units: frozenset[tuple[int, str]]
    naming: int | None


class Run(NamedTuple):
    """Regular lines up to byte `end`. If empty lines are among them, `since_blank` counts the rows after the last."""

    columns: Doubles
    end: int
    lines: int
    since_blank: int | None


class _Cells(NamedTuple):
    """Where each cell starts and ends, how many each line has, and where each line's newline is."""

    starts: Indices
    ends: Indices
    counts: Indices
    newlines: Indices


class Regular:
    """The runs of regular lines in a block of text."""

    def __init__(self, data: bytes, shape: Shape) -> None:
        self._shape = shape
        margin = bytes(MARGIN)
        self._text = text = np.frombuffer(b"".join((margin, data, margin)), np.uint8)
        cells = (
            _spaced(text) if shape.separator == SPACES else _separated(text, shape.separator, b'"' in data)
        )
        self._offsets = np.append(0, cells.newlines + (1 - MARGIN))
        lengths = np.diff(self._offsets)
        blank = lengths <= 1 + (text.take(cells.newlines - 1) == _RETURN)
        self._is_row = (cells.counts == shape.width) & ~blank & (lengths <= LONGEST_LINE)
        starts, ends = cells.starts, cells.ends
        if not self._is_row.all():
            kept = np.repeat(self._is_row, cells.counts)
            starts, ends = starts[kept], ends[kept]
        if b" " in data and shape.separator != SPACES:
            _strip_spaces(text, starts, ends)
        if b'"' in data:
            quoted = (text[starts] == _QUOTE) & (text[ends - 1] == _QUOTE) & (ends - starts > 1)
            starts, ends = starts + quoted, ends - quoted
        self._columns, sound = self._read(starts.reshape(-1, shape.width), ends.reshape(-1, shape.width))
        regular = np.zeros(len(lengths), bool)
        regular[self._is_row] = sound
        if blank.any():
            regular |= _only_spacing(blank)
            after_blank = np.append(False, blank[:-1])[self._is_row]
            regular[
                np.flatnonzero(self._is_row)[after_blank & np.isnan(self._columns[shape.measured[0]])]
            ] = False
        runs = np.flatnonzero(np.diff(regular, prepend=False, append=False)).reshape(-1, 2)
        self._firsts, self._stops = runs[runs[:, 1] - runs[:, 0] >= _SHORTEST_RUN].T.copy()
        self._rows_before = np.append(0, np.cumsum(self._is_row))

    def next_start(self, position: int) -> int | None:
        """The first byte from this one on at which a run can be taken."""
        line = int(self._offsets.searchsorted(position))
        run = int(self._stops.searchsorted(line, "right"))
        return int(self._offsets[max(line, self._firsts[run])]) if run < len(self._stops) else None

    def run_from(self, position: int) -> Run:
        """`position` is one that `next_start` gave."""
        line = int(self._offsets.searchsorted(position))
        stop = int(self._stops[self._stops.searchsorted(line, "right")])
        columns = self._columns[:, self._rows_before[line] : self._rows_before[stop]]
        since_blank = None if columns.shape[1] == stop - line else int(self._is_row[line:stop][::-1].argmin())
        return Run(columns, int(self._offsets[stop]), stop - line, since_blank)

    def _read(self, starts: Indices, ends: Indices) -> tuple[Doubles, Flags]:
        """The numbers by column, and which rows are regular."""
        shape = self._shape
        values = read_numbers(self._text, starts.ravel(), ends.ravel(), shape.mark).reshape(starts.shape)
        columns, sound = values.T.copy(), np.ones(len(starts), bool)
        if (unread := np.isnan(columns)).any():
            unread &= (ends > starts).T
            for column in np.flatnonzero(unread.any(axis=1)).tolist():
                rows = np.flatnonzero(unread[column])
                after_number = ~np.isnan(columns[column - 1, rows]) & (column > 0)
                cells = starts[rows, column], ends[rows, column]
                columns[column, rows], known = self._other_cells(column, *cells, after_number)
                sound[rows[~known]] = False
            sound &= ~np.isnan(columns[list(shape.measured)]).all(axis=0)
        if shape.naming is not None and shape.naming < shape.width and len(sound):
            names = cell_bytes(self._text, starts[:, shape.naming], ends[:, shape.naming])
            same = (names[1:] == names[:-1]).all(axis=1) & (np.diff(np.flatnonzero(self._is_row)) == 1)
            sound &= np.append(False, same) & (ends[:, shape.naming] - starts[:, shape.naming] <= MARGIN)
        return columns, sound

    def _other_cells(
        self, column: int, starts: Indices, ends: Indices, after_number: Flags
    ) -> tuple[Doubles, Flags]:
        """The values of a column's cells that are no bare numbers, and which of them show nothing new."""
        shape = self._shape
        values, known = np.full(len(starts), np.nan), np.zeros(len(starts), bool)
        units = {unit for beside, unit in shape.units if beside == column - 1}
        is_label = column in shape.worded and column not in shape.measured
        if not (column in shape.worded or column in shape.clocks or units):
            return values, known
        rest = np.flatnonzero(ends - starts <= MARGIN)
        cells = cell_bytes(self._text, starts[rest], ends[rest])
        for _ in range(_MOST_SPELLINGS):
            if not len(rest):
                break
            value = value_of(cells[0].tobytes().rstrip(b"\0").decode(shape.encoding, "replace"))
            compared = _without_digits(cells) if value.kind in ("clock", "date", "text") else cells
            texts = compared.view(f"S{cells.shape[1]}").ravel()
            alike = texts == texts[0]
            if value.kind == "clock" and column in shape.clocks:
                values[rest[alike]] = _clock_seconds(cells[alike], texts[0].decode("latin-1"))
                known[rest[alike]] = np.isfinite(values[rest[alike]])
            elif b"\r" not in texts[0]:  # which ends a line
                known[rest[alike]] = {
                    "missing": column in shape.worded,
                    "date": column in shape.worded,
                    "text": is_label,
                    "unit": column not in shape.measured
                    and np.where(after_number[rest[alike]], value.unit in units, is_label),
                }.get(value.kind, False)
            rest, cells = rest[~alike], cells[~alike]
        if is_label and not units and column not in shape.clocks:  # remarks, of which there may be any number
            rest = np.append(rest, np.flatnonzero(ends - starts > MARGIN))
            known[rest] = (self._text[starts[rest]] | 32) - np.uint8(ord("a")) < 26
        return values, known


def _separated(text: Bytes, separator: str, has_quotes: bool) -> _Cells:
    is_cut = text == ord(separator)
    if has_quotes:
        is_cut &= ~np.logical_xor.accumulate(text == _QUOTE)
    is_cut |= text == _NEWLINE
    ends = np.flatnonzero(is_cut)
    starts = np.empty_like(ends)
    starts[:1] = MARGIN
    np.add(ends[:-1], 1, out=starts[1:])
    lasts = np.flatnonzero(text.take(ends) == _NEWLINE)
    newlines = ends.take(lasts)
    ends[lasts] = newlines - (text.take(newlines - 1) == _RETURN)
    cells = lasts[-1] + 1 if len(lasts) else 0  # a last line without its newline may be cut off
    return _Cells(starts[:cells], ends[:cells], np.diff(lasts, prepend=-1), newlines)


def _spaced(text: Bytes) -> _Cells:
    filled = text > _SPACE
    edges = np.flatnonzero(filled[1:] != filled[:-1]) + 1
    newlines = np.flatnonzero(text == _NEWLINE)
    counts = np.diff(edges[0::2].searchsorted(newlines), prepend=0)
    return _Cells(edges[0::2][: counts.sum()], edges[1::2][: counts.sum()], counts, newlines)


def _strip_spaces(text: Bytes, starts: Indices, ends: Indices) -> None:
    for edges, inside, step in ((starts, 0, 1), (ends, -1, -1)):
        cells = np.flatnonzero(text.take(edges + inside) == _SPACE)
        for _ in range(_MOST_PADDING):
            if not len(
                cells := cells[(text[edges[cells] + inside] == _SPACE) & (starts[cells] < ends[cells])]
            ):
                break
            edges[cells] += step


def _only_spacing(blank: Flags) -> Flags:
    """The empty lines that follow another so soon that no specimen can lie between them."""
    lines, spacing = np.flatnonzero(blank), np.zeros(len(blank), bool)
    spacing[lines[1:][np.diff(lines) <= SETTLED]] = True
    return spacing


def _without_digits(cells: Bytes) -> Bytes:
    return np.where(cells - np.uint8(ord("0")) < 10, np.uint8(ord("0")), cells)


def _clock_seconds(cells: Bytes, pattern: str) -> Doubles:
    """Seconds since midnight, of times that are `pattern` with other digits. NaN for an unusual pattern."""
    if not (found := _TIME_OF_DAY.search(pattern)):
        return np.full(len(cells), np.nan)

    def number(start: int, stop: int) -> Doubles:
        whole: Doubles = (cells[:, start:stop] - np.uint8(ord("0"))) @ 10.0 ** np.arange(stop - start)[::-1]
        return whole

    at, scale = found.end(1), 10.0 ** len(found[2] or "")
    seconds = number(at + 4, at + 6) * scale + (number(*found.span(2)) if found[2] else 0)
    total: Doubles = 3600 * number(*found.span(1)) + 60 * number(at + 1, at + 3) + seconds / scale
    return total
