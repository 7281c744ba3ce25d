"""Watching and running a test."""

import math
import time
from collections import deque
from datetime import datetime, timedelta
from pathlib import Path
from textwrap import shorten

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QWidget

from app.acquisition.live import Progress
from app.gui.context import Context
from app.gui.last_test import LastTest
from app.gui.machine import RECENT_S
from app.gui.numbers import clock, duration, figure
from app.gui.plot import Plot
from app.gui.review.results import SeriesSoFar
from app.gui.run_plots import RunPlots, extent
from app.gui.splitter import splitter
from app.gui.testing.controls import ManualCard, RunCard
from app.gui.testing.earlier import EarlierCurves
from app.gui.testing.outcome import Outcome
from app.gui.testing.readout import Readout
from app.gui.widgets import Banner, Card, Line, button, column, form, holder, label, row, scrolling
from app.gui.wording import step_names
from app.gui.workspace import Workspace
from app.laboratory.alerts.outbox import dismiss_failed_alerts, failed_alerts
from evaluation.crop_wire.results import Specimen

_FIGURES_EVERY_S = 0.15  # digits that change faster cannot be read
_PANEL_WIDTH = 330
_LONGEST_STEP = 130  # three lines; the Certificate screen has it in full
_ALERTS_EVERY_MS = 30_000


def _in_steps(needed: float, least: float) -> float:
    """The length of an axis that grows now and then, and so stands still most of the time."""
    return least * 1.5 ** math.ceil(math.log(max(needed / least, 1), 1.5))


class Course(Card):
    """Where a running test is in its programme."""

    def __init__(self, context: Context, workspace: Workspace) -> None:
        tr = context.tr
        self._context = context
        self.year, self.block, self.cycles, self.elapsed, self.finish = (
            Line(role="heading") for _ in range(5)
        )
        self._form = form(
            (tr("Year"), self.year),
            (tr("Step"), self.block),
            (tr("Verified cycles"), self.cycles),
            (tr("Time"), self.elapsed),
            (tr("Finishes"), self.finish),
        )
        self.bar = QProgressBar(textVisible=False)
        super().__init__("", self._form, self.bar)
        self._workspace = workspace
        self._names: dict[str, str] = {}
        self._paces: deque[tuple[float, float]] = deque(maxlen=60)

    def show_progress(self, progress: Progress) -> None:
        tr, cyclic = self._context.tr, progress.cycles_required > 0
        if progress.step not in self._names:
            self._names = {progress.step: tr(progress.step)} | step_names(
                tr, *self._workspace.choices.programmes.values()
            )
        for line in (self.year, self.cycles, self.finish):
            self._form.setRowVisible(line, cyclic)
        self.bar.setVisible(cyclic)
        self.bar.setValue(100 * progress.cycles_verified // max(progress.cycles_required, 1))
        self.year.setText(tr("{n:,} of {total:,}", n=progress.year, total=progress.years))
        self.block.setText(self._names[progress.step])
        self.cycles.setText(
            tr("{n:,} of {total:,}", n=progress.cycles_verified, total=progress.cycles_required)
        )
        self.elapsed.setText(clock(tr, progress.time_s))
        self.finish.setText(self._finishing(progress))

    def _finishing(self, progress: Progress) -> str:
        tr = self._context.tr
        if progress.phase != "running" or progress.remaining_s is None:
            self._paces.clear()
            return figure(tr, None)
        self._paces.append((time.monotonic(), progress.time_s))
        wall_s, rig_s = np.subtract(self._paces[-1], self._paces[0])
        pace = rig_s / wall_s if progress.speed != 1 and rig_s > 0 and wall_s > 1 else progress.speed
        if not pace:
            return figure(tr, None)
        left_s = min(progress.remaining_s / pace, 1e9)
        end = datetime.now() + timedelta(seconds=left_s)
        return f"{end:{'%H:%M' if left_s < 86_400 else '%d-%m %H:%M'}} ({duration(tr, left_s)})"


class UnsentAlerts(Banner):
    """The night's messages that reached nobody."""

    def __init__(self, context: Context) -> None:
        super().__init__(button(context.tr("Close"), self._dismiss))
        self._context = context
        self.title.setProperty("role", "heading")
        self._timer = QTimer(self, interval=_ALERTS_EVERY_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def refresh(self) -> None:
        tr = self._context.tr
        if failed := failed_alerts():
            self.tell(
                "warning", tr("A message was not delivered"), "\n".join(each.told(tr) for each in failed[-2:])
            )
        else:
            self.hide()

    def _dismiss(self) -> None:
        dismiss_failed_alerts()
        self.refresh()


class TestScreen(QWidget):
    __test__ = False

    def __init__(self, context: Context, workspace: Workspace, last_test: LastTest) -> None:
        super().__init__()
        self._context, self._workspace = context, workspace
        tr = context.tr
        self.plots = RunPlots(context)
        self.plots.travel.setParent(self)
        self.plots.travel.hide()
        self.peaks = Plot(
            context, tr("Highest peak and lowest valley"), tr("Verified cycles"), tr("Force (N)")
        )
        self.slip = Plot(context, tr("Slip"), tr("Verified cycles"), tr("Slip (mm)"))
        self._trend_curves = self.peaks.curve(), self.peaks.curve(number=2), self.slip.curve(number=1)
        self.trends = holder(row(self.peaks, self.slip))
        upper = splitter(context, "live", self.plots.force, self.plots.loop)
        self.controls, self.manual = RunCard(context, workspace, last_test), ManualCard(context, last_test)
        self.outcome, self._readout_row = Outcome(context, workspace, last_test, self.controls), row()
        self.readouts: list[Readout] = []
        self.unsent, self.earlier = UnsentAlerts(context), EarlierCurves(context, workspace, self)
        plots = splitter(context, "trend", upper, self.trends, across=False)
        main = column(self._readout_row, self.outcome, self.unsent, plots)
        main.setStretch(3, 1)

        self.trends.hide()
        self.course, self.so_far = Course(context, workspace), SeriesSoFar(context, workspace)
        self.next_step = label(role="muted", wrap=True)
        self.so_far.body.addWidget(self.next_step)
        side = column(self.controls, self.course, self.manual, self.so_far)
        side.setStretch(3, 1)
        panel = scrolling(holder(side))  # in a low window, rather than squeeze the fields
        panel.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.so_far.body.setStretchFactor(self.so_far.table, 1)
        self.so_far.table.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        panel.setFixedWidth(_PANEL_WIDTH)
        self.setLayout(row(main, panel))
        self._figures_at, self._layout_for = 0.0, tuple[object, ...]()
        self._drawn: tuple[object, int] = (None, -1)
        self._phase = ""
        context.machine.began.connect(self._start_afresh)
        self.earlier.changed.connect(self._start_afresh)
        context.machine.updated.connect(self.refresh)
        workspace.choices.changed.connect(self._start_afresh)
        workspace.series_changed.connect(self._series_changed)

    def showEvent(self, _: object) -> None:
        self.outcome.refresh()
        self.unsent.refresh()
        self.refresh()

    def hideEvent(self, _: object) -> None:
        self.outcome.record_mode()

    def _start_afresh(self) -> None:
        self._layout_for = ()
        self.refresh()

    def _series_changed(self) -> None:
        if not self._workspace.reading:
            self._start_afresh()

    def refresh(self) -> None:
        if not self.isVisible():
            return
        machine = self._context.machine
        by_hand = machine.progress if machine.attached else None
        progress = machine.outcome or by_hand or Progress(phase="finished", mode="manual")
        cyclic = progress.cycles_required > 0
        self._arrange(progress, cyclic)
        self.manual.setVisible(not machine.testing and not self._workspace.started_from_a_tool)
        self.course.setVisible(machine.testing)
        step = "" if machine.testing else self._workspace.next_step
        self.next_step.setText(shorten(step, _LONGEST_STEP, placeholder="…"))
        self.next_step.setVisible(bool(step))
        now = time.monotonic()
        if now - self._figures_at > _FIGURES_EVERY_S or progress.phase != self._phase or not machine.attached:
            self._figures_at, self._phase = now, progress.phase
            self._show_figures(progress, cyclic)
        whole = progress.mode != "manual" and not cyclic
        rows = (machine.whole if whole else machine.recent).rows
        if rows is not self._drawn[0]:
            first_s, last_s = (rows[0, 0], rows[-1, 0]) if len(rows) else (0.0, 0.0)
            length_s = last_s - first_s or RECENT_S
            if not whole:
                span_s = max(last_s - RECENT_S, 0.0), max(last_s, RECENT_S)
            elif machine.testing:
                span_s = first_s, first_s + _in_steps(length_s, RECENT_S)
            else:
                span_s = first_s, first_s + 1.02 * length_s
            self.plots.show(rows, from_zero=whole or not cyclic, span_s=span_s)
        if cyclic and len(machine.trend) != self._drawn[1] and now == self._figures_at:
            self._show_trend(progress)
            self._drawn = rows, len(machine.trend)
        self._drawn = rows, self._drawn[1]

    def _arrange(self, progress: Progress, cyclic: bool) -> None:
        context, tr, rig = self._context, self._context.tr, self._workspace.choices.rig
        rows, wire = context.machine.whole.rows, self._workspace.wire
        expected = len(progress.displacements_mm) or (
            len(rig.displacement) if rig and progress.rig in ("", rig.name) else 0
        )
        transducers = max(expected, rows.shape[1] - 2 if len(rows) and np.isfinite(rows[-1, 2:]).any() else 0)
        programme, series = self._workspace.choices.programme, self._workspace.series
        kind = progress.kind or (programme.kind if programme else "")
        of_series = series is not None and (
            not progress.run_file or Path(progress.run_file).parent == series.folder
        )
        limit_n = (
            wire.limit_n if wire and of_series else progress.limit_n
        )  # the series' wire may have been corrected
        limit_n = limit_n if self._workspace.of_crop_wire(kind) else None
        layout_for = (transducers, limit_n, progress.simulated, cyclic, kind, progress.run_file)
        if layout_for == self._layout_for:
            return
        self._layout_for, self._drawn, self._figures_at = layout_for, (None, -1), 0.0
        self.plots.prepare(transducers, limit_n, progress.simulated)
        if of_series and not cyclic and kind != "spectrum":
            self.plots.show_behind(
                self.earlier.rows(kind, without=progress.run_file), by_time=progress.mode != "manual"
            )
        self.plots.loop.setVisible(transducers > 0)
        self.trends.setVisible(cyclic)
        for plot in (self.peaks, self.slip):
            plot.held = False
            plot.set_simulated(progress.simulated)
        for readout in self.readouts:
            readout.hide()
            readout.deleteLater()
        names = (
            [tr("Transducer {n}", n=n + 1) for n in range(transducers)]
            if transducers > 1
            else [tr("Displacement")] * (transducers > 0 or progress.kind != "impact")
        )
        self.readouts = [
            Readout(context.theme, tr("Force"), "N", "88888"),
            *(Readout(context.theme, name, "mm", "88.88") for name in names),
            Readout(
                context.theme, *((tr("Slip"), "mm", "88.88") if cyclic else (tr("Peak force"), "N", "88888"))
            ),
        ]
        for index, readout in enumerate(self.readouts):
            self._readout_row.addWidget(readout, 2 if index else 2 + (transducers > 1))

    def _show_figures(self, progress: Progress, cyclic: bool) -> None:
        """A reading that is no longer live is not shown as if it were."""
        tr, machine = self._context.tr, self._context.machine
        live = machine.live or Progress()
        force, *travels, last = self.readouts
        force.show_text(figure(tr, live.force_n))
        values = iter(live.displacements_mm or (live.travel_mm,))
        for readout in travels:
            readout.show_text(figure(tr, next(values, None), 2))
        result = self.outcome.result  # the evaluated figure, so that the screen does not show two
        if cyclic:
            last.show_text(figure(tr, (result or progress).slip_mm, 2))
        else:
            load_n = result.highest_n if isinstance(result, Specimen) else None
            last.show_text(figure(tr, load_n or progress.peak_n))
        if machine.testing:
            self.course.show_progress(progress)

    def _show_trend(self, progress: Progress) -> None:
        trend = np.array(list(self._context.machine.trend), float).reshape(-1, 4)
        for curve, index in zip(self._trend_curves, (2, 1, 3), strict=True):
            curve.show_points(trend[:, 0], trend[:, index])
        cycles = 0.0, min(_in_steps(progress.cycles_verified, 200), progress.cycles_required + 1)
        self.peaks.frame(cycles, extent(trend[:, 1:3], 50))
        self.slip.frame(cycles, extent(trend[:, 3], 0.5, 0.0))
