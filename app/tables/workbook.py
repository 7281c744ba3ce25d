"""Reads xlsx, xls, xlsb and ods."""

import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError

from app.errors import BadInput
from app.tables.grid import Progress, Row, Sheet, TooWide
from app.tables.isolated import survives

LARGEST_WORKBOOK = 256 << 20
LARGEST_UNPACKED = 2 << 30
MOST_CELLS = 30_000_000
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,8})"')
_ADVICE = "Save the data as CSV."


def workbook_sheets(path: Path, file: BinaryIO, progress: Progress, widest: int) -> Iterator[Sheet]:
    if path.stat().st_size > LARGEST_WORKBOOK:
        raise BadInput(f"{path}: is over {LARGEST_WORKBOOK >> 20} MB, the limit for a workbook. {_ADVICE}")
    with _reading(path):
        checked = file.read(2) == b"PK" and _check_size(path, file)
        if not checked and not survives(path):
            raise BadInput(f"{path}: is a damaged workbook, or too large to open. {_ADVICE}")
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
    with book:
        for number, name in enumerate(book.sheet_names):
            progress(number / len(book.sheet_names))
            with _reading(path):
                sheet = book.get_sheet_by_index(number)
            if sheet.width > widest:
                raise TooWide(f"{path}: sheet {name}: has over {widest:,} columns, which is the limit.")
            if sheet.start is not None:
                yield Sheet(name, _batches(path, sheet))


def _batches(path: Path, sheet: CalamineSheet) -> Iterator[list[Row]]:
    rows = enumerate(sheet.iter_rows(), 1)
    while True:
        with _reading(path):
            batch = [Row(line, list(cells)) for line, cells in itertools.islice(rows, 2000)]
        if not batch:
            return
        yield batch


def _check_size(path: Path, file: BinaryIO) -> bool:
    """The library holds a sheet as a full rectangle, so one stray cell far away would take all memory.

    Returns whether this is xlsx: the sheets of the other formats are not measured here.
    """
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise BadInput(
                f"{path}: unpacks to over {LARGEST_UNPACKED >> 30} GB, which is the limit. {_ADVICE}"
            )
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            columns, rows, rest = 0, 0, b""
            with archive.open(name) as member:
                while block := member.read(1 << 20):
                    if found := _CELL.findall(rest + block):
                        letters, numbers = zip(*found, strict=True)
                        columns = max(columns, *map(_column_number, set(letters)))
                        rows = max(rows, *map(int, set(numbers)))
                    rest = block[-200:]
                    if columns * rows > MOST_CELLS:
                        raise BadInput(
                            f"{path}: a sheet spans {rows:,} rows and {columns:,} columns, and the limit is "
                            f"{MOST_CELLS:,} cells. Delete stray cells, or save the data as CSV."
                        )
        return "xl/workbook.xml" in archive.namelist()


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26 ** int(place) for place, letter in enumerate(reversed(letters)))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except PasswordError as error:
        raise BadInput(f"{path}: has a password. Save a copy without one.") from error
    except BaseException as error:
        damage = (
            CalamineError,
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            ValueError,
            OverflowError,
            RuntimeError,
        )
        if (
            not isinstance(error, damage) and type(error).__name__ != "PanicException"
        ):  # Rust's, not importable
            raise
        raise BadInput(f"{path}: is no workbook, or a damaged one: {str(error)[:120]}.") from error
