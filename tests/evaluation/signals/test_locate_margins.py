"""Where blocks are found in a few readings, mostly one to a turning point, so that each edge can be counted out."""

import numpy as np
import pytest

from evaluation.signals.blocks import Block
from evaluation.signals.cycles import find_cycles
from evaluation.signals.locate import (
    _ends_due,
    _Smoothed,
    _through_noise,
    _Walk,
    locate,
    turning_points,
    unfold_cycles,
)
from evaluation.signals.samples import Samples

A, B, C = [1100, 1000], [1300, 1000], [1600, 1000]  # a cycle of each of three sines
UP, DOWN = (100, 1000, 0), (1000, 100, 0)


def blocks(*kinds):
    """Each is its near level, its far level and its count, which is 0 for a half sine. The tolerance is 5 N."""
    return [
        Block(step, 1, "", not count, 1, near, far, count or 1, 5)
        for step, (near, far, count) in enumerate(kinds)
    ]


def a(count):
    return 1000, 1100, count


def b(count):
    return 1000, 1300, count


def found(force, kinds, travels=()):
    segments = locate(Samples(np.array(force, float), travels), blocks(*kinds)).segments
    return [(segment.step, segment.first_sample, segment.end_sample) for segment in segments]


@pytest.mark.parametrize(
    ("force", "kinds", "segments"),
    [
        # What is left goes to the block that was due.
        ([1000, *A * 2], [a(2), b(2)], [(0, 0, 5)]),
        ([1000, *A * 2, 1001], [a(2), b(2)], [(0, 0, 5), (1, 5, 6)]),
        ([1000, *A * 2, 1001], [a(2)], [(0, 0, 5)]),
        ([0, 0, 0], [a(2), b(2)], [(0, 0, 3)]),
        ([1100, 1000], [a(1)], [(0, 0, 2)]),
        ([0, 500, 400, 1200, 1000, *A], [a(1)], [(0, 4, 7)]),
        # A cycle is a block's own within 40 % of its range, and that of the nearest block.
        ([1000, 1139, 1000, 1001], [a(1)], [(0, 0, 3)]),
        ([1000, 1141, 1000, 1001], [a(1)], [(0, 0, 4)]),
        ([1000, 1110, 1000], [a(1), (1000, 1130, 9)], [(0, 0, 3)]),
        ([1000, 1120, 1000], [a(1), (1000, 1130, 9)], [(1, 0, 3)]),
        ([1000, 1115, 1000], [a(1), (1000, 1130, 9)], [(0, 0, 3)]),
        # Poor cycles stay in a run for as long as they keep within that.
        ([1000, *A, 1050, 961, *A], [a(2)], [(0, 0, 7)]),
        ([1000, *A, 1050, 959, *A], [a(2)], [(0, 0, 3), (0, 4, 7)]),
        ([1000, *A, 1139, 1050, *A], [a(2)], [(0, 0, 7)]),
        ([1000, *A, 1141, 1000, *A], [a(2)], [(0, 0, 3), (0, 4, 7)]),
        ([1000, *A, 1141, 1000, *A], [a(1)], [(0, 0, 3)]),
        ([1000, 1100, 500, *A], [a(1)], [(0, 0, 2), (0, 2, 5)]),
        # A surplus stays in its block, unless the next has the same levels.
        ([1000, *A * 4], [a(2), b(2)], [(0, 0, 9)]),
        ([1000, *A * 4], [a(2), (1000, 1100, 0)], [(0, 0, 9)]),
        ([1000, *A * 4], [a(2), a(2)], [(0, 0, 5), (1, 5, 9)]),
        ([1000, *A * 4], [a(3), a(1)], [(0, 0, 7), (1, 7, 9)]),
        ([1000, *A, 1200, 1000, *A * 3], [a(3), a(1)], [(0, 0, 3), (0, 4, 9), (1, 9, 11)]),
        # Three cycles within two tolerances show that another block has begun, or all but one of a short block.
        ([1000, *A, *B * 3, *A], [a(2), b(9)], [(0, 0, 3), (1, 3, 9)]),
        ([1000, *A, *B * 2, *A], [a(2), b(9)], [(0, 0, 3), (0, 6, 9)]),
        ([1000, *A, *B * 2, *A], [a(2), b(3)], [(0, 0, 3), (1, 3, 7)]),
        ([1000, *A, *B, *A], [a(2), b(3)], [(0, 0, 3), (0, 4, 7)]),
        ([1000, *A, 1309, 1000, *A], [a(2), b(2)], [(0, 0, 3), (1, 3, 5)]),
        ([1000, *A, 1311, 1000, *A], [a(2), b(2)], [(0, 0, 3), (0, 4, 7)]),
        ([1000, *A, *B, *A, *C], [a(2), b(1), (1000, 1600, 1)], [(0, 0, 3), (1, 3, 5), (2, 5, 9)]),
        ([1000, *B, 1500, 1000, *B, *A], [b(1), a(1)], [(0, 0, 3), (1, 6, 9)]),  # the block before may recur
        # The last cycle of a block may run on through its near level.
        ([1000, *A * 2, 500], [a(2)], [(0, 0, 5)]),
        ([1000, *A, 1109, 1000, 500], [a(2)], [(0, 0, 5)]),
        ([1000, *A, 1111, 1000, 500], [a(2)], [(0, 0, 3)]),
        ([1000, *A, 1100], [a(2)], [(0, 0, 3)]),
        ([1000, *A, 500], [a(1)], [(0, 0, 3)]),
        ([1000, *A, 500], [a(2)], [(0, 0, 4)]),
        ([1000, *A, 1200, 1000, *A, 500], [a(2)], [(0, 0, 3), (0, 4, 7)]),
        ([1000, *A * 2, 500], [a(1)], [(0, 0, 5)]),
        ([1000, *A * 2, 500], [a(1), b(9)], [(0, 0, 5), (1, 5, 6)]),
        ([1000, 1100, 1002, 1000, 500], [a(1)], [(0, 0, 4)]),
        ([1000, 1100, 1000, 998, 500], [a(1)], [(0, 0, 3)]),
        ([1000, *A, 500, *A, 500], [a(1)], [(0, 0, 3)]),
        # But it is left to the next block if that has its levels, and this block has enough.
        ([1000, *A * 3, 900], [a(2), (900, 1100, 9)], [(0, 0, 5), (1, 5, 8)]),
        ([1000, *A * 3, 900], [a(3), (900, 1100, 9)], [(0, 0, 7), (1, 7, 8)]),
        ([1000, *A * 4, 900], [a(3), (900, 1100, 9)], [(0, 0, 7), (1, 7, 10)]),
        (
            [1000, *A, 1200, 1000, *A * 3, 900],
            [a(3), (900, 1100, 9)],
            [(0, 0, 3), (0, 4, 9), (1, 9, 12)],
        ),
        ([1000, 1200, 1000, *A * 3, 900], [a(3), (900, 1100, 9)], [(0, 2, 9), (1, 9, 10)]),
        # A half sine is the first sweep that covers its levels, or else the first that is within 40 % of them.
        ([100, 900, 100, 1000], [UP], [(0, 2, 4)]),
        ([100, 900, 100, 950], [UP], [(0, 0, 2)]),
        ([100, 1000, 100, 1000], [UP], [(0, 0, 2)]),
        ([100, 1000, 100, 1000], [UP, UP], [(0, 0, 2), (1, 2, 4)]),
        ([100, 650, 650], [UP], [(0, 0, 2)]),
        ([100, 630, 630], [UP], [(0, 0, 3)]),
        ([450, 1000, 1000], [UP], [(0, 0, 2)]),
        ([470, 1000, 1000], [UP], [(0, 0, 3)]),
        ([1000, *A, 100, 1000], [UP, a(1)], [(0, 3, 5)]),
        ([1000, *A * 2, 100, 1000], [UP, a(1)], [(1, 0, 5)]),
        ([1100, 1000, 1100, 100, 101], [DOWN, a(1)], [(0, 3, 4), (1, 4, 5)]),
        ([1000, *A * 2, 1200, 1000, *A, 1200, 1000, 100], [a(2), DOWN], [(0, 0, 5), (1, 10, 12)]),
        ([100, 1000, 100, 1000], [UP, DOWN, UP], [(0, 0, 2), (1, 2, 3), (2, 3, 4)]),
        # It begins within half a tolerance of its level, and ends within a tenth if the force runs on.
        ([0, 97, 98, 500, 1000], [UP], [(0, 2, 5)]),
        ([0, 50, 1000], [UP], [(0, 2, 3)]),
        ([100, 999.48, 999.52, 1004, 1200], [UP], [(0, 0, 3)]),
        ([100, 1000, 1005.5], [UP], [(0, 0, 2)]),
        ([100, 999, 1200], [UP], [(0, 0, 2)]),
        ([100, 1000, 1003, 1200], [UP], [(0, 0, 2)]),
        ([1200, 100, 1000, 1000], [UP], [(0, 1, 3)]),
        # It gets the last of two readings at the level that it leaves.
        ([100, 998, 1000, 100], [UP, DOWN], [(0, 0, 2), (1, 2, 4)]),
        ([100, 998, 1000, 100], [UP, DOWN, a(1)], [(0, 0, 2), (1, 2, 4)]),
        ([100, 994, 1000, 100], [UP, DOWN], [(0, 0, 3), (1, 3, 4)]),
        ([100, 998, 1000, 800, 1000], [UP, (1000, 800, 1)], [(0, 0, 3), (1, 3, 5)]),
        ([100, 1200, 100], [UP, DOWN], [(0, 0, 1), (1, 2, 3)]),
    ],
)
def test_each_block_has_its_readings(force, kinds, segments):
    assert found(force, kinds) == segments


@pytest.mark.parametrize(
    ("force", "kinds", "segments"),
    [
        ([1000, *A * 2, 0, 0, 0], [a(2), b(2)], [(0, 0, 8)]),
        ([1000, *A * 2, 0, 0, 0], [a(2)], [(0, 0, 5)]),
        ([0, 500, 1000, 0, 0, 0], [a(2), b(2)], [(0, 0, 6)]),
        ([1000, *A * 2, 0, 50, 0, 50, 0], [a(2), (0, 50, 2), b(2)], [(0, 0, 10)]),  # it rings
        ([500, 1000, 0, 0, 50, 0], [a(2), (0, 50, 1)], [(0, 0, 0)]),
    ],
)
def test_after_a_break_the_block_that_was_running_gets_the_rest(force, kinds, segments):
    broken = np.arange(len(force)) > np.flatnonzero(np.array(force) > 100)[-1]
    assert found(force, kinds, [np.where(broken, 9, np.array(force) / 1000)]) == segments


def test_a_turn_is_more_than_30_percent_of_the_smallest_range():
    dips = [found([1000, 1100, 1050, 1050 + back_n, 1000, 1001], [a(1)]) for back_n in (29, 31)]
    assert dips == [[(0, 0, 5)], [(0, 2, 5)]]


def test_turning_points_do_not_depend_on_how_the_record_is_read():
    rng = np.random.default_rng(0)
    force = np.append(-999, np.cumsum(rng.normal(0, 0.1, 1500)) + rng.normal(0, 0.2, 1500))
    assert turning_points(Samples(force), 0.8) == turning_points(Samples(force, chunk=3), 0.8)
    for wave, turns in (([0, 10, 4, 6], [0, 10, 4, 6]), ([0, 10, 0, 10, 9.5, 10], [0, 10, 0, 10])):
        assert turning_points(Samples(np.array(wave * 50, float)), 0.8)[1] == turns * 50
    assert turning_points(Samples(np.array([0, 0.5, 0.5, 0.6, 0.1])), 0.2) == ([0, 3, 4], [0, 0.6, 0.1])


def zigzag(*halves, range_n=100, shake_n=0.0):
    """Straight sweeps of these many readings."""
    rows = np.arange(sum(halves) + 1)
    force = np.interp(rows, np.cumsum([0, *halves]), np.resize([1000, 1000 + range_n], len(halves) + 1))
    return force + np.resize([shake_n, -shake_n], len(rows))


@pytest.mark.parametrize(
    ("force", "width", "most_n"),
    [
        (zigzag(*[15] * 8, shake_n=1), 11, 7 * (4 / 3) ** 2),  # twice through a mean of three
        (zigzag(*[15] * 7, shake_n=1), None, None),
        (zigzag(*[30] * 8, shake_n=1), 21, 7 * (8 / 7) ** 2),
        (zigzag(*[15] * 8, range_n=66, shake_n=0.16), 11, 7 * 0.16 * (4 / 3) ** 2),
        (zigzag(*[15] * 8, range_n=64, shake_n=0.16), None, None),
        (zigzag(*[15] * 8, shake_n=0.15), None, None),  # under a tenth of what could make a turn
        (zigzag(*[2] * 20, shake_n=1), None, None),
        (zigzag(*[15] * 14, *[30] * 43, shake_n=1), 11, 7 * (4 / 3) ** 2),  # the quickest tenth decides
        (zigzag(90, *[15] * 5, 21, 90, shake_n=1), 11, 7 * (4 / 3) ** 2),
        (zigzag(90, 36, *[15] * 5, 90, shake_n=1), 13, 7 * (4 / 5) ** 2),
    ],
)
def test_a_noisy_force_is_smoothed_over_a_third_of_its_period_by_no_more_than_its_ripple(
    force, width, most_n
):
    channel = _through_noise(Samples(force), blocks(a(1), b(1))).force_n
    assert (getattr(channel, "width", None), getattr(channel, "most_n", None)) == (
        width,
        pytest.approx(most_n),
    )


def test_smoothing_takes_off_the_ripple_and_leaves_gaps():
    shaken = np.resize([1.0, -1], 30)
    assert _Smoothed(shaken, 3, 9)[10:12] == pytest.approx([-7 / 9, 7 / 9])
    assert _Smoothed(shaken, 3, 0.25)[10:12].tolist() == [0.75, -0.75]
    ramp = np.where(np.arange(30) == 11, np.nan, np.arange(30.0))
    assert _Smoothed(ramp, 3, 9)[10:13] == pytest.approx([10, np.nan, 12], nan_ok=True)
    assert np.isnan(_Smoothed(ramp * np.nan, 3, 9)[10:13]).all()


def test_a_long_record_is_probed_in_twelve_places():
    class Watched(list):
        def __len__(self):
            return 1_200_000

        def __getitem__(self, span):
            self.append((span.start, span.stop))
            return np.zeros(1)

    _through_noise(Samples(spans := Watched()), blocks(a(1)))
    assert list(iter(spans)) == [(first, first + 65_536) for first in range(0, 1_200_000, 100_000)]


def test_the_rhythm_is_that_of_the_last_eight_cycles():
    assert _ends_due([-999, -999, *range(100, 1800, 100)]) == [1801, 1794]
    assert _ends_due([100 - 16 * 17, *range(200, 1800, 100)]) == [1938, 1930]  # 884 + 9 × 117 + 1


@pytest.mark.parametrize(
    ("peaks_n", "blur_n", "after", "ends"),
    [
        ([1100, 1092, 1100], 2, [999, 998], [33]),  # the last cycle is verified
        ([1100, 1100, 1092], None, [999, 998], [33]),
        ([1092], 2, [1000, 999, 800], [11]),
        ([1100, 1100, 1092], 2, [999, 994], [33, 31]),
        ([1100, 1100, 1092], 2, [999, 992], [31]),
    ],
)
def test_other_ends_are_tried_for_a_noisy_run_whose_last_cycle_is_not_verified(peaks_n, blur_n, after, ends):
    levels = [1000, *(level for peak_n in peaks_n for level in (peak_n, 1000))]
    force = np.append(np.interp(np.arange(10 * len(peaks_n) + 1) / 5, range(len(levels)), levels), after)
    walk = _Walk(Samples(force), kinds := blocks(a(len(peaks_n))))
    if blur_n:
        walk._width, walk._blur_n = 3, blur_n
    walk._best_end(kinds[0], 0, 1, len(levels) - 2, None)
    assert [segment.end_sample for segment in walk.counted] == ends


@pytest.mark.parametrize(("last_turn", "last_n", "ends"), [(25, 985, [30]), (200, 1000, [206, 201])])
def test_an_end_lies_after_the_last_turn_and_before_the_force_has_run_on(last_turn, last_n, ends):
    rows = [0, 5, 10, 15, 20, last_turn, last_turn + 5]
    force = np.interp(range(last_turn + 6), rows, [1000, *A * 2, 1092, last_n])
    walk = _Walk(Samples(force), kinds := blocks(a(3)))
    walk._width, walk._blur_n = 3, 2
    walk._best_end(kinds[0], 0, 1, 5, None)
    assert [segment.end_sample for segment in walk.counted] == ends


@pytest.mark.parametrize("seed", [3, 7])
def test_the_rhythm_ends_a_block_whose_last_valley_noise_puts_too_early(seed):
    kinds = blocks(a(20), b(2))
    levels = np.array([1000, *A * 20, *B * 2])
    sweep = (1 - np.cos(np.linspace(0, np.pi, 26)[1:])) / 2
    force = (levels[:-1, None] + np.diff(levels)[:, None] * sweep).ravel()
    samples = Samples(force + np.random.default_rng(seed).normal(0, 5, len(force)))
    first = locate(samples, kinds).segments[0]
    assert first.end_sample == pytest.approx(1000, abs=3)
    assert find_cycles(samples, kinds[0], [first])["verified"].sum() == 20


def test_logged_extremes_go_to_the_far_level_first_and_a_half_sine_leaves_from_where_the_force_is():
    def high_first(level_n, *cycles):
        lows, highs = np.array(cycles, float).T
        kinds = blocks(UP, a(1), (1200, 1000, 1), (1400, 1200, 1))
        rows, is_high = unfold_cycles(lows, highs, kinds, level_n)
        assert rows.tolist() == [row // 2 for row in range(2 * len(cycles))]
        return is_high[::2].tolist()

    assert high_first(0, (100, 1000), (1000, 1140), (100, 1000)) == [False, True, True]
    assert [high_first(level_n, (100, 1000)) for level_n in (540, 560)] == [[False], [True]]
    assert high_first(1000, (100, 1000), (100, 1000)) == [True, False]
    assert high_first(0, (1000, 1160), (1000, 1150)) == [False, True]
