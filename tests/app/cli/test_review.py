"""`trekbank series review`."""

import json

import pytest
from typer.testing import CliRunner

from app.cli import review
from app.cli.main import cli
from app.errors import BadInput
from tests.command import trekbank
from tests.crashing import row_or_crash
from tests.series_data import pull, series_of


def reviewed(*arguments):
    done = CliRunner().invoke(
        cli, ["series", "review", *map(str, arguments), "--json"], catch_exceptions=False
    )
    return done.exit_code, json.loads(done.stdout)


@pytest.mark.long
def test_an_archive_is_reviewed_past_a_damaged_run_and_left_unchanged(tmp_path):
    series_of(tmp_path / "2025" / "good")
    series_of(tmp_path / "2025" / "weak", [3000] * 3)
    pull(tmp_path / "2025" / "weak" / "not yet entered.h5", 3000)
    pull(tmp_path / "plain" / "one.h5")
    (pull(tmp_path / "damaged" / "one.h5")).write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(100))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    done = trekbank("series", "review", tmp_path, "--jobs", "2", expect=2)
    *_, good, weak, damaged, plain, _, total = done.stdout.splitlines()
    assert "3404 N" in good and "2160 N" in weak and "is damaged" in done.stdout and "4/4" in done.stderr
    assert [row.split()[-1] for row in (good, weak, damaged, plain)] == [
        "PASS",
        "FAIL",
        "UNREADABLE",
        "INCONCLUSIVE",
    ]
    assert total == "4 series: 1 pass, 1 fail, 1 inconclusive, 1 unreadable."
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_series_that_ends_its_process_costs_the_others_nothing(tmp_path, monkeypatch):
    for name in ("a", "crash", "z"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "series.json").touch()
    monkeypatch.setattr(review, "_row", row_or_crash)
    code, result = reviewed(tmp_path, "--jobs", "2")
    assert (code, [row["verdict"] for row in result["series"]]) == (2, ["pass", None, "pass"])
    assert "ended the process" in result["series"][1]["problem"]


@pytest.mark.long
def test_another_method_is_tried_on_the_whole_archive_and_what_was_issued_stands_beside_it(tmp_path):
    series = series_of(tmp_path / "3.40", (4080, 4060, 4000, 3950, 3930), wire="soft-galvanised-3.40")
    series.note_certificate({"number": "2026-0001-AAAA", "replaces": None, "verdict": "pass"})
    code, result = reviewed(tmp_path, "--method", "en1990")
    (row,) = result["series"]
    assert (code, row["verdict"], row["issued"]) == (
        1,
        "fail",
        {"number": "2026-0001-AAAA", "verdict": "pass"},
    )
    assert row["evaluation"]["static"]["R_d_N"] == pytest.approx(4004 * (1 - 2.33 * 0.10) / 1.25)


def test_what_is_no_archive_is_said(tmp_path):
    for arguments, cause in [
        ([tmp_path], "holds no series"),
        ([tmp_path / "gone"], "no such folder"),
        ([tmp_path, "--method", "other"], "Unknown method"),
    ]:
        with pytest.raises(BadInput, match=cause):
            reviewed(*arguments)
