"""Fewer rows to draw, with no peak lost. A row is a time, a force, and each displacement."""

import numpy as np

from evaluation.signals.samples import Floats

BUCKETS = 600
_FIRST_WIDTH_S = 2.0**-14


def thin(rows: Floats, width_s: float) -> Floats:
    """Keep, of each stretch of time, the rows where a channel is lowest, highest, or first invalid.

    They are real rows in their real order, so they also serve a force-displacement loop.
    """
    if len(rows) < 3 or not width_s > 0:
        return rows
    bucket = np.floor(rows[:, 0] / width_s)
    starts = np.flatnonzero(np.concatenate(([True], bucket[1:] != bucket[:-1])))
    lengths = np.diff(starts, append=len(rows))
    keep = np.zeros(len(rows), bool)
    keep[[0, -1]] = True
    for values in np.ascontiguousarray(rows[:, 1:].T):
        lowest, highest = (end.reduceat(values, starts).repeat(lengths) for end in (np.fmin, np.fmax))
        for wanted in (values == lowest, values == highest, np.isnan(values)):
            if len(hits := wanted.nonzero()[0]):  # the first from each stretch's start on
                keep[hits[hits.searchsorted(starts[starts <= hits[-1]])]] = True
    return rows[keep]


class Trace:
    """A stream's last `span_s` seconds, or all of it, in a number of rows that does not grow."""

    def __init__(self, span_s: float | None = None) -> None:
        self._span_s = span_s
        self._width_s = span_s / BUCKETS if span_s else _FIRST_WIDTH_S
        self.rows: Floats = np.empty((0, 2))

    def add(self, new: Floats) -> None:
        if not len(new):
            return
        rows = self.rows if len(self.rows) else new[:0]
        settled = rows[:, 0].searchsorted(np.floor(new[0, 0] / self._width_s) * self._width_s)
        if self._span_s:
            since_s = new[-1, 0] - self._span_s
            new, first = new[new[:, 0].searchsorted(since_s) :], rows[:, 0].searchsorted(since_s)
            rows, settled = rows[first:], max(settled - first, 0)
        else:
            while new[-1, 0] - (rows if len(rows) else new)[0, 0] > BUCKETS * self._width_s:
                self._width_s, settled = 2 * self._width_s, 0
        self.rows = np.vstack((rows[:settled], thin(np.vstack((rows[settled:], new)), self._width_s)))
