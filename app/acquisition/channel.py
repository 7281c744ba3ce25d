"""The local channel to a runner: lines of JSON on a loopback socket.

The port and a secret stand in a file that only this user can read. Each watcher has a thread of its own and
only ever reads a snapshot, so one that hangs or dies cannot affect the run. A runner holds a lock beside that file,
which tells at once whether it is alive: on Windows a refused connection takes seconds.
"""

import base64
import json
import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from app.acquisition.live import Command, Live, Progress
from app.system import Taken, atomic_path, exclusive, state_dir
from app.system.files import patiently, remove
from evaluation.signals.samples import Floats

_VERSION = 2  # a runner of version 1 holds no lock
_LONGEST_REQUEST = 4096
_FAREWELL_S = 1.0


class RunnerGone(Exception):
    """The runner has ended, or does not answer."""


class Server:
    def __init__(self, live: Live) -> None:
        self._live, self._secret = live, secrets.token_hex(16)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.1)
        self._watchers: dict[threading.Thread, socket.socket] = {}
        self._closing = False
        self.asked_at = time.monotonic()
        self.address = {"version": _VERSION, "port": self._listener.getsockname()[1], "secret": self._secret}
        self._thread = threading.Thread(target=self._accept, name="channel", daemon=True)
        self._thread.start()

    @property
    def connected(self) -> bool:
        """Whether any watcher has its connection open."""
        return any(thread.is_alive() for thread in self._watchers)

    def _accept(self) -> None:
        while not self._closing:
            with suppress(OSError):
                connection, _ = self._listener.accept()
                thread = threading.Thread(
                    target=self._answer, args=(connection,), name="watcher", daemon=True
                )
                self._watchers = {t: c for t, c in self._watchers.items() if t.is_alive()} | {
                    thread: connection
                }
                thread.start()

    def _answer(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with (
            suppress(OSError, ValueError, TypeError, KeyError),
            connection,
            connection.makefile("rb") as lines,
        ):
            while secrets.compare_digest(
                (request := json.loads(lines.readline(_LONGEST_REQUEST)))["secret"], self._secret
            ):
                self.asked_at = time.monotonic()
                if "command" in request:
                    self._live.command(request["command"], float(request["value"]))
                    connection.sendall(b"{}\n")
                    continue
                progress = self._live.progress
                rows, count = self._live.rows_since(int(request["rows"]))
                reply = {
                    "progress": vars(progress),
                    "rows": base64.b64encode(rows.tobytes()).decode(),
                    "columns": rows.shape[1],
                    "count": count,
                    "trend": self._live.trend[int(request["trend"]) :],
                }
                connection.sendall(json.dumps(reply).encode() + b"\n")
                if progress.phase == "finished":
                    return

    def close(self) -> None:
        """Gives those who are watching a moment to see how it ended."""
        self._closing = True
        self._thread.join()
        self._listener.close()
        deadline = time.monotonic() + _FAREWELL_S
        for thread, connection in self._watchers.items():
            thread.join(max(0.0, deadline - time.monotonic()))
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


@contextmanager
def serving(live: Live, name: str | None = None) -> Iterator[Server]:
    path = address_path(name or secrets.token_hex(8))
    with exclusive(path.with_suffix(".lock")):
        server = Server(live)
        try:
            with atomic_path(path) as scratch:
                scratch.touch(0o600)
                scratch.write_text(json.dumps(server.address | {"pid": os.getpid()}))
            yield server
        finally:
            server.close()
            remove(path)


def address_path(name: str) -> Path:
    return state_dir("runners") / f"{name}.json"


def is_alive(address_file: Path) -> bool:
    """Whether the runner's process may still be there, be it slow or frozen. A dead one's file is cleared away."""
    try:
        if json.loads(address_file.read_text()).get("version", 1) < _VERSION:
            return True
        with exclusive(address_file.with_suffix(".lock")):
            address_file.unlink(missing_ok=True)
    except (Taken, PermissionError):
        return True
    except FileNotFoundError:
        return False
    except ValueError:
        address_file.unlink(missing_ok=True)
    return False


@dataclass(frozen=True)
class Update:
    """`rows` (time, force, displacements) and `trend` (see Live) hold only what is new to this watcher."""

    progress: Progress
    rows: Floats
    trend: list[list[Any]]


class Watcher:
    """A connection to a runner, for use from any thread. Closing it leaves a test running."""

    def __init__(self, address_file: Path, timeout_s: float = 5.0) -> None:
        self.address_file = address_file
        try:
            address = json.loads(patiently(address_file.read_text))
            self.pid: int = address["pid"]
            self._secret = address["secret"]
            self._socket = socket.create_connection(("127.0.0.1", address["port"]), timeout_s)
        except (OSError, ValueError, KeyError) as error:
            raise RunnerGone from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._lines, self._lock = self._socket.makefile("rb"), threading.Lock()
        self._rows = self._trend = 0

    def poll(self, *, samples: bool = True) -> Update:
        """The first poll brings the latest minutes of samples and the whole trend."""
        reply = self._ask(rows=self._rows if samples else 1 << 62, trend=self._trend if samples else 1 << 30)
        if samples:
            self._rows, self._trend = reply["count"], self._trend + len(reply["trend"])
        known = {field.name: reply["progress"].get(field.name, field.default) for field in fields(Progress)}
        progress = Progress(**{key: tuple(v) if isinstance(v, list) else v for key, v in known.items()})  # type: ignore[arg-type]
        rows = np.frombuffer(base64.b64decode(reply["rows"])).reshape(-1, reply["columns"])
        return Update(progress, rows, reply["trend"])

    def command(self, command: Command, value: float = 0.0) -> None:
        self._ask(command=command, value=value)

    def _ask(self, **request: object) -> Any:
        with self._lock:
            try:
                self._socket.sendall(json.dumps({"secret": self._secret, **request}).encode() + b"\n")
                return json.loads(self._lines.readline())
            except (OSError, ValueError) as error:
                self.close()
                raise RunnerGone from error

    def close(self) -> None:
        self._lines.close()
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def runners() -> list[tuple[Watcher, Progress]]:
    """Connect to every runner of this user that answers. The caller closes the watchers."""
    paths = living_addresses()
    if len(paths) > 1:  # all at once, so that one that hangs keeps no other waiting
        with ThreadPoolExecutor(len(paths)) as pool:
            return list(filter(None, pool.map(_reach, paths)))
    return list(filter(None, map(_reach, paths)))


def living_addresses() -> list[Path]:
    return list(filter(is_alive, sorted(state_dir("runners").glob("*.json"))))


def _reach(path: Path) -> tuple[Watcher, Progress] | None:
    try:
        watcher = Watcher(path)
        return watcher, watcher.poll(samples=False).progress
    except RunnerGone as gone:
        if isinstance(gone.__cause__, ConnectionRefusedError):
            path.unlink(missing_ok=True)
        return None
