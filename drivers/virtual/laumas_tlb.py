"""A Laumas TLB. As shipped it shows 10000 kg at 2 mV/V, behind a slow filter and with anti-peak on."""

import math

from drivers.filters import Filter
from drivers.laumas_tlb import (
    FACTORY_FILTER_LEVEL,
    GROSS_NEGATIVE,
    KILOGRAM_N,
    RESPONSE_TIMES_S,
    LaumasSettings,
)
from drivers.virtual.machine import Trace
from drivers.virtual.modbus_server import BAD_ADDRESS, ModbusEmulator, Refusal, window
from drivers.virtual.pickup import Pickup

_NET_NEGATIVE, _OVER_110_PERCENT = 0x100, 0x08
_WHOLE_UNITS, _HUNDREDTHS, _OTHER_UNIT = 6, 12, 4
_FACTORY_KG_PER_MV_PER_V = 5000.0
_ANTI_PEAK_S, _STABLE_SHARE = (
    1.0,
    0.001,
)  # it passes over changes for this long, once the weight has been stable


class LaumasEmulator(ModbusEmulator):
    """Its keypad settings are those that the rig file states, unless the rig is in its factory state."""

    functions = (3, 16)
    _at_panel = False

    def power_on(self) -> None:
        settings = self.entries[0].settings
        assert isinstance(settings, LaumasSettings)
        self._settings, self._pickup = settings, Pickup(self.world, self.entries[0])
        self._shown_n, self._changed_s, self._left_s = 0.0, -math.inf, math.inf
        if self._at_panel:
            self.set_up_at_panel()
        elif self.world.settings.factory_state:
            self._set(FACTORY_FILTER_LEVEL, anti_peak=True, scaled=False)
        else:
            self._set(settings.filter_level or 0, anti_peak=settings.anti_peak == "on", scaled=True)

    def set_up_at_panel(self) -> None:
        self._at_panel = True
        self._set(0, anti_peak=False, scaled=True)

    def _set(self, filter_level: int, *, anti_peak: bool, scaled: bool) -> None:
        self._anti_peak, self._scaled = anti_peak, scaled
        self._pickup.set_filter(Filter.average(RESPONSE_TIMES_S[filter_level]))

    def follow(self, trace: Trace) -> None:
        """It measures when it is asked."""

    def _force_n(self) -> float:
        force_n, now_s = self._pickup.now(), self.world.now_s
        if not self._anti_peak:
            return force_n
        if abs(force_n - self._shown_n) <= _STABLE_SHARE * self._settings.range_n:
            self._left_s = math.inf
            return force_n
        if now_s - self._changed_s >= _ANTI_PEAK_S:
            self._left_s = min(self._left_s, now_s)
            if now_s - self._left_s < _ANTI_PEAK_S:
                return self._shown_n
        self._shown_n, self._changed_s, self._left_s = force_n, now_s, math.inf
        return force_n

    def read_registers(self, function: int, address: int, count: int) -> list[int]:
        settings, force_n = self._settings, self._force_n()
        if self._scaled:
            counts = 100 * abs(force_n) / (settings.newtons_per_unit or KILOGRAM_N)
            scale = 256 * _OTHER_UNIT * bool(settings.newtons_per_unit) + _HUNDREDTHS
        else:
            counts = abs(force_n) / settings.range_n * self.true_sensitivity(None) * _FACTORY_KG_PER_MV_PER_V
            scale = _WHOLE_UNITS
        weight = divmod(round(counts), 1 << 16)
        status = (GROSS_NEGATIVE | _NET_NEGATIVE) * (force_n < 0)
        if abs(force_n) > 1.1 * settings.range_n or self.strikes("overload"):
            status |= _OVER_110_PERCENT
        identity = [100, 0, 2024, self.serial_number % (1 << 16), 0]
        return window({0: [*identity, 0, status, *weight, *weight, 0, 0, scale]}, address, count)

    def write_registers(self, address: int, registers: list[int]) -> None:
        raise Refusal(BAD_ADDRESS)


EMULATOR = LaumasEmulator
