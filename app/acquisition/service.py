"""A runner as a process of its own, which outlives whoever started it."""

import json
import logging
import secrets
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from app.acquisition.channel import RunnerGone, Server, Watcher, address_path, serving
from app.acquisition.job import Job
from app.acquisition.live import Live
from app.acquisition.process import signals_as_commands
from app.errors import BadInput
from app.system import detached
from app.system.log_file import errors_log, errors_log_path, logging_to_file
from drivers.errors import RigFault

_ENTRY_POINT = "app.cli.runner_process"
_START_TIMEOUT_S = 60.0
_UNWATCHED_S = 5.0
log = logging.getLogger("trekbank")


def start_runner(job: Job) -> Watcher:
    """Start a runner and connect to it. This takes a second or so; what it makes of the job shows in its progress."""
    name = secrets.token_hex(8)
    with errors_log() as errors:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", _ENTRY_POINT, name, json.dumps(job.model_dump(), default=str)],
            stdin=subprocess.DEVNULL,
            stdout=errors,
            stderr=errors,
            **detached(),
        )
    reaper = threading.Thread(target=process.wait, name="runner", daemon=True)
    reaper.start()
    deadline = time.monotonic() + _START_TIMEOUT_S
    while not address_path(name).exists():
        if not reaper.is_alive() or time.monotonic() > deadline:
            process.kill()
            raise RunnerGone(f"The runner did not start. See {errors_log_path()}.")
        time.sleep(0.02)
    return Watcher(address_path(name))


@contextmanager
def reporting(live: Live) -> Iterator[None]:
    """However the block ends, watchers see that the runner has finished, and why."""
    try:
        yield
    except (BadInput, RigFault) as error:
        live.update(cause=error.kind if isinstance(error, RigFault) else "bad input", message=str(error))
        raise
    except Exception as error:
        log.exception("the runner failed")
        live.update(cause="error", message=f"Trekbank itself failed: {error!r}. The log has the details.")
        raise
    finally:
        live.update(phase="finished", moving=False)


def serve(name: str, job: Job, on_confirmed: Callable[[], None] = lambda: None) -> None:
    """Be the runner of one job. `on_confirmed` is called when a run is about to begin, and must return at once."""
    from app.acquisition.manual import operate_by_hand

    live = Live()
    live.update(mode=job.mode, run_file=str(job.out.resolve()) if job.out else None)
    with logging_to_file(), serving(live, name) as server, signals_as_commands(live):
        born_at = server.asked_at
        try:
            with reporting(live):
                if job.mode == "manual":
                    operate_by_hand(job, live, lambda: time.monotonic() - server.asked_at < _UNWATCHED_S)
                else:
                    _run(job, live, server, on_confirmed)
        except (BadInput, RigFault):
            while server.asked_at == born_at and time.monotonic() - born_at < _UNWATCHED_S:
                time.sleep(0.02)  # refused at once: whoever started it has yet to hear why


def _run(job: Job, live: Live, server: Server, on_confirmed: Callable[[], None]) -> None:
    from app.acquisition.preflight import await_operator
    from app.acquisition.runner import record_run
    from app.records.series import join_series

    def someone_is_there() -> bool:
        return server.connected or time.monotonic() - server.asked_at < _UNWATCHED_S

    def confirm(_: object, warnings: list[str]) -> None:
        if job.from_terminal:
            await_operator(live, warnings, someone_is_there)
        elif warnings:
            await_operator(live, warnings)
        on_confirmed()

    ending = record_run(job, live, confirm)
    if job.from_terminal and ending.path:  # the terminal may be gone by now
        try:
            join_series(ending.path)
        except (BadInput, OSError):
            log.exception("%s could not be entered in its series", ending.path)
