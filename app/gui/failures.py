"""The window's own failures: each goes to its log, and none takes away the window, which has STOP on it."""

import faulthandler
import logging
import logging.handlers
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal

from app.gui.tasks import message_of
from app.system import state_dir

_LOG_BYTES = 1 << 20
log = logging.getLogger("trekbank")


@contextmanager
def crashes_logged() -> Iterator[None]:
    """A crash inside Qt ends the process with no exception. This leaves every thread's stack in a file.

    It is not `window.log`, because it stays open, and Windows cannot rotate a file that is open.
    """
    path = state_dir("logs") / "window-crash.log"
    full = path.is_file() and path.stat().st_size > _LOG_BYTES
    with path.open("w" if full else "a", encoding="utf-8") as file:
        print(f"{datetime.now():%Y-%m-%d %H:%M:%S} [{os.getpid()}] the window opens", file=file, flush=True)
        faulthandler.enable(file)
        try:
            yield
        finally:
            faulthandler.disable()


class _Messenger(QObject):
    """Carries a failure from any thread to the window's, and out of the handler in which it happened."""

    failed = Signal(str)


@contextmanager
def failures_logged(tell: Callable[[str], object]) -> Iterator[None]:
    """`tell` hears of each different failure once. One that comes with every frame is also logged once."""
    messenger, seen = _Messenger(), set[str]()
    messenger.failed.connect(tell, Qt.ConnectionType.QueuedConnection)

    def caught(_: type[BaseException], error: BaseException | None, __: TracebackType | None) -> None:
        if isinstance(error, Exception) and repr(error) not in seen:
            seen.add(repr(error))
            messenger.failed.emit(message_of(error))

    file = logging.handlers.RotatingFileHandler(
        state_dir("logs") / "window.log", maxBytes=_LOG_BYTES, backupCount=2, encoding="utf-8", delay=True
    )
    file.setFormatter(logging.Formatter("%(asctime)s [%(process)d] %(message)s"))
    log.addHandler(file)
    earlier = sys.excepthook, threading.excepthook
    sys.excepthook, threading.excepthook = caught, lambda what: caught(what.exc_type, what.exc_value, None)
    try:
        yield
    finally:
        sys.excepthook, threading.excepthook = earlier
        log.removeHandler(file)
        file.close()
