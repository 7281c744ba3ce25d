"""What passes between a commissioning and whoever guides it. Safe to use from any thread."""

import threading
from collections import deque
from dataclasses import dataclass

from app.acquisition.live import Live
from evaluation.findings import Finding


class Stopped(Exception):
    """The operator pressed STOP, or left."""


class CalledOff(Exception):
    """A step cannot go on, and has no result."""

    def __init__(self, reason: Finding) -> None:
        super().__init__(str(reason))
        self.reason = reason


@dataclass(frozen=True)
class Prompt:
    """What the operator is told. One that `asks` waits for an answer: a number in `unit`, if it has one."""

    text: Finding
    asks: bool = False
    unit: str = ""
    urgent: bool = False


class Console:
    """`live` holds the readings, and takes the stop command of `trekbank stop`."""

    def __init__(self) -> None:
        self.live = Live()
        self.live.update(mode="manual")
        self.prompt: Prompt | None = None
        self.frame_force_n: float | None = None
        self._answers: deque[float] = deque()
        self._stop = threading.Event()

    def show(self, prompt: Prompt | None) -> None:
        self._answers.clear()
        self.prompt = prompt

    def answer(self, value: float = 0.0) -> None:
        """An answer counts only for the question that is open."""
        if self.prompt and self.prompt.asks:
            self.prompt = None
            self._answers.append(value)

    def take_answer(self) -> float | None:
        return self._answers.popleft() if self._answers else None

    def stop(self) -> None:
        self._stop.set()

    def allow(self) -> None:
        """Forget an earlier stop. Only a new, confirmed order may do that."""
        self.live.commands.clear()
        self._stop.clear()

    @property
    def stopped(self) -> bool:
        if any(name in ("stop", "unload") for name, _ in list(self.live.commands)):
            self._stop.set()
        return self._stop.is_set()
