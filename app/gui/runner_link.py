"""The connection to one runner. Commands have a line and a thread to themselves, so STOP waits for nothing."""

import logging
import threading
import time
from collections import deque
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.acquisition.channel import Update, Watcher, is_alive
from app.acquisition.live import Command, Progress

if TYPE_CHECKING:
    from app.acquisition.job import Job

_POLL_S, _RETRY_S = 0.02, 0.1
_MOST_UPDATES = 500
# These only ever bring the frame to rest, so they are sent until they arrive. A late jog would be a surprise.
_REPEATED = ("stop", "unload", "pause", "stop after cycle")
log = logging.getLogger("trekbank")


@dataclass(eq=False)
class _Order:
    command: Command
    value: float
    given_at: float = field(default_factory=time.monotonic)


class RunnerLink:
    """One runner, from its start to its end. `progress` is the latest, whether or not the window keeps up.

    It starts a runner for `job` once the link `after` has ended, or follows the one that `watcher` has found.
    """

    def __init__(self, job: "Job | None", after: "RunnerLink | None", watcher: Watcher | None = None) -> None:
        self.job = job
        self.updates: deque[Update] = deque(maxlen=_MOST_UPDATES)
        self.trend: list[list[Any]] = []
        self.progress = Progress(
            mode=job.mode if job else "run", run_file=str(job.out.resolve()) if job and job.out else None
        )
        self.heard_at = time.monotonic()
        self._orders: list[_Order] = []
        self._changed = threading.Condition()
        self._leaving = self._called_off = self._went_on = False
        self._sender: threading.Thread | None = None
        self._thread = threading.Thread(target=self._follow, args=(after, watcher), name="poll", daemon=True)
        self._thread.start()

    def command(self, command: Command, value: float = 0.0) -> None:
        """A stop overtakes and cancels whatever is still to be sent, except the end of a manual connection."""
        by_hand = self.progress.mode == "manual"
        with self._changed:
            self._called_off |= command == "unload" or (command == "stop" and not by_hand)
            if command == "stop":
                stops = [order for order in self._orders if order.command == "stop"]
                closing = [order for order in self._orders if by_hand and order.command == "unload"]
                self._orders = [*stops[:1], _Order(command, value), *closing]
            else:
                self._orders.append(_Order(command, value))
            self._changed.notify()

    @property
    def stop_waiting_s(self) -> float:
        """How long a stop has gone unanswered."""
        with self._changed:
            given = [order.given_at for order in self._orders if order.command == "stop"]
        return time.monotonic() - given[0] if given else 0.0

    def go_on(self) -> None:
        if not (self._went_on or self._called_off):
            self._went_on = True
            self.command("continue")

    def leave(self, patience_s: float = 0.0) -> None:
        """Let go; the runner goes on. What is still to be sent goes on being sent, and may be waited for."""
        self._stop_following()
        deadline = time.monotonic() + patience_s
        self._thread.join(patience_s)
        if self._sender:
            self._sender.join(max(0.0, deadline - time.monotonic()))

    def _stop_following(self) -> None:
        with self._changed:
            self._leaving = True
            self._changed.notify()

    def _follow(self, after: "RunnerLink | None", watcher: Watcher | None) -> None:
        try:
            if after:
                after._thread.join()  # it holds the rig's ports until it has ended
            if watcher is None:
                from app.acquisition.service import start_runner

                assert self.job is not None
                if self._called_off:
                    self.progress = replace(self.progress, phase="finished", cause="operator")
                    return
                watcher = start_runner(self.job)
            with watcher:
                self._poll(watcher)
        except Exception as error:
            log.warning("contact with the runner was lost", exc_info=True)
            self.progress = replace(
                self.progress, phase="finished", cause="gone", message=str(error), moving=False
            )
        finally:
            self._stop_following()

    def _poll(self, watcher: Watcher) -> None:
        sender = threading.Thread(
            target=self._send, args=[watcher.address_file], name="commands", daemon=True
        )
        sender.start()
        self._sender = sender
        while self.progress.phase != "finished" and not self._leaving:
            update = watcher.poll()
            self.trend += update.trend
            if len(update.rows):
                self.updates.append(update)
            progress = update.progress
            if self._called_off and progress.cause == "bad input":  # that is how a runner calls it
                progress = replace(progress, cause="operator")
            self.progress, self.heard_at = progress, time.monotonic()
            time.sleep(_POLL_S)

    def _next_order(self) -> _Order | None:
        with self._changed:
            self._changed.wait_for(lambda: self._orders or self._leaving)
            return self._orders[0] if self._orders else None

    def _send(self, address: Path) -> None:
        """Whatever goes wrong, it ends only when nothing is left to send or the runner exists no more."""
        line: Watcher | None = None
        with ExitStack() as lines:
            while order := self._next_order():
                try:
                    line = line or lines.enter_context(Watcher(address))
                    line.command(order.command, order.value)
                except Exception as error:
                    lines.close()
                    line = None
                    if isinstance(error.__cause__, ConnectionRefusedError) or not is_alive(address):
                        return
                    log.warning("the command %s did not reach the runner", order.command, exc_info=True)
                    time.sleep(_RETRY_S)
                    with self._changed:
                        self._orders = [each for each in self._orders if each.command in _REPEATED]
                else:
                    with self._changed:
                        self._orders = [each for each in self._orders if each is not order]
