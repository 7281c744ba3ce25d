"""`trekbank support`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from app.cli.common import AsJson, Overwrite, check_output, report, say


def support(
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="Check this rig too, and trace its bytes.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.zip", help="By default in this folder, named by the date.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Save a file to send with a question: versions, rig, logs and byte trace, without client data or passwords."""
    from app.laboratory.support import save_support_file

    out = out or Path(f"trekbank-support-{date.today()}.zip")
    check_output(out, overwrite)
    names = save_support_file(out, rig)
    report(as_json, {"file": str(out), "contents": names}, str(out))
    say("It is a plain ZIP file: look inside before you send it.")


def register(cli: typer.Typer) -> None:
    cli.command()(support)
