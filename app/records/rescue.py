"""Saves a recording whose files were deleted or moved while it ran, from the handles that are still open."""

import logging
import shutil
import time
from pathlib import Path
from typing import BinaryIO

from app.records import layout
from app.system import atomic_path, state_dir
from app.system.files import patiently
from app.system.open_files import is_at, present_path

log = logging.getLogger("trekbank")


class HeldFiles:
    """Keeps the run file and its journal open. Together they hold all that was recorded."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._run = patiently(lambda: path.open("rb"))
        self._journal = patiently(lambda: layout.journal_path(path).open("rb"))
        # Some network drives give a file another number each time that it is looked up.
        self._identifiable = all(is_at(file, place) for file, place in self._places(path))

    def what_happened(self) -> str | None:
        """A sentence, if either is no longer where it was."""
        for file, path in self._places(self._path):
            if not (is_at(file, path) if self._identifiable else path.exists()):
                if folder := self._new_folder():
                    return f"The folder of {self._path.name} was moved or renamed to {folder} during the run."
                return f"{path} was deleted, moved or replaced during the run."
        return None

    def rescue(self) -> Path:
        """Put both side by side again, and return the run's path.

        That is where its folder is now. If the folder is gone or the name is taken, it is among the user's own files.
        """
        path = (self._new_folder() or self._path.parent) / self._path.name
        if path.parent != self._path.parent:
            for stray in (layout.part_path(path), layout.lock_path(path)):
                stray.unlink(missing_ok=True)
        taken = any(place.exists() and not is_at(file, place) for file, place in self._places(path))
        if taken or not path.parent.is_dir():
            path = state_dir("rescued") / f"{path.stem}-{time.strftime('%Y%m%d-%H%M%S')}{path.suffix}"
        for file, place in self._places(path):
            if not is_at(file, place):
                file.seek(0)
                with atomic_path(place) as scratch, scratch.open("wb") as copy:
                    shutil.copyfileobj(file, copy)
        if path.name != self._path.name and is_at(self._journal, layout.journal_path(self._path)):
            for stray in (layout.journal_path(self._path), layout.ending_path(self._path)):
                stray.unlink(
                    missing_ok=True
                )  # they would be taken for those of the file that has the name now
        log.info("%s was saved as %s", self._path, path)
        return path

    def close(self) -> None:
        self._run.close()
        self._journal.close()

    def _places(self, run: Path) -> list[tuple[BinaryIO, Path]]:
        return [(self._journal, layout.journal_path(run)), (self._run, run)]

    def _new_folder(self) -> Path | None:
        """Where both files are now, if they moved together and kept their names."""
        run = present_path(self._run)
        if run is None or run.name != self._path.name or is_at(self._run, self._path):
            return None
        return run.parent if is_at(self._journal, layout.journal_path(run)) else None
