"""The window's hold on a runner. Commands have a connection and a thread to themselves, so Stop waits for nothing."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Qt, QTimer, Signal

from app.acquisition.channel import RunnerGone, Update, Watcher, runners
from app.acquisition.job import Job
from app.acquisition.live import Command, Progress
from app.acquisition.service import start_runner
from app.replay.thinning import Trace
from evaluation.signals.samples import Floats

FRAME_MS = 30
RECENT_S = 10.0
_POLL_S, _SEARCH_S, _SILENT_S = 0.02, 1.0, 2.0
_MOST_UPDATES = 500
_SHARE_A_FRAME = 0.6


def waits_for_operator(progress: Progress | None) -> bool:
    """The runner has warnings to show, and nothing has moved yet."""
    return progress is not None and progress.phase == "paused" and progress.cause == "warning"


class _Link:
    """One runner, from its start to its end. `progress` is the latest, whether or not the window keeps up."""

    def __init__(self, job: Job | None, after: "_Link | None", watcher: Watcher | None = None) -> None:
        self.job = job
        self.updates: deque[Update] = deque(maxlen=_MOST_UPDATES)
        self.trend: list[list[Any]] = []
        self.progress = Progress(
            mode=job.mode if job else "run", run_file=str(job.out.resolve()) if job and job.out else None
        )
        self.heard_at = time.monotonic()
        self._commands: deque[tuple[Command, float]] = deque()
        self._wake, self._leaving = threading.Event(), False
        self._called_off = self._went_on = False
        self._thread = threading.Thread(target=self._follow, args=(after, watcher), name="poll", daemon=True)
        self._thread.start()

    def command(self, command: Command, value: float = 0.0) -> None:
        if command == "stop":
            self._commands.clear()
        self._called_off |= command == "unload" or (command == "stop" and self.progress.mode != "manual")
        self._commands.append((command, value))
        self._wake.set()

    def go_on(self) -> None:
        if not (self._went_on or self._called_off):
            self._went_on = True
            self.command("continue")

    def leave(self) -> None:
        """Send what is still to be sent, and let go. The runner goes on."""
        self._leaving = True
        self._wake.set()
        self._thread.join()

    def _follow(self, after: "_Link | None", watcher: Watcher | None) -> None:
        try:
            if after:
                after._thread.join()  # it holds the rig's ports until it has ended
            if watcher is None:
                assert self.job is not None
                if self._called_off:
                    self.progress = replace(self.progress, phase="finished", cause="operator")
                    return
                watcher = start_runner(self.job)
            with watcher:
                self._poll(watcher)
        except (RunnerGone, OSError) as gone:
            self.progress = replace(
                self.progress, phase="finished", cause="gone", message=str(gone), moving=False
            )

    def _poll(self, watcher: Watcher) -> None:
        sender = threading.Thread(target=self._send, args=(watcher,), name="commands", daemon=True)
        sender.start()
        try:
            while self.progress.phase != "finished" and not self._leaving:
                update = watcher.poll()
                self.trend += update.trend
                if len(update.rows):
                    self.updates.append(update)
                progress = update.progress
                if self._called_off and progress.cause == "bad input":  # that is how a runner calls it
                    progress = replace(progress, cause="operator")
                self.progress, self.heard_at = progress, time.monotonic()
                time.sleep(_POLL_S)
        finally:
            self._leaving = True
            self._wake.set()
            sender.join()

    def _send(self, watcher: Watcher) -> None:
        with suppress(RunnerGone), Watcher(watcher.address_file) as line:
            while self._commands or not self._leaving:
                self._wake.clear()
                try:
                    line.command(*self._commands.popleft())
                except IndexError:
                    self._wake.wait(0.2)


class Machine(QObject):
    """`progress` is None until a rig is connected. After a runner has ended, it tells how.

    `updated` comes with every frame, and `rows` with the samples that are new: time, force and displacements.
    """

    began = Signal()
    updated = Signal()
    rows = Signal(object)
    stopped = Signal()
    ended = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.progress: Progress | None = None
        self.job: Job | None = None
        self.whole, self.recent = Trace(), Trace(RECENT_S)
        self.trend: list[list[Any]] = []
        self.silent = False
        self._held: Floats = np.empty((0, 2))
        self._link: _Link | None = None
        self._finished: Callable[[Path], object] | None = None
        self._accepted: set[str] = set()
        self._found: deque[Watcher] = deque()
        self._closing = threading.Event()
        self._searcher = threading.Thread(target=self._search, name="search", daemon=True)
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)

    @property
    def attached(self) -> bool:
        return self._link is not None

    @property
    def testing(self) -> bool:
        return self.attached and self.progress is not None and self.progress.mode != "manual"

    @property
    def by_hand(self) -> bool:
        """Connected for live readings, zero and jog."""
        return self.attached and self.progress is not None and self.progress.phase == "ready"

    def open(self) -> None:
        """From now on, attach to any test of this user that is running."""
        self._searcher.start()
        self._timer.start()

    def close(self) -> None:
        """A test goes on; a connection for manual work ends."""
        self._timer.stop()
        self._closing.set()
        if self._searcher.is_alive():
            self._searcher.join()
        self.release()
        if self._link:
            self._link.leave()
            self._link = None
        while self._found:
            self._found.pop().close()

    def start(
        self, job: Job, finished: Callable[[Path], object] | None = None, accepted: Collection[str] = ()
    ) -> None:
        """A connection for manual work is ended first. The runner need not wait for `accepted` warnings."""
        if not self.testing:
            self._accepted = set(accepted)
            self.release()
            self._attach(_Link(job, self._link), finished)

    def release(self) -> None:
        """End a connection for manual work."""
        if self.attached and not self.testing:
            self.command("unload")

    def command(self, command: Command, value: float = 0.0) -> None:
        if self._link:
            self._link.command(command, value)

    def stop(self) -> None:
        self.command("stop")
        self.stopped.emit()

    def _attach(self, link: _Link, finished: Callable[[Path], object] | None = None) -> None:
        self._link, self._finished, self.job = link, finished, link.job
        self.progress, self.trend = link.progress, link.trend
        self.whole, self.recent, self._held = Trace(), Trace(RECENT_S), self._held[:0]
        self.began.emit()
        self.updated.emit()

    def _search(self) -> None:
        while not self._closing.is_set():
            if not self.testing and not self._found:
                for watcher, progress in runners():
                    if progress.mode != "manual" and progress.phase != "finished" and not self._found:
                        self._found.append(watcher)
                    else:
                        watcher.close()
            self._closing.wait(_SEARCH_S)

    def _tick(self) -> None:
        if self._found:
            watcher = self._found.pop()
            if self.testing:
                watcher.close()
            else:
                self.release()
                self._accepted = set()
                self._attach(_Link(None, self._link, watcher))
        if (link := self._link) is None:
            return
        progress = link.progress
        self.silent = progress.phase != "connecting" and time.monotonic() - link.heard_at > _SILENT_S
        self._pass_on(
            [link.updates.popleft().rows for _ in range(len(link.updates))], progress.phase == "finished"
        )
        if waits_for_operator(progress) and set(progress.message.splitlines()) <= self._accepted:
            link.go_on()
            progress = replace(progress, phase="connecting", cause=None, message="")
        self.progress = progress
        if progress.phase == "finished":
            link.leave()
            self._link, self.silent = None, False
            self.ended.emit()
            if self._finished and progress.status and progress.run_file:
                self._finished(Path(progress.run_file))
        self.updated.emit()

    def _pass_on(self, new: list[Floats], last: bool) -> None:
        """A runner reads less often than the window draws. Holding a little back gives every frame its share."""
        if not (pieces := [rows for rows in (self._held, *new) if len(rows)]):
            return
        rows = np.vstack(pieces)
        count = len(rows) if last else math.ceil(_SHARE_A_FRAME * len(rows))
        rows, self._held = rows[:count], rows[count:]
        self.whole.add(rows)
        self.recent.add(rows)
        self.rows.emit(rows)
