"""The Test screen, against runners in processes of their own."""

import os
import signal
from pathlib import Path

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest

from app.acquisition.channel import runners
from app.config.programme import Programme
from app.gui.memory import Memory
from app.records.recovery import open_run
from app.records.series import Series
from tests.app.gui.hands import Hands
from tests.rigs import SHORT_YEAR, short_spectrum

LEFT = Qt.MouseButton.LeftButton


def later(action, *arguments):
    QTimer.singleShot(0, lambda: action(*arguments))


@pytest.fixture
def cycling(own_rig, open_window, home):
    """A window in which a spectrum has got to its cycles. It ends with a long wait, so it outlasts any test."""
    own_rig()
    (home / "programmes").mkdir()
    with short_spectrum(home / "programmes", years=2).open("a", encoding="utf-8") as file:
        file.write('\n[[steps]]\ntype = "hold"\nseconds = 1500\n')
    Memory().set("programme", "short")
    hands = Hands(open_window())
    hands.new_series()
    hands.go_to("test")
    hands.start()
    hands.until(lambda: hands.context.machine.progress.cycles_verified > 2)
    return hands


def resume_to_the_end(hands):
    hands.pick("Simulation speed", "fastest")
    hands.click("Resume…")
    hands.confirm("Resume")
    hands.sees(f"Specimen S1: {2 * SHORT_YEAR} cycles verified")


@pytest.mark.long
def test_the_frame_moves_by_hand_only_when_unlocked_and_held(own_rig, open_window):
    own_rig()
    hands = Hands(window := open_window())
    machine, manual = window.context.machine, window.test.manual
    hands.click("Connect")
    hands.until(lambda: all(row[2] == "✓ ready" for row in hands.rows(window.setup.rig.table)))
    assert window.header.simulated.isVisible()
    hands.go_to("test")
    assert not (manual.pull.isEnabled() or manual.back.isEnabled())
    hands.click("Zero")
    hands.until(lambda: abs(machine.progress.displacements_mm[0]) < 0.05)

    hands.click("Unlock…")
    hands.key(Qt.Key.Key_Space)
    hands.key(Qt.Key.Key_Tab)
    hands.key(Qt.Key.Key_Return)  # on Cancel
    assert hands.dialog is None
    assert not manual.pull.isEnabled()
    hands.click("Unlock…")
    hands.confirm("Unlock")
    QTest.mousePress(manual.pull, LEFT)
    hands.until(lambda: machine.progress.travel_mm > 0.3)
    hands.sees("Moving")
    QTest.mouseRelease(manual.pull, LEFT)
    hands.until(lambda: not machine.progress.moving)
    assert machine.progress.travel_mm > 0.3
    hands.click("Return to start")
    hands.until(lambda: machine.progress.travel_mm < 0.01)

    QTest.mousePress(manual.pull, LEFT)
    hands.until(lambda: machine.progress.moving)
    hands.key(Qt.Key.Key_F12)
    hands.until(lambda: not machine.progress.moving)
    assert not manual.pull.isEnabled()


@pytest.mark.long
def test_pause_and_a_stop_from_behind_a_dialog(cycling, open_window):
    hands, window = cycling, cycling.window
    hands.key(Qt.Key.Key_F6)
    hands.sees("The frame holds its force")
    hands.until(lambda: window.test.course.year.text().endswith(" of 2"))
    hands.until(lambda: len(window.test.peaks.item.listDataItems()[1].xData))
    hands.menu("Dark")
    hands.click("Resume")
    hands.confirm("Resume")
    hands.phase("running")

    hands.menu("Open a run…")
    stop = window.header.stop
    assert hands.dialog is not None
    assert window.childAt(stop.mapTo(window, stop.rect().center())) is stop
    hands.click(stop)
    hands.ended()
    hands.key(Qt.Key.Key_Escape)
    hands.sees("The test was stopped")
    resume_to_the_end(hands)

    window.close()
    hands = Hands(window := open_window())  # as next morning, after the PC has restarted
    hands.sees(f"Specimen S1: {2 * SHORT_YEAR} cycles verified")
    hands.sees(f"with {2 * SHORT_YEAR} of {2 * SHORT_YEAR} cycles.")
    assert len(window.test.peaks.item.listDataItems()[1].xData) > 0
    hands.click("See the results")
    assert window.screen_name == "review"


@pytest.mark.long
def test_a_stop_leaves_the_force_live_and_unloading_one_question_away(own_rig, open_window, home):
    own_rig()
    steps = [{"type": "preload", "force_N": 100}, {"type": "ramp", "force_N": 2000, "rate_N_per_s": 400}]
    Programme.model_validate({"name": "held", "steps": [*steps, {"type": "hold", "seconds": 36_000}]}).save()
    Memory().set("programme", "held")
    hands = Hands(window := open_window())
    machine = window.context.machine
    hands.new_series()
    hands.go_to("test")
    hands.start()
    hands.until(lambda: machine.progress.step == "hold")
    folder = window.context.series
    hands.menu("New series…")
    hands.create_series()  # the operator prepares the next order meanwhile
    hands.click(window.header.steps["setup"])
    hands.click(window.setup.details)
    other, dialog = window.context.series, hands.dialog

    window.context.error("The disk is away.")
    assert hands.dialog is dialog and "The disk is away." in hands.text()
    hands.key(Qt.Key.Key_F12)
    hands.ended()
    assert (window.context.series, hands.dialog, window.screen_name) == (other, dialog, "setup")
    hands.key(Qt.Key.Key_Escape)
    hands.sees("The specimen is under load.")
    force = window.test.readouts[0]
    assert hands.until(lambda: force.text != "–" and float(force.text)) == pytest.approx(2000, abs=100)
    hands.key(Qt.Key.Key_F7)
    assert not machine.progress.moving
    hands.click("Unload")
    hands.until(lambda: machine.live.force_n < 50 and not machine.live.moving)
    assert not hands.button("Unload…  (F7)") and window.context.series == other
    hands.click("Next specimen")
    hands.settle()
    assert window.context.series == folder


@pytest.mark.long
def test_a_test_outlives_the_window_and_is_resumed_after_its_runner_died(cycling, open_window):
    hands = cycling
    hands.click("Pause")
    hands.phase("paused")
    hands.window.close()
    hands.click("Close the window")
    assert not hands.window.isVisible()

    hands = Hands(window := open_window())
    hands.sees("The frame holds its force")
    assert window.screen_name == "test"
    [(watcher, progress)] = runners()
    with watcher:
        os.kill(watcher.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    hands.sees("Contact with the test was lost")
    hands.settle()
    window.close()

    hands = Hands(open_window())
    hands.sees("The test of specimen S1 was interrupted")
    resume_to_the_end(hands)
    with open_run(Path(progress.run_file)) as run:
        assert run.status == "complete"


@pytest.mark.long
def test_after_a_power_cut_the_window_offers_to_resume(cycling, open_window):
    cycling.click("Pause")
    cycling.phase("paused")
    cycling.window.close_anyway()
    [(watcher, _)] = runners()
    with watcher:
        os.kill(watcher.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    cycling.until(lambda: not [watcher.close() for watcher, _ in runners()])
    hands = Hands(open_window())
    hands.sees("The test of specimen S1 was interrupted")
    assert hands.button("Resume…")


@pytest.mark.long
def test_a_frame_without_a_watchdog_waits_until_the_operator_has_seen_that(own_rig, open_window):
    own_rig("mark10")
    hands = Hands(window := open_window())
    hands.new_series()
    hands.go_to("test")
    hands.start()
    hands.sees("This frame has no watchdog")
    hands.key(Qt.Key.Key_Escape)
    hands.sees("The test did not start")
    assert not list(window.context.series.glob("*.h5*"))

    hands.start()
    hands.click("Start anyway…")
    hands.confirm("Start")
    hands.phase("running")
    hands.key(Qt.Key.Key_Escape)
    hands.click("Next specimen")
    hands.settle()
    hands.phase("ready")
    hands.click("Start  (F5)")  # connected, so this one question holds the warning
    hands.sees("This frame has no watchdog")
    hands.confirm("Start")
    hands.until(lambda: window.context.machine.progress.specimen == "2")
    hands.phase("running")


@pytest.mark.long
def test_four_transducers_show_live_and_in_replay(own_rig, open_window):
    own_rig("four-gt2")
    hands = Hands(window := open_window())
    hands.new_series()
    hands.go_to("test")
    hands.pick("Simulation speed", "fastest")
    hands.start()
    hands.sees("Specimen 1 broke at")
    assert [readout.caption for readout in window.test.readouts[1:-1]] == [
        f"Transducer {n}" for n in (1, 2, 3, 4)
    ]
    hands.go_to("review")
    hands.row(window.review.runs, 0)
    slip = hands.until(lambda: window.review.construction).slip
    for plots in (window.test.plots, window.review.player.plots):
        assert len({round(curve.xData.max(), 2) for curve in plots.loop_curves}) == 4
    assert window.review.player.reading.text().count("mm") == 4
    hands.sees(f"Slip {slip.slip_mm:.2f} mm =")


@pytest.mark.long
def test_one_key_after_a_break_records_it_and_readies_the_next_specimen(own_rig, open_window):
    own_rig(virtual={"strength_N": 4500})
    Programme.model_validate({"name": "brisk", "steps": [{"type": "pull", "speed_mm_per_min": 480}]}).save()
    Memory().set("programme", "brisk")
    hands = Hands(window := open_window())
    hands.new_series()
    hands.go_to("test")
    hands.type("Label", "A 17", enter=True)
    hands.start()
    hands.sees("Specimen A 17 broke at")
    assert float(hands.rows(window.test.so_far.table)[0][1]) == pytest.approx(4500, rel=0.01)
    hands.key(Qt.Key.Key_F8)
    hands.settle()
    assert Series.open(window.context.series).member("A 17").details.failure_mode == "clamp"
    assert window.focusWidget() is hands.field("Label") and hands.until(lambda: window.test.plots.behind)


@pytest.mark.long
def test_a_limit_says_what_happened_and_what_to_do(own_rig, open_window):
    own_rig(limits={"force_N": {"value": 3000, "action": "stop"}})
    hands = Hands(window := open_window())
    hands.new_series()
    hands.go_to("test")
    hands.pick("Simulation speed", "fastest")
    window.context.machine.began.connect(
        lambda: window.context.machine.testing and later(window.go_to, "setup")
    )
    hands.click("Start  (F5)")
    hands.confirm("Start")
    hands.sees("The force limit was reached")
    assert window.screen_name == "test"
    assert "Take the load off" in hands.text()
    hands.sees("Needs a decision")


@pytest.mark.long
def test_a_wire_test_runs_like_any_pull_and_ends_in_its_own_report(own_rig, open_window):
    own_rig()
    hands = Hands(window := open_window())
    hands.pick(window.setup.programme, "bare wire")
    hands.new_series()
    hands.go_to("test")
    hands.pick("Simulation speed", "fastest")
    hands.key(Qt.Key.Key_F5)
    hands.sees("Gauge length (mm): Enter a number.")
    hands.click("Close")
    hands.type("Gauge length (mm)", "50")
    hands.start()
    hands.ended()
    assert window.test.plots.force.key.text() == "" and not window.test.outcome.mode.isVisible()
    hands.sees("Next: specimen W2")
    hands.click("See the results")
    hands.settle()
    assert window.review.results.report.isVisible()
