"""Hands a stored pull to the crop-wire evaluation."""

from app.records.run import Run
from app.records.run_remarks import CONFIRMED_BREAK
from evaluation.crop_wire.pull import Ending, evaluate_pull
from evaluation.crop_wire.results import Criteria, Specimen


def specimen_of(run: Run, criteria: Criteria) -> Specimen:
    kinds = {event.kind for event in run.events}
    ending: Ending = "unknown"
    if run.status != "complete":
        ending = "stopped"
    elif CONFIRMED_BREAK in kinds:
        ending = "confirmed"
    elif "break" in kinds:
        ending = "break seen"
    pull = evaluate_pull(run.samples, criteria, ending, run.settings.known_compliance_mm_per_n)
    specimen = run.settings.specimen
    return Specimen(specimen.id, pull.failure_load_n, pull, specimen.angle_deg)
