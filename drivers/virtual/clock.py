"""Rig time that moves only when the host sleeps, and so can run at any speed."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from drivers.clock import Clock
from drivers.virtual.world import World

_SHORT_STRIDE_S = 0.9377
_REACTION_S = 0.05  # real seconds that a stride may keep an operator waiting


@dataclass(eq=False)
class _Task:
    due_s: float
    interval_s: float
    call: Callable[[], None]
    link: object


class SteppedClock(Clock):
    """Host and rig take turns, so a busy PC slows the run but never changes it.

    `flush` sends the replies that were held back and are due within so many seconds.
    """

    real_time = False
    flight_s = 0.05

    def __init__(self, world: World, speed: float, flush: Callable[[float], None] = lambda _: None) -> None:
        self._world, self.speed, self._flush = world, speed, flush
        self._tasks: list[_Task] = []
        self._real_due_s = time.monotonic()
        self._task_waited_s: float | None = None  # set while a task runs

    def now(self) -> float:
        return self._world.now_s

    @property
    def disturbed_requests(self) -> int:
        return self._world.disturbed_requests

    def sleep(self, seconds: float) -> None:
        self._pass(seconds, self._tasks)
        self._real_due_s = max(self._real_due_s + seconds / self.speed, time.monotonic() - 0.1)
        if (ahead_s := self._real_due_s - time.monotonic()) > 0:
            time.sleep(ahead_s)

    def stride(self, longest_s: float, tick_s: float) -> None:
        """The host would have fed the watchdog all through a stride, so a long one does not count against it.

        With tasks about, or when someone is watching at a modest speed, strides stay short.
        """
        if self._tasks or self.speed * _REACTION_S < longest_s:
            longest_s = min(longest_s, _SHORT_STRIDE_S)
        seconds = min(longest_s, max(tick_s, self._world.calm_for_s(longest_s)))
        self._world.postpone_watchdogs(max(seconds - _SHORT_STRIDE_S, 0.0))
        self.sleep(seconds)

    def wait_on(self, link: object, seconds: float) -> None:
        """As with threads, a waiting task holds up only itself, and a waiting host only the tasks of that link."""
        if self._task_waited_s is not None:
            self._task_waited_s += seconds
            self._flush(self._task_waited_s)
            return
        self._pass(seconds, [task for task in self._tasks if task.link is not link])
        for task in self._tasks:
            task.due_s = max(task.due_s, self.now())

    def _pass(self, seconds: float, tasks: list[_Task]) -> None:
        end_s = self.now() + seconds
        while tasks and (task := min(tasks, key=lambda task: task.due_s)).due_s <= end_s:
            self._advance_to(task.due_s)
            task.due_s += task.interval_s
            self._task_waited_s = 0.0
            try:
                task.call()
            finally:
                task.due_s = max(task.due_s, self.now() + (self._task_waited_s or 0.0))
                self._task_waited_s = None
        self._advance_to(end_s)

    def _advance_to(self, time_s: float) -> None:
        self._world.advance_to(time_s)
        if self._world.faults:
            self._flush(0.0)

    @contextmanager
    def in_real_time(self) -> Iterator[None]:
        speed, self.speed = self.speed, 1.0
        try:
            yield
        finally:
            self.speed = speed

    def every(self, interval_s: float, task: Callable[[], None], link: object = None) -> Callable[[], None]:
        entry = _Task(self.now(), interval_s, task, link)
        self._tasks.append(entry)
        return lambda: self._tasks.remove(entry)
