"""Remembers where this PC keeps its series, so that the register and the backup find them."""

import json
import logging
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from app.errors import BadInput, other_version
from app.system import Taken, atomic_path, config_dir, exclusive
from app.system.files import patiently

SERIES_FILE = "series.json"
BACKUP_MARK = "trekbank-backup.json"  # a folder with this file holds copies, which are no series of their own
FORMAT_VERSION = 1
_LOCK_WAIT_S = 10.0
log = logging.getLogger("trekbank")
Kind = Literal["parents", "trees", "runs"]


def is_series(folder: Path) -> bool:
    return (folder / SERIES_FILE).is_file()


@dataclass
class Places:
    """Series lie directly in the `parents`, and at any depth in the `trees`. `runs` belong to no series."""

    parents: list[str] = field(default_factory=list)
    trees: list[str] = field(default_factory=list)
    runs: list[str] = field(default_factory=list)

    @staticmethod
    def path() -> Path:
        return config_dir() / "places.json"

    @classmethod
    def load(cls) -> "Places":
        path = cls.path()
        try:
            stored = json.loads(patiently(path.read_bytes))
            if stored["format_version"] != FORMAT_VERSION:
                raise other_version(path, stored["format_version"], FORMAT_VERSION)
            return cls(*([os.fspath(place) for place in stored[key]] for key in ("parents", "trees", "runs")))
        except (FileNotFoundError, NotADirectoryError):
            return cls()
        except OSError as error:
            raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise BadInput(
                f"{path}: is damaged. Delete it, and add the folders with series to the register again."
            ) from error

    def series_folders(self) -> dict[str, os.stat_result]:
        """Each with the status of its trail. As text: making ten thousand paths would slow a search down."""
        found: dict[str, os.stat_result] = {}
        for tree in self.trees:
            found.update([(tree, status)] if (status := _trail_of(tree)) else _series_in(tree, deep=True))
        searched = {folder.rpartition(os.sep)[0] for folder in found.keys() - self.trees}
        for parent in (parent for parent in self.parents if parent not in searched):
            found.update(_series_in(parent, deep=False))
        return found

    def unreachable(self) -> list[str]:
        return [place for place in dict.fromkeys([*self.parents, *self.trees]) if not Path(place).is_dir()]


def _holds(folder: str, name: str) -> bool:
    return os.access(f"{folder}{os.sep}{name}", os.F_OK)


def _trail_of(folder: str) -> os.stat_result | None:
    try:
        return os.stat(f"{folder}{os.sep}{SERIES_FILE}")  # noqa: PTH116 - for speed
    except OSError:
        return None


def _series_in(folder: str, *, deep: bool) -> Iterator[tuple[str, os.stat_result]]:
    if _holds(folder, BACKUP_MARK):
        return
    try:
        with os.scandir(folder) as entries:
            inner = [
                e.path for e in entries if e.is_dir(follow_symlinks=False) and not e.name.startswith(".")
            ]
    except OSError as error:
        log.info("%s is not searched for series: %s", folder, error)
        return
    for path in inner:
        if status := _trail_of(path):
            yield path, status
        elif deep:
            yield from _series_in(path, deep=True)


def add_place(kind: Kind, place: Path) -> None:
    name = str(place.resolve())
    if name not in getattr(Places.load(), kind):
        _change(name, kind)


def forget_place(place: Path) -> None:
    places, name = Places.load(), str(place.resolve())
    if name not in (*places.parents, *places.trees, *places.runs):
        known = ", ".join([*places.parents, *places.trees]) or "none"
        raise BadInput(f"{place}: is not one of the register's folders. Those are: {known}.")
    _change(name, None)


def _change(name: str, kind: Kind | None) -> None:
    """Add the place to the list of that kind; with no kind, take it off all of them."""
    path = Places.path()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with exclusive(path.with_name(".places.lock"), _LOCK_WAIT_S):
            stored = asdict(Places.load())
            for key in [kind] if kind else list(stored):
                stored[key] = [place for place in stored[key] if place != name] + [name] * bool(kind)
            with atomic_path(path) as scratch:
                scratch.write_text(json.dumps({"format_version": FORMAT_VERSION} | stored, indent=1), "ascii")
    except Taken:
        raise BadInput(f"{path}: another program is changing it. Try again.") from None
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}.") from error


def note_series(folder: Path) -> None:
    """A series works without this note, so a failure is only logged."""
    folder = folder.resolve()
    try:
        if not any(_holds(str(parent), BACKUP_MARK) for parent in folder.parents):
            add_place("parents", folder.parent)
    except BadInput as error:
        log.warning("The register does not know of %s: %s", folder, error)
