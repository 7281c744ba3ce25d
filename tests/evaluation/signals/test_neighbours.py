"""The rule of docs/signals.md, worked out one cycle at a time, against the code that does thousands at once."""

from statistics import fmean

import numpy as np
import pytest

from evaluation.signals.extremes import MEASURED, extremes_of, on_grid, roughness
from evaluation.signals.neighbours import _broad_error_n, _Groups, with_neighbours

TOLERANCE_N = 5.0
SINE = 40 * np.sin(2 * np.pi * np.arange(32) / 32)


def segment(rng):
    """Its figures need not fit each other, so that every branch of the rule is met."""
    count = rng.choice([1, 2, 3, 3, 4, 5, 7, 24])
    cycles, rms_n = np.zeros(count, MEASURED), 10 ** rng.uniform(-2, 0.5)
    cycles["number"], cycles["noise"] = (
        np.arange(count),
        rms_n * rng.uniform(0.8, 1.2, count) * rng.choice([1, 1, 1, 0]),
    )
    colour = rng.choice([0.5, 1, 3, 6])
    cycles["shape"] = colour * rms_n * rng.normal(size=(count, 6))
    if rng.random() < 0.4:
        cycles["shape"] = cycles["shape"].cumsum(axis=0) / 2  # a wave that changes slowly
    spread_n = max(colour * rms_n, 0.07) * rng.choice([0.2, 0.6, 1.2])
    cycles["broad"] = (-36, 36) + spread_n * rng.normal(size=(count, 2)) * rng.choice(
        [1, 1, 1, 1, 3], (count, 2)
    )
    cycles["wave"] = on_grid(SINE + rms_n * rng.normal(size=(count, 32)))
    cycles["wave"][:, 8] += rng.choice([0, 6, 8, 12, 20])
    cycles["readings"] = np.array([-1, 1]) * rng.choice([39, 70, 70, 70], (count, 2))
    cycles["own"] = rng.normal((-40, 40), 1, (count, 2))
    cycles["usable"] = cycles["regular"] = rng.random(count) < 0.8
    cycles["alone"] = rng.random(count) < 0.15
    return cycles


def standard_error(cycles, group):
    regular = [n for n in group if cycles["regular"][n]]
    shapes = cycles["shape"]
    noise = fmean(cycles["noise"][regular]) if regular else 0
    scatter = shapes[regular].var(axis=0, ddof=1).mean() if regular[1:] else 0
    steps = [fmean((shapes[n] - shapes[n - 1]) ** 2) / 2 for n in regular if n and cycles["regular"][n - 1]]
    colour = min(min(scatter, 1.1 * fmean(steps or [0])) ** 0.5 / noise, 4) if noise else 0
    return max(noise * colour * max(colour / 2.3, 1) / 8**0.5, 0.005 * TOLERANCE_N)


def one_at_a_time(cycles):
    groups = [range(max(n - 15, 0), min(max(n + 1, 16), len(cycles))) for n in range(len(cycles))]
    errors = [standard_error(cycles, group) for group in groups]
    middles = [np.sort(cycles["broad"][group], axis=0)[len(group) // 2] for group in groups]
    off = np.abs(cycles["broad"] - middles) / np.array(errors)[:, None]
    apart = np.hypot(*off.T) > 6
    usable = cycles["usable"] & (cycles["alone"] | ~apart)
    for n, (group, error) in enumerate(zip(groups, errors, strict=True)):
        others, own = cycles[[m for m in group if usable[m]]], cycles["own"][n]
        if (
            cycles["alone"][n]
            or len(group) < 3
            or len(others) < 2
            or others["broad"].var(axis=0).mean() > (2 * error) ** 2
        ):
            yield own
            continue
        wave = on_grid(others["wave"].mean(axis=0))[None]
        noise = np.maximum(error * (8 / len(others)) ** 0.5, roughness(wave))
        pooled = extremes_of(wave, noise, TOLERANCE_N)[0].ravel().clip(*others["readings"].mean(axis=0))
        yield np.where(apart[n] & (off[n] > 6 / 2**0.5), own, pooled)


@pytest.mark.parametrize("seed", range(3))
def test_segments_together_give_what_each_cycle_gives_alone(seed):
    rng = np.random.default_rng(seed)
    segments = [segment(rng) for _ in range(60)]
    expected = np.array([row for cycles in segments for row in one_at_a_time(cycles)])
    cycles = np.concatenate(segments)
    assert 0.2 < (expected == cycles["own"]).mean() < 0.8
    np.testing.assert_allclose(with_neighbours(cycles, 0, TOLERANCE_N), expected, atol=1e-3)


def test_the_standard_error_of_two_regular_cycles():
    cycles = np.zeros(3, MEASURED)
    cycles["number"], cycles["noise"], cycles["regular"] = range(3), 1, (True, True, False)
    cycles["shape"][1] = 2  # the variance of 0 and 2 is 2
    assert _broad_error_n(cycles, _Groups(cycles["number"], 0)) == pytest.approx([(2 / 8) ** 0.5] * 3)
