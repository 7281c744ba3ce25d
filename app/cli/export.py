"""`trekbank export`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from app.cli.common import AsJson, MethodOption, Overwrite, WireOption, check_output, report, say


class TableName(StrEnum):
    samples = "samples"
    cycles = "cycles"
    results = "results"


def export(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A run, a series folder or a table of loads.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE.csv|FILE.xlsx")],
    table: Annotated[
        TableName | None, typer.Option(help="By default the samples of a run, and the results of a series.")
    ] = None,
    decimal_comma: Annotated[
        bool,
        typer.Option("--decimal-comma", help="CSV with decimal commas, and semicolons between the cells."),
    ] = False,
    wire: WireOption = None,
    method: MethodOption = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Write samples, the cycle table or results as CSV or xlsx.

    A run that is longer than a sheet goes on in further sheets.
    """
    from app.config.method import MethodSettings
    from app.config.wire import Wire
    from app.exporting import export as exporting

    check_output(out, overwrite)
    with progress_bar(out.name) as progress:
        done = exporting.export(
            path,
            out,
            table.value if table else None,
            decimal_comma=decimal_comma,
            wire=Wire.load(wire) if wire else None,
            method=MethodSettings.load(method) if method else None,
            progress=progress,
        )
    spread = f", spread over {done.sheets} sheets" if done.sheets > 1 else ""
    say(f"{out}: {done.rows:,} rows of {'SIMULATED ' * done.simulated}{done.table}{spread}.")
    if done.ended_early:
        say(f"The run ended early: {done.ended_early}")
    if as_json:
        report(True, {"file": str(out), **vars(done)}, "")


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Shows the share that is done, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(title), total=1.0)
        yield lambda share: bar.update(task, completed=share)


def register(cli: typer.Typer) -> None:
    cli.command()(export)
