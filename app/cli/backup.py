"""`trekbank backup ...`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.common import AsJson, Exit, group, report, say
from app.cli.export import progress_bar

if TYPE_CHECKING:
    from app.laboratory.backup import Checked, Status

commands = group("Keep a copy of series, certificates and settings in a second folder.")


@commands.command("set")
def set_folder(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Best on another disk or a server.")],
    as_json: AsJson = False,
) -> None:
    """Choose the backup's folder, and make the first backup. From then on one follows each run and each issue."""
    from app.laboratory import backup_settings

    backup_settings.set_up(folder)
    now(as_json)


@commands.command()
def now(as_json: AsJson = False) -> None:
    """Copy whatever the backup lacks. Exits with 1 if something could not be copied."""
    from app.laboratory import backup

    with progress_bar("Backup") as progress:
        found = backup.back_up(progress)
    _report_status(found, as_json)


@commands.command()
def status(as_json: AsJson = False) -> None:
    """Say whether the backup is up to date. Exits with 1 if it is behind, or if there is none."""
    from app.laboratory import backup

    _report_status(backup.status(), as_json)


def _report_status(found: "Status", as_json: bool) -> None:
    ok = found.folder is not None and found.warning is None
    lines = [
        f"The backup in {found.folder} is {'up to date' if ok else 'BEHIND' if found.behind else 'NOT IN ORDER'}."
    ]
    lines += [f"Last made: {found.last or 'never'}.", *found.problems]
    lines += [f"Not yet copied: {source}" for source in found.behind]
    facts = {"ok": ok, "folder": str(found.folder) if found.folder else None, "last": found.last}
    text = "\n  ".join(lines) if found.folder else "No backup is set up. See `trekbank backup set --help`."
    report(as_json, facts | {"behind": list(found.behind), "problems": list(found.problems)}, text)
    raise typer.Exit(Exit.DONE if ok else Exit.FAIL)


@commands.command()
def check(as_json: AsJson = False) -> None:
    """Read the whole backup, and compare every file with its hash. Exits with 1 if one differs."""
    from app.laboratory import backup

    with progress_bar("Checking") as progress:
        found = backup.check(progress)
    _report_checked(found, as_json, f"Files checked: {found.files}.")


@commands.command()
def restore(
    to: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    source: Annotated[
        Path | None, typer.Option("--from", metavar="BACKUP", help="Else this PC's backup.")
    ] = None,
    only: Annotated[str, typer.Option(metavar="TEXT", help="Only what has this in its name.")] = "",
    as_json: AsJson = False,
) -> None:
    """Copy the backup into a new folder, and check each file. Exits with 1 if one could not be restored."""
    from app.laboratory import backup

    with progress_bar("Restoring") as progress:
        found = backup.restore(to, source, only, progress)
    _report_checked(found, as_json, f"Files restored to {to} and checked: {found.files}.")


def _report_checked(found: "Checked", as_json: bool, head: str) -> None:
    facts = {"ok": not found.problems, "files": found.files, "problems": list(found.problems)}
    report(as_json, facts, "\n  ".join([head, *(found.problems or ["All have their hash."])]))
    raise typer.Exit(Exit.FAIL if found.problems else Exit.DONE)


@commands.command()
def off() -> None:
    """Stop making backups. What is in the backup stays."""
    from app.laboratory import backup_settings

    backup_settings.switch_off()
    say("No more backups are made.")


def register(cli: typer.Typer) -> None:
    cli.add_typer(commands, name="backup")
