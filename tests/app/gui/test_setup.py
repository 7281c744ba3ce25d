import json

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from app.config.programme import Programme
from app.records.series import Series
from tests.app.gui.hands import Hands


def type_in_cell(hands, table, number, index, text):
    hands.row(table, number, index)
    QTest.keyClick(table, Qt.Key.Key_F2)
    hands.type(table.focusWidget(), text, enter=True)
    hands.wait(0.02)


def test_a_series_form_takes_both_decimal_marks_and_hands_no_order_on(open_window):
    hands = Hands(window := open_window())
    hands.click("New series…")
    hands.type("Client", "Growers")
    for name, text in {"Order reference": "PO 7", "Batch": "B1", "Operator": "Ann"}.items():
        hands.type(name, text)
    hands.pick("Wire", "3.80")
    hands.type("Temperature (°C)", "20,5")
    hands.type("Humidity (%)", "150", enter=True)
    hands.sees("Humidity (%): It must be at most 100.")
    hands.type("Humidity (%)", "55.5")
    hands.type("Name", "a/b", enter=True)
    hands.sees("The name becomes a folder")
    hands.type("Name", "first", enter=True)
    hands.settle()
    details = Series.open(window.context.series).details
    assert (details.temperature_c, details.humidity_percent, details.wire.diameter_mm) == (20.5, 55.5, 3.8)
    window.close()

    hands = Hands(window := open_window())
    hands.settle()
    assert window.context.series.name == "first"
    hands.click("New series…")
    blank = ("Client", "Order reference", "Batch", "Temperature (°C)", "Humidity (%)")
    assert [hands.field(name).text() for name in (*blank, "Operator")] == [""] * len(blank) + ["Ann"]
    hands.click("Same order as the open series")
    assert [hands.field(name).text() for name in blank] == ["Growers", "PO 7", "", "", ""]
    hands.type("Name", "first", enter=True)
    hands.sees("Choose the wire")
    hands.pick("Wire", "3.40")
    hands.type("Name", "first", enter=True)
    hands.sees("first already exists.")
    hands.type("Name", "second", enter=True)
    hands.settle()
    hands.row(window.setup.earlier, 0)
    hands.settle()
    assert (window.context.series.name, window.screen_name) == ("first", "setup")


def test_a_correction_needs_a_reason(hands, window):
    hands.new_series(Client="Growers")
    hands.click(window.setup.details)
    hands.type("Client", "Builders", enter=True)
    hands.type("Reason for the correction", "wrong order", enter=True)
    hands.settle()
    series = Series.open(window.context.series)
    assert (series.details.client, series.trail[-1].reason) == ("Builders", "wrong order")


def test_every_shipped_programme_is_shown(hands, window):
    hands.until(lambda: window.setup.waveform)
    for name, programme in window.workspace.choices.programmes.items():
        window.setup.programme.choose(name)
        assert window.setup.steps.rowCount() >= len(programme.steps)
        assert window.setup.programme.currentText() != name  # it has a title in words


@pytest.mark.long
def test_a_programme_is_edited_and_saved_under_a_new_name(hands, window):
    hands.pick(window.setup.programme, "Thirty-year")
    hands.sees("34,710 cycles")
    hands.click("Edit a copy…")
    table = hands.dialog.steps
    type_in_cell(hands, table, 2, 5, "2")
    assert hands.dialog.facts.text().startswith("2,314 cycles")
    type_in_cell(hands, table, 4, 4, "fast")
    hands.click("Save")
    hands.sees("Row 5, Hz: 'fast' is not a number.")
    type_in_cell(hands, table, 4, 4, "-1")
    hands.sees("Step 3.2, Frequency (Hz): It must be more than 0.")
    type_in_cell(hands, table, 4, 4, "0,5")
    hands.row(table, 5)
    hands.click("Remove")
    hands.type("Name", "spectrum", enter=False)
    hands.click("Save")
    assert hands.dialog.problem.isVisible()
    hands.type("Name", "two years")
    hands.click("Save")
    saved = Programme.load("two years")
    assert saved.cycle_count() == 2 * (1157 - 630)
    assert saved.blocks()[1].frequency_hz == 0.5
    assert window.setup.programme.currentText() == "two years"
    assert Programme.load("spectrum").cycle_count() == 34_710


@pytest.mark.parametrize(
    "memory", ["{", "[]", json.dumps({"format_version": 1, "rig": 3, "recent": [1], "speed": "x"})]
)
def test_damaged_settings_do_not_keep_the_window_shut(open_window, home, memory):
    (home / "window.json").write_text(memory)
    (home / "rigs").mkdir()
    (home / "rigs" / "torn.toml").write_text("[frame")
    hands = Hands(window := open_window())
    hands.sees("torn.toml")
    assert window.setup.rig.choice.currentText() == "virtual"
