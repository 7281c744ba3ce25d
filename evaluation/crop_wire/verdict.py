"""Pass, fail or inconclusive, with the reasons and the remarks on the test."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from evaluation.crop_wire.plausibility import questions
from evaluation.crop_wire.requirements import Departure, Requirement
from evaluation.crop_wire.results import Assessment, Criteria, ObliqueGroup, Specimen, StaticResult
from evaluation.crop_wire.slip_checks import slip_checks
from evaluation.crop_wire.strength import strength_checks, valid_loads
from evaluation.findings import Check, Finding, Verdict, about, decimals_apart
from evaluation.resistance import design_resistance, outliers

if TYPE_CHECKING:
    from evaluation.crop_wire.spectrum_result import SpectrumResult

_NOTABLY_WEAKER = 0.95  # of the square pulls' mean: several times the scatter of the published series


def assess(
    specimens: Sequence[Specimen],
    spectra: Sequence["SpectrumResult"],
    criteria: Criteria,
    deviations: Sequence[Finding] = (),
    departures: Sequence[Departure] = (),
) -> Assessment:
    """The verdict on one wire. `deviations` are those that the records add, such as interruptions."""
    static = evaluate_static(specimens, criteria) if specimens else None
    parts: list[StaticResult | SpectrumResult] = [static, *spectra] if static else [*spectra]
    checks = [check for part in parts for check in part.checks]
    found = [departure.text for departure in departures]
    found += [deviation for part in parts for deviation in part.deviations]
    if not parts:
        checks.append(Check(Verdict.INCONCLUSIVE, Finding("There are no results to judge.")))
    elif not spectra:
        found.append(Finding("No spectrum run is included: the verdict covers the static test only."))
    elif not static:
        found.append(Finding("No static pulls are included: the verdict covers the spectrum only."))
    return Assessment(
        criteria, static, tuple(spectra), tuple(checks), (*found, *deviations), tuple(departures)
    )


def evaluate_static(specimens: Sequence[Specimen], criteria: Criteria) -> StaticResult:
    """Every specimen counts, unless it is excluded with a reason."""
    included = [specimen for specimen in specimens if specimen.excluded_because is None]
    questioned = questions(included, criteria)
    counted = [specimen for specimen in included if specimen.square]
    valid = [specimen for specimen in counted if specimen.valid_load_n is not None]
    loads, rule = valid_loads(valid), criteria.rule
    strength = strength_checks(counted, questioned, criteria)
    slip = slip_checks([s for s in counted if s.id not in questioned], criteria.static_slip_limit_mm)
    deviations = [deviation for specimen in specimens for deviation in _specimen_deviations(specimen)]

    resistance = floored = None
    flagged: list[Specimen] = []
    if len(loads) >= rule.least_tests:
        resistance = design_resistance(loads, rule)
        if rule.known_cov is None:
            floored = design_resistance(loads, replace(rule, floor_governs=True))
        flagged = [valid[position] for position in outliers(loads)]
        deviations += [about(s.id, Finding("its load is an outlier, and is kept")) for s in flagged]
        deviations += _series_deviations(loads, criteria)
    if any(specimen.pull is None for specimen in valid):
        deviations.append(Finding("Loads from a table have no slip, and are judged on R_d alone."))

    oblique = _oblique_groups(specimens, questioned, statistics.fmean(loads) if loads else None, criteria)
    deviations += [deviation for group in oblique for deviation in _oblique_deviations(group)]
    waiting = {check.specimen for check in (*strength, *slip) if check.verdict == Verdict.INCONCLUSIVE}
    return StaticResult(
        specimens=tuple(replace(s, needs_decision=s.id in waiting) for s in specimens if s.square),
        valid_count=len(loads),
        resistance=resistance,
        floored=floored,
        outliers=tuple(specimen.id for specimen in flagged),
        oblique=oblique,
        strength_checks=tuple(strength),
        slip_checks=tuple(slip),
        deviations=tuple(deviations),
    )


def _series_deviations(loads: Sequence[float], criteria: Criteria) -> list[Finding]:
    found = []
    if len(loads) < criteria.series_size:
        text = Finding(
            "R_d rests on {n} valid tests; the method asks for {size}.",
            n=len(loads),
            size=criteria.series_size,
        )
        found.append(text)
    if len(set(loads)) == 1:
        found.append(Finding("All failure loads are equal, which separate tests seldom are."))
    return found


def _specimen_deviations(specimen: Specimen) -> list[Finding]:
    if specimen.excluded_because is not None:
        return [Finding("Specimen {id} is excluded: {why}", id=specimen.id, why=specimen.excluded_because)]
    notes: list[Finding] = []
    if pull := specimen.pull:
        notes += pull.notes
    if specimen.fixture_failed:
        notes.append(Finding("the fixture failed, and not the connection"))
    if specimen.valid_load_n is None:
        notes.append(
            Finding("it has no failure load, but a pass must survive counting its highest force as one")
        )
    if specimen.square and specimen.angle_deg:
        notes.append(Finding("at {angle:g}° it counts as a square pull", angle=specimen.angle_deg))
    return [about(specimen.id, note) for note in notes]


def _oblique_groups(
    specimens: Sequence[Specimen],
    questioned: Mapping[str, Finding],
    square_mean_n: float | None,
    criteria: Criteria,
) -> tuple[ObliqueGroup, ...]:
    groups = []
    for angle in sorted({specimen.angle_deg for specimen in specimens if not specimen.square}):
        members = tuple(specimen for specimen in specimens if specimen.angle_deg == angle)
        counted = [specimen for specimen in members if specimen.excluded_because is None]
        mean = statistics.fmean(loads) if (loads := valid_loads(counted)) else None
        share = mean / square_mean_n if mean and square_mean_n else None
        checks = [check for specimen in counted for check in _oblique_checks(specimen, questioned, criteria)]
        groups.append(ObliqueGroup(angle, members, mean, share, tuple(checks)))
    return tuple(groups)


def _oblique_checks(specimen: Specimen, questioned: Mapping[str, Finding], criteria: Criteria) -> list[Check]:
    """Oblique pulls are too few for an R_d. Each must carry the limit with the safety factor, and not slip."""
    needed_n, load_n = (
        criteria.limit_n * criteria.rule.gamma_m / criteria.rule.eta_d,
        specimen.highest_n or 0.0,
    )
    values = {"load": load_n, "needed": needed_n, "d": decimals_apart(load_n, needed_n)}
    if specimen.id in questioned:
        found = [(Verdict.INCONCLUSIVE, questioned[specimen.id])]
    elif load_n >= needed_n:
        found = [(Verdict.PASS, Finding("it carried {load:.{d}f} N, and needs {needed:.{d}f} N", **values))]
    elif specimen.valid_load_n is None or specimen.at_least:
        text = Finding(
            "it is only known to have carried {load:.{d}f} N, and needs {needed:.{d}f} N", **values
        )
        found = [(Verdict.INCONCLUSIVE, text)]
    else:
        found = [(Verdict.FAIL, Finding("it failed at {load:.{d}f} N, and needs {needed:.{d}f} N", **values))]
    limit_mm = criteria.static_slip_limit_mm
    if specimen.slip_min_mm is not None and specimen.slip_min_mm > limit_mm:
        found.append((Verdict.FAIL, Finding("it slipped more than {limit:g} mm", limit=limit_mm)))
    place = {"id": specimen.id, "angle": specimen.angle_deg}
    worded = [
        (verdict, Finding("Specimen {id} at {angle:g}°: {note}.", note=note, **place))
        for verdict, note in found
    ]
    return [
        Check(verdict, text, Requirement.OBLIQUE, load_n, "N", needed_n, specimen.id)
        for verdict, text in worded
    ]


def _oblique_deviations(group: ObliqueGroup) -> list[Finding]:
    found = [check.reason for check in group.checks if check.verdict != Verdict.PASS]
    if group.share_of_square_mean is not None and group.share_of_square_mean < _NOTABLY_WEAKER:
        text = Finding(
            "The pulls at {angle:g}° reached on average only {share:.0f} % of the square pulls' mean.",
            angle=group.angle_deg,
            share=100 * group.share_of_square_mean,
        )
        found.append(text)
    return found
