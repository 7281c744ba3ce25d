"""Works the window as an operator does: by what is written on the screen, with mouse and keys."""

import os
import time

from PySide6.QtCore import QEvent, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QCheckBox,
    QFileDialog,
    QLabel,
    QLineEdit,
    QMenu,
    QWidget,
)

# Only a failing test waits this long. A slow machine must not make one fail.
PATIENCE_S = float(os.environ.get("TREKBANK_TEST_PATIENCE_S", "300"))


class Hands:
    def __init__(self, window):
        self.window, self.context = window, window.context

    @property
    def dialog(self):
        return self.context.stage.top

    def until(self, condition, seconds=PATIENCE_S):
        deadline, pause_s = time.monotonic() + seconds, 0.01
        while not (result := condition()):
            assert time.monotonic() < deadline, f"still waiting; the screen says:\n{self.text()}"
            time.sleep(pause_s := min(1.3 * pause_s, 0.15))  # looking costs time too
            self.wait(0)
        return result

    def wait(self, seconds):
        """QTest.qWait would keep the other threads from running."""
        deadline = time.monotonic() + seconds
        while True:
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            if time.monotonic() >= deadline:
                return
            time.sleep(0.005)

    def settle(self):
        self.wait(0.02)
        while self.context.tasks.running:
            self.until(lambda: not self.context.tasks.running)
            self.wait(0.02)

    def text(self):
        return "\n".join(each.text() for each in self.window.findChildren(QLabel) if each.isVisible())

    def sees(self, words):
        self.until(lambda: words in self.text())

    def _usable(self, kind, wanted):
        found = (each for each in self.window.findChildren(kind) if each.isVisible() and each.isEnabled())
        return next(filter(wanted, found), None)

    def button(self, words):
        return self._usable(QAbstractButton, lambda each: words in (each.text(), each.accessibleName()))

    def click(self, target):
        if isinstance(target, str):
            target = self.until(lambda words=target: self.button(words))
        self.wait(0)
        middle = target.rect().center()
        if isinstance(target, QCheckBox):
            middle.setX(8)
        QTest.mouseClick(target, Qt.MouseButton.LeftButton, pos=middle)
        self.wait(0)

    def field(self, name):
        return self.until(lambda: self._usable(QWidget, lambda each: each.accessibleName() == name))

    def type(self, target, text, enter=False):
        target = self.field(target) if isinstance(target, str) else target
        target.setFocus()
        target.selectAll()
        QTest.keyClick(target, Qt.Key.Key_Delete)
        QTest.keyClicks(target, text)
        if enter:
            QTest.keyClick(target, Qt.Key.Key_Return)

    def pick(self, target, words):
        """From a drop-down list, with the arrow keys."""
        box = self.field(target) if isinstance(target, str) else target
        index = box.findText(words, Qt.MatchFlag.MatchContains)
        assert index >= 0, [box.itemText(each) for each in range(box.count())]
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(index, 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)
        self.window.activateWindow()  # off screen, nothing gives it back after a pop-up
        self.wait(0)

    def key(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        QTest.keyClick(
            QApplication.activePopupWidget() or self.window.focusWidget() or self.window, key, modifier
        )
        self.wait(0)

    def menu(self, words):
        menus = self.window.menuBar().findChildren(QMenu)
        next(action for menu in menus for action in menu.actions() if action.text() == words).trigger()
        self.wait(0)

    def row(self, view, number, column=0):
        place = view.visualRect(view.model().index(number, column)).center()
        QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=place)
        self.wait(0)

    def tab(self, words):
        bar = self.window.review.tabs.tabBar()
        index = next(index for index in range(bar.count()) if bar.tabText(index) == words)
        QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(index).center())
        self.settle()

    def name_file(self, path):
        dialog = self.until(lambda: self._usable(QFileDialog, bool))
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()
        self.wait(0)

    def confirm(self, action):
        self.until(lambda: self.dialog)
        self.click(self._usable(QCheckBox, bool))
        self.click(action)

    def go_to(self, screen):
        self.click(self.window.header.steps[screen])
        self.settle()

    def new_series(self, **typed):
        self.click("New series…")
        for name, text in typed.items():
            self.type(name, text)
        self.create_series()

    def create_series(self, wire="Crapal"):
        self.pick("Wire", wire)
        self.click("Create")
        self.settle()

    def start(self):
        """Start the next specimen. Returns once its runner is being started."""
        self.click("Start  (F5)")
        self.confirm("Start")
        assert self.context.machine.testing or self.context.machine.outcome

    def ended(self):
        self.until(lambda: self.context.machine.outcome)
        self.settle()

    def rows(self, table):
        columns = [index for index in range(table.columnCount()) if not table.isColumnHidden(index)]
        return [[table.text(number, index) for index in columns] for number in range(table.rowCount())]

    def phase(self, *phases):
        machine = self.context.machine
        self.until(lambda: machine.progress and machine.progress.phase in phases)
