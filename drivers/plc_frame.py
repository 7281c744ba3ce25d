"""A frame whose controller closes the loop, on Modbus TCP or RTU. docs/frame-registers.md has the map."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum
from typing import NamedTuple

from pydantic import Field

from drivers.errors import FaultKind, RigFault
from drivers.link import Links
from drivers.modbus import (
    ModbusDevice,
    ModbusSettings,
    WordOrder,
    from_registers,
    register_count,
    to_registers,
)
from drivers.roles import Abilities, Frame, FrameSettings, FrameStatus, Identity, InstrumentSettings, Waveform
from drivers.settings import Settings

MAGIC, MAP_VERSION, SIMULATED_FLAG = 0x544B, 1, 1
IDENTITY_LAYOUT = "HHIfH"  # magic, map version, serial number, rated force, flags
STATUS_LAYOUT = "HHHHHfffI"
COMMAND_LAYOUT = "HfffffIH"  # code, five parameters, count; the sequence number comes last
_STATUS_READS_HZ = 28  # one with every tick of the runner, and the heartbeats


class Command(IntEnum):
    ENABLE = 1
    RAMP_FORCE = 2
    MOVE = 3
    WAVE = 4
    HOLD = 5
    STOP = 6
    FINISH_CYCLE = 7
    TRIM = 8


class State(IntEnum):
    DISABLED = 0
    HOLDING = 1
    MOVING = 2
    TRIPPED = 3


class Trip(IntEnum):
    NONE = 0
    EMERGENCY_STOP = 1
    WATCHDOG = 2
    FORCE_LIMIT = 3
    TRAVEL_LIMIT = 4
    DRIVE = 5


class Status(NamedTuple):
    state: int
    trip: int
    sequence: int
    refused: int
    force_control: int
    force_n: float
    travel_mm: float
    demand_n: float
    half_cycles: int


_TRIPS: dict[int, tuple[FaultKind, str]] = {
    Trip.EMERGENCY_STOP: ("emergency stop", "the emergency stop is pressed. Release it when it is safe"),
    Trip.WATCHDOG: ("watchdog", "its watchdog tripped, because this PC fell silent"),
    Trip.FORCE_LIMIT: ("frame", "it reached its own force limit"),
    Trip.TRAVEL_LIMIT: ("frame", "it reached the end of its travel"),
    Trip.DRIVE: ("frame", "its drive reports a fault"),
}


class Refused(RigFault):
    """The controller took a command and did not carry it out."""


class Registers(Settings):
    """Where each block of holding registers starts, counted from 0."""

    identity: int = Field(default=0, ge=0, le=65500)
    status: int = Field(default=100, ge=0, le=65500)
    command: int = Field(default=200, ge=0, le=65500)
    heartbeat: int = Field(default=300, ge=0, le=65535)


class PlcFrameSettings(FrameSettings, ModbusSettings):
    max_frequency_hz: float = Field(default=5.0, gt=0)
    word_order: WordOrder = "big"
    registers: Registers = Field(default_factory=Registers)

    @property
    def abilities(self) -> Abilities:
        return Abilities(True, True, watchdog=True, max_frequency_hz=self.max_frequency_hz)

    def line_share(self, tables: Sequence[InstrumentSettings]) -> float:
        """Only on a shared line does it count: alone, a slow line merely slows the runner's tick."""
        return min(_STATUS_READS_HZ * self.read_s(register_count(STATUS_LAYOUT)), 0.99)


class PlcFrame(Frame):
    settings_type = PlcFrameSettings

    def __init__(self, key: str, settings: PlcFrameSettings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._settings = settings
        self._device = ModbusDevice(key, self.link, settings)
        self._known = self._armed = False
        self._sequence = self._beat = 0
        self._beat_due_s = -math.inf

    def open(self) -> Identity:
        self.link.open()
        registers = self._device.read(self._settings.registers.identity, register_count(IDENTITY_LAYOUT))
        magic, version, serial, rated_n, flags = from_registers(
            IDENTITY_LAYOUT, registers, self._settings.word_order
        )
        if (magic, version) != (MAGIC, MAP_VERSION):
            raise RigFault(
                "identity",
                f"{self.key}.registers.identity: holds {magic:#06x}, {version}, not {MAGIC:#06x}, {MAP_VERSION}. "
                "This is another device, or another register map.",
            )
        if not 0.999 * self._settings.max_force_n <= rated_n < 1e8:
            raise RigFault(
                "identity",
                f"{self.key}.max_force_N: the frame says that it is rated for {rated_n:g} N. "
                "Correct max_force_N or word_order.",
            )
        self._known = True
        self._sequence = self._read_status().sequence
        return Identity(f"Modbus frame, {rated_n / 1000:g} kN", str(serial), bool(flags & SIMULATED_FLAG))

    def close(self) -> None:
        if self._known:  # never write to a device that has not shown itself to be a frame
            with suppress(RigFault):
                self.stop()
        self._known = False

    def arm(self, max_force_n: float) -> None:
        s = self._settings
        limit_n = min(max_force_n + self.zero_n, max(s.max_force_n, max_force_n))
        self._command(
            Command.ENABLE, s.watchdog_s, limit_n, s.min_travel_mm, s.max_travel_mm, s.unload_rate_n_per_s
        )
        self._armed = True

    def status(self) -> FrameStatus:
        if self._armed and self.clock.now() >= self._beat_due_s:
            self._heartbeat()
        status = self._read_status()
        if self._armed:
            self._raise_trip(status)
            if status.state == State.DISABLED or status.sequence != self._sequence:
                raise RigFault("restarted", f"{self.key}: it restarted, or took a command from elsewhere.")
        if status.state > State.TRIPPED:
            raise RigFault(
                "frame", f"{self.key}: it reports state {status.state}, which the map does not have."
            )
        demand_n = status.demand_n - self.zero_n if status.force_control else None
        if not math.isfinite(status.force_n + status.travel_mm + (demand_n or 0.0)):  # no limit trips on NaN
            raise RigFault("frame", f"{self.key}: its force, travel or demand is no number.")
        return FrameStatus(
            moving=status.state == State.MOVING,
            travel_mm=status.travel_mm,
            force_n=status.force_n - self.zero_n,
            demand_n=demand_n,
            half_cycles=status.half_cycles,
            time_s=self.clock.now(),
        )

    def move(self, target_mm: float, speed_mm_per_s: float) -> None:
        self._command(Command.MOVE, target_mm, speed_mm_per_s)

    def ramp_force(self, target_n: float, rate_n_per_s: float) -> None:
        self._command_forces(Command.RAMP_FORCE, [target_n], rate_n_per_s)

    def start_wave(self, wave: Waveform) -> None:
        levels_n = [wave.far_n, wave.near_n, wave.end_n]
        self._command_forces(Command.WAVE, levels_n, wave.frequency_hz, count=wave.half_cycles)

    def trim(self, far_n: float, near_n: float) -> None:
        self._command_forces(Command.TRIM, [far_n, near_n])

    def finish_cycle(self) -> None:
        self._command(Command.FINISH_CYCLE)

    def hold(self) -> None:
        self._command(Command.HOLD)

    def stop(self) -> None:
        self._armed = False
        try:
            self._stop_once()
        except RigFault as fault:  # stopping twice does no harm, so this command alone is repeated
            if fault.kind == "link" or (fault.kind == "silence" and self._settings.protocol == "tcp"):
                self.link.reopen()
            self._stop_once()

    def _stop_once(self) -> None:
        """If another master has just used the same number, the frame shows it as taken and goes on."""
        if self._command(Command.STOP).state in (State.HOLDING, State.MOVING):
            raise RigFault("refused", f"{self.key}: it is still enabled after the command 'stop'.")

    def _heartbeat(self) -> None:
        """One lost beat is forgiven: the status read that follows tells whether the frame is there."""
        self._beat = (self._beat + 1) & 0xFFFF
        with suppress(RigFault):
            self._device.write(self._settings.registers.heartbeat, [self._beat])
            self._beat_due_s = self.clock.now() + self._settings.watchdog_s / 8

    def _read_status(self) -> Status:
        registers = self._device.read(self._settings.registers.status, register_count(STATUS_LAYOUT))
        return Status(*from_registers(STATUS_LAYOUT, registers, self._settings.word_order))

    def _command_forces(
        self, command: Command, forces_n: list[float], *others: float, count: int = 0
    ) -> None:
        """A cell that reads low needs a level below zero to unload. A controller that refuses it gets zero."""
        if min(forces_n) < 0:
            raise RigFault("refused", f"{self.key}: {min(forces_n):g} N is no tension.")
        levels_n = [force_n + self.zero_n for force_n in forces_n]
        try:
            self._command(command, *levels_n, *others, count=count)
        except Refused:
            if min(levels_n) >= 0:
                raise
            self._command(command, *(max(level_n, 0.0) for level_n in levels_n), *others, count=count)

    def _command(self, command: Command, *parameters: float, count: int = 0) -> Status:
        """Write once. If the reply is lost, the sequence number in the status tells whether it was taken."""
        self._sequence = self._sequence % 0xFFFF + 1
        values = (command, *parameters, *[0.0] * (5 - len(parameters)), count, self._sequence)
        registers = to_registers(COMMAND_LAYOUT, *values, word_order=self._settings.word_order)
        name = command.name.lower().replace("_", " ")
        failure = RigFault("silence", f"{self.key}: it did not take the command '{name}'.")
        try:
            self._device.write(self._settings.registers.command, registers)
        except RigFault as fault:
            if fault.kind != "silence":
                raise
            failure = fault
        deadline = time.monotonic() + self._settings.timeout_s
        while (status := self._read_status()).sequence != self._sequence:
            if time.monotonic() > deadline:
                raise failure
            time.sleep(0.002)
        if status.refused:
            self._raise_trip(status)
            kind: FaultKind = "restarted" if self._armed and status.state == State.DISABLED else "refused"
            raise Refused(kind, f"{self.key}: it refused the command '{name}' {list(parameters)}.")
        return status

    def _raise_trip(self, status: Status) -> None:
        if status.state == State.TRIPPED:
            kind, cause = _TRIPS.get(status.trip, ("frame", f"it tripped with code {status.trip}"))
            raise RigFault(kind, f"{self.key}: {cause}.")


ROLES = {"frame": PlcFrame}
