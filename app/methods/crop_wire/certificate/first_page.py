"""The page that answers the client's question."""

import math
from collections.abc import Sequence

from app.certificate import sections
from app.certificate.document import (
    Alert,
    Authorisation,
    Block,
    Cell,
    Heading,
    Muted,
    Outcome,
    Paragraph,
    Strong,
    Table,
    VerdictBox,
)
from app.certificate.wording import count, wire_name
from app.config.laboratory import Laboratory
from app.language import Translator
from app.methods.crop_wire import summary
from app.methods.crop_wire.certificate.method import method_name
from app.methods.crop_wire.certificate.overview import overview
from app.methods.crop_wire.certificate.remarks import per_wire, scope
from app.methods.crop_wire.certificate.uncertainty import short_rule
from app.methods.crop_wire.cited_wire import comparison, departures_of
from app.methods.crop_wire.judging import Evaluation
from evaluation.crop_wire.requirements import Part, Requirement
from evaluation.crop_wire.results import Assessment, headline
from evaluation.findings import Verdict

_MOST_REASONS = 3


def first_page(
    tr: Translator, evaluations: Sequence[Evaluation], verdict: Verdict, laboratory: Laboratory | None
) -> list[Block]:
    what: list[tuple[str, Cell]] = [
        (tr("Wire") + " †", tuple(dict.fromkeys(wire_name(tr, each.wire) for each in evaluations))),
        (tr("Method"), tuple(dict.fromkeys(method_name(tr, each.method) for each in evaluations))),
    ]
    results = _one_wire(tr, evaluations[0].assessment) if len(evaluations) == 1 else _wires(tr, evaluations)
    return [
        *sections.subject_facts(tr, [each.collection for each in evaluations], what, laboratory),
        Heading(tr("Results"), 0),
        results,
        _verdict(tr, evaluations, verdict),
        overview(tr, evaluations),
        Paragraph(_notice(tr, evaluations), small=True),
        Authorisation(),
    ]


def _notice(tr: Translator, evaluations: Sequence[Evaluation]) -> str:
    said = [
        tr("Conditions of validity: the results hold only for the stated wire diameter and yield stress."),
        tr("The bow must be 12 or 14 mm thick, and the connector's M6 bolt must not be overtightened."),
        short_rule(tr, evaluations),
    ]
    if any(item.row is None for each in evaluations for item in each.collection.items):
        said.append(tr("The slip limits are the laboratory's own."))
    said.append(tr("The results relate only to the items tested."))
    if any(_passes_only_without_floor(each.assessment) for each in evaluations):
        said.append(
            tr("For information: with V ≥ 0.10, as EN 1990 recommends, an R_d here would miss its limit.")
        )
    return " ".join([*said, "† " + tr("Supplied by the client.")])


def _design_n(result: Assessment) -> float | None:
    return result.static.resistance.design_n if result.static and result.static.resistance else None


def _passes_only_without_floor(result: Assessment) -> bool:
    floored, design_n = result.static.floored if result.static else None, _design_n(result)
    return bool(floored and design_n and floored.design_n < result.criteria.limit_n <= design_n)


def _one_wire(tr: Translator, result: Assessment) -> Table:
    rows: list[list[Cell]] = []
    for row in summary.rows(tr, result):
        measured: Cell = Strong(row.result) if row.verdict else Muted(row.result)
        if row.requirement == Requirement.CYCLES and any(run.broke for run in result.spectra):
            measured = (Strong(row.result), Alert(tr("then it broke")))
        qualified = bool(result.departed) and row.verdict == Verdict.PASS
        rows.append(
            [row.name, measured, row.limit, Outcome(row.verdict, qualified) if row.verdict else Muted("–")]
        )
    return Table(
        [tr("Property"), tr("Result"), tr("Requirement"), tr("Verdict")], rows, "Lrrl", roomy=len(rows) < 5
    )


def _wires(tr: Translator, evaluations: Sequence[Evaluation]) -> Table:
    rows: list[list[Cell]] = []
    for evaluation in evaluations:
        result = evaluation.assessment
        criteria, static, spectra = result.criteria, result.static, result.spectra
        cycles = [sum(run.cycles_verified for run in spectra), summary.cycles_asked(result)]
        rows.append(
            [
                wire_name(tr, evaluation.wire),
                str(static.valid_count if static else 0),
                Strong(summary.against(tr, _design_n(result), criteria.limit_n, 0)),
                tr.format_field(criteria.limit_n, "g"),
                summary.slip_words(tr, static, criteria.static_slip_limit_mm) if static else "–",
                " / ".join(count(tr, n) for n in cycles) if spectra else "–",
                summary.against(tr, summary.cyclic_slip_mm(result), criteria.cyclic_slip_limit_mm, 2),
                Outcome(result.verdict, result.verdict == Verdict.PASS and not result.certifiable),
            ]
        )
    head = [
        tr("Wire"),
        tr("Valid\ntests"),
        "R_d\n(N)",
        tr("Limit\n(N)"),
        tr("Static slip\n(mm)"),
        tr("Cycles\nverified"),
        tr("Cyclic slip\n(mm)"),
        tr("Verdict"),
    ]
    for column, limits in (
        (4, {each.assessment.criteria.static_slip_limit_mm for each in evaluations}),
        (6, {each.assessment.criteria.cyclic_slip_limit_mm for each in evaluations}),
    ):
        if len(limits) == 1:
            head[column] = head[column].replace("(mm)", f"({tr('≤ {limit:g} mm', limit=limits.pop())})")
    kept = [n for n in range(len(head)) if n not in (4, 5, 6) or any(row[n] != "–" for row in rows)]
    align = "".join("Lrrrrrrl"[n] for n in kept)
    return Table(
        [head[n] for n in kept], [[row[n] for n in kept] for row in rows], align, roomy=len(kept) < 7
    )


def _verdict(tr: Translator, evaluations: Sequence[Evaluation], verdict: Verdict) -> VerdictBox:
    results = [each.assessment for each in evaluations]
    plain = all(result.certifiable for result in results)
    covers = tuple(part for part in Part if all(part in result.covers for result in results))
    title = headline(verdict, covers, departs=any(result.departed for result in results), plain=plain)
    reasons = [
        (f"{wire_name(tr, each.wire)}: " if len(evaluations) > 1 else "") + tr(check.reason)
        for wanted in (Verdict.FAIL, Verdict.INCONCLUSIVE)
        for each in evaluations
        for check in each.assessment.checks
        if check.verdict == wanted
    ]
    reservations = per_wire(tr, evaluations, [list(map(tr, result.reservations)) for result in results])
    if len(reasons) > _MOST_REASONS:
        reasons[_MOST_REASONS:] = [
            tr("Further reasons stand with the results: {n}.", n=len(reasons) - _MOST_REASONS)
        ]
    if len(reservations) > _MOST_REASONS + 1:
        reservations[_MOST_REASONS:] = [
            tr("Further ones stand with the deviations: {n}.", n=len(reservations) - _MOST_REASONS)
        ]
    borne_out = [
        tr(comparison(citation, each.wire))
        for each in evaluations
        for citation in each.cited
        if not departures_of([citation], each.wire)
    ]
    lines = [*reasons, *reservations, *_for_design(tr, evaluations), *borne_out, scope(tr, evaluations)]
    return VerdictBox(verdict, tr(title), lines, qualified=verdict == Verdict.PASS and not plain)


def _for_design(tr: Translator, evaluations: Sequence[Evaluation]) -> list[str]:
    """No value is offered that rests on another limit or factor than the method's."""
    values = [
        tr.number(math.floor(value_n)) + " N" + f" ({wire_name(tr, each.wire)})" * (len(evaluations) > 1)
        for each in evaluations
        if (value_n := each.assessment.design_value_n) and not each.assessment.departs_in(Part.STRENGTH)
    ]
    if not values:
        return []
    return [
        tr("Value for design, the smaller of R_d and the wire's limit: {values}.", values="; ".join(values))
    ]
