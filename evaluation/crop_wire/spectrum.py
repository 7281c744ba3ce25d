"""One cyclic run: which cycles were delivered, whether it broke, and how far it slipped."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evaluation.crop_wire.results import Criteria
from evaluation.crop_wire.slip import loading_slips
from evaluation.crop_wire.spectrum_result import BlockTally, SpectrumResult
from evaluation.crop_wire.verdict import spectrum_checks
from evaluation.signals.cycles import Block, Cycles, Segment, find_cycles, segments_by_step
from evaluation.signals.cyclic_slip import cyclic_slip
from evaluation.signals.rainflow_count import RangeCounter, count_ranges
from evaluation.signals.samples import Floats, Samples, value_at

_COLLAPSED_BELOW = 0.5
_RUNAWAY_MM = 0.2


@dataclass(frozen=True)
class SpectrumRun:
    """A cyclic record, with the blocks that it should hold and where each was applied."""

    id: str
    samples: Samples
    blocks: Sequence[Block]
    segments: Sequence[Segment]
    base_force_n: float
    finished: bool = True
    break_seen: bool = False
    connections: int = 4
    known_mm_per_n: float | None = None


def evaluate_spectrum(run: SpectrumRun, criteria: Criteria) -> SpectrumResult:
    """Count from the recorded force alone. A surplus in one block never covers a shortfall in another."""
    segments = segments_by_step(run.segments)
    tallies: dict[tuple[str, float, float, float], _Tally] = {}
    year_ends: dict[int, int] = {}
    broke = run.break_seen
    counter, counted_to = RangeCounter(_gate_n(run.blocks)), 0
    for block in run.blocks:
        own = segments.get(block.step, [])
        cycles = find_cycles(run.samples, block, own)
        key = (block.name, block.frequency_hz, block.near_n, block.far_n)
        tallies.setdefault(key, _Tally(block)).add(block, cycles)
        if own:
            year_ends[block.year] = own[-1].end_sample
            for _, force in run.samples.force_chunks(counted_to, own[-1].end_sample):
                counter.feed(force)  # while these samples are still in the file's cache
            counted_to = max(counted_to, own[-1].end_sample)
        if not cycles["verified"].all() or not len(cycles):
            broke = broke or any(_collapsed(run.samples, block, segment) for segment in own)
    blocks = tuple(tally.result() for tally in tallies.values())
    for _, force in run.samples.force_chunks(counted_to):
        counter.feed(force)
    expected, counted, agrees = _cross_check(run.blocks, counter.ranges())

    ends = [*sorted(year_ends.values())[:-1], len(run.samples)]
    slip = cyclic_slip(run.samples, run.base_force_n, ends)
    by_year: tuple[float | None, ...] = ()
    by_transducer: tuple[float | None, ...] = ()
    slip_mm = seating_mm = None
    if slip is not None:
        by_transducer = tuple(map(_known, slip.by_year_mm[-1]))
        by_year = tuple(map(_known, np.fmax.reduce(slip.by_year_mm, axis=1)))
        slip_mm = next((value for value in reversed(by_year) if value is not None), None)
        seatings = loading_slips(
            run.samples, criteria.preload_n, run.base_force_n, slip.first_arrival, run.known_mm_per_n
        )
        seating_mm = max((seating.slip_mm for seating in seatings if seating), default=None)
        slip_known = None not in by_transducer and all(seatings)
    else:
        slip_known = False
    measured = [value for value in by_transducer if value is not None]

    result = SpectrumResult(
        id=run.id,
        years=len({block.year for block in run.blocks}),
        base_force_n=run.base_force_n,
        cycles_required=math.floor(sum(block.required for block in blocks)),
        cycles_verified=math.floor(sum(block.verified for block in blocks)),
        cycles_applied=math.floor(sum(block.applied for block in blocks)),
        blocks=blocks,
        rainflow_expected=expected,
        rainflow_counted=counted,
        rainflow_agrees=agrees,
        broke=broke,
        slip_mm=slip_mm,
        slip_known=slip_known,
        slip_by_year_mm=by_year,
        slip_by_transducer_mm=by_transducer,
        slip_per_connection_mm=_per_connection(measured, run.connections),
        seating_mm=seating_mm,
    )
    checks, deviations = spectrum_checks(result, criteria, finished=run.finished)
    return replace(result, checks=checks, deviations=deviations)


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _per_connection(slips_mm: list[float], connections: int) -> float | None:
    """A lone transducer measures the sum of all connections; several measure one each."""
    if not slips_mm:
        return None
    return sum(slips_mm) / (connections if len(slips_mm) == 1 else len(slips_mm))


class _Tally:
    def __init__(self, block: Block) -> None:
        self._block = block
        self._required = self._verified = self._applied = self._good = 0
        self._valleys_n = self._peaks_n = 0.0

    def add(self, block: Block, cycles: Cycles) -> None:
        good = cycles[cycles["verified"] == 1]
        self._required += block.count
        self._verified += min(len(good), block.count)
        self._applied += len(cycles)
        self._good += len(good)
        self._valleys_n += float(good["valley_N"].sum())
        self._peaks_n += float(good["peak_N"].sum())

    def result(self) -> BlockTally:
        block = self._block
        return BlockTally(
            name=block.name,
            frequency_hz=block.frequency_hz,
            low_n=block.low_n,
            high_n=block.high_n,
            tolerance_n=block.tolerance_n,
            required=self._required * block.weight,
            verified=self._verified * block.weight,
            applied=self._applied * block.weight,
            mean_valley_n=self._valleys_n / self._good if self._good else None,
            mean_peak_n=self._peaks_n / self._good if self._good else None,
        )


def _collapsed(samples: Samples, block: Block, segment: Segment) -> bool:
    """The force fell away while the grips moved apart. When a frame lets go, they come together instead."""
    first, end = segment.first_sample, segment.end_sample
    peak = samples.peak(first, end)
    if peak is None:
        return False
    rising = block.half and block.far_n > block.near_n
    floor_n = _COLLAPSED_BELOW * (
        min(value_at(samples.force_n, peak), block.high_n) if rising else block.low_n
    )
    loaded = samples.last(lambda force: force >= floor_n, first, end)
    fallen = samples.last(lambda force: force < floor_n, first, end)
    if loaded is None or fallen is None or fallen < loaded:
        return False
    return any(value_at(d, fallen) - value_at(d, loaded) > _RUNAWAY_MM for d in samples.displacements_mm)


def ideal_ranges(blocks: Sequence[Block]) -> dict[float, float]:
    """The rainflow count of a perfect delivery. It is below the cycle count: cycles merge between blocks."""

    def levels(block: Block) -> Floats:
        return np.resize([block.near_n, block.far_n], 2 if block.half else 2 * block.count + 1)

    years = itertools.groupby(blocks, key=lambda block: block.year)
    return count_ranges((np.concatenate(list(map(levels, own))) for _, own in years), _gate_n(blocks))


def _gate_n(blocks: Sequence[Block]) -> float:
    return min(block.high_n - block.low_n for block in blocks) / 2


def _cross_check(blocks: Sequence[Block], measured: dict[float, float]) -> tuple[float, float, bool]:
    """Cross-check that knows nothing of segments: at every ideal range, enough cycles at least that large.

    A range may fall short by the tolerance at both its ends, and each join between blocks may cost a cycle.
    """
    ideal = ideal_ranges(blocks)
    tolerances = {(block.high_n - block.low_n, block.tolerance_n) for block in blocks}

    def enough(span: float) -> bool:
        slack = 2 * max((tol for size, tol in tolerances if size <= span + 0.1), default=0.0) + 0.1
        needed = sum(count for size, count in ideal.items() if size >= span)
        return sum(n for size, n in measured.items() if size >= span - slack) >= needed - len(blocks)

    return sum(ideal.values()), sum(measured.values()), all(map(enough, ideal))
