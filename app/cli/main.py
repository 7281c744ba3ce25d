"""The `trekbank` command."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from app import __version__
from app.cli.common import group
from app.cli.failures import exit_codes
from app.cli.login import ask_login
from app.config import people

# The commands that each module registers, in the order of the help.
_COMMANDS = {
    "demo": ["demo"],
    "gui": ["gui"],
    "run": ["run", "resume"],
    "watch": ["watch", "pause", "continue", "stop"],
    "info": ["info"],
    "evaluate": ["evaluate"],
    "series": ["series"],
    "certificate": ["certificate", "verify", "withdraw", "laboratory"],
    "importing": ["import"],
    "export": ["export"],
    "rig": ["rig"],
    "calibration": ["calibration"],
    "calc": ["calc", "impact"],
    "wire_test": ["wire-test"],
    "register": ["register"],
    "people": ["people"],
    "alerts": ["alerts"],
    "backup": ["backup"],
    "validate": ["validate"],
    "support": ["support"],
}
_LARGEST_TEMPORARY = 8 << 20  # bytes


def command_line(wanted: str = "") -> typer.Typer:
    """All commands, or only the module of the wanted one, since loading each takes time."""
    cli = group(
        "Runs a tensile test rig, from instrument bytes to a certificate. New here? Try: trekbank demo --quick"
    )
    people.ask_with(ask_login)
    cli.callback(invoke_without_command=True)(_start)
    for name in [name for name, commands in _COMMANDS.items() if wanted in commands] or _COMMANDS:
        import_module(f"app.cli.{name}").register(cli)
    return cli


def __getattr__(name: str) -> typer.Typer:
    """`cli` is the whole command line."""
    if name != "cli":
        raise AttributeError(name)
    return command_line()


def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        print(f"Trekbank {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from app.cli.gui import gui

        gui(None)


def _start_and_end_quickly() -> None:
    """Together these take a quarter off `evaluate` on a full run."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrix here is worth a pool of threads
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # or it searches every installed package for them
    gc.set_threshold(250_000)  # importing makes many objects and no garbage
    atexit.register(gc.freeze)  # files are closed by then, so the last collection has nothing to do
    bytes(_LARGEST_TEMPORARY)  # once glibc has seen such a block freed, it reuses the memory of smaller ones


def main() -> None:
    _start_and_end_quickly()
    with exit_codes():
        cli = command_line(sys.argv[1] if sys.argv[1:] else "gui")
        cli(prog_name="trekbank", windows_expand_args=False)  # or ~ and % in a user's words would be replaced
