"""The highest force that a specimen truly carried, seen through noise, hum, steps and ringing."""

import math
from dataclasses import dataclass

import numpy as np

from evaluation.signals.curve import Curve
from evaluation.signals.noise import Noise, median, moving_mean
from evaluation.signals.samples import Floats

_AIMED_ERROR = 0.0007  # of the force: with the luckiest of many averages this stays under 0.5 %
_READING_STANDS = 0.003  # the highest reading is kept, as other software reports it, if it is this near
_GONE = 0.25  # of a peak: the load has been lost
_BUILT_UP = 10  # what comes and goes this many times faster than the loading before it was not carried
_ABRUPT = 2  # times the quickest rise of that loading
_LAGS_FITTED = 2  # the last rise is measured over this many times a filter's lag
_HIDDEN_SHARE = 0.005  # of the force: what a failure load may be off
_RMS_PER_STEP = 1 / 3  # a little more than rounding alone gives
_UNDER_A_STEP = 0.95
_HUM_SPAN, _HUM_AVERAGED = 32, 4  # times the noise's memory: some sixteen periods, and two
_MOST_AVERAGED = 0.25  # of the readings


@dataclass(frozen=True)
class Highest:
    """`point` counts along the curve. `clipped` and `gap` say why the truth may lie higher."""

    force_n: float
    point: int
    clipped: bool
    gap: bool


def highest_force(curve: Curve) -> Highest:
    force = curve.force_n[: carried_until(curve.force_n)]
    point = int(force.argmax())
    reading_n = float(force[point])
    if _is_clipped(curve, force, reading_n):
        return Highest(reading_n, point, clipped=True, gap=False)
    force_n, rms_n = reading_n, _scatter_n(force[:point], curve.noise)
    width = _width(curve.noise.memory, rms_n / reading_n, len(force))
    if smoothed := _through_noise(force, width, rms_n):
        force_n, point = _between(smoothed[0], reading_n, curve.noise), smoothed[1]
    gap = _gap_hides_more(curve, force_n) or _doubtful_last(curve, force_n)
    return Highest(force_n, point, clipped=False, gap=gap)


def _scatter_n(rising: Floats, noise: Noise) -> float:
    """The rms by which readings stray. Second differences overrate hum, so that is measured just before the top."""
    rms_n = max(noise.rms, _RMS_PER_STEP * noise.step)
    span, width = _HUM_SPAN * noise.memory, _HUM_AVERAGED * noise.memory
    if noise.memory == 1 or len(rising) <= span:
        return rms_n
    ripple = rising[-span:] - moving_mean(rising[-span:], width)
    return min(rms_n, float(ripple[width // 2 : -width // 2].std()))


def _width(memory: int, rms_share: float, readings: int) -> int:
    """How many readings must be averaged, if the record has that many to spare."""
    return int(min(memory * (rms_share / _AIMED_ERROR) ** 2, _MOST_AVERAGED * readings))


def _between(level_n: float, reading_n: float, noise: Noise) -> float:
    """The load, from the averaged top and the highest reading. Noise and steps explain only so much of that."""
    if reading_n - level_n <= _READING_STANDS * reading_n:
        return reading_n
    force_n = max(level_n, reading_n - noise.margin(5))
    return min(max(force_n, reading_n - _UNDER_A_STEP * noise.step), force_n + noise.step / 2)


def unseen_rise_n(curve: Curve, top: Highest, lag_s: float) -> float:
    """What a filter had yet to show of a force that rose until the instant of a break."""
    time, lag = curve.time_s, curve.readings_in(lag_s)
    first = top.point - max(_LAGS_FITTED * lag, 4)
    falls = (curve.force_n[top.point : top.point + lag + 3] < 0.8 * top.force_n).any()
    if time is None or first < 0 or top.clipped or not falls:
        return 0.0
    slope = np.polyfit(time[first : top.point + 1] - time[first], curve.force_n[first : top.point + 1], 1)[0]
    return max(float(slope), 0.0) * lag_s


def carried_until(force: Floats) -> int:
    """The end of the readings that can hold the peak: ringing or bad readings after a collapse cannot."""
    end = len(force)
    while True:
        peak = int(force[:end].argmax())
        low = force < _GONE * force[peak]
        if not low[:peak].any():
            break
        before = int(np.flatnonzero(low[:peak])[-1])
        after = peak + int(low[peak:].argmax()) if low[peak:].any() else len(force)
        earlier_n = float(force[: before + 1].max())
        loaded = np.flatnonzero(force[: before + 1] > earlier_n / 2)
        collapsed = len(loaded) and force[loaded[0] : before + 1].min() < _GONE * earlier_n
        jumped = force[before + 1] >= 0.99 * force[peak] and force[peak] > 2 * earlier_n
        brief = len(loaded) > (1 if jumped else _BUILT_UP) * (after - before)
        if not (collapsed and brief and _is_abrupt(force[: peak + 1], before, earlier_n)):
            break
        end = before + 1
    return end


def _is_abrupt(force: Floats, before: int, earlier_n: float) -> bool:
    """Whether the rise after point `before` is quicker than any in the loading that led to `earlier_n`."""
    steps = np.diff(force)
    loading = steps[: int(force[: before + 1].argmax())]
    if len(loading) < 2 or earlier_n < 10 * median(np.abs(steps[:before])):
        return False  # that was the noise of a slack specimen
    return bool(steps[before:].max() > _ABRUPT * loading.max())


def _through_noise(force: Floats, width: int, rms_n: float) -> tuple[float, int] | None:
    """The highest mean of `width` readings, or the top of the line through them if that slopes or bends.

    Fewer are taken for as long as they scatter about that line by more than the noise: the peak is then sharp.
    """
    sums = np.concatenate(([0.0], np.cumsum(force)))
    while width > 3:
        first = int((sums[width:] - sums[:-width]).argmax())
        window, offsets = force[first : first + width], np.arange(width) - (width - 1) / 2
        slope = float(offsets @ window / (offsets @ offsets))
        if np.std(window - slope * offsets) <= rms_n * (1.1 + 1 / math.sqrt(width)):
            bend = offsets**2 - np.mean(offsets**2)
            if (bent := float(bend @ window / (bend @ bend))) < -1.5 * rms_n / math.sqrt(bend @ bend):
                parabola = window.mean() + slope * offsets + bent * bend
                return float(parabola.max()), first + int(parabola.argmax())
            if abs(slope) < 2.5 * rms_n / math.sqrt(offsets @ offsets):
                return float(window.mean()), first + width // 2
            return float(window.mean() + abs(slope) * offsets[-1]), first + (width - 1) * (slope > 0)
        width = width * 2 // 3
    return None


def _is_clipped(curve: Curve, force: Floats, top_n: float) -> bool:
    """The top reading comes far more often than those just under it, while the pull goes on."""
    at_top = np.flatnonzero(force == top_n)
    below = force[force < top_n]
    if len(at_top) < 3 or not len(below) or curve.noise.step > _HIDDEN_SHARE * top_n:
        return False
    next_count = int((below == below.max()).sum())
    if next_count > 1 and len(at_top) < 6 * next_count:
        return False
    if top_n - force[max(at_top[0] - len(at_top), 0)] < _READING_STANDS * top_n + curve.noise.margin(5):
        return False  # it had levelled off by itself
    moves = [abs(t.mm[at_top[-1]] - t.mm[at_top[0]]) > t.margin_mm for t in curve.travels]
    return not moves or any(moves) or curve.noise.rms > 0


def _gap_hides_more(curve: Curve, force_n: float) -> bool:
    """Whether readings are missing so near the top that the force may have risen further unseen."""
    missing = np.diff(curve.rows) // curve.stride - 1
    for before in np.flatnonzero((missing > 0) & (curve.force_n[:-1] > 0.8 * force_n)).tolist():
        span = range(curve.rows[before] + 1, curve.rows[before + 1])
        unseen = missing[before] - sum(glitch in span for glitch in curve.glitches)
        first = max(before - max(before // 20, 2), 0)
        level = moving_mean(curve.force_n[first : before + 1], (before - first) // 4)
        pace = (level[-1] - level[0]) / max(before - first, 1)
        if level[-1] + pace * unseen > (1 + _HIDDEN_SHARE) * force_n:
            return True
    return False


def _doubtful_last(curve: Curve, force_n: float) -> bool:
    """Whether a reading that was left out just before a collapse may have been a last, steep step."""
    nexts = np.minimum(np.searchsorted(curve.rows, curve.glitches), len(curve) - 1)
    last = (curve.force_n[nexts] < _GONE * force_n) & (curve.force_n[nexts - 1] > 0.8 * force_n)
    readings = np.array(curve.glitches_n)[last]
    return bool(((readings > (1 + _HIDDEN_SHARE) * force_n) & (readings < 2 * force_n)).any())
