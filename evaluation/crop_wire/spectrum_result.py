"""What comes out of one cyclic run."""

from dataclasses import dataclass

from evaluation.findings import Check, Finding
from evaluation.signals.outcome import Fate, Reason

_UNDECIDED = Fate(Reason.NO_LOAD)


@dataclass(frozen=True)
class BlockTally:
    """One line of the spectrum over all its years: as required, and as delivered.

    `measured_hz` is None if the record has no time, or no cycle to time.
    """

    name: str
    frequency_hz: float
    low_n: float
    high_n: float
    tolerance_n: float
    required: float
    verified: float
    applied: float
    mean_valley_n: float | None
    mean_peak_n: float | None
    measured_hz: float | None = None


@dataclass(frozen=True)
class SpectrumResult:
    """One cyclic run. Slip figures are those of the transducer that governs.

    `slip_mm` is the largest slip that was read, and `slip_by_year_mm` the largest up to each year's end.
    The truth lies between `slip_min_mm` and `slip_max_mm`; the latter is None if there are `slip_doubts`.
    `overload_n` is the highest force, if it was more than 1 % above the programme's highest level.
    """

    id: str
    years: int
    base_force_n: float
    cycles_required: int
    cycles_verified: int
    cycles_applied: int
    blocks: tuple[BlockTally, ...]
    rainflow_expected: float
    rainflow_counted: float
    rainflow_agrees: bool
    broke: bool
    slip_mm: float | None
    slip_known: bool
    slip_by_year_mm: tuple[float | None, ...]
    slip_by_transducer_mm: tuple[float | None, ...]
    slip_per_connection_mm: float | None
    seating_mm: float | None
    fate: Fate = _UNDECIDED
    connections: int = 4
    overload_n: float | None = None
    slip_min_mm: float | None = None
    slip_max_mm: float | None = None
    slip_doubts: tuple[Finding, ...] = ()
    checks: tuple[Check, ...] = ()
    deviations: tuple[Finding, ...] = ()
