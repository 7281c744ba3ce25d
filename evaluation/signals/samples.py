"""Recorded channels, read a chunk at a time so that memory stays flat however long the run."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Condition = Callable[[Floats], NDArray[np.bool_]]


class Channel(Protocol):
    """Anything that slices into an array: a numpy array, or a dataset on disk."""

    def __len__(self) -> int: ...
    def __getitem__(self, span: slice, /) -> Floats: ...


@dataclass(frozen=True)
class _Start:
    channel: Channel
    stop: int

    def __len__(self) -> int:
        return min(self.stop, len(self.channel))

    def __getitem__(self, span: slice, /) -> Floats:
        return self.channel[slice(*span.indices(len(self)))]


class _Buffered:
    """Reads on to `least` samples, and hands out parts of those without a copy."""

    def __init__(self, channel: Channel, least: int) -> None:
        self._channel, self._length, self._least = channel, len(channel), least
        self._start, self._values = 0, channel[:0]

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice, /) -> Floats:
        start, stop, _ = span.indices(self._length)
        if start < self._start or stop > self._start + len(self._values):
            self._start, self._values = start, self._channel[start : max(stop, start + self._least)]
        return self._values[start - self._start : max(stop - self._start, 0)]


@dataclass(frozen=True)
class Samples:
    """Force, and the displacement of each transducer at the same instants. Invalid readings are NaN.

    `time_s` is None where no time was measured.
    """

    force_n: Channel
    displacements_mm: Sequence[Channel] = ()
    chunk: int = 1 << 17
    time_s: Channel | None = None

    def __len__(self) -> int:
        return len(self.force_n)

    def until(self, stop: int) -> "Samples":
        """The record as it stood after that many samples."""
        displacements = [_Start(channel, stop) for channel in self.displacements_mm]
        time = None if self.time_s is None else _Start(self.time_s, stop)
        return Samples(_Start(self.force_n, stop), displacements, self.chunk, time)

    def buffered(self) -> "Samples":
        """For a walk from start to end in many small reads. What is read must not be changed."""
        force, *displacements = (
            _Buffered(each, self.chunk) for each in (self.force_n, *self.displacements_mm)
        )
        return Samples(force, displacements, self.chunk, self.time_s)

    def sample_at(self, time_s: float) -> int | None:
        """The first sample from that time on."""
        time = self.time_s
        return (
            None if time is None else bisect_left(range(len(self)), time_s, key=lambda n: value_at(time, n))
        )

    def spans(self, start: int = 0, stop: int | None = None) -> list[slice]:
        """Cut a range at the multiples of the chunk size, which is where a file's own chunks end."""
        stop = len(self) if stop is None else min(stop, len(self))
        if start >= stop:
            return []
        firsts = range(start - start % self.chunk, stop, self.chunk)
        return [slice(max(first, start), min(first + self.chunk, stop)) for first in firsts]

    def force_chunks(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, Floats]]:
        for span in self.spans(start, stop):
            yield span.start, self.force_n[span]

    def first(self, condition: Condition, start: int = 0, stop: int | None = None) -> int | None:
        """The first sample whose force meets the condition."""
        for offset, force in self.force_chunks(start, stop):
            hits = condition(force)
            if hits.any():
                return offset + int(hits.argmax())
        return None

    def last(self, condition: Condition, start: int = 0, stop: int | None = None) -> int | None:
        for span in reversed(self.spans(start, stop)):
            hits = condition(self.force_n[span])
            if hits.any():
                return int(span.stop) - 1 - int(hits[::-1].argmax())
        return None

    def peak(self, start: int = 0, stop: int | None = None, *, magnitude: bool = False) -> int | None:
        """The first sample with the highest force, or None if no reading is valid."""
        best, best_value = None, -np.inf
        for offset, force in self.force_chunks(start, stop):
            values = np.where(np.isfinite(force), np.abs(force) if magnitude else force, -np.inf)
            position = int(values.argmax())
            if values[position] > best_value:
                best, best_value = offset + position, values[position]
        return best


def value_at(channel: Channel, index: int) -> float:
    return float(channel[index : index + 1][0])
