"""The margins behind an outcome. Readings are exact, in shares of the top, and their noise is given."""

import numpy as np
import pytest

from evaluation.signals.curve import Curve, Travel
from evaluation.signals.ending import Ending
from evaluation.signals.fall import Fall
from evaluation.signals.fate import Evidence, Reason
from evaluation.signals.grips import Grips, telling_grips
from evaluation.signals.highest import Highest
from evaluation.signals.noise import Noise, moving_mean
from evaluation.signals.outcome import _last_loading, _tail, decide_outcome
from evaluation.signals.samples import Samples

NAN, JITTER = np.nan, 0.01
LOADING = np.linspace(0, 1, 11)  # its top is point 10, and it stretches by 2 mm
SLOWLY = np.linspace(0.9, 0, 10).tolist()


def fall(after, *moves, loading=LOADING, loading_mm=None, rate_hz=4, start=0, cyclic=False, **facts):
    """`moves` is the travel of each transducer after the top, counted from there; its last value stays."""
    shares, peak = np.append(loading, after), len(loading) - 1
    loading_mm = 2 * np.array(loading) if loading_mm is None else np.array(loading_mm, float)
    travels = [np.pad(np.array(mm, float), (0, len(after) - len(mm)), "edge") for mm in moves]
    travels = tuple(Travel(np.append(loading_mm, loading_mm[-1] + mm), JITTER) for mm in travels)
    rows, noise = facts.get("rows", np.arange(len(shares))), facts.get("noise", Noise())
    curve = Curve(
        rows, facts.get("stride", 1), 1000 * shares, rate_hz and rows / rate_hz, travels, noise, (), ()
    )
    return Fall(curve, start, Highest(1000.0, peak, facts.get("clipped", False), False), cyclic=cyclic)


def grips(*arguments, **facts):
    found = fall(*arguments, **facts)
    return Grips(found, found.curve.travels[0].mm, JITTER)


def reason(*arguments, told=(), **facts):
    return Ending(fall(*arguments, **facts), Evidence(**dict.fromkeys(told, True))).reason().name


def test_the_load_is_held_down_to_four_fifths():
    found = fall([0.81, 0.79, 0])
    assert (found.held, found.lost_at, fall([0.81]).lost_at) == (11, 12, 11)
    assert [reason([share]) for share in (0.81, 0.79)] == ["ENDS_LOADED", "SLOW_FALL"]


@pytest.mark.parametrize(
    ("noise", "start", "after", "width"),
    [(Noise(10), 0, 50, 4), (Noise(8, 3, 2), 0, 50, 12), (Noise(90), 200, 50, 10), (Noise(90), 0, 7, 7)],
)
def test_noise_is_averaged_down_to_half_a_percent_over_a_twentieth_of_the_loading_at_most(
    noise, start, after, width
):
    found = fall(np.linspace(0.9, 0, after), loading=np.linspace(0, 1, 401), noise=noise, start=start)
    level = moving_mean(found.shares, width)
    level[400] = 1
    assert found.level == pytest.approx(level)


def test_what_was_not_carried_counts_as_no_load_in_a_pull():
    loading = np.linspace(0, 1, 101)
    assert [fall([0, 2, 0], loading=loading, cyclic=cyclic).shares[102] for cyclic in (False, True)] == [0, 2]


@pytest.mark.parametrize("after", [[0.06, 0.04, 0], [0.53, 0.52, 0.5], [0.06, 0.04, -0.5]])
def test_a_fall_is_all_but_complete_within_a_twentieth(after):
    assert (fall(after).fallen(13), fall(after).fallen(11)) == (12, 11)


def test_a_record_ends_within_three_readings_or_a_tenth_of_a_second():
    assert [fall(SLOWLY).ends_at(point) for point in (18, 17)] == [True, False]
    assert [fall(SLOWLY, rate_hz=rate_hz).ends_at(15) for rate_hz in (51, 49, None)] == [True, False, False]


def test_each_quarter_of_a_fall_is_found_between_readings():
    quarters = np.array([(10.5 + step / 2, 13 + step / 2) for step in range(14)])
    assert len(fall([0], loading=[0, 0.5, 0.92]).quarters(3)) == 13  # noise may lower the top reading
    assert fall(SLOWLY).quarters(20) == pytest.approx(quarters)
    assert fall([0.9, 0.8, 0.68, 0]).quarters(13) == [pytest.approx((10.5, 12 + 0.1 / 0.12))]


@pytest.mark.parametrize(
    ("after", "facts", "sudden"),
    [
        ([0.65, 0.3], {}, True),
        ([0.66, 0.32], {}, False),
        ([0.9, 0.8, 0.7, 0.3, 0.2, 0.1, 0], {}, True),
        ([0.65, 0.3], {"rows": 3 * np.arange(13), "stride": 3}, True),
        ([0.65, 0.3], {"rows": np.array([*range(11), 12, 14])}, False),  # readings are missing
        (SLOWLY, {"rate_hz": 26}, True),
        (SLOWLY, {"rate_hz": 24}, False),
        ([0.75], {"rate_hz": 1000}, False),
        (SLOWLY, {"rate_hz": None, "loading": np.linspace(0, 1, 206)}, True),
        (SLOWLY, {"rate_hz": None, "loading": np.linspace(0, 1, 196)}, False),
        (SLOWLY, {"rate_hz": None, "loading": np.interp(range(500), [0, 400, 499], [0, 0.4, 1])}, False),
        ([0.7, 0.4], {"rate_hz": None, "loading": [0, 1]}, False),
        ([0.7, 0.4], {"rate_hz": None, "loading": [0, *[0.5] * 50, 1]}, True),
    ],
)
def test_sudden_is_by_readings_by_time_or_by_the_quickest_loading(after, facts, sudden):
    found = fall(after, **facts)
    assert found.is_sudden(found.end) == sudden


def test_the_loading_is_cut_at_five_levels_of_its_rise():
    for low, points in ((0, [2, 4, 6, 8, 10]), (0.5, [2, 4, 6, 8, 10]), (-1, [6, 7, 8, 9, 10])):
        assert fall([0], loading=[0.9, *np.linspace(low, 1, 11)], start=1).arrivals().tolist() == [
            p + 1 for p in points
        ]
    assert fall([0], loading=[0, 0.6, 1]).arrivals().tolist() == [1, 2]
    assert fall([0], loading=[1]).arrivals().tolist() == [0]


def test_the_force_fell_fastest_from_two_such_falls_before_its_quickest_quarter():
    gently = np.linspace(0.99, 0.6, 40).tolist()
    assert fall([*gently, 0.5, 0.4, 0.3, 0.2, 0.1, 0]).before_quickest() == 45
    assert fall([0.5, 0]).before_quickest() == 10
    assert fall([0.9, 0.85, 0.75]).before_quickest() == 12


def test_travel_is_counted_as_far_as_it_was_read():
    found = grips([0.9, 0.9, 0.5, 0.4, 0], [1, 0.5, NAN, 4, NAN])
    assert (found.reach_mm, found.gained_mm) == (3, 3)
    assert [found.between_mm(*points) for points in ((10, 13), (13, 15), (13, 13), (0, 11))] == [0.5, 0, 0, 3]
    assert grips([0.9, 0], [1, 0]).gained_mm == 0
    assert [grips([0], [mm]).ran_on for mm in (0.011, 0.009)] == [True, False]


def test_the_elastic_stretch_is_at_most_that_of_the_stiffest_part():
    def elastic_mm(loading_mm, loading=LOADING):
        return grips([0], [0], loading_mm=loading_mm, loading=loading).most_elastic_mm()

    assert elastic_mm([0, 1, 2, 3, 4, 4.05, 4.1, 5, 6, 7, 8]) == pytest.approx(0.5)
    assert elastic_mm([0, 1, 2, 3, 4, 4, 3, 5, 6, 7, 8]) == 0
    assert elastic_mm([0, 1, NAN, 3, 4, 4.05, 4.1, 5, 6, 7, 8]) == pytest.approx(0.5)
    assert (elastic_mm([1, 4], [0, 1]), elastic_mm([NAN, 4], [0, 1])) == (3, 0)


def test_a_transducer_counts_backwards_if_most_of_the_loading_and_no_cycles_before_it_say_otherwise():
    def backwards(loading_mm, before=(), before_mm=()):
        loading, mm = [*before, *LOADING], [*before_mm, *loading_mm]
        return grips([0], [0], loading=loading, loading_mm=mm, start=len(before)).count_backwards()

    assert backwards([0, 0, 0, 0, -1, -1, -2, -2, -3, 9, 9])
    assert not backwards([0, 0, 0, 0, -1, -1, -2, -2, 3, 9, 9])
    assert backwards(-LOADING, [0, 1, 0], [0, -1, 0]) and backwards(-LOADING, [0, 1, 0], [0, -1, -2])
    assert not backwards(-LOADING, [0, 1], [0, 1])
    assert not backwards(-LOADING, [0, 1, 1], [0, 1, 1])
    for count, seen in ((1999, True), (2000, False)):  # beyond that, every other reading is looked at
        cycles = np.resize([0, 1], count)
        assert backwards(-LOADING, cycles, cycles) != seen


def test_a_fall_within_a_fiftieth_of_the_loadings_travel_is_steep():
    assert [reason(SLOWLY, step_mm * np.arange(1, 11)) for step_mm in (0.015, 0.017)] == [
        "SNAPPED",
        "SOFTENED",
    ]
    assert reason(SLOWLY, [0.01, 0.02, 0.03, 1, 2, 3, 4, 5, 6, 7]) == "SNAPPED"


@pytest.mark.parametrize(
    ("moves", "rate_hz", "back_mm"),
    [
        ([-0.31], 4, 0.31),
        ([-0.29], 4, 0),
        ([-0.31], None, 0.31),
        ([0, -1], None, 0),
        ([0.9, 0, -1], 4, 1),  # it trails the force by half a second at most
        ([1.1, 0, -1], 4, 0),
        ([0, 0, 0, -1], 4, 0),
        ([0, 0, -1, -1.24], 4, 1),
        ([0, 0, -1, -1.26], 4, 0),  # the frame returns
        ([0, 0, -1], 20, 0),  # the record ends too soon to tell
        ([0, 0, -0.31], 4, 0.31),
    ],
)
def test_grips_that_close_by_15_percent_of_the_stretch_and_stay_came_back(moves, rate_hz, back_mm):
    assert grips([0] * 6, moves, rate_hz=rate_hz).came_back_mm(2, 11) == pytest.approx(back_mm)


@pytest.mark.parametrize(
    ("moves", "count", "rate_hz", "rested"),
    [
        ([-2], 5, 4, True),
        ([-2], 4, 4, False),
        ([-2], 51, None, True),
        ([-2], 50, None, False),
        ([-2, -2, -2, -2, -1.795], 6, 4, True),
        ([-2, -2, -2, -2, -1.785], 6, 4, False),
        ([-2, -2, -2, -2, -2, 9], 6, 4, True),
    ],
)
def test_a_rest_is_a_second_or_fifty_readings_without_load_in_which_the_grips_do_not_part(
    moves, count, rate_hz, rested
):
    assert grips([0.09] * count, moves, rate_hz=rate_hz).rested_unloaded() == rested


@pytest.mark.parametrize(
    ("after", "moves", "ran_away"),
    [
        ([0.61, 0.41, 0], [-0.5, -0.285], True),
        ([0.61, 0.41, 0], [-0.5, -0.295], False),
        ([0.41, 0.21, 0], [-0.5, 0], True),
        ([0.21, 0], [-0.5, 0], True),
        ([0.19, 0], [-0.5, 0], False),
        ([0.61, 0.11], [-0.5, 0], False),
        ([0.61, 0.09], [-0.011, 0.3], True),
        ([0.61, 0.09], [-0.009, 0.3], False),
    ],
)
def test_grips_that_part_again_during_an_unloading_ran_away(after, moves, ran_away):
    assert grips(after, moves).ran_away_while_unloading() == ran_away


def slid(length_mm, shares, loading_mm=2.0, **facts):
    """It goes on from the top in ten even strides. The plateau begins a tenth of the loading earlier."""
    moves = np.linspace(0, length_mm, 11)[1:]
    return grips(shares, moves, loading_mm=np.linspace(0, loading_mm, 11), **facts).slid_on()


def test_a_slide_is_25_millimetres_past_the_top_with_a_sag_of_one_and_a_half_percent():
    sagging = [1, 1, 1, 1, 0.904, 1, 1, 1, 1, 1]  # by 1.6 % over its second half
    assert slid(25.1, sagging, 20) and slid(25.1, sagging[:4] + sagging[:3:-1], 20)
    assert not slid(24.9, sagging, 20)
    assert not slid(25.1, [1, 1, 1, 0.81, 0.916, 1, 1, 1, 1, 1], 20)
    assert not slid(25.1, sagging, 20, cyclic=True)
    assert not slid(25.1, sagging, 20, clipped=True, noise=Noise(0.5))
    assert slid(25.1, sagging, 20, clipped=True) and slid(25.1, sagging, 20, noise=Noise(0.5))


def test_or_25_millimetres_and_twice_the_loading_without_a_gain_of_half_a_percent():
    level = [1] * 10
    assert [slid(length_mm, level) for length_mm in (24.9, 24.7)] == [True, False]
    assert [slid(length_mm, level, 20) for length_mm in (34.1, 33.9)] == [True, False]
    assert [slid(30, [0.9, *[early] * 4, *[1] * 5]) for early in (0.996, 0.994)] == [True, False]
    assert [slid(30, [1, early, *[1] * 8]) for early in (0.984, 0.976)] == [True, False]
    assert not grips([1, 1], [0, 30]).slid_on()


def test_grips_can_come_back_although_the_loading_showed_no_stretch():
    assert grips([0] * 6, [0, 0, -1]).came_back_mm(0, 11) == 1


def test_a_slide_ends_with_the_last_reading_that_held_the_load():
    strides = np.linspace(0, 1, 11)[1:]
    assert [grips([*[1] * 10, 0.5], [*mm * strides, 99]).slid_on() for mm in (24, 26)] == [False, True]
    assert not grips([*[1] * 10, 0.5], 26 * strides, loading_mm=20 * LOADING).slid_on()
    assert grips([1] * 10, np.where(strides == 0.1, NAN, 26 * strides)).slid_on()


def test_the_transducer_that_tells_ran_on_furthest_or_else_came_back_most():
    def telling(*moves, **facts):
        found = telling_grips(fall([0.5, 0], *moves, **facts))
        return found and found.mm[-1]

    assert (telling([1], [3], [-2]), telling([0], [-1], [-0.5])) == (5, 1)
    assert telling([-1], loading_mm=-LOADING) == 2
    assert telling_grips(fall([0.9, 0], [3, 1], [0, -1])).reach_mm == 5
    assert telling([0], loading_mm=[5, *[NAN] * 9, 7]) == 7
    assert telling([1], loading_mm=[*[NAN] * 10, 7]) is None
    assert [telling([0], loading_mm=np.linspace(0, mm, 11)) for mm in (0.011, 0.009)] == [0.011, None]
    assert telling([0], loading_mm=[*LOADING[:-1], NAN]) is None


@pytest.mark.parametrize(
    ("after", "moves", "told", "name"),
    [
        ([0] * 9, [-0.059], (), "SNAPPED"),  # it sprang back by under 3 % of 2 mm
        ([0] * 9, [-0.061], (), "CONTRADICTED"),
        ([0] * 9, [-0.31], (), "LOAD_LOST"),
        ([0] * 9, [-6.005], (), "LOAD_LOST"),
        ([0] * 9, [-6.015], (), "CONTRADICTED"),
        ([0.5] * 9, [-0.16], (), "LOAD_LOST"),  # half the load holds half the stretch
        ([0.5] * 9, [-0.14], (), "CONTRADICTED"),
        ([-0.5] * 9, [-0.31], (), "LOAD_LOST"),
        ([0.5] * 9, [0], (), "SOFTENED"),
        ([0.5] * 9, [NAN], (), "PARTIAL_DROP"),
        ([0] * 9, [-1, -1, -1, -1, -1, -1, 0.5], (), "LOAD_LOST"),
        (SLOWLY + [0] * 6, [*[-1] * 15, 5], (), "UNLOADED"),
        (SLOWLY + [0] * 6, [*[0] * 15, 5], (), "SNAPPED"),
        (SLOWLY + [0] * 6, [*[-1] * 15, 5], ("break_seen",), "SNAPPED"),
        (SLOWLY + [0] * 6, [-1], ("grips_parted",), "SNAPPED"),
        ([0.75, 0.5], [0], ("break_seen",), "SOFTENED"),
        ([0.75, 0.5], [0], (), "SLOW_FALL"),
        ([0.75, 0.5], [NAN], ("break_seen",), "PARTIAL_DROP"),
        ([0.75, 0.5], [-1], (), "UNLOADED"),
        ([0.75, 0.5, 0.5], [-1, -1, 0.5], (), "SOFTENED"),
        ([0.5], [0.1], (), "SNAPPED"),
        ([0.5], [0.1], ("stopped",), "PARTIAL_DROP"),
        ([0, 0, 0, 0], [0, 0, -1], (), "LOAD_LOST"),
        ([0.3, 0.6, 0.3, 0.3, 0.6], [1, 2, 3, 4, 4.9], (), "SOFTENED"),
        ([0.75, 0.5, 0.3, 0.09], [NAN], ("grips_parted",), "SOFTENED"),
        ([0.75, 0.5, 0.3, 0.11], [NAN], ("grips_parted",), "PARTIAL_DROP"),
        ([0.75, 0.5, 0.3, 0.09], [1, 2, 3, 4], ("break_seen",), "SNAPPED"),
        ([0.3, 0.3, 0.3, 0.41, 0.41], [1, 2, 3, 4, 4.9], (), "RECOVERING"),
        ([0.3, 0.3, 0.3, 0.39, 0.39], [1, 2, 3, 4, 4.9], (), "SOFTENED"),
        ([0.3, 0.3, 0.3, 0.41, 0.41], [1, 2, 3, 4, 5.1], (), "SOFTENED"),
        ([0.3, 0.3, 0.3, 0.3, 0.6], [1, 2, 3, 4, 4.9], (), "SOFTENED"),  # one reading is no recovery
        ([0.3, 0.3, 0.5, 0.47, 0.47], [1, 2, 3, 4, 4.9], (), "RECOVERING"),
        ([0.3, 0.3, 0.5, 0.46, 0.46], [1, 2, 3, 4, 4.9], (), "SOFTENED"),  # it is falling again
        ([0.3, 0.3, 0.3, 0.5, 0.5, 0], [1, 2, 3, 4, 4.9, 4.88], (), "RECOVERING"),  # and was then unloaded
        ([0.3, 0.3, 0.3, 0.5, 0.5, 0], [1, 2, 3, 4, 4.9, 4.895], (), "SNAPPED"),
        ([0.3, 0.3, 0.3, 0.5, 0.5], [NAN], (), "RECOVERING"),
    ],
)
def test_each_ending_on_either_side_of_its_margin(after, moves, told, name):
    assert reason(after, moves, told=told) == name


def test_a_stretch_within_the_jitter_leaves_a_cyclic_break_unproven():
    def stiff(stretch_mm):
        return reason([0] * 9, [0], loading_mm=[-1, *stretch_mm * LOADING[1:]], cyclic=True)

    assert (stiff(0.011), stiff(0.009)) == ("SNAPPED", "SLOW_FALL")


@pytest.mark.parametrize(("share", "name"), [(0.94, "SLID_ON"), (0.96, "SNAPPED")])
def test_a_wire_that_had_lost_a_twentieth_in_a_slide_left_its_clamp(share, name):
    assert reason([*[share] * 10, 0], [*range(3, 31, 3), 31]) == name


def test_the_farthest_travel_under_a_tenth_of_the_load_at_least():
    def farthest(*arguments):
        return Ending(fall(*arguments), Evidence()).farthest_loaded()

    after = [0.5, 0.09, 0.11, 0.09]
    assert [farthest(after), farthest(after, [1, 9, 2, 9]), farthest(after, [1, 9, NAN, 9])] == [13, 13, 11]
    assert farthest([0, 0], [1]) == 10
    smoothed = fall([0] * 20, range(1, 21), loading=np.linspace(0, 1, 401), noise=Noise(90))
    assert Ending(smoothed, Evidence()).farthest_loaded() == 400


def pulled(*force, **options):
    return decide_outcome(Samples(np.array(force, float)), **options)


def test_a_load_is_above_the_least_and_a_rebound_within_one_and_a_half_times_the_load():
    assert [pulled(0, top_n, least_n=100).highest_n for top_n in (100, 101)] == [None, 101]
    assert (pulled(0, 0.5).highest_n, pulled(500).highest_n, pulled(0, 0).highest_n) == (
        0.5,
        None,
        None,
    )
    assert [pulled(0, -1000, top_n).reason is Reason.NEGATIVE for top_n in (1490, 1510)] == [True, False]
    assert [pulled(0, first_n, -1000).reason is Reason.NEGATIVE for first_n in (490, 510)] == [True, False]
    assert pulled(0, -1000, 900, cyclic_n=1000).highest_n == 900


def test_the_last_loading_begins_at_the_last_valley_that_is_deeper_than_a_load_and_the_noise():
    def last_loading(corners, noise=Noise(), rate_hz=None):  # noqa: B008
        force = np.repeat(np.array(corners, float), 5)
        rows = np.arange(len(force))
        start, top = _last_loading(Curve(rows, 1, force, rate_hz and rows / rate_hz, (), noise, (), ()), 100)
        assert (top.clipped, top.gap, top.point % 5) == (False, False, 4)
        return start // 5, top.force_n

    assert [last_loading([0, 1000, valley_n, 900, 0]) for valley_n in (790, 810)] == [(2, 900), (0, 1000)]
    assert [last_loading([0, 1000, low_n, 900, 0], Noise(10)) for low_n in (735, 745)] == [
        (2, 900),
        (0, 1000),
    ]
    assert [last_loading([0, 1000, top_n, 0], Noise(10))[1] for top_n in (981, 979)] == [981, 1000]
    assert [last_loading([0, 1000, 0, top_n, 0])[1] for top_n in (101, 99)] == [101, 1000]
    assert [last_loading([0, 1000, 0, 0, 150, 0, 0], rate_hz=hz)[1] for hz in (70, 90)] == [150, 1000]
    assert (last_loading([0, 50, 0]), last_loading([0, 1000, -50, 99, 0])) == ((0, 50), (0, 1000))
    assert pulled(1000, 0, 0, 0, 180, 180, 0, cyclic_n=1000).highest_n == 180
    assert pulled(*np.repeat([0, 1000, 0, 200, 0], 6), cyclic_n=1000, least_n=200).reason is Reason.NO_LOAD


def test_a_pull_of_few_readings_and_one_with_nothing_known_of_its_filter():
    force = np.array([0, 1000, 0, 0.0])
    assert decide_outcome(Samples(force, [force / 500])).reason is Reason.LOAD_LOST
    timed = Samples(np.append(100.0 * np.arange(11), 0), time_s=np.arange(12.0))
    assert (decide_outcome(timed, Evidence()).highest_n, pulled(0, 0).at_least) == (1000, False)


def test_a_cyclic_record_is_read_around_its_last_true_load(monkeypatch):
    def around(loads, count=100):
        force = np.zeros(count)
        for first, values in loads.items():
            force[first : first + len(values)] = values
        return _tail(Samples(force), 100).rows[[0, -1]].tolist()

    load = [50, 99, 150, 99, 50]
    assert around({20_000: load}, 40_000) == [20_002 - 16_384, 20_002 + 16_383]
    hum = 50 + np.cos(np.arange(4000) * np.pi / 4) + 1e-6 * np.arange(4000)
    assert [_tail(Samples(hum), loaded_n).noise.memory for loaded_n in (5, 100)] == [1, 1]
    monkeypatch.setattr("evaluation.signals.outcome._TAIL_READINGS", 10)
    assert around({30: load, 90: [9999]}) == [22, 41]
    assert (around({0: load[2:]}), around({0: [9999]})) == ([0, 9], [1, 99])
