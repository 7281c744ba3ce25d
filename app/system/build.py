"""Names the build that is running, so that a record says exactly which program made it."""

import hashlib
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
    files = {
        Path(folder, name).relative_to(root).as_posix()
        for package in _PACKAGES
        for folder, _, names in os.walk(root / package)
        for name in names
        if name.endswith(_SOURCES) and not name.startswith(".")
    }
    digest = hashlib.sha256()
    for file in sorted(files):
        content = (root / file).read_bytes().replace(b"\r\n", b"\n")  # git on Windows changes line ends
        digest.update(file.encode() + hashlib.sha256(content).digest())
    return digest.hexdigest()[:_DIGITS]
