"""Drop tests from the window: set up a blow, run it on the Test screen, and enter how the specimen did."""

from pathlib import Path

from PySide6.QtWidgets import QLineEdit

from app.acquisition.job import Job
from app.acquisition.suitability import misfits
from app.config.programme import Programme
from app.config.rig import Rig
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import NumberField
from app.gui.setup.forms import Reason
from app.gui.tools.report_view import ReportView
from app.gui.widgets import Choice, Line, button, column, form, holder, label, row
from app.language import Translator
from app.methods.impact import observations, reporting
from app.methods.report import Report
from app.records.collection import Collection, Item, collect
from app.records.series import Series
from evaluation.impact.presets import ELEMENTS, IMPACTORS, PRESETS, Preset, energy_j
from evaluation.impact.series import MATERIALS


def open_dialog(context: Context) -> None:
    open_series(context, context.series)


def open_series(context: Context, folder: Path | None) -> None:
    """A series of wire pulls is left alone: the dialog then opens without a series."""

    def read(_: object) -> tuple[Collection | None, Report | None]:
        collection = collect([folder]) if folder else None
        if collection is None or collection.wire or collection.kinds - {observations.KIND}:
            return None, None
        return collection, reporting.report(collection, tr.language) if collection.items else None

    tr = context.tr
    context.run(tr("Drop test"), read, lambda found: context.show(DropDialog(context, *found)))


def _impactors(tr: Translator, stored: str | None) -> Choice:
    names = dict.fromkeys([*IMPACTORS, *filter(None, [stored])])
    choice = Choice([(reporting.impactor_name(tr, name), name) for name in names], stored)
    choice.setEditable(True)
    return choice


def _impactor(choice: Choice) -> str:
    text = choice.currentText().strip()
    return str(choice.value()) if text == choice.itemText(choice.currentIndex()) else text


def _preset_name(tr: Translator, preset: Preset) -> str:
    return tr(
        "{element}: {impactor}, {mass:g} kg from {height:g} m, {energy:.0f} J ({source})",
        element=ELEMENTS[preset.element],
        impactor=IMPACTORS[preset.impactor],
        mass=preset.mass_kg,
        height=preset.height_m,
        energy=preset.nominal_j or energy_j(preset.mass_kg, preset.height_m),
        source=preset.source,
    )


class DropDialog(Dialog):
    """It starts from the series' last blow, since the next is mostly much the same."""

    def __init__(self, context: Context, collection: Collection | None, report: Report | None) -> None:
        tr = context.tr
        super().__init__(tr, tr("Drop test"), width=1300, height=720)
        self._context = context
        self._series = collection.series[0] if collection else None
        items = collection.items if collection else ()
        blows = [observations.blow_facts(item, observations.observed(item)) for item in items]
        last = blows[-1] if blows else observations.BlowFacts()
        facts = observations.series_facts(collection) if collection else observations.SeriesFacts()
        self._programme = programme = Programme.load("drop-roof")
        assert programme.drop is not None
        rigs = [name for name, rig in Rig.load_all(context.notice).items() if not misfits(programme, rig)]
        self.rig = Choice([(name, name) for name in rigs], context.memory.get("drop rig", context.rig))
        presets = [(_preset_name(tr, preset), preset) for preset in PRESETS.values()]
        self.preset = Choice([(tr("Choose…"), None), *presets])
        unstated = [] if facts.element else [(tr("not stated"), None)]
        self.element = Choice(
            [*unstated, *((tr(name), key) for key, name in ELEMENTS.items())], facts.element
        )
        self.material = Choice([(tr(name), key) for key, name in MATERIALS.items()], facts.material)
        self.impactor = _impactors(tr, last.impactor)
        self.mass = NumberField(tr, last.mass_kg, least=0.001, most=1000)
        self.height_m = NumberField(tr, last.height_m, least=0.001, most=20)
        trigger_n = context.memory.get("drop trigger", programme.drop.trigger_n)
        self.trigger = NumberField(tr, trigger_n, least=1)
        names = {blow.specimen for blow in blows}
        self.specimen = QLineEdit(
            next(str(n) for n in range(1, len(names) + 2) if str(n) not in names), maxLength=100
        )
        self.specimen.setToolTip(tr("For a higher blow on the same specimen, give the same name."))
        self.preset.currentIndexChanged.connect(self._take_preset)
        self._plan = label(role="muted", wrap=True)
        self._show_plan()
        for choice in (self.element, self.material):
            choice.currentIndexChanged.connect(self._show_plan)

        name = Line(self._series.folder.name if self._series else tr("none"))
        place = row(name, button(tr("New series…"), self._new_series))
        place.setStretch(0, 1)
        inputs = form(
            (tr("Series"), place),
            (tr("Rig"), self.rig),
            (tr("Preset"), self.preset),
            (tr("Element"), self.element),
            (tr("Material"), self.material),
            (tr("Impactor"), self.impactor),
            (tr("Mass (kg)"), self.mass),
            (tr("Height (m)"), self.height_m),
            (tr("Trigger (N)"), self.trigger),
            (tr("Specimen"), self.specimen),
        )
        left = holder(column(inputs, self._plan, None))
        left.setFixedWidth(350)
        view = ReportView(context)
        if report:
            view.show_report(report)
        elif self._series:
            view.show_text(tr("Choose a preset, and arm the rig. Then release the impactor."))
        else:
            view.show_text(tr("Make a series first: it keeps the outcomes."))
        self.blow = Choice([(item.name, item) for item in items if item.data], items[-1] if items else None)
        self.blow.setAccessibleName(tr("Blow"))
        self.blow.setMinimumWidth(200)
        enter = button(tr("Enter the outcome…"), self._edit_outcome)
        outcome = holder(row(label(tr("Blow"), "muted"), self.blow, enter))
        if self.blow.value() is None:
            outcome.hide()
        self.buttons.insertWidget(0, outcome)
        self.body.addLayout(row(left, view, spacing=24))
        self._reason = Reason(tr, self)
        self.cancel.setText(tr("Close"))
        if self._series:
            self.add_button(tr("Save"), self._save_and_reopen)
        self.add_button(tr("Arm…"), self._arm, primary=True)
        (self.height_m if items else self.preset).setFocus()

    def _show_plan(self) -> None:
        element, material = self.element.value(), self.material.value()
        self._plan.setText(reporting.plan(self._context.tr, element, material) if element else "")

    def _take_preset(self) -> None:
        if preset := self.preset.value():
            self.element.choose(preset.element)
            self.impactor.choose(preset.impactor)
            self.mass.set_value(preset.mass_kg)
            self.height_m.set_value(preset.height_m)

    def _new_series(self) -> None:
        context = self._context
        self.reject()
        context.new_series(lambda folder: open_series(context, folder), wired=False)

    def _edit_outcome(self) -> None:
        self.reject()
        self._context.show(OutcomeDialog(self._context, self.blow.value()))

    def _save_facts(self) -> Series:
        tr, series = self._context.tr, self._series
        if series is None:
            raise BadInput(tr("Make a series first: it keeps the outcomes."))
        facts = {"element": self.element.value(), "material": self.material.value()}
        if facts["material"] == "any" and "material" not in series.details.observations:
            del facts["material"]
        reason = self._reason.given(bool(series.corrections({"observations": facts})))
        observations.record_series(series.folder, facts, reason, series.details.operator or None)
        self._context.series_changed()
        return series

    def _save_and_reopen(self) -> None:
        open_series(self._context, self._save_facts().folder)

    def _arm(self) -> None:
        context, tr = self._context, self._context.tr
        if self.rig.value() is None:
            raise BadInput(tr("No rig samples force fast enough for a drop."))
        if self.element.value() is None:
            raise BadInput(tr("It is not stated whether the series is a roof or a wall."))
        blow = {
            "impactor": _impactor(self.impactor),
            "mass_kg": self.mass.value(),
            "height_m": self.height_m.value(),
        }
        details = blow | {"element": self.element.value(), "trigger_n": self.trigger.value()}
        self._programme.with_details(details)
        usual, path = self._save_facts().next_run(observations.KIND)
        context.memory.set("drop rig", self.rig.value())
        context.memory.set("drop trigger", self.trigger.value())
        name = self.specimen.text().strip() or usual
        job = Job(
            out=path,
            rig=self.rig.value(),
            programme=f"drop-{self.element.value()}",
            specimen=name,
            details=details,
        )
        text = tr(
            "Specimen {name}: {mass:g} kg from {height:g} m.",
            name=name,
            mass=blow["mass_kg"],
            height=blow["height_m"],
        )
        text += "\n\n" + tr("The load cell is zeroed first. Release the impactor once the rig is armed.")
        context.start(job, text, lambda run: _ask_outcome(context, run))


def _ask_outcome(context: Context, run: Path) -> None:
    def ask(collection: Collection) -> None:
        if (data := collection.items[0].data) and data.status == "complete":
            context.show(OutcomeDialog(context, collection.items[0]))

    tr = context.tr
    context.run(tr("Drop test"), lambda _: collect([run]), ask, cancellable=False)


class OutcomeDialog(Dialog):
    def __init__(self, context: Context, item: Item) -> None:
        tr = context.tr
        super().__init__(tr, tr("How did specimen {name} do?", name=item.name))
        self._context, self._item = context, item
        self._known = known = observations.blow_facts(item, observations.observed(item))

        def outcome(value: bool | None) -> Choice:
            unknown = [(tr("not known yet"), None)] if value is None else []
            return Choice([*unknown, (tr("yes"), True), (tr("no"), False)], value)

        self.outcomes = {
            key: outcome(getattr(known, key)) for key in ("survived_blow", "carried_static_load")
        }
        self.numbers = {
            key: NumberField(tr, getattr(known, key), least=0.001, most=most)
            for key, most in (("survived_height_m", 20), ("mass_kg", 1000), ("height_m", 20))
        }
        self.numbers["survived_height_m"].setPlaceholderText(tr("only for blows that have no run"))
        self.impactor = _impactors(tr, known.impactor)
        self.impactor.setCurrentText(reporting.impactor_name(tr, known.impactor or ""))
        self.specimen = QLineEdit(known.specimen or "", maxLength=100)
        fields = {**self.outcomes, **self.numbers, "impactor": self.impactor, "specimen": self.specimen}
        self.body.addLayout(form(*((reporting.labels(tr)[key], field) for key, field in fields.items())))
        self._reason = Reason(tr, self)
        self.cancel.setText(tr("Later"))
        self.add_button(tr("Save"), self._save, primary=True, closes=False)

    def _save(self) -> None:
        context, data = self._context, self._item.data
        assert data is not None
        facts = {key: choice.value() for key, choice in self.outcomes.items()}
        facts |= {key: field.optional() for key, field in self.numbers.items()}
        facts |= {
            "impactor": _impactor(self.impactor) or None,
            "specimen": self.specimen.text().strip() or None,
        }
        changed = [
            key
            for key, value in facts.items()
            if value is not None and getattr(self._known, key) not in (None, value)
        ]
        reason = self._reason.given(bool(changed))

        def work() -> None:
            by = Series.open(data.path.parent).details.operator or None
            observations.record_blow(data.path, facts, reason, by)

        def saved(_: None) -> None:
            context.series_changed()
            open_series(context, data.path.parent)

        context.finish(self, work, saved)
