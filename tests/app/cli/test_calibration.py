import datetime
from dataclasses import replace

import numpy as np
import pytest

from app.config.rig import Rig
from app.errors import BadInput
from app.language import Translator
from app.methods.force_verification.readings import (
    Conditions,
    calibration_from,
    install,
    read_readings,
    table_text,
)
from tests.calibrations import calibrated_rig, points
from tests.command import SAMPLES, trekbank, trekbank_json

EXAMPLE = SAMPLES / "force-verification.csv"
KNOWN = {"resolution_n": 0.1, "serial_number": "12345", "reference_uncertainty_percent": 0.1}
KNOWN |= {"reference": "Example", "temperature_c": 20}
STATED = ("--reference", "Example", "--temperature", 20)


def table(folder, *rows, head="reference_N,indicated_1_N,indicated_2_N,indicated_3_N"):
    (path := folder / "readings.csv").write_text("\n".join([head, *rows]), encoding="utf-8")
    return path


def reading_high(folder, share):
    return table(
        folder,
        "0,0,0,0",
        *(f"{force}{f',{force * (1 + share):.2f}' * 3}" for force in range(1000, 6000, 1000)),
    )


@pytest.mark.long
def test_the_worked_example_and_its_printed_record(tmp_path):
    pdf = tmp_path / "record.pdf"
    result = trekbank_json(
        "calibration", "verify", EXAMPLE, "--resolution", 0.1, *STATED, "--out", pdf, "--lang", "nl"
    )
    assert [step["q_percent"] for step in result["steps"]] == pytest.approx(
        [0.30 - 0.04 * kn for kn in (1, 2, 4, 6, 8, 10)]
    )
    assert [step["b_percent"] for step in result["steps"]] == pytest.approx([0.1] * 6)
    assert (result["class"], result["verdict"]) == (0.5, "pass")
    assert result["f0_percent"] == pytest.approx(100 * 1.5 / 9990)
    assert trekbank_json("verify", pdf, "--data", SAMPLES)["ok"]


@pytest.mark.long
def test_a_verification_that_fails_exits_with_1_and_saves_no_record(tmp_path, home):
    arguments = (
        *STATED,
        "--resolution",
        1,
        "--serial",
        1,
        "--reference-uncertainty",
        0.1,
        "--save-for",
        "virtual",
    )
    done = trekbank("calibration", "verify", reading_high(tmp_path, 0.015), *arguments, expect=1)
    assert "FAIL: Class 2" in done.stdout
    assert not (home / "calibrations").exists()
    trekbank("calibration", "verify", reading_high(tmp_path, 0.004), *arguments, "--date", "2020-03-01")
    (saved,) = trekbank_json("calibration", "list")["calibrations"]
    assert (saved["name"], saved["due"], saved["overdue"]) == ("virtual-load-cell", "2021-03-01", True)


def test_a_new_record_builds_on_the_one_that_the_readings_went_through(tmp_path):
    rig = Rig.load(calibrated_rig(tmp_path, points=points((5000, 5100))))
    before = (tmp_path / "cell.toml").read_bytes()
    readings, conditions = read_readings(reading_high(tmp_path, 0.004)), Conditions(**KNOWN)
    install(calibration_from(readings, conditions, rig, Translator()), rig)
    record = rig.calibrations()["load_cell"]
    assert record.corrected(np.array([3000 * 1.004 / 1.02])) == pytest.approx([3000])
    assert (record.date, record.accuracy_class, record.uncertainty_percent) == (
        datetime.date.today(),
        0.5,
        0.11,
    )
    assert [path.read_bytes() for path in tmp_path.glob("replaced/*")] == [before]
    with pytest.raises(BadInput, match="is made from these readings"):
        calibration_from(readings, conditions, rig, Translator())


def test_simulated_readings_do_not_calibrate_a_real_rig(tmp_path):
    readings = replace(read_readings(reading_high(tmp_path, 0.004)), simulated=True)
    with pytest.raises(BadInput, match="Simulated readings"):
        calibration_from(readings, Conditions(**KNOWN), Rig.load("modbus-frame"), Translator())


def test_a_dutch_table_in_kilonewtons_with_zero_and_falling_readings(tmp_path):
    head = "Referentie (kN);Aanwijzing 1 (kN);Aanwijzing 2 (kN);Aanwijzing 3 (kN);Aanwijzing dalend (kN)"
    readings = read_readings(
        table(tmp_path, "1;1,001;1,002;1,003;1,01", "2;2;2;2;", "0;0,001;0;-0,002;", head=head)
    )
    first, second = readings.steps
    assert [own.indicated_n for own in (*first.rising, first.falling)] == [1001, 1002, 1003, 1010]
    assert (second.falling, readings.residuals_n) == (None, (1, 0, -2))
    (tmp_path / "again.csv").write_text(table_text(readings))
    assert read_readings(tmp_path / "again.csv") == readings


@pytest.mark.parametrize(
    ("rows", "head", "message"),
    [
        (["1000,1001,1002"], "reference_N,indicated_1_N,indicated_2_N", "series 3 is missing"),
        (["1000,1001,,1003"], None, "line 2: lacks a reading"),
        ([",1001,1002,1003"], None, "line 2: series 1 needs both"),
        (["1000,1001,100.2,1003"], None, "line 2: its forces run from 100.2 to 1003 N"),
        (["-1000,-1001,-1002,-1003"], None, "above zero"),
        (["1000,1001,1002,1003"] * 2, None, "line 3: the step of 1002 N is there twice"),
        (["0,0,1,0"], None, "has no force steps"),
    ],
)
def test_a_table_that_cannot_be_right_is_refused(tmp_path, rows, head, message):
    with pytest.raises(BadInput, match=f"readings.csv: .*{message}"):
        read_readings(table(tmp_path, *rows, **{"head": head} if head else {}))
