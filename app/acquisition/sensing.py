"""Reads all sensors: zeroed values at once for the limits, and aligned rows for the record."""

import math
import statistics
from collections.abc import Callable, Mapping

import numpy as np

from app.acquisition.alignment import Aligner, SampleClock
from drivers.clock import Clock
from drivers.errors import RigFault
from drivers.roles import OVERLOAD, ForceSensor, Sensor, SensorSettings
from evaluation.signals.samples import Floats

Report = Callable[[float, str, str], None]  # clock time, kind of event, text
_NOTHING: Floats = np.empty(0)
_EVENT_SPACING_S = 1.0
_HISTORY_S = 8.0  # more than the longest stride of a fast virtual rig
_STEADY_S = 0.1  # whole periods of both 50 and 60 Hz, so that hum cancels


class Channel:
    """One sensor. `fresh` holds the values of the latest read, before any alignment.

    Times are those at which the specimen saw the value: the sensor's known delay and filter are allowed for.
    """

    def __init__(self, sensor: Sensor, settings: SensorSettings, now_s: float) -> None:
        self.sensor, self.key, self.settings = sensor, sensor.key, settings
        self.zero = 0.0
        self.fresh = _NOTHING
        self.latest = math.nan
        self.overloaded = False
        self.heard_s = self.valid_s = now_s
        self.cause = ("gap", "no readings arrived")
        self.fault: RigFault | None = None
        self._sample_clock = SampleClock(sensor.rate_hz)
        self._recent: list[float] = []
        self._last_time_s: float | None = None
        self.lag_s = settings.delay_s + sensor.filter.lag_s
        self._history_s = self._history = _NOTHING  # the valid readings of a force sensor's last seconds

    def read(self) -> tuple[Floats, Floats]:
        """Times and values. A gap is marked by a NaN in its middle."""
        self.fresh, self.overloaded = _NOTHING, False
        if self.fault:
            return _NOTHING, _NOTHING
        try:
            readings = self.sensor.read()
        except RigFault as fault:
            self.fault, self.cause = fault, ("gap", "its link was lost")
            return _NOTHING, _NOTHING
        if not len(readings.values):
            return _NOTHING, _NOTHING
        if readings.problem:
            self.cause = ("gap" if readings.lost else "invalid", readings.problem)
        self.overloaded, self.heard_s = readings.problem == OVERLOAD, readings.arrived_s
        self.fresh = values = self._converted(readings.values)
        if len(valid := values[np.isfinite(values)]):
            self._recent = (self._recent + valid[-3:].tolist())[-3:]
            self.latest, self.valid_s = statistics.median(self._recent), readings.arrived_s

        if readings.time_s is None:
            times, gap_s = self._sample_clock.stamp(len(values), readings.arrived_s)
            gaps = [0] if gap_s else []
        else:
            times = readings.time_s
            steps = np.diff(times, prepend=times[0] if self._last_time_s is None else self._last_time_s)
            gaps = np.flatnonzero(steps > max(4 / self.sensor.rate_hz, 0.1)).tolist()
            gap_s = float(steps[gaps].sum())
        last_s, self._last_time_s = self._last_time_s, float(times[-1])
        if isinstance(self.sensor, ForceSensor):
            self._remember(times - self.lag_s, values)
        if gaps:
            self.cause = ("gap", f"about {1000 * gap_s:.0f} ms of readings never arrived")
            middles = [(times[gap] + (times[gap - 1] if gap else last_s)) / 2 for gap in gaps]
            times, values = np.insert(times, gaps, middles), np.insert(values, gaps, np.nan)
        return times - self.lag_s, values

    def _remember(self, times_s: Floats, values: Floats) -> None:
        valid, kept = np.isfinite(values), self._history_s.searchsorted(times_s[-1] - _HISTORY_S)
        self._history_s = np.concatenate((self._history_s[kept:], times_s[valid]))
        self._history = np.concatenate((self._history[kept:], values[valid]))

    @property
    def newest_s(self) -> float:
        return float(self._history_s[-1]) if len(self._history_s) else -math.inf

    def between(self, start_s: float, end_s: float) -> Floats:
        """The force in a stretch of the last seconds, with the reading on either side in case it holds none."""
        first, end = self._history_s.searchsorted((start_s, end_s))
        return self._history[max(first - 1, 0) : end + 1]

    def at(self, times_s: Floats) -> Floats:
        """The force at instants of the last seconds. It is NaN at any other."""
        return np.interp(times_s, self._history_s, self._history, math.nan, math.nan)

    def steady(self) -> float:
        """The latest force with its noise averaged out."""
        values = self._history[self._history_s.searchsorted(self.newest_s - _STEADY_S, "right") :]
        return float(values.mean()) if len(values) else self.latest

    def _converted(self, raw: Floats) -> Floats:
        low, high = self.settings.span
        margin = 0.1 * (high - low)
        impossible = (raw < low - margin) | (raw > high + margin)
        if impossible.any():
            raw, self.cause = (
                np.where(impossible, np.nan, raw),
                ("invalid", "a reading beyond the sensor's range"),
            )
        sign, correct = -1.0 if self.settings.reversed else 1.0, self.sensor.correction
        if correct is None:
            return sign * raw - self.zero
        # A force is calibrated with tension positive; a length as the transducer itself reads it.
        return (
            correct(sign * raw) if isinstance(self.sensor, ForceSensor) else sign * correct(raw)
        ) - self.zero

    def shown(self, now_s: float) -> float | None:
        """The latest reading, unless it is stale."""
        stale = now_s - self.valid_s > max(0.5, 3 / self.sensor.rate_hz)
        return None if stale or math.isnan(self.latest) else self.latest

    def take_as_zero(self, value: float) -> None:
        self.zero += value
        self.latest -= value
        self._recent, self._history = [], self._history - value


class Sensing:
    """Starts the sensors. Every stretch of NaN in the rows is reported, at most once a second per sensor."""

    def __init__(
        self, sensors: Mapping[str, Sensor], settings: Mapping[str, SensorSettings], clock: Clock
    ) -> None:
        self._clock = clock
        for sensor in sensors.values():
            sensor.start()
        self.channels = [Channel(sensor, settings[key], clock.now()) for key, sensor in sensors.items()]
        self.force, *self.displacements = self.channels
        self.restart(lambda *_: None)

    def restart(self, report: Report) -> None:
        """Forget what is waiting to be aligned, as after a change of zero."""
        self._report = report
        slowest_hz = min(channel.sensor.rate_hz for channel in self.channels)
        self._patience_s = max(0.15, 2.5 / slowest_hz) + max(channel.lag_s for channel in self.channels)
        self._aligner = Aligner(len(self.displacements), self._patience_s)
        self._in_stretch = [False] * len(self.channels)
        self._unreported: dict[Channel, list[float]] = {}
        self._reported_s = dict.fromkeys(self.channels, -math.inf)
        self._settled_s: float | None = None

    def read(self, *, last: bool = False) -> Floats:
        for number, channel in enumerate(self.channels):
            self._aligner.add(number, *channel.read())
        now_s = self._clock.now()
        rows = self._aligner.rows(now_s)
        if len(rows) and self._settled_s != -math.inf:
            rows = self._from_first_whole(rows)
        if len(rows):
            self._note_invalid(rows)
        for channel in [
            c for c in self._unreported if last or now_s - self._reported_s[c] >= _EVENT_SPACING_S
        ]:
            starts, (kind, cause) = self._unreported.pop(channel), channel.cause
            self._report(
                starts[0], kind, f"{channel.key}: {cause}{f' ({len(starts)} times)' * (len(starts) > 1)}."
            )
            self._reported_s[channel], channel.cause = now_s, ("gap", "no readings arrived")
        return rows

    def _from_first_whole(self, rows: Floats) -> Floats:
        """The first force samples come before a slow transducer's first reading. That is no gap, unless it lasts."""
        if self._settled_s is None:
            self._settled_s = float(rows[0, 0]) + self._patience_s
        begun = np.isfinite(rows[:, 2 : 1 + len(self.channels)]).all(axis=1) | (rows[:, 0] >= self._settled_s)
        if not begun.any():
            return rows[:0]
        self._settled_s = -math.inf
        return rows[begun.argmax() :]

    def _note_invalid(self, rows: Floats) -> None:
        invalid = np.isnan(rows[:, 1 : 1 + len(self.channels)])
        if not invalid.any():
            self._in_stretch = [False] * len(self.channels)
            return
        for number, channel in enumerate(self.channels):
            states = np.concatenate(([self._in_stretch[number]], invalid[:, number]))
            if starts := rows[states[1:] > states[:-1], 0].tolist():
                self._unreported.setdefault(channel, []).extend(starts)
            self._in_stretch[number] = bool(states[-1])
