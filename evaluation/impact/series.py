"""The design drop height R_d of a series, by method (a) or (b), against the design value h_d."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from evaluation.findings import Check, Finding, Verdict, decimals_apart
from evaluation.impact.presets import DESIGN, Element

Material = Literal["steel", "aluminium", "timber", "concrete", "any"]
MATERIALS = {
    "any": Finding("any material"),
    "steel": Finding("steel"),
    "aluminium": Finding("aluminium"),
    "timber": Finding("timber"),
    "concrete": Finding("concrete"),
}
#: A failure height counts only if the specimen came through this share of it. Else it is just an upper bound.
LEAST_STEP_SHARE = 0.8

_K_N = {3: 11.0, 4: 6.0, 5: 4.6, 10: 3.2, 20: 2.9, 30: 2.8}
_C_METAL = {3: 1.40, 4: 1.33, 5: 1.25, 10: 1.15, 20: 1.10, 30: 1.05}
_C_ANY = {5: 2.50, 10: 1.67, 20: 1.25, 30: 1.15}
# From 20 specimens on, the table's footnote allows the value for any material.
_C_TIMBER = {3: 2.0, 4: 1.9, 5: 1.8, 10: 1.5, 20: _C_ANY[20], 30: _C_ANY[30]}
_C_N = {"steel": _C_METAL, "aluminium": _C_METAL, "timber": _C_TIMBER, "concrete": _C_TIMBER, "any": _C_ANY}


@dataclass(frozen=True)
class Blow:
    """None is not recorded. `survived_height_m` is what the specimen came through earlier, without a run."""

    id: str
    specimen: str
    mass_kg: float | None
    height_m: float | None
    survived: bool | None
    carried: bool | None
    survived_height_m: float | None = None

    @property
    def failed(self) -> bool:
        return self.survived is False or self.carried is False


@dataclass(frozen=True)
class Specimen:
    """The lowest height at which it failed, and the highest after which it still carried its static load."""

    id: str
    failed_m: float | None
    survived_m: float | None


@dataclass(frozen=True)
class Assessment:
    """`height_m` is the mean failure height under method (a), and the proof height under (b)."""

    specimens: tuple[Specimen, ...]
    checks: tuple[Check, ...] = ()
    deviations: tuple[Finding, ...] = ()
    method: Literal["a", "b"] | None = None
    height_m: float | None = None
    cov: float | None = None
    factor: float | None = None
    r_d_m: float | None = None

    @property
    def verdict(self) -> Verdict:
        return Verdict.worst(check.verdict for check in self.checks)


def k_n(n: int) -> float | None:
    return _read(_K_N, n)


def c_n(n: int, material: Material) -> float | None:
    return _read(_C_N[material], n)


def proof_heights_m(element: Element, material: Material) -> dict[int, float]:
    """By the number of specimens, the height that method (b) must exceed."""
    return {n: round(c * DESIGN[element].height_m, 12) for n, c in _C_N[material].items()}


def _read(table: dict[int, float], n: int) -> float | None:
    """Between columns the smaller n holds, which is on the safe side."""
    return next((value for column, value in reversed(table.items()) if column <= n), None)


def assess(
    blows: Sequence[Blow], element: Element | None, material: Material, doubts: Sequence[Finding] = ()
) -> Assessment:
    """`doubts` are what else bars a verdict, such as a run that was cut off."""
    names = dict.fromkeys(blow.specimen for blow in blows)
    by_specimen = {name: [blow for blow in blows if blow.specimen == name] for name in names}
    specimens = tuple(_specimen(name, its_blows) for name, its_blows in by_specimen.items())
    unknown = [*doubts, *(doubt for its_blows in by_specimen.values() for doubt in _unrecorded(its_blows))]
    masses = sorted({blow.mass_kg for blow in blows if blow.mass_kg})
    if masses and masses[-1] > 1.02 * masses[0]:
        unknown.append(
            Finding(
                "The impactors differ in mass, from {low:g} to {high:g} kg.", low=masses[0], high=masses[-1]
            )
        )
    if element is None:
        unknown.append(Finding("It is not stated whether the series is a roof or a wall."))
    if unknown or element is None:
        return _inconclusive(specimens, *unknown)
    failed = sum(specimen.failed_m is not None for specimen in specimens)
    if 0 < failed < len(specimens):
        mixed = Finding(
            "{failed} of the {n} specimens failed. The method has no formula for a mix of failures and survivals.",
            failed=failed,
            n=len(specimens),
        )
        return _inconclusive(specimens, mixed)
    if len(specimens) < min(_K_N):
        return _inconclusive(
            specimens, Finding("Specimens tested: {n}. At least 3 are needed.", n=len(specimens))
        )
    found = _to_failure(specimens) if failed else _proof(specimens, material)
    return found if found.r_d_m is None else _judged(found, element, masses[0])


def _inconclusive(specimens: tuple[Specimen, ...], *reasons: Finding) -> Assessment:
    return Assessment(specimens, tuple(Check(Verdict.INCONCLUSIVE, reason) for reason in reasons))


def _specimen(name: str, blows: Sequence[Blow]) -> Specimen:
    failed = [blow.height_m for blow in blows if blow.failed and blow.height_m]
    survived = [blow.height_m for blow in blows if blow.survived and blow.carried and blow.height_m]
    if failed:
        survived += [blow.survived_height_m for blow in blows if blow.survived_height_m]
    return Specimen(name, min(failed, default=None), max(survived, default=None))


def _unrecorded(blows: Sequence[Blow]) -> list[Finding]:
    """The static load need not follow every blow, but it must follow the last."""
    found = []
    for blow in blows:
        if blow.mass_kg is None or blow.height_m is None:
            found.append(Finding("Specimen {id}: the mass or the drop height is not recorded.", id=blow.id))
        elif blow.survived is None and not blow.failed:
            found.append(
                Finding("Specimen {id}: it is not recorded whether it survived the blow.", id=blow.id)
            )
    last = max(reversed(blows), key=lambda blow: blow.height_m or 0)
    if not found and last.carried is None and not any(blow.failed for blow in blows):
        found.append(
            Finding("Specimen {id}: it is not recorded whether it carried the static load.", id=last.id)
        )
    return found


def _to_failure(specimens: tuple[Specimen, ...]) -> Assessment:
    heights = [specimen.failed_m for specimen in specimens if specimen.failed_m]
    mean_m, k = statistics.fmean(heights), k_n(len(heights))
    assert k is not None
    cov = statistics.stdev(heights) / mean_m
    doubts = [
        Finding(
            "Specimen {id} failed at {height:g} m, and is not known to have survived {least:.3g} m. It may be much weaker.",
            id=specimen.id,
            height=height_m,
            least=LEAST_STEP_SHARE * height_m,
        )
        for specimen, height_m in zip(specimens, heights, strict=True)
        if (specimen.survived_m or 0) < LEAST_STEP_SHARE * height_m - 1e-9
    ]
    same = Finding(
        "All specimens failed at the same height, so V = 0: the steps were too coarse to show scatter."
    )
    return replace(
        _inconclusive(specimens, *doubts),
        deviations=() if cov else (same,),
        method="a",
        height_m=mean_m,
        cov=cov,
        factor=k,
        r_d_m=mean_m * math.exp(-k * cov),
    )


def _proof(specimens: tuple[Specimen, ...], material: Material) -> Assessment:
    heights = [specimen.survived_m for specimen in specimens if specimen.survived_m]
    if (c := c_n(len(heights), material)) is None:
        few = Finding(
            "Method (b) needs 5 specimens, or 3 of steel, aluminium, timber or concrete. State the material."
        )
        return _inconclusive(specimens, few)
    proof_m = min(heights)
    lowest = Finding("The specimens were proved at different heights. The lowest counts.")
    deviations = (lowest,) if max(heights) > proof_m else ()
    return Assessment(specimens, (), deviations, "b", proof_m, None, c, round(proof_m / c, 12))


def _judged(found: Assessment, element: Element, mass_kg: float) -> Assessment:
    assert found.r_d_m is not None and found.height_m is not None and found.factor is not None
    design, doubts, deviations = DESIGN[element], list(found.checks), found.deviations
    masses = {"mass": mass_kg, "design": design.mass_kg}
    if mass_kg < design.mass_kg:
        light = Finding(
            "The impactor of {mass:g} kg is lighter than the design mass of {design:g} kg.", **masses
        )
        doubts.append(Check(Verdict.INCONCLUSIVE, light))
    elif mass_kg > design.mass_kg:
        heavy = Finding(
            "The impactor of {mass:g} kg is heavier than the design mass of {design:g} kg. No credit is taken.",
            **masses,
        )
        deviations += (heavy,)
    hopeless = found.method == "a" and found.height_m <= design.height_m  # R_d never exceeds the mean
    if doubts and not hopeless:
        return replace(found, checks=tuple(doubts), deviations=deviations)
    heights = {
        "r_d": round(found.r_d_m, decimals_apart(found.r_d_m, design.height_m, 3)),
        "h_d": design.height_m,
    }
    if found.r_d_m > design.height_m:
        checks = [Check(Verdict.PASS, Finding("R_d = {r_d} m exceeds h_d = {h_d} m.", **heights))]
    else:
        checks = [Check(Verdict.FAIL, Finding("R_d = {r_d} m does not exceed h_d = {h_d} m.", **heights))]
        if found.method == "b":
            needed = Finding(
                "No specimen failed, but this series needs a proof height above {height:.5g} m.",
                height=found.factor * design.height_m,
            )
            checks.append(Check(Verdict.FAIL, needed))
    return replace(found, checks=tuple(checks), deviations=deviations)
