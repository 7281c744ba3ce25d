"""Previewing, authorising and exporting."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QPixmap
from PySide6.QtWidgets import QCheckBox, QLabel, QLineEdit, QWidget

from app import methods
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.review.results import show_verdict
from app.gui.setup.forms import SeriesForm, edit_laboratory
from app.gui.tasks import Report, Task
from app.gui.widgets import Banner, Card, Choice, button, column, form, holder, label, row, scrolling
from app.gui.workspace import Workspace
from app.language import Language
from app.records.collection import collect
from app.records.series import is_series

if TYPE_CHECKING:
    from app.certificate.document import Document
    from app.certificate.issue import Issued

_PREVIEW_PPI = 100
_JUDGING = 0.5  # its share of the work on a document


def _document(folders: list[Path], language: Language, report: Report) -> "Document":
    """Always from the files as they are now, never from what is on screen."""
    options = methods.Options(language=language, progress=lambda share: report(_JUDGING * share))
    return methods.document([collect([folder]) for folder in folders], options)


def _pages(folders: list[Path], language: Language, ppi: int, report: Report) -> list[QImage]:
    from app.certificate.issue import page_images

    document = _document(folders, language, report)
    report(0.8)
    return [QImage.fromData(page) for page in page_images(document, ppi)]


class AuthorisationForm(Dialog):
    def __init__(self, context: Context, then: Callable[[dict[str, Any]], object]) -> None:
        tr, memory = context.tr, context.memory
        super().__init__(tr, tr("Authorise the certificate"), width=640)
        self.name, self.function = (
            QLineEdit(memory.get("authoriser", "")),
            QLineEdit(memory.get("function", "")),
        )
        self.replaces = QLineEdit(placeholderText=tr("its number, if this is an amendment"))
        self.reason = QLineEdit()
        self.passphrase = QLineEdit(echoMode=QLineEdit.EchoMode.Password)
        self.checked = QCheckBox(tr("I have checked the results and release this certificate"))
        self.sign = QCheckBox(tr("Sign it with the laboratory's key"))
        fields = form(
            (tr("Your name"), self.name),
            (tr("Function"), self.function),
            (tr("Replaces certificate"), self.replaces),
            (tr("Reason"), self.reason),
            ("", self.sign),
            (tr("Passphrase"), self.passphrase),
        )
        self.body.addWidget(label(tr("It gets its own number, and is no longer a draft."), "muted"))
        self.body.addLayout(fields)
        self.body.addWidget(self.checked)
        for field in (self.reason, self.passphrase):
            fields.setRowVisible(field, False)
        fields.setRowVisible(self.sign, bool(Laboratory.load().signing_key))
        self.sign.toggled.connect(lambda on: fields.setRowVisible(self.passphrase, on))
        self.replaces.textChanged.connect(lambda text: fields.setRowVisible(self.reason, bool(text.strip())))

        def authorise() -> None:
            name, replaces = self.name.text().strip(), self.replaces.text().strip()
            if not name:
                raise BadInput(tr("Give your name."))
            if replaces and not self.reason.text().strip():
                raise BadInput(tr("Give a reason."))
            memory.set("authoriser", name)
            memory.set("function", self.function.text())
            then(
                {
                    "authorised_by": name,
                    "function": self.function.text().strip(),
                    "replaces": replaces or None,
                }
                | {"reason": self.reason.text() if replaces else "", "sign": self.sign.isChecked()}
                | {"passphrase": self.passphrase.text() or None}
            )

        self.save = self.add_button(tr("Authorise and save…"), authorise, primary=True)
        self.save.setEnabled(False)
        self.checked.toggled.connect(self.save.setEnabled)


class CertificateScreen(QWidget):
    def __init__(self, context: Context, workspace: Workspace) -> None:
        super().__init__()
        self._context, self._workspace = context, workspace
        tr = context.tr
        self.pages: list[QLabel] = []
        self._others: list[Path] = []
        self._stale, self._saved = True, Path()
        self._task: Task | None = None
        self.verdict, self.covers = label(role="chip"), label(wrap=True)
        self.language = Choice([("English", "en"), ("Nederlands", "nl")], tr.language)
        self.language.currentIndexChanged.connect(self._outdated)
        self.more = button(tr("Add another wire's series…"), self._add_series)
        self.fewer = button(tr("Only the open series"), self._drop_series)
        self.authorise = button(tr("Authorise…"), self._authorise, "primary")
        self.authorise.setMinimumHeight(38)
        self.draft = button(tr("Save a draft as PDF…"), lambda: self._choose_pdf({}))
        laboratory = button(tr("The laboratory's details…"), lambda: edit_laboratory(context))
        self.details = button(
            tr("Details of the series") + "…",
            lambda: context.show(SeriesForm(context, workspace, workspace.series)),
        )
        language = form((tr("Language"), self.language))
        issue = Card(
            tr("Certificate"),
            self.covers,
            self.verdict,
            language,
            self.more,
            self.fewer,
            self.details,
            laboratory,
            self.draft,
            self.authorise,
        )

        self.table, self.comma = Choice(), QCheckBox(tr("CSV with ; and a decimal comma"))
        self.table.setAccessibleName(tr("Export"))
        self.comma.setChecked(context.memory.get("decimal comma", tr.language == "nl"))
        self.comma.toggled.connect(lambda on: context.memory.set("decimal comma", on))
        self.csv = button("CSV…", lambda: self._choose_export(".csv"))
        self.xlsx = button("Excel…", lambda: self._choose_export(".xlsx"))
        side = holder(
            column(issue, Card(tr("Export"), self.table, self.comma, row(self.csv, self.xlsx)), None)
        )
        side.setFixedWidth(330)

        view = button(tr("Open it"), lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self._saved)))
        self.banner, self.message = Banner(view), label(role="muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._sheaf = column(self.message, spacing=14)
        self._area = scrolling(holder(self._sheaf))
        self._area.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setLayout(row(column(self.banner, self._area), side))
        workspace.series_changed.connect(self._series_changed)
        context.requests.reload_config.connect(self._outdated)
        self._folder: Path | None = None
        self._series_changed()

    @property
    def _folders(self) -> list[Path]:
        return [self._workspace.series.folder, *self._others] if self._workspace.series else []

    def _series_changed(self) -> None:
        tr, series = self._context.tr, self._workspace.series
        if (folder := series.folder if series else None) != self._folder:
            self._folder, self._others = folder, []
            self.banner.hide()
        tables: list[tuple[str, Any]] = [(tr("Results of the series"), (folder, "results"))]
        for member in series.members if series else []:
            if folder and member.row is None:
                tables.append(
                    (tr("Samples of specimen {name}", name=member.name), (folder / member.file, "samples"))
                )
            if folder and member.kind == "spectrum":
                tables.append(
                    (tr("Cycles of specimen {name}", name=member.name), (folder / member.file, "cycles"))
                )
        self.table.fill(tables, self.table.value())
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
        self.draft.setEnabled(workspace.verdict is not None)
        self.more.setEnabled(workspace.evaluation is not None)
        for each in (self.csv, self.xlsx):
            each.setEnabled(bool(workspace.series and workspace.series.members))
        self._show_pages(
            [], workspace.problem or tr("The certificate appears here once a series has specimens.")
        )
        if self.isVisible():
            self.showEvent(None)

    def showEvent(self, _: object) -> None:
        context, tr = self._context, self._context.tr
        if self._workspace.reading:
            self.message.setText(tr("Making the preview") + "…")
        elif self._workspace.verdict and (self._stale or (self._task and self._task.cancelled)):
            self._stale = False
            self.message.setText(tr("Making the preview") + "…")
            folders, language, ppi = (
                self._folders,
                self.language.value(),
                round(_PREVIEW_PPI * self.devicePixelRatioF()),
            )
            self._task = context.run(
                tr("Making the preview"),
                lambda report: _pages(folders, language, ppi, report),
                self._show_pages,
                lambda message: self._show_pages([], message),
                owner=self,
            )

    def _show_pages(self, images: list[QImage], message: str = "") -> None:
        """Only what has been shown can be authorised."""
        for page in self.pages:
            page.hide()
            page.deleteLater()
        self.pages = []
        self.message.setText(message)
        self.message.setVisible(not images)
        self.authorise.setEnabled(bool(images))
        for image in images:
            image.setDevicePixelRatio(self.devicePixelRatioF())
            self.pages.append(page := QLabel())
            page.setProperty("role", "page")
            page.setPixmap(QPixmap.fromImage(image))
            self._sheaf.addWidget(page, 0, Qt.AlignmentFlag.AlignHCenter)

    def _add_series(self) -> None:
        tr = self._context.tr

        def add(folder: Path) -> None:
            if not is_series(folder) or folder.resolve() in self._folders:
                raise BadInput(tr("Choose the folder of another series."))
            self._others.append(folder.resolve())
            self._outdated()

        self._context.choose_folder(tr("Open a series"), add)

    def _drop_series(self) -> None:
        self._others = []
        self._outdated()

    def _authorise(self) -> None:
        try:
            self._context.show(AuthorisationForm(self._context, self._choose_pdf))
        except BadInput as error:
            self._context.error(str(error))

    def _choose_pdf(self, options: dict[str, Any]) -> None:
        context, tr = self._context, self._context.tr
        folders, language = self._folders, self.language.value()

        def write(document: "Document", path: Path) -> "Issued":
            from app.certificate.issue import write_pdf

            return write_pdf(document, path, **options)

        def chosen(path: Path) -> None:
            title = tr("Writing {name}", name=path.name)

            def issue(document: "Document") -> None:
                """From here on it takes a number, so it is not cancelled half way."""
                context.run(
                    title, lambda _: write(document, path), self._issued, owner=self, cancellable=False
                )

            context.run(title, lambda report: _document(folders, language, report), issue)

        name = tr("Certificate") if options else tr("Draft")
        context.choose_target(tr("Save as PDF"), folders[0] / f"{name} {folders[0].name}.pdf", chosen)

    def _issued(self, issued: "Issued") -> None:
        tr = self._context.tr
        title = (
            tr("The draft is saved")
            if issued.draft
            else tr("Certificate {number} is issued", number=issued.number)
        )
        self._tell_saved(title, issued.path, "\n".join(map(tr, issued.notes)))
        if not issued.draft:
            self.banner.text.setText(
                tr("Saved as {name}. The preview below stays a draft.", name=issued.path.name)
            )

    def _tell_saved(self, title: str, path: Path, notes: str = "") -> None:
        self._saved = path
        self.banner.tell("warning" if notes else "good", title, path.name, notes)

    def _choose_export(self, suffix: str) -> None:
        context, tr = self._context, self._context.tr
        (source, table), comma = self.table.value(), self.comma.isChecked() and suffix == ".csv"

        def write(path: Path, report: Report) -> None:
            from app.exporting.export import export

            export(source, path, table, decimal_comma=comma, progress=report)

        def chosen(path: Path) -> None:
            context.run(
                tr("Writing {name}", name=path.name),
                lambda report: write(path, report),
                lambda _: self._tell_saved(tr("The export is saved"), path),
                owner=self,
            )

        name = source.name if table == "results" else f"{source.stem} {table}"
        context.choose_target(tr("Export"), self._folders[0] / f"{name}{suffix}", chosen)
