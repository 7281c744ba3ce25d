"""The deviations, and what a reader of the first page alone must not miss."""

from collections.abc import Sequence

from app.certificate.deviations import calibration_in_doubt, general_deviations
from app.certificate.document import Block, Bullets, Heading, Paragraph
from app.certificate.instruments import force_calibrations, worded
from app.certificate.wording import wire_name
from app.language import Translator
from app.methods.crop_wire.judging import Evaluation


def deviations(tr: Translator, evaluations: Sequence[Evaluation]) -> list[Block]:
    found = _remarks(tr, evaluations)
    body = Bullets(found) if found else Paragraph(tr("There were no deviations from the method."))
    return [Heading(tr("Deviations and remarks")), body]


def scope(tr: Translator, evaluations: Sequence[Evaluation]) -> str:
    """What the verdict covers, and what it rests on."""
    said = [*_coverage(tr, evaluations)]
    if excluded := sum(map(_excluded, evaluations)):
        said.append(tr("Specimens excluded: {n}.", n=excluded))
    said += per_wire(tr, evaluations, [_caveats(tr, evaluation) for evaluation in evaluations])
    if calibration_in_doubt(tr, [evaluation.collection for evaluation in evaluations]):
        said.append(tr("Not every instrument had a valid calibration on record."))
    if found := len(_remarks(tr, evaluations)):
        section = len(evaluations) + 1
        said.append(tr("Deviations and remarks: {n}, in section {section}.", n=found, section=section))
    else:
        said.append(tr("There were no deviations from the method."))
    return " ".join(said)


def _coverage(tr: Translator, evaluations: Sequence[Evaluation]) -> list[str]:
    results = [evaluation.assessment for evaluation in evaluations]
    typed = [item.row is not None for evaluation in evaluations for item in evaluation.collection.items]
    if all(typed):
        return [tr("Only R_d was judged: slip and the load spectrum are not covered.")]
    said = [tr("Slip was not measured on every specimen.")] * any(typed)
    if not any(result.spectra for result in results):
        said.append(tr("The load spectrum is not covered."))
    elif not any(result.static for result in results):
        said.append(tr("The static strength is not covered."))
    elif not all(result.static and result.spectra for result in results):
        said.append(tr("Not every wire had both tests."))
    if cycled := sum(result.connections_cycled for result in results):
        said.append(tr("Connections cycled: {n}; the report cycled eight.", n=cycled))
    return said


def _excluded(evaluation: Evaluation) -> int:
    """In the series, or in a table's own column."""
    return sum(
        item.excluded_because is not None
        or bool(item.data and item.row is not None and item.data.rows[item.row].excluded_because is not None)
        for item in evaluation.collection.items
    )


def _caveats(tr: Translator, evaluation: Evaluation) -> list[str]:
    said = list(map(tr, evaluation.caveats))
    if _left_out(evaluation):
        said.append(tr("This is a selection from a larger series."))
    return said


def _left_out(evaluation: Evaluation) -> list[str]:
    """Specimens of a series from which runs were named one by one."""
    collection = evaluation.collection
    given = {(item.folder, item.member.name) for item in collection.items if item.member}
    return [
        m.name for series in collection.series for m in series.members if (series.folder, m.name) not in given
    ]


def _remarks(tr: Translator, evaluations: Sequence[Evaluation]) -> list[str]:
    each = [
        [
            *(worded(tr, deviation, evaluation.collection) for deviation in evaluation.assessment.deviations),
            *_about_the_whole(tr, evaluation),
            *_close_calls(tr, evaluation),
        ]
        for evaluation in evaluations
    ]
    general = general_deviations(tr, [evaluation.collection for evaluation in evaluations])
    return list(dict.fromkeys([*per_wire(tr, evaluations, each), *general]))


def per_wire(tr: Translator, evaluations: Sequence[Evaluation], each: Sequence[list[str]]) -> list[str]:
    """What holds for every wire is said once."""
    shared = [text for text in each[0] if all(text in texts for texts in each)]
    apart = [
        f"{wire_name(tr, evaluation.wire)}: {text}"
        for evaluation, texts in zip(evaluations, each, strict=True)
        for text in texts
        if text not in shared
    ]
    return list(dict.fromkeys([*shared, *apart]))


def _about_the_whole(tr: Translator, evaluation: Evaluation) -> list[str]:
    said, collection = [], evaluation.collection
    if names := _left_out(evaluation):
        said.append(tr("Specimens of the series that this document leaves out: {ids}.", ids=", ".join(names)))
    if len(collection.series) > 1:
        said.append(tr("The specimens of {n} series are judged together.", n=len(collection.series)))
    return said


def _close_calls(tr: Translator, evaluation: Evaluation) -> list[str]:
    static, records = evaluation.assessment.static, force_calibrations([evaluation.collection])
    if not static or not static.resistance or not records:
        return []
    design_n = static.resistance.design_n
    margin_n = max(
        (record.uncertainty or 0) + design_n * (record.uncertainty_percent or 0) / 100 for record in records
    )
    if abs(design_n - evaluation.assessment.criteria.limit_n) > margin_n:
        return []
    return [tr("R_d lies closer to the limit than the force uncertainty of {margin:.0f} N.", margin=margin_n)]
