"""Boils a long cyclic record down to a row for each cycle's worth of samples, in one pass and little memory."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.samples import Floats, Samples

_PARTS = 16  # of a window; averaging within one takes under 1 % from a sine
_WINDOWS_PER_SWEEP, _LONGEST_WINDOW = 32, 1024  # where there are no cycles to set the length
_MOST_ROWS = 40_000
_READ = 1 << 17
_BATCH = 2000  # windows that are worked on in one go, which numpy does far quicker
_NEAR_BASE = 0.02  # of the base force


@dataclass(frozen=True)
class Trace:
    """A row per window of samples. What concerns displacement has a column per transducer.

    first, length: the window's samples. merged: how many windows the row stands for.
    wave: which kind of sine was due, counted from 0; or -1 if none was.
    force_n, mm: means. lowest_n, highest_n: of its parts.
    base_n, base_mm: of the part nearest the base force; NaN if the force did not get there.
    swing_n, swing_mm: the complex amplitude of one cycle to the window, with any drift taken out.
    """

    first: NDArray[np.int64]
    length: NDArray[np.int32]
    merged: NDArray[np.int32]
    wave: NDArray[np.int32]
    force_n: Floats
    lowest_n: Floats
    highest_n: Floats
    base_n: Floats
    swing_n: NDArray[np.complex64]
    mm: Floats
    base_mm: Floats
    swing_mm: NDArray[np.complex64]

    def __len__(self) -> int:
        return len(self.first)

    def between(self, start: int, stop: int) -> "Trace":
        """The windows that end after sample `start`, and not after sample `stop`."""
        first, end = np.searchsorted(self.first + self.length, [start, stop], side="right")
        return Trace(**{name: column[first:end] for name, column in vars(self).items()})


class _Stretch(NamedTuple):
    """Samples in windows of `size`. `means` is by channel, window and part; the force comes first."""

    start: int
    stop: int
    size: int
    wave: int
    means: Floats


class Tracer:
    """Walks through a record once. `on_force` gets the force in parts, which have less noise than its readings.

    The more `cycles` the record should hold, the more of them share a row, so that memory stays bounded.
    """

    def __init__(
        self, samples: Samples, base_n: float, on_force: Callable[[Floats], None], cycles: int = 0
    ) -> None:
        self._samples, self._base_n, self._on_force = samples, base_n, on_force
        self._pieces: list[Trace] = []
        self._waiting: list[_Stretch] = []
        self._waiting_windows = 0
        self._every = 1 + cycles // _MOST_ROWS
        self.reached = 0

    def sweep(self, stop: int) -> None:
        """On to sample `stop`, through a loading or unloading."""
        self.advance(stop, min((stop - self.reached) / _WINDOWS_PER_SWEEP, _LONGEST_WINDOW))

    def pass_over(self, stop: int) -> None:
        """On to sample `stop`, through what lies between blocks."""
        self.advance(stop, min(max((stop - self.reached) / _WINDOWS_PER_SWEEP, _PARTS), _LONGEST_WINDOW))

    def advance(self, stop: int, window: float, wave: int = -1) -> None:
        """On to sample `stop`, in windows of about that many samples."""
        stop = min(stop, len(self._samples))
        width = max(round(window / _PARTS), 1)
        parts = max(round(window / width), 1)
        size = width * parts
        while self.reached < stop:
            span = slice(self.reached, min(self.reached + size * max(_READ // size, 1), stop))
            channels = (self._samples.force_n, *self._samples.displacements_mm)
            means = _in_parts([channel[span] for channel in channels], width, parts)
            self._waiting.append(_Stretch(span.start, span.stop, size, wave, means))
            self._waiting_windows += means.shape[1]
            if self._waiting_windows >= _BATCH:
                self._trace_waiting()
            self.reached = span.stop

    def trace(self) -> Trace:
        self._trace_waiting()
        order = np.concatenate([piece.first for piece in self._pieces]).argsort(kind="stable")
        columns = {name: [vars(piece)[name] for piece in self._pieces] for name in vars(self._pieces[0])}
        return Trace(**{name: np.concatenate(column).take(order, axis=0) for name, column in columns.items()})

    def _trace_waiting(self) -> None:
        nothing = _Stretch(0, 0, 1, -1, np.empty((1 + len(self._samples.displacements_mm), 0, 1)))
        stretches, self._waiting, self._waiting_windows = self._waiting or [nothing], [], 0
        self._on_force(np.concatenate([each.means[0].ravel() for each in stretches]))
        for parts in {each.means.shape[2] for each in stretches}:
            self._pieces.append(self._trace_of([each for each in stretches if each.means.shape[2] == parts]))

    def _trace_of(self, stretches: list[_Stretch]) -> Trace:
        """They have equally many parts to a window."""
        counts = [each.means.shape[1] for each in stretches]
        start, stop, size, wave = np.array([each[:4] for each in stretches]).T.repeat(counts, axis=1)
        number = np.concatenate([np.arange(count) for count in counts])
        first = start + number * size
        means = np.concatenate([each.means for each in stretches], axis=1)
        length = np.minimum(stop - first, size)
        trace = _traced(first, length, np.where(length == size, wave, -1), means, self._base_n)
        if self._every > 1:
            trace = _merged(trace, np.flatnonzero((number % self._every == 0) | (wave < 0)))
        return trace


def _traced(
    first: NDArray[np.int64], length: NDArray[np.int64], wave: NDArray[np.int64], means: Floats, base_n: float
) -> Trace:
    force, rows = means[0], np.arange(len(first))
    across = force.T.copy()  # numpy is many times quicker down columns than along short rows
    highest_n, lowest_n = across.max(axis=0), across.min(axis=0)
    visits = (highest_n >= (1 - _NEAR_BASE) * base_n) & (lowest_n <= (1 + _NEAR_BASE) * base_n)
    at_base = np.where(visits, means[:, rows, np.abs(force - base_n).argmin(axis=1)], np.nan).astype(
        np.float32
    )
    mean, cosine, sine = (means @ _projection(means.shape[2])).astype(np.float32).transpose(2, 0, 1)
    swing = (cosine + 1j * sine).astype(np.complex64)
    return Trace(
        first,
        length.astype(np.int32),
        np.ones(len(first), np.int32),
        wave.astype(np.int32),
        mean[0].copy(),
        lowest_n.astype(np.float32),
        highest_n.astype(np.float32),
        at_base[0],
        swing[0],
        mean[1:].T.copy(),
        at_base[1:].T,
        swing[1:].T,
    )


def _merged(trace: Trace, starts: NDArray[np.intp]) -> Trace:
    """One row from each start to the next. Swings are turned to the phase of the force before they are averaged."""
    rows = np.arange(len(trace))
    counts = np.diff(starts, append=len(rows)).astype(np.int32)
    visit = np.maximum(np.maximum.reduceat(rows * np.isfinite(trace.base_n), starts), starts)
    turn = np.exp(-1j * np.angle(trace.swing_n))

    def mean(values: NDArray[Any]) -> NDArray[Any]:
        means: NDArray[Any] = (np.add.reduceat(values, starts).T / counts).T.astype(values.dtype)
        return means

    return Trace(
        trace.first[starts],
        np.add.reduceat(trace.length, starts, dtype=np.int32),
        counts,
        np.minimum.reduceat(trace.wave, starts),
        mean(trace.force_n),
        np.fmin.reduceat(trace.lowest_n, starts),
        np.fmax.reduceat(trace.highest_n, starts),
        trace.base_n[visit],
        mean(trace.swing_n * turn),
        mean(trace.mm),
        trace.base_mm[visit],
        mean(trace.swing_mm * turn[:, None]),
    )


def _in_parts(channels: list[Floats], width: int, parts: int) -> Floats:
    """The mean of each part, by channel, window and part. The last reading fills up the last window."""
    count = len(channels[0])
    rows = np.empty((len(channels), count + -count % (width * parts)), np.float32)
    for row, readings in zip(rows, channels, strict=True):
        row[:count] = readings
    rows[:, count:] = rows[:, count - 1, None]
    sums = rows.reshape(-1, width) @ np.full(width, 1, np.float32)
    means: Floats = np.divide(sums, width, dtype=float).reshape(len(rows), -1, parts)
    if not np.isfinite(sums).all():
        for row, channel in zip(rows, means, strict=True):
            if not np.isfinite(channel).all():
                channel[:] = _bridged_parts(row, width, parts)
    return means


def _bridged_parts(values: Floats, width: int, parts: int) -> Floats | float:
    """Invalid readings are bridged, but a window that has more of them than valid ones is invalid as a whole."""
    valid = np.isfinite(values)
    if not valid.any():
        return np.nan
    bridged = np.interp(np.arange(len(values)), np.flatnonzero(valid), values[valid])
    means: Floats = bridged.reshape(-1, parts, width).mean(axis=2)
    means[valid.reshape(len(means), -1).mean(axis=1) < 0.5] = np.nan
    return means


@cache
def _projection(parts: int) -> Floats:
    """Columns that give a window's mean, and the cosine and sine of its swing."""
    angle = 2 * np.pi * np.arange(parts) / parts
    model = np.column_stack((np.ones(parts), np.cos(angle), np.sin(angle).round(12), angle - angle.mean()))
    swing = np.linalg.pinv(model if parts >= 6 else model[:, :3])[1:3].T * (parts > 1)
    return np.column_stack((np.full(parts, 1 / parts), swing))
