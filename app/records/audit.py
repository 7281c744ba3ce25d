"""A hash-chained audit trail: who did what, when and why, and what the value was before."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from app.config import people
from app.system.build import software

Action = Literal[
    "create", "add", "resumed", "renamed", "set", "exclude", "include", "photo", "certificate", "withdraw"
]
_OPTIONAL = ("account", "role", "software")  # release 0.1 wrote none of these


@dataclass(frozen=True)
class Actor:
    """Who makes an entry. With no name it is the PC's account; only someone who gave a password has a role."""

    name: str = ""
    role: str | None = None


class Entry(BaseModel):
    """`hash` covers every other stored field and the hash of the entry before it."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    time: str
    who: str
    role: str | None = None
    account: str | None = None
    software: str | None = None
    action: Action
    specimen: str | None
    old: dict[str, Any]
    new: dict[str, Any]
    reason: str
    hash: str

    def stored(self) -> dict[str, Any]:
        return self.model_dump(exclude={key for key in _OPTIONAL if getattr(self, key) is None})

    @property
    def alters_series(self) -> bool:
        """False for an entry about a document, and for the one that stores the method that applied all along."""
        stores_method = self.action == "set" and self.old == {"method": None} and not self.reason
        return self.action not in ("certificate", "withdraw") and not stores_method

    def summary(self) -> str:
        what = ", ".join(self.new) if self.action == "set" else self.action
        return f"{what} (specimen {self.specimen})" if self.specimen else what


def next_entry(
    trail: Sequence[Entry],
    action: Action,
    actor: Actor,
    *,
    specimen: str | None = None,
    old: dict[str, Any] | None = None,
    new: dict[str, Any] | None = None,
    reason: str = "",
) -> Entry:
    entry = Entry(
        time=datetime.now().astimezone().isoformat(timespec="seconds"),
        who=actor.name or people.account(),
        role=actor.role,
        account=people.account_and_pc(),
        software=software(),
        action=action,
        specimen=specimen,
        old=old or {},
        new=new or {},
        reason=reason,
        hash="",
    )
    return entry.model_copy(update={"hash": _hash(trail[-1].hash if trail else "", entry)})


def first_break(trail: Sequence[Entry]) -> int | None:
    """The number, from 1, of the first entry that was altered or that follows a removed one."""
    previous = ""
    for number, entry in enumerate(trail, 1):
        if entry.hash != _hash(previous, entry):
            return number
        previous = entry.hash
    return None


def _hash(previous: str, entry: Entry) -> str:
    covered = {key: value for key, value in entry.stored().items() if key != "hash"}
    body = json.dumps(covered, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256((previous + body).encode("ascii")).hexdigest()
