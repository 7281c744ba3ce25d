"""Two far ends for a driver: a script of bytes, and the emulators of a rig. And a bare socket to those."""

import math
import socket
import threading
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace

from drivers.catalogue import Entry, driver_type
from drivers.link import Links
from drivers.modbus import with_crc
from drivers.virtual.clock import SteppedClock
from drivers.virtual.rig import VirtualRig
from drivers.virtual.settings import VirtualSettings
from drivers.virtual.specimen import WireModel
from drivers.virtual.world import World

hexed = bytes.fromhex


def rtu(text):
    return with_crc(hexed(text))


def entry(key, role, driver, **keys):
    settings = driver_type(driver, role).settings_type.model_validate(
        {"driver": driver, "port": "COM1"} | keys
    )
    return Entry(key, role, settings)


def device(table, links):
    return driver_type(table.settings.driver, table.role)(table.key, table.settings, links)


@contextmanager
def scripted(role, driver, exchanges, **keys):
    """A driver on a socket whose far end expects each `sent` in turn and gives its `answer`. Leftovers fail.

    On Modbus TCP the script's transaction ids give way to the driver's.
    """
    script, unexpected, numbered = list(exchanges), [], keys.get("protocol") == "tcp"

    def play(listener):
        with listener.accept()[0] as line, line.makefile("rb") as heard, suppress(ConnectionError):
            while script:
                sent, answer = script[0]
                got = heard.read(len(sent))
                if numbered:
                    sent, answer = got[:2] + sent[2:], answer and got[:2] + answer[2:]
                if got != sent:
                    return unexpected.append(got)
                script.pop(0)
                line.sendall(answer)
            return unexpected.extend(filter(None, [heard.read()]))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        player = threading.Thread(target=play, args=(listener,))
        player.start()
        port = f"tcp://127.0.0.1:{listener.getsockname()[1]}"
        links = Links(SteppedClock(World(VirtualSettings(), WireModel(), 0), math.inf))
        try:
            with device(entry("it", role, driver, **{"timeout_s": 3} | keys, port=port), links) as instrument:
                instrument.link.open()
                yield instrument
        finally:
            links.close()
            player.join()
            assert (unexpected, script) == ([], [])


def polled(sensor, count):
    sensor.start()
    sensor.clock.sleep((count - 0.5) / sensor.rate_hz)
    return sensor.read()


@dataclass
class Emulated:
    virtual: VirtualRig
    devices: dict
    sent: list
    links: Links
    identities: dict

    def __getitem__(self, key):
        return self.devices[key]

    @property
    def machine(self):
        return self.virtual.world.machine

    def sleep(self, seconds):
        self.virtual.clock.sleep(seconds)

    def strike(self, key, kind, **keys):
        self.virtual.world.strike(key, kind, **keys)


@contextmanager
def emulated(entries, *, speed=math.inf, timeout_s=3.0, **settings):
    """The instruments opened on their emulators. Tests that wait for a time-out choose a short one."""
    entries = [replace(e, settings=e.settings.model_copy(update={"timeout_s": timeout_s})) for e in entries]
    sent = []
    settings = VirtualSettings(**{"condition": "ideal"} | settings)
    with VirtualRig(entries, settings, speed=speed) as virtual, ExitStack() as stack:
        links = Links(virtual.clock, lambda _, direction, data: direction == ">" and sent.append(data))
        stack.callback(links.close)
        devices = {table.key: stack.enter_context(device(table, links)) for table in virtual.entries}
        identities = {key: instrument.open() for key, instrument in devices.items()}
        yield Emulated(virtual, devices, sent, links, identities)


@dataclass
class Spoken:
    virtual: VirtualRig
    line: socket.socket

    def ask(self, sent, length):
        self.line.sendall(sent)
        answer = b""
        while len(answer) < length and (more := self.line.recv(4096)):
            answer += more
        return answer

    def sleep(self, seconds):
        self.virtual.clock.sleep(seconds)


@contextmanager
def spoken_to(entries, **settings):
    """A bare socket to an emulator, with no driver between."""
    with VirtualRig(entries, VirtualSettings(**{"condition": "ideal"} | settings), speed=math.inf) as virtual:
        port = int(virtual.entries[0].settings.port.rpartition(":")[2])
        with socket.create_connection(("127.0.0.1", port), timeout=10) as line:
            yield Spoken(virtual, line)
