"""Waves are drawn from a formula, so their true peaks and valleys are known."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from evaluation.signals import cutting as module
from evaluation.signals.cycles import Block, CycleCounter, CycleFinder, Segment, find_cycles, segments_by_step
from evaluation.signals.frequency import timed_cycles
from evaluation.signals.samples import Samples

UP = Block(3, 2, "up", False, 2, 2774, 2851, 40, 5)
DOWN = Block(3, 2, "down", False, 1, 2774, 2620, 40, 5)
ON = Block(0, 1, "on", True, 0.1, 100, 2774, 1, 53)
SHAPES = {
    "sine": lambda turns, reach: -reach * np.cos(2 * np.pi * turns),
    "flat tops": lambda turns, reach: np.clip(-np.cos(2 * np.pi * turns), -reach, reach),
    "square": lambda turns, reach: reach * np.clip(-6 * np.cos(2 * np.pi * turns), -1, 1),
    "triangle": lambda turns, reach: reach * (1 - 4 * np.abs(turns % 1 - 0.5)),
    "skewed": lambda turns, reach: -reach * np.cos(2 * np.pi * turns + 0.5 * (1 - np.cos(2 * np.pi * turns))),
}


def wave(block, rate_hz=250, short_n=0.0, shape="sine", noise_n=0.0, hum_n=0.0, filter_s=0.0, seed=0):
    """`short_n` is what each end lacks: one figure, or one for each cycle."""
    time = np.arange(round(block.count * block.weight / block.frequency_hz * rate_hz) + 1) / rate_hz
    turns, amplitude = time * block.frequency_hz, (block.far_n - block.near_n) / 2
    short_n = np.broadcast_to(short_n, block.count)[(turns - 0.25).astype(int)]
    noise = np.random.default_rng(seed).normal(size=len(time))
    if filter_s:
        weights = np.exp(-np.arange(6 * filter_s * rate_hz) / (filter_s * rate_hz))
        noise = np.convolve(noise, weights / np.linalg.norm(weights), "same")
    true = block.near_n + amplitude * (1 + SHAPES[shape](turns, 1 - short_n / abs(amplitude)))
    return true + noise_n * noise + hum_n * np.sin(2 * np.pi * 50 * time + 1)


def found(block, force, chunk=1 << 17):
    return find_cycles(Samples(force, chunk=chunk), block, [Segment(block.step, 0, len(force))])


def edges_of(block, force):
    cycles = found(block, force)
    return np.append(cycles["first_sample"], cycles["end_sample"][-1:])


FLAWS = [
    {},
    {"noise_n": 5},
    {"noise_n": 5, "rate_hz": 100},
    {"hum_n": 10},
    {"hum_n": 7, "rate_hz": 120},
    {"noise_n": 5, "hum_n": 7, "rate_hz": 600},
]


@pytest.mark.parametrize("flaws", FLAWS)
def test_right_cycles_are_all_verified_and_those_7_n_short_never(flaws):
    for block in (UP, replace(DOWN, count=18)):
        right, short = (found(block, wave(block, short_n=short_n, **flaws)) for short_n in (0, 7))
        assert right["verified"].tolist() == [1] * block.count
        assert short["verified"].tolist() == [0] * block.count
        assert right["peak_N"] == pytest.approx(block.high_n, abs=2)
        assert short["valley_N"] == pytest.approx(block.low_n + 7, abs=2)
        assert (right["peak_N"] - right["valley_N"]).mean() == pytest.approx(
            block.high_n - block.low_n, abs=2.5
        )


@pytest.mark.parametrize("shape", ["flat tops", "square", "triangle", "skewed"])
@pytest.mark.parametrize("noise_n", [0, 3])
def test_other_waves_count_by_their_true_extremes(shape, noise_n):
    block = replace(UP, count=18)
    assert not found(block, wave(block, short_n=7, shape=shape, noise_n=noise_n))["verified"].any()
    cycles = found(block, wave(block, shape=shape, noise_n=noise_n))
    assert cycles["peak_N"] == pytest.approx(2851, abs=5.5 if shape == "triangle" else 1.5)


def test_a_large_triangle_is_followed_to_its_point_but_not_beyond():
    block = Block(0, 1, "", False, 0.5, 2774, 3144, 5, 7.4)
    assert found(block, wave(block, 100, shape="triangle"))["verified"].tolist() == [1] * 5
    assert not found(block, wave(block, 100, 8, "triangle"))["verified"].any()


def test_filtered_noise_costs_few_cycles():
    block = replace(UP, count=120)
    assert found(block, wave(block, 100, noise_n=5, filter_s=0.03))["verified"].mean() > 0.97


@pytest.mark.parametrize("shape", ["sine", "flat tops"])
@pytest.mark.parametrize("poor", [[0], [7], [20, 21], [39], range(0, 40, 2), range(25, 40)])
def test_good_neighbours_do_not_cover_a_short_cycle(poor, shape):
    short_n = 9.0 * np.isin(np.arange(40), poor)
    cycles = found(UP, wave(UP, short_n=short_n, shape=shape, noise_n=3))
    assert np.flatnonzero(cycles["verified"] == 0).tolist() == list(poor)


@pytest.mark.parametrize("offset_n", [-7, 7])
def test_the_right_range_at_the_wrong_level(offset_n):
    assert not found(UP, wave(UP, 100, noise_n=3) + offset_n)["verified"].any()


@pytest.mark.parametrize(("off_n", "verified"), [(5, 1), (-5, 1), (5.1, 0), (-5.1, 0)])
@pytest.mark.parametrize("end", ["near_n", "far_n"])
def test_each_end_must_be_within_tolerance(end, off_n, verified):
    block = replace(UP, count=2)
    for rate_hz in (4, 96):
        force = wave(replace(block, **{end: getattr(block, end) + off_n}), rate_hz)
        assert found(block, force)["verified"].tolist() == [verified] * 2


def test_the_rows_tile_the_segment():
    cycles = found(replace(UP, count=3), np.array([2774, 2774, 2851, 2774, 2851, 2774, 2851, 2850.0]))
    assert cycles[["first_sample", "end_sample", "verified"]].tolist() == [(2, 4, 1), (4, 6, 1), (6, 8, 0)]
    assert set(cycles[["step", "year", "cycles"]].tolist()) == {(3, 2, 1)}
    assert not len(found(UP, np.full(9, 2774.0))) and not len(found(UP, np.empty(0)))
    assert not len(found(ON, np.empty(0)))


@pytest.mark.parametrize(("short_n", "count"), [(19, 5), (24, 0)])
def test_a_weak_cycle_is_applied_if_it_has_half_the_range(short_n, count):
    assert len(found(UP, wave(replace(UP, count=5), short_n=short_n))) == count


@pytest.mark.parametrize("bad", [np.nan, np.inf, 4000])
def test_a_bad_reading_costs_its_own_cycle_only(bad):
    force = wave(UP, 100, noise_n=3)
    force[20 * 50 + 25] = bad
    assert np.flatnonzero(found(UP, force)["verified"] == 0).tolist() == [20]


def test_a_pause_costs_no_cycle_and_one_too_long_to_keep_its_own(monkeypatch):
    block = replace(UP, count=3)
    force = np.concatenate((np.full(700, 2774), wave(block, 100), np.full(900, 2774), wave(block, 100)))
    assert found(block, force)["verified"].tolist() == [1] * 6
    monkeypatch.setattr(module, "_LONGEST_CYCLE", 720)
    for chunk in (61, 5000):
        assert found(block, force, chunk)["verified"].tolist() == [1, 1, 0, 1, 1, 1]
        assert found(ON, wave(ON, 200), chunk)["verified"].tolist() == [0]


@pytest.mark.parametrize("noise_n", [0, 0.7, 5])
def test_pieces_of_any_size_give_the_same_rows(noise_n):
    block = replace(UP, count=20)
    force = wave(block, 100, 9.0 * (np.arange(20) == 3), noise_n=noise_n)
    assert (
        found(block, force, 37).tolist() == found(block, force).tolist() == found(block, force, 400).tolist()
    )


def test_a_record_that_turns_from_quiet_to_noisy_and_to_sparse():
    few = replace(UP, count=4)
    force = np.concatenate((wave(few, 100), wave(few, 100, noise_n=5)[1:], wave(few, 4), wave(few, 4, 6)[1:]))
    force[:200] += np.arange(200) // 50
    for chunk in (29, 330, 9999):
        cycles = found(UP, force, chunk)
        assert cycles["verified"].tolist() == [1] * 12 + [0] * 4
        assert cycles["peak_N"][:3].tolist() == [2851, 2852, 2853]
    finder = CycleFinder(UP, 0)
    assert (len(finder.feed(force[:330])), finder.pending) in ((3, 3), (4, 2))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_half_sine_with_an_invalid_reading_is_not_verified(bad):
    force = wave(ON, 20)
    force[50] = bad
    assert np.isnan(found(ON, force)[["valley_N", "peak_N"]].tolist()).all()


def test_what_is_kept_of_a_record_without_cycles_stays_small(monkeypatch):
    monkeypatch.setattr(module, "_LONGEST_CYCLE", 100)
    for force_n in (2774.0, 2851.0):
        finder = CycleFinder(UP, 0)
        for _ in range(30):
            finder.feed(np.full(40, force_n))
        assert sum(map(len, finder._cutter._pieces)) <= 100


@pytest.mark.parametrize(("noise_n", "held_back"), [(0, 0), (5, 9)])
def test_control_gets_each_cycle_at_once_while_a_noisy_verdict_waits(noise_n, held_back):
    force, finder = wave(replace(UP, count=30), noise_n=noise_n), CycleFinder(UP, 100)
    assert (len(finder.feed(force[:1250])), finder.pending) == (9 - held_back, held_back)
    assert [each.first_sample for each in finder.take_estimates()] == pytest.approx(
        140 + 125 * np.arange(9), abs=6
    )
    assert (len(finder.feed(force[1250:])), finder.pending) == (20 + held_back, 0)
    estimates = finder.take_estimates()
    assert np.mean([each.peak_n - each.valley_n for each in estimates]) == pytest.approx(77, abs=1)
    assert np.mean([each.uncertainty_n for each in estimates]) == pytest.approx(noise_n / 4, abs=0.2)
    assert len(finder.close()) == len(finder.take_estimates()) == 1


@pytest.mark.parametrize("block", [UP, DOWN])
def test_a_known_filter_is_undone_but_not_where_the_force_comes_to_rest(block):
    block = replace(block, count=6, gain=0.5)
    middle = (block.near_n + block.far_n) / 2
    force = middle + 0.5 * (wave(block, 100) - middle)
    for tail in ([], np.linspace(force[-1], block.near_n, 9)):
        assert found(block, np.concatenate((force, tail)))["verified"].tolist() == [1] * 6
    assert not found(block, wave(block, 100))["verified"].any()
    assert found(replace(ON, gain=0.5), wave(ON, 20))["verified"].tolist() == [1]
    assert not found(block, middle + 0.5 * (wave(block, 100, 7) - middle))["verified"].any()


@pytest.mark.parametrize(("short_n", "verified"), [(0, 1), (45, 1), (-45, 1), (60, 0), (-60, 0)])
def test_a_half_sine_through_noise(short_n, verified):
    (cycle,) = found(ON, wave(ON, short_n=short_n, noise_n=5))
    assert (cycle["valley_N"], cycle["peak_N"]) == pytest.approx((100 + short_n, 2774 - short_n), abs=5)
    assert (cycle["cycles"], cycle["verified"]) == (0.5, verified)


def test_a_half_sine_may_start_from_the_reading_before_it():
    def half(force):
        return find_cycles(Samples(np.array(force)), ON, [Segment(0, 1, 3)])[
            ["first_sample", "verified"]
        ].tolist()

    assert half([100.0, 1500, 2774]) == half([0.0, 100, 2774]) == [(1, 1)]
    assert half([0.0, 1500, 2774]) == half([100, np.nan, 2774]) == [(1, 0)]


def test_a_half_sine_may_start_from_no_other_reading():
    def verified(force, first, end):
        return find_cycles(Samples(np.array(force)), ON, [Segment(0, first, end)])["verified"].tolist()

    assert verified([100.0, 1000, 1500, 2774], 2, 4) == verified([1500.0, 2774, 100], 0, 2) == [0]


def test_a_half_sine_that_reaches_its_levels_keeps_its_own_figures():
    assert find_cycles(Samples(np.array([90.0, 110, 2774])), ON, [Segment(0, 1, 3)])["valley_N"] == [110]


@pytest.mark.parametrize("chunk", [2, 3, 99])
def test_a_segment_ends_where_it_says_or_with_the_record(chunk):
    counter = CycleCounter(Samples(np.resize([2851.0, 2774], 12), chunk=chunk), UP, lambda _: None)
    assert counter.add(UP, Segment(3, 0, 6)).tolist() == [0, 2, 4, 6]
    assert counter.add(UP, Segment(3, 6, 99)).tolist() == [6, 8, 10, 12]


@pytest.mark.parametrize("batch", [1, 20, 1000])
def test_segments_that_are_judged_together_do_not_touch_each_other(monkeypatch, batch):
    pieces = [
        wave(replace(UP, count=count), 50, short_n, noise_n=3, seed=count)
        for count, short_n in ((18, 0), (4, 7), (2, 0), (19, 7), (5, 0))
    ]
    ends = np.cumsum([0, *map(len, pieces)])
    apart = np.concatenate([found(UP, piece) for piece in pieces])
    monkeypatch.setattr("evaluation.signals.cycles._BATCH", batch)
    segments = [Segment(3, first, end) for first, end in itertools.pairwise(ends)]
    together = find_cycles(Samples(np.concatenate(pieces), chunk=200), UP, segments)
    assert together[["valley_N", "peak_N"]].tolist() == apart[["valley_N", "peak_N"]].tolist()


@pytest.mark.parametrize(("count", "pending"), [(15, 15), (16, 0)])
def test_sixteen_noisy_cycles_are_enough(count, pending):
    finder = CycleFinder(UP, 0)
    finder.feed(wave(replace(UP, count=count + 1), 100, noise_n=5))
    assert finder.pending == pending


def test_behind_a_filter_less_noise_matters_and_an_estimate_is_less_sure():
    plain, filtered = CycleFinder(UP, 0), CycleFinder(replace(UP, gain=0.5), 0)
    for finder in (plain, filtered):
        finder.feed(np.resize([0.15, -0.15], 193) + wave(replace(UP, count=6), 64))
    assert (plain.pending, filtered.pending) == (0, 5)
    assert filtered.take_estimates()[0].uncertainty_n == pytest.approx(
        2 * plain.take_estimates()[0].uncertainty_n, rel=0.01
    )


@pytest.mark.parametrize(("peak_n", "verified"), [(2856.00004, 1), (2856.0001, 0)])
def test_forces_are_compared_to_four_decimals(peak_n, verified):
    assert found(UP, np.array([2774, peak_n, 2774]))["verified"].tolist() == [verified]


def test_segments_may_touch_but_not_overlap():
    segments = [Segment(1, 0, 5), Segment(2, 5, 5), Segment(1, 5, 9)]
    assert segments_by_step(segments) == {1: segments[::2], 2: segments[1:2]}
    for wrong in (Segment(1, 8, 12), Segment(1, 12, 11)):
        with pytest.raises(ValueError, match="overlap"):
            segments_by_step([*segments, wrong])


@pytest.mark.parametrize("block", [UP, replace(DOWN, count=1), ON, replace(ON, near_n=2774, far_n=100)])
def test_the_frequency_is_measured(block):
    force = np.pad(wave(block, 50), 30, "edge")
    periods, seconds = timed_cycles(
        Samples(force, time_s=np.arange(len(force)) / 500), block, edges_of(block, force)
    )
    assert periods / seconds == pytest.approx(10 * block.frequency_hz, rel=0.005)
    assert timed_cycles(Samples(force), block, edges_of(block, force)) == (0, 0)


def test_neither_a_pause_nor_a_gap_in_the_log_makes_fast_cycles_look_slow():
    force = np.concatenate((wave(UP, 50), np.full(3000, 2774), wave(UP, 50)))
    time = np.arange(len(force)) / 50 + 60 * (np.arange(len(force)) // 100)
    periods, seconds = timed_cycles(Samples(force, time_s=time), UP, edges_of(UP, force))
    assert periods / seconds == pytest.approx(2, rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize("flaws", FLAWS[1:5])
def test_all_the_small_cycles_of_thirty_years(flaws):
    block = replace(UP, count=630)
    for seed in range(30):
        assert found(block, wave(block, **flaws, seed=seed))["verified"].sum() == 630
        assert found(block, wave(block, short_n=7, **flaws, seed=seed))["verified"].sum() == 0
