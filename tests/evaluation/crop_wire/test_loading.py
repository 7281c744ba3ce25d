"""The margins behind the bounds of slip. Readings are exact and their precision is given, so each can be worked out."""

import math

import numpy as np
import pytest

from evaluation.crop_wire.compliance import Geometry, by_unloading, compliance_of
from evaluation.crop_wire.loading import Loading, Precision, _glitches
from evaluation.crop_wire.pull import _fingerprint
from evaluation.crop_wire.transducer import _moves, _speed, fault_of, leap_to
from evaluation.signals.samples import Samples

EXACT = Precision(0.0, 0.0)
C = 5e-4


def loading(corners, of_force=EXACT, of_travel=EXACT):
    """Corners are the readings so far, force and travel."""
    rows, force, travel = np.array(corners, float).T
    every = np.arange(rows[-1] + 1)
    return Loading(
        np.interp(every, rows, force), np.interp(every, rows, travel), of_force, of_travel, int(rows[-1])
    )


def by_force(corners, *precisions):
    """Force and travel, with a reading each 25 N."""
    rows = np.cumsum([0, *np.abs(np.diff([force for force, _ in corners])) / 25])
    return loading([(row, *corner) for row, corner in zip(rows, corners, strict=True)], *precisions)


def fault(record, least_mm_per_n=0.0):
    found = fault_of(record, record.arrival(100), record.arrival(2000), least_mm_per_n)
    return found and ("back" if "back" in found.text.template else "stuck", found.force_n)


def compliance(record, geometry):
    return compliance_of(record, record.arrival(100), record.arrival(1990), geometry)


def test_a_fitted_line_bounds_the_slope_by_its_standard_error_and_a_step():
    corners = [(0, 0), (1000, 9), (1500, 9.25), (600, 12), (1475, 12.25), (3000, 30)]
    record = by_force(corners[:3], EXACT, Precision(0.01, 0.05))
    spread_n = 25 * math.sqrt((21**2 - 1) / 12)
    assert record.most_slope(1000, 61) == pytest.approx(C + 0.04 / math.sqrt(21) / spread_n + 0.05 / 500)
    assert by_force(corners, Precision(1, 0)).most_slope(1000, 130) == pytest.approx(
        C
    )  # not the dip, nor what follows
    long = by_force([(0, 0), (5000, 2.5)], EXACT, Precision(0.01, 0))
    assert long.most_slope(0, 201) == pytest.approx(
        C + 0.04 / math.sqrt(50) / (25 * math.sqrt((201**2 - 1) / 12))
    )
    assert [math.isinf(long.most_slope(low_n, stop)) for low_n, stop in ((0, 9), (0, 10), (1000, 60))] == [
        True,
        False,
        True,
    ]


def test_either_a_short_stretch_or_the_fitted_line_can_contradict_the_stated_wire():
    short = by_force([(0, 0), (300, 3), (700, 3.04), (3000, 26)])
    assert compliance(short, Geometry(C)).contradicts == "wire"
    coarse = by_force([(0, 0), (1000, 9), (3000, 9.4)], EXACT, Precision(0.04, 0))
    assert compliance(coarse, Geometry(C)).contradicts == "wire"
    assert compliance(coarse, Geometry(None, C)).contradicts == "wire"
    dead_below_the_preload = by_force([(-400, 0), (75, 0), (3000, 1.5)])
    assert compliance(dead_below_the_preload, Geometry(C)).contradicts is None


def test_the_stiffest_stretch_is_sought_up_to_the_limit_and_is_an_estimate_only_if_long_and_credible():
    found = compliance(by_force([(0, 0), (1975, 19.75), (3000, 19.76)]), Geometry())
    assert (found.most, found.source) == (pytest.approx(0.01 + 0.02 / 1975), "least")
    for span_n, slope, source in (
        (400, C, "fit"),
        (350, C, "least"),
        (1500, 0.0019, "fit"),
        (1500, 0.0021, "least"),
    ):
        record = by_force([(0, 0), (400, 4), (400 + span_n, 4 + slope * span_n), (3000, 40)])
        assert compliance(record, Geometry()).source == source
    two = loading([(0, 0, 0), (1, 3000, 3)])
    assert (compliance(two, Geometry()).likely, compliance(two, Geometry()).most) == (0, math.inf)


def test_an_unloading_has_the_margins_of_both_channels():
    record = by_force(
        [(0, 0), (2000, 20), (1000, 19.5), (2000, 20), (3000, 30)], Precision(0, 10), Precision(0, 0.01)
    )
    found = by_unloading(record)  # between 1100 and 1900 N, in two halves of 0.2 mm
    assert (found.least, found.likely, found.most) == pytest.approx((0.19 / 410, C, 0.43 / 790))


@pytest.mark.parametrize(
    ("dip", "of_force", "of_travel", "measures"),
    [
        ([(1000, 10), (675, 9.8), (1000, 10)], EXACT, EXACT, True),
        ([(1000, 10), (675, 9.8), (1000, 10)], Precision(0, 12), EXACT, True),
        ([(1000, 10), (675, 9.8), (1000, 10)], Precision(0, 15), EXACT, False),
        ([(1000, 10), (675, 9.8), (1000, 10)], EXACT, Precision(0, 0.25), False),
        ([(1000, 10), (700, 9.5), (400, 9.6), (1000, 10)], EXACT, EXACT, False),
        ([(1000, 10), (400, 9.7), (500, 9.75)], EXACT, EXACT, False),
    ],
)
def test_an_unloading_must_stand_out_from_the_noise_and_be_elastic_both_ways(
    dip, of_force, of_travel, measures
):
    onward = [(3000, 30)] * (dip[-1][0] == 1000)
    assert bool(by_unloading(by_force([(0, 0), *dip, *onward], of_force, of_travel))) == measures


def test_an_unloading_that_is_stiffer_than_the_stated_wire_is_passed_over():
    record = by_force([(0, 0), (2500, 25), (500, 24.8), (2500, 25), (3000, 30)])
    assert compliance(record, Geometry(C, 0.0)).source == "known"


def test_precision_is_judged_below_the_limit_and_for_travel_also_under_load_alone():
    force, shake = np.arange(300) * 20.0, np.resize([0.1, -0.1], 300)
    sigma = 0.4 * 1.4826 / math.sqrt(6)

    def noise(shaken, peak=299):
        travel = force * C + shake * shaken
        return Loading.of(Samples(force, [travel]), travel, 2000, peak, 299).travel_precision.noise

    assert noise(force >= 2100) == pytest.approx(0, abs=1e-9)
    assert noise(force >= 1440) == pytest.approx(sigma)
    assert noise(force >= 1600) < sigma / 2
    assert noise(force >= 300, peak=12) == pytest.approx(0, abs=1e-9)
    assert [Loading.of(Samples(force, [force]), force, 2000, peak, 299) is None for peak in (0, 1)] == [
        True,
        False,
    ]


def test_steps_are_not_counted_again_as_noise_and_a_plateau_is_no_step():
    stairs = np.round(np.arange(99) * 1.5 + 0.1)
    assert Precision.of(stairs) == Precision(noise=0.25, step=1)
    jumpy = np.cumsum(np.resize([1.0, 3, 1, 3, 2], 99))
    assert Precision.of(jumpy) == Precision(pytest.approx(2 * 1.4826 / math.sqrt(6)), 1)
    assert Precision.of(np.cumsum(np.resize([10.0, 10, 10, 0, 300], 30))).step == 10
    assert Precision.of(np.repeat(np.arange(4.0), 9)).step == 1


@pytest.mark.parametrize(("excess", "kept"), [(0.9, True), (1.1, False)])
def test_a_reading_is_a_glitch_beyond_what_the_pace_and_the_error_allow(excess, kept):
    force = np.arange(60) * 20.0
    travel = np.append(np.arange(50.0) * 10, np.full(10, 490.0))
    force[30] += 20 + excess * 2.5 * 20  # the median is one step up
    assert (len(Loading.of(Samples(force, [travel]), travel, 2000, 59, 59).force_n) == 60) == kept


@pytest.mark.parametrize(
    ("until_n", "of_force", "of_travel", "least", "stuck"),
    [
        (625, EXACT, EXACT, 0, True),
        (600, EXACT, EXACT, 0, False),
        (625, Precision(0, 30), EXACT, 0, False),
        (925, EXACT, Precision(0, 0.075), C, True),  # 100 N, and 300 N for a step at half the wire's give
        (875, EXACT, Precision(0, 0.075), C, False),
        (1625, EXACT, Precision(0, 0.015), 0, True),
        (1575, EXACT, Precision(0, 0.015), 0, False),
    ],
)
def test_the_very_same_reading_over_enough_force_is_stuck(until_n, of_force, of_travel, least, stuck):
    record = by_force([(0, 0), (500, 5), (until_n, 5), (3000, 60)], of_force, of_travel)
    assert fault(record, least) == (("stuck", 500) if stuck else None)


def test_few_equal_readings_and_those_outside_the_range_of_slip_are_not_stuck():
    for readings, stuck in ((4, False), (5, True)):
        record = loading([(0, 0, 0), (20, 500, 5), (19 + readings, 700, 5), (120, 3000, 30)])
        assert bool(fault(record)) == stuck
    assert fault(by_force([(-500, 0), (100, 0), (3000, 30)])) is None
    assert fault(by_force([(-500, 0), (125, 0), (3000, 30)])) == ("stuck", 0)
    assert fault(by_force([(0, 0), (2025, 20), (3000, 20.001)])) is None
    assert fault(by_force([(0, 0), (1950, 20), (2300, 20), (3000, 30)])) == ("stuck", 1950)
    assert fault(by_force([(0, 0), (1950, 20), (2400, 20.02), (4000, 20.021), (4100, 30)])) is None
    assert fault(by_force([(0, 0), (3000, 30)], EXACT, Precision(0, 1.1))) == ("stuck", 100)
    assert fault(by_force([(0, 0), (3000, 30)], EXACT, Precision(0, 1.0))) is None


@pytest.mark.parametrize(
    ("moved_mm", "noise", "stuck"),
    [(0.009, 0, True), (0.011, 0, False), (0.003, 5e-4, True), (0.005, 5e-4, False)],
)
def test_less_travel_than_any_wire_gives_is_stuck(moved_mm, noise, stuck):
    record = by_force([(0, 0), (500, 5), (1500, 5 + moved_mm), (3000, 6)], EXACT, Precision(noise, 0))
    assert fault(record) == (("stuck", 500) if stuck else None)


@pytest.mark.parametrize(
    ("top_n", "moved_mm", "stuck"), [(2500, 0.05, True), (2475, 0.05, False), (2500, 0.07, False)]
)
def test_a_transducer_must_show_that_it_is_alive_beyond_the_limit(top_n, moved_mm, stuck):
    record = by_force([(0, 0), (2000, 20), (top_n, 20 + moved_mm)], EXACT, Precision(0.01, 0))
    assert fault(record) == (("stuck", 2000) if stuck else None)


@pytest.mark.parametrize(
    ("low_n", "back_mm", "step_mm", "found"),
    [
        (1100, 0.6, 0, False),
        (1100, 0.7, 0, True),
        (1100, 0.75, 0.1, False),
        (1100, 0.82, 0.1, True),
        (700, 3, 0, False),
    ],
)
def test_travel_may_come_back_by_twice_the_stretch_and_its_jitter(low_n, back_mm, step_mm, found):
    dip = [
        (low_n + 25, 0.75 - C * (1475 - low_n)),
        (low_n, 0.75 - back_mm),
        (low_n + 25, 0.75 - C * (1475 - low_n)),
    ]
    record = by_force([(0, 0), (1500, 0.75), *dip, (1500, 0.75), (3000, 1.5)], EXACT, Precision(0, step_mm))
    assert fault(record) == (("back", low_n) if found else None)


@pytest.mark.parametrize(
    ("bands", "readings", "before", "after", "stalled"),
    [
        (4, 40, 0.02, 0.02, True),
        (4, 40, 0.008, 0.02, False),  # it can have missed less than a millimetre
        (4, 40, 0.02, 0.008, False),
        (2, 400, 0.02, 0.02, False),  # two holds
        (3, 400, 0.02, 0.02, True),
        (9, 4, 0.1, 0.1, True),
        (9, 3, 0.1, 0.2, False),  # no slower than the elastic bands
    ],
)
def test_a_slow_spell_without_travel_between_spells_at_speed_is_stuck(
    bands, readings, before, after, stalled
):
    """`before` and `after` are in mm a reading."""
    row, top_n, start_mm = 800 + bands * readings, 500 + 25 * bands, 800 * before
    corners = [(0, 0, 0), (800, 500, start_mm), (row, top_n, start_mm + 0.001)]
    corners += [
        (row + 200, top_n + 125, start_mm + 200 * after),
        (row + 200 + (2875 - top_n) / 25, 3000, 150),
    ]
    assert bool(fault(loading(corners, EXACT, Precision(0.002, 0)))) == stalled


@pytest.mark.parametrize(("until_n", "stalled"), [(150, True), (100, False)])
def test_a_spell_that_spans_the_preload_is_stuck_and_one_below_it_is_not(until_n, stalled):
    corners = [
        (0, -50, 0),
        (200, 0, 4),
        (500, until_n, 4.001),
        (501, until_n + 1, 10),
        (900, 300, 18),
        (1008, 3000, 20),
    ]
    record = loading(corners, EXACT, Precision(0.002, 0))
    assert bool(fault_of(record, record.arrival(110), record.arrival(2000), 0)) == stalled


def test_a_spell_is_slow_only_beside_the_quick_bands():
    def stalls(elastic_readings):
        corners = [
            (0, 0, 0),
            (800, 500, 16),
            (960, 600, 16.001),
            (1160, 725, 24),
            (1160 + 91 * elastic_readings, 3000, 150),
        ]
        return bool(fault(loading(corners, EXACT, Precision(0.002, 0))))

    assert (stalls(9), stalls(12)) == (True, False)


def test_a_curve_that_contradicts_its_wire_is_bounded_by_its_own_long_stretches():
    found = compliance(by_force([(0, 0), (500, 5), (1000, 5.05), (3000, 7.05)]), Geometry(C))
    assert (found.likely, found.most) == pytest.approx((1e-4, (0.05 + 0.45 + 0.02) / 950))


def read(force, travel=None, of_force=EXACT, of_travel=EXACT, peak=None):
    """These very readings."""
    force = np.array(force, float)
    travel = C * force if travel is None else np.array(travel, float)
    return Loading(force, travel, of_force, of_travel, len(force) - 1 if peak is None else peak)


@pytest.mark.parametrize(
    ("travel", "position", "peak", "stale_mm"),
    [
        ([0, 1, 3, 6, 9], 1.5, 4, 0),
        ([0, 0, 3, 6, 9], 0.0, 4, 2.9),
        ([0, 0, 3, 6, 9], 1.5, 4, 1.4),
        ([0, 3, 0, 6, 9], 2.0, 4, 0),
        ([0, 3, 0, 6, 9], 0.0, 4, 0),
        ([0, 3, 3, 6, 9], 1.0, 3, 2.9),
        ([0, 3, 3, 6, 9], 1.0, 2, 0),  # the break
        ([0, 3, 3, 6, 9], 3.0, 2, 0),
        ([0, 0, 0.05, 6, 9], 0.0, 4, 0),
    ],
)
def test_a_repeated_reading_may_be_behind_by_the_next_change_less_a_step(travel, position, peak, stale_mm):
    record = read(range(5), travel, of_travel=Precision(0, 0.1), peak=peak)
    assert record.stale_mm(position) == pytest.approx(stale_mm)


@pytest.mark.parametrize(("bad", "peak", "back_mm"), [(9, 20, 21.9), (10, 20, 0), (5, 6, 21.9), (5, 5, 0)])
def test_travel_is_taken_back_within_ten_readings_and_before_the_break(bad, peak, back_mm):
    record = read(range(21), [0, *[50] * bad, *[3] * (20 - bad)], of_travel=Precision(0, 0.1), peak=peak)
    assert record.taken_back_mm(0.5) == pytest.approx(back_mm)


@pytest.mark.parametrize(
    ("force", "slack_mm"),
    [
        ([0, 200, 70, 200, 200, 0], 2 + 4),
        ([0, 200, 90, 200, 200, 0], 0),  # within half a step of the level
        ([0, 200, 70, 130, 200, 0], 2 + 4 + 8),  # within a step
        ([0, 200, 70, 150, 200, 0], 2 + 4),
        ([0, 200, 200, 200, 70, 0], 8),
    ],
)
def test_slack_is_the_travel_to_and_from_readings_that_may_be_below_the_level(force, slack_mm):
    assert read(force, [0, 1, 3, 7, 15, 31], Precision(0, 40)).slack_mm(100, 0.5, 4.5) == slack_mm
    assert read(force, [9, 8, 7, 6, 5, 4], Precision(0, 40)).slack_mm(100, 0.5, 4.5) == 0


def test_bands_are_25_newtons_wide_and_no_more_than_200():
    assert read(25 * np.arange(401)).stretches(401).count.tolist() == [2] * 200 + [1]
    stretches = read([0, 10, 25, 125, 130, 140], of_force=Precision(0, 19.5)).stretches(6)
    assert stretches.readings_per_n == pytest.approx([2 / 25, 1 / 100, 3 / 25])
    assert stretches.most_compliance(0)[0, 1] == pytest.approx(C * 20 / 0.5)


def test_a_loading_ends_at_its_last_sample_lacks_the_bad_ones_and_is_thinned_beyond_200_000():
    force = np.arange(200_001.0)
    samples = Samples(force, [force])
    assert Loading.of(samples, force, 9, 3, 3, (1, 3, 4)).force_n.tolist() == [0, 2]
    assert Loading.of(samples, force, 9, 3, 3).force_n.tolist() == [0, 1, 2, 3]
    assert len(Loading.of(samples, force, 9, 200_000, 200_000).force_n) == 100_001


@pytest.mark.parametrize(("limit_n", "step"), [(55, 1), (45, 0)])
def test_precision_is_judged_up_to_the_first_reading_at_the_limit(limit_n, step):
    force, travel = 10.0 * np.arange(9), np.array([0.0, 0, 1, 1, 2, 2, 3, 4, 5])
    assert Loading.of(Samples(force, [travel]), travel, limit_n, 8, 8).travel_precision.step == step


def bent(*bends):
    return np.cumsum(np.cumsum([0, 7.0, *bends]))


def test_noise_takes_ten_readings_and_hum_fifty_to_each_distance():
    shaken = bent(*np.random.default_rng(0).normal(size=8))
    assert (Precision.of(shaken, 5).noise > 0, Precision.of(shaken[1:]).noise) == (True, 0)
    assert Precision.of(bent(0, 0, 0, 0, 0, 1.1, 1.3, 1.7, 1.9)).noise < 1e-9  # most of it is straight
    hum = np.cos(np.pi * np.arange(150) / 3) + 0.7 * np.arange(150) ** 1.01  # most readings are at ±0.5
    sigma = 0.5 * 1.4826 / math.sqrt(6)
    assert (Precision.of(hum[:149]).noise, Precision.of(hum).noise) == pytest.approx(
        (sigma, 4 * sigma), rel=0.01
    )


@pytest.mark.parametrize(
    ("uneven", "even", "step", "found"),
    [(11, 0, 1, True), (10, 0, 1, False), (23, 195, 1, True), (21, 197, 1, False), (11, 0, 1.5e-4, True)],
)
def test_a_step_shows_in_over_ten_uneven_strides_and_a_tenth_of_all(uneven, even, step, found):
    assert Precision.of(step * bent(*np.resize([1, -1], uneven), *[0] * even)).step == pytest.approx(
        step * found
    )


def test_a_step_shows_in_repeats_that_begin_later():
    assert Precision.of(np.array([0.0, 2, 2, 4, 4, 6, 6, 8])).step == 2


def test_a_glitch_stands_out_by_twice_the_error_and_by_the_pace_just_before_it():
    def marked(readings, precision=EXACT):
        return np.flatnonzero(_glitches(np.array(readings, float), precision)).tolist()

    assert [marked([0, 0, 0, wild, 0, 0, 0], Precision(0, 1)) for wild in (0.9, 1.1)] == [[], [3]]
    assert marked([0, 0, 0, 0, 10, 10, 30, 10, 10, 10]) == []
    assert marked([0, 0, 0, 10, 10, 10, 30, 10, 10, 10]) == [6]


def test_an_unloading_is_sought_up_to_the_highest_force_and_no_further():
    force = np.array([0, 1000, 2000, 1000, 3000, 0.0])
    assert by_unloading(read(force, peak=4)).likely == pytest.approx(C)


@pytest.mark.parametrize(("highest", "last"), [(44, 44), (43, 300), (555, 555), (556, 300)])
def test_a_fingerprint_ends_at_the_highest_reading_near_the_peak(highest, last):
    force = np.arange(600) / 1000
    force[[300, highest]] = 1, 2
    assert _fingerprint(Samples(force), 300) == tuple(force[last - 32 : last + 1])


def test_a_fingerprint_of_a_peak_at_the_very_start():
    assert _fingerprint(Samples(np.array([3.0, 1, 2, 0])), 0) == (3,)
    assert _fingerprint(Samples(np.array([1.0, 3, 2, 0])), 2) == (1, 3)


def staged(*stages, of_travel=EXACT):
    """Each stage is the readings in its bands of 25 N, and their speed in mm a reading."""
    counts = [count for bands, _ in stages for count in bands]
    steps = [step for bands, speed in stages for step in (0.5, *[speed or 1e-6] * (sum(bands) - 1))]
    return read(25 * np.repeat(np.arange(len(counts)), counts), np.cumsum(steps), of_travel=of_travel)


def stalls(record, start_n=100, end_n=1250):
    return bool(fault_of(record, record.arrival(start_n), record.arrival(end_n), 0))


QUICK, STALL = ([1] * 30, 0.5), ([10, 10, 10], 0)  # the stall is at 750, 775 and 800 N


@pytest.mark.parametrize(
    ("stages", "stalled"),
    [
        ([([1] * 30, 0.101), STALL, ([1] * 30, 0.101)], True),  # two bands may be holds: ten readings count
        ([([1] * 30, 0.099), STALL, QUICK], False),
        ([QUICK, STALL, ([1] * 30, 0.099)], False),
        ([QUICK, STALL, ([40] + [1] * 30, 0.08)], False),
        ([QUICK, ([40, 40, 1, 1, 1], 0), ([40] + [1] * 30, 0.9)], False),
        ([([1] * 18 + [3] * 12, 0.5), STALL, ([3] * 30, 0.9)], True),  # over a fifth of the bands are quick
        ([([1] * 10 + [3] * 20, 0.5), STALL, ([3] * 30, 0.63)], False),
        ([([1] * 10 + [3] * 20, 0.5), STALL, ([3] * 30, 0.62)], True),  # at the same speed on both sides
        ([QUICK, ([4, 4, 4], 0), ([1] * 30, 0.9)], True),
        ([QUICK, ([3, 4, 4], 0), ([1] * 30, 0.9)], False),
    ],
)
def test_a_stall_takes_a_millimetre_missed_and_three_slow_bands_or_a_steady_frame(stages, stalled):
    assert stalls(staged(*stages)) == stalled


@pytest.mark.parametrize(
    ("start_n", "end_n", "stalled"),
    [(100, 750, True), (100, 725, False), (800, 1250, True), (825, 1250, False)],
)
def test_a_stall_counts_if_it_touches_the_range_of_slip(start_n, end_n, stalled):
    assert stalls(staged(QUICK, STALL, QUICK), start_n, end_n) == stalled


def test_a_stall_at_either_end_needs_speed_on_its_other_side_only():
    assert stalls(staged(QUICK, STALL), end_n=775)
    assert stalls(staged(QUICK, ([10] * 12, 0), QUICK), end_n=750)  # beyond what is looked at
    slow_start = staged(([1] * 30, 0.01), STALL, QUICK)
    assert [stalls(slow_start, start_n) for start_n in (750, 725)] == [True, False]
    assert [stalls(staged(([1] * count, 0.01), STALL, ([1] * 60, 0.5)), 0) for count in (1, 2)] == [
        True,
        False,
    ]
    assert not stalls(read([0, 3000]))


def test_the_speed_beside_a_stall_is_taken_from_where_the_travel_leaves_it():
    assert _speed(np.array([0, 0.09, -0.09, 0.11, 0.05, 0.51, 9]), 0.1, 3) == pytest.approx(0.23)
    record = staged(QUICK, STALL, ([80] + [1] * 30, 0.5), of_travel=Precision(0.01, 0))
    for jitter_mm, stalled in ((0.044, True), (0.046, False)):  # it stands on, into a band that also moves
        record.travel_mm[60:80] = record.travel_mm[30] + jitter_mm
        assert stalls(record) == stalled


def test_a_slow_start_is_no_stall_if_its_own_quiet_readings_show_travel():
    record = staged(QUICK, ([10, 10, 10], 0.001), QUICK, of_travel=Precision(0.02, 0))
    assert [stalls(record, start_n) for start_n in (750, 725)] == [False, True]
    for speed, moves in ((0.0011, True), (0.0009, False)):  # against 0.005 mm over the middle five steps
        assert _moves(np.array([-9, -9, -9, *speed * np.arange(6), 9, 9, 9])) == moves


def test_a_fault_is_sought_up_to_the_first_reading_at_its_end():
    force = 100 * np.arange(31)
    for at, kind in ((20, "back"), (21, "stuck")):
        record = read(force, force / 100 - 5 * (np.arange(31) >= at))
        assert ("back" in fault_of(record, 1, 19.5, 0).text.template) == (kind == "back")
    assert fault(read([0, 1000, 2000, 3000, 4000], [0, 10, 20, 20.001, 30])) == ("stuck", 2000)
    assert fault(by_force([(0, 0), (2000, 20), (2200, 20), (3000, 30)])) == ("stuck", 2000)
    assert fault(read([0, 512, 560, 600, 640, 680, 3000], [0, 5, 5, 5, 5, 5, 30])) == ("stuck", 510)
    still = read([-50, 0, 30, 60, 100.5, 3000], [0, 0, 0, 0, 0, 30])
    assert [bool(fault_of(still, start, 5, 0)) for start in (3, 4)] == [True, False]


def test_a_step_back_is_held_against_the_stiffest_half_of_the_loading_if_that_is_known():
    # The stiffest third gives 0.0005 mm/N and the stiffest half 0.002, which explains 1.6 mm.
    assert (
        fault(by_force([(0, 0), (850, 0.425), (1500, 3.9), (1100, 2.7), (1500, 3.9), (3000, 11.4)])) is None
    )
    vague = read([0, 1000, 1500, 3000], [0, 10, 9.5, 30], Precision(0, 5000))
    assert fault(vague) == ("back", 1500)


@pytest.mark.parametrize(
    ("force", "of_force", "leapt"),
    [
        ([2000, *[1500] * 9, 1660, 1820, 1980, 2140, 3000], EXACT, True),  # 500 N a reading against 160
        ([2000, *[1500] * 9, 1660, 1820, 1890, 1900, 2070], EXACT, False),  # against 170
        (
            [*range(2000, 1880, -10), *[1890] * 50, *range(1900, 2010, 10)],
            EXACT,
            False,
        ),  # it sank back slowly
        ([2000, *[1890] * 9, *range(1900, 2010, 10)], EXACT, True),
        ([2000, *[1910] * 9, *range(1920, 2010, 10)], EXACT, False),
        ([2000, *[1890] * 9, *range(1900, 2010, 10)], Precision(0, 20), False),
        ([5000] * 3 + [1500] * 10 + [2010], EXACT, True),
        ([5000] * 3 + [1500] * 9 + [2010], EXACT, False),  # not brief
        ([5000, *[1500] * 5, 5000, 1500, 2010], EXACT, True),
        ([5000, 1500], EXACT, False),
    ],
)
def test_a_leap_to_the_limit_is_brief_and_three_times_as_quick_as_the_last_arrival(force, of_force, leapt):
    found = leap_to(read([*range(0, 1501, 100), *force], of_force=of_force), 2000)
    assert (found and found.force_n) == (1500 if leapt else None)


def test_exact_readings_that_stand_exactly_still():
    assert fault_of(read([0, 500, 1000, 1300], [0, 5, 10, 10]), 0.2, 2, 0).force_n == 1000
    assert (
        by_unloading(by_force([(0, 0), (2000, 20), (1000, 19.5), (1600, 19.5), (2000, 20), (3000, 30)]))
        is None
    )
    clamp_lets_go = [(2500, 25), (500, 25), (3000, 30)]  # deeper than the unloading, but the grips stay
    record = by_force([(0, 0), (2000, 20), (1000, 19.5), (2000, 20), *clamp_lets_go])
    assert by_unloading(record).likely == pytest.approx(C)
