"""Noise and steps of made-up readings, whose second differences can be worked out."""

import math

import numpy as np
import pytest

from evaluation.signals.noise import Noise, bend_rms, median, moving_mean, moving_median, noise_of

PER_BEND = 1.4826 / math.sqrt(6)


def shaken(count, size=1.0):
    """Every second difference is four times `size`."""
    return np.resize([size, -size], count)


def test_white_noise_is_measured_on_a_slope():
    values = np.arange(5000) + np.random.default_rng(0).normal(0, 2, 5000)
    assert noise_of(values, 16) == Noise(pytest.approx(2, rel=0.06), 1, 0)
    assert (Noise().margin(5), Noise().memory, Noise(2, 1, 3).margin(5)) == (0, 1, 13)


def test_a_bend_takes_three_readings_and_noise_eight():
    assert [bend_rms(shaken(count)) for count in (2, 3)] == [0, pytest.approx(4 * PER_BEND)]
    assert [bend_rms(np.arange(count) ** 2.0, 2) for count in (4, 5)] == [0, pytest.approx(8 * PER_BEND)]
    assert [noise_of(shaken(count)).rms for count in (7, 8)] == [0, pytest.approx(4 * PER_BEND)]


@pytest.mark.parametrize(
    ("count", "longest", "lag"), [(17, 4, 4), (16, 4, 2), (99, 3, 2), (99, 1, 1), (99, 0, 1)]
)
def test_what_is_smooth_is_sought_over_distances_of_under_a_quarter_of_the_readings(count, longest, lag):
    parabola = np.arange(count) ** 2.0  # its second difference is twice the distance squared
    assert noise_of(parabola, longest) == Noise(pytest.approx(2 * lag**2 * PER_BEND), lag)
    assert noise_of(parabola).memory == 1


def test_what_six_printed_digits_leave_is_no_noise():
    assert [noise_of(shaken(9, rms / 4 / PER_BEND) - 1000).rms > 0 for rms in (0.0049, 0.0051)] == [
        False,
        True,
    ]
    assert noise_of(np.zeros(9)) == Noise()
    assert noise_of(1e6 + np.repeat(np.arange(9.0), 2)) == Noise(step=1)
    assert noise_of(np.append(np.zeros(9), 1000) + shaken(10, 1e-3)).rms == 0


@pytest.mark.parametrize(
    ("changes", "step"),
    [
        ([2] * 4 + [0] * 6, 2),
        ([2] * 3 + [0] * 7, 0),
        ([2] * 8 + [0] * 2, 2),
        ([2] * 9 + [0], 0),
        ([*np.random.default_rng(0).permutation(9000) + 1, *[0] * 9000], 901),
        ([*np.arange(1, 21) / 10, *[0] * 9], 0.3),  # a tenth of the changes may be smaller
    ],
)
def test_steps_show_in_four_changes_and_a_fifth_of_repeats(changes, step):
    assert noise_of(np.cumsum([0.0, *changes])).step == pytest.approx(step)


def test_the_noise_of_steps_is_their_rms_without_the_corners():
    stairs = np.repeat([0.0, 1, 2, 3, 4, 104], 2)  # eight bends of 1, and two of 100
    corner = 3 * (1.4826 + 1)
    assert noise_of(stairs).rms == pytest.approx(math.sqrt((8 + 2 * corner**2) / 10 / 6))


@pytest.mark.parametrize("width", [0, 1, 2, 3, 5, 8, 40])
def test_a_moving_mean_is_centred_and_narrows_towards_the_ends(width):
    values, half = np.random.default_rng(0).normal(size=11), width // 2
    means = [values[max(row - half, 0) : row + half + 1].mean() for row in range(11)]
    assert moving_mean(values, width) == pytest.approx(means)


def test_a_moving_median_repeats_the_ends():
    values = np.random.default_rng(0).normal(size=30)
    for width, found in ((3, moving_median(values, 3)), (5, moving_median(values))):
        padded = np.pad(values, width // 2, "edge")
        assert found.tolist() == [np.median(padded[row : row + width]) for row in range(30)]
    assert moving_median(np.array([1, np.nan, 2, 3]), 3).tolist() == [1, 2, 3, 3]
    assert [median(np.random.default_rng(0).permutation(count)) for count in (999, 1000)] == [499, 500]
