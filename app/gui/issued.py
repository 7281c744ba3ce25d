"""Shows a series' issued documents with their state, and what checking one comes to."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QDesktopServices

from app.certificate.comparison import Sentence
from app.certificate.standing import DocumentState, IssuedDocument
from app.gui.authorising import WithdrawalForm, judged_words
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.login import attempt
from app.gui.messages import in_words
from app.gui.theme import SIGNS, Tone
from app.gui.widgets import Banner, Card, Table, button, label, row
from app.language import Translator

if TYPE_CHECKING:
    from app.certificate.verify import Verification

_MOST_ROWS = 3  # before the list scrolls


def state_words(tr: Translator, state: str) -> tuple[Tone, str]:
    words: dict[str, tuple[Tone, str]] = {
        DocumentState.STANDING: ("info", tr("Standing")),
        DocumentState.OUT_OF_DATE: ("warning", tr("Out of date")),
        DocumentState.REPLACED: ("plain", tr("Replaced")),
        DocumentState.WITHDRAWN: ("bad", tr("Withdrawn")),
    }
    return words[state]


def signed_words(words: tuple[Tone, str]) -> str:
    return words[1] if words[1] == "–" else f"{SIGNS[words[0]]} {words[1]}"


def tint(context: Context, table: Table, number: int, column: int, tone: Tone) -> None:
    if item := table.item(number, column):
        item.setForeground(QColor(context.theme.colour(tone)))


def open_pdf(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(path))


class IssuedList(Card):
    """Newest first. `show_pdf` is asked to put one in the preview."""

    def __init__(self, context: Context, show_pdf: Callable[[IssuedDocument, Path], object]) -> None:
        tr = context.tr
        super().__init__()
        self._context, self._folder = context, Path()
        self._documents: list[tuple[IssuedDocument, Path | None]] = []
        self.table = Table(
            [tr("Number"), tr("Date"), tr("Authorised by"), tr("Verdict"), tr("Status")], wide=4
        )
        self.table.setAccessibleName(tr("Issued documents"))
        self.view = button(tr("Show"), lambda: self._with_pdf(show_pdf))
        self.check = button(
            tr("Verify"), lambda: self._with_pdf(lambda _, pdf: check_pdf(context, pdf, [self._folder]))
        )
        self.withdraw = button(tr("Withdraw…"), self._withdraw)
        self.body.addLayout(
            row(label(tr("Issued documents"), "heading"), None, self.view, self.check, self.withdraw)
        )
        self.body.addWidget(self.table)
        self.table.itemSelectionChanged.connect(self._follow_choice)
        self.table.doubleClicked.connect(lambda _: self._with_pdf(show_pdf))
        self.hide()

    def fill(self, folder: Path, documents: Sequence[tuple[IssuedDocument, Path | None]]) -> None:
        """Each comes with its PDF, if that is at hand."""
        tr = self._context.tr
        self._folder, self._documents = folder, list(reversed(documents))
        states = [state_words(tr, each.state) for each, _ in self._documents]
        self.table.fill(
            [
                [
                    each.number,
                    each.issued[:10],
                    each.by,
                    judged_words(tr, each.verdict, each.qualified)[1],
                    words,
                ]
                for (each, _), state in zip(self._documents, states, strict=True)
                for words in [signed_words((state[0], self._state_text(each)))]
            ]
        )
        for number, (tone, _) in enumerate(states):
            tint(self._context, self.table, number, 4, tone)
        rows = min(len(documents), _MOST_ROWS) * self.table.verticalHeader().defaultSectionSize()
        self.table.setFixedHeight(self.table.horizontalHeader().sizeHint().height() + rows + 4)
        self.table.selectRow(0)
        self._follow_choice()
        self.setVisible(bool(documents))

    def _state_text(self, document: IssuedDocument) -> str:
        tr = self._context.tr
        state = state_words(tr, document.state)[1]
        if document.why is None:
            return state
        return f"{state}. {tr(document.why)}" if document.in_force else tr(document.why)

    @property
    def _chosen(self) -> tuple[IssuedDocument | None, Path | None]:
        place = self.table.currentRow()
        return self._documents[place] if 0 <= place < len(self._documents) else (None, None)

    def _follow_choice(self) -> None:
        document, pdf = self._chosen
        for each in (self.view, self.check):
            each.setEnabled(pdf is not None)
        self.withdraw.setEnabled(bool(document and document.in_force))

    def _with_pdf(self, action: Callable[[IssuedDocument, Path], object]) -> None:
        document, pdf = self._chosen
        if document and pdf:
            action(document, pdf)

    def _withdraw(self) -> None:
        context, folder = self._context, self._folder
        if document := self._chosen[0]:
            attempt(
                context,
                lambda: context.show(
                    WithdrawalForm(context, document.number, folder.name, [folder], lambda: None)
                ),
            )


def check_pdf(context: Context, pdf: Path, folders: Sequence[Path] = ()) -> None:
    """Verify it against its data, and say what came of it."""
    from app import methods

    tr = context.tr
    context.run(
        tr("Verifying {name}", name=pdf.name),
        lambda _: methods.verify(pdf, folders),
        lambda result: (
            context.notice(_outcome(tr, result)[1])
            if context.machine.testing
            else context.show(VerificationView(tr, result))
        ),
        for_display=True,
    )


def _outcome(tr: Translator, result: "Verification") -> tuple[Tone, str]:
    if result.verdict_stands is False:
        return "bad", tr("Its data is intact, but by the corrected rules its verdict no longer stands")
    if not result.ok:
        return "bad", tr("It does not agree with its data")
    if result.state != DocumentState.STANDING:
        state = state_words(tr, result.state)[1].lower()
        return "warning", tr("It agrees with its data, but it is {state}", state=state)
    if result.departures:
        return "warning", tr("Its verdict stands, but its test departs from the method")
    return "good", tr("It agrees with its data")


class VerificationView(Dialog):
    def __init__(self, tr: Translator, result: "Verification") -> None:
        super().__init__(tr, result.record.number, banner := Banner(), width=820)
        banner.tell(*_outcome(tr, result), tr("This does not show that the test itself was done properly."))
        lines = [*result.problems, *result.departures, *result.notes]
        lines += [tr("Replaced by {number}.", number=result.replaced_by)] * bool(result.replaced_by)
        lines += [tr("Withdrawn: {reason}", reason=result.withdrawn_because)] * bool(result.withdrawn_because)
        lines += [each.worded(corrected=True) for each in result.moved]
        text = label(
            "\n".join(
                tr(line.finding) if isinstance(line, Sentence) else in_words(tr, line) for line in lines
            ),
            wrap=True,
        )
        text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.body.addWidget(text)
        self.cancel.setText(tr("Close"))
