"""The few building blocks that every screen is made of. Text is always shown as typed, never as markup."""

import html
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSplitter,
    QTableWidget,
    QTableWidgetItem,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from app.gui.theme import SIGNS, Tone

Item = QWidget | QLayout | None  # None is a stretch
Box = TypeVar("Box", bound=QBoxLayout)
_DIRECT = Qt.FindChildOption.FindDirectChildrenOnly


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet looks at."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def tip(text: str) -> str:
    """A tool tip is always read as markup."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """`role` is title, heading, muted or chip."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    if wrap:  # a long word must not widen the window
        made.setMinimumWidth(40)
    return made


class Line(QLabel):
    """One line that ends in an ellipsis if it has too little room."""

    def __init__(
        self, text: str = "", role: str = "", elide: Qt.TextElideMode = Qt.TextElideMode.ElideRight
    ) -> None:
        super().__init__()
        self._elide = elide
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setProperty("role", role)

    def minimumSizeHint(self) -> QSize:
        return QSize(20, super().minimumSizeHint().height())

    def paintEvent(self, _: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), self._elide, self.width() + 1)
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


def set_state(target: QLabel, tone: Tone, text: str) -> None:
    """A state as colour, sign and words together."""
    target.setText(f"{SIGNS[tone]}  {text}" if text else "")
    restyle(target, "tone", tone)


class _Button(QPushButton):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter presses the button that has the focus, and never a dialog's primary in its place."""
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
        elif not event.isAutoRepeat():
            self.click()


def button(text: str, action: Callable[[], object] | None = None, role: str = "") -> QPushButton:
    """`role` is primary for the one that takes the work forward."""
    made = _Button(text)
    made.setProperty("role", role)
    made.setAutoDefault(False)
    if action:
        made.clicked.connect(lambda: action())
    return made


class Consent(QCheckBox):
    """A tick that typing cannot leave behind: a scanned label with a space in it ends in Enter."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.text().strip():
            self.setChecked(False)
        super().keyPressEvent(event)


class Choice(QComboBox):
    """A drop-down list of (text, value). The mouse wheel does not change it in passing."""

    def __init__(self, options: Iterable[tuple[str, Any]] = (), value: Any = None) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(20)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.fill(options, value)

    def fill(self, options: Iterable[tuple[str, Any]], value: Any = None) -> None:
        """Replace the options, without a signal."""
        blocked = self.blockSignals(True)
        self.clear()
        self._values = []
        for text, each in options:
            self.addItem(text)
            self._values.append(each)
        self.choose(value)
        self.blockSignals(blocked)

    def choose(self, value: Any) -> None:
        if value in self._values:
            self.setCurrentIndex(self._values.index(value))

    def value(self) -> Any:
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 800))
        super().showPopup()

    def wheelEvent(self, event: Any) -> None:
        event.ignore()


def _filled(box: Box, items: Sequence[Item], spacing: int) -> Box:
    box.setSpacing(spacing)
    box.setContentsMargins(0, 0, 0, 0)
    for item in items:
        if item is None:
            box.addStretch(1)
        elif isinstance(item, QLayout):
            box.addLayout(item)
        else:
            box.addWidget(item)
    return box


def row(*items: Item, spacing: int = 8) -> QHBoxLayout:
    return _filled(QHBoxLayout(), items, spacing)


def column(*items: Item, spacing: int = 8) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, spacing)


def form(*rows: tuple[str, QWidget | QLayout]) -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setHorizontalSpacing(12)
    layout.setVerticalSpacing(7)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for text, field in rows:
        if isinstance(field, QWidget):
            field.setAccessibleName(text)
        layout.addRow(label(text, "muted"), field)
    return layout


def holder(layout: QLayout) -> QWidget:
    """A layout as a widget, so that it can be hidden as a whole."""
    widget = QWidget()
    widget.setProperty("role", "clear")
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setWidget(content)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def replace_widget(layout: QBoxLayout, old: QWidget, new: QWidget) -> None:
    """Put `new` in the place of `old`, which is deleted."""
    index = layout.indexOf(old)
    layout.insertWidget(index, new, layout.stretch(index))
    old.hide()
    old.deleteLater()


def _placed_in(layout: QLayout, widgets: Sequence[QWidget]) -> Iterator[QWidget]:
    """Those of `widgets` that are in this layout or in one within it, in its order.

    Never ask a layout for its items (`itemAt`, `replaceWidget`). PySide keeps its wrapper of an item after Qt has
    freed that, mistakes the next object at that address for it, and corrupts the heap.
    """
    parts: list[QWidget | QLayout] = [*widgets, *layout.findChildren(QLayout, options=_DIRECT)]
    for index, part in sorted(((layout.indexOf(part), part) for part in parts), key=itemgetter(0)):
        if index >= 0:
            yield from _placed_in(part, widgets) if isinstance(part, QLayout) else [part]


def _tab_stops_in(widget: QWidget) -> Iterator[QWidget]:
    parts: Iterable[QWidget | None] = ()
    if isinstance(widget, QSplitter):
        parts = map(widget.widget, range(widget.count()))
    elif isinstance(widget, QTabWidget):
        parts = [widget.tabBar(), widget.cornerWidget(), *map(widget.widget, range(widget.count()))]
    elif isinstance(widget, QScrollArea):
        parts = [widget.widget()]
    elif layout := widget.layout():
        parts = _placed_in(layout, widget.findChildren(QWidget, options=_DIRECT))
    for part in filter(None, parts):
        if part.focusPolicy() & Qt.FocusPolicy.TabFocus and not isinstance(part, QTabWidget):
            yield part
        yield from _tab_stops_in(part)


def order_tabs(top: QWidget) -> list[QWidget]:
    """Make Tab follow the layout, whatever order the widgets were made in."""
    stops = list(_tab_stops_in(top))
    for earlier, later in pairwise(stops):
        QWidget.setTabOrder(earlier, later)
    return stops


class Card(QFrame):
    def __init__(self, title: str = "", *items: Item) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.body = column(*([label(title, "heading")] if title else []), *items)
        self.body.setContentsMargins(14, 10, 14, 12)
        self.setLayout(self.body)


class Banner(QFrame):
    """What happened, what to do about it, and the buttons that do it."""

    def __init__(self, *actions: QWidget) -> None:
        super().__init__()
        self.setProperty("role", "banner")
        self.title, self.text = label(role="title", wrap=True), label(wrap=True)
        self.detail = label(role="muted", wrap=True)
        self.detail.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.words = column(self.title, self.text, self.detail, spacing=2)
        self.beside = layout = row(self.words, *actions)
        layout.setStretch(0, 1)
        layout.setContentsMargins(14, 9, 14, 10)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()

    def tell(self, tone: Tone, title: str, text: str = "", detail: str = "") -> None:
        restyle(self, "tone", tone)
        set_state(self.title, tone, title)
        for target, words in ((self.text, text), (self.detail, detail)):
            target.setText(words)
            target.setVisible(bool(words))
        self.show()


class PathList(QListWidget):
    """Files or folders by a short name. One click, or Enter, chooses."""

    def __init__(self, chosen: Callable[[Path], object]) -> None:
        super().__init__()
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setMinimumHeight(28)
        self._paths: list[Path] = []
        for signal in (self.clicked, self.activated):
            signal.connect(lambda index: index.row() < len(self._paths) and chosen(self._paths[index.row()]))

    def fill(self, entries: Sequence[tuple[str, Path]], current: Path | None = None) -> None:
        self.clear()
        self._paths = [path for _, path in entries]
        for text, path in entries:
            item = QListWidgetItem(text, self)
            item.setToolTip(tip(str(path)))
            if path == current:
                self.setCurrentItem(item)


class Table(QTableWidget):
    """Read-only rows of text. Columns in `numbers` align to the right; column `wide` takes the spare room."""

    def __init__(self, headers: Sequence[str], numbers: Collection[int] = (), wide: int = 0) -> None:
        super().__init__(0, len(headers))
        self._numbers = numbers
        for index, text in enumerate(headers):
            self.setHorizontalHeaderItem(index, self.cell(index, text))
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(wide, QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setMaximumSectionSize(1000)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)

    def hug_rows(self, *, may_scroll: bool = True) -> None:
        """From now on it is no taller than its rows need."""
        self.setSizeAdjustPolicy(QTableWidget.SizeAdjustPolicy.AdjustToContents)
        policy = QSizePolicy.Policy
        self.setSizePolicy(policy.Ignored, policy.Maximum if may_scroll else policy.Fixed)

    def cell(self, index: int, text: str) -> QTableWidgetItem:
        item = QTableWidgetItem(text if len(text) <= 200 else text[:199] + "…")
        side = Qt.AlignmentFlag.AlignRight if index in self._numbers else Qt.AlignmentFlag.AlignLeft
        item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
        item.setToolTip(tip(text) if len(text) > 16 else "")
        return item

    def fill(self, rows: Sequence[Sequence[str]]) -> None:
        self.setRowCount(len(rows))
        for number, texts in enumerate(rows):
            for index, text in enumerate(texts):
                if text != self.text(number, index):
                    self.setItem(number, index, self.cell(index, text))

    def text(self, number: int, index: int) -> str:
        item = self.item(number, index)
        return item.text() if item else ""
