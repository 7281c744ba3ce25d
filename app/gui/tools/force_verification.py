"""The guided force verification of ISO 7500-1."""

import datetime
import math
from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QLineEdit, QVBoxLayout

from app.acquisition.job import Job
from app.config.rig import Rig
from app.config.toml_file import explained
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import NOTHING, NumberField, figure
from app.gui.theme import Tone
from app.gui.widgets import Banner, Choice, Table, button, column, form, holder, label, row
from app.methods.force_verification import readings as verifying
from app.methods.force_verification.plan import MOST_STEPS, Plan
from app.methods.force_verification.readings import Conditions, Readings
from app.typed_values import parse_date
from evaluation.force_verification.classification import CLASSES, LEAST_STEPS, Reading
from evaluation.signals.samples import Floats

_AVERAGE_S = 0.5
_UNSAVED = "force verification"  # the readings so far are remembered, in case the window closes
_TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "inconclusive": "warning"}


class VerificationDialog(Dialog):
    """The force is applied at the machine's own controls. With the rig connected, the indicated force is read live."""

    def __init__(self, context: Context) -> None:
        tr = context.tr
        super().__init__(tr, tr("Force verification (ISO 7500-1)"), width=1240, height=590)
        self._context = context
        self._plan: Plan | None = None
        self._opened: Readings | None = None
        self._recent: deque[tuple[float, float]] = deque(maxlen=5000)
        settings = self._settings_form()
        self.guide, self.live = label(role="heading", wrap=True), label(role="muted")
        self.indicated, self.reference = NumberField(tr), NumberField(tr)
        self.take = button(tr("Take reading"), lambda: self._attempt(self._take), "primary")
        self.back = button(tr("Undo last"), self._undo)
        self.connect_rig = button(tr("Connect the rig"), self._connect)
        self.zero = button(tr("Set zero"), lambda: context.machine.command("zero"))
        fields = (form((tr("Indicated (N)"), self.indicated)), form((tr("Reference (N)"), self.reference)))
        self._entry = holder(row(*fields, self.take, self.back))
        series = [tr("Series {number}", number=number) for number in (1, 2, 3)]
        self.taken = Table([tr("Force (N)"), *series, tr("Falling")], numbers=range(5))
        self.errors = Table(
            [text.replace("_", "") for text in verifying.error_rows(tr, [])[0]], numbers=range(10)
        )
        for table in (self.taken, self.errors):
            table.horizontalHeader().setSectionResizeMode(table.horizontalHeader().ResizeMode.Stretch)
        self.verdict, self.outcome = Banner(), label(wrap=True)
        self._rig_row = holder(row(self.live, None, self.zero, self.connect_rig))
        work = column(
            self._rig_row, self.guide, self._entry, self.verdict, self.taken, self.errors, self.outcome
        )
        both = row(settings, work, spacing=24)
        both.setStretch(0, 1)
        both.setStretch(1, 2)
        self.body.addLayout(both)

        self.cancel.setText(tr("Close"))
        self.buttons.insertWidget(0, button(tr("Open a table…"), self._choose_table))
        self.adopt = self.add_button(tr("Use as calibration…"), self._ask_to_adopt, closes=False)
        self.print = self.add_button(tr("Save the record…"), self._choose_pdf, closes=False)
        self.take.setDefault(True)
        context.machine.rows.connect(self._hear)
        context.machine.updated.connect(self._show_live)
        self._replan()
        self._show_live()
        self._restore()

    def _restore(self) -> None:
        if plan := Plan.restored(self._context.memory.get(_UNSAVED, {})):
            self.top.set_value(plan.top_n)
            self.count.set_value(plan.count)
            self.falling.setChecked(plan.falling)
            self._plan = plan
            self._refresh()
            self._tell(self._context.tr("These readings were taken earlier, and have not been saved."))

    def _remember(self) -> None:
        self._context.memory.set(_UNSAVED, asdict(self._plan) if self._plan and self._plan.taken else {})

    def _forget(self) -> None:
        self._context.memory.set(_UNSAVED, {})

    def _tell(self, text: str) -> None:
        self.outcome.setText(text)
        self.outcome.show()

    def _settings_form(self) -> QVBoxLayout:
        tr = self._context.tr
        self.top, self.count = (
            NumberField(tr, 5000, least=1),
            NumberField(tr, 5, least=LEAST_STEPS, most=MOST_STEPS, whole=True),
        )
        self.falling = QCheckBox(tr("Also on the way down"))
        self.resolution = NumberField(tr, 1, least=1e-6)
        self.grade = Choice([(tr.format_field(grade, "g"), grade) for grade in CLASSES], 1.0)
        self.uncertainty, self.temperature = (
            NumberField(tr, least=1e-6, most=10),
            NumberField(tr, least=-50, most=90),
        )
        self.machine, self.serial, self.instrument, self.operator, self.authoriser = (
            QLineEdit() for _ in range(5)
        )
        self.date = QLineEdit(str(datetime.date.today()))
        self.authoriser.setPlaceholderText(tr("empty for a draft"))
        for field in (self.top, self.count):
            field.textChanged.connect(self._replan)
        self.falling.toggled.connect(self._replan)
        for field in (self.resolution, self.uncertainty, self.temperature):
            field.textChanged.connect(self._refresh)
        self.grade.currentIndexChanged.connect(self._refresh)
        rows = form(
            (tr("Highest force (N)"), self.top),
            (tr("Force steps"), row(self.count, self.falling)),
            (tr("Resolution (N)"), self.resolution),
            (tr("Class required"), self.grade),
            (tr("Date"), self.date),
            (tr("Machine"), self.machine),
            (tr("Serial number"), self.serial),
            (tr("Reference instrument"), self.instrument),
            (tr("Its uncertainty (%)"), self.uncertainty),
            (tr("Temperature (°C)"), self.temperature),
            (tr("Operator"), self.operator),
            (tr("Authorised by"), self.authoriser),
        )
        self.count.setAccessibleName(tr("Force steps"))
        return column(rows, None)

    @property
    def readings(self) -> Readings | None:
        return self._opened or (self._plan.readings() if self._plan else None)

    def _conditions(self) -> Conditions:
        tr = self._context.tr
        with explained(tr("Force verification")):
            return Conditions(
                resolution_n=self.resolution.value(),
                required_class=self.grade.value(),
                date=parse_date(tr, self.date.text()) or datetime.date.today(),
                machine=self.machine.text().strip(),
                serial_number=self.serial.text().strip(),
                reference=self.instrument.text().strip(),
                reference_uncertainty_percent=self.uncertainty.optional(),
                temperature_c=self.temperature.optional(),
                operator=self.operator.text().strip(),
            )

    def _attempt(self, action: Callable[[], object]) -> None:
        self.complain("")
        try:
            action()
        except BadInput as error:
            self.complain(str(error))

    def _replan(self) -> None:
        try:
            self._plan = Plan(self.top.value(), int(self.count.value()), self.falling.isChecked())
        except BadInput:
            self._plan = None
        self._refresh()

    def _refresh(self) -> None:
        tr, plan, readings = self._context.tr, self._plan, self.readings
        begun = bool(plan and plan.taken)
        for field in (self.top, self.count, self.falling):
            field.setEnabled(not begun and not self._opened)
        for widget in (self._rig_row, self.guide, self._entry):
            widget.setVisible(not self._opened)
        self.guide.setText(
            plan.instruction(tr) if plan else tr("Enter the highest force and the number of steps.")
        )
        place = plan.next if plan else None
        self.take.setEnabled(place is not None)
        self.back.setEnabled(begun)
        self.reference.setEnabled(place is not None and place[1] > 0)
        self.taken.setVisible(readings is None)
        self.errors.setVisible(readings is not None)
        self.print.setEnabled(readings is not None)
        self.adopt.setEnabled(False)
        self.verdict.hide()
        self.outcome.hide()
        if readings:
            self._attempt(lambda: self._judge(readings))
        elif plan:
            taken = plan.by_place()

            def cell(series: int, step: int) -> str:
                if instrument := taken.get((series, step)):
                    return (
                        f"{figure(tr, instrument.indicated_n, 1)} / {figure(tr, instrument.reference_n, 1)}"
                    )
                return "▶" if (series, step) == place else ""

            steps = (*range(1, plan.count + 1), 0)
            self.taken.fill([[tr.number(plan.force_n(s)), *(cell(n, s) for n in range(4))] for s in steps])
            self.taken.setColumnHidden(4, not plan.falling)
            if place:
                self.taken.scrollTo(self.taken.model().index(steps.index(place[1]), 0))

    def _judge(self, readings: Readings) -> None:
        tr = self._context.tr
        self.errors.fill([])
        result = self._conditions().judge(readings)
        self.errors.fill(verifying.error_rows(tr, result.steps)[1])
        title = verifying.headline(tr, result) + f"  ({tr('simulated')})" * readings.simulated
        zero = [] if result.f0 is None else [f"{tr('Zero error')}: {tr.number(result.f0, 3)} %."]
        detail = " ".join([tr("Errors are in percent."), *zero, *map(tr, result.remarks)])
        self.verdict.tell(_TONES[result.verdict], title, " ".join(map(tr, result.reasons[:3])), detail)
        self.adopt.setEnabled(result.verdict == "pass")

    def _connect(self) -> None:
        self._context.machine.start(Job(mode="manual", rig=self._context.rig))

    def _hear(self, rows: Floats) -> None:
        self._recent.extend(map(tuple, rows[:, :2].tolist()))

    def _live_n(self) -> float | None:
        """The mean of the last half second, if the rig is connected and all of it is valid."""
        machine = self._context.machine
        if not (
            machine.by_hand and machine.progress and machine.progress.force_n is not None and self._recent
        ):
            return None
        end_s = self._recent[-1][0]
        forces_n = [force for time_s, force in self._recent if end_s - _AVERAGE_S <= time_s <= end_s]
        mean_n = sum(forces_n) / len(forces_n)
        return None if math.isnan(mean_n) or machine.silent else mean_n

    def _show_live(self) -> None:
        tr, machine, force_n = self._context.tr, self._context.machine, self._live_n()
        progress = machine.progress
        self.connect_rig.setVisible(not machine.attached)
        self.zero.setVisible(machine.by_hand)
        self.indicated.setPlaceholderText(figure(tr, force_n, 1).replace(NOTHING, ""))
        if machine.by_hand and progress:
            text = tr(
                "Rig {rig} is read live. Apply the force at the machine's own controls.", rig=progress.rig
            )
            self.live.setText(text + f"  ({tr('simulated')})" * progress.simulated)
            cell = next(
                (instrument for instrument in progress.instruments if instrument["role"] == "force"), None
            )
            if cell and not (self.serial.text() or self.serial.isModified() or self.machine.text()):
                self.serial.setText(cell["serial"])
                self.machine.setText(f"{progress.rig}, {cell['model']}")
        else:
            self._recent.clear()
            failed = (
                progress.message if progress and progress.mode == "manual" and not machine.attached else ""
            )
            self.live.setText(failed or tr("Type the indicated force, or connect the rig to read it live."))

    def _take(self) -> None:
        assert self._plan is not None and self._plan.next is not None
        typed_n, live_n = self.indicated.optional(), self._live_n()
        indicated_n = (
            typed_n if typed_n is not None else live_n if live_n is not None else self.indicated.value()
        )
        reference_n = self.reference.value() if self._plan.next[1] else 0.0
        self._plan.take(self._context.tr, Reading(round(indicated_n, 4), round(reference_n, 4)))
        progress = self._context.machine.progress
        self._plan.simulated |= live_n is not None and progress is not None and progress.simulated
        self._remember()
        self.indicated.clear()
        self.reference.clear()
        self._refresh()
        (self.reference if live_n is not None and self.reference.isEnabled() else self.indicated).setFocus()

    def _undo(self) -> None:
        if self._plan and self._plan.taken:
            self._plan.taken.pop()
            self._remember()
            self._refresh()

    def _choose_table(self) -> None:
        tr = self._context.tr

        def choose() -> None:
            self._context.choose_file(
                tr("Open a table…"), "CSV, Excel (*.csv *.txt *.xlsx *.xls)", self.open_table
            )

        self._unless_unsaved(choose)

    def open_table(self, path: Path) -> None:
        self._opened = verifying.read_readings(path)
        self._forget()
        self._refresh()

    def _choose_pdf(self) -> None:
        tr, conditions = self._context.tr, self._conditions()
        self._context.choose_target(
            tr("Save the record…"), f"iso-7500-1-{conditions.date}.pdf", self.save_record
        )

    def save_record(self, out: Path) -> None:
        """The readings go beside it as a table, against which `trekbank verify` checks it."""
        context, readings, conditions = self._context, self.readings, self._conditions()
        tr, authoriser = context.tr, self.authoriser.text().strip() or None
        assert readings is not None

        def work(_: object) -> None:
            from app.certificate.issue import write_pdf
            from app.methods.force_verification.reporting import record

            write_pdf(
                record(verifying.keep_readings(readings, out), conditions, tr.language),
                out,
                authorised_by=authoriser,
            )

        def done(_: None) -> None:
            self._forget()
            context.notice(tr("Saved {name}", name=out.name))

        context.run(tr("Force verification"), work, done, self.complain, owner=self, cancellable=False)

    def _ask_to_adopt(self) -> None:
        context, readings = self._context, self.readings
        assert readings is not None
        tr, rig = context.tr, Rig.load(context.rig)
        record = verifying.calibration_from(readings, self._conditions(), rig, tr)

        def adopt() -> None:
            self._tell(tr(verifying.install(record, rig)))
            context.machine.release()  # it still reads through the record that was replaced
            context.requests.reload_config.emit()

        text = tr(
            "From now on these points correct the load cell of rig {rig}. The calibration is due on {due}.",
            rig=rig.name,
            due=str(record.due),
        )
        context.ask(tr("Use as calibration…"), text, tr("Save"), adopt)

    def _unless_unsaved(self, then: Callable[[], object]) -> None:
        tr = self._context.tr
        if self._plan and self._plan.taken and self._context.memory.get(_UNSAVED, {}):
            self._context.ask(
                tr("Discard the readings?"), tr("They have not been saved."), tr("Discard"), then
            )
        else:
            then()

    def reject(self) -> None:
        close = super().reject

        def discard() -> None:
            self._forget()
            close()

        self._unless_unsaved(discard)
