"""Who may authorise or withdraw a document."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from app.config import people
from app.config.people import NotAllowed, Person, Role, Staff
from app.records.audit import Actor
from app.records.data_files import is_run, read_data_file
from app.records.series import Series


def authoriser(name: str, password: str | None) -> tuple[Actor, Person | None]:
    """In a laboratory without people, anyone by the name that they give."""
    person = people.require(Role.AUTHORISER, name or None, password)
    return (Actor(person.name, person.role.value) if person else Actor(name)), person


def refuse_own_work(person: Person, series: Sequence[Series], files: Sequence[Path], inputs: Any) -> None:
    """If the laboratory asks for a second person."""
    if not Staff.load().second_person:
        return
    if any(people.same_name(name, person.name) for name in _worked_on(series, files, inputs)):
        raise NotAllowed(f"{person.name} worked on these tests, so a second person must authorise them.")


def _worked_on(series: Sequence[Series], files: Sequence[Path], inputs: Any) -> Iterator[str]:
    for each in series:
        yield each.details.operator
        for entry in (entry for entry in each.trail if entry.alters_series):
            if (
                entry.role or entry.who != (entry.account or "").rpartition("@")[0]
            ):  # not merely the PC's account
                yield entry.who
    for path in filter(is_run, files):
        if settings := read_data_file(path).settings:
            yield settings.operator
    yield from _operators_in(inputs)


def _operators_in(inputs: Any) -> Iterator[str]:
    """A method without a series, such as the force verification, names its operator among its inputs."""
    if isinstance(inputs, dict):
        for key, value in inputs.items():
            yield from [value] if key == "operator" and isinstance(value, str) else _operators_in(value)
