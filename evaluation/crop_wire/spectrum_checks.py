"""Holds one cyclic run against its two requirements: all cycles without a break, and little slip."""

from evaluation.crop_wire.requirements import Requirement
from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.findings import Check, Finding, Verdict, about, decimals_apart
from evaluation.signals.outcome import Outcome, Reason


def spectrum_checks(result: SpectrumResult, slip_limit_mm: float, *, finished: bool) -> tuple[Check, ...]:
    """A failure or too much slip fails at any point. To pass, the run must be finished and fully verified."""
    verdict, text = _cycles(result, finished)
    cycles = Requirement.CYCLES, result.cycles_verified, "", result.cycles_required
    checks = [Check(verdict, about(result.id, text), *cycles, result.id)]
    verdict, text = _slip(result, slip_limit_mm)
    if verdict == Verdict.FAIL or not result.broke:
        slip = Requirement.CYCLIC_SLIP, result.slip_mm, "mm", slip_limit_mm
        checks.append(Check(verdict, about(result.id, text), *slip, result.id))
    return tuple(checks)


def _cycles(result: SpectrumResult, finished: bool) -> tuple[Verdict, Finding]:
    counts = {"verified": result.cycles_verified, "required": result.cycles_required}
    fate = result.fate
    if fate.outcome == Outcome.BROKE:
        return Verdict.FAIL, Finding("it broke after {verified:,} of {required:,} cycles", **counts)
    if fate.outcome == Outcome.SLID_OUT:
        return Verdict.FAIL, Finding("it slid out after {verified:,} of {required:,} cycles", **counts)
    # With no sound transducer, the last unloading can never be told from a failure. The slip check says so.
    unknown = fate.outcome == Outcome.UNKNOWN and (fate.reason is not Reason.SLOW_FALL or result.slip_known)
    if any(block.verified < block.required for block in result.blocks):
        if unknown:
            text = Finding(
                "only {verified:,} of {required:,} cycles are verified; {why}", **counts, why=fate.why
            )
            return Verdict.INCONCLUSIVE, text
        return Verdict.INCONCLUSIVE, Finding(
            "only {verified:,} of {required:,} cycles are verified", **counts
        )
    if unknown:
        return Verdict.INCONCLUSIVE, fate.why
    if not finished:
        return Verdict.INCONCLUSIVE, Finding("the run did not reach its end")
    if not result.rainflow_agrees:
        return Verdict.INCONCLUSIVE, Finding(
            "the rainflow count ({counted:,.0f}, ideally {expected:,.0f}) does not bear out the verified cycles",
            counted=result.rainflow_counted,
            expected=result.rainflow_expected,
        )
    return Verdict.PASS, Finding("all {required:,} cycles are verified, with no break", **counts)


def _slip(result: SpectrumResult, limit_mm: float) -> tuple[Verdict, Finding]:
    """Fail on the lower bound, and pass on the upper."""
    least_mm, most_mm = result.slip_min_mm, result.slip_max_mm
    if least_mm is not None and least_mm > limit_mm:
        return Verdict.FAIL, Finding(
            "slip of {slip:.{d}f} mm exceeds the limit of {limit:g} mm",
            slip=least_mm,
            limit=limit_mm,
            d=decimals_apart(least_mm, limit_mm, 1),
        )
    if most_mm is None:
        return Verdict.INCONCLUSIVE, Finding(
            "cyclic slip cannot be established: {why}", why=result.slip_doubts[0]
        )
    if most_mm > limit_mm:
        return Verdict.INCONCLUSIVE, Finding(
            "cyclic slip lies between {least:.2f} and {most:.2f} mm, and the limit is {limit:g} mm; measure it on the specimen",  # noqa: E501
            least=least_mm,
            most=most_mm,
            limit=limit_mm,
        )
    return Verdict.PASS, Finding(
        "cyclic slip of {slip:.2f} mm is within the limit of {limit:g} mm",
        slip=result.slip_mm,
        limit=limit_mm,
    )
