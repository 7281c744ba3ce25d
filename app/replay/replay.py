"""Any stretch of a stored run, ready to draw, at a cost that does not depend on the run's length."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.errors import BadInput
from app.records import layout
from app.records.run import Run, StoredChannel
from app.replay.thinning import BUCKETS, thin
from evaluation.signals.samples import Floats, value_at

_CYCLE_ROWS = 1 << 13
_RAW_ROWS = 1 << 18
_MARGIN = 1 << 12
# From here on the finest overview is drawn. More than a chunk of raw samples takes most of a frame to read and thin.
_FEWEST_BUCKETS = layout.CHUNK // layout.OVERVIEW_FIRST


@dataclass(frozen=True)
class Loop:
    """One verified cycle, numbered as the Test screen counts them."""

    number: int
    year: int
    rows: Floats


class _Kept:
    """Keeps the stretch that was read last, with a margin, since the next view mostly lies near it."""

    def __init__(self, channel: StoredChannel) -> None:
        self._channel = channel
        self._kept: tuple[int, Floats] = 0, np.empty(0)

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(len(self._channel))
        first, values = self._kept
        if start < first or stop > first + len(values):
            first = max(start - _MARGIN, 0)
            self._kept = first, (values := self._channel[first : stop + _MARGIN])
        return values[start - first : stop - first]


class Replay:
    """Rows are a time, a force and each displacement. The caller keeps the run open."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._channels = [run.time_s, run.samples.force_n, *run.samples.displacements_mm]
        self._count = len(run.time_s)
        names = [layout.FORCE, *layout.displacement_names(run.settings.transducers)][
            : len(self._channels) - 1
        ]
        self._levels = [
            (
                factor,
                _Kept(run.channel(f"overview/{factor}/{layout.TIME}")),
                [
                    [_Kept(run.channel(f"overview/{factor}/{end}_{name}")) for end in ("min", "max")]
                    for name in names
                ],
            )
            for factor in reversed(run.overview_factors())
        ]
        self.start_s, self.end_s = (self.time_at(0), self.time_at(self._count)) if self._count else (0.0, 0.0)
        if not self.start_s <= self.end_s < np.inf:
            raise BadInput(f"{run.path}: the run file is damaged: its time does not rise. Use a backup copy.")

    def time_at(self, sample: int) -> float:
        return value_at(self.run.time_s, min(sample, self._count - 1))

    def window(self, start_s: float, end_s: float) -> Floats:
        """A few thousand rows at most, which hold each channel's extremes at every place in the stretch."""
        width_s = (end_s - start_s) / BUCKETS
        first, stop = 0, self._count
        for factor, time_s, channels in self._levels:
            low, times = _narrow(time_s[first // factor : -(-stop // factor)], start_s, end_s)
            low += first // factor
            if len(times) >= (_FEWEST_BUCKETS if factor == layout.OVERVIEW_FIRST else BUCKETS):
                span = slice(low, low + len(times))
                return _envelope(times, [(least[span], most[span]) for least, most in channels])
            first, stop = low * factor, min((low + len(times)) * factor, self._count)
        parts: list[Floats] = [np.empty((0, len(self._channels)))]
        for start in range(first, stop, _RAW_ROWS):
            rows = self._rows(start, min(start + _RAW_ROWS, stop))
            low, times = _narrow(rows[:, 0], start_s, end_s)
            parts.append(thin(rows[low : low + len(times)], width_s))
        return np.vstack(parts)

    def reading(self, time_s: float) -> Floats | None:
        """The sample nearest to a time, as it was stored."""
        first, stop = 0, self._count
        for factor, level_time_s, _ in self._levels:
            low, times = _narrow(level_time_s[first // factor : -(-stop // factor)], time_s, time_s)
            low += first // factor
            first, stop = low * factor, min((low + len(times)) * factor, self._count)
        rows = self._rows(first, stop)
        return rows[np.abs(rows[:, 0] - time_s).argmin()] if len(rows) else None

    def _rows(self, first: int, stop: int) -> Floats:
        """Each column lies together in memory, which is how it is searched and thinned."""
        return np.array([channel[first:stop] for channel in self._channels], float).T

    @cached_property
    def _year_samples(self) -> dict[int, tuple[int, int]]:
        programme, spans = self.run.settings.programme, dict[int, tuple[int, int]]()
        year_of = {block.step: block.year for block in programme.blocks()} if programme else {}
        for segment in self.run.segments:
            if year := year_of.get(segment.step):
                first, _ = spans.setdefault(year, (segment.first_sample, 0))
                spans[year] = first, segment.end_sample
        return spans

    @property
    def years(self) -> list[int]:
        """Those that were begun."""
        return sorted(self._year_samples)

    def year(self, number: int) -> tuple[float, float]:
        first, end = self._year_samples[number]
        return self.time_at(first), self.time_at(end)

    @cached_property
    def _counted(self) -> list[float]:
        """The verified cycles before each piece of the cycle table, and in all."""
        totals = [0.0]
        while len(rows := self._cycle_piece(len(totals) - 1)):
            totals.append(totals[-1] + float((rows["cycles"] * rows["verified"]).sum(dtype=float)))
        return totals

    def _cycle_piece(self, index: int) -> np.ndarray:
        return self.run.cycles(slice(index * _CYCLE_ROWS, (index + 1) * _CYCLE_ROWS))

    @property
    def cycle_count(self) -> int:
        return int(self._counted[-1])

    def loop(self, number: int) -> Loop | None:
        """None if the run has no such cycle."""
        if not 1 <= number <= self.cycle_count:
            return None
        piece = int(np.searchsorted(self._counted, number)) - 1
        rows = self._cycle_piece(piece)
        totals = self._counted[piece] + np.cumsum(rows["cycles"] * rows["verified"], dtype=float)
        cycle = rows[totals.searchsorted(number)]
        span_s = self.time_at(int(cycle["first_sample"])), self.time_at(int(cycle["end_sample"]))
        return Loop(number, int(cycle["year"]), self.window(*span_s))


def _narrow(times: Floats, start_s: float, end_s: float) -> tuple[int, Floats]:
    """The entries that cover a stretch, with one beyond each end, and where they begin."""
    low = max(int(times.searchsorted(start_s, "right")) - 1, 0)
    return low, times[low : times.searchsorted(end_s, "left") + 1]


def _envelope(times: Floats, extremes: list[tuple[Floats, Floats]]) -> Floats:
    """Two rows per bucket. Where a channel is plainly falling its highest comes first, so a break looks like one."""
    count = min(BUCKETS, len(times))
    starts = np.arange(count) * len(times) // count
    rows = np.empty((2 * len(starts), 1 + len(extremes)))
    opens = times[starts]
    rows[::2, 0], rows[1::2, 0] = opens, (opens + np.append(opens[1:], times[-1])) / 2
    for column, (least, most) in enumerate(extremes, 1):
        low, high = np.fmin.reduceat(least, starts), np.fmax.reduceat(most, starts)
        middle = (low + high) / 2
        middle = np.concatenate((middle[:1], middle, middle[-1:]))
        falling = middle[:-2] - middle[2:] > (high - low) / 2
        rows[::2, column], rows[1::2, column] = np.where(falling, high, low), np.where(falling, low, high)
    return rows
