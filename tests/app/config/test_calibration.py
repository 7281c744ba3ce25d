import datetime

import numpy as np
import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from app.config.calibration import Calibration
from app.errors import BadInput
from tests.calibrations import RECORD, points

CELL = Calibration.model_validate(RECORD | {"name": "cell", "points": points((1000, 1010), (2000, 2000))})


def test_readings_follow_the_points_from_zero_and_go_on_beyond_them():
    readings = np.array([-100, 0, 500, 1000, 1500, 3000, np.nan])
    np.testing.assert_allclose(CELL.corrected(readings), [-100, 0, 505, 1010, 1505, 3000, np.nan])


@given(st.floats(-1e4, 1e4))
def test_a_correction_can_be_undone(reading):
    assert CELL.uncorrected(CELL.corrected(np.array([reading]))) == pytest.approx([reading], abs=1e-9)


@pytest.mark.parametrize(
    ("serial", "day", "count"),
    [
        ("0012345", CELL.due, 0),
        ("", CELL.date, 0),
        ("12345", CELL.due + datetime.timedelta(1), 1),
        ("12346", CELL.date - datetime.timedelta(1), 2),
    ],
)
def test_it_holds_for_one_instrument_from_its_date_through_its_due_date(serial, day, count):
    assert len(CELL.concerns("load_cell", serial, day)) == count


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"due": "01/02/2031"}, "due: write a date as year-month-day"),
        ({"due": 20310201}, "due: write a date as year-month-day"),
        ({"due": "2019-01-01"}, "is not after the date"),
        ({"uncertainty_percent": None}, "uncertainty_percent: is missing"),
        ({"points": points((1000, 1.002))}, "Correct the points"),
        ({"points": points((1000, 1001), (1000, 1002))}, "Correct the points"),
        ({"unit": "mm", "points": points((10, 10.01))}, "at least two"),
        ({"format_version": 2}, "Update Trekbank"),
    ],
)
def test_a_record_that_cannot_be_right_is_refused(tmp_path, changes, message):
    table = {key: value for key, value in (RECORD | changes).items() if value is not None}
    (path := tmp_path / "cell.toml").write_text(tomlkit.dumps(table))
    with pytest.raises(BadInput, match=f"cell.toml: .*{message}"):
        Calibration.load(path)
