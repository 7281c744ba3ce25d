"""The highest force of exact readings whose noise is given, so that each rule can be worked out."""

import numpy as np
import pytest

from evaluation.signals.curve import Curve, Travel
from evaluation.signals.highest import (
    Highest,
    _between,
    _scatter_n,
    _through_noise,
    _width,
    carried_until,
    highest_force,
    unseen_rise_n,
)
from evaluation.signals.noise import Noise

RAMP = list(range(0, 1000, 20))


def curve(force, rms=0.0, step=0.0, memory=1, travels=(), rate_hz=None, glitches=(), stride=1):
    """NaN is a missing reading. `glitches` are those of the missing ones that were left out, as (row, force)."""
    force = np.array(force, float)
    rows = np.flatnonzero(np.isfinite(force))
    travels = tuple(Travel(np.array(mm, float), 0.1) for mm in travels)
    left_out = tuple(zip(*glitches, strict=True)) or ((), ())
    time_s = rate_hz and rows / rate_hz
    return Curve(rows * stride, stride, force[rows], time_s, travels, Noise(rms, memory, step), *left_out)


def load_n(force, **flaws):
    return highest_force(curve(force, **flaws)).force_n


@pytest.mark.parametrize(
    ("force", "flaws", "clipped"),
    [
        ([*RAMP, *[1000] * 3], {}, True),
        ([*RAMP, *[1000] * 2], {}, False),
        ([1000] * 9, {}, False),
        ([*RAMP, *[1000] * 3], {"step": 4.9}, True),
        ([*RAMP, *[1000] * 3], {"step": 5.1}, False),  # a step may hide more than 0.5 %
        ([*RAMP, 980, *[1000] * 12], {}, True),  # six times as often as the next below it
        ([*RAMP, 980, *[1000] * 11], {}, False),
        ([0, 0, 996.9, 998, 999, *[1000] * 3], {}, True),  # it was still rising by 0.3 %
        ([0, 0, 997.1, 998, 999, *[1000] * 3], {}, False),
        ([991.9, 999, *[1000] * 3], {"rms": 1}, True),  # and by five times the noise
        ([992.1, 999, *[1000] * 3], {"rms": 1}, False),
        ([0, 500, *[1000] * 3], {"travels": [[0, 1, 2, 2, 2.11]]}, True),
        ([0, 500, *[1000] * 3], {"travels": [[0, 1, 2, 2.5, 2.09]]}, False),  # a hold
        ([0, 500, *[1000] * 3], {"travels": [[0, 1, 2, 2, 2], [0, 1, 2, 3, 4]]}, True),
        ([0, 500, *[1000] * 3], {"travels": [[0, 1, 2, 2, 2]], "rms": 0.5}, True),  # a true hold has noise
    ],
)
def test_clipping_is_a_top_reading_that_repeats_while_the_pull_goes_on(force, flaws, clipped):
    top = highest_force(curve(force, **flaws))
    assert (top.force_n, top.clipped, top.gap) == (1000, clipped, False)


@pytest.mark.parametrize(
    ("force", "flaws", "gap"),
    [
        ([*range(900, 1001, 4), np.nan, 0], {}, False),
        ([*range(900, 1001, 4), np.nan, np.nan, 0], {}, True),  # 8 N more is over 0.5 %
        ([*range(900, 1001, 4), np.nan, 0], {"stride": 3}, False),
        ([*range(900, 1001, 4), np.nan, np.nan, 0], {"glitches": [(26, 0)]}, False),
        ([*range(900, 1001, 4), np.nan, np.nan, 0], {"glitches": [(27, 0)]}, False),
        ([*range(0, 1001, 10), np.nan, 0], {}, True),
        ([*range(900, 997, 4), np.nan, 1000, np.nan, np.nan, 0], {"glitches": [(25, 0)]}, True),
        ([*[990] * 160, 1000, *[np.nan] * 5, 0], {}, False),  # one reading sets no pace
        ([0, 405, 810, np.nan, 1000], {}, True),
        ([0, 395, 790, np.nan, 1000], {}, False),  # too far below the top to tell
        ([900, np.nan, 1000], {}, False),
        ([800, 910, np.nan, 1000], {}, True),
        ([0, 980, 1000, 1000, np.nan, 0], {}, True),  # the pace is that of the last two steps,
        ([0, 1000, 999, 999.5, np.nan, 0], {}, False),
        ([*[0] * 57, 970, 999, 999.5, 1000, np.nan, 0], {}, True),  # or of the last twentieth
        ([*[0] * 56, 970, 999, 999.5, 1000, np.nan, 0], {}, False),
    ],
)
def test_missing_readings_hide_what_the_pace_before_them_would_add(force, flaws, gap):
    assert highest_force(curve(force, **flaws)).gap == gap


@pytest.mark.parametrize(
    ("before_n", "reading_n", "after_n", "doubtful"),
    [
        (1000, 1006, 240, True),
        (1000, 1004, 240, False),
        (1000, 1990, 240, True),
        (1000, 2010, 240, False),
        (1000, 1500, 260, False),
        (810, 1500, 0, True),
        (790, 1500, 0, False),
    ],
)
def test_a_reading_that_was_left_out_just_before_a_collapse_may_have_been_true(
    before_n, reading_n, after_n, doubtful
):
    force = [500, 1000, 700, before_n, np.nan, after_n]
    assert highest_force(curve(force, glitches=[(4, reading_n)])).gap == doubtful


def test_a_filter_had_yet_to_show_the_slope_times_its_lag():
    def unseen_n(rising, falls_after=1, lag_s=0.5, to_n=790, rate_hz=8, clipped=False):
        force = [*rising, *[990] * (falls_after - 1), to_n]
        return unseen_rise_n(
            curve(force, rate_hz=rate_hz), Highest(1000, len(rising) - 1, clipped, False), lag_s
        )

    steady = [*range(920, 1001, 10)]  # 80 N/s over two lags of four readings
    assert unseen_n([0, *steady]) == unseen_n(steady) == unseen_n(steady, falls_after=6) == pytest.approx(40)
    assert unseen_n([0, *steady[4:]], lag_s=0.125) == pytest.approx(10)  # over four steps at least
    assert unseen_n(steady[1:]) == unseen_n(steady, falls_after=7) == unseen_n(steady, to_n=810) == 0
    assert unseen_n(steady, lag_s=0) == unseen_n(steady, rate_hz=None) == unseen_n(steady, clipped=True) == 0
    assert unseen_n([1008 - row for row in range(9)]) == 0
    assert unseen_n([*[910] * 8, 1000]) == pytest.approx(0.5 * 8 * 90 * 4 / 60)  # the least-squares slope


@pytest.mark.parametrize(
    ("after", "carried"),
    [
        ([0, 1100, 0], False),
        ([240, 1100, 0], False),
        ([260, 1100, 0], True),  # the load was not lost
        ([0, *[1100] * 3, 0], False),
        ([0, *[1100] * 3], False),
        ([0, *[1100] * 4, 0], True),  # it stays for a tenth of the time that the load took
        ([0, *[1100] * 3, 270, 270], False),
        ([0, 1100, 0, 2300, 0], False),
        ([0, *[2010] * 48, 0], False),  # over twice the load, in one jump: it may stay almost as long
        ([0, *[2010] * 49, 0], True),
        ([0, *[1990] * 48, 0], True),
        ([0, 2980, *[3000] * 9, 0], False),
        ([0, 2960, *[3000] * 9, 0], True),
    ],
)
def test_what_comes_and_goes_abruptly_after_a_collapse_was_not_carried(after, carried):
    force = np.array([*range(0, 1001, 10), *after], float)  # 50 readings above half the load
    assert carried_until(force) == (len(force) if carried else 102)


def test_abrupt_is_twice_as_quick_as_the_loading_and_a_slack_specimen_carries_no_load():
    def carried(*force):
        return carried_until(np.array(force, float)) == len(force)

    held = [1000] * 30
    assert carried(0, 1000, 0, 5000, 0)
    assert carried(0, 255, *[510] * 30, 1000, 240, 1010, 0)
    assert [carried(0, 250, 500, 750, *[1000] * count, 0, 1200, 0) for count in (19, 20)] == [True, False]
    assert [carried(0, first_n, *held, 0, 1200, 0) for first_n in (590, 610)] == [False, True]
    assert [carried(*loading, *held, 0, 1200, 0) for loading in ([500, 750], [750])] == [False, True]
    for shake_n, slack in ((95, False), (105, True)):
        assert carried(0, 500, *np.resize([1000, 1000 - shake_n], 30), 0, 1200, 0) == slack


def test_a_top_is_the_mean_the_end_of_a_slope_or_the_crest_of_a_bend():
    offsets = np.arange(9.0) - 4  # the standard error of their slope is 0.129, and of their bend 0.057

    def top(window, rms_n=1.0):
        return _through_noise(np.array([0, 0, *(1000 + window), 0]), 9, rms_n)

    assert top(0.31 * offsets) == (pytest.approx(1000), 6)
    assert top(0.33 * offsets) == (pytest.approx(1001.32), 10)
    assert top(-0.33 * offsets) == (pytest.approx(1001.32), 2)
    assert top(-0.08 * offsets**2) == (pytest.approx(1000 - 0.08 * 60 / 9), 6)
    assert top(-0.09 * (offsets - 1) ** 2) == (pytest.approx(1000), 7)
    assert top(0.62 * offsets, 2) == (pytest.approx(1000), 6)
    assert top(-0.16 * offsets**2, 2) == (pytest.approx(1000 - 0.16 * 60 / 9), 6)


def test_fewer_readings_are_averaged_while_they_scatter_by_more_than_the_noise():
    def level_n(scatter, width):
        shake = scatter * np.resize([1.0, -1, -1, 1], 16)
        found = _through_noise(1000 + shake, width, 1.0)
        return found and found[0]

    assert [level_n(scatter, 16) == 1000 for scatter in (1.34, 1.36)] == [True, False]
    assert [level_n(1, 4), level_n(1, 3)] == [1000, None]
    flat_top = np.array([0, 0, 0, *[1000] * 6, 0, 0, 0], float)
    assert _through_noise(flat_top, 9, 1.0) == (1000, 6)


def test_a_top_at_the_very_start():
    assert _through_noise(np.array([1000.5, 1000, 1000, 1000, 1000]), 4, 1.0) == (1000.125, 2)


def test_noise_is_averaged_away_and_leaves_no_gap():
    top = highest_force(curve(1000 + np.resize([10, -10, -10, 10], 400) + np.arange(400) * 1e-6, rms=10))
    assert (top.force_n, top.gap) == (pytest.approx(1000, abs=0.01), False)
    assert highest_force(curve([*[999] * 30, 1000, *[999] * 30], rms=1)).point == 30  # too little to average
    nearly_exact = 1000 + np.resize([4, -4, -4, 4], 400) + np.arange(400) * 1e-6
    assert load_n(nearly_exact, rms=4) == pytest.approx(1000, abs=0.4)


def test_readings_are_averaged_to_0_07_percent_over_a_quarter_of_the_record_at_most():
    assert [_width(3, 0.00211, readings) for readings in (1000, 80)] == [27, 20]


def test_hum_is_measured_as_the_ripple_before_the_top():
    assert [_scatter_n(np.zeros(99), noise) for noise in (Noise(5, 1, 12), Noise(5, 1, 18))] == [5, 6]
    assert [_scatter_n(np.zeros(count), Noise(5, 2)) for count in (64, 65)] == [5, 0]
    lone = np.zeros(65)
    lone[30] = 9  # a mean of nine leaves 8 of it, and −1 at eight neighbours, among 56 readings
    assert _scatter_n(lone + 10 * np.arange(65), Noise(5, 2)) == pytest.approx((72 / 56) ** 0.5)
    assert _scatter_n(lone, Noise(1, 2)) == 1


@pytest.mark.parametrize(
    ("level_n", "noise", "force_n"),
    [
        (997.1, Noise(5), 1000),  # the highest reading stands within 0.3 %
        (996.9, Noise(5), 996.9),
        (900, Noise(5), 975),
        (955, Noise(5, 1, 40), 962),  # under a step below that reading,
        (935, Noise(9, 1, 40), 955),  # but at most half a step above the average
    ],
)
def test_the_load_lies_between_the_average_and_the_highest_reading(level_n, noise, force_n):
    assert _between(level_n, 1000, noise) == force_n
