"""Makes tables of a logger's channels, which may each have their own rate.

Force is the time base: its readings stay as they are, and the other channels are brought to their times.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from app.importing.spool import Spool
from app.importing.table import Table
from app.tables.cells import LARGEST_NUMBER
from app.tables.grid import Sheet
from app.tables.headings import Heading
from app.tables.vocabulary import says
from evaluation.findings import Finding
from evaluation.signals.samples import Floats

_CELLS_AT_ONCE = 1 << 19
_OUTLINE_ROWS = 100  # so that it is not taken for a short table of results
_SAME_RATE = 1e-6  # a step that was stored as float32 differs this much from the same step as float64


@dataclass(frozen=True)
class Channel:
    """One channel of a logger's file. `start_s` and `step_s` give its times, if the file states them."""

    group: str
    heading: Heading
    start_s: float = 0.0
    step_s: float | None = None


@dataclass(frozen=True)
class _Stored(Channel):
    """`outline` is enough to rank it by: its extremes. `rises` says that it can serve as a time."""

    offset: int = 0
    length: int = 0
    outline: tuple[float, float] = (np.nan, np.nan)
    rises: bool = False

    @property
    def is_time(self) -> bool:
        return self.heading.quantity == "time" and not says(self.heading.name, "interval", "set_point")


class Channels:
    """Add at least one channel, and then ask for tables."""

    def __init__(self, spool: Spool) -> None:
        self._spool, self._channels = spool, list[_Stored]()
        self._tables: dict[tuple[_Stored, ...], Table] = {}

    def __len__(self) -> int:
        return len(self._channels)

    def add(self, channel: Channel, pieces: Iterable[Floats]) -> None:
        offset, low, high, last, rises = len(self._spool), np.nan, np.nan, -np.inf, True
        for piece in filter(len, pieces):
            with np.errstate(invalid="ignore"):  # damaged bytes may be signalling NaNs
                values = piece.astype(np.float64)
                values[~(np.abs(values) <= LARGEST_NUMBER)] = np.nan
            self._spool.append(values)
            low, high = np.fmin.reduce(values, initial=low), np.fmax.reduce(values, initial=high)
            rises = rises and values[0] >= last and bool((values[1:] >= values[:-1]).all())
            last = values[-1]
        if length := len(self._spool) - offset:
            outline = (float(low), float(high))
            self._channels.append(
                _Stored(**vars(channel), offset=offset, length=length, outline=outline, rises=bool(rises))
            )

    def tables(self, force_in: Callable[[Table], int | None]) -> list[Table]:
        """One for each group that has a force. If just one group has, the others' channels belong to it too."""
        groups: dict[str, list[_Stored]] = {}
        for channel in self._channels:
            groups.setdefault(channel.group, []).append(channel)
        forces = [(group, force_in(self._outline(group))) for group in groups.values()]
        if len(tests := [(group, group[force]) for group, force in forces if force is not None]) > 1:
            return [self._table(group, force) for group, force in tests]
        force = force_in(self._outline(self._channels))
        longest = max(self._channels, key=lambda channel: channel.length)
        return [self._table(self._channels, longest if force is None else self._channels[force])]

    def _empty_table(self, channels: list[_Stored], name: str, spool: Spool) -> Table:
        headings = [channel.heading for channel in channels]
        return Table(spool, Sheet(name, iter(())), 1, headings, [], len(channels), named=True)

    def _outline(self, channels: list[_Stored]) -> Table:
        """A stand-in whose columns have the channels' names and ranges."""
        table = self._empty_table(channels, "", self._spool)
        table.add_rows(np.array([np.linspace(*channel.outline, _OUTLINE_ROWS) for channel in channels]))
        table.flush()
        return table

    def _table(self, channels: list[_Stored], base: _Stored) -> Table:
        if (key := (base, *channels)) in self._tables:
            return self._tables[key]
        table = self._empty_table(channels, base.group, self._spool)
        table.interval_s = base.step_s
        readers = [self._reader(channel, base, table, column) for column, channel in enumerate(channels)]
        rows = max(_CELLS_AT_ONCE // len(channels), 1)
        for start in range(0, base.length, rows):
            stop = min(start + rows, base.length)
            table.add_rows(np.array([read(start, stop) for read in readers]))
        table.flush()
        self._tables[key] = table
        return table

    def _reader(
        self, channel: _Stored, base: _Stored, table: Table, column: int
    ) -> Callable[[int, int], Floats]:
        """Gives the channel's values at rows of `base`."""
        if self._in_step(channel, base):
            return lambda start, stop: self._read(channel, start, stop)
        name = channel.heading.name
        if channel.step_s and base.step_s:
            times, base_times = self._counted(channel), self._counted(base)
        else:
            times, base_times = self._times(channel), self._times(base)
        if times and base_times and not channel.is_time:
            table.column_notes[column] = Finding(
                "{name} was logged at other times than the force, and is interpolated to those.", name=name
            )
            return lambda start, stop: self._at(channel, times, base_times(start, stop))
        if channel.heading.quantity == "displacement":
            text = Finding("{name} is left out: the file does not say when it was logged.", name=name)
            table.notes.append(text)
        return lambda start, stop: np.full(stop - start, np.nan)

    def _in_step(self, channel: _Stored, base: _Stored) -> bool:
        """Whether its readings were taken with those of `base`, one for one."""
        if channel.step_s and base.step_s:
            same_rate = abs(channel.step_s / base.step_s - 1) < _SAME_RATE
            return same_rate and abs(channel.start_s - base.start_s) < base.step_s / 2
        if channel.length != base.length:
            return False
        return channel.group == base.group or not (self._times(channel) and self._times(base))

    def _read(self, channel: _Stored, start: int, stop: int) -> Floats:
        values = np.full(stop - start, np.nan)
        if (count := min(stop, channel.length) - start) > 0:
            self._spool.read_into(values[:count], channel.offset + start)
        return values

    def _counted(self, channel: _Stored) -> Callable[[int, int], Floats] | None:
        step_s = channel.step_s
        return (lambda start, stop: channel.start_s + step_s * np.arange(start, stop)) if step_s else None

    def _times(self, channel: _Stored) -> Callable[[int, int], Floats] | None:
        """From the first time channel of its group and length, or else from its stated rate."""
        for time in self._channels:
            if time.is_time and time.rises and (time.group, time.length) == (channel.group, channel.length):
                factor = time.heading.unit.factor if time.heading.unit else 1.0
                return lambda start, stop: factor * self._read(time, start, stop)
        return self._counted(channel)

    def _at(self, channel: _Stored, times: Callable[[int, int], Floats], wanted_s: Floats) -> Floats:
        """Next to an invalid reading there is a gap. The last reading holds until the next would have come."""
        rows = range(channel.length)

        def time_of(row: int) -> float:
            return float(times(row, row + 1)[0])

        start = max(bisect_right(rows, wanted_s[0], key=time_of) - 1, 0)
        stop = min(bisect_left(rows, wanted_s[-1], key=time_of) + 1, channel.length)
        start = max(min(start, stop - 2), 0)
        known_s, values = times(start, stop), self._read(channel, start, stop)
        found = np.interp(wanted_s, known_s, values, left=np.nan)
        found[wanted_s > 2 * known_s[-1] - known_s[-2:][0]] = np.nan
        return found
