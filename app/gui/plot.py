"""A plot in the window's look, with a cursor that reads values, and buttons to fit it and to save it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QPainter
from PySide6.QtWidgets import (
    QApplication,
    QFrame,
    QGraphicsScene,
    QGraphicsSimpleTextItem,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from app.errors import BadInput
from app.gui.context import Context
from app.gui.icons import icon
from app.gui.plot_items import Axis, Box, Curve, Dots, Rule, pen
from app.gui.widgets import Line, column, row
from app.system import atomic_path

_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashDotLine)
Span = tuple[float, float]


class _Heading(QWidget):
    """A title and a reading. They are in no layout, or each new text would have the whole window laid out again.

    It paints its own background, or all that lies under it would be painted for each new text too.
    """

    def __init__(self, title: str, background: str) -> None:
        super().__init__()
        self._background = QColor(background)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.title, self.reading = Line(title, "heading"), Line(role="muted")
        self.reading.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        for line in (self.title, self.reading):
            line.setParent(self)

    def paintEvent(self, _: object) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self._background)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            taken = min(self.title.sizeHint().width(), self.width())
            self.title.setGeometry(0, 0, taken, self.height())
            self.reading.setGeometry(taken, 0, self.width() - taken, self.height())
        return super().event(event)


class Plot(QFrame):
    """`item` is the pyqtgraph PlotItem. Drag pans and the wheel zooms; so do the arrows, + and −. Home fits."""

    fitted = Signal()

    def __init__(
        self, context: Context, title: str, x_title: str, y_title: str, *, time: bool = False
    ) -> None:
        super().__init__()
        self._context = context
        tr, theme = context.tr, context.theme
        self.setProperty("role", "card")
        self.setAccessibleName(title)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(200, 120)
        self.x_axis = Axis("bottom", tr, x_title, theme, time=time)
        self.y_axis = Axis("left", tr, y_title, theme)
        axes = {"bottom": self.x_axis, "left": self.y_axis}
        self.view = pg.PlotWidget(background=theme.card, viewBox=Box(), axisItems=axes, enableMenu=False)
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # a click gives the keys to the plot as a whole
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setProperty("takes_keys", True)
        self.item = self.view.getPlotItem()
        self.box = self.item.getViewBox()
        self.view.setViewportUpdateMode(pg.PlotWidget.ViewportUpdateMode.FullViewportUpdate)
        self.view.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.view.scene().setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.item.setFlag(self.item.GraphicsItemFlag.ItemHasNoContents)
        self.box.sigStateChanged.disconnect(self.item.viewStateChanged)  # for buttons that are never shown
        for axis in axes.values():
            axis.setZValue(-1000)  # the grid lies under the curves
        for unseen in ("top", "right"):
            self.item.getAxis(unseen).unlinkFromView()
        self.item.hideButtons()
        self.item.layout.setContentsMargins(0, 15, 10, 0)
        self._legend: Any = None
        self._drawn: list[Any] = []
        self.mark, self.key = QGraphicsSimpleTextItem(self.item), QGraphicsSimpleTextItem(self.item)
        small = self.font()
        small.setPixelSize(13)
        for words, colour in ((self.mark, theme.warning), (self.key, theme.bad)):
            words.setFont(small)
            words.setBrush(QColor(colour))
        self.item.geometryChanged.connect(self._place_mark)
        self._ring = Dots(11, pen(theme.text, 1.5))
        self._ring.setZValue(30)
        self.item.addItem(self._ring, ignoreBounds=True)
        self._ring.hide()
        heading = _Heading(title, theme.card)
        self.title, self.reading = heading.title, heading.reading
        self.fit_button = self._tool("fit", tr("Show everything"), self.fit)
        self.save_button = self._tool("picture", tr("Save as a picture"), self._choose_picture)
        head = row(heading, self.fit_button, self.save_button, spacing=2)
        head.setStretch(0, 1)
        head.setContentsMargins(8, 0, 0, 0)
        layout = column(head, self.view, spacing=0)
        layout.setContentsMargins(6, 4, 6, 3)
        self.setLayout(layout)
        self.view.scene().sigMouseMoved.connect(self._hover)
        self.held = False  # the user has zoomed or panned, so `frame` leaves the view alone
        self.box.sigRangeChangedManually.connect(self._hold)

    def _hold(self) -> None:
        self.held = True

    def frame(self, x: Span | None, y: Span | None) -> None:
        if not self.held and [list(x or ()), list(y or ())] != self.box.state["targetRange"]:
            self.box.setRange(xRange=x, yRange=y, padding=0)

    def _tool(self, name: str, text: str, action: Callable[[], None]) -> QToolButton:
        made = QToolButton()
        made.setIcon(icon(name, self._context.theme.muted))
        made.setToolTip(text)
        made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        made.setAccessibleName(text)
        made.clicked.connect(action)
        return made

    def add(self, item: Any, *, bounds: bool = True) -> Any:
        """Any pyqtgraph item. `clear` removes it."""
        self.item.addItem(item, ignoreBounds=not bounds)
        self._drawn.append(item)
        return item

    def curve(
        self,
        x: ArrayLike = (),
        y: ArrayLike = (),
        number: int = 0,
        name: str | None = None,
        *,
        tag: str = "",
    ) -> Curve:
        """`number` picks the colour. A curve with a `name` in the legend also has dashes, or a `tag` on its top."""
        theme = self._context.theme
        if name and self._legend is None:
            self._legend = self.item.addLegend(
                (8, 2), labelTextColor=theme.text, labelTextSize="14px", verSpacing=-5
            )
        style = _DASHES[number % len(_DASHES)] if name and not tag else _DASHES[0]
        escaped = name and name[:40].replace("&", "&amp;").replace("<", "&lt;")
        curve = Curve(theme.curves[number % len(theme.curves)], style, escaped, tag[:12])
        curve.show_points(x, y)
        self.add(curve)
        if self._legend is not None:
            self._legend.setColumnCount(1 + len(self._legend.items) // 13)
        return curve

    def backdrop(self, x: ArrayLike, y: ArrayLike) -> Curve:
        """A grey curve under all others."""
        theme = self._context.theme
        curve = Curve(theme.tint(theme.muted, 0.5), _DASHES[0], None, thin=True)
        curve.show_points(x, y)
        curve.setZValue(-10)
        self.add(curve)
        return curve

    def points(self, x: ArrayLike = (), y: ArrayLike = (), colour: str | None = None) -> Dots:
        theme = self._context.theme
        dots = Dots(9, pen(theme.card, 1), colour or theme.text)
        dots.show_points(x, y)
        dots.setZValue(20)
        self.add(dots)
        return dots

    def limit(self, value: float, text: str, *, in_view: bool = True) -> Any:
        """A dashed level. Its name stands above the plot, where it can hide no part of a curve."""
        dashes = pen(self._context.theme.bad, 1, Qt.PenStyle.DashLine)
        self.key.setText(f"{self.key.text()}    - - -  {text}".strip())
        self._place_mark()
        return self.add(Rule(value, 0, dashes), bounds=in_view)

    def remove(self, item: Any) -> None:
        self.item.removeItem(item)
        self._drawn.remove(item)

    def clear(self) -> None:
        for item in self._drawn:
            self.item.removeItem(item)
        self._drawn = []
        self.leaveEvent(None)
        self.key.setText("")
        self.held = False
        if self._legend is not None:
            self._legend.scene().removeItem(self._legend)
            self._legend = self.item.legend = None

    def set_simulated(self, simulated: bool, *, imported: bool = False) -> None:
        """The mark is part of the plot, so that a saved picture has it too."""
        tr = self._context.tr
        self.mark.setText(tr("SIMULATED") if simulated else tr("IMPORTED") if imported else "")
        self._place_mark()

    def _place_mark(self) -> None:
        for words, y in ((self.mark, self.item.height() - 19), (self.key, -2)):
            words.setPos(self.item.width() - 10 - words.boundingRect().width(), y)

    def fit(self) -> None:
        self.held = False
        self.box.enableAutoRange()
        self.fitted.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, (low, high) = Qt.Key(event.key()), self.box.viewRange()[0]
        if key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            factor = 2.0 if key == Qt.Key.Key_Minus else 0.5
            self.box.scaleBy(x=factor, y=factor if self.box.state["mouseEnabled"][1] else None)
        elif key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self.box.translateBy(x=(high - low) * (0.2 if key == Qt.Key.Key_Right else -0.2))
        elif key == Qt.Key.Key_Home:
            return self.fit()
        else:
            return super().keyPressEvent(event)
        return self.box.sigRangeChangedManually.emit((True, True))  # type: ignore[no-any-return]

    def _hover(self, position: QPointF) -> None:
        """Reads the drawn point nearest to the mouse, unless that is dragging."""
        self.leaveEvent(None)
        if QApplication.mouseButtons() or not self.box.sceneBoundingRect().contains(position):
            return
        mouse, (x_step, y_step) = self.box.mapSceneToView(position), self.box.viewPixelSize()
        if not (x_step > 0 and y_step > 0):
            return
        curves = [item for item in self._drawn if isinstance(item, Curve) and item.isVisible()]
        points = np.hstack([np.empty((2, 0)), *(curve.getData() for curve in curves)])
        distance = np.hypot((points[0] - mouse.x()) / x_step, (points[1] - mouse.y()) / y_step)
        if np.isfinite(distance).any():
            x, y = points[:, np.nanargmin(distance)].tolist()
            self.reading.setText(f"{self.x_axis.read(x, x_step)}    {self.y_axis.read(y, y_step)}  ")
            self._ring.show_points([x], [y])
            self._ring.show()

    def leaveEvent(self, _: object) -> None:
        self.reading.setText("")
        self._ring.hide()

    def _choose_picture(self) -> None:
        tr = self._context.tr
        self._context.choose_target(tr("Save as a picture"), f"{self.title.text()}.png", self.save)

    def save(self, path: Path) -> None:
        """A PNG at twice the size on screen."""
        image = QImage(self.view.size() * 2, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(2)
        image.fill(QColor(self._context.theme.card))
        with QPainter(image) as painter, self.y_axis.drawn_afresh():
            self.view.viewport().render(painter, self.view.rect().topLeft())
        tr = self._context.tr
        with atomic_path(path) as scratch:
            if not image.save(str(scratch), "PNG"):  # type: ignore[call-overload]
                raise BadInput(tr("{path}: cannot be written.", path=path))
        self._context.notice(tr("Saved {name}", name=path.name))
