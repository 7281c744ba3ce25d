"""Turns a table with a channel in each row into one with a channel in each column."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from app.importing.curves import SHORTEST
from app.importing.header import MEASURED
from app.tables.cells import Cell, text_of, value_of
from app.tables.grid import SPACES, Batch, Lines, Row, Sheet, TextFile, split
from app.tables.headings import heading
from app.tables.vocabulary import says

LARGEST_FILE = 64 << 20  # its lines are held in memory
LONGEST_ROW = 1 << 24  # cells
_MOST_ROWS = 500
_MOST_LABELS = 3  # cells before the readings: a specimen, a name and a unit
_LOOKED_AT = 20
_AT_ONCE = 1 << 16  # cells


def turned(path: Path, sheets: Iterable[Sheet]) -> Iterator[Sheet]:
    """Those of the sheets that have their channels in rows. The lines of a text must not have been cut."""
    for sheet in sheets:
        rows = list(itertools.islice(_rows(sheet), _MOST_ROWS + 1))
        starts = [list(itertools.islice(_cells(row, sheet.separator), _LOOKED_AT)) for row in rows]
        labels = {number: count for number, cells in enumerate(starts) if (count := _labels(cells))}
        names = [
            heading(text_of(cell)) for number, count in labels.items() for cell in starts[number][:count]
        ]
        if len(rows) > _MOST_ROWS or not any(h.quantity in MEASURED or says(h.name, "stress") for h in names):
            continue
        depth, first = max(labels.values()), min(labels)
        above = [Row(0, cells) for cells in starts[:first]] + [Row(0, [])]
        heads = [[*starts[n][:count], *[""] * (depth - count)] for n, count in labels.items()]
        above += [Row(line, list(cells)) for line, cells in enumerate(zip(*heads, strict=True), 1)]
        channels = [
            itertools.islice(_cells(rows[n], sheet.separator), count, None) for n, count in labels.items()
        ]
        separator = "\t" if sheet.separator else ""
        batches = itertools.chain([above], _batches(path, channels, depth + 1, separator))
        yield Sheet(sheet.name, batches, separator, sheet.encoding)


def _rows(sheet: Sheet) -> Iterator[str | list[Cell]]:
    """Lines are left unsplit, since a cell costs far more memory than its text."""
    for batch in sheet.batches:
        if isinstance(batch, Lines):
            text = batch.data.decode(batch.file.encoding, "replace").replace("\ufeff", "")
            yield from (line[0] for line in re.finditer(r"[^\r\n]+", text))
        else:
            yield from (row.cells for row in batch)


def _cells(row: str | list[Cell], separator: str) -> Iterator[Cell]:
    if not isinstance(row, str):
        return iter(row)
    if separator == SPACES:
        label = re.match(r"\s*([^\d\s+.,-]\S*\s+)*", row)  # a name may have spaces of its own
        assert label
        numbers = (found[0] for found in re.compile(r"\S+").finditer(row, label.end()))
        return itertools.chain([" ".join(split(label[0], SPACES))], numbers)
    cell = re.compile(rf'(?:^|{re.escape(separator)})(?: *"([^"]*)"|([^{re.escape(separator)}]*))')
    cells = (found[1] or found[2] or "" for found in cell.finditer(" " * row.startswith(separator) + row))
    return (text.replace("\t", " ") for text in cells)


def _labels(cells: Sequence[Cell]) -> int:
    """How many cells of a channel's row come before its readings; 0 if it is no such row."""
    kinds = [value_of(cell).kind for cell in cells]
    words = [n for n, kind in enumerate(kinds[:_MOST_LABELS]) if kind in ("text", "unit")]
    count = words[-1] + 1 if words else 0
    readings = sum(kind in ("number", "clock") for kind in kinds[count:])
    return count if readings >= SHORTEST and readings > 2 * kinds[count:].count("text") else 0


def _batches(path: Path, channels: Sequence[Iterator[Cell]], line: int, separator: str) -> Iterator[Batch]:
    rows, file = itertools.zip_longest(*channels, fillvalue=""), TextFile(path, separator, "utf-8", line)
    while batch := list(itertools.islice(rows, max(_AT_ONCE // len(channels), 1))):
        if separator:
            yield Lines("".join(separator.join(map(str, cells)) + "\n" for cells in batch).encode(), file)
        else:
            yield [Row(number, list(cells)) for number, cells in enumerate(batch, line)]
            line += len(batch)
