import numpy as np
import pytest

from drivers.errors import RigFault
from tests.drivers.wires import emulated, entry, hexed, polled, scripted

M0 = hexed("4D 30 0D 0A")
ONE, TWO = hexed("4D 30 2C 2B 30 31 32 2E 33 34 35 36 0D 0A"), b"M0,-000.0150,+003.2000\r\n"


def settings(amplifier, errors="00000", multiplier="001.0", response="1"):
    held = {"006": errors, "111": multiplier, "100": "0", "101": "0", "113": "1", "103": response, "110": "0"}
    asked = [(f"SR,0{amplifier},{n}", data) for n, data in held.items() if n != "100" or not amplifier]
    return [(f"{request}\r\n".encode(), f"{request},{data}\r\n".encode()) for request, data in asked]


def gt2(exchanges, amplifier=0):
    return scripted("displacement", "keyence_gt2", exchanges, range_mm=32, amplifier=amplifier)


@pytest.mark.parametrize(
    ("reply", "amplifier", "length_mm"), [(ONE, 0, 12.3456), (TWO, 0, -0.015), (TWO, 1, 3.2)]
)
def test_each_amplifier_has_its_own_field(reply, amplifier, length_mm):
    with gt2([(M0, reply), *settings(amplifier), (M0, reply)], amplifier) as head:
        assert not head.open().warnings
        assert polled(head, 1).values.tolist() == [length_mm]


@pytest.mark.parametrize(
    "fields",
    [
        "+EEE.EEEE,+003.2000",
        "+999.9999,+003.2000",
        "-999.9998,+003.2000",
        "+200.0000,+003.2000",
        "+003.2000",  # the first field is lost: the second must not take its place
        "-000.050,+003.2000",
    ],
)
def test_codes_and_damage_are_no_lengths(fields):
    with gt2([(M0, TWO), *settings(0), (M0, f"M0,{fields}\r\n".encode())]) as head:
        head.open()
        readings = polled(head, 1)
        assert np.isnan(readings.values).tolist() == [True]
        assert readings.problem


@pytest.mark.parametrize(
    ("exchanges", "amplifier", "message"),
    [
        ([(M0, ONE)], 1, "has 1 amplifier"),
        ([(M0, ONE), *settings(0, errors="00033")[:1]], 0, "error 00033"),
        ([(M0, ONE), *settings(0, multiplier="002.0")[:2]], 0, "multiplies by 2"),
        ([(M0, TWO), (b"SR,01,006\r\n", hexed("45 52 2C 53 52 2C 36 35 0D 0A"))], 1, "no such amplifier"),
    ],
)
def test_what_would_give_wrong_lengths_is_refused(exchanges, amplifier, message):
    with gt2(exchanges, amplifier) as head, pytest.raises(RigFault, match=message):
        head.open()


def test_the_slow_response_that_it_is_shipped_with_gives_a_warning():
    with gt2([(M0, ONE), *settings(0, response="3")]) as head:
        assert "response time" in head.open().warnings[0]


def test_four_heads_cost_one_poll():
    tables = [entry(f"d{n}", "displacement", "keyence_gt2", range_mm=32, amplifier=n) for n in range(4)]
    with emulated(tables) as rig:
        for head in rig.devices.values():
            head.start()
        rig.sent.clear()
        rig.sleep(0.99)
        assert rig.sent == [M0] * 20
        assert [len(head.read().values) for head in rig.devices.values()] == [20] * 4
