"""What the crop-wire test is judged against, and what comes out of it."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from evaluation.crop_wire.requirements import Departure, Part, Requirement
from evaluation.findings import Check, Finding, Verdict
from evaluation.resistance import Resistance, ResistanceRule

if TYPE_CHECKING:  # they need numpy, which a table of loads does without
    from evaluation.crop_wire.slip import Slip
    from evaluation.crop_wire.spectrum_result import SpectrumResult
    from evaluation.signals.fate import Fate

SQUARE_WITHIN_DEG = 5.0  # mounted by eye; at 5° the force along the bow is under a tenth


@dataclass(frozen=True)
class Criteria:
    """The wire's limit, and the laboratory's own rules where the report sets none.

    No wire of this kind can carry `impossible_n`.
    """

    limit_n: float
    rule: ResistanceRule = field(default_factory=ResistanceRule)
    preload_n: float = 100.0
    static_slip_limit_mm: float = 15.0
    cyclic_slip_limit_mm: float = 10.0
    series_size: int = 5
    impossible_n: float = math.inf


@dataclass(frozen=True)
class Pull:
    """One static pull. `slips` has an entry per transducer, None for one that gave no readings.

    `no_load` says what is probably wrong with a record that has no tensile force.
    """

    fate: "Fate"
    slips: tuple["Slip | None", ...]
    notes: tuple[Finding, ...] = ()
    fingerprint: tuple[float, ...] = ()
    no_load: Finding | None = None

    @property
    def peak_n(self) -> float | None:
        return self.fate.highest_n

    @property
    def peak_sample(self) -> int | None:
        return self.fate.highest_sample

    @property
    def failure_load_n(self) -> float | None:
        return self.fate.failure_load_n

    @property
    def slip(self) -> "Slip | None":
        """That of the transducer with the most slip."""
        return max((slip for slip in self.slips if slip), key=lambda slip: slip.slip_mm, default=None)

    @property
    def slip_min_mm(self) -> float | None:
        return max((slip.min_mm for slip in self.slips if slip), default=None)

    @property
    def slip_max_mm(self) -> float | None:
        """None unless every transducer bounds its slip."""
        most_mm = max((slip.max_mm if slip else math.inf for slip in self.slips), default=math.inf)
        return most_mm if math.isfinite(most_mm) else None


@dataclass(frozen=True)
class Specimen:
    """One test of a series. `pull` is None for a load that was typed into a table.

    `needs_decision` is set by the series' evaluation: the verdict waits until it is confirmed or excluded.
    """

    id: str
    failure_load_n: float | None
    pull: Pull | None = None
    angle_deg: float = 0.0
    excluded_because: str | None = None
    fixture_failed: bool = False
    imported: bool = False
    needs_decision: bool = False

    @property
    def square(self) -> bool:
        return self.angle_deg <= SQUARE_WITHIN_DEG

    @property
    def outcome(self) -> str:
        """Broke, slid out, not failed or unknown."""
        if self.fixture_failed:
            return "not failed"
        return self.pull.fate.outcome.value if self.pull else "broke"

    @property
    def highest_n(self) -> float | None:
        """What the connection is known to have carried."""
        return self.failure_load_n or (self.pull.peak_n if self.pull else None)

    @property
    def valid_load_n(self) -> float | None:
        """The load at which the connection itself failed."""
        return None if self.fixture_failed else self.failure_load_n

    @property
    def at_least(self) -> bool:
        """Whether its failure load is only a lower bound, as when the amplifier clipped."""
        return bool(self.pull and self.pull.fate.at_least)

    @property
    def slip_mm(self) -> float | None:
        """None where it has no upper bound."""
        if self.pull and self.pull.slip and self.pull.slip_max_mm is not None:
            return self.pull.slip.slip_mm
        return None

    @property
    def slip_min_mm(self) -> float | None:
        return self.pull.slip_min_mm if self.pull else None

    @property
    def slip_max_mm(self) -> float | None:
        return self.pull.slip_max_mm if self.pull else None


@dataclass(frozen=True)
class ObliqueGroup:
    """Pulls at an angle to the bow: compared with the square ones, never pooled with them.

    `checks` hold them to the same requirements, outside the verdict.
    """

    angle_deg: float
    specimens: tuple[Specimen, ...]
    mean_n: float | None
    share_of_square_mean: float | None
    checks: tuple[Check, ...]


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
    def counted(self) -> list[Specimen]:
        return [specimen for specimen in self.specimens if specimen.excluded_because is None]

    @property
    def slip_mm(self) -> float | None:
        return max((s.slip_mm for s in self.counted if s.slip_mm is not None), default=None)

    @property
    def slip_min_mm(self) -> float | None:
        return max((s.slip_min_mm for s in self.counted if s.slip_min_mm is not None), default=None)

    @property
    def slip_max_mm(self) -> float | None:
        bounds = [specimen.slip_max_mm for specimen in self.counted if specimen.pull]
        return None if None in bounds else max((bound for bound in bounds if bound is not None), default=None)


@dataclass(frozen=True)
class Assessment:
    """Everything that was tested of one wire, and the verdict on what was tested."""

    criteria: Criteria
    static: StaticResult | None
    spectra: tuple["SpectrumResult", ...]
    checks: tuple[Check, ...]
    deviations: tuple[Finding, ...]
    departed: tuple[Departure, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return Verdict.worst(check.verdict for check in self.checks)

    @property
    def reasons(self) -> tuple[Finding, ...]:
        """Every check, those that decide the verdict first."""
        order = [Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS]
        return tuple(check.reason for check in sorted(self.checks, key=lambda c: order.index(c.verdict)))

    @property
    def cause(self) -> Finding | None:
        """The first reason why it does not pass."""
        return None if self.verdict == Verdict.PASS else self.reasons[0]

    @property
    def departures(self) -> tuple[Finding, ...]:
        """Each way in which a limit, factor, programme or frequency was not the method's."""
        return tuple(departure.text for departure in self.departed)

    @property
    def oblique_checks(self) -> tuple[Check, ...]:
        return tuple(
            check for group in (self.static.oblique if self.static else ()) for check in group.checks
        )

    @property
    def reservations(self) -> tuple[Finding, ...]:
        """What keeps a pass from being a plain one: departures, and oblique pulls that do not hold."""
        return (*self.departures, *(c.reason for c in self.oblique_checks if c.verdict != Verdict.PASS))

    @property
    def certifiable(self) -> bool:
        """Whether it may be shown as a green pass, and be titled a certificate."""
        return self.verdict == Verdict.PASS and not self.reservations

    def checks_on(self, *requirements: Requirement) -> list[Check]:
        return [check for check in self.checks if check.requirement in requirements]

    def departs_in(self, part: Part) -> bool:
        return any(part in departure.parts for departure in self.departed)

    @property
    def covers(self) -> tuple[Part, ...]:
        """The parts that were tested as the method asks, and far enough to pass or fail."""
        checks = {
            Part.STRENGTH: self.checks_on(Requirement.STRENGTH),
            Part.STATIC_SLIP: self.checks_on(Requirement.STATIC_SLIP),
            Part.SPECTRUM: self.checks_on(Requirement.CYCLES, Requirement.CYCLIC_SLIP),
        }
        if self.static and any(specimen.pull is None for specimen in self.static.counted):
            del checks[Part.STATIC_SLIP]
        return tuple(
            part
            for part, found in checks.items()
            if Verdict.worst(check.verdict for check in found) != Verdict.INCONCLUSIVE
            and not self.departs_in(part)
        )

    @property
    def design_value_n(self) -> float | None:
        """The value to design with. Above its limit the wire yields, however strong the connection."""
        if self.verdict == Verdict.PASS and self.static and self.static.resistance:
            return min(self.static.resistance.design_n, self.criteria.limit_n)
        return None

    @property
    def connections_cycled(self) -> int:
        return sum(result.connections for result in self.spectra)

    @property
    def headline(self) -> Finding:
        return headline(self.verdict, self.covers, departs=bool(self.departed), plain=self.certifiable)


def headline(verdict: Verdict, covers: tuple[Part, ...], *, departs: bool, plain: bool) -> Finding:
    """The verdict in one line. A pass names what it covers."""
    if verdict == Verdict.FAIL:
        return Finding("Fail: the connection does not meet the requirements")
    if verdict == Verdict.INCONCLUSIVE:
        return Finding("Inconclusive: these tests do not allow a verdict")
    if departs:
        return Finding("Not the method's test: the requirements are met only as tested")
    if not plain:
        return Finding("Square pulls only: the oblique pulls do not meet the requirements")
    headlines: dict[tuple[Part, ...], Finding] = {
        (Part.STRENGTH,): Finding("Pass: the static strength meets its requirement"),
        (Part.STRENGTH, Part.STATIC_SLIP): Finding("Pass: static strength and slip meet their requirements"),
        (Part.SPECTRUM,): Finding("Pass: the connection withstood the load spectrum"),
        (Part.STRENGTH, Part.SPECTRUM): Finding("Pass: static strength and the load spectrum"),
        tuple(Part): Finding("Pass: static strength, slip and the load spectrum"),
    }
    return headlines.get(covers, Finding("Pass: the connection meets the requirements tested"))
