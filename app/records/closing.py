"""How a recording ended, and the small file that keeps this when the journal cannot."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from app.records import layout
from app.records.causes import Cause
from app.records.run_settings import Status

_VERSION = 1
_NOTE_BYTES = 4096  # one block of a disk
_LONGEST_REASON = 300  # characters; even if each is escaped, the note fits


@dataclass(frozen=True)
class Closing:
    """How a recording ended. `remaining_force_n` is what the specimen still carried, or None if that is unknown."""

    status: Status
    reason: str = ""
    cause: Cause | None = None
    remaining_force_n: float | None = None

    def entry(self) -> dict[str, Any]:
        """As the journal stores it."""
        return {
            "status": self.status,
            "reason": self.reason,
            "cause": self.cause,
            "remaining_force_N": self.remaining_force_n,
        }

    @classmethod
    def from_entry(cls, entry: dict[str, Any]) -> Self:
        return cls(entry["status"], entry["reason"], entry.get("cause"), entry.get("remaining_force_N"))


def reserve_note(run: Path) -> None:
    """Take the room for a note now. Writing over it later succeeds on a full disk too."""
    layout.ending_path(run).write_bytes(b" " * _NOTE_BYTES)


def leave_note(run: Path, closing: Closing) -> None:
    """Tell a later recovery why the journal ends where it does."""
    note = closing.entry() | {"version": _VERSION, "reason": closing.reason[:_LONGEST_REASON]}
    with layout.ending_path(run).open("r+b", buffering=0) as file:
        file.write(json.dumps(note).encode().ljust(_NOTE_BYTES))
        os.fsync(file.fileno())


def read_note(run: Path) -> Closing | None:
    """None if nobody left one."""
    try:
        return Closing.from_entry(json.loads(layout.ending_path(run).read_bytes()))
    except (OSError, ValueError, KeyError, TypeError):
        return None
