"""Reads and writes `series.json`."""

import json
from collections.abc import Sequence
from pathlib import Path

from app.errors import BadInput, other_version
from app.records import audit
from app.records.places import SERIES_FILE as SERIES_FILE
from app.records.series_details import State
from app.system import atomic_path
from app.system.files import patiently

FORMAT_VERSION = 2  # its entries may name the account, the role and the build; version 1 is read as it is
_READABLE = (1, FORMAT_VERSION)
LARGEST_BYTES = 32 << 20  # some 50,000 entries; a file beyond it is something else under this name


def write_series_file(folder: Path, series_id: str, trail: Sequence[audit.Entry]) -> None:
    stored = {"format_version": FORMAT_VERSION, "id": series_id, "trail": [entry.stored() for entry in trail]}
    content = (json.dumps(stored, indent=1, ensure_ascii=False) + "\n").encode("utf-8", "backslashreplace")
    if len(content) > LARGEST_BYTES:
        raise BadInput(
            f"{folder}: its audit trail would grow beyond {LARGEST_BYTES >> 20} MB. Start a new series."
        )
    with atomic_path(folder / SERIES_FILE) as scratch:
        scratch.write_bytes(content)


def read_series_file(folder: Path) -> tuple[str, list[audit.Entry], State]:
    """The series' id, its trail, and what follows from that. A broken chain is refused."""
    if not (folder / SERIES_FILE).is_file():
        raise BadInput(f"{folder}: is no series: it has no {SERIES_FILE}. See `trekbank series create`.")
    return read_trail_file(folder / SERIES_FILE)


def read_trail_file(path: Path) -> tuple[str, list[audit.Entry], State]:
    try:
        if path.stat().st_size > LARGEST_BYTES:
            raise BadInput(
                f"{path}: is over {LARGEST_BYTES >> 20} MB, so it is no audit trail. Use a backup copy."
            )
        stored = json.loads(patiently(path.read_bytes))
        if (version := int(stored["format_version"])) not in _READABLE:
            raise other_version(path, version, FORMAT_VERSION)
        trail = [audit.Entry.model_validate(entry) for entry in stored["trail"]]
        if number := audit.first_break(trail) if trail else 1:
            raise BadInput(
                f"{path}: the audit trail is broken at entry {number}: it was changed outside Trekbank. "
                "Use a backup copy."
            )
        return str(stored["id"]), trail, State.of(trail)
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        cause = str(error).splitlines()[0][:120]
        raise BadInput(f"{path}: is damaged: {cause}. Use a backup copy.") from error


def mentions(path: Path, text: str) -> bool:
    """Whether a trail holds this id or number. It is much quicker than reading the trail, also a damaged one."""
    try:
        with patiently(lambda: path.open("rb")) as file:
            return json.dumps(text).encode() in file.read(LARGEST_BYTES)
    except OSError:
        return False
