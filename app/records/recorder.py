"""Records a run so that a crash loses next to nothing, on its own threads so that no disk stalls the frame."""

import logging
import shutil
import threading
import time
from collections import deque
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import numpy as np

from app.errors import BadInput
from app.records import layout
from app.records.causes import Cause
from app.records.checkpoint import Checkpoint
from app.records.closing import Closing, leave_note, reserve_note
from app.records.journal import Entry, Journal
from app.records.recovery import recover
from app.records.rescue import HeldFiles
from app.records.run_builder import RunBuilder
from app.records.run_settings import Event, RunSettings
from evaluation.signals.samples import Floats

SYNC_INTERVAL_S = 0.15
RESERVE_BYTES = 20 << 20  # stop while there is still room to close the file
log = logging.getLogger("trekbank")


@dataclass(frozen=True)
class Problem:
    """Why the recording cannot go on."""

    cause: Cause
    message: str


@dataclass(frozen=True)
class _Batch:
    """The entries that had come in up to a moment."""

    taken_at: float
    entries: list[Entry]


class Recorder:
    """Every entry goes to the journal, which is synced, and then to the HDF5 file. The caller holds the lock.

    One thread appends to the journal, which is enough to survive a kill. Another does the rest, so that a slow sync
    does not hold up the appending.

    The constructor returns once a write has reached the disk; it raises OSError if none can. If the files were
    moved or deleted meanwhile, `path` tells after `close` where the run was saved.
    """

    def __init__(self, path: Path, settings: RunSettings, *, extend: bool = False) -> None:
        self.path = path
        self.problem: Problem | None = None
        self._queue: deque[Entry] = deque()
        self._unwritten: list[Entry] = []
        self._written: SimpleQueue[_Batch | None] = SimpleQueue()  # None follows the last
        self._closing = threading.Event()
        self._synced_at = time.monotonic()
        with ExitStack() as undo:
            with RunBuilder(path, settings, extend=extend) as placeholder:
                undo.callback(layout.ending_path(path).unlink, missing_ok=True)
                reserve_note(path)
                header = {"number": placeholder.journals, "settings": settings.model_dump(mode="json")}
                self._journal = Journal(layout.journal_path(path), header)
                undo.callback(layout.journal_path(path).unlink)
                undo.callback(self._journal.close)
                placeholder.finish("recording")
            self._held = HeldFiles(path)
            undo.callback(self._held.close)
            self._builder: RunBuilder | None = RunBuilder(path, settings, extend=extend)
            undo.pop_all()
        self._builder.journals += 1
        self.first_sample, self.last_time_s = len(self._builder), self._builder.last_time_s
        self._threads = [
            threading.Thread(target=self._keep_writing, name="recorder"),
            threading.Thread(target=self._keep_syncing, name="recorder's sync"),
        ]
        for thread in self._threads:
            thread.start()

    @property
    def behind_s(self) -> float:
        """How long ago, in real time, everything up to then was on the disk."""
        return time.monotonic() - self._synced_at

    def samples(self, rows: Floats) -> None:
        self._queue.append(rows)

    def event(self, event: Event) -> None:
        self._queue.append({"event": vars(event)})

    def segment(self, step: int | None) -> None:
        """The samples that follow belong to this step's block, or to none."""
        self._queue.append({"segment": step})

    def checkpoint(self, state: Checkpoint) -> None:
        self._queue.append({"checkpoint": state.stored()})

    def close(self, closing: Closing) -> None:
        """Finish the file. If that fails, the journal stays for a later recovery, and BadInput says so."""
        self._queue.append(closing.entry())
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._journal.close()
        try:
            if self._held.what_happened():
                self._drop_builder()
                self.path = self._held.rescue()
        except OSError as error:
            self._drop_builder()
            raise BadInput(f"{self.path}: the run could not be saved: {error.strerror}.") from error
        finally:
            self._held.close()
        try:
            if self._unwritten:
                leave_note(self.path, closing)
        except OSError:
            log.exception("%s: the reason why it ended could not be noted", self.path)
        try:
            if self._builder is not None:
                self._builder.finish(closing.status, closing.reason, closing.cause, closing.remaining_force_n)
        except (OSError, RuntimeError):
            log.exception("%s: could not be finished, so it is rebuilt from its journal", self.path)
        finally:
            self._drop_builder()
        recover(self.path)

    def _keep_writing(self) -> None:
        closing = False
        try:
            while not closing:
                closing = self._closing.wait(SYNC_INTERVAL_S)
                taken_at = time.monotonic()
                entries = _merged([self._queue.popleft() for _ in range(len(self._queue))])
                self._write(entries)
                self._written.put(_Batch(taken_at, entries))
        finally:
            self._written.put(None)

    def _write(self, entries: list[Entry]) -> None:
        """What the disk refuses is offered again, so the end of the run is kept if room comes free."""
        self._unwritten += entries
        try:
            if self._unwritten:
                self._journal.append(self._unwritten)
                self._unwritten = []
        except OSError as error:
            self._report_failure(error)

    def _keep_syncing(self) -> None:
        ended = False
        while not ended:
            due = [self._written.get() for _ in range(max(1, self._written.qsize()))]
            ended = due[-1] is None
            if batches := [batch for batch in due if batch is not None]:
                self._sync()
                self._synced_at = batches[-1].taken_at
                self._stream([entry for batch in batches for entry in batch.entries])

    def _sync(self) -> None:
        """Also looks whether the files are still in place, and have room to grow."""
        try:
            self._journal.sync()
            if what := self._held.what_happened():
                self._report("files", what)
            elif shutil.disk_usage(self.path.parent).free < RESERVE_BYTES:
                self._report("disk", f"{self.path}: the disk is full.")
        except OSError as error:
            self._report_failure(error)

    def _report_failure(self, error: OSError) -> None:
        self._report("disk", f"{self.path}: writing failed: {error.strerror}.")

    def _report(self, cause: Cause, message: str) -> None:
        self.problem = self.problem or Problem(cause, message)

    def _stream(self, entries: list[Entry]) -> None:
        if self._builder is not None:
            try:
                for entry in entries:
                    self._builder.apply(entry)
            except (OSError, RuntimeError):
                log.exception("%s: streaming failed, so it will be rebuilt from its journal", self.path)
                self._drop_builder()

    def _drop_builder(self) -> None:
        builder, self._builder = self._builder, None
        if builder is not None:
            builder.discard()


def _merged(entries: list[Entry]) -> list[Entry]:
    """Keep only the newest checkpoint, and join neighbouring blocks of samples."""
    checkpoints = [entry for entry in entries if isinstance(entry, dict) and "checkpoint" in entry]
    rest = (entry for entry in entries if not (isinstance(entry, dict) and "checkpoint" in entry))
    merged: list[Entry] = [*checkpoints[-1:]]
    for is_note, group in groupby(rest, key=lambda entry: isinstance(entry, dict)):
        run: list[Any] = list(group)
        merged += run if is_note else [np.concatenate(run)]
    return merged
