"""The Calibration menu, and the list of records."""

import datetime

from app.config.calibration import Calibration
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.tools import Entry
from app.gui.widgets import Table, button, label
from app.language import Translator
from app.system import config_dir


def entries(tr: Translator) -> list[Entry]:
    return [
        Entry("calibration", tr("Force verification (ISO 7500-1)…"), _verify),
        Entry(
            "calibration", tr("Calibration records…"), lambda context: context.show(RecordsDialog(context))
        ),
    ]


def _verify(context: Context) -> None:
    from app.gui.tools.force_verification import VerificationDialog

    context.show(VerificationDialog(context))


class RecordsDialog(Dialog):
    def __init__(self, context: Context) -> None:
        tr = context.tr
        head = [tr("Name"), tr("Serial number"), tr("Certificate"), tr("Uncertainty"), tr("Due")]
        self.table, self.note = Table(head, wide=2), label(role="muted", wrap=True)
        super().__init__(tr, tr("Calibration records"), self.table, self.note, width=860, height=400)
        self._context = context
        self._records: dict[str, Calibration] = {}
        self.cancel.setText(tr("Close"))
        self.edit = button(tr("Change…"), self._change)
        self.buttons.insertWidget(0, button(tr("New record…"), lambda: self._open(None)))
        self.buttons.insertWidget(1, self.edit)
        self.table.doubleClicked.connect(lambda _: self._change())
        where = str(config_dir() / Calibration.folder)
        self._fill(
            tr(
                "The records are files in {folder}. A rig file names the one that each sensor uses.",
                folder=where,
            )
        )

    def _fill(self, note: str) -> None:
        tr, today = self._context.tr, datetime.date.today()
        unreadable: list[str] = []
        self._records = Calibration.load_all(unreadable.append)
        self.table.fill(
            [
                [
                    name,
                    record.serial_number,
                    record.certificate,
                    tr(record.stated_uncertainty),
                    tr("{due}: overdue", due=str(record.due)) if record.due < today else str(record.due),
                ]
                for name, record in self._records.items()
            ]
        )
        self.table.selectRow(max(self.table.currentRow(), 0))
        self.edit.setEnabled(bool(self._records))
        self.note.setText(note)
        self.complain("\n".join(unreadable))

    def _change(self) -> None:
        name = list(self._records)[max(self.table.currentRow(), 0)]
        self._open(self._records[name].model_copy(update={"name": name}))

    def _open(self, record: Calibration | None) -> None:
        from app.gui.tools.calibration_form import RecordForm

        context = self._context
        context.as_manager(lambda: context.show(RecordForm(context, record, self._fill)))
