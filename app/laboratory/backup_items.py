"""What is backed up: each series, each run outside a series, the issued documents and the settings."""

import hashlib
import os
import platform
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from app.records.places import BACKUP_MARK, SERIES_FILE, Places
from app.system import config_dir

Kind = Literal["series", "runs", "certificates", "settings"]
KINDS: tuple[Kind, ...] = ("series", "runs", "certificates", "settings")
# Only these: the folder also holds the addresses of alerts, with their passwords, and may hold the signing key.
_SETTINGS = (
    *("rigs", "wires", "methods", "programmes", "calibrations", "mappings", "events", "fonts"),
    *("laboratory.toml", "logo.png", "people.json", "people-log.jsonl"),
)
_JOURNAL = ".journal"
_UNFINISHED = (".part", ".lock", ".ending", ".tmp", _JOURNAL)


@dataclass(frozen=True)
class Item:
    """`source` is a folder; for a run outside a series, its file."""

    kind: Kind
    source: Path

    @property
    def root(self) -> Path:
        return self.source.parent if self.kind == "runs" else self.source

    def files(self) -> dict[str, Path]:
        """By their path within `root`. A run that is being recorded is left for later."""
        paths = list(self._paths())
        recording = {path.with_suffix("") for path in paths if path.suffix == _JOURNAL}
        return {
            path.relative_to(self.root).as_posix(): path
            for path in paths
            if path.suffix not in _UNFINISHED and path not in recording
        }

    def signature(self) -> str:
        """It changes when a file comes, goes or changes. Empty if there is nothing to copy."""
        files = [
            (name, (status := path.stat()).st_size, status.st_mtime_ns) for name, path in self.files().items()
        ]
        return hashlib.sha256(ascii(sorted(files)).encode()).hexdigest()[:24] if files else ""

    def copy_name(self, identity: str = "") -> str:
        """Its folder in the backup. The letters keep apart the same name on another PC or in another place."""
        name = self.source.name if self.kind in ("series", "runs") else platform.node()
        letters = hashlib.sha256(ascii((platform.node(), str(self.source), identity)).encode()).hexdigest()[
            :8
        ]
        return f"{self.kind}/{re.sub(r'[^-_.,() 0-9A-Za-z]', '_', name)[:60].strip(' .')} {letters}"

    def _paths(self) -> Iterator[Path]:
        tops = [self.source]
        if self.kind == "settings":
            tops = [self.source / name for name in _SETTINGS]
        elif self.kind == "runs":
            tops.append(self.source.with_name(self.source.name + _JOURNAL))
        for top in tops:
            if top.is_file():
                yield top
            elif top.is_dir():
                yield from _files_below(top)


def _files_below(top: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    for folder, inner, names in os.walk(top, onerror=fail):
        inner[:] = [n for n in inner if not n.startswith(".") and not Path(folder, n, BACKUP_MARK).exists()]
        paths = (Path(folder, name) for name in names if not name.startswith((".", "~$")))
        yield from (path for path in paths if path.is_file())


def laboratory_items() -> list[Item]:
    from app.config.laboratory import Laboratory

    laboratory = Laboratory.load()
    return [
        Item("certificates", laboratory.file(laboratory.archive).resolve()),
        Item("settings", config_dir().resolve()),
    ]


def data_items() -> list[Item]:
    places = Places.load()
    runs = [Path(run) for run in places.runs if not Path(run).with_name(SERIES_FILE).exists()]
    return [
        *(Item("series", Path(each)) for each in sorted(places.series_folders())),
        *(Item("runs", run) for run in runs),
    ]
