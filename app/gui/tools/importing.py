"""The File menu's entries for other machines' exports."""

from functools import partial
from pathlib import Path

from app.gui.context import Context
from app.gui.tools import Entry
from app.language import Translator


def entries(tr: Translator) -> list[Entry]:
    return [
        Entry("import", tr("Import a file…"), _choose_file, open_source),
        Entry("import", tr("Import a folder…"), _choose_folder),
    ]


def open_source(context: Context, source: Path) -> None:
    context.as_operator(partial(_open, context, source))


def _open(context: Context, source: Path) -> None:
    from app.gui.tools.import_dialog import ImportDialog
    from app.importing.importer import files_in

    if source.is_dir():
        context.run(
            context.tr("Import"),
            lambda _: files_in(source),
            lambda files: context.show(ImportDialog(context, source, files)),
        )
    else:
        context.show(ImportDialog(context, source, [source]))


def _choose_file(context: Context) -> None:
    from app.importing.reading import SUFFIXES

    tr, patterns = context.tr, " ".join(f"*{suffix}" for suffix in SUFFIXES)
    kinds = f"{tr('Exports')} ({patterns});;{tr('All files')} (*)"
    context.choose_file(tr("Import a file…"), kinds, partial(open_source, context))


def _choose_folder(context: Context) -> None:
    context.choose_folder(context.tr("Import a folder…"), partial(open_source, context))
