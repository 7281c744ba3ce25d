"""The logs that the processes of Trekbank write to."""

import logging
import logging.handlers
import queue
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from app.system import state_dir

_LARGEST_BYTES = 2 << 20
_OLD_LOGS = 5


def log_path() -> Path:
    return state_dir("logs") / "trekbank.log"


def errors_log_path() -> Path:
    return state_dir("logs") / "runner-errors.log"


def errors_log() -> BinaryIO:
    """Open the file that takes the output of detached processes. A large one is put aside first."""
    path = errors_log_path()
    try:
        if path.exists() and path.stat().st_size > _LARGEST_BYTES:
            path.replace(path.with_name(f"{path.name}.1"))
    except OSError as error:  # on Windows, while another runner has it open
        logging.getLogger("trekbank").info("%s could not be put aside: %s", path, error)
    return path.open("ab")


@contextmanager
def logging_to_file() -> Iterator[None]:
    """Write the logger `trekbank` to its file, through a queue so that a slow disk holds up no run. It may be nested."""
    log = logging.getLogger("trekbank")
    if any(isinstance(handler, logging.handlers.QueueHandler) for handler in log.handlers):
        yield
        return
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    file = logging.handlers.RotatingFileHandler(
        log_path(),
        maxBytes=_LARGEST_BYTES,
        backupCount=_OLD_LOGS,
        encoding="utf-8",
        errors="backslashreplace",
        delay=True,
    )
    file.setFormatter(logging.Formatter("%(asctime)s [%(process)d] %(message)s"))
    handler, listener = logging.handlers.QueueHandler(records), logging.handlers.QueueListener(records, file)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    logging.raiseExceptions = False  # a full disk must not fill the screen with the log's own complaints
    listener.start()
    try:
        yield
    finally:
        log.removeHandler(handler)
        listener.stop()
        with suppress(OSError):  # the log itself has failed, so there is nowhere to say so
            file.close()
