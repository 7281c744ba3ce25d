"""Hands a stored cyclic run to the crop-wire evaluation."""

from dataclasses import replace

from app.errors import BadInput
from app.records.run import Run
from app.records.run_remarks import CONFIRMED_BREAK
from evaluation.crop_wire.results import Criteria
from evaluation.crop_wire.spectrum import SpectrumRun, evaluate_spectrum
from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.signals.outcome import Evidence
from evaluation.signals.samples import Samples


def spectrum_of(run: Run, criteria: Criteria) -> SpectrumResult:
    programme = run.settings.programme
    if programme is None or programme.base_force_n is None or not (blocks := programme.blocks()):
        raise BadInput(f"{run.path}: settings.programme: a cyclic run needs a programme with cycles.")
    record = SpectrumRun(
        id=run.settings.specimen.id,
        samples=_samples(run),
        blocks=blocks,
        segments=run.segments,
        base_force_n=programme.base_force_n,
        finished=run.status == "complete",
        evidence=_evidence(run),
        connections=programme.connections,
        known_mm_per_n=run.settings.known_compliance_mm_per_n,
        resumes=_resumes(run),
    )
    try:
        return evaluate_spectrum(record, criteria)
    except ValueError as error:
        raise BadInput(f"{run.path}: the run file is damaged: {error}.") from error


def _samples(run: Run) -> Samples:
    """With time, unless it was made up: for a file with none, or within the rows of a table of cycles."""
    reading = run.settings.source.reading if run.settings.source else {"time": True}
    timed = reading.get("time") and not reading.get("per_cycle")
    return replace(run.samples, time_s=run.time_s if timed else None)


def _evidence(run: Run) -> Evidence:
    """In an imported run, a break event is the operator's statement or follows from the record itself."""
    kinds = {event.kind for event in run.events}
    return Evidence(
        break_seen="break" in kinds,
        confirmed=CONFIRMED_BREAK in kinds or ("break" in kinds and run.settings.source is not None),
        grips_parted="grips parted" in kinds,
    )


def _resumes(run: Run) -> list[int]:
    timed = replace(run.samples, time_s=run.time_s)
    return [timed.sample_at(event.time_s) or 0 for event in run.events if event.kind == "resumed"]
