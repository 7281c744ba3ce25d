"""The deviations, and what a reader of the first page alone must not miss."""

from collections.abc import Sequence

from app.certificate.document import Block, Bullets, Heading, Paragraph
from app.certificate.instruments import calibration_in_doubt, force_calibrations, uncalibrated, worded
from app.certificate.wording import wire_name
from app.language import Translator
from app.methods.crop_wire.certificate.method import is_the_reports, method_name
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
    said += _per_wire(tr, evaluations, [_caveats(tr, own) for own in evaluations])
    if calibration_in_doubt(tr, [own.collection for own in evaluations]):
        said.append(tr("Not every instrument had a valid calibration on record."))
    if found := len(_remarks(tr, evaluations)):
        section = len(evaluations) + 1
        said.append(tr("Deviations and remarks: {n}, in section {section}.", n=found, section=section))
    else:
        said.append(tr("There were no deviations from the method."))
    return " ".join(said)


def _coverage(tr: Translator, evaluations: Sequence[Evaluation]) -> list[str]:
    results = [own.assessment for own in evaluations]
    typed = [item.row is not None for own in evaluations for item in own.collection.items]
    if all(typed):
        return [tr("Only R_d was judged: slip and the load spectrum are not covered.")]
    said = [tr("Slip was not measured on every specimen.")] * any(typed)
    if not any(result.spectra for result in results):
        said.append(tr("The load spectrum is not covered."))
    elif not any(result.static for result in results):
        said.append(tr("The static strength is not covered."))
    elif not all(result.static and result.spectra for result in results):
        said.append(tr("Not every wire had both tests."))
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
    for item in evaluation.collection.items:
        programme = item.data.settings.programme if item.data and item.data.settings else None
        if not programme or programme.kind != "spectrum" or item.excluded_because is not None:
            continue
        if programme.years < (programme.full_years or 0):
            cut = {"years": programme.years, "full": programme.full_years}
            said.append(tr("The spectrum was cut to {years} of {full} years.", **cut))
        if programme.derived:
            said.append(tr("The spectrum is the laboratory's own, not the report's."))
        if (programme.base_force_n or 0) < evaluation.wire.limit_n:
            said.append(tr("The spectrum's base force is below the wire's limit."))
    return said


def _left_out(evaluation: Evaluation) -> list[str]:
    """Specimens of a series from which runs were named one by one."""
    collection = evaluation.collection
    given = {(item.folder, item.member.name) for item in collection.items if item.member}
    return [m.name for own in collection.series for m in own.members if (own.folder, m.name) not in given]


def _remarks(tr: Translator, evaluations: Sequence[Evaluation]) -> list[str]:
    each = [
        [
            *(worded(tr, deviation, own.collection) for deviation in own.assessment.deviations),
            *_about_the_whole(tr, own),
            *_close_calls(tr, own),
        ]
        for own in evaluations
    ]
    return [*_per_wire(tr, evaluations, each), *uncalibrated(tr, [own.collection for own in evaluations])]


def _per_wire(tr: Translator, evaluations: Sequence[Evaluation], each: Sequence[list[str]]) -> list[str]:
    """What holds for every wire is said once."""
    shared = [text for text in each[0] if all(text in own for own in each)]
    apart = [
        f"{wire_name(tr, evaluation.wire)}: {text}"
        for evaluation, own in zip(evaluations, each, strict=True)
        for text in own
        if text not in shared
    ]
    return list(dict.fromkeys([*shared, *apart]))


def _about_the_whole(tr: Translator, evaluation: Evaluation) -> list[str]:
    said, collection = [], evaluation.collection
    if names := _left_out(evaluation):
        said.append(tr("Specimens of the series that this document leaves out: {ids}.", ids=", ".join(names)))
    if len(collection.series) > 1:
        said.append(tr("The specimens of {n} series are judged together.", n=len(collection.series)))
    if not is_the_reports(evaluation.method):
        name = method_name(tr, evaluation.method)
        said.append(tr("The results are judged by another rule than the report's: {name}.", name=name))
    return said


def _close_calls(tr: Translator, evaluation: Evaluation) -> list[str]:
    static, records = evaluation.assessment.static, force_calibrations([evaluation.collection])
    if not static or not static.resistance or not records:
        return []
    design_n = static.resistance.design_n
    margin_n = max(
        (own.uncertainty or 0) + design_n * (own.uncertainty_percent or 0) / 100 for own in records
    )
    if abs(design_n - evaluation.assessment.criteria.limit_n) > margin_n:
        return []
    return [tr("R_d lies closer to the limit than the force uncertainty of {margin:.0f} N.", margin=margin_n)]
