"""The virtual rig's flaws, each against a closed form, and the same whatever the length of a step."""

import json
import math

import numpy as np
import pytest
from scipy import signal

from drivers.errors import RigFault
from drivers.filters import Filter
from drivers.roles import Waveform
from drivers.virtual.clock import SteppedClock
from drivers.virtual.dynamics import ForceLoop, RunningFilter, trailing
from drivers.virtual.settings import VirtualSettings
from drivers.virtual.specimen import Specimen, WireModel
from drivers.virtual.world import World
from tests.drivers.wires import emulated, entry

COMPLIANCE_MM_PER_N = 3.2e-4 + 1.5e-4
CELL = entry("load_cell", "force", "gsv8", range_N=10_000, sensitivity_mV_per_V=2)
PLC = entry("frame", "frame", "plc_frame", max_force_N=10_000)


def world_of(state=None, **keys):
    settings = VirtualSettings(**{"condition": "ideal", "frame_gain_error": 0} | keys)
    return World(settings, WireModel(), 1, state=state)


def lived(world, seconds, step_s=1.0):
    """Force, crosshead and slip at every instant."""
    traces = []
    world.followers["test"] = traces.append
    for _ in range(round(seconds / step_s)):
        world.advance_to(world.now_s + step_s)
    names = ("force_n", "crosshead_mm", "slip_mm")
    return [np.concatenate([getattr(trace, name)[1:] for trace in traces]) for name in names]


@pytest.mark.parametrize(
    "kind", [Filter.lag(0.03), Filter.average(0.1), Filter.low_pass(4, 2).then(Filter.average(0.02))]
)
def test_a_running_filter_has_the_gain_and_lag_that_its_description_gives(kind):
    def through(shape):
        running, pieces = (
            RunningFilter(kind, 0.0, 0.0),
            [np.linspace(n / 2, (n + 1) / 2, 251) for n in range(8)],
        )
        return [running.follow(time_s, shape(time_s)) for time_s in pieces][-1]

    assert np.ptp(through(lambda t: np.sin(4 * math.pi * t))) / 2 == pytest.approx(kind.gain_at(2), abs=5e-4)
    assert 4.0 - through(lambda t: t)[-1] == pytest.approx(kind.lag_s, abs=1e-5)


def test_a_filters_gain_agrees_with_scipy_and_its_cut_off():
    _, response = signal.freqs([1], [0.03, 1], [4 * math.pi])
    assert Filter.lag(0.03).gain_at(2) == pytest.approx(abs(response[0]))
    assert Filter.low_pass(4, order=2).gain_at(4) == pytest.approx(math.sqrt(0.5))


def test_the_loop_overshoots_a_step_by_its_share():
    force_n = ForceLoop(0.0, 0.05, 0.08, 0.0).follow(np.full(1000, 100.0), 0.002)
    assert (force_n.max(), force_n[-1]) == pytest.approx((108, 100), abs=0.05)


def test_a_dead_band_is_what_a_plain_loop_gives():
    inputs, expected = np.random.default_rng(0).normal(size=300).cumsum(), [5.0]
    for value in inputs:
        expected.append(min(max(expected[-1], value - 1.5), value + 1.5))
    assert trailing(inputs, 5.0, 1.5) == pytest.approx(expected[1:])


@pytest.mark.parametrize(
    ("condition", "noise_n", "filter_s", "offset_n"), [("typical", 2, 0.015, 100), ("worn", 5, 0.03, 300)]
)
def test_a_condition_shows_in_the_readings(condition, noise_n, filter_s, offset_n):
    with emulated([CELL, PLC], condition=condition) as rig:
        rig["load_cell"].start()
        rig.sleep(8)
        values = rig["load_cell"].read().values
        assert abs(values.mean()) == pytest.approx(offset_n, abs=1)
        assert noise_n * 0.97 < values.std() < noise_n * 1.15
        assert rig["load_cell"].filter.time_constants_s[-1] == filter_s
        assert abs(rig["frame"].status().force_n) == pytest.approx(offset_n, abs=4 * noise_n)


def test_a_single_key_overrides_the_condition():
    flaws = world_of(condition="worn", noise_N=0, frame_offset_N=-40).flaws
    assert (flaws.noise_n, flaws.frame_offset_n, flaws.filter_s) == (0, -40, 0.03)


def test_a_filter_flattens_the_peaks_that_the_cell_shows_and_not_the_true_ones():
    with emulated([CELL], filter_s=0.03, noise_N=0, filter_known=False) as rig:
        rig["load_cell"].start()
        rig.machine.start_wave(Waveform(1200, 1000, 1000, 2, 40))
        rig.sleep(9)
        cycle = rig.machine.history.cycles()[-2]
        true_range_n = (
            200 / math.hypot(1, 4 * math.pi * 0.05) / (1 + rig.virtual.world.flaws.frame_gain_error)
        )
        assert (cycle.peak_n - cycle.valley_n, cycle.wave) == (pytest.approx(true_range_n, abs=0.1), 0)
        shown_n = np.ptp(rig["load_cell"].read().values[-250:])
        assert shown_n == pytest.approx(true_range_n / math.hypot(1, 4 * math.pi * 0.03), abs=0.3)
        assert not rig["load_cell"].filter.time_constants_s


@pytest.mark.parametrize("offset_n", [-300, 300])
def test_the_frames_offset_falsifies_every_force_until_its_zero_is_set(offset_n):
    with emulated([PLC], frame_offset_N=offset_n, frame_gain_error=0) as rig:
        frame = rig["frame"]
        for frame.zero_n, target_n, true_n in [
            (0, 1000, 1000 - offset_n),
            (offset_n, 1000, 1000),
            (offset_n, 0, 0),
        ]:
            frame.arm(4000)
            frame.ramp_force(target_n, 2000)
            rig.sleep(1.5)
            assert (rig.machine.force_n, frame.status().force_n) == pytest.approx((true_n, target_n), abs=0.5)


def test_a_frame_that_looks_for_a_force_below_zero_backs_into_the_slack():
    world = world_of(frame_offset_N=150)
    world.machine.ramp_force(0, 1e6)
    force_n, crosshead_mm, _ = lived(world, 3)
    assert force_n.max() == 0 and crosshead_mm[-1] < -3


def test_backlash_is_lost_motion_and_the_speed_has_a_limit():
    world = world_of(backlash_mm=0.2, speed_limit_mm_per_min=60)
    machine = world.machine
    machine.move(0.4, 50)
    world.advance_to(0.3)
    assert (machine.travel_mm, machine.crosshead_mm) == pytest.approx((0.3, 0.1))
    machine.ramp_force(2000, 1e5)
    assert np.diff(lived(world, 2)[1]).max() == pytest.approx(0.002, rel=0.01)


def test_a_stick_slip_drops_the_force_and_further_travel_brings_it_back():
    world = world_of(stick_slip_N=[600], seating_mm=0, cyclic_slip_mm=0)
    world.machine.move(100, 0.2)
    force_n, _, slip_mm = lived(world, 8)
    jump = np.diff(force_n).argmin()
    assert force_n[jump : jump + 2] == pytest.approx([600, 120], abs=1.5)
    assert force_n[-1] > 1500 and slip_mm[-1] == pytest.approx(480 * COMPLIANCE_MM_PER_N)
    assert world.machine.specimen.outcome == "not failed"


@pytest.mark.parametrize("control", ["travel", "force"])
def test_a_wire_slides_out(control):
    world = world_of(slides_at_N=2000, slide_mm=10, seating_mm=0, cyclic_slip_mm=0)
    world.machine.move(100, 2) if control == "travel" else world.machine.ramp_force(3000, 1000)
    force_n, _, slip_mm = lived(world, 8)
    assert (force_n.max(), force_n[-1], slip_mm[-1]) == pytest.approx((2000, 0, 10), abs=2)
    assert force_n[slip_mm.searchsorted(5)] == pytest.approx(1500, abs=10)
    assert (world.machine.specimen.outcome, world.machine.specimen.parted) == ("slid out", True)


def test_creep_goes_with_the_logarithm_of_time():
    world = world_of(creep_mm=0.5, seating_mm=0, cyclic_slip_mm=0)
    world.machine.ramp_force(3000, 1e6)
    assert lived(world, 90)[2][-1] == pytest.approx(0.5, abs=0.002)


def test_the_cell_rings_after_a_break():
    world = world_of(strength_N=2000, ringing=0.2)
    world.machine.move(100, 10)
    force_n = lived(world, 2)[0]
    assert -400 < force_n.min() < -300 and abs(force_n[-1]) < 0.01
    assert world.machine.specimen.outcome == "broke"


def test_a_loss_of_load_closes_the_grips_and_leaves_the_specimen_whole():
    world = world_of(faults=[{"instrument": "frame", "kind": "loss of load", "at_s": 3}])
    world.machine.ramp_force(2000, 1000)
    force_n, crosshead_mm, _ = lived(world, 4)
    assert force_n[[1499, 1504, 1509, -1]] == pytest.approx([2000, 1000, 0, 0], abs=1)
    assert crosshead_mm[1499] - crosshead_mm[-1] == pytest.approx(2000 * COMPLIANCE_MM_PER_N, abs=0.001)
    assert world.machine.specimen.outcome == "not failed"


@pytest.mark.parametrize(
    "keys",
    [
        {"stick_slip_N": [600, 1500]},
        {"strength_N": 2500},
        {"slides_at_N": 2500},
        {"faults": [{"instrument": "frame", "kind": "saturation", "at_s": 2.3, "for_s": 1, "size": 900}]},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_a_worn_rig_lives_the_same_in_long_steps_as_in_short_ones(keys):
    def force_n(step_s):
        world = world_of(condition="worn", ringing=0, **keys)
        world.machine.start_wave(Waveform(3000, 1000, 1000, 0.25, 4))
        traces = []
        world.followers["test"] = traces.append
        for step in range(round(6 / step_s)):
            world.advance_to((step + 1) * step_s)
        columns = (
            np.concatenate([getattr(trace, name) for trace in traces]) for name in ("time_s", "force_n")
        )
        return np.interp(np.arange(0, 6, 0.01), *columns)

    assert np.percentile(abs(force_n(1.0) - force_n(0.05)), 98) < 10


def test_the_frame_trips_at_its_limit_even_in_the_middle_of_a_long_step():
    with emulated([PLC], frame_gain_error=0) as rig:
        rig["frame"].arm(1500)
        rig["frame"].move(100, 15)
        rig.sleep(1.5)
        assert 1500 < rig.machine.specimen.highest_n < 1570
        assert [(command.name, command.arguments[:2]) for command in rig.virtual.world.commands] == [
            ("enable", (2, 1500)),
            ("move", (100, 15)),
        ]


@pytest.mark.parametrize(("kind", "longest_s"), [("late reply", 1.1), ("lost reply", 1.1), ("bad crc", 0.1)])
def test_a_spoiled_reply_costs_rig_time_and_no_fault(kind, longest_s):
    with emulated([PLC], timeout_s=0.5) as rig:
        rig.strike("frame", kind, times=1)
        assert longest_s / 2 < rig["frame"].status().time_s < longest_s


def test_steps_of_zero_and_gain_outlast_a_resume_and_a_stopped_frame_stays_loaded():
    faults = [{"instrument": "load_cell", "kind": "zero step", "size": 75, "at_s": 1}]
    world = world_of(faults=faults, stick_slip_N=[500, 4000])
    world.machine.ramp_force(1000, 1000)
    world.advance_to(2)
    world.note_command("ramp force")
    assert world_of(world.state()).machine.force_n == 0
    world.machine.stop()
    world.note_command("stop")
    later = world_of(json.loads(json.dumps(world.state())), faults=faults)
    assert lived(later, 1)[0][-1] == pytest.approx(1000, abs=0.1)
    assert (later.size_of("load_cell", "zero step"), later.machine.specimen.next_event_n) == (75, 4000)


def test_a_stride_ends_where_something_sudden_may_happen():
    world = world_of(faults=[{"instrument": "frame", "kind": "loss of load", "at_s": 1.2}])
    clock, times_s = SteppedClock(world, math.inf), []
    world.machine.mount(Specimen.dummy(1e-3))
    world.machine.start_wave(Waveform(900, 500, 500, 1, 100))
    for _ in range(4):
        clock.stride(0.9, 0.04)
        times_s.append(clock.now())
    assert times_s == pytest.approx([0.9, 1.2, 1.24, 1.28], abs=0.041)


def test_a_long_stride_does_not_trip_the_watchdog_and_a_silence_after_it_does():
    with emulated([PLC]) as rig:
        rig["frame"].arm(4000)
        rig["frame"].start_wave(Waveform(900, 500, 500, 1, 100))
        rig.virtual.clock.stride(7.0, 0.04)
        assert rig["frame"].status().time_s == pytest.approx(7.0)
        rig.sleep(2.1)
        with pytest.raises(RigFault, match="watchdog"):
            rig["frame"].status()
