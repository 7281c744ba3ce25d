import sys

import pytest
import serial

from drivers.clock import Clock
from drivers.errors import RigFault
from drivers.link import Link, LinkSettings
from tests.drivers.wires import emulated, entry
from tests.processes import wait_for


@pytest.mark.parametrize("sent", [True, False], ids=["the bytes had gone", "they had not"])
def test_a_write_time_out_leaves_the_link_open(monkeypatch, sent):
    with emulated([entry("frame", "frame", "plc_frame", max_force_N=5000)], timeout_s=0.3) as rig:
        port = rig["frame"].link._port
        write = port.write

        def paused(data):
            monkeypatch.undo()
            if sent:
                write(data)
            raise serial.SerialTimeoutException("Write timeout")

        monkeypatch.setattr(port, "write", paused)
        assert rig["frame"].status().travel_mm == 0
        assert rig["frame"].link._port is port


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "FileNotFoundError(2, 'The system cannot find the file specified.', None, 2)",
            "this PC has no such port",
        ),
        ("PermissionError(13, 'Access is denied.', None, 5)", "another program is using it"),
    ],
)
def test_what_windows_says_of_a_port_is_put_in_plain_words(monkeypatch, text, cause):
    def refuse(_):
        raise serial.SerialException(f"could not open port 'COM7': {text}")

    monkeypatch.setattr("drivers.link._open_serial", refuse)
    with pytest.raises(RigFault, match=f"COM7 cannot be opened: {cause}. Ports found"):
        Link("cell", LinkSettings(port="COM7"), Clock()).open()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_a_fast_stream_is_taken_off_its_port_while_nobody_reads_it():
    laser = entry("it", "displacement", "ild1420", range_mm=50, rate_Hz=4000)
    with emulated([laser], speed=1, terminals=True) as rig:
        rig["it"].start()
        wait_for(lambda: len(rig["it"].link._backlog) > 3 * 4096)
        readings = rig["it"].read()
        assert len(readings.values) > 2048 and readings.problem is None
