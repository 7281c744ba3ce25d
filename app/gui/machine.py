"""The window's hold on the rig: a test that it started or found, or a connection for work by hand."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import QObject, Qt, QTimer, Signal

from app.acquisition.channel import Watcher, runners
from app.acquisition.live import Command, Live, Progress
from app.gui.runner_link import RunnerLink
from app.laboratory.next_specimen import is_loaded
from app.replay.thinning import Trace
from evaluation.signals.samples import Floats

if TYPE_CHECKING:
    from app.acquisition.job import Job

FRAME_MS = 30
RECENT_S = 10.0
_SEARCH_S = 1.0
_SILENT_S = 2.0  # a runner answers in milliseconds; after this long the operator must not rely on it
_FAREWELL_S = 15.0  # for a runner that is still starting to hear its last commands
_SHARE_A_FRAME = 0.6
log = logging.getLogger("trekbank")


def waits_for_operator(progress: Progress | None) -> bool:
    """The runner has warnings to show, and nothing has moved yet."""
    return progress is not None and progress.phase == "paused" and progress.cause == "warning"


class Machine(QObject):
    """`progress` is of the runner that is connected, or of the last one. It is None until there has been one.

    `outcome` is how the last test ended. It stays, with that test's curves, until it is dismissed, although the rig
    is connected again by then. `updated` comes with every frame, and `rows` with the samples that are new: time,
    force and displacements.
    """

    began = Signal()
    updated = Signal()
    rows = Signal(object)
    stopped = Signal()
    ended = Signal()
    test_ended = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.progress: Progress | None = None
        self.outcome: Progress | None = None
        self.job: Job | None = None
        self.whole, self.recent = Trace(), Trace(RECENT_S)
        self.trend: list[list[Any]] = []
        self.silent = self.stop_unanswered = False
        self._held: Floats = np.empty((0, 2))
        self._link: RunnerLink | None = None
        self._borrower: Live | None = None
        self._finished: Callable[[Path], object] | None = None
        self._accepted: set[str] = set()
        self._found: deque[Watcher] = deque()
        self._closing = False
        self._look_now, self._stop_any_test = threading.Event(), threading.Event()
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

    @property
    def live(self) -> Progress | None:
        """The progress, provided that its readings are of this moment."""
        fresh = self.attached and not self.silent and self.progress and self.progress.phase != "connecting"
        return self.progress if fresh else None

    @property
    def lent(self) -> Progress | None:
        """The state of the rig while a dialog works it without a runner: see `lend`."""
        return live.progress if (live := self._borrower) else None

    @property
    def loaded(self) -> bool:
        """Whether the specimen carries load between tests: by the live force, or else by what the last test left."""
        if self.testing:
            return False
        if self.live:
            return is_loaded(self.live.force_n, zeroed=bool(self.job and self.job.after))
        return self.outcome is not None and is_loaded(self.outcome.remaining_force_n)

    def open(self) -> None:
        """From now on, attach to any test of this user that is running."""
        self._searcher.start()
        self._timer.start()

    def close(self) -> None:
        """A test goes on; a connection for manual work ends."""
        self._timer.stop()
        self._closing = True
        self._look_now.set()
        if self._searcher.is_alive():
            self._searcher.join()
        self.release()
        if self._link:
            self._link.leave(_FAREWELL_S)
            self._link = None
        while self._found:
            self._found.pop().close()

    def start(
        self, job: "Job", finished: Callable[[Path], object] | None = None, accepted: Collection[str] = ()
    ) -> None:
        """A connection for manual work is ended first. The runner need not wait for `accepted` warnings."""
        if not self.testing:
            self._accepted = set(accepted)
            self.release()
            self._attach(RunnerLink(job, self._link), finished)

    def release(self) -> None:
        """End a connection for manual work."""
        if self.attached and not self.testing:
            self.command("unload")

    def lend(self, live: Live) -> None:
        """Free the rig for commissioning or acceptance, and show `live` until its phase is `finished`."""
        self.release()
        self._borrower = live

    def command(self, command: Command, value: float = 0.0) -> None:
        if self._link:
            self._link.command(command, value)

    def stop(self) -> None:
        """Also stops a test that has not been found yet, and a frame that another window moves by hand."""
        self.command("stop")
        if not self.testing:
            self._stop_any_test.set()
            self._look_now.set()
        self.stopped.emit()

    def recall(self, outcome: Progress, rows: Floats, trend: list[list[Any]]) -> None:
        """Show a test that ended while the window was closed."""
        if not self.testing:
            self._forget_curves()
            self.outcome, self.trend = outcome, trend
            (self.recent if outcome.cycles_required else self.whole).add(rows)
            self.updated.emit()

    def dismiss(self) -> None:
        """The operator is done with the last test."""
        if self.outcome:
            self.outcome = None
            self._forget_curves()
            self.updated.emit()

    def _forget_curves(self) -> None:
        self.whole, self.recent, self.trend = Trace(), Trace(RECENT_S), []

    def _attach(self, link: RunnerLink, finished: Callable[[Path], object] | None = None) -> None:
        self._link, self._finished, self.job = link, finished, link.job
        self.progress, self._held = link.progress, self._held[:0]
        if self.testing or self.outcome is None:
            self._forget_curves()
            self.outcome, self.trend = None, link.trend
        self.began.emit()
        self.updated.emit()

    def _search(self) -> None:
        while not self._closing or self._stop_any_test.is_set():
            self._look_now.clear()
            stopping = self._stop_any_test.is_set()
            self._stop_any_test.clear()
            try:
                if stopping or not (self.testing or self._found):
                    self._look_for_tests(stopping)
            except Exception:
                log.exception("looking for running tests failed")
            if not self._closing:
                self._look_now.wait(_SEARCH_S)

    def _look_for_tests(self, stopping: bool) -> None:
        for watcher, progress in runners():
            running = progress.mode != "manual" and progress.phase != "finished"
            if stopping and (running or not (self.attached or self.lent)):
                watcher.command("stop")
            if running and not self._found:
                self._found.append(watcher)
            else:
                watcher.close()

    def _tick(self) -> None:
        if self._found:
            watcher = self._found.pop()
            if self.testing:
                watcher.close()
            else:
                self.release()
                self._accepted = set()
                self._attach(RunnerLink(None, None, watcher))
        if lent := self.lent:
            if lent.phase == "finished":
                self._borrower = None
            self.updated.emit()
        if (link := self._link) is None:
            return
        progress = link.progress
        connected = progress.phase not in ("connecting", "finished")
        self.silent = connected and time.monotonic() - link.heard_at > _SILENT_S
        self.stop_unanswered = connected and link.stop_waiting_s > _SILENT_S
        self._pass_on(
            [link.updates.popleft().rows for _ in range(len(link.updates))], progress.phase == "finished"
        )
        if waits_for_operator(progress) and set(progress.message.splitlines()) <= self._accepted:
            link.go_on()
            progress = replace(progress, phase="connecting", cause=None, message="")
        self.progress = progress
        if progress.phase == "finished":
            self._detach(progress)
        self.updated.emit()

    def _detach(self, progress: Progress) -> None:
        finished, self._link = self._finished, None
        if progress.mode != "manual":
            self.outcome = progress
        self.ended.emit()
        if progress.mode != "manual":
            self.test_ended.emit()
        if finished and progress.status and progress.run_file:
            finished(Path(progress.run_file))

    def _pass_on(self, new: list[Floats], last: bool) -> None:
        """A runner reads less often than the window draws. Holding a little back gives every frame its share."""
        if not (pieces := [rows for rows in (self._held, *new) if len(rows)]):
            return
        rows = np.vstack(pieces)
        count = len(rows) if last else math.ceil(_SHARE_A_FRAME * len(rows))
        rows, self._held = rows[:count], rows[count:]
        if self.outcome is None:
            self.whole.add(rows)
            self.recent.add(rows)
        self.rows.emit(rows)
