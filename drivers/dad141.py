"""Flintec DAD 141.1 load-cell amplifier on Modbus TCP or RTU. It is only ever read: its scale and filter are allowed for."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, Self

from pydantic import Field, model_validator

from drivers.errors import RigFault
from drivers.filters import Filter
from drivers.link import Links
from drivers.modbus import ModbusDevice, ModbusSettings, from_registers
from drivers.polling import Invalid, PolledForceSettings, PolledSensor
from drivers.roles import OVERLOAD, ForceSensor, Identity, InstrumentSettings

IDENTITIES = (1410, 0x1410)  # the manual gives it as text, so it may be either number
UNDER_RANGE, OVER_RANGE = 0x01, 0x02
CUT_OFFS_HZ = (
    17.0,
    18.0,
    8.0,
    4.0,
    3.0,
    2.0,
    1.0,
    0.5,
    0.25,
)  # by filter level; 0 leaves the anti-alias filter
SAMPLES_HZ = 600
_POLLED = 5  # gross, net and qualifier
_SLOWEST_LEVEL = (
    3  # as shipped. Beyond it, a tenth of a 2 Hz amplitude and more would rest on a model of the filter
)
_LONGEST_AVERAGING = 4  # 16 samples, or 27 ms
_WIDEST_ZERO_TRACKING = 2  # one display step either way
_COARSEST_SHARE = 1 / 2000  # of the cell's range, for one display step


class Index(IntEnum):
    IDENTITY = 0x202C
    FIRMWARE = 0x202E
    SERIAL_NUMBER = 0x2034
    FILTER_LEVEL = 0x2106
    FILTER_MODE = 0x2110
    AVERAGING = 0x2120
    ZERO_TRACKING = 0x2122
    SPAN_SIGNAL = 0x2200  # in 0.0001 mV/V
    SPAN_DIGITS = 0x2206
    HIGHEST_DIGITS = 0x220C
    DECIMALS = 0x2214
    STEP = 0x2216
    READING = 0x3300


def filter_of(level: int, averaging: int) -> Filter:
    """Two equal lags: at every level that gives the manual's settling time for its cut-off, within 5 %."""
    averaged = Filter.average(2**averaging / SAMPLES_HZ) if averaging else Filter()
    return Filter.low_pass(CUT_OFFS_HZ[level], order=2).then(averaged)


class Dad141Settings(PolledForceSettings, ModbusSettings):
    sensitivity_mv_per_v: float | None = Field(default=None, gt=0)
    newtons_per_unit: float | None = Field(default=None, gt=0)
    rate_hz: float = Field(default=50.0, gt=0, le=SAMPLES_HZ)
    max_frequency_hz: float = Field(default=2.0, ge=0)
    timeout_s: float = Field(default=0.15, gt=0, le=5)

    @model_validator(mode="after")
    def _scaled(self) -> Self:
        if self.sensitivity_mv_per_v is None and self.newtons_per_unit is None:
            raise ValueError("sensitivity_mV_per_V is missing. Take it from the load cell's data sheet")
        return self

    @property
    def step(self) -> float:
        return self.range_n * _COARSEST_SHARE

    def poll_s(self, tables: Sequence[InstrumentSettings]) -> float:
        return self.read_s(_POLLED)


class Dad141(PolledSensor[Sequence[int]], ForceSensor):
    settings_type = Dad141Settings

    def __init__(self, key: str, settings: Dad141Settings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._settings = settings
        self._device = ModbusDevice(key, self.link, settings)

    def open(self) -> Identity:
        self.link.open()
        if (identity := self._get(Index.IDENTITY)) not in IDENTITIES:
            raise RigFault(
                "identity",
                f"{self.key}.driver: this device's identity is {identity}, not a DAD 141.1's 1410.",
            )
        settings, warnings = self._read_filter(), []
        if (tracking := self._get(Index.ZERO_TRACKING)) > _WIDEST_ZERO_TRACKING:
            raise RigFault(
                "identity",
                f"{self.key}: its zero tracking (ZT) is {tracking}, which takes a small load for zero. Set it to 0 or 1.",
            )
        settings["scale"] = self._read_scale()
        if (loss := 1 - self.built_in_filter.gain_at(2)) > 0.05:
            warnings.append(
                f"{self.key}: its filter hides {100 * loss:.0f} % of a 2 Hz amplitude. That is allowed for, "
                "but level 1 in its menu 4.1 is better."
            )
        if (
            highest_n := self._get(Index.HIGHEST_DIGITS) * self._newtons_per_digit
        ) < 0.95 * self._settings.range_n:
            warnings.append(
                f"{self.key}: it reports an overload above {highest_n:.0f} N. Raise its maximum output value (CM)."
            )
        return Identity(
            "Flintec DAD 141.1",
            str(self._get(Index.SERIAL_NUMBER)),
            warnings=tuple(warnings),
            settings=settings | {"zero tracking": str(tracking)},
        )

    def ask(self, channels: Sequence[Any]) -> Sequence[int]:
        return self._device.read_once(Index.READING, _POLLED)

    def value(self, answer: Sequence[int]) -> float:
        gross, _, qualifier = from_registers("iiH", answer)
        if qualifier & (UNDER_RANGE | OVER_RANGE):
            raise Invalid(OVERLOAD)
        return float(gross * self._newtons_per_digit)

    def _read_filter(self) -> dict[str, str]:
        mode, level, averaging = map(self._get, (Index.FILTER_MODE, Index.FILTER_LEVEL, Index.AVERAGING))
        if mode:
            raise RigFault(
                "identity",
                f"{self.key}: its filter mode (FM) is FIR, whose shape is not known. Select IIR in its menu 4.2.",
            )
        if not 0 <= level <= _SLOWEST_LEVEL:
            raise RigFault(
                "identity",
                f"{self.key}: its filter level (FL) is {level}, which flattens the peaks. Select 1 in its menu 4.1.",
            )
        if not 0 <= averaging <= _LONGEST_AVERAGING:
            raise RigFault(
                "identity",
                f"{self.key}: its averaging (UR) is {averaging}, which flattens the peaks. Select 0 in its menu 4.3.",
            )
        self.built_in_filter = filter_of(level, averaging)
        return {"filter": f"IIR {level}, {CUT_OFFS_HZ[level]:g} Hz", "averaging": str(2**averaging)}

    def _read_scale(self) -> str:
        """From the signal, whatever the display shows; or from the display, if that was adjusted with weights."""
        settings = self._settings
        signal, digits, decimals, step = map(
            self._get, (Index.SPAN_SIGNAL, Index.SPAN_DIGITS, Index.DECIMALS, Index.STEP)
        )
        if not signal or digits <= 0 or not 0 <= decimals <= 5:
            raise RigFault(
                "identity",
                f"{self.key}: its span (AG, CG) is not set. Calibrate it, or restore its factory settings.",
            )
        if settings.newtons_per_unit:
            self._newtons_per_digit = settings.newtons_per_unit / 10.0**decimals
        else:
            assert settings.sensitivity_mv_per_v
            self._newtons_per_digit = (
                abs(signal) / 10_000 / digits * settings.range_n / settings.sensitivity_mv_per_v
            )
        if (step_n := step * self._newtons_per_digit) > settings.step:
            raise RigFault(
                "identity",
                f"{self.key}: one step of its display is {step_n:.3g} N, too coarse for this cell. "
                "Lower its step size (DS), or raise its span (CG).",
            )
        return f"{digits / 10**decimals:g} at {signal / 10_000:g} mV/V"

    def _get(self, index: Index) -> int:
        return int(from_registers("i", self._device.read(index, 2))[0])


ROLES = {"force": Dad141}
