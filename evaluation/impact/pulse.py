"""Peak, duration and impulse of the greatest pulse in a force record."""

from dataclasses import dataclass

import numpy as np

from evaluation.findings import Finding
from evaluation.impact.presets import LEAST_RATE_HZ
from evaluation.signals.samples import Floats

_LOW, _HIGH = 0.1, 0.2  # a flank is the line through these shares of its height
_LEAST_QUIET = 5
_LEAST_READINGS = 10
_MOST_SWINGS = 12
_ABOVE_NOISE = 10.0  # standard deviations


@dataclass(frozen=True)
class Pulse:
    """Forces count from `baseline_n`, and are positive whichever way the cell was loaded; `sign` tells which."""

    peak_n: float | None
    peak_s: float
    start_s: float | None
    end_s: float | None
    impulse_n_s: float | None
    baseline_n: float
    sign: int
    rate_hz: float | None
    remarks: tuple[Finding, ...]

    @property
    def duration_s(self) -> float | None:
        return None if self.start_s is None or self.end_s is None else self.end_s - self.start_s


def measure(time_s: Floats, force_n: Floats) -> Pulse | None:
    """None if nothing stands out from the noise. What the record cannot give is None, with a remark."""
    valid = np.isfinite(force_n) & np.isfinite(time_s)
    time, force = time_s[valid].astype(float), force_n[valid].astype(float)
    if len(force) < _LEAST_QUIET or not time[-1] > time[0]:
        return None
    baseline_n = _baseline(force)
    top = int(np.abs(force - baseline_n).argmax())
    sign = 1 if force[top] >= baseline_n else -1
    force = sign * (force - baseline_n)
    start_s = _foot(time[top::-1], force[top::-1], 0.0)
    if not _stands_out(force, force[:0] if start_s is None else force[time < start_s]):
        return None
    end_s = _foot(time[top:], force[top:], _rest(force[top:]))
    rate_hz = 1 / float(np.median(np.diff(time)))
    peak_n: float | None = float(force[top])
    remarks, impulse_n_s = [], None
    first_s, last_s = time_s[0] if start_s is None else start_s, time_s[-1] if end_s is None else end_s
    margin_s = 1.5 / rate_hz
    if (~valid & (time_s >= first_s - margin_s) & (time_s <= last_s + margin_s)).any():
        remarks.append(Finding("readings are missing or overloaded within the pulse, so it is not measured"))
        peak_n = start_s = end_s = None
    elif start_s is None or end_s is None:
        remarks.append(Finding("the record does not hold the whole pulse"))
        peak_n = peak_n if 0 < top < len(force) - 1 else None
    else:
        instants = np.concatenate(([start_s], time[(time > start_s) & (time < end_s)], [end_s]))
        impulse_n_s = float(np.trapezoid(np.interp(instants, time, force), instants))
        flat = np.count_nonzero(force == force[top])
        if len(instants) < _LEAST_READINGS:
            remarks.append(Finding("the pulse spans so few readings that it may be a disturbance"))
        elif flat > max(3, 0.1 * len(instants)):
            remarks.append(
                Finding("the pulse has a flat top, so the sensor may have been at the end of its range")
            )
    if rate_hz < 0.99 * LEAST_RATE_HZ:
        text = Finding(
            "it was sampled at {rate:.0f} Hz, below {least:.0f} Hz", rate=rate_hz, least=LEAST_RATE_HZ
        )
        remarks.append(text)
    return Pulse(
        peak_n, float(time[top]), start_s, end_s, impulse_n_s, baseline_n, sign, rate_hz, (*remarks,)
    )


def _stands_out(force: Floats, before: Floats) -> bool:
    """Above the noise from one reading to the next, and above slower noise, such as hum.

    That shows in the readings before the pulse. A record without those must not swing to and fro.
    """
    height_n = np.ptp(force)
    if not height_n > _ABOVE_NOISE * np.median(np.abs(np.diff(force, 2))) / 1.65:
        return False
    if len(before) >= _LEAST_READINGS:
        return bool(height_n > _ABOVE_NOISE * 1.48 * np.median(np.abs(before - np.median(before))))
    shares = (force - force.min()) / height_n
    sides = shares[np.abs(shares - 0.5) > 0.1] > 0.5
    return bool(np.count_nonzero(np.diff(sides)) <= _MOST_SWINGS)


def _baseline(force: Floats) -> float:
    """The reading before the blow. A record that starts with the blow is taken as zeroed."""
    away = np.abs(force - force[0])
    top = int(away.argmax())
    if (
        abs(force[0]) >= 0.5 * np.abs(force).max()
        and np.abs(force[:_LEAST_QUIET] - force[0]).max() > 0.02 * away[top]
    ):
        return 0.0
    rising = int((away > _LOW * away[top]).argmax())
    half = int((away > 0.5 * away[top]).argmax())
    quiet = force[: max(0, rising - 2 * (half - rising) - 1)]
    return float(np.median(quiet)) if len(quiet) >= _LEAST_QUIET else 0.0


def _rest(after_peak: Floats) -> float:
    """What stays on the cell afterwards, such as the weight of a bag."""
    fallen = int((after_peak < 0.5 * after_peak[0]).argmax())
    tail = after_peak[max(4 * fallen, len(after_peak) // 2) :]
    rest_n = float(np.median(tail)) if fallen and len(tail) >= _LEAST_QUIET else 0.0
    return rest_n if _LOW / 2 < rest_n / after_peak[0] < 0.5 and after_peak.min() > rest_n / 2 else 0.0


def _foot(time: Floats, force: Floats, floor_n: float) -> float | None:
    """Where the flank meets its floor. The arrays run outward from the peak."""
    instants = []
    for share in (_HIGH, _LOW):
        level_n = floor_n + share * (force[0] - floor_n)
        if not (below := force <= level_n).any():
            return None
        index = int(below.argmax())
        instants.append(np.interp(level_n, force[[index, index - 1]], time[[index, index - 1]]))
    foot_s = instants[1] + (instants[1] - instants[0]) * _LOW / (_HIGH - _LOW)
    return float(np.clip(foot_s, *sorted(time[[0, -1]])))
