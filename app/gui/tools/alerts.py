"""The menu entry for alerts."""

from app.gui.context import Context
from app.gui.tools import Entry
from app.language import Translator


def entries(tr: Translator) -> list[Entry]:
    return [Entry("laboratory", tr("Alerts…"), _open)]


def _open(context: Context) -> None:
    from app.gui.setup.alerts import AlertsDialog

    context.as_manager(lambda: context.show(AlertsDialog(context)))
