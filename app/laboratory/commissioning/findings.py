"""What a step hands back, and the two ways in which it notes a measurement."""

from dataclasses import dataclass, field
from typing import Literal

from app.config.commissioning import Measurement, Sentence
from evaluation.findings import Finding


@dataclass
class Found:
    measurements: list[Measurement] = field(default_factory=list)
    aids: list[Finding] = field(default_factory=list)
    compliance_mm_per_n: float | None = None
    lag_s: float | None = None
    fastest_hz: float | None = None

    @property
    def ok(self) -> bool:
        return all(each.ok for each in self.measurements)

    def fact(self, what: Finding, instrument: str, ok: bool, advice: Finding | None = None) -> bool:
        """Something that is so or is not. The advice is kept either way."""
        told = Sentence.of(advice) if advice else None
        self.measurements.append(
            Measurement(what=Sentence.of(what), instrument=instrument, ok=ok, advice=told)
        )
        return ok

    def figure(
        self,
        what: Finding,
        instrument: str,
        value: float,
        unit: str,
        decimals: int,
        limit: float | None = None,
        advice: Finding | None = None,
        bound: Literal["at most", "at least", "within"] = "at most",
    ) -> bool:
        """A figure, judged against its limit if it has one. The advice is kept if it fails."""
        if limit is None:
            ok = True
        else:
            ok = {"at most": value <= limit, "at least": value >= limit, "within": abs(value) <= limit}[bound]
        self.measurements.append(
            Measurement(
                what=Sentence.of(what),
                instrument=instrument,
                ok=ok,
                value=value,
                unit=unit,
                decimals=decimals,
                limit=limit,
                bound=bound,
                advice=Sentence.of(advice) if advice and not ok else None,
            )
        )
        return ok
