"""A sensor's calibration record. It corrects the readings, and is frozen into every run that uses it."""

import datetime
import hashlib
import itertools
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from app.config import people
from app.config.toml_file import ConfigFile, write_toml
from app.errors import BadInput
from app.system import atomic_path
from drivers.settings import Settings
from evaluation.findings import Finding

if TYPE_CHECKING:
    from evaluation.signals.samples import Floats

_MOST_CORRECTION = 0.2  # of the slope between two points; more is a slip of the pen or a wrong scale


class Point(Settings):
    """`indicated` is the reading without this record, and `reference` what it should have been."""

    indicated: float
    reference: float


class Calibration(ConfigFile):
    """`serial_number` is the one that the instrument reports; `sensor` describes the cell or head behind it.

    The uncertainty is the expanded one (k = 2): in the record's unit, in percent of the reading, or their sum.
    """

    folder = "calibrations"
    noun = "calibration"

    unit: Literal["N", "mm"]
    serial_number: str = Field(min_length=1)
    sensor: str = ""
    date: datetime.date
    due: datetime.date
    certificate: str = Field(min_length=1)
    uncertainty: float | None = Field(default=None, gt=0)
    uncertainty_percent: float | None = Field(default=None, gt=0)
    accuracy_class: float | None = Field(default=None, gt=0)
    points: tuple[Point, ...] = ()

    @field_validator("serial_number", "certificate", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return str(value).strip() if isinstance(value, int | str) else value

    @field_validator("date", "due", mode="before")
    @classmethod
    def _year_first(cls, value: Any) -> Any:
        if not isinstance(value, datetime.date) and not re.match(r"\d{4}-\d\d-\d\d", str(value).strip()):
            raise ValueError(f"write a date as year-month-day, such as 2026-03-31, not {value}")
        return value.strip() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if self.due <= self.date:
            raise ValueError(f"due: {self.due} is not after the date of calibration, {self.date}")
        if self.uncertainty is None and self.uncertainty_percent is None:
            raise ValueError("uncertainty or uncertainty_percent: is missing")
        curve = self._curve()
        if len(curve) == 1:
            raise ValueError("points: give at least two, or none")
        for (x0, y0), (x1, y1) in itertools.pairwise(curve):
            if x0 == x1 or abs((y1 - y0) / (x1 - x0) - 1) > _MOST_CORRECTION:
                raise ValueError(
                    f"points: from {x0:g} to {x1:g} {self.unit} indicated, the reference goes from {y0:g} to {y1:g}. "
                    "Correct the points, or the sensor's scale in the rig file"
                )
        return self

    def replace_file(self, path: Path) -> None:
        """The record that was there is kept in the folder `replaced` beside it."""
        people.require(
            people.Role.MANAGER
        )  # also for a record that lies beside its rig file, outside the settings
        try:
            if path.exists():
                earlier = path.read_bytes()
                kept = (
                    path.parent / "replaced" / f"{path.stem}-{hashlib.sha256(earlier).hexdigest()[:8]}.toml"
                )
                kept.parent.mkdir(exist_ok=True)
                with atomic_path(kept) as scratch:
                    scratch.write_bytes(earlier)
        except OSError as error:
            raise BadInput(f"{path}: cannot be replaced: {error.strerror}.") from error
        write_toml(path, self.model_dump(exclude_none=True))

    def _curve(self) -> list[tuple[float, float]]:
        """A load cell is calibrated from zero, so its curve passes through it."""
        curve = [(point.indicated, point.reference) for point in self.points]
        if curve and self.unit == "N" and all(indicated for indicated, _ in curve):
            curve.append((0.0, 0.0))
        return sorted(curve)

    def corrected(self, readings: "Floats") -> "Floats":
        return _along(self._curve(), readings)

    def uncorrected(self, values: "Floats") -> "Floats":
        return _along([(reference, indicated) for indicated, reference in self._curve()], values)

    def concerns(self, key: str, serial: str, day: datetime.date) -> list[Finding]:
        """`serial` is that of the instrument in use, or empty if nobody knows it."""
        found = []
        if day > self.due:
            found.append(Finding("{key}: its calibration was due on {due}.", key=key, due=str(self.due)))
        if day < self.date:
            found.append(
                Finding(
                    "{key}: its calibration is dated {date}, after the test.", key=key, date=str(self.date)
                )
            )
        if serial and serial.casefold().lstrip("0") != self.serial_number.casefold().lstrip("0"):
            found.append(
                Finding(
                    "{key}: its serial number is {serial}, but the calibration applied is that of {other}.",
                    key=key,
                    serial=serial,
                    other=self.serial_number,
                )
            )
        return found

    @property
    def stated_uncertainty(self) -> Finding:
        if self.uncertainty is None:
            return Finding("±{share:g} % (k = 2)", share=self.uncertainty_percent)
        if self.uncertainty_percent is None:
            return Finding("±{size:g} {unit} (k = 2)", size=self.uncertainty, unit=self.unit)
        return Finding(
            "±({size:g} {unit} + {share:g} %) (k = 2)",
            size=self.uncertainty,
            unit=self.unit,
            share=self.uncertainty_percent,
        )


def _along(curve: list[tuple[float, float]], values: "Floats") -> "Floats":
    """Straight lines between the points. Beyond the ends it goes on at the slope of the whole."""
    import numpy as np  # judging a table of loads reads this module, and must start fast

    if not curve:
        return values
    xs, ys = zip(*curve, strict=True)
    slope = (ys[-1] - ys[0]) / (xs[-1] - xs[0])
    result: Floats = np.interp(values, xs, ys) + slope * (values - np.clip(values, xs[0], xs[-1]))
    return result
