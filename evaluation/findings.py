"""Verdicts, and the sentences that explain them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"

    @classmethod
    def worst(cls, verdicts: Iterable["Verdict"]) -> "Verdict":
        """One failure fails the whole. Nothing at all is inconclusive."""
        found = set(verdicts)
        if cls.FAIL in found:
            return cls.FAIL
        return cls.PASS if found == {cls.PASS} else cls.INCONCLUSIVE


@dataclass(frozen=True, init=False)
class Finding:
    """A sentence kept as an English template and its values, so that it can be put in another language."""

    template: str
    values: Mapping[str, object]

    def __init__(self, template: str, /, **values: object) -> None:
        object.__setattr__(self, "template", template)
        object.__setattr__(self, "values", values)

    def __str__(self) -> str:
        return self.template.format(**self.values)


@dataclass(frozen=True)
class Check:
    """One requirement, and how it came out.

    `value` and `limit` are in `unit`, and None where nothing was measured or no figure is asked for.
    `requirement` is the method's name for what is checked. `specimen` is None for a check on a whole series.
    """

    verdict: Verdict
    reason: Finding
    requirement: str = ""
    value: float | None = None
    unit: str = ""
    limit: float | None = None
    specimen: str | None = None


def unsettled(checks: Iterable[Check]) -> list[Finding]:
    """What keeps these checks from a verdict."""
    return [check.reason for check in checks if check.verdict == Verdict.INCONCLUSIVE]


def decimals_apart(value: float, limit: float, at_least: int = 0) -> int:
    """The decimals needed so that a value that differs from its limit does not print as equal to it."""
    decimals = at_least
    while value != limit and f"{value:.{decimals}f}" == f"{limit:.{decimals}f}":
        decimals += 1
    return decimals


def about(specimen: str, note: Finding) -> Finding:
    return Finding("Specimen {id}: {note}.", id=specimen, note=note)
