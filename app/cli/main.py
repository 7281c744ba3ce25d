"""The `trekbank` command."""

import atexit
import gc
import os
from typing import Annotated

import typer

from app import __version__
from app.cli import (
    alerts,
    backup,
    calc,
    calibration,
    certificate,
    demo,
    evaluate,
    export,
    gui,
    importing,
    info,
    people,
    register,
    rig,
    run,
    series,
    support,
    validate,
    watch,
    wire_test,
)
from app.cli.common import group
from app.cli.failures import exit_codes

cli = group(
    "Runs a tensile test rig, from instrument bytes to a certificate. New here? Try: trekbank demo --quick"
)
for _commands in (
    *(demo, gui, run, watch, info, evaluate, series, certificate),
    *(importing, export, rig, calibration, calc, wire_test),
    *(register, people, alerts, backup, validate, support),
):
    _commands.register(cli)


@cli.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        print(f"Trekbank {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        gui.gui(None)


def _start_and_end_quickly() -> None:
    """Together these take a quarter off `evaluate` on a full run."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrix here is worth a pool of threads
    gc.set_threshold(50_000)  # importing makes many objects and no garbage
    atexit.register(gc.freeze)  # files are closed by then, so the last collection has nothing to do


def main() -> None:
    _start_and_end_quickly()
    with exit_codes():
        cli(prog_name="trekbank", windows_expand_args=False)  # or ~ and % in a user's words would be replaced
