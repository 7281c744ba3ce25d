"""The series that is open, with its verdict."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from app.config.kinds import CROP_WIRE, method_of
from app.config.wire import Wire
from app.errors import BadInput
from app.gui.choices import Choices
from app.gui.context import Context
from app.gui.messages import in_words
from app.gui.tasks import Task
from evaluation.findings import Verdict

if TYPE_CHECKING:  # the window is painted before these are needed
    from app.methods import Result
    from app.methods.crop_wire.judging import Evaluation
    from app.methods.report import Report
    from app.records.series import Series
    from evaluation.crop_wire.results import Specimen
    from evaluation.crop_wire.spectrum_result import SpectrumResult

_MOST_RECENT = 10


def holds_series(folder: Path) -> bool:
    from app.records.series_file import SERIES_FILE

    return (folder / SERIES_FILE).is_file()


class Workspace(QObject):
    """It outlives the screens, which are made anew when the language or the theme changes.

    A series of another method has a `report` in place of an `evaluation`. `problem` says why it has neither.
    `choices` are the rig and the programme for its next run.
    """

    series_changed = Signal()
    recent_changed = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.series: Series | None = None
        self.evaluation: Evaluation | None = None
        self.report: Report | None = None
        self.problem = self.next_step = ""
        self.shown_run: Path | None = None
        self._reading: Task | None = None
        self._opening: Path | None = None
        self.choices = Choices(context)
        context.requests.reload_series.connect(self.reload_series)
        context.requests.reload_config.connect(self.reload_series)  # its next step may have been a setting

    @property
    def wire(self) -> Wire | None:
        return self.series.details.wire if self.series else None

    @property
    def other_kind(self) -> str | None:
        """The kind of the open series' runs, if they are of another method."""
        kinds = (member.kind for member in (self.series.members if self.series else ()))
        return next((kind for kind in kinds if method_of(kind) != CROP_WIRE), None)

    @property
    def started_from_a_tool(self) -> bool:
        """The open series is of a method that none of the programmes here is for, such as the drop test."""
        return self.other_kind not in (
            None,
            *(programme.kind for programme in self.choices.programmes.values()),
        )

    @staticmethod
    def of_crop_wire(kind: str) -> bool:
        return method_of(kind) == CROP_WIRE

    @property
    def departures(self) -> list[str]:
        """How the chosen programme, and the series' wire and limits, differ from the method."""
        programme = self.choices.programme
        if not (self.series and self.wire and programme and self.of_crop_wire(programme.kind)):
            return []
        from app.methods.crop_wire.departures import before_run

        return list(map(self._context.tr, before_run(programme, self.wire, self.series.details.method)))

    @property
    def verdict(self) -> Verdict | None:
        judged = self.evaluation.assessment if self.evaluation else self.report
        return judged.verdict if judged else None

    @property
    def reading(self) -> bool:
        return self._reading is not None

    def result_of(self, name: str) -> "Specimen | SpectrumResult | None":
        if self.evaluation is None:
            return None
        static, spectra = self.evaluation.assessment.static, self.evaluation.assessment.spectra
        oblique = [specimen for group in static.oblique for specimen in group.specimens] if static else []
        results: list[Specimen | SpectrumResult] = [*(static.specimens if static else ()), *oblique, *spectra]
        return next((result for result in results if result.id == name), None)

    def source_of(self, name: str) -> str | None:
        """The other machine's file that a specimen was imported from."""
        items = self.evaluation.collection.items if self.evaluation else ()
        settings = next((item.data.settings for item in items if item.name == name and item.data), None)
        return settings.source.file if settings and settings.source else None

    def name_of(self, path: Path) -> str | None:
        """The specimen of the open series that this run is."""
        if self.series is None or path.parent != self.series.folder:
            return None
        return next((member.name for member in self.series.members if member.file == path.name), None)

    def open_series(self, folder: Path, *, judged: bool = True) -> None:
        from app import methods
        from app.certificate.readiness import next_steps
        from app.methods.crop_wire.result import CropWireResult
        from app.methods.report import Report
        from app.records.collection import collect
        from app.records.series import Series

        context, tr, folder = self._context, self._context.tr, folder.resolve()
        self._opening = folder
        if self._reading:
            self._reading.cancel()
        if self.series and self.series.folder != folder:
            self.series = self.evaluation = self.report = context.series = None
            self.problem = self.next_step = ""

        def judge(series: Series, progress: Callable[[float], None]) -> tuple["Result | None", str]:
            if not judged:
                return None, tr("The evaluation was cancelled. Open the series again to see its verdict.")
            if not (series.members or series.refused):
                return None, ""
            try:
                options = methods.Options(language=tr.language, progress=progress)
                return methods.evaluate(collect([folder]), options), ""
            except BadInput as error:
                return None, in_words(tr, str(error))

        def read(progress: Callable[[float], None]) -> tuple[Series, "Result | None", str, str]:
            outcome, problem = judge(series := Series.open(folder), progress)
            verdict, reasons = (outcome.verdict, outcome.unsettled) if outcome else (None, ())
            return series, outcome, problem, tr(next_steps(series, verdict, reasons, problem)[0])

        def show(series: Series | None, outcome: "Result | None", problem: str, next_step: str = "") -> None:
            self.next_step = next_step
            self.series, self.problem, self._reading = series, problem, None
            self.evaluation = outcome.evaluation if isinstance(outcome, CropWireResult) else None
            self.report = outcome if isinstance(outcome, Report) else None
            context.series = folder if series else None
            context.memory.set("series", str(context.series or ""))
            if series:
                self.remember(folder)
                self.choices.suit_programme(series)
            self.series_changed.emit()

        def failed(message: str) -> None:
            show(None, None, "")
            context.error(message)

        self._reading = context.run(
            tr("Evaluating the series"),
            read,
            lambda found: show(*found),
            failed,
            cancellable=judged,
            for_display=True,
            given_up=lambda: self.open_series(folder, judged=False),  # or its old verdict would stay
        )
        self.series_changed.emit()

    def reload_series(self) -> None:
        if self._opening and (self.series or self.reading):
            self.open_series(self._opening)

    @property
    def recent(self) -> list[Path]:
        return list(map(Path, self._context.memory.texts("recent")))

    def remember(self, path: Path) -> None:
        paths = dict.fromkeys([path, *self.recent])
        self._context.memory.set("recent", list(map(str, paths))[:_MOST_RECENT])
        self.recent_changed.emit()

    def reopen(self) -> None:
        """Open the last sitting's series."""
        if (last := self._context.memory.get("series", "")) and holds_series(Path(last)):
            self.open_series(Path(last))

    def judge_again(self, folder: Path) -> None:
        """After a run was added to it. Another series that is open stays the open one."""
        if self._opening in (folder, None) and holds_series(folder):
            self.open_series(folder)
