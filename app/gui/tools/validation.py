"""The Laboratory menu's entry that validates this installation."""

from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices

from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.tasks import Report
from app.gui.tools import Entry
from app.gui.widgets import label
from app.language import Translator


def entries(tr: Translator) -> list[Entry]:
    return [Entry("laboratory", tr("Validate this installation…"), _ask)]


def _ask(context: Context) -> None:
    tr = context.tr
    title = tr("Validation report")
    text = tr(
        "Trekbank works out known results again and runs the virtual rig. It takes a minute or two, and moves nothing."
    )
    if context.machine.testing:
        context.error(tr("A test is running. Wait for it to end, or stop it."))
        return
    context.ask(
        title,
        text,
        tr("Validate"),
        lambda: context.choose_target(title, f"{title}.pdf", lambda out: _run(context, out)),
    )


def _run(context: Context, out: Path) -> None:
    tr = context.tr

    def work(progress: Report) -> bool:
        from app.certificate.issue import write_pdf
        from app.laboratory.validation import report

        groups = report.validate(progress)
        write_pdf(report.document(groups, tr.language), out)
        return all(group.holds for group in groups)

    def done(holds: bool) -> None:
        title = tr("Every check holds") if holds else tr("Do not use this installation")
        if context.machine.testing:
            context.notice(title)
            return
        dialog = Dialog(tr, title, label(tr("Saved {name}", name=out.name), wrap=True))
        dialog.cancel.setText(tr("Close"))
        dialog.add_button(tr("Open"), lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(out)), primary=True)
        context.show(dialog)

    context.run(tr("Validating"), work, done)
