"""Puts samples on the host's time, and brings the displacements to the instants of the force samples."""

import math

import numpy as np

from evaluation.signals.samples import Floats

_WINDOW_S, _WINDOW_READS = 2.0, 12
_PLAIN_LOSS_S, _PLAIN_LOSS_READS = 0.03, 4
_MOST_DRIFT = 2e-4


class SampleClock:
    """Times a stream by counting, and follows the instrument's drifting clock as it goes.

    A sample cannot arrive before it was taken, and now and then one arrives almost at once. So the count is held
    back whenever it overtakes the arrivals, and moved up by the least lag seen over the last few seconds. A least
    lag that drift cannot explain means that samples were lost.
    """

    def __init__(self, rate_hz: float) -> None:
        self._period_s = 1 / rate_hz
        self._last_s: float | None = None
        self._window_start_s = 0.0
        self._window_before_s = 0.0  # its least lag was that of its start, so its drift shows in this one
        self._lags_s: list[float] = []
        self._owed_s = 0.0

    def stamp(self, count: int, arrived_s: float) -> tuple[Floats, float]:
        """The times of the next samples, and the length of the gap found before them, if any."""
        period_s = self._period_s
        if self._last_s is None:
            self._last_s, self._window_start_s = arrived_s - count * period_s, arrived_s
        span_s = count * period_s
        lag_s = max(0.0, arrived_s - self._last_s - span_s - self._owed_s)
        gap_s = self._review(lag_s, arrived_s)
        start_s = self._last_s + gap_s
        step_s = min(self._owed_s, 0.02 * span_s)
        end_s = max(min(start_s + span_s + step_s, arrived_s), start_s + span_s / 4)
        self._owed_s = min(self._owed_s - step_s, max(0.0, arrived_s - end_s))
        self._last_s = end_s
        return start_s + np.arange(1, count + 1) * ((end_s - start_s) / count), gap_s

    def _review(self, lag_s: float, arrived_s: float) -> float:
        lags, window_s = self._lags_s, arrived_s - self._window_start_s
        lags.append(lag_s)
        recent_s = min(lags[-_PLAIN_LOSS_READS:]) if len(lags) >= _PLAIN_LOSS_READS else 0.0
        if recent_s > _PLAIN_LOSS_S + self._period_s:
            gap_s = min(lags[1 - _PLAIN_LOSS_READS :])  # the first of them may have come in mid-gap
        elif len(lags) < _WINDOW_READS or window_s < _WINDOW_S:
            return 0.0
        elif min(lags) > max(1.2 * self._period_s, 0.004) + _MOST_DRIFT * (window_s + self._window_before_s):
            gap_s = min(lags)
        else:
            gap_s, self._owed_s = 0.0, self._owed_s + min(lags)
        self._lags_s, self._window_start_s, self._window_before_s = [], arrived_s, window_s
        return gap_s


class Aligner:
    """A force sample waits until every displacement has a later reading, but no longer than `patience_s`."""

    def __init__(self, transducers: int, patience_s: float) -> None:
        self._patience_s = patience_s
        self._times: list[Floats] = [np.empty(0)] * (1 + transducers)
        self._values: list[Floats] = [np.empty(0)] * (1 + transducers)

    def add(self, channel: int, time_s: Floats, values: Floats) -> None:
        """Channel 0 is the force."""
        self._times[channel] = np.concatenate((self._times[channel], time_s))
        self._values[channel] = np.concatenate((self._values[channel], values))

    def rows(self, now_s: float) -> Floats:
        """Time, force and displacements, as far as they are ready. A displacement with no reading is NaN."""
        times, values = self._times, self._values
        covered_s = min((stamps[-1] if len(stamps) else -math.inf for stamps in times[1:]), default=math.inf)
        count = int(times[0].searchsorted(max(covered_s, now_s - self._patience_s), "right"))
        rows = np.full((count, max(3, 1 + len(times))), np.nan)
        rows[:, 0], rows[:, 1] = times[0][:count], values[0][:count]
        for channel in range(1, len(times)):
            if count and len(times[channel]):
                rows[:, 1 + channel] = np.interp(rows[:, 0], times[channel], values[channel], np.nan, np.nan)
            done_s = rows[-1, 0] if count else now_s - 60
            spent = max(0, int(times[channel].searchsorted(done_s)) - 1)
            times[channel], values[channel] = times[channel][spent:], values[channel][spent:]
        times[0], values[0] = times[0][count:], values[0][count:]
        return rows
