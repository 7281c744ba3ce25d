"""What is being worked on: the settings files, the choices made, and the open series with its verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from app import methods
from app.acquisition.job import Job, why_not_resumable
from app.config.kinds import CROP_WIRE, method_of
from app.config.method import MethodSettings
from app.config.programme import Programme
from app.config.rig import Rig
from app.config.wire import Wire
from app.errors import BadInput
from app.gui.context import Context
from app.gui.tasks import Task
from app.language import Language
from app.methods.crop_wire.judging import Evaluation
from app.methods.crop_wire.result import CropWireResult
from app.methods.report import Report
from app.records.collection import collect
from app.records.recovery import open_run
from app.records.run import Run
from app.records.series import Series, is_series
from evaluation.crop_wire.results import Specimen
from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.findings import Verdict

PULLED = ("static", "spectrum")  # other methods start their runs from their own menu
_MOST_RECENT = 10


@dataclass(frozen=True)
class Resumable:
    """A run that ended early and can go on. `rig` is None where the run's own settings will do."""

    path: Path
    specimen: str
    reason: str
    emulated: bool
    rig: str | None

    @classmethod
    def of(cls, run: Run) -> "Resumable | None":
        if why_not_resumable(run):
            return None
        settings, emulated = run.settings, run.settings.emulation is not None
        file = settings.rig_file if not emulated and Path(settings.rig_file or "").is_file() else None
        return cls(run.path, settings.specimen.id, run.reason, emulated, file)


def _read(
    folder: Path, language: Language, progress: Callable[[float], None]
) -> tuple[Series, methods.Result | None, str]:
    series = Series.open(folder)
    if not (series.members or series.refused):
        return series, None, ""
    try:
        collection = collect([folder])
        return series, methods.evaluate(collection, methods.Options(language=language, progress=progress)), ""
    except BadInput as error:
        return series, None, str(error)


class Workspace(QObject):
    """It outlives the screens, which are made anew when the language or the theme changes.

    A series of another method has a `report` in place of an `evaluation`. `problem` says why it has neither.
    """

    choices_changed = Signal()
    series_changed = Signal()
    recent_changed = Signal()
    interrupted_changed = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.series: Series | None = None
        self.evaluation: Evaluation | None = None
        self.report: Report | None = None
        self.problem = ""
        self.shown_run: Path | None = None
        self.interrupted: Resumable | None = None
        self._reading: Task | None = None
        self._followed: str | None = None
        self.load_files()
        context.requests.reload_series.connect(self.reload_series)
        context.requests.reload_config.connect(self.load_files)
        context.machine.began.connect(self._test_began)
        context.machine.updated.connect(self._follow_test)
        context.machine.ended.connect(self._test_ended)

    def load_files(self) -> None:
        self.complaints: list[str] = []
        self.rigs = Rig.load_all(self.complaints.append)
        programmes = Programme.load_all(self.complaints.append)
        self.programmes = {name: each for name, each in programmes.items() if each.kind in PULLED}
        self.wires = Wire.load_all(self.complaints.append)
        self.methods = MethodSettings.load_all(self.complaints.append)
        self.choose("rig", self._chosen("rig", list(self.rigs), "virtual"))

    def _chosen(self, key: str, names: list[str], usual: str) -> str:
        wanted = (self._context.memory.get(key, usual), usual, *names)
        return next((name for name in wanted if name in names), usual)

    def choose(self, key: str, value: object) -> None:
        """`key` is rig, programme, speed or connector."""
        if key == "rig" and value != self._context.rig:
            self._context.machine.release()
            self._context.rig = str(value)
        self._context.memory.set(key, value)
        self.choices_changed.emit()

    @property
    def rig(self) -> Rig | None:
        return self.rigs.get(self._context.rig)

    @property
    def emulated(self) -> bool:
        return bool(self.rig and self.rig.emulate)

    @property
    def programme_name(self) -> str:
        return self._chosen("programme", list(self.programmes), "static")

    @property
    def programme(self) -> Programme | None:
        return self.programmes.get(self.programme_name)

    @property
    def wire(self) -> Wire | None:
        return self.series.details.wire if self.series else None

    @property
    def other_kind(self) -> str | None:
        """The kind of the open series' runs, if they are of another method."""
        kinds = (member.kind for member in (self.series.members if self.series else ()))
        return next((kind for kind in kinds if method_of(kind) != CROP_WIRE), None)

    @property
    def speed(self) -> int:
        """Times real time, for an emulated rig. Zero is as fast as possible."""
        return max(self._context.memory.get("speed", 10), 0)

    @property
    def connector(self) -> str:
        return self._chosen("connector", ["good", "weak", "slipping"], "good")

    @property
    def verdict(self) -> Verdict | None:
        judged = self.evaluation.assessment if self.evaluation else self.report
        return judged.verdict if judged else None

    @property
    def reading(self) -> bool:
        return self._reading is not None

    def result_of(self, name: str) -> Specimen | SpectrumResult | None:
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
        context, tr, folder = self._context, self._context.tr, folder.resolve()
        if self._reading:
            self._reading.cancel()
        if self.series and self.series.folder != folder:
            self.series = self.evaluation = self.report = context.series = None
            self.problem = ""

        def show(series: Series | None, outcome: methods.Result | None, problem: str) -> None:
            self.series, self.problem, self._reading = series, problem, None
            self.evaluation = outcome.evaluation if isinstance(outcome, CropWireResult) else None
            self.report = outcome if isinstance(outcome, Report) else None
            context.series = folder if series else None
            context.memory.set("series", str(context.series or ""))
            if series:
                self.remember(folder)
            self.series_changed.emit()

        def failed(message: str) -> None:
            show(None, None, "")
            context.error(message)

        unjudged = tr("The evaluation was cancelled. Open the series again to see its verdict.")
        self._reading = context.run(
            tr("Evaluating the series"),
            lambda report: (
                _read(folder, tr.language, report) if judged else (Series.open(folder), None, unjudged)
            ),
            lambda read: show(*read),
            failed,
            cancellable=judged,
            given_up=lambda: self.open_series(folder, judged=False),  # or its old verdict would stay
        )
        self.series_changed.emit()

    def reload_series(self) -> None:
        if self.series:
            self.open_series(self.series.folder)

    @property
    def recent(self) -> list[Path]:
        return list(map(Path, self._context.memory.texts("recent")))

    def remember(self, path: Path) -> None:
        paths = dict.fromkeys([path, *self.recent])
        self._context.memory.set("recent", list(map(str, paths))[:_MOST_RECENT])
        self.recent_changed.emit()

    def _test_began(self) -> None:
        if self._context.machine.testing:
            self.interrupted = self._followed = None
            self._follow_test()

    def _follow_test(self) -> None:
        """Note which run is under way, so that a later sitting can offer to resume it."""
        machine = self._context.machine
        file = machine.progress.run_file if machine.testing and machine.progress else None
        if file and file != self._followed:
            self._followed, folder = file, Path(file).parent
            self._context.memory.set("unfinished", file)
            if folder != self._context.series and is_series(folder):
                self.open_series(folder)

    def _test_ended(self) -> None:
        progress = self._context.machine.progress
        if progress and progress.run_file:
            if is_series(folder := Path(progress.run_file).parent):
                self.open_series(folder)
            self.look_for_interrupted()

    def look_for_interrupted(self) -> None:
        """Opening the run also recovers it, if its runner was killed."""
        context = self._context
        if not (file := context.memory.get("unfinished", "")):
            return

        def look(_: object) -> Resumable | None:
            with open_run(Path(file)) as run:
                return Resumable.of(run)

        def found(run: Resumable | None) -> None:
            if run and not context.machine.testing:
                self.offer(run)

        context.run(context.tr("Checking the last run"), look, found, lambda _: None, cancellable=False)

    def offer(self, run: Resumable | None) -> None:
        self.interrupted = run
        if run is None:
            self._context.memory.set("unfinished", "")
        self.interrupted_changed.emit()

    def connect_rig(self) -> None:
        self._context.machine.start(Job(mode="manual", rig=self._context.rig))

    def job(self, specimen: str, path: Path, angle_deg: float | None) -> Job:
        """The next run of the open series, which gives it its wire and free length."""
        tr, series, rig = self._context.tr, self.series, self.rig
        assert series is not None
        if rig and any(member.simulated != (rig.emulate or rig.simulated) for member in series.members):
            raise BadInput(tr("Simulated and measured specimens never share a series. Make a new series."))
        simulation = {"speed": self.speed or None, "connector": self.connector} if self.emulated else {}
        run = {"out": path, "rig": self._context.rig, "programme": self.programme_name}
        return Job.model_validate(run | {"specimen": specimen, "angle_deg": angle_deg} | simulation)

    def resume(self, run: Resumable) -> None:
        tr = self._context.tr
        speed = (self.speed or None) if run.emulated else 1.0
        text = tr(
            "Specimen {name} is loaded again, and the test goes on where it stopped. The interruption is recorded.",
            name=run.specimen,
        )
        self._context.start(Job(mode="resume", out=run.path, rig=run.rig, speed=speed), text)
