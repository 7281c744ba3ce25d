"""Finds files in a series' folder that look like part of it, and are not: they must not go unnoticed."""

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from app.errors import BadInput
from app.records.audit import Entry
from app.records.data_files import DataFile, file_sha256, read_data_file
from app.records.memo import remembered
from app.records.series_details import Member
from app.records.series_file import SERIES_FILE, read_trail_file

# The largest file of each kind that can be a typed table of loads. Reading a larger one would be slow.
_LARGEST_TABLE = dict.fromkeys((".csv", ".tsv", ".txt"), 64 << 10) | dict.fromkeys(
    (".xlsx", ".xls", ".ods"), 256 << 10
)
_EXPORT_HEADINGS = {"test", "excluded_because", "file"}  # those of Trekbank's own export of results
log = logging.getLogger("trekbank")


def stray_tables(folder: Path, members: Sequence[Member]) -> list[str]:
    """A message for each table of loads that was never added.

    It does not join by itself, as a run does: it may be someone's summary of the same tests.
    """
    files, hashes = {member.file for member in members}, {member.sha256 for member in members}
    strays: dict[Path, str] = {}
    for path in sorted(folder.iterdir()):
        largest = _LARGEST_TABLE.get(path.suffix.lower())
        if not largest or path.name in files or path.name.startswith((".", "~$")):
            continue
        try:
            if (
                path.is_file()
                and path.stat().st_size <= largest
                and (sha256 := file_sha256(path)) not in hashes
            ):
                strays |= {path: sha256} if remembered(("loads", sha256), partial(_holds_loads, path)) else {}
        except (OSError, BadInput) as error:
            log.warning("%s was not looked into: %s", path, error)
    sources = set(_source_hashes(folder, members)) if strays else set()
    return [
        f"{path}: is a table of failure loads that is not part of the series. Add it to the series, or move it "
        "out of the folder."
        for path, sha256 in strays.items()
        if sha256 not in sources
    ]


def _holds_loads(path: Path) -> bool:
    """By its headings first, so that a table with a mistake in one cell counts too."""
    from app.records.loads_table import read_loads  # slow to load, and most series hold only runs
    from app.tables.typed import read_typed

    try:
        return not _EXPORT_HEADINGS.issubset(head.text for head in read_typed(path, "failure load").headings)
    except BadInput:
        try:
            return bool(read_loads(path))
        except BadInput:
            return False


def _source_hashes(folder: Path, members: Sequence[Member]) -> Iterator[str]:
    for member in (member for member in members if member.row is None):
        try:
            settings = read_data_file(folder / member.file).settings
        except BadInput:
            continue  # what is wrong with a member comes out when it is evaluated
        if settings and settings.source:
            yield settings.source.sha256


def other_trails(folder: Path, series_id: str, trail: Sequence[Entry]) -> tuple[list[str], list[str]]:
    """Messages about copies such as `series-LAPTOP.json`: those that hold more than `trail`, and the harmless."""
    conflicts, harmless, main = [], [], folder / SERIES_FILE
    for path in sorted(folder.glob("series?*.json")):
        try:
            other_id, other, _ = read_trail_file(path)
        except BadInput as error:
            log.info("%s is no copy of a trail: %s", path, error)
            harmless.append(f"{path}: cannot be read as a copy of {SERIES_FILE}, and is not used.")
            continue
        shared = sum(one.hash == two.hash for one, two in zip(trail, other, strict=False))
        if other_id != series_id:
            conflicts.append(
                f"{path}: is the trail of another series than {main}. Move it out of the folder."
            )
        elif shared == len(other):
            harmless.append(f"{path}: is a copy of {SERIES_FILE} that holds nothing new. It can be deleted.")
        else:
            changes = "; ".join(f"{entry.summary()} by {entry.who}" for entry in other[shared : shared + 5])
            conflicts.append(
                f"{path}: is a conflicting copy of {main}, and has entries that are missing there "
                f"({len(other) - shared} in all: {changes}). The series keeps {SERIES_FILE}. Make those changes "
                "again or put the copy in its place, and then move the other file out of the folder."
            )
    return conflicts, harmless


def fullest_copy(data: DataFile, runs: Sequence[DataFile]) -> DataFile:
    """Of the files that hold this run, the real one. A sync tool may leave a copy from while it was recorded."""
    return max(
        (other for other in runs if other.identities[0] == data.identities[0]),
        key=lambda run: (
            run.status == "recording",
            run.samples,
            run.status == "complete",
            -len(run.path.name),
        ),
    )
