"""The process that follows one run over the runner's channel. It only reads: it never commands the runner."""

import logging
import queue
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.acquisition.channel import RunnerGone, Update, Watcher, runners
from app.acquisition.live import Progress
from app.errors import BadInput
from app.laboratory import backup
from app.laboratory.alerts.outbox import Outbox, note_unsent
from app.laboratory.alerts.reporter import Reporter
from app.laboratory.alerts.settings import AlertSettings
from app.records import layout
from app.system.log_file import logging_to_file
from evaluation.signals.samples import Floats

_POLL_S = 0.25  # a runner that has finished waits a second for its watchers
_START_S = 90.0  # longer than the window waits for a runner to start
_FILE_TIME_STEP_S = 2.0  # FAT keeps a file's time no finer
log = logging.getLogger("trekbank")


def follow(run_file: Path, since: float, reporter: Reporter) -> None:
    """Until the run is over. `since` is the wall time at which it was started."""
    if watcher := _runner_of(run_file, since):
        for update in _updates(watcher):
            if update is None:
                reporter.not_heard(time.monotonic())
            else:
                reporter.heard(update.progress, update.rows, time.monotonic())
    seen = reporter.progress
    run_file = Path(seen.run_file or run_file)  # its folder may have been renamed
    begun = layout.journal_path(run_file).exists() or _written(run_file, since)
    stored, rows = _stored(run_file, seen) if begun else (None, None)
    if seen.phase == "finished":
        reporter.ended(seen, rows)
    elif stored and stored.cause != "killed" and stored.status != "recording":
        reporter.ended(stored, rows)  # it ended in good order while nobody was looking
    elif watcher or stored:
        reporter.died(seen if watcher else stored or seen, rows)
    else:
        reporter.ended(seen)


def _written(run_file: Path, since: float) -> bool:
    try:
        return run_file.stat().st_mtime >= since - _FILE_TIME_STEP_S
    except OSError:
        return False


def _runner_of(run_file: Path, since: float) -> Watcher | None:
    """None if the run was over before it was found, or never began."""
    deadline = time.monotonic() + _START_S
    while time.monotonic() < deadline:
        found = None
        for watcher, progress in runners():
            if found is None and progress.run_file == str(run_file):
                found = watcher
            else:
                watcher.close()
        if found or (
            _written(run_file, since + _FILE_TIME_STEP_S) and not layout.journal_path(run_file).exists()
        ):
            return found
        time.sleep(_POLL_S)
    return None


def _updates(watcher: Watcher) -> Iterator[Update | None]:
    """None for each time that the runner did not answer. A thread polls, so that drawing a plot misses no ending."""
    heard: queue.SimpleQueue[Update | RunnerGone | None] = queue.SimpleQueue()
    thread = threading.Thread(target=_poll, args=(watcher, heard), name="poll", daemon=True)
    thread.start()
    while (update := heard.get()) is not None:
        yield update if isinstance(update, Update) else None
    thread.join()


def _poll(first: Watcher, heard: "queue.SimpleQueue[Update | RunnerGone | None]") -> None:
    watcher: Watcher | None = first
    last_s = -np.inf
    try:
        while True:
            try:
                watcher = watcher or Watcher(first.address_file)
                update = watcher.poll()
            except RunnerGone as gone:
                if not isinstance(gone.__cause__, TimeoutError):
                    return
                watcher = None
                heard.put(gone)
                continue
            rows = update.rows[update.rows[:, 0] > last_s]  # a new connection starts with the latest minutes
            last_s = rows[-1, 0] if len(rows) else last_s
            heard.put(replace(update, rows=rows))
            if update.progress.phase == "finished":
                return
            time.sleep(_POLL_S)
    finally:
        if watcher:
            watcher.close()
        heard.put(None)


def _stored(run_file: Path, seen: Progress) -> tuple[Progress | None, Floats | None]:
    """How the run ended according to its file, and its force over time. A killed run is recovered by this."""
    from app.certificate.figures import envelope
    from app.records.recovery import open_run

    try:
        with open_run(run_file) as run:
            time_s, force_n, _ = envelope(run)
            settings, programme = run.settings, run.settings.programme
            verified = int((run.cycles()["verified"] == 1).sum())
            required, years = (programme.cycle_count(), programme.years) if programme else (0, 1)
            progress = replace(
                seen,
                phase="finished",
                rig=str((settings.rig or {}).get("name", "")),
                specimen=settings.specimen.id,
                simulated=run.simulated,
                cycles_verified=verified,
                cycles_required=required,
                year=min(years, 1 + verified * years // max(required, 1)),
                years=years,
                time_s=run.duration_s,
                force_n=None,
                status=run.status,
                cause=run.cause,
                stopped=run.cause != "not stopped",
                remaining_force_n=run.remaining_force_n,
                message=run.reason,
            )
    except BadInput as error:
        log.warning("%s", error)
        return None, None
    return progress, np.column_stack((time_s, force_n))


def main(run_file: Path, since: float) -> None:
    try:
        settings = AlertSettings.load()
    except BadInput as error:
        log.error("%s", error)
        note_unsent(AlertSettings.path().name, run_file.name)
        settings = AlertSettings()
    with Outbox(settings.destinations) as outbox:
        reporter = Reporter(settings, outbox.post, Progress(run_file=str(run_file)))
        try:
            follow(run_file, since, reporter)
        except Exception:
            log.exception("following %s failed", run_file)
            for destination in settings.destinations:
                note_unsent(destination.name, run_file.name)
        if (run_file := Path(reporter.progress.run_file or run_file)).exists():
            backup.after_run(run_file)


if __name__ == "__main__":
    with logging_to_file():
        main(Path(sys.argv[1]), float(sys.argv[2]))
