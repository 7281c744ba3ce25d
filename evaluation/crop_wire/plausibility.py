"""Questions what cannot be. A specimen that is questioned is no evidence, for a pass or for a fail."""

import itertools
from collections.abc import Sequence

from evaluation.crop_wire.results import Criteria, Specimen
from evaluation.findings import Finding

_SAME_N = 0.06  # a copy may have been rounded to a tenth of a newton
_SAME_MM = 0.02
_LEAST_DISTINCT = 8  # a plateau of a few coarse steps can be the same in two tests


def questions(specimens: Sequence[Specimen], criteria: Criteria) -> dict[str, Finding]:
    """By specimen, why its load cannot be taken as it stands."""
    found = {specimen.id: text for specimen in specimens if (text := _impossible_load(specimen, criteria))}
    for first, second in itertools.combinations(specimens, 2):
        if _same_test(first, second):
            text = Finding("it has the same readings as specimen {other}, so exclude one", other=first.id)
            found.setdefault(second.id, text)
    return found


def in_kilonewtons(load: float) -> Finding:
    return Finding(
        "its highest force is only {load:.3g} N: the unit is probably wrong, and should be kN", load=load
    )


def _impossible_load(specimen: Specimen, criteria: Criteria) -> Finding | None:
    if (load_n := specimen.highest_n) is None:
        return specimen.pull.no_load if specimen.pull else None
    if load_n > criteria.impossible_n:
        return Finding(
            "no such wire can carry the stress of {load:,.0f} N: the unit, the wire or the calibration is probably wrong",
            load=load_n,
        )
    return in_kilonewtons(load_n) if load_n < criteria.preload_n else None


def _same_test(first: Specimen, second: Specimen) -> bool:
    """Two recorded runs are always two tests. A file can be imported twice, or be an export of a recorded run."""
    if not (first.pull and second.pull and (first.imported or second.imported)):
        return False
    one, other = first.pull.fingerprint, second.pull.fingerprint
    if len(one) != len(other) or len(set(one)) < _LEAST_DISTINCT:
        return False
    if (
        first.slip_mm is not None
        and second.slip_mm is not None
        and abs(first.slip_mm - second.slip_mm) > _SAME_MM
    ):
        return False
    return all(abs(a - b) <= _SAME_N for a, b in zip(one, other, strict=True))
