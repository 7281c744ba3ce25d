"""Files that other programs hold for a moment, and names that a system cannot store."""

import glob
import re
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from app.errors import BadInput

Result = TypeVar("Result")

_WINDOWS = sys.platform == "win32"
_PATIENCE_S = 10.0  # a virus scanner or a backup lets go well within this
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
_LONGEST_PATH = 259 - 40  # what Windows takes by default, less room for journals and scratch files


def patiently(action: Callable[[], Result], patience_s: float = _PATIENCE_S) -> Result:
    """Does something to a file, and tries again while another program holds it. Only Windows refuses that."""
    deadline = time.monotonic() + patience_s
    while True:
        try:
            return action()
        except PermissionError:
            if not _WINDOWS or time.monotonic() >= deadline:
                raise
        time.sleep(0.05)


def remove(path: Path) -> None:
    """It need not exist."""
    patiently(lambda: path.unlink(missing_ok=True))


def with_wildcards(paths: Sequence[Path]) -> list[Path]:
    """Windows' shells leave `*.h5` to the program. A pattern that fits nothing stays, so that it is reported."""
    if not _WINDOWS:
        return list(paths)
    patterns = (str(path).replace("[", "[[]") for path in paths)
    found = [sorted(glob.glob(pattern)) for pattern in patterns]  # noqa: PTH207 - the pattern may be absolute
    return [Path(name) for path, names in zip(paths, found, strict=True) for name in names or [str(path)]]


def check_new_name(path: Path, *, any_length: bool = False) -> None:
    """Refuses a file or folder that this system would not make, or would make as something else."""
    length = 0 if any_length else len(str(path.absolute()))
    if _WINDOWS and (cause := windows_objection(path.name, length)):
        raise BadInput(f"{path}: cannot be made on Windows: {cause}")


def windows_objection(name: str, path_length: int) -> str:
    """Why Windows cannot store this name, or nothing. With a colon it would hide the data inside another file."""
    if name == "..":
        return ""
    if found := _FORBIDDEN.search(name):
        return f"a name cannot hold {found[0]!r}. Choose another name."
    if _DEVICE.fullmatch(name):
        return "that is the name of a device. Choose another name."
    if name.endswith((".", " ")):
        return "a name cannot end in a dot or a space. Choose another name."
    if path_length > _LONGEST_PATH:
        return f"the whole path has more than {_LONGEST_PATH} characters. Choose a shorter name or folder."
    return ""
