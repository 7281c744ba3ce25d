"""A DAD 141.1 as it leaves the factory, unless the rig file says that it was adjusted with weights."""

from drivers.dad141 import IDENTITIES, OVER_RANGE, UNDER_RANGE, Dad141Settings, Index, filter_of
from drivers.modbus import to_registers
from drivers.virtual.machine import Trace
from drivers.virtual.modbus_server import BAD_ADDRESS, ModbusEmulator, Refusal, window
from drivers.virtual.pickup import Pickup

_FACTORY = {
    Index.IDENTITY: IDENTITIES[0],
    Index.FIRMWARE: 0x0601,
    Index.FILTER_LEVEL: 3,
    Index.FILTER_MODE: 0,
    Index.AVERAGING: 0,
    Index.ZERO_TRACKING: 1,
    Index.SPAN_SIGNAL: 20_000,
    Index.SPAN_DIGITS: 10_000,
    Index.HIGHEST_DIGITS: 10_009,
    Index.DECIMALS: 0,
    Index.STEP: 1,
}


class Dad141Emulator(ModbusEmulator):
    """`values` holds its settings, for tests to change."""

    functions = (3, 4)

    def power_on(self) -> None:
        settings = self.entries[0].settings
        assert isinstance(settings, Dad141Settings)
        self._pickup = Pickup(self.world, self.entries[0], filter_of(_FACTORY[Index.FILTER_LEVEL], 0))
        self._mv_per_v_per_n = self.true_sensitivity(settings.sensitivity_mv_per_v) / settings.range_n
        self.values = _FACTORY | {Index.SERIAL_NUMBER: self.serial_number}
        if settings.newtons_per_unit and not self.world.settings.factory_state:
            digits = round(10 * settings.range_n / settings.newtons_per_unit)
            signal = round(10_000 * self._mv_per_v_per_n * settings.range_n)
            self.values |= {
                Index.SPAN_SIGNAL: signal,
                Index.SPAN_DIGITS: digits,
                Index.HIGHEST_DIGITS: digits,
            }
            self.values[Index.DECIMALS] = 1

    def set_up_at_panel(self) -> None:
        self.values[Index.FILTER_LEVEL] = 1
        self._pickup.set_filter(filter_of(1, 0))

    def follow(self, trace: Trace) -> None:
        """It measures when it is asked."""

    def read_registers(self, function: int, address: int, count: int) -> list[int]:
        values = self.values
        if address != Index.READING:
            return window(
                {index: to_registers("i", value) for index, value in values.items()}, address, count
            )
        signal = 10_000 * self._mv_per_v_per_n * self._pickup.now()
        steps = round(signal / values[Index.SPAN_SIGNAL] * values[Index.SPAN_DIGITS] / values[Index.STEP])
        gross, highest = steps * values[Index.STEP], values[Index.HIGHEST_DIGITS]
        qualifier = OVER_RANGE * (gross > highest or self.strikes("overload")) | UNDER_RANGE * (
            gross < -highest
        )
        return window({address: to_registers("iiH", gross, gross, qualifier)}, address, count)

    def write_registers(self, address: int, registers: list[int]) -> None:
        raise Refusal(BAD_ADDRESS)


EMULATOR = Dad141Emulator
