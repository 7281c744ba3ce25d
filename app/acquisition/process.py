"""What a runner asks of the PC: to stay awake, to pass on Ctrl-C, and to keep a log."""

import logging
import logging.handlers
import queue
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from app.acquisition.live import Live
from app.errors import BadInput
from app.system import state_dir
from drivers.link import Trace


@contextmanager
def keep_awake() -> Iterator[bool]:
    """Yields whether the system agreed."""
    from wakepy import keep

    with keep.running(on_fail="pass") as mode:
        yield bool(mode.active)


@contextmanager
def logging_to_file() -> Iterator[None]:
    """Through a queue, so that a slow disk holds up no run."""
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    file = logging.handlers.RotatingFileHandler(
        state_dir("logs") / "trekbank.log", maxBytes=2 << 20, backupCount=5, encoding="utf-8", delay=True
    )
    file.setFormatter(logging.Formatter("%(asctime)s [%(process)d] %(message)s"))
    handler, listener = logging.handlers.QueueHandler(records), logging.handlers.QueueListener(records, file)
    log = logging.getLogger("trekbank")
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    logging.raiseExceptions = False  # a full disk must not fill the screen with the log's own complaints
    listener.start()
    try:
        yield
    finally:
        log.removeHandler(handler)
        listener.stop()
        with suppress(OSError):
            file.close()


@contextmanager
def tracing(path: Path) -> Iterator[Trace]:
    """Append every byte on every link to a text file: real seconds, port, direction, hex."""
    try:
        file = path.open("a", encoding="utf-8", buffering=1)
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}.") from error
    started_s = time.monotonic()

    def write(port: str, direction: str, data: bytes) -> None:
        with suppress(OSError):
            file.write(f"{time.monotonic() - started_s:10.4f} {port} {direction} {data.hex(' ')}\n")

    try:
        yield write
    finally:
        with suppress(OSError):
            file.close()


@contextmanager
def signals_as_commands(live: Live) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM unloads, a second stops at once. Closing the terminal changes nothing."""
    received = 0

    def handle(*_: object) -> None:
        nonlocal received
        received += 1
        live.command("unload" if received == 1 else "stop")

    with ExitStack() as stack:
        for name in ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"):
            if number := getattr(signal, name, None):
                previous = signal.signal(number, signal.SIG_IGN if name == "SIGHUP" else handle)
                stack.callback(signal.signal, number, previous)
        yield
