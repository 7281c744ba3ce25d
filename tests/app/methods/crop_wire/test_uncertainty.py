"""Uncertainty and the guard band, on runs whose calibrations and loads are known."""

import numpy as np
import pytest
from pypdf import PdfReader

from app.certificate.issue import write_pdf
from app.config.calibration import Calibration
from app.config.method import MethodSettings
from app.config.wire import Wire
from app.methods import verify
from app.methods.crop_wire.certificate import certificate
from app.methods.crop_wire.judging import evaluate
from app.methods.crop_wire.results_json import evaluation_json
from app.records.run_builder import RunBuilder
from app.records.run_settings import Instrument, RunSettings, SpecimenSettings
from tests.calibrations import RECORD
from tests.command import SAMPLES

WIRE = Wire.load("crapal-3.15")


def instrument(role, unit):
    calibration = Calibration.model_validate(RECORD | {"name": role, "unit": unit, "uncertainty_percent": 1})
    return Instrument(key=role, role=role, driver="none", model="Example", calibration=calibration)


def pulls(folder, mean_n, seating_mm):
    """Three pulls without noise. Both sensors are calibrated to 1 %."""
    for number, load_n in enumerate((mean_n - 40, mean_n, mean_n + 40)):
        force_n = np.r_[np.linspace(0, load_n, 3000), np.zeros(20)]
        travel_mm = force_n * WIRE.compliance_mm_per_n(500) + np.interp(force_n, [150, 1000], [0, seating_mm])
        settings = RunSettings(
            kind="static",
            simulated=True,
            specimen=SpecimenSettings(id=str(number), free_length_mm=500),
            wire=WIRE,
            frame_compliance_mm_per_n=0.0,
            instruments=(instrument("force", "N"), instrument("displacement", "mm")),
        )
        rows = np.column_stack([0.01 * np.arange(len(force_n)), force_n, np.maximum.accumulate(travel_mm)])
        with RunBuilder(folder / f"{number}.h5", settings) as builder:
            builder.append(rows)
            builder.finish("complete", "")
    return folder


def banded(times):
    return MethodSettings(name="banded", guard_band=times)


@pytest.mark.long
def test_the_budget_follows_from_the_calibrations_and_is_printed(tmp_path):
    evaluation = evaluate([pulls(tmp_path, 4700, 9)], method=banded(1))
    assert evaluation_json(evaluation)["static"]["R_d_uncertainty_N"] == pytest.approx(
        0.01 * 0.72 * 4700, rel=0.001
    )
    assert evaluation.uncertainty.failure_load.expanded == pytest.approx(47.4, rel=0.001)
    assert evaluation.uncertainty.static_slip.expanded == pytest.approx(
        0.01 * (9 + 2674 * 0.000321), rel=0.01
    )
    write_pdf(certificate([evaluation]), pdf := tmp_path / "out.pdf")
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(pdf).pages).split())
    assert "a guard band of 1 times the expanded uncertainty" in text
    assert "Expanded, k = 2 47.4 33.8 0.099" in text
    assert verify(pdf).problems == []


@pytest.mark.parametrize(
    ("mean_n", "seating_mm", "verdicts"),
    [
        (2810 / 0.72, 9, ["pass", "pass", "inconclusive"]),
        (2790 / 0.72, 9, ["pass", "inconclusive", "inconclusive"]),
        (2760 / 0.72, 9, ["fail", "fail", "fail"]),
        (4700, 14.75, ["pass", "pass", "inconclusive"]),
    ],
)
@pytest.mark.long
def test_a_result_within_the_guard_band_is_inconclusive(tmp_path, mean_n, seating_mm, verdicts):
    folder = pulls(tmp_path, mean_n, seating_mm)
    assert [evaluate([folder], method=banded(times)).assessment.verdict for times in (0, 1, 2)] == verdicts


def test_without_calibration_there_is_no_uncertainty_and_no_pass_with_a_guard_band():
    result = evaluation_json(evaluate([SAMPLES / "crapal-3.15.csv"], method=banded(1)))
    assert (result["static"]["R_d_uncertainty_N"], result["verdict"]) == (None, "inconclusive")
