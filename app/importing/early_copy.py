"""A copy of the file to import, made before its name is known: that starts with the file's hash."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from app.system import replace_durably
from app.system.files import remove


class EarlyCopy:
    """A scratch file in `folder`, or nothing without one.

    It only saves time. After any failure it is given up, and the ordinary copy reports the cause.
    """

    def __init__(self, folder: Path | None) -> None:
        self._file: BinaryIO | None = None
        if folder:
            self._path = folder / f".source-{secrets.token_hex(4)}.tmp"
            with suppress(OSError):
                self._file = self._path.open("xb")

    def write(self, data: memoryview) -> None:
        if self._file:
            with self._or_give_up():
                self._file.write(data)

    def sync(self) -> None:
        if self._file:
            with self._or_give_up():
                self._file.flush()
                os.fsync(self._file.fileno())

    def move_to(self, target: Path) -> None:
        """Unless there is a file already."""
        if self._file and not target.exists():
            with self._or_give_up():
                self._file.close()
                target.parent.mkdir(exist_ok=True)
                replace_durably(self._path, target)
        self.discard()

    def discard(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):  # a full disk refuses what is still buffered
                file.close()
            remove(self._path)

    @contextmanager
    def _or_give_up(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            self.discard()
