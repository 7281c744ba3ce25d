"""The register map of docs/frame-registers.md, and a controller as seen through it."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from pydantic import Field

from drivers.errors import RigFault
from drivers.link import Link
from drivers.modbus import (
    ModbusDevice,
    ModbusSettings,
    WordOrder,
    from_registers,
    register_count,
    to_registers,
)
from drivers.roles import Identity, InstrumentSettings
from drivers.settings import Settings

MAGIC, MAP_VERSION, SIMULATED_FLAG = 0x544B, 1, 1
IDENTITY_LAYOUT = "HHIfH"  # magic, map version, serial number, rated force, flags
STATUS_LAYOUT = "HHHHHfffI"
COMMAND_LAYOUT = "HfffffIH"  # code, five parameters, count; the sequence number comes last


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


class Registers(Settings):
    """Where each block of holding registers starts, counted from 0."""

    identity: int = Field(default=0, ge=0, le=65500)
    status: int = Field(default=100, ge=0, le=65500)
    command: int = Field(default=200, ge=0, le=65500)
    heartbeat: int = Field(default=300, ge=0, le=65535)


class PlcSettings(ModbusSettings):
    word_order: WordOrder = "big"
    registers: Registers = Field(default_factory=Registers)

    def disagreement(self, other: InstrumentSettings) -> str | None:
        names = ("word_order", "registers")
        return next((name for name in names if getattr(self, name) != getattr(other, name)), None)


class Controller(ModbusDevice):
    """Reads and writes whole blocks, and judges nothing but the identity."""

    def __init__(self, key: str, link: Link, settings: PlcSettings) -> None:
        super().__init__(key, link, settings)
        self._at, self._word_order = settings.registers, settings.word_order

    def identify(self, least_force_n: float = 0.0) -> Identity:
        registers = self.read(self._at.identity, register_count(IDENTITY_LAYOUT))
        magic, version, serial, rated_n, flags = from_registers(IDENTITY_LAYOUT, registers, self._word_order)
        if (magic, version) != (MAGIC, MAP_VERSION):
            raise RigFault(
                "identity",
                f"{self._key}.registers.identity: holds {magic:#06x}, {version}, not {MAGIC:#06x}, {MAP_VERSION}. "
                "This is another device, or another register map.",
            )
        if not max(0.999 * least_force_n, 1.0) <= rated_n < 1e8:
            raise RigFault(
                "identity",
                f"{self._key}.max_force_N: the frame says that it is rated for {rated_n:g} N. "
                "Correct max_force_N or word_order.",
            )
        return Identity(f"Modbus frame, {rated_n / 1000:g} kN", str(serial), bool(flags & SIMULATED_FLAG))

    def status(self, *, once: bool = False) -> Status:
        read = self.read_once if once else self.read
        registers = read(self._at.status, register_count(STATUS_LAYOUT))
        return Status(*from_registers(STATUS_LAYOUT, registers, self._word_order))

    def command(self, code: int, parameters: Sequence[float], count: int, sequence: int) -> None:
        values = (code, *parameters, *[0.0] * (5 - len(parameters)), count, sequence)
        self.write(self._at.command, to_registers(COMMAND_LAYOUT, *values, word_order=self._word_order))

    def reconnect(self) -> None:
        self._link.reopen()

    def beat(self, value: int) -> None:
        self.write(self._at.heartbeat, [value])
