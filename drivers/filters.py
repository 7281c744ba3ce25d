"""What a sensor's filter does to a changing value: it delays it, and flattens its peaks."""

import math
from dataclasses import dataclass

_TIME_CONSTANTS_TO_SETTLE = 4.6  # a first-order lag is then within 1 % of a step


@dataclass(frozen=True)
class Filter:
    """First-order lags and moving averages, one after the other. The empty one changes nothing."""

    time_constants_s: tuple[float, ...] = ()
    averages_s: tuple[float, ...] = ()

    @classmethod
    def lag(cls, time_constant_s: float | None, order: int = 1) -> "Filter":
        return cls(time_constants_s=(time_constant_s,) * order if time_constant_s else ())

    @classmethod
    def average(cls, window_s: float) -> "Filter":
        return cls(averages_s=(window_s,) if window_s else ())

    @classmethod
    def low_pass(cls, cut_off_hz: float, order: int = 1) -> "Filter":
        """Equal lags that together lose 3 dB at the cut-off."""
        return cls.lag(math.sqrt(2 ** (1 / order) - 1) / (2 * math.pi * cut_off_hz), order)

    def then(self, other: "Filter") -> "Filter":
        return Filter(self.time_constants_s + other.time_constants_s, self.averages_s + other.averages_s)

    def __bool__(self) -> bool:
        return bool(self.time_constants_s or self.averages_s)

    @property
    def lag_s(self) -> float:
        """How far the reading is behind on a steady ramp."""
        return sum(self.time_constants_s) + sum(self.averages_s) / 2

    @property
    def settling_s(self) -> float:
        """After this long, the reading is within 1 % of a step."""
        return _TIME_CONSTANTS_TO_SETTLE * sum(self.time_constants_s) + sum(self.averages_s)

    def gain_at(self, frequency_hz: float) -> float:
        """The share of a sine's amplitude that the reading shows."""
        turn = 2 * math.pi * frequency_hz
        lags = (1 / math.hypot(1, turn * constant_s) for constant_s in self.time_constants_s)
        angles = (turn * window_s / 2 for window_s in self.averages_s)
        return math.prod(lags) * math.prod(abs(math.sin(angle) / angle) for angle in angles if angle)
