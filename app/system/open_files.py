"""Finds out what became of a file that this process holds open."""

import os
import sys
from pathlib import Path
from typing import IO


def is_at(file: IO[bytes], path: Path) -> bool:
    """Whether `path` still names this very file. Raises OSError if the disk cannot tell."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except (FileNotFoundError, NotADirectoryError):
        return False


def present_path(file: IO[bytes]) -> Path | None:
    """Where the file is now, or None if it was deleted. Windows lets no open file move, so there it is None."""
    try:
        if sys.platform == "darwin":
            import fcntl

            name = os.fsdecode(fcntl.fcntl(file, fcntl.F_GETPATH, bytes(1024)).rstrip(b"\0"))
            path = Path(name)
        else:
            path = Path(f"/proc/self/fd/{file.fileno()}").readlink()
        return path if is_at(file, path) else None
    except OSError:
        return None
