"""Where emulators listen: a loopback socket or a pseudo-terminal, with the faults that a cable can have."""

import os
import selectors
import socket
import sys
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from drivers.virtual.settings import FaultName
from drivers.virtual.world import Emulator, World

_BACKLOG_BYTES = 1 << 20  # beyond this a host that does not read loses data, as it would from a real port


class Port(ABC):
    """One line, with one or more instruments on it. Every method is called with the world's lock held."""

    address: str

    def __init__(self, world: World, emulators: Sequence[Emulator], selector: selectors.BaseSelector) -> None:
        self._world, self._emulators, self._selector = world, emulators, selector
        self._keys = [key for emulator in emulators for key in emulator.keys]
        self._rng = world.rng("port", *self._keys)
        self._outbox = b""
        self._delayed: deque[tuple[float, bytes]] = deque()
        for emulator in emulators:
            emulator.send = lambda data, emulator=emulator: self._transmit(emulator, data)  # type: ignore[misc]

    @abstractmethod
    def _write(self, data: bytes) -> int:
        """Send what fits, without waiting."""

    @abstractmethod
    def _cut(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def _is_cut(self) -> bool:
        cut = bool(self._world.faults) and self._world.strikes(self._keys, "cut")
        if cut:
            self._cut()
        return cut

    def _received(self, data: bytes) -> None:
        if self._is_cut():
            return
        if self._world.faults and self._world.strikes(self._keys, "echo"):
            self._outbox += data
        strikes = self._world.strikes_so_far
        for emulator in self._emulators:
            if emulator.awake and not emulator.strikes("silence"):
                self._transmit(emulator, emulator.receive(data), is_reply=True)
        self.flush()
        asleep = not any(emulator.awake for emulator in self._emulators)
        self._world.disturbed_requests += (
            bool(self._delayed) or asleep or self._world.strikes_so_far > strikes
        )

    def _transmit(self, emulator: Emulator, data: bytes, *, is_reply: bool = False) -> None:
        if not data or not emulator.awake:
            return
        if self._world.faults:
            if self._is_cut() or emulator.strikes("lost reply" if is_reply else "silence"):
                return
            data = self._spoiled(emulator, data, is_reply)
        if self._delayed:  # a line keeps its order
            self._delayed.append((self._delayed[-1][0], data))
        elif len(self._outbox) < _BACKLOG_BYTES:
            self._outbox += data
        self.flush()

    def _spoiled(self, emulator: Emulator, data: bytes, is_reply: bool) -> bytes:
        place = int(self._rng.integers(len(data)))
        if emulator.strikes("garbage"):
            at = 0 if is_reply else place
            data = data[:at] + self._rng.bytes(int(self._rng.integers(1, 12))) + data[at:]
        if emulator.strikes("dropped bytes"):
            data = data[:place] + data[place + 3 :]
        delays: dict[FaultName, tuple[float, int]] = {
            "late reply": (1.3 * emulator.entries[0].settings.timeout_s, 0),
            "split": (0.01, place),
        }
        for kind, (delay_s, prompt) in delays.items():
            if is_reply and emulator.strikes(kind):
                self._outbox += b"" if self._delayed else data[:prompt]
                self._delayed.append((self._world.now_s + delay_s, data if self._delayed else data[prompt:]))
                return b""
        return data

    def flush(self, ahead_s: float = 0.0) -> None:
        while self._delayed and self._delayed[0][0] <= self._world.now_s + ahead_s:
            self._outbox += self._delayed.popleft()[1]
        if self._outbox:
            with suppress(BlockingIOError):
                self._outbox = self._outbox[self._write(self._outbox) :]


class SocketPort(Port):
    """A Modbus TCP instrument serves several connections. Any other has one, like a serial port.

    A second connection is then turned away. Only a frame lets it take over, so that a stop always gets through.
    """

    def __init__(self, world: World, emulators: Sequence[Emulator], selector: selectors.BaseSelector) -> None:
        super().__init__(world, emulators, selector)
        tables = [entry for emulator in emulators for entry in emulator.entries]
        self._serves_several = all(getattr(table.settings, "protocol", "") == "tcp" for table in tables)
        self._has_frame = any(table.role == "frame" for table in tables)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._clients: list[socket.socket] = []  # the last one gets the replies
        self.address = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        selector.register(self._listener, selectors.EVENT_READ, self._accept)

    def _accept(self) -> None:
        client, _ = self._listener.accept()
        if not self._serves_several:
            while self._clients and self._readable(self._clients[0]):
                pass  # it may have hung up just now, after its last bytes
            if self._clients and not self._has_frame:
                client.close()
                return
            self._cut()
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients.insert(0, client)
        self._selector.register(client, selectors.EVENT_READ, lambda: self._readable(client))

    def _readable(self, client: socket.socket) -> bool:
        """Whether it had sent anything."""
        if client not in self._clients:
            return False
        try:
            data = client.recv(4096)
        except BlockingIOError:
            return False
        except OSError:
            data = b""
        if data:
            self._clients.sort(key=lambda each: each is client)
            self._received(data)
        elif len(self._clients) > 1:
            self._drop(client)
        else:
            self._cut()
        return bool(data)

    def _write(self, data: bytes) -> int:
        try:
            return self._clients[-1].send(data) if self._clients else len(data)
        except ConnectionError:
            return len(data)

    def _drop(self, client: socket.socket) -> None:
        self._clients.remove(client)
        self._selector.unregister(client)
        client.close()

    def _cut(self) -> None:
        self._outbox = b""
        self._delayed.clear()
        while self._clients:
            self._drop(self._clients[0])

    def close(self) -> None:
        self._cut()
        self._listener.close()


class TerminalPort(Port):
    """A real serial device to the driver. Once cut it is gone for good, like an unplugged USB adapter."""

    _ends: list[int]

    def __init__(self, world: World, emulators: Sequence[Emulator], selector: selectors.BaseSelector) -> None:
        super().__init__(world, emulators, selector)
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals")
        import tty

        self._ends = list(os.openpty())
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self.address = os.ttyname(self._ends[1])
        selector.register(self._ends[0], selectors.EVENT_READ, self._readable)

    def _readable(self) -> None:
        if self._ends:
            with suppress(BlockingIOError):
                self._received(os.read(self._ends[0], 4096))

    def _write(self, data: bytes) -> int:
        return os.write(self._ends[0], data) if self._ends else len(data)

    def _cut(self) -> None:
        if self._ends:
            self._selector.unregister(self._ends[0])
        while self._ends:
            os.close(self._ends.pop())

    def close(self) -> None:
        self._cut()
