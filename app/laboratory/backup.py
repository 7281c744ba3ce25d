"""Copies the laboratory's data to a second folder, checks it by hash, and says when it is behind."""

import json
import logging
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from app.config import people
from app.errors import BadInput, other_version
from app.laboratory.backup_copy import MANIFEST, FolderCopy, NewerBackup, copy_checked, sha256_of
from app.laboratory.backup_items import KINDS, Item, data_items, laboratory_items
from app.messages import Message
from app.records.places import BACKUP_MARK, SERIES_FILE, add_place, note_series
from app.system import Taken, atomic_path, config_dir, exclusive, state_dir
from evaluation.findings import Finding

FORMAT_VERSION = 1
_OWN_FOLDER = "Trekbank backup"
_LOCK_WAIT_S = 120.0
Progress = Callable[[float], None]
log = logging.getLogger("trekbank")


@dataclass(frozen=True)
class Status:
    """`behind` are the folders and runs with something that the backup lacks."""

    folder: Path | None
    last: str | None = None
    behind: Sequence[str] = ()
    problems: Sequence[str] = ()

    @property
    def warning(self) -> Finding | None:
        if self.problems:
            return Finding("The backup is not in order: {problem}", problem=Message(self.problems[0]))
        if self.behind:
            return Finding("The backup is behind. Folders not yet copied: {n}.", n=len(self.behind))
        return None


@dataclass(frozen=True)
class Checked:
    """What a check or a restore came to."""

    files: int
    problems: Sequence[str]


@dataclass
class _Notes:
    """What this PC knows of one backup: by source, the signature that was copied and what went wrong."""

    backup_id: str = ""
    last: str | None = None
    copied: dict[str, str] = field(default_factory=dict)
    problems: dict[str, list[str]] = field(default_factory=dict)
    damaged: list[str] = field(default_factory=list)

    @classmethod
    def load(cls, backup_id: str | None = None) -> "_Notes":
        """Without them everything counts as behind, and the next backup makes them anew."""
        try:
            stored = _read(state_dir("backup") / "notes.json")
            notes = cls(**{key: stored[key] for key in asdict(cls())})
        except (BadInput, KeyError) as error:
            log.info("No notes on the backup: %s", error)
            notes = cls()
        return notes if backup_id in (None, notes.backup_id) else cls(backup_id or "")

    def save(self) -> None:
        _write(state_dir("backup") / "notes.json", asdict(self))


def _read(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
        version = stored["format_version"]
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise BadInput(f"{path}: is damaged. Choose the backup's folder again.") from error
    if version != FORMAT_VERSION:
        raise other_version(path, version, FORMAT_VERSION, NewerBackup)
    return dict(stored)


def _write(path: Path, facts: dict[str, Any]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as scratch:
            scratch.write_text(
                json.dumps({"format_version": FORMAT_VERSION} | facts, indent=1), encoding="ascii"
            )
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}.") from error


def _settings_path() -> Path:
    return config_dir() / "backup.json"


def is_set_up() -> bool:
    return _settings_path().is_file()


def backup_folder() -> Path:
    if not is_set_up():
        raise BadInput("No backup is set up. Choose its folder first.")
    if not isinstance(folder := _read(_settings_path()).get("folder"), str):
        raise BadInput(f"{_settings_path()}: is damaged. Choose the backup's folder again.")
    return Path(folder)


def set_up(folder: Path) -> Path:
    """Returns where the backup goes: in a folder that holds other things, it gets a folder of its own."""
    folder = folder.resolve()
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"{folder}: is a file. Give a folder.")
    inside = [item.source for item in laboratory_items() if folder.is_relative_to(item.source)]
    inside += [place for place in (folder, *folder.parents) if (place / SERIES_FILE).exists()]
    if inside:
        raise BadInput(
            f"{folder}: lies in {inside[0]}, which is itself backed up. Choose a folder on another disk."
        )
    if folder.is_dir() and any(folder.iterdir()) and not (folder / BACKUP_MARK).exists():
        folder /= _OWN_FOLDER
    people.require_manager(f"the backup's folder to {folder}")
    try:
        _backup_id(folder)
    except NewerBackup:
        raise
    except BadInput:
        _write(folder / BACKUP_MARK, {"id": uuid.uuid4().hex})
    _write(_settings_path(), {"folder": str(folder)})
    return folder


def switch_off() -> None:
    """What is in the backup stays."""
    people.require_manager("the backup to off")
    _settings_path().unlink(missing_ok=True)


def _backup_id(folder: Path) -> str:
    """Without its mark the folder is never written to: it would be the empty place where a disk belongs."""
    try:
        marked = (folder / BACKUP_MARK).is_file()
    except OSError as error:
        raise BadInput(f"{folder}: cannot be read: {error.strerror}.") from error
    if not marked:
        raise BadInput(
            f"{folder}: cannot be reached, or holds no backup. Connect the disk, or choose the folder again."
        )
    return str(_read(folder / BACKUP_MARK).get("id"))


def status() -> Status:
    """It compares sizes and times with what was last copied, and reads no data."""
    if not is_set_up():
        return Status(None)
    folder, backup_id, problems = backup_folder(), None, []
    try:
        backup_id = _backup_id(folder)
    except BadInput as error:
        problems.append(str(error))
    notes, items = _Notes.load(backup_id), [*laboratory_items(), *data_items()]
    problems += [text for item in items for text in notes.problems.get(str(item.source), ())]
    problems += [_damage(path) for path in notes.damaged]
    return Status(
        folder, notes.last, [str(item.source) for item in items if _is_behind(item, notes)], problems
    )


def _damage(path: object) -> str:
    return f"{path}: is missing from the backup, or damaged."


def _is_behind(item: Item, notes: _Notes) -> bool:
    try:
        return item.signature() not in ("", notes.copied.get(str(item.source)))
    except OSError:
        return True  # backing it up says why


@contextmanager
def _working() -> Iterator[tuple[Path, _Notes]]:
    folder = backup_folder()
    try:
        with exclusive(state_dir("backup") / "lock", _LOCK_WAIT_S):
            notes = _Notes.load(_backup_id(folder))
            try:
                yield folder, notes
            finally:
                notes.save()
    except Taken:
        raise BadInput(f"{folder}: another backup is under way. Try again later.") from None


def back_up(progress: Progress = lambda _: None, *, thorough: bool = True) -> Status:
    """Copy what the backup lacks. Unless `thorough`, it looks only at what has changed on this PC."""
    _back_up([*laboratory_items(), *data_items()], progress, thorough)
    return status()


def catch_up(progress: Progress = lambda _: None) -> Finding | None:
    """Back up what has changed. Returns the warning, if the backup is not in order afterwards."""
    try:
        found = status()
        return back_up(progress, thorough=False).warning if found.warning else None
    except (BadInput, OSError) as error:
        return Status(None, problems=[str(error)]).warning


def _back_up(items: Sequence[Item], progress: Progress, thorough: bool) -> None:
    with _working() as (folder, notes):
        for done, item in enumerate(items):
            progress(done / len(items))
            source = str(item.source)
            if not (thorough or source in notes.problems or _is_behind(item, notes)):
                continue
            try:
                signature = item.signature()
                problems = _copy(item, folder, notes) if signature else []
                notes.copied[source] = signature
            except BadInput as error:
                problems = [str(error)]
            except OSError as error:
                problems = [f"{error.filename or source}: cannot be backed up: {error.strerror}."]
            notes.problems.pop(source, None)
            notes.problems |= {source: problems} if problems else {}
        notes.last = datetime.now().astimezone().isoformat(timespec="seconds")


def _copy(item: Item, folder: Path, notes: _Notes) -> list[str]:
    """A file that should never change does not replace its good copy when it has. Returns what is wrong."""
    identity, fixed = _fixed_files(item)
    place = folder / item.copy_name(identity)
    try:
        copy = FolderCopy.load(place)
    except NewerBackup:
        raise
    except BadInput as error:
        log.info("A new manifest is made: %s", error)
        copy = FolderCopy(place, str(item.source))
    if item.kind == "certificates":
        fixed = {name: known.sha256 for name, known in copy.files.items() if name.endswith(".pdf")}
    files, before, problems = item.files(), dict(copy.files), []
    try:
        for name in sorted(
            files, key=lambda name: name == SERIES_FILE
        ):  # the trail never runs ahead of its files
            damaged = str(place / name) in notes.damaged
            if (
                copy.is_current(name, files[name])
                and not damaged
                and fixed.get(name) in (None, copy.files[name].sha256)
            ):
                continue
            if name in fixed and sha256_of(files[name]) != fixed[name]:
                problems.append(
                    f"{files[name]}: has changed, though it never should. Restore it from the backup."
                )
                if name in copy.files:
                    continue
            copy.take(name, files[name])
            notes.damaged[:] = [path for path in notes.damaged if path != str(place / name)]
        for name in [name for name in copy.files if not (item.root / name).exists()]:
            if name in fixed:
                problems.append(f"{item.root / name}: is missing. Restore it from the backup.")
            elif item.kind == "settings" or (item.kind == "series" and _would_join(name)):
                copy.set_aside(name)
    finally:
        if copy.files != before:
            copy.save()
            notes.damaged[:] = [path for path in notes.damaged if path != str(place / MANIFEST)]
    return problems


def _would_join(name: str) -> bool:
    """A run or table that was moved out of a series must not be back in it after a restore."""
    return "/" not in name and not name.lower().endswith(".pdf")


def _fixed_files(item: Item) -> tuple[str, dict[str, str]]:
    """A series' id, and the hash that its trail gives for each file that counts. A broken trail is refused."""
    if item.kind != "series":
        return "", {}
    from app.records.series import Series

    series = Series.open(item.source, write=False)
    counted = [member for member in series.members if member.excluded_because is None]
    fixed = {member.file: member.sha256 for member in counted if member.status == "complete"}
    return series.id, fixed | {photo.file: photo.sha256 for member in counted for photo in member.photos}


def after_run(run_file: Path) -> None:
    """Back up a run that has ended, and whatever else is behind. A failure shows in `status`."""
    if not is_set_up():
        return
    try:
        if (run_file.parent / SERIES_FILE).is_file():
            note_series(run_file.parent)
        else:
            add_place("runs", run_file)
        from app.records.recovery import open_run

        open_run(run_file).close()  # one whose runner was killed is recovered, and only then whole
    except BadInput as error:
        log.warning("Before the backup of %s: %s", run_file, error)
    try:
        _back_up([*data_items(), *laboratory_items()], lambda _: None, thorough=False)
    except (BadInput, OSError) as error:
        log.warning("The backup after %s failed: %s", run_file, error)


def after_issue(series: Sequence[Path] = ()) -> Finding | None:
    """Back up the archive and these series. Returns the warning, if the backup is not in order afterwards."""
    if not is_set_up():
        return None
    try:
        items = [*laboratory_items(), *(Item("series", folder.resolve()) for folder in series)]
        _back_up(items, lambda _: None, thorough=False)
        return status().warning
    except (BadInput, OSError) as error:
        return Status(None, problems=[str(error)]).warning


def _copies(folder: Path) -> list[Path]:
    _backup_id(folder)
    return [path for kind in KINDS for path in sorted((folder / kind).glob("*")) if path.is_dir()]


def check(progress: Progress = lambda _: None) -> Checked:
    """Read the whole backup, and compare each file with its hash. The next backup mends what it can."""
    with _working() as (folder, notes):
        files, damaged, places, sources = 0, list[str](), _copies(folder), set()
        for done, place in enumerate(places):
            progress(done / len(places))
            try:
                copy = FolderCopy.load(place)
            except NewerBackup:
                raise
            except BadInput:
                damaged.append(str(place / MANIFEST))
                continue
            files += len(copy.files)
            sources.add(copy.source)
            damaged += map(str, copy.damaged())
        lost = [source for source, signature in notes.copied.items() if signature and source not in sources]
        notes.damaged, notes.copied = (
            damaged,
            {key: value for key, value in notes.copied.items() if key not in lost},
        )
    return Checked(
        files, [*map(_damage, damaged), *(f"{source}: has no copy in the backup." for source in lost)]
    )


def restore(
    to: Path, folder: Path | None = None, only: str = "", progress: Progress = lambda _: None
) -> Checked:
    """Copy the backup, or what has `only` in its name, into a new folder. It never writes over anything."""
    folder = folder or backup_folder()
    folder = folder / _OWN_FOLDER if (folder / _OWN_FOLDER / BACKUP_MARK).is_file() else folder
    places = _copies(folder)
    if to.exists() and (not to.is_dir() or any(to.iterdir())):
        raise BadInput(f"{to}: is not empty. Restore into a new folder, and move from there what you need.")
    if to.resolve().is_relative_to(folder.resolve()):
        raise BadInput(f"{to}: lies in the backup itself. Choose another folder.")
    files, problems = 0, []
    for done, place in enumerate(places):
        progress(done / len(places))
        try:
            copy = FolderCopy.load(place)
        except BadInput as error:
            problems.append(str(error))
            continue
        kind = place.parent.name
        name = f"{kind}/{copy.name}" if kind in ("series", "runs") else kind
        if only.casefold() not in name.casefold():
            continue
        target = next(
            path
            for n in range(1, len(places) + 2)
            if not (path := to / (name + f" ({n})" * (n > 1))).exists()
        )
        for file, known in copy.files.items():
            try:
                copy_checked(place / file, target / file, known.sha256)
                files += 1
            except BadInput:
                problems.append(_damage(place / file))
            except OSError as error:
                lost = not (place / file).is_file()
                problems.append(_damage(place / file) if lost else f"{error.filename}: {error.strerror}.")
    if not (files or problems):
        raise BadInput(f"{folder}: holds nothing to restore by the name '{only}'.")
    return Checked(files, problems)
