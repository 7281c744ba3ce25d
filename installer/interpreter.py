"""The embeddable Python that the installer carries."""

import hashlib
import re
import sys
import zipfile
from pathlib import Path

PACKAGES = "packages"
TEST_BUILD = (
    "This copy of Trekbank was built with an interpreter that is not python.org's. Do not use it for tests.\n"
)
# To take a newer release, check its archive against python.org's signature and add its SHA-256 here.
_OFFICIAL = {
    "7d2650fd9d1b9d002d4a315d5f354247fd6a44f30517c7ef577b08f57a0fb6d9": "python-3.13.5-embed-amd64.zip"
}


def is_official(archive: Path) -> bool:
    return hashlib.sha256(archive.read_bytes()).hexdigest() in _OFFICIAL


def unpack(archive: Path, folder: Path) -> str:
    """Returns its version, such as 3.13. It will see our packages, and nothing of any other Python on the PC."""
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(folder)
    for path_file in folder.glob("python3*._pth"):
        if found := re.fullmatch(r"python3(\d+)", path_file.stem):
            path_file.write_text(f"{path_file.stem}.zip\n.\n..\\{PACKAGES}\n", encoding="ascii")
            return f"3.{found[1]}"
    sys.exit(f"{archive}: is no embeddable package of Python: it has no python3XX._pth at its top.")
