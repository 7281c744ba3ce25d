import csv
import math
import shutil

import numpy as np
import pytest
import tomlkit
from pypdf import PdfReader

from app import methods
from app.acquisition.suitability import misfits
from app.config.programme import Programme
from app.config.rig import Rig
from app.config.toml_file import read_toml
from app.errors import BadInput
from app.methods.impact import pulse as impact_pulse
from app.methods.impact.observations import record_blow, record_series
from app.records.collection import collect
from app.records.data_files import file_sha256
from app.records.recovery import open_run
from app.records.series import Series
from drivers.errors import RigFault
from tests.command import SAMPLES, trekbank, trekbank_json
from tests.processes import kill, run_started, wait_for
from tests.rigs import record, resume

SURVIVED = {"survived_blow": True, "carried_static_load": True}


def drop(path, rig="virtual-drop", at=(), seed=1, **details):
    return record(path, "drop-roof", rig, wire=None, at=at, seed=seed, details=details)


def drop_rig(folder, **tables):
    rig = read_toml(Rig.locate("virtual-drop"))
    (path := folder / "rig.toml").write_text(
        tomlkit.dumps(rig | {k: rig.get(k, {}) | v for k, v in tables.items()}), encoding="utf-8"
    )
    return path


def judged(*paths):
    return methods.evaluate(collect(paths)).results


@pytest.fixture(scope="module")
def _three(tmp_path_factory):
    folder = Series.create(tmp_path_factory.mktemp("drops") / "panels").folder
    for number in (1, 2, 3):
        drop(folder / f"{number}.h5", seed=number, preset="roof-design", height_m=0.98)
    return folder


@pytest.fixture
def panels(_three, tmp_path):
    return shutil.copytree(_three, tmp_path / "panels")


@pytest.mark.parametrize(
    ("details", "published_n"), [({}, 12_000), ({"preset": "roof-sheet", "height_m": "0,7"}, 32_000)]
)
def test_the_captured_pulse_is_the_virtual_one(tmp_path, details, published_n):
    run = drop(tmp_path / "drop.h5", **details)
    truth, found = run.machine.pulse, impact_pulse.calculate(run.path).results
    assert truth.peak_n == pytest.approx(published_n, rel=0.04)
    expected = (truth.peak_n, truth.duration_s, truth.impulse_n_s, 10_000)
    assert [found[key] for key in ("peak_N", "duration_s", "impulse_Ns", "rate_Hz")] == pytest.approx(
        expected, rel=0.003
    )
    (trigger,) = run.events("trigger")
    with open_run(run.path) as stored:
        assert (stored.status, stored.simulated, stored.settings.details["height_m"]) == (
            "complete",
            True,
            0.7,
        )
        time_s, force_n = stored.time_s[:], stored.samples.force_n[:]
    assert np.diff(time_s) == pytest.approx(1e-4)
    assert trigger.time_s == time_s[np.argmax(force_n >= 300)] == pytest.approx(0.1, abs=0.001)
    assert time_s[-1] >= 1.1


def test_a_frame_that_is_there_is_never_armed(tmp_path):
    frame = read_toml(Rig.locate("virtual"))["frame"]
    run = drop(tmp_path / "drop.h5", drop_rig(tmp_path, frame=frame))
    assert run.ending.status == "complete"
    assert {name for _, name in run.commands} <= {"STOP"}


def test_only_a_fast_rig_takes_a_drop_and_the_drop_rig_takes_nothing_else(tmp_path):
    programmes, rig = Programme.load_all(pytest.fail), Rig.load("virtual-drop")
    assert [name for name, own in programmes.items() if not misfits(own, rig)] == ["drop-roof", "drop-wall"]
    with pytest.raises(BadInput, match="5000"):
        drop(tmp_path / "slow.h5", "virtual")
    losing = {"faults": [{"instrument": "load_cell", "kind": "silence", "at_s": 0.5, "for_s": 0.7}]}
    with pytest.raises((BadInput, RigFault), match="a second"):
        drop(tmp_path / "lossy.h5", drop_rig(tmp_path, virtual=losing))
    assert not list(tmp_path.glob("*.h5"))


@pytest.mark.parametrize(
    ("details", "message"),
    [
        ({"preset": "floor"}, "Choose from roof"),
        ({"height": 1}, "height_m"),
        ({"height_m": 70}, "20"),
        ({"least_rate_Hz": 250}, "5000"),
    ],
)
def test_bad_details_are_refused(tmp_path, details, message):
    with pytest.raises(BadInput, match=message):
        drop(tmp_path / "drop.h5", **details)


def test_a_pull_takes_no_details(tmp_path):
    with pytest.raises(BadInput, match="no drop test"):
        record(tmp_path / "pull.h5", details={"speed_mm_per_min": 5})


@pytest.mark.long
def test_no_blow_a_stop_and_a_cut_cable_end_the_run_and_bar_a_pass(panels, tmp_path):
    for number in (1, 2, 3):
        record_blow(panels / f"{number}.h5", SURVIVED)
    record_series(panels, {"material": "steel"})
    cut = {"faults": [{"instrument": "load_cell", "kind": "cut", "at_s": 3.9}]}
    high = {"preset": "roof-design", "height_m": 0.98}
    endings = [
        drop(panels / "none.h5", trigger_N=45_000, wait_s=3, **high).ending,
        drop(panels / "stop.h5", at=[(2.0, "stop")], **high).ending,
        drop(panels / "cut.h5", drop_rig(tmp_path, virtual=cut), **high).ending,
    ]
    assert [(own.status, own.cause) for own in endings] == [
        ("aborted", "no blow"),
        ("aborted", "operator"),
        ("interrupted", "link"),
    ]
    with pytest.raises(BadInput, match="Record a new one"):
        resume(panels / "cut.h5")
    for name in ("none", "stop", "cut"):
        record_blow(panels / f"{name}.h5", SURVIVED)
    for name in ("none", "stop", "cut"):
        assert judged(panels)["verdict"] == "inconclusive"
        Series.open(panels).exclude(name, "no whole blow")
    found = judged(panels)
    assert (found["verdict"], found["impact"]["n"], len(found["deviations"])) == ("pass", 3, 3)


def test_an_overload_gives_no_peak(tmp_path):
    run = drop(tmp_path / "drop.h5", drop_rig(tmp_path, load_cell={"range_N": 10_000}), preset="roof-sheet")
    found = impact_pulse.calculate(run.path).results
    assert (found["peak_N"], found["impulse_Ns"]) == (None, None)
    assert run.events("invalid")


@pytest.mark.long
def test_a_killed_capture_keeps_its_pulse(tmp_path):
    path, rig = tmp_path / "drop.h5", drop_rig(tmp_path, limits={"silence_s": {"value": 20}})
    options = [
        "run",
        "drop-wall",
        "--rig",
        rig,
        "--out",
        path,
        "--set",
        "capture_s=30",
        "--speed",
        "3",
        "--yes",
    ]
    journal = tmp_path / "drop.h5.journal"
    with run_started(*options) as (process, watcher):
        wait_for(lambda: journal.exists() and journal.stat().st_size > 300_000)
        kill(watcher.pid)
        process.wait(60)
    found = trekbank_json("impact", "pulse", path)
    assert found["impulse_Ns"] == pytest.approx(1.36 * 50 * math.sqrt(2 * 9.81), rel=0.003)
    with open_run(path) as run:
        assert run.status == "interrupted"


@pytest.mark.long
def test_a_series_from_outcomes_to_a_verified_certificate(panels):
    before = file_sha256(panels / "1.h5")
    assert trekbank_json("evaluate", panels, expect=3)["verdict"] == "inconclusive"
    trekbank("impact", "record", panels / "1.h5", "--blow", "survived", "--static-load", "carried")
    record_blow(panels / "2.h5", SURVIVED)
    record_blow(panels / "3.h5", {"survived_blow": True})
    record_blow(panels / "3.h5", {"carried_static_load": True})
    trekbank("impact", "series", panels, "--material", "aluminium")
    found = judged(panels)
    assert (found["verdict"], found["impact"]["method"], found["impact"]["R_d_m"]) == (
        "pass",
        "b",
        pytest.approx(0.7),
    )
    trekbank(
        "certificate",
        panels,
        "--out",
        panels / "out.pdf",
        "--lang",
        "nl",
        "--authorise",
        "Head of laboratory",
    )
    text = " ".join(PdfReader(panels / "out.pdf").pages[0].extract_text().split())
    assert all(
        words in text for words in ("0,700 m", "glaskorrelzak", "GESIMULEERD", "voldoet aan de ontwerpwaarde")
    )
    assert trekbank_json("verify", panels / "out.pdf")["files"] == 3
    assert file_sha256(panels / "1.h5") == before


def test_what_is_on_record_changes_only_with_a_reason(panels):
    record_series(panels, {"material": "steel"})
    for number in (1, 2, 3):
        record_blow(panels / f"{number}.h5", SURVIVED)
    for change in ({"height_m": 0.9}, {"survived_blow": False}, {"specimen": "2"}):
        with pytest.raises(BadInput, match="only with a reason"):
            record_blow(panels / "1.h5", change)
    record_blow(panels / "1.h5", {"height_m": 0.9}, "tape misread")
    found = judged(panels)
    assert found["verdict"] == "fail" and "0.98 m, which was corrected" in found["deviations"][1]


def test_the_results_export_with_a_row_for_each_blow(panels, tmp_path):
    record_blow(panels / "2.h5", {"survived_blow": False})
    trekbank("export", panels, "--out", tmp_path / "out.csv")
    blows, summary = (tmp_path / "out.csv").read_text(encoding="utf-8-sig").split("\n\n")
    rows = list(csv.DictReader(blows.splitlines()))
    assert [(row["id"], row["survived_blow"], row["simulated"]) for row in rows] == [
        ("1", "", "1"),
        ("2", "0", "1"),
        ("3", "", "1"),
    ]
    assert float(rows[0]["energy_J"]) == pytest.approx(110 * 9.81 * 0.98)
    assert "verdict,inconclusive" in summary


def test_roof_runs_judged_as_a_wall_say_so_and_a_wire_series_takes_no_element(panels, tmp_path):
    record_series(panels, {"element": "wall"})
    assert "Specimen 1: its run was made as a test of a roof." in judged(panels)["deviations"]
    wired = Series.create(tmp_path / "wires", {"wire": "crapal-3.15"}).folder
    with pytest.raises(BadInput, match="no series of drop tests"):
        record_series(wired, {"element": "wall"})


@pytest.mark.long
def test_outcomes_need_a_series_and_methods_do_not_mix(panels, tmp_path):
    loose = shutil.copy(panels / "1.h5", tmp_path / "loose.h5")
    with pytest.raises(BadInput, match="series create"):
        record_blow(loose, SURVIVED)
    assert judged(loose)["verdict"] == "inconclusive"
    with pytest.raises(BadInput, match=r"from the crop-wire test, but .* from the impact test"):
        judged(loose, record(tmp_path / "pull.h5").path)
    assert methods.evaluate(collect([SAMPLES / "crapal-3.15.csv"])).results["wire"] == "crapal-3.15"


def test_an_imported_pulse(tmp_path):
    rows = (
        f"{n / 10:.1f};{-8 * math.sin(math.pi * min(max(n - 200, 0), 500) / 500):.4f}" for n in range(1500)
    )
    (table := tmp_path / "scope.csv").write_text("\n".join(["Time (ms);Force (kN)", *rows]), encoding="utf-8")
    folder = Series.create(tmp_path / "panels").folder
    trekbank("import", table, "--out", folder / "one.h5", "--programme", "drop-roof")
    record_blow(folder / "one.h5", {"mass_kg": 110, "height_m": 1.0, **SURVIVED})
    (blow,) = judged(folder)["impact"]["blows"]
    assert (blow["peak_N"], blow["duration_s"], blow["impulse_Ns"]) == pytest.approx(
        (8000, 0.05, 800 / math.pi), rel=1e-3
    )
