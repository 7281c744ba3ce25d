"""The Help menu's entry for the licences of the software that Trekbank is built on."""

from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QPlainTextEdit

from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.tools import Entry
from app.language import Translator


def entries(tr: Translator) -> list[Entry]:
    return [Entry("help", tr("Licences of other software"), _open)]


def _open(context: Context) -> None:
    from app.laboratory.notices import notices

    tr, text = context.tr, QPlainTextEdit(readOnly=True)
    text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
    dialog = Dialog(tr, tr("Licences of other software"), text, width=900, height=2000)
    dialog.cancel.setText(tr("Close"))
    context.show(dialog)
    context.run(dialog.windowTitle(), lambda _: notices(), text.setPlainText, owner=dialog, for_display=True)
