import socket

import pytest

from app.config.rig import Rig
from drivers.errors import RigFault
from drivers.probing import probe
from drivers.virtual.rig import VirtualRig
from drivers.virtual.settings import VirtualSettings
from tests.drivers.wires import entry
from tests.processes import wait_for

STAND_ORDERS = set(b"udsibzeojkhgmlcft/RZ")


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("mark10", "frame"),
        ("one-plc", "displacement"),
        ("labjack-t7", "load_cell"),
        ("flintec-dad141", "load_cell"),
        pytest.param("modbus-frame", "frame", marks=pytest.mark.long),
        pytest.param("modbus-frame", "load_cell", marks=pytest.mark.long),
        pytest.param("modbus-frame", "displacement", marks=pytest.mark.long),
        pytest.param("four-gt2", "displacement[4]", marks=pytest.mark.long),
        pytest.param("laumas-waveshare", "load_cell", marks=pytest.mark.long),
    ],
)
def test_a_new_instrument_is_found_and_left_as_it_was(name, key):
    with VirtualRig(Rig.load(name).entries(), VirtualSettings(factory_state=True)) as virtual:
        table = next(table for table in virtual.entries if table.key == key)
        before = dict(getattr(virtual.emulator(key), "values", {}))
        found = wait_for(lambda: probe(table.settings.port, patience_s=0.15))
        assert {item.driver for item in found} == {table.settings.driver}
        keys = [item.keys for item in found if item.role == table.role][-1]
        assert keys == {name: table.settings.model_dump()[name] for name in keys}
        assert not virtual.world.commands and getattr(virtual.emulator(key), "values", {}) == before


def test_a_gauge_on_its_own_cable_is_told_from_a_stand():
    with VirtualRig([entry("it", "force", "mark10", range_N=1000, stand=False)]) as virtual:
        (found,) = wait_for(lambda: probe(virtual.entries[0].settings.port, patience_s=0.15))
    assert (found.role, found.keys["stand"]) == ("force", False)


def test_no_question_holds_an_order_to_a_stand():
    sent = []
    with socket.create_server(("127.0.0.1", 0), backlog=16) as silent:
        port = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert probe(port, patience_s=0.01, trace=lambda _, way, data: sent.append(data)) == []
    modbus_tcp = [data for data in sent if data[2:6] == bytes([0, 0, 0, 6])]  # never on a serial port
    assert len(sent) > 6 and not STAND_ORDERS & set(b"".join(data for data in sent if data not in modbus_tcp))


def test_a_port_that_cannot_be_opened_says_so(tmp_path):
    with pytest.raises(RigFault, match="cannot be opened"):
        probe(str(tmp_path / "no port"))
