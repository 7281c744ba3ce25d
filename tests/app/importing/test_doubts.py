"""What can be read in two ways is asked, and the option that is named settles it. What is no table is refused."""

import numpy as np
import pytest

from app.errors import BadInput
from app.importing import scan
from app.importing.mapping import Unclear
from app.tables import grid
from tests.exports import FORCE_N, assert_is_the_pull, lines, read, saved

HEAD = "Time (s),Force (N),Stroke (mm)\n"


@pytest.mark.parametrize(
    ("names", "row", "words", "options"),
    [
        (
            "Time,Load,Stroke",
            "{t},{kn},{inch}",
            ["Load names no unit", "--force-unit", "'kN'", "--displacement-unit"],
            {"force_unit": "kN", "displacement_unit": "in"},
        ),
        (
            "Time (s),Load 1 (N),Load 2 (kN),Stroke (mm)",
            "{t},{other},{kn},{mm}",
            ["--force-column", "'Load 1', 'Load 2'"],
            {"force_column": "load 2"},
        ),
        (
            "Total Time (s),Cycle Time (s),Position (mm),Load(Linear:Load) (N),Displacement (mm),Load(Linear:Small) (N)",
            "{t},{t},{mm},{other},{other},{n}",
            ["--force-column", "'Load(Linear:Small)'"],
            {"force_column": "Load(Linear:Small)"},
        ),
        (
            "Time (s),Load (N),Load (N),Stroke (mm)",
            "{t},{other},{n},{mm}",
            ["'#2', '#3'"],
            {"force_column": "#3"},
        ),
        (
            "",
            "{t},{mm},{n}",
            ["--force-column", "--force-unit", "--displacement-column", "--displacement-unit"],
            {
                "force_column": 3,
                "force_unit": "N",
                "displacement_column": 2,
                "displacement_unit": "mm",
                "rate_hz": 4,
            },
        ),
        (
            "Time (s);Stroke (mm);Load (N)",
            "{i};{t};{mm};{n}",
            ["more columns than names", "--displacement-column"],
            {
                "force_column": 4,
                "force_unit": "N",
                "displacement_column": 3,
                "displacement_unit": "mm",
                "time_column": 2,
            },
        ),
        ("Time (s),Load (V),Stroke (mm)", "{t},{dan},{mm}", ["is in V", "scale"], {"force_unit": "10 N"}),
        ("Time,Standard force,Travel\ns,MPa,mm", "{t},{dan},{mm}", ["is in MPa"], {"force_unit": "10 N"}),
        ("Time,Load (kN),Stroke\ns,N,mm", "{t},{n},{mm}", ["kN / N", "--force-unit"], {"force_unit": "N"}),
        ("Time (s),Load x100 (N),Stroke (mm)", "{t},{n},{mm}", ["x100"], {"force_unit": "N"}),
        ("Time (s),Load cell 10 kN,Stroke (mm)", "{t},{n},{mm}", ["names no unit"], {"force_unit": "N"}),
        (
            "Time (s),Load (N),Stroke (0.001 mm)",
            "{t},{n},{um}",
            ["--displacement-unit"],
            {"displacement_unit": "um"},
        ),
        (
            "Time,Load,Stroke\ns,N,steps",
            "{t},{n},{um}",
            ["steps", "--displacement-unit"],
            {"displacement_unit": "um"},
        ),
        (
            "Time (s),Force command (N),A,Stroke (mm)",
            "{t},{other},{n},{mm}",
            ["No column"],
            {"force_column": "A", "force_unit": "N"},
        ),
    ],
    ids=range(14),
)
def test_a_doubt_names_the_option_that_settles_it(names, row, words, options, tmp_path):
    path = saved(tmp_path, f"{names}\n{lines(row)}")
    with pytest.raises(Unclear) as asked:
        read(path)
    assert [word for word in words if word not in str(asked.value)] == []
    assert_is_the_pull(read(path, **options))


def test_three_decimals_may_be_thousands(tmp_path):
    path = saved(tmp_path, "Zeit (s);Kraft (N)\n1;1.020\n2;2.040\n3;4.080\n4;3.060\n5;15\n")
    with pytest.raises(Unclear, match=r"1\.020 on line 2 .* 1020.*--decimal"):
        read(path)
    assert read(path, decimal="comma").force_n.tolist() == [1020, 2040, 4080, 3060, 15]
    assert read(path, decimal="point").force_n.tolist() == [1.02, 2.04, 4.08, 3.06, 15]


@pytest.mark.parametrize(("time", "force_n"), [("0,5", 4080), ("0.5", 4.08)])
def test_another_number_settles_the_decimal_mark(time, force_n, tmp_path):
    path = saved(tmp_path, f"Zeit (s);Kraft (N)\n0;1.020\n{time};4.080\n1;3.060\n2;15\n")
    assert read(path).force_n[1] == force_n


def test_decimal_commas_between_commas_are_refused(tmp_path):
    with pytest.raises(BadInput, match=r"line \d+: has more cells"):
        read(saved(tmp_path, HEAD + lines("{t} {n} {mm}", comma=True).replace(" ", ",")))


def test_other_displacements_are_named_and_can_be_taken(tmp_path):
    text = "Clip gauge (mm),Time (s),Force (N),Crosshead (mm)\n" + lines("{mm},{t},{n},{other}")
    path = saved(tmp_path, text)
    found = read(path)
    assert found.reading["displacement"] == [{"column": "Crosshead", "number": 4, "unit": "mm"}]
    assert "not taken: Clip gauge" in found.notes
    assert_is_the_pull(read(path, displacement_column="Clip gauge"))


@pytest.mark.parametrize("cell", ["", "NaN", "-----", "#N/A", "OVER", "9.9E+37", "1.#INF", "4x2"])
def test_a_missing_reading_stays_missing(cell, tmp_path):
    found = read(saved(tmp_path, HEAD + lines("{t},{n},{mm}").replace(f",{FORCE_N[30]},", f",{cell},")))
    np.testing.assert_array_equal(found.force_n, np.where(np.arange(60) == 30, np.nan, FORCE_N))
    assert "invalid readings in Force: 1" in found.notes


def test_a_last_line_that_is_cut_off_gives_no_reading(tmp_path):
    found = read(saved(tmp_path, HEAD + lines("{t},{n},{mm}") + "15.0,47"))
    assert np.isnan(found.force_n[-1])
    assert "cut off" in found.notes


@pytest.mark.parametrize("label", ["Min", "Mean"])
@pytest.mark.parametrize("edge", ["", ","])
def test_statistics_under_the_table_are_no_readings(label, edge, tmp_path):
    text = edge + HEAD + lines(edge + "{t},{n},{mm}") + f"{label},{'7.5,' * len(edge)}9000.5,6.5\n"
    found = read(saved(tmp_path, text))
    assert_is_the_pull(found)
    assert f"line 62: {label}" in found.notes


def test_compression_keeps_its_sign_until_it_is_flipped(tmp_path):
    path = saved(tmp_path, HEAD + lines("{t},{minus},-{mm}"))
    np.testing.assert_array_equal(read(path).force_n, -FORCE_N)
    assert_is_the_pull(read(path, flip="both"))


def test_clock_times_run_on_through_midnight(tmp_path):
    rows = "23:59:58,1\n23:59:59,2\n00:00:00,3\n00:00:01,4\n00:00:02,5\n"
    assert read(saved(tmp_path, f"Time,Force (N)\n{rows}")).time_s.tolist() == [0, 1, 2, 3, 4]


def test_repeated_times_are_made_to_rise(tmp_path):
    found = read(saved(tmp_path, "Time (s),Force (N)\n0,1\n0,2\n1,3\n1,4\n2,5\n"))
    assert found.time_s.tolist() == [0, 0.5, 1, 1.5, 2]
    assert "missing or repeated" in found.notes


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (HEAD.encode(), "no table of numbers"),
        (b"<html><frameset></frameset></html>", "save it as xlsx"),
        (b"Proefstuk;Kracht (N)\nA;4670\nB;4830\nC;4740\nD;4730\nE;4670\n", "table of failure loads"),
        (b"%PDF-1.7\n1 0 obj\n", "neither text nor a workbook"),
        (bytes(range(256)) * 8, "neither text nor a workbook"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "needs no import"),
        (b"PK\x03\x04" + bytes(99), "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(999), "damaged"),
        (b"specimen,failure_load_N\n1,4670\n2,4830\n3,4740\n4,4730\n5,4670\n", "table of failure loads"),
        (b"1," * (grid.LONGEST_LINE // 2) + b"1\n", "line 1: is over 120,000 characters"),
        (b"1," * grid.MOST_COLUMNS + b"1\n", "line 1: has over 4,096 columns"),
    ],
    ids=range(12),
)
def test_what_is_no_curve_is_refused(content, words, tmp_path):
    (path := tmp_path / "file.csv").write_bytes(content)
    with pytest.raises(BadInput, match=f"file.csv.*{words}"):
        read(path)


def test_numbers_scattered_through_text_are_given_up_on(tmp_path, monkeypatch):
    monkeypatch.setattr(scan, "_MOST_SEARCHED", 5000)
    with pytest.raises(BadInput, match="scattered up to line"):
        read(saved(tmp_path, "Key,1.5,mm\nsome,more,words\n" * 1000))


def test_a_header_over_every_row_does_not_hide_the_separator(tmp_path):
    found = read(saved(tmp_path, "".join(f"{HEAD}{n},{n}.5,3\n" for n in range(100))))
    assert found.force_n.tolist() == [n + 0.5 for n in range(100)]


def test_a_file_over_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "LARGEST_TEXT", 100)
    with pytest.raises(BadInput, match="which is the limit"):
        read(saved(tmp_path, HEAD + lines("{t},{n},{mm}")))
