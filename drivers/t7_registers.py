"""The part of the LabJack T7's Modbus map that Trekbank uses. 32-bit values come high word first."""

import math
from enum import IntEnum
from typing import Literal

from pydantic import Field

from drivers.errors import RigFault
from drivers.modbus import ModbusDevice, ModbusSettings, from_registers, register_count, to_registers
from drivers.roles import InstrumentSettings
from drivers.settings import key_of

TEST_PATTERN, PRODUCT, SINGLE_ENDED = 0x00112233, 7.0, 199


class At(IntEnum):
    AIN = 0
    DAC = 1000
    FIO = 2000
    DIO_STATE = 2800
    STREAM_ENABLE = 4990
    TDAC = 30000
    AIN_RANGE = 40000
    AIN_NEGATIVE = 41000
    AIN_RESOLUTION = 41500
    TEST = 55100
    TEST_FLOAT = 55124
    PRODUCT_ID = 60000
    FIRMWARE = 60004
    SERIAL_NUMBER = 60028
    WATCHDOG_ENABLE = 61600
    WATCHDOG_TIMEOUT = 61604
    WATCHDOG_STRICT = 61610
    WATCHDOG_KEY = 61612
    WATCHDOG_FEED = 61614
    WATCHDOG_RESET = 61620
    WATCHDOG_DIO = 61630
    WATCHDOG_DIO_LEVELS = 61632
    WATCHDOG_DIO_DIRECTIONS = 61634
    WATCHDOG_DIO_INHIBIT = 61636
    WATCHDOG_DAC0 = 61640
    WATCHDOG_DAC0_VOLTS = 61642
    WATCHDOG_DAC1 = 61650
    WATCHDOG_DAC1_VOLTS = 61652


class T7Settings(ModbusSettings):
    """Every table reads one analogue input: reading = (volts − zero_V) × its scale."""

    port: str = Field(pattern=r"^tcp://[^/]+:\d{1,5}$")
    protocol: Literal["tcp"] = "tcp"
    input: int = Field(ge=0, le=13)
    zero_v: float = 0.0
    input_range_v: float = Field(default=10.0, gt=0, le=10)
    differential: bool = False
    resolution_index: int = Field(default=4, ge=1, le=12)

    @property
    def source(self) -> object:
        return self.input

    @property
    def input_set_up(self) -> tuple[float, int, int]:
        return (
            self.input_range_v,
            self.input + 1 if self.differential else SINGLE_ENDED,
            self.resolution_index,
        )

    def disagreement(self, other: InstrumentSettings) -> str | None:
        """Tables that read one input set it up in turn, so the last would decide for all."""
        names = ("input_range_v", "differential", "resolution_index") if other.source == self.source else ()
        return next((key_of(name) for name in names if getattr(self, name) != getattr(other, name)), None)

    def saturated(self, volts: float) -> bool:
        """An input has no overload flag."""
        return not abs(volts) < self.input_range_v


class T7(ModbusDevice):
    def get(self, address: int, layout: str) -> float:
        value: float = from_registers(layout, self.read(address, register_count(layout)))[0]
        return value

    def put(self, address: int, layout: str, value: float) -> None:
        self.write(address, to_registers(layout, value))

    def set_up(self, settings: T7Settings) -> tuple[float, str]:
        """Make sure that it is a T7, and prepare the table's input. Returns firmware and serial number."""
        self._link.open()
        if self.get(At.TEST, "I") != TEST_PATTERN or self.get(At.PRODUCT_ID, "f") != PRODUCT:
            raise RigFault("identity", f"{self._key}.port: the device at {settings.port} is no LabJack T7.")
        firmware, serial = self.get(At.FIRMWARE, "f"), self.get(At.SERIAL_NUMBER, "I")
        if self.get(At.STREAM_ENABLE, "I"):
            self.put(At.STREAM_ENABLE, "I", 0)
        range_v, negative, resolution = settings.input_set_up
        self.put(At.AIN_RANGE + 2 * settings.input, "f", range_v)
        self.put(At.AIN_NEGATIVE + settings.input, "H", negative)
        self.put(At.AIN_RESOLUTION + settings.input, "H", resolution)
        if not math.isclose(
            taken_v := self.get(At.AIN_RANGE + 2 * settings.input, "f") or 10.0, range_v, rel_tol=1e-3
        ):
            raise RigFault(
                "identity",
                f"{self._key}.input_range_V: the T7 took {taken_v:g} V. Choose 10, 1, 0.1 or 0.01.",
            )
        return firmware, str(serial)
