"""`trekbank evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.common import VERDICT_EXIT, AsJson, Exit, MethodOption, WireOption, report


def evaluate(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH", help="Runs, series folders or tables of loads.")
    ],
    wire: WireOption = None,
    method: MethodOption = None,
    as_json: AsJson = False,
) -> None:
    """Compute R_d, slip, verified cycles and the verdict.

    Exits with 0 for pass, 1 for fail and 3 for inconclusive.
    """
    from app import methods
    from app.config.method import MethodSettings
    from app.config.wire import Wire
    from app.records.collection import collect

    collection = collect(paths, Wire.load(wire) if wire else None)
    result = methods.evaluate(collection, methods.Options(MethodSettings.load(method) if method else None))
    report(as_json, result.results, result.text())
    raise typer.Exit(VERDICT_EXIT[result.verdict] if result.verdict else Exit.DONE)


def register(cli: typer.Typer) -> None:
    cli.command()(evaluate)
