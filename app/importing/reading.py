"""Gets the tables out of a file, in whichever format it is. The content decides, not the suffix."""

from collections.abc import Callable
from pathlib import Path

from app.errors import BadInput
from app.importing import transposed
from app.importing.catman import is_catman, read_catman
from app.importing.channels import Channels
from app.importing.mapping import Mapping
from app.importing.scan import scan
from app.importing.spool import Spool
from app.importing.table import Table
from app.tables.grid import SEPARATORS, Progress, TooWide, sheets
from evaluation.findings import Finding

SUFFIXES = (
    *(".csv", ".txt", ".tsv", ".dat", ".tra", ".lvm", ".asc", ".raw", ".prn", ".log", ".lis"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".tdms", ".bin"),
)
Tables = Callable[[Callable[[Table], int | None]], list[Table]]


def read_file(path: Path, spool: Spool, mapping: Mapping, progress: Progress) -> Tables:
    """The result gives the tables, once it is told how to find the force in one: a logger's rows are the force's."""
    if channels := _logged_channels(path, spool, progress):
        return channels.tables
    tables = _written_tables(path, spool, mapping, progress)
    return lambda _: tables


def _logged_channels(path: Path, spool: Spool, progress: Progress) -> Channels | None:
    try:
        with path.open("rb") as file:
            start, channels = file.read(4), Channels(spool)
            file.seek(0)
            if start == b"TDSh":
                raise BadInput(f"{path}: is only the index of a TDMS file. Import the .tdms beside it.")
            if start == b"TDSm":
                from app.importing.tdms import read_tdms

                read_tdms(path, file, channels, progress)
            elif is_catman(start):
                read_catman(path, file, channels, progress)
            else:
                return None
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror or error}.") from error
    if not channels:
        raise BadInput(f"{path}: holds no channel with readings.")
    return channels


def _written_tables(path: Path, spool: Spool, mapping: Mapping, progress: Progress) -> list[Table]:
    """Rows are tried as channels only if the columns name none: results above a curve are often in rows."""
    text = (path, mapping.encoding, SEPARATORS.get(mapping.separator or ""), progress)

    def by_row() -> list[Table]:
        if path.stat().st_size > transposed.LARGEST_FILE:
            return []
        found = scan(path, transposed.turned(path, sheets(*text, widest=transposed.LONGEST_ROW)), spool)
        for table in found:
            table.notes.append(
                Finding("The file has a channel in each row, so its columns are counted as lines.")
            )
        return list(filter(_names_a_quantity, found)) or found

    try:
        tables = scan(path, sheets(*text), spool)
    except TooWide:
        if tables := by_row():
            return tables
        raise
    return tables if any(map(_names_a_quantity, tables)) else by_row() or tables


def _names_a_quantity(table: Table) -> bool:
    return any(table.heading(column).quantity for column in table.extents)
