"""A Laumas TLB that shows kilograms with two decimals."""

from drivers.laumas_tlb import GROSS_NEGATIVE, KILOGRAM_N, LaumasSettings
from drivers.virtual.machine import Trace
from drivers.virtual.modbus_server import BAD_ADDRESS, ModbusEmulator, Refusal, window
from drivers.virtual.pickup import Pickup

_NET_NEGATIVE, _OVER_110_PERCENT = 0x100, 0x08
_HUNDREDTHS, _OTHER_UNIT = 12, 4


class LaumasEmulator(ModbusEmulator):
    functions = (3, 16)

    def power_on(self) -> None:
        settings = self.entries[0].settings
        assert isinstance(settings, LaumasSettings)
        self._settings, self._pickup = settings, Pickup(self.world, self.entries[0])

    def follow(self, trace: Trace) -> None:
        """It measures when it is asked."""

    def read_registers(self, function: int, address: int, count: int) -> list[int]:
        force_n, newtons = self._pickup.now(), self._settings.newtons_per_unit
        weight = divmod(round(100 * abs(force_n) / (newtons or KILOGRAM_N)), 1 << 16)
        status = (GROSS_NEGATIVE | _NET_NEGATIVE) * (force_n < 0)
        if abs(force_n) > 1.1 * self._settings.range_n or self.strikes("overload"):
            status |= _OVER_110_PERCENT
        identity = [100, 0, 2024, self.serial_number % (1 << 16), 0]
        scale = 256 * _OTHER_UNIT * bool(newtons) + _HUNDREDTHS
        return window({0: [*identity, 0, status, *weight, *weight, 0, 0, scale]}, address, count)

    def write_registers(self, address: int, registers: list[int]) -> None:
        raise Refusal(BAD_ADDRESS)


EMULATOR = LaumasEmulator
