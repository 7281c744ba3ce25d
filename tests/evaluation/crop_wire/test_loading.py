"""The margins behind the bounds of slip. Readings are exact and their precision is given, so each can be worked out."""

import math

import numpy as np
import pytest

from evaluation.crop_wire.compliance import Geometry, by_unloading, compliance_of
from evaluation.crop_wire.loading import Loading, Precision
from evaluation.crop_wire.transducer import fault_of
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
    record = by_force([(0, 0), (500, 5), (until_n, 5), (3000, 30)], of_force, of_travel)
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
    record = by_force([(0, 0), (500, 5), (1500, 5 + moved_mm), (3000, 30)], EXACT, Precision(noise, 0))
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
        (9, 3, 0.1, 0.1, False),  # no slower than the elastic bands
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
            (1160, 725, 20),
            (1160 + 91 * elastic_readings, 3000, 150),
        ]
        return bool(fault(loading(corners, EXACT, Precision(0.002, 0))))

    assert (stalls(9), stalls(12)) == (True, False)


def test_a_curve_that_contradicts_its_wire_is_bounded_by_its_own_long_stretches():
    found = compliance(by_force([(0, 0), (500, 5), (1000, 5.05), (3000, 7.05)]), Geometry(C))
    assert (found.likely, found.most) == pytest.approx((1e-4, (0.05 + 0.45 + 0.02) / 950))
