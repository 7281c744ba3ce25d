"""`trekbank people ...`."""

import os
import sys
from dataclasses import asdict
from enum import StrEnum
from typing import Annotated

import typer

from app.cli.common import AsJson, group, report, say
from app.config import people
from app.config.people import Role, Staff
from app.errors import BadInput
from app.plain_text import table

NEW_PASSWORD_VARIABLE = "TREKBANK_NEW_PASSWORD"
Name = Annotated[str, typer.Argument(metavar="NAME")]
commands = group("The laboratory's people and their roles. With none, nothing asks for a login.")


class Switch(StrEnum):
    on = "on"
    off = "off"


def _new_password(name: str) -> str:
    """Never an option: other users of the PC can see a command line."""
    if NEW_PASSWORD_VARIABLE in os.environ:
        return os.environ[NEW_PASSWORD_VARIABLE]
    if sys.stdin and sys.stdin.isatty():
        return str(
            typer.prompt(f"New password of {name}", hide_input=True, confirmation_prompt=True, err=True)
        )
    if not (line := sys.stdin.readline().rstrip("\r\n") if sys.stdin else ""):
        raise BadInput(
            f"Give the new password in a terminal, on standard input, or in {NEW_PASSWORD_VARIABLE}."
        )
    return line


@commands.command("list")
def list_people(as_json: AsJson = False) -> None:
    """Show who there is, and whether a second person must authorise."""
    staff = Staff.load()
    listed = [
        {key: value for key, value in asdict(each).items() if key != "password_hash"} for each in staff.people
    ]
    rows = [
        [each.name, "retired" if each.retired else each.role.value, each.function or "-"]
        for each in staff.people
    ]
    rule = f"A second person must authorise: {'yes' if staff.second_person else 'no'}."
    text = (
        f"{table([['Name', 'Role', 'Function'], *rows])}\n{rule}"
        if rows
        else "There are no people, so no logins."
    )
    report(as_json, {"people": listed, "second_person": staff.second_person}, text)


@commands.command()
def add(
    name: Name,
    role: Annotated[
        Role | None, typer.Option(case_sensitive=False, help="Default: manager for the first, then operator.")
    ] = None,
    function: Annotated[str, typer.Option(metavar="TEXT", help="Printed under an authoriser's name.")] = "",
) -> None:
    """Add a person. It asks for their password."""
    from app.laboratory import people as staff

    first = people.require(Role.MANAGER) is None
    person = staff.add(
        name, role or (Role.MANAGER if first else Role.OPERATOR), _new_password(name), function
    )
    say(f"{person.name} is added as {person.role}.{' From now on, changes need a login.' * first}")


@commands.command("set")
def change(
    name: Name,
    role: Annotated[Role | None, typer.Option(case_sensitive=False)] = None,
    function: Annotated[str | None, typer.Option(metavar="TEXT")] = None,
    retired: Annotated[
        bool | None, typer.Option("--retired/--active", help="Someone retired cannot log in.")
    ] = None,
) -> None:
    """Change a person's role or function, retire them, or bring them back."""
    from app.laboratory import people as staff

    person = staff.change(name, role=role, function=function, retired=retired)
    say(f"{person.name} is {'retired' if person.retired else person.role}.")


@commands.command()
def password(name: Name) -> None:
    """Change your own password, or as a manager anyone's."""
    from app.laboratory import people as staff

    staff.may_set_password(name)
    staff.set_password(name, _new_password(name))
    say(f"The password of {name} is changed.")


@commands.command()
def second_person(switch: Annotated[Switch, typer.Argument(metavar="on|off", case_sensitive=False)]) -> None:
    """Whether someone who did not work on a series must authorise it."""
    from app.laboratory import people as staff

    staff.set_second_person(switch == Switch.on)
    say(f"The second person is {switch}.")


@commands.command()
def off() -> None:
    """Remove all people, so that nothing asks for a login any more."""
    from app.laboratory import people as staff

    staff.switch_off()
    say("There are no people, so no logins.")


@commands.command()
def log(as_json: AsJson = False) -> None:
    """Show who changed settings and people, and the wrong passwords."""
    from app.laboratory import people as staff

    entries = staff.log_entries()
    lines = [f"{each['time']}  {each['who']} ({each['account']})  {each['what']}" for each in entries]
    report(as_json, {"log": entries}, "\n".join(lines) or "The log is empty.")


def register(cli: typer.Typer) -> None:
    cli.add_typer(commands, name="people")
