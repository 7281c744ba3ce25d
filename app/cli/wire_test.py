"""`trekbank wire-test cite`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.common import group, say
from app.cli.series import By, Folder, Reason


def cite(
    folder: Folder,
    wire_test: Annotated[Path, typer.Argument(metavar="WIRE_TEST", help="The series of wire tests.")],
    reason: Reason = "",
    by: By = None,
) -> None:
    """Let a crop-wire series cite a wire test. Its certificate then shows the measured yield stress.

    Replacing a citation needs --reason.
    """
    from app.methods.wire_test import citation

    cited = citation.cite(folder, wire_test, reason, by)
    say(
        f"{folder}: cites {cited.name}: a mean yield stress of {cited.mean_yield_mpa:.1f} MPa from {cited.count} tests."
    )


def register(cli: typer.Typer) -> None:
    commands = group("The tensile test of bare wire. Record or import it with the programme wire-test.")
    commands.command()(cite)
    cli.add_typer(commands, name="wire-test")
