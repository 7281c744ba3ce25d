"""Sines on a slope, whose mean, swing and extremes follow from their formula."""

import numpy as np
import pytest

from evaluation.signals import trace as module
from evaluation.signals.samples import Samples
from evaluation.signals.trace import Tracer

BASE_N = 1000.0


def tracer_of(force, cycles=0, on_force=lambda _: None):
    """Its transducer reads a thousandth of the force."""
    module._projection.cache_clear()
    force = np.array(force, float)
    return Tracer(Samples(force, [force / 1000]), BASE_N, on_force, cycles)


def traced(force, window, cycles=0):
    tracer = tracer_of(force, cycles)
    tracer.advance(len(force), window, 0)
    return tracer.trace()


def sine(readings, cosine_n, sine_n):
    angle = 2 * np.pi * np.arange(readings) / readings
    return cosine_n * np.cos(angle) + sine_n * np.sin(angle)


@pytest.mark.parametrize(
    ("way", "samples", "window"),
    [
        *[(way, 32 * 512, 512) for way in ("sweep", "pass_over")],
        *[(way, 32 * 2048, 1024) for way in ("sweep", "pass_over")],
        ("sweep", 64, 2),
        ("sweep", 8, 1),
        ("pass_over", 64, 16),
    ],
)
def test_where_no_cycles_are_due_there_are_32_windows(way, samples, window):
    tracer = tracer_of(np.zeros(5000 + samples))
    tracer.advance(5000, 1000, 0)
    getattr(tracer, way)(5000 + samples)
    trace = tracer.trace().between(5000, 10**6)
    assert trace.first.tolist() == list(range(5000, 5000 + samples, window))
    assert (set(trace.length), set(trace.wave)) == ({window}, {-1})


@pytest.mark.parametrize(("readings", "slope_n"), [(16, 3), (6, 3), (5, 0), (3, 0)])
def test_the_swing_is_that_of_the_sine_alone(readings, slope_n):
    trace = traced(
        500 + sine(readings, 30, 40) + slope_n * (np.arange(readings) - (readings - 1) / 2), readings
    )
    assert (*trace.force_n, *trace.swing_n) == pytest.approx((500, 30 + 40j), abs=1e-3)
    assert (*trace.mm[0], *trace.swing_mm[0]) == pytest.approx((0.5, 0.03 + 0.04j), abs=1e-6)


def test_two_readings_have_a_swing_and_one_has_none():
    assert (*traced([530, 470], 2).swing_n, *traced([530], 1).swing_n) == pytest.approx((30, 0), abs=1e-3)


def test_parts_are_means_and_the_last_reading_fills_up_the_last_window():
    parts = []
    tracer = tracer_of(np.arange(37), on_force=parts.extend)
    tracer.advance(37, 32, 4)
    trace = tracer.trace()
    assert parts == [*np.arange(0.5, 36, 2), *[36] * 14]
    assert (trace.length.tolist(), trace.wave.tolist()) == ([32, 5], [4, -1])
    assert (trace.lowest_n.tolist(), trace.highest_n.tolist()) == ([0.5, 32.5], [30.5, 36])


def test_windows_of_unlike_lengths_stay_in_order_even_without_a_transducer():
    parts = []
    tracer = Tracer(Samples(np.arange(24.0)), BASE_N, parts.extend)
    for stop, window in [(8, 4), (12, 2), (20, 4), (24, 2)]:
        tracer.advance(stop, window)
    trace = tracer.trace()
    assert parts == list(range(24))
    assert trace.first.tolist() == [0, 4, 8, 10, 12, 16, 20, 22]
    assert trace.force_n.tolist() == [1.5, 5.5, 8.5, 10.5, 13.5, 17.5, 20.5, 22.5]
    assert trace.mm.shape == (8, 0)


def test_a_window_visits_the_base_force_within_two_percent():
    trace = traced([900, 979, 900, 981, 1019, 1100, 1021, 1100, 900, 1050], 2)
    np.testing.assert_allclose(trace.base_n, [np.nan, 981, 1019, np.nan, 1050])
    np.testing.assert_allclose(trace.base_mm[:, 0], trace.base_n / 1000)


def test_invalid_readings_are_bridged_unless_they_are_most_of_a_window():
    force = np.arange(16.0)
    force[[1, 2, 5, 6, 7]] = np.nan
    np.testing.assert_allclose(traced(force, 4).force_n, [1.5, np.nan, 9.5, 13.5])
    assert np.isnan(traced(force * np.nan, 4).force_n).all()


@pytest.mark.parametrize(("cycles", "merged"), [(39_999, [1] * 5), (40_000, [2, 2, 1]), (80_000, [3, 2])])
def test_the_more_cycles_the_more_of_them_share_a_row(cycles, merged):
    tracer = tracer_of(np.zeros(40), cycles)
    tracer.advance(20, 4, 0)
    tracer.advance(40, 4)
    assert tracer.trace().merged.tolist() == merged + [1] * 5
    assert len(tracer_of([], cycles).trace()) == len(tracer_of([]).trace()) == 0


def test_a_shared_row_has_the_mean_swing_and_the_last_visit():
    windows = [(1040, 40, 0), (1050, 0, 40), (1100, -40, 0), (1100, 0, -40), (1100, 0, 40)]
    force = np.concatenate([level + sine(8, *swing) for level, *swing in windows])
    trace = traced(force[:-1], 8, 80_000)
    assert (trace.first.tolist(), trace.length.tolist(), trace.wave.tolist()) == ([0, 24], [24, 15], [0, -1])
    assert (trace.force_n[0], trace.lowest_n[0], trace.highest_n[0]) == pytest.approx((3190 / 3, 1000, 1140))
    assert (trace.swing_n[0], 1000 * trace.swing_mm[0, 0]) == pytest.approx((40, 40), abs=1e-2)
    np.testing.assert_allclose(trace.base_n, [1010, np.nan])


def test_reading_and_working_in_small_pieces_changes_nothing(monkeypatch):
    force = np.random.default_rng(0).normal(1000, 30, 1000)
    whole = traced(force, 32)
    monkeypatch.setattr(module, "_READ", 20)
    monkeypatch.setattr(module, "_BATCH", 3)
    for name, column in vars(traced(force, 32)).items():
        np.testing.assert_allclose(column, vars(whole)[name], rtol=1e-5)
