import numpy as np
import pytest

from app.importing.mapping import Mapping
from app.methods.crop_wire.judging import evaluate
from app.records.run import Run
from app.records.series import Series
from tests.command import SAMPLES
from tests.exports import FORCE_N, TRAVEL_MM, lines, readings, saved, workbook

HEAD = "Time (s),Force (N),Stroke (mm)\n"


@pytest.fixture
def empty_series(hands, tmp_path):
    Series.create(folder := tmp_path.resolve() / "trial", {"wire": "crapal-3.15"})
    hands.window.open(folder)
    hands.settle()
    return folder


@pytest.mark.long
def test_questions_are_answered_in_the_dialog_and_kept_for_the_next_file(hands, tmp_path):
    text = "Time,<b>Load 1</b>,Load 2,Stroke (mm)\n" + lines("{t},{other},{kn},{mm}")
    hands.menu("Import a file…")
    hands.name_file(source := saved(tmp_path, text))
    hands.sees("Several columns may be the force.")
    assert not hands.button("Import")
    assert hands.dialog.table.text(0, 2) == "0.0125"
    hands.pick("Force", "Load 2")
    hands.sees("Column Load 2 names no unit.")
    hands.pick("Force: unit", "kN")
    hands.sees("60 rows; peak force 4712.5 N at 11.233 mm")
    hands.click("Save the mapping…")
    hands.type("Name", "old frame")
    hands.click("Save")
    assert Mapping.load("old frame") == Mapping(name="old frame", force_column="Load 2", force_unit="kN")

    hands.type("Specimen", "W1")
    hands.click("Import")
    hands.name_file(out := tmp_path / "w1.h5")
    hands.sees("imported from export.csv")
    with Run(out) as run:
        assert run.settings.specimen.id == "W1"
        np.testing.assert_allclose(run.samples.force_n[:], FORCE_N)
        np.testing.assert_allclose(run.samples.displacements_mm[0][:], TRAVEL_MM)

    hands.window.open(source)
    hands.pick("Saved mapping", "old frame")
    hands.sees("peak force 4712.5 N")
    hands.click("Cancel")


@pytest.mark.long
def test_a_break_is_confirmed_and_the_run_joins_the_open_series_once(hands, empty_series, tmp_path):
    source = saved(tmp_path, HEAD + lines("{t},{minus},-{mm}", rows=56))
    for refused in (False, True):
        hands.window.open(source)
        hands.sees("The force is negative")
        hands.pick("Flip the sign of", "both")
        hands.sees("The curve shows no break")
        hands.click("I confirm that it broke")
        hands.click("Import")
        hands.sees("The same run cannot count twice" if refused else "imported from export.csv")
        hands.settle()
    assert [path.name for path in empty_series.glob("*.h5")] == ["export.h5"]
    assert [each.failure_load_n for each in evaluate([empty_series]).assessment.static.specimens] == [4712.5]


@pytest.mark.long
def test_a_folder_is_imported_at_once_and_a_bad_file_is_named(hands, empty_series, tmp_path):
    (folder := tmp_path / "exports").mkdir()
    rows = {name: [[r["t"], r["n"]] for r in readings(scale)] for name, scale in (("A", 1), ("B", 0.9))}
    workbook(folder / "batch.xlsx", {name: [["Time (s)", "Load (N)"], *rows[name]] for name in rows})
    saved(folder, "Nothing here.\n", name="notes.txt")
    hands.menu("Import a folder…")
    hands.name_file(folder)
    hands.pick("Curve shown", "B")
    hands.sees("peak force 4241.2 N")
    hands.click("I confirm that it broke")
    hands.click("Import all")
    hands.click("They all broke")
    hands.sees("Imported: 2. Not imported: 1.")
    hands.click("Show the series")
    assert [member.name for member in Series.open(empty_series).members] == ["batch A", "batch B"]


@pytest.mark.long
def test_a_table_of_failure_loads_joins_the_series_as_it_is(hands, empty_series):
    hands.window.open(SAMPLES / "crapal-3.15.csv")
    hands.sees("A table of 5 failure loads")
    hands.click("Import")
    hands.until(lambda: hands.dialog is None)
    assert len(Series.open(empty_series).members) == 5


def test_a_file_that_is_no_table_says_so(hands, tmp_path):
    hands.window.open(saved(tmp_path, "%PDF-1.7\n", name="report.pdf"))
    hands.sees("is neither text nor a workbook")
    assert not hands.button("Import")


@pytest.mark.long
def test_a_series_without_a_wire_takes_a_pulse_as_a_drop(hands, tmp_path):
    Series.create(folder := tmp_path.resolve() / "drops")
    hands.window.open(folder)
    hands.settle()
    hands.window.open(saved(tmp_path, "Time (ms),Force (N)\n" + lines("{t},{minus}")))
    hands.sees("peak force -4712.5 N")
    assert "flip" not in hands.text()
    hands.click("Import")
    hands.until(lambda: hands.dialog is None)
    hands.settle()
    assert [member.kind for member in Series.open(folder).members] == ["impact"]


@pytest.mark.long
def test_a_tensile_test_asks_for_its_area_and_says_where_its_strain_is_from(hands, tmp_path):
    hands.window.open(saved(tmp_path, "Extensometer (%),Stress (MPa)\n" + lines("{mm},{dan}")))
    hands.pick("Kind of test", "wire-test")
    hands.sees("needs the specimen's cross-section")
    hands.type("Area (mm²)", "10")
    hands.dialog.facts.area.editingFinished.emit()
    hands.sees("peak force 4712.5 N (471 N/mm²) at 11.233 %")
    assert hands.dialog.facts.strain_from.currentText() == "as found: an extensometer"
    hands.click("Import")
    hands.name_file(out := tmp_path / "bare.h5")
    hands.settle()
    with Run(out) as run:
        assert (run.settings.kind, run.settings.details["area_mm2"]) == ("wire-test", 10)
        np.testing.assert_allclose(run.samples.displacements_mm[0][:], TRAVEL_MM)
