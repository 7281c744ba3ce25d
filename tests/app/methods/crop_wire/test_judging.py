import shutil

import pytest

from app.config.method import MethodSettings
from app.config.wire import Wire
from app.errors import BadInput
from app.methods.crop_wire.judging import evaluate, result_of_run
from app.records.collection import collect_by_wire
from app.records.run_settings import Source
from app.records.series import Series
from tests import rigs
from tests.command import SAMPLES
from tests.series_data import PUBLISHED_N, TABLES, pull, series_of


def test_a_plain_folder_is_judged_in_natural_order_whatever_its_runs_are_called(tmp_path):
    for name, load_n in zip(("1.h5", "2.HDF5", "9.dat", "10.h5", "11"), PUBLISHED_N, strict=True):
        pull(tmp_path / name, load_n)
    shutil.copy(tmp_path / "1.h5", tmp_path / "12.h5.part")
    (tmp_path / "notes.txt").write_text("nothing", encoding="utf-8")
    before = sorted(tmp_path.iterdir())
    static = evaluate([tmp_path]).assessment.static
    assert [own.id for own in static.specimens] == ["1", "2", "9", "10", "11"]
    assert (round(static.resistance.design_n), static.slip_mm) == (3404, pytest.approx(6, abs=1e-3))
    assert sorted(tmp_path.iterdir()) == before


def test_what_cannot_be_judged_together_is_refused_with_the_cause(tmp_path):
    one, source = pull(tmp_path / "a.h5"), Source(file="export.csv", sha256="0")
    (tmp_path / "empty").mkdir()
    for paths, wire, cause in [
        ([one, one], None, "given twice"),
        ([one, shutil.copy(one, tmp_path / "copy.h5")], None, "same test"),
        ([pull(tmp_path / f"import-{n}.h5", source=source) for n in (1, 2)], None, "same test"),
        ([one, tmp_path / "import-1.h5"], None, "same test as .*a.h5"),
        ([one, pull(tmp_path / "b.h5", wire="soft-galvanised-3.40")], None, "Different wires"),
        ([one], "soft-galvanised-3.40", "--wire: names wire soft-galvanised-3.40"),
        (TABLES, "crapal-3.15", "Different wires"),
        ([pull(tmp_path / "c.h5", simulated=True), SAMPLES / "crapal-3.15.csv"], None, "never mixed"),
        ([pull(tmp_path / "d.h5", wire=None)], None, "names no wire"),
        ([pull(tmp_path / "e.h5", kind="impact")], None, "not a crop-wire test"),
        ([tmp_path / "empty"], None, "holds no runs"),
        ([tmp_path / "gone"], None, "no such file"),
        ([], None, "Give a run"),
    ]:
        with pytest.raises(BadInput, match=cause):
            evaluate(paths, wire and Wire.load(wire))


def test_paths_are_grouped_by_wire(tmp_path):
    bare = shutil.copy(SAMPLES / "soft-galvanised-3.40.csv", tmp_path / "loads.csv")
    groups = collect_by_wire([pull(tmp_path / "a.h5"), *TABLES])
    assert [(own.wire.name, len(own.items)) for own in groups] == [
        ("crapal-3.15", 6),
        ("soft-galvanised-3.40", 5),
        ("soft-galvanised-3.80", 5),
    ]
    wires = [Wire.load("soft-galvanised-3.80"), Wire.load("crapal-3.15")]
    assert [own.wire for own in collect_by_wire([bare, TABLES[0]], wires)] == wires
    with pytest.raises(BadInput, match=r"loads\.csv: names no wire"):
        collect_by_wire([bare, TABLES[0]])
    with pytest.raises(BadInput, match="2 times for 3 paths"):
        collect_by_wire(TABLES, wires)


@pytest.mark.long
def test_an_excluded_spectrum_leaves_the_verdict_but_what_it_showed_is_stated(tmp_path):
    series = Series.create(tmp_path / "series")
    rigs.record(series.folder / "cut.h5", rigs.short_spectrum(tmp_path), at=[(15, "unload")])
    for number, load_n in enumerate(PUBLISHED_N):
        pull(series.folder / f"{number}.h5", load_n, simulated=True)
    assert evaluate([series.folder]).assessment.verdict == "inconclusive"
    series.exclude("cut", "Started by mistake")
    result = evaluate([series.folder]).assessment
    assert result.verdict == "pass"
    assert any("of 40 cycles are verified" in str(own) for own in result.deviations)


def test_a_length_and_a_frame_that_are_stated_afterwards_settle_the_slip(tmp_path):
    series = series_of(tmp_path / "series", slips_mm=(14,))  # and 2.7 mm of stretch, which could be slip
    result = evaluate([series.folder]).assessment
    assert result.verdict == "inconclusive" and "state the free length" in str(result.cause)
    series.update({"free_length_mm": 1000}, reason="Measured")  # 1.7 mm of the stretch is the wire's
    assert evaluate([series.folder]).assessment.static.slip_max_mm == pytest.approx(15.02, abs=0.02)
    series.update({"frame_compliance_mm_per_n": 0.00035}, reason="From commissioning")
    assert evaluate([series.folder]).assessment.verdict == "pass"


def test_a_stopped_pull_holds_the_series_until_it_is_confirmed_or_excluded(tmp_path):
    series = series_of(tmp_path / "series")
    series.add(pull(tmp_path / "x.h5", 2000, broke=False, status="aborted"))
    assert evaluate([series.folder]).assessment.verdict == "inconclusive"
    series.update({"break_confirmed": True}, specimen="x", reason="Seen")
    assert evaluate([series.folder]).assessment.verdict == "fail"
    series.exclude("x", "The wrong wire")
    assert evaluate([series.folder]).assessment.verdict == "pass"


def test_a_run_on_its_own_is_seen_with_the_corrections_of_its_series(tmp_path):
    series = series_of(tmp_path / "series", [4700])
    method = MethodSettings(name="later", preload_n=600)
    series.update({"wire": "soft-galvanised-3.80", "method": method}, reason="Mistaken")
    result, criteria = result_of_run(series.folder / "pull-1.h5")
    assert (criteria.limit_n, result.pull.slip.end_n, result.slip_mm) == pytest.approx(
        (3466, 3466, 3), abs=0.01
    )
