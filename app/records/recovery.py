"""Opens runs, and folds in the journal that a crash left behind."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from app.errors import BadInput
from app.records import layout
from app.records.closing import Closing, read_note
from app.records.journal import read_journal
from app.records.run import Run
from app.records.run_builder import RunBuilder
from app.records.run_settings import Event, RunSettings
from app.system import Taken, exclusive
from app.system.files import remove

CRASHED = "The recording ended without warning: the program was killed, or the PC lost power."
_END_UNWRITTEN = "The end of the recording could not be written to the disk."
_RECOVERY_WAIT_S = 600.0
_STILL_WRITTEN_S = 3.0  # where no lock can be tried, a journal this fresh is taken to have a runner


class RunInUse(BadInput):
    """Another process is recording this run."""


@contextmanager
def run_lock(path: Path, wait_s: float = 0.0) -> Iterator[None]:
    """Be the only writer of a run. The system releases the lock when its holder dies."""
    with _locked(path, layout.lock_path(path), wait_s):
        yield


@contextmanager
def _locked(path: Path, lock: Path, wait_s: float) -> Iterator[None]:
    if not path.parent.is_dir():
        raise BadInput(f"{path}: the folder {path.parent} does not exist.")
    with ExitStack() as stack:
        try:
            stack.enter_context(exclusive(lock, wait_s))
        except Taken:
            raise RunInUse(f"{path}: another runner is recording to this file.") from None
        except OSError as error:
            raise _ReadOnly(f"{path}: cannot write in its folder: {error.strerror}.") from error
        yield


def open_run(path: Path, *, in_memory: bool = False) -> Run:
    """Open a run for reading. A crashed one is recovered first; one that is recording is left alone.

    Readers take turns, or one would mistake another's recovery for a recording. With `in_memory`, a run that may yet
    be resumed is read whole and its file is let go: Windows replaces no file that is open.
    """
    run = _open_recovered(path)
    if in_memory and run.status != "complete":
        run.let_go_of_file()
    return run


def _open_recovered(path: Path) -> Run:
    file = layout.followed(path)
    journal = layout.journal_path(file)
    if journal.exists():
        try:
            with _locked(file, layout.readers_lock_path(file), _RECOVERY_WAIT_S), run_lock(file):
                recover(file)
        except RunInUse:
            if not path.exists():
                raise
            return Run(path)
        except _ReadOnly:
            recording = abs(time.time() - journal.stat().st_mtime) < _STILL_WRITTEN_S
            return Run(path) if recording else _recovered_copy(path)
    run = Run(path)
    if run.status == "recording" and not journal.exists():
        run.status = "interrupted"
        run.reason = f"Its latest samples are in {journal.name}, which is not beside it."
    return run


def _recovered_copy(path: Path) -> Run:
    """Recover a run that lies on read-only media, in a scratch folder that lasts as long as it is open."""
    file = layout.followed(path)
    with ExitStack() as stack:
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="trekbank-"))) / file.name
        for beside in (Path, layout.journal_path, layout.ending_path):
            if beside(file).exists():
                shutil.copyfile(beside(file), beside(copy))
        recover(copy)
        run = Run(copy)
        run.path = path
        run.on_close.push(stack.pop_all())
    return run


def recover(path: Path) -> None:
    """Fold the journal into the run file. The caller holds the lock.

    The old file and the journal stay as they are until the new file is in place, and the new file counts the
    journals that it holds. So this can be killed at any point and done again.
    """
    journal = layout.journal_path(path)
    if not journal.exists():
        return
    try:
        _fold(path, journal)
        remove(layout.ending_path(path))
        remove(journal)
    except PermissionError as error:
        raise BadInput(
            f"{path}: cannot be finished yet: {error.strerror}. The data is safe in {journal.name}. "
            "Close the program that has the run open, and open it again."
        ) from error
    except OSError as error:
        raise BadInput(
            f"{path}: cannot be recovered yet: {error.strerror or error}. The data is safe in {journal.name}. "
            "Free some disk space, and open it again."
        ) from error


def _fold(path: Path, journal: Path) -> None:
    entries = read_journal(journal)
    header = next(entries, None)
    if not isinstance(header, dict):
        if path.exists():
            with Run(path) as run:
                if run.status != "recording":
                    return
                header = {"number": run.journals, "settings": run.settings.model_dump(mode="json")}
        else:
            return  # struck before the first write was done, so before any motion
    settings = RunSettings.model_validate(header["settings"])
    extend = header["number"] > 0
    try:
        with Run(path) as run:
            if run.settings.id != settings.id or run.journals < header["number"]:
                raise _Foreign(f"{journal}: belongs to another run than {path.name}. Move one of them away.")
            if run.journals > header["number"]:
                return
    except BadInput as error:
        if extend or isinstance(error, _Foreign):
            raise  # a first journal holds the whole run, so it needs no file to build on
    with RunBuilder(path, settings, extend=extend) as builder:
        closing = None
        for entry in entries:
            builder.apply(entry)
            if isinstance(entry, dict) and "status" in entry:
                closing = Closing.from_entry(entry)
        if closing is None:  # the journal lacks its end, so whatever a note says, the run is not complete
            note = read_note(path) or Closing("interrupted", CRASHED, "killed")
            closing = replace(note, status="interrupted", reason=note.reason or _END_UNWRITTEN)
            builder.events.append(Event(builder.last_time_s, "interrupted", closing.reason))
        builder.journals = header["number"] + 1
        builder.finish(closing.status, closing.reason, closing.cause, closing.remaining_force_n)


class _ReadOnly(BadInput):
    pass


class _Foreign(BadInput):
    pass
