"""The Laboratory menu's entries for the register, documents, people and the backup."""

from app.gui.context import Context
from app.gui.tools import Entry
from app.language import Translator


def entries(tr: Translator) -> list[Entry]:
    return [
        Entry("laboratory", tr("Register…"), _register),
        Entry("laboratory", tr("Verify a certificate…"), _verify),
        Entry("laboratory", tr("Log in or out…"), _log_in_or_out),
        Entry("laboratory", tr("People…"), _people),
        Entry("laboratory", tr("Backup…"), _backup),
    ]


def _register(context: Context) -> None:
    from app.gui.tools.register_dialog import RegisterDialog

    context.show(RegisterDialog(context))


def _verify(context: Context) -> None:
    from app.gui.issued import check_pdf

    tr = context.tr
    context.choose_file(tr("Verify a certificate…"), "PDF (*.pdf)", lambda pdf: check_pdf(context, pdf))


def _log_in_or_out(context: Context) -> None:
    from app.gui.login import log_in_or_out

    log_in_or_out(context)


def _people(context: Context) -> None:
    from app.gui.login import attempt
    from app.gui.tools.people_dialog import PeopleDialog

    attempt(context, lambda: context.show(PeopleDialog(context)))


def _backup(context: Context) -> None:
    from app.gui.tools.backup_dialog import BackupDialog

    context.show(BackupDialog(context))
