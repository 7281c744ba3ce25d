"""Recording a 10 kHz stream in 50 ms blocks, and the runner in real time."""

import queue
import time

import h5py
import numpy as np

from app.acquisition.control import TIME_STEP_S
from app.records.closing import Closing
from app.records.recorder import Recorder
from app.records.run import Run
from app.records.run_settings import RunSettings, SpecimenSettings
from tests.benchmarks.measure import Row, faster, megabytes, timed, usage_of
from tests.processes import run_started, served_rig, until

_BLOCK, _RATE_HZ = 500, 10_000
_NAMES = ("time_s", "force_N", "displacement_mm")
_PYMEASURE_BLOCKS = 400


def _blocks(count):
    rng, ticks = np.random.default_rng(0), np.arange(1, _BLOCK + 1)
    force = (
        2800 + 40 * np.sin(np.arange(40 * _BLOCK) * 4 * np.pi / _RATE_HZ) + rng.normal(0, 0.4, 40 * _BLOCK)
    )
    values = np.column_stack([force, force, 12 + 5e-4 * force + rng.normal(0, 0.003, len(force))]).astype(
        "f4"
    )
    for number in range(count):
        block = values[number % 40 * _BLOCK :][:_BLOCK].astype(float)
        block[:, 0] = np.rint((number * _BLOCK + ticks) / _RATE_HZ / TIME_STEP_S) * TIME_STEP_S
        yield block


def _ours(path, count):
    recorder = Recorder(
        path, RunSettings(kind="static", simulated=True, specimen=SpecimenSettings(id="connected"))
    )
    for block in _blocks(count):
        recorder.samples(block)
        while recorder.behind_s > 0.5:  # no faster than it can keep its promise
            time.sleep(0.001)
    recorder.close(Closing("complete"))


def _bare_h5py(path, count):
    with h5py.File(path, "w") as file:
        columns = [file.create_dataset(name, (0,), "f8", maxshape=(None,), chunks=True) for name in _NAMES]
        for number, block in enumerate(_blocks(count)):
            for dataset, values in zip(columns, block.T, strict=True):
                dataset.resize(((number + 1) * _BLOCK,))
                dataset[-_BLOCK:] = values
            file.flush()


def _pymeasure_s(path):
    from pymeasure.experiment import Procedure, Results
    from pymeasure.experiment.listeners import Recorder as TheirRecorder

    class Stream(Procedure):
        DATA_COLUMNS = list(_NAMES)  # noqa: RUF012

    recorder = TheirRecorder(Results(Stream(), str(path)), queue.Queue())

    def write():
        for block in _blocks(_PYMEASURE_BLOCKS):
            for row in block.tolist():
                recorder.handle(dict(zip(_NAMES, row, strict=True)))  # what its worker does for each row

    took_s = timed(write)
    for handler in recorder.handlers:
        handler.close()
    assert len(path.read_text().splitlines()) > _PYMEASURE_BLOCKS * _BLOCK
    return took_s


def against_other_writers(scratch, size, samples):
    count, path = samples // _BLOCK, scratch / f"recorded-{samples}.h5"
    ours_s = timed(lambda: _ours(path, count))
    with Run(path) as run:
        assert len(run.samples) == count * _BLOCK
    yield faster(f"Recording against bare h5py, {size}", ours_s, timed(lambda: _bare_h5py(path, count)), 0.5)
    path.unlink()
    theirs_s = _pymeasure_s(scratch / f"pymeasure-{samples}.csv") * count / _PYMEASURE_BLOCKS
    yield faster(f"Recording against PyMeasure, {size}", ours_s, theirs_s, 20)


def runner_in_real_time(scratch, seconds=120):
    with (
        served_rig(scratch) as rig,
        run_started("run", "spectrum", "--rig", rig, "--out", scratch / "real-time.h5", "--yes") as both,
    ):
        command, watcher = both
        until(watcher, lambda progress: progress.cycles_verified > 1)
        before_s, _ = usage_of(watcher.pid)
        time.sleep(seconds)
        after_s, memory = usage_of(watcher.pid)
        assert command.poll() is None
    share = (after_s - before_s) / seconds
    ours = f"{after_s - before_s:.1f} s, {megabytes(memory)}"
    yield Row(
        "Runner in real time at 250 Hz",
        ours,
        f"{seconds} s of one core",
        f"{share:.1%}",
        "≤ 10%",
        share <= 0.1,
    )
