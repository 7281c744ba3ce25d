"""Hands a stored cyclic run to the crop-wire evaluation."""

from dataclasses import replace

from app.errors import BadInput
from app.records.run import Run
from evaluation.crop_wire.results import Criteria
from evaluation.crop_wire.spectrum import SpectrumRun, evaluate_spectrum
from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.findings import Finding, about


def spectrum_of(run: Run, criteria: Criteria) -> SpectrumResult:
    programme = run.settings.programme
    if programme is None or programme.base_force_n is None or not (blocks := programme.blocks()):
        raise BadInput(f"{run.path}: settings.programme: a cyclic run needs a programme with cycles.")
    record = SpectrumRun(
        id=run.settings.specimen.id,
        samples=run.samples,
        blocks=blocks,
        segments=run.segments,
        base_force_n=programme.base_force_n,
        finished=run.status == "complete",
        break_seen=any(event.kind == "break" for event in run.events),
        connections=programme.connections,
        known_mm_per_n=run.settings.known_compliance_mm_per_n,
    )
    try:
        result = evaluate_spectrum(record, criteria)
    except ValueError as error:
        raise BadInput(f"{run.path}: the run file is damaged: {error}.") from error
    if programme.full_years and programme.years < programme.full_years:
        short = Finding(
            "the spectrum was cut to {years} of the method's {full} years",
            years=programme.years,
            full=programme.full_years,
        )
        result = replace(result, deviations=(about(result.id, short), *result.deviations))
    if programme.derived:
        own = Finding(
            "programme {name} is derived by the laboratory; it is not the report's spectrum",
            name=programme.name,
        )
        result = replace(result, deviations=(about(result.id, own), *result.deviations))
    return result
