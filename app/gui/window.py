"""The window: a header, four screens, the menus and the status bar."""

import gc
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QLibraryInfo, Qt, QTimer, QTranslator
from PySide6.QtGui import QAction, QActionGroup, QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QProgressBar, QStackedWidget, QWidget

from app import __version__
from app.gui import theme
from app.gui.certificate import CertificateScreen
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.header import EscapeStops, Header
from app.gui.review.screen import ReviewScreen, choose_run
from app.gui.setup.forms import SeriesForm, edit_laboratory, open_folder
from app.gui.setup.screen import SetupScreen
from app.gui.testing.screen import TestScreen
from app.gui.tools import all_entries
from app.gui.widgets import button, column, form, holder, label, order_tabs, row
from app.gui.workspace import Workspace
from app.language import Language, Translator
from app.records.data_files import is_run
from app.records.series import SERIES_FILE, is_series


class Activity(QWidget):
    """The status bar's view of long work: what it is, how far, and Cancel."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.title, self.bar = label(role="muted"), QProgressBar(textVisible=False)
        self.bar.setFixedWidth(160)
        self.cancel = button("", context.tasks.cancel)
        self.setLayout(layout := row(None, self.title, self.bar, self.cancel))
        layout.setContentsMargins(0, 0, 10, 0)
        self._timer = QTimer(self, interval=150)  # what ends sooner than this never flickers into view
        self._timer.timeout.connect(self._refresh)
        context.tasks.changed.connect(self._timer.start)
        self.hide()

    def _refresh(self) -> None:
        running = self._context.tasks.running
        self.setVisible(bool(running))
        if not running:
            return self._timer.stop()
        task, tr = running[0], self._context.tr
        self.title.setText(f"{task.title[:80]}…")
        self.bar.setMaximum(0 if task.share is None else 100)
        self.bar.setValue(round(100 * (task.share or 0)))
        self.cancel.setText(tr("Cancel"))
        return self.cancel.setVisible(any(task.cancellable for task in running))


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        self._application = application
        self.context = context = Context()
        self.workspace = Workspace(context)
        self.screen_name, self._may_close = "setup", False
        self._qt_words, self._escape = QTranslator(self), EscapeStops(context.machine, self)
        self._header_place = column()
        central = column(self._header_place, context.stage, spacing=0)
        central.setStretch(1, 1)
        self.setCentralWidget(holder(central))
        self.setWindowIcon(QIcon(str(theme.IMAGES / "trekbank.svg")))
        self.setAcceptDrops(True)
        self.activity = Activity(context)
        self.statusBar().addPermanentWidget(self.activity)
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().setFixedHeight(self.fontMetrics().height() + 9)
        self._build()
        self.setMinimumSize(1000, 560)
        self.resize(1340, 700)
        self.restoreGeometry(QByteArray.fromHex(context.memory.get("geometry", "").encode()))

        context.requests.open.connect(self.open)
        context.requests.screen.connect(self.go_to)
        context.requests.new_series.connect(self._new_series)
        context.requests.notice.connect(lambda text: self.statusBar().showMessage(text, 8000))
        context.stage.changed.connect(self._follow_dialogs)
        context.machine.began.connect(self._attached)
        context.machine.ended.connect(self._detached)
        self.workspace.series_changed.connect(self._show_title)
        self.workspace.choices_changed.connect(lambda: self.header.refresh())
        self.workspace.interrupted_changed.connect(self._show_interrupted)
        # Qt objects must not be freed on a worker's thread, so the collector runs only on this one.
        gc.disable()
        self._collector = QTimer(self, interval=1000)
        self._collector.timeout.connect(_collect_garbage)
        self._collector.start()

    def begin(self, path: Path | None = None) -> None:
        """Pick up where the last sitting ended."""
        context, tr = self.context, self.context.tr
        context.machine.open()
        self.go_to(self.screen_name)
        if (last := context.memory.get("series", "")) and is_series(Path(last)):
            self.workspace.open_series(Path(last))
        self.workspace.look_for_interrupted()
        if path:
            self.open(path)
        if context.memory.too_new:
            context.notice(tr("window.json is of a newer Trekbank, so this one remembers nothing."))

    def _build(self) -> None:
        context, workspace = self.context, self.workspace
        theme.apply(context.theme, self._application)
        self._application.removeTranslator(self._qt_words)
        folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
        if context.tr.language == "nl" and self._qt_words.load("qtbase_nl", folder):
            self._application.installTranslator(self._qt_words)
        self.header = Header(context, self.go_to, lambda: workspace.emulated)
        self._header_place.addWidget(self.header)
        self.setup, self.test = SetupScreen(context, workspace), TestScreen(context, workspace)
        self.review, self.certificate = (
            ReviewScreen(context, workspace),
            CertificateScreen(context, workspace),
        )
        self._screens = QStackedWidget()
        self._screens.setContentsMargins(10, 10, 10, 0)
        for screen in (self.setup, self.test, self.review, self.certificate):
            self._screens.addWidget(screen)
        self._screens.setCurrentWidget(getattr(self, self.screen_name))
        context.stage.set_content(self._screens)
        order_tabs(self._screens)
        self._make_menus()
        self._show_title()
        self.header.mark(self.screen_name)

    def _make_menus(self) -> None:
        context, workspace, tr, bar = self.context, self.workspace, self.context.tr, self.menuBar()
        for old in bar.findChildren(QMenu, options=Qt.FindChildOption.FindDirectChildrenOnly):
            old.deleteLater()
        bar.clear()

        def add(menu: QMenu, text: str, action: Callable[[], object], keys: str = "") -> QAction:
            made = menu.addAction(text)
            made.setShortcut(keys)
            made.triggered.connect(lambda: action())
            return made

        file = bar.addMenu(tr("&File"))
        add(file, tr("New series…"), context.new_series, "Ctrl+N")
        add(
            file,
            tr("Open a series…"),
            lambda: context.choose_folder(tr("Open a series"), self.open),
            "Ctrl+Shift+O",
        )
        add(file, tr("Open a run…"), lambda: choose_run(context), "Ctrl+O")
        recent = file.addMenu(tr("Recent"))

        def list_recent() -> None:
            recent.clear()
            for path in workspace.recent:
                add(recent, str(path).replace("&", "&&"), partial(self.open, path))

        recent.aboutToShow.connect(list_recent)
        file.addSeparator()
        testing = bar.addMenu(tr("&Test"))
        add(testing, tr("Start…"), self._start, "F5")
        add(testing, tr("Pause or resume"), lambda: self.test.controls.pause_or_resume(), "F6")
        menus = {"import": file, "calibration": bar.addMenu(tr("&Calibration"))}
        menus["methods"] = bar.addMenu(tr("&Other methods"))
        menus["laboratory"] = bar.addMenu(tr("&Laboratory"))
        self._entries = all_entries(tr)
        for entry in self._entries:
            add(menus[entry.menu], entry.text, partial(entry.open, context))
        for menu in menus.values():
            menu.menuAction().setVisible(not menu.isEmpty())
        file.addSeparator()
        add(file, tr("The laboratory's details…"), lambda: edit_laboratory(context))
        add(file, tr("Quit"), self.close, "Ctrl+Q")

        view = bar.addMenu(tr("&View"))
        for number, (name, step) in enumerate(self.header.steps.items(), 1):
            add(view, step.text()[3:], partial(self.go_to, name), f"Ctrl+{number}")
        languages: dict[Language, str] = {"en": "English", "nl": "Nederlands"}
        looks = {"light": tr("Light"), "dark": tr("Dark")}
        for key, options, present in (
            ("language", languages, tr.language),
            ("theme", looks, context.theme.name),
        ):
            view.addSeparator()
            group = QActionGroup(view)
            for value, text in options.items():
                action = group.addAction(add(view, text, partial(self.change, key, value)))
                action.setCheckable(True)
                action.setChecked(value == present)
        add(bar.addMenu(tr("&Help")), tr("Keys and about"), self._about, "F1")

    def change(self, key: str, value: str) -> None:
        """Switch the language or the theme. A running test does not notice."""
        context = self.context
        context.memory.set(key, value)
        if key == "theme":
            context.theme = theme.THEMES[value]
        else:
            context.tr = Translator("nl" if value == "nl" else "en")
        tab = self.review.tabs.currentIndex()
        self.review.close_run()
        self.header.hide()
        self.header.deleteLater()
        self._build()
        self.review.tabs.setCurrentIndex(tab if tab > 1 else 0)

    def _follow_dialogs(self) -> None:
        free = self.context.stage.top is None
        for widget in (self.menuBar(), *self.header.steps.values()):
            widget.setEnabled(free)
        for menu in self.menuBar().findChildren(QMenu):
            menu.menuAction().setEnabled(free)  # and so their shortcuts

    def _show_title(self) -> None:
        series = self.workspace.series
        self.setWindowTitle(f"{series.folder.name} – Trekbank" if series else "Trekbank")

    def go_to(self, name: str) -> None:
        self.screen_name = name
        self._screens.setCurrentWidget(getattr(self, name))
        self.header.mark(name)
        if self.context.stage.top is None:
            getattr(self, name).setFocus()  # so that a stray space bar presses nothing

    def _new_series(self, then: Callable[[Path], object], wired: bool) -> None:
        self.context.show(SeriesForm(self.context, self.workspace, then=then, wired=wired))

    def _start(self) -> None:
        self.go_to("test")
        self.test.controls.begin()

    def _attached(self) -> None:
        self._application.installEventFilter(self._escape)
        if self.context.machine.testing:
            self.go_to("test")

    def _detached(self) -> None:
        """A test that ends badly comes to the front, whatever was being looked at."""
        self._application.removeEventFilter(self._escape)
        progress = self.context.machine.progress
        if progress and progress.mode != "manual":
            QApplication.alert(self)
            if progress.status != "complete" or progress.cause == "not stopped":
                self.go_to("test")

    def _show_interrupted(self) -> None:
        if self.workspace.interrupted and self.screen_name == "setup":
            self.go_to("test")

    def open(self, path: Path) -> None:
        """A run, a series, a folder of runs, or another machine's export."""
        context, workspace = self.context, self.workspace
        path = path.resolve().parent if path.name == SERIES_FILE else path.resolve()
        progress = context.machine.progress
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
        elif (
            path.is_file()
            and not is_run(path)
            and (readers := [e.open_file for e in self._entries if e.open_file])
        ):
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

    def _about(self) -> None:
        tr = self.context.tr
        keys = {
            "Esc": tr("Stop the frame"),
            "F5": tr("Start a test"),
            "F6": tr("Pause or resume"),
            "Ctrl+N": tr("New series"),
            "Ctrl+O": tr("Open a run"),
            "Ctrl+1 … 4": tr("Go to a screen"),
            "+  −  ←  →  Home": tr("In a plot: zoom, pan, and show everything"),
        }
        safety = tr(
            "Trekbank is no safety device. A rig needs a hard-wired emergency stop and limit switches."
        )
        rows = form(*((key, label(text)) for key, text in keys.items()))
        dialog = Dialog(tr, f"Trekbank {__version__}", rows, label(safety, wrap=True))
        dialog.cancel.setText(tr("Close"))
        self.context.show(dialog)

    def closeEvent(self, event: QCloseEvent) -> None:
        context, tr = self.context, self.context.tr
        if context.machine.testing and not self._may_close:
            event.ignore()
            if (dialog := context.stage.top) and dialog.windowTitle() == tr("Close the window?"):
                return None
            text = tr(
                "The test goes on without the window, and so without its Stop button. Open Trekbank again to see it."
            )
            return context.ask(tr("Close the window?"), text, tr("Close the window"), self.close_anyway)
        self.test.outcome.record_mode()
        context.memory.set("geometry", bytes(self.saveGeometry().toHex().data()).decode())
        self._application.removeEventFilter(self._escape)
        self._application.removeTranslator(self._qt_words)
        context.machine.close()
        context.tasks.close()
        self.review.close_run()
        self._collector.stop()
        return gc.enable()

    def close_anyway(self) -> None:
        self._may_close = True
        self.close()


def _collect_garbage() -> None:
    young, middle, old = gc.get_count()
    if young > 2000:
        gc.collect(2 if old > 30 else 1 if middle > 10 else 0)
