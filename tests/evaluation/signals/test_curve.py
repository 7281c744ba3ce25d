"""What is taken for a glitch, for noise and for jitter, on readings that are few enough to be counted."""

import math

import numpy as np
import pytest

from evaluation.signals.curve import _force_noise, _glitches, _overloads, _suspects, read_curve
from evaluation.signals.noise import Noise
from evaluation.signals.samples import Samples

PER_BEND = 1.4826 / math.sqrt(6)
RAMP = [
    1000.0 + 10 * row for row in range(12)
]  # a jump must exceed three paces and 0.3 %: 33.33 N at its end


def marked(force, noise=Noise(), longest=4):  # noqa: B008
    return np.flatnonzero(_glitches(np.array(force, float), noise, longest)).tolist()


@pytest.mark.parametrize(
    ("after", "bad"),
    [
        ([1144, 1130, 1140, 1150, 1160, 1170], [12]),
        ([1143, 1130, 1140, 1150, 1160, 1170], []),
        ([1076, 1130, 1140, 1150, 1160, 1170], [12]),
        ([1077, 1130, 1140, 1150, 1160, 1170], []),
        ([0, 1130, 1140, 1150, 1160, 1170], [12]),
        ([2110] * 4 + [1160, 1170], [12, 13, 14, 15]),
        ([2110] * 5 + [1170], []),
        ([2110] * 5, []),
        ([2110] * 4, [12, 13, 14, 15]),  # the record ends before it could be back
        ([0] * 4, []),
        ([2110, 1629, 1629, 1629, 1629], [12]),  # over half the jump is gone, allowing for the pace
        ([2110, 1631, 1700, 1700, 1700], []),
        ([110, 861, 861, 861, 861], [12]),  # within a quarter of the jump, allowing for the pace
        ([110, *[859] * 6], []),
        ([110, 1379, 1379, 1379, 1379], [12]),
        ([110, *[1381] * 6], []),
        ([110, 600, 1110, 1110, 1110], [12, 13]),
        ([110, 620, 1110, 1110, 1110], []),  # it did not come back in one jump
        ([1410, 1611, 0, 0, 0], []),  # it climbs by like steps
        ([1410, 1611], []),
        (
            [*[2110] * 4, 1160, 1260, 1180, 1190, 1200],
            [12, 13, 14, 15, 17],
        ),  # the pace is that of sound readings
        ([1410, 1609, 0, 0, 0], [12, 13]),
        ([2110, 1130, 2130, 1150, 1160, 1170], [12, 14]),
    ],
)
def test_a_glitch_leaves_the_curve_in_one_jump_and_is_soon_back(after, bad):
    assert marked([*RAMP, *after]) == bad


def test_a_glitch_stands_out_from_six_times_the_noise_and_two_steps():
    assert [marked([0] * 9 + [wild, 0], Noise(1, 1, 2)) for wild in (9.9, 10.1)] == [[], [9]]
    assert marked([0] * 9 + [0.5]) == [9]


def test_it_takes_eight_readings_to_tell_a_glitch():
    assert [marked([0] * count + [50, 0]) for count in (5, 6)] == [[], [6]]


def test_the_first_reading_is_held_against_the_next_three():
    assert [marked([first, 0, 10, 20, 30, 400, 800, 1200]) for first in (50, 51)] == [[], [0]]
    assert [marked([first, 30, 0, 10, 20, 30, 40, 50]) for first in (120.2, 120.5)] == [[], [0]]


def test_the_second_and_third_readings_are_held_against_the_pace_near_them():
    assert [marked([0, 250, *[0] * flat, *[100] * 9]) for flat in (2, 4, 5)] == [[], [], [1]]
    assert marked([0, 100, 350, *[100] * 9]) == []


@pytest.mark.parametrize(("flat", "jump", "bad"), [(4, 305, False), (4, 307, True), (5, 305, True)])
def test_a_jump_soon_after_a_true_one_is_held_against_that(flat, jump, bad):
    assert marked([*[0] * 9, *[100] * flat, 100 + jump, *[100] * 9], Noise(1)) == [9 + flat] * bad


def test_a_step_is_suspect_at_three_times_any_of_the_last_four_or_soon_after_such_a_step():
    def suspects(*steps):
        return _suspects(np.array(steps), np.ones(len(steps)), 4).tolist()

    assert [suspects(-1, -3, -9, step) for step in (27.5, 28.5)] == [[], [3]]
    assert [suspects(1, 3, 9, *[0] * flat, 27.5) for flat in (3, 4)] == [[], [7]]
    assert suspects(*[100] * 12) == list(range(9))


@pytest.mark.parametrize(("steady", "bad"), [(3, []), (4, [14])])
def test_the_pace_is_the_quickest_of_the_last_four_steps(steady, bad):
    force = [*range(-100 * (14 - steady - 1), 1, 100), *[0] * steady, 200, 0, 0]
    assert marked(force) == bad


@pytest.mark.parametrize(
    ("force", "bad"),
    [
        ([0, 10, *[200] * 5, 20, 30], True),
        ([0, 10, *[200] * 4, 20, 30], False),  # short enough to be judged as a glitch
        ([0, 10, *[43] * 5, 11, 12], True),  # three paces, and a twentieth of the highest force
        ([0, 10, *[42] * 5, 11, 12], False),
        ([9, 10, *[55] * 5, 11, 25], False),
        ([0, 10, *[200] * 5, 5, 11], True),
        ([0, 10, *[200] * 5, 5, 10], False),  # the loading does not go on
        ([10, *[200] * 5, 20, 30], False),
        ([0, 10, *[200] * 5, 11, 9], True),
        ([4000, 0, 10, *[200] * 5, 20, 30], False),
        ([0, 10, *[200] * 5, 20], False),
    ],
)
def test_an_overload_value_is_leapt_to_and_from_within_a_loading(force, bad):
    force = np.array(force, float)
    assert _overloads(force, 4).tolist() == ((force == force.max()) & bad).tolist()


@pytest.mark.parametrize(("count", "rate_hz", "bad"), [(4, 10, 4), (5, 10, 0), (12, 256, 12), (13, 256, 0)])
def test_a_glitch_lasts_four_readings_or_fifty_milliseconds(count, rate_hz, bad):
    force = 1000 + np.arange(80.0)
    force[30 : 30 + count] += 500
    curve = read_curve(Samples(force, time_s=np.arange(80) / rate_hz))
    assert (curve.glitches, curve.glitches_n) == (tuple(range(30, 30 + bad)), tuple(force[30 : 30 + bad]))
    assert len(curve) == len(curve.time_s) == 80 - bad


@pytest.mark.parametrize(("rms", "noise"), [(9, True), (11, False)])
def test_more_than_a_tenth_of_the_force_is_a_wave_and_no_noise(rms, noise):
    size = rms / 4 / PER_BEND
    force = 100 - size + np.resize([size, -size], 40) - 1e-6 * np.arange(40)
    force[21] = 0
    curve = read_curve(Samples(force))
    assert (curve.noise.rms, curve.glitches) == ((pytest.approx(rms), (21,)) if noise else (0, ()))


def test_a_long_stretch_is_thinned_to_medians_of_its_valid_readings(monkeypatch):
    assert [
        read_curve(Samples(np.arange(count, dtype=float))).stride for count in (1 << 16, (1 << 16) + 1)
    ] == [1, 2]
    monkeypatch.setattr("evaluation.signals.curve._MOST_POINTS", 5)
    monkeypatch.setattr("evaluation.signals.curve._POINTS_PER_READ", 2)
    force = np.arange(30.0)
    force[[5, 6, 7, 9, 10]] = np.nan
    curve = read_curve(Samples(force), 2, 15)
    assert (curve.rows.tolist(), curve.force_n.tolist()) == ([3, 9, 12, 14], [3, 8, 12, 14])
    pairs = read_curve(Samples(force), 20, 26)
    assert pairs.rows.tolist() == pairs.force_n.tolist() == [21, 23, 25]


def test_readings_in_a_time():
    def readings(*time):
        return read_curve(Samples(np.ones(len(time)), time_s=np.array(time))).readings_in(1.0)

    assert [readings(0), readings(0, 0.25), readings(0, 0), readings(0, 1e-9)] == [0, 4, 0, 1 << 16]
    assert read_curve(Samples(np.ones(3))).readings_in(1.0) == 0


@pytest.mark.parametrize(
    ("quiet_n", "shaken", "noisy"), [(190, 20, True), (210, 20, False), (190, 8, True), (190, 7, False)]
)
def test_noise_is_measured_above_a_fifth_of_the_force_if_that_leaves_eight_readings(quiet_n, shaken, noisy):
    force = np.append(
        quiet_n + 1e-6 * np.arange(40), 1000 + np.resize([1.0, -1], shaken) + 1e-6 * np.arange(shaken)
    )
    assert (_force_noise(force, None, cyclic=False).rms > 1) == noisy


@pytest.mark.parametrize(("below", "noisy"), [(8, True), (7, False)])
def test_noise_is_measured_below_a_clipped_top(below, noisy):
    force = np.insert(900 + np.resize([1.0, -1], below), [0, 2, 4] * 15, 1000)
    assert (_force_noise(force, None, cyclic=False).rms == pytest.approx(4 * PER_BEND)) == noisy


@pytest.mark.parametrize(
    ("count", "rate_hz", "cyclic", "lag"),
    [
        (1001, None, False, 2),
        (1000, None, False, 1),
        (1001, 128, False, 4),
        (1001, 128, True, 1),
        (1501, 4096, False, 16),
    ],
)
def test_noise_is_no_slower_than_two_periods_of_hum_nor_than_a_share_of_the_record(
    count, rate_hz, cyclic, lag
):
    rows = np.arange(count)
    force = 2e5 + (rows - count // 2) ** 2.0 + rows * 1e-3
    assert _force_noise(force, rate_hz and rows / rate_hz, cyclic).memory == lag


@pytest.mark.parametrize(("count", "kind", "lag"), [(400, {}, 2), (399, {}, 1), (400, {"cyclic": True}, 1)])
def test_a_transducer_jitters_by_four_times_its_noise_and_two_micrometres(count, kind, lag):
    (travel,) = read_curve(Samples(np.ones(count), [np.arange(count) ** 2 / 1000]), **kind).travels
    assert travel.margin_mm == pytest.approx(4 * PER_BEND * 2 * lag**2 / 1000 + 0.002)


def test_a_transducer_needs_two_readings_and_loses_its_glitches_from_twenty():
    def travels(*mm):
        return read_curve(Samples(np.ones(len(mm)), [np.array(mm, float)])).travels

    assert (len(travels(1, np.nan)), len(travels(1, 2))) == (0, 1)
    assert [travels(*[0] * count, 9, 0, 0)[0].mm.max() for count in (16, 17)] == [9, 0]


@pytest.mark.parametrize(
    ("plateaus", "other_n", "step"), [(2, 62, 0), (3, 62, 50), (2, 58, 50), (2, 100, 50)]
)
def test_a_level_slide_or_two_are_not_the_steps_of_a_coarse_sensor(plateaus, other_n, step):
    changes = [50, *[*[0] * 8, 50] * plateaus, *[50] * (9 - plateaus), *[other_n] * 10, 500]
    assert _force_noise(np.cumsum([1000.0, *changes]), None, cyclic=False).step == step
