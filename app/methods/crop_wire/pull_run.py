"""Hands a stored pull to the crop-wire evaluation."""

from app.records.evidence import evidence_of, timed_samples
from app.records.run import Run
from evaluation.crop_wire.compliance import Geometry
from evaluation.crop_wire.pull import evaluate_pull
from evaluation.crop_wire.results import Criteria, Specimen


def specimen_of(run: Run, criteria: Criteria) -> Specimen:
    settings, evidence = run.settings, evidence_of(run, stopped=run.status != "complete")
    length_mm = settings.specimen.free_length_mm
    wire_mm_per_n = settings.wire.compliance_mm_per_n(length_mm) if settings.wire and length_mm else None
    pull = evaluate_pull(
        timed_samples(run), criteria, evidence, Geometry(wire_mm_per_n, settings.frame_compliance_mm_per_n)
    )
    return Specimen(
        settings.specimen.id,
        pull.failure_load_n,
        pull,
        settings.specimen.angle_deg,
        imported=settings.source is not None,
    )
