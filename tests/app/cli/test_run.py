import io
import os
import subprocess
import sys

import h5py
import pytest

from app.acquisition.connected_rig import connect
from app.acquisition.ending import Ending
from app.acquisition.job import Job, new_run, rig_setup
from app.acquisition.preflight import disk_checks
from app.cli.failures import exit_codes
from app.cli.run import exit_code
from app.config.programme import Programme
from app.errors import BadInput
from app.methods.before_run import check_before_run
from app.records.run import Run
from app.records.series import Series
from tests.command import COMMAND, SAMPLES, trekbank, trekbank_json
from tests.rigs import WIRE, programme_file, rig_file

FAST = ("--speed", "max", "--yes")


@pytest.mark.parametrize(
    ("wire", "design_n"),
    [("soft-galvanised-3.40", 2883), ("crapal-3.15", 3404), ("soft-galvanised-3.80", 3658)],
)
def test_the_published_series_pass(wire, design_n):
    result = trekbank_json("evaluate", SAMPLES / f"{wire}.csv", "--wire", wire)
    assert (result["verdict"], round(result["static"]["R_d_N"]), result["spectrum"]) == ("pass", design_n, [])


def test_annex_d_is_chosen_by_a_setting():
    wire = "soft-galvanised-3.40"
    result = trekbank_json(
        "evaluate", SAMPLES / f"{wire}.csv", "--wire", wire, "--method", "en1990", expect=1
    )
    assert result["static"]["R_d_N"] == pytest.approx(4004 * (1 - 2.33 * 0.10) / 1.25)


def test_a_run_asks_first_then_reports_and_traces(tmp_path):
    path, trace = tmp_path / "a.h5", tmp_path / "bytes.txt"
    command = (
        "run",
        "static",
        "--rig",
        "virtual",
        "--wire",
        WIRE,
        "--out",
        path,
        "--speed",
        "max",
        "--seed",
        4,
    )
    assert "nothing has moved" in trekbank(*command, input="\n", expect=2).stderr
    assert list(tmp_path.iterdir()) == []
    assert "(SIMULATED)" in trekbank(*command, "--trace", trace, input="y\n").stdout
    assert "> aa 90 23 85" in trace.read_text(encoding="utf-8")
    summary = trekbank_json("info", path)
    with h5py.File(path) as file:
        force, travel = file["samples/force_N"][:], file["samples/displacement_mm"][:]
    assert (summary["status"], summary["simulated"], summary["samples"]) == ("complete", True, len(force))
    assert (summary["peak_force_N"], summary["displacement_at_peak_mm"]) == (
        force.max(),
        travel[force.argmax()],
    )


@pytest.mark.parametrize(
    ("rig", "wire", "expected"),
    [
        (
            {"load_cell": {"rate_Hx": 250}},
            WIRE,
            "rig.toml: load_cell: unknown key rate_Hx. Did you mean rate_Hz?",
        ),
        ({"load_cell": {"driver": "gsv9"}}, WIRE, "rig.toml: load_cell.driver: 'gsv9' is no force driver"),
        ({}, "rope", "Unknown wire 'rope'"),
        (
            {"load_cell": {"range_N": 3000}},
            WIRE,
            "steps[3].steps[5].level_2_N: 3144 N is beyond the load cell's range",
        ),
        (
            {"load_cell": {"rate_Hz": 25}},
            WIRE,
            "steps[3].steps[3].frequency_Hz: at 2 Hz, a load_cell.rate_Hz of 25",
        ),
    ],
)
def test_bad_input_is_refused_before_any_motion(tmp_path, rig, wire, expected):
    path = rig_file(tmp_path, **rig)
    done = trekbank(
        "run", "spectrum", "--rig", path, "--wire", wire, "--out", tmp_path / "a.h5", *FAST, expect=2
    )
    assert (expected in done.stderr, len(done.stderr.splitlines())) == (True, 1), done.stderr
    assert "steps[" not in expected or done.stderr.startswith(str(Programme.locate("spectrum")))
    assert list(tmp_path.iterdir()) == [path]


def test_a_foreign_or_damaged_file_is_refused_and_left_as_it_is(tmp_path):
    path = tmp_path / "other.h5"
    with h5py.File(path, "w") as file:
        file["data"] = list(range(5000))
    assert "other.h5: is HDF5, but no Trekbank run" in trekbank("resume", path, *FAST, expect=2).stderr
    path.write_bytes(cut := path.read_bytes()[:3000])
    assert "other.h5: the run file is damaged" in trekbank("evaluate", path, expect=2).stderr
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (cut, [path])


def test_a_run_in_a_series_takes_its_wire_and_is_refused_beforehand_if_it_would_not_fit(tmp_path):
    folder, wire = tmp_path / "series", "soft-galvanised-3.80"
    Series.create(folder, {"wire": wire, "free_length_mm": 400})
    command = ("run", "static", "--rig", "virtual", *FAST, "--out", folder / "a.h5")
    assert wire in trekbank(*command, "--wire", WIRE, expect=2).stderr
    assert not list(folder.glob("a.h5*"))
    assert trekbank_json(*command)["wire"] == wire
    with Run(folder / "a.h5") as run:
        assert run.settings.specimen.free_length_mm == 400


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file name that is no UTF-8")
def test_a_latin_1_name_an_ascii_locale_and_a_closed_output_do_no_harm(tmp_path):
    path = tmp_path / os.fsdecode("één.h5".encode("latin-1"))
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "run", programme_file(tmp_path), "--rig", "virtual", "--out", path, *FAST]
    done = subprocess.run(command, stdout=writer, stderr=writer, env=ascii_only, check=False, timeout=600)
    os.close(writer)
    with Run(path) as run:
        assert (done.returncode, run.status, run.settings.specimen.id) == (0, "complete", "één")


def test_a_failure_of_trekbank_itself_exits_with_5_and_is_logged(home, monkeypatch):
    for stream in ("stdout", "stderr"):
        monkeypatch.setattr(sys, stream, io.StringIO())
    with pytest.raises(SystemExit) as left, exit_codes():
        raise KeyError("a bug")
    assert (left.value.code, "Trekbank itself failed" in sys.stderr.getvalue()) == (5, True)
    assert "KeyError: 'a bug'" in (home / "logs" / "trekbank.log").read_text(encoding="utf-8")
    assert exit_code(Ending("interrupted", "error", "")) == 5
    assert exit_code(Ending("complete", "emergency stop", "", unloaded=False)) == 4


def settings_for(tmp_path, programme, **options):
    run = new_run(Job(out=tmp_path / "a.h5", rig="virtual", programme=str(programme), **options))
    return run.settings, check_before_run(run.settings, run.path)


def test_a_programme_of_an_unknown_method_is_refused(tmp_path):
    with pytest.raises(BadInput, match="names the method 'rope-test'"):
        settings_for(tmp_path, programme_file(tmp_path, method="rope-test"))


def test_a_wire_test_needs_an_area_which_is_by_default_the_wires(tmp_path):
    settings, _ = settings_for(tmp_path, "wire-test", wire=WIRE, details={"gauge_length_mm": 200})
    assert settings.details == {"area_mm2": pytest.approx(7.793, abs=0.001), "gauge_length_mm": 200}
    assert settings_for(tmp_path, "wire-test", details={"area_mm2": 5})[0].wire is None
    with pytest.raises(BadInput, match="--wire or --area"):
        settings_for(tmp_path, "wire-test")
    with pytest.raises(BadInput, match="no area_mm2 to set"):
        settings_for(tmp_path, "static", details={"area_mm2": 5})


def test_a_trace_counts_in_the_disk_check(tmp_path):
    with connect(rig_setup(Job(rig="virtual", speed=None)), trace := tmp_path / "trace.txt") as connected:
        plain, traced = (disk_checks(connected, tmp_path, 3600, file)[0].detail for file in (None, trace))
    assert int(traced.split()[0]) - int(plain.split()[0]) > 46  # MB, which an hour of it was seen to take
