"""Each record is drawn from corner points of time, force and travel, so its truth is in plain sight."""

import os
from pathlib import Path

import numpy as np
import pytest

from evaluation.signals.outcome import Evidence, Outcome, Reason, decide_outcome
from evaluation.signals.samples import Samples

# It seats 9 mm by 1000 N, and then gives 0.5 mm for each kN.
LOADING = [(0, 0, 0), (9.5, 1000, 9.5), (11, 4000, 11)]
SNAP = [(11.001, 0, 11.001), (12, 0, 12)]
ENDINGS = {
    "snaps": (SNAP, Reason.SNAPPED),
    "snaps, and the frame stops": ([(11.001, 0, 11), (12, 0, 11)], Reason.SNAPPED),
    "snaps, and the frame returns": ([(11.001, 0, 11), (11.4, 0, 11.4), (14, 0, 0)], Reason.SNAPPED),
    "necks and snaps": ([(14, 3100, 14), (14.001, 0, 14), (15, 0, 15)], Reason.SNAPPED),
    "yields far and snaps": ([(51, 4000, 51), (51.001, 0, 51), (52, 0, 52)], Reason.SNAPPED),
    "softens": ([(21, 2800, 21)], Reason.SOFTENED),
    "softens to nothing": ([(21, 0, 21), (22, 0, 22)], Reason.SOFTENED),
    "softens, and is unloaded": ([(21, 2000, 21), (23, 0, 20)], Reason.SOFTENED),
    "drops, and slides on": ([(11.001, 1500, 11), (19, 1400, 19)], Reason.SOFTENED),
    "ratchets out": ([(13, 2000, 13), (15, 3000, 15), (20, 1000, 20), (25, 2000, 25)], Reason.SOFTENED),
    "slides, and is unloaded": ([(41, 3700, 41), (43, 0, 39.15)], Reason.SLID_ON),
    "slides to the end": ([(41, 3990, 41)], Reason.SLID_ON),
    "slides, and leaves the clamp": ([(41, 3400, 41), (41.001, 0, 41), (42, 0, 42)], Reason.SLID_ON),
    "is unloaded": ([(15, 0, 9)], Reason.UNLOADED),
    "is half unloaded": ([(13, 2000, 10)], Reason.UNLOADED),
    "yields a little, and is unloaded": ([(26, 3990, 26), (30, 0, 24)], Reason.UNLOADED),
    "is let go": ([(11.02, 0, 9), (13, 0, 9)], Reason.LOAD_LOST),
    "ends loaded": ([(11.2, 4000, 11.2)], Reason.ENDS_LOADED),
    "ends a tenth softer": ([(14, 3600, 14)], Reason.ENDS_LOADED),
    "slips, and grips again": ([(11.001, 800, 11), (12, 2800, 12)], Reason.RECOVERING),
    "relaxes": ([(30, 2000, 11)], Reason.SLOW_FALL),
}


def record(corners, rate_hz=100, filter_s=0.0, noise_n=0.0, hum_n=0.0, step_n=0.0, jitter_mm=0.0, seed=0):
    rng = np.random.default_rng(seed)
    times, forces, travels = np.array(corners, float).T
    time = np.arange(round(times[-1] * rate_hz) + 1) / rate_hz
    force, travel = np.interp(time, times, forces), np.interp(time, times, travels)
    if filter_s:
        weights = np.exp(-np.arange(8 * filter_s * rate_hz) / (filter_s * rate_hz))
        force = np.convolve(force, weights / weights.sum())[: len(time)]
    force = force + noise_n * rng.normal(size=len(time)) + hum_n * np.sin(313 * time + seed)
    force = np.round(force / step_n) * step_n if step_n else force
    return Samples(force, [travel + jitter_mm * rng.normal(size=len(time))], time_s=time)


def untimed(samples):
    return Samples(samples.force_n, samples.displacements_mm)


def force_only(samples):
    return Samples(samples.force_n, time_s=samples.time_s)


@pytest.mark.parametrize("ending", ENDINGS)
def test_an_ending_has_one_name_whatever_recorded_it(ending):
    corners, reason = ENDINGS[ending]
    clean = record(LOADING + corners, 20)
    for samples in (
        clean,
        untimed(clean),
        Samples(clean.force_n, [7 - clean.displacements_mm[0]], time_s=clean.time_s),
        record(LOADING + corners, 200, filter_s=0.03, noise_n=5, hum_n=4, jitter_mm=0.01),
    ):
        fate = decide_outcome(samples)
        assert fate.reason is reason
        assert fate.failure_load_n == (fate.highest_n if reason.failed else None)
        assert (fate.failure_sample is not None) == reason.failed
    assert decide_outcome(clean).highest_n == pytest.approx(4000)


@pytest.mark.parametrize("ending", ["snaps", "snaps, and the frame stops", "is let go", "is unloaded"])
def test_a_slow_filter_does_not_change_the_name(ending):
    corners, reason = ENDINGS[ending]
    assert decide_outcome(record(LOADING + corners, filter_s=0.15, noise_n=2)).reason is reason


def test_a_transducer_that_trails_the_force_still_shows_the_grips_closing():
    late = [(11.02, 0, 11.02), (11.25, 0, 11.25), (11.27, 0, 9.25), (13, 0, 9.25)]
    assert decide_outcome(record(LOADING + late)).reason is Reason.LOAD_LOST
    soon = [(11.1, 1500, 11.1), (11.12, 1200, 9.1), (11.2, 0, 9.1), (11.4, 0, 8)]
    assert decide_outcome(record(LOADING + soon)).reason is Reason.LOAD_LOST
    returns = [(11.001, 0, 11), (11.1, 0, 11.1), (13, 0, 5)]
    assert decide_outcome(record(LOADING + returns)).reason is Reason.SNAPPED


@pytest.mark.parametrize(
    ("back_mm", "reason"),
    [(0.05, Reason.SNAPPED), (0.2, Reason.CONTRADICTED), (0.4, Reason.LOAD_LOST), (9, Reason.CONTRADICTED)],
)
def test_springing_back_is_held_against_the_elastic_stretch(back_mm, reason):
    samples = record([*LOADING, (11.001, 0, 11 - back_mm), (12, 0, 11 - back_mm)])
    assert decide_outcome(samples).reason is reason
    assert decide_outcome(samples, Evidence(grips_parted=True)).reason is Reason.SNAPPED


@pytest.mark.parametrize(
    ("fall_s", "reason"), [(0.012, Reason.SNAPPED), (0.3, Reason.SNAPPED), (0.6, Reason.SLOW_FALL)]
)
def test_force_alone_shows_a_break_only_by_its_speed(fall_s, reason):
    samples = record([*LOADING, (11 + fall_s, 0, 11), (12, 0, 11)], 1000)
    assert decide_outcome(force_only(samples)).reason is reason
    assert decide_outcome(force_only(samples), Evidence(break_seen=True)).reason is Reason.SNAPPED
    dead = Samples(
        samples.force_n, [np.zeros(len(samples)), np.full(len(samples), np.nan)], time_s=samples.time_s
    )
    assert decide_outcome(dead).reason is reason
    bare = decide_outcome(Samples(samples.force_n)).reason
    assert bare is (Reason.SNAPPED if fall_s < 0.1 else Reason.SLOW_FALL)


@pytest.mark.parametrize(
    ("tail", "reason"), [([0, 0], Reason.SNAPPED), ([3000, 2000, 1000, 0], Reason.SLOW_FALL)]
)
def test_a_slow_logger_shows_a_break_between_two_readings(tail, reason):
    force = np.array([*range(0, 4001, 200), *tail], float)
    assert decide_outcome(Samples(force, time_s=np.arange(len(force), dtype=float))).reason is reason


def test_a_record_that_the_machine_ends_in_the_fall():
    samples = record([*LOADING, (11.015, 2200, 11.015)], 1000)
    assert decide_outcome(samples).reason is Reason.SNAPPED
    assert decide_outcome(samples, Evidence(stopped=True)).reason is Reason.PARTIAL_DROP
    held = record([*LOADING, (11.015, 2200, 11), (12, 2200, 11)], 1000)
    assert decide_outcome(force_only(held)).reason is Reason.PARTIAL_DROP


@pytest.mark.parametrize(("on_mm", "reason"), [(4, Reason.PARTIAL_DROP), (6, Reason.SOFTENED)])
def test_a_pull_that_still_runs_gets_five_millimetres_to_grip_again(on_mm, reason):
    samples = record([(0, 0, 0), (5, 600, 5), (5.01, 120, 5.01), (5 + on_mm, 120, 5 + on_mm)])
    assert decide_outcome(samples, Evidence(stopped=True)).reason is reason


def test_stick_slip_and_an_unloading_loop_are_no_failure():
    corners = [(0, 0, 0), (5, 600, 5), (5.01, 0, 5), (7, 0, 7), (8, 2400, 8), (9, 300, 7), (11, 4000, 9)]
    fate = decide_outcome(record([*corners, (11.001, 0, 9), (12, 0, 10)], 5))
    assert (fate.outcome, fate.failure_load_n) == (Outcome.BROKE, 4000)
    assert (fate.highest_sample, fate.last_loaded_sample, fate.failure_sample) == (55, 55, 56)


@pytest.mark.parametrize(
    ("corners", "reason"),
    [
        ([(11.001, 800, 11), (18, 800, 18), (19, 2800, 19)], Reason.RECOVERING),
        ([(18, 800, 18), (19, 2800, 19)], Reason.SOFTENED),
        ([(11.001, 800, 11), (12, 2800, 12), (13, 2000, 13)], Reason.SOFTENED),
    ],
)
def test_only_a_sudden_slip_may_take_long_to_recover_and_it_must_still_be_rising(corners, reason):
    assert decide_outcome(record(LOADING + corners, 20)).reason is reason


def test_a_transducer_that_is_lost_at_the_break_leaves_it_to_the_force_and_the_frame():
    for corners, alone in ((SNAP, Reason.SNAPPED), ([(15, 0, 11)], Reason.SLOW_FALL)):
        samples = record(LOADING + corners, 20)
        samples.displacements_mm[0][225:] = np.nan
        assert decide_outcome(samples).reason is alone
        assert decide_outcome(force_only(samples), Evidence(grips_parted=True)).failed


def test_the_runner_settles_a_slow_fall_at_a_standing_travel():
    assert (
        decide_outcome(record([*LOADING, (13, 0, 11)], 20), Evidence(break_seen=True)).reason
        is Reason.SNAPPED
    )


def test_a_record_ends_in_its_fall_by_time_or_by_readings():
    fast = record([*LOADING, (11.015, 2200, 11.015), (11.06, 2200, 11.06)], 1000)
    assert decide_outcome(fast).reason is Reason.SNAPPED
    slow = record([*LOADING, (11.2, 2200, 11.2), (11.4, 2200, 11.4)], 5)
    assert decide_outcome(slow).reason is decide_outcome(untimed(slow)).reason is Reason.SNAPPED


def test_a_wire_that_still_hardens_has_not_slid_out():
    assert decide_outcome(record([*LOADING, (61, 4200, 61)], 10)).reason is Reason.ENDS_LOADED


def test_a_plateau_must_be_long_beside_the_loading_unless_it_sags():
    soft = [(0, 0, 0), (40, 4000, 40)]
    assert decide_outcome(record([*soft, (80, 3990, 80)], 5)).reason is Reason.ENDS_LOADED
    assert decide_outcome(record([*soft, (80, 3800, 80)], 5)).reason is Reason.SLID_ON


def test_the_farthest_loaded_travel_of_a_slide():
    samples = record(LOADING + ENDINGS["slides, and leaves the clamp"][0], 10)
    assert samples.displacements_mm[0][decide_outcome(samples).last_loaded_sample] == pytest.approx(
        41, abs=0.11
    )


def test_one_connection_of_several_fails():
    samples = record(LOADING + SNAP)
    springs_back = record(LOADING + ENDINGS["is let go"][0]).displacements_mm[0][: len(samples)]
    ran_on, stayed = samples.displacements_mm[0], np.minimum(samples.displacements_mm[0], 11)
    for other, reason in ((ran_on, Reason.SNAPPED), (stayed, Reason.LOAD_LOST)):
        both = Samples(samples.force_n, [springs_back, other], time_s=samples.time_s)
        assert decide_outcome(both).reason is reason


@pytest.mark.parametrize(
    ("ending", "evidence", "reason"),
    [
        ("ends loaded", Evidence(stopped=True), Reason.STOPPED),
        ("ends loaded", Evidence(confirmed=True), Reason.CONFIRMED),
        ("ends loaded", Evidence(break_seen=True), Reason.ENDS_LOADED),
        ("is let go", Evidence(break_seen=True), Reason.CONTRADICTED),
        ("relaxes", Evidence(grips_parted=True), Reason.SOFTENED),
        ("softens to nothing", Evidence(confirmed=True), Reason.SOFTENED),
        ("snaps", Evidence(stopped=True), Reason.SNAPPED),
        ("snaps", Evidence(still_loaded=True), Reason.CONTRADICTED),
        ("snaps", Evidence(still_loaded=True, confirmed=True), Reason.SNAPPED),
    ],
)
def test_what_others_say_is_only_evidence(ending, evidence, reason):
    assert decide_outcome(record(LOADING + ENDINGS[ending][0], 20), evidence).reason is reason


@pytest.mark.parametrize(
    "top", [[(20, 2000, 20)], [(10, 2000, 10), (20, 2000.1, 20)], [(10, 2000, 10), (20, 1500, 20)]]
)
@pytest.mark.parametrize(
    "flaws",
    [
        {"noise_n": 5, "rate_hz": 50},
        {"noise_n": 10, "rate_hz": 500},
        {"hum_n": 15, "rate_hz": 1000},
        {"noise_n": 10, "step_n": 40},
        {"noise_n": 1, "filter_s": 0.015},
    ],
)
def test_noise_hum_and_steps_move_the_failure_load_by_under_half_a_percent_or_a_step(top, flaws):
    for seed in range(2):
        fate = decide_outcome(record([(0, 0, 0), *top, (20.001, 0, 20), (21, 0, 21)], **flaws, seed=seed))
        assert fate.failure_load_n == pytest.approx(2000, abs=flaws.get("step_n", 10))
        assert not fate.at_least


@pytest.mark.parametrize("ending", ["snaps", "yields far and snaps", "softens"])
@pytest.mark.parametrize("filter_s", [0.03, 0.15])
def test_a_known_filter_does_not_lower_the_load_at_a_break(ending, filter_s):
    samples = record(LOADING + ENDINGS[ending][0], 250, filter_s, noise_n=2)
    load_n = decide_outcome(samples, Evidence(force_lag_s=filter_s)).failure_load_n
    assert 4000 * (0.995 if ending != "softens" else 0.98) < load_n < 4000 * 1.003


def test_a_long_record_is_thinned_without_losing_its_peak():
    samples = record([(0, 0, 0), (20, 2000, 20), (20.001, 0, 20), (21, 0, 21)], 10_000, noise_n=5, hum_n=7)
    samples.force_n[[1000, 150_000]] = np.nan, 9999
    fate = decide_outcome(samples)
    assert (fate.reason, fate.failure_load_n) == (Reason.SNAPPED, pytest.approx(2000, abs=10))
    assert fate.failure_sample == pytest.approx(200_000, abs=12)


@pytest.mark.parametrize(
    ("at", "readings"),
    [
        (0, [9999]),
        (500, [9999]),
        (500, [0, 0]),
        (1080, [4100, 4100]),
        (1090, [-9999]),
        (1101, [9999, 9000]),
        (1102, [9999, 9999]),
        (1120, [1e6] * 30),
        (1120, [2000, 5000, 9999]),
        (1200, [9999]),
    ],
)
def test_glitches_are_passed_over(at, readings):
    samples = record(LOADING + SNAP, noise_n=0.3)
    samples.force_n[at : at + len(readings)] = readings
    fate = decide_outcome(samples)
    assert (fate.reason, fate.failure_load_n) == (Reason.SNAPPED, pytest.approx(4000, abs=2))
    assert not fate.at_least
    assert len(fate.notes) == (max(readings) > 4000)


@pytest.mark.parametrize("share", [0.3, 1.4])
def test_ringing_after_a_break_is_not_carried(share):
    samples = record(LOADING + SNAP, 2000)
    after = samples.time_s[22_003:] - samples.time_s[22_003]
    samples.force_n[22_003:] -= share * 4000 * np.exp(-after / 0.1) * np.sin(400 * after)
    fate = decide_outcome(samples)
    assert (fate.reason, fate.failure_load_n) == (Reason.SNAPPED, pytest.approx(4000))
    assert fate.failure_sample == pytest.approx(22_001, abs=1)


@pytest.mark.parametrize(("last", "load_n", "at_least"), [([1700, 2500], 2500, False), ([1500], 1000, True)])
def test_a_steep_last_rise_is_no_glitch_and_a_doubtful_one_leaves_a_bound(last, load_n, at_least):
    force = np.array([*range(0, 1001, 20), *last, 0, 0, 0], float)
    fate = decide_outcome(Samples(force, [np.arange(len(force)) / 5]))
    assert (fate.failure_load_n, fate.at_least) == (load_n, at_least)


def test_clipping_makes_the_load_a_lower_bound_and_is_no_slide():
    samples = record([*LOADING, (51, 4600, 51), (51.001, 0, 51), (52, 0, 52)], 20, noise_n=1)
    samples.force_n.clip(max=3900, out=samples.force_n)
    fate = decide_outcome(samples)
    assert (fate.reason, fate.failure_load_n, fate.at_least) == (Reason.SNAPPED, 3900, True)
    assert "clipped" in str(fate.notes[0])
    assert decide_outcome(samples.until(1000)).reason is Reason.ENDS_LOADED


@pytest.mark.parametrize(
    "samples",
    [
        record([*LOADING, (12, 4000, 11), (12.001, 0, 11), (13, 0, 12)]),
        record([*LOADING, (15, 4000, 15), (15.001, 0, 15), (16, 0, 16)], step_n=40),
        record([*LOADING, (31, 4004, 31), (31.001, 0, 31), (32, 0, 32)], step_n=1),
    ],
    ids=["a hold", "coarse steps", "a flat top"],
)
def test_a_level_top_is_not_always_clipped(samples):
    assert not decide_outcome(samples).at_least


@pytest.mark.parametrize(("missing", "at_least"), [(slice(1090, 1102), True), (slice(1050, 1055), False)])
def test_missing_readings_at_the_peak_leave_a_lower_bound(missing, at_least):
    samples = record(LOADING + SNAP)
    samples.force_n[missing] = np.nan
    fate = decide_outcome(samples)
    assert (fate.failed, fate.at_least, len(fate.notes)) == (True, at_least, at_least)


def test_a_negative_force_gives_no_load_however_it_rebounds():
    samples = record([*LOADING, (11.01, -600, 11), (11.3, 0, 11.3), (12, 0, 12)])
    fate = decide_outcome(Samples(-samples.force_n, samples.displacements_mm))
    assert (fate.reason, fate.highest_n) == (Reason.NEGATIVE, None)
    pressed = record([*LOADING, *SNAP, (13, 0, 9), (14, -5000, 8)])
    assert decide_outcome(pressed).failure_load_n == 4000


@pytest.mark.parametrize("force", [[], [np.nan] * 9, [0] * 9, [0, 50, 100, 0, 0], [0] * 9 + [9999] + [0] * 9])
def test_no_load(force):
    fate = decide_outcome(Samples(np.array(force, float)), least_n=100)
    assert (fate.reason, fate.outcome, fate.highest_n) == (Reason.NO_LOAD, "unknown", None)


def test_any_record_gets_an_answer():
    rng = np.random.default_rng(1)
    for _ in range(int(os.environ.get("TREKBANK_SWEEP", 120))):
        count = rng.integers(1, 60)
        values = rng.choice([0, 0, 50, 3000, 3001, -700, np.nan, np.inf], (3, count))
        force, *travels = values + rng.integers(2) * np.cumsum(rng.normal(5, 50, (3, count)), axis=1)
        samples = Samples(
            force, travels[: rng.integers(3)], time_s=np.arange(count) / 30 if count % 2 else None
        )
        fate = decide_outcome(samples, Evidence(*rng.random(5) < 0.2), cyclic_n=rng.choice([None, 3000]))
        assert fate.highest_n is None or 0 < fate.highest_n <= force[np.isfinite(force)].max()


CYCLING = [
    (0, 0, 0),
    (2, 1000, 10),
    (5, 3000, 11),
    *((6 + n, 3000 - 200 * (n % 2 == 0), 11 - 0.1 * (n % 2 == 0)) for n in range(10)),
]


@pytest.mark.parametrize(
    ("corners", "reason"),
    [
        ([], Reason.STOPPED),
        ([(20, 20, 9.5), (21, 20, 9.5)], Reason.UNLOADED),
        ([(20, 20, 9.5), (22, 20, 9.5), (22.1, 0, 30), (23, 0, 30)], Reason.UNLOADED),
        ([(20, 200, 9.6), (20.02, 0, 9.7), (20.5, 0, 30), (23, 0, 30)], Reason.SNAPPED),
        ([(15.02, 0, 9.5), (17, 0, 9.5)], Reason.LOAD_LOST),
        ([(15.02, 0, 11), (17, 0, 11)], Reason.SNAPPED),
        ([(17, 0, 30)], Reason.SOFTENED),
        ([(18, 1400, 10.2), (18.02, 0, 10.2), (18.1, 0, 10.7), (19, 0, 10.7)], Reason.SNAPPED),
        ([(20, 100, 9.55), (22, 900, 9.95), (22.02, 0, 10), (23, 0, 10.4)], Reason.SNAPPED),
        ([(15.02, 0, 11), (15.2, 0, 13), (16, 3000, 14.5), (20, 20, 13)], Reason.UNLOADED),
    ],
)
def test_a_cyclic_record_is_judged_by_its_last_loss_of_load(corners, reason):
    assert decide_outcome(record(CYCLING + corners, noise_n=3), cyclic_n=3000).reason is reason


def test_a_break_in_a_later_loading_is_found_through_its_ringing():
    again = [(20, 100, 9.55), (22, 1500, 10.25), (22.001, 0, 10.25), (23, 0, 10.3)]
    samples = record(CYCLING + again, 500, noise_n=1)
    after = samples.time_s[11_002:] - samples.time_s[11_002]
    samples.force_n[11_002:] -= 700 * np.exp(-after / 0.1) * np.sin(300 * after)
    fate = decide_outcome(samples, cyclic_n=3000)
    assert (fate.reason, fate.at_least) == (Reason.SNAPPED, False)
    assert (fate.highest_n, fate.failure_sample) == pytest.approx((1500, 11_001), abs=5)


def test_the_last_loading_is_that_of_the_last_large_cycle():
    corners = [
        (0, 0, 0),
        (1, 5000, 9),
        (2, 500, 7),
        (3, 4000, 8.5),
        (4, 500, 7),
        (5, 3000, 8),
        (5.01, 0, 6.8),
    ]
    fate = decide_outcome(record([*corners, (6, 0, 6.8)]), cyclic_n=5000)
    assert (fate.reason, fate.highest_n) == (Reason.LOAD_LOST, 3000)


def test_an_unloading_long_before_the_end_of_a_record_and_a_negative_dip_before_a_break():
    unloaded = record([*CYCLING, (20, 20, 9.5), (400, 20, 9.5)])
    assert decide_outcome(unloaded, cyclic_n=3000).last_loaded_sample < 2000
    dipped = record([(0, 0, 0), (0.2, -2100, 0), (0.4, 0, 0), *LOADING[1:], *SNAP])
    assert decide_outcome(dipped).failure_load_n == 4000


def test_in_a_cyclic_record_force_alone_proves_no_break_and_a_late_glitch_hides_none():
    samples = record([*CYCLING, (15.02, 0, 11), (16, 0, 14), (200, 0, 14)])
    samples.force_n[-50] = 9999
    assert decide_outcome(samples, cyclic_n=3000).failure_sample == 1501
    assert decide_outcome(force_only(samples), cyclic_n=3000).reason is Reason.SLOW_FALL


@pytest.mark.skipif("TREKBANK_SHARED" not in os.environ, reason="needs the folder with real curves")
def test_real_screw_connections():
    paths = sorted(Path(os.environ["TREKBANK_SHARED"], "curves", "connections").glob("*.csv"))
    assert paths
    for path in paths:
        force, travel = np.loadtxt(path, delimiter=",", skiprows=1).T
        if "Zhang" in path.name:
            assert decide_outcome(Samples(force, [travel])).reason is Reason.NEGATIVE
            force, travel = -force, -travel
        fate = decide_outcome(Samples(force, [travel]))
        assert fate.failed == ("m54g6" not in path.name), path.name
        carried_n = np.convolve(force, np.ones(5) / 5).max()
        assert fate.highest_n == pytest.approx(carried_n, rel=0.005, abs=111.2 * ("Peterman" in path.name))
