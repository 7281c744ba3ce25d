"""Rig time. It is injected, so that the virtual rig can run it fast."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext


class Clock:
    """Real time, which a change of the wall clock does not touch."""

    real_time = True
    #: Real seconds to wait for bytes that, in rig time, have arrived already.
    flight_s = 0.0

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    @property
    def disturbed_requests(self) -> int:
        """How many replies a virtual rig has held back or spoiled, so that nobody waits real seconds for those."""
        return 0

    def stride(self, longest_s: float, tick_s: float) -> None:
        """Sleep for a tick. A fast virtual rig sleeps longer, but only while nothing sudden can happen."""
        self.sleep(min(longest_s, tick_s))

    def wait_on(self, link: object, seconds: float) -> None:
        """Let rig time pass while a reply is awaited. Real time does so by itself."""

    def in_real_time(self) -> AbstractContextManager[None]:
        """For waiting on a person, which a fast clock should not hurry through."""
        return nullcontext()

    def every(self, interval_s: float, task: Callable[[], None], link: object = None) -> Callable[[], None]:
        """Call `task` at an interval until the returned function is called. Late calls are not made up.

        The task must catch its own faults. `link` is the one that it uses.
        """
        cancelled = threading.Event()

        def repeat() -> None:
            due = self.now()
            while not cancelled.is_set():
                task()
                due = max(due + interval_s, self.now())
                time.sleep(max(0.0, due - self.now()))

        thread = threading.Thread(target=repeat, name="instrument", daemon=True)
        thread.start()

        def cancel() -> None:
            cancelled.set()
            thread.join()

        return cancel
