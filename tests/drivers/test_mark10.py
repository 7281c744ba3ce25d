import numpy as np
import pytest

from drivers.errors import RigFault
from tests.drivers.wires import emulated, entry, hexed, polled, scripted

STOPPED = [(b"\\s", b""), (hexed("70"), hexed("53 0D 0A"))]
OPENING = [*STOPPED, (b"ix", b"2.00 mm\r\n")]
LIMITS = [(hexed("67 2D 30 30 37 2E 35 32") + b"w", b"-7.52\r\n"), (b"h010.70v", b" 10.70 mm\r\n")]
SPEED = hexed("65 30 32 30 30 2E 33") + b"a"
SET_UP = [
    f"{name}\rLIST\r".encode() for name in ("AOUT0", "N", "CUR", "FULL", "IPOL1", "OPOL0", "FLTC3", "AOFF0")
]
LISTED = b"V1.00;LBF;CUR;FLTC8;FLTP1;AOUT00;AOFF5;FULL;MIT;POL;B0\r\n"
GAUGE = [
    *((sent, b"12.0 N\r\n*10\r\n" + LISTED) for sent in SET_UP),
    (b"RM\r", b"M5-2000\r\n"),
    (b"RS\r", b"3456789\r\n"),
]
THROUGH_STAND = [(b"\\s/", b""), *GAUGE, (b"\\", b"")]
BOTH = hexed("31 2E 30 30 30 20 4E 0D 0A 32 2E 30 30 20 6D 6D 0D 0A")


def stand(exchanges):
    return scripted(
        "frame", "mark10", [*OPENING, *exchanges, *STOPPED], max_force_N=1500, min_travel_mm=-7.52
    )


def test_limits_and_speed_are_read_back_before_it_moves():
    going = [(SPEED, b"200.3\r\n"), (b"lou", b""), (b"p", b"U\r\n"), (b"p", b"U\r\n"), (b"x", b"2.50 mm\r\n")]
    arrived = [(b"p", b"UL\r\n"), (b"x", b"10.70 mm\r\n")]
    with stand([*STOPPED, (b"x", b"2.00 mm\r\n"), *LIMITS, *going, *arrived]) as frame:
        frame.open()
        frame.move(10.7, 200.3 / 60)
        assert [(s.moving, s.travel_mm) for s in (frame.status(), frame.status())] == [
            (True, 2.5),
            (False, 10.7),
        ]


def test_it_does_not_move_at_a_speed_that_it_did_not_take():
    with stand([*STOPPED, (b"x", b"2.00 mm\r\n"), *LIMITS, (SPEED, b"330.0\r\n")]) as frame:
        frame.open()
        with pytest.raises(RigFault, match="speed stays 330, not 200"):
            frame.move(10.7, 200.3 / 60)


def test_a_stop_is_repeated_until_the_stand_confirms_it():
    with stand([(b"\\s", b""), (b"p", b"U\r\n"), *STOPPED]) as frame:
        frame.open()
        frame.stop()


def test_a_travel_counter_outside_the_range_bars_arming():
    with stand([(b"x", b"-250.00 mm\r\n")]) as frame:
        frame.open()
        with pytest.raises(RigFault, match="Zero it on the panel"):
            frame.arm(1000)


def test_force_and_travel_come_from_one_question():
    with scripted("force", "mark10", [*THROUGH_STAND, (hexed("6E"), BOTH)], range_N=1000) as gauge:
        identity = gauge.open()
        assert (identity.model, identity.serial) == ("Mark-10 M5-2000", "3456789")
        assert polled(gauge, 1).values.tolist() == [1.0]
    exchanges = [(b"\\sx", b"0.00 in\r\n"), (b"n", BOTH), (b"n", b"1.000 N\r\n0.500 in\r\n")]
    with scripted("displacement", "mark10", exchanges, range_mm=800) as travel:
        travel.open()
        assert polled(travel, 2).values.tolist() == [2.0, 12.7]


@pytest.mark.parametrize(
    ("reply", "force_n"),
    [
        (hexed("2D 31 38 2E 37 38 20 6C 62 46 0D 0A"), -83.54),
        (b"0.500 kN\r\n", 500),
        (b"500 mN\r\n", 0.5),
        (hexed("2A 31 30 0D 0A"), np.nan),
        (b"18.78\r\n", np.nan),
    ],
)
def test_a_gauge_alone_is_read_in_whatever_unit_it_names(reply, force_n):
    with scripted("force", "mark10", [*GAUGE, (b"?C\r", reply)], range_N=1000, stand=False) as gauge:
        gauge.open()
        assert polled(gauge, 1).values == pytest.approx([force_n], abs=0.005, nan_ok=True)


def test_a_reading_that_lost_its_decimal_point_is_invalid():
    replies = [(b"?C\r", text + b" N\r\n") for text in (b"33.1", b"33.2", b"333", b"33.4", b"33.5")]
    with scripted("force", "mark10", [*GAUGE, *replies], range_N=1000, stand=False) as gauge:
        gauge.open()
        assert polled(gauge, 5).values == pytest.approx([33.1, 33.2, np.nan, 33.4, 33.5], nan_ok=True)


@pytest.mark.parametrize(
    ("usual", "stuck", "message"),
    [(b"CUR", b"PT", "not a peak"), (b"POL", b"IPOL0", "polarity"), (b"FLTC8", b"FLTC10", "1024 samples")],
)
def test_a_gauge_that_keeps_a_falsifying_setting_is_refused(usual, stuck, message):
    exchanges = [(sent, answer.replace(usual, stuck)) for sent, answer in THROUGH_STAND]
    with (
        scripted("force", "mark10", exchanges, range_N=1000) as gauge,
        pytest.raises(RigFault, match=message),
    ):
        gauge.open()


STAND = entry("frame", "frame", "mark10", max_force_N=6700, max_travel_mm=8)


def test_without_the_pc_the_stand_ends_at_its_travel_limit():
    with emulated([STAND]) as rig:
        rig["frame"].move(8, 5)
        rig.sleep(30)
        assert rig.machine.crosshead_mm == 8


def test_a_stop_works_while_the_gauges_channel_is_open():
    with emulated([STAND]) as rig:
        rig["frame"].move(8, 1)
        rig["frame"].link.write(b"/LI")
        rig["frame"].stop()
        assert not rig.machine.moving


def test_a_stand_that_was_stopped_at_its_panel_is_a_fault():
    with emulated([STAND]) as rig:
        rig["frame"].move(8, 1)
        rig.strike("frame", "emergency stop")
        rig.sleep(1)
        rig["frame"].status()
        rig.sleep(1)
        with pytest.raises(RigFault, match="stands still at 1 mm"):
            rig["frame"].status()
