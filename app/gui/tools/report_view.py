"""Shows any method's report, and the dialog that calculates one from a form."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QLayout, QLineEdit, QSizePolicy, QWidget

from app.certificate import document
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.widgets import Banner, Choice, Line, Table, column, form, holder, label, row, scrolling
from app.gui.wording import verdict_words
from app.language import Language
from app.methods.report import Report, cell_text

Calculation = Callable[[Language], Report]


class _Picture(QWidget):
    """On white, as it is printed."""

    def __init__(self, image: QImage) -> None:
        super().__init__()
        self.image = image
        self.setFixedHeight(min(290, 760 * image.height() // image.width()))

    def paintEvent(self, _: QPaintEvent) -> None:
        ratio, smooth = self.devicePixelRatioF(), Qt.TransformationMode.SmoothTransformation
        scaled = self.image.scaled(self.size() * ratio, Qt.AspectRatioMode.KeepAspectRatio, smooth)
        scaled.setDevicePixelRatio(ratio)
        with QPainter(self) as painter:
            painter.drawImage(0, 0, scaled)


class ReportView(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._area = context, scrolling(QWidget())
        self.setProperty("role", "clear")
        self.setLayout(column(self._area))
        self._area.setSizePolicy(
            QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored
        )  # it scrolls by itself
        self.show_text("")

    def show_text(self, text: str) -> None:
        self._area.setWidget(holder(column(label(text, "muted", wrap=True), None)))

    def show_report(self, report: Report, figure: document.Figure | None = None) -> None:
        items = list(map(self._shown, report.summary))
        if report.verdict or report.files:  # the form does not show what these are about
            tr = self._context.tr
            subject = f"{report.title}: {report.subject}" if report.certifies else report.subject
            items.insert(0, Line("  ·  ".join([subject, *[tr("SIMULATED")] * report.simulated]), "heading"))
        if figure:
            caption = "  ".join([figure.caption, *(key.text for key in figure.legend)])
            items += [_Picture(QImage.fromData(figure.image)), label(caption, "muted", wrap=True)]
        self._area.setWidget(holder(column(*items, None)))

    def _shown(self, block: document.Block) -> QWidget | QLayout:
        match block:
            case document.VerdictBox():
                banner = Banner()
                banner.tell(
                    verdict_words(self._context.tr, block.verdict)[0], block.headline, "\n".join(block.lines)
                )
                return holder(column(banner))
            case document.Facts():
                rows = [(name, label(cell_text(value), "heading")) for name, value in block.rows]
                count = block.columns if block.columns > 1 or len(rows) < 4 else 2
                return row(*(form(*rows[start::count]) for start in range(count)), None, spacing=28)
            case document.Table():
                table = Table(block.head, [place for place, side in enumerate(block.align) if side == "r"])
                table.fill([list(map(cell_text, cells)) for cells in block.rows])
                height = table.horizontalHeader().sizeHint().height() + table.verticalHeader().length()
                table.setFixedHeight(height + 2 * table.frameWidth() + 4)
                return table
            case document.Heading():
                return label(block.text, "heading")
            case document.Bullets():
                return label("\n".join(block.items), wrap=True)
            case document.Paragraph():
                return label(block.text, wrap=True)
        raise TypeError(f"a summary cannot hold a {type(block).__name__}")


class Calculator(Dialog):
    """`prepare` reads the form, and returns the work, which is done off the window's thread.

    A result never stays beside inputs that have changed since.
    """

    def __init__(
        self, context: Context, title: str, inputs: QLayout, prepare: Callable[[], Calculation]
    ) -> None:
        tr = context.tr
        super().__init__(tr, title, width=1240, height=720)
        self._context, self._prepare, self._turn = context, prepare, 0
        self.report: Report | None = None
        self.view = ReportView(context)
        self._language = Choice([("English", "en"), ("Nederlands", "nl")], tr.language)
        self._authoriser = QLineEdit(maxLength=200, placeholderText=tr("empty for a draft"))
        fields = holder(inputs)
        printing = form((tr("Language"), self._language), (tr("Authorised by"), self._authoriser))
        left = holder(column(fields, None, label("PDF", "heading"), printing))
        left.setFixedWidth(370)
        self.body.addLayout(row(left, self.view, spacing=24))
        self.cancel.setText(tr("Close"))
        self.add_button(tr("Save as PDF…"), self._choose_pdf, closes=False)
        self._calculate = self.add_button(tr("Calculate"), self.calculate, primary=True, closes=False)
        for field in (typed := fields.findChildren(QLineEdit)):
            field.textChanged.connect(self._forget)
        next(iter(typed)).setFocus()
        for choice in fields.findChildren(Choice):
            choice.currentIndexChanged.connect(self._forget)

    def add_action(self, text: str, action: Callable[[], object], *, closes: bool) -> None:
        """Another button. Calculate stays the last."""
        self.add_button(text, action, closes=closes)
        self.buttons.addWidget(self._calculate)

    def _forget(self) -> None:
        tr = self._context.tr
        self.report, self._turn = None, self._turn + 1
        self.view.show_text(tr("Press Calculate, or Enter."))

    def calculate(self) -> None:
        self._forget()
        self.complain("")
        try:
            work = self._prepare()
        except BadInput as error:
            return self.complain(str(error))
        language, turn = self._context.tr.language, self._turn

        def drawn(_: object) -> tuple[Report, document.Figure | None]:
            report = work(language)
            return report, report.figure("png") if report.figure else None

        def show(made: tuple[Report, document.Figure | None]) -> None:
            if turn == self._turn:
                self.report = made[0]
                self.view.show_report(*made)

        self._context.run(self.windowTitle(), drawn, show, self.complain, owner=self, for_display=True)
        return None

    def _choose_pdf(self) -> None:
        context, tr, work = self._context, self._context.tr, self._prepare()
        language, authoriser = self._language.value(), self._authoriser.text().strip() or None

        def write(path: Path) -> None:
            from app.certificate.issue import write_pdf

            context.run(
                self.windowTitle(),
                lambda _: write_pdf(work(language).document(), path, authorised_by=authoriser),
                lambda _: context.notice(tr("Saved {name}", name=path.name)),
                cancellable=False,
            )

        context.choose_target(tr("Save as PDF…"), f"{self.windowTitle()}.pdf", write)
