"""STOP at the first press, whatever is open."""

import ctypes
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PySide6.QtCore import QAbstractNativeEventFilter, QCoreApplication, QEvent, QObject, QPoint, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QMessageBox, QWidget

from app.gui.context import Context

_Type = QEvent.Type
_WATCHED = frozenset(
    (_Type.MouseButtonPress, _Type.MouseButtonDblClick, _Type.KeyPress, _Type.ShortcutOverride, _Type.Show)
)
_Button = QMessageBox.StandardButton


def _covers(widget: QWidget, place: QPoint) -> bool:
    return widget.isVisible() and widget.rect().contains(widget.mapFromGlobal(place))


def _popups() -> list[QWidget]:
    widgets = QApplication.topLevelWidgets()
    return [each for each in widgets if each.windowType() == Qt.WindowType.Popup and each.isVisible()]


class _F12OnX11(QAbstractNativeEventFilter):
    """X11 addresses a key to the menu that was open when it was pressed. Qt drops it if that has closed meanwhile."""

    _PRESSED = bytes((2, 96))  # an event's first bytes: a key press, and the code of F12

    def __init__(self, stop: Callable[[], None], parent: QObject) -> None:
        super().__init__()
        self._stop, self._parent = stop, parent

    def nativeEventFilter(self, _: object, message: int, /) -> object:
        if ctypes.string_at(int(message), len(self._PRESSED)) == self._PRESSED:
            QTimer.singleShot(0, self._parent, self._stop)
        return False


class StopFilter(QObject):
    """Sees every press before a menu, list or dialog does, for an open menu takes the pointer and the keys.

    F12 and a press on the button always stop. Esc closes what is open, and stops when nothing is.
    """

    def __init__(self, context: Context, button: Callable[[], QWidget], parent: QObject) -> None:
        super().__init__(parent)
        self._context, self._button, self._watching = context, button, False
        self._native = _F12OnX11(self._stop, self) if QApplication.platformName() == "xcb" else None

    def watch(self, on: bool) -> None:
        self._watching = on
        if application := QCoreApplication.instance():
            (application.installEventFilter if on else application.removeEventFilter)(self)
            if self._native:
                (application.installNativeEventFilter if on else application.removeNativeEventFilter)(
                    self._native
                )

    @contextmanager
    def suspended(self) -> Iterator[None]:
        """For building a screen, which makes thousands of events. No press is handled meanwhile, so none is missed."""
        watching = self._watching
        self.watch(False)
        try:
            yield
        finally:
            self.watch(watching)

    def eventFilter(self, target: QObject, event: QEvent) -> bool:
        if event.type() not in _WATCHED:
            return False
        if isinstance(target, QMessageBox) and event.type() == _Type.Show:
            self._answer(target)
        if isinstance(event, QMouseEvent):
            return self._pointer_pressed(event.globalPosition().toPoint())
        if not isinstance(event, QKeyEvent) or event.key() not in (Qt.Key.Key_Escape, Qt.Key.Key_F12):
            return False
        if event.type() == _Type.ShortcutOverride:
            event.accept()  # so that it comes back as a plain key, and no list closes on it first
            return True
        if event.key() == Qt.Key.Key_F12:
            self._stop()
            return True
        return event.isAutoRepeat() or self._escape()  # holding Esc to close a dialog must not end a test

    def _answer(self, box: QMessageBox) -> None:
        """Qt's file picker opens boxes of its own, and while one is open no click reaches STOP.

        So it never shows: it is answered at once, and the window passes on what it said. Its one question is
        whether to delete a file.
        """
        box.setAttribute(Qt.WidgetAttribute.WA_ShowModal, False)
        box.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        context, asks = self._context, bool(box.standardButtons() & _Button.No)
        text = (
            context.tr("Trekbank deletes no files.") if asks else re.sub("</?[bp]>", " ", box.text()).strip()
        )
        QTimer.singleShot(0, box, lambda: box.button(_Button.No).click() if asks else box.reject())
        QTimer.singleShot(0, self, lambda: context.error(text))

    def _pointer_pressed(self, place: QPoint) -> bool:
        """By its place alone: Qt may hand the press to a menu, or to a widget that it believes is still held down."""
        if not _covers(self._button(), place) or any(_covers(popup, place) for popup in _popups()):
            return False
        self._stop()
        return True

    def _escape(self) -> bool:
        if popup := QApplication.activePopupWidget():
            popup.close()
        elif dialog := self._context.stage.top:
            focus = dialog.window().focusWidget()
            if focus and (focus is dialog or dialog.isAncestorOf(focus)):
                return False  # a cell that is being edited gets it first, and then the dialog
            dialog.reject()
        else:
            self._stop()
        return True

    def _stop(self) -> None:
        self._context.machine.stop()
        for popup in _popups():
            popup.close()
