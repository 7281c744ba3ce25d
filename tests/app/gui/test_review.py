import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QImage
from PySide6.QtTest import QTest

from app.records.recovery import open_run
from app.records.run_builder import RunBuilder
from app.records.run_settings import RunSettings, Source, SpecimenSettings
from app.records.series import Series
from tests.app.gui.hands import Hands
from tests.rigs import SHORT_YEAR, WIRE, record


def opened(open_window, path):
    hands = Hands(window := open_window(path))
    hands.until(lambda: window.review.player.replay or window.workspace.series)
    hands.settle()
    return hands, window.review


def drop_on(window, path):
    files = QMimeData()
    files.setUrls([QUrl.fromLocalFile(path)])
    button, keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(300, 300), Qt.DropAction.CopyAction, files, button, keys))


def imported(path, peak_n):
    """A pull that ends at its highest force, as many machines export it."""
    source = Source(file="zwick.csv", sha256="0" * 64)
    settings = RunSettings(
        kind="static", simulated=False, specimen=SpecimenSettings(id=path.stem), source=source
    )
    share = np.linspace(0, 1, 2000)
    with RunBuilder(path, settings) as builder:
        builder.append(np.column_stack([30 * share, peak_n * share, 5 * share]))
        builder.finish("complete")
    return path


@pytest.mark.long
def test_a_pull_is_played_scrubbed_and_read_with_its_slip_construction(open_window, series, truths, tmp_path):
    hands, review = opened(open_window, series / "pull-2.h5")
    player, truth = review.player, truths["2"]
    plot = player.plots.force
    slip = hands.until(lambda: review.construction).slip
    assert slip.slip_mm == pytest.approx(truth.seating(2774) - truth.seating(100), abs=0.2)
    assert slip.end_mm - slip.start_mm - slip.elastic_mm == pytest.approx(slip.slip_mm)
    assert player.plots.force_curve.yData.max() == pytest.approx(truth.strength_n, abs=10)
    assert (plot.mark.text(), plot.key.text()) == ("SIMULATED", "- - -  Limit 2774 N")

    hands.pick("Speed", "100×")
    hands.click(player.play)
    hands.until(lambda: player.position_s == player.replay.end_s and not player.playing)
    QTest.keyClick(player.slider, Qt.Key.Key_Home)
    assert player.position_s == player.replay.start_s

    with open_run(series / "pull-2.h5") as run:
        time_s, force_n = run.time_s[:], run.samples.force_n[:]
    place = plot.view.mapFromScene(plot.box.mapViewToScene(QPointF(25, np.interp(25, time_s, force_n))))
    QTest.mouseMove(plot.view.viewport(), place)
    hands.until(plot.reading.text)
    at_s, _, read_n, unit = plot.reading.text().split()
    assert (float(at_s), unit) == (pytest.approx(25, abs=0.3), "N")
    assert float(read_n) == pytest.approx(np.interp(25, time_s, force_n), abs=15)
    QTest.mouseClick(plot.view.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert player.position_s == pytest.approx(25, abs=0.2) and hands.window.focusWidget() is plot
    assert f"{force_n[np.abs(time_s - player.position_s).argmin()]:.1f} N" in player.reading.text()

    hands.click(plot.save_button)
    hands.name_file(tmp_path / "force.png")
    assert QImage(str(tmp_path / "force.png")).size() == 2 * plot.view.size()


def test_a_spectrum_is_entered_at_a_year_a_cycle_or_an_event(open_window, series):
    hands, review = opened(open_window, series / "spectrum-1.h5")
    player = review.player
    view, length_s = player.plots.force.box, player.replay.end_s
    hands.pick("Year", "year 2")
    assert np.array(view.viewRange()[0]) / length_s == pytest.approx([1 / 3, 2 / 3], abs=0.06)
    hands.type("Cycle", str(SHORT_YEAR + 15), enter=True)  # leaf picking, at 2 Hz
    assert np.ptp(view.viewRange()[0]) == pytest.approx(1.5, abs=0.1)
    assert (player.rows[:, 1].min(), player.rows[:, 1].max()) == pytest.approx((2774, 2851), abs=10)
    assert player.plots.travel.box.viewRange()[0] == view.viewRange()[0]
    QTest.keyClick(player.plots.force, Qt.Key.Key_Minus)
    assert np.ptp(view.viewRange()[0]) == pytest.approx(3, abs=0.2)
    hands.pick("Event", "ended")
    assert player.position_s == pytest.approx(length_s, abs=0.5)
    QTest.keyClick(player.plots.force, Qt.Key.Key_Home)
    assert np.ptp(view.viewRange()[0]) == pytest.approx(length_s, abs=0.1)
    hands.type("Cycle", "5000", enter=True)
    hands.sees(f"There is no cycle 5000: this run has {3 * SHORT_YEAR}.")
    hands.click("Close")

    hands.tab("Loops")
    hands.type("Cycles", "15, 95", enter=True)
    names = [item.name() for item in review.loops.plot.item.listDataItems() if item.name()]
    assert names == ["A: cycle 15, year 1", "B: cycle 95, year 3"]
    hands.click("Start each at zero")
    assert [item.xData.min() for item in review.loops.plot.item.curves if item.name()] == [0, 0]


def test_a_clock_axis_is_read_under_the_pointer(open_window, series):
    hands, review = opened(open_window, series / "spectrum-1.h5")
    plot = review.player.plots.force
    assert plot.x_axis.labelText == "Time (min:s)"
    QTest.mouseMove(plot.view.viewport(), plot.view.mapFromScene(plot.box.mapViewToScene(QPointF(90, 2800))))
    assert hands.until(plot.reading.text)[:3] in ("1:2", "1:3")


def test_replay_follows_a_correction_of_the_wire(open_window, series):
    hands, review = opened(open_window, series / "pull-1.h5")
    Series(series).update({"wire": "soft-galvanised-3.80"}, reason="misread")
    hands.context.series_changed()
    hands.settle()
    assert {plot.key.text() for plot in review.player.plots.all[::2]} == {"- - -  Limit 3466 N"}


def test_an_exclusion_needs_a_reason_and_changes_the_verdict(open_window, series, truths):
    hands, review = opened(open_window, series)
    table = review.results.table
    assert [float(row[2]) for row in hands.rows(table)[:3]] == pytest.approx(
        [truth.strength_n for truth in truths.values()], rel=0.005
    )
    hands.sees("against ≥ 2774 N")
    hands.row(table, 1)
    hands.click("Exclude…")
    hands.click("Exclude")
    hands.sees("Give a reason.")
    hands.type("Reason", "kinked wire", enter=True)
    hands.sees("Inconclusive")
    assert hands.rows(table)[1][-1] == "excluded: kinked wire"
    assert Series.open(series).member("2").excluded_because == "kinked wire"

    hands.tab("Curves")
    assert [item.name() for item in review.curves.plot.item.listDataItems() if item.name()] == [
        "Specimen 1",
        "Specimen 3",
    ]
    hands.tab("Results")
    hands.row(table, 1)
    hands.click("Count again…")
    hands.type("Reason", "it was the next one", enter=True)
    hands.sees("Not the method's test")


@pytest.mark.long
def test_a_specimen_gets_notes_and_a_photo_which_can_be_taken_off(open_window, series, tmp_path):
    hands, review = opened(open_window, series)
    hands.window.grab().save(str(photo := tmp_path / "clamp.png"))
    hands.row(review.results.table, 0)
    hands.click("Details…")
    hands.type("Notes", "<i>rusty</i>")
    hands.click("Add…")
    hands.name_file(photo)
    hands.click("Save")
    hands.settle()
    assert hands.rows(review.results.table)[0][-1] == "<i>rusty</i>"
    assert [each.file for each in Series.open(series).member("1").photos] == ["photos/clamp.png"]
    hands.row(review.results.table, 0)
    hands.click("Details…")
    hands.click("Remove the last…")
    hands.type("Reason", "of another specimen", enter=True)
    hands.settle()
    assert not Series.open(series).member("1").photos


@pytest.mark.long
def test_a_folder_of_runs_becomes_a_series_and_takes_another_run(hands, window, tmp_path):
    (folder := tmp_path / "loose").mkdir()
    imported(folder / "A.h5", 4000)
    drop_on(window, folder)
    hands.click("New series…")
    hands.create_series()
    hands.settle()
    hands.go_to("review")
    hands.click("Add a run…")
    hands.name_file(imported(tmp_path / "B.h5", 4100))
    hands.settle()
    assert [row[0] for row in hands.rows(window.review.results.table)] == ["A", "B"]


def test_imported_runs_are_marked_and_a_break_can_be_confirmed(open_window, tmp_path):
    Series.create(folder := tmp_path / "theirs", {"wire": WIRE})
    imported(folder / "A.h5", 4000)
    hands, review = opened(open_window, folder)
    table = review.results.table
    assert hands.rows(table)[0][2] == "≥ 4000"
    assert "imported from zwick.csv" in hands.rows(table)[0][-1]
    hands.row(table, 0)
    hands.click("Confirm the break…")
    hands.type("Reason", "seen to break", enter=True)
    hands.until(lambda: hands.rows(table)[0][2] == "4000")
    hands.row(review.runs, 0)
    hands.sees("imported from zwick.csv")
    assert {plot.mark.text() for plot in review.player.plots.all} == {"IMPORTED"}


@pytest.mark.long
def test_a_dropped_run_opens_and_joins_the_recent_list(hands, window, tmp_path):
    blow = record(tmp_path / "blow.h5", "drop-roof", "virtual-drop").path
    with open_run(blow) as run:
        peak_n = run.samples.force_n[:].max()
    drop_on(window, blow)
    hands.sees(f"peak {peak_n:.1f} N")
    hands.settle()
    plots = window.review.player.plots
    assert plots.force_curve.yData.max() == peak_n
    assert not (plots.loop.isVisible() or plots.travel.isVisible())

    drop_on(window, imported(tmp_path / "other.h5", 100))
    hands.sees("Specimen other")
    hands.settle()
    hands.row(window.review.recent, 1)
    hands.sees("Specimen blow")


@pytest.mark.long
def test_a_series_of_drops_has_its_own_report_export_and_start(open_window, tmp_path, no_preview):
    Series.create(folder := tmp_path / "drops")
    record(folder / "impact-1.h5", "drop-roof", "virtual-drop", wire=None)
    hands, review = opened(open_window, folder)
    assert review.results.report.isVisible()
    assert hands.rows(review.results.table) == [["impact-1", "impact", ""]]
    hands.go_to("test")
    hands.click("Start  (F5)")
    assert hands.until(lambda: hands.dialog).windowTitle() == "Drop test"
    hands.click("Close")
    hands.click(hands.window.header.steps["certificate"])
    hands.click("CSV…")
    hands.name_file(tmp_path / "drops.csv")
    hands.sees("The export is saved")
    assert "impact-1" in (tmp_path / "drops.csv").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize("kept", [0, 5, 3000])
def test_a_damaged_run_gives_a_message(hands, window, series, tmp_path, kept):
    (torn := tmp_path / "torn.h5").write_bytes((series / "pull-1.h5").read_bytes()[:kept])
    hands.key(Qt.Key.Key_O, Qt.KeyboardModifier.ControlModifier)
    hands.name_file(torn)
    hands.sees(f"{torn.resolve()}: ")
    hands.click("Close")
    assert window.review.player.replay is None
