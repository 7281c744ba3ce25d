"""Starts a detached runner for a terminal, and follows it. The test goes on whatever becomes of the terminal."""

import time
from collections.abc import Callable
from dataclasses import replace

from app.acquisition.channel import RunnerGone, Watcher, is_alive
from app.acquisition.job import Job
from app.acquisition.live import Live, Progress
from app.acquisition.process import signals_as_commands
from app.acquisition.service import start_runner
from app.cli.progress import draw_until

_POLL_S = 0.1
_NO_ANSWER = "The runner does not answer. If the frame still moves, press its emergency stop."


class Follower:
    """Keeps `progress` up to date, passes on the commands in `outbox`, and connects again after a silence."""

    def __init__(self, watcher: Watcher) -> None:
        self._address = watcher.address_file
        self._watcher: Watcher | None = watcher
        self.progress = Progress()
        self.outbox = Live()

    def step(self) -> bool:
        """Exchange news once. Returns whether the runner has finished; one that vanished has the cause `gone`."""
        try:
            self._watcher = self._watcher or Watcher(self._address)
            while self.outbox.commands:
                self._watcher.command(*self.outbox.commands[0])
                self.outbox.commands.popleft()
            self.progress = self._watcher.poll(samples=False).progress
        except RunnerGone:
            self._watcher = None
            if is_alive(self._address):
                self.progress = replace(self.progress, warning=_NO_ANSWER)
            else:
                self.progress = replace(self.progress, phase="finished", cause="gone", message="")
        return self.progress.phase == "finished"

    def show_to_the_end(self) -> Progress:
        def finished() -> bool:
            time.sleep(_POLL_S)
            return self.step()

        draw_until(finished, lambda: self.progress)
        while self.progress.phase != "finished":  # the terminal is gone
            finished()
        return self.progress

    def close(self) -> None:
        if self._watcher:
            self._watcher.close()


def run_detached(job: Job, confirm: Callable[[list[str]], None]) -> Progress:
    """Returns the runner's last progress. `confirm` gets the warnings before any motion, and refuses by raising."""
    follower = Follower(start_runner(job.model_copy(update={"from_terminal": True})))
    try:
        try:
            while not follower.step() and follower.progress.cause != "warning":
                time.sleep(_POLL_S / 4)
            if follower.progress.phase == "finished":
                return follower.progress
            confirm(follower.progress.message.splitlines())
        except BaseException:
            follower.outbox.command("stop")
            while not follower.step():  # so that it has let go of the rig and the file
                time.sleep(_POLL_S / 4)
            raise
        with signals_as_commands(follower.outbox):
            follower.outbox.command("continue")
            return follower.show_to_the_end()
    finally:
        follower.close()
