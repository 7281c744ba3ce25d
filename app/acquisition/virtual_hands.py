"""Does to a simulated rig what a person does to a real one: hang a weight, mount a dummy, press the emergency stop.

`rig serve` takes these orders on a loopback port, so that a served rig can be commissioned from another process.
"""

import json
import logging
import os
import socket
import socketserver
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, get_args

from app.acquisition.connected_rig import ConnectedRig
from app.config.rig import Rig
from app.system import atomic_path, state_dir
from drivers.errors import RigFault
from drivers.virtual.rig import VirtualRig

Order = Literal["hang", "shift", "mount_dummy", "mount_specimen", "press_emergency_stop", "set_up_at_panel"]
Hands = Callable[..., None]  # an `Order`, and the arguments of the virtual rig's method of that name
_VERSION = 1
_PATIENCE_S = 5.0
log = logging.getLogger("trekbank")


def hands_on(virtual: VirtualRig) -> Hands:
    def carry_out(order: Order, *arguments: object) -> None:
        if order not in get_args(Order):
            raise ValueError(f"unknown order {order!r}")
        getattr(virtual, order)(*arguments)

    return carry_out


@contextmanager
def serving_hands(virtual: VirtualRig) -> Iterator[None]:
    class Handler(socketserver.StreamRequestHandler):
        timeout = _PATIENCE_S

        def handle(self) -> None:
            if line := self.rfile.readline(1024):
                hands_on(virtual)(*json.loads(line))
                self.wfile.write(b"done\n")

    path = state_dir("served") / f"hands-{os.getpid()}.json"
    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.2,), name="hands", daemon=True)
        thread.start()
        try:
            instruments = [entry.settings.port for entry in virtual.entries]
            with atomic_path(path) as scratch:
                address = {"version": _VERSION, "port": server.server_address[1], "instruments": instruments}
                scratch.write_text(json.dumps(address), encoding="utf-8")
            yield
        finally:
            path.unlink(missing_ok=True)
            server.shutdown()
            thread.join()


def hands_for(connected: ConnectedRig) -> Hands | None:
    """None unless every instrument is emulated, by this process or by a `rig serve` of this user."""
    return hands_on(connected.virtual) if connected.virtual else served_hands(connected.rig)


def served_hands(rig: Rig) -> Hands | None:
    ports = {entry.settings.port for entry in rig.entries()}
    for path in state_dir("served").glob("hands-*.json"):
        try:
            address = json.loads(path.read_text(encoding="utf-8"))
            if address["version"] == _VERSION and ports <= set(address["instruments"]):
                socket.create_connection(("127.0.0.1", address["port"]), _PATIENCE_S).close()
                return _remote(address["port"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            log.info("%s is left over: %r", path, error)
    return None


def _remote(port: int) -> Hands:
    def send(*order: object) -> None:
        try:
            with socket.create_connection(("127.0.0.1", port), _PATIENCE_S) as line:
                line.sendall(json.dumps(order).encode() + b"\n")
                done = line.recv(16)
        except OSError as error:
            raise RigFault("link", "The served rig no longer answers.") from error
        if not done:
            raise RigFault("refused", f"The served rig did not carry out the order '{order[0]}'.")

    return send
