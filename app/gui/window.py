"""The window: a header, four screens, the menus and the status bar."""

import gc
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, cast

from PySide6.QtCore import QByteArray, QLibraryInfo, QTimer, QTranslator
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QStackedWidget, QWidget

from app.gui import theme
from app.gui.activity import Activity
from app.gui.context import Context
from app.gui.header import Header, Trouble
from app.gui.laboratory_status import LaboratoryStatus
from app.gui.last_test import LastTest
from app.gui.menus import make_menus
from app.gui.setup.forms import SeriesForm, open_folder
from app.gui.setup.screen import SetupScreen
from app.gui.stopping import StopFilter
from app.gui.tools import all_entries
from app.gui.widgets import column, holder, order_tabs
from app.gui.workspace import Workspace
from app.language import Translator

if TYPE_CHECKING:
    from app.gui.certificate import CertificateScreen
    from app.gui.review.screen import ReviewScreen
    from app.gui.testing.screen import TestScreen


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        self._application = application
        self.context = context = Context()
        self.workspace = Workspace(context)
        self.last_test = LastTest(context, self.workspace)
        self.screen_name, self._may_close = "setup", False
        self._qt_words, self._stops = QTranslator(self), StopFilter(context, lambda: self.header.stop, self)
        self._header_place = column(spacing=0)
        central = column(self._header_place, context.stage, spacing=0)
        central.setStretch(1, 1)
        self.setCentralWidget(holder(central))
        self.setWindowIcon(QIcon(str(theme.IMAGES / "trekbank.svg")))
        self.setAcceptDrops(True)
        self._build()
        self.activity = Activity(context)
        self.statusBar().addPermanentWidget(self.activity)
        self.statusBar().addPermanentWidget(LaboratoryStatus(context))
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().setFixedHeight(self.fontMetrics().height() + 12)  # room for its buttons
        self.setMinimumSize(1000, 560)
        self.resize(1340, 700)
        self.restoreGeometry(QByteArray.fromHex(context.memory.get("geometry", "").encode()))

        QShortcut(QKeySequence("F1"), self, self.show_guide)
        context.requests.open.connect(self.open)
        context.requests.screen.connect(self.go_to)
        context.requests.new_series.connect(self._new_series)
        context.requests.notice.connect(lambda text: self.statusBar().showMessage(text, 8000))
        context.stage.changed.connect(self._follow_dialogs)
        context.machine.test_ended.connect(lambda: QApplication.alert(self))
        self.workspace.series_changed.connect(self._show_title)
        self.last_test.needs_attention.connect(lambda: context.stage.when_free(self.at_test))
        # Qt objects must not be freed on a worker's thread, so the collector runs only on this one.
        gc.disable()
        self._collector = QTimer(self, interval=1000)
        self._collector.timeout.connect(_collect_garbage)
        self._collector.start()

    def showEvent(self, _: object) -> None:
        self._stops.watch(True)  # before the first paint, so that no STOP on the screen is a dead one

    @property
    def setup(self) -> SetupScreen:
        return cast(SetupScreen, self._screen("setup"))

    @property
    def test(self) -> "TestScreen":
        return cast("TestScreen", self._screen("test"))

    @property
    def review(self) -> "ReviewScreen":
        return cast("ReviewScreen", self._screen("review"))

    @property
    def certificate(self) -> "CertificateScreen":
        return cast("CertificateScreen", self._screen("certificate"))

    def _screen(self, name: str) -> QWidget:
        """Each is imported and built at its first visit, which halves the time that the window takes to open."""
        if name not in self._built:
            with self._stops.suspended():
                self._built[name] = self._make_screen(name)
                self._screens.addWidget(self._built[name])
                order_tabs(self._screens)
        return self._built[name]

    def _make_screen(self, name: str) -> QWidget:
        if name == "test":
            from app.gui.testing.screen import TestScreen

            return TestScreen(self.context, self.workspace, self.last_test)
        if name == "review":
            from app.gui.review.screen import ReviewScreen

            return ReviewScreen(self.context, self.workspace, self.last_test)
        if name == "certificate":
            from app.gui.certificate import CertificateScreen

            return CertificateScreen(self.context, self.workspace)
        return SetupScreen(self.context, self.workspace, self.last_test)

    def begin(self, path: Path | None = None) -> None:
        """Pick up where the last sitting ended."""
        context, tr = self.context, self.context.tr
        context.machine.open()
        self.go_to(self.screen_name)
        self.workspace.reopen()
        self.last_test.pick_up(quietly=path is not None)
        if path:
            self.open(path)
        if context.memory.too_new:
            context.notice(tr("window.json is of a newer Trekbank, so this one remembers nothing."))

    def _build(self) -> None:
        context = self.context
        theme.apply(context.theme, self._application)
        self._application.removeTranslator(self._qt_words)
        folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
        if context.tr.language == "nl" and self._qt_words.load("qtbase_nl", folder):
            self._application.installTranslator(self._qt_words)
        self.header, self.trouble = Header(context, self.workspace, self.go_to), Trouble(context)
        self._header_place.addWidget(self.header)
        self._header_place.addWidget(self.trouble)
        self._built: dict[str, QWidget] = {}
        self._screens = QStackedWidget()
        self._screens.setContentsMargins(10, 10, 10, 0)
        context.stage.set_content(self._screens)
        self.entries = all_entries(context.tr)
        make_menus(self)
        self._show_title()
        self.go_to(self.screen_name)

    def change(self, key: str, value: str) -> None:
        """Switch the language or the theme. A running test does not notice."""
        context = self.context
        context.memory.set(key, value)
        if key == "theme":
            context.theme = theme.THEMES[value]
        else:
            context.tr = Translator("nl" if value == "nl" else "en")
        tab = self.review.tabs.currentIndex() if self.screen_name == "review" else 0
        context.requests.leaving.emit()
        for old in (self.header, self.trouble):
            old.hide()
            old.deleteLater()
        with self._stops.suspended():
            self._build()
        if tab > 1:
            self.review.tabs.setCurrentIndex(tab)
        if key == "language":
            self.workspace.reload_series()  # its report is in words

    def _follow_dialogs(self) -> None:
        free = self.context.stage.top is None
        for widget in (self.menuBar(), *self.header.steps.values()):
            widget.setEnabled(free)
        for action in self.menuBar().actions():
            if isinstance(action.menu(), QMenu):
                action.setEnabled(free)  # and so its shortcuts

    def _show_title(self) -> None:
        series = self.workspace.series
        self.setWindowTitle(f"{series.folder.name} – Trekbank" if series else "Trekbank")

    def go_to(self, name: str) -> None:
        self.screen_name, screen = name, self._screen(name)
        self._screens.setCurrentWidget(screen)
        self.header.mark(name)
        if self.context.stage.top is None:
            screen.setFocus()  # so that a stray space bar presses nothing

    def at_test(self) -> "TestScreen":
        if self.screen_name != "test":
            self.go_to("test")
        return self.test

    def show_guide(self) -> None:
        """At the page of the dialog on top, of the menu that it came from, or of the screen."""
        from app.gui.help import show_guide

        dialog = self.context.stage.top
        topic = (getattr(dialog, "topic", "") or self.context.topic) if dialog else ""
        show_guide(self.context, topic or self.screen_name)

    def _new_series(self, then: Callable[[Path], object], wired: bool) -> None:
        context = self.context
        context.as_operator(lambda: context.show(SeriesForm(context, self.workspace, then=then, wired=wired)))

    def open(self, path: Path) -> None:
        """A run, a series, a folder of runs, or another machine's export."""
        from app.records.data_files import is_run
        from app.records.series import SERIES_FILE, is_series

        context, workspace = self.context, self.workspace
        path = path.resolve().parent if path.name == SERIES_FILE else path.resolve()
        progress, readers = context.machine.progress, [e.open_file for e in self.entries if e.open_file]
        if context.machine.testing and progress and progress.run_file == str(path):
            self.go_to("test")
        elif is_series(path):
            workspace.open_series(path)
            self.review.close_run()
            workspace.shown_run = None
            self.go_to("review")
            self.review.tabs.setCurrentWidget(self.review.results)
        elif path.is_dir():
            open_folder(context, workspace, path)
        elif path.is_file() and not is_run(path) and readers:
            context.topic = "import"
            readers[0](context, path)
        else:
            if is_series(path.parent) and path.parent != context.series:
                workspace.open_series(path.parent)
            self.review.show_run(path)
            self.go_to("review")

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if self.context.stage.top is None and any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if files := [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]:
            self.open(Path(files[0]))

    def _reasons_to_stay(self) -> list[str]:
        context, tr = self.context, self.context.tr
        reasons = [
            tr("This is not finished, and closing cancels it: {work}.", work=task.title)
            for task in context.tasks.running
            if task.cancellable and not task.for_display
        ]
        if context.machine.testing:
            text = tr(
                "The test goes on without the window, and so without its Stop button. Open Trekbank again to see it."
            )
            reasons.append(text)
        return reasons

    def closeEvent(self, event: QCloseEvent) -> None:
        context, tr = self.context, self.context.tr
        if not self._may_close and (reasons := self._reasons_to_stay()):
            event.ignore()
            title, dialog = tr("Close the window?"), context.stage.top
            if not (dialog and dialog.windowTitle() == title):
                context.ask(title, "\n\n".join(reasons), tr("Close the window"), self.close_anyway)
            return
        context.stage.close_all()
        context.requests.leaving.emit()
        self.last_test.close()
        context.memory.set("geometry", bytes(self.saveGeometry().toHex().data()).decode())
        self._stops.watch(False)
        self._application.removeTranslator(self._qt_words)
        context.machine.close()
        context.tasks.close()
        self._collector.stop()
        gc.enable()

    def close_anyway(self) -> None:
        self._may_close = True
        self.close()


def _collect_garbage() -> None:
    young, middle, old = gc.get_count()
    if young > 2000:
        gc.collect(2 if old > 30 else 1 if middle > 10 else 0)
