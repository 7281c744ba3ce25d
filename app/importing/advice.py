"""What stands between an imported curve and a result, and the option that mends it."""

import math
from dataclasses import dataclass

import numpy as np

from app.config.kinds import CYCLE_SUMMARY
from app.importing.facts import Facts
from app.importing.record import Record
from evaluation.findings import Finding
from evaluation.signals.outcome import decide_outcome
from evaluation.signals.rainflow_count import count_ranges
from evaluation.signals.samples import Floats, Samples, value_at

_STRONGEST_MPA = 4000  # beyond the finest piano wire
_WEAKEST_MPA = 5  # a wire that carried less was hardly held, and a thousand times this is impossible
_REVERSED = 0.5  # of the largest compression: with this much tension too, the load swings both ways
_FEWEST_CYCLES = 20
_SMALLEST_CYCLE, _LOADED = 0.02, 0.2  # of the highest force
_NOISE_TIMES = 4  # the mean second difference, which makes eight standard deviations of white noise
_STRIDES = (1, 7, 31)  # rows; over one of them a cycle moves more than the noise, whatever the logging rate
_IN_STEP = 0.6  # four in five falls of the force go with a move the same way


@dataclass(frozen=True)
class Advice:
    """Something that the operator should know, and the option that mends it."""

    text: Finding
    option: str


_NAME_THE_PROGRAMME = Advice(Finding("Name the programme to have its cycles counted."), "--programme NAME")


def advice(record: Record, facts: Facts) -> list[Advice]:
    if facts.is_drop:  # a pulse may have either sign, and nothing slips
        return []
    if record.kind == CYCLE_SUMMARY:
        return [_NAME_THE_PROGRAMME]
    samples, low, high = record.samples, record.lowest, record.highest
    if high.force_n < -_REVERSED * low.force_n:
        text = Finding("The force is negative, as in compression. If this was a pull, flip it.")
        return [Advice(text, _flip(record, force=True, displacement=_travel_to(samples, low.row, -1) < 0))]
    found = _on_the_unit(record, facts)
    travel_mm = _travel_to(samples, high.row, 1)
    if travel_mm < 0:
        text = Finding(
            "The displacement falls while the force rises, so slip cannot be established. Flip it."
        )
        found.append(Advice(text, _flip(record, force=False, displacement=True)))
    elif (give_mm := (facts.frame_compliance_mm_per_n or 0) * high.force_n) > travel_mm:
        text = Finding(
            "With this compliance the frame alone gives {give:.2f} mm, and the whole travel is {travel:.2f} mm.",
            give=give_mm,
            travel=travel_mm,
        )
        found.append(Advice(text, "--frame-compliance MM_PER_N"))
    if facts.is_tensile and samples.displacements_mm and "gauge_length_mm" not in record.choice.details:
        text = Finding("The extension is a length. Without the gauge length it gives no strain.")
        found.append(Advice(text, "--gauge-length MM"))
    if record.kind == "static" and _is_cyclic(samples, high.force_n):
        found.append(_NAME_THE_PROGRAMME)
    elif record.kind == "static" and not facts.broke and not decide_outcome(samples).failed:
        text = Finding(
            "The curve shows no break, so it gives no failure load unless you confirm that it broke."
        )
        found.append(Advice(text, "--broke"))
    return found


def _flip(record: Record, *, force: bool, displacement: bool) -> str:
    """The option that turns these over, given what was flipped already."""
    force ^= record.mapping.flip in ("force", "both")
    displacement ^= record.mapping.flip in ("displacement", "both")
    if force and displacement:
        return "--flip both"
    return f"--flip {'force' if force else 'displacement'}" if force or displacement else "no --flip"


def _travel_to(samples: Samples, peak: int, sign: int) -> float:
    """How far the grips moved while the force went to its extreme at `peak`, from its other extreme before that.

    NaN if that cannot be told. The first row will not do as a start: a log of peaks and valleys begins loaded.
    """
    least, start_mm, end_mm = math.inf, math.nan, math.nan
    for span in samples.spans(0, peak + 1) if samples.displacements_mm else ():
        force, travel = sign * samples.force_n[span], samples.displacements_mm[0][span]
        if len(rows := np.flatnonzero(np.isfinite(force + travel))):
            end_mm, row = float(travel[rows[-1]]), rows[force[rows].argmin()]
            if force[row] < least:
                least, start_mm = force[row], float(travel[row])
    return end_mm - start_mm if least < sign * value_at(samples.force_n, peak) else math.nan


def _on_the_unit(record: Record, facts: Facts) -> list[Advice]:
    """Kilonewtons headed N, or the other way round, show as a stress that no wire has."""
    if not (area_mm2 := record.choice.details.get("area_mm2") or facts.known_area_mm2):
        return []
    peak_n, unit = record.highest.force_n, record.choice.force[0].unit.text
    stress = peak_n / area_mm2
    if 0 < stress < _WEAKEST_MPA:
        text = Finding(
            "The highest force, {force:.4g} N, is next to nothing for this specimen. Is the column really in {unit}?",
            force=peak_n,
            unit=unit,
        )
        return [Advice(text, "--force-unit kN" if unit == "N" else "--force-unit UNIT")]
    if stress > _STRONGEST_MPA:
        text = Finding(
            "The highest force would be {stress:,.0f} N/mm², which no wire carries. Is the column really in {unit}?",
            stress=stress,
            unit=unit,
        )
        return [Advice(text, "--force-unit N" if unit == "kN" else "--force-unit UNIT")]
    return []


def _is_cyclic(samples: Samples, peak_n: float) -> bool:
    rises = 0
    for span in samples.spans():
        force, gate_n = samples.force_n[span], _SMALLEST_CYCLE * peak_n
        loaded = force > _LOADED * peak_n
        if samples.displacements_mm:
            if not _swing_together(force, samples.displacements_mm[0][span]):
                continue
        elif loaded.sum() > 2:
            gate_n = max(gate_n, _NOISE_TIMES * float(np.abs(np.diff(force[loaded], 2)).mean()))
        rises += int(sum(count_ranges([force[loaded]], gate_n).values()))
        if rises > _FEWEST_CYCLES:
            return True
    return False


def _swing_together(force: Floats, travel: Floats) -> bool:
    """Whether the grips go back when the force falls. Noise, jitter and a clamp that ratchets do not."""
    valid = np.isfinite(force + travel)
    for rows in _STRIDES:
        rises, moves = np.diff(force[valid][::rows]), np.diff(travel[valid][::rows])
        back = moves[rises < 0]
        if (
            len(back) > _FEWEST_CYCLES
            and abs(np.sign(back).mean()) > _IN_STEP
            and back.mean() * moves[rises > 0].sum() < 0
        ):
            return True
    return False
