import json
import math
import os
import tomllib
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from app.acquisition import preflight
from app.acquisition.commissioning import standing_of
from app.acquisition.connected_rig import connect
from app.acquisition.job import Job, rig_setup
from app.acquisition.suitability import misfits
from app.acquisition.virtual_hands import hands_for
from app.certificate.deviations import general_deviations
from app.config.commissioning import Logbook, Step, standing, steps_for
from app.config.programme import Programme
from app.config.rig import Rig
from app.config.rig_editing import set_key
from app.errors import BadInput
from app.laboratory.commissioning.aids import Aids, usual_test_force_n
from app.laboratory.commissioning.console import CalledOff, Console, Stopped
from app.laboratory.commissioning.record import document
from app.laboratory.commissioning.response import fit_sine
from app.laboratory.commissioning.session import carry_out
from app.laboratory.commissioning.station import Station
from app.language import Translator
from app.records.collection import collect
from app.records.recovery import open_run
from tests.command import trekbank_json
from tests.rigs import record
from tests.series_data import pages, pull

AIDS = Aids(load_n=490.5, length_mm=10, dummy_length_mm=400, dummy_diameter_mm=8, frequencies_hz=(1.0, 2.0))
TRUE_COMPLIANCE = 1.5e-4  # of the virtual frame, in mm/N
FRAMED = ["mark10", "one-plc", "flintec-dad141", "laumas-waveshare", "four-gt2", "labjack-t7"]
FIRST = (Step.INSTRUMENTS, Step.UNDER_LOAD)


class Operator(Console):
    """Answers at once, and reads a reference that shows the hidden truth."""

    def show(self, prompt):
        super().show(prompt)
        if prompt and prompt.asks:
            machine = self.machine
            self.answer(
                {"N": machine.force_n, "mm": machine.crosshead_mm - self.origin_mm, "": 0.0}[prompt.unit]
            )
            self.origin_mm = machine.crosshead_mm


def rig_file(folder, shipped="modbus-frame", **tables):
    rig = tomllib.loads(Rig.locate(shipped).read_text(encoding="utf-8"))
    rig["frame"].pop("compliance_mm_per_N", None)
    for name, changes in tables.items():
        rig[name] = rig.get(name, {}) | changes
    (path := folder / "lab.toml").write_text(tomlkit.dumps(rig), encoding="utf-8")
    return path


@contextmanager
def station_at(path, seed=1):
    with connect(rig_setup(Job(rig=str(path), emulate=True, speed=None, seed=seed))) as connected:
        operator = Operator()
        operator.machine, operator.origin_mm = connected.virtual.world.machine, 0.0
        yield Station(connected, operator, hands_for(connected))


def commission(path, steps=None, aids=AIDS, seed=1):
    """The last step's result. The earlier ones must pass."""
    with station_at(path, seed) as station:
        aids = replace(aids, test_force_n=usual_test_force_n(station.connected.rig))
        for step in (steps := steps or steps_for(station.connected.rig)):
            result = carry_out(station, step, aids)
            assert result.ok or step == steps[-1], (step, failures(result))
            assert abs(station.console.machine.force_n) < 60 and not station.console.machine.moving
    return result


def failures(result):
    return [(str(m.what.finding), m.value, str(m.advice.finding)) for m in result.measurements if not m.ok]


@pytest.fixture(scope="module")
def _commissioned(tmp_path_factory):
    path = rig_file(tmp_path_factory.mktemp("rig"), virtual={"condition": "typical", "filter_known": False})
    assert commission(path).ok
    return path


@pytest.fixture
def commissioned(_commissioned, tmp_path):
    for file in _commissioned.parent.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    return tmp_path / "lab.toml"


@pytest.mark.long
def test_a_sound_rig_passes_and_its_hidden_truth_is_measured(commissioned):
    found = standing(Rig.load(commissioned))
    assert (found.state, found.concerns(), found.fastest_hz) == ("commissioned", [], 2)
    assert found.compliance_mm_per_n == pytest.approx(TRUE_COMPLIANCE, rel=0.03)
    response = found.steps[4].result
    assert response.lag_s == pytest.approx(0.015, abs=0.004)
    assert response.measurements[-1].value == pytest.approx(
        100 - 100 / math.hypot(1, 4 * math.pi * 0.015), abs=0.3
    )


def test_a_run_takes_over_the_record_and_the_measured_compliance(commissioned, tmp_path):
    set_key(Rig.load(commissioned), "frame", "compliance_mm_per_N", 0.0009)
    with open_run(record(tmp_path / "a.h5", rig=commissioned, emulate=True, at=[(3, "stop")]).path) as run:
        assert run.settings.commissioning.state == "commissioned"
        assert run.settings.frame_compliance_mm_per_n == pytest.approx(TRUE_COMPLIANCE, rel=0.03)


def test_a_change_voids_the_steps_that_it_touches_and_no_others(commissioned):
    set_key(Rig.load(commissioned), "load_cell", "port", "COM9")
    assert standing(Rig.load(commissioned)).state == "commissioned"
    set_key(Rig.load(commissioned), "displacement", "reversed", True)
    found = standing(Rig.load(commissioned))
    voided = [each.step for each in found.steps if each.state == "changed"]
    assert voided == [Step.INSTRUMENTS, Step.KNOWN_LENGTH, Step.UNDER_LOAD]
    assert (found.compliance_mm_per_n, found.fastest_hz) == (None, 2)
    assert "(displacement.reversed: false → true)" in str(found.concerns()[0])


def test_the_certificate_and_the_record_say_that_a_rig_has_changed(commissioned, tmp_path):
    set_key(Rig.load(commissioned), "load_cell", "range_N", 5000)
    found = standing(Rig.load(commissioned))
    pull(
        tmp_path / "a.h5",
        commissioning=found,
        instruments=[{"key": "frame", "role": "frame", "driver": "plc_frame", "model": "PLC"}],
    )
    said = general_deviations(Translator("nl"), [collect([tmp_path / "a.h5"])])
    assert "Opstelling lab is sinds de inbedrijfstelling gewijzigd (load_cell.range_N: 10000 → 5000)." in said
    printed = document(found, "en")
    assert (printed.verdict, printed.simulated, printed.results["compliance_mm_per_N"]) == (
        "inconclusive",
        True,
        None,
    )


@pytest.mark.long
def test_the_record_and_the_support_file_come_from_a_terminal_too(commissioned, tmp_path):
    result = trekbank_json("rig", "record", commissioned, "--out", tmp_path / "r.pdf", "--lang", "nl")
    assert (result["state"], len(result["steps"])) == ("commissioned", len(Step))
    assert "Amplitudeverlies bij 2 Hz" in "".join(pages(tmp_path / "r.pdf"))
    assert "about.json" in trekbank_json("support", "--out", tmp_path / "s.zip")["contents"]


def test_another_instrument_another_filter_or_real_hardware_is_a_change(commissioned):
    with station_at(commissioned) as station:
        connected = replace(station.connected, virtual=None)

        def warned(**changes):
            checks = preflight.warnings(replace(connected, **changes))
            return "".join(check.detail for check in checks if check.name == "commissioning")

        assert warned() == ""
        assert "simulated: true → false" in warned(simulated=False)
        assert standing_of(replace(connected, simulated=False)).compliance_mm_per_n is None
        swapped = tuple(each.model_copy(update={"serial": "7"}) for each in connected.instruments)
        assert "load_cell.serial_number: " in warned(instruments=swapped)
        altered = {key: dict.fromkeys(read, "other") for key, read in connected.read_back.items()}
        assert "→ other" in warned(read_back=altered)
        Logbook.path_for(connected.rig).unlink()
        assert warned() == "Rig lab has not been commissioned."


@pytest.mark.parametrize("damage", [b"", b"{", b'{"format_version": 2}', b'{"results": [{"step": "stop"}]}'])
def test_a_damaged_logbook_counts_as_none_and_is_not_written_over(commissioned, damage):
    rig = Rig.load(commissioned)
    result = Logbook.load(rig).results[0]
    Logbook.path_for(rig).write_bytes(damage)
    assert standing(rig).state == "never"
    with pytest.raises(BadInput, match=r"lab\.commissioning\.json: is damaged"):
        Logbook.enter(rig, result)
    assert Logbook.path_for(rig).read_bytes() == damage


@pytest.mark.parametrize(
    ("flaw", "step", "named"),
    [
        ({"gain_error": 0.015}, Step.KNOWN_LOAD, "with the data sheet"),
        pytest.param({"gain_error": -0.03}, Step.UNDER_LOAD, "where the frame shows", marks=pytest.mark.long),
        pytest.param({"gain_error": -0.9}, Step.UNDER_LOAD, "where the frame shows", marks=pytest.mark.long),
        ({"displacement_gain_error": 0.02}, Step.KNOWN_LENGTH, "with the data sheet"),
        ({"wired_backwards": ["load_cell"]}, Step.KNOWN_LOAD, "It falls"),
        ({"wired_backwards": ["load_cell"]}, Step.UNDER_LOAD, "It falls"),
        pytest.param(
            {"wired_backwards": ["displacement"]}, Step.UNDER_LOAD, "It falls", marks=pytest.mark.long
        ),
        ({"noise_N": 20}, Step.INSTRUMENTS, "screen and earth"),
    ],
)
def test_a_wrong_set_up_fails_by_name(tmp_path, flaw, step, named):
    path = rig_file(tmp_path, virtual=flaw)
    result = commission(path, list(dict.fromkeys([Step.INSTRUMENTS, step])))
    assert named in json.dumps(failures(result))
    found = standing(Rig.load(path))
    assert (found.state, found.compliance_mm_per_n) == ("failed", None)


@pytest.mark.long
def test_the_measured_loss_decides_over_the_typed_frequency(tmp_path):
    spectrum, filter_s = Programme.load("spectrum"), 0.025
    hidden = {"filter_s": filter_s, "filter_known": False}
    result = commission(path := rig_file(tmp_path, virtual=hidden), [*FIRST, Step.RESPONSE])
    closed_form = [100 - 100 / math.hypot(1, 2 * math.pi * hz * filter_s) for hz in (1, 2)]
    assert [each.value for each in result.measurements[1:]] == pytest.approx(closed_form, abs=0.2)
    assert (result.ok, result.fastest_hz) == (False, 1)
    assert "only up to 1 Hz" in misfits(spectrum, Rig.load(path))[0]

    advised = float(failures(result)[0][2].split()[-2])
    for stated_s, right in ((advised, True), (0.04, False)):  # stated too heavy, it would flatter every cycle
        set_key(Rig.load(path), "load_cell", "filter_s", stated_s)
        assert commission(path, [Step.RESPONSE], replace(AIDS, frequencies_hz=(2.0,))).ok == right
        assert (misfits(spectrum, Rig.load(path)) == []) == right


@pytest.mark.long
@pytest.mark.parametrize(("shipped", "allowed"), [("laumas-waveshare", True), ("one-plc", False)])
def test_a_measurement_allows_cycling_unless_the_cell_was_compared_with_itself(tmp_path, shipped, allowed):
    spectrum, path = (
        Programme.load("spectrum"),
        rig_file(tmp_path, shipped, load_cell={"max_frequency_Hz": 0}),
    )
    assert misfits(spectrum, Rig.load(path))
    assert commission(path, [*FIRST, Step.RESPONSE], replace(AIDS, frequencies_hz=(2.0,))).ok
    assert (misfits(spectrum, Rig.load(path)) == []) == allowed


@pytest.mark.long
def test_a_dummy_that_is_not_what_was_typed_gives_no_compliance(tmp_path):
    with station_at(rig_file(tmp_path)) as station:
        carry_out(station, Step.INSTRUMENTS, AIDS)
        station.hands = None
        station.connected.virtual.mount_dummy(0.003)
        result = carry_out(station, Step.UNDER_LOAD, AIDS)
    assert "No frame is this soft" in failures(result)[0][2]
    assert result.compliance_mm_per_n is None


@pytest.mark.parametrize("step", [Step.KNOWN_LOAD, Step.KNOWN_LENGTH])
@pytest.mark.long
def test_the_frame_can_apply_the_known_load_and_length(tmp_path, step):
    path = rig_file(tmp_path, virtual={"gain_error": 0.02, "displacement_gain_error": 0.02})
    result = commission(path, [Step.INSTRUMENTS, step], replace(AIDS, by_frame=True))
    assert failures(result)[0][1] == pytest.approx(2 if step == Step.KNOWN_LOAD else 0.2, rel=0.1)


def test_nothing_relies_on_a_reading_that_is_not_proven(tmp_path):
    with station_at(rig_file(tmp_path, "mark10")) as station:
        carry_out(station, Step.INSTRUMENTS, AIDS)
        for step, first in ((Step.STOP, "Signs and compliance"), (Step.UNDER_LOAD, "A known load")):
            with pytest.raises(CalledOff, match=first):
                carry_out(station, step, replace(AIDS, test_force_n=1000))
        assert station.console.machine.crosshead_mm == 0


@pytest.mark.long
def test_stop_ends_every_step_at_once_and_only_an_order_unloads(commissioned):
    with station_at(commissioned) as station:
        machine, console, clock = station.console.machine, station.console, station.clock
        for step in (Step.UNDER_LOAD, Step.RESPONSE, Step.STOP, Step.WATCHDOG, Step.EMERGENCY_STOP):
            pressed_s = []

            def press(pressed_s=pressed_s):
                if machine.force_n > 450 and not pressed_s:
                    pressed_s.append(clock.now())
                    console.stop()

            cancel = clock.every(0.01, press)
            with pytest.raises(Stopped):
                carry_out(station, step, AIDS)
            cancel()
            assert clock.now() - pressed_s[0] < 0.06
            clock.sleep(3)
            assert not machine.moving and 400 < machine.force_n < 650
            with pytest.raises(Stopped):
                station.relieve()
            console.allow()
            with pytest.raises(CalledOff, match="Unload first"):
                carry_out(station, step, AIDS)
            station.relieve()
            assert machine.force_n < 5
    assert len(Logbook.load(station.connected.rig).results) == len(Step)


@pytest.mark.parametrize(
    ("step", "named"),
    [
        (Step.STOP, "goes on after the stop command"),
        (Step.WATCHDOG, "If the PC fails, this frame goes on"),
        pytest.param(Step.EMERGENCY_STOP, "the emergency stop does not work", marks=pytest.mark.long),
    ],
)
def test_a_frame_that_does_not_come_to_rest_fails_and_is_left_unloaded(
    commissioned, monkeypatch, step, named
):
    with station_at(commissioned) as station:
        machine, virtual = station.console.machine, station.connected.virtual
        if step == Step.STOP:  # it reports itself disabled, and drives on
            stop = machine.stop
            monkeypatch.setattr(machine, "stop", lambda: (machine.demand_n or 0) > 600 or stop())
        elif step == Step.WATCHDOG:  # something else keeps it alive
            station.clock.every(0.5, station.frame.status)
        else:
            monkeypatch.setattr(virtual, "press_emergency_stop", lambda pressed: None)
        assert named in json.dumps(failures(carry_out(station, step, AIDS)))
        assert machine.force_n < 5


@given(st.floats(0.1, 5), st.floats(-3, 3), st.integers(0, 99))
def test_a_sine_is_found_through_noise_gaps_and_late_readings(hz, phase, seed):
    rng = np.random.default_rng(seed)
    time_s = np.sort(rng.uniform(0, max(4, 1 / hz), 300))
    late_s = np.where(rng.uniform(size=300) < 0.05, 0.1, 0)
    values = 1200 + 400 * np.cos(2 * np.pi * hz * (time_s - late_s) + phase) + rng.normal(0, 5, 300)
    values[::37] = np.nan
    found = fit_sine(time_s, values, hz)
    assert abs(found.phasor - 400 * np.exp(1j * phase)) < 3
    assert 0.25 < found.error < 0.7  # 5 N times the root of 2 / 290 is 0.42 N


@pytest.mark.long
@pytest.mark.parametrize("shipped", FRAMED if os.environ.get("TREKBANK_ALL_RIGS") else ["mark10"])
def test_a_worn_rig_of_other_instruments_can_be_commissioned(tmp_path, shipped):
    path = rig_file(tmp_path, shipped, virtual={"condition": "worn"})
    result = commission(path, aids=replace(AIDS, frequencies_hz=(1.0,)), seed=2)
    assert failures(result) == []
    if len(Rig.load(path).displacement) == 1:
        assert standing(Rig.load(path)).compliance_mm_per_n == pytest.approx(TRUE_COMPLIANCE, abs=3e-5)
