"""Whole runs as curves, to lay over each other."""

from pathlib import Path

from app.records.recovery import open_run
from app.replay.replay import Replay
from app.replay.thinning import thin
from evaluation.signals.samples import Floats


def whole_curve(path: Path, stretches: int | None = None) -> Floats:
    """With `stretches`, only the extremes of that many equal stretches of time."""
    with open_run(path) as run:
        replay = Replay(run)
        rows = replay.window(replay.start_s, replay.end_s)
        return thin(rows, (replay.end_s - replay.start_s) / stretches) if stretches else rows
