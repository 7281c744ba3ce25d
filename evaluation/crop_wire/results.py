"""What the crop-wire test is judged against, and what comes out of it."""

from dataclasses import dataclass, field
from typing import Literal

from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.findings import Check, Finding, Verdict
from evaluation.resistance import Resistance, ResistanceRule


@dataclass(frozen=True)
class Criteria:
    """The wire's limit, and the laboratory's own rules where the report sets none."""

    limit_n: float
    rule: ResistanceRule = field(default_factory=ResistanceRule)
    preload_n: float = 100.0
    static_slip_limit_mm: float = 15.0
    cyclic_slip_limit_mm: float = 10.0
    series_size: int = 5


@dataclass(frozen=True)
class Slip:
    """Slip at one transducer, with the two points and the elastic line that it is constructed from."""

    start_n: float
    start_mm: float
    end_n: float
    end_mm: float
    compliance_mm_per_n: float
    compliance_source: Literal["known", "fit"]
    reached_limit: bool

    @property
    def elastic_mm(self) -> float:
        return self.compliance_mm_per_n * (self.end_n - self.start_n)

    @property
    def slip_mm(self) -> float:
        return self.end_mm - self.start_mm - self.elastic_mm


@dataclass(frozen=True)
class Pull:
    """One static pull. `slips` has an entry per transducer, None where it could not be established.

    `may_have_broken` marks a pull with no failure load whose record does not show that it survived its peak.
    """

    peak_n: float | None
    peak_sample: int | None
    failure_load_n: float | None
    slips: tuple[Slip | None, ...]
    notes: tuple[Finding, ...] = ()
    may_have_broken: bool = False

    @property
    def slip(self) -> Slip | None:
        """The largest slip that was established."""
        return max((slip for slip in self.slips if slip), key=lambda slip: slip.slip_mm, default=None)

    @property
    def slip_known(self) -> bool:
        return bool(self.slips) and all(self.slips)


@dataclass(frozen=True)
class Specimen:
    """One test of a series. `pull` is None for a load that was typed into a table."""

    id: str
    failure_load_n: float | None
    pull: Pull | None = None
    angle_deg: float = 0.0
    excluded_because: str | None = None

    @property
    def slip_mm(self) -> float | None:
        return self.pull.slip.slip_mm if self.pull and self.pull.slip else None


@dataclass(frozen=True)
class ObliqueGroup:
    """Pulls at an angle to the bow: compared with the square ones, never pooled with them."""

    angle_deg: float
    specimens: tuple[Specimen, ...]
    mean_n: float | None
    share_of_square_mean: float | None


@dataclass(frozen=True)
class StaticResult:
    """The square pulls of a series. `floored` is R_d with V ≥ 0.10, for information."""

    specimens: tuple[Specimen, ...]
    valid_count: int
    resistance: Resistance | None
    floored: Resistance | None
    outliers: tuple[str, ...]
    oblique: tuple[ObliqueGroup, ...]
    strength_checks: tuple[Check, ...]
    slip_checks: tuple[Check, ...]
    deviations: tuple[Finding, ...]

    @property
    def checks(self) -> tuple[Check, ...]:
        return self.strength_checks + self.slip_checks

    @property
    def slip_mm(self) -> float | None:
        slips = [s.slip_mm for s in self.specimens if s.slip_mm is not None and s.excluded_because is None]
        return max(slips, default=None)


@dataclass(frozen=True)
class Assessment:
    """Everything that was tested of one wire, and the verdict."""

    criteria: Criteria
    static: StaticResult | None
    spectra: tuple[SpectrumResult, ...]
    checks: tuple[Check, ...]
    deviations: tuple[Finding, ...]
    departures: tuple[Finding, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return Verdict.worst(check.verdict for check in self.checks)

    @property
    def certifiable(self) -> bool:
        """Whether it may be shown as a green pass, and be titled a certificate."""
        return self.verdict == Verdict.PASS and not self.departures

    @property
    def cause(self) -> Finding | None:
        """The first reason why it does not pass."""
        return None if self.verdict == Verdict.PASS else self.reasons[0]

    @property
    def headline(self) -> Finding:
        if self.verdict == Verdict.FAIL:
            return Finding("Fail: the connection does not meet the requirements")
        if self.verdict == Verdict.INCONCLUSIVE:
            return Finding("Inconclusive: these tests do not allow a verdict")
        return Finding("Pass: the connection meets the requirements tested")

    @property
    def reasons(self) -> tuple[Finding, ...]:
        """Every check, those that decide the verdict first."""
        order = [Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS]
        return tuple(check.reason for check in sorted(self.checks, key=lambda c: order.index(c.verdict)))
