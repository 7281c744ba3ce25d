"""`rig accept` passes sound controllers, and names the sentence that a flawed one breaks."""

import json
import math
import re

import pytest
import typer
from typer.testing import CliRunner

from app.acquisition import acceptance
from app.acquisition.acceptance import accept_rig
from app.acquisition.acceptance.sentences import Sentence
from app.acquisition.job import Job, rig_setup
from app.cli.rig_accept import accept
from app.errors import BadInput
from drivers.plc_registers import Command, State, Trip
from drivers.virtual import plc_frame
from drivers.virtual.rig import VirtualRig
from tests.command import ROOT
from tests.drivers.scanning_plc import ScanningPlc
from tests.rigs import rig_file


class Planted(plc_frame.PlcFrameEmulator):
    """The emulator, with `flaw(plc, command, parameters, count)` asked before each command. None means: as usual."""

    last = None
    flaw = staticmethod(lambda *_: None)
    shown = staticmethod(lambda plc, status: status)
    written = staticmethod(lambda plc, address, registers: None)
    scanned = staticmethod(lambda plc: None)

    def power_on(self):
        super().power_on()
        Planted.last, self.machine = self, self._machine

    def _obey(self, command, parameters, count):
        taken = self.flaw(self, command, parameters, count)
        return super()._obey(command, parameters, count) if taken is None else taken

    def status(self):
        return self.shown(self, super().status())

    def write_registers(self, address, registers):
        if not self.written(self, address, registers):
            super().write_registers(address, registers)

    def follow(self, trace):
        self.scanned(self)
        super().follow(trace)

    def feed(self):
        if self.enabled:
            self.deadline_s = self.world.now_s + self._watchdog_s


def on(code, action):
    """`action(plc, parameters)` may change the parameters. If it returns True, that is all that happens."""
    return {
        "flaw": lambda plc, command, parameters, _: (
            (command == code and action(plc, parameters) is True) or None
        )
    }


def scaled(code, place, factor):
    return on(code, lambda _, parameters: parameters.__setitem__(place, parameters[place] * factor))


def ignored(code):
    return on(code, lambda *_: True)


def shows(**changes):
    return {"shown": lambda plc, status: status._replace(**{k: f(plc, status) for k, f in changes.items()})}


def only(action):
    return lambda *arguments: action(*arguments) or True


def scan(action):
    return {"scanned": action}


def set_on(target, name, value):
    return lambda plc, *_: setattr(getattr(plc, target) if target else plc, name, value)


def when_unloading(action):
    return scan(lambda plc: plc.trip == Trip.WATCHDOG and plc.machine.moving and action(plc.machine))


def trim_at_once(plc, parameters):
    start_n, _, done = plc.machine._half
    plc.machine._half = (start_n, parameters[plc.machine.half_cycles % 2], done)


def counts_on(plc, status):
    return status.half_cycles + 4 * (len(plc.machine.history.waves) > 2)


def straight_lines(plc, status):
    start_n, target_n, done = plc.machine._half
    return start_n + (target_n - start_n) * done if plc.machine._wave else status.demand_n


def lower_numbers_ignored(plc, address, registers):
    return address == 200 and registers[-1] < plc._sequence


FLAWS = {
    "no watchdog": (Sentence.WATCHDOG, scan(set_on("", "deadline_s", math.inf))),
    "a fixed watchdog time": (Sentence.WATCHDOG, on(Command.ENABLE, lambda _, p: p.__setitem__(0, 2.0))),
    "a watchdog that does not unload": (Sentence.WATCHDOG, when_unloading(lambda frame: frame.stop())),
    "a watchdog that drops the load": (Sentence.WATCHDOG, scaled(Command.ENABLE, 4, 50)),
    "reading feeds the watchdog": (
        Sentence.OTHER_TRAFFIC,
        {"shown": lambda plc, status: plc.feed() or status},
    ),
    "any write feeds the watchdog": (Sentence.OTHER_TRAFFIC, {"written": lambda plc, *_: plc.feed()}),
    "a repeated number is carried out": (
        Sentence.SEQUENCE,
        {"written": lambda plc, address, _: address == 200 and setattr(plc, "_sequence", 0)},
    ),
    "a lower number is ignored": (Sentence.SEQUENCE, {"written": lower_numbers_ignored}),
    "stop only disables": (Sentence.STOP, on(Command.STOP, only(set_on("", "enabled", False)))),
    "stop is ignored": (Sentence.STOP, ignored(Command.STOP)),
    "stop clears a trip": (Sentence.TRIP_STAYS, on(Command.STOP, set_on("", "trip", Trip.NONE))),
    "moves while disabled": (Sentence.REFUSALS, on(Command.MOVE, lambda plc, _: not plc.enabled)),
    "takes any force": (Sentence.REFUSALS, on(Command.RAMP_FORCE, lambda plc, p: p[0] > plc._max_force_n)),
    "takes any trim": (Sentence.REFUSALS, on(Command.TRIM, lambda plc, p: p[0] > plc._max_force_n)),
    "speed in mm/min": (Sentence.MOVE, scaled(Command.MOVE, 1, 1 / 60)),
    "ramps too fast": (Sentence.RAMP_FORCE, scaled(Command.RAMP_FORCE, 1, 1.3)),
    "force control starts from zero": (
        Sentence.CHANGE_OF_MODE,
        on(
            Command.RAMP_FORCE,
            lambda plc, _: plc.machine.demand_n is None and setattr(plc.machine, "demand_n", 0.0),
        ),
    ),
    "a new ramp starts at the old target": (
        Sentence.NO_JUMP,
        on(
            Command.RAMP_FORCE,
            lambda plc, _: plc.machine._ramp and setattr(plc.machine, "demand_n", plc.machine._ramp[0]),
        ),
    ),
    "hold is ignored": (Sentence.HOLD, on(Command.HOLD, lambda plc, _: plc.enabled)),
    "hold leaves force control": (Sentence.HOLD, on(Command.HOLD, lambda plc, _: plc.machine.stop())),
    "never shows moving": (
        Sentence.STATE,
        shows(state=lambda _, s: State.HOLDING if s.state == State.MOVING and s.force_control else s.state),
    ),
    "force in kN": (Sentence.UNITS, shows(force_n=lambda _, s: s.force_n / 1000)),
    "tension is negative": (Sentence.SIGNS, shows(force_n=lambda _, s: -s.force_n)),
    "half the frequency": (Sentence.WAVE_SHAPE, scaled(Command.WAVE, 3, 0.5)),
    "a triangle": (Sentence.WAVE_SHAPE, shows(demand_n=straight_lines)),
    "no end level": (
        Sentence.WAVE_END,
        on(Command.WAVE, lambda _, p: p.__setitem__(2, p[1]) if p[2] < 700 else None),
    ),
    "counts whole cycles": (Sentence.WAVE_COUNTER, shows(half_cycles=lambda _, s: s.half_cycles // 2)),
    "the counter is not reset": (Sentence.WAVE_COUNTER, shows(half_cycles=counts_on)),
    "trim is ignored": (Sentence.TRIM, on(Command.TRIM, lambda plc, p: p[0] <= plc._max_force_n)),
    "trim acts at once": (
        Sentence.TRIM,
        on(Command.TRIM, lambda plc, p: p[0] < 700 and trim_at_once(plc, p)),
    ),
    "finish cycle is ignored": (Sentence.FINISH_CYCLE, ignored(Command.FINISH_CYCLE)),
    "finish cycle ends at once": (
        Sentence.FINISH_CYCLE,
        on(Command.FINISH_CYCLE, lambda plc, _: plc.machine.hold()),
    ),
    "no force limit": (Sentence.LIMITS, scan(set_on("machine", "trip_n", math.inf))),
    "no travel limit": (
        Sentence.LIMITS,
        on(Command.RAMP_FORCE, lambda plc, _: setattr(plc.machine, "travel_range_mm", (-50, 200))),
    ),
    "a sluggish loop": (Sentence.AMPLITUDE, {"virtual": {"lag_s": 0.15}}),
    "a ringing loop": (Sentence.OVERSHOOT, {"virtual": {"lag_s": 0.1, "overshoot": 0.7}}),
    "a sticking loop": (Sentence.STEADY_FORCE, {"virtual": {"friction_N": 25}}),
}
QUICK = ["no watchdog", "force in kN", "stop is ignored"]


def accepted(tmp_path, monkeypatch, *, virtual=None, stopped=lambda: False, **hooks):
    monkeypatch.setattr(
        plc_frame, "EMULATOR", type("Flawed", (Planted,), {k: staticmethod(f) for k, f in hooks.items()})
    )
    rig = rig_file(tmp_path, virtual={"condition": "ideal"} | (virtual or {}))
    return accept_rig(rig_setup(Job(rig=str(rig), seed=1, speed=None)), stopped)


def assert_left_unloaded(found):
    frame = Planted.last.machine
    assert (found.unloaded, frame.moving, frame.demand_n) == (True, False, None)
    assert frame.force_n < 25 and frame.specimen.highest_n < 1000


def test_every_sentence_stands_in_the_page():
    page = re.sub(r"\s+", " ", (ROOT / "docs" / "frame-registers.md").read_text("utf-8").replace("`", ""))
    assert [sentence for sentence in Sentence if sentence.value not in page] == []


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.long) for name in FLAWS]
)
def test_a_planted_flaw_is_named_by_its_sentence_and_the_frame_is_left_unloaded(tmp_path, monkeypatch, name):
    sentence, flaw = FLAWS[name]

    def until_found(step):
        return lambda frame: (sentence in frame.checks and not frame.checks[sentence].ok) or step(frame)

    steps = acceptance._FURTHER[-2:] if "watchdog" in name else acceptance._FURTHER
    monkeypatch.setattr(acceptance, "_FURTHER", tuple(map(until_found, steps)))
    found = accepted(tmp_path, monkeypatch, **flaw)
    failed = [check for check in found.checks if not check.ok]
    assert not found.ok and sentence.value in [check.sentence for check in failed], failed
    assert len(failed) == 1, failed
    assert_left_unloaded(found)


@pytest.mark.long
@pytest.mark.parametrize("offset_n", [-300, 300])
def test_a_worn_frame_is_accepted_on_a_wire_that_seats(tmp_path, monkeypatch, offset_n):
    monkeypatch.setattr(VirtualRig, "mount_dummy", lambda *_: None)
    found = accepted(tmp_path, monkeypatch, virtual={"condition": "worn", "frame_offset_N": offset_n})
    assert [check for check in found.checks if check.warning or not check.ok] == []
    assert found.ok and Planted.last.machine.force_n < 25


@pytest.mark.long
def test_a_controller_written_from_the_first_edition_of_the_page_is_accepted_with_advice(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(plc_frame, "EMULATOR", ScanningPlc)
    found = accept_rig(rig_setup(Job(rig="virtual", seed=1, speed=None)))
    assert [check for check in found.checks if not check.ok] == []
    assert found.ok and abs(found.remaining_force_n) < 25
    warned = {check.name for check in found.checks if check.warning}
    assert warned == {"units", "bad rates", "below zero"}  # the virtual load cell does not feel this frame


@pytest.mark.long
def test_stop_stops_at_once_and_ctrl_c_unloads(tmp_path, monkeypatch):
    def loaded():
        return Planted.last.machine.force_n > 400

    found = accepted(tmp_path, monkeypatch, stopped=loaded)
    assert (found.ok, found.unloaded, found.remaining_force_n) == (False, False, pytest.approx(400, abs=20))
    assert [command.name for command in Planted.last.world.commands][-2:] == ["ramp force", "stop"]
    pressed = []

    def ctrl_c():
        if loaded() and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    found = accepted(tmp_path, monkeypatch, stopped=ctrl_c)
    assert not found.ok
    assert_left_unloaded(found)


def command(*arguments):
    cli = typer.Typer()
    cli.command()(accept)
    return CliRunner().invoke(cli, arguments)


@pytest.mark.long
def test_the_command_accepts_the_emulator_on_every_sentence(monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    done = command("virtual", "--yes", "--json", "--seed", "1")
    result = json.loads(done.stdout)
    assert [check for check in result["checks"] if check["warning"] or not check["ok"]] == []
    assert (done.exit_code, result["ok"], result["simulated"]) == (0, True, True)
    assert [check["sentence"] for check in result["checks"]] == [sentence.value for sentence in Sentence]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["one-plc"], "add --yes"),
        (["mark10", "--yes"], "only a frame with the driver"),
        (["virtual", "--force", "5000"], "from 100 to 2333 N"),
        (["virtual", "--force", "nan"], "from 100 to 2333 N"),
    ],
)
def test_nothing_is_connected_unconfirmed_or_beyond_reason(arguments, message):
    error = command(*arguments).exception
    assert isinstance(error, BadInput) and message in str(error)


def test_after_an_emergency_stop_nothing_moves_again_even_if_it_is_released(tmp_path, monkeypatch):
    faults = [{"instrument": "frame", "kind": "emergency stop", "at_s": 8.5, "for_s": 0.1}]
    found = accepted(tmp_path, monkeypatch, virtual={"faults": faults})
    assert not found.ok and not found.unloaded and "It was stopped" in found.ending
    assert [command.name for command in Planted.last.world.commands if command.time_s > 8.5] == ["stop"]
