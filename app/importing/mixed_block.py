"""Reads a block of text in which numbers stand among clock times, words, padding or lines of another kind.

The cells are found with numpy, and Arrow reads those that are numbers.
"""

import re
from codecs import BOM_UTF8
from typing import NamedTuple

import numpy as np

from app.importing.numbers import Bytes, Doubles, Flags, Indices, read_numbers
from app.importing.shape import Reading, Shape, columns_of_words
from app.importing.table import SETTLED
from app.tables.cells import LONGEST_CELL, value_of
from app.tables.grid import LONGEST_LINE, SPACES

_MARGIN = 48  # zero bytes around the text, so that this many can be taken from any cell's start
_MOST_SPELLINGS = 12  # of the cells in one column that are no numbers
_MOST_PADDING = 64
_TIME_OF_DAY = re.compile(r"(?<![0:])(00?):00:00(?:[.,](0{1,9}))?(?=Z?$)")
_TAKEN_OUT = (b"\r", b'"', BOM_UTF8)  # when a line is split cell by cell, which may leave another cell
_NEWLINE, _RETURN, _SPACE, _QUOTE = b'\n\r "'


class _Cells(NamedTuple):
    """Where each cell starts and ends, how many each line has, and where each line's newline is."""

    starts: Indices
    ends: Indices
    counts: Indices
    newlines: Indices


def read_mixed(data: bytes, shape: Shape) -> Reading:
    """A last line without its newline is left out: it may be cut off."""
    margin, has_quotes = bytes(_MARGIN), b'"' in data
    text = np.frombuffer(b"".join((margin, data, margin)), np.uint8)
    cells = _spaced(text) if shape.separator == SPACES else _separated(text, shape.separator, has_quotes)
    lengths = np.diff(cells.newlines, prepend=_MARGIN - 1)
    blank = lengths <= 1 + (text.take(cells.newlines - 1) == _RETURN)
    is_row = (cells.counts == shape.width) & ~blank & (lengths <= LONGEST_LINE)
    starts, ends = cells.starts, cells.ends
    if not is_row.all():
        kept = np.repeat(is_row, cells.counts)
        starts, ends = starts[kept], ends[kept]
    if b" " in data and shape.separator != SPACES:
        _strip_spaces(text, starts, ends)
    if has_quotes:
        quoted = (text[starts] == _QUOTE) & (text[ends - 1] == _QUOTE) & (ends - starts > 1)
        starts, ends = starts + quoted, ends - quoted
    starts, ends = starts.reshape(-1, shape.width), ends.reshape(-1, shape.width)
    columns, sound = _read_rows(text, shape, starts, ends, columns_of_words(data, shape))
    rows = np.flatnonzero(is_row)
    if shape.naming is not None and shape.naming < shape.width and len(rows):
        sound &= _same_specimen(text, starts[:, shape.naming], ends[:, shape.naming], rows)
    regular = np.zeros(len(lengths), bool)
    regular[rows] = sound
    if blank.any():
        regular |= _only_spacing(blank)
        after_blank = np.append(False, blank[:-1])[rows]
        regular[rows[after_blank & np.isnan(columns[shape.measured[0]])]] = False
    return Reading(columns, is_row, regular)


def _read_rows(
    text: Bytes, shape: Shape, starts: Indices, ends: Indices, worded: list[int]
) -> tuple[Doubles, Flags]:
    """The numbers by column, and which rows are regular."""
    doubtful, lengths = np.zeros(starts.shape, bool), ends - starts
    doubtful[:, worded] = True
    values = read_numbers(text, starts.ravel(), ends.ravel(), shape.mark, doubtful.ravel())
    values[lengths.ravel() > LONGEST_CELL] = np.nan
    columns, sound = values.reshape(starts.shape).T.copy(), np.ones(len(starts), bool)
    if (unread := np.isnan(columns)).any():
        unread &= (lengths > 0).T
        for column in np.flatnonzero(unread.any(axis=1)).tolist():
            rows = np.flatnonzero(unread[column])
            after_number = ~np.isnan(columns[column - 1, rows]) & (column > 0)
            cells = starts[rows, column], ends[rows, column]
            columns[column, rows], known = _other_cells(text, shape, column, *cells, after_number)
            sound[rows[~known]] = False
        sound &= ~np.isnan(columns[list(shape.measured)]).all(axis=0)
    return columns, sound


def _same_specimen(text: Bytes, starts: Indices, ends: Indices, lines: Indices) -> Flags:
    """Which rows name the specimen that the line right above them names."""
    names = _cell_bytes(text, starts, ends)
    same = (names[1:] == names[:-1]).all(axis=1) & (np.diff(lines) == 1)
    return np.append(False, same) & (ends - starts <= _MARGIN)


def _other_cells(
    text: Bytes, shape: Shape, column: int, starts: Indices, ends: Indices, after_number: Flags
) -> tuple[Doubles, Flags]:
    """The values of a column's cells that are no bare numbers, and which of them show nothing new."""
    values, known = np.full(len(starts), np.nan), np.zeros(len(starts), bool)
    units = {unit for beside, unit in shape.units if beside == column - 1}
    is_label = column in shape.worded and column not in shape.measured
    if not (column in shape.worded or column in shape.clocks or units):
        return values, known
    rest = np.flatnonzero(ends - starts <= _MARGIN)
    cells = _cell_bytes(text, starts[rest], ends[rest])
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
        elif not any(each in texts[0] for each in _TAKEN_OUT):
            known[rest[alike]] = {
                "missing": column in shape.worded,
                "date": column in shape.worded,
                "text": is_label,
                "unit": column not in shape.measured
                and np.where(after_number[rest[alike]], value.unit in units, is_label),
            }.get(value.kind, False)
        rest, cells = rest[~alike], cells[~alike]
    if is_label and not units and column not in shape.clocks:  # remarks, of which there may be any number
        rest = np.append(rest, np.flatnonzero(ends - starts > _MARGIN))
        known[rest] = (text[starts[rest]] | 32) - np.uint8(ord("a")) < 26
    return values, known


def _cell_bytes(text: Bytes, starts: Indices, ends: Indices) -> Bytes:
    """A row for each cell, filled up with zeros. A cell that is longer than `_MARGIN` is cut."""
    width = int(np.clip((ends - starts).max(initial=0), 1, _MARGIN))
    from_each_byte = np.ndarray(len(text) - width + 1, f"V{width}", text.data, strides=(1,))
    cells: Bytes = from_each_byte[starts].view(np.uint8).reshape(-1, width)
    cells *= np.arange(width, dtype=np.uint8) < np.minimum(ends - starts, width).astype(np.uint8)[:, None]
    return cells


def _separated(text: Bytes, separator: str, has_quotes: bool) -> _Cells:
    is_cut = text == ord(separator)
    if has_quotes:
        is_cut &= ~np.logical_xor.accumulate(text == _QUOTE)
    is_cut |= text == _NEWLINE
    ends = np.flatnonzero(is_cut)
    starts = np.empty_like(ends)
    starts[:1] = _MARGIN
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
