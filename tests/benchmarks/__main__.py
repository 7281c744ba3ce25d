"""`python -m tests.benchmarks`: each speed and size target against its baseline, measured in the same run."""

import argparse
import compileall
import json
import os
import platform
import statistics
import tempfile
from pathlib import Path

from app.records.run import Run
from tests.benchmarks import documents, recording, window
from tests.benchmarks.exporting import exports
from tests.benchmarks.importing import import_shapes, imports
from tests.benchmarks.measure import (
    HEAD,
    Row,
    at_most,
    best_of,
    faster,
    in_turns,
    megabytes,
    once,
    python,
    trekbank,
)
from tests.command import ROOT, SAMPLES

YEARS = {"a tenth": 3, "full": 30, "ten times": 300}
SIZES = ("full", "ten times")
READ_ARRAYS = "import h5py, sys; f = h5py.File(sys.argv[1]); [f['samples'][name][:] for name in f['samples']]"


class Runs:
    """Spectrum runs made by the virtual rig when they are first needed, and kept with what making them cost."""

    def __init__(self, folder):
        self.folder = folder

    def cost(self, size):
        path, note = (self.folder / f"{YEARS[size]}-years{suffix}" for suffix in (".h5", ".json"))
        if not note.exists():
            options = ("--rig", "virtual", "--wire", "crapal-3.15", "--speed", "max", "--seed", 6, "--yes")
            note.write_text(
                json.dumps(
                    once(trekbank("run", "spectrum", *options, "--repeat", YEARS[size], "--out", path))
                )
            )
        return json.loads(note.read_text())

    def __getitem__(self, size):
        self.cost(size)
        return self.folder / f"{YEARS[size]}-years.h5"

    def samples(self, size):
        with Run(self[size]) as run:
            return len(run.samples)


def flat_memory(what, peak_of):
    peaks = {size: peak_of(size) for size in YEARS}
    for smaller, size in zip(YEARS, SIZES, strict=False):
        row = at_most(f"Memory of {what}, {size}", peaks[size], peaks[smaller], 1.25, megabytes)
        yield Row(**vars(row) | {"target": f"{row.target}, < 500 MB", "met": row.met and peaks[size] < 500e6})


def start(runs, scratch):
    table = trekbank("evaluate", SAMPLES / "crapal-3.15.csv", "--wire", "crapal-3.15")
    numpy_s, help_s, table_s = best_of(15, python("import numpy"), trekbank("--help"), table)
    yield at_most("`trekbank --help`", help_s, numpy_s, 3)
    yield at_most("`evaluate` on a table of loads", table_s, numpy_s, 3)


def rig(runs, scratch):
    for size in SIZES:
        with Run(runs[size]) as run:
            yield faster(f"Virtual rig against real time, {size}", runs.cost(size)[0], run.duration_s, 250)
            yield at_most(
                f"File size, {size}", run.path.stat().st_size, 24 * len(run.samples), 1 / 3, megabytes
            )
    yield from flat_memory("the runner", lambda size: runs.cost(size)[1])


def evaluate(runs, scratch):
    """By the mean. The best turn favours the shorter process, which more often fits in a quick spell of the machine."""
    for size, turns in zip(SIZES, (30, 5), strict=True):
        ours, read = in_turns(turns, trekbank("evaluate", runs[size]), python(READ_ARRAYS, runs[size]))
        row = at_most(f"`evaluate`, {size}", statistics.mean(ours), statistics.mean(read), 2)
        row.result += f"; best turns {min(ours) / min(read):.2f}×"
        yield row


def memory(runs, scratch):
    def peak(command, *out):
        def of(size):
            try:
                return once(trekbank(command, runs[size], *out))[1]
            finally:
                for path in out[1:]:
                    path.unlink(missing_ok=True)

        return of

    yield from flat_memory("`evaluate`", peak("evaluate"))
    yield from flat_memory("`export`", peak("export", "--out", scratch / "samples.csv"))
    yield from flat_memory("`certificate`", peak("certificate", "--out", scratch / "certificate.pdf"))
    yield from flat_memory("replay", lambda size: window.replay_peak(runs, size))


def record(runs, scratch):
    for size in SIZES:
        yield from recording.against_other_writers(scratch, size, runs.samples(size))
    yield from recording.runner_in_real_time(scratch)


_OF_THE_WINDOW = (window.opening, window.replay, window.live, window.ten_kilohertz)
PARTS = {
    part.__name__: part
    for part in (
        start,
        rig,
        evaluate,
        memory,
        record,
        imports,
        import_shapes,
        exports,
        documents.preview,
        documents.register,
        *_OF_THE_WINDOW,
    )
}


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument(
        "--runs", type=Path, help="keep the long runs in this folder, and use those that are there"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    for package in ("app", "drivers", "evaluation"):
        compileall.compile_dir(ROOT / package, quiet=1)  # as an installation has it
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(TREKBANK_HOME=scratch, QT_QPA_PLATFORM="offscreen")
        runs = Runs((arguments.runs or Path(scratch)).resolve())
        runs.folder.mkdir(exist_ok=True)
        print(f"{platform.platform()}, Python {platform.python_version()}, {os.cpu_count()} cores\n\n{HEAD}")
        met = []
        for name in arguments.parts or PARTS:
            for row in PARTS[name](runs, Path(scratch)):
                print(row, flush=True)
                met.append(row.met)
    raise SystemExit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
