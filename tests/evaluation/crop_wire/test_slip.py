"""Static slip on curves that are drawn through a few corners, so that the right answer can be read off."""

import itertools
import math

import numpy as np
import pytest

from evaluation.crop_wire.compliance import Geometry
from evaluation.crop_wire.loading import Precision
from evaluation.crop_wire.pull import evaluate_pull
from evaluation.crop_wire.results import Criteria
from evaluation.crop_wire.slip import Course, loading_slips, slips_of
from evaluation.signals.outcome import Evidence
from evaluation.signals.samples import Samples

LIMIT, RISE = 2774.0, 2674.0
WIRE, FRAME = 3e-4, 2e-4
C = WIRE + FRAME
KNOWN, LENGTH_ONLY, UNSTATED = Geometry(WIRE, FRAME), Geometry(WIRE), Geometry()
# Force, and lasting travel.
SEATS = [(0, 0), (100, 0), (1000, 9), (3400, 9), (4700, 25)]
CREEPS = [(0, 0), (100, 1), (LIMIT, 1 + 26.74), (4700, 47)]


def curve(corners, compliance=C, step_n=10.0, step_mm=0.1):
    """A reading at least each `step_n` and each `step_mm`."""
    pieces = [[(corners[0][0], corners[0][1] + compliance * corners[0][0])]]
    for ends in itertools.pairwise(corners):
        first, last = ((force, lasting + compliance * force) for force, lasting in ends)
        count = max(abs(last[0] - first[0]) / step_n, abs(last[1] - first[1]) / step_mm, 1)
        pieces.append(np.linspace(first, last, math.ceil(round(count, 6)) + 1)[1:])
    return np.concatenate(pieces).T.copy()


def at_constant_speed(corners, step_mm=0.02):
    return curve(corners, step_n=math.inf, step_mm=step_mm)


def slip_of(force, travel, geometry=KNOWN, chunk=1 << 17, highest_n=None, peak=None, **course):
    peak = int(np.nanargmax(np.where(force < 9000, force, 0))) if peak is None else peak
    course = Course(highest_n or force[peak], peak, len(force) - 1, **{"failed": True} | course)
    return slips_of(Samples(force, [travel], chunk), 100.0, LIMIT, course, geometry)[0]


def bounds(slip):
    return slip.min_mm, slip.slip_mm, slip.max_mm


def near(*values, within=0.012):
    return pytest.approx(values, abs=within)


def noisy(values, rms, seed=1):
    return values + np.random.default_rng(seed).normal(0, rms, len(values))


def index(force, level_n):
    return int(np.argmax(force >= level_n))


@pytest.mark.parametrize(
    ("geometry", "least", "source"), [(KNOWN, C, "known"), (LENGTH_ONLY, WIRE, "fit"), (UNSTATED, 0, "fit")]
)
def test_what_is_stated_narrows_the_upper_bound_and_the_stiffest_stretch_gives_the_lower(
    geometry, least, source
):
    slip = slip_of(*curve(SEATS), geometry)
    assert bounds(slip) == near(9 - 0.04, 9, 9.01 + (C - 0.97 * least) * RISE, within=0.006)
    assert (slip.compliance_source, slip.doubt, slip.reached_limit) == (source, None, True)
    assert (slip.start_n, slip.end_n, slip.elastic_mm) == near(100, LIMIT, C * RISE)


def test_steady_creep_cannot_be_told_from_stretch_until_the_geometry_is_stated():
    force, travel = curve(CREEPS)
    assert bounds(slip_of(force, travel)) == near(26.74 - 0.1 * C * RISE - 0.05, 26.74, 26.8, within=0.05)
    loose = slip_of(force, travel, LENGTH_ONLY)
    assert (loose.min_mm, loose.compliance_source) == (0, "least")
    assert bounds(loose)[1:] == near(26.74 + FRAME * RISE, 27.33, within=0.04)
    assert slip_of(force, travel, Geometry(None, FRAME)).min_mm == 0


def test_a_short_stiff_stretch_bounds_the_stretch_but_is_no_estimate_of_it():
    slip = slip_of(*curve([(0, 0), (100, 0), (LIMIT, 40), (4700, 50)], WIRE), LENGTH_ONLY)
    most = WIRE + 0.02 / 75  # between the means of the first and the fourth band of 25 N
    assert 40 - (most - WIRE) * RISE - 0.02 < slip.min_mm < 40 - 0.4
    assert (slip.slip_mm, slip.compliance_source) == (pytest.approx(40, abs=0.01), "least")


def test_mild_creep_is_estimated_from_the_stated_wire_where_a_stiffer_stretch_shows():
    slip = slip_of(*curve([(0, 0), (200, 0), (4700, 4.5)], WIRE), LENGTH_ONLY)
    assert slip.slip_mm == pytest.approx(2.574, abs=0.01)


@pytest.mark.parametrize("geometry", [UNSTATED, LENGTH_ONLY, Geometry(WIRE, 0.0)])
@pytest.mark.parametrize("low_n", [0, 300, 1500])
def test_an_unloading_measures_the_elastic_part(geometry, low_n):
    corners = [(0, 0), (100, 1), (2400, 24), (low_n, 24), (2400, 24), (LIMIT, 27.74), (4700, 47)]
    slip = slip_of(*curve(corners), geometry)
    assert bounds(slip) == near(26.63, 26.74, 26.8, within=0.04)
    assert (slip.compliance_source, slip.compliance_mm_per_n) == ("unloading", pytest.approx(C))


def test_play_in_the_drive_and_in_the_slack_clamps_is_not_taken_for_stretch():
    corners = [
        (0, 0),
        (100, 1),
        (2400, 24),
        (1700, 22),
        (600, 22),
        (0, 18),
        (600, 22),
        (1300, 24),
        (2400, 24),
    ]
    slip = slip_of(*curve([*corners, (LIMIT, 27.74), (4700, 47)]), UNSTATED)
    assert (slip.doubt, slip.compliance_mm_per_n) == (None, pytest.approx(C))
    assert slip.min_mm < 26.74 < slip.max_mm < 26.85


def test_an_unloading_through_noise_keeps_the_truth_between_the_bounds():
    force, travel = curve([(0, 0), (100, 1), (2400, 24), (300, 24), (2400, 24), (LIMIT, 27.74), (4700, 47)])
    slip = slip_of(noisy(force, 5), noisy(travel, 0.02, 2), UNSTATED)
    assert 25.8 < slip.min_mm < 26.4 and 27.3 < slip.max_mm < 27.9
    assert 0.55 * C < slip.compliance.least < 0.85 * C and 1.02 * C < slip.compliance.most < 1.25 * C


@pytest.mark.parametrize(
    "dip",
    [
        [(2400, 24), (1900, 24), (2400, 24)],  # too shallow
        [(500, 5), (250, 5), (500, 5)],  # too few newtons
        [(2400, 24), (1000, 24 + 1400 * C), (2400, 24 + 1400 * C)],  # the clamp let go; the grips stayed
        [(2400, 24), (1800, 23.9), (1000, 25), (2400, 25)],  # it slid on while it was unloaded
    ],
)
def test_a_dip_in_force_that_is_no_clean_unloading_measures_nothing(dip):
    slip = slip_of(*curve([(0, 0), (100, 1), *dip, (LIMIT, 28), (4700, 47)]), UNSTATED)
    assert slip.compliance.least == 0 and slip.max_mm > 27 + C * RISE


def test_a_transducer_that_stuck_during_the_reloading_measures_no_compliance():
    force, travel = curve([(0, 0), (100, 1), (3400, 34), (500, 34), (3400, 34), (4700, 47)])
    valley = index(force, 3400) + 290
    travel[valley : valley + 290] = travel[valley] + 0.05 * (travel[valley : valley + 290] - travel[valley])
    assert bounds(slip_of(force, travel))[1:] == near(26.74, 26.83, within=0.05)


@pytest.mark.parametrize(("times", "doubted"), [(1.25, False), (1.45, True), (3, True)])
def test_a_free_length_that_is_too_long_cannot_hide_slip(times, doubted):
    slip = slip_of(*curve([(0, 0), (100, 0), (1000, 16), (4700, 16)]), Geometry(times * C, 0.0))
    assert 15.9 < slip.min_mm < 16 < slip.max_mm and slip.slip_mm == pytest.approx(16, abs=0.04)
    assert ("stiffer than its wire" in str(slip.doubt)) == doubted
    assert not doubted or slip.max_mm == pytest.approx(16.01 + C * RISE, abs=0.01)


def test_a_frame_compliance_that_the_transducer_does_not_see_is_not_used():
    force, travel = curve([*SEATS, (0, 27)], WIRE)
    pull = evaluate_pull(Samples(force, [travel]), Criteria(LIMIT), geometry=Geometry(WIRE, 3 * FRAME))
    assert (pull.slip.doubt, pull.slip.compliance.least, pull.slip.compliance_source) == (
        None,
        pytest.approx(WIRE),
        "fit",
    )
    assert "frame's stated compliance" in str(pull.notes[-1])


@pytest.mark.parametrize(("compliance", "doubted"), [(2.5e-5, True), (6e-5, False)])
def test_without_a_length_a_lone_transducer_must_still_show_some_wire(compliance, doubted):
    assert bool(slip_of(*curve(SEATS, compliance), UNSTATED).doubt) == doubted


def test_a_transducer_on_each_connection_gets_no_geometry_and_the_largest_governs():
    force, first = curve([(0, 0), (100, 0), (1000, 3), (4700, 3), (0, 4)], 2e-5, step_mm=9)
    pull = evaluate_pull(
        Samples(force, [first, first + np.interp(np.arange(len(force)), [10, 100], [0, 2])]),
        Criteria(LIMIT),
        geometry=KNOWN,
    )
    assert [slip.doubt for slip in pull.slips] == [None, None]
    assert (pull.slip_min_mm, pull.slip.slip_mm, pull.slip_max_mm) == near(4.96, 5, 5.063)
    dead = evaluate_pull(Samples(force, [first, first * np.nan]), Criteria(LIMIT))
    assert (dead.slips[1], dead.slip_max_mm) == (None, None)


def test_a_jump_before_the_limit_counts_and_one_after_it_does_not():
    def jumping(at_n):
        return [*SEATS[:3], (at_n, 9), (1500, 9 + C * (at_n - 1500)), (1500, 17), (4700, 17)]

    assert slip_of(*curve(jumping(2700))).slip_mm == pytest.approx(17)
    coarse = slip_of(*curve(jumping(2900), step_n=200, step_mm=0.2))
    assert coarse.doubt is None and bounds(coarse) == near(8.9, 9, 9.1, within=0.25)


def test_few_readings_widen_the_bounds_by_what_may_lie_between_them():
    force = np.array([0, 400, 1000, 2000, 2700, 3000, 4700.0])
    slip = slip_of(force, np.array([0, 4, 10, 10, 10, 16, 20]) + C * force)
    assert bounds(slip) == near(6 - 0.01 - 0.02 / 1700 * 2300, 9 + 6 * 74 / 300, 16.01 + 0.03 * C * 3000)


def test_a_slide_at_the_very_limit_leaves_slip_open():
    force, travel = curve([*SEATS[:3], (LIMIT - 2, 9), (LIMIT - 2, 29), (4700, 29)])
    slip = slip_of(noisy(force, 2), travel)
    assert slip.min_mm < 9.1 and slip.max_mm > 29
    force, travel = curve([*SEATS[:3], (LIMIT, 9), (LIMIT - 1, 29)])
    slip = slip_of(noisy(force, 2), travel, highest_n=LIMIT, peak=index(force, LIMIT))
    assert slip.min_mm < 9 and slip.max_mm > 29


@pytest.mark.parametrize(
    ("noise_n", "step_n", "noise_mm", "step_mm"),
    [(5, 0, 0, 0), (2, 40, 0, 0), (0, 0, 0.03, 0), (0, 0, 0, 0.1)],
)
@pytest.mark.parametrize("seed", range(3))
def test_noise_and_steps_widen_the_bounds_around_the_truth(noise_n, step_n, noise_mm, step_mm, seed):
    force, travel = at_constant_speed([(0, -1), *SEATS[1:]], 0.02 if seed else 0.13)
    force, travel = noisy(force, noise_n, seed), noisy(travel, noise_mm, seed) + 0.03 * seed
    force, travel = (
        np.round(v / step) * step if step else v for v, step in ((force, step_n), (travel, step_mm))
    )
    slip = slip_of(force, travel)
    width_mm = (4 * noise_n + step_n / 2) / 100 + 4 * math.sqrt(2) * noise_mm + step_mm
    assert slip.doubt is None
    assert 9 - 3.5 * width_mm - 0.15 < slip.min_mm < 9 - width_mm / 4
    assert 9 + width_mm / 2 < slip.max_mm < 9 + 2.7 * width_mm + 0.15


def test_a_channel_shows_its_own_noise_and_step():
    ramp = np.arange(3000) * 0.0131
    assert Precision.of(ramp).error == pytest.approx(0, abs=1e-9)
    assert Precision.of(noisy(ramp, 2)).noise == pytest.approx(2, rel=0.1)
    assert Precision.of(ramp + np.sin(np.arange(3000) / 9)).noise > 0.7  # hum
    assert Precision.of(np.append(ramp, noisy(ramp[:12] + 40, 2)), 3000).noise > 0.7
    for speed in (1, 10):
        assert Precision.of(np.round(speed * ramp, 1)).step == pytest.approx(0.1)
    held = np.repeat([0, 0.2, 0.41, 0.63, 0.86, 50, 51], 2)
    assert (Precision.of(held).step, Precision.of(held[:6]).step) == near(0.225, 0, within=0.006)
    precision = Precision(noise=1, step=10)
    assert (precision.error, precision.error_of_difference) == pytest.approx((9, 10 + 4 * math.sqrt(2)))
    assert precision.errors_between_means(np.array([1, 100]))[0] == pytest.approx([15.657, 14.216], abs=1e-3)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(
    ("channel", "wild"), [(0, 9999), (0, 2800), (0, -500), (1, 99), (1, -1), (1, np.nan)]
)
def test_a_glitch_is_no_arrival_and_no_step_back(channel, wild, count):
    record = curve(SEATS)
    record[channel, 50 : 50 + count] = wild
    slip = slip_of(*record)
    assert slip.doubt is None and bounds(slip) == near(8.96, 9, 9.05)


@pytest.mark.parametrize("chunk", [7, 100])
def test_neither_chunk_size_nor_zero_nor_a_very_long_record_matters(chunk, monkeypatch):
    monkeypatch.setattr("evaluation.crop_wire.loading._MOST_READINGS", 400)
    force, travel = curve(SEATS, step_n=4)
    assert bounds(slip_of(force, travel - 40, chunk=chunk)) == near(8.9, 9, 9.05, within=0.07)


def test_slip_is_never_negative():
    assert bounds(slip_of(*curve([(0, 0), (4700, 0)], 0.9 * C)))[:2] == (0, 0)


def test_one_that_slid_out_below_the_limit_has_its_slip_to_its_farthest_loaded_travel():
    force, travel = curve([*SEATS[:3], (2000, 9), (1700, 89), (0, 89)])
    pull = evaluate_pull(Samples(force, [travel]), Criteria(LIMIT), geometry=KNOWN)
    assert (pull.fate.outcome, pull.failure_load_n) == ("slid out", pytest.approx(2000, rel=0.005))
    assert (bounds(pull.slip), pull.slip.reached_limit) == (near(89, 89, 89, within=0.07), False)
    assert ["slid on" in str(note) or "farthest" in str(note) for note in pull.notes] == [True, True]


def test_the_recoil_of_a_break_below_the_limit_is_no_slip():
    force, travel = curve([*SEATS[:3], (2000, 9)])
    force, travel = np.append(force, [600, 0, 0, 0]), np.append(travel, travel[-1] + [0.01, 0.02, 0.03, 0.04])
    assert evaluate_pull(
        Samples(force, [travel]), Criteria(LIMIT), geometry=KNOWN
    ).slip.slip_mm == pytest.approx(9)
    softened = slip_of(*curve([*SEATS[:3], (2000, 9), (300, 11)]))
    assert softened.slip_mm == pytest.approx(11)


def test_a_pull_that_stopped_or_clipped_below_the_limit_has_only_a_lower_bound():
    stopped = slip_of(*curve([*SEATS[:3], (2700, 9)]), failed=False)
    assert (stopped.min_mm, stopped.max_mm) == (pytest.approx(8.96, abs=0.02), math.inf)
    assert "ended at 2700 N" in str(stopped.doubt)
    assert slip_of(*curve([*SEATS[:3], (LIMIT, 9)]), failed=False, clipped=True).bounded
    force, travel = curve(SEATS)
    clipped = slip_of(np.minimum(force, 2500), travel, peak=len(force) - 1, clipped=True)
    assert (clipped.min_mm, clipped.max_mm) == (pytest.approx(8.96, abs=0.02), math.inf)
    assert "not measured above 2500 N" in str(clipped.doubt)


@pytest.mark.parametrize(
    ("first_n", "most_mm"), [(100, 9.05), (140, 8.6 + 0.05 + 2 * 0.42), (160, math.inf), (500, math.inf)]
)
def test_a_record_that_starts_loaded_misses_the_seating(first_n, most_mm):
    force, travel = curve([(first_n, (first_n - 100) / 100), *SEATS[2:]], step_mm=9)
    slip = slip_of(force, travel)
    assert slip.max_mm == pytest.approx(most_mm, abs=0.02)
    assert slip.min_mm == pytest.approx(10 - first_n / 100 - 0.04, abs=0.02)


def test_readings_that_are_lost_before_the_limit_give_no_upper_bound():
    for lost_n, bounded in ((2700, False), (2900, True), (50, None), (10, None)):
        force, travel = curve(SEATS)
        travel[force >= lost_n] = np.nan
        slip = slip_of(force, travel)
        assert (slip and slip.bounded) == bounded


def test_a_travel_in_the_wrong_unit_is_questioned_and_does_not_fail():
    force, travel = curve(SEATS)
    slip = slip_of(force, 150 * travel)
    assert (slip.min_mm, slip.max_mm, "unit" in str(slip.doubt)) == (0, math.inf, True)


def spoiled(fault, from_n, to_n, noise_mm, corners=SEATS, sample=at_constant_speed):
    force, travel = sample(corners)
    first, last = index(force, from_n), index(force, to_n) if to_n else len(force) - 1
    if fault == "loses":
        travel[last:] -= travel[last] - travel[first]
    if fault in ("loses", "catches up"):
        travel[first:last] = travel[first]
    return force, noisy(travel, noise_mm)


@pytest.mark.parametrize("geometry", [KNOWN, UNSTATED])
@pytest.mark.parametrize("noise_mm", [0, 0.02])
@pytest.mark.parametrize(
    ("fault", "from_n", "to_n"),
    [
        ("loses", 0, 600),
        ("loses", 300, 500),
        ("loses", 1500, None),
        ("loses", 2750, None),
        ("catches up", 400, 3000),
    ],
)
def test_a_transducer_that_sticks_gives_no_upper_bound_and_no_false_fail(
    fault, from_n, to_n, noise_mm, geometry
):
    slip = slip_of(*spoiled(fault, from_n, to_n, noise_mm), geometry)
    assert (slip.max_mm, "stuck" in str(slip.doubt)) == (math.inf, True) and slip.min_mm < 9
    assert (
        from_n - 130
        <= slip.doubt.values["force"]
        <= (max(from_n, 100) + 60 if to_n or not noise_mm else 2850)
    )


@pytest.mark.parametrize(
    ("from_n", "to_n", "noise_mm", "stuck"),
    [
        (400, 550, 0, True),
        (400, 480, 0, False),
        (400, 2400, 0.001, True),
        (2600, 3300, 0.0002, True),
        (3000, None, 0, False),
    ],
)
def test_sticking_shows_also_at_a_constant_force_rate(from_n, to_n, noise_mm, stuck):
    slip = slip_of(*spoiled("catches up", from_n, to_n, noise_mm, sample=curve), UNSTATED)
    assert ("stuck" in str(slip.doubt)) == stuck


def test_a_transducer_that_moves_in_jerks_or_barely_follows_gives_no_pass():
    force, travel = at_constant_speed(SEATS)
    assert "stuck" in str(slip_of(force, np.floor(travel / 1.5) * 1.5).doubt)
    force, travel = curve(SEATS)
    lame = np.where(force > 800, travel[80] + 0.2 * (travel - travel[80]), travel)
    assert "stiffer than its wire" in str(slip_of(force, noisy(lame, 0.05)).doubt)
    assert slip_of(force, noisy(travel, 0.05)).doubt is None
    force, travel = curve([(0, 0), (2900, 0), (4700, 9)], 2e-5, step_n=150)
    assert "its own noise" in str(slip_of(force, noisy(travel, 0.04), UNSTATED).doubt)


@pytest.mark.parametrize(
    ("back_mm", "noise_mm", "found"),
    [(5, 0, True), (0.4, 0, True), (0.2, 0, False), (0.3, 0.05, False), (1, 0.05, True)],
)
def test_a_transducer_that_steps_back_gives_no_upper_bound(back_mm, noise_mm, found):
    force, travel = curve(SEATS)
    slip = slip_of(force, noisy(travel - back_mm * (force >= 2000), noise_mm))
    assert ("stepped back" in str(slip.doubt)) == found


def test_a_step_back_shows_within_an_unloading_but_not_beyond_the_limit():
    force, travel = curve([*SEATS[:3], (2400, 9), (1300, 9), (1300, 7.5), (2400, 9), *SEATS[3:]])
    assert "stepped back" in str(slip_of(force, travel).doubt)
    force, travel = curve(SEATS)
    assert slip_of(force, travel - 9 * (force >= 3500)).doubt is None
    assert "falls while the force rises" in str(slip_of(force, -travel).doubt)


def pulled(force, travel, geometry=KNOWN):
    """Broken after its last reading."""
    force, travel = np.append(force, np.zeros(5)), np.append(travel, travel[-1] + np.arange(1, 6) / 10)
    return evaluate_pull(Samples(force, [travel]), Criteria(LIMIT), geometry=geometry)


@pytest.mark.parametrize(("count", "wild_n"), [(3, 3000), (4, 9999), (5, 3000), (30, 9999)])
def test_a_burst_of_bad_force_readings_is_no_arrival_at_the_limit_and_no_failure_load(count, wild_n):
    force, travel = curve(SEATS)
    force[30 : 30 + count] = wild_n
    pull = pulled(force, travel)
    assert (pull.failure_load_n, pull.slip.doubt, bounds(pull.slip)) == (4700, None, near(8.96, 9, 9.05))


def test_a_knock_that_reaches_the_limit_hides_no_slip():
    force, travel = curve(SEATS)
    force[30:39] += 2800 * np.hanning(9)
    slip = pulled(force, travel).slip
    assert (slip.max_mm, "leapt" in str(slip.doubt)) == (math.inf, True) and slip.min_mm < 9


@pytest.mark.parametrize(("handled_n", "least_mm"), [(150, 9), (480, 9), (520, 17)])
def test_slack_after_a_load_while_mounting_is_not_surely_slip(handled_n, least_mm):
    slip = slip_of(*curve([(0, -8), (handled_n, -8), (0, -8), *SEATS]))
    assert (slip.min_mm, slip.max_mm) == near(least_mm, 17, within=0.15)


def test_bad_readings_of_travel_at_the_limit_cause_no_fail():
    force, travel = curve(SEATS)
    travel[index(force, LIMIT) - 3 :][:6] += 50
    assert 8.8 < slip_of(force, travel).min_mm < 9


def test_a_transducer_that_is_read_seldom_keeps_the_truth_between_the_bounds():
    def seldom(corners):
        force, travel = curve(corners, step_mm=9)
        return slip_of(force, travel[np.arange(len(force)) // 4 * 4])

    # It is read each 40 N, so last at 80 N and at 2760 N.
    early = seldom([(0, 0), (80, 0), (100, 6), (1000, 15), (4700, 15)])
    late = seldom([(0, 0), (100, 0), (1000, 9), (2760, 9), (2770, 16), (4700, 16)])
    assert 8.5 < early.min_mm < 9 and 16 < late.max_mm < 16.5


def test_holds_and_a_change_of_pace_are_not_taken_for_sticking():
    force, travel = at_constant_speed(SEATS, 0.004)
    rows = np.repeat(
        np.arange(len(force)),
        np.where(np.isin(np.arange(len(force)), [index(force, 100), index(force, 2000)]), 3000, 1),
    )
    assert slip_of(noisy(force[rows], 1), noisy(travel[rows], 0.01, 2)).doubt is None
    force, travel = curve(
        [(0, 0), (250, 0), (1000, 9), (2000, 9), (2200, 9), (LIMIT, 12), (4700, 12)], step_n=2, step_mm=9
    )
    assert slip_of(force, noisy(travel, 0.02)).doubt is None


def test_seating_is_given_only_where_it_is_bounded():
    force, travel = curve([*SEATS[:3], (LIMIT, 9)])
    samples = Samples(force, [travel])
    for known, source in ((C, "known"), (None, "fit")):
        (seating,) = loading_slips(samples, 100, LIMIT, len(force) - 1, known)
        assert (seating.slip_mm, seating.compliance_source) == (pytest.approx(9), source)
    assert loading_slips(Samples(force, [0 * travel]), 100, LIMIT, len(force) - 1, C) == (None,)


@pytest.mark.parametrize(
    ("factor", "said"),
    [
        (0, "never rose"),
        (np.nan, "never rose"),
        (0.001, "should be kN"),
        (0.01, "never rose"),
        (-1, "negative"),
    ],
)
def test_a_record_without_a_tensile_force_names_the_likely_cause(factor, said):
    force, travel = curve([*SEATS, (0, 28)])
    pull = evaluate_pull(Samples(factor * force, [travel]), Criteria(LIMIT, impossible_n=11_000))
    assert (pull.failure_load_n, pull.slips, said in str(pull.no_load)) == (None, (None,), True)


def test_a_start_above_the_preload_on_a_curve_that_ends_soon_after():
    slip = slip_of(
        *curve([(140, 0), (190, 0.5)], step_mm=9)
    )  # 0.525 mm in 50 N, taken over the least of 100 N
    assert slip.max_mm == pytest.approx(0.51 + 2 * 0.00525 * 40, abs=0.01)
    assert slip_of(*curve([(150, 0), (1000, 9), (4700, 9)])).bounded
    assert slip_of(*curve([(140, 0), (4700, 0)])).max_mm == pytest.approx(0.05 + 2 * C * 40, abs=0.01)


def test_a_slide_with_a_steep_fall_counts_but_recoil_does_not():
    assert slip_of(*curve([*SEATS[:3], (2000, 9), (1000, 12)]), snapped=True).slip_mm == pytest.approx(12)
    assert slip_of(*curve([*SEATS[:3], (2000, 9), (1000, 11)]), snapped=True).slip_mm == pytest.approx(9)


def test_a_failed_transducer_keeps_a_lower_bound_that_allows_for_the_softest_frame():
    force, travel = spoiled("loses", 1500, None, 0, [(0, 0), (100, 0), (1000, 30), (4700, 30)])
    assert slip_of(force, travel, LENGTH_ONLY).min_mm == pytest.approx(
        30 + C * 1400 - 0.0023 * RISE, abs=0.15
    )


def test_a_coarse_transducer_is_held_against_the_stated_wire():
    force, travel = spoiled("catches up", 1200, 2200, 0, sample=curve)
    assert "stuck" in str(slip_of(force, np.round(travel, 1)).doubt)
    assert slip_of(force, np.round(curve(SEATS)[1], 1), UNSTATED).doubt is None


def test_a_transducer_that_stuck_below_the_preload_and_caught_up_cannot_fail_the_slip():
    slip = slip_of(*spoiled("catches up", 10, 200, 0, [(0, -20), *SEATS[1:]]))
    assert (slip.min_mm, slip.max_mm) == (0, math.inf)


def test_a_trimmed_copy_has_the_same_fingerprint_and_an_operator_can_confirm_a_break():
    force, travel = curve(SEATS)
    force = noisy(force, 2)
    top = int(force.argmax())
    pulls = [
        evaluate_pull(Samples(force[first:], [travel[first:]]), Criteria(LIMIT), Evidence(confirmed=True))
        for first in (0, 7)
    ]
    assert pulls[0].fingerprint == pulls[1].fingerprint == tuple(force[top - 32 : top + 1])
    assert pulls[0].failure_load_n == pytest.approx(4700, rel=0.005)
    assert evaluate_pull(Samples(force, [travel]), Criteria(LIMIT)).failure_load_n is None


def test_one_reading_of_travel_at_the_limit_is_enough():
    force, travel = curve(SEATS)
    travel[index(force, LIMIT) + 1 :] = np.nan
    assert slip_of(force, travel).bounded


def test_a_wire_that_slides_out_just_above_the_preload_has_no_elastic_part():
    force, travel = np.array([0, 0, 40, 40, 80, 80, 120, 120, *[80] * 9], float), np.arange(17.0)
    slip = slip_of(force, travel)  # it passes 100 N between 4 and 6 mm
    assert (slip.min_mm, slip.max_mm) == near(10.49, 12.01)


def test_seating_is_given_below_the_limit_too_and_not_without_readings():
    force, travel = curve([*SEATS[:3], (2000, 9)])
    seating, dead = loading_slips(Samples(force, [travel, travel * np.nan]), 100, LIMIT, len(force) - 1, None)
    assert (seating.slip_mm, dead) == (pytest.approx(9), None)
