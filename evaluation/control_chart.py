"""The control chart for individual values (NIST/SEMATECH e-Handbook of Statistical Methods, 6.3.2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise
from statistics import fmean

D2 = 1.128  # the mean range of two normal values, in standard deviations
FEWEST_VALUES = 5  # with fewer, the limits say next to nothing
RUN_LENGTH = 8  # so many in a row on one side of the mean show a shift (the Western Electric rule)


class Signal(StrEnum):
    ABOVE = "above the upper limit"
    BELOW = "below the lower limit"
    RUN = "eighth in a row on one side"


@dataclass(frozen=True)
class ControlChart:
    """`signals` has an entry for each value. There are no limits with too few values."""

    centre: float
    lower: float | None
    upper: float | None
    signals: tuple[Signal | None, ...]


def control_chart(values: Sequence[float]) -> ControlChart:
    """Limits at three standard deviations, estimated from the mean step between neighbours."""
    centre = fmean(values)
    if len(values) < FEWEST_VALUES:
        return ControlChart(centre, None, None, (None,) * len(values))
    spread = 3 * fmean(abs(later - earlier) for earlier, later in pairwise(values)) / D2
    lower, upper = centre - spread, centre + spread

    def signal(position: int) -> Signal | None:
        if not spread:  # all values are equal, and differ from their mean by rounding alone
            return None
        if not lower <= values[position] <= upper:
            return Signal.ABOVE if values[position] > upper else Signal.BELOW
        run = values[max(0, position + 1 - RUN_LENGTH) : position + 1]
        return Signal.RUN if len(run) == RUN_LENGTH and (min(run) > centre or max(run) < centre) else None

    return ControlChart(centre, lower, upper, tuple(map(signal, range(len(values)))))
