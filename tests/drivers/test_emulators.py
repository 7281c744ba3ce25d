"""The emulators as others see them: by the makers' example bytes, and through Debian's mbpoll."""

import re
import shutil
import subprocess

import pytest

from app.config.rig import Rig
from drivers.catalogue import driver_names, driver_type
from drivers.modbus import ModbusSettings
from drivers.virtual.rig import VirtualRig
from drivers.virtual.settings import VirtualSettings
from tests.drivers.wires import entry, hexed, spoken_to

T7 = {"port": "tcp://127.0.0.1:502", "input": 0, "scale_N_per_V": 1000, "range_N": 5000}
MODES = [{"address": 0x1000 + number, "value": 2} for number in range(8)]
WAVESHARE = {"function": 4, "address": 0, "type": "uint16", "scale": 0.001, "range_mm": 50, "expect": MODES}
EXAMPLES = [
    (
        entry("it", "force", "gsv8", range_N=5000, serial_number=12345678),
        "AA 90 23 85 -> AA 50 00 85",
        "AA 90 1F 85 -> AA 54 00 00 BC 61 4E 85",
        "AA 94 8B 43 FA 00 00 85 -> AA 50 00 85",
        "AA 94 8B 49 74 24 00 85 -> AA 50 54 85",
        "AA 90 24 85 -> AA 50 00 85",
    ),
    (
        entry("it", "displacement", "ild1420", range_mm=50),
        "4F 55 54 50 55 54 20 4E 4F 4E 45 0D 0A -> 0D 0A 2D 3E",
    ),
    (
        entry("it", "force", "labjack_t7", **T7),
        "00 01 00 00 00 06 01 03 D7 3C 00 02 -> 00 01 00 00 00 07 01 03 04 00 11 22 33",
        "00 02 00 00 00 06 01 03 EA 60 00 02 -> 00 02 00 00 00 07 01 03 04 40 E0 00 00",
        "00 04 00 00 00 0B 01 10 03 E8 00 02 04 3F CC CC CD -> 00 04 00 00 00 06 01 10 03 E8 00 02",
        "00 05 00 00 00 0B 01 10 F0 A4 00 02 04 00 00 00 01 -> 00 05 00 00 00 06 01 10 F0 A4 00 02",
        "00 06 00 00 00 0B 01 10 00 00 00 02 04 00 00 00 00 -> 00 06 00 00 00 03 01 90 02",
    ),
    (
        entry("it", "force", "laumas_tlb", range_N=5000),
        "01 03 00 0D 00 01 15 C9 -> 01 03 02 00 0C B8 41",
        "01 03 10 00 00 08 40 CC -> 01 83 02 C0 F1",
    ),
    (
        entry("it", "displacement", "keyence_gt2", range_mm=32),
        f"{b'SR,01,136'.hex()} 0D 0A -> 45 52 2C 53 52 2C 36 35 0D 0A",
    ),
    (
        entry("it", "frame", "mark10", max_force_N=1500),
        "70 -> 53 0D 0A",
        f"2F {b'NOTHING'.hex()} 0D 5C -> 2A 31 30 0D 0A",
    ),
    (
        entry("it", "displacement", "modbus_sensor", **WAVESHARE),
        f"01 03 10 00 00 08 40 CC -> 01 03 10 {'00 02' * 8} 09 C3",
        "01 04 00 00 00 08 F1 CC -> 01 84 02 C2 C1",
    ),
]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example[0].settings.driver)
def test_an_emulator_gives_the_example_replies(example):
    table, *exchanges = example
    with spoken_to([table]) as line:
        for exchange in exchanges:
            sent, answer = map(hexed, exchange.split("->"))
            assert line.ask(sent, len(answer)) == answer


POLLS = [
    ("virtual", "frame", "-r 0 -c 2", [0x544B, 1]),
    ("virtual", "frame", "-r 4 -t 4:float -B", [10_000]),
    ("virtual", "frame", "-r 50", "Illegal data address"),
    ("modbus-frame", "frame", "-r 0 -c 2", [0x544B, 1]),
    ("modbus-frame", "frame", f"-r 200 -c 14 = 6 {'0 ' * 12}9", [6, *[0] * 12, 9]),
    ("labjack-t7", "frame", "-r 55100 -t 4:int -B", [0x00112233]),
    ("labjack-t7", "frame", "-r 55124 -t 4:float -B", [-9999]),
    ("labjack-t7", "frame", "-r 1000 -t 4:float -B = 1.5", [1.5]),
    ("flintec-dad141", "load_cell", "-r 8236 -t 4:int -B", [1410]),
    ("flintec-dad141", "load_cell", "-r 8454 -t 3:int -B", [3]),
    ("laumas-waveshare", "load_cell", "-r 13", [12]),
    ("laumas-waveshare", "load_cell", "-r 13 -t 3", "Illegal function"),
    ("laumas-waveshare", "displacement", "-a 2 -r 4096", [2]),
    ("laumas-waveshare", "displacement", "-a 2 -r 0 -t 3", [pytest.approx(4800, abs=6)]),
]


def test_every_modbus_emulator_is_polled():
    roles = ("frame", "force", "displacement")
    kinds = {name: driver_type(name, role).settings_type for role in roles for name in driver_names(role)}
    polled = {e.settings.driver for rig, key, *_ in POLLS for e in Rig.load(rig).entries() if e.key == key}
    assert polled == {name for name, kind in kinds.items() if issubclass(kind, ModbusSettings)}


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
@pytest.mark.parametrize(("rig", "key", "options", "expected"), POLLS)
def test_the_emulators_answer_a_client_that_is_not_ours(rig, key, options, expected):
    with VirtualRig(Rig.load(rig).entries(), VirtualSettings(condition="ideal", terminals=True)) as virtual:
        port = next(table.settings.port for table in virtual.entries if table.key == key)
        line = ["-m", "tcp", "-p", port.rpartition(":")[2], "127.0.0.1"]
        if not port.startswith("tcp"):
            line = ["-m", "rtu", "-b", "115200", "-P", "none", port]
        options, _, written = options.partition(" = ")
        command = ["mbpoll", "-0", "-1", "-o", "10", *options.split(), *line]
        if written:
            writing = re.sub(r"-c \d+", "", " ".join(command)).split()  # a write takes no count
            subprocess.run([*writing, *written.split()], capture_output=True, check=True)
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if isinstance(expected, str):
        assert expected in done.stderr
    else:
        assert [float(value) for value in re.findall(r"(?m)^\[\d+\]:\s+(\S+)", done.stdout)] == expected
