"""A series: a plain folder of runs, with `series.json` holding its details as an audit trail."""

import logging
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter

from app.config import people
from app.config.method import DEFAULT_METHOD, MethodSettings
from app.config.toml_file import explained
from app.config.wire import Wire
from app.errors import BadInput
from app.records import audit, layout, places, strays
from app.records.audit import Actor
from app.records.data_files import (
    CompatibilityCheck,
    DataFile,
    file_sha256,
    free_name,
    read_data_file,
    runs_in,
)
from app.records.places import is_series as is_series
from app.records.series_details import Details, Member, SpecimenDetails, State, Text, flat
from app.records.series_file import SERIES_FILE as SERIES_FILE
from app.records.series_file import read_series_file, write_series_file
from app.records.sources import keep_source, source_path
from app.system import Taken, atomic_path, exclusive
from app.system.files import check_new_name, patiently

_LOCK_WAIT_S = 20.0
_PULLS = ("static", "wire-test")
log = logging.getLogger("trekbank")
_BEAR_ON_RESULTS = ("angle_deg", "free_length_mm", "frame_compliance_mm_per_n", "method", "break_confirmed")


class Series:
    """Every change takes a lock, reads the file anew, adds to the trail and writes it atomically.

    `by` names who makes a change; without it, the trail gets the name of the PC's account. Once the
    laboratory has people, a change needs a login, and the trail names that person.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.id = ""
        self.trail: list[audit.Entry] = []
        self.saved = 0  # entries on disk; in a read-only folder, runs join in memory only
        self.recording: list[Path] = []
        self.conflicts: list[str] = []  # about a second trail in the folder
        self.remarks: list[str] = []  # about files that do no harm
        self._refused_runs: list[str] = []
        self._stray_tables: list[str] = []
        self._state = State()

    @classmethod
    def create(cls, folder: Path, details: Mapping[str, Any] | None = None, *, by: str | None = None) -> Self:
        """The folder may exist, and runs that are in it join. `wire` and `method` may be names."""
        if not folder.is_dir():
            check_new_name(folder)
        series = cls(folder)
        given = _validated(Details(), {"method": None, **(details or {})}, folder)
        actor = series._actor(by)
        with series._locked(make=True):
            if is_series(folder):
                raise BadInput(f"{folder}: is a series already.")
            series.id = uuid.uuid4().hex
            series._note("create", actor, new={k: v for k, v in given.items() if v not in (None, "", {})})
            if refused := series._adopt_runs(actor):
                raise BadInput(refused[0])
            series._save()
        series._look_for_strays()
        return series

    @classmethod
    def open(cls, folder: Path, *, write: bool = True) -> Self:
        series = cls(folder.parent if folder.name == SERIES_FILE else folder)
        series.refresh(write=write)
        if write:
            places.note_series(series.folder)
        return series

    @property
    def details(self) -> Details:
        return self._state.details

    @property
    def refused(self) -> list[str]:
        """Why the folder cannot be judged as it is: a message for each file that does not belong in it."""
        return [*self.conflicts, *self._refused_runs, *self._stray_tables]

    @property
    def state(self) -> State:
        return self._state

    @property
    def members(self) -> list[Member]:
        return list(self._state.members.values())

    def member(self, specimen: str | Path) -> Member:
        """By the specimen's name, or by its run's file."""
        if found := self._state.members.get(str(specimen)):
            return found
        name = Path(specimen).name
        by_file = [member for member in self.members if name in (member.file, Path(member.file).stem)]
        if len(by_file) == 1:
            return by_file[0]
        names = ", ".join(self._state.members) or "none yet"
        raise BadInput(f"{self.folder}: has no specimen '{specimen}'. Its specimens: {names}.")

    def next_run(self, kind: str = "static") -> tuple[str, Path]:
        """A specimen name that is free, and the file to record it to: 1, 2, 3, and S1 for a spectrum."""
        stem, mark = ("pull", "") if kind == "static" else (kind, kind[:1].upper())
        number = 1
        while True:
            path = self.folder / f"{stem}-{number}.h5"
            used = path.exists() or layout.journal_path(path).exists()
            if not used and all(f"{mark}{number}" != m.name and path.name != m.file for m in self.members):
                return f"{mark}{number}", path
            number += 1

    def refresh(self, *, write: bool = True) -> None:
        """Read the folder again. Runs that have finished in it join."""
        self._load()
        self._refused_runs = self._adopt_runs(Actor())
        if write and len(self.trail) > self.saved:
            try:
                with self._changing():
                    pass
            except _Unwritable as error:
                log.info("Runs join in memory only: %s", error)
                self._load()
                self._refused_runs = self._adopt_runs(Actor())
        self._look_for_strays()

    def add(self, path: Path, *, by: str | None = None) -> list[Member]:
        """Copy a finished run, or a table of loads, into the series. Returns its specimens."""
        actor = self._actor(by)
        with self._changing(actor):
            if path.is_dir():
                raise BadInput(f"{path}: is a folder. Give the runs in it.")
            inside = path.parent.resolve() == self.folder.resolve()
            if not inside or all(member.file != path.name for member in self.members):
                data = read_data_file(path)
                if data.status == "recording":
                    raise BadInput(f"{path}: is still recording. Add it when it has finished.")
                self.compatibility().admit_file(data)
                path = path if inside else self._copy_in(path, self.folder)
                source = data.settings.source if data.settings else None
                if source and (kept := source_path(data.path, source.file, source.sha256)).is_file():
                    keep_source(kept, path, source.file, source.sha256)
                self._join(data, path, actor)
            else:
                self.refuse_successor(path.name)
        self._look_for_strays()
        return [member for member in self.members if member.file == path.name]

    def refuse_successor(self, file: str) -> None:
        """Another test that was saved under a member's file name must not go unnoticed."""
        try:
            data = read_data_file(self.folder / file)
        except BadInput:
            return
        members = [member for member in self.members if member.file == file]
        if data.identities[0] != members[0].identities[0]:
            raise BadInput(
                f"{data.path}: is not the file that joined the series under this name. Give it another name and "
                f"add it; then put the original back, or exclude specimen {', '.join(m.name for m in members)}."
            )

    def update(
        self,
        changes: Mapping[str, Any],
        *,
        specimen: str | Path | None = None,
        reason: str = "",
        by: str | None = None,
    ) -> None:
        """Fill in or correct details, of the series or of one specimen. A correction needs a reason."""
        actor = self._actor(by)
        with self._changing(actor):
            old, new = self._difference(changes, specimen)
            if corrected := [] if reason.strip() else self.corrections(changes, specimen):
                raise BadInput(f"{self.folder}: {corrected[0]}: can be corrected only with a reason.")
            if new:
                name = None if specimen is None else self.member(specimen).name
                self._note("set", actor, specimen=name, old=old, new=new, reason=self._text(reason))

    def corrections(self, changes: Mapping[str, Any], specimen: str | Path | None = None) -> list[str]:
        """The keys among these changes that need a reason: they replace a value, or can alter a result."""
        old, new = map(flat, self._difference(changes, specimen))
        decisive = _BEAR_ON_RESULTS if self.members else ()
        changed = [key for key in old if old[key] != new.get(key)]
        free = () if self.members else ("method",)  # every series has one from its start
        return [key for key in changed if key in decisive or (old[key] not in (None, "") and key not in free)]

    def exclude(self, specimen: str | Path, reason: str, *, by: str | None = None) -> None:
        """Leave a specimen out of the verdict. It stays in the series and on the certificate."""
        self._set_excluded(specimen, True, reason, by)

    def include(self, specimen: str | Path, reason: str, *, by: str | None = None) -> None:
        """Take an exclusion back."""
        self._set_excluded(specimen, False, reason, by)

    def add_photo(
        self, specimen: str | Path, picture: Path, caption: str = "", *, by: str | None = None
    ) -> Path:
        from app.config.pictures import check_picture

        check_picture(picture)
        actor = self._actor(by)
        with self._changing(actor):
            name, caption = self.member(specimen).name, self._text(caption)
            (self.folder / "photos").mkdir(exist_ok=True)
            copy = self._copy_in(picture, self.folder / "photos")
            new = {"file": f"photos/{copy.name}", "sha256": file_sha256(copy), "caption": caption}
            self._note("photo", actor, specimen=name, new=new)
        return copy

    def remove_photo(
        self, specimen: str | Path, picture: str | Path, reason: str, *, by: str | None = None
    ) -> None:
        """Take it off the specimen and its certificates. The file stays in the folder."""
        actor = self._actor(by)
        with self._changing(actor):
            member = self.member(specimen)
            place, files = f"{self.folder}: specimen {member.name}", [photo.file for photo in member.photos]
            if (file := f"photos/{Path(picture).name}") not in files:
                raise BadInput(f"{place}: has no photo {file}. Its photos: {', '.join(files) or 'none'}.")
            if not reason.strip():
                raise BadInput(f"{place}: a photo can be removed only with a reason.")
            self._note("photo", actor, specimen=member.name, old={"file": file}, reason=self._text(reason))

    def note_certificate(self, facts: dict[str, Any], *, reason: str = "", by: Actor | None = None) -> None:
        """Whoever issues a document has shown who they are already."""
        with self._changing():
            self._note("certificate", by or Actor(), new=facts, reason=reason)

    def note_withdrawal(self, number: str, reason: str, by: Actor) -> None:
        with self._changing():
            self._note("withdraw", by, new={"number": number}, reason=self._text(reason))

    def _set_excluded(self, specimen: str | Path, excluded: bool, reason: str, by: str | None) -> None:
        actor = self._actor(by)
        with self._changing(actor):
            member = self.member(specimen)
            place = f"{self.folder}: specimen {member.name}"
            if not reason.strip():
                raise BadInput(f"{place}: can be {'ex' if excluded else 'in'}cluded only with a reason.")
            if excluded == (member.excluded_because is not None):
                raise BadInput(f"{place}: is {'already' if excluded else 'not'} excluded.")
            self._note(
                "exclude" if excluded else "include",
                actor,
                specimen=member.name,
                old={"excluded": not excluded},
                new={"excluded": excluded},
                reason=self._text(reason),
            )

    def _difference(
        self, changes: Mapping[str, Any], specimen: str | Path | None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        present = self.details if specimen is None else self.member(specimen).details
        before, after = present.model_dump(mode="json"), _validated(present, changes, self.folder)
        if before.get("wire") and not after["wire"]:
            raise BadInput(f"{self.folder}: wire: can be corrected, but not removed.")
        if specimen is not None and after["break_confirmed"]:
            member = self.member(specimen)
            if member.kind not in _PULLS:
                raise BadInput(
                    f"{self.folder}: specimen {member.name}: is no pull, so it has no break to confirm."
                )
        keys = [key for key in after if after[key] != before[key]]
        return {key: before[key] for key in keys}, {key: after[key] for key in keys}

    def _text(self, text: str) -> str:
        with explained(self.folder, "text"):
            return str(TypeAdapter(Text).validate_python(text))

    def _actor(self, by: str | None) -> Actor:
        person = people.require(people.Role.OPERATOR)
        return Actor(person.name, person.role.value) if person else Actor(self._text(by or ""))

    def _note(self, action: audit.Action, actor: Actor, **fields: Any) -> None:
        entry = audit.next_entry(self.trail, action, actor, **fields)
        self._state.apply(entry)
        self.trail.append(entry)

    def compatibility(self) -> CompatibilityCheck:
        compatibility = CompatibilityCheck()
        compatibility.admit_wire(self.details.wire, f"the series {self.folder}")
        for member in {member.file: member for member in self.members}.values():
            compatibility.admit(
                self.folder / member.file, tuple(member.identities), member.simulated, member.kind
            )
        return compatibility

    def _look_for_strays(self) -> None:
        self.conflicts, self.remarks = strays.other_trails(self.folder, self.id, self.trail[: self.saved])
        self._stray_tables = strays.stray_tables(self.folder, self.members)

    def _adopt_runs(self, actor: Actor) -> list[str]:
        """Let the runs in the folder join. Returns why the others cannot."""
        settled = {member.file for member in self.members if member.status == "complete"}
        runs, refused = [], []
        for path in (path for path in runs_in(self.folder) if path.name not in settled):
            try:
                runs.append(read_data_file(path))
            except BadInput as error:
                if not self._member_in(path):  # what is wrong with a member comes out when it is evaluated
                    refused.append(f"{error} Move it out of the series' folder.")
        self.recording = [data.path for data in runs if data.status == "recording"]
        for data in (data for data in runs if data.status != "recording"):
            try:
                if member := self._member_in(data.path):
                    if list(data.identities) == member.identities and data.journals > member.journals:
                        self._note_growth(member, data, actor)
                elif self._follow_moved(data, runs, actor):
                    return self._adopt_runs(actor)  # the file that it replaces may be a stray now
                else:
                    self.compatibility().admit_file(data)
                    self._refuse_lesser_copy(data, runs)
                    self._join(data, data.path, actor)
            except BadInput as error:
                refused.append(f"{error} Move it out of the series' folder.")
        return refused

    def _member_in(self, path: Path) -> Member | None:
        return next((member for member in self.members if member.file == path.name), None)

    def _refuse_lesser_copy(self, data: DataFile, runs: list[DataFile]) -> None:
        if (real := strays.fullest_copy(data, runs)) is not data:
            raise BadInput(
                f"{data.path}: holds the same test as {real.path}. The same run cannot count twice."
            )

    def _note_growth(self, member: Member, data: DataFile, actor: Actor) -> None:
        new = {"sha256": data.sha256, "status": data.status, "journals": data.journals}
        old = {key: getattr(member, key) for key in new}
        self._note("resumed", actor, specimen=member.name, old=old, new=new)

    def _follow_moved(self, data: DataFile, runs: list[DataFile], actor: Actor) -> bool:
        """Whether a member's run is in this file now: it was renamed, or a sync tool put a copy in its place."""
        member = next((each for each in self.members if each.identities == list(data.identities)), None)
        if member is None or (former := self.folder / member.file) in self.recording:
            return False
        fullest = strays.fullest_copy(data, runs) is data
        before = next((run for run in runs if run.path == former), None)
        grown = member.status != "complete" and data.sha256 != member.sha256
        if not former.exists():
            moved, grown = fullest, grown and data.journals > member.journals
        elif grown:
            moved = fullest and before is not None and data.samples > before.samples
        else:
            moved = data.sha256 == member.sha256 != file_sha256(former) and (before is None or fullest)
        if moved:
            old, new = {"file": member.file}, {"file": data.path.name}
            self._note("renamed", actor, specimen=member.name, old=old, new=new)
            if grown:
                self._note_growth(member, data, actor)
        return moved

    def _join(self, data: DataFile, path: Path, actor: Actor) -> None:
        if data.settings and data.settings.operator:  # who was logged in when it was recorded
            actor = Actor(data.settings.operator, people.Role.OPERATOR.value)
        if data.wire and not self.details.wire:
            new = {"wire": data.wire.model_dump(mode="json")}
            self._note("set", actor, old={"wire": None}, new=new)
        facts = {"file": path.name, "sha256": file_sha256(path), "identities": list(data.identities)}
        facts_too = {key: getattr(data, key) for key in ("kind", "simulated", "status", "journals")}
        found: list[tuple[str, int | None, float, float | None]] = [
            (row.id, number, row.angle_deg, None) for number, row in enumerate(data.rows)
        ]
        if data.settings:
            recorded = data.settings.specimen
            found = [(recorded.id, None, recorded.angle_deg, recorded.free_length_mm)]
        for wanted, row, angle, length in found:
            usual = self.details
            details = SpecimenDetails(  # what departs from the series is this specimen's own
                angle_deg=angle if angle and angle != usual.angle_deg else None,
                free_length_mm=length if usual.free_length_mm not in (None, length) else None,
            )
            name = free_name(set(self._state.members), wanted, path)
            joined = {**facts, **facts_too, "row": row, "details": details.model_dump(exclude_defaults=True)}
            self._note("add", actor, specimen=name, new=joined)

    def _copy_in(self, source: Path, folder: Path) -> Path:
        stem = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", source.stem).lstrip(".")[:100] or "file"
        taken = {path.name.lower() for path in folder.iterdir()} | {m.file.lower() for m in self.members}
        names = (f"{stem}{f'-{n}' * (n > 1)}{source.suffix}" for n in range(1, len(taken) + 2))
        target = folder / next(name for name in names if name.lower() not in taken)
        with atomic_path(target) as scratch:
            patiently(lambda: shutil.copyfile(source, scratch))
        return target

    @contextmanager
    def _locked(self, *, make: bool = False) -> Iterator[None]:
        try:
            with ExitStack() as stack:
                if make:
                    self.folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(exclusive(self.folder / ".series.lock", _LOCK_WAIT_S))
                yield
        except Taken:
            raise _Unwritable(f"{self.folder}: another program is changing this series. Try again.") from None
        except OSError as error:
            raise _Unwritable(f"{self.folder}: cannot be written: {error.strerror}.") from error

    @contextmanager
    def _changing(self, actor: Actor | None = None) -> Iterator[None]:
        with self._locked():
            self._load()
            try:
                if self.details.method is None:  # release 0.1 left it to the PC, and another PC may differ
                    method = MethodSettings.load(DEFAULT_METHOD).model_dump(mode="json")
                    self._note("set", Actor(), old={"method": None}, new={"method": method})
                unchanged = len(self.trail)
                self._refused_runs = self._adopt_runs(actor or Actor())
                yield
                if len(self.trail) > unchanged:
                    self._save()
                elif unchanged > self.saved:
                    self._load()
            except BaseException:
                self._load()  # show nothing that is not on disk
                raise

    def _load(self) -> None:
        self.id, self.trail, self._state = read_series_file(self.folder)
        self.saved = len(self.trail)

    def _save(self) -> None:
        write_series_file(self.folder, self.id, self.trail)
        self.saved = len(self.trail)
        places.note_series(self.folder)


class _Unwritable(BadInput):
    pass


def _validated(
    present: Details | SpecimenDetails, changes: Mapping[str, Any], folder: Path
) -> dict[str, Any]:
    """The details with the changes made, as they are stored."""
    table = dict(present)
    for key, value in changes.items():
        is_text = isinstance(table.get(key), str)
        if key == "observations":
            value = {name: fact for name, fact in (table[key] | dict(value)).items() if fact is not None}
        elif key == "method" and not value:
            value = MethodSettings.load(DEFAULT_METHOD)
        elif value is None or value == "":
            value = "" if is_text else None
        elif key in ("received", "tested") and not re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
            raise BadInput(
                f"{folder}: {key}: write a date as year-month-day, such as 2026-03-31, not {value}."
            )
        elif key in ("wire", "method") and isinstance(value, str | Path):
            value = Wire.load(value) if key == "wire" else MethodSettings.load(value)
        table[key] = value
    with explained(folder):
        return type(present).model_validate(table).model_dump(mode="json")


def join_series(run: Path) -> None:
    """Enter a run that has just finished in the trail of the series that it lies in, if there is one."""
    if is_series(run.parent):
        Series.open(run.parent)


def refuse_misfit(run: Path, wire: Wire | None, simulated: bool, kind: str) -> None:
    """Before a run is recorded: what its series would refuse afterwards."""
    if is_series(run.parent):
        compatibility = Series.open(run.parent).compatibility()
        compatibility.admit(run, (), simulated, kind)
        compatibility.admit_wire(wire, run)
