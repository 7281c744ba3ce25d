"""The bar that every screen has: the four steps, the machine's state, and Stop."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFrame, QSizePolicy

from app.gui.context import Context
from app.gui.icons import icon
from app.gui.numbers import figure
from app.gui.widgets import Banner, button, label, row, set_state
from app.gui.wording import machine_state
from app.gui.workspace import Workspace


class Header(QFrame):
    def __init__(self, context: Context, workspace: Workspace, go_to: Callable[[str], None]) -> None:
        super().__init__()
        self._context, self._workspace = context, workspace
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
        self.stop = button(tr("STOP  (F12)"), role="stop")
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
        workspace.choices.changed.connect(self.refresh)
        self.refresh()

    def mark(self, screen: str) -> None:
        for name, step in self.steps.items():
            step.setChecked(name == screen)
        self.refresh()

    def refresh(self) -> None:
        tr, machine = self._context.tr, self._context.machine
        live = machine.live
        set_state(self.state, *machine_state(tr, machine))
        self.simulated.setVisible(live.simulated if live else self._workspace.choices.emulated)
        shown = machine.lent or (None if self.steps["test"].isChecked() else live)  # Test has its own readout
        self.force.setText(figure(tr, shown.force_n, 0, "N") if shown and shown.force_n is not None else "")


class Trouble(Banner):
    """What went wrong in the window during a test. It lies under the header and takes no keys."""

    def __init__(self, context: Context) -> None:
        self._context, self.close_button = context, button(context.tr("Close"), self._dismiss)
        self.close_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        super().__init__(self.close_button)
        self.title.setProperty("role", "heading")
        context.requests.trouble.connect(self._show)
        QTimer.singleShot(0, self, lambda: self._show(context.trouble))  # once it has its place

    def _show(self, message: str) -> None:
        if message:
            self.tell("warning", self._context.tr("That did not work"), message[:400])

    def _dismiss(self) -> None:
        self._context.trouble = ""
        self.hide()
