"""The virtual rig's time, its faults, and the base of every emulator."""

import math
import threading
import zlib
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from drivers.catalogue import Entry
from drivers.virtual.machine import SLACK_MM, Machine, Trace
from drivers.virtual.settings import SENSOR_STEPS, Fault, FaultName, VirtualSettings
from drivers.virtual.specimen import Specimen, WireModel

_MOST_INSTANTS = 4000  # in one step
_BOOT_S = 1.5
_USUAL_MV_PER_V = 2.0
_LOSS_OF_LOAD_S = 0.02
_AFTERMATH_S = 3.0  # of a fault
# These spoil each piece of a stream, so the pieces must be as short on a fast rig as they are in real time.
_STREAM_FAULTS, _STREAM_PIECE_S = ("garbage", "dropped bytes"), 0.005


class Received(NamedTuple):
    """A command as it reached the frame, at a rig time, whether or not it was obeyed."""

    time_s: float
    name: str
    arguments: tuple[float, ...] = ()


class World:
    """Holds the machine and moves it through time. Take `lock` around anything that touches it."""

    def __init__(
        self,
        settings: VirtualSettings,
        wire: WireModel,
        seed: int,
        frame_mm_per_n: float = 1.5e-4,
        transducers: Sequence[str] = (),
        state: dict[str, Any] | None = None,
    ) -> None:
        self.settings, self.seed, self.lock = settings, seed, threading.RLock()
        self.step_s = 0.002
        self.emulators: list[Emulator] = []
        self.faults = list(settings.faults)
        self.commands: deque[Received] = deque(maxlen=100_000)
        self.followers: dict[str, Callable[[Trace], None]] = {}  # the sensors' filters, by key
        self.applied: dict[str, float] = {}  # dead weights and gauge blocks, by the key of their sensor
        self.disturbed_requests = 0  # those whose reply a fault has delayed, damaged or swallowed
        self.flaws = settings.flaws(self.rng("flaws"))
        self._struck: dict[int, int] = {}
        rng = np.random.default_rng(seed)
        specimen = Specimen.draw(wire, settings, rng)
        self._frame_noise = self.rng("frame", state and state["time_s"])
        weights = self.rng("shares").uniform(0.7, 1.3, len(transducers))
        shares = (weights / weights.sum()).tolist()
        self.slip_shares: dict[str, float] = (
            dict(zip(transducers, shares, strict=True)) if len(shares) > 1 else {}
        )
        self.now_s = 0.0
        if state:
            specimen = Specimen(**state["specimen"])
            self.now_s = state["time_s"]
            self.faults = [f for f in self.faults if f.at_s > self.now_s or f.kind in SENSOR_STEPS]
        self.machine = machine = Machine(specimen, settings, frame_mm_per_n, self.flaws)
        if state:  # unless it was told to stop, it comes back unloaded, as the watchdog left it
            machine.slip_mm = specimen.slip_mm
            machine.force_n, machine.crosshead_mm = state.get("stopped") or (
                0.0,
                SLACK_MM + specimen.lasting_mm,
            )
        self.latest = Trace(
            *np.array([[self.now_s], [machine.force_n], [machine.crosshead_mm], [machine.slip_mm]])
        )

    def state(self) -> dict[str, Any]:
        """What a later world needs to go on with the same specimen."""
        with self.lock:
            machine = self.machine
            stopped = machine.demand_n is None and (not self.commands or self.commands[-1].name == "stop")
            return {
                "time_s": self.now_s,
                "specimen": dict(vars(machine.specimen)),
                "stopped": (machine.force_n, machine.crosshead_mm) if stopped else None,
            }

    def calm_for_s(self, most_s: float) -> float:
        """For how long nothing sudden can happen, and nothing that has just happened needs watching."""
        if not self.machine.is_calm_for(most_s):
            return 0.0
        if any(self._is_on(number, fault) for number, fault in enumerate(self.faults)):
            most_s = min(most_s, 1.0)
        ahead = (fault.at_s - self.now_s for fault in self.faults if self.now_s < fault.at_s + _AFTERMATH_S)
        return max(0.0, min([most_s, *ahead]))

    def postpone_watchdogs(self, seconds: float) -> None:
        for emulator in self.emulators:
            emulator.deadline_s += seconds

    def rng(self, *names: object) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(repr(names).encode())])

    def frame_force_n(self) -> float:
        """A reading of the frame's own load cell."""
        noise_n = self.flaws.frame_noise_n
        return self.machine.own_force_n + (self._frame_noise.normal(0, noise_n) if noise_n else 0.0)

    def note_command(self, name: str, *arguments: float) -> None:
        self.commands.append(Received(self.now_s, name, arguments))

    def advance_to(self, time_s: float) -> None:
        with self.lock:
            while self.now_s < time_s:
                marks = [emulator.deadline_s for emulator in self.emulators]
                if self.faults:
                    marks += self._apply_faults()
                end_s = min(
                    time_s, self.now_s + self._longest_step_s, *(mark for mark in marks if mark > self.now_s)
                )
                steps = math.ceil((end_s - self.now_s) / self.step_s)
                instants = np.arange(steps + 1, dtype=np.float64)
                instants *= (end_s - self.now_s) / steps
                instants += self.now_s
                instants[-1] = end_s
                self.latest = trace = self.machine.advance(instants)
                for follow in self.followers.values():
                    follow(trace)
                for emulator in self.emulators:
                    emulator.live_through(trace)
                self.now_s = end_s

    @property
    def _longest_step_s(self) -> float:
        return _MOST_INSTANTS * self.step_s

    def _apply_faults(self) -> list[float]:
        """Let the faults of the drive act on the machine. Returns the times at which the world must pause."""
        on = [fault for number, fault in enumerate(self.faults) if self._is_on(number, fault)]
        losses_s = [fault.size or _LOSS_OF_LOAD_S for fault in on if fault.kind == "loss of load"]
        self.machine.lose_load(min(losses_s, default=None))
        ceilings_n = [self.settings.force_ceiling_n, *(f.size for f in on if f.kind == "saturation")]
        self.machine.ceiling_n = min(filter(None, ceilings_n), default=math.inf)
        marks = [mark for fault in self.faults for mark in (fault.at_s, fault.end_s)]
        return marks + [self.now_s + _STREAM_PIECE_S] * any(fault.kind in _STREAM_FAULTS for fault in on)

    def _is_on(self, number: int, fault: Fault) -> bool:
        return fault.at_s <= self.now_s < fault.end_s and self._struck.get(number, 0) != fault.times

    def strike(self, key: str, kind: FaultName, **keys: Any) -> None:
        """Let a fault begin now."""
        with self.lock:
            self.faults.append(Fault(instrument=key, kind=kind, at_s=self.now_s, **keys))

    def strikes(self, keys: Sequence[str], kind: FaultName) -> bool:
        """Whether a fault is on now. Asking uses up one of its `times`."""
        for number, fault in enumerate(self.faults):
            if fault.kind == kind and fault.instrument in keys and self._is_on(number, fault):
                self._struck[number] = self._struck.get(number, 0) + 1
                return True
        return False

    def size_of(self, key: str, kind: FaultName) -> float:
        """The sum of the steps of one kind that a sensor has taken."""
        return sum(
            fault.size or 0.0
            for fault in self.faults
            if fault.kind == kind and fault.instrument == key and fault.at_s <= self.now_s < fault.end_s
        )

    @property
    def strikes_so_far(self) -> int:
        return sum(self._struck.values())


class Emulator(ABC):
    """One physical instrument. `entries` are the rig file's tables that it serves."""

    def __init__(self, world: World, entries: Sequence[Entry]) -> None:
        self.world, self.entries = world, entries
        self.keys = [entry.key for entry in entries]
        self.send: Callable[[bytes], None] = lambda _: None  # for what it sends unasked; its port sets this
        self.deadline_s = math.inf  # the world pauses here, so that a watchdog trips on time
        self._booted_s = -math.inf
        self.power_on()

    @property
    def serial_number(self) -> int:
        """The one that the rig file expects, or else one that looks made up."""
        stated = next((str(number) for e in self.entries if (number := e.settings.serial_number)), "")
        return int(stated) if stated.isdecimal() else 99_990_000 + zlib.crc32(self.keys[0].encode()) % 10_000

    @property
    def awake(self) -> bool:
        return self.world.now_s >= self._booted_s

    def true_sensitivity(self, stated_mv_per_v: float | None) -> float:
        """What the load cell really gives at its rated load, in mV/V."""
        return self.world.settings.true_sensitivity_mv_per_v or stated_mv_per_v or _USUAL_MV_PER_V

    def set_up_at_panel(self) -> None:  # noqa: B027
        """Take the settings that a technician gives it by hand. Most instruments need none."""

    def strikes(self, kind: FaultName) -> bool:
        return bool(self.world.faults) and self.world.strikes(self.keys, kind)

    def live_through(self, trace: Trace) -> None:
        if self.strikes("reboot") and self._booted_s == -math.inf:
            self._booted_s = self.world.now_s + _BOOT_S
            self.power_on()
        self.follow(trace)

    @abstractmethod
    def power_on(self) -> None:
        """Take the state that the instrument has when it is switched on."""

    @abstractmethod
    def receive(self, data: bytes) -> bytes:
        """Take bytes from the host, and return the reply."""

    @abstractmethod
    def follow(self, trace: Trace) -> None:
        """Time has passed: measure, stream, trip."""
