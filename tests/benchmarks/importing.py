"""`trekbank import` of long records, against `pandas.read_csv`. Whole processes."""

import os
import shutil

import numpy as np

from app.exporting.csv_text import csv_block
from app.records.run import Run
from tests.benchmarks.measure import Row, at_most, megabytes, once, python, trekbank

MEGABYTES = [int(size) for size in os.environ.get("TREKBANK_IMPORT_MB", "100,1000").split(",")]
MOST_MEMORY = 300e6
# pandas would load pyarrow because it is there, and so be slower than on its own.
READ_CSV = "import sys; sys.modules['pyarrow'] = None; import pandas; pandas.read_csv(sys.argv[1], {})"
NAMES = "Time (s),Displacement (mm),Force (kN)\r\n"
ROWS_AT_ONCE = 1 << 16


def readings(first):
    """A 1 Hz sine with noise, at 250 rows a second."""
    time_s = (first + np.arange(ROWS_AT_ONCE)) / 250
    noise = np.random.default_rng(first).normal(0, 1e-3, ROWS_AT_ONCE)
    force_kn = 2.7 + 0.1 * np.sin(2 * np.pi * time_s) + noise
    return [time_s, (4 * force_kn).round(5), force_kn.round(6)]


def with_empty_cells(first):
    """One displacement in ten is missing, and one force in a thousand."""
    columns, chance = readings(first), np.random.default_rng(first + 1).random((2, ROWS_AT_ONCE))
    columns[1][chance[0] < 0.1] = columns[2][chance[1] < 0.001] = np.nan
    return columns


LAYOUTS = {
    "plain": (",", ".", readings),
    "decimal commas": (";", ",", readings),
    "empty cells": (",", ".", with_empty_cells),
}


def write(path, size_mb, layout):
    separator, mark, columns_from = LAYOUTS[layout]
    rows = 0
    with path.open("wb") as file:
        file.write(NAMES.replace(",", separator).encode())
        while file.tell() < size_mb * 1e6:
            file.write(csv_block(columns_from(rows), separator, mark))
            rows += ROWS_AT_ONCE
    return rows


# The lines above the table, a row's template, and what pandas must be told.
OTHER_SHAPES = {
    "exponents and tabs": ("Time (s)\tForce (kN)\tStroke (mm)", "{t:.8E}\t{kn:.6E}\t{mm:.6E}", r"sep='\t'"),
    "17 digits": ("Time (s),Force (kN),Stroke (mm)", "{t!r},{kn!r},{mm!r}", ""),
    "quoted cells": ("Time (s),Force (kN),Stroke (mm)", '"{t:.3f}","{kn:.5f}","{mm:.5f}"', ""),
    "no time": ("Force (kN),Stroke (mm),Other (V)", "{kn:.7g},{mm:.7g},{kn:.4g}", ""),
    "8 columns and a row of units": (
        "Time;Force;Stroke;A;B;C;D;E\ns;kN;mm;V;V;V;V;V",
        "{t:.3f};{kn:.4f};{mm:.3f}" + ";{kn:.2f}" * 5,
        "sep=';', skiprows=[1]",
    ),
    "clock times": (
        "Time,Force (kN),Stroke (mm)",
        "2026-03-02 {h:02}:{m:02}:{s:06.3f},{kn:.5f},{mm:.5f}",
        "",
    ),
}


def write_shape(path, size_mb, head, template):
    rows = 0
    with path.open("w", encoding="ascii") as file:
        file.write(head + "\n")
        while file.tell() < size_mb * 1e6:
            for t, mm, kn in np.column_stack(readings(rows)).tolist():
                clock = {"h": int(t // 3600 % 24), "m": int(t // 60 % 60), "s": t % 60}
                file.write(template.format(t=t, mm=mm / 3, kn=kn * 1.01, **clock) + "\n")
            rows += ROWS_AT_ONCE
    return rows


def compared(what, source, rows, baseline, *options):
    """The best of three turns, and of one for a file over 500 MB. Each import keeps its own copy of the source."""
    out = source.parent / "imported" / "run.h5"

    def imported():
        out.parent.mkdir()
        cost = once(trekbank("import", source, "--out", out, *options))
        with Run(out) as run:
            assert len(run.samples) == rows
        shutil.rmtree(out.parent)
        return cost

    os.sync()  # or the disk is still busy with the source
    costs = [(*imported(), once(baseline)[0]) for _ in range(3 if source.stat().st_size < 500e6 else 1)]
    ours_s, peaks, pandas_s = zip(*costs, strict=True)
    yield at_most(f"`import`, {what}", min(ours_s), min(pandas_s), 2)
    yield Row("… its peak memory", megabytes(max(peaks)), "", "", "< 300 MB", max(peaks) < MOST_MEMORY)


def imports(runs, scratch):
    """Each layout against pandas on the plain file."""
    plain, other = scratch / "plain.csv", scratch / "other.csv"
    for size in MEGABYTES:
        for layout in LAYOUTS:
            source = plain if layout == "plain" else other
            rows = write(source, size, layout)
            yield from compared(f"{size:,} MB, {layout}", source, rows, python(READ_CSV.format(""), plain))
    plain.unlink()
    other.unlink()


def import_shapes(runs, scratch):
    """Files as other machines write them, each against pandas on the same file."""
    source = scratch / "shape.csv"
    for shape, (head, template, told) in OTHER_SHAPES.items():
        rows = write_shape(source, 100, head, template)
        yield from compared(f"100 MB, {shape}", source, rows, python(READ_CSV.format(told), source))
    once(trekbank("export", runs["full"], "--out", source, "--overwrite"))
    baseline, counted = python(READ_CSV.format(""), source), ("--programme", "spectrum")
    yield from compared(
        "a full run, with its cycles counted", source, runs.samples("full"), baseline, *counted
    )
    source.unlink()
