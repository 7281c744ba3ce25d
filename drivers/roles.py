"""The three roles that an instrument can play: frame, force sensor and displacement sensor."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from drivers import Role as Role
from drivers.errors import RigFault
from drivers.filters import Filter
from drivers.link import Links, LinkSettings

OVERLOAD = "overload"  # the problem that a force sensor reports when it is driven beyond its range
_OVERRUN_MM = 2.0  # a frame that has tripped at a travel limit may stand this far beyond it
log = logging.getLogger("trekbank")


@dataclass(frozen=True)
class Identity:
    """What an instrument says of itself. `warnings` are for the operator, and bar no run.

    `settings` are those that could falsify a reading, by name, as they were read back.
    """

    model: str
    serial: str = ""
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    settings: Mapping[str, str] = field(default_factory=dict)


class InstrumentSettings(LinkSettings):
    driver: str
    serial_number: str | int | None = None

    @property
    def bus(self) -> str | None:
        """Tables may name the same port if they agree on this. None needs a port to itself."""
        return None

    @property
    def device(self) -> tuple[str, int | None]:
        """Tables on one port that agree on this are channels of one instrument."""
        return self.driver, None

    @property
    def source(self) -> object:
        """Two transducers on one port that agree on this would measure the same thing."""
        return self.device

    def disagreement(self, other: "InstrumentSettings") -> str | None:
        """A key in which two channels of one instrument differ, though they may not."""
        return None

    def line_share(self, tables: Sequence["InstrumentSettings"]) -> float:
        """How much of a serial line's time this instrument takes, with these tables as its channels."""
        return 0.0


class Instrument(ABC):
    """`key` is the instrument's table in the rig file. Methods raise RigFault, and nothing else."""

    settings_type: ClassVar[type[InstrumentSettings]]

    def __init__(self, key: str, settings: InstrumentSettings, links: Links) -> None:
        self.key = key
        self.clock = links.clock
        self.link = links.get(key, settings)

    @abstractmethod
    def open(self) -> Identity:
        """Connect and set up. Nothing moves. After a fault, close and open again."""

    @abstractmethod
    def close(self) -> None:
        """Leave the instrument safe, as far as the link allows. Never raises."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@dataclass(frozen=True)
class Readings:
    """What a sensor has delivered since it was last asked. An invalid or lost reading is NaN.

    A stream leaves `time_s` None: it gives one value per period of its own clock, and the host times them.
    """

    values: NDArray[np.float64]
    arrived_s: float
    time_s: NDArray[np.float64] | None = None
    problem: str | None = None
    lost: bool = False  # the problem is that readings never came, not that they were invalid


class SensorSettings(InstrumentSettings):
    rate_hz: float = Field(default=250.0, gt=0)
    reversed: bool = False
    delay_s: float = Field(default=0.0, ge=0, le=0.1)
    filter_s: float | None = Field(default=None, ge=0, le=5)
    calibration: str | None = None

    @property
    def step(self) -> float:
        """The smallest change that it shows, in N or mm, where that is coarse enough to hide its noise."""
        return 0.0

    @property
    def fastest_cycle_hz(self) -> float:
        """The fastest sine whose peaks it is trusted to show."""
        return math.inf

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest reading, in N or mm."""
        raise NotImplementedError


class Sensor(Instrument):
    rate_hz: float  # as the instrument confirmed it, once open
    streams = True  # False for an instrument that is polled, whose real rate may fall short
    #: Its calibration. Whoever connects the sensor sets it, and whoever reads the sensor applies it.
    correction: Callable[[NDArray[np.floating[Any]]], NDArray[np.floating[Any]]] | None = None
    #: The filter that the instrument's own settings give it, as read back when it was opened.
    built_in_filter = Filter()

    def __init__(self, key: str, settings: SensorSettings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._stated_filter = Filter.lag(settings.filter_s)

    @property
    def filter(self) -> Filter:
        """All that is known to delay and flatten its readings. Neither their times nor their values allow for it."""
        return self.built_in_filter.then(self._stated_filter)

    @abstractmethod
    def start(self) -> None:
        """Begin to deliver readings."""

    @abstractmethod
    def read(self) -> Readings:
        """Never waits for the instrument."""


class ForceSensor(Sensor):
    """Reads newtons."""


class DisplacementSensor(Sensor):
    """Reads millimetres."""


@dataclass(frozen=True)
class Abilities:
    force_control: bool
    travel_control: bool
    watchdog: bool
    max_frequency_hz: float = 0.0


class FrameSettings(InstrumentSettings):
    max_force_n: float = Field(gt=0)
    min_travel_mm: float = -50.0
    max_travel_mm: float = 200.0
    max_speed_mm_per_min: float = Field(default=1000.0, gt=0)
    compliance_mm_per_n: float | None = Field(default=None, ge=0)
    watchdog_s: float = Field(default=2.0, ge=0.2, le=10)
    unload_rate_n_per_s: float = Field(default=1000.0, gt=0)

    @model_validator(mode="after")
    def _has_travel(self) -> Self:
        if self.min_travel_mm >= self.max_travel_mm:
            raise ValueError("min_travel_mm must be below max_travel_mm")
        return self

    @property
    def abilities(self) -> Abilities:
        raise NotImplementedError


@dataclass(frozen=True)
class FrameStatus:
    """`force_n` is the frame's own reading. `demand_n` is set while it controls force. `time_s` is when it was read."""

    moving: bool
    travel_mm: float | None
    force_n: float | None = None
    demand_n: float | None = None
    half_cycles: int = 0
    time_s: float | None = None


@dataclass(frozen=True)
class Waveform:
    """Half cosines from the present demand to `far_n`, `near_n`, `far_n`… The last goes to `end_n` instead."""

    far_n: float
    near_n: float
    end_n: float
    frequency_hz: float
    half_cycles: int


class Frame(Instrument):
    """Commands return at once, and each replaces the one before. No motion command is ever sent twice."""

    #: What its own load cell reads at no load. Set before arming, it is allowed for in every force, both ways.
    zero_n = 0.0

    @abstractmethod
    def arm(self, max_force_n: float) -> None:
        """Enable the drive, holding its position, and start the watchdog."""

    @abstractmethod
    def status(self) -> FrameStatus:
        """Also feeds the watchdog. Raises if the frame has tripped or restarted since it was armed."""

    @abstractmethod
    def hold(self) -> None:
        """Keep the present force or position, whichever is being controlled."""

    @abstractmethod
    def stop(self) -> None:
        """Cease all motion now and disarm. Tries a lost link again, and raises if it could not get through."""

    def move(self, target_mm: float, speed_mm_per_s: float) -> None:
        raise self._unable("control its travel")

    def ramp_force(self, target_n: float, rate_n_per_s: float) -> None:
        raise self._unable("control force")

    def start_wave(self, wave: Waveform) -> None:
        raise self._unable("cycle")

    def trim(self, far_n: float, near_n: float) -> None:
        """Change the running wave's levels from its next half cycle on."""
        raise self._unable("cycle")

    def finish_cycle(self) -> None:
        """End the running wave when the present cycle is complete."""
        raise self._unable("cycle")

    def timing(self) -> str | None:
        """For a frame whose waveform the PC makes: how evenly that went, since it was opened or armed."""
        return None

    def _stop_on_closing(self) -> None:
        try:
            self.stop()
        except RigFault as fault:
            log.error("The frame did not confirm its stop: %s", fault)

    def _refuse_stray_travel(self, settings: FrameSettings, travel_mm: float) -> None:
        low_mm, high_mm = settings.min_travel_mm, settings.max_travel_mm
        if travel_mm < low_mm - _OVERRUN_MM or travel_mm > high_mm + _OVERRUN_MM:
            raise RigFault(
                "frame",
                f"{self.key}: its travel reads {travel_mm:g} mm, outside {low_mm:g} to {high_mm:g}. "
                "Move or zero it at its own panel, or correct min_travel_mm and max_travel_mm.",
            )

    def _unable(self, what: str) -> RigFault:
        return RigFault("refused", f"{self.key}: this frame cannot {what}.")
