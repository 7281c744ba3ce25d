"""From another machine's file to a certificate, through the command."""

import hashlib
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.errors import BadInput
from app.exporting.export import export
from app.methods.crop_wire.judging import evaluate
from app.records.run import Run
from app.records.series import Series
from app.replay.replay import Replay
from tests.command import trekbank, trekbank_json
from tests.exports import lines, saved
from tests.rigs import SHORT_YEAR, WIRE, record, rig_file, short_spectrum
from tests.series_data import MM_PER_N, PUBLISHED_N, certify, pages, pull

HEAD = "Time (s),Force (N),Stroke (mm)\n"


def imported(*arguments, expect=0):
    """In this process, which spares the start-up."""
    done = CliRunner().invoke(cli, ["import", *map(str, arguments), "--json"], catch_exceptions=False)
    assert done.exit_code == expect, done.output
    return json.loads(done.stdout)


def static_curve(load_n, after=5):
    """The crosshead starts at 412 mm. It seats 6 mm, is elastic from 1000 N, and runs on after the break."""
    force = np.append(np.linspace(0, load_n, 400), [0.0] * after)
    highest = np.maximum.accumulate(force)
    travel = 412 + MM_PER_N * highest + np.interp(highest, (200, 1000), (0, 6)) + 0.4 * (highest > force)
    rows = (
        f"{n / 10:.1f};{mm:.4f};{f / 1000:.6f}\n" for n, (mm, f) in enumerate(zip(travel, force, strict=True))
    )
    return "Zeit;Traverse;Kraft\ns;mm;kN\n" + "".join(rows).replace(".", ",")


def only_pull(path):
    return evaluate([path]).assessment.static.specimens[0]


@pytest.mark.long
def test_it_reports_what_was_taken_and_asks_without_a_traceback(tmp_path):
    source = saved(tmp_path, "Time,Load,Stroke (in)\n" + lines("{t},{kn},{inch}"))
    out = tmp_path / "run.h5"
    assert "--force-unit" in trekbank("import", source, "--out", out, expect=2).stderr
    assert list(tmp_path.iterdir()) == [source]
    result = trekbank_json("import", source, "--out", out, "--force-unit", "kN")
    expected = {
        "status": "complete",
        "simulated": False,
        "samples": 60,
        "duration_s": 14.75,
        "peak_force_N": 4712.5,
    }
    assert {key: result[key] for key in expected} == pytest.approx(expected)
    assert result["displacement_at_peak_mm"] == pytest.approx(11.233)
    assert result["reading"]["force"] == {"column": "Load", "number": 2, "unit": "kN"}


@pytest.mark.long
def test_a_folder_of_pulls_joins_a_series_and_is_certified_as_imported(tmp_path):
    (exports := tmp_path / "exports").mkdir()
    sources = [
        saved(exports, static_curve(n, 4 + i), name=f"wire {i}.txt") for i, n in enumerate(PUBLISHED_N, 1)
    ]
    Series.create(series := tmp_path / "series", {"wire": WIRE}, by="Technician")
    assert len(imported(exports, "--out", series)["runs"]) == 5

    static = evaluate([series]).assessment.static
    assert [each.failure_load_n for each in static.specimens] == pytest.approx(PUBLISHED_N)
    assert [each.pull.slip.slip_mm for each in static.specimens] == pytest.approx([6] * 5, abs=0.02)
    certify(series, pdf := tmp_path / "certificate.pdf")
    text = "".join(pages(pdf)).replace(" ", "").replace("\u200b", "")
    assert "3404" in text
    assert "Importedruns" in text
    for source in sources:
        assert source.name.replace(" ", "") in text
        assert hashlib.sha256(source.read_bytes()).hexdigest() in text
    with Run(series / "wire 1.h5") as run:
        assert Replay(run).window(0, 50)[:, 1].max() == pytest.approx(PUBLISHED_N[0])

    with pytest.raises(BadInput, match="never replaced"):
        imported(sources[1], "--out", series / "wire 1.h5", "--overwrite")
    with pytest.raises(BadInput, match="cannot count twice"):
        imported(sources[0], "--out", series / "again.h5")
    assert len(list(series.glob("*.h5"))) == 5


def test_a_curve_that_ends_at_its_peak_needs_the_operators_word(tmp_path):
    source, out = saved(tmp_path, static_curve(4700, after=0)), tmp_path / "run.h5"
    assert "--broke" in imported(source, "--out", out, "--wire", WIRE)["advice"][0]
    assert only_pull(out).failure_load_n is None
    with pytest.raises(BadInput, match="already exists"):
        imported(source, "--out", out, "--broke")
    assert imported(source, "--out", out, "--wire", WIRE, "--broke", "--overwrite")["advice"] == []
    assert only_pull(out).failure_load_n == pytest.approx(4700)


def test_the_source_is_never_overwritten(tmp_path):
    source = saved(tmp_path, HEAD + lines("{t},{n},{mm}"))
    with pytest.raises(BadInput, match="is the file to import"):
        imported(source, "--out", source, "--overwrite")


def test_a_saved_mapping_reads_a_folder_and_a_bad_file_holds_up_no_other(tmp_path):
    (exports := tmp_path / "exports").mkdir()
    first = saved(exports, "Zeit;A;B\n" + lines("{t};{kn};{um}"), name="1.csv")
    saved(exports, "Zeit;A;B\n" + lines("{t};{kn};{um}", scale=0.5), name="3.csv")
    saved(exports, "Nothing here.\n", name="2.txt")
    options = (
        "--force-column",
        "A",
        "--force-unit",
        "kN",
        "--displacement-column",
        "B",
        "--displacement-unit",
        "um",
    )
    imported(first, "--out", tmp_path / "one.h5", *options, "--save-mapping", "old frame")
    result = imported(exports, "--out", tmp_path / "runs", "--mapping", "old frame", expect=2)
    assert [run["peak_force_N"] for run in result["runs"]] == pytest.approx([4712.5, 2356.25])
    assert [each["file"] for each in result["refused"]] == [str(exports / "2.txt")]


def test_one_of_several_specimens_is_picked_by_name(tmp_path):
    text = "Specimen," + HEAD + lines("A,{t},{n},{mm}") + lines("../B,{t},{n},{mm}", scale=0.5)
    source, out = saved(tmp_path, text), tmp_path / "run.h5"
    with pytest.raises(BadInput, match=r"--specimen: 'A', '\.\./B'"):
        imported(source, "--out", out)
    assert imported(source, "--out", out, "--specimen", "../B")["peak_force_N"] == 2356.25
    imported(source, "--out", tmp_path / "all")
    assert sorted(path.name for path in (tmp_path / "all").glob("*.h5")) == ["export .._B.h5", "export A.h5"]


@pytest.mark.parametrize(("name", "comma"), [("own.csv", False), ("own.csv", True), ("own.xlsx", False)])
def test_our_own_export_comes_back_with_each_transducer_and_still_simulated(name, comma, tmp_path):
    original = pull(tmp_path / "original.h5", slips_mm=(2.0, 7.0), simulated=True)
    export(original, tmp_path / name, decimal_comma=comma)
    assert imported(tmp_path / name, "--out", out := tmp_path / "back.h5", "--wire", WIRE)["simulated"]
    assert only_pull(out).failure_load_n == pytest.approx(4700)
    assert only_pull(out).pull.slip.slip_mm == pytest.approx(7, abs=0.02)


@pytest.mark.long
def test_a_cyclic_record_is_counted_against_the_programme(tmp_path):
    programme = short_spectrum(tmp_path, years=2)
    unfiltered = rig_file(
        tmp_path, virtual={"condition": "ideal"}
    )  # a CSV does not tell its amplifier's filter
    original = record(tmp_path / "original.h5", programme, unfiltered).path
    recorded = evaluate([original]).assessment.spectra[0]

    def counted(table, *options):
        export(original, source := tmp_path / "own.csv", table)
        imported(source, "--out", out := tmp_path / "back.h5", "--wire", WIRE, "--overwrite", *options)
        return evaluate([out]).assessment

    whole = counted("samples", "--programme", programme)
    assert (whole.verdict, whole.spectra[0].cycles_verified) == ("pass", 2 * SHORT_YEAR)
    assert whole.spectra[0].slip_mm == pytest.approx(recorded.slip_mm, abs=1e-3)
    short = counted("samples", "--programme", programme, "--repeat", 3)
    assert (short.verdict, short.spectra[0].cycles_verified) == ("inconclusive", 2 * SHORT_YEAR)
    summary = counted("cycles", "--programme", programme)  # it has no displacement
    assert (summary.verdict, summary.spectra[0].cycles_verified) == ("inconclusive", 2 * SHORT_YEAR)
    assert "--programme" in imported(tmp_path / "own.csv", "--out", tmp_path / "unnamed.h5")["advice"][0]


@pytest.mark.parametrize("counter", ["Cycle", "Step"])
def test_peak_meters_logged_ten_times_a_cycle_are_not_counted_as_cycles(counter, tmp_path):
    rows = "".join(f"{row / 10},{row // 10},2718,2616\n" for row in range(100))
    source = saved(tmp_path, f"Time (s),{counter},Load max (N),Load min (N)\n{rows}")
    with pytest.raises(BadInput, match="each row is another cycle"):
        imported(source, "--out", tmp_path / "run.h5", "--programme", "spectrum")
