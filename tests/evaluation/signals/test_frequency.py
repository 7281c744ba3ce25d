"""Logs whose times are known exactly. They start at 100 s, and most steps are of one second."""

import math

import numpy as np
import pytest

from evaluation.signals.blocks import Block
from evaluation.signals.frequency import timed_cycles
from evaluation.signals.samples import Samples

UP = Block(0, 1, "up", False, 2, 0, 100, 40, 5)
ON = Block(0, 1, "on", True, 0.1, 0, 100, 1, 5)
BETWEEN_TENTHS = 2 * math.asin(0.8) / (2 * math.pi)  # periods of a sine from 10 to 90 % of its range


def timed(lengths, steps_s):
    """The last cycle has no next one to end it, so it is added here."""
    time = 100 + np.cumsum([0, *steps_s, 1, 1])
    return timed_cycles(Samples(np.zeros(len(time)), time_s=time), UP, np.cumsum([0, *lengths, 2]))


def test_no_cycles_take_no_time():
    assert timed_cycles(Samples(np.zeros(3), time_s=np.arange(3.0)), UP, np.empty(0, int)) == (0, 0)


@pytest.mark.parametrize(("longest", "seconds"), [(30, 90), (31, 80)])
def test_a_cycle_over_one_and_a_half_times_as_long_as_most_holds_a_pause(longest, seconds):
    assert timed([20, 20, longest, 20], np.ones(60 + longest)) == (4, seconds)


def test_the_rate_of_logging_is_that_of_eight_cycles_at_each_end():
    steps_s = np.random.default_rng(0).uniform(1, 1.2, 300)
    steps_s[80:220] = 2
    assert timed([10] * 30, steps_s)[1] == pytest.approx(300 * np.mean([steps_s[:80], steps_s[220:]]))


def test_cycles_never_take_longer_than_the_log():
    assert timed([10] * 30, np.repeat([2, 1, 2], 100)) == (30, 500)


@pytest.mark.parametrize(
    ("length", "gap_s", "counts"), [(20, 10, True), (20, 11, False), (2, 2, True), (2, 2.5, False)]
)
def test_a_step_longer_than_half_a_cycle_and_two_others_is_a_gap(length, gap_s, counts):
    steps_s = np.ones(8 * length)
    steps_s[3] = gap_s
    assert timed([length] * 8, steps_s)[1] == pytest.approx(steps_s.sum() if counts else 8 * length)


@pytest.mark.parametrize(("slow", "counts"), [(12, True), (7, False)])
def test_long_steps_are_no_gaps_if_over_a_tenth_are_such(slow, counts):
    steps_s = np.repeat([30, 1], [slow, 80 - slow])
    assert timed([10] * 8, steps_s)[1] == pytest.approx(steps_s.sum() if counts else 80)


@pytest.mark.parametrize(
    ("force", "seconds"),
    [([0, 0, 40, 60, 100], 2.5), ([0, 0, 40, np.nan, 100], 2.25), ([0, 50, 80], None), ([20, 50, 100], None)],
)
def test_a_half_sine_is_timed_between_a_tenth_from_each_level(force, seconds):
    samples = Samples(np.array(force, float), time_s=np.arange(len(force)) + 100.0)
    expected = (BETWEEN_TENTHS, seconds) if seconds else (0, 0)
    assert timed_cycles(samples, ON, np.array([0, len(force)])) == pytest.approx(expected)
