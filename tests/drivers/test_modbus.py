"""Faults of a Modbus line, and instruments that share one."""

import sys
import threading

import numpy as np
import pytest

from drivers.errors import RigFault
from drivers.link import Turns
from drivers.modbus import ModbusDevice
from tests.drivers.wires import emulated, entry
from tests.processes import wait_for

BRIEF_S = 0.3


def pair(second_id):
    """Two sensors whose replies are alike in all but their value. They rest at 5 and 50 mm."""
    keys = {"function": 4, "type": "uint16", "scale": 0.1}
    return [
        entry("a", "displacement", "modbus_sensor", address=0, range_mm=100, **keys),
        entry("b", "displacement", "modbus_sensor", address=7, range_mm=1000, device_id=second_id, **keys),
    ]


@pytest.mark.parametrize("second_id", [1, 2], ids=["one instrument", "two instruments"])
@pytest.mark.parametrize("kind", ["late reply", "echo", "split", "bad crc", "wrong reply", "exception reply"])
def test_a_bad_reply_gives_the_right_value_or_a_marked_gap(kind, second_id):
    with emulated(pair(second_id), timeout_s=BRIEF_S) as rig:
        rig["a"].start(), rig["b"].start()
        rig.strike("a", kind, times=1)
        rig.sleep(1.0)
        a, b = rig["a"].read(), rig["b"].read()
    assert set(a.values[np.isfinite(a.values)]) == {5.0}
    assert set(b.values[np.isfinite(b.values)]) == {50.0}
    assert np.isnan(a.values).any() == (a.problem is not None) == (kind not in ("echo", "split"))


def test_a_read_that_is_asked_again_leaves_no_reply_for_the_next():
    first, _ = tables = pair(1)
    with emulated(tables, timeout_s=BRIEF_S) as rig:
        device = ModbusDevice("a", rig["a"].link, rig.virtual.entries[0].settings)
        rig.strike(first.key, "late reply", times=1)
        assert [device.read(address, 1, 4)[0] for address in (0, 7, 0, 7)] == [50, 500, 50, 500]


def test_a_bad_crc_that_persists_is_named():
    with emulated(pair(2), timeout_s=BRIEF_S) as rig:
        rig.strike("a", "bad crc")
        with pytest.raises(RigFault, match="except with 7 bytes that are no valid reply"):
            rig["a"].open()


def test_instruments_on_one_line_take_turns_in_real_time():
    with emulated(pair(2), speed=1, terminals=sys.platform != "win32") as rig:
        heard = {"a": [], "b": []}
        rig["a"].start(), rig["b"].start()
        wait_for(
            lambda: min([heard[key].extend(rig[key].read().values) or len(heard[key]) for key in heard]) >= 10
        )
    assert (set(heard["a"]), set(heard["b"])) == ({5.0}, {50.0})


def test_whoever_waits_for_the_line_goes_before_whoever_asks_again():
    turns, order = Turns(), []

    def stop():
        with turns:
            order.append("stop")

    with turns, turns:
        (waiting := threading.Thread(target=stop)).start()
        wait_for(lambda: len(turns._queue) == 2)
    with turns:
        order.append("poll")
    waiting.join()
    assert order == ["stop", "poll"]
