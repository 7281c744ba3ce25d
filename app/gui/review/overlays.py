"""Curves laid over each other: a series' pulls, and the loops of chosen cycles."""

import re
from dataclasses import replace
from pathlib import Path
from string import ascii_uppercase

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QLineEdit, QListWidget, QListWidgetItem, QWidget

from app.errors import BadInput
from app.gui.context import Context
from app.gui.plot import Plot
from app.gui.review.player import loop_of
from app.gui.run_plots import extent
from app.gui.splitter import splitter
from app.gui.tasks import Report, Task
from app.gui.widgets import Card, button, column, label, row
from app.gui.workspace import Workspace
from app.replay.curves import whole_curve
from app.replay.replay import Loop, Replay
from app.typed_values import parse_number
from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.signals.samples import Floats

_MOST_LOOPS = 12


def _whole_curves(paths: dict[str, Path], report: Report) -> dict[str, Floats]:
    curves: dict[str, Floats] = {}
    for name, path in paths.items():
        report(len(curves) / len(paths))
        curves[name] = whole_curve(path)
    return curves


class SeriesCurves(QWidget):
    """The runs are read when it is first looked at."""

    def __init__(self, context: Context, workspace: Workspace) -> None:
        super().__init__()
        self._context, self._workspace = context, workspace
        tr = context.tr
        self.plot = Plot(context, tr("Curves of the series"), tr("Displacement (mm)"), tr("Force (N)"))
        self.names = QListWidget()
        self.names.itemChanged.connect(self._draw)
        side = Card(tr("Show"), self.names)
        side.setFixedWidth(190)
        self.setLayout(row(self.plot, side))
        self._curves: dict[str, Floats] = {}
        self._task: Task | None = None
        self._stale = True
        workspace.series_changed.connect(self._outdated)

    def _outdated(self) -> None:
        self._stale = True
        if self.isVisible():
            self.showEvent(None)

    def showEvent(self, _: object) -> None:
        series, context = self._workspace.series, self._context
        if not self._stale or self._workspace.reading:
            return
        self._stale = False
        if self._task:
            self._task.cancel()
        self._loaded({})
        if series:
            files = {
                m.name: series.folder / m.file for m in series.members if m.kind not in ("spectrum", "table")
            }
            paths = {name: path for name, path in files.items() if path.exists()}
            title = context.tr("Reading the curves")
            self._task = context.run(
                title, lambda report: _whole_curves(paths, report), self._loaded, owner=self, for_display=True
            )

    def _loaded(self, curves: dict[str, Floats]) -> None:
        tr, series = self._context.tr, self._workspace.series
        self._curves = {}
        self.names.clear()
        excluded = {m.name for m in series.members if m.excluded_because is not None} if series else set()
        for name in curves:
            title = tr("Specimen {name}", name=name)
            item = QListWidgetItem(title + f" ({tr('excluded')})" * (name in excluded))
            item.setCheckState(Qt.CheckState.Unchecked if name in excluded else Qt.CheckState.Checked)
            self.names.addItem(item)
        self._curves = curves
        self._draw()

    def _draw(self) -> None:
        tr, plot, series, wire = self._context.tr, self.plot, self._workspace.series, self._workspace.wire
        by_time = any(rows.shape[1] < 3 for rows in self._curves.values())
        plot.clear()
        plot.x_axis.set_title(tr("Time (s)") if by_time else tr("Displacement (mm)"))
        simulated = bool(series and any(member.simulated for member in series.members))
        plot.set_simulated(simulated, imported=any(map(self._workspace.source_of, self._curves)))
        for number, (name, rows) in enumerate(self._curves.items()):
            if (item := self.names.item(number)).checkState() == Qt.CheckState.Checked:
                for index, x in enumerate(rows.T[:1] if by_time else rows.T[2:]):
                    plot.curve(x, rows[:, 1], number, None if index else item.text(), tag=name)
        if not self._curves:
            plot.box.setRange(xRange=(0, 10), yRange=(0, 1000))
            return
        if wire and not self._workspace.other_kind:
            plot.limit(wire.limit_n, tr("Limit {limit:g} N", limit=wire.limit_n))
        plot.fit()


class Loops(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        tr = context.tr
        self._replay: Replay | None = None
        self.plot = Plot(context, tr("Loops of chosen cycles"), tr("Displacement (mm)"), tr("Force (N)"))
        self.slip = Plot(context, tr("Slip by year"), tr("Year"), tr("Slip (mm)"))
        self.numbers = QLineEdit()
        self.numbers.setAccessibleName(tr("Cycles"))
        self.numbers.returnPressed.connect(self.draw)
        hint = label(tr("Cycle numbers, with spaces between them"), "muted")
        self.aligned = QCheckBox(tr("Start each at zero"))
        self.aligned.toggled.connect(lambda _: self.draw())
        bar = Card("", row(hint, self.numbers, button(tr("Show"), self.draw), self.aligned))
        layout = column(splitter(context, "loops", self.plot, self.slip, first=60), bar)
        layout.setStretch(0, 1)
        self.setLayout(layout)

    def load(self, replay: Replay | None, years: int = 1) -> None:
        """It starts with the same cycle of the first, a middle and the last year."""
        self._replay = replay
        self.numbers.clear()
        for plot in (self.plot, self.slip):
            plot.clear()
            if replay:
                plot.set_simulated(replay.run.simulated, imported=replay.run.settings.source is not None)
        if replay and (programme := replay.run.settings.programme) and replay.cycle_count:
            yearly = max(programme.cycle_count() // programme.years, 1)
            numbers = {year * yearly + yearly // 2 + 1 for year in (0, (years - 1) // 2, years - 1)}
            self.numbers.setText(" ".join(map(str, sorted({min(n, replay.cycle_count) for n in numbers}))))
        if self.isVisible():
            self.draw()

    def showEvent(self, _: object) -> None:
        self.draw()

    def show_slip(self, result: SpectrumResult) -> None:
        slips = np.array([0.0, *result.slip_by_year_mm], float)
        years, known = np.arange(len(slips)), np.isfinite(slips)
        self.slip.clear()
        self.slip.curve(years, slips, 1)
        self.slip.points(years[known], slips[known], self._context.theme.curves[1])
        self.slip.fit()

    def draw(self) -> None:
        tr, replay = self._context.tr, self._replay
        if replay is None:
            return
        try:
            words = [word for word in re.split(r"[;\s]+|,(?!\d{3}\b)", self.numbers.text()) if word]
            numbers = [int(parse_number(tr, word, whole=True)) for word in words[:_MOST_LOOPS]]
            self._show([loop_of(tr, replay, number) for number in numbers])
        except BadInput as error:
            self._context.error(str(error))

    def _show(self, loops: list[Loop]) -> None:
        tr = self._context.tr
        self.plot.clear()
        if self.aligned.isChecked():  # slip sets them far apart, which hides their shape
            loops = [
                replace(loop, rows=loop.rows - [0, 0, *np.fmin.reduce(loop.rows[:, 2:])]) for loop in loops
            ]
        for number, loop in enumerate(loops):
            tag = ascii_uppercase[number]
            name = f"{tag}: " + tr("cycle {n:,}, year {year}", n=loop.number, year=loop.year)
            for index, travel_mm in enumerate(loop.rows.T[2:]):
                self.plot.curve(travel_mm, loop.rows[:, 1], number, None if index else name, tag=tag)
        if loops:  # an unseen corner keeps the legend's place free
            rows = np.vstack([loop.rows for loop in loops])
            (left, right), (_, top) = extent(rows[:, 2:], 0.05), extent(rows[:, 1], 1.0)
            self.plot.add(
                pg.ScatterPlotItem(x=[left - (right - left) / 2, right], y=[top] * 2, pen=None, brush=None)
            )
        self.plot.fit()
