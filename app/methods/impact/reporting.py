"""The report on a series of drop tests."""

from pathlib import Path
from typing import Any

from app.certificate import inputs
from app.certificate.document import (
    Block,
    Bullets,
    Cell,
    Facts,
    Formula,
    Heading,
    Muted,
    Paragraph,
    Symbols,
    Table,
    VerdictBox,
)
from app.certificate.wording import figure
from app.language import Language, Translator
from app.methods.impact.judging import Judgement, Row, judge, result_tables, results_json
from app.methods.impact.observations import KIND, SeriesFacts, observed, series_facts
from app.methods.impact.pulse import definition, overlay, pulse_cells, pulse_heads
from app.methods.report import Report
from app.records.collection import Collection
from evaluation.findings import Verdict, decimals_apart, unsettled
from evaluation.impact.presets import DESIGN, ELEMENTS, IMPACTORS, Element
from evaluation.impact.series import LEAST_STEP_SHARE, MATERIALS, Material, proof_heights_m


def report(collection: Collection, language: Language = "en") -> Report:
    tr = Translator(language)
    facts, observations = series_facts(collection), list(map(observed, collection.items))
    judgement = judge(collection, facts, observations)
    verdict = judgement.assessment.verdict
    described, files = inputs.describe([collection])
    element = tr(ELEMENTS[facts.element]) if facts.element else None
    traces = [(_name(tr, row), row.trace) for row in judgement.rows if row.trace]
    running = [data.path for data in collection.files if data.status == "recording"]

    def preamble() -> list[Block]:
        from app.certificate import sections

        impactors = dict.fromkeys(
            impactor_name(tr, row.facts.impactor) for row in judgement.rows if row.facts.impactor
        )
        rows: list[tuple[str, Cell]] = [
            (tr("Method"), "TNO-Bouw B-92-1218, 6.3"),
            (tr("Impactor"), tuple(impactors) or None),
            (tr("Element"), element),
            (tr("Material") + " †", tr(MATERIALS[facts.material])),
        ]
        return sections.subject_facts(tr, [collection], rows)

    def working() -> list[Block]:
        from app.certificate import sections

        return [
            *_working(tr, judgement),
            *sections.deviations(tr, [collection]),
            *sections.instruments(tr, [collection]),
            *sections.records(tr, [collection], labels=labels(tr)),
            *sections.statements(tr),
        ]

    return Report(
        KIND,
        language,
        tr("Impact resistance"),
        element or tr("not stated"),
        results_json(judgement),
        described | {"series": facts.model_dump(), "observations": observations},
        _summary(tr, judgement),
        (lambda form: overlay(tr, traces, collection.simulated, form)) if traces else None,
        working,
        preamble,
        verdict,
        files,
        [series.folder for series in collection.series],
        collection.simulated,
        f"{running[0]} is still recording" if running else "",
        certifies=True,
        unsettled=unsettled(judgement.assessment.checks),
        tables=lambda: result_tables(judgement),
    )


def recompute(given: dict[str, Any], files: list[Path]) -> dict[str, Any]:
    (collection,) = inputs.rebuild(given, files)
    return results_json(judge(collection, SeriesFacts.model_validate(given["series"]), given["observations"]))


def impactor_name(tr: Translator, stored: str) -> str:
    return tr(IMPACTORS[stored]) if stored in IMPACTORS else stored


def plan(tr: Translator, element: Element, material: Material) -> str:
    """What a pass takes, to be read before any specimen is spent."""
    heights = [
        "  " + tr("{height:.5g} m for {n} specimens", n=n, height=height_m)
        for n, height_m in proof_heights_m(element, material).items()
        if n <= 10
    ]
    needs = tr(
        "A pass needs at least {mass:g} kg, and by method (b) a proof height above:",
        mass=DESIGN[element].mass_kg,
    )
    return "\n".join([needs, *heights])


def labels(tr: Translator) -> dict[str, str]:
    """Of the observations, by their keys."""
    return {
        "element": tr("Element"),
        "material": tr("Material"),
        "specimen": tr("Specimen"),
        "impactor": tr("Impactor"),
        "mass_kg": tr("Mass (kg)"),
        "height_m": tr("Height (m)"),
        "survived_blow": tr("Survived the blow"),
        "carried_static_load": tr("Carried the static load"),
        "survived_height_m": tr("Height survived earlier (m)"),
    }


def _summary(tr: Translator, judgement: Judgement) -> list[Block]:
    found = judgement.assessment
    headline = {
        Verdict.PASS: tr("The series meets the design value."),
        Verdict.FAIL: tr("The series does not meet the design value."),
        Verdict.INCONCLUSIVE: tr("The series gives no verdict."),
    }
    blocks: list[Block] = [
        VerdictBox(
            found.verdict,
            headline[found.verdict],
            [Symbols(tr(c.reason)) if "r_d" in c.reason.values else tr(c.reason) for c in found.checks],
        )
    ]
    if found.r_d_m is not None and judgement.facts.element:
        design, by_failure = DESIGN[judgement.facts.element], found.method == "a"
        rows = [
            (tr("Method"), tr("(a), tested to failure") if by_failure else tr("(b), one proof height")),
            (tr("Specimens"), str(len(found.specimens))),
            (
                tr("Mean failure height") if by_failure else tr("Proof height"),
                figure(tr, found.height_m, 3, "m"),
            ),
            (Symbols("k_n" if by_failure else "c_n"), figure(tr, found.factor, 1 if by_failure else 2)),
            (Symbols("R_d"), figure(tr, found.r_d_m, decimals_apart(found.r_d_m, design.height_m, 3), "m")),
            (
                Symbols("h_d"),
                tr("{height:g} m, with {mass:g} kg", height=design.height_m, mass=design.mass_kg),
            ),
        ]
        rows += [("V", figure(tr, found.cov, 4))] * by_failure
        blocks.append(Facts(rows, columns=2))
    head = [
        tr("Specimen"),
        tr("Mass (kg)"),
        tr("Height (m)"),
        *pulse_heads(tr),
        tr("Blow"),
        tr("Static load"),
    ]
    blocks.append(Table(head, [_cells(tr, row) for row in judgement.rows], "Lrrrrrll"))
    if judgement.deviations:
        blocks += [Heading(tr("Deviations and remarks"), 0), Bullets(list(map(tr, judgement.deviations)))]
    return blocks


def _name(tr: Translator, row: Row) -> str:
    specimen, name = row.facts.specimen, row.item.name
    if specimen not in (name, name.rpartition(" (")[0]):
        name = f"{specimen} ({name})"
    return name if row.item.excluded_because is None else f"{name}, {tr('excluded')}"


def _cells(tr: Translator, row: Row) -> list[str]:
    facts = row.facts
    cells = [
        _name(tr, row),
        *("–" if value is None else tr.format_field(value, "g") for value in (facts.mass_kg, facts.height_m)),
        *pulse_cells(tr, row.trace),
        {None: "–", True: tr("survived"), False: tr("failed")}[facts.survived_blow],
        {None: "–", True: tr("carried"), False: tr("failed")}[facts.carried_static_load],
    ]
    return cells if row.item.excluded_because is None else list(map(Muted, cells))


def _working(tr: Translator, judgement: Judgement) -> list[Block]:
    found = judgement.assessment
    blocks: list[Block] = [
        Heading(tr("Method and decision rule")),
        Paragraph(
            tr(
                "A specimen survives if it withstands the blow and then carries its static load. The operator observes both."
            )
        ),
        Paragraph(
            Symbols(
                tr(
                    "A pass needs the unrounded R_d above h_d, with at least the design mass. No guard band applies."
                )
            )
        ),
    ]
    if found.r_d_m is not None and judgement.facts.element:
        decimals = decimals_apart(found.r_d_m, DESIGN[judgement.facts.element].height_m, 3)
        values = {
            "height": figure(tr, found.height_m, 3),
            "factor": figure(tr, found.factor, 2),
            "result": figure(tr, found.r_d_m, decimals, "m"),
        }
        if found.method == "a":
            math = "R_d = overline(h) exp(-k_n V) = #height dot exp(-#factor dot #cov) = #result"
            rule = tr(
                "The laboratory's rule: a failure height counts only if the specimen survived at least {share:.0f} % of it.",
                share=100 * LEAST_STEP_SHARE,
            )
            blocks += [Formula(math, values | {"cov": figure(tr, found.cov, 4)}), Paragraph(rule)]
        else:
            blocks.append(Formula("R_d = h / c_n = #height / #factor = #result", values))
    return [*blocks, definition(tr)]
