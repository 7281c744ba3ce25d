"""Series, certificates and exports from the command line."""

import json
import shutil

import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.errors import BadInput
from tests.command import SAMPLES, trekbank, trekbank_json
from tests.series_data import PUBLISHED_N, alter, pages, pull


def here(*arguments):
    """In this process, which is quicker."""
    done = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout) if "--json" in arguments else done.stdout


def test_from_an_empty_folder_to_a_verified_certificate(tmp_path):
    folder, pdf = tmp_path / "series", tmp_path / "out.pdf"
    runs = [pull(tmp_path / f"{n}.h5", load_n) for n, load_n in enumerate([*PUBLISHED_N, 2000], 1)]
    here("laboratory", "--name", "Example Laboratory", "--address", "Street 1", "--address", "Town")
    here("series", "create", folder, "--client", "Grower", "--temperature", "20,5")
    here("series", "add", folder, *runs)
    with pytest.raises(BadInput, match="only with a reason"):
        here("series", "set", folder, "--client", "Other")
    here("series", "set", folder, "--client", "Other", "--reason", "Misspelt")
    here("series", "specimen", folder, "1", "--failure-mode", "clamp")
    here("series", "exclude", folder, "6", "--reason", "Loose grip", "--by", "Technician")
    here("series", "confirm-break", folder, "2", "--reason", "Seen")
    assert "client: Grower -> Other  because: Misspelt" in here("series", "show", folder, "--trail")
    shown = here("series", "show", folder, "--json")
    assert (shown["details"]["temperature_c"], shown["specimens"][0]["failure_mode"]) == (20.5, "clamp")
    assert (round(shown["evaluation"]["static"]["R_d_N"]), shown["trail"][-2]["who"]) == (3404, "Technician")

    assert shown["specimens"][1]["break_confirmed"]  # and verify must compute with that

    made = trekbank_json("certificate", folder, "--out", pdf, "--lang", "nl", "--authorise", "Reviewer")
    assert (made["verdict"], made["draft"]) == ("pass", False)
    assert "Example Laboratory" in pages(pdf)[0]
    assert "already exists" in trekbank("certificate", folder, "--out", pdf, expect=2).stderr
    assert here("export", folder, "--out", tmp_path / "out.xlsx", "--json")["rows"] == 6
    assert here("verify", pdf, "--json")["number"] == made["number"]
    alter(folder / "2.h5", 10, 100)
    assert "2.h5: is not the file" in trekbank("verify", pdf, "--data", folder, expect=1).stdout


def test_tables_get_their_wires_from_one_option_each(tmp_path):
    one = shutil.copy(SAMPLES / "crapal-3.15.csv", tmp_path / "a.csv")
    other = shutil.copy(SAMPLES / "soft-galvanised-3.40.csv", tmp_path / "b.csv")
    wires = ["--wire", "crapal-3.15", "--wire", "soft-galvanised-3.80"]
    assert (
        here("certificate", one, other, *wires, "--out", tmp_path / "out.pdf", "--json")["verdict"] == "fail"
    )
    assert "2883 N is below the limit of 3466 N" in pages(tmp_path / "out.pdf")[0]


def test_only_open_checks_are_next_steps(tmp_path):
    here("series", "create", tmp_path / "series")
    here("series", "add", tmp_path / "series", *(pull(tmp_path / f"{n}.h5", 4500 + n) for n in range(2)))
    shown = here("series", "show", tmp_path / "series", "--json")
    settle = [step for step in shown["next_steps"] if step.startswith("Settle")]
    assert len(shown["evaluation"]["reasons"]) > len(settle) == 1
