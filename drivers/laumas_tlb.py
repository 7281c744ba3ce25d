"""Laumas TLB load-cell transmitter on Modbus RTU. It is only ever read: no command can disturb its calibration."""

from collections.abc import Sequence
from typing import Any, Literal

from pydantic import Field, field_validator

from drivers.errors import RigFault
from drivers.filters import Filter
from drivers.link import Links
from drivers.modbus import ModbusDevice, ModbusSettings, from_registers
from drivers.polling import Invalid, PolledForceSettings, PolledSensor
from drivers.roles import OVERLOAD, ForceSensor, Identity, InstrumentSettings

IDENTITY, STATUS, SCALE = 0, 6, 13
CELL_FAULT, CONVERTER_FAULT, OVERLOAD_BITS, GROSS_NEGATIVE = 0x01, 0x02, 0x3C, 0x80
KILOGRAM_N = 9.80665
_NEWTONS_PER_UNIT = {0: KILOGRAM_N, 1: KILOGRAM_N / 1000, 2: KILOGRAM_N * 1000}
_POLLED = 5  # status, gross and net: the sign of a weight is in the status, so they are read together
YEARS = range(1990, 2100)  # of manufacture, which it reports
RESPONSE_TIMES_S = (0.012, 0.15, 0.26, 0.425, 0.85, 1.7, 2.5, 4.0, 6.0, 7.0)  # by filter level
FACTORY_FILTER_LEVEL = 4
_SLOWEST_LEVEL = 1  # at this one, a pull already reads its failure load up to 1 % low
_COARSEST_SHARE = 1 / 2000  # of the cell's range, for one division. Once it is set up, a TLB takes 1 / 10000


class LaumasSettings(PolledForceSettings, ModbusSettings):
    """Modbus shows neither its filter nor its anti-peak, so the rig file states what its keypad shows."""

    filter_level: int | None = Field(default=None, ge=0, le=len(RESPONSE_TIMES_S) - 1)
    anti_peak: Literal["off", "on"] | None = None
    baud: int = Field(default=9600, gt=0)
    timeout_s: float = Field(default=0.15, gt=0, le=5)
    newtons_per_unit: float | None = Field(default=None, gt=0)

    @field_validator("anti_peak", mode="before")
    @classmethod
    def _on_or_off(cls, value: Any) -> Any:
        return ("on" if value else "off") if isinstance(value, bool) else value

    def poll_s(self, tables: Sequence[InstrumentSettings]) -> float:
        return self.read_s(_POLLED)


class LaumasTlb(PolledSensor[Sequence[int]], ForceSensor):
    settings_type = LaumasSettings

    def __init__(self, key: str, settings: LaumasSettings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._settings = settings
        self._device = ModbusDevice(key, self.link, settings)

    def open(self) -> Identity:
        self.link.open()
        firmware, _, _, serial, _ = self._device.read(IDENTITY, 5)
        unit, division = divmod(self._device.read(SCALE, 1)[0], 256)
        if division > 18:
            raise RigFault("identity", f"{self.key}.driver: division code {division} is not that of a TLB.")
        newtons = self._settings.newtons_per_unit or _NEWTONS_PER_UNIT.get(unit)
        if newtons is None:
            raise RigFault(
                "identity",
                f"{self.key}.newtons_per_unit: is missing, and the unit on the display (code {unit}) is not kg, g or t.",
            )
        self._newtons_per_count = newtons / 10 ** max(0, (division - 4) // 3)
        if (
            division_n := newtons * (100, 50, 20)[division % 3] / 10 ** (division // 3)
        ) > _COARSEST_SHARE * self._settings.range_n:
            raise RigFault(
                "identity",
                f"{self.key}: one division is {division_n:.3g} N, too coarse for this cell, as when it leaves the factory. "
                "Enter the cell's full scale and sensitivity under CALIB on its keypad.",
            )
        settings = {"division": f"{division_n:.4g} N"}
        return Identity(
            f"Laumas TLB, firmware {firmware}", str(serial), warnings=self._check_keypad(), settings=settings
        )

    def _check_keypad(self) -> tuple[str, ...]:
        """What is not stated counts as shipped, unless a `max_frequency_Hz` vouches for its peaks."""
        level, anti_peak = self._settings.filter_level, self._settings.anti_peak
        if self._settings.max_frequency_hz and level is None and anti_peak is None:
            return (
                f"{self.key}: state filter_level and anti_peak as its keypad shows them. Modbus does not tell.",
            )
        if level is None:
            raise RigFault(
                "identity",
                f"{self.key}.filter_level: is missing, and as shipped its filter takes 850 ms. "
                'Set FILTER to 0 and anti-peak to off on its keypad, then state filter_level = 0 and anti_peak = "off".',
            )
        if level > _SLOWEST_LEVEL or (level and self._settings.max_frequency_hz):
            raise RigFault(
                "identity",
                f"{self.key}.filter_level: at {level} its filter takes {1000 * RESPONSE_TIMES_S[level]:.0f} ms, "
                "which hides peaks. Set FILTER to 0 on its keypad, then state filter_level = 0.",
            )
        if anti_peak != "off":
            raise RigFault(
                "identity",
                f"{self.key}.anti_peak: it is on as shipped, and then freezes a changing force for up to 1 s. "
                'Switch it off on its keypad, then state anti_peak = "off".',
            )
        self.built_in_filter = Filter.average(RESPONSE_TIMES_S[level])
        return ()

    def ask(self, channels: Sequence[Any]) -> Sequence[int]:
        return self._device.read_once(STATUS, _POLLED)

    def value(self, answer: Sequence[int]) -> float:
        status, gross, _ = from_registers("Hii", answer)
        if status & (CELL_FAULT | CONVERTER_FAULT):
            raise Invalid("load-cell fault" if status & CELL_FAULT else "converter fault")
        if status & OVERLOAD_BITS:
            raise Invalid(OVERLOAD)
        counts = -abs(gross) if status & GROSS_NEGATIVE else gross  # some firmware sends two's complement
        return float(counts * self._newtons_per_count)


ROLES = {"force": LaumasTlb}
