"""Sets up, makes, checks and restores the backup."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.login import as_manager
from app.gui.messages import in_words
from app.gui.tasks import Report
from app.gui.theme import Tone
from app.gui.widgets import Banner, button, label, row
from app.laboratory import backup, backup_settings

_MOST_LINES = 8
Result = TypeVar("Result")


class BackupDialog(Dialog):
    def __init__(self, context: Context) -> None:
        tr = context.tr
        super().__init__(tr, tr("Backup"), width=820)
        self._context, self.banner = context, Banner()
        about = tr(
            "After each test and each issue, series, certificates and settings are copied to a second folder and checked by their hash. Choose one on another disk or a server."  # noqa: E501
        )
        self.choose = button(tr("Choose the folder…"), lambda: as_manager(context, self._choose))
        self.now = button(tr("Back up now"), lambda: self._work(backup.back_up, self._show), "primary")
        self.check = button(tr("Check every file"), lambda: self._work(backup.check, self._checked))
        self.restore = button(tr("Restore…"), self._restore)
        self.off = button(tr("Turn off"), lambda: as_manager(context, self._turn_off))
        self.body.addWidget(self.banner)
        self.body.addWidget(label(about, "muted", wrap=True))
        self.body.addLayout(row(self.now, self.check, self.restore, None, self.choose, self.off))
        self.cancel.setText(tr("Close"))
        self.finished.connect(lambda _: context.requests.reload_config.emit())
        self._work(lambda _: backup.status(), self._show)

    def _work(self, work: Callable[[Report], Result], done: Callable[[Result], object]) -> None:
        tr = self._context.tr

        def ended(result: Result) -> None:
            self._enable(True)
            done(result)

        def failed(message: str) -> None:
            self._enable(True)
            self.banner.tell("bad", tr("That did not work"), message)

        self._enable(False)
        self.banner.tell("plain", tr("Working on it…"))
        self._context.run(
            tr("Backup"), work, ended, failed, owner=self, given_up=lambda: failed(tr("It was cancelled."))
        )

    def _enable(self, free: bool) -> None:
        for each in (self.now, self.check, self.off):
            each.setEnabled(free and backup_settings.is_set_up())
        for each in (self.choose, self.restore):
            each.setEnabled(free)

    def _lines(self, texts: list[str]) -> str:
        shown = [in_words(self._context.tr, text) for text in texts[:_MOST_LINES]]
        return "\n".join([*shown, *["…"] * (len(texts) > _MOST_LINES)])

    def _show(self, status: backup.Status) -> None:
        tr = self._context.tr
        if status.folder is None:
            return self.banner.tell("warning", tr("There is no backup"))
        last = f"{datetime.fromisoformat(status.last):%Y-%m-%d %H:%M}" if status.last else "–"
        where = tr("In {folder}. Last made: {when}.", folder=str(status.folder), when=last)
        if status.warning is None:
            return self.banner.tell("good", tr("The backup is up to date"), where)
        behind = [tr("Not yet copied: {folder}", folder=source) for source in status.behind]
        tone: Tone = "bad" if status.problems else "warning"
        return self.banner.tell(
            tone, tr("The backup is behind"), where, self._lines([*status.problems, *behind])
        )

    def _checked(self, found: backup.Checked, to: Path | None = None) -> None:
        tr = self._context.tr
        count = (
            tr("Files restored to {folder}: {n}.", folder=str(to), n=found.files)
            if to
            else tr("Files checked: {n}.", n=found.files)
        )
        if found.problems:
            self.banner.tell("bad", tr("The backup is damaged"), count, self._lines(list(found.problems)))
        else:
            self.banner.tell("good", tr("Every file has its hash"), count)

    def _choose(self) -> None:
        def chosen(folder: Path) -> None:
            backup_settings.set_up(folder)
            self._work(backup.back_up, self._show)

        self._context.choose_folder(self._context.tr("Keep the backup in"), chosen)

    def _turn_off(self) -> None:
        def turn_off() -> None:
            backup_settings.switch_off()
            self._work(lambda _: backup.status(), self._show)

        tr = self._context.tr
        text = tr("No more copies are made. What is in the backup stays.")
        self._context.ask(tr("Turn the backup off?"), text, tr("Turn off"), turn_off)

    def _restore(self) -> None:
        """A new PC has no backup of its own, and is asked where one is."""
        context, tr = self._context, self._context.tr

        def restore(source: Path | None, parent: Path) -> None:
            to = parent / tr("Restored {when}", when=f"{datetime.now():%Y-%m-%d %H.%M.%S}")
            self._work(
                lambda report: backup.restore(to, source, progress=report),
                lambda found: self._checked(found, to),
            )

        def choose_target(source: Path | None) -> None:
            context.choose_folder(tr("Restore into a new folder in"), lambda parent: restore(source, parent))

        if backup_settings.is_set_up():
            choose_target(None)
        else:
            context.choose_folder(tr("The folder of the backup"), choose_target)
