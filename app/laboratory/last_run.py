"""How a run ended, read from its file: what the operator needs to know next morning."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from app.acquisition.job import why_not_resumable
from app.acquisition.live import Progress
from app.acquisition.trend import stored_trend
from app.records import layout
from app.records.recovery import open_run
from app.records.run import Run
from app.replay.replay import Replay
from evaluation.signals.samples import Floats


@dataclass(frozen=True)
class Resumable:
    """A run that ended early and can go on. `rig` is None where the run's own settings will do."""

    path: Path
    specimen: str
    reason: str
    emulated: bool
    rig: str | None

    @classmethod
    def of(cls, run: Run) -> "Resumable | None":
        if why_not_resumable(run):
            return None
        settings, emulated = run.settings, run.settings.emulation is not None
        file = settings.rig_file if not emulated and Path(settings.rig_file or "").is_file() else None
        return cls(run.path, settings.specimen.id, run.reason, emulated, file)


@dataclass(frozen=True)
class LastRun:
    """`outcome`, `rows` and `trend` are as a watcher would have had them when the run ended."""

    outcome: Progress
    ended: datetime
    resumable: Resumable | None
    rows: Floats
    trend: list[list[Any]]


def last_run(path: Path, tail_s: float) -> LastRun | None:
    """None while it is still recording. Of a run with cycles, `rows` hold the last `tail_s` seconds.

    Opening the run also recovers it, if its runner was killed.
    """
    journal = layout.journal_path(path)
    written_at = (journal if journal.exists() else path).stat().st_mtime  # before recovery rewrites it
    with open_run(path) as run:
        if run.status == "recording":
            return None
        settings, programme, replay = run.settings, run.settings.programme, Replay(run)
        required = programme.cycle_count() if programme else 0
        trend = stored_trend(run, programme) if programme and required else []
        outcome = Progress(
            phase="finished",
            run_file=str(path),
            rig=str((settings.rig or {}).get("name", "")),
            kind=settings.kind,
            specimen=settings.specimen.id,
            limit_n=settings.wire.limit_n if settings.wire else None,
            simulated=run.simulated,
            cycles_verified=replay.cycle_count if required else 0,
            cycles_required=required,
            time_s=replay.end_s,
            status=run.status,
            cause=run.cause,
            message=run.reason,
            remaining_force_n=run.remaining_force_n,
        )
        rows = replay.window(replay.end_s - tail_s if required else replay.start_s, replay.end_s)
        ended = datetime.fromtimestamp(written_at)
        return LastRun(outcome, ended, Resumable.of(run), rows, list(map(list, trend)))
