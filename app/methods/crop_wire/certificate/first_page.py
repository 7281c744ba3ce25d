"""The page that answers the client's question."""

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
from app.certificate.wording import count, figure, wire_name
from app.config.laboratory import Laboratory
from app.language import Translator
from app.methods.crop_wire.certificate.method import method_name
from app.methods.crop_wire.certificate.overview import overview
from app.methods.crop_wire.certificate.remarks import scope
from app.methods.crop_wire.judging import Evaluation
from evaluation.crop_wire.results import Assessment
from evaluation.findings import Check, Verdict, decimals_apart

_MOST_REASONS = 3


def first_page(
    tr: Translator, evaluations: Sequence[Evaluation], verdict: Verdict, laboratory: Laboratory | None
) -> list[Block]:
    what: list[tuple[str, Cell]] = [
        (tr("Wire") + " †", tuple(dict.fromkeys(wire_name(tr, own.wire) for own in evaluations))),
        (tr("Method"), tuple(dict.fromkeys(method_name(tr, own.method) for own in evaluations))),
    ]
    results = _one_wire(tr, evaluations[0].assessment) if len(evaluations) == 1 else _wires(tr, evaluations)
    said = [tr("Decision rule: simple acceptance, with no guard band.")]
    if any(item.row is None for own in evaluations for item in own.collection.items):
        said.append(tr("The slip limits are the laboratory's own."))
    notice = " ".join([*said, tr("The results relate only to the items tested.")])
    if any(_passes_only_without_floor(own.assessment) for own in evaluations):
        notice += " " + tr(
            "For information: with V ≥ 0.10, as EN 1990 recommends, an R_d here would miss its limit."
        )
    notice += "\n† " + tr("Supplied by the client.")
    return [
        *sections.subject_facts(tr, [own.collection for own in evaluations], what, laboratory),
        Heading(tr("Results"), 0),
        results,
        _verdict(tr, evaluations, verdict),
        overview(tr, evaluations),
        Paragraph(notice, small=True),
        Authorisation(),
    ]


def _outcome(checks: Sequence[Check]) -> Cell:
    return Outcome(Verdict.worst(check.verdict for check in checks)) if checks else Muted("–")


def _against(tr: Translator, value: float | None, limit: float, decimals: int, unit: str = "") -> str:
    """With enough digits that a value beside its limit never prints as equal to it."""
    return figure(tr, value, decimals if value is None else decimals_apart(value, limit, decimals), unit)


def _design_n(result: Assessment) -> float | None:
    return result.static.resistance.design_n if result.static and result.static.resistance else None


def _passes_only_without_floor(result: Assessment) -> bool:
    floored, design_n = result.static.floored if result.static else None, _design_n(result)
    return bool(floored and design_n and floored.design_n < result.criteria.limit_n <= design_n)


def _cyclic_slip_mm(result: Assessment) -> float | None:
    return max((run.slip_mm for run in result.spectra if run.slip_mm is not None), default=None)


def _one_wire(tr: Translator, result: Assessment) -> Table:
    criteria, static, spectra = result.criteria, result.static, result.spectra
    slip_checks = static.slip_checks if static else ()
    broke = [Alert(tr("then it broke"))] * any(run.broke for run in spectra)
    cyclic_slip_checks = [check for run in spectra for check in run.checks[1:]]
    if any(run.checks[0].verdict != Verdict.PASS for run in spectra):  # slip so far says nothing of the rest
        cyclic_slip_checks = [check for check in cyclic_slip_checks if check.verdict != Verdict.PASS]
    untested = Muted(tr("not tested"))
    static_slip, required = static.slip_mm if static else None, sum(run.cycles_required for run in spectra)
    rows: list[list[Cell]] = [
        [
            tr("Design resistance R_d (valid tests: {n})", n=static.valid_count if static else 0),
            Strong(_against(tr, _design_n(result), criteria.limit_n, 0, "N")) if static else untested,
            tr("≥ {limit:g} N", limit=criteria.limit_n),
            _outcome(static.strength_checks if static else ()),
        ],
        [
            tr("Slip in the static test, largest"),
            Strong(_against(tr, static_slip, criteria.static_slip_limit_mm, 1, "mm"))
            if slip_checks
            else Muted(tr("not measured")),
            tr("≤ {limit:g} mm", limit=criteria.static_slip_limit_mm),
            _outcome(slip_checks),
        ],
        [
            tr("Load cycles verified, with no break"),
            (Strong(count(tr, sum(run.cycles_verified for run in spectra))), *broke) if spectra else untested,
            count(tr, required) if spectra else Muted("–"),
            _outcome([run.checks[0] for run in spectra]),
        ],
        [
            tr("Slip under the load spectrum"),
            Strong(_against(tr, _cyclic_slip_mm(result), criteria.cyclic_slip_limit_mm, 2, "mm"))
            if spectra
            else untested,
            tr("≤ {limit:g} mm", limit=criteria.cyclic_slip_limit_mm),
            _outcome(cyclic_slip_checks),
        ],
    ]
    return Table([tr("Property"), tr("Result"), tr("Requirement"), tr("Verdict")], rows, "Lrrl", roomy=True)


def _wires(tr: Translator, evaluations: Sequence[Evaluation]) -> Table:
    rows: list[list[Cell]] = []
    for evaluation in evaluations:
        result = evaluation.assessment
        criteria, static, spectra = result.criteria, result.static, result.spectra
        cycles = [sum(run.cycles_verified for run in spectra), sum(run.cycles_required for run in spectra)]
        rows.append(
            [
                wire_name(tr, evaluation.wire),
                str(static.valid_count if static else 0),
                Strong(_against(tr, _design_n(result), criteria.limit_n, 0)),
                tr.format_field(criteria.limit_n, "g"),
                _against(tr, static.slip_mm if static else None, criteria.static_slip_limit_mm, 1),
                " / ".join(count(tr, n) for n in cycles) if spectra else "–",
                _against(tr, _cyclic_slip_mm(result), criteria.cyclic_slip_limit_mm, 2),
                Outcome(result.verdict),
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
        (4, {own.assessment.criteria.static_slip_limit_mm for own in evaluations}),
        (6, {own.assessment.criteria.cyclic_slip_limit_mm for own in evaluations}),
    ):
        if len(limits) == 1:
            head[column] = head[column].replace("(mm)", f"({tr('≤ {limit:g} mm', limit=limits.pop())})")
    kept = [n for n in range(len(head)) if n not in (4, 5, 6) or any(row[n] != "–" for row in rows)]
    align = "".join("Lrrrrrrl"[n] for n in kept)
    return Table(
        [head[n] for n in kept], [[row[n] for n in kept] for row in rows], align, roomy=len(kept) < 7
    )


def _verdict(tr: Translator, evaluations: Sequence[Evaluation], verdict: Verdict) -> VerdictBox:
    headline = {
        Verdict.PASS: tr("Pass: the connection meets the requirements tested"),
        Verdict.FAIL: tr("Fail: the connection does not meet the requirements"),
        Verdict.INCONCLUSIVE: tr("Inconclusive: these tests do not allow a verdict"),
    }[verdict]
    lines = [
        (f"{wire_name(tr, own.wire)}: " if len(evaluations) > 1 else "") + tr(check.reason)
        for wanted in (Verdict.FAIL, Verdict.INCONCLUSIVE)
        for own in evaluations
        for check in own.assessment.checks
        if check.verdict == wanted
    ]
    if len(lines) > _MOST_REASONS:
        lines[_MOST_REASONS:] = [
            tr("Further reasons stand with the results: {n}.", n=len(lines) - _MOST_REASONS)
        ]
    lines.append(scope(tr, evaluations))
    return VerdictBox(verdict, headline, lines)
