"""Makes a file's times rise, as a run's must."""

import numpy as np

from app.tables.cells import DAY_S
from evaluation.signals.samples import Floats

_LARGEST_START_S = 1e6


class Timeline:
    """Feed it the times in pieces. Times that already rise pass unchanged.

    Where time runs back, the rest is shifted to follow on. Rows with a missing or repeated time are spread between
    their neighbours.
    """

    def __init__(self, clock: bool) -> None:
        self.shifted = self.spread = 0
        self._clock = clock
        self._shift = 0.0
        self._latest_read: float | None = None
        self._latest = -np.inf
        self._steps: Floats = np.array([1e-3])  # the latest that went forward

    @property
    def _step(self) -> float:
        return float(np.median(self._steps))

    def rising(self, times: Floats) -> Floats:
        if self._latest_read is not None and times[0] > self._latest_read and len(times) > 1:
            shifted = times + self._shift
            if shifted[0] > self._latest and (steps := np.diff(shifted)).min() > 0:  # as nearly always
                self._steps, self._latest_read, self._latest = steps, float(times[-1]), float(shifted[-1])
                return shifted
        times = self._shifted(times)
        rows = np.arange(len(times))
        sound = times > np.fmax.accumulate(np.concatenate(([self._latest], times[:-1])))
        if not sound.all():
            self.spread += int((~sound).sum())
            known_rows, known = rows[sound], times[sound]
            if np.isfinite(self._latest):
                known_rows, known = np.append(-1, known_rows), np.append(self._latest, known)
            elif not len(known):
                known_rows, known = rows[:1], np.zeros(1)
            beyond = np.maximum(rows - known_rows[-1], 0) - np.maximum(known_rows[0] - rows, 0)
            times = np.interp(rows, known_rows, known) + beyond * self._step / (len(times) + 1)
        if not (np.diff(times, prepend=self._latest) > 0).all():  # steps too small for these numbers
            tick = 4 * np.spacing(max(np.abs(times).max(), 1.0))
            times = np.maximum.accumulate(np.maximum(times, self._latest)) + tick * (rows + 1)
        self._latest = float(times[-1])
        return times

    def _shifted(self, times: Floats) -> Floats:
        valid = np.isfinite(times)
        if not len(read := times[valid]):
            return times
        if self._latest_read is None:
            self._latest_read = float(read[0])
            if self._clock or not 0 <= read[0] < _LARGEST_START_S:
                self._shift = -self._latest_read
        steps = np.diff(read, prepend=self._latest_read)
        if (steps > 0).any():
            self._steps = steps[steps > 0]
        midnight = (steps < -DAY_S / 2) & self._clock
        back = (steps < 0) & ~midnight
        usual = self._step if back.any() else 0.0
        shifts = self._shift + np.cumsum(np.where(back, usual - steps, midnight * DAY_S))
        self.shifted += int(back.sum())
        self._shift, self._latest_read = float(shifts[-1]), float(read[-1])
        shifted = times.copy()
        shifted[valid] = read + shifts
        return shifted
