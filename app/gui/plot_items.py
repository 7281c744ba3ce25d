"""The axes and curves of a plot. They draw themselves in fewer steps than pyqtgraph's own, which sets the frame rate."""

import cmath
import math
from bisect import bisect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QGuiApplication, QPainter, QPen, QPolygonF, QStaticText, QTransform

from app.gui.numbers import clock
from app.gui.theme import Theme
from app.language import Translator

_CLOCK_STEPS_S = (10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 18_000, 36_000, 86_400)
_MOST_SMOOTH_POINTS = 6000
_STROKES_OF_THINNER_PENS = (12, 60)  # how often a curve crosses its plot
_MOST_LABELS = 500
_GRIP_PX = 5  # how near the pointer must be to drag a line
_SMOOTH, _PLAIN = QPainter.RenderHint.Antialiasing, Qt.TextFormat.PlainText
_EVERYWHERE = QRectF(-2e4, -2e4, 4e4, 4e4)  # in pixels; a plot is always painted whole
Point = tuple[float, float]
_Label = tuple[QStaticText, float, float]  # with its width and height


def pen(colour: str, width: float, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    """Of the same weight on a screen of any density. A width of zero is one of its pixels."""
    return QPen(
        pg.mkPen(colour, width=width * QGuiApplication.primaryScreen().devicePixelRatio(), style=style)
    )


def _laid_out(words: str) -> _Label:
    text = QStaticText(words)
    text.setTextFormat(_PLAIN)
    return text, (size := text.size()).width(), size.height()


class Box(pg.ViewBox):  # type: ignore[misc]
    """The area that the curves are drawn in, with values rising to the right and upwards."""

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.setFlag(self.GraphicsItemFlag.ItemHasNoContents)
        self.background.hide()
        self.sigRangeChanged.connect(lambda: self.updateMatrix())  # left to the paint, it costs a second one

    def updateMatrix(self, *_: object) -> None:
        (left, right), (low, high) = self.state["viewRange"]
        if self._matrixNeedsUpdate and left != right and low != high:
            width, height = self.rect().size().toTuple()
            across, up = width / (right - left), height / (high - low)
            self.childGroup.setTransform(QTransform(across, 0, 0, -up, -left * across, high * up))
            self._matrixNeedsUpdate: bool = False
            self.sigTransformChanged.emit(self)


class Axis(pg.AxisItem):  # type: ignore[misc]
    """With its grid lines, and numbers in the language's notation. Beyond two minutes, time reads as a clock."""

    def __init__(self, side: str, tr: Translator, title: str, theme: Theme, *, time: bool = False) -> None:
        self._translator, self._title, self._time, self._upright = tr, title, time, side == "left"
        self._ink, self._grid = QColor(theme.muted), QColor(theme.tint(theme.muted, 0.2))
        self._labels: dict[object, _Label] = {}
        super().__init__(side)
        self.label.setCacheMode(self.CacheMode.DeviceCoordinateCache)
        self.set_title(title)
        self.setWidth(66) if self._upright else self.setHeight(42)

    @contextmanager
    def drawn_afresh(self) -> Iterator[None]:
        """For a picture that is finer than the screen, for which the title's pixels are kept."""
        self.label.setCacheMode(self.CacheMode.NoCache)
        try:
            yield
        finally:
            self.label.setCacheMode(self.CacheMode.DeviceCoordinateCache)

    def set_title(self, title: str) -> None:
        """pyqtgraph shows the upright one. The other changes with the unit of time, and is quicker to paint here."""
        self._title = title
        if self._upright:
            self.setLabel(title, color=self._ink.name())
        else:
            self.labelText = title
            self.update()

    @property
    def _as_clock(self) -> bool:
        return self._time and bool(self.range[1] > 120)

    def setRange(self, low: float, high: float) -> None:
        self.range = [low, high]
        self.update()
        if self._time:
            unit = ("h:min:s" if high >= 3600 else "min:s") if self._as_clock else "s"
            self.labelText = f"{self._title} ({unit})"

    def _step(self, pixels: float) -> float | None:
        room = max(24, pixels / 12) if self._upright else 100 if self._as_clock else 70
        least: float = (self.range[1] - self.range[0]) / max(pixels / room, 2.5)
        if not 1e-12 < least < 1e30:
            return None
        power: float = 10.0 ** math.floor(math.log10(least))
        clock_steps = _CLOCK_STEPS_S if self._as_clock and least > 5 else ()
        steps: list[float] = [*clock_steps, *(power * m for m in (1, 2, 5, 10))]
        return next(step for step in steps if step >= least)

    def boundingRect(self) -> QRectF:
        return _EVERYWHERE

    def paint(self, painter: QPainter, *_: object) -> None:
        left, top, right, bottom = self.linkedView().geometry().translated(-self.pos()).getCoords()
        low, high = self.range
        step = self._step(bottom - top if self._upright else right - left)
        numbers = range(math.ceil(low / step), math.floor(high / step) + 1) if step else ()
        lines = [QLineF(left, bottom, left, top) if self._upright else QLineF(left, bottom, right, bottom)]
        painter.setRenderHint(_SMOOTH, False)
        painter.setPen(self._ink)
        as_clock = self._as_clock
        for number in numbers:
            assert step is not None
            share = (number * step - low) / (high - low)
            text, width, height = self._label(number, step, as_clock)
            if self._upright:
                y = bottom - share * (bottom - top)
                lines.append(QLineF(left, y, right, y))
                painter.drawStaticText(round(left - 6 - width), round(y - 1 - height / 2), text)
            else:
                x = left + share * (right - left)
                lines.append(QLineF(x, top, x, bottom))
                painter.drawStaticText(round(min(x - width / 2, right + 9 - width)), round(bottom + 3), text)
        if not self._upright:
            if self.labelText not in self._labels:
                self._labels[self.labelText] = _laid_out(self.labelText)
            text, width, height = self._labels[self.labelText]
            painter.drawStaticText(round((left + right - width) / 2), round(bottom + 43 - height), text)
        painter.setPen(self._grid)
        painter.drawLines(lines)

    def _label(self, number: int, step: float, as_clock: bool) -> _Label:
        """Laying out text is slow, and a pan shows mostly the same numbers again."""
        if (key := (number, step, as_clock)) not in self._labels:
            if len(self._labels) > _MOST_LABELS:
                self._labels.clear()
            self._labels[key] = _laid_out(self.text_of(number * step, step))
        return self._labels[key]

    def read(self, value: float, resolution: float) -> str:
        """With its unit, which is the title's last word: `Force (N)`, or just `mm`."""
        unit = self.labelText.rpartition(" ")[2].strip("()")
        return self.text_of(value, resolution) + (f" {unit}" if len(unit) <= 3 else "")

    def text_of(self, value: float, resolution: float) -> str:
        decimals = min(9, max(0, math.ceil(-math.log10(resolution) - 1e-9)))
        if self._as_clock:
            return clock(self._translator, value, decimals)
        return self._translator.number(round(value, decimals) + 0.0, decimals)


class Rule(pg.InfiniteLine):  # type: ignore[misc]
    """A level, or an upright cursor. Its extent comes straight from the view, where pyqtgraph's takes matrices."""

    _area = QRectF()

    def boundingRect(self) -> QRectF:
        return self._area

    def viewTransformChanged(self) -> None:
        if not isinstance(box := self.getViewBox(), pg.ViewBox):
            return
        across, up = box.state["viewRange"]
        (start, end), (low, high), pixels = (
            (up, across, box.width()) if self.angle else (across, up, box.height())
        )
        grip = _GRIP_PX * (high - low) / max(pixels, 1)
        self.prepareGeometryChange()
        self._area = QRectF(start, -grip, end - start, 2 * grip)

    def paint(self, painter: QPainter, *_: object) -> None:
        area = self._area
        painter.setRenderHint(_SMOOTH, False)
        painter.setPen(self.currentPen)
        painter.drawLine(QLineF(area.left(), 0, area.right(), 0))


class _Mark(pg.GraphicsObject):  # type: ignore[misc]
    """Something small that keeps its size at any zoom. Its extent is the view, since a plot is painted whole."""

    def boundingRect(self) -> QRectF:
        box = self.getViewBox()
        return QRectF(box.viewRect()) if isinstance(box, pg.ViewBox) else QRectF()

    @staticmethod
    def _in_pixels(painter: QPainter, points: Sequence[Sequence[float]]) -> list[QPointF]:
        """From here on the painter draws in pixels too."""
        to_pixels = painter.worldTransform()
        painter.setWorldTransform(QTransform())
        painter.setRenderHint(_SMOOTH)
        return [to_pixels.map(QPointF(x, y)) for x, y in points]


class Segment(_Mark):
    """A straight line between two points."""

    def __init__(self, start: Point, end: Point, line: QPen) -> None:
        super().__init__()
        self._ends, self._line = (start, end), line

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setPen(self._line)
        painter.drawLine(*self._in_pixels(painter, self._ends))


class Words(_Mark):
    """Plain text at `place`. `anchor` is the point of the text that lies there, as shares of its width and height."""

    def __init__(self, text: str, colour: str, anchor: Point, place: Point = (0.0, 0.0)) -> None:
        super().__init__()
        self.place, self._ink, self._text = place, QColor(colour), QStaticText(text)
        self._text.setTextFormat(_PLAIN)
        size = self._text.size()
        self._offset = QPointF(anchor[0] * size.width(), anchor[1] * size.height())

    def paint(self, painter: QPainter, *_: object) -> None:
        if _EVERYWHERE.contains(place := self._in_pixels(painter, [self.place])[0]):
            painter.setPen(self._ink)
            painter.drawStaticText(place - self._offset, self._text)


class Dots(_Mark):
    """A few round marks, `size` pixels wide at any zoom."""

    def __init__(self, size: float, outline: QPen, fill: str | None = None) -> None:
        super().__init__()
        self._radius, self._outline, self._fill = (
            size / 2,
            outline,
            QBrush(QColor(fill)) if fill else QBrush(),
        )
        self.points: list[Point] = []

    def show_points(self, x: ArrayLike, y: ArrayLike) -> None:
        points = np.column_stack((x, y)).astype(float)
        self.points = points[np.isfinite(points).all(axis=1)].tolist()
        self.informViewBoundsChanged()
        self.update()

    def dataBounds(self, axis: int, *_: object, **__: object) -> tuple[float, float] | None:
        values = [point[axis] for point in self.points]
        return (min(values), max(values)) if values else None

    def pixelPadding(self) -> float:
        return self._radius

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setPen(self._outline)
        painter.setBrush(self._fill)
        for centre in filter(_EVERYWHERE.contains, self._in_pixels(painter, self.points)):
            painter.drawEllipse(centre, self._radius, self._radius)


@cache
def _nudges(width_px: float, density: float) -> list[QTransform]:
    """Where to draw hairlines, so that together they are a line this wide. `density` is the screen's pixel ratio."""
    radius_px = (width_px - 1 / density) / 2
    if radius_px <= 0:
        return [QTransform()]
    count = max(3, math.ceil(4 * radius_px * density))
    around = [cmath.rect(radius_px, math.tau * number / count) for number in range(count)]
    return [QTransform.fromTranslate(place.real, place.imag) for place in around + [0j] * (count > 3)]


class Curve(pg.PlotCurveItem):  # type: ignore[misc]
    """Invalid readings leave a gap. A dense curve gets a hairline, which Qt draws many times faster.

    A `tag` stands at its highest point, so that curves can be told apart without colour.
    """

    def __init__(
        self, colour: str, style: Qt.PenStyle, name: str | None, tag: str = "", *, thin: bool = False
    ) -> None:
        self._widths_px = (1, 1, 0) if thin else (1.8, 1, 0)
        self._pens = [pen(colour, width, style) for width in self._widths_px]
        self._solid, self._dense = style == Qt.PenStyle.SolidLine, 0
        self._bounds = QRectF()
        self._line: QPolygonF | None = None  # if it has no gaps
        super().__init__(pen=self._pens[0], name=name, connect="finite")
        self._tag = Words(tag, colour, (0.5, 1.05)) if tag else None
        if self._tag:
            self._tag.setParentItem(self)

    def show_points(self, x: ArrayLike, y: ArrayLike) -> None:
        xs, ys = np.ascontiguousarray(x, float), np.ascontiguousarray(y, float)
        points = np.array((xs, ys))
        whole = bool(np.isfinite(points.sum()))
        points = points if whole else points[:, np.isfinite(xs + ys)]
        if self._tag:
            self._tag.setVisible(points.size > 0)
        if not points.size:
            self._line = None
            self.setData(*points)
            return
        (left, bottom), (right, top) = points.min(axis=1).tolist(), points.max(axis=1).tolist()
        width, height = right - left or 1, top - bottom or 1
        across, up = abs(points[:, 1:] - points[:, :-1]).sum(axis=1).tolist()
        strokes = across / width + up / height
        dense = 2 if len(xs) > _MOST_SMOOTH_POINTS else bisect(_STROKES_OF_THINNER_PENS, strokes)
        self._dense = dense
        self.opts.update(pen=self._pens[dense], antialias=not dense)
        self.setData(xs, ys, connect="all" if whole else "finite", skipFiniteCheck=True)
        self._bounds = QRectF(left - width, bottom - height, 3 * width, 3 * height)
        self._line = create_qpolygonf(len(xs)) if whole else None
        if self._line is not None:
            ndarray_from_qpolygonf(self._line)[:] = points.T
        if self._tag:
            self._tag.place = points[0, points[1].argmax()], top

    def viewTransformChanged(self) -> None:
        """Its extent does not depend on the view."""

    def boundingRect(self) -> QRectF:
        """Roomy, since the whole plot is painted anyway."""
        return self._bounds

    def paint(self, painter: QPainter, *others: object) -> None:
        """Qt draws a few hairlines side by side several times faster than one wide line."""
        if not self._solid:
            super().paint(painter, *others)
            return
        to_pixels = painter.worldTransform()
        painter.setRenderHint(_SMOOTH, not self._dense)
        painter.setPen(self._pens[-1])
        density = round(painter.deviceTransform().m11() / (to_pixels.m11() or 1), 2) or 1
        for nudge in _nudges(self._widths_px[self._dense], density):
            painter.setWorldTransform(to_pixels * nudge)
            if self._line is None:
                painter.drawPath(self.getPath())
            else:
                painter.drawPolyline(self._line)
