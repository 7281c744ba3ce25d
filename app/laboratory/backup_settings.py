"""Where the backup goes, and what this PC knows of it."""

import json
import logging
import uuid
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from app.config import people
from app.errors import BadInput, other_version
from app.laboratory.backup_copy import NewerBackup
from app.laboratory.backup_items import laboratory_items
from app.records.places import BACKUP_MARK, SERIES_FILE
from app.system import atomic_path, config_dir, state_dir

FORMAT_VERSION = 1
OWN_FOLDER = "Trekbank backup"
log = logging.getLogger("trekbank")


@dataclass
class Notes:
    """What this PC knows of one backup: by source, the signature that was copied and what went wrong."""

    backup_id: str = ""
    last: str | None = None
    copied: dict[str, str] = field(default_factory=dict)
    problems: dict[str, list[str]] = field(default_factory=dict)
    damaged: list[str] = field(default_factory=list)

    @classmethod
    def load(cls, backup_id: str | None = None) -> "Notes":
        """Without them everything counts as behind, and the next backup makes them anew."""
        try:
            stored = _read(state_dir("backup") / "notes.json")
            notes = cls(**{key: stored[key] for key in asdict(cls())})
        except (BadInput, KeyError) as error:
            log.info("No notes on the backup: %s", error)
            notes = cls()
        return notes if backup_id in (None, notes.backup_id) else cls(backup_id or "")

    def save(self) -> None:
        _write(state_dir("backup") / "notes.json", asdict(self))


def _read(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
        version = stored["format_version"]
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise BadInput(f"{path}: is damaged. Choose the backup's folder again.") from error
    if version != FORMAT_VERSION:
        raise other_version(path, version, FORMAT_VERSION, NewerBackup)
    return dict(stored)


def _write(path: Path, facts: dict[str, Any]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as scratch:
            scratch.write_text(
                json.dumps({"format_version": FORMAT_VERSION} | facts, indent=1), encoding="ascii"
            )
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}.") from error


def _settings_path() -> Path:
    return config_dir() / "backup.json"


def is_set_up() -> bool:
    return _settings_path().is_file()


def backup_folder() -> Path:
    if not is_set_up():
        raise BadInput("No backup is set up. Choose its folder first.")
    if not isinstance(folder := _read(_settings_path()).get("folder"), str):
        raise BadInput(f"{_settings_path()}: is damaged. Choose the backup's folder again.")
    return Path(folder)


def set_up(folder: Path) -> Path:
    """Returns where the backup goes: in a folder that holds other things, it gets a folder of its own."""
    folder = folder.resolve()
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"{folder}: is a file. Give a folder.")
    inside = [item.source for item in laboratory_items() if folder.is_relative_to(item.source)]
    inside += [place for place in (folder, *folder.parents) if (place / SERIES_FILE).exists()]
    if inside:
        raise BadInput(
            f"{folder}: lies in {inside[0]}, which is itself backed up. Choose a folder on another disk."
        )
    if folder.is_dir() and any(folder.iterdir()) and not (folder / BACKUP_MARK).exists():
        folder /= OWN_FOLDER
    people.require_manager(f"the backup's folder to {folder}")
    try:
        id_of(folder)
    except NewerBackup:
        raise
    except BadInput:
        _write(folder / BACKUP_MARK, {"id": uuid.uuid4().hex})
    _write(_settings_path(), {"folder": str(folder)})
    return folder


def switch_off() -> None:
    """What is in the backup stays."""
    people.require_manager("the backup to off")
    _settings_path().unlink(missing_ok=True)


def id_of(folder: Path) -> str:
    """Without its mark the folder is never written to: it would be the empty place where a disk belongs."""
    try:
        marked = (folder / BACKUP_MARK).is_file()
    except OSError as error:
        raise BadInput(f"{folder}: cannot be read: {error.strerror}.") from error
    if not marked:
        raise BadInput(
            f"{folder}: cannot be reached, or holds no backup. Connect the disk, or choose the folder again."
        )
    return str(_read(folder / BACKUP_MARK).get("id"))
