"""Wires, methods, programmes and joints, without a text editor."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest

from app.config.method import MethodSettings
from app.config.programme import Programme
from app.config.wire import Wire
from app.errors import BadInput
from app.gui.messages import in_words
from app.laboratory import library
from app.language import Translator
from app.records.series import Series


def select(hands, name):
    hands.row(hands.dialog.table, [row[0] for row in hands.rows(hands.dialog.table)].index(name))


def test_a_wire_is_added_corrected_and_retired(hands, window):
    hands.menu("Wires…")
    assert not hands.button("Correct…")  # a shipped one
    hands.click("New…")
    for name, text in {"Name": "thick", "Diameter (mm)": "4", "Yield stress (N/mm²)": "300"}.items():
        hands.type(name, text)
    hands.sees("3770 N")  # 4π mm² × 300 N/mm²
    hands.type("Stated limit (N)", "377", enter=True)
    hands.sees("give 3770 N, not 377 N")
    hands.type("Stated limit (N)", "", enter=True)
    hands.click("Close")
    hands.click("New series…")
    hands.create_series("thick")

    hands.menu("Wires…")
    select(hands, "thick")
    hands.click("Correct…")
    hands.type("Yield stress (N/mm²)", "400", enter=True)
    hands.click("Close")
    assert (Wire.load("thick").limit_n, Series.open(window.context.series).details.wire.limit_n) == (
        5027,
        3770,
    )
    hands.click(window.setup.details)
    hands.pick("Wire", "5027 N")
    hands.click("Save")
    hands.type("Reason for the correction", "mill certificate", enter=True)
    hands.sees("thick, limit 5027 N")

    hands.menu("Wires…")
    select(hands, "thick")
    hands.click("Retire")
    assert "thick" not in window.workspace.choices.wires and Wire.load("thick")
    hands.click("Use again")
    assert "thick" in window.workspace.choices.wires


def test_the_published_limits_follow_from_diameter_and_yield_stress():
    for wire in Wire.load_all(pytest.fail).values():
        figures = Translator(), wire.diameter_mm, wire.yield_stress_n_per_mm2
        assert library.wire_limit_n(*figures, None) == pytest.approx(wire.limit_n, abs=1)
        assert library.wire_limit_n(*figures, wire.limit_n) == wire.limit_n


def test_a_shipped_file_is_not_corrected_and_the_last_one_not_retired():
    tr = Translator()
    with pytest.raises(BadInput, match="Make a copy"):
        library.correct(tr, MethodSettings.load("tno"))
    library.set_retired(tr, MethodSettings, "en1990", True)
    with pytest.raises(BadInput, match="last one"):
        library.set_retired(tr, MethodSettings, "tno", True)


@pytest.mark.long
def test_a_method_is_copied_and_a_new_programme_gets_cycles(hands, window):
    hands.menu("Methods…")
    select(hands, "tno")
    hands.click("Copy…")
    hands.type("Material factor γ_m", "0,9", enter=True)
    hands.sees("Rule for R_d, Material factor γ_m: It must be 1 or more.")
    hands.type("Material factor γ_m", "1,5", enter=True)
    hands.click("Close")
    published = MethodSettings.load("tno").resistance
    assert MethodSettings.load("tno copy").resistance == published.model_copy(update={"gamma_m": 1.5})

    hands.menu("Programmes…")
    hands.click("New…")
    hands.row(hands.dialog.steps, 2)
    hands.click("Remove")
    hands.dialog.add_step("sine")
    hands.sees("Base force (N) is missing")
    hands.type("Base force (N)", "1000")
    hands.type("Name", "ten")
    hands.click("Save")
    assert Programme.load("ten").cycle_count() == 10 and "ten" in window.workspace.choices.programmes


@pytest.mark.long
def test_a_joint_is_pasted_from_a_spreadsheet_and_checked(hands, tmp_path):
    hands.menu("Nail-plate perimeter check…")
    calculator = hands.dialog
    hands.click("New joint…")
    form = hands.dialog
    hands.type("Name", "Straight edge")

    def paste(table, text):
        QGuiApplication.clipboard().setText(text)
        table.setCurrentCell(0, 0)
        QTest.keyClick(table, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)

    paste(form.areas, "post\t100\t40\r\n")
    paste(form.edges, "post\t0\t0\t200\t0\t100\r\n")
    paste(form.loads, "pots\t1\t\t6\t0,15\r\n")
    hands.click(form.save)
    hands.sees("Loads, row 1: there is no nailed area pots.")
    paste(form.loads, "post")
    hands.click(form.save)
    hands.name_file(tmp_path / "joint.toml")
    hands.until(lambda: calculator.report)
    hands.sees("37.8 %")  # the worked example of docs/nail-plate.md
    hands.click("Edit the joint…")
    assert hands.rows(hands.dialog.loads) == [["post", "1", "0", "6", "0.15"], [""] * 5]


@pytest.mark.parametrize(
    ("message", "dutch"),
    [
        (
            "steps[3].steps[2].level_2_N: should be greater than 0.5, not -1.",
            "Stap 3.2, Niveau 2 (N): De waarde moet groter zijn dan 0,5.",
        ),
        (
            r"C:\lab\my_wire.toml: diameter_mm: is missing.",
            r"C:\lab\my_wire.toml: Diameter (mm): ontbreekt.",
        ),
        ("Give a reason.", "Geef een reden op."),
    ],
)
def test_a_message_names_fields_by_their_labels_and_leaves_file_names_alone(message, dutch):
    tr = Translator("nl")
    assert in_words(tr, message) == in_words(tr, dutch) == dutch
