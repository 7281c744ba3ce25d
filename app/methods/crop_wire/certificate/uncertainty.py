"""The decision rule, and the budget of the measurement uncertainty."""
# ruff: noqa: E501 - a translated sentence stays in one piece

from collections.abc import Sequence

from app.certificate.document import Block, Cell, Paragraph, Strong, Table
from app.certificate.wording import figure, wire_name
from app.language import Translator
from app.methods.crop_wire.judging import Evaluation
from evaluation.uncertainty import Budget, Source


def short_rule(tr: Translator, evaluations: Sequence[Evaluation]) -> str:
    """For page 1."""
    said = [
        tr("Decision rule: a guard band of {times:g} times the expanded uncertainty.", times=times)
        if times
        else tr("Decision rule: simple acceptance, with no guard band.")
        for times in _guard_bands(evaluations)
    ]
    return " ".join(said)


def rule_and_budgets(tr: Translator, evaluations: Sequence[Evaluation]) -> list[Block]:
    said = [
        tr(
            "Each result is compared, unrounded, with its limit. To pass, it must clear that by {times:g} times its expanded uncertainty: a guard band in the sense of ILAC-G8. Within the band it is inconclusive, and beyond the limit it fails.",
            times=times,
        )
        if times
        else tr(
            "Each result is compared, unrounded, with its limit: simple acceptance in the sense of ILAC-G8, with no guard band. For a result at its limit, the risk of a false acceptance is then up to 50 %. The connection passes if every requirement tested is met, and fails if one is missed. Where data is lacking, the verdict is inconclusive."
        )
        for times in _guard_bands(evaluations)
    ]
    tables = [table for each in evaluations if (table := _budgets(tr, each))]
    if not tables:
        return [
            Paragraph(
                " ".join([*said, tr("Without calibration data, the measurement uncertainty is not known.")])
            )
        ]
    scope = tr(
        "The uncertainty follows the GUM. It is that of the measurement: the scatter between specimens is covered by k, and doubt about the elastic part by the bounds of slip. A result without a column lacks calibration data, or was not measured."
    )
    return [Paragraph(" ".join(said)), Paragraph(scope, keep_with_next=True), *tables]


def _guard_bands(evaluations: Sequence[Evaluation]) -> list[float]:
    return list(dict.fromkeys(each.method.guard_band for each in evaluations))


def _budgets(tr: Translator, evaluation: Evaluation) -> Table | None:
    found = evaluation.uncertainty
    candidates = [
        (tr("Failure load\n(N)"), found.failure_load, 1),
        ("R_d\n(N)", found.resistance, 1),
        (tr("Static slip\n(mm)"), found.static_slip, 3),
        (tr("Cyclic slip\n(mm)"), found.cyclic_slip, 3),
    ]
    columns: list[tuple[str, Budget, int]] = [
        (title, budget, digits) for title, budget, digits in candidates if budget
    ]
    if not columns:
        return None
    names = {
        Source.FORCE_CALIBRATION: tr("Calibration of the load cell"),
        Source.FORCE_INDICATION: tr("Uncorrected error, by its class"),
        Source.FORCE_READING: tr("Noise and resolution of the force"),
        Source.LENGTH_CALIBRATION: tr("Calibration of the transducer"),
        Source.LENGTH_READING: tr("Noise and resolution of the displacement"),
    }
    rows: list[list[Cell]] = [
        [
            name,
            *(figure(tr, budget.contributions.get(source) or None, digits) for _, budget, digits in columns),
        ]
        for source, name in names.items()
        if any(budget.contributions.get(source) for _, budget, _ in columns)
    ]
    foot: list[list[Cell]] = [
        [tr("Combined"), *(figure(tr, budget.combined, digits) for _, budget, digits in columns)],
        [
            Strong(tr("Expanded, k = 2")),
            *(Strong(figure(tr, budget.expanded, digits)) for _, budget, digits in columns),
        ],
    ]
    head = [tr("Standard uncertainty from"), *(title for title, _, _ in columns)]
    caption = tr(
        "Uncertainty budget: {wire}. For loads and slip it is the largest.",
        wire=wire_name(tr, evaluation.wire),
    )
    return Table(head, rows, "L" + "r" * len(columns), foot, caption)
