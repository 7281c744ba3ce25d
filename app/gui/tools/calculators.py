"""The Methods menu's calculations. Each is a form in front of the same function that `trekbank calc` calls."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QLineEdit

from app.config.toml_file import explained
from app.config.wire import Wire
from app.errors import BadInput
from app.gui.context import Context
from app.gui.numbers import NumberField
from app.gui.tools.report_view import Calculation, Calculator
from app.gui.widgets import Choice, button, column, form, label, row
from app.methods.report import Report
from evaluation.wire_force.force import EXPANSION, LOAD_FACTOR

Fields = Mapping[str, tuple[str, NumberField]]


def _open(context: Context, dialog: Calculator) -> None:
    context.show(dialog)
    dialog.calculate()


def _values(fields: Fields) -> dict[str, Any]:
    return {key: field.value() for key, (_, field) in fields.items()}


def crop_wire(context: Context) -> None:
    from app.methods.wire_force import force as wire_force

    tr = context.tr
    fields = {
        "load": (tr("Crop load (N/m²)"), NumberField(tr, 200, least=0.001)),
        "spacing": (tr("Wire spacing (m)"), NumberField(tr, 0.8, least=0.001, most=10)),
        "span": (tr("Span (m)"), NumberField(tr, 4.5, least=0.001, most=100)),
        "sag": (tr("Sag (m)"), NumberField(tr, 0.2, least=1e-6)),
        "expansion": (tr("Expansion αΔT"), NumberField(tr, EXPANSION, least=0, most=0.01)),
        "factor": (tr("Load factor γ"), NumberField(tr, LOAD_FACTOR, least=1, most=10)),
    }
    title = tr("Force in a crop wire")

    def prepare() -> Calculation:
        with explained(title):
            house = wire_force.Greenhouse.model_validate(_values(fields))
        wires = list(Wire.load_all(context.notice).values())
        return lambda language: wire_force.calculate(house, wires, language)

    _open(context, Calculator(context, title, form(*fields.values()), prepare))


def spectrum(context: Context) -> None:
    from app.methods.wire_force import spectrum as wire_spectrum

    tr, known = context.tr, wire_spectrum.Events.load_all(context.notice)
    base, life = NumberField(tr, 2774, least=1, most=1e6), NumberField(tr, least=1, most=200, whole=True)
    chosen, name = Choice([(key, key) for key in known], "tomato"), QLineEdit(maxLength=100)

    def follow() -> None:
        life.set_value(known[chosen.value()].design_life_years)

    def events() -> wire_spectrum.Events:
        return known[chosen.value()].model_copy(update={"design_life_years": int(life.value())})

    def prepare() -> Calculation:
        base_n, yearly = base.value(), events()
        return lambda language: wire_spectrum.calculate(base_n, yearly, language)

    def save() -> None:
        path = wire_spectrum.build(base.value(), events(), name.text().strip()).save()
        context.requests.reload_config.emit()
        context.notice(tr("Saved {name}", name=path.stem))

    follow()
    chosen.currentIndexChanged.connect(follow)
    inputs = form(
        (tr("Base force (N)"), base),
        (tr("Load events"), chosen),
        (tr("Design life (years)"), life),
        (tr("Programme name"), name),
    )
    dialog = Calculator(context, tr("Load spectrum"), inputs, prepare)
    dialog.add_action(tr("Save as a programme"), save, closes=True)
    _open(context, dialog)


def impact_model(context: Context) -> None:
    from app.methods.impact import model as method

    tr = context.tr
    stiffness = NumberField(tr, 20_000, least=1)
    stiffness.setPlaceholderText(tr("empty for a shoulder"))
    fields = {
        "mass": (tr("Impactor mass (kg)"), NumberField(tr, 90, least=0.001)),
        "speed": (tr("Speed (m/s)"), NumberField(tr, 4.43, least=0.001)),
        "target_mass": (tr("Target mass (kg)"), NumberField(tr, 40, least=0.001)),
        "target_stiffness": (tr("Target stiffness (N/m)"), NumberField(tr, 100_000, least=1)),
    }
    title, rows = tr("Two-mass impact model"), list(fields.values())
    rows.insert(1, (tr("Impactor stiffness (N/m)"), stiffness))

    def prepare() -> Calculation:
        with explained(title):
            model = method.Model.model_validate(_values(fields) | {"stiffness": stiffness.optional()})
        return lambda language: method.calculate(model, language)

    _open(context, Calculator(context, title, form(*rows), prepare))


def nail_plate(context: Context) -> None:
    import data_samples
    from app.gui.tools.joint_form import JointForm
    from app.methods.nail_plate.joint_file import Joint
    from app.methods.nail_plate.reporting import calculate

    tr = context.tr
    example = Path(data_samples.__file__).parent / "nail-plate-joint.toml"
    hint = tr("Enter a new joint, or choose one that you saved. It starts with an example.")
    dialog, file = _from_file(
        context,
        tr("Nail-plate perimeter check"),
        "TOML (*.toml)",
        hint,
        lambda path, language: calculate(Joint.load(path), language),
    )

    def saved(path: Path) -> None:
        file.setText(str(path))
        dialog.calculate()

    def edit() -> None:
        context.show(JointForm(context, Joint.load(Path(file.text().strip())), saved))

    dialog.add_action(tr("New joint…"), lambda: context.show(JointForm(context, None, saved)), closes=False)
    dialog.add_action(tr("Edit the joint…"), edit, closes=False)
    file.setText(str(example))
    _open(context, dialog)


def pulse(context: Context) -> None:
    from app.methods.impact import pulse as impact_pulse

    tr = context.tr
    hint = tr("Choose a run. Import another machine's export first.")
    context.show(_from_file(context, tr("Force pulse"), "HDF5 (*.h5)", hint, impact_pulse.calculate)[0])


def _from_file(
    context: Context, title: str, kinds: str, hint: str, calculate: Callable[[Path, Any], Report]
) -> tuple[Calculator, QLineEdit]:
    tr, file = context.tr, QLineEdit()

    def chosen(path: Path) -> None:
        file.setText(str(path))
        dialog.calculate()

    def prepare() -> Calculation:
        if not (typed := file.text().strip()):
            raise BadInput(hint)
        return lambda language: calculate(Path(typed), language)

    choose = button(tr("Choose…"), lambda: context.choose_file(title, kinds, chosen))
    inputs = column(row(form((tr("File"), file)), choose), label(hint, "muted", wrap=True))
    dialog = Calculator(context, title, inputs, prepare)
    return dialog, file
