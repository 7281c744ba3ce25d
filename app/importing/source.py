"""The file that is imported: its hash, and the copy that stays with the run. Both are made beside the reading."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from app.errors import BadInput
from app.importing.early_copy import EarlyCopy
from app.records.sources import keep_source, source_path

_HASHED_AT_ONCE = 1 << 23  # bytes; after each, the thread must wait for Python's lock


class SourceFile:
    """Close it when done. `name` is the file's, as a run can store it.

    If the `folder` of the run is known already, the copy is begun at once, so that the disk works during the reading.
    """

    def __init__(self, path: Path, folder: Path | None = None) -> None:
        self.path, self.name = path, path.name.encode(errors="replace").decode()
        self._first_stamp = self._stamp()
        self._closing, self._beside = threading.Event(), ThreadPoolExecutor(1)
        self._early = EarlyCopy(folder)
        self._sha256 = self._beside.submit(self._hash)
        self._beside.submit(self._early.sync)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closing.set()
        self._beside.shutdown(cancel_futures=True)
        self._early.discard()

    @property
    def sha256(self) -> str:
        return self._sha256.result()

    def check_unchanged(self) -> None:
        if self._stamp() != self._first_stamp:
            raise BadInput(
                f"{self.path}: changed while it was being read. Wait until the machine has finished it."
            )

    @contextmanager
    def keeping(self, run: Path) -> Iterator[Callable[[], None]]:
        """Copy the file to its place beside the run, meanwhile. If the block fails, the copy goes again.

        What is yielded waits until the copy is whole, and is the file that was read.
        """
        kept = source_path(run, self.name, self.sha256)
        had_folder, had_copy = kept.parent.exists(), kept.exists()
        self.check_unchanged()
        copy = self._beside.submit(self._keep, run, kept)

        def wait() -> None:
            copy.result()
            self.check_unchanged()

        try:
            yield wait
        except BaseException:
            if not copy.exception() and not had_copy:
                kept.unlink(missing_ok=True)
            if not had_folder and kept.parent.is_dir() and not any(kept.parent.iterdir()):
                kept.parent.rmdir()
            raise

    def _keep(self, run: Path, kept: Path) -> None:
        self._early.move_to(kept)
        keep_source(self.path, run, self.name, self.sha256)

    def _hash(self) -> str:
        digest, block = (
            hashlib.sha256(),
            memoryview(bytearray(min(_HASHED_AT_ONCE, self._first_stamp[0] + 1))),
        )
        try:
            with self.path.open("rb", buffering=0) as file:
                while (length := file.readinto(block)) and not self._closing.is_set():
                    digest.update(block[:length])
                    self._early.write(block[:length])
        except OSError as error:
            raise BadInput(f"{self.path}: cannot be read: {error.strerror}.") from error
        return digest.hexdigest()

    def _stamp(self) -> tuple[int, int]:
        try:
            status = self.path.stat()
        except OSError as error:
            raise BadInput(f"{self.path}: cannot be read: {error.strerror}.") from error
        if not self.path.is_file():
            raise BadInput(f"{self.path}: is no ordinary file.")
        return status.st_size, status.st_mtime_ns
