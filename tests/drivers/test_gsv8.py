import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import RigFault
from drivers.gsv8 import StreamParser, first_frame
from drivers.roles import OVERLOAD
from tests.drivers.wires import hexed, scripted
from tests.processes import wait_for

DONE = hexed("AA 50 00 85")
TWO_CHANNELS = hexed("AA 11 B0 45 48 00 00 C1 48 00 00 85")  # 3200.0 and -12.5
STOP, START = hexed("AA 90 23 85"), hexed("AA 90 24 85")


def greeting(unit="03", rate="43 FA 00 00", scale=8750):
    return [
        (STOP, TWO_CHANNELS[5:] + TWO_CHANNELS + DONE),
        (hexed("AA 90 1F 85"), hexed("AA 54 00 00 BC 61 4E 85")),
        (hexed("AA 91 0F 02 85"), hexed(f"AA 51 00 {unit} 85")),
        (hexed("AA 91 14 02 85"), hexed("AA 54 00") + struct.pack(">f", scale) + b"\x85"),
        (hexed("AA 92 A2 02 FF 85"), hexed("AA 55 00 01 00 00 01 5E 85")),  # 3.5 mV/V
        (hexed("AA 90 8A 85"), hexed(f"AA 54 00 {rate} 85")),
    ]


def gsv8(exchanges, **keys):
    return scripted("force", "gsv8", exchanges, range_N=5000, channel=2, rate_Hz=500, **keys)


PROCESSING = [
    (hexed("AA 90 26 85"), hexed("AA 54 00 00 00 00 02 85")),
    (hexed("AA 91 80 00 85"), hexed("AA 52 00 00 01 85")),
    (hexed("AA 91 51 02 85"), hexed("AA 51 00 00 85")),
    (hexed("AA 91 51 82 85"), hexed("AA 50 41 85")),
]


@pytest.mark.parametrize(
    ("unit", "scale", "force_n"),
    [
        ("03", 8750, -12.5),
        ("09", 8.75, -12_500),
        ("00", 3.5, -31_250),
        ("03", 3.5, -31_250),
        ("00", 7, -15_625),
    ],
    ids=["newtons", "kilonewtons", "as shipped", "only labelled newtons", "scaled and still labelled mV/V"],
)
def test_from_a_running_stream_to_readings_in_newtons(unit, scale, force_n):
    exchanges = [
        *greeting(unit, scale=scale),
        (hexed("AA 90 3B 85"), TWO_CHANNELS),
        *PROCESSING,
        (START, DONE + TWO_CHANNELS),
        (STOP, b""),
    ]
    with gsv8(exchanges, sensitivity_mV_per_V=2) as cell:
        identity = cell.open()
        assert identity.serial == "12345678" and "did not tell its digital filter" in identity.warnings[0]
        cell.start()
        assert wait_for(lambda: cell.read().values.tolist()) == [force_n]


def test_the_rate_is_set_only_if_it_differs_and_a_refusal_is_named():
    exchanges = [*greeting(rate="41 20 00 00"), (hexed("AA 94 8B 43 FA 00 00 85"), hexed("AA 50 54 85"))]
    with gsv8(exchanges) as cell, pytest.raises(RigFault, match=r"'set rate' gave result 0x54 \(too large\)"):
        cell.open()


def test_millivolts_without_a_sensitivity_are_refused():
    with (
        gsv8(greeting("00", scale=3.5)[:5]) as cell,
        pytest.raises(RigFault, match="sensitivity_mV_per_V: is missing"),
    ):
        cell.open()


def test_whole_numbers_are_refused():
    exchanges = [*greeting(), (hexed("AA 90 3B 85"), hexed("AA 11 90 80 00 80 00 85"))]
    with gsv8(exchanges) as cell, pytest.raises(RigFault, match="data type to float"):
        cell.open()


def test_an_overloaded_frame_is_no_reading():
    values, problem, lost = StreamParser(1, 1).feed(hexed("AA 10 B1 45 48 00 00 85"))
    assert (np.isnan(values).tolist(), problem, lost) == ([True], OVERLOAD, False)


def test_a_reply_that_only_seems_to_be_inside_a_measurement_is_passed_over():
    assert first_frame(hexed("AA 10 B0 AA 50 54 85 85") + DONE, 0x50) == (DONE, 12)


def frames(values):
    return b"".join(hexed("AA 11 B0 AA 11 B0 85") + struct.pack(">f", value) + b"\x85" for value in values)


def fed(*parts):
    parser = StreamParser(2, 2)
    return np.concatenate([parser.feed(part)[0] for part in parts])


forces = st.lists(st.floats(-1e4, 1e4, width=32), min_size=1, max_size=4)


@given(forces)
def test_the_stream_reads_the_same_at_every_split_point(values):
    data = frames(values)
    for split in range(len(data) + 1):
        assert fed(data[:split], data[split:]).tolist() == values


@given(forces, st.binary(min_size=1, max_size=20).filter(lambda noise: b"\xaa" not in noise), forces)
def test_noise_between_frames_is_marked_and_costs_no_reading(before, noise, after):
    data = frames(before) + noise + frames(after)
    expected = [*before, *[np.nan] * -(-len(noise) // 12), *after]
    for split in range(len(data) + 1):
        np.testing.assert_array_equal(fed(data[:split], data[split:]), expected)
