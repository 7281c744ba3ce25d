"""Options, exit codes and output that the commands share."""

import json
import sys
from enum import IntEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from app.errors import BadInput
from app.system.files import check_new_name


class Exit(IntEnum):
    DONE = 0
    FAIL = 1
    BAD_INPUT = 2
    INCONCLUSIVE = 3
    RIG_FAULT = 4
    INTERNAL = 5  # Trekbank itself failed


VERDICT_EXIT = {"pass": Exit.DONE, "fail": Exit.FAIL, "inconclusive": Exit.INCONCLUSIVE}

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, with unrounded numbers.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output file if it exists.")]
WireOption = Annotated[
    str | None, typer.Option("--wire", metavar="WIRE", help="Name or TOML file; for data that names no wire.")
]
MethodOption = Annotated[
    str | None, typer.Option("--method", metavar="METHOD", help="tno (the default), en1990, or a TOML file.")
]


def group(summary: str) -> typer.Typer:
    """A set of commands. Help is plain text: rich help takes longer to import than all the rest."""
    return typer.Typer(
        help=summary,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def say(message: str) -> None:
    """Progress and messages go to standard error."""
    print(message, file=sys.stderr, flush=True)


def report(as_json: bool, result: dict[str, Any], text: str) -> None:
    print(json.dumps(result, indent=2, allow_nan=False) if as_json else text)


def check_output(path: Path, overwrite: bool = False) -> None:
    """Nothing is overwritten unasked."""
    check_new_name(path)
    if path.is_dir():
        raise BadInput(f"{path}: is a folder. Give a file name.")
    if path.exists() and not overwrite:
        raise BadInput(f"{path}: already exists. Choose another name, or add --overwrite.")
    if not path.parent.is_dir():
        raise BadInput(f"{path}: the folder {path.parent} does not exist.")
