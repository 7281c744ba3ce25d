"""Backup and restore, through the commands."""

import shutil

import pytest

from app.laboratory import backup
from tests.in_process import here, issue, table_series
from tests.series_data import alter, pull


@pytest.fixture
def folder(tmp_path):
    made = table_series(tmp_path / "work" / "2026-114")
    here("backup", "set", tmp_path / "disk")
    return made


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.long
def test_after_a_run_and_an_issue_a_new_pc_gets_it_all_back(folder, tmp_path, home, monkeypatch):
    here("laboratory", "--name", "Example Laboratory")
    (home / "alerts.toml").write_text("secret", encoding="utf-8")
    run, loose = pull(folder / "pull-1.h5"), pull(tmp_path / "elsewhere" / "loose.h5")
    assert str(folder) in here("backup", "status", "--json", expect=1).json["behind"]
    for path in (run, loose):
        backup.after_run(path)
    here("backup", "status")
    number = issue(folder, tmp_path / "out.pdf")
    here("backup", "status")
    assert [row["name"] for row in here("register", "--add", tmp_path, "--json").json["series"]] == [
        "2026-114"
    ]

    before = contents(folder)
    shutil.rmtree(folder)
    monkeypatch.setenv("TREKBANK_HOME", str(tmp_path / "new PC"))
    here("backup", "restore", back := tmp_path / "back", "--from", tmp_path / "disk")
    assert contents(back / "series" / "2026-114") == before
    assert (back / "runs" / "loose.h5" / "loose.h5").read_bytes() == loose.read_bytes()
    assert [path.name for path in (back / "settings").iterdir()] == ["laboratory.toml"]
    here("verify", back / "certificates" / f"{number}.pdf", "--data", back / "series")
    assert "is not empty" in here("backup", "restore", back, "--from", tmp_path / "disk", expect=2).said


def test_a_disk_that_is_away_gives_a_warning_and_is_caught_up(folder, tmp_path):
    (tmp_path / "disk").rename(tmp_path / "unplugged")
    (tmp_path / "disk").mkdir()  # where it was mounted
    backup.after_run(pull(folder / "pull-1.h5"))
    assert "cannot be reached" in str(backup.after_issue([folder]))
    assert here("backup", "status", "--json", expect=1).json["behind"] == [str(folder)]
    (tmp_path / "disk").rmdir()  # so nothing was written there
    (tmp_path / "unplugged").rename(tmp_path / "disk")
    assert here("backup", "now", "--json").json["behind"] == []


def test_damage_in_the_backup_is_found_never_restored_and_mended(folder, tmp_path):
    (copy,) = (tmp_path / "disk").rglob("loads.csv")
    copy.write_bytes(copy.read_bytes().replace(b"4830", b"4831"))
    assert str(copy) in here("backup", "check", expect=1).out
    here("backup", "status", expect=1)
    here("backup", "restore", tmp_path / "back", expect=1)
    assert not list((tmp_path / "back").rglob("loads.csv"))
    here("backup", "now")
    here("backup", "check")
    shutil.rmtree(copy.parent)
    assert "has no copy" in here("backup", "check", expect=1).out
    here("backup", "now")
    assert copy.read_bytes() == (folder / "loads.csv").read_bytes()


def test_damage_in_the_original_never_replaces_the_good_copy(folder, tmp_path):
    run, stray = pull(folder / "pull-1.h5"), pull(folder / "other.h5", wire="soft-galvanised-3.40")
    here("series", "add", folder, run)
    here("backup", "now")
    stray.unlink()
    good = contents(folder)
    alter(run, 10, 1.0)
    (folder / "loads.csv").unlink()
    problems = here("backup", "now", "--json", expect=1).json["problems"]
    assert [text.split(": ")[1][:11] for text in problems] == ["has changed", "is missing."]
    (folder / "series.json").write_text("{}", encoding="utf-8")
    assert "is damaged" in here("backup", "now", expect=1).out
    here("backup", "restore", tmp_path / "back", "--only", "114")
    assert contents(tmp_path / "back" / "series" / "2026-114") == good


def test_the_backup_never_lies_in_what_it_copies(folder, home, tmp_path):
    for place in (folder / "copy", home / "copy"):
        assert "is itself backed up" in here("backup", "set", place, expect=2).said
    assert here("backup", "set", folder.parent, "--json").json["folder"] == str(
        folder.parent / "Trekbank backup"
    )
    assert len(here("register", "--json").json["series"]) == 1
