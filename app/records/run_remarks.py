"""What a run's events mean for its result, whatever the method."""

from collections import Counter

from app.messages import Message
from app.records.run import Run
from evaluation.findings import Finding, about

CONFIRMED_BREAK = "break confirmed"  # the event by which an operator vouches for an imported curve
GRIPS_PARTED = "grips parted"  # the event that goes with a failure, if the frame tells its travel
OVERLOADED = "overloaded"  # the event of a specimen that got more than its programme asks; all are listed


def deviations_of(run: Run) -> list[Finding]:
    """Interruptions, gaps and warnings: nothing that happened to a run is left out of its result."""
    counts = Counter(event.kind for event in run.events)
    counted = [
        Finding("times that the run was interrupted and resumed: {n}", n=counts["resumed"]),
        Finding("times that the run was paused: {n}", n=counts["paused"]),
        Finding("gaps in the readings: {n}", n=counts["gap"]),
        Finding("stretches of invalid readings: {n}", n=counts["invalid"]),
    ]
    notes = [note for note in counted if note.values["n"]]
    overloads = dict.fromkeys(event.text.rstrip(".") for event in run.events if event.kind == OVERLOADED)
    notes += [Finding("the rig warned: {text}", text=Message(text)) for text in overloads]
    warnings = dict.fromkeys(event.text.rstrip(".") for event in run.events if event.kind == "warning")
    notes += [Finding("the rig warned: {text}", text=Message(text)) for text in list(warnings)[:5]]
    if len(warnings) > 5:
        notes.append(Finding("further warnings in the run file: {n}", n=len(warnings) - 5))
    if run.status == "recording":
        notes.append(Finding("the run is still recording"))
    elif run.status == "aborted" and run.cause == "operator":
        notes.append(Finding("the operator ended the run early"))
    elif run.status != "complete":
        notes.append(Finding("the run ended early: {reason}", reason=Message(run.reason.rstrip("."))))
    return [about(run.settings.specimen.id, note) for note in notes]
