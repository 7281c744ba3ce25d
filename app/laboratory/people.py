"""Adds, changes and retires the laboratory's people. `app.config.people` holds the list and the logins."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from app.config import people
from app.config.people import Person, Role, Staff
from app.errors import BadInput
from app.records.series_details import printable
from app.system import Taken, exclusive

SHORTEST_PASSWORD = 8
_LONGEST_NAME = 80
_LOCK_WAIT_S = 20.0


def add(name: str, role: Role, password: str, function: str = "") -> Person:
    """The first person must be a manager. From then on Trekbank asks for logins."""
    manager, name = people.require(Role.MANAGER), " ".join(_line(name).split())
    if not name:
        raise BadInput("Give the person's name.")
    person = Person(name, role, _hashed(password), _line(function))
    with _editing() as staff:
        if staff.people and manager is None:
            raise people.NotAllowed("Someone else has just set up the laboratory's people. Try again.")
        if known := staff.named(name):
            raise BadInput(f"{known.name} is on the list already.")
        if not staff.people and role != Role.MANAGER:
            raise BadInput("The first person must be a manager, who can then add the others.")
        _store(replace(staff, people=(*staff.people, person)), f"added {name} as {role}", manager or person)
    return person


def change(
    name: str, *, role: Role | None = None, function: str | None = None, retired: bool | None = None
) -> Person:
    """Someone who is retired cannot log in, and can be brought back."""
    manager = people.require(Role.MANAGER)
    given: dict[str, Any] = {"role": role, "function": function and _line(function), "retired": retired}
    with _editing() as staff:
        before = _named(staff, name)
        changes = {key: value for key, value in given.items() if value not in (None, getattr(before, key))}
        after = replace(before, **changes)
        changed = _with(staff, after)
        if not any(person.role == Role.MANAGER for person in changed.active):
            raise BadInput(f"{before.name} is the only manager. Make someone else a manager first.")
        if changes:
            what = ", ".join(f"{key}: {getattr(before, key)} -> {value}" for key, value in changes.items())
            _store(changed, f"changed {before.name}: {what}", manager or after)
    return after


def may_set_password(name: str) -> Person | None:
    """Everyone may change their own, and a manager anyone's. Returns who does it."""
    actor = people.require(Role.OPERATOR)
    return actor if actor and people.same_name(actor.name, name) else people.require(Role.MANAGER)


def set_password(name: str, password: str) -> None:
    actor, hashed = may_set_password(name), _hashed(password)
    with _editing() as staff:
        person = replace(_named(staff, name), password_hash=hashed)
        _store(_with(staff, person), f"set the password of {person.name}", actor or person)
    if actor and actor.name == person.name:
        people.log_in(person.name, password)


def set_second_person(wanted: bool) -> None:
    manager = people.require(Role.MANAGER)
    if manager is None:
        raise BadInput("Add the laboratory's people first.")
    with _editing() as staff:
        what = f"turned the second person {'on' if wanted else 'off'}"
        _store(replace(staff, second_person=wanted), what, manager)


def switch_off() -> None:
    """Empty the list, so that Trekbank works without logins again. The log and the trails keep the names."""
    if manager := people.require(Role.MANAGER):
        with _editing():
            _store(Staff(), "removed all people, and so turned logins off", manager)


def log_entries() -> list[dict[str, str]]:
    """Oldest first. A line that cannot be read is shown as it is."""
    path, entries = people.log_path(), []
    for line in path.read_text(encoding="utf-8", errors="replace").splitlines() if path.is_file() else ():
        try:
            stored = json.loads(line)
            entries.append({key: str(stored[key]) for key in ("time", "who", "account", "what")})
        except (ValueError, KeyError, TypeError):
            entries.append({"time": "", "who": "", "account": "", "what": line[:200]})
    return entries


def _line(text: str) -> str:
    try:
        text = printable(text)
    except ValueError as error:
        raise BadInput(f"{text!a}: {error}.") from error
    if len(text) > _LONGEST_NAME or "\n" in text:
        raise BadInput(f"A name or a function is one line of up to {_LONGEST_NAME} characters.")
    return text


def _hashed(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise BadInput(f"A password needs at least {SHORTEST_PASSWORD} characters.")
    return people.hash_password(password)


def _named(staff: Staff, name: str) -> Person:
    if (person := staff.named(name)) is None:
        raise BadInput(f"'{name}' is not one of the laboratory's people.")
    return person


def _with(staff: Staff, changed: Person) -> Staff:
    return replace(
        staff, people=tuple(changed if each.name == changed.name else each for each in staff.people)
    )


def _store(staff: Staff, what: str, by: Person) -> None:
    people.log(what, by.name)
    staff.save()


@contextmanager
def _editing() -> Iterator[Staff]:
    path = Staff.path()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with exclusive(path.with_name(".people.lock"), _LOCK_WAIT_S):
            yield Staff.load()
    except Taken:
        raise BadInput(f"{path}: another program is changing it. Try again.") from None
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}.") from error
