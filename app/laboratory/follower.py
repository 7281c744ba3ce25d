"""Starts the process that follows a run, to send its alerts and to back it up afterwards.

It is a process of its own, so that no server can hold up a run and a runner that dies is reported too.
"""

import logging
import subprocess
import sys
import time
from pathlib import Path

from app.laboratory import backup_settings
from app.laboratory.alerts.outbox import note_unsent
from app.laboratory.alerts.settings import AlertSettings
from app.system import detached

log = logging.getLogger("trekbank")
_started: list[subprocess.Popen[bytes]] = []


def follow_in_background(run_file: Path) -> None:
    """Call it as a run starts or is resumed. It returns at once, never raises, and is idle if nothing is set up."""
    _started[:] = [process for process in _started if process.poll() is None]
    try:
        if AlertSettings.path().exists() or backup_settings.is_set_up():
            command = ["-P", "-m", "app.laboratory.following", str(run_file.resolve()), str(time.time())]
            nowhere = subprocess.DEVNULL
            _started.append(
                subprocess.Popen(
                    [sys.executable, *command], stdin=nowhere, stdout=nowhere, stderr=nowhere, **detached()
                )
            )
    except Exception:
        log.exception("no process could be started to follow %s", run_file)
        note_unsent(AlertSettings.path().name, run_file.name)
