"""The checks on R_d. A pass must survive the worst that the specimens may have carried, and a fail the best."""

from collections.abc import Mapping, Sequence
from functools import partial

from evaluation.crop_wire.requirements import Requirement
from evaluation.crop_wire.results import Criteria, Specimen
from evaluation.findings import Check, Finding, Verdict, about, decimals_apart
from evaluation.resistance import Resistance, design_resistance

_RAISED_TO = 4.0  # times the limit: a load that is only a lower bound may truly be this high, and no higher
_FOUND_WITHIN_N = 1e-6
_CLIPPED_WITHIN = 1.25  # how far above its clipped reading a true load is taken to lie, at most


def valid_loads(specimens: Sequence[Specimen]) -> list[float]:
    return [specimen.valid_load_n for specimen in specimens if specimen.valid_load_n is not None]


def strength_checks(
    specimens: Sequence[Specimen], questioned: Mapping[str, Finding], criteria: Criteria
) -> list[Check]:
    """On the specimens that count. A check that names a specimen asks for a decision on it."""
    loads = valid_loads(specimens)
    resistance = design_resistance(loads, criteria.rule) if len(loads) >= criteria.rule.least_tests else None
    check = partial(
        Check,
        requirement=Requirement.STRENGTH,
        value=resistance.design_n if resistance else None,
        unit="N",
        limit=criteria.limit_n,
    )
    believed = [specimen for specimen in specimens if specimen.id not in questioned]
    unfailed = [specimen for specimen in believed if specimen.valid_load_n is None]
    waiting = {specimen.id: questioned[specimen.id] for specimen in specimens if specimen.id in questioned}
    clipped = {s.id: _lower_bound(s) for s in believed if s.at_least and s.valid_load_n is not None}
    summary: list[Check] = []
    if resistance is None:
        waiting |= {specimen.id: _undecided(specimen) for specimen in unfailed}
        text = Finding(
            "Valid static tests: {n}. R_d needs at least {least}.",
            n=len(loads),
            least=criteria.rule.least_tests,
        )
        summary = [check(Verdict.INCONCLUSIVE, text)]
    elif resistance.design_n >= criteria.limit_n:
        waiting |= {s.id: _undecided(s) for s in _could_fail(loads, unfailed, criteria)}
        waiting |= clipped if _could_scatter(believed, criteria) else {}
        summary = [check(Verdict.PASS, _against_limit(resistance, criteria.limit_n))]
    elif _could_pass(believed, len(waiting), criteria):
        waiting |= {specimen.id: _undecided(specimen) for specimen in unfailed} | clipped
    else:
        summary = [check(Verdict.FAIL, _against_limit(resistance, criteria.limit_n))]
    asked = [check(Verdict.INCONCLUSIVE, about(name, text), specimen=name) for name, text in waiting.items()]
    return [*asked, *summary]


def _passes(loads: Sequence[float], criteria: Criteria) -> bool:
    return design_resistance(loads, criteria.rule).design_n >= criteria.limit_n


def _could_fail(loads: list[float], unfailed: Sequence[Specimen], criteria: Criteria) -> list[Specimen]:
    """The specimens without a failure load whose highest force, alone or with others, would fail the series."""
    ranked = sorted(unfailed, key=_carried_n)
    if alone := [specimen for specimen in ranked if not _passes([*loads, _carried_n(specimen)], criteria)]:
        return alone
    groups = (ranked[:count] for count in range(2, len(ranked) + 1))
    return next((group for group in groups if not _passes([*loads, *map(_carried_n, group)], criteria)), [])


def _could_scatter(believed: Sequence[Specimen], criteria: Criteria) -> bool:
    """Clipping hides scatter: whether the series would fail if some of the clipped loads were truly higher."""
    exact = valid_loads([specimen for specimen in believed if not specimen.at_least])
    clipped = sorted(valid_loads([specimen for specimen in believed if specimen.at_least]))
    raised = (
        [*exact, *clipped[:kept], *(_CLIPPED_WITHIN * load_n for load_n in clipped[kept:])]
        for kept in range(len(clipped))
    )
    return any(len(loads) >= criteria.rule.least_tests and not _passes(loads, criteria) for loads in raised)


def _could_pass(believed: Sequence[Specimen], unknown: int, criteria: Criteria) -> bool:
    """Whether any true loads above the lower bounds would pass. Raised to one level, they scatter least."""
    exact = [_carried_n(s) for s in believed if s.valid_load_n is not None and not s.at_least]
    bounds = [_carried_n(s) for s in believed if s.valid_load_n is None or s.at_least] + [0.0] * unknown
    if not bounds:
        return False

    def design_n(level_n: float) -> float:
        return design_resistance([*exact, *(max(bound, level_n) for bound in bounds)], criteria.rule).design_n

    low_n, high_n = min(bounds), _RAISED_TO * criteria.limit_n
    while (
        high_n - low_n > _FOUND_WITHIN_N
    ):  # R_d rises with the level, until the scatter brings it down again
        third_n = (high_n - low_n) / 3
        if design_n(low_n + third_n) < design_n(high_n - third_n):
            low_n += third_n
        else:
            high_n -= third_n
    return design_n(high_n) >= criteria.limit_n


def _carried_n(specimen: Specimen) -> float:
    assert specimen.highest_n is not None, "a specimen without any force is questioned"
    return specimen.highest_n


def _undecided(specimen: Specimen) -> Finding:
    if specimen.fixture_failed:
        return Finding(
            "the fixture failed at {peak:.0f} N, and not the connection, so exclude it with a reason",
            peak=specimen.highest_n,
        )
    return Finding(
        "it has no failure on record, and its {peak:.0f} N may decide, so confirm the break or exclude it with a reason",
        peak=specimen.highest_n,
    )


def _lower_bound(specimen: Specimen) -> Finding:
    return Finding(
        "its peak above {peak:.0f} N was clipped or not measured, and may decide, so exclude it and test another",
        peak=specimen.highest_n,
    )


def _against_limit(resistance: Resistance, limit_n: float) -> Finding:
    if resistance.statistical_term_n <= 0:
        return Finding(
            "The scatter is so wide (V = {cov:.3f}, k = {k:.2f}) that no resistance remains.",
            cov=resistance.cov_used,
            k=resistance.k,
        )
    values = {"r": resistance.design_n, "limit": limit_n, "d": decimals_apart(resistance.design_n, limit_n)}
    if resistance.design_n >= limit_n:
        return Finding("R_d = {r:.{d}f} N meets the limit of {limit:g} N.", **values)
    return Finding("R_d = {r:.{d}f} N is below the limit of {limit:g} N.", **values)
