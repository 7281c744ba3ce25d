"""A stretch of a record in memory, of bounded size and without its glitches, for judging its shape."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.noise import Noise, median, moving_median, noise_of
from evaluation.signals.samples import Channel, Floats, Samples

_MOST_POINTS = 1 << 16
_POINTS_PER_READ = 1 << 10
_LONGEST_NOISE_S = 0.04  # two periods of hum; what is slower is taken for the specimen's doing
_LONGEST_NOISE_SHARE = 0.002  # of the record, likewise
_MOST_NOISE = 0.1  # of the force: more is no noise, but a wave with few readings to a cycle
_MOST_PLATEAUS = 2  # so few runs of equal readings are slides or holds, and not the steps of the sensor
_OFF_STEP = 0.1  # of a step: chance gives a quarter
_GLITCH_S, _GLITCH_READINGS = 0.05, 4  # a glitch is over within the longer of these
_GLITCH_SHARE = 0.003  # of the force: a smaller one cannot move a failure load by 0.5 %
_GLITCH_PACE = 3.0  # force builds up with travel, so it cannot suddenly rise this many times as fast
_PACE_READINGS = 4
_LEAP = 0.05  # of the highest force: more than the step of any usable sensor
_EVEN = 1.5  # one step of a steady rise is no more than this many times the next
_FINEST_MM = 0.002


@dataclass(frozen=True)
class Travel:
    """One transducer along a curve. Movement within `margin_mm` may be jitter."""

    mm: Floats
    margin_mm: float


@dataclass(frozen=True)
class Curve:
    """The valid force readings of a stretch, with the time and travel at each.

    `rows` are their sample numbers, `stride` apart where none is missing. Glitches are left out like invalid
    readings, and `glitches` and `glitches_n` list them. A transducer that gave no reading is left out.
    """

    rows: NDArray[np.intp]
    stride: int
    force_n: Floats
    time_s: Floats | None
    travels: tuple[Travel, ...]
    noise: Noise
    glitches: tuple[int, ...]
    glitches_n: tuple[float, ...]

    def __len__(self) -> int:
        return len(self.rows)

    def readings_in(self, seconds: float) -> int:
        """How many readings that time usually holds; 0 if there is no time."""
        return _readings_in(self.time_s, seconds)


def read_curve(samples: Samples, start: int = 0, stop: int | None = None, *, cyclic: bool = False) -> Curve:
    """A long stretch is thinned to the medians of equal groups of readings.

    In a `cyclic` one, only what differs from one reading to the next is taken for noise.
    """
    stop = len(samples) if stop is None else min(stop, len(samples))
    stride = max(math.ceil((stop - start) / _MOST_POINTS), 1)
    force = _thinned(samples.force_n, start, stop, stride)
    kept = np.flatnonzero(np.isfinite(force))
    time = None if samples.time_s is None else _thinned(samples.time_s, start, stop, stride)[kept]
    force = force[kept]
    noise = _force_noise(force, time, cyclic)
    longest = max(_GLITCH_READINGS, _readings_in(time, _GLITCH_S))
    bad = _glitches(force, noise, longest) | _overloads(force, longest)
    if len(force) and noise.rms > _MOST_NOISE * np.abs(force).max():
        noise, bad = Noise(), np.zeros(len(force), bool)
    rows = np.minimum(start + kept * stride + stride // 2, stop - 1)
    glitches, kept = (tuple(rows[bad].tolist()), tuple(force[bad].tolist())), kept[~bad]
    travels = [
        _travel(_thinned(each, start, stop, stride)[kept], cyclic) for each in samples.displacements_mm
    ]
    time = None if time is None else time[~bad]
    return Curve(rows[~bad], stride, force[~bad], time, tuple(filter(None, travels)), noise, *glitches)


def _thinned(channel: Channel, start: int, stop: int, stride: int) -> Floats:
    if stride == 1:
        return channel[start:stop].astype(float)
    pieces = []
    for first in range(start, stop, stride * _POINTS_PER_READ):
        values = channel[first : min(first + stride * _POINTS_PER_READ, stop)]
        padded = np.concatenate((values, np.full(-len(values) % stride, np.nan, values.dtype)))
        groups = np.sort(padded.reshape(-1, stride), axis=1)  # invalid readings come last
        pieces.append(groups[np.arange(len(groups)), (~np.isnan(groups)).sum(axis=1) // 2])
    return np.concatenate(pieces).astype(float)


def _readings_in(time_s: Floats | None, seconds: float) -> int:
    interval_s = 0.0 if time_s is None or len(time_s) < 2 else median(np.diff(time_s))
    return min(int(seconds / interval_s), _MOST_POINTS) if interval_s > 0 else 0


def _force_noise(force: Floats, time_s: Floats | None, cyclic: bool) -> Noise:
    """Measured under load only: a dead specimen, or a logger that writes zeros, shows too little."""
    if not len(force):
        return Noise()
    sizes = moving_median(np.abs(force))
    loaded = force[sizes >= 0.2 * sizes.max()]
    loaded = loaded if len(loaded) >= 8 else force
    if (below_top := loaded[loaded < loaded.max()]).size >= 8:  # a clipped reading has no noise
        loaded = below_top
    lag = int(_LONGEST_NOISE_SHARE * len(loaded))
    if time_s is not None:
        lag = min(_readings_in(time_s, _LONGEST_NOISE_S), 10 * lag)
    noise = noise_of(loaded, 1 if cyclic else lag)
    return replace(noise, step=0.0) if noise.step and _only_plateaus(loaded, noise.step) else noise


def _only_plateaus(force: Floats, step: float) -> bool:
    """Whether what looks like a sensor's step comes of a slide or hold: the other changes are no multiples of it."""
    changes = np.diff(force) / step
    moved = changes[changes != 0]
    plateaus = (np.diff(np.flatnonzero(changes == 0)) > 1).sum() + 1
    return bool(plateaus <= _MOST_PLATEAUS and np.abs(moved - moved.round()).mean() > _OFF_STEP)


def _glitches(force: Floats, noise: Noise, longest: int) -> NDArray[np.bool_]:
    """Marks readings that leave the curve in one jump, and are back or gone within `longest` readings.

    A jump down counts only if the force jumps back to where it was: a specimen may lose its load at once.
    """
    bad = np.zeros(len(force), bool)
    if len(force) < 8:
        return bad
    steps = np.diff(force)
    least = noise.margin(6) + noise.step + _GLITCH_SHARE * np.abs(force[:-1])
    if force[0] - force[1:4].max() > _GLITCH_PACE * np.abs(steps[1:4]).max() + least[0]:
        bad[0] = True
    for before in _suspects(steps, least, longest).tolist():
        if bad[before]:
            continue
        history = np.flatnonzero(~bad[: before + 1])[-_PACE_READINGS - 1 :]
        rises = np.diff(force[history]) / np.diff(history) if len(history) > 1 else np.abs(steps[3:6])
        jump, usual = steps[before], max(float(rises.max()), 0.0)
        if abs(jump) <= _GLITCH_PACE * usual + least[before]:
            continue
        after = force[before + 1 : before + longest + 2] - force[before]
        up = jump > 0
        if up and _climbs(after):
            continue
        drift = usual * np.arange(1, len(after) + 1)
        if up:
            back = after < jump / 2 + drift
        else:
            in_one_jump = np.diff(after, prepend=0) > -jump / 2
            back = in_one_jump & (np.abs(after - drift / 2) < -jump / 4 + drift / 2)
        back[0] = False
        if back.any() or (up and len(after) <= longest):
            resumes = before + 1 + (int(back.argmax()) if back.any() else len(after))
            bad[before + 1 : resumes] = True
    return bad


def _overloads(force: Floats, longest: int) -> NDArray[np.bool_]:
    """Marks one and the same value, repeated for longer than a glitch, that the force leaps up to and down from.

    Instruments send such a value in place of a reading. It is one only if the loading goes on after it.
    """
    firsts = np.flatnonzero(np.diff(force, prepend=np.inf))
    values, counts = force[firsts], np.diff(firsts, append=len(force))
    marked = np.zeros(len(values), bool)
    if (runs := np.flatnonzero(counts[2:-2] > longest) + 2).size:
        later = np.maximum.accumulate(values[::-1])[::-1]
        marked[runs] = later[runs + 1] > values[runs - 1]
        for side in (-1, 1):
            pace = np.abs(values[runs + side] - values[runs + 2 * side])
            marked[runs] &= values[runs] - values[runs + side] > _GLITCH_PACE * pace + _LEAP * later[0]
    return np.repeat(marked, counts)


def _climbs(gains: Floats) -> bool:
    """Whether the force rises by like steps, as when a clamp has seated and the stiff wire takes over."""
    return len(gains) > 1 and gains[0] <= _EVEN * (gains[1] - gains[0])


def _suspects(steps: Floats, least: Floats, longest: int) -> NDArray[np.intp]:
    """The steps above `least` that are worth a closer look: out of pace, or soon after one that is."""
    sizes = np.abs(steps)
    pace = np.zeros(len(steps))
    for back in range(1, _PACE_READINGS + 1):
        pace[back:] = np.maximum(pace[back:], sizes[:-back])
    large = np.flatnonzero(sizes > least)
    odd = sizes[large] > _GLITCH_PACE * pace[large] + least[large]
    latest_odd = np.maximum.accumulate(np.where(odd, large, -np.inf))
    return large[large - latest_odd <= longest + _PACE_READINGS]


def _travel(readings: Floats, cyclic: bool) -> Travel | None:
    valid = np.flatnonzero(np.isfinite(readings))
    if len(valid) < 2:
        return None
    margin_mm = noise_of(readings[valid], 1 if cyclic else len(valid) // 200).margin(4) + _FINEST_MM
    mm = np.full(len(readings), np.nan)
    mm[valid] = moving_median(readings[valid]) if len(valid) >= 20 else readings[valid]
    return Travel(mm, margin_mm)
