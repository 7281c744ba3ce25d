import pytest
from PySide6.QtWidgets import QTableWidget

from app.config.programme import Programme
from app.methods import verify
from app.records.recovery import open_run
from app.records.series import Series


def cells(dialog):
    table = next(table for table in dialog.findChildren(QTableWidget) if table.isVisible())
    return [
        [table.text(row, column) for column in range(table.columnCount())] for row in range(table.rowCount())
    ]


def test_the_wire_force_follows_the_form_and_becomes_a_pdf(hands, tmp_path):
    hands.menu("Force in a crop wire…")
    hands.sees("2747 N")
    hands.type("Span (m)", "5,0")
    assert "2747 N" not in hands.text()
    hands.click("Calculate")
    hands.sees("3422 N")
    assert [row[-1] for row in cells(hands.dialog)] == ["too weak", "too weak", "suffices"]
    hands.click("Save as PDF…")
    hands.name_file(tmp_path / "force.pdf")
    hands.settle()
    checked = verify(tmp_path / "force.pdf")
    assert checked.ok and round(checked.record.results["design_force_N"]) == 3422
    hands.type("Sag (m)", "0.05", enter=True)
    hands.sees("is too small")


@pytest.mark.long
def test_a_built_spectrum_is_saved_as_a_programme(hands):
    hands.menu("Load spectrum…")
    hands.sees("34,710")
    hands.type("Base force (N)", "3000")
    hands.type("Design life (years)", "10")
    hands.type("Programme name", "mine")
    hands.click("Save as a programme")
    saved = Programme.load("mine")
    assert (saved.derived, saved.base_force_n, saved.cycle_count()) == (True, 3000, 20 * 1157)


@pytest.mark.long
def test_the_model_and_the_joint_show_their_results(hands):
    hands.menu("Two-mass impact model…")
    for name, typed in {
        "Impactor mass (kg)": "30",
        "Impactor stiffness (N/m)": "",
        "Speed (m/s)": "2,6",
    }.items():
        hands.type(name, typed)
    hands.type("Target mass (kg)", "20")
    hands.type("Target stiffness (N/m)", "30000", enter=True)
    hands.until(lambda: hands.dialog.report)
    assert hands.dialog.report.results["internal_force_N"] == pytest.approx(2454, rel=0.007)
    hands.wait(0.1)
    screen = hands.dialog.view.grab().toImage()
    colours = (screen.pixelColor(x, y) for x in range(0, screen.width(), 2) for y in range(screen.height()))
    assert sum(own.red() > 190 and own.blue() < 90 for own in colours) > 50  # the contact force's curve
    hands.click("Close")
    hands.menu("Nail-plate perimeter check…")
    hands.sees("No nailed area tears out.")
    assert [row[:2] for row in cells(hands.dialog)][3] == ["left diagonal + post", "195"]


@pytest.mark.long
def test_a_drop_runs_in_the_runner_and_its_outcome_enters_the_series(hands):
    hands.menu("Drop test…")
    hands.sees("Make a series first")
    hands.click("New series…")
    hands.click("Create")
    folder = hands.until(lambda: hands.context.series)
    hands.click("Arm…")
    hands.sees("whether the series is a roof or a wall")
    hands.pick("Preset", "110 kg from 0.65 m, 701 J")
    hands.pick("Material", "steel")
    hands.sees("at least 110 kg, and by method (b) a proof height above:\n  0.91 m for 3 specimens")
    hands.type("Height (m)", "0,95")
    hands.click("Arm…")
    hands.confirm("Start")
    hands.sees("How did specimen 1 do?")
    hands.pick("Survived the blow", "yes")
    hands.pick("Carried the static load", "yes")
    hands.click("Save")
    hands.sees("At least 3 are needed")
    row = cells(hands.dialog)[0]
    assert row[:3] + row[-2:] == ["1", "110", "0.95", "survived", "carried"]
    assert hands.field("Specimen").text() == "2"
    with open_run(folder / "impact-1.h5") as run:
        assert run.settings.details == {
            "impactor": "glass-bead bag",
            "mass_kg": 110,
            "height_m": 0.95,
            "element": "roof",
        }

    hands.click("Enter the outcome…")
    hands.pick("Carried the static load", "no")
    hands.click("Save")
    hands.sees("Give a reason")
    hands.type("Reason for the correction", "gave way after four minutes")
    hands.click("Save")
    hands.settle()  # the words below stand there from before the correction
    hands.sees("At least 3 are needed")
    series = Series.open(folder)
    assert series.member("1").details.observations == {"survived_blow": True, "carried_static_load": False}
    assert series.details.observations == {"element": "roof", "material": "steel"}

    hands.click("Close")
    hands.context.open(folder / "impact-1.h5")
    player = hands.window.review.player
    hands.until(lambda: player.replay)
    assert player.peak_n == pytest.approx(1000 * float(row[3]), rel=0.002)
    hands.click(player.play)
    hands.until(lambda: player.position_s > 0.14)  # past the pulse
