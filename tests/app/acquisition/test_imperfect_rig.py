"""Amplitude control, tracking and zeroing on a noisy, filtered and offset rig, by the specimen's hidden truth."""

import os

import numpy as np
import pytest

from app.acquisition.trim import Trim
from app.config.programme import Programme
from app.errors import BadInput
from app.records.recovery import open_run
from evaluation.signals.cycles import Block, Estimate
from tests.rigs import UNHURRIED, above, one_block, programme_file, record, resume, small_rig, strike, when

long = pytest.mark.long
YEARS = int(os.environ.get("TREKBANK_YEARS", "30"))


def true_cycles(run, low_n, high_n):
    """Peak and valley of the cycles that the specimen went through around these levels."""
    cycles = np.array([(c.peak_n, c.valley_n) for c in run.machine.history.cycles()])
    near = (np.abs(cycles - (high_n, low_n)) < 0.03 * high_n).all(axis=1)
    return cycles[near].T


@pytest.mark.parametrize(
    "virtual",
    [
        {"condition": "worn"},
        *(pytest.param({"condition": "ideal", "noise_N": noise}, marks=long) for noise in (2, 3, 5)),
    ],
)
def test_the_77_newton_block_truly_gets_77_newtons(tmp_path, virtual):
    run = record(tmp_path / "a.h5", one_block(tmp_path, count=120), small_rig(tmp_path, **virtual))
    peaks_n, valleys_n = true_cycles(run, 2774, 2851)
    assert (run.ending.ok, run.live.progress.cycles_verified, len(peaks_n) < 135) == (True, 120, True)
    assert (peaks_n - valleys_n).mean() == pytest.approx(77, rel=0.02)
    assert run.truth.highest_n < 1.01 * 2851
    assert run.remarks == ""


@pytest.mark.parametrize("offset_n", [-400, *(pytest.param(n, marks=long) for n in (-150, 150, 400))])
def test_the_frames_own_offset_is_taken_at_zeroing(tmp_path, offset_n):
    rig = small_rig(tmp_path, condition="ideal", frame_offset_N=offset_n, frame_gain_error=0)
    run = record(
        tmp_path / "a.h5",
        programme_file(tmp_path, {"type": "ramp", "force_N": 500, "rate_N_per_s": 800}),
        rig,
    )
    targets_n = [command.arguments[0] for command in run.received if command.name == "ramp force"]
    assert targets_n == pytest.approx([500 + offset_n, 20 + offset_n], abs=1)
    assert (run.ending.ok, run.truth.highest_n) == (True, pytest.approx(500, abs=45))
    assert 0 < run.machine.force_n < 25


@pytest.mark.parametrize(("load_n", "refused"), [(0, False), (300, True)])
def test_a_large_reading_is_taken_as_zero_only_if_easing_the_grips_leaves_it(tmp_path, load_n, refused):
    def mount(connected, _):
        machine = connected.virtual.world.machine
        machine.ramp_force(load_n, 1e5)
        connected.clock.sleep(1)
        machine.stop()

    rig = small_rig(tmp_path, condition="ideal", offset_N=300 - load_n)
    arguments = (tmp_path / "a.h5", programme_file(tmp_path), rig)
    if refused:
        with pytest.raises(BadInput, match="it is a load and no offset"):
            record(*arguments, watch=mount)
        assert not list(tmp_path.glob("a.h5*"))
    else:
        run = record(*arguments)
        assert run.told()[:4] == ["enable", "move", "stop", "enable"]
        assert (run.ending.ok, run.columns()[1][:20].mean()) == (True, pytest.approx(0, abs=1))


@pytest.mark.parametrize(("programme", "filter_s"), [("static", 0.85 / 4.6), ("spectrum", 0.06)])
def test_a_slow_filter_is_refused_before_any_motion(tmp_path, programme, filter_s):
    worlds = []
    with pytest.raises(BadInput, match="load_cell: its filter"):
        record(
            tmp_path / "a.h5",
            programme,
            small_rig(tmp_path, filter_s=filter_s),
            watch=lambda connected, _: worlds.append(connected.virtual.world),
        )
    assert not worlds[0].commands


def test_a_load_cell_that_reads_high_is_reported_and_not_trimmed_away(tmp_path):
    rig = small_rig(tmp_path, gain_error=0.025, frame_gain_error=0)
    run = record(tmp_path / "a.h5", one_block(tmp_path), rig)
    assert (run.ending.status, run.ending.cause, run.ending.unloaded) == ("aborted", "disagreement", True)
    assert "the frame's own cell reads" in run.remarks
    assert run.assessment.verdict == "inconclusive"


@long
def test_a_pull_is_finished_with_a_warning_when_the_cells_disagree(tmp_path):
    rig = small_rig(tmp_path, gain_error=0.03, frame_gain_error=0, strength_N=3300, yield_N=3000)
    pull = {"type": "pull", "speed_mm_per_min": 300}
    run = record(tmp_path / "a.h5", programme_file(tmp_path, pull), rig)
    assert (run.ending.cause, "the frame's own cell reads" in run.remarks) == ("break", True)


@pytest.mark.parametrize(
    ("key", "size", "sign"),
    [
        ("load_cell", 75, "the frame's own cell reads"),
        pytest.param("load_cell", -75, "the frame's own cell reads", marks=long),
        ("displacement", -6, "Was a transducer moved?"),
    ],
)
def test_a_zero_that_moves_during_an_interruption_gives_no_pass(tmp_path, key, size, sign):
    programme, rig = one_block(tmp_path, low_n=1000, high_n=1077), small_rig(tmp_path, seating_mm=8)
    first = record(tmp_path / "a.h5", programme, rig, at=[(9, "unload")])
    fault = {"instrument": key, "kind": "zero step", "size": size, "at_s": first.machine.time_s}
    small_rig(tmp_path, seating_mm=8, faults=[fault])
    second = resume(first.path)
    assert (sign in second.remarks, second.assessment.verdict) == (True, "inconclusive")


@pytest.mark.parametrize("ceiling_n", [1060, pytest.param(980, marks=long)])
def test_a_saturated_frame_winds_up_no_trim_in_the_run_or_across_a_resume(tmp_path, ceiling_n):
    programme = one_block(tmp_path, low_n=1000, high_n=1100, most_missed_cycles=18)
    first = record(tmp_path / "a.h5", programme, small_rig(tmp_path, force_ceiling_N=ceiling_n))
    assert (first.ending.cause, first.ending.unloaded) == ("peaks", True)
    zero_n = first.connected.frame.zero_n
    asked_n = [max(c.arguments[:2]) - zero_n for c in first.received if c.name in ("wave", "trim")]
    assert max(asked_n) < 1100 + 25  # a frame that lags needs 10 N of that
    small_rig(tmp_path)
    second = resume(first.path)
    assert (second.ending.ok, second.events("overloaded")) == (True, [])
    assert second.truth.highest_n < 1.01 * 1100


def test_an_overload_of_the_specimen_is_in_the_result(tmp_path):
    def kick(connected, _):
        connected.virtual.world.machine.trim(1200, 1000)

    rig = small_rig(tmp_path, condition="ideal")
    run = record(tmp_path / "a.h5", one_block(tmp_path, 1000, 1100, count=30), rig, at=[(12, kick)])
    assert run.truth.highest_n > 1150
    said_n = float(run.events("overloaded")[-1].text.split(" got ")[1].split()[0])
    assert said_n == pytest.approx(run.truth.highest_n, abs=25)
    assert "overloaded" in " ".join(map(str, run.assessment.deviations))


def test_a_load_cell_that_strays_from_the_demand_ends_the_run(tmp_path):
    fault = {"instrument": "load_cell", "kind": "zero step", "size": 500, "at_s": 3.0}
    run = record(tmp_path / "a.h5", one_block(tmp_path), small_rig(tmp_path, faults=[fault]))
    assert (run.ending.cause, run.told(3.0)) == ("tracking limit", ["stop"])
    assert next(command.time_s for command in run.received if command.time_s > 3.0) < 3.5


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("reaches", [1.0, 0.85, 0.6])
def test_a_trim_finds_the_range_of_a_frame_that_lags_whatever_the_noise(seed, reaches):
    block = Block(0, 1, "", False, 2.0, 2774.0, 2851.0, 630, 5.0)
    trim, rng, ranges_n = Trim(block), np.random.default_rng(seed), []
    for _ in range(block.count):
        far_n, near_n = trim.levels_n()
        middle_n, swing_n = (far_n + near_n) / 2 + 4, reaches * (far_n - near_n) / 2
        ranges_n.append(2 * swing_n)
        valley_n, peak_n = rng.normal((middle_n - swing_n, middle_n + swing_n), 1.0)
        trim.learn([Estimate(0, valley_n, peak_n, 1.0)])
    assert np.mean(ranges_n[20:]) == pytest.approx(77, abs=0.4)
    assert max(ranges_n) < 77 + 2 * block.tolerance_n


def transients(count, duration_s, rng):
    """Late replies, bad CRCs, lost replies and pauses of the PC. Every third falls on the ramp that starts a year."""
    kinds = ["late reply", "bad crc", "lost reply", "exception reply", "pause"]
    return sorted(
        (rng.uniform(0.0, 1 - 1.5 / YEARS) * duration_s, kinds[n % 5], n % 3 == 0) for n in range(count)
    )


def disturb(plan):
    """For `watch`. It empties `plan` as the transients strike."""

    def watch(connected, live):
        world, clock = connected.virtual.world, connected.clock
        record_to, update = world.advance_to, live.update

        def between_ticks(**changes):
            update(**changes)
            on_ramp = live.progress.step == "load on" and 400 < world.machine.force_n < 2500
            due = next((t for t in plan if t[0] < world.now_s and (on_ramp or not t[2])), None)
            if due and "force_n" in changes and world.now_s > busy[0]:
                plan.remove(due)
                busy[0] = world.now_s + 3
                if due[1] != "pause":
                    world.strike("frame", due[1], times=1)
                elif clock.real_time:
                    clock.sleep(0.6)
                else:
                    record_to(world.now_s + 0.6)

        busy, live.update = [0.0], between_ticks

    return watch


def assert_true_to_the_spectrum(run, programme):
    """Each wave that the frame made is a segment of the record. A wave's first and last cycle border on a ramp."""
    blocks, cycles = {block.step: block for block in programme.blocks()}, run.machine.history.cycles()
    with open_run(run.path) as stored:
        names = [blocks[segment.step].name for segment in stored.segments]
    assert len(names) == len(run.machine.history.waves)
    for block in {block.name: block for block in blocks.values() if not block.half}.values():
        inside = [
            cycle
            for before, cycle, after in zip(cycles, cycles[1:], cycles[2:], strict=False)
            if before.wave == after.wave and names[cycle.wave] == block.name
        ]
        mean_n = np.mean([cycle.peak_n - cycle.valley_n for cycle in inside])
        highest_n = max(cycle.peak_n for cycle in inside)
        errors = (mean_n / (block.high_n - block.low_n) - 1, highest_n / block.high_n - 1)
        print(f"{block.name}: {len(inside)} cycles, range {errors[0]:+.2%}, peak {errors[1]:+.2%}")
        assert mean_n == pytest.approx(block.high_n - block.low_n, rel=0.02)
        assert highest_n <= 1.01 * block.high_n
    assert run.truth.highest_n <= 1.01 * programme.highest_n
    loadings_n = [peak_n for _, peak_n in run.machine.history.reversals(50)[1:2]]
    assert loadings_n[0] <= 1.01 * programme.base_force_n


@long
def test_a_full_spectrum_on_a_worn_rig_is_true_through_fifty_transients(tmp_path):
    programme = Programme.load("spectrum").with_years(YEARS)
    plan = transients(50 * YEARS // 30, programme.duration_s(), np.random.default_rng(13))
    rig = small_rig(tmp_path, {"frame": {"protocol": "rtu"}}, condition="worn", seating_mm=9, strength_N=4700)
    run = record(tmp_path / "a.h5", "spectrum", rig, watch=disturb(plan), years=YEARS)
    assert (run.ending.ok, plan) == (True, [])
    result = run.assessment
    assert (result.verdict, result.spectra[0].cycles_verified, run.remarks) == ("pass", 1157 * YEARS, "")
    assert_true_to_the_spectrum(run, programme)


@pytest.mark.parametrize("kind", ["late reply", "bad crc", "lost reply", "exception reply", "pause"])
@long
def test_a_transient_on_the_steep_part_of_a_ramp_costs_nothing(tmp_path, kind):
    load_on = {
        "type": "half_sine",
        "name": "load on",
        "frequency_Hz": 0.1,
        "level_1_N": 100,
        "level_2_N": 2774,
    }
    rig = small_rig(tmp_path, {"frame": {"protocol": "rtu"}}, condition="worn")
    plan = [(0.0, kind, True)]
    run = record(
        tmp_path / "a.h5", programme_file(tmp_path, load_on, base_force_N=2774), rig, watch=disturb(plan)
    )
    assert (run.ending.ok, plan, run.remarks, run.told().count("wave")) == (True, [], "", 1)
    assert run.truth.highest_n == pytest.approx(2774, rel=0.01)


@long
def test_control_and_transients_hold_in_real_time(tmp_path):
    load_on = {
        "type": "half_sine",
        "name": "load on",
        "frequency_Hz": 0.1,
        "level_1_N": 100,
        "level_2_N": 2774,
    }
    block = {"type": "sine", "frequency_Hz": 2, "count": 100, "level_1_N": 2774, "level_2_N": 2851}
    programme = programme_file(tmp_path, load_on, block, base_force_N=2774, most_missed_cycles=200)
    plan = [(0.0, "late reply", True), (20.0, "bad crc", False), (30.0, "pause", False)]
    rig = small_rig(tmp_path, UNHURRIED, condition="worn")
    run = record(tmp_path / "a.h5", programme, rig, watch=disturb(plan), speed=1)
    peaks_n, valleys_n = true_cycles(run, 2774, 2851)
    assert (run.ending.ok, plan, run.assessment.spectra[0].cycles_verified) == (True, [], 100)
    assert (peaks_n - valleys_n).mean() == pytest.approx(77, rel=0.02)
    assert run.truth.highest_n < 1.01 * 2851


@long
@pytest.mark.real_time  # on a busy machine the polled transducer can get a gap
def test_a_frame_that_refuses_for_less_than_its_watchdog_time_costs_nothing(tmp_path):
    watch = when(above(600), strike("frame", "exception reply", for_s=0.8))
    run = record(
        tmp_path / "a.h5", one_block(tmp_path, 1000, 1100, count=3), small_rig(tmp_path), watch=watch
    )
    assert (run.ending.ok, run.remarks) == (True, "")


@pytest.mark.parametrize("drift_n", [-3, 3])
def test_the_wave_follows_two_cells_that_drift_apart_year_after_year(drift_n):
    trim = Trim(Block(0, 1, "", False, 2, 2774, 2851, 630, 5))
    for year in range(20):
        apart_n = year * drift_n
        trim.learn_at_rest(trim.rest_n + apart_n)
        for _ in range(5):
            far_n, near_n = trim.levels_n()
            trim.learn([Estimate(0, near_n + apart_n + 2, far_n + apart_n - 2, 0)])
    assert np.add(trim.levels_n(), apart_n) == pytest.approx([2853, 2772], abs=0.3)
