"""Copies the laboratory's data to a second folder, checks it by hash, and says when it is behind."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from app.errors import BadInput
from app.laboratory.backup_copy import MANIFEST, FolderCopy, NewerBackup, copy_checked, sha256_of
from app.laboratory.backup_items import KINDS, Item, data_items, laboratory_items
from app.laboratory.backup_settings import OWN_FOLDER, Notes, backup_folder, id_of, is_set_up
from app.messages import Message
from app.records.places import BACKUP_MARK, SERIES_FILE, add_place, note_series
from app.system import Taken, exclusive, state_dir
from evaluation.findings import Finding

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


def status() -> Status:
    """It compares sizes and times with what was last copied, and reads no data."""
    if not is_set_up():
        return Status(None)
    folder, backup_id, problems = backup_folder(), None, []
    try:
        backup_id = id_of(folder)
    except BadInput as error:
        problems.append(str(error))
    notes, items = Notes.load(backup_id), [*laboratory_items(), *data_items()]
    problems += [text for item in items for text in notes.problems.get(str(item.source), ())]
    problems += [_damage(path) for path in notes.damaged]
    return Status(
        folder, notes.last, [str(item.source) for item in items if _is_behind(item, notes)], problems
    )


def _damage(path: object) -> str:
    return f"{path}: is missing from the backup, or damaged."


def _is_behind(item: Item, notes: Notes) -> bool:
    try:
        return item.signature() not in ("", notes.copied.get(str(item.source)))
    except OSError:
        return True  # backing it up says why


@contextmanager
def _working() -> Iterator[tuple[Path, Notes]]:
    folder = backup_folder()
    try:
        with exclusive(state_dir("backup") / "lock", _LOCK_WAIT_S):
            notes = Notes.load(id_of(folder))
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


def _copy(item: Item, folder: Path, notes: Notes) -> list[str]:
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
    id_of(folder)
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
    folder = folder / OWN_FOLDER if (folder / OWN_FOLDER / BACKUP_MARK).is_file() else folder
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
