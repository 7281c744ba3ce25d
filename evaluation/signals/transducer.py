"""Tells whether a displacement transducer kept measuring throughout a cyclic record.

Two things hold for any specimen. It swings and springs back with the load, and at the same or a higher load it
is never shorter than it was before. A transducer that shows otherwise may be hiding slip.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from evaluation.findings import Finding
from evaluation.signals.blocks import Block
from evaluation.signals.noise import Noise, median, moving_median
from evaluation.signals.samples import Floats
from evaluation.signals.swings import FOLLOWS, Swings
from evaluation.signals.trace import Trace

LOADED, _SLACK = 0.75, 0.4  # of the base force
_LONGEST_GAP = 32  # windows without a reading
_STEP_BACK_MM = 0.25  # a night's cooling of a metre of steel stays under this
_LOOP_AT_BASE, _LOOP_BELOW = 0.1, 0.3  # hysteresis, of the elastic stretch at the base force
_SUDDEN_MM = 0.05
_SAME_FORCE = 0.005  # of the base force
_TOO_STIFF = 0.5  # of the stated compliance


class Flaw(Enum):
    STUCK = Finding("it stopped following the load: it stuck, or reached the end of its stroke")
    NOT_SEEN = Finding("it is not seen to follow the load up to the end")
    STEPS_BACK = Finding("it stepped back: it was moved or zeroed again, or counts backwards")
    NO_READINGS = Finding("its readings are missing")
    TOO_STIFF = Finding("it shows far less stretch than the wire alone must have: check its unit")


@dataclass(frozen=True)
class Soundness:
    """`flaws` gives the sample at which each was first seen.

    `hidden_mm` is how far it went back within what is tolerated, and so how much slip it may hide.
    """

    flaws: dict[Flaw, int]
    mm_per_n: float
    hidden_mm: float
    tolerance_mm: float


def check_transducer(
    trace: Trace,
    column: int,
    noise: Noise,
    waves: Sequence[Block],
    base_n: float,
    known_mm_per_n: float | None,
) -> Soundness:
    """`trace` starts at the first arrival at the base force. `waves` are the sines that it numbers."""
    swings = Swings(trace, column)
    valid = np.flatnonzero(np.isfinite(trace.force_n) & np.isfinite(trace.mm[:, column]))
    if not len(valid):
        return Soundness({Flaw.NO_READINGS: int(trace.first[:1].sum())}, 0.0, 0.0, _STEP_BACK_MM)
    force_n, mm, samples = trace.force_n[valid], trace.mm[valid, column], trace.first[valid]
    margins_mm = 7 * noise.rms / np.sqrt(trace.length[valid]) + noise.step / 2
    sweeps = _Sweeps(force_n, mm, margins_mm, base_n)
    mm_per_n = swings.mm_per_n or sweeps.mm_per_n
    back = _StepsBack(force_n, mm, margins_mm, base_n, mm_per_n, waves)

    stuck = [
        *swings.stuck(waves, noise, sweeps.mm_per_n),
        *samples[sweeps.stuck(swings.mm_per_n)].tolist(),
    ]
    too_stiff = 0 < max(mm_per_n, sweeps.mm_per_n) < _TOO_STIFF * (known_mm_per_n or 0)
    found = {
        Flaw.NO_READINGS: _gap(trace, column, base_n),
        Flaw.STUCK: min(stuck, default=None),
        Flaw.STEPS_BACK: None if back.at is None else int(samples[back.at]),
        Flaw.TOO_STIFF: int(samples[0]) if too_stiff else None,
    }
    flaws = {flaw: sample for flaw, sample in found.items() if sample is not None}
    if not flaws and not sweeps.ends_slack and not swings.follows_last():
        flaws[Flaw.NOT_SEEN] = int(samples[-1])
    return Soundness(flaws, mm_per_n, back.hidden_mm, back.tolerance_mm)


def _gap(trace: Trace, column: int, base_n: float) -> int | None:
    """Where readings under load go missing for long, or for good."""
    loaded = np.flatnonzero((trace.force_n >= LOADED * base_n) | np.isfinite(trace.base_n))
    read = np.flatnonzero(np.isfinite(trace.mm[loaded, column]))
    edges = np.concatenate(([-1], read, [len(loaded)]))
    missing = np.diff(edges) - 1
    serious = missing > _LONGEST_GAP
    serious[-1] = missing[-1] > 0
    return int(trace.first[loaded[edges[serious.argmax()] + 1]]) if serious.any() else None


class _Sweeps:
    """What the transducer does each time that the load goes off or comes on."""

    def __init__(self, force_n: Floats, mm: Floats, margins_mm: Floats, base_n: float) -> None:
        loaded, slack = force_n >= LOADED * base_n, force_n <= _SLACK * base_n
        decided = np.flatnonzero(loaded | slack)
        turns = np.flatnonzero(loaded[decided[1:]] != loaded[decided[:-1]])
        self._from, to = decided[turns], decided[turns + 1]
        steady_mm = moving_median(mm, 3)
        spans = zip(self._from.tolist(), to.tolist(), strict=True)
        self._moved_mm = np.array(
            [np.ptp(steady_mm[first : last + 3]) for first, last in spans]
        )  # it may lag
        self._change_n = np.abs(force_n[to] - force_n[self._from])
        self._moved = self._moved_mm > np.maximum(margins_mm[self._from], margins_mm[to])
        secants = (np.abs(mm[to] - mm[self._from]) / self._change_n)[self._moved & slack[to]]
        self.mm_per_n = median(secants) if len(secants) else 0.0
        self.ends_slack = bool(len(to) and slack[to[-1]])

    def stuck(self, mm_per_n: float) -> NDArray[np.intp]:
        expected_mm = (mm_per_n or self.mm_per_n) * self._change_n
        return self._from[~self._moved | (self._moved_mm < FOLLOWS * expected_mm)]


class _StepsBack:
    """Compares each reading with the farthest that came before it at the same or a lower force."""

    def __init__(
        self,
        force_n: Floats,
        mm: Floats,
        margins_mm: Floats,
        base_n: float,
        mm_per_n: float,
        waves: Sequence[Block],
    ) -> None:
        force_n, mm = moving_median(force_n), moving_median(mm)
        self.tolerance_mm = _STEP_BACK_MM + _LOOP_AT_BASE * mm_per_n * base_n
        self.at: int | None = None
        drops_mm = mm[:-1] - mm[1:] - 2 * mm_per_n * np.abs(np.diff(force_n)) - margins_mm[1:]
        under_load = np.minimum(force_n[:-1], force_n[1:]) >= LOADED * base_n
        sudden_mm = np.cumsum(drops_mm * (under_load & (drops_mm > _SUDDEN_MM) & (mm_per_n > 0)))
        self.hidden_mm = float(sudden_mm[-1:].sum())
        if self.hidden_mm > self.tolerance_mm:
            self.at = int((sudden_mm > self.tolerance_mm).argmax()) + 1

        worked_n = {base_n, *((wave.near_n + wave.far_n) / 2 for wave in waves)}
        for level_n in sorted(worked_n | {share * base_n for share in (0.25, 0.5, 0.75)}):
            band_n = _SAME_FORCE * base_n
            earlier = np.where(force_n <= level_n + band_n, mm, -np.inf)
            back_mm = np.where(
                force_n >= level_n - band_n, np.maximum.accumulate(earlier) - mm - margins_mm, 0
            )
            loop = _LOOP_AT_BASE if level_n in worked_n else _LOOP_BELOW
            beyond = back_mm > _STEP_BACK_MM + loop * mm_per_n * base_n
            if level_n in worked_n:
                self.hidden_mm = max(self.hidden_mm, float(back_mm.max()))
            if beyond.any() and (self.at is None or beyond.argmax() < self.at):
                self.at = int(beyond.argmax())
