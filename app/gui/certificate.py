"""The Certificate screen: the next step, the issued documents, the preview, and authorising it."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QLabel, QWidget

from app import methods
from app.certificate.archive import Archive
from app.certificate.readiness import next_steps
from app.certificate.standing import DocumentState, IssuedDocument, issued_documents
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.gui.authorising import AuthorisationForm, Subject
from app.gui.context import Context
from app.gui.export_card import ExportCard
from app.gui.issued import IssuedList, open_pdf, state_words
from app.gui.login import attempt
from app.gui.messages import in_words
from app.gui.printing import ask_to_print
from app.gui.review.results import show_verdict
from app.gui.setup.forms import SeriesForm, edit_laboratory
from app.gui.tasks import Report, Task
from app.gui.widgets import Banner, Card, Choice, button, column, form, holder, label, row, scrolling
from app.gui.workspace import Workspace
from app.laboratory.review import pdf_of
from app.language import Language
from app.records.collection import collect
from app.records.series import is_series

if TYPE_CHECKING:
    from app.certificate.document import Document
    from app.certificate.issue import Issued

_PREVIEW_PPI = 100
_JUDGING = 0.5  # its share of the work on a document
_MOST_STEPS = 4


def preview(
    folders: Sequence[Path], language: Language, ppi: int, report: Report
) -> tuple[Subject, list[QImage]]:
    """Always from the files as they are now, never from what is on screen."""
    from app.certificate.issue import must_amend, page_images

    options = methods.Options(language=language, progress=lambda share: report(_JUDGING * share))
    collections = [collect([folder]) for folder in folders]
    document, archive = methods.document(collections, options), Archive(Laboratory.load())
    issued = [
        each
        for tested in collections
        for series in tested.series
        for each in issued_documents(series, archive)
    ]
    outdated = [each.number for each in issued if each.state == DocumentState.OUT_OF_DATE]
    report(0.8)
    return Subject(document, must_amend(document), outdated), list(
        map(QImage.fromData, page_images(document, ppi))
    )


def _issued_pages(pdf: Path, ppi: int) -> list[bytes]:
    from app.certificate.typeset import pdf_images

    return pdf_images(pdf, ppi)


def _draft_pages(document: "Document", ppi: int) -> list[bytes]:
    from app.certificate.issue import page_images

    return page_images(document, ppi)


class CertificateScreen(QWidget):
    """Only a draft that has been shown can be authorised, and exactly that document is issued."""

    def __init__(self, context: Context, workspace: Workspace) -> None:
        super().__init__()
        self._context, self._workspace = context, workspace
        tr = context.tr
        self.pages: list[QLabel] = []
        self._others: list[Path] = []
        self._folder: Path | None = None
        self._stale, self._saved = True, Path()
        self._task: Task | None = None
        self._subject: Subject | None = None
        self._printable: tuple[str, Callable[[int], list[bytes]]] | None = None
        self._issued_shown: str | None = (
            None  # the number of the document that the preview holds in place of the draft
        )
        self.verdict, self.covers = label(role="chip", wrap=True), label(wrap=True)
        self.language = Choice([("English", "en"), ("Nederlands", "nl")], tr.language)
        self.language.currentIndexChanged.connect(self._show_draft)
        self.more = button(tr("Add another wire's series…"), self._add_series)
        self.fewer = button(tr("Only the open series"), self._drop_series)
        self.authorise = button(tr("Authorise…"), self._authorise, "primary")
        self.authorise.setMinimumHeight(38)
        self.draft = button(tr("Save a draft as PDF…"), self._save_draft)
        self.print = button(tr("Print…"), self._print)
        self.details = button(
            tr("Details of the series") + "…", lambda: context.as_operator(self._edit_details)
        )
        issue = Card(
            tr("Certificate"),
            self.covers,
            self.verdict,
            form((tr("Language"), self.language)),
            self.more,
            self.fewer,
            self.details,
            button(tr("The laboratory's details…"), lambda: edit_laboratory(context)),
            row(self.draft, self.print),
            self.authorise,
        )
        export = ExportCard(
            context, workspace, lambda path: self._tell_saved(tr("The export is saved"), path)
        )
        side = scrolling(holder(column(issue, export, None)))
        side.setFixedWidth(340)

        self.banner = Banner(button(tr("Open it"), lambda: open_pdf(self._saved)))
        self.steps, self.issued = Banner(), IssuedList(context, self._show_issued)
        self.showing = Banner(button(tr("Back to the draft"), self._show_draft))
        self.message = label(role="muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._sheaf = column(self.message, spacing=14)
        self._area = scrolling(holder(self._sheaf))
        self._area.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        left = column(self.banner, self.steps, self.issued, self.showing, self._area)
        left.setStretchFactor(self._area, 1)
        self.setLayout(row(left, side))
        workspace.series_changed.connect(self._series_changed)
        context.requests.reload_config.connect(self._outdated)
        self._series_changed()

    @property
    def _folders(self) -> list[Path]:
        return [self._workspace.series.folder, *self._others] if self._workspace.series else []

    def _series_changed(self) -> None:
        series = self._workspace.series
        if (folder := series.folder if series else None) != self._folder:
            self._folder, self._others, self._issued_shown = folder, [], None
            self.banner.hide()
        self._outdated()

    def _show_draft(self) -> None:
        self._issued_shown = None
        self.banner.hide()
        self._outdated()

    def _outdated(self) -> None:
        tr, workspace = self._context.tr, self._workspace
        if self._task:
            self._task.cancel()
        self._stale = True
        self.covers.setText("\n".join(folder.name for folder in self._folders))
        self.fewer.setVisible(bool(self._others))
        show_verdict(self.verdict, tr, workspace)
        self.verdict.setVisible(not self._others)
        self.details.setEnabled(workspace.series is not None)
        self.more.setEnabled(workspace.evaluation is not None)
        self.showing.hide()
        self._show_pages(
            [], tr("The certificate appears here once a series has specimens.") * (not workspace.problem)
        )
        if self.isVisible():
            self.showEvent(None)

    def showEvent(self, _: object) -> None:
        context, tr, workspace = self._context, self._context.tr, self._workspace
        if workspace.reading:
            self.message.setText(tr("Making the preview") + "…")
        elif self._stale or (self._task and self._task.cancelled):
            self._stale, self._task = False, None
            documents = self._show_standing()
            if shown := next(
                ((each, pdf) for each, pdf in documents if each.number == self._issued_shown and pdf), None
            ):
                self._show_issued(*shown)
            elif workspace.evaluation or workspace.report:
                self.message.setText(tr("Making the preview") + "…")
                work = partial(preview, self._folders, self.language.value(), self._ppi)
                self._task = context.run(
                    tr("Making the preview"),
                    work,
                    self._show_preview,
                    self._show_failure,
                    owner=self,
                    for_display=True,
                )

    @property
    def _ppi(self) -> int:
        return round(_PREVIEW_PPI * self.devicePixelRatioF())

    def _show_standing(self) -> list[tuple[IssuedDocument, Path | None]]:
        """The next step, and the documents that were issued."""
        tr, workspace, series = self._context.tr, self._workspace, self._workspace.series
        self.steps.hide()
        self.issued.hide()
        if series is None:
            return []
        reasons = workspace.evaluation.unsettled if workspace.evaluation else []
        first, *rest = map(
            tr, next_steps(series, workspace.verdict, reasons, in_words(tr, workspace.problem))
        )
        try:
            archive = Archive(Laboratory.load())
            documents = issued_documents(series, archive, workspace.verdict)
            found = [(each, pdf_of(each, series.folder, archive)) for each in documents]
        except BadInput as error:
            first, documents, found = in_words(tr, str(error)), [], []
        states = {each.state for each in documents}
        if (
            urgent := DocumentState.OUT_OF_DATE in states or bool(workspace.problem)
        ) or DocumentState.STANDING not in states:
            later = [*(f"–  {text}" for text in rest[:_MOST_STEPS]), *["…"] * (len(rest) > _MOST_STEPS)]
            self.steps.tell("warning" if urgent else "info", tr("Next step"), first, "\n".join(later))
        self.issued.fill(series.folder, found)
        return found

    def _show_preview(self, made: tuple[Subject, list[QImage]]) -> None:
        subject, images = made
        what = f"{self._context.tr('Draft')}: {', '.join(folder.name for folder in subject.document.series)}"
        self._show_pages(images, subject=subject, printable=(what, partial(_draft_pages, subject.document)))

    def _show_failure(self, message: str) -> None:
        self._show_pages([], message)

    def _show_issued(self, document: IssuedDocument, pdf: Path) -> None:
        tr, ppi = self._context.tr, self._ppi
        if self._task:
            self._task.cancel()
        self._issued_shown = document.number
        tone, state = state_words(tr, document.state)
        self.steps.hide()
        self.showing.tell(tone, f"{document.number}  ·  {state}")
        self._show_pages([], tr("Making the preview") + "…")
        printable = (document.number, partial(_issued_pages, pdf)) if document.in_force else None
        self._task = self._context.run(
            tr("Making the preview"),
            lambda _: list(map(QImage.fromData, _issued_pages(pdf, ppi))),
            lambda images: self._show_pages(images, printable=printable),
            self._show_failure,
            owner=self,
            for_display=True,
        )

    def _show_pages(
        self,
        images: list[QImage],
        message: str = "",
        subject: Subject | None = None,
        printable: tuple[str, Callable[[int], list[bytes]]] | None = None,
    ) -> None:
        for page in self.pages:
            page.hide()
            page.deleteLater()
        self.pages, self._subject, self._printable = [], subject, printable
        self.message.setText(message)
        self.message.setVisible(not images)
        self.authorise.setEnabled(subject is not None)
        self.draft.setEnabled(subject is not None)
        self.print.setEnabled(printable is not None)
        for image in images:
            image.setDevicePixelRatio(self.devicePixelRatioF())
            self.pages.append(page := QLabel())
            page.setProperty("role", "page")
            page.setPixmap(QPixmap.fromImage(image))
            self._sheaf.addWidget(page, 0, Qt.AlignmentFlag.AlignHCenter)

    def _edit_details(self) -> None:
        self._context.show(SeriesForm(self._context, self._workspace, self._workspace.series))

    def _add_series(self) -> None:
        tr = self._context.tr

        def add(folder: Path) -> None:
            if not is_series(folder) or folder.resolve() in self._folders:
                raise BadInput(tr("Choose the folder of another series."))
            self._others.append(folder.resolve())
            self._show_draft()

        self._context.choose_folder(tr("Open a series"), add)

    def _drop_series(self) -> None:
        self._others = []
        self._show_draft()

    def _print(self) -> None:
        if self._printable:
            ask_to_print(self._context, *self._printable)

    def _save_draft(self) -> None:
        if self._subject:
            self._choose_pdf(self._subject.document, {})

    def _authorise(self) -> None:
        context = self._context
        if subject := self._subject:
            then = partial(self._choose_pdf, subject.document)
            attempt(context, lambda: context.show(AuthorisationForm(context, subject, then)))

    def _choose_pdf(self, document: "Document", options: dict[str, Any]) -> None:
        context, tr, folder = self._context, self._context.tr, document.series[0]

        def write(path: Path) -> tuple["Issued", list[str]]:
            from app.certificate.issue import write_pdf
            from app.laboratory import backup

            issued = write_pdf(document, path, **options)
            warning = None if issued.draft else backup.after_issue(document.series)
            return issued, [tr(note) for note in (*issued.notes, warning) if note]

        def refused(message: str) -> None:
            context.series_changed()  # it may have changed since the preview
            context.error(message)

        def chosen(path: Path) -> None:
            """It takes a number, so it is not cancelled half way."""
            title = tr("Writing {name}", name=path.name)
            done = partial(self._written, folder)
            context.run(title, lambda _: write(path), done, refused, owner=self, cancellable=False)

        name = tr("Certificate") if options else tr("Draft")
        names = (folder / f"{name} {folder.name}{f' ({n})' * (n > 1)}.pdf" for n in range(1, 1000))
        usual = next(
            path for path in names if not (options and path.exists())
        )  # an amendment spares the original
        context.choose_target(tr("Save as PDF"), usual, chosen)

    def _written(self, folder: Path, written: tuple["Issued", list[str]]) -> None:
        (issued, notes), tr = written, self._context.tr
        title = (
            tr("The draft is saved")
            if issued.draft
            else tr("Certificate {number} is issued", number=issued.number)
        )
        self._tell_saved(title, issued.path, "\n".join(notes))
        if not issued.draft and folder == self._folder:
            self._issued_shown = issued.number
            self._context.series_changed()

    def _tell_saved(self, title: str, path: Path, notes: str = "") -> None:
        self._saved = path
        self.banner.tell("warning" if notes else "good", title, path.name, notes)
