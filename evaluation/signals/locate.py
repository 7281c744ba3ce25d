"""Finds where each block of a programme lies in a record that another machine made.

This only proposes segments. `CycleFinder` verifies the cycles in them and no two overlap, so a poor proposal can
lose cycles but never add any.
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.cycles import Block, Cycles, Segment, find_cycles
from evaluation.signals.noise import moving_mean
from evaluation.signals.outcome import decide_outcome
from evaluation.signals.samples import Channel, Floats, Samples

_GATE = 0.3  # of the smallest range: less is noise
_LOOSE = 0.4  # of a block's range: a cycle this near its levels was meant as one of its own
_SURE_RUN = 3  # cycles in a row that show that another block has begun
_CLEAR_OF_NOISE = 0.65  # of the smallest range: only a cycle turns by this much
_SMOOTHED = 1 / 3  # of the shortest period; this takes 3 % from its amplitude
_MOST_RIPPLE = 7  # times its median size: about five times its rms
_PROBES, _PROBE_READINGS = 12, 1 << 16
_RHYTHM = 8  # cycles from which the end of the last is foreseen
_EARLY = 0.07  # of half a period: a sine is then still within about a hundredth of its range from its level
_RECOGNISED = 2.0  # tolerances: what noise and averaging leave of a turning point may be off by this

Levels = tuple[float, float]  # far, near


@dataclass(frozen=True)
class Located:
    """`counted` has the cycles of segments that were counted on the way, so that it need not be done again."""

    segments: list[Segment]
    break_sample: int | None
    counted: Mapping[Segment, Cycles]


def locate(samples: Samples, blocks: Sequence[Block]) -> Located:
    """The blocks are looked for in their order. What is left at the end goes to the block that was due."""
    walk, segments = _Walk(samples, blocks), list[Segment]()
    due = 0
    for position, block in enumerate(blocks):
        following = blocks[position + 1] if position + 1 < len(blocks) else None
        if found := (walk.half if block.half else walk.sine)(block, following):
            segments += found
            due = position + 1
    broke = decide_outcome(samples, cyclic_n=max(block.high_n for block in blocks)).failure_sample
    if broke is not None:
        segments = [segment for segment in segments if segment.first_sample < broke]
        last = segments.pop() if segments else Segment(blocks[0].step, 0, 0)
        segments.append(replace(last, end_sample=len(samples)) if due < len(blocks) else last)
    elif due < len(blocks) and walk.position < len(samples):
        segments.append(Segment(blocks[due].step, walk.position, len(samples)))
    return Located(segments, broke, walk.counted)


class _Walk:
    """Goes through the turning points. Each stands for the cycle that has it as its far extreme."""

    def __init__(self, samples: Samples, blocks: Sequence[Block]) -> None:
        self._recorded, self._samples, self.position = samples, _through_noise(samples, blocks), 0
        self.counted: dict[Segment, Cycles] = {}
        force = self._samples.force_n
        self._width, self._blur_n = (force.width, force.most_n) if isinstance(force, _Smoothed) else (0, 0.0)
        gate_n = _GATE * min(block.high_n - block.low_n for block in blocks)
        self._at, self._force = turning_points(self._samples, gate_n)
        self._kinds = {_levels(block): block for block in blocks if not block.half}
        self._previous: Levels | None = None
        far, near = np.array(self._force[:-1]), np.array(self._force[1:])
        nearest, labels = np.full(len(far), np.inf), np.full(len(far), -1)
        self._sure: dict[Levels, list[int]] = {}
        for number, (levels, block) in enumerate(self._kinds.items()):
            miss = np.maximum(np.abs(far - block.far_n), np.abs(near - block.near_n))
            better = (miss <= _loose_n(block)) & (miss < nearest)
            nearest[better], labels[better] = miss[better], number
            run = exact = miss <= _RECOGNISED * block.tolerance_n
            for later in range(2, 2 * min(_SURE_RUN, block.count - 1), 2):
                run = run & np.append(exact[later:], np.zeros(min(later, len(exact)), bool))
            self._sure[levels] = np.flatnonzero(run).tolist()
        names = list(self._kinds)
        self._labels = [names[label] if label >= 0 else None for label in labels.tolist()]

    def _next_block(self, start: int, wanted: Levels | None) -> int:
        """The turning point at which another sine has surely begun."""
        others = (sure for levels, sure in self._sure.items() if levels not in (wanted, self._previous))
        return min(
            (sure[n] for sure in others if (n := bisect_left(sure, start)) < len(sure)),
            default=len(self._labels),
        )

    def _claim(self, block: Block, first: int, end: int) -> Segment:
        self.position = end
        return Segment(block.step, first, end)

    def half(self, block: Block, following: Block | None) -> list[Segment]:
        """The first sweep that covers both levels; failing that, the first that nearly does."""
        start = max(bisect_left(self._at, self.position) - 1, 0)
        sign, points = _sign(block), range(start, self._next_block(start + 1, None))

        def short_n(point: int) -> float:
            return max(
                sign * (self._force[point] - block.near_n), sign * (block.far_n - self._force[point + 1])
            )

        allowed = (block.tolerance_n, _loose_n(block))
        found = next((point for most_n in allowed for point in points if short_n(point) <= most_n), None)
        if found is None:
            return []
        first, end = max(self._at[found], self.position), self._at[found + 1] + 1
        before = self._samples.last(
            lambda force: sign * (block.near_n - force) > block.tolerance_n / 2, first, end
        )
        first = first if before is None else before + 1
        self._previous = None
        end = self._end_at(block, block.far_n, sign, first + 1, end)
        return [self._claim(block, first, self._spare_one(block, block.far_n, end, following))]

    def sine(self, block: Block, following: Block | None) -> list[Segment]:
        """A segment for each unbroken run of its cycles, until enough are verified or another block begins."""
        levels, segments, verified = _levels(block), list[Segment](), 0
        then = _levels(following) if following and not following.half else None
        while verified < block.count:
            start = bisect_left(self._at, self.position)
            stop = self._next_block(start, levels)
            last_one = block.count - verified == 1
            wanted = (
                p
                for p in range(start, stop)
                if self._labels[p] == levels or (last_one and self._merges(block, p))
            )
            if (first := next(wanted, None)) is None:
                break
            last = self._last_of_run(block, first, stop, block.count - verified if then == levels else None)
            short = (last - first) // 2 + 1 < block.count - verified
            merged = self._labels[last] == levels and self._merges(block, last + 2)
            if merged and (short or then is None or self._labels[last + 2] != then):
                last += 2
            begin = max(self.position, self._at[first - 1] if first else 0)
            end, good = self._best_end(block, begin, first, last, following)
            segments.append(self._claim(block, begin, end))
            verified += good
        self._previous = levels if segments else self._previous
        return segments

    def _best_end(
        self, block: Block, begin: int, first: int, last: int, following: Block | None
    ) -> tuple[int, int]:
        """Where the run of cycles between two turning points ends, and how many it verifies.

        Noise hides where the last return ends and the next block begins. If that costs the last cycle, the end
        is put where the rhythm of the others has it.
        """
        sign, turn, stop = -_sign(block), self._at[last], self._at[last + 1] + 1
        ends = [self._end_at(block, block.near_n, sign, turn + 1, stop)]
        if self._width and last > first:
            far_n = block.tolerance_n + self._blur_n
            gone = self._recorded.first(lambda force: sign * (force - block.near_n) > far_n, turn, stop)
            ends += [min(due, gone or len(self._samples)) for due in _ends_due(self._at[first : last + 1])]
        results = []
        for end in dict.fromkeys(
            self._spare_one(block, block.near_n, max(end, turn + 1), following) for end in ends
        ):
            segment = Segment(block.step, begin, end)
            self.counted[segment] = find_cycles(self._recorded, block, [segment])
            verified = self.counted[segment]["verified"]
            results.append((end, int(verified.sum())))
            if verified[-1:].all():
                break
        return max(results, key=lambda result: result[1])

    def _last_of_run(self, block: Block, first: int, stop: int, most: int | None) -> int:
        """Poor cycles between good ones stay in the run, so that they show as applied and not verified."""
        last, levels = first, _levels(block)
        least_n, most_n = block.low_n - _loose_n(block), block.high_n + _loose_n(block)
        for point in range(first + 2, stop if most is None else min(stop, first + 2 * most), 2):
            forces = self._force[point - 1 : point + 2]
            if min(forces) < least_n or max(forces) > most_n:
                break
            if self._labels[point] == levels:
                last = point
        return last

    def _merges(self, block: Block, point: int) -> bool:
        """The last cycle of a block may return through its near level, and run on into what comes next."""
        if (
            point >= len(self._labels)
            or abs(self._force[point] - block.far_n) > _RECOGNISED * block.tolerance_n
        ):
            return False
        return _sign(block) * (block.near_n - self._force[point + 1]) > block.tolerance_n

    def _spare_one(self, block: Block, level_n: float, end: int, following: Block | None) -> int:
        """A half sine needs a sample at the level that it leaves. If two are there, it gets the last."""
        if following is None or not following.half:
            return end
        return end - bool(
            (np.abs(self._samples.force_n[max(end - 2, 0) : end] - level_n) <= block.tolerance_n).all()
        )

    def _end_at(self, block: Block, level_n: float, sign: float, start: int, stop: int) -> int:
        """End on arriving at the level if the force runs on beyond it; else at the turning point."""
        tolerance_n = block.tolerance_n

        def passes(by_n: float) -> int | None:
            return self._samples.first(lambda force: sign * (force - level_n) > by_n, start, stop)

        if passes(tolerance_n + self._blur_n) is not None:
            return min((passes(-tolerance_n / 10) or start) + 1, passes(tolerance_n) or stop)
        return stop


def _ends_due(turns: Sequence[int]) -> list[int]:
    """Just past the return that follows some turning points, by their rhythm; and a little before that."""
    turns = turns[-2 * _RHYTHM - 1 :]
    half_period = (turns[-1] - turns[0]) / (len(turns) - 1)
    due = sum(turns) / len(turns) + half_period * (len(turns) + 1) / 2 + 1
    return [round(due), round(due - _EARLY * half_period)]


def _levels(block: Block) -> Levels:
    return block.far_n, block.near_n


def _sign(block: Block) -> float:
    return float(np.sign(block.far_n - block.near_n))


def _loose_n(block: Block) -> float:
    return _LOOSE * (block.high_n - block.low_n)


def turning_points(samples: Samples, gate_n: float) -> tuple[list[int], list[float]]:
    """The samples and forces at which the force turns by more than the gate, and its two ends."""
    at: list[int] = []
    forces: list[float] = []
    for offset, chunk in samples.force_chunks():
        rows = np.flatnonzero(np.isfinite(chunk))
        rows = _without_ripple(chunk, rows, gate_n)
        for row, force in zip((rows + offset).tolist(), chunk[rows].tolist(), strict=True):
            if len(at) > 1 and (force - forces[-1]) * (forces[-1] - forces[-2]) > 0:
                at[-1], forces[-1] = row, force
            elif not at or abs(force - forces[-1]) > gate_n:
                at.append(row)
                forces.append(force)
    return at, forces


def _without_ripple(force: Floats, rows: NDArray[np.intp], gate_n: float) -> NDArray[np.intp]:
    """Take out, with numpy, the small loops that lie within their neighbours. Noise makes millions of them."""
    if len(rows) < 4:
        return rows
    rising = np.diff(force[rows]) > 0
    rows = rows[np.concatenate(([True], rising[1:] != rising[:-1], [True]))]
    while len(rows) > 64:
        ranges = np.abs(np.diff(force[rows]))
        small = (ranges[1:-1] <= np.minimum(ranges[:-2], ranges[2:])) & (ranges[1:-1] < gate_n)
        small[1:] &= ~small[:-1].copy()
        if 16 * small.sum() < len(rows):
            break
        gone = np.flatnonzero(small) + 1
        rows = np.delete(rows, np.concatenate((gone, gone + 1)))
    return rows


@dataclass(frozen=True)
class _Smoothed:
    """A channel smoothed over `width` readings, but moved by no more than its noise can explain."""

    channel: Channel
    width: int
    most_n: float

    def __len__(self) -> int:
        return len(self.channel)

    def __getitem__(self, span: slice, /) -> Floats:
        start, stop, _ = span.indices(len(self))
        first = max(start - self.width, 0)
        readings = self.channel[first : max(stop, start) + self.width]
        smoothed: Floats = readings - _ripple(readings, self.width).clip(-self.most_n, self.most_n)
        return smoothed[start - first : stop - first]


def _ripple(readings: Floats, width: int) -> Floats:
    """What a moving mean takes out of what it took out: noise and hum, but not the bend of a slower wave."""
    ripple, valid = readings.astype(float), np.isfinite(readings)
    if not valid.all() and valid.any():
        ripple = np.interp(np.arange(len(ripple)), np.flatnonzero(valid), ripple[valid])
    for _ in range(2):
        ripple = ripple - moving_mean(ripple, width)
    return ripple


def _through_noise(samples: Samples, blocks: Sequence[Block]) -> Samples:
    """The force smoothed over a share of its shortest period, which is read from a few stretches of it."""
    gate_n = _CLEAR_OF_NOISE * min(block.high_n - block.low_n for block in blocks)
    firsts = range(0, len(samples), max(len(samples) // _PROBES, _PROBE_READINGS))
    probes = [samples.force_n[first : first + _PROBE_READINGS] for first in firsts]
    periods = [
        np.convolve(np.diff(at[1:-1]), np.ones(2 * _SURE_RUN) / _SURE_RUN, "valid")
        for at, _ in (turning_points(Samples(probe), gate_n) for probe in probes)
        if len(at) > 2 * _SURE_RUN + 2
    ]
    width = 2 * int(_SMOOTHED * np.quantile(np.concatenate(periods), 0.1) / 2) + 1 if periods else 1
    if width == 1:
        return samples
    ripples = [_ripple(probe, max(width // 3, 3)) for probe in probes]
    most_n = _MOST_RIPPLE * float(np.nanmedian(np.abs(np.concatenate(ripples))))
    if most_n < _GATE * gate_n / 10:
        return samples
    return Samples(_Smoothed(samples.force_n, width, most_n), chunk=samples.chunk)


def unfold_cycles(
    lows_n: Floats, highs_n: Floats, blocks: Sequence[Block], level_n: float
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Put logged extremes in the order in which the programme visits them, starting from `level_n`.

    Returns, for each sample, the cycle that it comes from and whether it is that cycle's high. A sine goes to its
    far level and back; a half sine leaves from the level at which the force is.
    """
    kinds = list({(block.half, *_levels(block)): block for block in blocks}.values())
    nearest, kind = np.full(len(lows_n), np.inf), np.zeros(len(lows_n), int)
    for number, block in enumerate(kinds):
        miss = np.abs(lows_n - block.low_n) + np.abs(highs_n - block.high_n)
        kind[miss < nearest], nearest = number, np.fmin(nearest, miss)
    high_first = []
    for number, low_n, high_n in zip(kind.tolist(), lows_n.tolist(), highs_n.tolist(), strict=True):
        block = kinds[number]
        high_first.append(abs(level_n - high_n) < abs(level_n - low_n) if block.half else _sign(block) > 0)
        level_n = low_n if high_first[-1] else high_n
    is_high = np.column_stack((high_first, np.logical_not(high_first))).ravel()
    return np.repeat(np.arange(len(lows_n)), 2), is_high
