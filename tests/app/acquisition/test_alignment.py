import numpy as np
import pytest

from app.acquisition.alignment import Aligner, SampleClock
from app.acquisition.control import LONGEST_STRIDE_S, TICK_S


def stream(ppm, tick_s, seconds, latency_s=0.0, lost=range(0)):
    """Feed a 250 Hz stream to a sample clock. Returns each read's timing error, and the gaps found."""
    rng, clock, period_s = np.random.default_rng(1), SampleClock(250), (1 + ppm * 1e-6) / 250
    errors, gaps, taken, last_s = [], [], 0, 0.0
    for now_s in np.arange(tick_s, seconds, tick_s).tolist():
        arrived = int((now_s - latency_s * rng.uniform()) / period_s)
        count = sum(number not in lost for number in range(taken, arrived)) if lost else arrived - taken
        taken = arrived
        if count:
            times, gap_s = clock.stamp(count, now_s)
            assert times[0] > last_s or not errors
            last_s = times[-1]
            errors.append(times[-1] - arrived * period_s)
            gaps += [gap_s] * bool(gap_s)
    return np.abs(errors), gaps


@pytest.mark.parametrize("ppm", [-100, 0, 100])
@pytest.mark.parametrize(("tick_s", "seconds"), [(LONGEST_STRIDE_S, 27_060), (TICK_S, 600)])
@pytest.mark.long
def test_a_drifting_clock_is_followed_to_the_end(ppm, tick_s, seconds):
    errors, gaps = stream(ppm, tick_s, seconds)
    assert (errors[30:].max() < 0.0025, gaps) == (True, [])


def test_the_bursts_of_a_usb_adapter_are_seen_through():
    errors, gaps = stream(100, TICK_S, 600, latency_s=0.016)
    assert (errors[50:].max() < 0.005, gaps) == (True, [])


@pytest.mark.parametrize("lost", [2, 10, 75])
def test_samples_lost_without_a_trace_are_found_by_their_time(lost):
    errors, gaps = stream(50, TICK_S, 30, lost=range(2500, 2500 + lost))
    assert gaps == [pytest.approx(lost / 250, abs=0.003)]
    assert errors[-100:].max() < 0.0025


def test_displacement_is_brought_to_the_force_times_and_missing_where_it_never_came():
    aligner = Aligner(1, patience_s=0.15)
    aligner.add(0, np.array([0.1, 0.2, 0.3]), np.array([1.0, 2, 3]))
    aligner.add(1, np.array([0.05, 0.25]), np.array([10.0, 30]))
    assert aligner.rows(0.31) == pytest.approx(np.array([[0.1, 1, 15], [0.2, 2, 25]]))
    assert len(aligner.rows(0.4)) == 0
    np.testing.assert_array_equal(aligner.rows(0.5), [[0.3, 3, np.nan]])
