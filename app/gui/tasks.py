"""Long work, off the window's thread."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import shiboken6
from PySide6.QtCore import QObject, Qt, Signal

from app.errors import BadInput
from drivers.errors import RigFault

Report = Callable[[float], None]  # the share that is done; raises Cancelled once the task is cancelled
log = logging.getLogger("trekbank")


class Cancelled(BaseException):
    """Unwinds the work. Like an interrupt, it is no error for the work to catch."""


@dataclass(eq=False)
class Task:
    title: str
    done: Callable[[Any], object]
    failed: Callable[[str], object]
    owner: QObject | None
    cancellable: bool
    given_up: Callable[[], object]
    for_display: bool = False
    share: float | None = None
    cancelled: bool = False

    @property
    def wanted(self) -> bool:
        return self.owner is None or shiboken6.isValid(self.owner)

    def cancel(self) -> None:
        """The work ends at its next report, and whatever it returns is dropped."""
        self.cancelled = True

    def report(self, share: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.share = share


def message_of(error: Exception) -> str:
    if isinstance(error, BadInput | RigFault):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    log.error("the window's work failed", exc_info=error)
    return f"Trekbank itself failed: {error!r}."


class Tasks(QObject):
    """Each task has a thread of its own, so that none waits for another."""

    changed = Signal()
    _ended = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._threads: dict[Task, threading.Thread] = {}
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def running(self) -> list[Task]:
        return [task for task in self._threads if not task.cancelled]

    def cancel(self) -> None:
        for task in self.running:
            if task.cancellable:
                task.cancel()
                if task.wanted:
                    task.given_up()

    def start(self, task: Task, work: Callable[[Report], object]) -> None:
        def carry_out() -> None:
            try:
                self._ended.emit((task, task.done, work(task.report)))
            except Cancelled:
                self._ended.emit((task, None, None))
            except Exception as error:
                self._ended.emit((task, task.failed, message_of(error)))

        self._threads[task] = thread = threading.Thread(target=carry_out, name=f"task {task.title}")
        thread.start()
        self.changed.emit()

    def _deliver(self, outcome: tuple[Task, Callable[[Any], object] | None, object]) -> None:
        task, receiver, value = outcome
        self._threads.pop(task, None)
        self.changed.emit()
        if receiver and not task.cancelled and task.wanted:
            receiver(value)

    def close(self) -> None:
        """Waits, so that no file is left half written."""
        for task in self._threads:
            task.cancel()
        for thread in self._threads.values():
            thread.join()
