"""The results as one row for each requirement, for page 1 of the certificate and for the window."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from app.language import Translator
from evaluation.crop_wire.requirements import PUBLISHED_CYCLES, Requirement
from evaluation.crop_wire.results import Assessment, Specimen, StaticResult
from evaluation.findings import Check, Verdict, decimals_apart

if TYPE_CHECKING:
    from evaluation.crop_wire.slip import Slip

_NOTHING = "–"


@dataclass(frozen=True)
class Row:
    """`verdict` is None for what was not tested."""

    requirement: Requirement
    name: str
    result: str
    limit: str
    verdict: Verdict | None


def rows(tr: Translator, result: Assessment) -> list[Row]:
    return [_strength(tr, result), _static_slip(tr, result), *_oblique(tr, result), *_spectrum(tr, result)]


def against(tr: Translator, value: float | None, limit: float, decimals: int, unit: str = "") -> str:
    """With enough digits that a value beside its limit never prints as equal to it."""
    if value is None:
        return _NOTHING
    return f"{tr.number(value, decimals_apart(value, limit, decimals))} {unit}".rstrip()


def slip_words(tr: Translator, slipped: Specimen | StaticResult, limit_mm: float) -> str:
    """One figure in mm where its bounds agree on the verdict, and else the bounds."""
    least_mm, most_mm = slipped.slip_min_mm, slipped.slip_max_mm
    if least_mm is None:
        return _NOTHING
    if most_mm is None:
        return "≥ " + against(tr, least_mm, limit_mm, 1)
    if least_mm <= limit_mm < most_mm:
        return f"{against(tr, least_mm, limit_mm, 1)}–{against(tr, most_mm, limit_mm, 1)}"
    return against(tr, slipped.slip_mm, limit_mm, 1)


def load_words(tr: Translator, specimen: Specimen) -> str:
    """In N. A load that the connection is only known to have carried reads as a lower bound."""
    if specimen.highest_n is None:
        return _NOTHING
    return "≥ " * (specimen.at_least or specimen.valid_load_n is None) + tr.number(specimen.highest_n)


def outcome_words(tr: Translator, specimen: Specimen) -> str:
    words = {
        "broke": tr("broke"),
        "slid out": tr("slid out"),
        "not failed": tr("not failed"),
        "unknown": tr("outcome unknown"),
    }
    return words[specimen.outcome]


def source_words(tr: Translator, slip: "Slip") -> str:
    """Where the elastic part comes from."""
    words = {
        "known": tr("stated"),
        "unloading": tr("by unloading"),
        "fit": tr("stiffest stretch"),
        "least": tr("at least"),
    }
    return words[slip.compliance_source]


def cycles_asked(result: Assessment) -> int:
    """The method's count for each run, however few its programme held."""
    return sum(max(run.cycles_required, PUBLISHED_CYCLES) for run in result.spectra)


def cyclic_slip_mm(result: Assessment) -> float | None:
    return max((run.slip_mm for run in result.spectra if run.slip_mm is not None), default=None)


def _worst(checks: Sequence[Check]) -> Verdict | None:
    return Verdict.worst(check.verdict for check in checks) if checks else None


def _strength(tr: Translator, result: Assessment) -> Row:
    checks, limit_n = result.checks_on(Requirement.STRENGTH), result.criteria.limit_n
    return Row(
        Requirement.STRENGTH,
        tr("Design resistance R_d (valid tests: {n})", n=result.static.valid_count if result.static else 0),
        against(tr, checks[0].value, limit_n, 0, checks[0].unit) if checks else tr("not tested"),
        tr("≥ {limit:g} N", limit=limit_n),
        _worst(checks),
    )


def _static_slip(tr: Translator, result: Assessment) -> Row:
    checks, limit_mm = result.checks_on(Requirement.STATIC_SLIP), result.criteria.static_slip_limit_mm
    words = slip_words(tr, result.static, limit_mm) if result.static and checks else _NOTHING
    return Row(
        Requirement.STATIC_SLIP,
        tr("Slip in the static test, largest"),
        tr("not measured") if words == _NOTHING else f"{words} mm",
        tr("≤ {limit:g} mm", limit=limit_mm),
        _worst(checks),
    )


def _oblique(tr: Translator, result: Assessment) -> list[Row]:
    groups = [group for group in (result.static.oblique if result.static else ()) if group.checks]
    if not (checks := result.oblique_checks):
        return []
    lowest = min(checks, key=lambda check: check.value or 0.0)
    angles = ", ".join(tr.format_field(group.angle_deg, "g") + "°" for group in groups)
    needed_n = lowest.limit or 0.0
    row = Row(
        Requirement.OBLIQUE,
        tr("Oblique pulls at {angles}, lowest load", angles=angles),
        against(tr, lowest.value, needed_n, 0, lowest.unit),
        tr("≥ {limit:g} N", limit=needed_n),
        _worst(checks),
    )
    return [row]


def _spectrum(tr: Translator, result: Assessment) -> list[Row]:
    cycles, slips = result.checks_on(Requirement.CYCLES), result.checks_on(Requirement.CYCLIC_SLIP)
    slip_verdict, limit_mm = _worst(slips), result.criteria.cyclic_slip_limit_mm
    if slip_verdict == Verdict.PASS and _worst(cycles) != Verdict.PASS:
        slip_verdict = None  # slip so far says nothing of the rest
    verified = tr.format_field(sum(run.cycles_verified for run in result.spectra), ",")
    tested = bool(result.spectra)
    return [
        Row(
            Requirement.CYCLES,
            tr("Load cycles verified, with no break"),
            verified if tested else tr("not tested"),
            tr.format_field(cycles_asked(result) or PUBLISHED_CYCLES, ","),
            _worst(cycles),
        ),
        Row(
            Requirement.CYCLIC_SLIP,
            tr("Slip under the load spectrum"),
            against(tr, cyclic_slip_mm(result), limit_mm, 2, "mm") if tested else tr("not tested"),
            tr("≤ {limit:g} mm", limit=limit_mm),
            slip_verdict,
        ),
    ]
