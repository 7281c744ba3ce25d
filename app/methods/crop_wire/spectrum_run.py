"""Hands a stored cyclic run to the crop-wire evaluation."""

from dataclasses import replace

from app.errors import BadInput
from app.records.evidence import evidence_of, timed_samples
from app.records.run import Run
from evaluation.crop_wire.results import Criteria
from evaluation.crop_wire.spectrum import SpectrumRun, evaluate_spectrum
from evaluation.crop_wire.spectrum_result import SpectrumResult


def spectrum_of(run: Run, criteria: Criteria) -> SpectrumResult:
    programme = run.settings.programme
    if programme is None or programme.base_force_n is None or not (blocks := run.settings.blocks()):
        raise BadInput(f"{run.path}: settings.programme: a cyclic run needs a programme with cycles.")
    record = SpectrumRun(
        id=run.settings.specimen.id,
        samples=timed_samples(run),
        blocks=blocks,
        segments=run.segments,
        base_force_n=programme.base_force_n,
        finished=run.status == "complete",
        evidence=evidence_of(run),
        connections=programme.connections,
        known_mm_per_n=run.settings.known_compliance_mm_per_n,
        resumes=_resumes(run),
    )
    try:
        return evaluate_spectrum(record, criteria)
    except ValueError as error:
        raise BadInput(f"{run.path}: the run file is damaged: {error}.") from error


def _resumes(run: Run) -> list[int]:
    timed = replace(run.samples, time_s=run.time_s)
    return [timed.sample_at(event.time_s) or 0 for event in run.events if event.kind == "resumed"]
