"""The Laboratory menu's entries for wires, methods and programmes."""

from functools import partial

from app.gui.context import Context
from app.gui.tools import Entry
from app.language import Translator


def entries(tr: Translator) -> list[Entry]:
    titles = {"wires": tr("Wires"), "methods": tr("Methods"), "programmes": tr("Programmes")}
    return [
        Entry("laboratory", f"{title}…", partial(_open, folder, title)) for folder, title in titles.items()
    ]


def _open(folder: str, title: str, context: Context) -> None:
    from app.gui.setup.library import LibraryDialog

    context.show(LibraryDialog(context, title, folder))
