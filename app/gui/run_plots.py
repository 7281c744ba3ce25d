"""The plots of one run. A live test and a replay use the same ones."""

import math

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QWidget

from app.gui.context import Context
from app.gui.plot import Plot, Span
from app.gui.plot_items import Curve
from evaluation.signals.samples import Floats

_LEAST_N, _LEAST_MM = 20.0, 0.05


def extent(values: Floats, least: float, *also: float) -> Span:
    """A range with some air around the values, no narrower than `least`, so that noise is not blown up.

    Its ends are round, so that it stands still while the values change only a little.
    """
    low = float(np.fmin.reduce(values, None, initial=min(also, default=np.inf)))
    high = float(np.fmax.reduce(values, None, initial=max(also, default=-np.inf)))
    if not -np.inf < low <= high < np.inf:
        return 0.0, least
    air = max(0.05 * (high - low), (least - (high - low)) / 2)
    step = 2.0 ** math.floor(math.log2((high - low + 2 * air) / 16))
    return step * math.floor((low - air) / step), step * math.ceil((high + air) / step)


def splitter(
    context: Context, name: str, *widgets: QWidget, across: bool = True, first: int = 50
) -> QSplitter:
    """It remembers where it was dragged to. `first` is the first widget's share, in per cent."""
    made = QSplitter(Qt.Orientation.Horizontal if across else Qt.Orientation.Vertical)
    made.setHandleWidth(8)
    made.setChildrenCollapsible(False)
    for widget in widgets:
        made.addWidget(widget)
    first = min(max(context.memory.get(f"split {name}", first), 10), 90)
    made.setSizes([100 * first, 100 * (100 - first)])
    made.splitterMoved.connect(
        lambda *_: context.memory.set(f"split {name}", round(100 * made.sizes()[0] / sum(made.sizes())))
    )
    return made


class RunPlots:
    """Force and displacement against time, and force against displacement. The screen lays them out."""

    def __init__(self, context: Context, least_n: float = _LEAST_N) -> None:
        self._context, self._least_n = context, least_n
        tr = context.tr
        force, travel = tr("Force (N)"), tr("Displacement (mm)")
        self.force = Plot(context, tr("Force–time"), tr("Time"), force, time=True)
        self.travel = Plot(context, tr("Displacement–time"), tr("Time"), "mm", time=True)
        self.loop = Plot(context, tr("Force–displacement"), travel, force)
        self.all = (self.force, self.travel, self.loop)
        self.prepare(1, None, False)

    def prepare(
        self, transducers: int, limit_n: float | None, simulated: bool, imported: bool = False
    ) -> None:
        tr = self._context.tr
        self.shape = (transducers, limit_n, simulated)
        for plot in self.all:
            plot.clear()
            plot.set_simulated(simulated, imported=imported)
        names = [tr("Transducer {n}", n=n + 1) if transducers > 1 else None for n in range(transducers)]
        colours = (0, 2, 3, 4)  # the second is the slip construction's
        self.force_curve = self.force.curve()
        self.travel_curves = [self.travel.curve(number=colours[n]) for n in range(transducers)]
        self.loop_curves: list[Curve] = [
            self.loop.curve(number=colours[n], name=name, tag=str(n + 1) if name else "")
            for n, name in enumerate(names)
        ]
        if limit_n is not None:
            for plot in (self.force, self.loop):
                plot.limit(limit_n, tr("Limit {limit:g} N", limit=limit_n), in_view=False)

    def show(self, rows: Floats, *, from_zero: bool, span_s: Span | None = None) -> None:
        """`from_zero` keeps zero and the limit in view. Without `span_s` the time axis is the user's."""
        limit_n = self.shape[1]
        force_n = extent(
            rows[:, 1],
            self._least_n,
            *((0.0, 1.05 * (limit_n or 10 * self._least_n)) if from_zero else ()),
        )
        travel_mm = extent(rows[:, 2:], 1.0 if from_zero else _LEAST_MM)
        self.force_curve.show_points(rows[:, 0], rows[:, 1])
        for index, channel in enumerate(rows.T[2 : 2 + self.shape[0]]):
            self.loop_curves[index].show_points(channel, rows[:, 1])
            if not self.travel.isHidden():
                self.travel_curves[index].show_points(rows[:, 0], channel)
        if span_s:
            self.force.frame(span_s, force_n)
        else:
            for plot, span in ((self.force, force_n), (self.travel, travel_mm)):
                if list(span) != plot.box.state["targetRange"][1]:
                    plot.box.setYRange(*span, padding=0)
        self.loop.frame(travel_mm, force_n)
