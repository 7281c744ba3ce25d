"""A byte link to an instrument: a serial port, or a TCP connection."""

import logging
import math
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, TypeVar

import serial
from pydantic import Field
from serial.tools import list_ports
from serial.urlhandler import protocol_socket

from drivers.clock import Clock
from drivers.errors import RigFault
from drivers.settings import Settings

TCP = "tcp://"
_WAIT_SLICE_S = 0.01
_BUFFER = 1 << 16
_PATIENT_S = (
    5.0  # real seconds that a fast virtual rig gets for a reply, so that a busy PC is no silent instrument
)
_WRITE_TIMEOUT_S = 2.0
_POLL_S = 0.001  # a serial port is asked what it holds, since under Wine a read that times out is an error
_SMALLEST_BUFFER, _LONGEST_TICK_S = 4096, 0.5  # a stream that fills the one within the other is drained
_LARGEST_BACKLOG = 1 << 24
Trace = Callable[[str, str, bytes], None]  # the port, ">" for sent or "<" for received, and the bytes
Shared = TypeVar("Shared")
log = logging.getLogger("trekbank")


class LinkSettings(Settings):
    """`port` is a serial port (COM7, /dev/ttyUSB0) or tcp://HOST:PORT."""

    port: str = Field(pattern=r"^(tcp://[^/]+:\d{1,5}|[^:]+|/.+)$")
    baud: int = Field(default=115200, gt=0)
    data_bits: Literal[7, 8] = 8
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1
    timeout_s: float = Field(default=0.5, gt=0, le=5)

    @property
    def byte_s(self) -> float:
        """The time that one byte takes on a serial line."""
        return (1 + self.data_bits + (self.parity != "N") + self.stop_bits) / self.baud


def serial_ports() -> dict[str, str]:
    """The ports of this PC, with what the system says of each."""
    return {port.device: port.description for port in sorted(list_ports.comports())}


class Turns:
    """A re-entrant lock that is handed over in order of asking, so that no poll can keep a stop waiting."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[int] = deque()
        self._depth = 0

    def __enter__(self) -> None:
        me = threading.get_ident()
        with self._changed:
            if me not in self._queue:
                self._queue.append(me)
                try:
                    while self._queue[0] != me:
                        self._changed.wait()
                except BaseException:  # Ctrl-C
                    self._queue.remove(me)
                    self._changed.notify_all()
                    raise
            self._depth += 1

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._depth -= 1
            if not self._depth:
                self._queue.popleft()
                self._changed.notify_all()


class _TcpPort(protocol_socket.Serial):
    """pyserial's socket port, with a true count of waiting bytes and without its pause on closing."""

    _socket: socket.socket

    def open(self) -> None:
        super().open()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def reset_input_buffer(self) -> None:
        """pyserial's own never returns from a connection that the far end has closed."""

    @property
    def in_waiting(self) -> int:
        try:
            return len(self._socket.recv(_BUFFER, socket.MSG_PEEK)) or 1  # if closed, let the read say so
        except BlockingIOError:
            return 0

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._socket.close()


class Link:
    """Once lost it stays lost until it is opened again: the instrument may have restarted meanwhile.

    Instruments that share a link hold `lock` for each exchange.
    """

    def __init__(self, key: str, settings: LinkSettings, clock: Clock, trace: Trace | None = None) -> None:
        self.key, self.settings, self.lock = key, settings, Turns()
        self._clock, self._trace = clock, trace
        self._disturbed_before = 0
        self.has_answered = False  # once it has, its protocol is beyond doubt
        self._port: serial.Serial | _TcpPort | None = None
        self._drained_port: object = None
        self._reading, self._backlog = threading.RLock(), bytearray()
        self._shared: dict[Hashable, Any] = {}

    def shared(self, name: Hashable, make: Callable[[], Shared]) -> Shared:
        """What the channels of one instrument have in common."""
        if name not in self._shared:
            self._shared[name] = make()
        made: Shared = self._shared[name]
        return made

    def describe(self) -> str:
        port = self.settings.port
        return port if port.startswith(TCP) else f"{port} at {self.settings.baud} baud"

    def no_answer(self, key: str, detail: str = "") -> RigFault:
        return RigFault("silence", f"{key}.port: {self.describe()} did not answer{detail}. {self._advice()}")

    def _advice(self) -> str:
        if self.settings.port.startswith(TCP):
            return "Check the address, the cable and the power."
        return f"Ports found: {', '.join(serial_ports()) or 'none'}."

    def open(self) -> None:
        if self._port is not None:
            return
        settings, self._backlog = self.settings, bytearray()
        try:
            if settings.port.startswith(TCP):
                url = settings.port.replace(TCP, "socket://")
                self._port = _TcpPort(url, timeout=_WAIT_SLICE_S, write_timeout=_WRITE_TIMEOUT_S)
            else:
                self._port = _open_serial(settings)
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            message = f"{self.key}.port: {settings.port} cannot be opened: {_why(error)}. {self._advice()}"
            raise RigFault("link", message) from error

    def close(self) -> None:
        with self._reading:
            port, self._port = self._port, None
        if port is not None:
            try:
                port.close()
            except Exception:
                log.warning("%s: %s did not close cleanly", self.key, self.settings.port, exc_info=True)

    def reopen(self) -> None:
        with self.lock:
            self.close()
            self.open()

    def write(self, data: bytes) -> None:
        if self._trace:
            self._trace(self.settings.port, ">", data)
        self._disturbed_before = self._clock.disturbed_requests
        with self._in_use() as port:
            try:
                port.write(data)
            except serial.SerialTimeoutException:
                # pyserial also says this when the PC paused after the bytes had gone. The reply, or its absence, tells.
                log.warning("%s: a write to %s timed out", self.key, self.settings.port)

    def keep_draining(self, bytes_per_s: float) -> None:
        """Empty a fast stream's port from a thread until it is closed: an adapter's driver may keep only 4 kB."""
        port = self._port
        at_risk = bytes_per_s * _LONGEST_TICK_S > _SMALLEST_BUFFER and not self.settings.port.startswith(TCP)
        if not at_risk or not self._clock.real_time or port is self._drained_port:
            return

        def drain() -> None:
            try:
                while self._port is port:
                    with self._reading:
                        if self._port is port and len(self._backlog) < _LARGEST_BACKLOG:
                            self._backlog += self._read_port(0.0)
                    time.sleep(_WAIT_SLICE_S)
            except RigFault as fault:  # the link is closed now, and the next read says so
                log.warning("%s", fault)

        self._drained_port = port
        threading.Thread(target=drain, name="stream", daemon=True).start()

    def read(self, wait_s: float = 0.0) -> bytes:
        """All that has arrived. If nothing has, wait up to `wait_s` real seconds for the first byte."""
        with self._reading:
            backlog, self._backlog = self._backlog, bytearray()
            return (
                bytes(backlog)
                if backlog and self._port is None
                else bytes(backlog) + self._read_port(0.0 if backlog else wait_s)
            )

    def _read_port(self, wait_s: float) -> bytes:
        deadline = time.monotonic() + wait_s
        with self._in_use() as port:
            data = b""
            while not (waiting := port.in_waiting) and not data and time.monotonic() < deadline:
                if isinstance(port, _TcpPort):
                    data = port.read(1)
                else:
                    time.sleep(_POLL_S)
            if waiting:
                data += port.read(waiting)
            while waiting >= 4000 and len(data) < 16 * _BUFFER and (waiting := port.in_waiting):
                data += port.read(waiting)  # a terminal shows only 4 kB of its backlog at a time
        if data and self._trace:
            self._trace(self.settings.port, "<", data)
        return data

    def read_until(self, done: Callable[[bytes], object], wait_s: float | None = None) -> bytes | None:
        """Collect bytes until `done` accepts them. None if the time-out passes first."""
        wait_s = self.settings.timeout_s if wait_s is None else wait_s
        if not self._clock.real_time:
            return self._read_until_in_rig_time(done, wait_s)
        deadline, data = time.monotonic() + wait_s, b""
        while True:
            left_s = deadline - time.monotonic()
            data += self.read(max(left_s, 0.0))
            if done(data):
                return data
            if left_s <= 0:
                return None

    def _read_until_in_rig_time(self, done: Callable[[bytes], object], wait_s: float) -> bytes | None:
        """A sound reply takes no rig time, however busy the PC. Waiting for any other takes what it really would."""
        stated = "timeout_s" in self.settings.model_fields_set
        deadline, data = time.monotonic() + (wait_s if stated else max(wait_s, _PATIENT_S)), b""
        while self._clock.disturbed_requests == self._disturbed_before and time.monotonic() < deadline:
            data += self.read(_WAIT_SLICE_S)
            if done(data):
                return data
        slices = math.ceil(wait_s / _WAIT_SLICE_S)
        for left in range(slices, -1, -1):
            data += self.read(0.0 if 0 < left < slices else _WAIT_SLICE_S)
            if done(data):
                return data
            if left:
                self._clock.wait_on(self, wait_s / slices)
        return None

    @contextmanager
    def _in_use(self) -> Iterator[serial.Serial | _TcpPort]:
        try:
            if self._port is None:
                raise OSError("it is closed")
            yield self._port
        except Exception as error:
            self.close()
            message = (
                f"{self.key}.port: the link on {self.settings.port} was lost ({error}). Check the cable."
            )
            raise RigFault("link", message) from error


def _why(error: Exception) -> str:
    """On Windows, pyserial puts the system's error into its own text, and keeps no other trace of it."""
    if "FileNotFoundError" in str(error):
        return "this PC has no such port"
    if "PermissionError" in str(error) or "exclusively lock" in str(error):
        return "another program is using it"
    return str(getattr(error.__context__, "strerror", None) or error)


def _open_serial(settings: LinkSettings) -> serial.Serial:
    port = serial.Serial(
        settings.port,
        settings.baud,
        settings.data_bits,
        settings.parity,
        settings.stop_bits,
        timeout=_WAIT_SLICE_S,
        write_timeout=_WRITE_TIMEOUT_S,
        exclusive=True,
    )
    for method, argument in (("set_low_latency_mode", True), ("set_buffer_size", 16 * _BUFFER)):
        with suppress(AttributeError, ValueError, NotImplementedError):  # each exists on one system only
            getattr(port, method)(argument)
    return port


class Links:
    """The links of one rig. Instruments that name the same port share one."""

    def __init__(self, clock: Clock, trace: Trace | None = None) -> None:
        self.clock, self._trace = clock, trace
        self._links: dict[str, Link] = {}

    def get(self, key: str, settings: LinkSettings) -> Link:
        return self._links.setdefault(settings.port, Link(key, settings, self.clock, self._trace))

    def close(self) -> None:
        for link in self._links.values():
            link.close()
