"""What every driver of a role must do. A driver that is missing from the lists here fails the first test."""

import sys

import numpy as np
import pytest

from drivers.catalogue import driver_names
from drivers.errors import RigFault
from drivers.roles import OVERLOAD, Waveform
from tests.drivers.wires import emulated, entry
from tests.processes import wait_for

T7 = {"port": "tcp://127.0.0.1:502", "input": 0}
T7_FRAME = T7 | {"scale_N_per_V": 1000, "output_N_per_V": 1000, "max_force_N": 5000}
REGISTER = {"address": 10, "type": "int32", "status_address": 12, "overload_bits": [3]}
SENSORS = {
    "gsv8": entry("it", "force", "gsv8", range_N=10_000, sensitivity_mV_per_V=2, channel=2),
    "t7 force": entry("it", "force", "labjack_t7", **T7, scale_N_per_V=1000, range_N=10_000),
    "laumas": entry("it", "force", "laumas_tlb", range_N=10_000, filter_level=0, anti_peak="off"),
    "dad141": entry("it", "force", "dad141", range_N=10_000, sensitivity_mV_per_V=2.5),
    "plc force": entry("it", "force", "plc_frame", range_N=10_000),
    "plc travel": entry("it", "displacement", "plc_frame", range_mm=250),
    "mark10 gauge": entry("it", "force", "mark10", range_N=5000),
    "mark10 gauge alone": entry("it", "force", "mark10", range_N=5000, stand=False),
    "modbus force": entry("it", "force", "modbus_sensor", **REGISTER, scale=0.1, range_N=10_000),
    "ild1420": entry("it", "displacement", "ild1420", range_mm=50),
    "t7 travel": entry("it", "displacement", "labjack_t7", **T7, scale_mm_per_V=10, range_mm=100),
    "gt2": entry("it", "displacement", "keyence_gt2", range_mm=50, amplifier=1),
    "mark10 travel": entry("it", "displacement", "mark10", range_mm=800),
    "modbus travel": entry("it", "displacement", "modbus_sensor", **REGISTER, scale=0.001, range_mm=50),
}
FRAMES = {
    "plc tcp": entry(
        "it", "frame", "plc_frame", port="tcp://127.0.0.1:502", protocol="tcp", max_force_N=5000
    ),
    "plc rtu": entry("it", "frame", "plc_frame", max_force_N=5000, word_order="little"),
    "t7 enabled": entry("it", "frame", "labjack_t7", **T7_FRAME, enable_line=2),
    "t7 output only": entry("it", "frame", "labjack_t7", **T7_FRAME, output="DAC1"),
    "t7 tick": entry("it", "frame", "labjack_t7", **T7_FRAME, output="TDAC0", enable_line=3),
    "mark10": entry("it", "frame", "mark10", max_force_N=5000),
}
BRIEF_S = 0.3


def each(tables, wanted=lambda _: True):
    chosen = {name: table for name, table in tables.items() if wanted(table)}
    return pytest.mark.parametrize("table", chosen.values(), ids=chosen)


def is_serial(table):
    return not table.settings.port.startswith("tcp")


on_terminals = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


@pytest.mark.parametrize("role", ["frame", "force", "displacement"])
def test_every_driver_is_held_to_the_contract_of_its_role(role):
    tables = [*SENSORS.values(), *FRAMES.values()]
    assert {table.settings.driver for table in tables if table.role == role} == set(driver_names(role))
    on_a_terminal = {table.settings.driver for table in tables if table.role == role and is_serial(table)}
    assert on_a_terminal == set(driver_names(role)) - {"labjack_t7"}


def listen(rig, seconds=0.3):
    rig.sleep(seconds)
    return rig["it"].read()


def level(rig):
    listen(rig)
    return float(np.median(listen(rig).values))


def stretch(rig, table):
    """Returns the true change, and how near a reading must come to it."""
    with rig.virtual.world.lock:
        rig.machine.move(12.0, 100.0)
    rig.sleep(0.2)
    wait_for(lambda: not rig.machine.moving)
    return (rig.machine.force_n, 1.5) if table.role == "force" else (12.0, 0.025)


@each(SENSORS)
def test_a_sensor_reads_the_truth_at_its_rate(table):
    with emulated([table]) as rig:
        rig["it"].start()
        before = level(rig)
        change, within = stretch(rig, table)
        assert change > 10
        assert level(rig) - before == pytest.approx(change, abs=within)
        readings = listen(rig, 1.0)
        assert len(readings.values) == pytest.approx(table.settings.rate_hz, abs=1)
        assert readings.problem is None
        assert (readings.time_s is None) == rig["it"].streams


@on_terminals
@each(SENSORS, is_serial)
@pytest.mark.long
def test_a_serial_sensor_works_on_a_real_terminal_in_real_time(table):
    with emulated([table], speed=1, terminals=True) as rig:
        assert rig["it"].link.settings.port.startswith("/dev/")
        rig["it"].start()
        before = wait_for(lambda: listen(rig, 0.1).values.tolist())[-1]
        change, within = stretch(rig, table)
        wait_for(lambda: any(abs(listen(rig, 0.1).values - before - change) < 2 * within), 30)


@each(SENSORS)
def test_a_silent_sensor_gives_nothing_and_then_goes_on(table):
    with emulated([table], timeout_s=BRIEF_S) as rig:
        rig["it"].start()
        before = level(rig)
        rig.strike("it", "silence", for_s=0.14)
        assert not len(listen(rig, 0.13).values)
        rig.sleep(2 * BRIEF_S)
        assert level(rig) == pytest.approx(before, abs=1.5)


@each(SENSORS)
def test_garbage_never_becomes_a_reading(table):
    with emulated([table], timeout_s=BRIEF_S) as rig:
        rig["it"].start()
        before = level(rig)
        rig.strike("it", "garbage", times=3)
        values = np.concatenate([listen(rig, 0.1).values for _ in range(10)])
        valid = values[np.isfinite(values)]
        assert len(valid) >= table.settings.rate_hz / 2
        assert abs(valid - before).max() < (3 if table.role == "force" else 0.03)


@each(
    SENSORS, lambda table: table not in (SENSORS["mark10 travel"], SENSORS["plc travel"])
)  # a crosshead has no range to leave
def test_beyond_its_range_a_sensor_gives_no_number(table):
    with emulated([table]) as rig:
        rig["it"].start()
        listen(rig)
        rig.strike("it", "overload")
        readings = listen(rig)
        assert len(readings.values)
        assert np.isnan(readings.values).all()
        assert readings.problem
        assert (readings.problem == OVERLOAD) == (table.role == "force")


@each(SENSORS)
def test_a_cut_link_stays_a_fault_until_the_sensor_is_opened_again(table):
    with emulated([table]) as rig:
        sensor = rig["it"]
        sensor.start()
        before = level(rig)
        rig.strike("it", "cut", for_s=0.2)
        for _ in range(2):
            with pytest.raises(RigFault, match="port: the link on") as caught:
                listen(rig), listen(rig)
            assert caught.value.kind == "link"
        sensor.close()
        sensor.open()
        sensor.start()
        assert level(rig) == pytest.approx(before, abs=1.5)


def set_going(rig, table):
    frame = rig["it"]
    frame.arm(4000)
    if table.settings.abilities.force_control:
        frame.ramp_force(3000, 300)
    else:
        frame.move(100, 5)
    drive(rig, 1.0)
    assert frame.status().moving
    assert rig.machine.force_n > 100
    return frame


def drive(rig, seconds):
    for _ in range(round(seconds / 0.25)):
        rig.sleep(0.25)
        status = rig["it"].status()
    return status


def assert_pulls_no_further(rig):
    force_n, travel_mm = rig.machine.force_n, rig.machine.crosshead_mm
    rig.sleep(3.0)
    assert rig.machine.force_n <= force_n + 0.01
    assert rig.machine.crosshead_mm <= travel_mm + 1e-4
    assert not rig.machine.moving


@each(FRAMES)
def test_opening_a_frame_moves_nothing(table):
    with emulated([table]) as rig:
        assert not drive(rig, 1.0).moving
        assert (rig.machine.force_n, rig.machine.crosshead_mm) == (0, 0)


@each(FRAMES)
@pytest.mark.parametrize("way_out", ["stop", "close", RuntimeError, KeyboardInterrupt])
def test_a_frame_stops_on_every_way_out(table, way_out):
    with emulated([table]) as rig:
        frame = set_going(rig, table)
        if isinstance(way_out, str):
            getattr(frame, way_out)()
        else:
            with pytest.raises(way_out), frame:
                raise way_out
        assert_pulls_no_further(rig)


@each(FRAMES)
def test_a_frame_that_stopped_after_a_break_does_not_run_away(table):
    with emulated([table], strength_n=500) as rig:
        frame = set_going(rig, table)
        drive(rig, 1.0)
        assert rig.machine.specimen.broken
        frame.stop()
        rig.sleep(0.5)  # a force loop takes its lag to follow the demand down
        assert_pulls_no_further(rig)


@each(FRAMES)
def test_a_stop_gets_through_a_link_that_was_cut(table):
    with emulated([table]) as rig:
        frame = set_going(rig, table)
        rig.strike("it", "cut", for_s=0.1)
        with pytest.raises(RigFault) as caught:
            frame.status()
        assert caught.value.kind == "link"
        rig.sleep(0.2)
        frame.stop()
        assert_pulls_no_further(rig)


@each(FRAMES)
def test_a_silent_frame_is_a_fault_and_so_is_a_stop_that_it_does_not_confirm(table, monkeypatch):
    with emulated([table]) as rig, monkeypatch.context() as patch:
        frame = set_going(rig, table)
        rig.strike("it", "silence", for_s=60)
        waiting = frame.link.read_until
        patch.setattr(frame.link, "read_until", lambda done, _=None: waiting(done, 0.03))  # shorter time-outs
        for call in (frame.status, frame.stop):
            with pytest.raises(RigFault, match="did not answer"):
                call()
        rig.virtual.world.faults.clear()


@each(FRAMES)
def test_garbage_in_one_reply_does_not_upset_a_frame(table):
    with emulated([table], timeout_s=BRIEF_S) as rig:
        set_going(rig, table)
        rig.strike("it", "garbage", times=1)
        assert drive(rig, 0.5).moving


@each(FRAMES, lambda table: table.settings.abilities.watchdog)
def test_a_frame_with_a_watchdog_lets_go_when_its_status_is_no_longer_asked(table):
    with emulated([table]) as rig:
        frame = set_going(rig, table)
        rig.sleep(table.settings.watchdog_s + 1.5)
        assert_pulls_no_further(rig)
        with pytest.raises(RigFault) as caught:
            frame.status()
        assert caught.value.kind == "watchdog"
        with pytest.raises(RigFault):
            frame.ramp_force(3000, 300)
        assert_pulls_no_further(rig)


@each(FRAMES, lambda table: table.settings.abilities.watchdog)
def test_the_watchdog_is_in_the_instrument_and_works_without_the_pc(table):
    with emulated([table]) as rig:
        set_going(rig, table)
        rig.virtual.world.advance_to(rig.virtual.world.now_s + 6)  # the driver gets no turn
        held = rig.machine.demand_n is None
        assert held or rig.machine.force_n < 1
        assert not rig.machine.moving


@each(FRAMES)
def test_a_frame_refuses_what_is_beyond_its_limits(table):
    with emulated([table]) as rig:
        frame = rig["it"]
        frame.arm(4000)
        beyond = Waveform(4100, 100, 100, 1, 2)
        for call in (
            lambda: frame.ramp_force(4100, 300),
            lambda: frame.start_wave(beyond),
            lambda: frame.move(500, 1),
        ):
            with pytest.raises(RigFault) as caught:
                call()
            assert caught.value.kind == "refused"
        drive(rig, 0.5)
        assert rig.machine.force_n < 5


@each(FRAMES)
def test_a_frame_that_restarted_says_so_and_does_not_go_on(table):
    with emulated([table]) as rig:
        frame = set_going(rig, table)
        rig.virtual.emulator("it").power_on()
        with pytest.raises(RigFault) as caught:
            drive(rig, 1.5)
        assert caught.value.kind in ("restarted", "frame")
        frame.stop()
        assert_pulls_no_further(rig)


@each(FRAMES, lambda table: table.settings.abilities.force_control)
def test_a_wave_has_its_levels_and_ends_where_it_is_told(table):
    with emulated([table]) as rig:
        frame = rig["it"]
        frame.arm(4000)
        frame.start_wave(Waveform(1000, 400, 200, 0.5, 4))
        demands = [drive(rig, 1.0).demand_n for _ in range(4)]
        assert demands == pytest.approx([1000, 400, 1000, 200], abs=1)
        status = drive(rig, 0.5)
        assert (status.moving, status.half_cycles) == (False, 4)
        assert rig.machine.force_n == pytest.approx(200, abs=2)


@on_terminals
@each(FRAMES, is_serial)
def test_a_serial_frame_moves_and_stops_on_a_real_terminal(table):
    with emulated([table], speed=1, terminals=True) as rig:
        frame = rig["it"]
        frame.arm(4000)
        frame.move(100, 1)
        wait_for(lambda: frame.status().travel_mm > 0.1)
        frame.stop()
        assert not frame.status().moving
        assert not rig.machine.moving
