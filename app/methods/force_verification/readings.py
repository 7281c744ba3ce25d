"""The readings of a force verification as a table, what they come to, and the calibration record they give."""

import datetime
import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from app.config.calibration import Calibration
from app.config.rig import Rig
from app.config.rig_editing import put_to_use
from app.config.toml_file import explained
from app.errors import BadInput
from app.language import Translator
from app.system import atomic_path, config_dir
from app.tables.headings import Heading
from app.tables.typed import TypedTable, read_typed
from app.tables.vocabulary import plain
from drivers.settings import Settings
from evaluation.findings import Finding
from evaluation.force_verification.classification import (
    CLASSES,
    SERIES,
    Reading,
    Step,
    StepErrors,
    Verification,
    verify_force,
)

_SIDES = {"indicated": "indicat|aanwijz|aangewezen", "reference": "referen"}
_FALLING = "falling|dalend"
_SERIES_NAMES = ("1", "2", "3", "falling")
_VALID_DAYS = 365


@dataclass(frozen=True)
class Readings:
    steps: tuple[Step, ...]
    residuals_n: tuple[float, ...] = ()
    simulated: bool = False


class Conditions(Settings):
    """What belongs to a verification besides its readings. The reference's uncertainty is expanded, k = 2."""

    resolution_n: float = Field(gt=0)
    required_class: float = 1.0
    date: datetime.date = Field(default_factory=datetime.date.today)
    machine: str = ""
    serial_number: str = ""
    reference: str = ""
    reference_uncertainty_percent: float | None = Field(default=None, gt=0)
    temperature_c: float | None = None
    operator: str = ""

    @field_validator("required_class")
    @classmethod
    def _a_class(cls, grade: float) -> float:
        if grade not in CLASSES:
            raise ValueError(f"the classes are 0.5, 1, 2 and 3, not {grade:g}")
        return grade

    @field_validator("date")
    @classmethod
    def _past(cls, day: datetime.date) -> datetime.date:
        if day > datetime.date.today() + datetime.timedelta(1):  # it may be checked in another time zone
            raise ValueError(f"{day} is in the future")
        return day

    def judge(self, readings: Readings) -> Verification:
        return verify_force(
            readings.steps,
            self.resolution_n,
            readings.residuals_n,
            required_class=self.required_class,
            reference_uncertainty=self.reference_uncertainty_percent,
            temperature_c=self.temperature_c,
            reference_named=bool(self.reference.strip()),
        )


def one_step(forces_n: Sequence[float]) -> bool:
    """Forces that differ by over a fifth are in the wrong row, or in the wrong unit."""
    return 0 < 0.8 * max(forces_n) <= min(forces_n)


def read_readings(path: Path) -> Readings:
    """A row per force step. A column without a series in its name serves for all series."""
    table = read_typed(path, "reference_1_N", wanted=lambda head: _column_of(head) is not None)
    columns: dict[tuple[str, str], list[float | None]] = {}
    for number, head in enumerate(table.headings):
        if name := _column_of(head):
            if name in columns:
                raise BadInput(
                    f"{path}: '{head.text}' is the second column of {' '.join(name).strip()} forces."
                )
            columns[name] = table.numbers(number, "force")
    for series in _SERIES_NAMES[:SERIES]:
        present = [(side, series) in columns for side in _SIDES]
        if not any(present) or not all(
            has or (side, "") in columns for has, side in zip(present, _SIDES, strict=True)
        ):
            raise BadInput(
                f"{path}: series {series} is missing. The columns are indicated_N and reference_1_N to reference_3_N, "
                "or reference_N and indicated_1_N to indicated_3_N, or three of each."
            )
    if extra := [series for _, series in columns if series and series not in _SERIES_NAMES]:
        raise BadInput(f"{path}: has a series {extra[0]}. There are three, and one that is named falling.")

    steps, residuals_n = [], []
    for row in range(len(table.rows)):
        pairs = [_pair(table, columns, row, series) for series in _SERIES_NAMES]
        rising = [pair for pair in pairs[:SERIES] if pair]
        if len(rising) < SERIES:
            raise table.refuse(row, "lacks a reading. Every step needs three rising series.")
        if all(0 in pair for pair in rising):
            residuals_n += [indicated - reference for indicated, reference in filter(None, pairs)]
            continue
        forces_n = [force for pair in filter(None, pairs) for force in pair]
        if not one_step(forces_n):
            raise table.refuse(
                row,
                f"its forces run from {min(forces_n):g} to {max(forces_n):g} N. They must be alike, and above zero.",
            )
        steps.append(
            Step(tuple(Reading(*pair) for pair in rising), Reading(*pairs[-1]) if pairs[-1] else None)
        )
        if any(math.isclose(other.indicated_n, steps[-1].indicated_n, rel_tol=0.01) for other in steps[:-1]):
            raise table.refuse(row, f"the step of {steps[-1].indicated_n:.0f} N is there twice.")
    if not steps:
        raise BadInput(f"{path}: has no force steps.")
    marks = [text for column in table.find("simulated") for text in table.texts(column)]
    return Readings(tuple(steps), tuple(residuals_n), any(mark not in ("", "0") for mark in marks))


def _column_of(head: Heading) -> tuple[str, str] | None:
    name = plain(head.name)
    sides = [side for side, pattern in _SIDES.items() if re.search(pattern, name)]
    if len(sides) != 1 or head.quantity not in ("force", None):
        return None
    return sides[0], "falling" if re.search(_FALLING, name) else "".join(re.findall(r"\d", name))


def _pair(
    table: TypedTable, columns: dict[tuple[str, str], list[float | None]], row: int, series: str
) -> tuple[float, float] | None:
    if all(columns[side, series][row] is None for side in _SIDES if (side, series) in columns):
        return None
    indicated, reference = (
        columns.get((side, series), columns.get((side, ""), [None] * (row + 1)))[row] for side in _SIDES
    )
    if indicated is None or reference is None:
        raise table.refuse(row, f"series {series} needs both an indicated and a reference force.")
    return indicated, reference


def table_text(readings: Readings) -> str:
    """The table that `read_readings` reads. Four decimals, since three can be taken for thousands."""
    rows = [[*step.rising, step.falling] for step in readings.steps]
    if residuals_n := readings.residuals_n:
        rows.append([*(Reading(residual_n, 0.0) for residual_n in residuals_n), None][: SERIES + 1])
    head = [f"{side}_{series}_N" for series in _SERIES_NAMES for side in _SIDES] + [
        "simulated"
    ] * readings.simulated
    lines = [
        [f"{reading.indicated_n:.4f},{reading.reference_n:.4f}" if reading else "," for reading in row]
        + ["1"] * readings.simulated
        for row in rows
    ]
    return "".join(",".join(line) + "\n" for line in [head, *lines])


def keep_readings(readings: Readings, beside: Path) -> Path:
    """Store the table under the name of its printed record, or with a number if another table has that."""
    text, path, number = table_text(readings).encode(), beside.with_suffix(".csv"), 1
    while path.exists() and path.read_bytes() != text:
        number += 1
        path = beside.with_name(f"{beside.stem}-{number}.csv")
    with atomic_path(path) as scratch:
        scratch.write_bytes(text)
    return path


def as_json(verification: Verification, readings: Readings) -> dict[str, Any]:
    return {
        "verdict": verification.verdict.value,
        "class": verification.accuracy_class,
        "reasons": list(map(str, verification.reasons)),
        "remarks": list(map(str, verification.remarks)),
        "simulated": readings.simulated,
        "f0_percent": verification.f0,
        "steps": [
            {
                "indicated_N": errors.step.indicated_n,
                "reference_N": errors.step.reference_n,
                "q_each_percent": list(errors.q_each),
                "q_percent": errors.q,
                "b_percent": errors.b,
                "v_percent": errors.v,
                "a_percent": errors.a,
                "uncertainty_percent": errors.uncertainty,
                "class": errors.accuracy_class,
            }
            for errors in verification.steps
        ],
    }


def calibration_from(readings: Readings, conditions: Conditions, rig: Rig, tr: Translator) -> Calibration:
    """The record for the rig's load cell. The readings were taken through its present record, which is undone."""
    import numpy as np

    verification, earlier = conditions.judge(readings), rig.calibrations().get("load_cell")
    if verification.verdict != "pass":
        raise BadInput(tr("Only a verification that passes gives a calibration record."))
    if readings.simulated and not (rig.emulate or rig.simulated):
        raise BadInput(tr("Simulated readings cannot calibrate a real rig."))
    if not conditions.serial_number or conditions.reference_uncertainty_percent is None:
        raise BadInput(
            tr("A calibration record needs the serial number, and the uncertainty of the reference.")
        )
    digest = hashlib.sha256(table_text(readings).encode()).hexdigest()[:16]
    if earlier and (digest in earlier.description or earlier.date > conditions.date):
        raise BadInput(
            tr("Record {name} is made from these readings, or from later ones.", name=earlier.name)
        )
    indicated_n = np.array([errors.step.indicated_n for errors in verification.steps])
    raw_n = earlier.uncorrected(indicated_n) if earlier else indicated_n
    worst_percent = max(errors.uncertainty or 0.0 for errors in verification.steps)
    with explained("calibration record"):
        return Calibration.model_validate(
            {
                "name": earlier.name if earlier else f"{Path(rig.source).stem}-load-cell",
                "description": f"From an ISO 7500-1 verification; readings {digest}",
                "unit": "N",
                "serial_number": conditions.serial_number,
                "sensor": earlier.sensor if earlier else "",
                "date": conditions.date,
                "due": conditions.date + datetime.timedelta(_VALID_DAYS),
                "certificate": f"{'SIMULATED ' * readings.simulated}ISO 7500-1, {conditions.date}",
                "uncertainty_percent": math.ceil(100 * worst_percent) / 100,
                "accuracy_class": verification.accuracy_class,
                "points": [
                    {"indicated": round(raw, 4), "reference": round(errors.step.reference_n, 4)}
                    for raw, errors in zip(raw_n.tolist(), verification.steps, strict=True)
                ],
            }
        )


def install(record: Calibration, rig: Rig) -> Finding:
    """Write it where the rig file looks, or else among the user's records, and name it in the rig file."""
    named = rig.calibration_file("load_cell")
    record.replace_file(named or config_dir() / record.folder / f"{record.name}.toml")
    return put_to_use(rig.sensor_settings()["load_cell"].calibration or record.name, rig, "load_cell")


def headline(tr: Translator, verification: Verification) -> str:
    if verification.verdict == "inconclusive":
        return tr("The verification is incomplete")
    if verification.accuracy_class is None:
        return tr("No class is earned")
    return tr("Class {grade:g}", grade=verification.accuracy_class)


def error_rows(tr: Translator, steps: Sequence[StepErrors]) -> tuple[list[str], list[list[str]]]:
    """Headings and rows, as the terminal, the window and the printed record show them."""
    head = [tr("Force (N)"), "q_1", "q_2", "q_3", "q", "b", "v", "a", "U", tr("Class")]
    rows = [
        [
            tr.number(errors.step.indicated_n),
            *(
                "–" if error is None else tr.number(round(error, 3) + 0.0, 3)
                for error in (*errors.q_each, errors.q, errors.b, errors.v, errors.a, errors.uncertainty)
            ),
            tr.format_field(errors.accuracy_class, "g") if errors.accuracy_class else tr("none"),
        ]
        for errors in steps
    ]
    return head, rows
