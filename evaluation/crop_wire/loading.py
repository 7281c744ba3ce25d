"""One transducer's view of a pull: force against travel, freed of glitches, and how well each is known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evaluation.signals.noise import bend_rms, median, moving_median
from evaluation.signals.samples import Channel, Floats, Samples

_MOST_READINGS = 200_000  # a longer pull is thinned, so that memory stays flat
_SIGMAS = 4.0  # thousands of stretches are compared, so three would be exceeded by chance
_MOST_AVERAGED = 9  # real noise is not independent, so a longer mean is not trusted to be better
_MOST_FITTED = 50  # the like for a fitted line, whose readings lie further apart
_STEPS_AS_NOISE = (
    0.62  # of a step: steps alone read as at most this much noise, of which only a part is error
)
_LEAST_REPEATS = 3  # fewer runs of equal readings are a hold or a fault, and not the sensor's resolution
_GLITCH_STEPS = 2.5  # a median of five cuts two steps off a true peak, and a glitch stands out further
_FEWEST_FOR_NOISE = 10  # among fewer readings, the bends of the curve itself would pass for noise
_ROUNDING = 1e-4  # of numbers that were stored in single precision
_BAND_N, _MOST_BANDS = 25.0, 200
_BURST_READINGS = 10  # bad readings of travel in a row: fewer than this cannot cause a fail


@dataclass(frozen=True)
class Precision:
    """The noise (rms) and the step size of a channel, as its readings show them."""

    noise: float
    step: float

    @classmethod
    def of(cls, readings: Floats, loaded: int = 0) -> Self:
        """A transducer jitters most under load, so noise is also sought in the readings from `loaded` on."""
        noise = max(_noise(readings[first:]) for first in {0, loaded})
        step = max(_held_step(readings), _common_step(readings))
        return cls(min(noise, step / 4) if noise <= _STEPS_AS_NOISE * step else noise, step)

    @property
    def error(self) -> float:
        """How far one reading may be from the truth."""
        return _SIGMAS * self.noise + self.step / 2

    @property
    def error_of_difference(self) -> float:
        return _SIGMAS * math.sqrt(2) * self.noise + self.step

    def errors_between_means(self, counts: Floats) -> Floats:
        shares = 1 / np.minimum(counts, _MOST_AVERAGED)
        errors: Floats = _SIGMAS * self.noise * np.sqrt(shares[:, None] + shares) + self.step
        return errors


@dataclass(frozen=True)
class Stretches:
    """A loading cut into bands of force. Entry [i, j] of a matrix is the stretch from band i to band j.

    Slip only grows, so over any stretch the travel is at least the elastic part.
    """

    first: Floats  # the first reading of each band
    count: Floats
    readings_per_n: Floats
    force_n: Floats
    travel_mm: Floats
    rise_n: Floats
    moved_mm: Floats
    rise_error_n: Floats
    moved_error_mm: Floats

    def most_compliance(self, allowance_mm: float) -> Floats:
        """The most that the compliance can be by each stretch; infinite where the force did not rise."""
        surely_n = np.triu(self.rise_n - self.rise_error_n)
        most_mm = self.moved_mm + self.moved_error_mm + allowance_mm
        most: Floats = np.divide(most_mm, surely_n, out=np.full_like(surely_n, np.inf), where=surely_n > 0)
        return most


@dataclass(frozen=True)
class Loading:
    """The readings at which both channels were valid. A position is an index that may lie between two."""

    force_n: Floats
    travel_mm: Floats
    force_precision: Precision
    travel_precision: Precision
    peak: int

    @classmethod
    def of(
        cls, samples: Samples, travel: Channel, limit_n: float, peak: int, last: int, bad: Sequence[int] = ()
    ) -> Self | None:
        """Up to and including sample `last`, less the `bad` ones. None without two readings up to sample `peak`."""
        stride = 1 + last // _MOST_READINGS
        force_n, travel_mm = (
            _thinned(samples, channel, last, stride) for channel in (samples.force_n, travel)
        )
        valid = np.isfinite(force_n) & np.isfinite(travel_mm)
        valid[[row // stride for row in bad if row <= last]] = False
        rising = np.flatnonzero(valid) <= peak // stride
        force_n, travel_mm = force_n[valid], travel_mm[valid]
        if rising.sum() < 2:
            return None
        judged = np.flatnonzero(rising & (force_n < limit_n)).max(initial=0) + 2
        loaded = int((force_n >= min(force_n.max(), limit_n) / 2).argmax())
        of_force, of_travel = Precision.of(force_n[:judged]), Precision.of(travel_mm[:judged], loaded)
        kept = ~(_glitches(force_n, of_force) | _glitches(travel_mm, of_travel))
        return cls(force_n[kept], travel_mm[kept], of_force, of_travel, int((rising & kept).sum()) - 1)

    @cached_property
    def highest_n(self) -> Floats:
        """The highest force so far."""
        return np.maximum.accumulate(self.force_n)

    def at(self, position: float) -> tuple[float, float]:
        """Force and travel."""
        return interpolated(self.force_n, position), interpolated(self.travel_mm, position)

    def arrival(self, level_n: float) -> float | None:
        return crossing(self.force_n, level_n)

    def surely_before(self, level_n: float) -> float:
        """A position at which the true force had not yet reached a level, however it ran between readings."""
        error_n = self.force_precision.error
        early = self.arrival(level_n - error_n)
        late = self.arrival(math.nextafter(level_n + error_n, math.inf))
        return min(self.peak if early is None else early, self.peak if late is None else math.ceil(late) - 1)

    def surely_after(self, level_n: float) -> float | None:
        """A position at which it had. Noise within a coarse step does not show, but can bring the next step early."""
        error_n = self.force_precision.error
        early = self.arrival(level_n - error_n)
        late = self.arrival(level_n + max(error_n, self.force_precision.step))
        return None if early is None or late is None else max(math.ceil(early), late)

    def stale_mm(self, position: float) -> float:
        """By how much more than a step the travel may be behind, where the transducer repeats its reading."""
        index, travel_mm = math.floor(position), self.travel_mm[: self.peak + 1]
        if position >= self.peak or (travel_mm[max(index - 1, 0) : index + 2] == travel_mm[index]).sum() < 2:
            return 0.0
        fresh_mm = travel_mm[index + (travel_mm[index:] != travel_mm[index]).argmax()]
        return max(float(fresh_mm) - self.at(position)[1] - self.travel_precision.step, 0.0)

    def taken_back_mm(self, position: float) -> float:
        """How much of the travel the next few readings take back, as they do after a burst of bad ones."""
        following_mm = self.travel_mm[math.ceil(position) : self.peak + 1][:_BURST_READINGS]
        back_mm = self.at(position)[1] - float(following_mm.min(initial=np.inf))
        return max(back_mm - self.travel_precision.error_of_difference, 0.0)

    def slack_mm(self, level_n: float, first: float, last: float) -> float:
        """The travel between two positions that may have been gained below a level, if the force surely fell below it."""
        span, precision = slice(math.ceil(first), math.floor(last) + 1), self.force_precision
        if not (self.force_n[span] < level_n - precision.error).any():
            return 0.0
        slack = self.force_n[span] < level_n + max(precision.error, precision.step)
        return max(float(np.diff(self.travel_mm[span])[slack[1:] | slack[:-1]].sum()), 0.0)

    def most_slope(self, low_n: float, stop: int) -> float:
        """The most that the travel grew per newton above a force. A fitted line sees through noise and steps."""
        rising = self.force_n >= np.maximum(self.highest_n - self.force_precision.error, low_n)
        force_n, travel_mm = self.force_n[:stop][rising[:stop]], self.travel_mm[:stop][rising[:stop]]
        if len(force_n) < _FEWEST_FOR_NOISE or (rise_n := float(np.ptp(force_n))) < low_n / 2:
            return math.inf
        precision, spread_n = self.travel_precision, float(force_n.std())
        slope = float(np.mean((force_n - force_n.mean()) * travel_mm)) / spread_n**2
        error = _SIGMAS * precision.noise / math.sqrt(min(len(force_n), _MOST_FITTED)) / spread_n
        return slope + error + precision.step / rise_n

    def stretches(self, stop: int) -> Stretches:
        """Of the readings before `stop`."""
        width_n = max(_BAND_N, float(self.highest_n[stop - 1]) / _MOST_BANDS)
        first = np.flatnonzero(np.diff(self.highest_n[:stop] // width_n, prepend=-np.inf))
        count = np.diff(first, append=stop).astype(float)
        force_n, travel_mm = (
            np.add.reduceat(v[:stop], first) / count for v in (self.force_n, self.travel_mm)
        )
        return Stretches(
            first=first.astype(float),
            count=count,
            readings_per_n=count / np.maximum(np.diff(self.highest_n[first], append=-np.inf), width_n),
            force_n=force_n,
            travel_mm=travel_mm,
            rise_n=force_n - force_n[:, None],
            moved_mm=travel_mm - travel_mm[:, None],
            rise_error_n=self.force_precision.errors_between_means(count),
            moved_error_mm=self.travel_precision.errors_between_means(count),
        )


def crossing(values: Floats, level: float) -> float | None:
    """The position at which the values first reach a level."""
    reached = values >= level
    index = int(reached.argmax())
    if not reached[index]:
        return None
    return index - float((values[index] - level) / (values[index] - values[index - 1])) if index else 0.0


def interpolated(values: Floats, position: float) -> float:
    low, high = values[math.floor(position)], values[math.ceil(position)]
    return float(low + (position % 1) * (high - low))


def _noise(readings: Floats) -> float:
    """It is sought over several distances between readings, as hum and filtered noise are smooth."""
    noise, lag = 0.0, 1
    while len(readings) >= _FEWEST_FOR_NOISE and lag <= max(len(readings) // 50, 1):
        noise, lag = max(noise, bend_rms(readings, lag)), 3 * lag
    return noise


def _thinned(samples: Samples, channel: Channel, last: int, stride: int) -> Floats:
    pieces = [channel[span][-span.start % stride :: stride] for span in samples.spans(0, last + 1)]
    return np.concatenate(pieces).astype(float)


def _held_step(readings: Floats) -> float:
    """The step of a sensor that repeats its reading, because it is coarse or is read seldom."""
    steps = np.abs(np.diff(readings))
    after_repeats = steps[1:][(steps[:-1] == 0) & (steps[1:] > 0)]
    if len(after_repeats) < _LEAST_REPEATS:
        return 0.0
    # The leap that ends a plateau, or that reaches a glitch, is no step of the sensor.
    return min(median(after_repeats), median(steps[steps > 0]))


def _common_step(readings: Floats) -> float:
    """The step of a coarse sensor that moves too fast to repeat itself: its uneven strides are all multiples of it."""
    bends = np.abs(np.diff(readings, 2))
    bends = bends[bends > _ROUNDING]
    if len(bends) <= max(len(readings) / 10, _FEWEST_FOR_NOISE):
        return 0.0
    step = float(bends.min())
    return step if median(np.abs(bends - step * np.round(bends / step))) < _ROUNDING else 0.0


def _glitches(readings: Floats, precision: Precision) -> NDArray[np.bool_]:
    """Where one or two readings stand out from the course of their neighbours."""
    median = moving_median(readings)
    earlier_step = np.abs(np.diff(np.pad(median, (3, 0), mode="edge")))[: len(readings)]
    found: NDArray[np.bool_] = np.abs(readings - median) > _GLITCH_STEPS * earlier_step + 2 * precision.error
    return found
