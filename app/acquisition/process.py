"""What a runner's process does besides the test: it passes on Ctrl-C, and keeps a trace of bytes."""

import logging
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from app.acquisition.live import Live
from app.errors import BadInput
from drivers.link import Trace

log = logging.getLogger("trekbank")


@contextmanager
def tracing(path: Path) -> Iterator[Trace]:
    """Append every byte on every link to a text file: real seconds, port, direction, hex."""
    try:
        file = path.open("a", encoding="utf-8", buffering=1)
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}.") from error
    started_s, failed = time.monotonic(), False

    def write(port: str, direction: str, data: bytes) -> None:
        nonlocal failed
        try:
            if not failed:
                file.write(f"{time.monotonic() - started_s:10.4f} {port} {direction} {data.hex(' ')}\n")
        except OSError as error:  # a trace is not worth a run
            failed = True
            log.warning("%s: the trace ends here: %s", path, error)

    try:
        yield write
    finally:
        try:
            file.close()
        except OSError as error:
            log.warning("%s: the end of the trace is lost: %s", path, error)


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
