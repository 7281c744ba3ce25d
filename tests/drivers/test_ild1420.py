import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import RigFault
from drivers.ild1420 import WordParser, distance_mm
from tests.drivers.wires import hexed, scripted
from tests.processes import wait_for

INFO = "Name: ILD1420-50\r\nSerial: 15030002\r\nOption: 000\r\nMeasuring range: 50.00mm\r\nVersion: 001.010"


def said(command, answer="", after=b""):
    return f"{command}\r\n".encode(), f"{answer}\r\n->".encode() + after


GREETING = [
    said("", "E210 Unknown command"),
    said("OUTPUT", "OUTPUT ANALOG"),
    (b"OUTPUT NONE\r\n", hexed("38 7F 87 0D 0A 2D 3E")),
    said("GETINFO", INFO),
]
SET_UP = [
    said("MASTERMV NONE"),
    said("MEASRATE 0.25"),
    said("OUTREDUCEDEVICE NONE"),
    said("OUTHOLD NONE", "E210 Unknown command"),
    said("AVERAGE", "AVERAGE MOVING 128"),
    said("AVERAGE NONE"),
    said("AVERAGE", "AVERAGE NONE"),
    said("OUTADD_RS422 COUNTER"),
    said("GETOUTINFO_RS422", "GETOUTINFO_RS422 COUNTER DIST1"),
]
RESTORE = (b"OUTPUT ANALOG\r\n", b"")


def streamed(text):
    exchanges = [*GREETING, *SET_UP, said("OUTPUT RS422", after=hexed(text)), RESTORE]
    with scripted("displacement", "ild1420", exchanges, range_mm=50) as laser:
        assert laser.open().serial == "15030002"
        laser.start()
        return wait_for(lambda: (readings := laser.read()).values.size and readings)


def test_from_greeting_to_a_distance_and_back_to_the_earlier_output():
    assert streamed("28 4F 80 10 5C C2").values == pytest.approx([7.2839], abs=1e-4)


def test_a_skipped_count_is_a_marked_loss():
    readings = streamed("28 4F 80 38 7F C7  2B 4F 80 38 7F C7")
    np.testing.assert_allclose(readings.values, [25, np.nan, np.nan, 25])
    assert readings.lost


@pytest.mark.parametrize(("word", "problem"), [("3C 7E FF", "no target seen"), ("02 7F FF", "laser off")])
def test_an_error_value_is_named_and_never_scaled(word, problem):
    readings = streamed(f"28 4F 80 {word}")
    assert (np.isnan(readings.values).tolist(), readings.problem) == ([True], problem)


def test_another_range_than_the_rig_files_is_refused():
    with (
        scripted("displacement", "ild1420", [*GREETING, RESTORE], range_mm=100) as laser,
        pytest.raises(RigFault, match=r"range is 50 mm"),
    ):
        laser.open()


def test_the_ends_and_the_middle_of_the_range():
    words = WordParser(1).feed(hexed("38 7F 87 03 4A 80 2D 75 8F"))[:, 0]
    assert words.tolist() == [32760, 643, 64877]
    assert distance_mm(words, 50) == pytest.approx([25, 0.0005, 49.9995], abs=1e-4)


def packed(pairs):
    return bytes(
        byte
        for pair in pairs
        for word, tag in zip(pair, (0x80, 0xC0), strict=True)
        for byte in (word % 64, 0x40 + word // 64 % 64, tag + word // 4096)
    )


measurements = st.lists(st.lists(st.integers(0, 2**18 - 1), min_size=2, max_size=2), min_size=1, max_size=4)


@given(measurements, st.integers(0, 5), measurements)
def test_words_read_the_same_at_every_split_point_and_a_torn_measurement_is_dropped(before, torn, after):
    data = packed(before) + packed([[1, 2]])[:torn] + packed(after)
    for split in range(len(data) + 1):
        parser = WordParser(2)
        assert [*parser.feed(data[:split]).tolist(), *parser.feed(data[split:]).tolist()] == before + after
