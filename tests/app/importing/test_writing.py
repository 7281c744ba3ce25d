"""What an import writes beside its samples, partly in other threads."""

import errno
import hashlib
import os
import shutil
import threading

import h5py
import numpy as np
import pytest

from app.config.programme import Programme
from app.importing.batch import import_all
from app.importing.facts import Facts
from app.importing.importer import ForeignFile
from app.importing.mapping import Mapping
from app.importing.source import SourceFile
from app.records.run import Run
from app.records.run_builder import RunBuilder
from app.records.run_settings import RunSettings, SpecimenSettings
from app.system import syncing
from evaluation.signals.cycles import find_cycles, segments_by_step
from tests.command import trekbank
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


@pytest.mark.parametrize("imported", [False, True])
def test_the_overview_holds_each_stretchs_extremes(tmp_path, imported):
    force = np.random.default_rng(1).normal(size=600_001)
    force[100:300] = np.nan
    channels = [np.arange(len(force), dtype=float), force, -force]
    settings = RunSettings(kind="static", simulated=True, specimen=SpecimenSettings(id="1"))
    with RunBuilder(tmp_path / "run.h5", settings, exact=True) as builder:
        builder.fill(channels, lambda _: None) if imported else builder.append(np.column_stack(channels))
        builder.finish("complete")
    with h5py.File(tmp_path / "run.h5") as file:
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


def test_a_copy_that_was_begun_early_is_the_one_that_is_kept(cycled, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "copyfile", None)
    asked = Mapping(), Facts()
    with (
        ForeignFile(SourceFile(cycled, tmp_path), Mapping()) as file,
        file.record(*file.curves(*asked), *asked) as record,
    ):
        file.store(record, Facts(), "1", tmp_path / "run.h5")
    (kept,) = (tmp_path / "sources").iterdir()
    assert kept.read_bytes() == cycled.read_bytes()
    assert kept.name.startswith(hashlib.sha256(cycled.read_bytes()).hexdigest()[:12])
    assert {path.name for path in tmp_path.iterdir()} == {cycled.name, "run.h5", "sources"}


def test_an_early_copy_that_fails_is_made_again(cycled, tmp_path, monkeypatch):
    failures, sync = [OSError(errno.EIO, "Input/output error")], os.fsync

    def failing_once(descriptor):
        if failures:
            os.ftruncate(descriptor, 10)
            raise failures.pop()
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", failing_once)
    with SourceFile(cycled, tmp_path) as source, source.keeping(tmp_path / "run.h5") as wait:
        wait()
    (kept,) = (tmp_path / "sources").iterdir()
    assert kept.read_bytes() == cycled.read_bytes() and not failures
    assert {path.name for path in tmp_path.iterdir()} == {cycled.name, "sources"}


def test_a_refused_file_leaves_no_early_copy(tmp_path):
    path = saved(tmp_path, "Only words\n" * 10)
    trekbank("import", path, "--out", tmp_path / "run.h5", expect=2)
    assert list(tmp_path.iterdir()) == [path]
