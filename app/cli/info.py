"""`trekbank info`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.common import AsJson, report
from app.plain_text import figure

_LAST_EVENTS = 12


def info(run: Annotated[Path, typer.Argument(metavar="RUN.h5")], as_json: AsJson = False) -> None:
    """Show what a run holds. A run that was cut off is recovered first."""
    report_run(run, as_json, with_events=True)


def report_run(
    path: Path, as_json: bool, *, with_events: bool = False, peak: int | None = None, **extra: Any
) -> None:
    from app.records.recovery import open_run

    with open_run(path) as run:
        summary = run.summary(peak)
    at_mm, left_n = summary["displacement_at_peak_mm"], summary["remaining_force_N"]
    facts = {
        "Run": f"{summary['file']}{'  (SIMULATED)' if summary['simulated'] else ''}",
        "Status": ": ".join(filter(None, (summary["status"], summary["reason"]))),
        "Imported from": summary["imported_from"],
        "Specimen": summary["specimen"],
        "Wire": summary["wire"],
        "Programme": summary["programme"],
        "Started": summary["started"],
        "Samples": f"{summary['samples']:,} in {clock_time(summary['duration_s'])}",
        "Peak force": figure(summary["peak_force_N"], 1, "N")
        + ("" if at_mm is None else f" at {at_mm:.3f} mm"),
        "Force left": None if left_n is None else figure(left_n, 0, "N"),
    }
    lines = [f"{name + ':':15}{value}" for name, value in facts.items() if value]
    if with_events and (events := summary["events"]):
        lines.append(f"Events, the last {_LAST_EVENTS}:" if len(events) > _LAST_EVENTS else "Events:")
        lines += [f"  {clock_time(e['time_s'])}  {e['kind']}: {e['text']}" for e in events[-_LAST_EVENTS:]]
    report(as_json, summary | extra, "\n".join(lines))


def clock_time(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def register(cli: typer.Typer) -> None:
    cli.command()(info)
