import datetime

import pytest
from pypdf import PdfReader

from app.config.calibration import Calibration
from app.methods.force_verification.plan import Plan
from app.methods.force_verification.readings import read_readings
from tests.app.gui.hands import Hands
from tests.command import SAMPLES

MENU = "Force verification (ISO 7500-1)…"


def take(hands, indicated, reference=None):
    hands.type("Indicated (N)", str(indicated))
    if reference is not None:
        hands.type("Reference (N)", str(reference))
    hands.click("Take reading")


@pytest.mark.long
def test_guided_from_the_first_reading_to_the_printed_record_and_the_calibration(hands, tmp_path):
    hands.menu(MENU)
    hands.click("Also on the way down")
    for name, text in (
        ("Serial number", "12345"),
        ("Reference instrument", "Example"),
        ("Temperature (°C)", "20"),
        ("Date", "2-3-2020"),
        ("Its uncertainty (%)", "0,1"),
        ("Machine", "<b>Frame</b> 1"),
    ):
        hands.type(name, text)
    hands.sees("Load to 5000 N three times first")
    take(hands, 1000, 100.6)
    hands.sees("That is too far from 1000 N")
    for series in (1, 2, 3):
        for force_n in range(1000, 6000, 1000):
            hands.sees(f"Series {series} of 3: raise the force to {force_n} N.")
            take(hands, force_n + force_n // 1000 * 6, force_n)
        for force_n in (4000, 3000, 2000, 1000) if series == 3 else ():
            hands.sees(f"Falling: lower the force to {force_n} N.")
            take(hands, force_n + force_n // 1000 * 7, force_n)
        take(hands, 50 if series == 3 else 1)
    hands.sees("No class is earned")
    hands.click("Undo last")
    take(hands, "-1,5")
    hands.sees("Class 1 is met from 1006 to 5030 N.")
    assert [hands.dialog.errors.text(0, column) for column in (4, 5, 6, 9)] == [
        "0.600",
        "0.000",
        "0.099",
        "1",
    ]

    dialog = hands.dialog
    hands.click("Close")
    hands.sees("Discard the readings?")
    hands.click("Cancel")
    hands.click("Save the record…")
    hands.name_file(tmp_path / "record.pdf")
    hands.settle()
    assert "<b>Frame</b> 1" in PdfReader(tmp_path / "record.pdf").pages[0].extract_text()
    assert read_readings(tmp_path / "record.csv") == dialog.readings

    hands.click("Use as calibration…")
    hands.click("Save")
    hands.sees('calibration = "virtual-load-cell"')
    assert Calibration.load("virtual-load-cell").due == datetime.date(2021, 3, 2)
    assert Calibration.load("virtual-load-cell").points[-1].model_dump() == {
        "indicated": 5030,
        "reference": 5000,
    }
    hands.click("Close")
    assert hands.dialog is None


@pytest.mark.long
def test_readings_outlast_the_window_until_they_are_discarded(hands, open_window):
    hands.menu(MENU)
    hands.type("Highest force (N)", "2500")
    take(hands, 501, 500)
    take(hands, 1002, 1000)
    kept = hands.context.memory.get("force verification", {})
    hands.window.close_anyway()
    hands = Hands(open_window())
    hands.menu(MENU)
    hands.sees("Series 1 of 3: raise the force to 1500 N.")
    assert hands.dialog.taken.text(1, 1) == "1002.0 / 1000.0"
    hands.click("Close")
    hands.click("Discard")
    hands.menu(MENU)
    hands.sees("Load to 5000 N three times first")
    for damage in ({"count": 0}, {"top_n": "much"}, {"top_n": 0}, {"taken": kept["taken"] * 2}):
        assert Plan.restored(kept | damage) is None


def test_a_table_is_judged_against_the_class_that_is_chosen(hands):
    hands.menu(MENU)
    hands.click("Open a table…")
    hands.name_file(SAMPLES / "force-verification.csv")
    hands.sees("The reference instrument is not stated.")
    hands.type("Reference instrument", "Example")
    hands.type("Temperature (°C)", "20")
    hands.sees("Class 1 is met from 1003 to 9990 N.")
    hands.type("Resolution (N)", "7,5")
    hands.sees("At 1003 N, a is 0.748 %. Class 1 allows 0.5 %.")
    assert not hands.button("Use as calibration…")


@pytest.mark.long
def test_the_indicated_force_is_read_from_the_rig_and_marked_simulated(hands):
    hands.menu(MENU)
    hands.type("Highest force (N)", "5000")
    hands.click("Connect the rig")
    hands.sees("Rig virtual is read live")
    assert hands.field("Serial number").text().startswith("9999")
    for force_n in range(1000, 6000, 1000):
        take(hands, force_n, force_n)
    hands.until(lambda: hands.field("Indicated (N)").placeholderText())
    hands.click("Take reading")  # the zero, with nothing typed
    hands.sees("Series 2 of 3")
    plan = hands.dialog._plan
    assert plan.simulated
    assert 90 < abs(plan.taken[-1].indicated_n) < 110  # the offset of a typical rig, as nobody zeroed it
