"""The window as `trekbank` opens it, with a probe that says where things are and notes what commands the frame.

The probe answers lines of JSON. It presses nothing: all input comes through the X server.
"""

import faulthandler
import json
import logging
import os
import signal
import sys
import traceback
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QPoint, QSocketNotifier
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QApplication,
    QCheckBox,
    QComboBox,
    QLabel,
    QLineEdit,
    QMenu,
    QMenuBar,
    QPushButton,
    QSplitterHandle,
    QTabBar,
    QWidget,
)

from app.acquisition.job import Job
from app.gui import machine, runner_link
from app.gui import window as window_module
from app.gui.launch import launch
from app.gui.plot import Plot
from app.gui.runner_link import RunnerLink
from app.gui.stopping import StopFilter
from app.language import Translator
from app.records.series import Series
from tests.app.gui.pointer.confinement import confine
from tests.app.gui.quick_runners import quick_runners
from tests.app.gui.wrappers import borrowed_wrappers

_CONTROLS = (QAbstractButton, QComboBox, QLineEdit, QAbstractItemView, QAbstractSlider, QSplitterHandle, Plot)
# The button that must have been pressed before each command that moves the frame.
_CONSENT = {
    "run": ["Start"],
    "resume": ["Resume"],
    "continue": ["Start", "Resume"],
    "relieve": ["Unload"],
    "stop after cycle": ["Unload and end"],
    "jog": ["Unlock"],
    "return": ["Unlock"],
}
_IN_ENGLISH = {
    Translator(code)(word): word for code in ("en", "nl") for ws in _CONSENT.values() for word in ws
}


def _on_screen(widget, rectangle):
    corner = widget.mapToGlobal(rectangle.topLeft())
    return [corner.x(), corner.y(), rectangle.width(), rectangle.height()]


class Probe(QObject):
    def __init__(self, window):
        super().__init__(window)
        self._window, self._machine, self._unread = window, window.context.machine, b""
        self.stops = self.releases = self.motions = 0
        self.pointer = None
        self.faults, self._consent, self._watched = [], None, None
        self._machine.stopped.connect(self._stopped)
        window.context.stage.changed.connect(self._watch_dialog)
        handler = logging.Handler(logging.ERROR)
        handler.emit = lambda record: self.faults.append(handler.format(record))
        logging.getLogger("trekbank").addHandler(handler)
        self._notifier = QSocketNotifier(0, QSocketNotifier.Type.Read, self)
        self._notifier.activated.connect(self._answer)

    def _answer(self):
        if not (heard := os.read(0, 1 << 16)):
            self._notifier.setEnabled(False)
            self.quit()
        *lines, self._unread = (self._unread + heard).split(b"\n")
        for question, *arguments in map(json.loads, lines):
            try:
                answer = getattr(self, question)(*arguments)
            except Exception:
                self.faults.append(answer := f"the probe failed: {traceback.format_exc()}")
            print(json.dumps(answer), flush=True)

    def _stopped(self):
        self.stops, self._consent = self.stops + 1, None

    def _watch_dialog(self):
        if (dialog := self._window.context.stage.top) and dialog is not self._watched:
            self._watched = dialog
            for button in dialog.findChildren(QPushButton):
                if word := _IN_ENGLISH.get(button.text()):
                    button.pressed.connect(lambda word=word: self._consented(dialog, word))

    def _consented(self, dialog, word):
        ticks = [tick.isChecked() for tick in dialog.findChildren(QCheckBox)]
        if word.startswith("Unload") or (ticks and all(ticks)):
            self._consent = "Unlock+" + word if self._consent and self._consent.startswith("Unlock") else word

    def commanded(self, what):
        if what in _CONSENT:
            self.motions += 1
            given = (self._consent or "").split("+")
            if not set(given) & set(_CONSENT[what]):
                self.faults.append(f"{what} without confirmation")
            self._consent = "Unlock" if "Unlock" in given and what not in ("run", "resume") else None

    def _controls(self):
        """Each with its name and its rectangle. Those of an open menu or list come first."""
        popup = QApplication.activePopupWidget()
        for top in filter(None, (popup, self._window)):
            for each in (top, *top.findChildren(QWidget)):
                if not each.isVisible() or not each.isEnabled() or each.window() is not top:
                    continue
                if isinstance(each, QMenu | QMenuBar):
                    for action in each.actions():
                        name = action.text().replace("&", "").partition("\t")[0]
                        yield name, _on_screen(each, each.actionGeometry(action))
                elif isinstance(each, QTabBar):
                    yield from (
                        (each.tabText(n), _on_screen(each, each.tabRect(n))) for n in range(each.count())
                    )
                elif isinstance(each, QAbstractItemView) and top is popup:
                    for index in (each.model().index(n, 0) for n in range(each.model().rowCount())):
                        yield str(index.data()), _on_screen(each.viewport(), each.visualRect(index))
                elif isinstance(each, _CONTROLS):
                    area = each.visibleRegion().boundingRect()
                    if isinstance(each, QCheckBox):
                        area.setWidth(min(area.width(), 60))
                    words = each.text() if isinstance(each, QAbstractButton) else ""
                    yield words or each.accessibleName() or each.objectName(), _on_screen(each, area)
            if top is popup:
                yield "", None

    def targets(self):
        """The rectangles to aim at: of the open menu or list if there is one, or else of the window."""
        found = []
        if modal := QApplication.activeModalWidget():
            self.faults.append(f"{modal.windowTitle()!r} is modal, and so blocks STOP")
        for _, area in self._controls():
            if area is None:
                break
            found += [area] * (min(area[2:]) > 0)
        return {"areas": found, "testing": self._machine.testing, "faults": self.faults}

    def place(self, name):
        controls = [(words, area) for words, area in self._controls() if area and min(area[2:]) > 0]
        exact = [area for words, area in controls if words == name]
        partly = [area for words, area in controls if name in words and QApplication.activePopupWidget()]
        return next(([x + width // 2, y + height // 2] for x, y, width, height in exact + partly), None)

    def text(self):
        return "\n".join(each.text() for each in self._window.findChildren(QLabel) if each.isVisible())

    def typed(self):
        return focus.text() if isinstance(focus := QApplication.focusWidget(), QLineEdit) else None

    def state(self):
        window, machine, stop = self._window, self._machine, self._window.header.stop
        progress, dialog, popup = machine.progress, window.context.stage.top, QApplication.activePopupWidget()
        button = stop.mapToGlobal(stop.rect().center())
        return {
            "active": window.isActiveWindow(),
            "window": _on_screen(window, window.rect()),
            "stop": button.toTuple(),
            "stop covered": bool(popup and popup.rect().contains(popup.mapFromGlobal(QPoint(button)))),
            "popup": popup is not None,
            "dialog": dialog.windowTitle() if dialog else None,
            "busy": bool(window.context.tasks.running),
            "testing": machine.testing,
            "series": str(window.context.series),
            **{key: getattr(progress, key, None) for key in ("phase", "moving", "force_n", "cause")},
            **{key: getattr(self, key) for key in ("stops", "releases", "pointer", "motions", "faults")},
        }

    def start_a_run(self, folder):
        """The one thing that the probe does itself, so that random input has a run to meet. It runs in real time."""
        Series.create(Path(folder), {"wire": "crapal-3.15"})
        self._consent = "Start"
        self._machine.start(Job(out=Path(folder) / "spectrum-1.h5", rig="connected", programme="spectrum"))

    def borrowed(self):
        return borrowed_wrappers()

    def quit(self):
        self._machine.stop()
        self._window.leave()


def main(scratch, home):
    probes, command, link, see = [], RunnerLink.command, RunnerLink.__init__, StopFilter.eventFilter

    class Watched(window_module.Window):
        """Quit is among the things that get clicked, so it always asks, and then stays."""

        def begin(self, path=None):
            probes.append(Probe(self))
            super().begin(path)

        def _reasons_to_stay(self):
            return super()._reasons_to_stay() or ["Stay."]

        def close_anyway(self):
            pass

        def leave(self):
            super().close_anyway()

    def noted_command(self, what, value=0.0):
        probes[0].commanded(what)
        command(self, what, value)

    def noted_link(self, job, *others):
        if job:
            probes[0].commanded(job.mode)
        link(self, job, *others)

    def noted_event(self, target, event):
        if isinstance(event, QMouseEvent) and probes:
            probes[0].releases += event.type() == QEvent.Type.MouseButtonRelease
            probes[0].pointer = event.globalPosition().toPoint().toTuple()
        return see(self, target, event)

    machine.FRAME_MS, runner_link._POLL_S = (
        400,
        0.2,
    )  # drawing the live curve would take most of the test's time
    window_module.Window, StopFilter.eventFilter = Watched, noted_event
    RunnerLink.command, RunnerLink.__init__ = noted_command, noted_link
    faulthandler.register(signal.SIGUSR1)
    with quick_runners() as start_runner:
        confine(scratch, home, start_runner)
        launch(None, "")


if __name__ == "__main__":
    main(*(Path(folder).resolve() for folder in sys.argv[1:]))
