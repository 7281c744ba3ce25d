"""The method, the laboratory's own rules, and the decision rule."""
# ruff: noqa: E501 - a translated sentence stays in one piece

from collections.abc import Sequence

from app.certificate.document import Block, Bullets, Heading, Paragraph
from app.config.method import MethodSettings, RuleSettings
from app.config.programme import Pull
from app.language import Translator
from app.methods.crop_wire.certificate.uncertainty import rule_and_budgets
from app.methods.crop_wire.judging import Evaluation
from evaluation.crop_wire.results import SQUARE_WITHIN_DEG, Criteria


def is_the_reports(method: MethodSettings) -> bool:
    """The slip limits do not count here: the report sets none."""
    return method.resistance == RuleSettings() and method.series_size >= Criteria.series_size


def method_name(tr: Translator, method: MethodSettings) -> str:
    """A rule that is not the report's never goes by the report's name alone."""
    rule = method.resistance
    if is_the_reports(method):
        return tr("TNO report 2020 R11388")
    if rule.k_table == "en1990":
        return tr("EN 1990:2002 Annex D, {route} (method {name})", route=rule.route, name=method.name)
    return tr("TNO report 2020 R11388, modified (method {name})", name=method.name)


def method_and_rule(tr: Translator, evaluations: Sequence[Evaluation]) -> list[Block]:
    described = [text for each in evaluations for text in _described(tr, each)]
    laboratory_rules = [text for each in evaluations for text in _laboratory_rules(tr, each)]
    return [
        Heading(tr("Method and decision rule")),
        Paragraph(" ".join(dict.fromkeys(described))),
        Paragraph(
            tr("Where the report is silent, these rules are the laboratory's own:"), keep_with_next=True
        ),
        Bullets(list(dict.fromkeys(laboratory_rules))),
        *rule_and_budgets(tr, evaluations),
    ]


def _described(tr: Translator, evaluation: Evaluation) -> list[str]:
    result, said = evaluation.assessment, [tr("The test follows TNO report 2020 R11388.")]
    if result.static:
        said.append(
            tr(
                "In the static test a wire with a connector at each end is pulled until it fails. The design resistance R_d must reach the wire's limit, the force at which the wire yields."
            )
        )
    if result.spectra:
        said.append(
            tr(
                "The load spectrum repeats the load changes of one year in a greenhouse. The connection must not break, and its slip must stay small."
            )
        )
    return said


def _laboratory_rules(tr: Translator, evaluation: Evaluation) -> list[str]:
    result, rules = evaluation.assessment, []
    criteria = result.criteria
    programmes = [data.settings.programme for data in evaluation.collection.files if data.settings]
    if static := result.static:
        rules.append(
            tr(
                "R_d needs at least {least} valid tests. A specimen that slid out has failed at its highest force. A pull without a failure stays in: a pass must survive counting its highest force. An outlier is flagged, and stays in unless it is excluded with a reason.",
                least=criteria.rule.least_tests,
            )
        )
        if static.resistance and static.resistance.k != round(static.resistance.k, 2):
            rules.append(tr("Where the table has no k, it follows from the closed form behind the table."))
        rules += [
            tr("The specimens are pulled at {speed:g} mm/min.", speed=programme.steps[-1].speed_mm_per_min)
            for programme in programmes
            if programme and isinstance(programme.steps[-1], Pull)
        ]
        if static.oblique:
            rules.append(
                tr(
                    "Pulls within {angle:g}° count as square. An oblique pull does not enter R_d; it must carry the limit times the safety factor, within the same slip.",
                    angle=SQUARE_WITHIN_DEG,
                )
            )
        if any(specimen.pull for specimen in static.specimens):
            rules.append(
                tr(
                    "Static slip is the displacement from {preload:g} N to the wire's limit, less the elastic part. That part is at least what the free length, the frame's compliance or an unloading show, and at most the stiffest stretch of the curve, so slip has two bounds. It passes if the upper bound is at most {limit:g} mm, and fails if the lower bound is above that.",
                    preload=criteria.preload_n,
                    limit=criteria.static_slip_limit_mm,
                )
            )
    if result.spectra:
        rules += [
            tr(
                "A cycle is verified when its measured peak and valley are each within the larger of {least:g} N and {share:g} % of the block's range. Only verified cycles count.",
                least=programme.tolerance_n,
                share=100 * programme.tolerance_share,
            )
            for programme in programmes
            if programme and programme.kind == "spectrum"
        ]
        rules.append(
            tr(
                "Cyclic slip is the growth of the displacement at the base force, from the first arrival there; its largest value counts. It may be at most {limit:g} mm.",
                limit=criteria.cyclic_slip_limit_mm,
            )
        )
    return rules
