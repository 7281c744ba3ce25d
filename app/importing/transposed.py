"""Turns a table with a channel in each row into one with a channel in each column."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from app.errors import BadInput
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
_LOOKED_AT = 20  # cells at the start of each row
_MOST_UNKNOWN = 16  # rows that are taken for channels by their length alone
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
        if not any(h.quantity in MEASURED or says(h.name, "stress") for h in names):
            labels = _unknown_channels(starts)
        if len(rows) > _MOST_ROWS or not labels:
            continue
        _check_last_row([rows[number] for number in labels], path, sheet.separator)
        labels = _lined_up(labels, starts, rows, sheet.separator)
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


def _unknown_channels(starts: list[list[Cell]]) -> dict[int, int]:
    """A few long rows of readings with no names above them, by their number, each with how many labels it has."""
    long = {number: cells for number, cells in enumerate(starts) if len(cells) == _LOOKED_AT}
    labels = {number: _labels(cells) for number, cells in long.items()}
    are_readings = all(_are_readings(long[number][count:]) for number, count in labels.items())
    return labels if are_readings and 1 < len(labels) <= _MOST_UNKNOWN else {}


def _lined_up(
    labels: dict[int, int], starts: list[list[Cell]], rows: list[str | list[Cell]], separator: str
) -> dict[int, int]:
    """Put right the counts of labels that would shift one channel's readings against the others'.

    An empty cell under the others' units is a label. In rows that end together, a word over the others' first
    readings is a reading.
    """
    depth = max(labels.values())
    labels = {n: count if any(map(text_of, starts[n][count:depth])) else depth for n, count in labels.items()}
    if (fewest := min(labels.values())) == depth:
        return labels
    ends = {max(at for at, cell in enumerate(_cells(rows[n], separator)) if cell != "") for n in labels}
    return dict.fromkeys(labels, fewest) if len(ends) == 1 else labels


def _check_last_row(rows: list[str | list[Cell]], path: Path, separator: str) -> None:
    """Whole channels may be missing behind a row that is cut off, so the file is refused."""
    if len(rows) > 1 and isinstance(last := rows[-1], str) and last[-1] not in "\r\n":
        before, length = (sum(1 for _ in _cells(row, separator)) for row in rows[-2:])
        if length < before:
            raise BadInput(
                f"{path}: seems to be cut off: its last row has {length:,} cells, and the one before has "
                f"{before:,}. Copy it again. If it is whole, add a line break at its end."
            )


def _rows(sheet: Sheet) -> Iterator[str | list[Cell]]:
    """Lines keep their end and are left unsplit, since a cell costs far more memory than its text."""
    for batch in sheet.batches:
        if isinstance(batch, Lines):
            text = batch.data.decode(batch.file.encoding, "replace").replace("\ufeff", "")
            yield from (line[0] for line in re.finditer(r"[^\r\n]+[\r\n]?", text))
        else:
            yield from (row.cells for row in batch)


def _cells(row: str | list[Cell], separator: str) -> Iterator[Cell]:
    if not isinstance(row, str):
        return iter(row)
    row = row.rstrip("\r\n")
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
    return count if _are_readings(cells[count:]) else 0


def _are_readings(cells: Sequence[Cell]) -> bool:
    kinds = [value_of(cell).kind for cell in cells]
    readings = kinds.count("number") + kinds.count("clock")
    return readings >= SHORTEST and readings > 2 * kinds.count("text")


def _batches(path: Path, channels: Sequence[Iterator[Cell]], line: int, separator: str) -> Iterator[Batch]:
    rows, file = itertools.zip_longest(*channels, fillvalue=""), TextFile(path, separator, "utf-8", line)
    while batch := list(itertools.islice(rows, max(_AT_ONCE // len(channels), 1))):
        if separator:
            yield Lines("".join(separator.join(map(str, cells)) + "\n" for cells in batch).encode(), file)
        else:
            yield [Row(number, list(cells)) for number, cells in enumerate(batch, line)]
            line += len(batch)
