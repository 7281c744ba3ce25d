"""`trekbank export` of a full run as CSV, against h5py and polars. Whole processes."""

from tests.benchmarks.measure import at_most, best_of, python, trekbank

WRITE_CSV = """
import h5py, polars, sys
samples = h5py.File(sys.argv[1])["samples"]
polars.DataFrame({name: samples[name][:] for name in samples}).write_csv(sys.argv[2])
"""


def exports(runs, scratch):
    run, out = runs["full"], scratch / "samples.csv"
    times = best_of(3, trekbank("export", run, "--out", out, "--overwrite"), python(WRITE_CSV, run, out))
    out.unlink()
    yield at_most("`export` as CSV, full", *times, 2)
