"""Turns each stored pull into stress and strain, and says what its figures are worth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from app.config.toml_file import explained
from app.config.wire import Wire
from app.errors import BadInput
from app.records.collection import Item
from app.records.evidence import evidence_of, timed_samples
from app.records.recovery import open_run
from app.records.run import Run
from app.records.run_remarks import deviations_of
from evaluation.findings import Finding, about
from evaluation.signals.outcome import Fate, Outcome, Reason, decide_outcome
from evaluation.wire_test.curve import Curve, prepared
from evaluation.wire_test.properties import Properties, properties

StrainSource = Literal["extensometer", "crosshead", "unknown"]
_METALS_MPA = (20.0, 4000.0)  # from pure aluminium to piano wire
_MODULI_MPA = (40_000.0, 260_000.0)  # from magnesium to the stiffest steels


class Geometry(BaseModel):
    """What a run's details say of its specimen. A nominal gauge length only scales a column of strain."""

    area_mm2: float | None = Field(default=None, gt=0)
    gauge_length_mm: float | None = Field(default=None, gt=0)
    gauge_length_nominal: bool = False
    strain_from: StrainSource | None = None


@dataclass(frozen=True)
class Specimen:
    """One pull. A figure that the record does not bear out is None."""

    id: str
    area_mm2: float
    gauge_length_mm: float | None
    strain_from: StrainSource
    curve: Curve
    found: Properties
    clipped: bool
    excluded_because: str | None

    @property
    def modulus_mpa(self) -> float | None:
        return self.found.line.modulus_mpa if self.found.line else None

    @property
    def proof_mpa(self) -> float | None:
        return self._unclipped(self.found.proof.stress_mpa) if self.found.proof else None

    @property
    def upper_yield_mpa(self) -> float | None:
        return self._unclipped(self.found.upper_yield.stress_mpa) if self.found.upper_yield else None

    @property
    def yield_mpa(self) -> float | None:
        return self.upper_yield_mpa or self.proof_mpa

    @property
    def strength_mpa(self) -> float | None:
        return self._unclipped(self.found.maximum.stress_mpa) if self.found.past_maximum else None

    @property
    def elongation_at_maximum_percent(self) -> float | None:
        strain = self.found.maximum.strain
        return 100 * strain if self.strength_mpa and strain is not None else None

    @property
    def elongation_percent(self) -> float | None:
        strain = self.found.elongation
        return 100 * strain if self.strength_mpa and strain is not None and not self.curve.came_off else None

    def _unclipped(self, stress_mpa: float) -> float | None:
        return None if self.clipped and stress_mpa > 0.99 * self.found.maximum.stress_mpa else stress_mpa


def specimen_of(item: Item, wire: Wire | None) -> tuple[Specimen | None, list[Finding]]:
    """The specimen, or None if its record holds no pull; and what must be said about it."""
    if item.data is None:
        return None, [about(item.name, Finding("its file is missing, damaged or changed"))]
    with open_run(item.data.path) as run:
        notes = deviations_of(run)
        evidence = evidence_of(run, stopped=run.status != "complete")
        evidence = replace(evidence, confirmed=evidence.confirmed or item.break_confirmed)
        fate = decide_outcome(timed_samples(run), evidence)
        if fate.reason in (Reason.NEGATIVE, Reason.NO_LOAD):
            return None, [*notes, about(item.name, fate.why)]
        specimen = _read(run, item, wire, fate)
    return specimen, notes + [about(item.name, remark) for remark in _remarks(specimen)]


def _read(run: Run, item: Item, wire: Wire | None, fate: Fate) -> Specimen:
    settings = run.settings
    with explained(run.path, "settings"):
        geometry = Geometry.model_validate(settings.details)
    area_mm2 = geometry.area_mm2 or (wire.area_mm2 if wire else None)
    if area_mm2 is None:
        raise BadInput(f"{run.path}: states no cross-section. Give its wire with --wire.")
    between_grips_mm = item.free_length_mm or settings.specimen.free_length_mm
    length_mm = geometry.gauge_length_mm or between_grips_mm
    source = geometry.strain_from or ("crosshead" if length_mm == between_grips_mm else "unknown")
    force_n = run.samples.force_n[:].astype(float)
    strain = np.full(len(force_n), np.nan)
    if length_mm and run.samples.displacements_mm:
        frame_mm_per_n = (settings.frame_compliance_mm_per_n or 0.0) if source == "crosshead" else 0.0
        strain = (run.samples.displacements_mm[0][:] - frame_mm_per_n * force_n) / length_mm
    curve = prepared(force_n / area_mm2, strain)
    return Specimen(
        item.name,
        area_mm2,
        None if geometry.gauge_length_nominal else length_mm,
        source,
        curve,
        properties(curve, fate.outcome == Outcome.BROKE),
        fate.at_least,
        item.excluded_because,
    )


def _remarks(specimen: Specimen) -> Iterator[Finding]:
    found, highest_mpa = specimen.found, specimen.found.maximum.stress_mpa
    if not _METALS_MPA[0] <= highest_mpa <= _METALS_MPA[1]:
        yield Finding(
            "no metal has a strength of {stress:.0f} MPa; check the area and the unit of force",
            stress=highest_mpa,
        )
    if specimen.clipped:
        yield Finding(
            "the peak is clipped or missing, so R_m is at least {stress:.0f} MPa",
            stress=highest_mpa,
        )
    elif not found.past_maximum:
        yield Finding(
            "the pull ended before its maximum, so R_m is at least {stress:.0f} MPa", stress=highest_mpa
        )
    if found.line is None:
        yield Finding(
            "only R_m can be given: the strain needs a gauge length or free length, and a working transducer"
        )
        return
    if specimen.strain_from == "crosshead":
        yield Finding(
            "strain is from the crosshead, with the give of the grips, so E is no property of the material"
        )
    elif specimen.strain_from == "unknown":
        yield Finding(
            "the strain has no stated source; without an extensometer, E is no property of the material"
        )
    if specimen.strain_from != "crosshead" and not _MODULI_MPA[0] <= found.line.modulus_mpa <= _MODULI_MPA[1]:
        yield Finding("E is out of the usual range; check the gauge length and the area")
    if specimen.curve.came_off:
        yield Finding(
            "the extensometer came off, so the elongation is at least {strain:.1f} %",
            strain=100 * (found.elongation or 0.0),
        )
    if found.proof is None:
        yield Finding("the strain does not reach the offset of 0.2 %, so there is no proof strength")
