"""What is being worked on: the settings files, the choices made, and the open series with its verdict."""

import logging
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from app.acquisition.live import Progress
from app.config.kinds import CROP_WIRE, method_of
from app.config.method import MethodSettings
from app.config.programme import Programme
from app.config.rig import Rig
from app.config.toml_file import Shelf
from app.config.wire import Wire
from app.errors import BadInput
from app.gui.context import Context
from app.gui.machine import RECENT_S
from app.gui.messages import in_words
from app.gui.tasks import Task
from app.laboratory import library
from evaluation.findings import Verdict

if TYPE_CHECKING:  # the window is painted before these are needed
    from app.acquisition.job import Job
    from app.laboratory.last_run import LastRun, Resumable
    from app.methods import Result
    from app.methods.crop_wire.judging import Evaluation
    from app.methods.report import Report
    from app.records.series import Series
    from evaluation.crop_wire.results import Specimen
    from evaluation.crop_wire.spectrum_result import SpectrumResult

PULLED = ("static", "spectrum")  # the kinds of run of the crop-wire method
_MOST_RECENT = 10
log = logging.getLogger("trekbank")


def holds_series(folder: Path) -> bool:
    from app.records.series_file import SERIES_FILE

    return (folder / SERIES_FILE).is_file()


class Workspace(QObject):
    """It outlives the screens, which are made anew when the language or the theme changes.

    A series of another method has a `report` in place of an `evaluation`. `problem` says why it has neither.
    `interrupted` and `ended_at` are of the machine's last test. `needs_attention` asks for the Test screen.
    """

    choices_changed = Signal()
    series_changed = Signal()
    recent_changed = Signal()
    last_run_changed = Signal()
    needs_attention = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.series: Series | None = None
        self.evaluation: Evaluation | None = None
        self.report: Report | None = None
        self.problem = self.next_step = ""
        self.shown_run: Path | None = None
        self.interrupted: Resumable | None = None
        self.ended_at: datetime | None = None
        self._reading: Task | None = None
        self._followed: str | None = None
        self._opening: Path | None = None
        self.load_files()
        context.requests.reload_series.connect(self.reload_series)
        context.requests.reload_config.connect(self.load_files)
        context.requests.reload_config.connect(self.reload_series)  # its next step may have been a setting
        context.machine.began.connect(self._test_began)
        context.machine.updated.connect(self._follow_test)
        context.machine.test_ended.connect(self._test_ended)

    def load_files(self) -> None:
        self.complaints: list[str] = []
        self.rigs = Shelf(Rig, self.complaints.append)
        programmes = library.in_use(Programme, self.complaints.append)
        self.programmes = {name: each for name, each in programmes.items() if not each.drop}
        self.wires = library.in_use(Wire, self.complaints.append)
        self.methods = library.in_use(MethodSettings, self.complaints.append)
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
    def started_from_a_tool(self) -> bool:
        """The open series is of a method that none of the programmes here is for, such as the drop test."""
        return self.other_kind not in (None, *(programme.kind for programme in self.programmes.values()))

    @staticmethod
    def of_crop_wire(kind: str) -> bool:
        return method_of(kind) == CROP_WIRE

    @property
    def departures(self) -> list[str]:
        """How the chosen programme, and the series' wire and limits, differ from the method."""
        if not (self.series and self.wire and self.programme and self.of_crop_wire(self.programme.kind)):
            return []
        from app.methods.crop_wire.departures import before_run

        return list(map(self._context.tr, before_run(self.programme, self.wire, self.series.details.method)))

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
            reasons = outcome.evaluation.assessment.reasons if isinstance(outcome, CropWireResult) else ()
            verdict = outcome.verdict if outcome else None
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
                self._suit_programme(series)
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

    def _suit_programme(self, series: "Series") -> None:
        """A series never mixes methods, so a programme of another one would only be refused."""
        methods = {method_of(member.kind) for member in series.members}
        suited = [name for name, each in self.programmes.items() if method_of(each.kind) in methods]
        if suited and self.programme_name not in suited:
            self.choose("programme", "static" if "static" in suited else suited[0])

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

    def pick_up(self, *, quietly: bool) -> None:
        """Open the last sitting's series, and show how a test ended that nobody has looked at since."""
        memory = self._context.memory
        if (last := memory.get("series", "")) and holds_series(Path(last)):
            self.open_series(Path(last))
        if file := memory.get("unfinished", ""):
            self._read_last_run(Path(file), urgent=not quietly)

    def close(self) -> None:
        """A pull that ended well has been seen. Whatever else ended is shown again at the next start."""
        over = self._context.machine.outcome
        if over and over.status == "complete" and not over.cycles_required:
            self._context.memory.set("unfinished", "")

    def _test_began(self) -> None:
        machine = self._context.machine
        if machine.testing:
            self.interrupted = self.ended_at = self._followed = None
            if machine.job and machine.job.out:
                from app.laboratory.follower import follow_in_background

                self._context.memory.set("started here", str(machine.job.out.resolve()))
                follow_in_background(machine.job.out)
            self._follow_test()
            self.needs_attention.emit()

    def _follow_test(self) -> None:
        """Note which run is under way, so that a later sitting can say how it ended."""
        context, machine = self._context, self._context.machine
        file = machine.progress.run_file if machine.testing and machine.progress else None
        if file and file != self._followed:
            self._followed, folder = file, Path(file).parent
            context.memory.set("unfinished", file)
            if folder != context.series and holds_series(folder):
                context.stage.when_free(lambda: self.open_series(folder))

    def _test_ended(self) -> None:
        """The open series stays the open one, also if the test was of another."""
        context, over = self._context, self._context.machine.outcome
        assert over is not None
        self.ended_at = datetime.now()
        if over.run_file:
            path = Path(over.run_file)
            context.memory.set("unfinished", over.run_file)
            context.stage.when_free(lambda: self._judge_again(path.parent))
            if over.status != "complete":
                self._read_last_run(path, urgent=False)
        if (
            over.cause != "gone"
            and over.run_file == context.memory.get("started here", "")
            and self._on_this_rig(over)
        ):
            self.connect_rig()  # a script that runs one test after another must find the rig free
        if over.status != "complete" or over.cycles_required or not over.stopped or over.unloaded is False:
            self.needs_attention.emit()

    def _on_this_rig(self, over: Progress) -> bool:
        rig = self.rig
        return rig is not None and over.rig == rig.name and over.simulated == (rig.emulate or rig.simulated)

    def _judge_again(self, folder: Path) -> None:
        if self._opening in (folder, None) and holds_series(folder):
            self.open_series(folder)

    def _read_last_run(self, path: Path, *, urgent: bool) -> None:
        from app.laboratory.last_run import last_run

        context, machine, watched = self._context, self._context.machine, self._context.machine.outcome

        def found(run: "LastRun | None") -> None:
            if run is None or machine.testing or machine.outcome is not watched:
                return
            self.interrupted = run.resumable
            if watched is None:
                self.ended_at = run.ended
                machine.recall(run.outcome, run.rows, run.trend)
            elif watched.status is None:  # its runner died, or would not resume it
                machine.outcome = replace(watched, status=run.outcome.status)
            self.last_run_changed.emit()
            if urgent:
                self.needs_attention.emit()

        def failed(message: str) -> None:
            log.warning("the last run cannot be read: %s", message)
            if urgent and path.exists():
                context.memory.set("unfinished", "")
                context.error(message)

        title = context.tr("Checking the last run")
        context.run(title, lambda _: last_run(path, RECENT_S), found, failed, cancellable=False)

    def dismiss_last_run(self) -> None:
        self.interrupted = self.ended_at = None
        self._context.memory.set("unfinished", "")
        self._context.machine.dismiss()
        self.last_run_changed.emit()

    def connect_rig(self) -> None:
        """After a test, the readings go on from that test's zero."""
        from app.acquisition.job import Job

        over = self._context.machine.outcome
        after = (
            Path(over.run_file)
            if over and over.run_file and over.status and self._on_this_rig(over)
            else None
        )
        self._context.machine.start(Job(mode="manual", rig=self._context.rig, after=after))

    def unload(self) -> None:
        machine = self._context.machine
        if not machine.attached:
            if machine.outcome and machine.outcome.rig and not self._on_this_rig(machine.outcome):
                raise BadInput(
                    self._context.tr(
                        "The test ran on rig {rig}. Choose that under Set up.", rig=machine.outcome.rig
                    )
                )
            self.connect_rig()
        if not machine.testing:
            machine.command("relieve")

    def job(self, specimen: str, path: Path, angle_deg: float | None, details: dict[str, float]) -> "Job":
        """The next run of the open series, which gives it its wire and free length. Raises BadInput if it cannot be run."""
        from app.acquisition.job import Job, new_run
        from app.methods.before_run import check_before_run

        tr, series, rig = self._context.tr, self.series, self.rig
        assert series is not None
        if rig and any(member.simulated != (rig.emulate or rig.simulated) for member in series.members):
            raise BadInput(tr("Simulated and measured specimens never share a series. Make a new series."))
        simulation = {"speed": self.speed or None, "connector": self.connector} if self.emulated else {}
        run = {"out": path, "rig": self._context.rig, "programme": self.programme_name}
        job = Job.model_validate(
            run | {"specimen": specimen, "angle_deg": angle_deg, "details": details} | simulation
        )
        check_before_run(new_run(job).settings, path)
        return job

    def resume(self, run: "Resumable") -> None:
        from app.acquisition.job import Job

        tr = self._context.tr
        speed = (self.speed or None) if run.emulated else 1.0
        text = tr(
            "Specimen {name} is loaded again, and the test goes on where it stopped. The interruption is recorded.",
            name=run.specimen,
        )
        self._context.start(Job(mode="resume", out=run.path, rig=run.rig, speed=speed), text)
