"""Keeps the file that a run was imported from, in the folder `sources` beside the run."""

import re
import shutil
from pathlib import Path, PureWindowsPath

from app.errors import BadInput
from app.system import atomic_path

SOURCES_FOLDER = "sources"
_LONGEST_NAME = 100


def source_path(run: Path, name: str, sha256: str) -> Path:
    """Where the source is kept. Its name starts with its hash, so two exports called data.csv stay apart."""
    plain = re.sub(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]', "_", PureWindowsPath(name).name)[-_LONGEST_NAME:]
    return run.parent / SOURCES_FOLDER / f"{re.sub('[^0-9a-f]', '', sha256)[:12]}-{plain}"


def keep_source(original: Path, run: Path, name: str, sha256: str) -> Path:
    """`name` and `sha256` are those in the run's settings. Runs from one file share one copy."""
    kept = source_path(run, name, sha256)
    try:
        if not kept.is_file() or kept.stat().st_size != original.stat().st_size:
            kept.parent.mkdir(exist_ok=True)
            with atomic_path(kept) as scratch:
                shutil.copyfile(original, scratch)
    except OSError as error:
        raise BadInput(f"{original}: cannot be kept in {kept.parent}: {error.strerror}.") from error
    return kept
