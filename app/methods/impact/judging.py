"""From runs and what was observed after them to an assessment, and its JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from app.methods.impact.observations import BlowFacts, SeriesFacts, as_run, blow_facts, element_of
from app.methods.impact.pulse import Trace, pulse_json, trace_of
from app.records.collection import Collection, Item
from app.records.recovery import open_run
from app.records.run_remarks import deviations_of
from app.tables.export_table import ExportTable
from evaluation.findings import Finding, about
from evaluation.impact.presets import DESIGN, ELEMENTS, Element, energy_j
from evaluation.impact.series import Assessment, Blow, assess


@dataclass(frozen=True)
class Row:
    item: Item
    facts: BlowFacts
    trace: Trace | None


@dataclass(frozen=True)
class Judgement:
    rows: Sequence[Row]
    facts: SeriesFacts
    assessment: Assessment
    deviations: Sequence[Finding]
    simulated: bool


def judge(collection: Collection, facts: SeriesFacts, observations: Sequence[Mapping[str, Any]]) -> Judgement:
    """`observations` go with the collection's items."""
    rows, blows = [], []
    doubts: list[Finding] = []
    deviations: list[Finding] = []
    for item, seen in zip(collection.items, observations, strict=True):
        blow, trace, notes, complete = blow_facts(item, seen), None, [], False
        if item.data:
            with open_run(item.data.path) as run:
                run.settings = run.settings.model_copy(
                    update={"specimen": run.settings.specimen.model_copy(update={"id": item.name})}
                )
                trace, notes, complete = trace_of(run), deviations_of(run), run.status == "complete"
        rows.append(Row(item, blow, trace))
        if item.excluded_because is not None:
            deviations.append(
                Finding("Specimen {id} is excluded: {why}", id=item.name, why=item.excluded_because)
            )
            continue
        deviations += [*notes, *_remarks(item, blow, trace, facts.element)]
        if not (complete and trace):
            doubts.append(
                Finding(
                    "Specimen {id}: its run did not capture a whole blow. Exclude it, with a reason.",
                    id=item.name,
                )
            )
        outcome = (blow.survived_blow, blow.carried_static_load, blow.survived_height_m)
        blows.append(Blow(item.name, blow.specimen or item.name, blow.mass_kg, blow.height_m, *outcome))
    impactors = {row.facts.impactor for row in rows if row.item.excluded_because is None}
    if len(impactors - {None}) > 1:
        doubts.append(Finding("The blows were struck with different impactors."))
    assessment = assess(blows, facts.element, facts.material, doubts)
    return Judgement(rows, facts, assessment, [*assessment.deviations, *deviations], collection.simulated)


def _remarks(item: Item, facts: BlowFacts, trace: Trace | None, element: Element | None) -> list[Finding]:
    remarks = list(trace.pulse.remarks) if trace else []
    recorded = as_run(item)
    mass_kg, height_m = recorded.get("mass_kg"), recorded.get("height_m")
    if mass_kg and height_m and (mass_kg, height_m) != (facts.mass_kg, facts.height_m):
        remarks.append(
            Finding(
                "its run says {mass:g} kg from {height:g} m, which was corrected",
                mass=mass_kg,
                height=height_m,
            )
        )
    if element and (named := element_of(item)) in ELEMENTS and named != element:
        remarks.append(Finding("its run was made as a test of a {element}", element=ELEMENTS[named]))
    if facts.survived_height_m:
        remarks.append(
            Finding(
                "it survived {height:g} m earlier, in a blow that has no run", height=facts.survived_height_m
            )
        )
    return [about(item.name, remark) for remark in remarks]


def result_tables(judgement: Judgement) -> list[ExportTable]:
    """A row for each blow, and the summary."""
    results = results_json(judgement)
    impact, mark = results["impact"], {"simulated": 1} if judgement.simulated else {}
    facts = [(key, results[key]) for key in ("verdict", "simulated")]
    facts += [(key, value) for key, value in impact.items() if not isinstance(value, list)]
    facts += [(key, text) for key in ("reason", "deviation") for text in results[f"{key}s"]]
    return [
        ExportTable.of("Blows", [blow | mark for blow in impact["blows"]]),
        ExportTable.of("Summary", [{"quantity": key, "value": value} for key, value in facts]),
    ]


def results_json(judgement: Judgement) -> dict[str, Any]:
    found, element = judgement.assessment, judgement.facts.element
    blows = [
        {"id": row.item.name, "excluded_because": row.item.excluded_because}
        | row.facts.model_dump()
        | {
            "energy_J": row.facts.mass_kg
            and row.facts.height_m
            and energy_j(row.facts.mass_kg, row.facts.height_m)
        }
        | pulse_json(row.trace)
        for row in judgement.rows
    ]
    impact = judgement.facts.model_dump() | {
        "method": found.method,
        "n": len(found.specimens),
        "height_m": found.height_m,
        "cov": found.cov,
        "factor": found.factor,
        "R_d_m": found.r_d_m,
        "h_d_m": DESIGN[element].height_m if element else None,
        "m_d_kg": DESIGN[element].mass_kg if element else None,
        "specimens": [vars(specimen) for specimen in found.specimens],
        "blows": blows,
    }
    return {
        "verdict": found.verdict.value,
        "reasons": [str(check.reason) for check in found.checks],
        "deviations": list(map(str, judgement.deviations)),
        "simulated": judgement.simulated,
        "static": None,
        "spectrum": [],
        "impact": impact,
    }
