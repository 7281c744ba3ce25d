"""Names the build that is running, so that a record says exactly which program made it."""

import hashlib
import io
import os
from functools import cache
from pathlib import Path

from app import __version__

_PACKAGES = ("app", "drivers", "evaluation", "rig_configs")
_SOURCES = (".py", ".toml", ".typ")
_DIGITS = 12


@cache
def build_id() -> str:
    return fingerprint(Path(__file__).parents[2])


def software() -> str:
    """The name, version and build, as runs, trails and documents store them."""
    return f"Trekbank {__version__} (build {build_id()})"


def fingerprint(root: Path) -> str:
    """A hash of the program's own source files and shipped settings.

    A checkout, its wheel and an installed copy give the same one on any system, and a local edit gives another.
    """
    files: dict[str, str] = {}
    for package in _PACKAGES:
        for folder, inner, names in os.walk(root / package):
            inner[:] = [name for name in inner if name != "__pycache__"]
            place = Path(folder).relative_to(root).as_posix()
            files |= {f"{place}/{n}": f"{folder}/{n}" for n in names if n.endswith(_SOURCES) and n[0] != "."}
    digest = hashlib.sha256()
    for name in sorted(files):
        with io.FileIO(files[name]) as file:
            content = file.readall().replace(b"\r\n", b"\n")  # git on Windows changes line ends
        digest.update(name.encode() + hashlib.sha256(content).digest())
    return digest.hexdigest()[:_DIGITS]
