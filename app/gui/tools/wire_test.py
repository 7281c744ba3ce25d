"""The menu entry by which the open series cites a wire test."""

from pathlib import Path

from PySide6.QtWidgets import QLineEdit

from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.tools import Entry
from app.gui.widgets import form, label
from app.language import Translator


def entries(tr: Translator) -> list[Entry]:
    return [Entry("methods", tr("Cite a wire test…"), _choose)]


def _choose(context: Context) -> None:
    tr, series = context.tr, context.series
    if series is None:
        context.error(tr("First open the series of connections that is to cite the wire test."))
    else:
        context.choose_folder(
            tr("The series of wire tests"), lambda tested: _confirm(context, series, tested)
        )


def _confirm(context: Context, series: Path, tested: Path) -> None:
    from app.methods.wire_test.citation import Citation, cite

    tr = context.tr
    reason = QLineEdit(placeholderText=tr("needed if it replaces another citation"))
    text = tr(
        "The certificate of {series} will hold the yield stress that was measured in {tested} against the stated one.",
        series=series.name,
        tested=tested.name,
    )
    dialog = Dialog(tr, tr("Cite a wire test"), label(text, wrap=True), form((tr("Reason"), reason)))

    def cited(citation: Citation) -> None:
        context.notice(tr("The mean yield stress is {stress:.1f} MPa.", stress=citation.mean_yield_mpa))
        context.series_changed()

    def save() -> None:
        why = reason.text()
        context.finish(dialog, lambda: cite(series, tested, why), cited)

    dialog.add_button(tr("Cite"), save, primary=True, closes=False)
    context.show(dialog)
