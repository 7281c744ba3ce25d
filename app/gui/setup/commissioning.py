"""The guided commissioning. A `Session` works the rig; this shows it, and passes on STOP."""

import logging
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QColor, QHideEvent
from PySide6.QtWidgets import QGridLayout, QLineEdit, QSizePolicy, QWidget

from app.acquisition.job import Job, rig_setup
from app.config import people
from app.config.commissioning import Standing, StepResult, StepStanding, StepState
from app.config.programme import Programme
from app.config.rig import Rig
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.messages import in_words
from app.gui.numbers import NumberField, figure
from app.gui.setup.step_forms import AidsForm, about
from app.gui.theme import SIGNS, Tone
from app.gui.widgets import (
    Banner,
    Choice,
    Table,
    button,
    column,
    form,
    holder,
    label,
    restyle,
    row,
    scrolling,
    set_state,
)
from app.laboratory.commissioning.aids import moves, why_not_yet
from app.laboratory.commissioning.console import Prompt
from app.laboratory.commissioning.session import Session
from app.laboratory.commissioning.wording import part_name, state_words, summary, taken_over, value_and_limit
from app.language import Translator
from drivers.errors import RigFault

_REFRESH_MS = 100
_TONES: dict[StepState, Tone] = {"passed": "good", "failed": "bad", "changed": "warning", "not done": "plain"}
log = logging.getLogger("trekbank")


def standing_tone(standing: Standing) -> Tone:
    return "good" if standing.state == "commissioned" else "bad" if standing.state == "failed" else "warning"


def _results(tr: Translator, result: StepResult) -> QGridLayout:
    grid = QGridLayout()
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setHorizontalSpacing(16)
    grid.setColumnStretch(1, 1)
    for each in result.measurements:
        number, what = grid.rowCount(), label(wrap=True)
        set_state(what, "good" if each.ok else "bad", tr(each.what.finding))
        value, limit = value_and_limit(tr, each)
        grid.addWidget(label(part_name(tr, each.instrument), "muted"), number, 0)
        grid.addWidget(what, number, 1)
        grid.addWidget(label(value), number, 2, Qt.AlignmentFlag.AlignRight)
        grid.addWidget(label(limit, "muted"), number, 3, Qt.AlignmentFlag.AlignRight)
        if each.advice:
            grid.addWidget(
                label(tr(each.advice.finding), "muted" if each.ok else "", wrap=True), number + 1, 1, 1, 3
            )
    return grid


class RecordForm(Dialog):
    def __init__(self, context: Context, standing: Standing) -> None:
        tr = context.tr
        super().__init__(tr, tr("Commissioning record"), width=480)
        self._context, self._standing = context, standing
        self.language = Choice([("English", "en"), ("Nederlands", "nl")], tr.language)
        self.authoriser = QLineEdit(
            people.logged_in_name(), maxLength=200, placeholderText=tr("empty for a draft")
        )
        self.body.addLayout(form((tr("Language"), self.language), (tr("Authorised by"), self.authoriser)))
        self.add_button(tr("Save as PDF…"), self._choose, primary=True, closes=False)

    def _choose(self) -> None:
        context, tr, standing = self._context, self._context.tr, self._standing
        language, authoriser = self.language.value(), self.authoriser.text().strip() or None

        def write(path: Path) -> None:
            from app.certificate.issue import write_pdf
            from app.laboratory.commissioning.record import document

            context.finish(
                self,
                lambda: write_pdf(document(standing, language), path, authorised_by=authoriser),
                lambda _: context.notice(tr("Saved {name}", name=path.name)),
            )

        context.choose_target(tr("Save as PDF…"), f"{self.windowTitle()} {standing.rig}.pdf", write)


class CommissioningDialog(Dialog):
    """Leaving it, in any way, stops the frame."""

    topic = "setup"

    def __init__(self, context: Context, rig: Rig) -> None:
        tr = context.tr
        super().__init__(tr, tr("Commissioning of rig {rig}", rig=rig.name), width=1160, height=680)
        self._context, self._rig = context, rig
        self._shown: object = None
        self._prompt: Prompt | None = None
        self._was_working = False
        self.steps = Table([tr("Step"), tr("State")])
        self.steps.hug_rows(may_scroll=False)
        self.summary, self.simulated = label(wrap=True), label(role="muted", wrap=True)
        self.readings = {
            key: label(role="heading")
            for key in (*rig.sensor_settings(), *["frame"] * (rig.frame is not None))
        }
        live = form(*((part_name(tr, key), text) for key, text in self.readings.items()))
        left = holder(column(self.steps, self.summary, self.simulated, None, live, spacing=8))
        left.setFixedWidth(430)
        self.heading, self.about = label(role="heading"), label(role="muted", wrap=True)
        self.aids = AidsForm(tr, rig, list(Programme.load_all(log.warning).values()))
        self.answer, self.unit = NumberField(tr), label()
        self.answer.setAccessibleName(tr("Reading"))
        self.answer.setFixedWidth(110)
        self.answer.returnPressed.connect(self._go_on)
        self.go_on = button(tr("Continue"), self._go_on, "primary")
        self.banner = Banner(self.answer, self.unit, self.go_on)
        self.results = scrolling(QWidget())
        self.results.setSizePolicy(
            QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored
        )  # it scrolls by itself
        right = column(self.heading, self.about, self.aids, self.banner, self.results, spacing=10)
        right.setStretch(4, 1)
        self.body.addLayout(row(left, right, spacing=24))
        self.change, self.record = (
            button(tr("Change the rig…"), self._change),
            button(tr("Save the record…"), self._save),
        )
        self.buttons.insertWidget(0, self.change)
        self.buttons.insertWidget(1, self.record)
        self.cancel.setText(tr("Close"))
        self.panels = self.add_button(tr("Set the simulated instruments"), self._set_panels, closes=False)
        self.reconnect = self.add_button(tr("Connect again"), self._connect, closes=False)
        self.unload = self.add_button(tr("Unload"), self._unload, closes=False)
        self.next = self.add_button(tr("Next step"), self._select_next, closes=False)
        self.start = self.add_button(tr("Start this step"), self._start, closes=False)
        self._connect()
        context.machine.stopped.connect(self._stop)
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self._refresh)
        self._timer.start()
        self._refresh()
        self._select_next()
        self.steps.itemSelectionChanged.connect(self._choose)

    @property
    def _current(self) -> StepStanding:
        return self.session.standing.steps[max(self.steps.currentRow(), 0)]

    def _connect(self) -> None:
        self.session = Session(rig_setup(Job(rig=self._rig.source)), people.logged_in_name())
        self._context.machine.lend(self.session.console.live)

    def _set_panels(self) -> None:
        try:
            self.session.set_up_served_instruments()
        except RigFault as fault:
            raise BadInput(str(fault)) from fault
        self.session.close()
        self._connect()

    def _stop(self) -> None:
        self.session.stop()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous() and self._timer.isActive():
            tr, context = self._context.tr, self._context
            self._timer.stop()
            self.session.close()
            if self.session.loaded:
                context.notice(
                    tr("The dummy may still be under load. Connect and unload before you open the clamps.")
                )
            context.requests.reload_config.emit()

    def _select_next(self) -> None:
        states, here = [each.state for each in self.session.standing.steps], self.steps.currentRow()
        to_do = [number for number, state in enumerate(states) if state != "passed"]
        self.steps.selectRow(
            next((number for number in to_do if number > here), next(iter(to_do), max(here, 0)))
        )
        self._refresh()

    def _choose(self) -> None:
        if self.session.phase == "idle":
            self.session.problem = ""
        self.complain("")
        self._refresh()

    def _start(self) -> None:
        tr, step, aids = self._context.tr, self._current.step, self.aids.aids()
        if reason := why_not_yet(step, self.session.standing):
            raise BadInput(tr(reason))

        def begin() -> None:
            self.session.begin(step, aids)
            self._was_working = True

        if not moves(step, aids):
            return begin()
        if aids.test_force_n:
            text = tr("The frame will pull on the dummy with up to {force:g} N.", force=aids.test_force_n)
        else:
            text = tr(
                "The frame will move some {length:g} mm and back. Nothing may be mounted.",
                length=aids.length_mm,
            )
        if (frame := self._rig.frame_settings()) and not frame.abilities.watchdog:
            text += " " + tr(
                "This frame has no watchdog: if the PC or the link fails, it moves on. Stay with it."
            )
        return self._context.confirm_motion(tr(step.title_text), text, tr("Start"), begin, warn=False)

    def _unload(self) -> None:
        tr = self._context.tr
        text = tr("The frame goes back to where the step began.")
        self._context.confirm_motion(tr("Unload"), text, tr("Unload"), self.session.unload, warn=False)

    def _go_on(self) -> None:
        if (prompt := self.session.console.prompt) is None or not self.go_on.isVisible():
            return
        try:
            value = self.answer.value() if prompt.unit else 0.0
        except BadInput as error:
            self.complain(str(error))
            return
        self.complain("")
        if prompt is self._prompt:  # and not a newer question, which is yet to be shown
            self.session.console.answer(value)
        self._refresh()

    def _change(self) -> None:
        from app.gui.tools.rig_setup import change_rig

        self.reject()
        change_rig(self._context)

    def _save(self) -> None:
        self._context.show(RecordForm(self._context, self.session.standing))

    def _refresh(self) -> None:
        session = self.session
        self._show_readings()
        self._prompt = session.console.prompt
        state = (session.phase, session.standing, session.problem, self._prompt, self.steps.currentRow())
        if state != self._shown:
            self._shown = state
            self._show_steps(session.standing)
            self._show_step(self._current)
            self._show_banner(self._prompt)
            self._show_buttons()

    def _show_readings(self) -> None:
        tr, console = self._context.tr, self.session.console
        progress = console.live.progress
        values = dict(zip(self.readings, (progress.force_n, *progress.displacements_mm), strict=False))
        for key, text in self.readings.items():
            if key == "frame":
                parts = [figure(tr, console.frame_force_n, 1, "N"), figure(tr, progress.travel_mm, 2, "mm")]
                text.setText("  ·  ".join([*parts, *[tr("drive enabled")] * progress.moving]))
            else:
                text.setText(figure(tr, values.get(key), *((1, "N") if key == "load_cell" else (3, "mm"))))

    def _show_steps(self, standing: Standing) -> None:
        tr, session = self._context.tr, self.session
        self.steps.fill(
            [
                [tr(s.step.title_text), f"{SIGNS[_TONES[s.state]]} {state_words(tr, s.state)}"]
                for s in standing.steps
            ]
        )
        for number, each in enumerate(standing.steps):
            if item := self.steps.item(number, 1):
                item.setForeground(QColor(self._context.theme.colour(_TONES[each.state])))
        used = [f"{name}: {value}" for name, value in taken_over(tr, standing)]
        set_state(self.summary, standing_tone(standing), "\n".join([summary(tr, standing), *used]))
        helped = tr("Trekbank hangs the weight, mounts the dummy and presses the emergency stop for you.")
        self.simulated.setText(f"{tr('SIMULATED')}. {helped * session.has_hands}" * session.simulated)

    def _show_step(self, current: StepStanding) -> None:
        tr, working = self._context.tr, self.session.phase == "working"
        self.heading.setText(tr(current.step.title_text))
        self.about.setText(about(tr, current.step))
        self.aids.show_for(current.step)
        self.aids.setEnabled(not working)
        shown = column()
        if current.result and not working and not self.session.problem:
            if current.changes:
                changed = label(wrap=True)
                set_state(
                    changed, "warning", "\n".join([tr("This result no longer holds."), *current.changes])
                )
                shown.addWidget(changed)
            else:
                shown.addLayout(_results(tr, current.result))
        shown.addStretch(1)
        self.results.setWidget(holder(shown))

    def _show_banner(self, prompt: Prompt | None) -> None:
        tr, session = self._context.tr, self.session
        asks, unit = bool(prompt and prompt.asks), prompt.unit if prompt else ""
        for widget, wanted in ((self.go_on, asks), (self.answer, bool(unit)), (self.unit, bool(unit))):
            widget.setVisible(wanted)
        self.unit.setText(unit)
        self.answer.clear()
        loaded = tr("The dummy may still be under load.") if session.loaded else ""
        problem = in_words(tr, session.problem) if isinstance(session.problem, str) else tr(session.problem)
        if session.phase == "connecting":
            self.banner.tell("info", tr("Connecting"))
        elif session.phase == "working":
            self.banner.tell(
                "warning" if prompt and prompt.urgent else "info",
                tr(prompt.text) if prompt else tr("Measuring."),
            )
        elif session.phase == "closed":
            self.banner.tell("bad", tr("The rig is not connected"), problem, loaded)
        elif session.problem or loaded:
            self.banner.tell("warning", tr("The step was not finished"), problem, loaded)
        else:
            self.banner.hide()
        if asks:
            (self.answer if unit else self.go_on).setFocus()

    def _show_buttons(self) -> None:
        tr, session, state = self._context.tr, self.session, self._current.state
        idle, working = session.phase == "idle", session.phase == "working"
        self.steps.setEnabled(not working)
        self.change.setEnabled(not working)
        self.record.setEnabled(not working and bool(session.standing.results))
        self.reconnect.setVisible(session.phase == "closed")
        self.panels.setVisible(
            bool(session.served)
            and (session.phase == "closed" or (idle and state == "failed" and not session.loaded))
        )
        self.unload.setVisible(idle and session.loaded)
        self.next.setVisible(idle and state == "passed" and session.standing.state != "commissioned")
        self.start.setEnabled(idle and not session.loaded)
        self.start.setText(tr("Start this step") if state == "not done" else tr("Repeat this step"))
        forward = self.unload if session.loaded else self.start if state != "passed" else self.next
        forward = self.record if session.standing.state == "commissioned" and not session.loaded else forward
        for each in (self.unload, self.start, self.next, self.record):
            restyle(each, "role", "primary" if each is forward else "")
        if idle and self._was_working:
            self._was_working = False
            forward.setFocus()
