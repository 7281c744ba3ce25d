"""Pass, fail or inconclusive, with the reasons and the deviations from the method."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

from evaluation.crop_wire.results import (
    Assessment,
    Criteria,
    ObliqueGroup,
    Specimen,
    StaticResult,
)
from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.findings import Check, Finding, Verdict, about, decimals_apart
from evaluation.resistance import Resistance, design_resistance, outliers

PASS, FAIL, INCONCLUSIVE = Verdict.PASS, Verdict.FAIL, Verdict.INCONCLUSIVE


def assess(
    specimens: Sequence[Specimen],
    spectra: Sequence[SpectrumResult],
    criteria: Criteria,
    deviations: Sequence[Finding] = (),
) -> Assessment:
    """The verdict on one wire. `deviations` are those that the records add, such as interruptions."""
    static = evaluate_static(specimens, criteria) if specimens else None
    parts: list[StaticResult | SpectrumResult] = [static, *spectra] if static else [*spectra]
    checks = [check for part in parts for check in part.checks]
    found = [deviation for part in parts for deviation in part.deviations]
    if not parts:
        checks.append(Check(INCONCLUSIVE, Finding("There are no results to judge.")))
    elif not spectra:
        found.append(Finding("No spectrum run is included: the verdict covers the static test only."))
    elif not static:
        found.append(Finding("No static pulls are included: the verdict covers the spectrum only."))
    return Assessment(criteria, static, tuple(spectra), tuple(checks), (*found, *deviations))


def evaluate_static(specimens: Sequence[Specimen], criteria: Criteria) -> StaticResult:
    square = [specimen for specimen in specimens if not specimen.angle_deg]
    included = [specimen for specimen in square if specimen.excluded_because is None]
    valid = [specimen for specimen in included if specimen.failure_load_n is not None]
    loads = _loads(valid)
    rule = criteria.rule
    deviations = [deviation for specimen in specimens for deviation in _specimen_deviations(specimen)]

    resistance = floored = None
    flagged: list[Specimen] = []
    if len(loads) < rule.least_tests:
        text = Finding(
            "Valid static tests: {n}. R_d needs at least {least}.", n=len(loads), least=rule.least_tests
        )
        checks = [Check(INCONCLUSIVE, text)]
    else:
        resistance = design_resistance(loads, rule)
        if rule.known_cov is None:
            floored = design_resistance(loads, replace(rule, floor_governs=True))
        checks = [_resistance_check(resistance, criteria.limit_n)]
        if checks[0].verdict == PASS:
            checks += _undecided_checks(included, loads, criteria)
        flagged = [valid[position] for position in outliers(loads)]
        deviations += [about(s.id, Finding("its load is an outlier, and is kept")) for s in flagged]
        if len(loads) < criteria.series_size:
            deviations.append(
                Finding(
                    "R_d rests on {n} valid tests; the method asks for {size}.",
                    n=len(loads),
                    size=criteria.series_size,
                )
            )
    if any(specimen.pull is None for specimen in valid):
        deviations.append(Finding("Loads from a table have no slip, and are judged on R_d alone."))

    oblique = _oblique_groups(specimens, statistics.fmean(loads) if loads else None)
    deviations += [
        Finding(
            "The pulls at {angle:g}° reached on average only {share:.0f} % of the square pulls' mean.",
            angle=group.angle_deg,
            share=100 * group.share_of_square_mean,
        )
        for group in oblique
        if group.share_of_square_mean is not None and group.share_of_square_mean < 0.95
    ]
    return StaticResult(
        specimens=tuple(square),
        valid_count=len(loads),
        resistance=resistance,
        floored=floored,
        outliers=tuple(specimen.id for specimen in flagged),
        oblique=oblique,
        strength_checks=tuple(checks),
        slip_checks=tuple(_static_slip_checks(included, criteria.static_slip_limit_mm)),
        deviations=tuple(deviations),
    )


def _loads(specimens: Sequence[Specimen]) -> list[float]:
    return [
        s.failure_load_n for s in specimens if s.failure_load_n is not None and s.excluded_because is None
    ]


def _specimen_deviations(specimen: Specimen) -> list[Finding]:
    if specimen.excluded_because is not None:
        return [Finding("Specimen {id} is excluded: {why}", id=specimen.id, why=specimen.excluded_because)]
    notes = list(specimen.pull.notes) if specimen.pull else []
    if specimen.failure_load_n is None:
        notes.append(Finding("it has no failure load and does not count towards R_d"))
    return [about(specimen.id, note) for note in notes]


def _resistance_check(resistance: Resistance, limit_n: float) -> Check:
    design_n = resistance.design_n
    if resistance.statistical_term_n <= 0:
        text = Finding(
            "The scatter is so wide (V = {cov:.3f}, k = {k:.2f}) that no resistance remains.",
            cov=resistance.cov_used,
            k=resistance.k,
        )
        return Check(FAIL, text)
    values = {"r": design_n, "limit": limit_n, "d": decimals_apart(design_n, limit_n)}
    if design_n >= limit_n:
        return Check(PASS, Finding("R_d = {r:.{d}f} N meets the limit of {limit:g} N.", **values))
    return Check(FAIL, Finding("R_d = {r:.{d}f} N is below the limit of {limit:g} N.", **values))


def _undecided_checks(specimens: Sequence[Specimen], loads: list[float], criteria: Criteria) -> list[Check]:
    """A series does not pass merely because the break of a weak specimen went unrecorded."""
    peaks = {s.id: s.pull.peak_n for s in specimens if s.pull and s.pull.may_have_broken and s.pull.peak_n}
    if not peaks or design_resistance([*loads, *peaks.values()], criteria.rule).design_n >= criteria.limit_n:
        return []
    texts = {
        name: Finding(
            "if it broke at {peak:.0f} N the series may fail, so confirm the break or exclude it with a reason",
            peak=peak_n,
        )
        for name, peak_n in peaks.items()
    }
    return [Check(INCONCLUSIVE, about(name, text)) for name, text in texts.items()]


def _static_slip_checks(specimens: Sequence[Specimen], limit_mm: float) -> list[Check]:
    """Slip counts also where the wire never broke: one that slid out of its clamp must not drop out."""
    checks = []
    for specimen in specimens:
        if specimen.slip_mm is not None and specimen.slip_mm > limit_mm:
            checks.append(Check(FAIL, about(specimen.id, _too_much_slip(specimen.slip_mm, limit_mm))))
        elif specimen.pull and specimen.failure_load_n is not None and not specimen.pull.slip_known:
            checks.append(Check(INCONCLUSIVE, about(specimen.id, _unknown_slip())))
    slips = [specimen.slip_mm for specimen in specimens if specimen.slip_mm is not None]
    if slips and not checks:
        text = Finding(
            "The largest static slip, {slip:.1f} mm, is within the limit of {limit:g} mm.",
            slip=max(slips),
            limit=limit_mm,
        )
        checks.append(Check(PASS, text))
    return checks


def _too_much_slip(slip_mm: float, limit_mm: float) -> Finding:
    return Finding(
        "slip of {slip:.{d}f} mm exceeds the limit of {limit:g} mm",
        slip=slip_mm,
        limit=limit_mm,
        d=decimals_apart(slip_mm, limit_mm, 1),
    )


def _unknown_slip() -> Finding:
    return Finding("slip cannot be established: the displacement is missing, stood still or ran backwards")


def _oblique_groups(specimens: Sequence[Specimen], square_mean_n: float | None) -> tuple[ObliqueGroup, ...]:
    groups = []
    for angle in sorted({specimen.angle_deg for specimen in specimens if specimen.angle_deg}):
        members = tuple(specimen for specimen in specimens if specimen.angle_deg == angle)
        mean = statistics.fmean(loads) if (loads := _loads(members)) else None
        groups.append(
            ObliqueGroup(angle, members, mean, mean / square_mean_n if mean and square_mean_n else None)
        )
    return tuple(groups)


def spectrum_checks(
    result: SpectrumResult, criteria: Criteria, *, finished: bool
) -> tuple[tuple[Check, ...], tuple[Finding, ...]]:
    """A break or too much slip fails at any point. To pass, the run must be finished and fully verified."""
    limit_mm = criteria.cyclic_slip_limit_mm
    counts = {"verified": result.cycles_verified, "required": result.cycles_required}
    outcomes: list[tuple[Verdict, Finding]] = []
    if result.broke:
        outcomes.append((FAIL, Finding("it broke after {verified:,} of {required:,} cycles", **counts)))
    elif any(block.verified < block.required for block in result.blocks):
        outcomes.append(
            (INCONCLUSIVE, Finding("only {verified:,} of {required:,} cycles are verified", **counts))
        )
    elif not finished:
        outcomes.append((INCONCLUSIVE, Finding("the run did not reach its end")))
    elif not result.rainflow_agrees:
        text = Finding(
            "the rainflow count ({counted:,.0f}, ideally {expected:,.0f}) does not bear out the verified cycles",
            counted=result.rainflow_counted,
            expected=result.rainflow_expected,
        )
        outcomes.append((INCONCLUSIVE, text))
    else:
        outcomes.append((PASS, Finding("all {required:,} cycles are verified, with no break", **counts)))

    if result.slip_mm is not None and result.slip_mm > limit_mm:
        outcomes.append((FAIL, _too_much_slip(result.slip_mm, limit_mm)))
    elif result.slip_mm is not None and result.slip_known:
        text = Finding(
            "cyclic slip of {slip:.2f} mm is within the limit of {limit:g} mm",
            slip=result.slip_mm,
            limit=limit_mm,
        )
        outcomes.append((PASS, text))
    elif not result.broke:
        outcomes.append((INCONCLUSIVE, _unknown_slip()))

    notes = []
    if result.base_force_n < criteria.limit_n:
        notes.append(
            Finding(
                "the spectrum's base force of {base:g} N is below this wire's limit of {limit:g} N",
                base=result.base_force_n,
                limit=criteria.limit_n,
            )
        )
    checks = tuple(Check(verdict, about(result.id, text)) for verdict, text in outcomes)
    return checks, tuple(about(result.id, note) for note in notes)
