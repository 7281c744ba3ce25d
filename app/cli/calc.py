"""`trekbank calc ...` and `trekbank impact ...`: the methods beside the crop-wire test."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.certificate import Authorise, Lang, LanguageName, issue_and_say
from app.cli.common import AsJson, Overwrite, check_output, group, report, say
from app.errors import BadInput
from app.language import Translator
from app.typed_values import parse_number

if TYPE_CHECKING:
    from app.methods.report import Report

_PDF, _WITH_PICTURE = (".pdf",), (".pdf", ".png", ".svg")


def _number(text: str | float) -> float:
    """With a decimal point or a decimal comma."""
    try:
        return parse_number(Translator(), str(text))
    except BadInput as error:
        raise typer.BadParameter(str(error)) from None


def _quantity(unit: str, explanation: str) -> Any:
    return typer.Option(metavar=unit, help=explanation, parser=_number, show_default=False)


def _text(metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation, show_default=False)


Pdf = Annotated[list[Path] | None, _text("FILE.pdf", "Also write it as a PDF.")]
Out = Annotated[
    list[Path] | None, _text("FILE", "Also write a .pdf, or its figure as .png or .svg. Repeatable.")
]
Reason = Annotated[str, _text("TEXT", "Why, when it corrects what is on record.")]
By = Annotated[str | None, _text("NAME", "Who does this, for the audit trail.")]


def crop_wire(
    load: Annotated[float, _quantity("N/M2", "Crop load per square metre of floor.")],
    spacing: Annotated[float, _quantity("M", "Between the wires.")],
    span: Annotated[float, _quantity("M", "Between a wire's supports.")],
    sag: Annotated[float, _quantity("M", "The least sag under load.")],
    expansion: Annotated[float | None, _quantity("X", "Of the gutters, alpha dT. Default 0.00048.")] = None,
    factor: Annotated[float | None, _quantity("X", "Load factor. Default 1.275.")] = None,
    out: Pdf = None,
    lang: Lang = LanguageName.en,
    authorise: Authorise = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """The force in a crop wire, and which wires suffice."""
    from app.config.wire import Wire
    from app.methods.wire_force import force as wire_force

    _check(out, _PDF, overwrite)
    given = {
        "load": load,
        "spacing": spacing,
        "span": span,
        "sag": sag,
        "expansion": expansion,
        "factor": factor,
    }
    house = _validated(
        wire_force.Greenhouse, {key: value for key, value in given.items() if value is not None}
    )
    _deliver(
        wire_force.calculate(house, list(Wire.load_all(say).values()), lang.value), out, authorise, as_json
    )


def spectrum(
    base_force: Annotated[float, _quantity("N", "The force under the full crop; 2774 in the report.")],
    events: Annotated[
        str, _text("NAME|FILE", "tomato (the default), supplementary, or a TOML file.")
    ] = "tomato",
    design_life: Annotated[int | None, _text("YEARS", "Replaces that of the events, 15 for tomato.")] = None,
    out: Annotated[
        list[Path] | None, _text("FILE", "Write the programme as .toml, or a .pdf, .png or .svg. Repeatable.")
    ] = None,
    lang: Lang = LanguageName.en,
    authorise: Authorise = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Build a spectrum programme from yearly load events."""
    from app.config.toml_file import write_toml
    from app.methods.wire_force import spectrum as wire_spectrum

    _check(out, (".toml", *_WITH_PICTURE), overwrite)
    yearly = wire_spectrum.Events.load(events)
    if design_life is not None:
        yearly = _validated(wire_spectrum.Events, dict(yearly) | {"design_life_years": design_life})
    made = wire_spectrum.calculate(base_force, yearly, lang.value)
    for path in (programmes := [path for path in out or () if path.suffix.lower() == ".toml"]):
        write_toml(path, wire_spectrum.as_table(wire_spectrum.build(base_force, yearly)))
        say(f"{path}: the programme, for `trekbank run`.")
    _deliver(made, [path for path in out or () if path not in programmes], authorise, as_json)


def impact(
    mass: Annotated[float, _quantity("KG", "Of the impactor.")],
    stiffness: Annotated[str, _text("N/M", "Of the impactor; or the word shoulder.")],
    speed: Annotated[float, _quantity("M/S", "At the moment of contact.")],
    target_mass: Annotated[float, _quantity("KG", "The equivalent mass of the roof or wall.")],
    target_stiffness: Annotated[float, _quantity("N/M", "Its equivalent stiffness.")],
    out: Out = None,
    lang: Lang = LanguageName.en,
    authorise: Authorise = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """The two-mass model of a blow, and its closed-form bounds."""
    from app.methods.impact import model as impact_model

    _check(out, _WITH_PICTURE, overwrite)
    stiffness_given = None if stiffness.strip().lower() == "shoulder" else _number(stiffness)
    given = {"mass": mass, "stiffness": stiffness_given, "speed": speed}
    model = _validated(
        impact_model.Model, given | {"target_mass": target_mass, "target_stiffness": target_stiffness}
    )
    _deliver(impact_model.calculate(model, lang.value), out, authorise, as_json)


def nail_plate(
    joint: Annotated[Path, typer.Argument(metavar="JOINT.toml")],
    out: Out = None,
    lang: Lang = LanguageName.en,
    authorise: Authorise = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """The perimeter check of a nail-plate joint."""
    from app.methods.nail_plate.joint_file import Joint
    from app.methods.nail_plate.reporting import calculate

    _check(out, _WITH_PICTURE, overwrite)
    _deliver(calculate(Joint.load(joint), lang.value), out, authorise, as_json)


def pulse(
    run: Annotated[Path, typer.Argument(metavar="RUN.h5")],
    out: Out = None,
    lang: Lang = LanguageName.en,
    authorise: Authorise = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Peak, duration and impulse of a recorded or imported pulse."""
    from app.methods.impact import pulse as impact_pulse

    _check(out, _WITH_PICTURE, overwrite)
    _deliver(impact_pulse.calculate(run, lang.value), out, authorise, as_json)


def presets(as_json: AsJson = False) -> None:
    """List the impactors and energies. `trekbank run --set preset=NAME` takes one."""
    from app.methods.report import columns
    from evaluation.impact.presets import PRESETS, energy_j

    listed = [
        {
            "name": name,
            "element": p.element,
            "impactor": p.impactor,
            "mass_kg": p.mass_kg,
            "height_m": p.height_m,
        }
        | {"energy_J": energy_j(p.mass_kg, p.height_m), "nominal_energy_J": p.nominal_j, "source": p.source}
        for name, p in PRESETS.items()
    ]
    head = ["Preset", "Element", "Impactor", "kg", "m", "J", "Nominal J", "Source"]
    rows = [
        [f"{v:.4g}" if isinstance(v, float | int) else str(v or "-") for v in preset.values()]
        for preset in listed
    ]
    report(as_json, {"presets": listed}, columns([head, *rows], "lllrrrrl"))


def record(
    run: Annotated[Path, typer.Argument(metavar="RUN.h5", help="A drop test in a series folder.")],
    blow: Annotated[str | None, _text("survived|failed", "How the specimen took the blow.")] = None,
    static_load: Annotated[
        str | None, _text("carried|failed", "How it took its static load afterwards.")
    ] = None,
    survived_height: Annotated[
        float | None, _quantity("M", "The highest earlier blow that it survived, if that has no run.")
    ] = None,
    impactor: Annotated[str | None, _text("TEXT", "For an imported pulse, or to correct it.")] = None,
    mass: Annotated[float | None, _quantity("KG", "Of the impactor; likewise.")] = None,
    height: Annotated[float | None, _quantity("M", "The drop height; likewise.")] = None,
    specimen: Annotated[str | None, _text("ID", "Likewise. Blows on one specimen share its name.")] = None,
    reason: Reason = "",
    by: By = None,
) -> None:
    """Enter how a specimen did, in its series' audit trail."""
    from app.methods.impact.observations import record_blow

    facts = {
        "survived_blow": _outcome("--blow", blow, "survived"),
        "carried_static_load": _outcome("--static-load", static_load, "carried"),
        "survived_height_m": survived_height,
        "impactor": impactor,
        "mass_kg": mass,
        "height_m": height,
        "specimen": specimen,
    }
    known = record_blow(run, facts, reason, by).model_dump(exclude_none=True)
    say(f"{run}: on record: {', '.join(f'{key} = {value}' for key, value in known.items())}.")


def series(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER")],
    element: Annotated[str | None, _text("roof|wall", "By default the one that its runs name.")] = None,
    material: Annotated[str | None, _text("NAME", "steel, aluminium, timber, concrete, or any.")] = None,
    reason: Reason = "",
    by: By = None,
) -> None:
    """State what a series of drop tests is made of. `trekbank evaluate` judges it."""
    from app.language import Translator
    from app.methods.impact.observations import record_series, series_facts
    from app.methods.impact.reporting import plan
    from app.records.collection import collect

    if not (element or material):
        raise BadInput("Give --element or --material.")
    given = {"element": element and element.lower(), "material": material and material.lower()}
    record_series(folder, given, reason, by)
    facts = series_facts(collect([folder]))
    say(f"{folder}: on record: element = {facts.element or 'not stated'}, material = {facts.material}.")
    if facts.element:
        say(plan(Translator(), facts.element, facts.material))


def _outcome(option: str, word: str | None, good: str) -> bool | None:
    if word is not None and word.lower() not in (good, "failed"):
        raise BadInput(f"{option}: must be {good} or failed, not '{word}'.")
    return None if word is None else word.lower() == good


def _validated(settings: Any, given: dict[str, Any]) -> Any:
    from app.config.toml_file import explained

    with explained("options"):
        return settings.model_validate(given)


def _check(paths: Sequence[Path] | None, suffixes: Sequence[str], overwrite: bool) -> None:
    for path in paths or ():
        if path.suffix.lower() not in suffixes:
            raise BadInput(f"{path}: the name must end in {' or '.join(suffixes)}.")
        check_output(path, overwrite)


def _deliver(made: "Report", paths: Sequence[Path] | None, authorise: str | None, as_json: bool) -> None:
    if authorise and not any(path.suffix.lower() in _PDF for path in paths or ()):
        raise BadInput("--authorise needs --out FILE.pdf.")
    for path in paths or ():
        if path.suffix.lower() in _PDF:
            issue_and_say(made.document(), path, authorise)
        else:
            made.save_picture(path)
            say(f"{path}: the figure.")
    report(as_json, made.results, made.text())


def register(cli: typer.Typer) -> None:
    calc = group("Calculate: crop-wire force, spectrum, impact, nail plates.")
    for calculation in (crop_wire, spectrum, impact, nail_plate):
        calc.command()(calculation)
    cli.add_typer(calc, name="calc")
    drops = group("Drop tests: presets, pulses and outcomes.")
    for command in (presets, pulse, record, series):
        drops.command()(command)
    cli.add_typer(drops, name="impact")
