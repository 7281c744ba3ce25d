"""The window's menus."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu

from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.setup.forms import edit_laboratory
from app.gui.tools import Entry
from app.gui.widgets import label
from app.system.build import software

if TYPE_CHECKING:
    from app.gui.window import Window


def _add(menu: QMenu, text: str, action: Callable[[], object], keys: str = "") -> QAction:
    made = menu.addAction(text)
    made.setShortcut(keys)
    made.setAutoRepeat(False)
    made.triggered.connect(lambda: action())
    return made


def make_menus(window: "Window") -> None:
    """F1 and F12 also work while a dialog has put the menus out of use, so here they are only named."""
    context, tr, bar = window.context, window.context.tr, window.menuBar()
    for old in bar.findChildren(QMenu, options=Qt.FindChildOption.FindDirectChildrenOnly):
        old.menuAction().setEnabled(False)  # its shortcuts would clash with the new ones until it is deleted
        old.deleteLater()
    bar.clear()
    file, testing = bar.addMenu(tr("&File")), bar.addMenu(tr("&Test"))
    menus = {
        "import": file,
        "calibration": bar.addMenu(tr("&Calibration")),
        "methods": bar.addMenu(tr("&Other methods")),
        "laboratory": bar.addMenu(tr("&Laboratory")),
    }
    _fill_view_menu(window, bar.addMenu(tr("&View")))
    menus["help"] = bar.addMenu(tr("&Help"))

    _fill_file_menu(window, file)
    _add(testing, tr("Start…"), lambda: window.at_test().controls.begin(), "F5")
    _add(testing, tr("Pause or resume"), lambda: window.test.controls.pause_or_resume(), "F6")
    _add(testing, tr("Unload…"), lambda: window.at_test().outcome.ask_to_unload(), "F7")
    _add(testing, tr("Usual failure, next specimen"), lambda: window.at_test().outcome.as_usual(), "F8")
    _add(testing, tr("Stop the frame") + "\tF12", context.machine.stop)
    _add(menus["laboratory"], tr("The laboratory's details…"), lambda: edit_laboratory(context))
    _add(menus["help"], tr("Operator's guide") + "\tF1", window.show_guide)

    def open_tool(entry: Entry) -> None:
        context.topic = entry.menu
        entry.open(context)

    for entry in window.entries:
        _add(menus[entry.menu], entry.text, partial(open_tool, entry))
    file.addSeparator()
    _add(file, tr("Quit"), window.close, "Ctrl+Q")
    _add(menus["help"], tr("About Trekbank"), lambda: _show_about(context))


def _show_about(context: Context) -> None:
    tr = context.tr
    safety = tr("Trekbank is no safety device. A rig needs a hard-wired emergency stop and limit switches.")
    dialog = Dialog(tr, software(), label(safety, wrap=True))
    dialog.cancel.setText(tr("Close"))
    context.show(dialog)


def _fill_file_menu(window: "Window", menu: QMenu) -> None:
    context, tr = window.context, window.context.tr
    _add(menu, tr("New series…"), context.new_series, "Ctrl+N")
    choose_series = partial(context.choose_folder, tr("Open a series"), window.open)
    _add(menu, tr("Open a series…"), choose_series, "Ctrl+Shift+O")
    _add(menu, tr("Open a run…"), context.choose_run, "Ctrl+O")
    recent = menu.addMenu(tr("Recent"))

    def list_recent() -> None:
        recent.clear()
        for path in window.workspace.recent:
            _add(recent, str(path).replace("&", "&&"), partial(window.open, path))

    recent.aboutToShow.connect(list_recent)
    menu.addSeparator()


def _fill_view_menu(window: "Window", menu: QMenu) -> None:
    context, tr = window.context, window.context.tr
    for number, (name, step) in enumerate(window.header.steps.items(), 1):
        _add(menu, step.text()[3:], partial(window.go_to, name), f"Ctrl+{number}")
    for key, options, present in (
        ("language", {"en": "English", "nl": "Nederlands"}, tr.language),
        ("theme", {"light": tr("Light"), "dark": tr("Dark")}, context.theme.name),
    ):
        menu.addSeparator()
        group = QActionGroup(menu)
        for value, text in options.items():
            action = group.addAction(_add(menu, text, partial(window.change, key, value)))
            action.setCheckable(True)
            action.setChecked(value == present)
