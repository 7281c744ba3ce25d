"""One cyclic run: which cycles were delivered, whether it broke, and how far it slipped."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evaluation.crop_wire.results import Criteria
from evaluation.crop_wire.slip import loading_slips
from evaluation.crop_wire.spectrum_checks import spectrum_checks
from evaluation.crop_wire.spectrum_result import BlockTally, SpectrumResult
from evaluation.crop_wire.spectrum_slip import SlipRecord, spectrum_slip
from evaluation.crop_wire.spectrum_tally import Tally
from evaluation.findings import Finding, about
from evaluation.signals.blocks import Block, Segment, segments_by_step
from evaluation.signals.cyclic_slip import Visit, first_visit
from evaluation.signals.noise import median
from evaluation.signals.outcome import Evidence, Fate, decide_outcome
from evaluation.signals.overload import highest_above
from evaluation.signals.rainflow_count import RangeCounter, count_ranges
from evaluation.signals.samples import Floats, Samples
from evaluation.signals.trace import Tracer

_OVERLOAD = 0.01  # above the programme's highest level
_GONE = 0.1  # of the highest level
_BROUGHT_BACK_MM = 0.5
_AVERAGING_LOSS = 0.1  # of a range: the most that it loses when its cycle is averaged in parts


@dataclass(frozen=True)
class SpectrumRun:
    """A cyclic record, with the blocks that it should hold and where each was applied.

    `resumes` are the samples at which it went on after an interruption.
    """

    id: str
    samples: Samples
    blocks: Sequence[Block]
    segments: Sequence[Segment]
    base_force_n: float
    finished: bool = True
    evidence: Evidence = Evidence()  # noqa: RUF009 - it is frozen
    connections: int = 4
    known_mm_per_n: float | None = None
    resumes: Sequence[int] = ()


def evaluate_spectrum(run: SpectrumRun, criteria: Criteria) -> SpectrumResult:
    """Count from the recorded force alone. A surplus in one block never covers a shortfall in another."""
    counter = RangeCounter(_gate_n(run.blocks))
    blocks, record = _walk(run, counter)
    expected, counted, agrees = _cross_check(run.blocks, counter.ranges())

    top_n = max(block.high_n for block in run.blocks)
    fate = _earlier_failure(record, top_n) or decide_outcome(run.samples, run.evidence, cyclic_n=top_n)
    origin = first_visit(run.samples, run.base_force_n)
    slip = spectrum_slip(record, origin, fate.failure_sample or len(run.samples))
    overload_n = highest_above(run.samples, record.trace, (1 + _OVERLOAD) * top_n, fate.failure_sample)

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
        broke=fate.failed,
        slip_mm=slip.largest_mm,
        slip_known=not slip.doubts,
        slip_by_year_mm=slip.by_year_mm,
        slip_by_transducer_mm=slip.by_transducer_mm,
        slip_per_connection_mm=_per_connection(slip.by_transducer_mm, run.connections),
        seating_mm=_seating_mm(run, criteria, origin),
        fate=fate,
        connections=run.connections,
        overload_n=overload_n,
        slip_min_mm=slip.least_mm,
        slip_max_mm=slip.most_mm,
        slip_doubts=slip.doubts,
    )
    checks = spectrum_checks(result, criteria.cyclic_slip_limit_mm, finished=run.finished)
    return replace(result, checks=checks, deviations=_overload(run.id, overload_n, top_n))


def _walk(run: SpectrumRun, counter: RangeCounter) -> tuple[tuple[BlockTally, ...], SlipRecord]:
    """Goes through the record once, tracing each stretch while its samples are still in the file's cache."""
    samples = run.samples.buffered()
    tracer = Tracer(samples, run.base_force_n, counter.feed, sum(block.count for block in run.blocks))
    segments_by_step(run.segments)  # refuses overlap
    blocks = {block.step: block for block in run.blocks}
    lines = defaultdict[object, list[Block]](list)
    for each in run.blocks:
        lines[_line(each)].append(each)
    tallies = {line: Tally(samples, years[-1]) for line, years in lines.items()}
    waves = [tally.block for tally in tallies.values() if not tally.block.half]
    numbers = {_line(wave): number for number, wave in enumerate(waves)}
    year_ends = {}
    for segment in run.segments:
        if (block := blocks.get(segment.step)) is None:
            continue
        tracer.pass_over(segment.first_sample)
        edges = tallies[_line(block)].add(block, segment)
        if len(edges) < 3:  # a half sine, or too few cycles to tell their length
            tracer.sweep(segment.end_sample)
        else:
            tracer.advance(segment.end_sample, median(np.diff(edges[:-1])), numbers[_line(block)])
        year_ends[block.year] = segment.end_sample
    tracer.pass_over(len(samples))
    ends = [*sorted(year_ends.values())[:-1], len(samples)]
    record = SlipRecord(
        run.samples, tracer.trace(), waves, run.base_force_n, ends, run.resumes, run.known_mm_per_n
    )
    return tuple(tally.result(lines[line]) for line, tally in tallies.items()), record


def _line(block: Block) -> tuple[object, ...]:
    """What the same block has in common in every year."""
    return (
        block.name,
        block.half,
        block.frequency_hz,
        block.near_n,
        block.far_n,
        block.tolerance_n,
        block.gain,
    )


def _earlier_failure(record: SlipRecord, top_n: float) -> Fate | None:
    """A failure after which the grips were brought back, and the record went on with another specimen.

    A clamp that slips and grips again is no failure: the grips then stay where they got to.
    """
    samples, trace = record.samples, record.trace
    gone_n = _GONE * top_n
    loaded = np.flatnonzero(trace.lowest_n >= gone_n)
    for place in np.flatnonzero(np.diff(loaded) > 1).tolist():
        before, after = loaded[place : place + 2].tolist()
        farthest_mm = np.fmax.reduce(trace.mm[before:after]) - np.fmax(trace.mm[before], trace.mm[after])
        if (farthest_mm > _BROUGHT_BACK_MM).any():
            first, end = int(trace.first[before]), int(trace.first[after])
            slack_until = samples.last(lambda force: force < gone_n, first, end) or end
            stop = min([slack_until, *(resume for resume in record.resumes if resume > first)])
            if (fate := decide_outcome(samples.until(stop), cyclic_n=top_n)).failed:
                return fate
    return None


def _seating_mm(run: SpectrumRun, criteria: Criteria, origin: Visit | None) -> float | None:
    if origin is None:
        return None
    slips = loading_slips(
        run.samples, criteria.preload_n, run.base_force_n, origin.sample, run.known_mm_per_n
    )
    return max((max(slip.slip_mm, 0.0) for slip in slips if slip), default=None)


def _overload(name: str, overload_n: float | None, top_n: float) -> tuple[Finding, ...]:
    if overload_n is None:
        return ()
    text = Finding(
        "it was overloaded: {force:.0f} N, where the programme's highest level is {top:g} N",
        force=overload_n,
        top=top_n,
    )
    return (about(name, text),)


def _per_connection(by_transducer_mm: Sequence[float | None], connections: int) -> float | None:
    """A lone transducer measures the sum of all connections; several measure one each."""
    slips_mm = [slip_mm for slip_mm in by_transducer_mm if slip_mm is not None]
    if not slips_mm:
        return None
    return sum(slips_mm) / (connections if len(by_transducer_mm) == 1 else len(slips_mm))


def ideal_ranges(blocks: Sequence[Block]) -> dict[float, float]:
    """The rainflow count of a perfect delivery. It is below the cycle count: cycles merge between blocks."""

    def levels(block: Block) -> Floats:
        return np.where(np.arange(2 if block.half else 2 * block.count + 1) % 2, block.far_n, block.near_n)

    years = itertools.groupby(blocks, key=lambda block: block.year)
    return count_ranges((np.concatenate(list(map(levels, year))) for _, year in years), _gate_n(blocks))


def _gate_n(blocks: Sequence[Block]) -> float:
    return min((block.high_n - block.low_n) * block.gain for block in blocks) / 2


def _cross_check(blocks: Sequence[Block], measured: dict[float, float]) -> tuple[float, float, bool]:
    """Cross-check that knows nothing of segments: at every ideal range, enough cycles at least that large.

    A range may fall short by the tolerance at both its ends, and each join between blocks may cost a cycle.
    """
    ideal = ideal_ranges(blocks)
    tolerances = {(block.high_n - block.low_n, block.tolerance_n) for block in blocks}
    smallest_n = min(size for size, _ in tolerances)  # a join between blocks may be smaller still

    def enough(span: float) -> bool:
        slack = 2 * max(tol for size, tol in tolerances if size <= max(span, smallest_n) + 0.1)
        needed = sum(count for size, count in ideal.items() if size >= span)
        least_n = (span - slack) * (1 - _AVERAGING_LOSS) * min(block.gain for block in blocks)
        return sum(n for size, n in measured.items() if size >= least_n) >= needed - len(blocks)

    return sum(ideal.values()), sum(measured.values()), all(map(enough, ideal))
