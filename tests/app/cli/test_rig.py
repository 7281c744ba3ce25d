import math
from dataclasses import replace
from pathlib import Path

import pytest

from app.acquisition import connected_rig as connected
from app.acquisition.job import Job, rig_setup
from app.acquisition.rig_check import check_rig
from app.config.programme import Programme
from tests.command import trekbank, trekbank_json
from tests.rigs import rig_file


def checked(rig, folder, **options):
    setup = rig_setup(Job(rig=str(rig), emulate=True, speed=None, seed=1))
    found = check_rig(setup, map(Programme.load, ("static", "spectrum")), folder, **options)
    return found, {check.name: check for check in found.checks}


@pytest.mark.long
def test_check_tells_identity_warnings_and_why_a_programme_does_not_fit(tmp_path):
    result = trekbank_json("rig", "check", "mark10", "--emulate", "--trace", tmp_path / "bytes.txt")
    checks = {check["name"]: check for check in result["checks"]}
    assert (result["ok"], result["simulated"], type(result["ports"])) == (True, True, dict)
    assert "Mark-10 M5i, serial number" in checks["load_cell"]["detail"]
    assert checks["watchdog"]["warning"]
    assert not checks["programme spectrum"]["ok"]
    assert "cannot cycle" in checks["programme spectrum"]["detail"]
    assert "> 5c 73" in (tmp_path / "bytes.txt").read_text()


def test_a_copy_of_a_shipped_rig_keeps_its_comments(home):
    path = trekbank_json("rig", "copy", "mark10", "lab2")["rig_file"]
    assert Path(path) == home / "rigs" / "lab2.toml"
    assert "# the stand stops here by itself" in Path(path).read_text(encoding="utf-8")


@pytest.mark.long
def test_the_stands_missing_watchdog_is_told_before_the_question(tmp_path):
    done = trekbank(
        "run", "static", "--rig", "mark10", "--emulate", "--out", tmp_path / "a.h5", input="n\n", expect=2
    )
    assert "no watchdog" in done.stderr
    assert not (tmp_path / "a.h5").exists()


def test_rate_noise_and_timing_are_measured(tmp_path):
    found, checks = checked("labjack-t7", tmp_path)
    cell = found.at_rest["load_cell"]
    assert math.isclose(cell.rate_hz, 100, abs_tol=1)
    assert math.isclose(cell.noise, 2, abs_tol=0.5)  # that of a typical rig
    assert "100.0 set-points a second" in checks["frame timing"].detail
    assert found.ok and checks["programme spectrum"].ok


def test_a_sensor_that_is_mounted_the_other_way_round_is_found(tmp_path, monkeypatch):
    backwards, emulate = (
        rig_setup(Job(rig=str(rig_file(tmp_path, displacement={"reversed": True})))),
        connected.emulate,
    )
    monkeypatch.setattr(connected, "emulate", lambda setup: emulate(replace(setup, rig=backwards.rig)))
    asked = []
    found, checks = checked("virtual", tmp_path, ask_for_signs=asked.append)
    assert "pull on the load cell" in asked[0]
    assert checks["load_cell sign"].ok
    assert checks["displacement sign"].detail == "it falls with a pull. Set reversed = true"
    assert not found.ok


def test_a_check_sends_the_frame_no_command_and_sees_travel_outside_the_limits(tmp_path, monkeypatch):
    rigs, emulate = [], connected.emulate
    monkeypatch.setattr(connected, "emulate", lambda setup: rigs.append(emulate(setup)) or rigs[-1])
    assert checked("virtual", tmp_path)[0].ok
    found, checks = checked(rig_file(tmp_path, frame={"min_travel_mm": 20}), tmp_path)
    assert not any(rig.emulator("frame").commands for rig in rigs)
    assert not found.ok
    assert "outside 20 to 200" in checks["frame"].detail


def test_one_dead_instrument_does_not_hide_the_others(tmp_path):
    dead = {"faults": [{"instrument": "load_cell", "kind": "cut", "for_s": 99}]}
    found, checks = checked(rig_file(tmp_path, virtual=dead), tmp_path)
    assert {name: check.ok for name, check in checks.items()} == {
        "frame": True,
        "load_cell": False,
        "displacement": True,
    }
    assert "load_cell.port" in found.fault
