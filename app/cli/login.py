"""The login that any command may ask for."""

import sys

import typer

from app.config.people import Role


def ask_login(role: Role, name: str | None) -> tuple[str, str] | None:
    if not (sys.stdin and sys.stdin.isatty()):
        return None
    name = name or str(typer.prompt(f"Log in as {role}. Name", err=True))
    return name, str(typer.prompt(f"Password of {name}", hide_input=True, err=True))
