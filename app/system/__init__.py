"""Everything that differs between Windows and the other systems. Here: folders, whole writes, locks and processes."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import platformdirs

from app.system.files import check_new_name, patiently, remove

HOME_VARIABLE = "TREKBANK_HOME"
_DELETING_S = 1.0  # Windows refuses to open a lock file while its last holder is deleting it


def config_dir() -> Path:
    """The user's own rigs, programmes, wires, methods and settings."""
    home = os.environ.get(HOME_VARIABLE)
    return Path(home) if home else platformdirs.user_config_path("trekbank", appauthor=False)


def state_dir(name: str) -> Path:
    """A folder for logs, locks or runner addresses, open to this user alone."""
    home = os.environ.get(HOME_VARIABLE)
    folder = (Path(home) if home else platformdirs.user_state_path("trekbank", appauthor=False)) / name
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def sync_folder(folder: Path) -> None:
    """Make a new or renamed entry survive a power cut. Windows has no call for it; NTFS logs it itself."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def replace_durably(source: Path, target: Path) -> None:
    """Put a finished file in place: after a power cut, `target` is whole, old or new."""
    with patiently(lambda: source.open("r+b")) as file:
        os.fsync(file.fileno())
    patiently(lambda: source.replace(target))
    sync_folder(target.parent)


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `target` if the block ends well, and is removed if not."""
    check_new_name(target, any_length=True)
    scratch = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        yield scratch
        replace_durably(scratch, target)
    finally:
        remove(scratch)


class Taken(Exception):
    """Another process holds the lock."""


@contextmanager
def exclusive(path: Path, wait_s: float = 0.0) -> Iterator[None]:
    """Hold a lock that the system releases if the holder dies. Its file is gone afterwards."""
    deadline = time.monotonic() + wait_s
    while (file := _locked(path)) is None:
        if time.monotonic() >= deadline:
            raise Taken(path)
        time.sleep(0.02)
    try:
        yield
    finally:
        if sys.platform == "win32":
            file.close()  # Windows deletes no open file, so neither one that the next holder has opened
        with suppress(OSError):
            path.unlink()
        file.close()


def _locked(path: Path) -> BinaryIO | None:
    while True:
        file = patiently(lambda: path.open("ab"), _DELETING_S)
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            file.close()
            return None
        if os.fstat(file.fileno()).st_nlink:
            return file
        file.close()  # its holder deleted it just now; lock the file that takes its place


def detached() -> dict[str, Any]:
    """Arguments for `subprocess.Popen` that let a process outlive its parent and the parent's console."""
    if sys.platform == "win32":
        import subprocess

        return {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}
    else:  # noqa: RET505 - mypy understands a platform test only in this form
        return {"start_new_session": True}
