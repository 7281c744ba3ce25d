"""The uncertainty of a series' results, and the guard band that a pass may be asked to clear (ILAC-G8)."""

from dataclasses import dataclass, replace

from evaluation.crop_wire.requirements import Requirement
from evaluation.crop_wire.results import Assessment
from evaluation.crop_wire.strength import strength_checks
from evaluation.findings import Check, Finding, Verdict
from evaluation.uncertainty import Budget


@dataclass(frozen=True)
class Uncertainty:
    """The largest budget of each kind of result. None where it was not measured, or a calibration is lacking."""

    failure_load: Budget | None = None
    resistance: Budget | None = None
    static_slip: Budget | None = None
    cyclic_slip: Budget | None = None


def guarded(assessment: Assessment, uncertainty: Uncertainty, times: float) -> Assessment:
    """A result that passes by less than `times` its expanded uncertainty is inconclusive. A fail stays a fail."""
    if not times:
        return assessment
    budgets: dict[str, Budget | None] = {
        Requirement.STRENGTH: uncertainty.resistance,
        Requirement.STATIC_SLIP: uncertainty.static_slip,
        Requirement.CYCLIC_SLIP: uncertainty.cyclic_slip,
    }

    def held(check: Check) -> Check:
        if check.verdict != Verdict.PASS or check.requirement not in budgets:
            return check
        what = _NAMES[Requirement(check.requirement)]
        if (budget := budgets[check.requirement]) is None:
            reason = Finding("{what} has no known uncertainty, which the guard band needs.", what=what)
        elif _clears(assessment, check, band := times * budget.expanded):
            return check
        else:
            reason = Finding(
                "{what} is within the guard band of {band:.3g} {unit} from its limit.",
                what=what,
                band=band,
                unit=check.unit,
            )
        return replace(check, verdict=Verdict.INCONCLUSIVE, reason=reason)

    return replace(assessment, checks=tuple(map(held, assessment.checks)))


_NAMES: dict[Requirement, Finding | str] = {
    Requirement.STRENGTH: "R_d",
    Requirement.STATIC_SLIP: Finding("The static slip"),
    Requirement.CYCLIC_SLIP: Finding("The cyclic slip"),
}


def _clears(assessment: Assessment, check: Check, band: float) -> bool:
    criteria, static = assessment.criteria, assessment.static
    if check.requirement == Requirement.CYCLIC_SLIP:
        bounds = [result.slip_max_mm for result in assessment.spectra if result.id == check.specimen]
        return all(bound is not None and bound + band <= criteria.cyclic_slip_limit_mm for bound in bounds)
    assert static is not None
    if check.requirement == Requirement.STATIC_SLIP:
        return static.slip_max_mm is not None and static.slip_max_mm + band <= criteria.static_slip_limit_mm
    loaded = [specimen for specimen in static.counted if specimen.highest_n]
    raised = strength_checks(loaded, {}, replace(criteria, limit_n=criteria.limit_n + band))
    return Verdict.worst(each.verdict for each in raised) == Verdict.PASS
