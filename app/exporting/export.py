"""Writes samples, the cycle table or results as CSV or xlsx, in flat memory."""

import csv
import io
import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from app.config.method import MethodSettings
from app.config.wire import Wire
from app.errors import BadInput
from app.exporting.csv_text import csv_block
from app.exporting.tables import (
    ROWS_PER_REPORT,
    about_sheet,
    cycles_sheet,
    samples_sheet,
)
from app.exporting.xlsx import sheets_needed, write_xlsx
from app.records.data_files import is_run
from app.records.recovery import open_run
from app.system import atomic_path
from app.system.ahead import map_ahead
from app.system.syncing import syncing
from app.tables.export_table import ExportTable, Value
from evaluation.signals.samples import Floats

TableName = Literal["samples", "cycles", "results"]
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Exported:
    """`rows` are those of the table that was asked for. It fills `sheets` sheets; 1 for CSV."""

    table: TableName
    rows: int
    sheets: int
    simulated: bool
    ended_early: str | None = None  # why, if the run is not complete


def export(
    path: Path,
    out: Path,
    table: TableName | None = None,
    *,
    decimal_comma: bool = False,
    wire: Wire | None = None,
    method: MethodSettings | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Exported:
    """By default the samples of a run, and the results of anything else. `out` is replaced if it exists.

    `progress` gets the share that is done. Whatever it raises ends the export, and leaves no file.
    """
    if (suffix := out.suffix.lower()) not in (".csv", ".xlsx"):
        raise BadInput(f"{out}: the name must end in .csv or .xlsx.")
    one_run = not path.is_dir() and is_run(path)
    table = table or ("samples" if one_run else "results")
    early = None
    with ExitStack() as stack:
        if table == "results":
            from app import methods  # slow to load, and samples need none of it
            from app.records.collection import collect

            collection = collect([path], wire)
            sheets = methods.evaluate(collection, methods.Options(method)).tables()
            sources, simulated = [data.path for data in collection.files], collection.simulated
        elif one_run:
            run = stack.enter_context(open_run(path))
            if run.status == "recording":
                raise BadInput(f"{path}: is still recording. Export it when it has finished.")
            early = None if run.status == "complete" else run.reason or run.status
            sheets = [samples_sheet(run) if table == "samples" else cycles_sheet(run)]
            sheets += [about_sheet(run)] if suffix == ".xlsx" else []
            sources, simulated = [path], run.simulated
        else:
            raise BadInput(f"{path}: is no run. The {table} are exported from one run at a time.")
        if any(out.resolve() == source.resolve() for source in sources):
            raise BadInput(f"{out}: is the data itself. Choose another name.")
        done, total = 0, max(1, sum(sheet.length for sheet in sheets))

        def advance(rows: int) -> None:
            nonlocal done
            progress(min(1.0, (done := done + rows) / total))

        try:
            with atomic_path(out) as scratch:
                if suffix == ".csv":
                    _write_csv(scratch, sheets, decimal_comma, advance)
                else:
                    write_xlsx(scratch, sheets, advance)
                progress(1.0)
        except OSError as error:
            raise BadInput(f"{out}: cannot be written: {error.strerror}.") from error
    rows = sheets[0].length
    return Exported(table, rows, sheets_needed(rows) if suffix == ".xlsx" else 1, simulated, early)


def _write_csv(
    path: Path, sheets: Sequence[ExportTable], decimal_comma: bool, advance: Callable[[int], None]
) -> None:
    """Tables follow each other with an empty line between them."""
    separator, mark = ";," if decimal_comma else ",."

    def cell(value: Value) -> str:
        if isinstance(value, str):  # the apostrophe keeps a spreadsheet from running it as a formula
            return "'" + value if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
        if value is None or not math.isfinite(value):
            return ""
        return format(value, ".13g").replace(".", mark)

    def block_text(columns: list[Floats]) -> tuple[bytes, int]:
        return csv_block(columns, separator, mark), len(columns[0])

    with path.open("wb") as file, syncing(file.fileno()):
        if sheets[0].name != "Samples":
            file.write("\ufeff".encode())  # without it Excel misreads accents
        for number, sheet in enumerate(sheets):
            rows = itertools.chain([[]] * (number > 0), [sheet.head], sheet.rows)
            while batch := list(itertools.islice(rows, ROWS_PER_REPORT)):
                csv.writer(text := io.StringIO(), delimiter=separator).writerows(map(cell, r) for r in batch)
                file.write(text.getvalue().encode(errors="replace"))
                advance(len(batch))
            with map_ahead(block_text, sheet.blocks) as blocks:
                for block, length in blocks:
                    file.write(block)
                    advance(length)
