"""What every screen and tool may ask of the window."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import shiboken6
from PySide6.QtCore import QObject, QStandardPaths, Qt, Signal
from PySide6.QtWidgets import QAbstractItemView, QDialog, QFileDialog, QToolButton

from app.errors import BadInput
from app.gui.dialogs import Dialog, Stage
from app.gui.icons import icon
from app.gui.machine import Machine
from app.gui.memory import Memory
from app.gui.messages import in_words
from app.gui.tasks import Report, Task, Tasks
from app.gui.theme import LIGHT, THEMES, Theme
from app.gui.widgets import Consent, label, set_state
from app.gui.wording import rig_warnings
from app.language import Translator

if TYPE_CHECKING:
    from app.acquisition.job import Job

Result = TypeVar("Result")


class Requests(QObject):
    """`leaving` comes before the screens go: the window closes, or changes its language or theme."""

    open = Signal(object)
    screen = Signal(str)
    notice = Signal(str)
    trouble = Signal(str)
    leaving = Signal()
    reload_series = Signal()
    reload_config = Signal()
    new_series = Signal(object, bool)


class Context:
    """`series` is the folder of the open series, and `rig` the name of the rig chosen under Set up.

    `topic` is the guide's section for the tool that is open. `trouble` is a message that waits above the screen.
    """

    def __init__(self) -> None:
        self.memory, self.stage, self.tasks, self.machine = Memory(), Stage(), Tasks(), Machine()
        self.requests = Requests()
        self.tr = Translator("nl" if self.memory.get("language", "") == "nl" else "en")
        self.theme: Theme = THEMES.get(self.memory.get("theme", ""), LIGHT)
        self.series: Path | None = None
        self.rig = self.memory.get("rig", "virtual")
        self.topic = self.trouble = ""
        self.stage.changed.connect(self._forget_topic)

    def _forget_topic(self) -> None:
        if self.stage.top is None:
            self.topic = ""

    def run(
        self,
        title: str,
        work: Callable[[Report], Result],
        done: Callable[[Result], object] = lambda _: None,
        failed: Callable[[str], object] | None = None,
        *,
        owner: QObject | None = None,
        cancellable: bool = True,
        given_up: Callable[[], object] = lambda: None,
        for_display: bool = False,
    ) -> Task:
        """Do `work` on another thread, where it must touch no widget. The status bar shows progress and Cancel.

        `done` or `failed` follows on the window's thread, unless it was cancelled or `owner` is gone by then.
        `given_up` follows the user's Cancel. Closing the window asks first, unless the work is only `for_display`.
        """
        tell = (lambda message: failed(in_words(self.tr, message))) if failed else self.error
        task = Task(title, done, tell, owner, cancellable, given_up, for_display)
        self.tasks.start(task, work)
        return task

    def show(self, dialog: QDialog) -> None:
        """Returns at once. The dialog is deleted when it closes."""
        self.stage.present(dialog)

    def show_native(self, dialog: QDialog) -> None:
        """For a dialog that may be the system's own. That would block STOP, so it serves only while no rig is connected."""
        if self.machine.attached or self.stage.top:
            self.show(dialog)
        else:
            dialog.setParent(self.stage.window(), Qt.WindowType.Dialog)
            dialog.finished.connect(dialog.deleteLater)
            self.machine.began.connect(dialog.reject)  # a test started elsewhere needs STOP within reach
            dialog.open()

    def error(self, message: str) -> None:
        """During a test no dialog opens unasked, so the message then waits above the screen."""
        tr = self.tr
        if self.machine.testing:
            self.trouble = in_words(tr, message)
            self.requests.trouble.emit(self.trouble)
            return
        text = label(in_words(tr, message), wrap=True)
        text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        dialog = Dialog(tr, tr("That did not work"), text)
        dialog.cancel.hide()
        dialog.add_button(tr("Close"), lambda: None, primary=True).setFocus()
        self.show(dialog)

    def notice(self, message: str) -> None:
        """A passing line in the status bar."""
        self.requests.notice.emit(message)

    def as_operator(self, then: Callable[[], object]) -> None:
        """At once, or after a login if the laboratory has set up its people."""
        from app.gui.login import as_operator

        as_operator(self, then)

    def as_manager(self, then: Callable[[], object]) -> None:
        from app.gui.login import as_manager

        as_manager(self, then)

    def ask(
        self, title: str, text: str, action: str, then: Callable[[], object], *, moves: bool = False
    ) -> None:
        """A question that `moves` the frame is withdrawn by STOP."""
        dialog = Dialog(self.tr, title, label(text, wrap=True))
        dialog.add_button(action, then, primary=True).setDefault(False)
        if moves:
            self.machine.stopped.connect(dialog.reject)
        self.show(dialog)

    def confirm_motion(
        self,
        title: str,
        text: str,
        action: str,
        then: Callable[[], object],
        *,
        warn: bool = True,
        notes: Sequence[str] = (),
    ) -> None:
        """Two separate acts, so that no stray click or key can move the frame. It shows `notes` and the rig's warnings."""
        tr = self.tr
        clear = Consent(tr("The guard is closed and everyone is clear of the rig"))
        dialog = Dialog(tr, title, label(text, wrap=True))
        for warning in (
            *notes,
            *rig_warnings(tr, self.machine.progress if self.machine.attached and warn else None),
        ):
            dialog.body.addWidget(line := label(wrap=True))
            set_state(line, "warning", warning)
        dialog.body.addWidget(clear)
        go = dialog.add_button(action, then, primary=True)
        go.setEnabled(False)
        clear.toggled.connect(go.setEnabled)
        clear.setFocus()
        self.machine.stopped.connect(dialog.reject)
        self.show(dialog)

    def open(self, path: Path) -> None:
        """Show a run or a series under Review."""
        self.requests.open.emit(path)

    def new_series(self, then: Callable[[Path], object] = lambda _: None, *, wired: bool = True) -> None:
        """Ask for a new series and open it. `then` gets its folder. Other methods' series have no wire."""
        self.requests.new_series.emit(then, wired)

    def series_changed(self) -> None:
        """Read the open series again, after adding to it."""
        self.requests.reload_series.emit()

    def start(
        self,
        job: "Job",
        text: str = "",
        finished: Callable[[Path], object] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        """Ask for confirmation, then run the job on the Test screen. `finished` gets its file, if it made one."""
        tr, machine = self.tr, self.machine
        busy = tr("A test is running. Wait for it to end, or stop it.")

        connected = machine.progress if machine.by_hand and job.rig in (self.rig, None) else None
        seen = [check["detail"] for check in connected.checks if check.get("warning")] if connected else []

        def go() -> None:
            if machine.testing:
                raise BadInput(busy)
            machine.start(job, finished, seen)
            self.requests.screen.emit("test")

        if machine.testing:
            self.error(busy)
        else:
            resuming = job.mode == "resume"
            title, action = (
                (tr("Resume the test?"), tr("Resume")) if resuming else (tr("Start the test?"), tr("Start"))
            )
            text = text or tr("The frame will move.")
            self.as_operator(
                lambda: self.confirm_motion(title, text, action, go, warn=bool(connected), notes=notes)
            )

    def finish(
        self, dialog: Dialog, work: Callable[[], Result], done: Callable[[Result], object] = lambda _: None
    ) -> None:
        """Carry out what a dialog asked for. It closes if that worked, and shows the message if not."""

        def ended(result: Result) -> None:
            if shiboken6.isValid(dialog):
                dialog.accept()
            done(result)

        def failed(message: str) -> None:
            if not shiboken6.isValid(dialog):
                return self.error(message)
            dialog.set_busy(False)
            return dialog.complain(message)

        dialog.set_busy(True)
        self.run(dialog.windowTitle(), lambda _: work(), ended, failed, cancellable=False)

    @property
    def folder(self) -> Path:
        """Where the user last opened or saved something."""
        documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
        places = (self.memory.get("folder", ""), documents)
        return next((Path(place) for place in places if place and Path(place).is_dir()), Path.home())

    def choose_file(self, title: str, kinds: str, then: Callable[[Path], object]) -> None:
        """`kinds` is a Qt name filter, such as `CSV (*.csv)`."""
        dialog = QFileDialog(None, title, str(self.folder), kinds)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        self._choose(dialog, then)

    def choose_run(self) -> None:
        tr = self.tr
        kinds = f"{tr('Runs and series')} (*.h5 *.hdf5 series.json);;{tr('All files')} (*)"
        self.choose_file(tr("Open a run"), kinds, self.open)

    def choose_folder(self, title: str, then: Callable[[Path], object]) -> None:
        dialog = QFileDialog(None, title, str(self.folder))
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.setOption(QFileDialog.Option.ShowDirsOnly)
        self._choose(dialog, then)

    def choose_target(self, title: str, suggestion: str | Path, then: Callable[[Path], object]) -> None:
        """A file to write, with the suggestion's suffix. One that exists is replaced only after asking."""
        tr, path = self.tr, self.folder / suggestion
        dialog = QFileDialog(None, title, str(path), f"{path.suffix[1:].upper()} (*{path.suffix})")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)

        def chosen(target: Path) -> None:
            if target.suffix.lower() != path.suffix:
                target = target.with_name(target.name + path.suffix)
            if target.exists():
                text = tr("{name} already exists.", name=target.name)
                self.ask(tr("Replace the file?"), text, tr("Replace"), lambda: then(target))
            else:
                then(target)

        self._choose(dialog, chosen)

    def _choose(self, dialog: QFileDialog, then: Callable[[Path], object]) -> None:
        def accepted() -> None:
            path = Path(dialog.selectedFiles()[0])
            self.memory.set("folder", str(path.parent))
            try:
                then(path)
            except BadInput as error:
                self.error(str(error))

        dialog.accepted.connect(accepted)
        if self.machine.attached or self.stage.top:
            dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
        if dialog.layout():  # the system's own has none
            self._dress(dialog)
            self.show(dialog)
        else:
            self.show_native(dialog)

    def _dress(self, dialog: QFileDialog) -> None:
        """Qt's own dialog lacks a title, some of its Dutch, and arrows that show in the dark."""
        tr = self.tr
        if layout := dialog.layout():
            layout.setMenuBar(title := label(dialog.windowTitle(), "title"))
            title.setContentsMargins(12, 10, 12, 0)
        dialog.setLabelText(QFileDialog.DialogLabel.LookIn, tr("Look in:"))
        dialog.setLabelText(QFileDialog.DialogLabel.FileType, tr("Kind of file:"))
        for name in ("back", "forward", "toParent", "newFolder", "listMode", "detailMode"):
            if arrow := dialog.findChild(QToolButton, f"{name}Button"):
                arrow.setIcon(icon(name, self.theme.text))
        if places := dialog.findChild(QAbstractItemView, "sidebar"):
            places.setMinimumWidth(130)
        for files in dialog.findChildren(QAbstractItemView):
            files.setDragEnabled(False)  # a drag takes the keys, F12 too, and a slip of it moves a run
