"""What a runner shows of itself, and the commands that it takes. Safe to use from any thread."""

import threading
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np

from app.records.causes import Cause, Status
from evaluation.signals.samples import Floats

Phase = Literal["connecting", "ready", "running", "paused", "unloading", "finished"]
Command = Literal[
    "pause", "continue", "stop", "unload", "stop after cycle",
    "zero", "jog", "return", "relieve",  # by hand, where `unload` only disconnects and `relieve` takes the load off
]  # fmt: skip
RING_ROWS = 1 << 17


@dataclass(frozen=True)
class Progress:
    """`ready` is a rig that is connected for manual work. Once `finished`, `status` is the run file's.

    `cause` names what ended or paused the run (docs/faults.md lists the kinds), and `message` tells it in words.
    A job that was refused before any motion finishes with no status, and with cause `bad input` or a fault's kind.
    At the end, `stopped` is false if the stop command did not get through, and `unloaded` is None unless unloading
    was tried. `remaining_force_n` is None if it is unknown.
    """

    phase: Phase = "connecting"
    mode: str = "run"
    run_file: str | None = None
    rig: str = ""
    kind: str = ""
    specimen: str = ""
    limit_n: float | None = None
    simulated: bool = False
    speed: float | None = 1.0
    instruments: tuple[dict[str, Any], ...] = ()
    checks: tuple[dict[str, Any], ...] = ()
    step: str = ""
    year: int = 1
    years: int = 1
    cycles_verified: int = 0
    cycles_required: int = 0
    time_s: float = 0.0
    remaining_s: float | None = None
    force_n: float | None = None
    displacements_mm: tuple[float | None, ...] = ()
    travel_mm: float | None = None
    slip_mm: float | None = None
    peak_n: float | None = None
    moving: bool = False
    warning: str = ""
    status: Status | None = None
    cause: Cause | None = None
    message: str = ""
    stopped: bool = True
    unloaded: bool | None = None
    remaining_force_n: float | None = None


@dataclass
class Live:
    """Holds the latest samples in a ring, so that its memory never grows and no watcher can hold it up.

    `trend` has a point per stretch of cycles: cycles verified, lowest valley, highest peak, slip.
    """

    progress: Progress = field(default_factory=Progress)
    trend: list[tuple[int, float, float, float | None]] = field(default_factory=list)
    commands: deque[tuple[Command, float]] = field(default_factory=deque)
    _ring: Floats = field(default_factory=lambda: np.empty((0, 3)))
    _count: int = 0
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def update(self, **changes: Any) -> None:
        self.progress = replace(self.progress, **changes)

    def command(self, command: Command, value: float = 0.0) -> None:
        """`value` is for `jog`: mm a minute, positive to pull. A jog ends by itself unless it is repeated."""
        if command not in get_args(Command):
            raise ValueError(f"unknown command {command!r}")
        self.commands.append((command, value))

    def add_rows(self, rows: Floats) -> None:
        rows = rows[-RING_ROWS:]
        with self._lock:
            if not len(self._ring):
                self._ring = np.empty((RING_ROWS, rows.shape[1]))
            start = self._count % RING_ROWS
            head = min(len(rows), RING_ROWS - start)
            self._ring[start : start + head], self._ring[: len(rows) - head] = rows[:head], rows[head:]
            self._count += len(rows)

    def rows_since(self, count: int) -> tuple[Floats, int]:
        """The rows after the first `count`, as far back as the ring goes, and the new count."""
        with self._lock:
            first = max(count, self._count - RING_ROWS, 0)
            return self._ring[np.arange(first, self._count) % RING_ROWS], self._count
