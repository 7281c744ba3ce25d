"""The status bar's corner for who is logged in, and for a backup that is behind."""

import logging
import time

from PySide6.QtCore import QTimer
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QApplication, QWidget

from app.config import people
from app.errors import BadInput
from app.gui.context import Context
from app.gui.tasks import Task
from app.gui.theme import SIGNS
from app.gui.widgets import button, row, tip
from app.system import config_dir
from evaluation.findings import Finding

IDLE_LOGOUT_S = 15 * 60
_BACKUP_EVERY_S = 10 * 60
_TICK_MS = 2000
log = logging.getLogger("trekbank")


class LaboratoryStatus(QWidget):
    """It logs out whoever has walked away, and catches the backup up while no test runs."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        people.ask_with(None)  # the window asks with a dialog, never in the terminal that started it
        self._context = context
        self.backup, self.person = button("", self._open_backup), button("", self._log_in_or_out)
        self.setLayout(layout := row(self.backup, self.person))
        layout.setContentsMargins(0, 0, 10, 0)
        self.backup.hide()
        self._warning: Finding | None = None
        self._task: Task | None = None
        self._backup_due = 0.0
        self._activity, self._active_at = self._present_activity(), time.monotonic()
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self.tick)
        self._timer.start()
        context.stage.changed.connect(self._refresh)
        for signal in (
            context.requests.reload_series,
            context.requests.reload_config,
            context.machine.test_ended,
        ):
            signal.connect(self._backup_soon)
        self._refresh()

    def _present_activity(self) -> object:
        return QCursor.pos(), id(QApplication.focusWidget())

    def _backup_soon(self) -> None:
        self._backup_due = 0.0

    def tick(self) -> None:
        context, now = self._context, time.monotonic()
        if not self.window().isVisible():
            return
        if (activity := self._present_activity()) != self._activity or context.stage.top:
            self._activity, self._active_at = activity, now
        elif now - self._active_at > IDLE_LOGOUT_S:
            people.log_out()
        if (
            now >= self._backup_due
            and not context.machine.testing
            and self._task not in context.tasks.running
        ):
            self._backup_due = now + _BACKUP_EVERY_S
            self._catch_up()
        self._refresh()

    def _catch_up(self) -> None:
        if not (
            config_dir() / "backup.json"
        ).is_file():  # asked here, so that the window starts without that module
            return self._warn(None)
        from app.laboratory import backup

        context, tr = self._context, self._context.tr
        self._task = context.run(tr("Backup"), backup.catch_up, self._warn, owner=self, for_display=True)
        return None

    def _warn(self, warning: Finding | None) -> None:
        self._warning = warning
        self._refresh()

    def _refresh(self) -> None:
        tr = self._context.tr
        try:
            in_use, name = people.in_use(), people.logged_in_name()
        except BadInput as error:
            log.debug("%s", error)  # logging in says it
            in_use, name = True, ""
        self.person.setVisible(in_use)
        self.person.setText(tr("{name}: log out", name=name).replace("&", "&&") if name else tr("Log in"))
        self.backup.setVisible(self._warning is not None)
        self.backup.setText(f"{SIGNS['warning']} {tr('The backup is behind')}")
        self.backup.setToolTip(tip(tr(self._warning) if self._warning else ""))
        if (colour := f"color: {self._context.theme.warning}; font-weight: 600;") != self.backup.styleSheet():
            self.backup.setStyleSheet(colour)
        self.setEnabled(self._context.stage.top is None)

    def _log_in_or_out(self) -> None:
        from app.gui.login import log_in_or_out

        log_in_or_out(self._context)
        self._refresh()

    def _open_backup(self) -> None:
        from app.gui.tools.backup_dialog import BackupDialog

        self._context.show(BackupDialog(self._context))
