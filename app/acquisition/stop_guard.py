"""A small process that stops a frame with no watchdog when its runner dies or freezes.

The runner writes a byte to the guard's input several times a second. If the frame may be moving and the bytes cease,
the guard ends the runner, which holds the port, and sends the stop command itself. It cannot help when the PC or the
link fails.
"""

import json
import logging
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Self

from app.records.closing import Closing, leave_note
from app.system import detached
from app.system.log_file import errors_log, errors_log_path, logging_to_file
from drivers.catalogue import driver_type
from drivers.clock import Clock
from drivers.errors import RigFault
from drivers.link import Links
from drivers.roles import Frame, FrameSettings

_MAY_MOVE, _AT_REST, _READY = b"m", b"r", b"ready\n"
_BEAT_S = 0.1
_TIME_OUTS_IN_A_COMMAND = 8  # a runner that waits this long for a silent frame has not hung
_KEEP_TRYING_S = 15.0
_NOTE_WAIT_S = 0.1
log = logging.getLogger("trekbank")


class StopGuard:
    """The runner's end. Use it in a `with` block; entering returns once the guard stands ready."""

    def __init__(self, settings: FrameSettings, run: Path | None) -> None:
        self._orders = {
            "pid": os.getpid(),
            "frame": settings.model_dump(mode="json"),
            "run": run and str(run.resolve()),
        }
        self._longest_wait_s = _TIME_OUTS_IN_A_COMMAND * settings.timeout_s
        self._alive_at: float | None = None  # None while the frame is at rest
        self._lock, self._leaving = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_beating, name="guard", daemon=True)

    def __enter__(self) -> Self:
        with errors_log() as errors:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, json.dumps(self._orders)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                bufsize=0,
                **detached(),
            )
        assert self._process.stdout is not None
        with self._process.stdout as answer:
            if answer.readline() != _READY:
                self._process.communicate()
                raise RigFault("watchdog", f"frame: its guard did not start. See {errors_log_path()}.")
        self._thread.start()
        return self

    def may_move(self) -> None:
        """Call this before any motion, and then with every tick."""
        with self._lock:
            if self._alive_at is None:
                self._send(_MAY_MOVE)
            self._alive_at = time.monotonic()

    def at_rest(self) -> None:
        with self._lock:
            self._alive_at = None
            self._send(_AT_REST)

    def __exit__(self, *_: object) -> None:
        """If the frame was never seen to stop, the guard stays, and tries once this process has let go of the port."""
        self._leaving.set()
        self._thread.join()
        assert self._process.stdin is not None
        self._process.stdin.close()
        if self._alive_at is None:
            self._process.wait()

    def _keep_beating(self) -> None:
        while not self._leaving.wait(_BEAT_S):
            with self._lock:
                if self._alive_at is not None and time.monotonic() - self._alive_at < self._longest_wait_s:
                    self._send(_MAY_MOVE)

    def _send(self, byte: bytes) -> None:
        assert self._process.stdin is not None
        try:
            if not self._leaving.is_set():
                self._process.stdin.write(byte)
        except OSError as error:
            log.warning("the guard is gone, so nothing stops the frame if this runner dies: %s", error)
            self._leaving.set()


def _stand_guard(pid: int, table: dict[str, object], run: Path | None) -> None:
    driver = driver_type(str(table["driver"]), "frame")
    assert driver is not None
    settings = driver.settings_type.model_validate(table)
    frame = driver("frame", settings, Links(Clock()))
    assert isinstance(frame, Frame) and isinstance(settings, FrameSettings)
    os.write(sys.stdout.fileno(), _READY)
    last, ended = _listen(settings.watchdog_s)
    if last != _MAY_MOVE:
        return
    if not ended:
        reason = f"The runner froze for {settings.watchdog_s:g} s, so its guard ended it and told the frame to stop."
        if run:
            _note_quickly(run, Closing("interrupted", reason, "watchdog"))
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    _stop(frame)


def _listen(patience_s: float) -> tuple[bytes, bool]:
    """Wait until the runner ends, or falls silent with the frame free to move. Returns its last byte, and which."""
    heard: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read() -> None:
        while data := os.read(sys.stdin.fileno(), 4096):
            heard.put(data[-1:])
        heard.put(b"")

    threading.Thread(target=read, daemon=True).start()
    last, missed = _AT_REST, 0
    while last != _MAY_MOVE or missed * _BEAT_S < patience_s:
        try:
            if not (byte := heard.get(timeout=_BEAT_S)):
                return last, True
            last, missed = byte, 0
        except queue.Empty:
            missed += 1  # beats are counted, not seconds: a PC that slept has kept the guard waiting too
    return last, False


def _note_quickly(run: Path, closing: Closing) -> None:
    """The disk may be what froze the runner, and the frame cannot wait for it."""
    thread = threading.Thread(target=leave_note, args=(run, closing), daemon=True)
    thread.start()
    thread.join(_NOTE_WAIT_S)


def _stop(frame: Frame) -> None:
    deadline = time.monotonic() + _KEEP_TRYING_S
    while True:
        try:
            frame.link.reopen()
            frame.stop()
            log.warning("the guard has stopped the frame, because its runner died or froze")
            return
        except RigFault as fault:
            if time.monotonic() > deadline:
                log.error("the guard could not stop the frame: %s", fault)
                return
            time.sleep(_BEAT_S / 2)
        finally:
            frame.link.close()


if __name__ == "__main__":
    orders = json.loads(sys.argv[1])
    with logging_to_file():
        _stand_guard(orders["pid"], orders["frame"], orders["run"] and Path(orders["run"]))
