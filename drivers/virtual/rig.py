"""Puts an emulator behind every instrument of a rig."""

import importlib
import itertools
import selectors
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

from drivers.catalogue import Entry, by_device, by_port, is_guest
from drivers.clock import Clock
from drivers.link import TCP
from drivers.roles import SensorSettings
from drivers.virtual.clock import SteppedClock
from drivers.virtual.modbus_server import ModbusEmulator
from drivers.virtual.pickup import extra_filter_s
from drivers.virtual.ports import Port, SocketPort, TerminalPort
from drivers.virtual.settings import Fault, VirtualSettings
from drivers.virtual.specimen import Specimen, WireModel
from drivers.virtual.world import Emulator, World

_SERVICE_INTERVAL_S = 0.005


def _has_one_cell(entries: Sequence[Entry]) -> bool:
    """Whether the load cell is the frame's own: a PLC's, or the signal that a T7 also reads for its frame."""
    frames = [
        (e.settings.port, e.settings.source)
        for e in entries
        if e.settings.driver == "labjack_t7" and e.role == "frame"
    ]
    cells = [entry.settings for entry in entries if entry.role == "force"]
    return any(cell.driver == "plc_frame" or (cell.port, cell.source) in frames for cell in cells)


def _without_guests(emulators: list[Emulator]) -> list[Emulator]:
    """Sensors in a PLC's further registers answer through that PLC."""
    answering = list(emulators)
    for guest, host in itertools.permutations(emulators, 2):
        if is_guest(guest.entries[0], host.entries[0]):
            assert isinstance(guest, ModbusEmulator) and isinstance(host, ModbusEmulator)
            host.guest = guest
            answering.remove(guest)
    return answering


class VirtualRig:
    """`entries` are the rig's own, with each port replaced by its emulator's. Speed 1 is true real time."""

    def __init__(
        self,
        entries: Sequence[Entry],
        settings: VirtualSettings | None = None,
        wire: WireModel | None = None,
        *,
        seed: int = 0,
        speed: float = 1.0,
        state: dict[str, Any] | None = None,
    ) -> None:
        settings = settings or VirtualSettings()
        stated = [getattr(entry.settings, "compliance_mm_per_n", None) for entry in entries]
        compliance = next((value for value in stated if value is not None), 1.5e-4)
        transducers = [entry.key for entry in entries if entry.role == "displacement"]
        if _has_one_cell(entries):
            settings = settings.with_one_cell()
        self._wire, self._mounted = wire or WireModel(), 0
        self.world = World(settings, self._wire, seed, compliance, transducers, state)
        self.clock = Clock() if speed == 1 else SteppedClock(self.world, speed, self._flush)
        self._selector = selectors.DefaultSelector()
        self._ports: dict[str, Port] = {}
        for name, on_one_line in by_port(entries).items():
            emulators: list[Emulator] = [
                importlib.import_module(f"drivers.virtual.{tables[0].settings.driver}").EMULATOR(
                    self.world, tables
                )
                for tables in by_device(on_one_line)
            ]
            kind = TerminalPort if settings.terminals and not name.startswith(TCP) else SocketPort
            self._ports[name] = kind(self.world, _without_guests(emulators), self._selector)
            self.world.emulators += emulators
        self.entries = [self._as_served(entry) for entry in entries]
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name="virtual rig", daemon=True)
        self._thread.start()

    def _as_served(self, entry: Entry) -> Entry:
        changes: dict[str, object] = {"port": self._ports[entry.settings.port].address}
        untold = isinstance(entry.settings, SensorSettings) and entry.settings.filter_s is None
        if untold and self.world.settings.filter_known:
            changes["filter_s"] = extra_filter_s(self.world, entry) or None
        return replace(entry, settings=entry.settings.model_copy(update=changes))

    def emulator(self, key: str) -> Emulator:
        return next(emulator for emulator in self.world.emulators if key in emulator.keys)

    def pull_by_hand(self) -> None:
        """As someone does who checks the signs: a few millimetres, with the frame's controller left out of it."""
        with self.world.lock:
            self.world.machine.move(self.world.machine.travel_mm + 8.0, 8.0)

    def set_up_at_panel(self, key: str) -> None:
        """Do at an instrument's own keypad what docs/instruments.md asks."""
        with self.world.lock:
            self.emulator(key).set_up_at_panel()

    def hang(self, force_n: float) -> None:
        """Hang a dead weight from the measuring cell alone. 0 takes it off."""
        self.shift("load_cell", force_n)

    def shift(self, key: str, length_mm: float) -> None:
        """Put a gauge block under one transducer. 0 takes it out."""
        with self.world.lock:
            self.world.applied[key] = length_mm

    def mount_dummy(self, compliance_mm_per_n: float) -> None:
        """Mount a spring that neither slips nor breaks."""
        with self.world.lock:
            self.world.machine.mount(Specimen.dummy(compliance_mm_per_n))

    def mount_specimen(self) -> None:
        """Mount a fresh wire."""
        with self.world.lock:
            self._mounted += 1
            rng = self.world.rng("specimen", self._mounted)
            self.world.machine.mount(Specimen.draw(self._wire, self.world.settings, rng))

    def press_emergency_stop(self, pressed: bool) -> None:
        with self.world.lock:
            world = self.world
            world.faults[:] = [
                fault.model_copy(update={"at_s": 0.0, "for_s": 1e-9})
                if fault.kind == "emergency stop" and fault.at_s <= world.now_s
                else fault
                for fault in world.faults
            ]
            if pressed:
                world.faults.append(
                    Fault(instrument="frame", kind="emergency stop", at_s=world.now_s, for_s=1e9)
                )

    def _serve(self) -> None:
        origin_s = self.clock.now() - self.world.now_s
        while not self._closing:
            ready = self._selector.select(_SERVICE_INTERVAL_S)
            with self.world.lock:
                if self.clock.real_time:
                    self.world.advance_to(self.clock.now() - origin_s)
                for key, _ in ready:
                    key.data()
                self._flush()

    def _flush(self, ahead_s: float = 0.0) -> None:
        with self.world.lock:
            for port in self._ports.values():
                port.flush(ahead_s)

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        for port in self._ports.values():
            port.close()
        self._selector.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
