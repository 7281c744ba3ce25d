"""Replay: a stored run in the live plots, with a cursor that can be played, dragged and sent to a place."""

import math
import time
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QSizePolicy, QSlider, QWidget

from app.errors import BadInput
from app.gui.context import Context
from app.gui.icons import icon
from app.gui.machine import FRAME_MS
from app.gui.numbers import NumberField, clock, figure
from app.gui.plot_items import Rule, pen
from app.gui.review.construction import Construction, draw, explain
from app.gui.run_plots import RunPlots
from app.gui.splitter import splitter
from app.gui.widgets import Card, Choice, Line, button, column, label, row
from app.gui.wording import event_name
from app.language import Translator
from app.replay.replay import Loop, Replay
from evaluation.signals.samples import Floats

_SLIDER_STEPS = 100_000
_MOST_EVENTS = 500
_TRUE_LOOPS_S = 60.0  # of a longer stretch, only the extremes are drawn
_SPEEDS = (0.001, 0.01, 0.1, 0.5, 1, 2, 10, 100, 1000)


class Player(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        tr = context.tr
        self.replay: Replay | None = None
        self.rows: Floats = np.empty((0, 2))
        self.position_s = self._ticked_at = 0.0
        self.peak_n: float | None = None
        self._span_s = (0.0, 0.0)
        self._construction: list[Any] = []
        self._cursors: list[Any] = []
        self.plots = plots = RunPlots(context, least_n=0.01)
        for plot in (plots.force, plots.travel):
            plot.box.setMouseEnabled(y=False)
            plot.box.sigXRangeChanged.connect(self._range_changed)
            plot.fitted.connect(self.show_all)
            plot.view.scene().sigMouseClicked.connect(lambda event, plot=plot: self._clicked(plot, event))
        plots.loop.fitted.connect(self._draw)
        stacked = splitter(context, "replay time", plots.force, plots.travel, across=False, first=58)

        self.play = button("", self.toggle, "primary")
        self.play.setFixedSize(46, 30)
        self.play.setAccessibleName(tr("Play or pause (space)"))
        self.play.setToolTip(tr("Play or pause (space)"))
        space = QShortcut(QKeySequence(Qt.Key.Key_Space), stacked, self.toggle)
        space.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        self.speed = Choice([(tr("{speed:g}×", speed=speed), speed) for speed in _SPEEDS], 1)
        self.speed.setAccessibleName(tr("Speed"))
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_SLIDER_STEPS)
        self.slider.setSingleStep(100)
        self.slider.setPageStep(5000)
        self.slider.setMinimumHeight(24)
        self.slider.setAccessibleName(tr("Time"))
        self.slider.valueChanged.connect(self._scrubbed)
        self.reading, self.explanation = Line(role="heading"), Line(role="muted")
        self.year, self.happening = Choice(), Choice()
        self.year.activated.connect(self._to_year)
        self.happening.activated.connect(self._to_event)
        self.cycle = NumberField(tr, least=1, whole=True)
        self.cycle.setPlaceholderText(tr("cycle no."))
        self.cycle.returnPressed.connect(self._to_cycle)
        for widget, name, width in (
            (self.year, tr("Year"), 100),
            (self.cycle, tr("Cycle"), 105),
            (self.happening, tr("Event"), 190),
        ):
            widget.setAccessibleName(name)
            widget.setFixedWidth(width)
        transport = row(
            self.play,
            self.speed,
            self.slider,
            label(tr("Go to"), "muted"),
            self.year,
            self.cycle,
            self.happening,
        )
        transport.setStretch(2, 1)
        self.about, self.resume = Line(), button(tr("Resume…"))
        self.about.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        facts = row(self.reading, self.about, self.resume, spacing=14)
        for index, line in enumerate((self.reading, self.about)):
            line.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            facts.setStretch(index, 1)
        bar = Card("", transport, facts, self.explanation)
        bar.body.setSpacing(4)
        layout = column(splitter(context, "replay", stacked, plots.loop, first=56), bar)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self._timer = QTimer(self, interval=FRAME_MS)
        self._timer.timeout.connect(self._advance)
        self.pause()

    def load(self, replay: Replay | None, limit_n: float | None = None) -> None:
        """Draws the whole run. What takes longer follows through `show_places` and `show_construction`."""
        self.pause()
        self.replay, self._construction, self._span_s = None, [], (0.0, 0.0)
        self.explanation.clear()
        self.resume.hide()
        self.year.hide()
        self.cycle.hide()
        self.happening.fill([(self._context.tr("event"), None)])
        if replay is None:
            return
        transducers, plots = replay.run.settings.transducers, self.plots
        plots.prepare(transducers, limit_n, replay.run.simulated, replay.run.settings.source is not None)
        plots.travel.setVisible(transducers > 0)
        plots.loop.setVisible(transducers > 0)
        line = pen(self._context.theme.text, 1)
        self._cursors = [plot.add(Rule(0, 90, line, movable=True), bounds=False) for plot in plots.all[:2]]
        for cursor in self._cursors:
            cursor.sigDragged.connect(lambda line: self.seek(line.value()))
        self._dots = plots.loop.points()
        length_s = replay.end_s - replay.start_s or 1.0
        least_s = min(length_s, 5 * length_s / max(len(replay.run.samples), 1))
        for plot in plots.all[:2]:
            plot.box.setLimits(xMin=replay.start_s, xMax=replay.start_s + length_s, minXRange=least_s)
        self.speed.choose(max(speed for speed in _SPEEDS if speed <= max(min(length_s / 2, 1), _SPEEDS[0])))
        self.replay, self.position_s = replay, replay.start_s
        self.show_all()
        self.peak_n = max(self.rows[np.isfinite(self.rows[:, 1]), 1].tolist(), key=abs, default=None)
        self.seek(replay.start_s)

    def set_limit(self, limit_n: float | None) -> None:
        if self.replay and limit_n != self.plots.shape[1]:
            self.plots.set_limit(limit_n)
            self._draw()

    def show_places(self, years: list[int], cycles: int, events: list[Any]) -> None:
        tr = self._context.tr
        self.year.fill([(tr("year"), None), *((tr("year {n}", n=year), year) for year in years)])
        self.year.setVisible(bool(years))
        self.cycle.setVisible(cycles > 0)
        named = [
            (f"{clock(tr, event.time_s, 1)}  {event_name(tr, event)}", event.time_s)
            for event in events[:_MOST_EVENTS]
        ]
        self.happening.fill([(tr("event"), None), *named])

    def show_construction(self, construction: Construction | None) -> None:
        for item in self._construction:
            self.plots.loop.remove(item)
        self._construction = []
        self.explanation.setText(explain(self._context.tr, construction) if construction else "")
        if construction and construction.slip:
            self._construction = draw(self._context, self.plots.loop, construction.slip)
            self._draw()

    def show_all(self) -> None:
        if self.replay:
            self.plots.loop.held = False
            self.show_span(self.replay.start_s, self.replay.end_s)

    def show_span(self, start_s: float, end_s: float) -> None:
        self.plots.force.box.setXRange(start_s, end_s, padding=0)
        self._range_changed(self.plots.force.box)

    def _range_changed(self, box: Any, *_: object) -> None:
        span_s = tuple(box.viewRange()[0])
        if self.replay is None or math.dist(span_s, self._span_s) < 1e-9:
            return None
        self._span_s = span_s
        try:
            self.rows = self.replay.window(*span_s)
        except BadInput as error:
            return self._damaged(error)
        return self._draw()

    def _draw(self) -> None:
        if replay := self.replay:
            whole = self._span_s[1] - self._span_s[0] > 0.999 * (replay.end_s - replay.start_s)
            self.plots.show(self.rows, from_zero=whole, span_s=self._span_s, replaying=True)
            tr, cyclic = self._context.tr, replay.run.settings.kind == "spectrum"
            coarse = cyclic and self._span_s[1] - self._span_s[0] > _TRUE_LOOPS_S
            title = tr("Force–displacement, in outline") if coarse else tr("Force–displacement")
            self.plots.loop.title.setText(title)
            for item in self._construction:  # cyclic slip is of the whole run
                item.setVisible(whole or not cyclic)

    def _damaged(self, error: BadInput) -> None:
        self.pause()
        self.replay = None
        self.plots.prepare(0, None, False)
        self._construction = []
        self._context.error(str(error))

    def seek(self, time_s: float) -> None:
        """Put the cursor there, and bring it into view."""
        tr, replay = self._context.tr, self.replay
        if replay is None:
            return
        self.position_s = time_s = min(max(time_s, replay.start_s), replay.end_s)
        try:
            sample = replay.reading(time_s)
        except BadInput as error:
            self._damaged(error)
            return
        for cursor in self._cursors:
            cursor.setValue(time_s)
        blocked = self.slider.blockSignals(True)
        self.slider.setValue(
            round(_SLIDER_STEPS * (time_s - replay.start_s) / (replay.end_s - replay.start_s or 1))
        )
        self.slider.blockSignals(blocked)
        self.reading.clear()
        if sample is not None:
            at_s, force_n, *travels_mm = sample.tolist()
            readings = [figure(tr, force_n, 1, "N"), *(figure(tr, mm, 3, "mm") for mm in travels_mm)]
            self.reading.setText("     ".join([clock(tr, at_s, 4 if replay.end_s < 10 else 3), *readings]))
            self._dots.show_points(travels_mm, [force_n] * len(travels_mm))
        start_s, end_s = self._span_s
        ahead = 0.8 if self.playing else 1.0
        if not start_s <= time_s <= start_s + ahead * (end_s - start_s):
            share = ahead if self.playing else 0.5
            self.show_span(time_s - share * (end_s - start_s), time_s + (1 - share) * (end_s - start_s))

    def _clicked(self, plot: Any, event: Any) -> None:
        if plot.box.sceneBoundingRect().contains(event.scenePos()):
            self.seek(plot.box.mapSceneToView(event.scenePos()).x())

    def _scrubbed(self, value: int) -> None:
        if replay := self.replay:
            self.seek(replay.start_s + value / _SLIDER_STEPS * (replay.end_s - replay.start_s))

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    def toggle(self) -> None:
        if self.playing or self.replay is None:
            return self.pause()
        if self.position_s >= self.replay.end_s:
            self.seek(self.replay.start_s)
        self._ticked_at = time.monotonic()
        self._timer.start()
        return self.play.setIcon(icon("pause", "#ffffff"))

    def pause(self) -> None:
        self._timer.stop()
        self.play.setIcon(icon("play", "#ffffff"))

    def hideEvent(self, _: object) -> None:
        self.pause()

    def _advance(self) -> None:
        earlier, self._ticked_at = self._ticked_at, time.monotonic()
        if not self.slider.isSliderDown():
            self.seek(self.position_s + (self._ticked_at - earlier) * self.speed.value())
        if self.replay and self.position_s >= self.replay.end_s:
            self.pause()

    def _jump(self, start_s: float, end_s: float, cursor_s: float) -> None:
        for choice in (self.year, self.happening):
            if not choice.hasFocus():
                choice.setCurrentIndex(0)
        self.plots.loop.held = False
        self.show_span(start_s, end_s)
        self.seek(cursor_s)

    def _to_year(self) -> None:
        if self.replay and (year := self.year.value()):
            try:
                start_s, end_s = self.replay.year(year)
            except BadInput as error:
                self._damaged(error)
                return
            self._jump(start_s, end_s, start_s)

    def _to_event(self) -> None:
        if self.replay and (time_s := self.happening.value()) is not None:
            half_s = min(10.0, (self.replay.end_s - self.replay.start_s) / 8)
            self._jump(time_s - half_s, time_s + half_s, time_s)

    def _to_cycle(self) -> None:
        context, tr, replay = self._context, self._context.tr, self.replay
        if replay is None:
            return
        try:
            loop = loop_of(tr, replay, int(self.cycle.value()))
        except BadInput as error:
            context.error(str(error))
            return
        start_s, end_s = loop.rows[0, 0], loop.rows[-1, 0]
        self._jump(2 * start_s - end_s, 2 * end_s - start_s, start_s)


def loop_of(tr: Translator, replay: Replay, number: int) -> Loop:
    loop = replay.loop(number)
    if loop is None:
        raise BadInput(
            tr("There is no cycle {n}: this run has {total:,}.", n=number, total=replay.cycle_count)
        )
    return loop
