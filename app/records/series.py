"""A series: a plain folder of runs, with `series.json` holding its details as an audit trail."""

import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter

from app.config.method import MethodSettings
from app.config.toml_file import explained
from app.config.wire import Wire
from app.errors import BadInput
from app.records import audit, layout
from app.records.data_files import (
    CompatibilityCheck,
    DataFile,
    file_sha256,
    free_name,
    read_data_file,
    runs_in,
)
from app.records.series_details import Details, Member, SpecimenDetails, State, Text, flat
from app.records.series_file import SERIES_FILE as SERIES_FILE
from app.records.series_file import read_series_file, write_series_file
from app.system import Taken, atomic_path, exclusive

_LOCK_WAIT_S = 20.0
_BEAR_ON_RESULTS = ("angle_deg", "free_length_mm", "method", "break_confirmed")


def is_series(folder: Path) -> bool:
    return (folder / SERIES_FILE).is_file()


class Series:
    """Every change takes a lock, reads the file anew, adds to the trail and writes it atomically.

    `by` names who makes a change; without it, the trail gets the name of the PC's account.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.id = ""
        self.trail: list[audit.Entry] = []
        self.saved = 0  # entries on disk; in a read-only folder, runs join in memory only
        self.recording: list[Path] = []
        self.refused: list[str] = []  # why each other run in the folder cannot join
        self._state = State()

    @classmethod
    def create(cls, folder: Path, details: Mapping[str, Any] | None = None, *, by: str | None = None) -> Self:
        """The folder may exist, and runs that are in it join. `wire` and `method` may be names."""
        series = cls(folder)
        given = _validated(Details(), details or {}, folder)
        with series._locked(make=True):
            if is_series(folder):
                raise BadInput(f"{folder}: is a series already.")
            series.id = uuid.uuid4().hex
            series._note("create", who=by, new={k: v for k, v in given.items() if v not in (None, "", {})})
            series._adopt(by)
            if series.refused:
                raise BadInput(series.refused[0])
            series._save()
        return series

    @classmethod
    def open(cls, folder: Path, *, write: bool = True) -> Self:
        series = cls(folder.parent if folder.name == SERIES_FILE else folder)
        series.refresh(write=write)
        return series

    @property
    def details(self) -> Details:
        return self._state.details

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
        self._adopt(None)
        if write and len(self.trail) > self.saved:
            try:
                with self._changing(None):
                    pass
            except _Unwritable:
                self._load()
                self._adopt(None)

    def add(self, path: Path, *, by: str | None = None) -> list[Member]:
        """Copy a finished run, or a table of loads, into the series. Returns its specimens."""
        with self._changing(by):
            if path.is_dir():
                raise BadInput(f"{path}: is a folder. Give the runs in it.")
            inside = path.parent.resolve() == self.folder.resolve()
            if not inside or all(member.file != path.name for member in self.members):
                data = read_data_file(path)
                if data.status == "recording":
                    raise BadInput(f"{path}: is still recording. Add it when it has finished.")
                self.compatibility().admit_file(data)
                path = path if inside else self._copy_in(path, self.folder)
                self._join(data, path, by)
            else:
                self.refuse_successor(path.name)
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
        with self._changing(by):
            old, new = self._difference(changes, specimen)
            if corrected := [] if reason.strip() else self.corrections(changes, specimen):
                raise BadInput(f"{self.folder}: {corrected[0]}: can be corrected only with a reason.")
            if new:
                name = None if specimen is None else self.member(specimen).name
                self._note("set", who=by, specimen=name, old=old, new=new, reason=self._text(reason))

    def corrections(self, changes: Mapping[str, Any], specimen: str | Path | None = None) -> list[str]:
        """The keys among these changes that need a reason: they replace a value, or can alter a result."""
        old, new = map(flat, self._difference(changes, specimen))
        decisive = _BEAR_ON_RESULTS if self.members else ()
        changed = [key for key in old if old[key] != new.get(key)]
        return [key for key in changed if old[key] not in (None, "") or key in decisive]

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
        with self._changing(by):
            name, caption = self.member(specimen).name, self._text(caption)
            (self.folder / "photos").mkdir(exist_ok=True)
            copy = self._copy_in(picture, self.folder / "photos")
            new = {"file": f"photos/{copy.name}", "sha256": file_sha256(copy), "caption": caption}
            self._note("photo", who=by, specimen=name, new=new)
        return copy

    def remove_photo(
        self, specimen: str | Path, picture: str | Path, reason: str, *, by: str | None = None
    ) -> None:
        """Take it off the specimen and its certificates. The file stays in the folder."""
        with self._changing(by):
            member = self.member(specimen)
            place, files = f"{self.folder}: specimen {member.name}", [own.file for own in member.photos]
            if (file := f"photos/{Path(picture).name}") not in files:
                raise BadInput(f"{place}: has no photo {file}. Its photos: {', '.join(files) or 'none'}.")
            if not reason.strip():
                raise BadInput(f"{place}: a photo can be removed only with a reason.")
            self._note("photo", who=by, specimen=member.name, old={"file": file}, reason=self._text(reason))

    def note_certificate(self, facts: dict[str, Any], *, reason: str = "", by: str | None = None) -> None:
        with self._changing(by):
            self._note("certificate", who=by, new=facts, reason=reason)

    def _set_excluded(self, specimen: str | Path, excluded: bool, reason: str, by: str | None) -> None:
        with self._changing(by):
            member = self.member(specimen)
            place = f"{self.folder}: specimen {member.name}"
            if not reason.strip():
                raise BadInput(f"{place}: can be {'ex' if excluded else 'in'}cluded only with a reason.")
            if excluded == (member.excluded_because is not None):
                raise BadInput(f"{place}: is {'already' if excluded else 'not'} excluded.")
            self._note(
                "exclude" if excluded else "include",
                who=by,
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
            own = self.member(specimen)
            if (own.kind, own.status) != ("static", "complete"):
                raise BadInput(
                    f"{self.folder}: specimen {own.name}: is no pull that ran to its end, so it has no break to confirm."
                )
        keys = [key for key in after if after[key] != before[key]]
        return {key: before[key] for key in keys}, {key: after[key] for key in keys}

    def _text(self, text: str) -> str:
        with explained(self.folder, "text"):
            return str(TypeAdapter(Text).validate_python(text))

    def _note(self, action: audit.Action, *, who: str | None, **fields: Any) -> None:
        entry = audit.next_entry(self.trail, action, who=self._text(who) if who else None, **fields)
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

    def _adopt(self, by: str | None) -> None:
        self.recording, self.refused = [], []
        for path in runs_in(self.folder):
            member = next((member for member in self.members if member.file == path.name), None)
            if member and member.status == "complete":
                continue
            try:
                data = read_data_file(path)
                if data.status == "recording":
                    self.recording.append(path)
                elif member:
                    self._follow_resumed(member, data, by)
                elif not self._follow_renamed(data, by):
                    self.compatibility().admit_file(data)
                    self._join(data, path, by)
            except BadInput as error:
                if not member:  # what is wrong with a member comes out when it is evaluated
                    self.refused.append(f"{error} Move it out of the series' folder.")

    def _follow_resumed(self, member: Member, data: DataFile, by: str | None) -> None:
        if list(data.identities) == member.identities and data.journals > member.journals:
            new = {"sha256": file_sha256(data.path), "status": data.status, "journals": data.journals}
            old = {key: getattr(member, key) for key in new}
            self._note("resumed", who=by, specimen=member.name, old=old, new=new)

    def _follow_renamed(self, data: DataFile, by: str | None) -> bool:
        for member in self.members:
            if list(data.identities) == member.identities and not (self.folder / member.file).exists():
                old, new = {"file": member.file}, {"file": data.path.name}
                self._note("renamed", who=by, specimen=member.name, old=old, new=new)
                self._follow_resumed(member, data, by)
                return True
        return False

    def _join(self, data: DataFile, path: Path, by: str | None) -> None:
        if data.wire and not self.details.wire:
            new = {"wire": data.wire.model_dump(mode="json")}
            self._note("set", who=by, old={"wire": None}, new=new)
        facts = {"file": path.name, "sha256": file_sha256(path), "identities": list(data.identities)}
        facts_too = {key: getattr(data, key) for key in ("kind", "simulated", "status", "journals")}
        found: list[tuple[str, int | None, float, float | None]] = [
            (row.id, number, row.angle_deg, None) for number, row in enumerate(data.rows)
        ]
        if data.settings:
            own = data.settings.specimen
            found = [(own.id, None, own.angle_deg, own.free_length_mm)]
        for wanted, row, angle, length in found:
            usual = self.details
            details = SpecimenDetails(  # what departs from the series is this specimen's own
                angle_deg=angle if angle and angle != usual.angle_deg else None,
                free_length_mm=length if usual.free_length_mm not in (None, length) else None,
            )
            name = free_name(set(self._state.members), wanted, path)
            joined = {**facts, **facts_too, "row": row, "details": details.model_dump(exclude_defaults=True)}
            self._note("add", who=by, specimen=name, new=joined)

    def _copy_in(self, source: Path, folder: Path) -> Path:
        stem = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", source.stem).lstrip(".")[:100] or "file"
        taken = {path.name.lower() for path in folder.iterdir()} | {m.file.lower() for m in self.members}
        names = (f"{stem}{f'-{n}' * (n > 1)}{source.suffix}" for n in range(1, len(taken) + 2))
        target = folder / next(name for name in names if name.lower() not in taken)
        with atomic_path(target) as scratch:
            shutil.copyfile(source, scratch)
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
    def _changing(self, by: str | None) -> Iterator[None]:
        with self._locked():
            self._load()
            try:
                self._adopt(by)
                yield
                if len(self.trail) > self.saved:
                    self._save()
            except BaseException:
                self._load()  # show nothing that is not on disk
                raise

    def _load(self) -> None:
        self.id, self.trail, self._state = read_series_file(self.folder)
        self.saved = len(self.trail)

    def _save(self) -> None:
        write_series_file(self.folder, self.id, self.trail)
        self.saved = len(self.trail)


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
            value = {name: own for name, own in (table[key] | dict(value)).items() if own is not None}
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
