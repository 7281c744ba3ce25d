"""Tests a frame's controller against its register map, as `trekbank rig accept` does."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QColor, QHideEvent
from PySide6.QtWidgets import QApplication

from app.acquisition.acceptance import DUMMY_STRENGTH, Acceptance, Check, trial_force_n
from app.config.rig import Rig
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.messages import in_words
from app.gui.tasks import Cancelled, Report
from app.gui.theme import SIGNS, Tone
from app.gui.widgets import Banner, Table, button, label
from app.laboratory.commissioning.console import Console
from app.laboratory.commissioning.controller import accept_controller
from drivers.plc_frame import PlcFrameSettings


class AcceptanceDialog(Dialog):
    """Leaving it, in any way, stops the frame. Raises BadInput for a rig with no such controller."""

    topic = "setup"
    _checked = Signal(object)

    def __init__(self, context: Context, rig: Rig) -> None:
        tr = context.tr
        if not isinstance(rig.frame_settings(), PlcFrameSettings):
            raise BadInput(
                tr("Only a frame with a PLC has a register map to test. Rig {rig} has none.", rig=rig.name)
            )
        super().__init__(tr, tr("Test of the frame's controller"), width=1060, height=660)
        self._context, self._rig, self._force_n = context, rig, trial_force_n(rig)
        self._console, self.running = Console(), False
        self._checks: dict[str, Check] = {}
        about = tr(
            "This holds the controller to every sentence of its register map. Mount a dummy that bears {force:.0f} N.",
            force=DUMMY_STRENGTH * self._force_n,
        )
        self.banner, self.detail = Banner(), label(wrap=True)
        self.table = Table([tr("Check"), tr("Outcome"), tr("Found")], wide=2)
        self.table.itemSelectionChanged.connect(self._explain)
        for widget in (label(about, "muted", wrap=True), self.banner, self.table, self.detail):
            self.body.addWidget(widget, widget is self.table)
        self.copy = button(tr("Copy for the programmer"), self._copy)
        self.copy.setEnabled(False)
        self.buttons.insertWidget(0, self.copy)
        self.cancel.setText(tr("Close"))
        self.start = self.add_button(tr("Start the test"), self._confirm, primary=True, closes=False)
        self._checked.connect(self._add)
        context.machine.stopped.connect(self._stop)

    def _stop(self) -> None:
        self._console.stop()

    def hideEvent(self, event: QHideEvent) -> None:
        if self.running and not event.spontaneous():
            tr = self._context.tr
            self._stop()
            self._context.notice(
                tr("The dummy may still be under load. Connect and unload before you open the clamps.")
            )

    def _confirm(self) -> None:
        tr = self._context.tr
        text = tr(
            "The frame will pull and cycle at about {force:.0f} N, and trip on purpose.", force=self._force_n
        )
        self._context.confirm_motion(self.windowTitle(), text, tr("Start"), self._begin, warn=False)

    def _begin(self) -> None:
        context, tr, rig, force_n = self._context, self._context.tr, self._rig, self._force_n
        self._console = console = Console()

        def work(report: Report) -> Acceptance:
            def window_closes() -> bool:
                try:
                    report(0.0)
                except Cancelled:
                    return True
                return False

            def checked(check: Check) -> None:
                if not console.stopped:  # once stopped, this dialog may be gone
                    self._checked.emit(check)

            try:
                return accept_controller(rig, force_n, console, checked, window_closes)
            finally:
                console.live.update(phase="finished")  # also if the rig was never reached

        context.machine.lend(console.live)
        self._checks.clear()
        self.table.fill([])
        self._set_running(True)
        self.banner.tell("info", tr("The frame is moving"))
        context.run(self.windowTitle(), work, self._ended, self._failed, owner=self, cancellable=False)

    def _set_running(self, running: bool) -> None:
        self.running = running
        self.start.setEnabled(not running)
        self.copy.setEnabled(not running and bool(self._checks))

    def _add(self, check: Check) -> None:
        tr, self._checks[check.name] = self._context.tr, check
        words = {"good": tr("passed"), "warning": tr("remark"), "bad": tr("failed")}
        tones: list[Tone] = [
            "bad" if not c.ok else "warning" if c.warning else "good" for c in self._checks.values()
        ]
        rows = zip(self._checks.values(), tones, strict=True)
        self.table.fill(
            [[tr(each.name), f"{SIGNS[tone]} {words[tone]}", tr(each.detail)] for each, tone in rows]
        )
        for number, tone in enumerate(tones):
            if item := self.table.item(number, 1):
                item.setForeground(QColor(self._context.theme.colour(tone)))
        self.table.scrollToBottom()

    def _explain(self) -> None:
        tr, checks, number = self._context.tr, list(self._checks.values()), self.table.currentRow()
        if 0 <= number < len(checks):
            sentence = tr("The register map says: {sentence}", sentence=checks[number].sentence)
            self.detail.setText(f"{sentence}\n{tr(checks[number].detail)}")

    def _ended(self, result: Acceptance) -> None:
        tr, failed = self._context.tr, [check for check in result.checks if not check.ok]
        for check in result.checks:
            self._add(check)
        self._set_running(False)
        mark = tr("SIMULATED") * result.simulated
        if result.ok:
            self.banner.tell(
                "good", tr("The controller keeps to its register map"), in_words(tr, result.ending), mark
            )
        elif failed:
            self.banner.tell(
                "bad", tr("Checks that failed: {n}", n=len(failed)), in_words(tr, result.ending), mark
            )
            self.table.selectRow(list(self._checks).index(failed[0].name))
        else:
            self.banner.tell("warning", tr("The test was not finished"), in_words(tr, result.ending), mark)

    def _failed(self, message: str) -> None:
        tr = self._context.tr
        self._set_running(False)
        self.banner.tell("bad", tr("The test was not finished"), message)

    def _copy(self) -> None:
        tr = self._context.tr
        lines = [
            self.banner.detail.text(),
            *(
                f"{'ok' if each.ok else 'NO'}  {each.name}: {each.detail}"
                + f"\n    {each.sentence}" * (not each.ok)
                for each in self._checks.values()
            ),
        ]
        QApplication.clipboard().setText("\n".join(filter(None, lines)))
        self._context.notice(tr("Copied. Paste it into a message."))
