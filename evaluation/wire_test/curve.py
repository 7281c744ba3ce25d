"""Prepares a recorded pull for reading: glitches and noise out, and the strain cut where it stops being true."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evaluation.signals.noise import bend_rms, moving_median
from evaluation.signals.samples import Floats

_NOISE_LEFT = 2e-4  # of the highest stress: a tenth of what R_m may be off
_WIDEST_AVERAGE = 0.01  # of the samples, so that averaging does not flatten a yield point
_BROKEN_SHARE = 0.3  # no wire necks so far that it carries less than this share of its highest stress
_SUDDEN = 5.0  # a fracture loses force this many times faster than the necking before it
_STEP_BACK = 1e-3  # strain that a sound extensometer does not give back under load
_LEAP = 0.02  # strain that no wire gains between two readings
_STILL = 5e-5  # strain within which an extensometer counts as standing still
_STILL_WHILE = 0.03  # ... while the stress changes by this share of the highest


@dataclass(frozen=True)
class Curve:
    """A pull up to its fracture. `strain` is NaN from where the extensometer came off, or throughout if unknown."""

    stress_mpa: Floats
    strain: Floats
    noise_mpa: float
    came_off: bool

    @property
    def measured(self) -> int:
        """How many of the first samples have a strain."""
        return int(np.isfinite(self.strain).sum())


def prepared(stress_mpa: Floats, strain: Floats) -> Curve:
    """Both are as recorded, NaN where a reading is invalid. At least one stress is above zero."""
    valid = np.isfinite(stress_mpa)
    stress = _without_glitches(stress_mpa[valid])
    noise = bend_rms(stress_mpa[valid])
    stress = stress[: _fracture(stress, noise) + 1]
    strain = strain[valid][: len(stress)]
    width = _averaging_width(stress, noise)
    known = np.flatnonzero(np.isfinite(strain))
    sound = np.full(len(stress), np.nan)
    if len(known) < 2:
        return Curve(_averaged(stress, width), sound, noise / math.sqrt(width), came_off=False)
    bridged = _without_glitches(np.interp(np.arange(known[-1] + 1), known, strain[known]))
    count = _sound_count(stress[: len(bridged)], bridged)
    sound[:count] = _averaged(bridged[:count], width)
    return Curve(_averaged(stress, width), sound, noise / math.sqrt(width), count < len(stress) - 2)


def _without_glitches(values: Floats) -> Floats:
    """Replaces one or two readings that stand far outside their neighbours. A true corner stays as it is."""
    if len(values) < 5:
        return values
    median = moving_median(values)
    steps = sliding_window_view(np.pad(np.abs(np.diff(median)), (3, 2), "edge"), 5)
    allowed = 6 * bend_rms(values) + 0.005 * np.ptp(median) + np.median(steps, axis=1)
    return np.where(np.abs(values - median) > allowed, median, values)


def _fracture(stress: Floats, noise: float) -> int:
    """The last sample before the sudden fall, or the last of all if the record has none."""
    peak = int(stress.argmax())
    fallen = np.flatnonzero(stress[peak:] < _BROKEN_SHARE * stress[peak])
    end = peak + int(fallen[0]) if len(fallen) else len(stress) - 1
    falls = -np.diff(stress[peak : end + 1])
    necking = float(np.median(falls[-40:])) if len(falls) >= 40 else 0.0
    sudden = max(_SUDDEN * necking, 4 * noise, 0.002 * stress[peak])
    while end > peak and stress[end - 1] - stress[end] > sudden:
        end -= 1
    return end


def _averaging_width(stress: Floats, noise: float) -> int:
    wanted = (noise / (_NOISE_LEFT * stress.max())) ** 2
    return int(min(wanted, _WIDEST_AVERAGE * len(stress))) // 2 * 2 + 1


def _averaged(values: Floats, width: int) -> Floats:
    """A moving mean that stays centred up to the ends, so that it does not move the strain at fracture."""
    index = np.arange(len(values))
    reach = np.minimum(width // 2, np.minimum(index, index[::-1]))
    sums = np.concatenate([[0.0], np.cumsum(values)])
    means: Floats = (sums[index + reach + 1] - sums[index - reach]) / (2 * reach + 1)
    return means


def _sound_count(stress: Floats, strain: Floats) -> int:
    """How many samples came before the extensometer stepped back, leapt or went still."""
    top, noise = stress.max(), bend_rms(strain)
    start = int(np.argmax(stress >= 0.2 * top))  # below this, slack may do anything
    middle = int(np.argmax(stress >= 0.4 * top))
    give = abs(strain[middle] - strain[start]) / (0.2 * top)
    stress, strain = stress[start:], strain[start:]
    springs_back = 2 * give * (np.maximum.accumulate(stress) - stress)
    back = np.maximum.accumulate(strain) - strain > _STEP_BACK + 10 * noise + springs_back
    if back.any():
        strain = strain[: int(strain[: back.argmax()].argmax()) + 1]
    leaps = np.diff(strain) > max(_LEAP, 20 * float(np.median(np.diff(strain))) if len(strain) > 1 else 0)
    if leaps.any():
        strain = strain[: int(leaps.argmax()) + 1]
    moving = np.flatnonzero(np.abs(strain - strain[-1]) > _STILL + 6 * noise)
    still = int(moving[-1]) + 1 if len(moving) else 0
    elastic_band = 2 * (_STILL + 6 * noise) / give if give else 0.0
    if np.ptp(stress[still : len(strain)]) > _STILL_WHILE * top + elastic_band:
        return start + still if still else 0
    return start + len(strain)
