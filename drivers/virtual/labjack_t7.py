"""A T7 wired to a testing machine whose controller follows the voltage for as long as it is enabled."""

import math

from drivers.labjack_t7 import T7DisplacementSettings, T7ForceSettings, T7FrameSettings
from drivers.modbus import from_registers, to_registers
from drivers.t7_registers import PRODUCT, TEST_PATTERN, At, T7Settings
from drivers.virtual.machine import Trace
from drivers.virtual.modbus_server import BAD_ADDRESS, BAD_VALUE, DEVICE_FAILURE, ModbusEmulator, Refusal
from drivers.virtual.pickup import Pickup

_INPUTS, _LINES = 14, 8
_WATCHDOG = [address for address in At if address >= At.WATCHDOG_ENABLE]
_FLOATS = {At.TEST_FLOAT, At.WATCHDOG_DAC0_VOLTS, At.WATCHDOG_DAC1_VOLTS, At.DAC, At.DAC + 2}
_FLOATS |= {At.TDAC + 2 * line for line in range(_LINES)} | {At.AIN_RANGE + 2 * n for n in range(_INPUTS)}
_WORDS = {base + n for base in (At.AIN_NEGATIVE, At.AIN_RESOLUTION) for n in range(_INPUTS)}
_WORDS |= {At.FIO + line for line in range(_LINES)}


def _layout(address: int) -> str:
    if address in _FLOATS or address in (At.PRODUCT_ID, At.FIRMWARE) or address < 2 * _INPUTS:
        return "f"
    return "H" if address in _WORDS else "I"


class T7Emulator(ModbusEmulator):
    """`values` holds the writable registers, and `flash_writes` counts those of the watchdog, for tests."""

    functions = (3, 16)
    flash_writes = 0
    lines_loaded = False  # a relay pulls the terminals so low that they read as 0

    def power_on(self) -> None:
        kept: dict[int, float] = {
            address: getattr(self, "values", {}).get(address, 0) for address in _WATCHDOG
        }
        self.values: dict[int, float] = dict.fromkeys([*_FLOATS, *_WORDS, At.STREAM_ENABLE], 0)
        self.values |= {**kept, At.TEST_FLOAT: -9999.0}
        self._frame = next(
            (e.settings for e in self.entries if isinstance(e.settings, T7FrameSettings)), None
        )
        self._inputs = {
            entry.settings.input: (entry.key, entry.settings, Pickup(self.world, entry))
            for entry in self.entries
            if isinstance(entry.settings, T7ForceSettings | T7DisplacementSettings)
        }
        self._tripped = False
        self._feed()
        self._drive()

    def read_registers(self, function: int, address: int, count: int) -> list[int]:
        registers: list[int] = []
        while len(registers) < count:
            at = address + len(registers)
            registers += to_registers(_layout(at), self._value(at))
        if len(registers) > count:
            raise Refusal(BAD_ADDRESS)
        if not self.values[At.WATCHDOG_STRICT]:
            self._feed()
        return registers

    def _value(self, address: int) -> float:
        if address < 2 * _INPUTS and address % 2 == 0:
            return self._volts(address // 2)
        if address == At.DIO_STATE:
            return sum(
                int(self.values[At.FIO + line]) << line for line in range(0 if self.lines_loaded else _LINES)
            )
        fixed: dict[int, float] = {At.TEST: TEST_PATTERN, At.PRODUCT_ID: PRODUCT, At.FIRMWARE: 1.03}
        value = (self.values | fixed | {At.SERIAL_NUMBER: self.serial_number}).get(address)
        if value is None or At.TDAC <= address < At.AIN_RANGE:
            raise Refusal(BAD_ADDRESS)
        return value

    def _volts(self, number: int) -> float:
        """Sixteen bits, over a range that ends a little beyond the nominal one."""
        top_v = 1.01 * (self.values[At.AIN_RANGE + 2 * number] or 10)
        table: T7Settings
        if number in self._inputs:
            key, table, pickup = self._inputs[number]
            volts = top_v if self.world.strikes([key], "overload") else pickup.now() / table.scale
        elif self._frame and number == self._frame.input:
            table, volts = self._frame, self.world.frame_force_n() / self._frame.scale_n_per_v
        else:
            return 0.0
        return round(min(max(volts + table.zero_v, -top_v), top_v) / top_v * 32768) * top_v / 32768

    def write_registers(self, address: int, registers: list[int]) -> None:
        if address not in self.values:
            raise Refusal(BAD_ADDRESS)
        (value,) = from_registers(_layout(address), registers)
        if At.AIN_RANGE <= address < At.AIN_NEGATIVE and round(value, 4) not in (0, 10, 1, 0.1, 0.01):
            raise Refusal(BAD_VALUE)
        if address > At.WATCHDOG_ENABLE and address != At.WATCHDOG_FEED and self.values[At.WATCHDOG_ENABLE]:
            raise Refusal(DEVICE_FAILURE)
        self.values[address] = value
        if (
            self._frame
            and self._frame.enable_line is not None
            and address == At.FIO + self._frame.enable_line
        ):
            self.world.note_command("enable" if value else "stop")
        self.flash_writes += address >= At.WATCHDOG_ENABLE and address != At.WATCHDOG_FEED
        fed = address == At.WATCHDOG_FEED and value == self.values[At.WATCHDOG_KEY]
        if fed or address == At.WATCHDOG_ENABLE or not self.values[At.WATCHDOG_STRICT]:
            self._feed()
        if address == At.TEST_FLOAT:
            self._tripped = False  # as if the operator had reset the machine before arming it again
        self._drive()

    def follow(self, trace: Trace) -> None:
        if self._frame and self.strikes("emergency stop"):
            self._tripped = True
            self._drive()
        if trace.time_s[-1] >= self.deadline_s:
            values, self.deadline_s = self.values, math.inf
            for number, enable in enumerate((At.WATCHDOG_DAC0, At.WATCHDOG_DAC1)):
                if values[enable]:
                    values[At.DAC + 2 * number] = values[enable + 2]
            for line in range(_LINES if values[At.WATCHDOG_DIO] else 0):
                if not int(values[At.WATCHDOG_DIO_INHIBIT]) >> line & 1:
                    values[At.FIO + line] = int(values[At.WATCHDOG_DIO_LEVELS]) >> line & 1
            self._drive()

    def _feed(self) -> None:
        enabled = self.values[At.WATCHDOG_ENABLE]
        self.deadline_s = self.world.now_s + self.values[At.WATCHDOG_TIMEOUT] if enabled else math.inf

    def _drive(self) -> None:
        """The controller: it holds its position unless it is enabled and in force control."""
        if (frame := self._frame) is None:
            return
        machine = self.world.machine
        machine.travel_range_mm = (frame.min_travel_mm, frame.max_travel_mm)
        low_v, high_v, steps = (-10, 10, 1 << 14) if frame.on_tick else (0, 5, 1 << 12)
        step_v = (high_v - low_v) / steps
        volts = round(min(max(self.values[frame.output_address], low_v), high_v) / step_v) * step_v
        if frame.enable_line is None:
            enabled = self.values[At.TEST_FLOAT] > 0
        else:
            enabled = bool(self.values[At.FIO + frame.enable_line])
        following = enabled and not self._tripped
        machine.demand_n = (volts - frame.output_zero_v) * frame.output_n_per_v if following else None


EMULATOR = T7Emulator
