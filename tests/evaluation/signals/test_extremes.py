"""Waves of 32 parts that are simple enough to work out by hand."""

import math

import numpy as np
import pytest

from evaluation.signals import extremes
from evaluation.signals.extremes import MEASURED, extremes_of, measure, on_grid, roughness, sweep_extremes
from evaluation.signals.noise import noise_of

ANGLE = 2 * np.pi * (np.arange(32) + 0.5) / 32
FLAT = np.repeat([100.0, 0, -100, 0], 8)  # its top is parts 0 to 7
AVERAGING_GAIN = math.sin(math.pi / 8) / (math.pi / 8)  # of a sine, over an eighth of its period


def test_means_over_a_quarter_and_an_eighth_of_the_period():
    assert np.roll(extremes._circular_means(extremes.BROAD)[:, 10], -6).tolist() == [1 / 8] * 8 + [0] * 24
    assert np.roll(extremes._circular_means(4)[:, 1], 1).tolist() == [1 / 4] * 4 + [0] * 28


def test_the_shape_is_blind_to_what_a_sine_can_do_and_sees_three_harmonics():
    directions = extremes._shape_directions()
    sine = np.array(
        [
            ANGLE**power * wave(order * ANGLE)
            for power in (0, 1)
            for order, wave in ((0, np.cos), (1, np.cos), (1, np.sin))
        ]
    )
    assert directions.T @ directions == pytest.approx(np.eye(6), abs=1e-9)
    assert sine @ directions == pytest.approx(0, abs=1e-9)
    both = np.column_stack((sine.T, directions))
    for harmonic in (wave(order * ANGLE) for order in (2, 3, 4) for wave in (np.cos, np.sin)):
        assert both @ np.linalg.lstsq(both, harmonic)[0] == pytest.approx(harmonic, abs=1e-7)


def test_roughness_is_the_rms_of_white_noise():
    """A fourth difference has the weights 1, 4, 6, 4, 1; the mean size of a Gaussian is √(2/π) of its rms."""
    per_size = 1 / math.hypot(1, 4, 6, 4, 1) / math.sqrt(2 / math.pi)
    assert roughness(np.resize([1.0, -1], (1, 32))) == pytest.approx([16 * per_size])
    assert roughness(np.random.default_rng(0).normal(0, 3, (400, 32))).mean() == pytest.approx(3, rel=0.03)


def test_four_parts_halve_the_noise():
    assert extremes.standard_error_n(np.array([(3.0,)], [("noise", "f8")])).tolist() == [1.5]


def test_the_grid():
    assert on_grid(np.array([0.4, 0.6]) / 4096).tolist() == [0, 1 / 4096]


def test_a_flat_top_gains_only_what_the_highest_part_of_a_sine_would_lack():
    own, broad = extremes_of(FLAT[None], np.zeros(1), 5)
    assert (own.ravel(), broad.ravel()) == (pytest.approx([-100.4, 100.4]), pytest.approx([-100, 100]))


@pytest.mark.parametrize(("beyond_n", "pointed"), [(-0.1, False), (0.1, True)])
@pytest.mark.parametrize("noise_n", [0, 1])
def test_a_point_is_followed_if_neither_hum_nor_noise_explains_it(noise_n, beyond_n, pointed):
    """The crest is 100 N. A sine's peak would lie 2.6 N above that, hum adds 0.6 of the tolerance, and noise 4 rms."""
    above_n = 100 / AVERAGING_GAIN - 100 + 0.6 * 5 + 4 * noise_n + beyond_n
    wave = FLAT.copy()
    wave[2:6] += above_n * np.array([-0.5, 1, -0.5, 0])
    expected = 100 + 1.6 * above_n if pointed else 100 / AVERAGING_GAIN
    assert extremes_of(wave[None], np.array([noise_n]), 5)[0][1] == pytest.approx([expected])


@pytest.mark.parametrize(("reading_n", "expected"), [(101.3, 101.3), (101.5, 100.4), (99, 99)])
def test_an_extreme_reading_stands_within_a_hundredth_of_the_amplitude(reading_n, expected):
    cycles = np.zeros(1, MEASURED)
    cycles["wave"], cycles["readings"], cycles["resolved"] = (
        FLAT + 500,
        (500 - reading_n, 500 + reading_n),
        True,
    )
    measure(cycles, 5)
    assert cycles["own"][0] == pytest.approx([500 - expected, 500 + expected])


def test_a_half_sine_without_noise_keeps_its_extreme_readings():
    assert sweep_extremes(np.linspace(100, 2774, 640)) == pytest.approx((100, 2774))


def test_a_noisy_half_sine_is_averaged_over_a_64th_of_its_readings():
    force = np.repeat([100.0, 2774], 384) + np.resize([8, -8], 768)
    force[500:506] += 3  # for half of the 12 readings
    assert sweep_extremes(force) == pytest.approx((100, 2775.5))
    assert sweep_extremes(force[364:404]) == (92, 2782)  # too few to average


def test_a_spike_in_a_half_sine_loses_only_what_hum_can_have_added():
    force = 1000 + 10 * np.sin(np.pi * np.arange(1024) / 4 + 0.3)  # it shows in full at a lag of 4 readings
    force[[300, 700]] = 500, 1500
    margin_n = noise_of(force, 4).margin(4)
    assert 30 < margin_n < 100
    assert sweep_extremes(force) == pytest.approx((500 + margin_n, 1500 - margin_n))
