"""What holds throughout: languages, themes, size, long work, and starting."""

import os
import re
import subprocess
import sys
import threading

import pytest
import shiboken6
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QLabel,
    QLineEdit,
    QMenu,
    QTableWidget,
    QToolButton,
)

from app import guide
from app.errors import BadInput
from app.gui.failures import failures_logged
from app.gui.numbers import as_typed
from app.gui.theme import THEMES
from app.gui.widgets import Line, column, form, holder, order_tabs, replace_widget, row, scrolling
from app.language import Translator, dutch_catalogue
from app.methods.crop_wire import judging as judge
from app.typed_values import parse_number
from tests.app.gui.hands import PATIENCE_S, Hands
from tests.app.gui.wrappers import borrowed_wrappers
from tests.command import ROOT, trekbank


def cut_off(window):
    """A Line ends in an ellipsis by design."""
    for _ in range(3):  # each level of layouts asks the one above it for room
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    for widget in [*window.findChildren(QAbstractButton), *window.findChildren(QLabel)]:
        if widget.isVisible() and widget.text() and not isinstance(widget, Line):
            needed = widget.minimumSizeHint()
            wraps = isinstance(widget, QLabel) and widget.wordWrap()
            height = widget.heightForWidth(widget.width()) if wraps else needed.height()
            if widget.height() < height or (widget.width() < needed.width() and not wraps):
                yield widget.text()


@pytest.mark.parametrize(
    ("choice", "remembered"),
    [
        ("Nederlands", ("1  Voorbereiden", "light")),
        ("Dark", ("1  Set up", "dark")),
    ],
)
@pytest.mark.long
def test_every_screen_fits_in_both_languages_and_the_choice_is_remembered(
    open_window, series, no_preview, choice, remembered
):
    hands = Hands(window := open_window(series / "spectrum-1.h5"))
    hands.until(lambda: window.review.construction)
    window.activity._timer.timeout.disconnect()  # the progress strip comes and goes; here it stays
    window.activity.cancel.setText("Cancel")
    window.activity.show()
    hands.menu(choice)
    for key in (Qt.Key.Key_1, Qt.Key.Key_2, Qt.Key.Key_3, Qt.Key.Key_4, Qt.Key.Key_N):
        hands.key(key, Qt.KeyboardModifier.ControlModifier)
        hands.settle()
        assert window.size().toTuple() == (1366, 705)
        assert window.header.stop.isVisible() and window.header.stop.isEnabled()
        assert list(cut_off(window)) == []
    hands.key(Qt.Key.Key_Escape)
    window.close()
    again = open_window()
    assert (again.header.steps["setup"].text(), again.context.theme.name) == remembered


@pytest.mark.parametrize("theme", THEMES.values(), ids=THEMES)
def test_text_has_the_contrast_that_wcag_asks_for(theme):
    def luminance(colour):
        parts = [value / 255 for value in bytes.fromhex(colour[1:])]
        linear = [part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in parts]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]

    for ink in (theme.text, theme.muted, theme.accent, theme.good, theme.warning, theme.bad):
        for paper in (theme.card, theme.window, theme.tint(ink)):
            dark, light = sorted(map(luminance, (ink, paper)))
            assert (light + 0.05) / (dark + 0.05) >= 4.5, (ink, paper)


def test_long_work_shows_its_progress_and_can_be_cancelled(hands, window):
    threads, results = [], []

    def work(report):
        threads.append(threading.current_thread())
        while True:
            report(0.4)
            threading.Event().wait(0.01)

    window.context.run("Counting", work, results.append, results.append)
    hands.until(lambda: window.activity.bar.value() == 40)
    hands.click("Cancel")
    hands.until(lambda: not threads[0].is_alive() and window.activity.isHidden())
    assert results == []


@pytest.mark.long
def test_closing_asks_before_it_cancels_an_export(open_window, series, tmp_path, monkeypatch, no_preview):
    go_on = threading.Event()
    monkeypatch.setattr("app.exporting.export.export", lambda *_, **__: go_on.wait(PATIENCE_S))
    hands = Hands(window := open_window(series))
    hands.settle()
    hands.go_to("certificate")
    hands.click("CSV…")
    hands.name_file(tmp_path / "results.csv")
    try:
        assert not window.close()
        hands.sees("closing cancels it: Writing results.csv.")
        hands.key(Qt.Key.Key_Escape)
    finally:
        go_on.set()
    hands.sees("The export is saved")
    assert window.close()


def test_a_failure_in_any_thread_is_logged_and_told_once(hands, window, home):
    def fail():
        raise TypeError("in a thread")

    with failures_logged(window.context.error):
        for _ in range(2):
            sys.excepthook(TypeError, TypeError("in a slot"), None)
        (thread := threading.Thread(target=fail)).start()
        thread.join()
        for words in ("in a thread", "in a slot"):
            hands.sees(f"Trekbank itself failed: TypeError('{words}')")
            hands.click("Close")
    assert hands.dialog is None
    logged = (home / "logs" / "window.log").read_text("utf-8")
    assert 'raise TypeError("in a thread")' in logged and logged.count("in a slot") == 1


def test_tab_follows_the_layout_and_leaves_no_wrapper_of_a_layout_item(qtbot):
    """Such wrappers outlived their widgets, and the window crashed when a list's rows got their addresses."""
    last, inner, second, first = fields = [QLineEdit() for _ in range(4)]
    top = holder(
        layout := column(form(("a", first), ("b", second)), None, row(scrolling(holder(row(inner)))))
    )
    layout.addWidget(last)
    qtbot.addWidget(top)
    assert order_tabs(top) == fields[::-1]
    replace_widget(layout, last, new := QLineEdit())
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert order_tabs(top) == [first, second, inner, new]
    assert borrowed_wrappers() == []
    layout.itemAt(layout.indexOf(new))
    assert borrowed_wrappers() == ["QWidgetItem"]
    shiboken6.delete(layout)


def test_a_crash_leaves_its_stack_in_a_log(home):
    code = "from app.gui.failures import crashes_logged\nimport os\nwith crashes_logged():\n    os.abort()"
    assert subprocess.run(
        [sys.executable, "-c", code], cwd=home, env=os.environ | {"PYTHONPATH": str(ROOT)}
    ).returncode
    assert 'File "<string>", line 4' in (home / "logs" / "window-crash.log").read_text("utf-8")


def test_the_file_picker_and_the_lists_follow_the_theme(hands, window):
    for kind in ("QMenu", "QAbstractItemView"):  # as Windows does
        QApplication.setFont(QFont("System", 7), kind)
    hands.menu("Dark")
    assert {each.font().pixelSize() for each in (QMenu(), *window.findChildren(QTableWidget))} == {15}
    hands.menu("Open a run…")
    for arrow in hands.dialog.findChildren(QToolButton):
        picture = arrow.icon().pixmap(16).toImage()
        inks = [picture.pixelColor(x, y) for x in range(16) for y in range(16)]
        assert min(ink.lightness() for ink in inks if ink.alpha() > 128) > 200, arrow.objectName()


@pytest.mark.long
def test_f1_opens_the_guide_where_the_operator_is(hands, window):
    def heading():
        hands.key(Qt.Key.Key_F1)
        first = hands.dialog.page.toPlainText().partition("\n")[0]
        hands.key(Qt.Key.Key_Escape)
        return first

    assert heading() == "1. Set up"
    hands.menu("Wires…")
    assert heading() == "Wires, methods, programmes"
    hands.key(Qt.Key.Key_Escape)
    hands.menu("Calibration records…")
    assert heading() == "Calibration"
    hands.key(Qt.Key.Key_Escape)
    hands.menu("Nederlands")
    hands.go_to("test")
    assert heading() == "2. Beproeven"


def test_the_guide_is_whole_in_both_languages_and_names_what_the_window_shows():
    english, dutch = guide.sections("en"), guide.sections("nl")
    assert [each.topic for each in english] == [each.topic for each in dutch]
    shown = {
        text.replace("&", "").rstrip("…"): said.replace("&", "")
        for text, said in sorted(dutch_catalogue().items())
    }
    for ours, theirs in zip(english, dutch, strict=True):
        for picture in re.findall(r"]\((.*?)\)", ours.markdown + theirs.markdown):
            assert (guide.FOLDER / picture).is_file()
        for name in re.split(" > ", " > ".join(re.findall(r"\*\*(.*?)\*\*", ours.markdown)) or "STOP"):
            assert name == "STOP" or shown[name.rstrip("…")].rstrip("…") in theirs.markdown, name


def _cancel_at_the_third_specimen(hands, monkeypatch, begin):
    reached, go_on, result = threading.Event(), threading.Event(), judge._remembered_result

    def held(item, *others):
        if item.name == "3":
            reached.set()
            assert go_on.wait(PATIENCE_S)
        return result(item, *others)

    monkeypatch.setattr(judge, "_remembered_result", held)
    begin()
    bar = hands.window.activity.bar
    hands.until(lambda: reached.is_set() and bar.isVisible() and bar.value() > 0)
    hands.click("Cancel")
    go_on.set()
    hands.until(lambda: not any(thread.name.startswith("task") for thread in threading.enumerate()))
    hands.settle()


@pytest.mark.long
def test_a_cancelled_evaluation_keeps_the_series_and_drops_its_old_verdict(open_window, series, monkeypatch):
    hands = Hands(window := open_window(series))
    hands.settle()
    verdict = window.workspace.verdict
    _cancel_at_the_third_specimen(hands, monkeypatch, window.context.series_changed)
    assert (window.workspace.series.folder, window.workspace.verdict) == (series, None)
    hands.go_to("certificate")
    hands.sees("The evaluation was cancelled")
    assert not hands.button("Authorise…")
    window.open(series)
    hands.settle()
    assert window.workspace.verdict == verdict is not None


@pytest.mark.parametrize("language", ["en", "nl"])
@given(value=st.floats(-1e6, 1e6))
def test_a_number_reads_back_as_it_is_shown(language, value):
    tr = Translator(language)
    assert parse_number(tr, as_typed(tr, value)) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("language", "text"), [("en", "2,774"), ("nl", "2.774"), ("en", "1,5,0"), ("en", "nan"), ("nl", "1e999")]
)
def test_a_doubtful_number_is_not_guessed_at(language, text):
    with pytest.raises(BadInput, match=text):
        parse_number(Translator(language), text)


@pytest.mark.skipif(not sys.platform.startswith("linux"), reason="other systems always have a display")
@pytest.mark.parametrize(("platform", "advice"), [("", "xvfb"), ("missing", "apt install")])
def test_without_a_display_the_command_says_what_to_install(platform, advice):
    environment = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    assert advice in trekbank("gui", expect=2, env=environment | {"QT_QPA_PLATFORM": platform}).stderr
