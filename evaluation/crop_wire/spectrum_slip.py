"""The cyclic slip of one run over all its transducers, with the doubts that stand against it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evaluation.findings import Finding
from evaluation.signals.cycles import Block
from evaluation.signals.cyclic_slip import Visit, noise_near, slip_growth
from evaluation.signals.samples import Samples, value_at
from evaluation.signals.trace import Trace
from evaluation.signals.transducer import Flaw, check_transducer


@dataclass(frozen=True)
class SpectrumSlip:
    """The largest of the transducers governs."""

    doubts: tuple[Finding, ...]
    largest_mm: float | None = None
    least_mm: float | None = None
    most_mm: float | None = None
    by_year_mm: tuple[float | None, ...] = ()
    by_transducer_mm: tuple[float | None, ...] = ()


@dataclass(frozen=True)
class SlipRecord:
    """What slip is read from. `waves` are the sines that the trace numbers; the other lists are of samples."""

    samples: Samples
    trace: Trace
    waves: Sequence[Block]
    base_n: float
    year_ends: Sequence[int]
    resumes: Sequence[int]
    known_mm_per_n: float | None


def spectrum_slip(record: SlipRecord, origin: Visit | None, stop: int) -> SpectrumSlip:
    """From the first arrival at the base force to sample `stop`."""
    samples, base_n = record.samples, record.base_n
    if not samples.displacements_mm:
        return SpectrumSlip((Finding("no displacement was measured"),))
    if origin is None or not len(trace := record.trace.between(origin.sample, stop)):
        return SpectrumSlip((Finding("the force never reached the base force of {base:g} N", base=base_n),))
    known = (
        record.known_mm_per_n if len(samples.displacements_mm) == 1 else None
    )  # it covers the whole specimen
    doubts, growths, most_mm = [], [], 0.0
    for column, channel in enumerate(samples.displacements_mm):
        noise = noise_near(channel, origin.sample)
        soundness = check_transducer(trace, column, noise, record.waves, base_n, known)
        growth = slip_growth(trace, column, base_n, origin, soundness, record.year_ends, record.resumes)
        flaws = {Flaw.NO_READINGS: origin.sample} if math.isnan(growth.largest_mm) else soundness.flaws
        doubts += [_doubt(samples, column, flaw, sample) for flaw, sample in flaws.items()]
        growths.append(growth)
        most_mm = max(most_mm, growth.largest_mm + soundness.hidden_mm)
    return SpectrumSlip(
        tuple(doubts),
        _known(np.fmax.reduce([growth.largest_mm for growth in growths])),
        _known(np.fmax.reduce([growth.least_mm for growth in growths])),
        None if doubts else most_mm,
        tuple(map(_known, np.fmax.reduce([growth.by_year_mm for growth in growths]))),
        tuple(_known(growth.largest_mm) for growth in growths),
    )


def _doubt(samples: Samples, column: int, flaw: Flaw, sample: int) -> Finding:
    if samples.time_s is None:
        return Finding(
            "transducer {n}, from row {row:,}: {flaw}", n=column + 1, row=sample + 1, flaw=flaw.value
        )
    return Finding(
        "transducer {n}, from {time:,.0f} s: {flaw}",
        n=column + 1,
        time=value_at(samples.time_s, sample),
        flaw=flaw.value,
    )


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
