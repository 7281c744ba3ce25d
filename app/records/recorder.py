"""Records a run so that a crash loses next to nothing, on its own thread so that no disk stalls the frame."""

import shutil
import threading
import time
from collections import deque
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from app.records import layout
from app.records.journal import Entry, Journal
from app.records.recovery import recover
from app.records.run_builder import RunBuilder
from app.records.run_settings import Event, RunSettings, Status
from evaluation.signals.samples import Floats

SYNC_INTERVAL_S = 0.15
RESERVE_BYTES = 20 << 20  # stop while there is still room to close the file


class Recorder:
    """Every entry goes to the journal, which is synced, and then to the HDF5 file. The caller holds the lock.

    The constructor returns once a write has reached the disk; it raises OSError if none can.
    """

    def __init__(self, path: Path, settings: RunSettings, *, extend: bool = False) -> None:
        self.path = path
        self.problem: str | None = None
        self._queue: deque[Entry] = deque()
        self._closing = threading.Event()
        self._synced_at = time.monotonic()
        with ExitStack() as undo:
            with RunBuilder(path, settings, extend=extend) as placeholder:
                header = {"number": placeholder.journals, "settings": settings.model_dump(mode="json")}
                self._journal = Journal(layout.journal_path(path), header)
                undo.callback(layout.journal_path(path).unlink)
                undo.callback(self._journal.close)
                placeholder.finish("recording")
            self._builder: RunBuilder | None = RunBuilder(path, settings, extend=extend)
            undo.pop_all()
        self._builder.journals += 1
        self.first_sample, self.last_time_s = len(self._builder), self._builder.last_time_s
        self._thread = threading.Thread(target=self._keep_writing, name="recorder")
        self._thread.start()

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

    def checkpoint(self, state: dict[str, Any]) -> None:
        self._queue.append({"checkpoint": state})

    def close(self, status: Status, reason: str = "") -> None:
        """Finish the file. If that fails, the journal stays for a later recovery, and BadInput says so."""
        self._queue.append({"status": status, "reason": reason})
        self._closing.set()
        self._thread.join()
        self._journal.close()
        if self._builder is not None:
            with self._builder as builder:
                try:
                    builder.finish(status, reason)
                except (OSError, RuntimeError):
                    self.problem = self.problem or "the run file could not be finished"
        recover(self.path)

    def _keep_writing(self) -> None:
        journal_whole, closing = True, False
        while not closing:
            closing = self._closing.wait(SYNC_INTERVAL_S)
            taken_at = time.monotonic()
            entries = _merged([self._queue.popleft() for _ in range(len(self._queue))])
            try:
                if journal_whole and entries:
                    self._journal.append(entries)
                    self._journal.sync()
                if shutil.disk_usage(self.path.parent).free < RESERVE_BYTES:
                    self.problem = self.problem or "the disk is full"
            except OSError as error:
                journal_whole = False  # what follows a torn record would never be read
                self.problem = self.problem or f"writing failed: {error.strerror}"
            self._synced_at = taken_at
            self._stream(entries)

    def _stream(self, entries: list[Entry]) -> None:
        if self._builder is not None:
            try:
                for entry in entries:
                    self._builder.apply(entry)
            except (OSError, RuntimeError):
                self._builder.discard()  # the journal has it all, and closing rebuilds from that
                self._builder = None


def _merged(entries: list[Entry]) -> list[Entry]:
    """Keep only the newest checkpoint, and join neighbouring blocks of samples."""
    checkpoints = [entry for entry in entries if isinstance(entry, dict) and "checkpoint" in entry]
    rest = (entry for entry in entries if not (isinstance(entry, dict) and "checkpoint" in entry))
    merged: list[Entry] = [*checkpoints[-1:]]
    for is_note, group in groupby(rest, key=lambda entry: isinstance(entry, dict)):
        run: list[Any] = list(group)
        merged += run if is_note else [np.concatenate(run)]
    return merged
