"""The register and its control chart, through the command."""

import shutil

import pytest
from PIL import Image

from evaluation.control_chart import control_chart
from tests.in_process import STRONG_N, here, issue, loads_table, table_series


def listed(*options):
    found = here("register", *options, "--json").json
    return [row["name"] for row in found["series"]], [row["number"] for row in found["certificates"]]


@pytest.mark.long
def test_series_and_certificates_are_found_and_follow_their_folders(tmp_path, home):
    work = tmp_path / "work"
    good = table_series(
        work / "good", STRONG_N, "--client", "Müller", "--product", "Clamp 90", "--tested", "2025-03-01"
    )
    table_series(work / "weak", (3000, 3010, 2990), "--client", "Grower", "--tested", "2025-06-01")
    number = issue(good, tmp_path / "out.pdf")
    assert listed() == (["weak", "good"], [number])
    for search in ("muller", "clamp MÜLLER", number[-9:].lower(), "pass"):
        assert listed("--search", search) == (["good"], [number])
    for options in (
        ("--verdict", "fail"),
        ("--search", "2025-06"),
        ("--since", "2025-06-01", "--until", "30-06-2025"),
    ):
        assert listed(*options) == (["weak"], [])

    here("series", "add", good, loads_table(tmp_path / "more.csv", [1500], first=6))
    assert listed("--state", "out-of-date", "--wire", "crapal") == (["good"], [number])
    good.rename(work / "renamed")
    (work / "weak" / "series.json").write_text("{", encoding="utf-8")
    found = here("register", "--json").json
    assert [(row["name"], row["verdict"], bool(row["problem"])) for row in found["series"]] == [
        ("renamed", "fail", False),
        ("weak", None, True),
    ]
    for index in (home / "index").iterdir():
        index.write_text("[]", encoding="utf-8")
    assert here("register", "--json").json == found == here("register", "--rebuild", "--json").json

    here("withdraw", number, "--reason", "Superseded")
    (tmp_path / "old" / "2025").mkdir(parents=True)
    shutil.move(work / "renamed", tmp_path / "old" / "2025")
    assert listed("--state", "withdrawn") == ([], [number])
    assert listed("--add", tmp_path / "old", "--search", "withdrawn") == (["renamed"], [number])
    assert "FAIL" in here("register").out


def test_the_limits_are_those_of_the_handbooks_example():
    """NIST/SEMATECH e-Handbook, 6.3.2.2: ten flow rates."""
    chart = control_chart([49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1])
    assert (chart.lower, chart.centre, chart.upper) == pytest.approx((45.8159, 50.81, 55.8041), abs=1e-4)
    assert not any(chart.signals)


def test_a_shift_within_the_limits_is_a_signal_and_equal_values_are_none():
    shifted = control_chart([10, 14] * 4 + [13, 15] * 4)  # the mean is 13, so nothing is on one side yet
    assert not any(shifted.signals)
    assert [n for n, signal in enumerate(control_chart([10, 14] * 4 + [13.5, 15] * 4).signals) if signal] == [
        14,
        15,
    ]
    assert not any(control_chart([0.1] * 9).signals) and control_chart([1, 2, 3, 4]).upper is None


@pytest.mark.long
def test_a_weak_batch_stands_out_in_the_products_chart(tmp_path):
    for month, shift_n in enumerate([0, 20, -10, 10, -20, 0, 10, -400], 1):
        loads_n = [load_n + shift_n for load_n in STRONG_N]
        table_series(
            tmp_path / f"{9 - month}", loads_n, "--product", "Clamp 90", "--tested", f"2025-{month:02}-01"
        )
    shutil.copytree(tmp_path / "3", tmp_path / "3 - Copy")
    chart = here("register", "--chart", "clamp", "--out", tmp_path / "chart.png", "--json").json
    assert [point["mean_signal"] for point in chart["points"]] == [None] * 7 + ["below the lower limit"]
    assert chart["mean"]["centre_N"] == pytest.approx(4728 - 390 / 8)
    assert chart["mean"]["lower_N"] == pytest.approx(4728 - 390 / 8 - 3 * (540 / 7) / 1.128)
    assert round(chart["points"][0]["R_d_N"]) == 3404
    with Image.open(tmp_path / "chart.png") as picture:
        assert picture.width > 1000
    assert "has no series" in here("register", "--chart", "bow", expect=2).said
