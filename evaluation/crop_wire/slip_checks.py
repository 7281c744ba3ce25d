"""The checks on static slip: a pass on the upper bound, a fail on the lower, and otherwise what would settle it."""

from collections.abc import Sequence
from functools import partial

from evaluation.crop_wire.requirements import Requirement
from evaluation.crop_wire.results import Pull, Specimen
from evaluation.findings import Check, Finding, Verdict, about, decimals_apart


def slip_checks(specimens: Sequence[Specimen], limit_mm: float) -> list[Check]:
    """One for each pull that does not pass, or else one for all. Loads from a table have no slip."""
    check = partial(Check, requirement=Requirement.STATIC_SLIP, unit="mm", limit=limit_mm)
    checks = [
        check(found[0], about(specimen.id, found[1]), value=specimen.slip_mm, specimen=specimen.id)
        for specimen in specimens
        if specimen.pull and (found := _objection(specimen, specimen.pull, limit_mm))
    ]
    slips = [specimen.slip_mm for specimen in specimens if specimen.slip_mm is not None]
    if checks or not slips:
        return checks
    text = Finding(
        "The largest static slip, {slip:.1f} mm and at most {most:.1f} mm, is within the limit of {limit:g} mm.",
        slip=max(slips),
        most=max(specimen.slip_max_mm or 0.0 for specimen in specimens),
        limit=limit_mm,
    )
    return [check(Verdict.PASS, text, value=max(slips))]


def _objection(specimen: Specimen, pull: Pull, limit_mm: float) -> tuple[Verdict, Finding] | None:
    least_mm, most_mm = pull.slip_min_mm or 0.0, pull.slip_max_mm
    if least_mm > limit_mm:
        return Verdict.FAIL, _too_much(specimen.slip_mm, least_mm, limit_mm)
    if doubt := next((slip.doubt for slip in pull.slips if slip and slip.doubt), None):
        return Verdict.INCONCLUSIVE, Finding("its slip is not known, because {why}", why=doubt)
    if most_mm is None:
        missing = Finding(
            "slip cannot be established: the displacement is missing, stood still or ran backwards"
        )
        return Verdict.INCONCLUSIVE, missing
    if most_mm <= limit_mm:
        return None
    text = Finding(
        "its slip lies between {least:.{d}f} and {most:.{d}f} mm, around the limit of {limit:g} mm; to settle it, {advice}",
        least=least_mm,
        most=most_mm,
        limit=limit_mm,
        d=decimals_apart(most_mm, limit_mm, 1),
        advice=_what_settles(pull),
    )
    return Verdict.INCONCLUSIVE, text


def _too_much(slip_mm: float | None, least_mm: float, limit_mm: float) -> Finding:
    if slip_mm is None:
        return Finding(
            "slip of at least {slip:.{d}f} mm exceeds the limit of {limit:g} mm",
            slip=least_mm,
            limit=limit_mm,
            d=decimals_apart(least_mm, limit_mm, 1),
        )
    return Finding(
        "slip of {slip:.{d}f} mm exceeds the limit of {limit:g} mm",
        slip=slip_mm,
        limit=limit_mm,
        d=decimals_apart(slip_mm, limit_mm, 1),
    )


def _what_settles(pull: Pull) -> Finding:
    compliance = max((slip for slip in pull.slips if slip), key=lambda slip: slip.max_mm).compliance
    if compliance.source in ("known", "unloading"):
        return Finding("test again with finer or faster readings")
    if len(pull.slips) > 1:
        return Finding("test with an unloading (programme static-unload)")
    return Finding(
        "state the free length and the frame's compliance, or test with an unloading (programme static-unload)"
    )
