"""Files with several specimens, workbooks, and tables with a row per cycle."""

import itertools

import numpy as np
import pytest

from tests.exports import assert_is_the_pull, lines, read, read_all, readings, saved, workbook

SIZES = ({"scale": 1.0, "rows": 50}, {"scale": 0.9, "rows": 60}, {"scale": 1.1, "rows": 55})


def beside(template):
    blocks = [lines(template, **size).splitlines() for size in SIZES]
    rows = itertools.zip_longest(*blocks, fillvalue="," * template.count(","))
    return "".join(",".join(row) + "\n" for row in rows)


def under(head, template):
    return "".join(
        head.replace("?", name) + lines(template.replace("?", name), **size)
        for name, size in zip("ABC", SIZES, strict=True)
    )


@pytest.mark.parametrize(
    ("text", "names", "time"),
    [
        (
            "A,,,B,,,C,,\n"
            + "Temps,Force,Course_Traverse," * 3
            + "\n"
            + "sec,N,mm," * 3
            + "\n"
            + beside("{t},{n},{mm}"),
            "ABC",
            True,
        ),
        ("A,,,B,,,C,,\n" + "Stroke (mm),Force (kN),," * 3 + "\n" + beside("{mm},{kn},"), "ABC", False),
        (
            ",".join(f"Load {n} (N),Extension {n} (mm)" for n in "123") + "\n" + beside("{n},{mm}"),
            "123",
            False,
        ),
        (
            "Load,Displacement,Time,Event," * 3 + "\n" + "N,mm,s,," * 3 + "\n" + beside("{n},{mm},{t},0"),
            "123",
            True,
        ),
        (under("?\nTime,Force,Stroke\ns,N,mm\n", "{t},{n},{mm}"), "ABC", True),
        (under("\nSpecimen ?\nForce (N),Stroke (mm)\n", "{n},{mm}"), "ABC", False),
        (under("Force (N),Stroke (mm)\n", "{n},{mm}"), "123", False),
        ("Force (N),Stroke (mm)\n" + under("\n", "{n},{mm}"), "123", False),
        ("Time (s),Force (N),Stroke (mm)\n" + under("", "{t},{n},{mm}"), "123", True),
        ("Specimen,Force (N),Stroke (mm)\n" + under("", "?,{n},{mm}"), "ABC", False),
        ("Sample,Time (s),Force (N),Stroke (mm)\n" + under("", "?,{t},{n},{mm}"), "ABC", True),
    ],
    ids=range(11),
)
def test_specimens_are_told_apart(text, names, time, tmp_path):
    found = read_all(saved(tmp_path, text))
    assert [each.name[-1] for each in found] == list(names)
    for each, size in zip(found, SIZES, strict=True):
        assert_is_the_pull(each, **size, time=time)


def test_a_column_that_counts_samples_names_no_specimens(tmp_path):
    text = "Sample,Time (s),Force (N),Stroke (mm)\n" + lines("{i},{t},{n},{mm}")
    assert_is_the_pull(read(saved(tmp_path, text)))


def test_joined_parts_follow_on_in_time(tmp_path):
    found = read(saved(tmp_path, "Time (s),Force (N)\n" + under("", "{t},{n}")), join=True)
    np.testing.assert_allclose(found.time_s, 0.25 * np.arange(165))
    assert "ran back" in found.notes


def test_a_workbook_has_its_results_first_and_a_sheet_for_each_specimen(tmp_path):
    sheets = {
        "Parameters": [["Pre-load", 2, "N"], ["Test speed", 50, "mm/min"]],
        "Results": [
            ["", "Fmax", "dL at Fmax"],
            ["", "N", "mm"],
            *([f"wire {n}", 4700 + n, 11.5] for n in range(6)),
        ],
    }
    for name, size in zip("ABC", SIZES, strict=True):
        head = [[name] * 3, ["Test time", "Strain", "Standard force"], ["s", "mm", "mN"]]
        sheets[name] = head + [[row["t"], row["mm"], row["mn"]] for row in readings(**size)]
    found = read_all(workbook(tmp_path / "series.xlsx", sheets))
    assert [each.name for each in found] == ["A", "B", "C"]
    for each, size in zip(found, SIZES, strict=True):
        assert_is_the_pull(each, **size)


def test_a_sheet_may_start_anywhere_and_hold_numbers_as_text(tmp_path):
    rows = [[], [], [None, None, "Kracht (kN)", "Verplaatsing (mm)"]]
    rows += [[None, None, str(row["kn"]).replace(".", ","), row["mm"]] for row in readings()]
    found = read(workbook(tmp_path / "typed.xlsx", {"Blad1": rows}))
    assert_is_the_pull(found, time=False)
    assert found.reading["first_line"] == 4


def test_a_record_that_runs_on_in_the_next_sheet_is_one(tmp_path):
    rows, head = [[row["t"], row["n"], row["mm"]] for row in readings()], ["time_s", "force_N", "stroke_mm"]
    path = workbook(tmp_path / "long.xlsx", {"Data": [head, *rows[:40]], "Data 2": [head, *rows[40:]]})
    assert_is_the_pull(read(path))


def test_text_with_the_suffix_of_a_workbook_is_text(tmp_path):
    text = "Time (s)\tForce (N)\tStroke (mm)\n" + lines("{t}\t{n}\t{mm}")
    assert_is_the_pull(read(saved(tmp_path, text, name="export.xls")))


@pytest.mark.parametrize(
    "names",
    [
        'Total Cycles,"Position(8800 (0,1):Position):Maximum (mm)","Position(8800 (0,1):Position):Minimum (mm)",'
        '"Load(8800 (0,1):Load):Maximum (kN)","Load(8800 (0,1):Load):Minimum (kN)"',
        "Zyklus,Weg max [mm],Weg min [mm],Oberlast [kN],Unterlast [kN]",
        "Cycle,Disp Peak (mm),Disp Valley (mm),Load Peak (kN),Load Valley (kN)",
        "N,smax (mm),smin (mm),Fmax (kN),Fmin (kN)",
    ],
)
def test_of_a_row_per_cycle_the_larger_extreme_is_kept(names, tmp_path):
    rows = "1,3.5,1.5,2.5,-2.9\n2,3.6,1.6,2.6,-2.4\n3,3.7,1.7,2.4,-2.3\n4,3.8,1.8,2.3,-2.2\n"
    found = read(saved(tmp_path, f"{names}\n{rows}"))
    assert found.force_n.tolist() == [-2900, 2600, 2400, 2300]
    assert found.travel_mm.tolist() == [1.5, 3.6, 3.7, 3.8]
    assert found.reading["per_cycle"]
