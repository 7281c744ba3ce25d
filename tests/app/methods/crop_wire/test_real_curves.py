"""Other people's curves through the commands. They are not ours to ship: TREKBANK_SHARED names their folder."""

import os
from pathlib import Path

import numpy as np
import pytest

from tests.in_process import here

SHARED = Path(os.environ.get("TREKBANK_SHARED", "absent"))
EXIT = {"pass": 0, "fail": 1, "inconclusive": 3}
pytestmark = pytest.mark.skipif(not SHARED.is_dir(), reason="TREKBANK_SHARED names no folder of curves")


def imported(source, folder, *options):
    here(
        "import",
        SHARED / source,
        "--out",
        out := folder / f"{Path(source).stem}.h5",
        "--wire",
        "crapal-3.15",
        *options,
    )
    return out


def evaluated(verdict, *runs):
    return here("evaluate", *runs, "--json", expect=EXIT[verdict]).json


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    folder = tmp_path_factory.mktemp("good")
    return [imported(f"cases/good-{n}.csv", folder, "--free-length", 500) for n in range(1, 5)]


def test_four_good_pulls_pass(good):
    result = evaluated("pass", *good)
    assert (result["covers"], result["departures"]) == (["strength", "static slip"], [])
    assert result["static"]["slip_mm"] == pytest.approx(9, abs=0.1)


@pytest.mark.parametrize(
    ("name", "options", "verdict", "outcome", "load_n", "slip_mm", "words"),
    [
        ("slides-out", [], "fail", "slid out", 2000, 89, ""),
        ("coarse-steps", [], "fail", "broke", 2010, None, ""),
        ("fast-logger-force-only", [], "fail", "broke", 2000, None, ""),
        ("wrong-unit", [], "inconclusive", "unknown", None, None, "kN"),
        ("negative-with-rebound", [], "inconclusive", "unknown", None, None, "negative"),
        ("negative-with-rebound", ["--flip", "force"], "pass", "broke", 4700, None, ""),
        ("jump", [], "fail", "broke", 4700, 17, ""),
        ("creep", [], "fail", "broke", 4700, 44.5, ""),
        ("sliding-connector", ["--free-length", 780], "fail", "broke", 4500, 20, ""),
        ("starts-loaded", [], "inconclusive", "broke", 4700, None, "miss the seating"),
        ("stick-slip", [], "pass", "broke", 4700, 10.5, ""),
        ("fast-fall-at-end", [], "pass", "broke", 4500, None, ""),
        ("glitch-after-break", [], "pass", "broke", 3563, 9, "glitch"),  # its last true reading
        ("clipped", [], "pass", "broke", 4200, 9, "clipped"),
    ],
)
def test_a_made_up_pull_beside_four_good_ones(
    good, tmp_path, name, options, verdict, outcome, load_n, slip_mm, words
):
    result = evaluated(
        verdict, *good, imported(f"cases/{name}.csv", tmp_path, "--free-length", 500, *options)
    )
    specimen = result["static"]["specimens"][-1]
    assert (specimen["outcome"], specimen["failure_load_N"]) == (
        outcome,
        load_n and pytest.approx(load_n, rel=0.005),
    )
    assert slip_mm is None or specimen["slip_min_mm"] <= slip_mm <= specimen["slip_max_mm"]
    assert slip_mm is None or specimen["slip_mm"] == pytest.approx(slip_mm, abs=0.2)
    assert words in " ".join(result["reasons"] + result["deviations"])


@pytest.mark.parametrize(
    ("name", "programme", "verdict", "verified"),
    [
        ("gauge-at-end-of-stroke", "short", "inconclusive", None),
        ("gauge-zeroed-again", "short", "inconclusive", None),
        ("noisy-cycles", "short", "pass", 57),
        ("ten-times-too-fast", "short", "pass", 57),
        ("fatigue-break", "fatigue", "fail", None),
    ],
)
def test_a_made_up_cyclic_record(tmp_path, name, programme, verdict, verified):
    result = evaluated(
        verdict, imported(f"cases/{name}.csv", tmp_path, "--programme", SHARED / f"cases/{programme}.toml")
    )
    assert verified in (None, result["spectrum"][0]["cycles_verified"])
    assert ("frequency was too high" in " ".join(result["departures"])) == (name == "ten-times-too-fast")
    assert (result["certifiable"], result["spectrum"][0]["broke"]) == (False, verdict == "fail")


@pytest.mark.parametrize("path", sorted(SHARED.glob("curves/connections/*.csv")), ids=lambda path: path.stem)
def test_a_real_connection_has_its_outcome_its_load_and_bounded_slip(tmp_path, path):
    force = np.abs(np.loadtxt(path, delimiter=",", skiprows=1)[:, 0])
    run = imported(path, tmp_path, *["--flip", "both"] * path.stem.startswith("Zhang"))
    slides_far = any(name in path.stem for name in ("m33g12", "P133"))  # it never reaches the limit
    (specimen,) = evaluated("fail" if slides_far else "inconclusive", run)["static"]["specimens"]
    if "m54g6" in path.stem:
        assert (specimen["outcome"], specimen["failure_load_N"]) == ("unknown", None)
        return
    step_n = 112 * path.stem.startswith("Peterman")
    assert specimen["outcome"] in ("broke", "slid out")
    carried_n = np.convolve(force, np.ones(5) / 5).max()  # the highest single reading is partly noise
    assert specimen["failure_load_N"] == pytest.approx(carried_n, abs=max(0.005 * carried_n, step_n))
    assert 0 <= specimen["slip_min_mm"] <= specimen["slip_mm"] <= specimen["slip_max_mm"]


@pytest.mark.parametrize(("name", "load_n"), [("pico-logger", 513.9), ("jp-logger", 114_952)])
def test_a_real_pull_from_a_logger_broke(tmp_path, name, load_n):
    (specimen,) = evaluated("inconclusive", imported(f"curves/other/{name}.csv", tmp_path))["static"][
        "specimens"
    ]
    assert (specimen["outcome"], specimen["failure_load_N"]) == ("broke", pytest.approx(load_n, rel=0.005))


def test_a_real_fatigue_record_broke(tmp_path):
    wave = "type = 'sine'\nfrequency_Hz = 10\ncount = 100000\nlevel_1_N = 513\nlevel_2_N = 4996"
    (programme := tmp_path / "fatigue.toml").write_text(
        f"base_force_N = 2774\n[[steps]]\n{wave}", encoding="utf-8"
    )
    units = ["--force-unit", "kN", "--displacement-unit", "mm"]
    result = evaluated(
        "fail", imported("curves/other/epfl-kha.csv", tmp_path, "--programme", programme, *units)
    )
    assert result["spectrum"][0]["broke"]
