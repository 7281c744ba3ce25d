"""The banner over the plots: how a test ended or why it waits, and what to do next."""

from collections.abc import Callable
from pathlib import Path

from app.acquisition.drop import ARMED
from app.acquisition.live import Progress
from app.gui.context import Context
from app.gui.machine import waits_for_operator
from app.gui.numbers import figure
from app.gui.review.specimen import mode_choice
from app.gui.testing.controls import go_on_anyway
from app.gui.widgets import Banner, button, restyle
from app.gui.wording import advice, rig_warnings
from app.gui.workspace import PULLED, Workspace
from app.records.series import Series
from app.records.series_details import Member
from evaluation.crop_wire.results import Specimen
from evaluation.crop_wire.spectrum_result import SpectrumResult


def _armed(progress: Progress | None) -> bool:
    return progress is not None and progress.phase == "running" and progress.step == str(ARMED)


class Outcome(Banner):
    def __init__(self, context: Context, workspace: Workspace, begin: Callable[[], None]) -> None:
        tr = context.tr
        self.mode = mode_choice(tr, "", tr("How did it fail?"))
        self.mode.setMinimumWidth(250)
        self.resume = button(tr("Resume…"), self._resume, "primary")
        self.next = button(tr("Next specimen"), self._next)
        self.go_on = button(tr("Start anyway…"), lambda: go_on_anyway(context), "primary")
        super().__init__(self.mode, self.resume, self.next, self.go_on)
        self._context, self._workspace, self._begin = context, workspace, begin
        self._shown: object = None
        self._run: Path | None = None
        context.machine.began.connect(self.record_mode)
        context.machine.updated.connect(self._follow)
        workspace.series_changed.connect(self.refresh)
        workspace.interrupted_changed.connect(self.refresh)

    def _follow(self) -> None:
        machine = self._context.machine
        progress = machine.progress
        state = (
            machine.silent,
            progress and (progress.phase, progress.cause, progress.message, progress.warning),
            _armed(progress),
        )
        if state != self._shown:
            self._shown = state
            self.refresh()

    def refresh(self) -> None:
        tr, machine, workspace = self._context.tr, self._context.machine, self._workspace
        progress, waiting = machine.progress, None if machine.testing else workspace.interrupted
        over = progress if progress and progress.phase == "finished" and progress.mode != "manual" else None
        run = Path(over.run_file) if over and over.run_file and over.status else None
        if run != self._run:
            self._run = run
            self.mode.setCurrentIndex(0)
        member = self._member()
        self.mode.setVisible(
            bool(over and over.cause == "break" and member and not member.details.failure_mode)
        )
        self.resume.setVisible(waiting is not None)
        self.next.setVisible(run is not None or waiting is not None)
        restyle(self.next, "role", "" if waiting else "primary")
        self.go_on.setVisible(waits_for_operator(progress))
        if machine.silent:
            self.tell("bad", *advice(tr, "gone"))
        elif over and over.status == "complete" and over.cause != "not stopped":
            self._completed(over)
        elif over and over.cause == "operator" and not over.status:
            self.tell("warning", tr("The test did not start"))
        elif over and over.cause == "operator" and over.kind not in PULLED:
            self.tell("warning", tr("The test was stopped"))
        elif waits_for_operator(progress):
            choice = tr("Nothing has moved yet. Start anyway, or press Stop.")
            self.tell("warning", tr("Take care"), "\n".join(rig_warnings(tr, progress)), choice)
        elif progress and progress.phase == "paused" and progress.cause == "operator":
            self.tell("warning", tr("Paused, under load"), tr("The frame holds its force until you resume."))
        elif progress and progress.cause and (progress.mode != "manual" or progress.cause != "operator"):
            mild = progress.cause in ("operator", "break") or progress.phase == "paused"
            detail = "" if progress.cause == "operator" else progress.message
            self.tell("warning" if mild else "bad", *advice(tr, progress.cause), detail)
        elif waiting:
            title = tr("The test of specimen {name} was interrupted", name=waiting.specimen)
            text = tr("What was measured is kept. If the specimen is still mounted, the test can go on.")
            self.tell("warning", title, text, waiting.reason)
        elif progress and machine.testing and progress.warning:
            self.tell("warning", tr("Take care"), tr(progress.warning))
        elif _armed(progress):
            self.tell("info", tr("Armed"), tr("Release the impactor."))
        else:
            self.hide()

    def _member(self) -> Member | None:
        name = self._run and self._workspace.name_of(self._run)
        return self._workspace.series.member(name) if name and self._workspace.series else None

    @property
    def result(self) -> Specimen | SpectrumResult | None:
        """Of the test that has just ended, once its series is evaluated."""
        member = self._member()
        return self._workspace.result_of(member.name) if member and not self._workspace.reading else None

    def _completed(self, progress: Progress) -> None:
        """The figure is the evaluation's, never the display's own peak."""
        tr, member, result = self._context.tr, self._member(), self.result
        if isinstance(result, Specimen) and result.failure_load_n is not None:
            title = tr("Specimen {name} broke at {load:.0f} N", name=result.id, load=result.failure_load_n)
            self.tell("info", title, tr("Slip: {slip}", slip=figure(tr, result.slip_mm, 1, "mm")))
        elif isinstance(result, Specimen):
            notes = "; ".join(map(tr, result.pull.notes if result.pull else ()))
            self.tell("warning", tr("Specimen {name} has no failure load", name=result.id), notes)
        elif isinstance(result, SpectrumResult):
            title = tr(
                "Specimen {name}: {cycles:,} cycles verified", name=result.id, cycles=result.cycles_verified
            )
            self.tell("info", title, tr("Slip: {slip}", slip=figure(tr, result.slip_mm, 2, "mm")))
        else:
            self.tell("info", tr("Test finished"), detail=self._workspace.problem if member else "")

    def _resume(self) -> None:
        if self._workspace.interrupted:
            self._workspace.resume(self._workspace.interrupted)

    def record_mode(self) -> None:
        """Called when the operator moves on in any way, so that a slip of the mouse needs no correction."""
        context, run, mode, series = self._context, self._run, self.mode.value(), self._workspace.series
        if run and mode and series and not self.mode.isHidden():
            self.mode.hide()
            self.mode.setCurrentIndex(0)
            by = series.details.operator or None
            context.run(
                context.tr("Recording the failure mode"),
                lambda _: Series(run.parent).update({"failure_mode": mode}, specimen=run, by=by),
                lambda _: context.series_changed(),
                cancellable=False,
            )

    def _next(self) -> None:
        self.record_mode()
        self._workspace.offer(None)
        if self._workspace.other_kind:
            self._begin()
        else:
            self._workspace.connect_rig()
