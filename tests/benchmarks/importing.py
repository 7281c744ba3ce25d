"""CPU time and peak memory of `trekbank import`: python -m tests.benchmarks.importing [MEGABYTES ...]"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from app.exporting.csv_text import csv_block
from tests.command import COMMAND

ROWS = 1024
NAMES = "Time,Displacement,Force\r\n(s),(mm),(kN)\r\n"
BLOCK = "\r\nData Acquisition\t\t\tTime:\t1,5\ts\r\nTime\tDisplacement\tForce\r\ns\tmm\tkN\r\n"


def rows(first, separator=",", mark="."):
    time_s = (first + np.arange(ROWS)) / 250
    force_kn = 2.7 + 0.1 * np.sin(2 * np.pi * time_s) + np.random.default_rng(first).normal(0, 1e-3, ROWS)
    return csv_block([time_s, (4 * force_kn).round(5), force_kn.round(6)], separator, mark)


def stamped(first):
    def clock(row):
        minutes, seconds = divmod(row / 250, 60)
        return f"2026-03-02 {minutes // 60 % 24:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f},".encode()

    lines = rows(first).splitlines(keepends=True)
    return b"".join(clock(row) + line.partition(b",")[2] for row, line in enumerate(lines, first))


LAYOUTS = {
    "plain": (NAMES, rows),
    "decimal commas, a header every 1,024 rows": ("", lambda first: BLOCK.encode() + rows(first, "\t", ",")),
    "a date and clock time in each row": (NAMES, stamped),
}


def measure(folder, megabytes, head, block):
    source, count = folder / "export.csv", 0
    with source.open("wb") as file:
        file.write(head.encode())
        while file.tell() < megabytes * 1e6:
            file.write(block(count))
            count += ROWS
    command = [*COMMAND, "import", source, "--out", folder / "run.h5", "--overwrite"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        said = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    assert f"{count:,} in" in said, said
    return f"{count:,} rows, {usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB"


if __name__ == "__main__":
    for size in map(int, sys.argv[1:] or (100, 1000)):
        for name, layout in LAYOUTS.items():
            with tempfile.TemporaryDirectory() as scratch:
                print(f"{size} MB, {name}: {measure(Path(scratch), size, *layout)}", flush=True)
