"""The `[virtual]` table of a rig file: what is mounted, what condition the rig is in, and what goes wrong."""

import math
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from drivers.settings import Settings

Connector = Literal["good", "weak", "slipping"]
Condition = Literal["ideal", "typical", "worn"]
FaultName = Literal[
    # on the link
    "cut", "silence", "garbage", "dropped bytes", "late reply", "lost reply", "echo", "split",
    # in a Modbus reply
    "wrong reply", "exception reply", "bad crc",
    # in the instrument
    "frozen", "overload", "reboot", "emergency stop", "zero step", "gain step",
    # in the frame's drive
    "loss of load", "saturation",
]  # fmt: skip
SENSOR_STEPS = ("zero step", "gain step")  # these outlast an interruption
DRIVE_FAULTS = ("loss of load", "saturation")  # these count as repaired when a run is resumed
_USUAL_FAULT_S = 5.0


class Fault(Settings):
    """Strikes an instrument from `at_s` of rig time, for `for_s` seconds or for a number of messages.

    `size` is in N or mm for a zero step, a share for a gain step, the highest force for a saturation, and the
    seconds that a loss of load takes.
    """

    instrument: str
    kind: FaultName
    at_s: float = Field(default=0.0, ge=0)
    for_s: float | None = Field(default=None, gt=0)
    times: int | None = Field(default=None, ge=1)
    size: float | None = None

    @model_validator(mode="after")
    def _sized(self) -> Self:
        if self.size is None and self.kind in (*SENSOR_STEPS, "saturation"):
            raise ValueError(f"a {self.kind} needs a size")
        if self.size is not None and self.size <= 0 and self.kind in DRIVE_FAULTS:
            raise ValueError(f"the size of a {self.kind} must be above 0")
        if self.kind in SENSOR_STEPS and self.instrument == "frame":
            raise ValueError(f"a {self.kind} strikes a sensor, not the frame")
        return self

    @property
    def end_s(self) -> float:
        lasting = self.kind in SENSOR_STEPS + DRIVE_FAULTS
        return self.at_s + (self.for_s or (math.inf if lasting else _USUAL_FAULT_S))


@dataclass(frozen=True)
class Flaws:
    """How far a rig is from perfect. docs/instruments.md explains each; the defaults are those of `ideal`."""

    noise_n: float = 0.4
    hum_n: float = 0.0
    filter_s: float = 0.0
    offset_n: float = 5.0
    gain_error: float = 0.0
    drift_n_per_h: float = 0.0
    ringing: float = 0.0
    noise_mm: float = 0.003
    displacement_filter_s: float = 0.0
    displacement_gain_error: float = 0.0
    drift_mm_per_h: float = 0.0
    frame_noise_n: float = 0.0
    frame_offset_n: float = 0.0
    frame_gain_error: float = 0.001
    backlash_mm: float = 0.0
    friction_n: float = 0.0
    overshoot: float = 0.0
    speed_limit_mm_per_min: float = math.inf


CONDITIONS: dict[Condition, Flaws] = {
    "ideal": Flaws(),
    "typical": Flaws(
        noise_n=2.0, hum_n=0.5, filter_s=0.015, offset_n=100.0, gain_error=0.001, drift_n_per_h=0.2, ringing=0.05,
        noise_mm=0.005, displacement_filter_s=0.005, displacement_gain_error=0.001, drift_mm_per_h=0.002,
        frame_noise_n=2.0, frame_offset_n=100.0, frame_gain_error=0.004, backlash_mm=0.03, friction_n=1.0,
        overshoot=0.02, speed_limit_mm_per_min=1000.0,
    ),
    "worn": Flaws(
        noise_n=5.0, hum_n=2.0, filter_s=0.03, offset_n=300.0, gain_error=0.003, drift_n_per_h=0.5, ringing=0.15,
        noise_mm=0.015, displacement_filter_s=0.02, displacement_gain_error=0.003, drift_mm_per_h=0.005,
        frame_noise_n=5.0, frame_offset_n=300.0, frame_gain_error=0.007, backlash_mm=0.15, friction_n=3.0,
        overshoot=0.06, speed_limit_mm_per_min=700.0,
    ),
}  # fmt: skip
_EITHER_SIGN = (
    "offset_n", "gain_error", "drift_n_per_h", "displacement_gain_error", "drift_mm_per_h",
    "frame_offset_n", "frame_gain_error",
)  # fmt: skip
Size = Annotated[float | None, Field(ge=0)]
Positive = Annotated[float | None, Field(gt=0)]
Share = Annotated[float | None, Field(gt=-1, le=10)]


class VirtualSettings(Settings):
    """A flaw that is left out is that of the `condition`."""

    # the specimen
    connector: Connector = "good"
    strength_n: Positive = None
    yield_n: Positive = None
    seating_mm: Size = None
    cyclic_slip_mm: Size = None
    breaks_after_years: Positive = None
    creep_mm: float = Field(default=0.0, ge=0)
    stick_slip_n: tuple[Annotated[float, Field(gt=0)], ...] = ()
    stick_slip_drop: float = Field(default=0.8, gt=0, le=1)
    slides_at_n: Positive = None
    slide_mm: float = Field(default=20.0, gt=0)
    # the rig
    condition: Condition = "typical"
    noise_n: Size = None
    hum_n: Size = None
    filter_s: Size = None
    offset_n: float | None = None
    gain_error: Share = None
    drift_n_per_h: float | None = None
    ringing: float | None = Field(default=None, ge=0, le=1)
    noise_mm: Size = None
    displacement_filter_s: Size = None
    displacement_gain_error: Share = None
    drift_mm_per_h: float | None = None
    frame_noise_n: Size = None
    frame_offset_n: float | None = None
    frame_gain_error: Share = None
    backlash_mm: Size = None
    friction_n: Size = None
    overshoot: float | None = Field(default=None, ge=0, le=0.9)
    speed_limit_mm_per_min: Positive = None
    lag_s: float = Field(default=0.05, ge=0.005, le=5)
    force_ceiling_n: Positive = None
    drift_ppm: float = Field(default=100.0, ge=0, le=1000)
    # how it was set up
    filter_known: bool = True  # the drivers are told of `filter_s`, as after commissioning
    factory_state: bool = False
    true_sensitivity_mv_per_v: Positive = None
    wired_backwards: tuple[str, ...] = ()
    terminals: bool = False  # serial instruments on pseudo-terminals instead of sockets; not on Windows
    faults: tuple[Fault, ...] = ()

    @field_validator("stick_slip_n", "wired_backwards", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else [value]

    def with_one_cell(self) -> Self:
        """For a rig that measures with the frame's own cell, which is then as good as a measuring cell."""
        usual = CONDITIONS[self.condition]
        gain_error = next(
            e for e in (self.gain_error, self.frame_gain_error, usual.gain_error) if e is not None
        )
        offset_n = next(
            n for n in (self.offset_n, self.frame_offset_n, usual.frame_offset_n) if n is not None
        )
        return self.model_copy(
            update={
                "gain_error": gain_error,
                "frame_gain_error": gain_error,
                "offset_n": offset_n,
                "frame_offset_n": offset_n,
            }
        )

    def flaws(self, rng: "np.random.Generator") -> Flaws:
        """The condition's flaws, each offset and error with a sign by chance. A stated key counts as it stands."""
        usual = CONDITIONS[self.condition]
        signed = {name: getattr(usual, name) * float(rng.choice((-1, 1))) for name in _EITHER_SIGN}
        stated = {f.name: value for f in fields(Flaws) if (value := getattr(self, f.name)) is not None}
        return replace(usual, **signed | stated)
