"""Runners in processes of their own, to be watched, signalled and killed."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

from app.acquisition.channel import is_alive, runners
from app.acquisition.service import serve
from tests.command import COMMAND


def wait_for(condition, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


@contextmanager
def started(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True} | options
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def run_started(*arguments, **options):
    """`trekbank run` or `resume`, and a watcher of its runner. That would outlive the command, so it is killed too."""
    with started(*arguments, **options) as process, attach() as watcher:
        try:
            yield process, watcher
        finally:
            if is_alive(watcher.address_file):
                with suppress(OSError):
                    kill(watcher.pid)


def kill(pid):
    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


@contextmanager
def served_rig(folder, rig="virtual"):
    """Emulators that outlive a runner, as instruments do. Yields their rig file."""
    with started("rig", "serve", rig, "--out", folder / "served.toml", "--json") as server:
        lines = []
        while (line := server.stdout.readline()) not in ("}\n", ""):
            lines.append(line)
        yield json.loads("".join(lines) + "}")["rig_file"]


def attach(pid=None):
    """To the runner with this process id, or else to the first that is found."""

    def look():
        found = [watcher for watcher, _ in runners()]
        wanted = next((watcher for watcher in found if pid in (None, watcher.pid)), None)
        for watcher in found:
            if watcher is not wanted:
                watcher.close()
        return wanted

    return wait_for(look)


def until(watcher, condition):
    """Poll until the runner's progress meets a condition."""

    def look():
        progress = watcher.poll(samples=False).progress
        assert condition(progress) or progress.phase != "finished", progress.message
        return progress if condition(progress) else None

    return wait_for(look)


def serve_at_home(home, name, job):
    """For a forked process, which has the environment of its fork server."""
    os.environ["TREKBANK_HOME"] = str(home)
    serve(name, job)
