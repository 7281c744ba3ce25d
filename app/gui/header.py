"""The bar that every screen has: the four steps, the machine's state, and Stop."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QSizePolicy

from app.gui.context import Context
from app.gui.icons import icon
from app.gui.machine import Machine
from app.gui.numbers import figure
from app.gui.widgets import button, label, row, set_state
from app.gui.wording import machine_state


class EscapeStops(QObject):
    """Sees Esc before any menu, list or dialog does, and then lets it through."""

    def __init__(self, machine: Machine, parent: QObject) -> None:
        super().__init__(parent)
        self._machine = machine

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if (
            isinstance(event, QKeyEvent)
            and event.key() == Qt.Key.Key_Escape
            and event.type() != QEvent.Type.KeyRelease
        ):
            self._machine.stop()
        return False


class Header(QFrame):
    def __init__(self, context: Context, go_to: Callable[[str], None], emulated: Callable[[], bool]) -> None:
        super().__init__()
        self._context, self._emulated = context, emulated
        tr = context.tr
        self.setProperty("role", "header")
        titles = {
            "setup": tr("Set up"),
            "test": tr("Test"),
            "review": tr("Review"),
            "certificate": tr("Certificate"),
        }
        self.steps = {}
        for number, (name, title) in enumerate(titles.items(), 1):
            step = self.steps[name] = button(f"{number}  {title}", partial(go_to, name), "step")
            step.setCheckable(True)
            step.setMinimumWidth(60)  # in a narrow window these give way, and never Stop
            step.setToolTip(f"Ctrl+{number}")
            step.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.force = label(role="title")
        self.simulated, self.state = label(role="chip"), label(role="chip")
        self.force.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.force.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        set_state(self.simulated, "warning", tr("SIMULATED RIG"))
        self.stop = button(tr("STOP  (Esc)"), role="stop")
        self.stop.setIcon(icon("stop", "#ffffff"))
        self.stop.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.stop.pressed.connect(context.machine.stop)  # on the way down, not on release
        layout = row(row(*self.steps.values(), spacing=0), self.force, self.simulated, self.state, self.stop)
        for widget in (self.simulated, self.state):
            layout.setAlignment(widget, Qt.AlignmentFlag.AlignVCenter)
        layout.setStretch(1, 1)
        layout.setSpacing(10)
        layout.setContentsMargins(10, 0, 10, 0)
        self.setLayout(layout)
        context.machine.updated.connect(self.refresh)
        self.refresh()

    def mark(self, screen: str) -> None:
        for name, step in self.steps.items():
            step.setChecked(name == screen)
        self.refresh()

    def refresh(self) -> None:
        tr, machine = self._context.tr, self._context.machine
        progress = machine.progress
        set_state(self.state, *machine_state(tr, progress, machine.silent))
        live = progress if machine.attached and progress and progress.phase != "connecting" else None
        self.simulated.setVisible(live.simulated if live else self._emulated())
        elsewhere = live and not machine.silent and not self.steps["test"].isChecked()
        self.force.setText(figure(tr, live.force_n, 0, "N") if live and elsewhere else "")
