"""STOP, against a runner's real channel with nothing behind it, so that the commands can be read."""

import socket
from contextlib import contextmanager

import pytest
from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QAction, QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QTreeView

from app.acquisition.channel import Watcher, serving
from app.acquisition.live import Live
from app.gui import machine as machine_module
from app.gui import runner_link
from tests.app.gui.hands import Hands


@contextmanager
def a_test(**state):
    live = Live()
    live.update(**{"phase": "running"} | state)
    with serving(live):
        yield live
        live.update(phase="finished")


def heard(live):
    return [name for name, _ in live.commands]


@pytest.fixture
def running(open_window):
    with a_test() as live:
        hands = Hands(open_window())
        hands.phase("running")
        yield hands, live


def open_menu(hands):
    bar = hands.window.menuBar()
    bar.actions()[0].menu().popup(bar.mapToGlobal(bar.rect().bottomLeft()))


def test_one_press_stops_whatever_is_open(running):
    hands, live = running
    stop = hands.window.header.stop

    def click():
        target = QApplication.activePopupWidget() or stop  # an open menu or list gets every click
        place = target.mapFromGlobal(stop.mapToGlobal(stop.rect().center()))
        QTest.mouseClick(target, Qt.MouseButton.LeftButton, pos=place)

    def open_list():
        hands.menu("New series…")
        hands.field("Wire").showPopup()

    for opening in (lambda: open_menu(hands), open_list, hands.window.show_guide):
        for press in (click, lambda: hands.key(Qt.Key.Key_F12)):
            opening()
            assert QApplication.activePopupWidget() or hands.dialog
            press()
            hands.until(lambda: heard(live) == ["stop"])
            assert QApplication.activePopupWidget() is None
            live.commands.clear()
            hands.context.stage.close_all()


def test_the_file_picker_opens_no_box_that_would_block_stop(running, home):
    hands, live = running
    (kept := home / "kept.h5").touch()
    blocked = []

    class Blocking(QObject):
        def eventFilter(self, _, event):
            if event.type() == QEvent.Type.WindowBlocked:
                blocked.append(None)
                QTimer.singleShot(0, lambda: QApplication.activeModalWidget().close())
            return False

    hands.window.installEventFilter(Blocking(hands.window))
    hands.menu("Open a run…")
    hands.name_file(home / "missing.h5")
    hands.sees("File not found")
    files = hands.dialog.findChild(QTreeView, "treeView")
    files.setCurrentIndex(files.model().index(str(kept)))
    hands.dialog.findChild(QAction, "qt_delete_action").triggered.emit()
    hands.sees("Trekbank deletes no files.")
    assert kept.exists() and not blocked
    hands.click(hands.window.header.stop)
    hands.until(lambda: heard(live) == ["stop"])


def test_a_press_on_stop_counts_whichever_widget_is_handed_it(running):
    hands, live = running
    stop, holder = hands.window.header.stop, hands.window.test.plots.force
    place = holder.mapFromGlobal(stop.mapToGlobal(stop.rect().center()))
    QTest.mouseClick(holder, Qt.MouseButton.LeftButton, pos=place)
    hands.until(lambda: heard(live) == ["stop"])


def test_escape_closes_what_is_open_and_stops_only_when_nothing_is(running):
    hands, live = running
    stops = []
    hands.context.machine.stopped.connect(lambda: stops.append(None))
    hands.menu("New series…")
    hands.field("Wire").showPopup()
    hands.key(Qt.Key.Key_Escape)
    assert hands.dialog and not QApplication.activePopupWidget()
    hands.key(Qt.Key.Key_Escape)
    held = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Escape, Qt.KeyboardModifier.NoModifier, "", True)
    QApplication.sendEvent(hands.window, held)
    open_menu(hands)
    hands.key(Qt.Key.Key_Escape)
    assert (hands.dialog, QApplication.activePopupWidget(), stops) == (None, None, [])
    hands.key(Qt.Key.Key_Escape)
    hands.until(lambda: heard(live) == ["stop"])


def test_a_stop_gets_through_after_its_line_broke_and_says_so_meanwhile(running, monkeypatch):
    hands, live = running
    broken = [True]

    class Breaking(Watcher):
        def command(self, *order):
            if broken[0]:
                self._socket.shutdown(socket.SHUT_RDWR)
            super().command(*order)

    monkeypatch.setattr(runner_link, "Watcher", Breaking)
    monkeypatch.setattr(machine_module, "_SILENT_S", 0.2)
    hands.context.machine.command("continue")
    hands.key(Qt.Key.Key_F12)
    hands.sees("STOP has not been answered")
    broken[0] = False
    hands.until(lambda: heard(live) == ["stop"] and "STOP has not" not in hands.text())


def test_stop_reaches_a_test_that_the_window_has_not_found_yet(open_window, monkeypatch):
    monkeypatch.setattr(machine_module, "_SEARCH_S", 3600)
    hands = Hands(open_window())
    with a_test() as live:
        hands.click(hands.window.header.stop)
        hands.until(lambda: "stop" in heard(live))


def test_stop_reaches_a_frame_that_another_window_moves_by_hand(hands):
    with a_test(mode="manual", phase="ready", moving=True) as live:
        hands.key(Qt.Key.Key_F12)
        hands.until(lambda: "stop" in heard(live))


def test_f12_pressed_at_the_first_paint_stops_a_running_test(open_window):
    with a_test() as live:
        window = open_window(before_it_begins=lambda window: QTest.keyClick(window, Qt.Key.Key_F12))
        Hands(window).until(lambda: "stop" in heard(live))


def test_neither_a_scanned_label_nor_a_question_from_before_a_stop_moves_the_frame(hands):
    moved = []
    hands.context.confirm_motion("Start?", "", "Start", lambda: moved.append(None))
    QTest.keyClicks(hands.window.focusWidget(), "LOT 12")
    hands.key(Qt.Key.Key_Return)
    assert hands.dialog and not moved
    hands.key(Qt.Key.Key_Space)
    hands.key(Qt.Key.Key_F12)
    assert not hands.dialog and not moved
