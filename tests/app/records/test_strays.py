"""Files that turn up in a series' folder, and what a series must carry along."""

import os
import shutil
import sys

import h5py
import pytest

from app.records.data_files import file_sha256
from app.records.run_settings import Source
from app.records.series import Series
from app.records.sources import keep_source
from tests.command import SAMPLES
from tests.in_process import here, issue, loads_table, table_series
from tests.series_data import pull


def test_a_series_keeps_its_method_on_a_pc_with_another_default(tmp_path, home):
    new = table_series(tmp_path / "new")
    (old := tmp_path / "old").mkdir()
    shutil.copy(SAMPLES / "example-series" / "series.json", old)  # of release 0.1, which stored none
    assert Series.open(old).details.method is None
    here("series", "set", old, "--batch", "7", "--reason", "Found")
    here("series", "create", tmp_path / "empty")
    here("series", "set", tmp_path / "empty", "--method", "en1990")  # no correction yet, so no reason
    (home / "methods").mkdir()
    (home / "methods" / "tno.toml").write_text("[resistance]\ngamma_m = 2.0\n", encoding="utf-8")
    assert round(here("evaluate", new, "--json").json["static"]["R_d_N"]) == 3404
    assert Series.open(old).details.method.resistance.gamma_m == 1.25


def test_a_table_that_is_copied_in_stops_the_verdict_and_an_export_does_not(tmp_path):
    folder = table_series(tmp_path / "series")
    here("export", folder, "--out", folder / "results.csv")
    (folder / "notes.txt").write_text("Bring the spare grips on Monday.", encoding="utf-8")
    here("evaluate", folder)
    for loads_n in (["15OO"], [1500]):
        table = loads_table(folder / "more.csv", loads_n, first=6)
        assert (
            "more.csv: is a table of failure loads that is not part"
            in here("evaluate", folder, expect=2).said
        )
    here("series", "add", folder, table)
    here("evaluate", folder, expect=1)


@pytest.mark.parametrize("real", ["pull-1.h5", "pull-1-LAPTOP.h5"])
@pytest.mark.parametrize("first", ["both", "real", "copy"])
def test_of_a_run_and_its_conflict_copy_the_real_one_is_kept(tmp_path, real, first):
    folder, (lesser,) = tmp_path / "series", {"pull-1.h5", "pull-1-LAPTOP.h5"} - {real}
    whole = pull(tmp_path / "whole.h5", name="1", id="same")
    early = pull(tmp_path / "early.h5", 900, name="1", id="same", broke=False, status="interrupted")
    with h5py.File(whole, "r+") as file:
        file.attrs["journals"] = 1  # as when its recording has ended
    Series.create(folder)
    if first != "both":
        shutil.copy(whole if first == "real" else early, folder / "pull-1.h5")
        Series.open(folder)
    shutil.copy(whole, folder / real)
    shutil.copy(early, folder / lesser)
    said = here("evaluate", folder, expect=2).said
    assert said.startswith(str(folder / lesser)) and str(folder / real) in said
    (folder / lesser).unlink()
    assert [(each.file, each.sha256) for each in Series.open(folder).members] == [(real, file_sha256(whole))]


def test_a_conflict_copy_of_the_trail_is_named_with_what_it_holds(tmp_path):
    folder = table_series(tmp_path / "series")
    shutil.copy(folder / "series.json", copy := folder / "series-LAPTOP.json")
    assert "series-LAPTOP.json: is a copy" in here("series", "show", folder).out
    laptop = shutil.copytree(folder, tmp_path / "laptop")
    here("series", "exclude", laptop, "2", "--reason", "Loose grip", "--by", "Technician")
    shutil.copy(laptop / "series.json", copy)
    for data in (folder, folder / "loads.csv"):
        said = here("evaluate", data, expect=2).said
        assert "series-LAPTOP.json" in said and "exclude (specimen 2) by Technician" in said


def test_a_huge_trail_is_refused_unread(tmp_path):
    with (tmp_path / "series.json").open("wb") as file:
        file.truncate(40 << 20)
    assert "is over 32 MB" in here("series", "show", tmp_path, expect=2).said


@pytest.mark.long
def test_an_imported_run_brings_its_source_and_verify_checks_it(tmp_path):
    (export := tmp_path / "machine.csv").write_text("force\n1\n", encoding="utf-8")
    source = Source(file=export.name, sha256=file_sha256(export))
    keep_source(export, run := pull(tmp_path / "in" / "one.h5", source=source), source.file, source.sha256)
    here("series", "create", folder := tmp_path / "series")
    here("series", "add", folder, run)
    (kept,) = (folder / "sources").iterdir()
    assert kept.read_bytes() == export.read_bytes()
    here("certificate", folder, "--out", folder / "out.pdf")
    kept.write_text("force\n2\n", encoding="utf-8")
    assert "is not the file that one.h5 was imported from" in here("verify", folder / "out.pdf", expect=1).out


def test_a_series_holds_wire_tests_with_no_wire(tmp_path):
    series = Series.create(tmp_path, {"client": "Mill"})
    name, path = series.next_run("wire-test")
    pull(path, name=name, wire=None, kind="wire-test")
    collected = Series.open(tmp_path)
    assert ([each.kind for each in collected.members], collected.details.wire) == (["wire-test"], None)


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no file names that are not Unicode")
def test_a_latin_1_file_name_is_judged_certified_and_backed_up(tmp_path):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    table_series(folder)
    pull(tmp_path / "run.h5", name="6").rename(folder / os.fsdecode(b"\xe9\xe9n.h5"))
    here("backup", "set", tmp_path / "disk")
    issue(folder, tmp_path / "out.pdf")
    here("verify", tmp_path / "out.pdf")
    assert [row["specimens"] for row in here("register", "--json").json["series"]] == [6]
    here("backup", "restore", tmp_path / "back")
