import datetime

from app.config.calibration import Calibration
from app.config.rig import Rig
from app.config.rig_editing import copy_as
from tests.calibrations import points, write_record

MENU = "Calibration records…"


def test_a_certificate_is_typed_in_and_put_to_use(hands):
    copy_as(Rig.load("four-gt2"), "lab")
    hands.context.rig = "lab"
    hands.menu(MENU)
    hands.click("New record…")
    hands.pick("Measures", "Displacement")
    hands.pick("Use for", "2")
    for name, text in (
        ("Name", "head"),
        ("Serial number", "A12"),
        ("Certificate", "C-1"),
        ("Date", "2-3-2020"),
    ):
        hands.type(name, text)
    hands.click("Save")
    hands.sees("Due: fill this in.")
    hands.type("Due", "2021-03-02")
    hands.type("Uncertainty (N or mm)", "0,004")
    hands.field("Calibration points").setPlainText("0\t0\n10,02 10\n20")
    hands.click("Save")
    hands.sees("'20' is not two numbers.")
    hands.field("Calibration points").setPlainText("0\t0\n10,02 10\n\n20.03; 20")
    hands.click("Save")
    hands.sees("Calibration head is saved, and rig lab uses it.")
    assert hands.dialog.table.text(0, 4) == "2021-03-02: overdue"
    record = Rig.load("lab").calibrations()["displacement[2]"]
    assert [point.model_dump() for point in record.points] == points((0, 0), (10.02, 10), (20.03, 20))
    assert (record.unit, record.date, record.uncertainty) == ("mm", datetime.date(2020, 3, 2), 0.004)


def test_changing_a_record_keeps_the_rest_of_it_and_the_file_that_it_replaces(hands, home):
    (folder := home / "calibrations").mkdir()
    write_record(folder / "cell.toml", points=points((1001.125, 1000), (5004.5, 5000)))
    before, earlier = (folder / "cell.toml").read_bytes(), Calibration.load("cell")
    hands.menu(MENU)
    hands.click("Change…")
    hands.type("Certificate", "EXAMPLE-2")
    hands.click("Save")
    hands.sees("Saved cell")
    assert Calibration.load("cell") == earlier.model_copy(update={"certificate": "EXAMPLE-2"})
    assert [path.read_bytes() for path in folder.glob("replaced/*")] == [before]
