"""Whatever instrument the rig file describes. A transducer starts a twentieth of the way into its range."""

import numpy as np

from drivers.catalogue import Entry
from drivers.modbus import to_registers
from drivers.modbus_sensor import LAYOUTS, RegisterSettings
from drivers.virtual.machine import Trace
from drivers.virtual.modbus_server import BAD_ADDRESS, ModbusEmulator, Refusal
from drivers.virtual.pickup import Pickup


class ModbusSensorEmulator(ModbusEmulator):
    functions = (3, 4)

    def power_on(self) -> None:
        self._pickups = {entry.key: Pickup(self.world, entry) for entry in self.entries}

    def follow(self, trace: Trace) -> None:
        """It measures when it is asked."""

    def read_registers(self, function: int, address: int, count: int) -> list[int]:
        held: dict[tuple[int, int], int] = {}
        for entry in self.entries:
            for place, register in self._registers(entry).items():
                held[place] = held.get(place, 0) | register  # channels may share a status register
        try:
            return [held[function, address + offset] for offset in range(count)]
        except KeyError:
            raise Refusal(BAD_ADDRESS) from None

    def _registers(self, entry: Entry) -> dict[tuple[int, int], int]:
        settings = entry.settings
        assert isinstance(settings, RegisterSettings)
        top = settings.span[1]
        value = self._pickups[entry.key].now()
        if entry.role == "displacement":
            value += top * (0.95 if self._pickups[entry.key].sign < 0 else 0.05)
        if beyond := abs(value) > 1.05 * top or self.world.strikes([entry.key], "overload"):
            value = 1.25 * top
        if settings.step:
            value = round(value / settings.step) * settings.step
        raw = value / settings.scale + settings.raw_zero
        if settings.type != "float32":
            limits = np.iinfo(settings.type)
            raw = min(max(round(raw), limits.min), limits.max)
        words = to_registers(LAYOUTS[settings.type], raw, word_order=settings.word_order)
        held: dict[tuple[int, int], int] = {(e.function, e.address): e.value for e in settings.expect}
        held |= {
            (settings.function, at): word for at, word in zip(settings.value_addresses, words, strict=True)
        }
        if settings.status_address is not None:
            bit = (settings.overload_bits + settings.fault_bits)[0]
            held[settings.function, settings.status_address] = beyond << bit
        if settings.serial_address is not None:
            held[3, settings.serial_address] = self.serial_number % (1 << 16)
        return held

    def write_registers(self, address: int, registers: list[int]) -> None:
        raise Refusal(BAD_ADDRESS)


EMULATOR = ModbusSensorEmulator
