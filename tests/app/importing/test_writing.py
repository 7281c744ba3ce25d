"""What an import writes beside its samples, partly in other threads."""

import errno
import os
import threading

import h5py
import numpy as np
import pytest

from app.config.programme import Programme
from app.importing.batch import import_all
from app.importing.facts import Facts
from app.importing.importer import ForeignFile
from app.importing.mapping import Mapping
from app.records import overview
from app.records.run import Run
from app.system import syncing
from evaluation.signals.cycles import find_cycles, segments_by_step
from tests.exports import saved

YEAR = Programme.load("spectrum").with_years(1)


@pytest.fixture
def cycled(tmp_path):
    """A year of the spectrum, in cosine sweeps of eight readings."""
    levels = [0.0]
    for block in YEAR.blocks():
        levels += [block.near_n] * (levels[-1] != block.near_n)
        levels += [block.far_n] if block.half else [block.far_n, block.near_n] * block.count
    sweep = (1 - np.cos(np.pi * np.arange(1, 9) / 8)) / 2
    force = (np.array(levels[:-1])[:, None] + np.diff(levels)[:, None] * sweep).ravel()
    return saved(tmp_path, "Force (N)\n" + "".join(f"{value:.2f}\n" for value in force))


def test_cycles_counted_on_the_way_are_those_of_the_stored_run(cycled, tmp_path):
    (outcome,) = import_all(cycled, tmp_path / "runs", Mapping(), Facts(programme=YEAR))
    with Run(outcome.run) as run:
        segments, stored = segments_by_step(run.segments), run.cycles(slice(None))
        again = [find_cycles(run.samples, block, segments[block.step]) for block in YEAR.blocks()]
    assert stored.tobytes() == np.concatenate(again).tobytes()
    assert stored["verified"].sum() == sum(block.count for block in YEAR.blocks())


def test_a_cancelled_import_leaves_no_file_and_no_thread(cycled, tmp_path):
    def cancel(share):
        raise KeyboardInterrupt

    mapping, facts, threads = Mapping(), Facts(programme=YEAR), set(threading.enumerate())
    with ForeignFile(cycled, mapping) as file:
        record = file.record(file.curves(mapping, facts)[0], mapping, facts)
        with record, pytest.raises(KeyboardInterrupt):
            file.store(record, facts, "1", tmp_path / "run.h5", cancel)
    assert list(tmp_path.iterdir()) == [cycled] and set(threading.enumerate()) <= threads


def test_the_overview_holds_each_stretchs_extremes(tmp_path):
    force = np.random.default_rng(1).normal(size=600_001)
    force[100:300] = np.nan
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["samples/time_s"], file["samples/force_N"] = np.arange(len(force)), force
        overview.write_overview(file, {})
        assert set(file["overview"]) == {"64", "512", "4096"}
        for size, level in ((int(name), level) for name, level in file["overview"].items()):
            stretches = np.append(force, [np.nan] * (-len(force) % size)).reshape(-1, size)
            np.testing.assert_array_equal(level["time_s"], np.arange(0, len(force), size))
            np.testing.assert_array_equal(level["min_force_N"], np.fmin.reduce(stretches, axis=1))
            np.testing.assert_array_equal(level["max_force_N"], np.fmax.reduce(stretches, axis=1))


def test_a_failure_of_the_disk_in_the_background_is_not_lost(tmp_path, monkeypatch):
    tried = threading.Event()

    def failing(descriptor):
        tried.set()
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", failing)
    with (
        (tmp_path / "a").open("wb") as file,
        pytest.raises(OSError, match="Input"),
        syncing.syncing(file.fileno()),
    ):
        tried.wait()
