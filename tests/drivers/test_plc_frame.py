"""The driver and the emulator, each held to docs/frame-registers.md. No layout comes from the code."""

import math
import re
import struct
from contextlib import closing, nullcontext

import pytest

from drivers.catalogue import wiring_faults
from drivers.errors import RigFault
from drivers.link import Links
from drivers.plc_registers import Command
from drivers.roles import FrameStatus, Waveform
from tests.command import ROOT
from tests.drivers.wires import device, emulated, entry, hexed, polled, rtu, scripted, spoken_to

BRIEF_S = 0.3
PAGE = (ROOT / "docs" / "frame-registers.md").read_text(encoding="utf-8")
SECTIONS = {text.split()[0].rstrip(","): text for text in PAGE.split("\n## ")[1:]}
EXAMPLE = hexed(" ".join(re.findall(r"(?m)^    (.*)", SECTIONS["Example"])))
CODES = {name: int(code) for code, name in re.findall(r"(?m)^\| (\d) \| ([a-z ]+) \|", SECTIONS["Command"])}
TRIPS = {name: int(code) for code, name in re.findall(r"(\d) ([a-z ]+[a-z])", re.search("trip: .*", PAGE)[0])}
DISABLED, HOLDING, MOVING, TRIPPED = range(4)


def address(block):
    return int(re.match(r"\w+, at (\d+)", SECTIONS[block])[1])


def layout(block):
    """The block's table as `struct` codes. Its offsets must leave no hole."""
    codes = ">"
    for offsets, kind in re.findall(r"(?m)^\| ([\d, ]+) \| (UINT16|UINT32|FLOAT) \|", SECTIONS[block]):
        for offset in offsets.split(","):
            assert 2 * int(offset) == struct.calcsize(codes)
            codes += {"UINT16": "H", "UINT32": "I", "FLOAT": "f"}[kind]
    return struct.Struct(codes)


def tcp(body):
    return struct.pack(">HHHB", 1, 0, len(body) + 1, 1) + body


def read(block, *values):
    data = layout(block).pack(*values)
    return tcp(struct.pack(">BHH", 3, address(block), len(data) // 2)), tcp(bytes([3, len(data)]) + data)


def written(block, data):
    head = struct.pack(">BHH", 16, address(block), len(data) // 2)
    return tcp(head + bytes([len(data)]) + data), tcp(head)


def status(sequence, state=HOLDING, trip=0, refused=0, rest=(0, 0, 0, 0, 0)):
    return read("Status", state, trip, sequence, refused, *rest)


def command(sequence, name, *parameters, count=0):
    padded = (*parameters, 0, 0, 0, 0, 0)[:5]
    return written("Command", layout("Command").pack(CODES[name], *padded, count, sequence))


def beat(value):
    return written("Heartbeat", struct.pack(">H", value))


def plc(last, exchanges, stop):
    """A frame whose last command had the number `last`. The stop on closing has the number `stop`."""
    opening = [read("Identity", 0x544B, 1, 123_456, 10_000, 0), status(last, DISABLED)]
    closing = [command(stop, "stop"), status(stop, DISABLED)]
    return scripted(
        "frame", "plc_frame", [*opening, *exchanges, *closing], protocol="tcp", max_force_N=10_000
    )


ENABLE = [command(1, "enable", 2, 7000, -50, 200, 1000), status(1)]


def test_the_pages_example_is_what_the_driver_sends():
    with plc(6, [(EXAMPLE, tcp(hexed("10 00C8 000E"))), status(7, MOVING)], 8) as frame:
        assert not frame.open().simulated
        frame.ramp_force(2774, 400)


def test_every_command_has_the_pages_code_and_parameters():
    calls = {
        "enable": (lambda frame: frame.arm(7000), (2, 7000, -50, 200, 1000), 0),
        "ramp force": (lambda frame: frame.ramp_force(1500, 100), (1500, 100), 0),
        "move": (lambda frame: frame.move(-12.5, 0.25), (-12.5, 0.25), 0),
        "wave": (
            lambda frame: frame.start_wave(Waveform(900, 300, 500, 2, 70_000)),
            (900, 300, 500, 2),
            70_000,
        ),
        "trim": (lambda frame: frame.trim(910, 290), (910, 290), 0),
        "finish cycle": (lambda frame: frame.finish_cycle(), (), 0),
        "hold": (lambda frame: frame.hold(), (), 0),
        "stop": (lambda frame: frame.stop(), (), 0),
    }
    assert set(calls) == set(CODES)
    exchanges = []
    for number, (name, (_, parameters, count)) in enumerate(calls.items(), 1):
        exchanges += [command(number, name, *parameters, count=count), status(number, name != "stop")]
    with plc(0, exchanges, len(calls) + 1) as frame:
        frame.open()
        for call, *_ in calls.values():
            call(frame)


def test_the_sequence_number_passes_over_zero_and_is_waited_for():
    with plc(65_535, [command(1, "hold"), status(65_535), status(65_535), status(1)], 2) as frame:
        frame.open()
        frame.hold()


def test_the_status_is_read_and_the_heartbeat_changes_several_times_per_watchdog_time():
    cycling = status(1, MOVING, rest=(1, 812.5, 6.25, 820, 70_001))
    with plc(0, [*ENABLE, beat(1), cycling, status(1), beat(2), status(1)], 2) as frame:
        frame.open()
        frame.arm(7000)
        assert frame.status() == FrameStatus(True, 6.25, 812.5, 820, 70_001, time_s=0)
        assert frame.status() == FrameStatus(False, 0, 0, None, 0, time_s=0)
        frame.clock.sleep(0.5)
        frame.status()


@pytest.mark.parametrize(
    ("answer", "kind", "words"),
    [
        (status(1, TRIPPED, TRIPS["emergency stop"]), "emergency stop", "is pressed"),
        (status(1, TRIPPED, TRIPS["watchdog"]), "watchdog", "fell silent"),
        (status(1, TRIPPED, TRIPS["force limit"]), "frame", "force limit"),
        (status(1, TRIPPED, TRIPS["travel limit"]), "frame", "end of its travel"),
        (status(1, TRIPPED, TRIPS["drive"]), "frame", "its drive"),
        (status(1, TRIPPED, 99), "frame", "code 99"),
        (status(0, DISABLED), "restarted", "restarted"),
        (status(2, MOVING), "restarted", "from elsewhere"),
        (status(1, 7), "frame", "state 7"),
        (status(1, rest=(0, math.nan, 0, 0, 0)), "frame", "no number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_status_that_is_not_in_order_is_a_named_fault(answer, kind, words):
    with plc(0, [*ENABLE, beat(1), answer], 2) as frame:
        frame.open()
        frame.arm(7000)
        with pytest.raises(RigFault, match=words) as caught:
            frame.status()
        assert caught.value.kind == kind


def test_a_stop_whose_number_another_master_has_just_used_is_sent_again():
    ignored = [command(2, "stop"), status(2, MOVING), command(3, "stop"), status(3, DISABLED)]
    with plc(0, [*ENABLE, *ignored], 4) as frame:
        frame.open()
        frame.arm(7000)
        frame.stop()


def test_a_refused_command_is_named():
    with plc(0, [*ENABLE, command(2, "move", 20, 1), status(2, refused=1)], 3) as frame:
        frame.open()
        frame.arm(7000)
        with pytest.raises(RigFault, match="refused the command 'move'"):
            frame.move(20, 1)


@pytest.fixture
def controller():
    with spoken_to([frame_table("tcp")]) as line:
        yield line


def told(controller, *exchanges):
    """The emulator's status, once it has acknowledged these."""
    for sent, answer in exchanges:
        assert controller.ask(sent, len(answer)) == answer
    sent, answer = status(0)
    return layout("Status").unpack(controller.ask(sent, len(answer))[9:])


def test_the_emulator_refuses_a_movement_until_it_is_enabled_and_takes_each_number_once(controller):
    assert told(controller)[:4] == (DISABLED, 0, 0, 0)
    assert told(controller, command(5, "ramp force", 2774, 400))[:4] == (DISABLED, 0, 5, 1)
    assert told(controller, ENABLE[0], (EXAMPLE, command(7, "hold")[1]))[:5] == (MOVING, 0, 7, 0, 1)
    controller.sleep(1)
    assert told(controller, command(7, "stop"))[7] == pytest.approx(400)
    assert told(controller, command(8, "ramp force", 7001, 400))[:4] == (MOVING, 0, 8, 1)
    assert told(controller, command(9, "stop"))[:4] == (DISABLED, 0, 9, 0)


def test_the_emulators_wave_is_the_pages_formula(controller):
    told(
        controller,
        command(1, "enable", 10, 7000, -50, 200, 1000),
        command(2, "wave", 900, 300, 500, 1, count=99),
    )
    for half, (a, b) in enumerate([(0, 900), (900, 300), (300, 1000), (1000, 500)]):
        controller.sleep(0.125)
        *_, demand_n, halves = told(controller)
        assert (demand_n, halves) == (pytest.approx((a + b) / 2 + (a - b) / 2 * math.cos(math.pi / 4)), half)
        told(controller, *{1: [command(3, "trim", 1000, 200)], 2: [command(4, "finish cycle")]}.get(half, []))
        controller.sleep(0.375)
    controller.sleep(0.1)
    state, *_, demand_n, halves = told(controller)
    assert (state, demand_n, halves) == (HOLDING, 500, 4)


def test_only_a_changing_heartbeat_feeds_the_emulators_watchdog_and_only_enable_clears_the_trip(controller):
    told(controller, ENABLE[0], command(2, "ramp force", 1000, 2000))
    controller.sleep(1.5)
    told(controller, beat(1))
    controller.sleep(1.5)
    assert told(controller, beat(1), command(3, "hold"))[:2] == (HOLDING, 0)
    controller.sleep(2)
    assert told(controller, command(4, "stop"))[:2] == (TRIPPED, TRIPS["watchdog"])
    assert controller.virtual.world.machine.force_n < 60  # it lags 0.05 s behind 1000 N/s
    assert told(controller, command(5, "enable", 2, 7000, -50, 200, 1000))[:2] == (HOLDING, 0)


def frame_table(protocol, **keys):
    return entry("frame", "frame", "plc_frame", protocol=protocol, max_force_N=10_000, **keys)


@pytest.mark.parametrize("protocol", ["tcp", "rtu"])
@pytest.mark.parametrize(("kind", "taken"), [("late reply", 1), ("dropped bytes", 1), ("silence", 0)])
def test_a_motion_command_is_written_once_whatever_becomes_of_it(protocol, kind, taken):
    with emulated([frame_table(protocol)], timeout_s=BRIEF_S) as rig:
        rig["frame"].arm(5000)
        rig.sent.clear()
        rig.strike("frame", kind, times=1)
        if taken:
            rig["frame"].move(10, 1)
        else:
            with pytest.raises(RigFault, match="did not answer"):
                rig["frame"].move(10, 1)
        assert [data[7 if protocol == "tcp" else 1] for data in rig.sent].count(16) == 1
        assert [command for _, command in rig.virtual.emulator("frame").commands].count(Command.MOVE) == taken


@pytest.mark.parametrize("protocol", ["tcp", "rtu"])
@pytest.mark.parametrize("order", ["big", "little"])
def test_the_frames_bytes_with_its_registers_moved(protocol, order):
    def words(value, code="f"):
        packed = struct.pack(f">{code}", value)
        return (packed if order == "big" else packed[2:] + packed[:2]).hex()

    def framed(text):
        return (
            rtu(f"07 {text}")
            if protocol == "rtu"
            else hexed(f"0000 0000 {len(hexed(text)) + 1:04X} 07 {text}")
        )

    def status(sequence, state=1):
        values = f"{words(3200)} {words(-12.5)} {words(0)} {words(70_000, 'I')}"
        return framed("03 07D0 000D"), framed(f"03 1A {state:04X} 0000 {sequence:04X} 0000 0000 {values}")

    def command(code, sequence, first=0, second=0, state=1):
        block = f"{code:04X} {words(first)} {words(second)} {'00000000' * 4} {sequence:04X}"
        return [(framed(f"10 0BB8 000E 1C {block}"), framed("10 0BB8 000E")), status(sequence, state)]

    identity = (framed("03 03E8 0007"), framed(f"03 0E 544B 0001 {words(123_456, 'I')} {words(10_000)} 0000"))
    exchanges = [identity, status(41, 0), status(41), *command(3, 42, 20, 0.5), *command(6, 43, state=0)]
    registers = {"identity": 1000, "status": 2000, "command": 3000, "heartbeat": 4000}
    keys = {"protocol": protocol, "word_order": order, "device_id": 7, "registers": registers}
    with scripted("frame", "plc_frame", exchanges, max_force_N=10_000, **keys) as frame:
        assert frame.open().serial == "123456"
        found = frame.status()
        assert (found.force_n, found.travel_mm, found.half_cycles) == (3200, -12.5, 70_000)
        frame.move(20, 0.5)


def test_nothing_is_written_to_a_device_that_is_no_frame():
    exchanges = [(rtu("01 03 0000 0007"), rtu(f"01 03 0E {'0000' * 7}"))]
    with (
        scripted("frame", "plc_frame", exchanges, max_force_N=10_000) as frame,
        pytest.raises(RigFault, match="another device"),
    ):
        frame.open()


def test_a_mere_check_writes_nothing_and_says_that_the_frame_is_in_use():
    exchanges = [read("Identity", 0x544B, 1, 123_456, 10_000, 0), status(9, MOVING), status(9, MOVING)]
    with scripted("frame", "plc_frame", exchanges, protocol="tcp", max_force_N=10_000) as frame:
        assert "another program" in frame.open().warnings[0]
        assert frame.status().moving


@pytest.mark.parametrize("master_lives", [True, False])
def test_an_enabled_frame_is_only_taken_over_once_its_watchdog_has_released_it(master_lives):
    with emulated([frame_table("tcp")]) as rig:
        first = rig["frame"]
        first.arm(5000)
        if master_lives:
            rig.virtual.clock.every(0.2, first.status, first.link)
        second = type(first)("frame", rig.virtual.entries[0].settings, rig.links)
        second.open()
        with pytest.raises(RigFault, match="another program") if master_lives else nullcontext():
            second.arm(5000)
        second.close()
        names = [command.name for command in rig.virtual.world.commands]
        assert names == (["enable"] if master_lives else ["enable", "enable", "stop"])


def test_travel_outside_the_limits_is_found_on_opening():
    exchanges = [
        read("Identity", 0x544B, 1, 123_456, 10_000, 0),
        status(0, DISABLED, rest=(0, 0, 412.5, 0, 0)),
    ]
    with (
        scripted("frame", "plc_frame", exchanges, protocol="tcp", max_force_N=10_000) as frame,
        pytest.raises(RigFault, match=r"reads 412\.5 mm, outside -50 to 200"),
    ):
        frame.open()


def test_a_controller_that_refuses_a_level_below_zero_is_sent_zero():
    enable = [command(1, "enable", 2, 6850, -50, 200, 1000), status(1)]
    ramps = [
        command(2, "ramp force", -150, 400),
        status(2, refused=1),
        command(3, "ramp force", 0, 400),
        status(3),
    ]
    with plc(0, [*enable, *ramps], 4) as frame:
        frame.open()
        frame.zero_n = -150
        frame.arm(7000)
        frame.ramp_force(0, 400)


def test_one_plc_is_frame_load_cell_and_transducers_at_unit_zero():
    line = {"port": "tcp://127.0.0.1:502", "protocol": "tcp", "device_id": 0}
    tables = [
        entry("frame", "frame", "plc_frame", **line, max_force_N=10_000),
        entry("cell", "force", "plc_frame", **line, range_N=10_000),
        entry("travel", "displacement", "plc_frame", **line, range_mm=250),
        entry(
            "clamp",
            "displacement",
            "modbus_sensor",
            **line,
            address=400,
            type="float32",
            scale=1,
            range_mm=40,
        ),
    ]
    assert list(wiring_faults(tables)) == []
    with emulated(tables) as rig:
        rig["frame"].arm(5000)
        rig["frame"].move(11, 15)
        rig.sleep(1)
        cell, travel, clamp = (polled(rig[key], 1).values[0] for key in ("cell", "travel", "clamp"))
        share = rig.virtual.world.slip_shares["clamp"]
        assert (cell, travel) == (pytest.approx(rig.machine.force_n, abs=2), 11) and cell > 1000
        assert clamp == pytest.approx(2 + share * rig.machine.slip_mm + 3e-5 * cell, abs=0.02)


def test_channels_of_one_plc_must_agree_on_its_map():
    cell = entry("cell", "force", "plc_frame", protocol="tcp", range_N=10_000, word_order="little")
    assert "cell.word_order: must be as for frame" in next(wiring_faults([frame_table("tcp"), cell]))


def test_a_forgotten_protocol_is_named_and_the_cable_is_not_blamed():
    with spoken_to([frame_table("tcp")]) as line:
        links = Links(line.virtual.clock)
        frame = device(frame_table("rtu", port=line.virtual.entries[0].settings.port, timeout_s=0.05), links)
        with closing(links), pytest.raises(RigFault, match='set protocol = "tcp"') as caught:
            frame.open()
        assert "cable" not in str(caught.value)


def test_a_check_from_another_program_leaves_a_running_test_alone():
    cell = entry("cell", "force", "gsv8", port="COM2", range_N=10_000)
    with emulated([frame_table("tcp"), cell]) as rig, closing(Links(rig.virtual.clock)) as links:
        rig["cell"].start()
        rig["frame"].arm(5000)
        rig["frame"].ramp_force(1000, 100)
        frame, amplifier = (device(table, links) for table in rig.virtual.entries)
        with frame:
            frame.open()
        with amplifier, pytest.raises(RigFault):
            amplifier.open()
        rig.sleep(0.2)
        assert rig["frame"].status().moving and len(rig["cell"].read().values) > 40
