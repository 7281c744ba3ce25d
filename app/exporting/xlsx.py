"""Writes tables as a workbook. A table that is longer than a sheet goes on in the next: Samples, Samples 2."""

import itertools
import math
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from app.exporting.csv_text import csv_block
from app.exporting.tables import ROWS_PER_REPORT
from app.tables.export_table import ExportTable, Value
from evaluation.signals.samples import Floats

SHEET_ROWS = 1_048_576  # all that a spreadsheet holds, the heading included
Advance = Callable[[int], None]


def sheets_needed(rows: int) -> int:
    return max(1, math.ceil(rows / (SHEET_ROWS - 1)))


def write_xlsx(path: Path, sheets: Sequence[ExportTable], advance: Advance) -> None:
    """XlsxWriter takes a call per cell, and so minutes per run. It makes all but the blocks of numbers."""
    # The system's own scratch folder may be in memory.
    with tempfile.TemporaryDirectory(prefix=".trekbank-", dir=path.parent) as scratch:
        _write_rows(frame := Path(scratch, "frame.xlsx"), sheets, advance)
        _add_blocks(frame, path, sheets, advance)


def _write_rows(path: Path, sheets: Sequence[ExportTable], advance: Advance) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with path.open("wb") as file:
        book = Workbook(file, {"constant_memory": True, "tmpdir": str(path.parent)})
        bold = book.add_format({"bold": True, "bottom": 1})
        try:
            for sheet in sheets:
                for part in range(1, sheets_needed(sheet.length) + 1):
                    page = book.add_worksheet(sheet.name if part == 1 else f"{sheet.name} {part}")
                    page.freeze_panes(1, 0)
                    for column, name in enumerate(sheet.head):
                        page.set_column(column, column, max(14, len(name) + 3) + 8 * (name == "quantity"))
                        page.write_string(0, column, name, bold)
                    _fill(page, itertools.islice(sheet.rows, SHEET_ROWS - 1), advance)
            book.close()
        except FileCreateError as error:
            raise error.args[0] from error
        finally:
            for page in book.worksheets():
                with suppress(OSError):
                    page.row_data_fh.close()


def _fill(page: Any, rows: Iterator[Sequence[Value]], advance: Advance) -> None:
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row):
            if isinstance(value, str):
                if value.startswith("<r>"):  # XlsxWriter would take it for ready-made rich text
                    page.write_rich_string(number, column, value[:1], value[1:2], value[2:])
                elif value:
                    page.write_string(number, column, value)
            elif value is not None and math.isfinite(value):
                page.write_number(number, column, value + 0)
        if number % ROWS_PER_REPORT == 0:
            advance(ROWS_PER_REPORT)


def _add_blocks(frame: Path, path: Path, sheets: Sequence[ExportTable], advance: Advance) -> None:
    pages: dict[str, tuple[int, Iterator[list[Floats]]]] = {}
    for sheet in sheets:
        rest: list[list[Floats]] = []
        for part in range(sheets_needed(sheet.length)):
            rows = min(SHEET_ROWS - 1, sheet.length - part * (SHEET_ROWS - 1))
            pages[f"xl/worksheets/sheet{len(pages) + 1}.xml"] = rows, _taken(sheet.blocks, rest, rows)
    with ZipFile(frame) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            if name not in pages:
                target.writestr(name, source.read(name))
        for name, (rows, blocks) in pages.items():
            with source.open(name) as old, target.open(name, "w") as new:
                if (first := next(blocks, None)) is None:
                    new.writelines(iter(lambda: old.read(1 << 20), b""))
                    continue
                start, mark, end = old.read().partition(b"</sheetData>")
                new.write(re.sub(rb'(<dimension ref="A1:[A-Z]+)1"', rb'\g<1>%d"' % (rows + 1), start))
                for columns in itertools.chain([first], blocks):
                    new.write(_xml_rows(columns))
                    advance(len(columns[0]))
                new.write(mark + end)


def _taken(blocks: Iterator[list[Floats]], rest: list[list[Floats]], rows: int) -> Iterator[list[Floats]]:
    """The next `rows` rows. What is left of the last block waits in `rest` for the next sheet."""
    while rows and (columns := rest.pop() if rest else next(blocks, None)):
        if len(columns[0]) > rows:
            rest.append([column[rows:] for column in columns])
        yield [column[:rows] for column in columns]
        rows -= min(rows, len(columns[0]))


def _xml_rows(columns: Sequence[Floats]) -> bytes:
    """Rows and cells without an address follow each other. An invalid reading is an empty cell."""
    lines = csv_block(columns, ",", ".").removesuffix(b"\r\n")
    cells = lines.replace(b",", b"</v></c><c><v>").replace(b"\r\n", b"</v></c></row><row><c><v>")
    return (b"<row><c><v>" + cells + b"</v></c></row>").replace(b"<c><v></v></c>", b"<c/>")
