"""Measurement uncertainty by the GUM (JCGM 100): budgets of independent contributions, expanded with k = 2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from evaluation.resistance import ResistanceRule, design_resistance

COVERAGE_FACTOR = 2


class Source(StrEnum):
    FORCE_CALIBRATION = "force calibration"
    FORCE_INDICATION = "force indication"  # the error that its class allows, where no points correct it
    FORCE_READING = "force reading"  # noise and resolution
    LENGTH_CALIBRATION = "length calibration"
    LENGTH_READING = "length reading"


@dataclass(frozen=True)
class Budget:
    """The standard uncertainty that each source gives the result, in the result's unit."""

    contributions: dict[Source, float]

    @property
    def combined(self) -> float:
        return math.hypot(*self.contributions.values())

    @property
    def expanded(self) -> float:
        return COVERAGE_FACTOR * self.combined


@dataclass(frozen=True)
class Sensor:
    """What is known of a channel, in its own unit.

    `absolute` and `share` are the expanded uncertainty of its calibration, and add up. `class_share` is the
    half-width of an error of indication that was left uncorrected. `noise` is the rms of a reading, and `step`
    its resolution.
    """

    absolute: float = 0.0
    share: float = 0.0
    class_share: float = 0.0
    noise: float = 0.0
    step: float = 0.0

    def calibration(self, value: float) -> float:
        return (self.absolute + self.share * abs(value)) / COVERAGE_FACTOR

    def indication(self, value: float) -> float:
        return self.class_share * abs(value) / math.sqrt(3)

    @property
    def reading(self) -> float:
        return math.hypot(self.noise, self.step / math.sqrt(12))


def failure_load_budget(load_n: float, cell: Sensor) -> Budget:
    return Budget(
        {
            Source.FORCE_CALIBRATION: cell.calibration(load_n),
            Source.FORCE_INDICATION: cell.indication(load_n),
            Source.FORCE_READING: cell.reading,
        }
    )


def resistance_budget(loads: Sequence[tuple[float, Sensor]], rule: ResistanceRule) -> Budget:
    """From each failure load with the cell that measured it.

    An error of calibration is the same for every specimen, so it does not average out. Readings err
    independently. The scatter between specimens is no part of this: k in R_d already covers it.
    """
    loads_n = [load_n for load_n, _ in loads]
    budgets = [failure_load_budget(*pair).contributions for pair in loads]

    def effect(shifts_n: Sequence[float]) -> float:
        """The larger change of R_d, since it has a corner where the cap takes over."""
        centre, up, down = (
            design_resistance(
                [load + sign * shift for load, shift in zip(loads_n, shifts_n, strict=True)], rule
            )
            for sign in (0, 1, -1)
        )
        return max(abs(up.design_n - centre.design_n), abs(down.design_n - centre.design_n))

    shared = {
        source: effect([budget[source] for budget in budgets])
        for source in (Source.FORCE_CALIBRATION, Source.FORCE_INDICATION)
    }
    readings = (
        effect([budget[Source.FORCE_READING] * (other == number) for other in range(len(loads))])
        for number, budget in enumerate(budgets)
    )
    return Budget(shared | {Source.FORCE_READING: math.hypot(*readings)})


def slip_budget(
    travel_mm: float, transducer: Sensor, force_n: float, cell: Sensor, slip_mm_per_n: float
) -> Budget:
    """Slip is a difference of two lengths, `travel_mm` apart, and ends where the cell shows `force_n`.

    `slip_mm_per_n` is how fast it still grows with the force there.
    """
    force = failure_load_budget(force_n, cell).contributions
    scale_mm, each_end_mm = transducer.share * travel_mm, transducer.absolute
    return Budget(
        {
            Source.LENGTH_CALIBRATION: (abs(scale_mm) + math.sqrt(2) * each_end_mm) / COVERAGE_FACTOR,
            Source.LENGTH_READING: math.sqrt(2) * transducer.reading,
            **{source: abs(slip_mm_per_n) * size_n for source, size_n in force.items()},
        }
    )
