"""Seeded cyclic records whose truth is known. The physics shares no code with the evaluator or the virtual rig.

A wire with a little hysteresis hangs in clamps that seat, creep and jump. A frame applies a short spectrum, and
instruments with noise, hum, lag and steps record it. Each record gets at most one fault.
"""

from dataclasses import dataclass

import numpy as np

from evaluation.crop_wire.spectrum import SpectrumRun
from evaluation.signals.cycles import Block, Segment
from evaluation.signals.samples import Samples

BASE_N, SLIP_LIMIT_MM = 2774.0, 10.0
SINES = [  # name, Hz, the level at which it starts, the other level, cycles
    ("temperature", 1.0, 2718, 2616, 6),
    ("leaves", 2.0, 2774, 2851, 36),
    ("harvest", 0.5, 2774, 2543, 3),
    ("leaning", 0.5, 2774, 3144, 3),
    ("rehanging", 1.0, 2774, 2620, 12),
]
FAILURES = ["break", "slide out", "break and remount"]
POOR_DELIVERIES = ["short", "flat tops", "one missing", "machine trips"]
POOR_TRANSDUCERS = [
    "sticks",
    "sticks a while",
    "end of stroke",
    "zeroed again",
    "moved in a pause",
    "lost",
    "backwards",
]
HARMLESS = ["none", "pause", "overload", "glitches"]
FAULTS = HARMLESS + FAILURES + POOR_DELIVERIES + POOR_TRANSDUCERS


@dataclass(frozen=True)
class CyclicRecord:
    """`may_pass` and `may_fail` say which verdicts are not false. `definite` asks for one of them."""

    run: SpectrumRun
    fault: str
    slip_mm: float
    speed: float
    may_pass: bool
    may_fail: bool
    definite: bool


def programme(years):
    blocks = []
    for year in range(1, years + 1):
        lines = [("on", 0.1, 100, BASE_N, 1), *SINES, ("off", 0.1, BASE_N, 100, 1)]
        for name, hz, start, other, count in lines:
            tolerance = max(5, 0.02 * abs(other - start))
            blocks.append(Block(len(blocks), year, name, count == 1, hz, start, other, count, tolerance))
    return blocks


def cyclic_record(rng, fault=None, *, slip_mm=None, noise_n=None, hum_n=None, rate_hz=None, speed=1.0):
    fault = fault or (rng.choice(FAULTS) if rng.random() < 0.6 else "none")
    slip_mm = (
        rng.choice([rng.uniform(0, 9), rng.uniform(0, 9), rng.uniform(9, 25)]) if slip_mm is None else slip_mm
    )
    rate_hz = rate_hz or rng.choice([100, 128, 200, 250])
    blocks = programme(int(rng.integers(1, 3)))
    force, segments, resumes = _deliver(rng, blocks, fault, rate_hz)
    time = np.arange(len(force)) / rate_hz
    cycling = segments[1].first_sample, segments[-2].end_sample
    at = int(rng.uniform(0.3, 0.8) * (segments[5].end_sample - cycling[0])) + cycling[0]

    compliance = rng.uniform(2e-4, 1e-3)
    slip = slip_mm * _course(rng, force, *cycling)
    seating = rng.uniform(2, 12) * (1 - np.exp(-np.maximum.accumulate(force) / rng.uniform(200, 450)))
    loop = (
        rng.uniform(0, 0.04)
        * compliance
        * BASE_N
        * np.tanh(_lagged(force, 0.5 * rate_hz) / 300 - force / 300)
    )
    travel = compliance * force + loop + seating + slip
    if fault in FAILURES and fault != "break and remount" and rng.random() < 0.4:
        at = int(rng.choice(np.flatnonzero(force > 900)))  # also while loading or unloading
    force, travel = _mishap(rng, fault, force, travel, at, rate_hz, compliance)
    if fault in ("break", "slide out", "machine trips"):
        slip_mm = float(slip[at])
        segments = [
            Segment(s.step, s.first_sample, min(s.end_sample, len(force)))
            for s in segments
            if s.first_sample < at
        ]
        time = np.arange(len(force)) / rate_hz

    reading = _transducer(rng, fault, travel, at, resumes, rate_hz)
    noise_n = rng.choice([0, 1, 3, 5]) if noise_n is None else noise_n
    hum_n = rng.choice([0, 0, 7]) * (noise_n < 5) if hum_n is None else hum_n
    force = force + rng.normal(0, 1, len(force)) * noise_n + hum_n * np.sin(314.2 * time + rng.uniform(0, 6))
    if fault == "glitches":
        reading[rng.integers(len(force), size=3)] = rng.choice([np.nan, 99.0, -99.0], 3)
        force[-5] = 9999
    samples = Samples(force, [reading], time_s=time / speed)
    run = SpectrumRun("C", samples, blocks, segments, BASE_N, fault != "machine trips", resumes=resumes)

    too_far, clear = slip_mm > SLIP_LIMIT_MM, abs(slip_mm / SLIP_LIMIT_MM - 1) > 0.1
    near = abs(slip_mm - SLIP_LIMIT_MM) < 0.1  # closer than any transducer's error here
    return CyclicRecord(
        run,
        fault,
        slip_mm,
        speed,
        may_pass=fault in HARMLESS and (near or not too_far),
        may_fail=fault in FAILURES or too_far or near,
        definite=fault in FAILURES or (fault in HARMLESS and clear),
    )


def _deliver(rng, blocks, fault, rate_hz):
    """The true force, where each block lies, and where the run was resumed."""
    pieces, segments, resumes = [np.linspace(0, 100, int(rate_hz))], [], []
    poor = rng.choice([block.step for block in blocks if not block.half])

    def ramp(to_n, seconds):
        pieces.append(np.linspace(pieces[-1][-1], to_n, int(seconds * rate_hz)))
        pieces.append(np.full(int(0.1 * rate_hz), float(to_n)))

    for block in blocks:
        if block.step == 4 and fault in ("pause", "moved in a pause"):
            ramp(20, 2)
            resumes.append(sum(map(len, pieces)))
            ramp(block.near_n, 3)
        if block.step == poor and fault == "overload":
            ramp(3300, 1)
            ramp(block.near_n, 1)
        if pieces[-1][-1] != block.near_n:
            ramp(block.near_n, 0.3)
        turns = 0.5 if block.half else block.count - (block.step == poor and fault == "one missing")
        swing = -np.cos(2 * np.pi * np.linspace(0, turns, int(turns / block.frequency_hz * rate_hz) + 1))
        amplitude = (block.far_n - block.near_n) / 2
        reach = 1 - (block.tolerance_n + 2.5) / abs(amplitude)
        if block.step == poor and fault in ("short", "flat tops"):
            swing = reach * swing if fault == "short" else swing.clip(-reach, reach)
        first = sum(map(len, pieces))
        pieces.append((block.far_n + block.near_n) / 2 + amplitude * swing)
        segments.append(Segment(block.step, first, first + len(swing)))
        ramp(block.far_n if block.half else block.near_n, 0.05)
    ramp(10, 0.5)
    return np.concatenate(pieces), segments, resumes


def _course(rng, force, first, end):
    """The share of the slip that has happened: by creep, by a ratchet at the peaks, or in a few jumps."""
    rows, kind = np.arange(len(force)), rng.integers(3)
    pace = ((rows > first) & (rows < end) & (force > 2500)) * 1.0
    if kind == 0:
        pace /= 200 + np.abs(rows - first)
    elif kind == 1:
        pace *= (force > np.roll(force, 1)) * np.maximum(force - 2700, 0)
    else:
        pace = np.bincount(rng.choice(np.flatnonzero(pace), 3), minlength=len(force)) * 1.0
    return np.cumsum(pace) / pace.sum()


def _lagged(values, readings):
    kernel = np.exp(-np.arange(int(6 * readings) + 1) / max(readings, 1e-9))
    padded = np.concatenate((np.full(len(kernel) - 1, values[0]), values))
    return np.convolve(padded, kernel / kernel.sum(), "valid")


def _mishap(rng, fault, force, travel, at, rate_hz, compliance):
    after = np.arange(int(rng.uniform(1, 3) * rate_hz)) / rate_hz
    filtered = force[at] * np.exp(-after / rng.choice([0.002, 0.03, 0.15]))
    if fault == "slide out":
        tail = force[at] * (1 - after / after[-1]), travel[at] + rng.uniform(10, 40) * after / after[-1]
    elif fault == "machine trips":
        tail = filtered, travel[at] - compliance * force[at] * np.minimum(after / 0.02, 1)
    elif fault in FAILURES:
        ringing = rng.uniform(0, 0.3) * force[at] * np.exp(-after / 0.05) * -np.sin(150 * after)
        tail = filtered + ringing, travel[at] + np.minimum(20 * after, rng.uniform(3, 30))
    else:
        return force, travel
    if fault == "break and remount":
        force[at : at + len(after)], travel[at : at + len(after)] = tail
        return force, travel
    return np.concatenate((force[:at], tail[0])), np.concatenate((travel[:at], tail[1]))


def _transducer(rng, fault, travel, at, resumes, rate_hz):
    mm = _lagged(travel, rng.choice([0, 0.01, 0.05]) * rate_hz)
    if fault == "sticks":
        mm[at:] = mm[at]
    elif fault == "sticks a while":
        free = min(at + int(rng.uniform(10, 18) * rate_hz), len(mm) - 1)
        mm[free:] -= mm[free] - mm[at]
        mm[at:free] = mm[at]
    elif fault == "end of stroke":
        mm = np.minimum(mm, mm[at] - 0.4)
    elif fault == "zeroed again":
        mm[at:] -= mm[at]
    elif fault == "moved in a pause":
        mm[resumes[0] :] -= rng.uniform(2, 8)
    elif fault == "lost":
        mm[at:] = np.nan
    elif fault == "backwards":
        mm = -mm
    step = rng.choice([0.0001, 0.001, 0.01])
    return np.round((mm + rng.normal(0, rng.choice([0, 0.001, 0.005]), len(mm))) / step) * step + rng.uniform(
        -5, 5
    )
