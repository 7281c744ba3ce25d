"""Gathers the specimens that some paths hold: runs, series, folders of runs and tables of failure loads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

from app.config.wire import Wire
from app.errors import BadInput
from app.records.data_files import (
    CompatibilityCheck,
    DataFile,
    file_sha256,
    free_name,
    read_data_file,
    runs_in,
)
from app.records.memo import remembered
from app.records.places import SERIES_FILE, is_series
from app.system.files import with_wildcards

if TYPE_CHECKING:
    from app.records.series import Series
    from app.records.series_details import Member

_MOST_PROBLEMS = 5
_NOT_CONTENT = ("data", "member", "folder")


@dataclass(frozen=True)
class Item:
    """One specimen to judge. An angle, free length or frame compliance of None is the run's own.

    `data` is None only for an excluded specimen whose file is lost or damaged.
    """

    name: str
    data: DataFile | None
    row: int | None = None
    angle_deg: float | None = None
    free_length_mm: float | None = None
    excluded_because: str | None = None
    member: Member | None = None
    folder: Path | None = None  # of its series
    break_confirmed: bool = False
    frame_compliance_mm_per_n: float | None = None

    @property
    def content(self) -> tuple[object, ...] | None:
        """All that its result depends on, as a key to remember that by. None unless its hash was just checked."""
        if not (self.data and self.member) or self.data.status == "recording":
            return None
        stated = [getattr(self, each.name) for each in fields(self) if each.name not in _NOT_CONTENT]
        return (self.member.sha256, self.data.status, *stated)


@dataclass(frozen=True)
class Collection:
    """Specimens that may be judged together, by whichever method their `kinds` ask for."""

    items: tuple[Item, ...]
    wire: Wire | None
    simulated: bool
    series: tuple[Series, ...] = ()
    source: str = ""

    @property
    def kinds(self) -> set[str]:
        return {item.data.kind for item in self.items if item.data}

    @property
    def files(self) -> list[DataFile]:
        return list({item.data.path: item.data for item in self.items if item.data}.values())


def collect(paths: Sequence[Path], wire: Wire | None = None, *, write: bool = True) -> Collection:
    """Read what the paths hold, and refuse what does not belong together.

    The one thing written, if `write` and the folder allow it, is the trail's entry for a run that joins.
    """
    if not paths:
        raise BadInput("Give a run, a series folder or a table of failure loads.")
    compatibility, items = CompatibilityCheck(), list[Item]()
    opened: list[Series] = []
    for path in with_wildcards(paths):
        folder = path.parent if path.name == SERIES_FILE else path
        if folder.is_dir() and is_series(folder):
            opened.append(series := _open_series(folder, write))
            items += _members(series, series.members, compatibility, whole=True)
        elif path.is_dir():
            if not (runs := runs_in(path)):
                raise BadInput(f"{path}: holds no runs, and is no series.")
            items += [item for run in runs for item in _loose(run, compatibility)]
        elif is_series(path.parent) and (selected := _in_series(path, opened, write)):
            items += _members(*selected, compatibility, whole=False)
        else:
            items += _loose(path, compatibility)
    if wire and not opened and all(item.row is not None for item in items):
        compatibility.wire = wire  # it outranks the name of a table
    compatibility.admit_wire(wire, "--wire")
    names: set[str] = set()
    for position, item in enumerate(items):
        name = free_name(names, item.name, item.data.path if item.data else Path(item.name))
        names.add(name)
        items[position] = replace(item, name=name)
    return Collection(tuple(items), compatibility.wire, compatibility.simulated, tuple(opened), str(paths[0]))


def collect_by_wire(paths: Sequence[Path], wires: Sequence[Wire] = ()) -> list[Collection]:
    """A collection per wire. `wires` holds none, one for all paths, or one for each path."""
    paths = with_wildcards(paths)
    if len(wires) not in (0, 1, len(paths)):
        raise BadInput(
            f"--wire is given {len(wires)} times for {len(paths)} paths. Give it once, or once each."
        )
    if len(wires) == 1:
        return [collect(paths, wires[0])]
    alone = [collect([path], wires[number] if wires else None) for number, path in enumerate(paths)]
    groups: dict[str | None, list[int]] = {}
    for number, collection in enumerate(alone):
        groups.setdefault(collection.wire.name.lower() if collection.wire else None, []).append(number)
    if None in groups and len(groups) > 1:
        raise BadInput(f"{paths[groups[None][0]]}: names no wire. Give --wire once, or once for each path.")
    return [
        collect([paths[number] for number in group], alone[group[0]].wire) if group[1:] else alone[group[0]]
        for group in groups.values()
    ]


def _open_series(folder: Path, write: bool) -> Series:
    from app.records.series import Series  # slow to load, and a loose run or table does without

    return Series.open(folder, write=write)


def _in_series(path: Path, opened: list[Series], write: bool) -> tuple[Series, list[Member]] | None:
    """A run that is named on its own keeps the corrections and the exclusion that its series holds."""
    series = next((series for series in opened if series.folder == path.parent), None)
    series = series or _open_series(path.parent, write)
    members = [member for member in series.members if member.file == path.name]
    if members and series not in opened:
        opened.append(series)
    return (series, members) if members else None


def _loose(path: Path, compatibility: CompatibilityCheck) -> list[Item]:
    data = read_data_file(path)
    compatibility.admit_file(data)
    if data.settings:
        return [Item(data.settings.specimen.id, data)]
    return [Item(row.id, data, number) for number, row in enumerate(data.rows)]


def _members(
    series: Series, members: list[Member], compatibility: CompatibilityCheck, *, whole: bool
) -> list[Item]:
    if problems := series.refused if whole else series.conflicts:
        raise BadInput("\n".join(problems[:_MOST_PROBLEMS]))
    usual, items = series.details, []
    compatibility.admit_wire(usual.wire, series.folder)
    files: dict[str, DataFile | None] = {}
    for member in members:
        if member.file not in files:
            compatibility.admit(
                series.folder / member.file, tuple(member.identities), member.simulated, member.kind
            )
            try:
                files[member.file] = _member_file(series, member)
            except BadInput:
                series.refuse_successor(member.file)
                if any(m.excluded_because is None for m in members if m.file == member.file):
                    raise
                files[member.file] = None
        stated = member.details
        items.append(
            Item(
                member.name,
                files[member.file],
                member.row,
                angle_deg=usual.angle_deg if stated.angle_deg is None else stated.angle_deg,
                free_length_mm=stated.free_length_mm or usual.free_length_mm,
                excluded_because=member.excluded_because,
                member=member,
                folder=series.folder,
                break_confirmed=bool(stated.break_confirmed),
                frame_compliance_mm_per_n=usual.frame_compliance_mm_per_n,
            )
        )
    for path in series.recording if whole else ():
        if path.name not in files:
            items += _loose(path, compatibility)
    return items


def _member_file(series: Series, member: Member) -> DataFile:
    path = series.folder / member.file
    advice = f"Put the original back, or exclude specimen {member.name} with a reason."
    if not path.exists():
        raise BadInput(f"{path}: is missing from its series. {advice}")
    if path in series.recording:
        data = read_data_file(path)
    elif file_sha256(path) != member.sha256:
        raise BadInput(f"{path}: has changed since it joined its series: its SHA-256 differs. {advice}")
    elif member.status == "complete":
        data = remembered(("data file", path, member.sha256), lambda: read_data_file(path))
    else:  # a journal beside it may add to it
        data = read_data_file(path)
    if data.identities[0] != member.identities[0]:
        raise BadInput(f"{path}: holds another test than the one that joined its series. {advice}")
    return data
