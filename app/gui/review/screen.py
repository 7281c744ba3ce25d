"""Looking back at a run and at its series."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QStackedWidget, QTabWidget, QWidget

from app.gui.context import Context
from app.gui.last_test import LastTest
from app.gui.messages import in_words
from app.gui.numbers import duration, figure
from app.gui.review.construction import Construction, construct
from app.gui.review.overlays import Loops, SeriesCurves
from app.gui.review.player import Player
from app.gui.review.results import Results
from app.gui.tasks import Task
from app.gui.widgets import Card, Line, PathList, button, column, label, row, tip
from app.gui.wording import kind_name, run_status
from app.gui.workspace import Workspace
from app.laboratory.last_run import Resumable
from app.records.recovery import open_run
from app.replay.replay import Replay
from evaluation.crop_wire.results import Specimen
from evaluation.crop_wire.spectrum_result import SpectrumResult


def _open(path: Path) -> Replay:
    run = open_run(path, in_memory=True)
    try:
        return Replay(run)
    except BaseException:
        run.close()
        raise


class ReviewScreen(QWidget):
    def __init__(self, context: Context, workspace: Workspace, last_test: LastTest) -> None:
        super().__init__()
        self._context, self._workspace, self._last_test = context, workspace, last_test
        tr = context.tr
        self._replay: Replay | None = None
        self._tasks: list[Task] = []
        self._resumable: Resumable | None = None
        self.construction: Construction | None = None
        self.series_name, self.runs, self.recent = (
            Line(role="heading"),
            PathList(self._chosen),
            PathList(self._chosen),
        )
        self.open = button(tr("Open a run…"), context.choose_run)
        side = Card("", self.series_name, self.runs, label(tr("Recent"), "heading"), self.recent, self.open)
        side.body.setStretch(1, 3)
        side.body.setStretch(3, 2)
        side.setFixedWidth(220)

        self.player, self.loops = Player(context), Loops(context)
        self.curves, self.results = SeriesCurves(context, workspace), Results(context, workspace)
        empty = label(tr("Choose a run on the left, or drop a run or a series on this window."), "muted")
        empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stack = QStackedWidget()
        self._stack.addWidget(Card("", empty))
        self._stack.addWidget(self.player)
        self.tabs = QTabWidget()
        self.tabs.addTab(self._stack, tr("Replay"))
        self.tabs.addTab(self.loops, tr("Loops"))
        self.tabs.addTab(self.curves, tr("Curves"))
        self.tabs.addTab(self.results, tr("Results"))
        self.tabs.setTabVisible(1, False)
        self.about, self.resume = self.player.about, self.player.resume
        self.resume.clicked.connect(self._resume)
        self.setLayout(row(side, column(self.tabs)))
        workspace.series_changed.connect(self._show_series)
        workspace.recent_changed.connect(self._show_recent)
        context.machine.began.connect(self._let_go_if_resumed)
        context.requests.leaving.connect(self.close_run)
        self._show_series()
        self._show_recent()

    def showEvent(self, _: object) -> None:
        if self._replay is None and not self._tasks:
            if self._workspace.shown_run:
                self.show_run(self._workspace.shown_run)
            elif self._workspace.series and self._workspace.series.members:
                self.tabs.setCurrentWidget(self.results)

    def _chosen(self, path: Path) -> None:
        if path == self._workspace.shown_run and self._tasks:
            self.tabs.setCurrentIndex(0)
        else:
            self._context.open(path)

    def _show_series(self) -> None:
        self._list_runs()
        if self._replay and not self._workspace.reading:
            self.player.set_limit(self._limit_n(self._replay))
            self._evaluate(self._replay)

    def _list_runs(self) -> None:
        tr, series = self._context.tr, self._workspace.series
        self.series_name.setText(series.folder.name if series else tr("No series is open"))
        runs = [(m, series.folder / m.file) for m in series.members if m.row is None] if series else []
        titles = [
            (f"{tr('Specimen {name}', name=m.name)}  ·  {kind_name(tr, m.kind)}", path) for m, path in runs
        ]
        self.runs.fill(titles, self._workspace.shown_run)

    def _show_recent(self) -> None:
        self.recent.fill(
            [
                (f"{p.stem}  ·  {p.parent.name}" if p.suffix == ".h5" else p.name, p)
                for p in self._workspace.recent
            ]
        )

    def _run(self, title: str, work: Any, done: Any, failed: Any = None) -> None:
        self._tasks = [task for task in self._tasks if task in self._context.tasks.running][-8:]
        self._tasks.append(self._context.run(title, work, done, failed, owner=self, for_display=True))

    def show_run(self, path: Path) -> None:
        self.close_run()
        self._workspace.shown_run = path
        self.tabs.setCurrentIndex(0)

        def failed(message: str) -> None:
            self._workspace.shown_run, self._tasks = None, []
            self._context.error(message)

        self._run(
            self._context.tr("Opening {name}", name=path.name), lambda _: _open(path), self._opened, failed
        )

    def close_run(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._tasks, self.construction = [], None
        self.player.load(None)
        self.loops.load(None)
        self._stack.setCurrentIndex(0)
        self.tabs.setTabVisible(1, False)
        if self._replay:
            self._replay.run.close()
            self._replay = None

    def _let_go_if_resumed(self) -> None:
        """On Windows, a file that is open here could not be replaced by its runner."""
        progress = self._context.machine.progress
        if (
            progress
            and progress.mode != "manual"
            and progress.run_file in (str(self._workspace.shown_run), None)
        ):
            self.close_run()
            self._workspace.shown_run = None

    def _limit_n(self, replay: Replay) -> float | None:
        """That of the series' wire, which may have been corrected since the run."""
        workspace, run = self._workspace, replay.run
        wire = (workspace.wire if workspace.name_of(run.path) else None) or run.settings.wire
        return wire.limit_n if wire and workspace.of_crop_wire(run.settings.kind) else None

    def _opened(self, replay: Replay) -> None:
        self._replay, self._resumable = replay, Resumable.of(replay.run)
        self._stack.setCurrentIndex(1)
        self.player.load(replay, self._limit_n(replay))
        self.resume.setVisible(self._resumable is not None)
        self._describe(None)
        self._list_runs()
        QTimer.singleShot(0, self, lambda: self._after_first_plot(replay))

    def _after_first_plot(self, replay: Replay) -> None:
        if replay is not self._replay:
            return
        self.repaint()
        self._workspace.remember(replay.run.path)

        def show(places: tuple[list[int], int, list[Any]]) -> None:
            self.player.show_places(*places)
            self.loops.load(replay, len(places[0]) or 1)
            self.tabs.setTabVisible(1, places[1] > 0 and replay.run.settings.transducers > 0)
            self._evaluate(replay)

        self._run(
            self._context.tr("Reading the cycles"),
            lambda _: (replay.years, replay.cycle_count, replay.run.events),
            show,
        )

    def _evaluate(self, replay: Replay) -> None:
        if not self._workspace.reading:
            self._run(
                self._context.tr("Evaluating the run"), lambda _: construct(replay.run), self._evaluated
            )

    def _evaluated(self, construction: Construction | None) -> None:
        self.construction = construction
        if construction:  # it goes by the run's own series, also if another one is open
            self.player.set_limit(construction.limit_n)
        self.player.show_construction(construction)
        self._describe(construction.result if construction else None)
        if construction and isinstance(construction.result, SpectrumResult):
            self.loops.show_slip(construction.result)

    def _describe(self, result: Specimen | SpectrumResult | None) -> None:
        if self._replay is None:
            return
        tr, run = self._context.tr, self._replay.run
        name = self._workspace.name_of(run.path) or run.settings.specimen.id
        facts = [tr("Specimen {name}", name=name), run_status(tr, run.status)]
        if source := run.settings.source:
            facts[1] = tr("imported from {file}", file=source.file)
        if isinstance(result, Specimen):
            facts.append(tr("failure load {load}", load=figure(tr, result.failure_load_n, 0, "N")))
        elif result:
            facts.append(tr("{cycles:,} cycles verified", cycles=result.cycles_verified))
        else:
            facts.append(tr("peak {load}", load=figure(tr, self.player.peak_n, 1, "N")))
        self.about.setText("  ·  ".join([*facts, duration(tr, self._replay.end_s - self._replay.start_s)]))
        self.about.setToolTip(tip(in_words(tr, run.reason)))

    def _resume(self) -> None:
        if self._resumable:
            self._last_test.resume(self._resumable)
