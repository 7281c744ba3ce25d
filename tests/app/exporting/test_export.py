import csv
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from app.errors import BadInput
from app.exporting import xlsx as export_xlsx
from app.exporting.csv_text import csv_block
from app.exporting.export import export
from app.records import layout
from app.records.recovery import run_lock
from app.records.run_builder import RunBuilder
from app.records.run_settings import RunSettings, SpecimenSettings
from tests import rigs
from tests.command import SAMPLES
from tests.series_data import alter, pull, series_of


def rows_of(path, separator=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=separator))


def sheets_of(path):
    with CalamineWorkbook.from_path(path) as book:
        return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


@given(st.lists(st.floats(width=32), min_size=1, max_size=30), st.sampled_from([("f4", 1e-8), ("f8", 1e-12)]))
def test_numbers_read_back_to_the_stated_digits(values, kind):
    column = np.array(values, kind[0])
    lines = csv_block([column, column], ";", ",").decode().split("\r\n")[:-1]
    largest = np.abs(column[np.isfinite(column)].astype(float)).max(initial=0)
    for value, line in zip(values, lines, strict=True):
        one, other = line.split(";")
        assert one == other and "." not in line
        if np.isfinite(value):
            assert abs(float(one.replace(",", ".")) - value) <= max(kind[1] * largest, 1e-18)
        else:
            assert one == ""


def test_numbers_look_as_people_write_them():
    column = np.array([0, -0.5, 100, 1200.25, np.nan, -1e-30], "f4")
    assert csv_block([column], ",", ".") == b"0\r\n-0.5\r\n100\r\n1200.25\r\n\r\n0\r\n"


@pytest.mark.parametrize(("comma", "separator"), [(False, ","), (True, ";")])
def test_samples_carry_units_and_every_transducer(tmp_path, comma, separator):
    path = pull(tmp_path / "run.h5", 4712.5, slips_mm=(1, 2))
    alter(path, 3, np.nan)
    assert export(path, tmp_path / "out.csv", decimal_comma=comma).rows == 405
    head, *rows = rows_of(tmp_path / "out.csv", separator)
    assert head == ["time_s", "force_N", "displacement_mm", "displacement_2_mm"]
    assert (len(rows), rows[3][1], rows[399][1]) == (405, "", "4712,5" if comma else "4712.5")
    assert float(rows[399][3].replace(",", ".")) == pytest.approx(2 + 4.7125)


def test_a_run_longer_than_a_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(export_xlsx, "SHEET_ROWS", 136)
    alter(path := pull(tmp_path / "run.h5", simulated=True), 3, np.nan)
    monkeypatch.setattr(layout, "CHUNK", 100)
    done = export(path, tmp_path / "out.xlsx")
    sheets = sheets_of(tmp_path / "out.xlsx")
    assert (done.sheets, list(sheets)) == (3, ["Samples", "Samples 2", "Samples 3", "About"])
    parts = [sheets[name] for name in list(sheets)[:3]]
    assert [row[0] for part in parts for row in part[1:]] == [n / 100 for n in range(405)]
    assert all(part[0][-1] == "simulated" and part[1][-1] == 1 for part in parts)
    assert parts[0][4][1:] == ["", pytest.approx(0.001 * 4700 * 3 / 399), 1] and parts[2][130][1] == 4700


def test_a_run_that_is_recording_is_refused_and_one_that_ended_early_says_so(tmp_path):
    path = pull(tmp_path / "run.h5", status="recording")
    layout.journal_path(path).touch()
    with run_lock(path), pytest.raises(BadInput, match="still recording"):
        export(path, tmp_path / "out.csv")
    layout.journal_path(path).unlink()
    assert "not beside it" in export(path, tmp_path / "out.csv").ended_early


@pytest.mark.long
def test_the_cycle_table_holds_each_cycle_with_its_block_and_times(tmp_path):
    path = rigs.record(tmp_path / "run.h5", rigs.short_spectrum(tmp_path)).path
    export(path, tmp_path / "out.csv", "cycles")
    head, *rows = rows_of(tmp_path / "out.csv")
    cycles = [dict(zip(head, row, strict=True)) for row in rows if row[head.index("verified")] == "1"]
    assert sum(float(cycle["counts_as"]) for cycle in cycles) >= rigs.SHORT_YEAR
    leaf = [cycle for cycle in cycles if cycle["block"] == "leaf picking"][5]
    assert float(leaf["end_s"]) - float(leaf["start_s"]) == pytest.approx(0.5, abs=0.02)
    assert (float(leaf["peak_N"]), leaf["simulated"]) == (pytest.approx(2851, abs=5), "1")
    export(path, tmp_path / "out.xlsx", "results")
    assert list(sheets_of(tmp_path / "out.xlsx")) == ["Specimens", "Summary", "Spectrum", "Slip per year"]


def test_results_keep_text_as_text(tmp_path):
    series = series_of(tmp_path / "series", details={"client": "=1+1", "batch": "<r>a</r>"})
    series.update({"notes": '@SUM(1; "é")'}, specimen="2")
    export(series.folder, tmp_path / "out.xlsx")
    sheets = sheets_of(tmp_path / "out.xlsx")
    summary = dict(sheets["Summary"])
    assert (summary["client"], summary["batch"], round(summary["R_d_N"])) == ("=1+1", "<r>a</r>", 3404)
    assert dict(zip(*sheets["Specimens"][0:3:2], strict=True))["failure_load_N"] == 4830
    export(series.folder, tmp_path / "out.csv", decimal_comma=True)
    rows = rows_of(tmp_path / "out.csv", ";")
    assert ["client", "'=1+1"] in rows and ["R_d_N", "3404,16"] in rows
    assert '\'@SUM(1; "é")' in rows[2]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_cancelling_leaves_what_was_there(tmp_path, name):
    def cancel(share):
        raise KeyboardInterrupt

    path = pull(tmp_path / "run.h5")
    (tmp_path / name).write_text("earlier", encoding="utf-8")
    with pytest.raises(KeyboardInterrupt):
        export(path, tmp_path / name, progress=cancel)
    assert sorted(each.name for each in tmp_path.iterdir()) == [name, "run.h5"]
    assert (tmp_path / name).read_text(encoding="utf-8") == "earlier"


def test_what_cannot_be_exported_is_said(tmp_path):
    path, table = pull(tmp_path / "run.h5"), tmp_path / "crapal-3.15.csv"
    table.write_bytes((SAMPLES / table.name).read_bytes())
    for arguments, cause in [
        ((path, tmp_path / "out.txt"), r"\.csv or \.xlsx"),
        ((path, tmp_path / "out.csv", "cycles"), "no cyclic run"),
        ((tmp_path, tmp_path / "out.csv", "samples"), "one run at a time"),
        ((path, tmp_path / "gone" / "out.xlsx"), "cannot be written"),
        ((table, table), "is the data itself"),
    ]:
        with pytest.raises(BadInput, match=cause):
            export(*arguments)


@pytest.mark.long
def test_memory_does_not_grow_with_the_run(tmp_path):
    def peak_bytes(samples):
        path, out = tmp_path / f"{samples}.h5", tmp_path / "out.csv"
        settings = RunSettings(kind="static", simulated=False, specimen=SpecimenSettings(id="1"))
        with RunBuilder(path, settings) as builder:
            builder.append(np.arange(samples * 3.0).reshape(-1, 3))
            builder.finish("complete")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(layout, "CHUNK", 2048)  # so that it matters little how many the threads hold
            tracemalloc.start()
            export(path, out)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert out.read_bytes().count(b"\n") == samples + 1
        return peak

    short, long = peak_bytes(400_000), peak_bytes(1_000_000)
    assert long - short < 4 * 600_000  # less than one channel, as float32
