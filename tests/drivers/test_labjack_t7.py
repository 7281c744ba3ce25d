import math
import struct
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers.errors import RigFault
from drivers.roles import Waveform
from drivers.set_point import SetPoint, Timing
from tests.drivers.wires import emulated, entry, hexed, polled, scripted
from tests.processes import wait_for

TEST = hexed("00 01 00 00 00 06 01 03 D7 3C 00 02")
PRODUCT = (hexed("00 02 00 00 00 06 01 03 EA 60 00 02"), hexed("00 02 00 00 00 07 01 03 04 40 E0 00 00"))
WIRED = {"port": "tcp://127.0.0.1:502", "input": 0, "scale_N_per_V": 1000}
FRAME = WIRED | {"output_N_per_V": 1000, "max_force_N": 5000}


def framed(text):
    return hexed(f"0000 0000 {len(hexed(text)) + 1:04X} 01 {text}")


def read(address, words):
    return framed(f"03 {address:04X} 0002"), framed(f"03 04 {words}")


def written(address, words):
    head = f"10 {address:04X} {len(hexed(words)) // 2:04X}"
    return framed(f"{head} {len(hexed(words)):02X} {words}"), framed(head)


def opening(number):
    return [
        (TEST, hexed("00 01 00 00 00 07 01 03 04 00 11 22 33")),
        PRODUCT,
        read(60004, "3F83D70A"),
        read(60028, "1C03A180"),
        read(4990, "00000001"),
        written(4990, "00000000"),
        written(40000 + 2 * number, "41200000"),
        written(41000 + number, "00C7"),
        written(41500 + number, "0004"),
        read(40000 + 2 * number, "41200000"),
    ]


def test_an_input_from_greeting_to_millimetres():
    keys = {"protocol": "tcp", "input": 1, "scale_mm_per_V": 10, "zero_V": -1, "range_mm": 100}
    with scripted("displacement", "labjack_t7", [*opening(1), read(2, "BE800000")], **keys) as sensor:
        assert sensor.open().serial == "470000000"
        assert polled(sensor, 1).values.tolist() == [7.5]


def test_swapped_words_show_that_it_is_no_t7_and_nothing_is_written():
    keys = {key: value for key, value in FRAME.items() if key != "port"}
    with (
        scripted("frame", "labjack_t7", [(TEST, framed("03 04 22330011"))], protocol="tcp", **keys) as frame,
        pytest.raises(RigFault, match="is no LabJack T7"),
    ):
        frame.open()


def frame_table(**keys):
    return entry("frame", "frame", "labjack_t7", **FRAME | keys)


def bodies(rig):
    return [data[2:] for data in rig.sent]


def set_points_n(rig):
    return [1000 * struct.unpack(">f", data[-4:])[0] for data in rig.sent if data[7:10] == hexed("10 03 E8")]


def test_the_bytes_of_inputs_output_and_watchdog():
    cell = entry("cell", "force", "labjack_t7", **WIRED, range_N=10_000)
    travel = entry(
        "d", "displacement", "labjack_t7", port=WIRED["port"], input=1, scale_mm_per_V=10, range_mm=100
    )
    with emulated([frame_table(enable_line=2, safe_force_N=100), cell, travel]) as rig:
        rig["cell"].start(), rig["d"].start(), rig["frame"].arm(5000)
        rig["frame"].ramp_force(1600, 5000)
        rig.sleep(0.4)
        watchdog = [(61600, "00000000"), (61604, "00000002"), (61610, "00000001"), (61630, "00000001")]
        watchdog += [(61634, "00000004"), (61636, "007FFFFB"), (61640, "00000001"), (61642, "3DCCCCCD")]
        expected = [written(*setting)[0] for setting in [*watchdog, (61600, "00000001"), (2002, "0001")]]
        expected += [hexed("00 03 00 00 00 06 01 03 00 00 00 04")]
        expected += [hexed("00 04 00 00 00 0B 01 10 03 E8 00 02 04 3F CC CC CD")]
        assert [data for data in expected if data[2:] not in bodies(rig)] == []
        refusal = rig.virtual.emulator("frame").receive(
            hexed("00 06 00 00 00 0B 01 10 00 00 00 02 04 00 00 00 00")
        )
        assert refusal == hexed("00 06 00 00 00 03 01 90 02")


def test_opening_and_closing_leaves_the_output_and_the_enable_line_alone():
    with emulated([frame_table(enable_line=2, safe_force_N=100)]) as rig:
        rig.sleep(0.1)
    assert not [data for data in rig.sent if data[7:10] in (hexed("10 03E8"), hexed("10 07D2"))]


def test_flash_is_written_once_however_often_it_is_armed():
    with emulated([frame_table(enable_line=0)]) as rig:
        rig["frame"].arm(5000)
        writes = rig.virtual.emulator("frame").flash_writes
        rig["frame"].stop(), rig["frame"].arm(5000)
        assert rig.virtual.emulator("frame").flash_writes == writes > 0


def test_arming_under_load_starts_from_that_load():
    with emulated([frame_table(enable_line=0)]) as rig:
        rig.machine.move(11, 100)
        rig.sleep(0.2)
        load_n = rig.machine.force_n
        rig["frame"].arm(5000)
        rig.sleep(0.5)
        assert rig.machine.force_n == pytest.approx(load_n, abs=2)
        assert load_n > 1000


def cycling(rig):
    rig["frame"].arm(5000)
    rig["frame"].start_wave(Waveform(2000, 1000, 1000, 1, 100))
    for _ in range(4):
        rig.sleep(0.25)
        rig["frame"].status()
    rig.sent.clear()


def test_after_a_sleep_that_only_the_wall_clock_shows_the_old_demand_is_not_put_out_again(monkeypatch):
    with emulated([frame_table()]) as rig:
        cycling(rig)
        rig.virtual.emulator("frame").values[1000] = 0.0  # its watchdog tripped meanwhile
        woken_s = time.time() + 3600
        monkeypatch.setattr("drivers.labjack_t7.time.time", lambda: woken_s)
        rig.sleep(0.1)
        assert set_points_n(rig) == [0]
        with pytest.raises(RigFault, match="watchdog tripped"):
            rig["frame"].status()


def test_a_lost_set_point_makes_no_jump_and_two_end_the_wave():
    with emulated([frame_table()], timeout_s=0.3) as rig:
        cycling(rig)
        rig.strike("frame", "silence", times=1)
        rig.sleep(0.5)
        assert abs(np.diff(set_points_n(rig))).max() <= math.pi * 1000 * 0.01
        assert rig["frame"].status().moving
        rig.strike("frame", "silence", times=2)
        rig.sleep(0.7)
        assert set_points_n(rig)[-1] == 0
        with pytest.raises(RigFault, match="did not answer"):
            rig["frame"].status()


def test_in_real_time_the_timing_is_reported_before_anything_moves():
    with emulated([frame_table()], speed=1) as rig:
        assert "set-points a second, of 100 asked" in wait_for(rig["frame"].timing)
        assert set_points_n(rig) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_force_N": 5001}, "DAC0 gives 0 to 5 V"),
        ({"output_zero_V": -1}, "DAC0 gives 0 to 5 V"),
        ({"output": "TDAC0"}, "watchdog cannot reach an LJTick-DAC"),
        ({"output": "TDAC0", "enable_line": 1}, "must name a free line"),
        ({"watchdog_s": 2.5}, "multiple of 1"),
        ({"port": "COM3"}, "tcp://"),
    ],
)
def test_settings_that_would_not_fail_safe_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        frame_table(**keys)


def test_an_even_wave_is_the_cosine():
    set_point = SetPoint(100, 0.01, 1e6)
    set_point.start_wave(Waveform(300, 100, 100, 2, 4))
    expected = 200 - 100 * np.cos(2 * np.pi * 2 * np.arange(1, 101) * 0.01)
    assert [set_point.step(0.01) for _ in range(100)] == pytest.approx(expected)


@given(st.lists(st.floats(0, 10), max_size=300), st.floats(100, 1e5))
def test_however_late_its_steps_the_demand_never_jumps_or_leaves_its_levels(pauses_s, max_rate):
    set_point = SetPoint(2774, 0.01, max_rate)
    set_point.start_wave(Waveform(3144, 2774, 2774, 2, 8))
    demands_n = np.array([2774, *map(set_point.step, pauses_s)])
    steepest = min(math.pi * 2 * 370, max_rate)
    assert (abs(np.diff(demands_n)) <= steepest * 0.02 + 1e-9).all()
    assert 2774 <= demands_n.min() <= demands_n.max() <= 3144
    assert set_point.half_cycles <= 4 * 0.02 * len(pauses_s) + 1e-9


def test_a_trim_waits_for_the_next_half_cycle_and_a_finish_for_the_whole_cycle():
    set_point = SetPoint(0, 0.125, 1e6)
    set_point.start_wave(Waveform(100, 0, 5, 1, 100))
    set_point.trim(200, 10)
    ends_n = []
    for half in range(5):
        if half == 2:
            set_point.finish_cycle()
        ends_n.append([set_point.step(0.25), set_point.step(0.25)][-1])
    assert (ends_n, set_point.half_cycles, set_point.moving) == ([100, 10, 200, 5, 5], 4, False)


def test_timing_counts_the_late_steps():
    timing = Timing(0.01)
    for pause_s in [0.01] * 95 + [0.05]:
        timing.add(pause_s)
    assert timing.describe() == (
        "The PC made 96.0 set-points a second, of 100 asked. The longest pause was 50 ms, and 1 of 96 were over 20 ms."
    )


def test_an_enable_line_that_its_load_pulls_low_is_no_tripped_watchdog(monkeypatch):
    monkeypatch.setattr("drivers.labjack_t7.time.time", lambda: 0.0)
    with emulated([frame_table(enable_line=0)]) as rig:
        rig.virtual.emulator("frame").lines_loaded = True
        cycling(rig)
        assert rig["frame"].status().moving
        monkeypatch.setattr("drivers.labjack_t7.time.time", lambda: 3600.0)
        rig.sleep(0.1)
        with pytest.raises(RigFault, match="watchdog tripped"):
            rig["frame"].status()
