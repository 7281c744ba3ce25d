"""The banner over the plots: how a test ended or why it waits, and what to do next."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from app.acquisition.drop import ARMED
from app.acquisition.live import Progress
from app.gui.context import Context
from app.gui.last_test import LastTest
from app.gui.machine import waits_for_operator
from app.gui.messages import in_words
from app.gui.review.results import result_words
from app.gui.review.specimen import Form, decisions, mode_choice
from app.gui.testing.controls import RunCard, go_on_anyway
from app.gui.theme import Tone
from app.gui.widgets import Banner, button, restyle, row
from app.gui.wording import ended_well, rig_warnings
from app.gui.workspace import Workspace
from app.laboratory.advice import advice
from app.laboratory.next_specimen import usual_failure_mode
from app.records.series import Series, is_series
from app.records.series_details import Member, failure_modes
from evaluation.crop_wire.results import Specimen
from evaluation.crop_wire.spectrum_result import SpectrumResult

Words = tuple[Tone, str, str, str]  # a banner's tone, title, text and detail
_MOST_DECISIONS = 3
_NO_FAULTS = ("operator", "break", "slid out")


def _armed(progress: Progress | None) -> bool:
    return progress is not None and progress.phase == "running" and progress.step == str(ARMED)


def _lines(*texts: str) -> str:
    return "\n".join(filter(None, texts))


class Outcome(Banner):
    def __init__(
        self, context: Context, workspace: Workspace, last_test: LastTest, controls: RunCard
    ) -> None:
        tr = context.tr
        super().__init__()
        self._context, self._workspace, self._controls = context, workspace, controls
        self._last_test = last_test
        self.mode = mode_choice(tr, "", tr("How did it fail?"))
        self.mode.setMinimumWidth(230)
        self.unload = button(tr("Unload…") + "  (F7)", self.ask_to_unload)
        self.resume = button(tr("Resume…"), self._resume)
        self.go_on = button(tr("Start anyway…"), lambda: go_on_anyway(context))
        self._decisions = [button("", partial(self._decide, number)) for number in range(_MOST_DECISIONS)]
        self._forms: list[Form] = []
        self.results = button(tr("See the results"), self._see_results)
        self.next = button(tr("Next specimen"), self._next)
        self._buttons = (
            self.unload,
            self.resume,
            self.go_on,
            *self._decisions,
            self.results,
            self.next,
        )
        self._beside, self._below = row(), row(None)
        self.beside.addLayout(self._beside)
        self.words.addLayout(self._below)
        self._offered: list[QWidget] = []
        for widget in (self.mode, *self._buttons):
            widget.setParent(self)
            widget.hide()
        self._shown: object = None
        self._run: Path | None = None
        context.machine.updated.connect(self._follow)
        context.requests.leaving.connect(self.record_mode)
        workspace.series_changed.connect(self.refresh)
        last_test.changed.connect(self.refresh)

    def _follow(self) -> None:
        machine = self._context.machine
        progress = machine.progress
        state = (
            (
                machine.silent,
                machine.stop_unanswered,
                id(machine.outcome),
                self._context.machine.loaded,
                _armed(progress),
            ),
            progress
            and (progress.phase, progress.cause, progress.message, progress.warning, progress.moving),
        )
        if state != self._shown:
            self._shown = state
            self.refresh()

    def refresh(self) -> None:
        machine, workspace = self._context.machine, self._workspace
        over = machine.outcome
        run = Path(over.run_file) if over and over.run_file and over.status else None
        if run != self._run:
            self.record_mode()
            self._run = run
        result, member = self.result, self._member()
        settled = workspace.reading or self._last_test.interrupted
        decide = (
            decisions(self._context, workspace, member)[:_MOST_DECISIONS] if member and not settled else []
        )
        self._forms = [form for _, form in decide]
        for each, (text, _) in zip(self._decisions, decide, strict=False):
            each.setText(text)
        wanted: dict[QWidget, bool] = {
            self.mode: bool(self._usual_mode()),
            self.unload: self._context.machine.loaded and not (machine.live and machine.live.moving),
            self.resume: self._last_test.interrupted is not None and not machine.testing,
            self.go_on: waits_for_operator(machine.progress),
            **dict.fromkeys(self._decisions[: len(decide)], True),
            self.results: bool(run and over and ended_well(over) and not isinstance(result, Specimen)),
            self.next: over is not None,
        }
        self.next.setText(self._context.tr("Next specimen") if run else self._context.tr("Close"))
        self._offer([widget for widget, shown in wanted.items() if shown])
        if words := self._words():
            self.tell(*words)
        else:
            self.hide()

    def _offer(self, widgets: list[QWidget]) -> None:
        """The first button is the one to press. More than two go under the words, to leave those their room."""
        if widgets == self._offered:
            return
        self._offered = widgets
        for widget in (self.mode, *self._buttons):
            for line in (self._beside, self._below):
                line.removeWidget(widget)
            if widget in widgets:
                (self._below if len(widgets) > 2 else self._beside).addWidget(widget)
            widget.setVisible(widget in widgets)
        first = next((each for each in self._buttons if each in widgets), None)
        for each in self._buttons:
            restyle(each, "role", "primary" if each is first else "")

    def _words(self) -> Words | None:
        tr, machine = self._context.tr, self._context.machine
        progress, over = machine.progress, machine.outcome
        if machine.stop_unanswered:
            return "bad", tr("STOP has not been answered"), tr("Press the rig's emergency stop now."), ""
        if machine.silent:
            return "bad", *advice(tr, "gone"), ""
        if over:
            tone, title, text, detail = self._ending(over)
            if (
                progress
                and progress.mode == "manual"
                and progress.cause not in (None, "operator", over.cause)
            ):
                detail = _lines(detail, in_words(tr, progress.message))
            tone = "warning" if self._context.machine.loaded and tone != "bad" else tone
            return tone, title, _lines(text, self._load_words()), _lines(self._course(over), detail)
        if progress is None:
            return None
        if waits_for_operator(progress):
            choice = tr("Nothing has moved yet. Start anyway, or press Stop.")
            return "warning", tr("Take care"), _lines(*rig_warnings(tr, progress)), choice
        if progress.phase == "paused" and progress.cause == "operator":
            return "warning", tr("Paused, under load"), tr("The frame holds its force until you resume."), ""
        if progress.cause not in (None, "operator"):
            tone = "warning" if progress.phase == "paused" else "bad"
            return tone, *advice(tr, progress.cause), in_words(tr, progress.message)
        if self._context.machine.loaded:
            return "warning", tr("Under load"), self._load_words(), ""
        if machine.testing and progress.warning:
            return "warning", tr("Take care"), in_words(tr, progress.warning), ""
        return ("info", tr("Armed"), tr("Release the impactor."), "") if _armed(progress) else None

    def _load_words(self) -> str:
        tr, machine = self._context.tr, self._context.machine
        if not self._context.machine.loaded:
            return ""
        if machine.live and machine.live.moving:
            return tr("The frame is moving. Keep the clamps closed.")
        if not machine.live and machine.outcome:
            return tr(
                "The specimen was left at {force:.0f} N. Unload it before you open the clamps.",
                force=machine.outcome.remaining_force_n,
            )
        return tr("The specimen is under load. Unload it before you open the clamps.")

    def _ending(self, over: Progress) -> Words:
        tr, machine = self._context.tr, self._context.machine
        message = in_words(tr, over.message)
        if not over.stopped or over.cause == "not stopped":
            return "bad", *advice(tr, "not stopped"), message
        if over.status == "complete":
            tone, title, text, detail = self._completed(over)
            if over.unloaded is False:
                return "bad", title, _lines(text, tr("The frame could not unload the specimen.")), message
            return tone, title, text, detail
        if over.cause == "operator" and not over.status:
            return "warning", tr("The test did not start"), "", ""
        title, text = advice(tr, over.cause)
        if over.cause == "operator":  # the force says more than a general warning does
            known = machine.live is not None or over.remaining_force_n is not None
            text, message = "" if known or over.kind == "impact" else text, ""
        elif over.cause in (None, "killed"):
            title = tr("The test of specimen {name} was interrupted", name=over.specimen)
            text = text if over.cause else ""  # a run of release 0.1 has only its reason in words
        if self._last_test.interrupted:
            text = _lines(
                text, tr("What was measured is kept. If the specimen is still mounted, the test can go on.")
            )
        return "warning" if over.cause in _NO_FAULTS else "bad", title, _lines(text, self._hint()), message

    def _course(self, over: Progress) -> str:
        """When a long test ended, and how far it had got."""
        tr, ended = self._context.tr, self._last_test.ended_at
        if not (over.cycles_required and over.status and ended):
            return ""
        return tr(
            "Specimen {name} ended on {day} at {time}, with {n:,} of {total:,} cycles.",
            name=over.specimen,
            day=f"{ended:%d-%m-%Y}",
            time=f"{ended:%H:%M}",
            n=over.cycles_verified,
            total=over.cycles_required,
        )

    def _member(self) -> Member | None:
        name = self._run and self._workspace.name_of(self._run)
        return self._workspace.series.member(name) if name and self._workspace.series else None

    @property
    def result(self) -> Specimen | SpectrumResult | None:
        """Of the test that has just ended, once its series is evaluated."""
        member = self._member()
        return self._workspace.result_of(member.name) if member and not self._workspace.reading else None

    def _completed(self, over: Progress) -> Words:
        """The figure is the evaluation's, never the display's own peak."""
        tr, member = self._context.tr, self._member()
        if member and self.result and (words := result_words(tr, self._workspace, member)):
            return *words, self._hint()
        problem = in_words(tr, self._workspace.problem) if self._member() else ""
        return "info", tr("The test of specimen {name} is finished", name=over.specimen), "", problem

    def _usual_mode(self) -> str:
        """Empty where no failure mode is to be recorded."""
        over, member, series = self._context.machine.outcome, self._member(), self._workspace.series
        failed = (
            over is not None
            and over.cause in ("break", "slid out")
            and self._workspace.of_crop_wire(over.kind)
        )
        if not (over and failed and series and member) or member.details.failure_mode:
            return ""
        slid_out = over.cause == "slid out" or getattr(self.result, "outcome", "") == "slid out"
        return usual_failure_mode(series, slid_out=slid_out)

    def _hint(self) -> str:
        tr, mode = self._context.tr, self._usual_mode()
        words = failure_modes(tr).get(mode, mode)
        return tr("F8 records “{mode}” and readies the next specimen.", mode=words) if mode else ""

    def ask_to_unload(self) -> None:
        context, tr = self._context, self._context.tr
        if context.machine.testing:
            return self._controls.ask_to_end()
        text = tr("The frame moves back until the specimen is slack. Keep clear of the rig.")
        return context.ask(tr("Unload the specimen?"), text, tr("Unload"), self._last_test.unload, moves=True)

    def _resume(self) -> None:
        if self._last_test.interrupted:
            self._last_test.resume(self._last_test.interrupted)

    def _decide(self, number: int) -> None:
        context, series, form = self._context, self._workspace.series, self._forms[number]
        if series and (member := self._member()):
            context.as_operator(lambda: context.show(form(context, series, member)))

    def _see_results(self) -> None:
        if self._run:
            self._context.open(self._run.parent if is_series(self._run.parent) else self._run)

    def record_mode(self, otherwise: str = "") -> None:
        """Called when the operator moves on in any way, so that a slip of the mouse needs no correction."""
        context, run, mode = self._context, self._run, self.mode.value() or otherwise
        self.mode.setCurrentIndex(0)
        if run and mode:

            def record(_: object) -> None:
                series = Series.open(run.parent)
                series.update({"failure_mode": mode}, specimen=run, by=series.details.operator or None)

            title = context.tr("Recording the failure mode")
            context.as_operator(
                lambda: context.run(title, record, lambda _: context.series_changed(), cancellable=False)
            )

    def as_usual(self) -> None:
        """One key after a break. It waits for the evaluation, so that it records what the banner has said."""
        over = self._context.machine.outcome
        if (
            over
            and not self._context.machine.loaded
            and not self._last_test.interrupted
            and not self._workspace.reading
        ):
            self.record_mode(self._usual_mode())
            self._next()

    def _next(self) -> None:
        run, workspace = self._run, self._workspace
        self.record_mode()
        if run and run.parent != self._context.series and is_series(run.parent):
            workspace.open_series(run.parent)
        self._last_test.dismiss()
        self._controls.ready_next()
