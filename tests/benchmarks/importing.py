"""`trekbank import` of long records, against `pandas.read_csv` of the plain file. Whole processes."""

import os

import numpy as np

from app.exporting.csv_text import csv_block
from app.records.run import Run
from tests.benchmarks.measure import Row, at_most, megabytes, once, python, trekbank

MEGABYTES = [int(size) for size in os.environ.get("TREKBANK_IMPORT_MB", "100,1000").split(",")]
MOST_MEMORY = 300e6
# pandas would load pyarrow because it is there, and so be slower than on its own.
READ_CSV = "import sys; sys.modules['pyarrow'] = None; import pandas; pandas.read_csv(sys.argv[1])"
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


def imports(runs, scratch):
    """The best of three turns, and of one for a file over 200 MB. Each import keeps its own copy of the source."""
    plain, other, out = scratch / "plain.csv", scratch / "other.csv", scratch / "imported" / "run.h5"
    out.parent.mkdir()

    def imported(source, rows):
        cost = once(trekbank("import", source, "--out", out))
        with Run(out) as run:
            assert len(run.samples) == rows
        for path in (out, *out.parent.glob("*/*")):
            path.unlink()
        return cost

    for size in MEGABYTES:
        for layout in LAYOUTS:
            source = plain if layout == "plain" else other
            rows, turns = write(source, size, layout), range(3 if size <= 200 else 1)
            costs = [(*imported(source, rows), once(python(READ_CSV, plain))[0]) for _ in turns]
            ours_s, peaks, pandas_s = zip(*costs, strict=True)
            yield at_most(f"`import`, {size:,} MB, {layout}", min(ours_s), min(pandas_s), 2)
            yield Row(
                "… its peak memory", megabytes(max(peaks)), "", "", "< 300 MB", max(peaks) < MOST_MEMORY
            )
    plain.unlink()
    other.unlink()
