"""The certificate of the crop-wire connection test, for one wire or several."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.certificate import sections
from app.certificate.document import Block, Document, Heading, PageBreak
from app.certificate.inputs import contents, describe, rebuild
from app.certificate.wording import wire_name
from app.config.laboratory import Laboratory
from app.config.method import MethodSettings
from app.language import Language, Translator
from app.methods.crop_wire.certificate.first_page import first_page
from app.methods.crop_wire.certificate.method import method_and_rule
from app.methods.crop_wire.certificate.remarks import deviations
from app.methods.crop_wire.certificate.spectrum import spectrum_section
from app.methods.crop_wire.certificate.static import static_sections
from app.methods.crop_wire.judging import Evaluation, fixture_failures, judge
from app.methods.crop_wire.results_json import evaluation_json
from app.methods.wire_test.citation import Citation, labels
from app.records.data_files import CompatibilityCheck
from evaluation.findings import Verdict


def certificate(
    evaluations: Sequence[Evaluation], language: Language = "en", laboratory: Laboratory | None = None
) -> Document:
    """One evaluation per wire. Unless all of them pass as the method asks, it is titled a report."""
    tr = Translator(language)
    collections = [evaluation.collection for evaluation in evaluations]
    compatibility = CompatibilityCheck()
    for data in (data for collection in collections for data in collection.files):
        compatibility.admit(data.path, data.identities, data.simulated, data.kind)
    verdict = Verdict.worst(evaluation.assessment.verdict for evaluation in evaluations)
    blocks: list[Block] = [*first_page(tr, evaluations, verdict, laboratory), PageBreak(first_only=True)]
    for evaluation in evaluations:
        blocks.append(Heading(tr("Results: {wire}", wire=wire_name(tr, evaluation.wire))))
        blocks += static_sections(tr, evaluation)
        for result in evaluation.assessment.spectra:
            blocks += spectrum_section(tr, evaluation, result)
    blocks += deviations(tr, evaluations)
    blocks += method_and_rule(tr, evaluations)
    blocks += sections.instruments(tr, collections)
    blocks += sections.records(tr, collections, labels(tr))
    blocks += sections.statements(tr)
    inputs, files = describe(collections)
    only_loads = all(item.row is not None for collection in collections for item in collection.items)
    return Document(
        kind="crop_wire",
        language=language,
        title=tr("Test certificate") if _certifiable(evaluations) else tr("Test report"),
        subject=tr("Strength of a crop-wire connection")
        if only_loads
        else tr("Strength and slip of a crop-wire connection"),
        blocks=blocks,
        results=_results(evaluations),
        inputs=inputs
        | {
            "methods": [evaluation.method.model_dump(mode="json") for evaluation in evaluations],
            "failed_fixtures": list(map(fixture_failures, collections)),
            "wire_tests": [[citation.model_dump() for citation in each.cited] for each in evaluations],
        },
        files=files,
        contents=contents(tr, collections),
        series=[series.folder for collection in collections for series in collection.series],
        simulated=any(evaluation.simulated for evaluation in evaluations),
        verdict=verdict,
        not_ready=sections.still_recording(collections),
    )


def recompute(inputs: dict[str, Any], files: list[Path]) -> dict[str, Any]:
    methods = map(MethodSettings.model_validate, inputs["methods"])
    fixtures = inputs.get("failed_fixtures") or [[] for _ in inputs["methods"]]  # release 0.1 stored none
    cited = [
        list(map(Citation.model_validate, each)) for each in inputs.get("wire_tests") or [[]] * len(fixtures)
    ]
    groups = zip(rebuild(inputs, files), methods, fixtures, cited, strict=True)
    return _results(
        [
            judge(collection, method, failed_fixtures=names, cited=tests)
            for collection, method, names, tests in groups
        ]
    )


def _certifiable(evaluations: Sequence[Evaluation]) -> bool:
    return all(evaluation.assessment.certifiable for evaluation in evaluations)


def _results(evaluations: Sequence[Evaluation]) -> dict[str, Any]:
    verdict = Verdict.worst(evaluation.assessment.verdict for evaluation in evaluations)
    wires = list(map(evaluation_json, evaluations))
    return {"verdict": verdict.value, "certifiable": _certifiable(evaluations), "wires": wires}
