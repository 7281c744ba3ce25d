"""Static verification of a force-measuring system by ISO 7500-1. All errors are in percent."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from evaluation.findings import Finding, Verdict, decimals_apart

SERIES, LEAST_STEPS, LOWEST_STEP = 3, 5, 0.2
TEMPERATURES_C = (10.0, 35.0)
_SLACK = 1.1  # a step is set by hand, so one near 20 % of the range counts as being at it


class Limits(NamedTuple):
    """Indication, repeatability, reversibility, zero and resolution."""

    q: float
    b: float
    v: float
    f0: float
    a: float


CLASSES = {
    0.5: Limits(0.5, 0.5, 0.75, 0.05, 0.25),
    1.0: Limits(1.0, 1.0, 1.5, 0.1, 0.5),
    2.0: Limits(2.0, 2.0, 3.0, 0.2, 1.0),
    3.0: Limits(3.0, 3.0, 4.5, 0.3, 1.5),
}


@dataclass(frozen=True)
class Reading:
    """What the machine and the reference instrument showed at one moment. Both are above zero."""

    indicated_n: float
    reference_n: float

    @property
    def q(self) -> float:
        return 100 * (self.indicated_n - self.reference_n) / self.reference_n


@dataclass(frozen=True)
class Step:
    """One force, in each of three rising series, and on the way down after the last if that was measured."""

    rising: tuple[Reading, ...]
    falling: Reading | None = None

    @property
    def indicated_n(self) -> float:
        return statistics.fmean(reading.indicated_n for reading in self.rising)

    @property
    def reference_n(self) -> float:
        return statistics.fmean(reading.reference_n for reading in self.rising)


@dataclass(frozen=True)
class StepErrors:
    """`uncertainty` is that of q, expanded with k = 2. It is None unless the reference's own is known."""

    step: Step
    q_each: tuple[float, ...]
    q: float
    b: float
    v: float | None
    a: float
    uncertainty: float | None

    def judged(self) -> dict[str, float]:
        """Each series is held to the limit of q, not only their mean: the safe reading of the standard."""
        return {"q": max(self.q_each, key=abs), "b": self.b, "v": self.v or 0.0, "a": self.a}

    @property
    def accuracy_class(self) -> float | None:
        return _best_class([self.judged()])


@dataclass(frozen=True)
class Verification:
    """`accuracy_class` is None if the errors fit no class, or if the verification is incomplete."""

    steps: tuple[StepErrors, ...]
    f0: float | None
    accuracy_class: float | None
    verdict: Verdict
    reasons: tuple[Finding, ...]
    remarks: tuple[Finding, ...]


def step_errors(step: Step, resolution_n: float, reference_uncertainty: float | None = None) -> StepErrors:
    q_each = tuple(reading.q for reading in step.rising)
    a = 100 * resolution_n / step.indicated_n
    v = None
    if falling := step.falling:  # the reference forces, brought to one and the same indicated force
        *rising, down = (reading.reference_n / reading.indicated_n for reading in (*step.rising, falling))
        v = 100 * (rising[-1] - down) / statistics.fmean(rising)
    uncertainty = None
    if reference_uncertainty is not None:
        scatter = statistics.stdev(q_each) / math.sqrt(len(q_each))
        rounding = a / math.sqrt(12)  # once under load, and once at zero
        uncertainty = 2 * math.hypot(scatter, rounding, rounding, reference_uncertainty / 2)
    return StepErrors(step, q_each, statistics.fmean(q_each), max(q_each) - min(q_each), v, a, uncertainty)


def verify_force(
    steps: Sequence[Step],
    resolution_n: float,
    residuals_n: Sequence[float] = (),
    *,
    required_class: float = 1.0,
    reference_uncertainty: float | None = None,
    temperature_c: float | None = None,
    reference_named: bool = False,
) -> Verification:
    """`residuals_n` are the indications once the force was taken off, after each series."""
    if not steps or any(len(step.rising) != SERIES for step in steps):
        raise ValueError("every step needs three rising series")
    ordered = sorted(steps, key=lambda step: step.indicated_n)
    errors = tuple(step_errors(step, resolution_n, reference_uncertainty) for step in ordered)
    low_n, top_n = ordered[0].indicated_n, ordered[-1].indicated_n
    f0 = 100 * max(residuals_n, key=abs) / top_n if residuals_n else None
    judged = [(each.step.indicated_n, each.judged()) for each in errors] + [(0.0, {"f0": f0 or 0.0})]
    failures = [
        _failure(force_n, symbol, error, required_class)
        for force_n, by_symbol in judged
        for symbol, error in by_symbol.items()
        if not _within(error, getattr(CLASSES[required_class], symbol))
    ]
    gaps = list(_gaps(len(steps), low_n, top_n, temperature_c))
    if len(residuals_n) < SERIES:
        gaps.append(Finding("The zero error was not measured after each series."))
    if not reference_named:
        gaps.append(Finding("The reference instrument is not stated."))
    accuracy_class = None if gaps else _best_class([by_symbol for _, by_symbol in judged])
    met = Finding(
        "Class {grade:g} is met from {low:.0f} to {top:.0f} N.", grade=required_class, low=low_n, top=top_n
    )
    remarks = [Finding("Reversibility was not measured.")] * all(each.v is None for each in errors)
    verdict = Verdict.FAIL if failures else Verdict.INCONCLUSIVE if gaps else Verdict.PASS
    return Verification(errors, f0, accuracy_class, verdict, tuple(failures + gaps or [met]), tuple(remarks))


def _within(error: float, limit: float) -> bool:
    return round(abs(error), 9) <= limit  # an error of exactly the limit may compute a hair above it


def _best_class(errors: Sequence[dict[str, float]]) -> float | None:
    for grade, limits in CLASSES.items():
        if all(_within(error, getattr(limits, symbol)) for step in errors for symbol, error in step.items()):
            return grade
    return None


def _failure(force_n: float, symbol: str, error: float, grade: float) -> Finding:
    limit = getattr(CLASSES[grade], symbol)
    return Finding(
        "At {force:.0f} N, {symbol} is {error} %. Class {grade:g} allows {limit:g} %.",
        force=force_n,
        symbol=symbol,
        error=round(error, decimals_apart(abs(error), limit, 3)),
        grade=grade,
        limit=limit,
    )


def _gaps(count: int, low_n: float, top_n: float, temperature_c: float | None) -> Iterator[Finding]:
    if count < LEAST_STEPS:
        yield Finding("There are {count} force steps. At least five are needed.", count=count)
    if low_n > _SLACK * LOWEST_STEP * top_n:
        yield Finding("The lowest step, {low:.0f} N, is above 20 % of the highest.", low=low_n)
    if temperature_c is None:
        yield Finding("The temperature is not stated.")
    elif not TEMPERATURES_C[0] <= temperature_c <= TEMPERATURES_C[1]:
        yield Finding("The temperature, {value:g} °C, is outside 10 to 35 °C.", value=temperature_c)
