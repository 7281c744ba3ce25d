"""What a stored run offers for deciding its outcome."""

from dataclasses import replace

from app.records.run import Run
from app.records.run_remarks import CONFIRMED_BREAK, GRIPS_PARTED
from evaluation.signals.outcome import Evidence
from evaluation.signals.samples import Samples


def timed_samples(run: Run) -> Samples:
    """With time, unless it was made up: for a file with none, or within the rows of a table of cycles."""
    reading = run.settings.source.reading if run.settings.source else {"time": True}
    timed = reading.get("time") and not reading.get("per_cycle")
    return replace(run.samples, time_s=run.time_s if timed else None)


def evidence_of(run: Run, *, stopped: bool = False) -> Evidence:
    """In an imported run, a break event is the operator's statement or follows from the record itself."""
    kinds = {event.kind for event in run.events}
    lag_s = sum(
        item.filter.lag_s for item in run.settings.instruments if item.role == "force" and item.filter
    )
    return Evidence(
        break_seen=bool(kinds & {"break", "slid out"}),
        confirmed=CONFIRMED_BREAK in kinds or ("break" in kinds and run.settings.source is not None),
        stopped=stopped,
        grips_parted=GRIPS_PARTED in kinds,
        still_loaded=run.cause == "tracking limit",  # the runner saw the two load cells disagree
        force_lag_s=lag_s,
    )
