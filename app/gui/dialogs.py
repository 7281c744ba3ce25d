"""Dialogs lie over the screen and under the header, so that none can cover or block Stop."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QDialog, QFrame, QPushButton, QSizePolicy, QWidget

from app.errors import BadInput
from app.gui.messages import in_words
from app.gui.widgets import (
    Item,
    button,
    column,
    holder,
    label,
    order_tabs,
    restyle,
    row,
    scrolling,
    set_state,
)
from app.language import Translator

_MARGIN = 10


class Dialog(QDialog):
    """A title, a `body` to fill, and a row of buttons. Show it with `Context.show`, never with `exec`."""

    topic = ""  # the section of the operator's guide that F1 opens, if not that of its menu or screen

    def __init__(self, tr: Translator, title: str, *items: Item, width: int = 560, height: int = 0) -> None:
        super().__init__()
        self.setWindowTitle(title)
        self.wanted, self._translator = (width, height), tr
        self.body = column(*items, spacing=10)
        self.problem = label(wrap=True)
        self.problem.hide()
        self.cancel = button(tr("Cancel"), self.reject)
        self.buttons = row(None, self.cancel)
        self._content = holder(self.body)
        self._area = scrolling(self._content)
        layout = column(label(title, "title", wrap=True), self._area, self.problem, self.buttons, spacing=12)
        layout.setStretch(1, 1)
        layout.setContentsMargins(20, 16, 20, 16)
        self.setLayout(layout)

    def add_button(
        self, text: str, action: Callable[[], object], *, primary: bool = False, closes: bool = True
    ) -> QPushButton:
        """If `action` raises BadInput, the dialog shows the message and stays open. Enter presses the primary."""

        def act() -> None:
            self.complain("")
            try:
                action()
            except BadInput as error:
                self.complain(str(error))
            else:
                if closes:
                    self.accept()

        made = button(text, act, "primary" if primary else "")
        self.buttons.addWidget(made)
        made.setDefault(primary)
        return made

    def set_busy(self, busy: bool) -> None:
        for each in self.findChildren(QPushButton, options=Qt.FindChildOption.FindDirectChildrenOnly):
            each.setEnabled(not busy)

    def complain(self, message: str) -> None:
        set_state(self.problem, "bad", in_words(self._translator, message))
        self.problem.setVisible(bool(message))

    def height_at(self, width: int) -> int:
        """The height at which nothing needs to scroll."""
        layout = self.layout()
        assert layout is not None
        content = max(self._content.heightForWidth(width - 42), self._content.minimumSizeHint().height())
        if not self._content.hasHeightForWidth():
            content = self._content.sizeHint().height()
        return layout.totalHeightForWidth(width) - self._area.sizeHint().height() + content + 4


class _Shade(QFrame):
    def __init__(self, parent: QWidget, dialog: QDialog) -> None:
        super().__init__(parent)
        self.setProperty("role", "shade")
        self.dialog, self.earlier_focus = dialog, QApplication.focusWidget()
        dialog.setParent(self, Qt.WindowType.Widget)
        restyle(dialog, "role", "dialog")
        dialog.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        dialog.setSizeGripEnabled(False)
        dialog.installEventFilter(self)
        if isinstance(dialog, Dialog):
            dialog.body.parentWidget().installEventFilter(self)  # type: ignore[union-attr]

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self.place()
        return False

    def place(self) -> None:
        dialog, room = self.dialog, self.rect().adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
        width, height = dialog.wanted if isinstance(dialog, Dialog) else (860, 520)
        width = min(width, room.width())
        if isinstance(dialog, Dialog):
            height = height or dialog.height_at(width)
        height = min(height, room.height())
        dialog.setGeometry(
            (self.width() - width) // 2, _MARGIN + (room.height() - height) // 3, width, height
        )


class Stage(QWidget):
    """Holds the screens, and the dialogs over them. Only the top dialog takes input."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._shades: list[_Shade] = []
        self._waiting: list[Callable[[], object]] = []
        self._content: QWidget | None = None
        self._layout = column()
        self.setLayout(self._layout)

    @property
    def top(self) -> QDialog | None:
        return self._shades[-1].dialog if self._shades else None

    def when_free(self, action: Callable[[], object]) -> None:
        """Do it now, or once every dialog has closed: nothing may change under a dialog."""
        self._waiting.append(action)
        self._catch_up()

    def _catch_up(self) -> None:
        while self._waiting and not self._shades:
            self._waiting.pop(0)()

    def close_all(self) -> None:
        self._waiting.clear()
        for shade in reversed(list(self._shades)):
            shade.dialog.reject()

    def set_content(self, content: QWidget) -> None:
        if self._content:
            self._content.hide()
            self._content.deleteLater()
        self._content = content
        content.setSizePolicy(
            QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored
        )  # never enlarge the window
        self._layout.addWidget(content)
        self._arrange()

    def present(self, dialog: QDialog) -> None:
        focus = dialog.focusWidget()
        shade = _Shade(self, dialog)
        self._shades.append(shade)
        dialog.finished.connect(lambda _: self._remove(shade))
        shade.show()
        dialog.show()
        self._arrange()
        stops = order_tabs(dialog) if isinstance(dialog, Dialog) else [dialog.focusWidget() or dialog]
        (focus or next((each for each in stops if each.isVisible() and each.isEnabled()), dialog)).setFocus()

    def _remove(self, shade: _Shade) -> None:
        if shade not in self._shades:
            return
        self._shades.remove(shade)
        shade.hide()
        shade.deleteLater()
        self._arrange()
        QTimer.singleShot(0, self, self._catch_up)  # the dialog may be about to open its successor
        if self.top:
            (self.top.focusWidget() or self.top).setFocus()
        elif shade.earlier_focus in self.findChildren(QWidget):
            shade.earlier_focus.setFocus()

    def _arrange(self) -> None:
        if self._content:
            self._content.setEnabled(not self._shades)
        for shade in self._shades:
            shade.setGeometry(self.rect())
            shade.raise_()
            shade.setEnabled(shade is self._shades[-1])
            shade.place()
        self.changed.emit()

    def resizeEvent(self, _: QResizeEvent) -> None:
        self._arrange()
