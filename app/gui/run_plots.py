"""The plots of one run. A live test and a replay use the same ones."""

import math

import numpy as np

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
        self.behind: list[Curve] = []
        self._reach: tuple[list[float], list[float]] = [], []  # of the curves behind, in N and in mm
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
        self._limits: list[tuple[Plot, object]] = []
        self.set_limit(limit_n)

    def set_limit(self, limit_n: float | None) -> None:
        tr = self._context.tr
        self.shape = (self.shape[0], limit_n, self.shape[2])
        for plot, line in self._limits:
            plot.remove(line)
            plot.key.setText("")
        self._limits = [
            (plot, plot.limit(limit_n, tr("Limit {limit:g} N", limit=limit_n), in_view=False))
            for plot in (self.force, self.loop)
            if limit_n is not None
        ]

    def show_behind(self, rows: Floats, *, by_time: bool) -> None:
        """Earlier runs in grey: their time, force and first displacement. They stay in view."""
        if not np.isfinite(rows[:, 1]).any():
            return
        self.behind = [self.loop.backdrop(rows[:, 2], rows[:, 1])]
        if by_time:
            self.behind.append(self.force.backdrop(rows[:, 0], rows[:, 1]))
        travels_mm = rows[np.isfinite(rows[:, 2]), 2]
        self._reach = (
            [float(np.nanmax(rows[:, 1]))],
            [travels_mm.min(), travels_mm.max()] if len(travels_mm) else [],
        )

    def show(self, rows: Floats, *, from_zero: bool, span_s: Span, replaying: bool = False) -> None:
        """`from_zero` keeps zero and the limit in view. When `replaying`, `span_s` is the user's own choice."""
        limit_n = self.shape[1]
        force_n = extent(
            rows[:, 1],
            self._least_n,
            *((0.0, 1.05 * (limit_n or 10 * self._least_n)) if from_zero else ()),
            *self._reach[0],
        )
        travel_mm = extent(rows[:, 2:], 1.0 if from_zero else _LEAST_MM, *self._reach[1])
        self.force_curve.show_points(rows[:, 0], rows[:, 1])
        for index, channel in enumerate(rows.T[2 : 2 + self.shape[0]]):
            self.loop_curves[index].show_points(channel, rows[:, 1])
            if not self.travel.isHidden():
                self.travel_curves[index].show_points(rows[:, 0], channel)
        if replaying:
            for plot, span in ((self.force, force_n), (self.travel, travel_mm)):
                if [list(span_s), list(span)] != plot.box.state["targetRange"]:
                    plot.box.setRange(xRange=span_s, yRange=span, padding=0)
        else:
            self.force.frame(span_s, force_n)
        self.loop.frame(travel_mm, force_n)
