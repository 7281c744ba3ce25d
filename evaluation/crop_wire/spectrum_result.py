"""What comes out of one cyclic run."""

from dataclasses import dataclass

from evaluation.findings import Check, Finding


@dataclass(frozen=True)
class BlockTally:
    """One line of the spectrum over all its years: as required, and as delivered."""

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


@dataclass(frozen=True)
class SpectrumResult:
    """One cyclic run. Slip figures are those of the transducer that governs."""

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
    checks: tuple[Check, ...] = ()
    deviations: tuple[Finding, ...] = ()
