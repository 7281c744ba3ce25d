"""Starts real runners, each a process of its own, by forking one that has done its imports already.

That saves a second or so for each. Windows cannot fork, so there they start in the usual way.
"""

import json
import os
import secrets
import signal
import subprocess
import sys
import threading
import time
import traceback
from contextlib import contextmanager, suppress

from app.acquisition import service
from app.acquisition.channel import RunnerGone, Watcher, address_path, runners
from app.acquisition.job import Job
from tests.command import ROOT

_PATIENCE_S = 300


@contextmanager
def quick_runners():
    """Yields a stand-in for `start_runner`."""
    if not hasattr(os, "fork"):
        yield service.start_runner
        return
    command, lock = [sys.executable, "-m", __spec__.name], threading.Lock()
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, cwd=ROOT
    ) as parent:

        def start_runner(job):
            name = secrets.token_hex(8)
            address, deadline = address_path(name), time.monotonic() + _PATIENCE_S
            with lock:
                order = [os.environ["TREKBANK_HOME"], name, job.model_dump_json()]
                print(json.dumps(order), file=parent.stdin, flush=True)
            while not address.exists():
                if time.monotonic() > deadline:
                    raise RunnerGone("The runner did not start.")
                time.sleep(0.02)
            return Watcher(address)

        yield start_runner


def end_runners():
    """Those of this test's settings folder."""
    for watcher, _ in runners():
        with watcher, suppress(RunnerGone):
            watcher.command("stop")
            watcher.command("unload")


def _serve_orders():
    import app.acquisition.manual
    import app.acquisition.runner  # noqa: F401

    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that no runner lingers as a zombie
    for line in sys.stdin:
        if os.fork() == 0:
            try:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                os.environ["TREKBANK_HOME"], name, job = json.loads(line)
                service.serve(name, Job.model_validate_json(job))
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(0)


if __name__ == "__main__":
    _serve_orders()
