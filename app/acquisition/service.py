"""A runner as a process of its own, which outlives whoever started it."""

import secrets
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from app.acquisition.channel import RunnerGone, Watcher, address_path, serving
from app.acquisition.job import Job
from app.acquisition.live import Live
from app.acquisition.process import signals_as_commands
from app.errors import BadInput
from app.system import detached, state_dir
from drivers.errors import RigFault

_START_TIMEOUT_S = 60.0
_UNWATCHED_S = 5.0


def start_runner(job: Job) -> Watcher:
    """Start a runner and connect to it. This takes a second or so; what it makes of the job shows in its progress."""
    name = secrets.token_hex(8)
    with (state_dir("logs") / "runner-errors.log").open("ab") as errors:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "app.acquisition.service", name, job.model_dump_json()],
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
            raise RunnerGone(f"The runner did not start. See {state_dir('logs') / 'runner-errors.log'}.")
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
        live.update(cause="error", message=f"Trekbank itself failed: {error!r}.")
        raise
    finally:
        live.update(phase="finished", moving=False)


def serve(name: str, job: Job) -> None:
    from app.acquisition.manual import operate_by_hand
    from app.acquisition.preflight import await_operator
    from app.acquisition.runner import record_run

    live = Live()
    live.update(mode=job.mode, run_file=str(job.out.resolve()) if job.out else None)
    with serving(live, name) as server, signals_as_commands(live):
        born_at = server.asked_at
        try:
            with reporting(live):
                if job.mode == "manual":
                    operate_by_hand(job, live, lambda: time.monotonic() - server.asked_at < _UNWATCHED_S)
                else:
                    record_run(job, live, lambda _, warnings: await_operator(live, warnings))
        except (BadInput, RigFault):
            while server.asked_at == born_at and time.monotonic() - born_at < _UNWATCHED_S:
                time.sleep(0.02)  # refused at once: whoever started it has yet to hear why


if __name__ == "__main__":
    serve(sys.argv[1], Job.model_validate_json(sys.argv[2]))
