"""kill -9 at random moments, of real runners."""

import multiprocessing
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import h5py
import numpy as np
import pytest

from app.acquisition.channel import RunnerGone, Watcher, address_path
from app.acquisition.job import Job
from app.methods.crop_wire.judging import evaluate
from app.records import layout
from app.records.recovery import open_run
from tests.processes import serve_at_home, until, wait_for
from tests.rigs import PATIENT, WIRE, resume, rig_file, short_spectrum

pytestmark = pytest.mark.skipif(os.name == "nt", reason="forks, to start hundreds of runners quickly")


@contextmanager
def victim(target, *arguments):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.processes", "app.acquisition.runner", "wakepy"])
    process = context.Process(target=target, args=arguments)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()
        process.close()


@contextmanager
def runner(path, home, **options):
    """Starts the run or goes on with it, and is killed on the way out. Yields the channel's address file."""
    if path.exists():
        options = {"mode": "resume", "speed": options["speed"]}
    name = f"{path.stem}-{time.monotonic_ns()}"
    with victim(serve_at_home, home, name, Job(out=path, **options)):
        yield address_path(name)


def watching(address):
    wait_for(address.exists)
    return Watcher(address, timeout_s=60)


def recovered(path):
    with open_run(path) as run:
        status = run.status
    with h5py.File(path) as file:
        assert file.attrs["status"] == status
        return status, file["samples/time_s"][:], file["samples/force_N"][:]


def kill_repeatedly(path, home, rig, kills):
    """Returns the seconds that each kill in mid-recording lost, against what a watcher had just seen."""
    rng, losses, kept = random.Random(path.name), [], np.empty(0)
    for number in range(kills):
        seen = np.empty((0, 3))
        with runner(path, home, programme="spectrum", rig=str(rig), wire=WIRE, speed=1) as address:
            if number % 4 == 3:
                time.sleep(rng.uniform(0, 1.8))  # while it recovers, connects, checks or makes its files
            else:
                with watching(address) as watcher:
                    until(watcher, lambda progress: progress.phase == "running")
                    time.sleep(rng.uniform(0.1, 1.2))
                    seen = watcher.poll().rows
        for _ in range(number % 3):
            with victim(open_run, path):
                wait_for(lambda: layout.lock_path(path).exists() or not layout.journal_path(path).exists())
                time.sleep(rng.uniform(0, 0.06))
        status, time_s, force = recovered(path)
        assert status == "interrupted"
        assert np.array_equal(force[: len(kept)], kept, equal_nan=True)
        assert (np.diff(time_s) > 0).all()
        if len(seen):
            new = force[len(kept) :][: len(seen)]
            assert np.array_equal(new, seen[: len(new), 1], equal_nan=True)
            losses.append(seen[-1, 0] - (time_s[-1] if len(new) else seen[0, 0]))
        kept = force
    return losses


def test_a_killed_run_opens_interrupted_with_its_samples(tmp_path, home):
    kill_repeatedly(path := tmp_path / "a.h5", home, rig_file(tmp_path, limits=PATIENT), kills=2)
    assert evaluate([path]).assessment.verdict == "inconclusive"


@pytest.mark.long
@pytest.mark.real_time
def test_of_two_hundred_kills_none_loses_more_than_half_a_second(tmp_path, home):
    rig = rig_file(tmp_path, limits=PATIENT)
    with ThreadPoolExecutor(3) as pool:
        chains = pool.map(lambda number: kill_repeatedly(tmp_path / f"{number}.h5", home, rig, 68), range(3))
        losses = [loss for chain in chains for loss in chain]
    print(f"most lost: {max(losses):.3f} s, in {len(losses)} kills while recording")
    assert max(losses) <= 0.5


@pytest.mark.parametrize(("full", "mishaps"), [(False, 3), pytest.param(True, 21, marks=pytest.mark.long)])
def test_a_spectrum_that_is_killed_cut_off_and_paused_ends_exact(tmp_path, home, full, mishaps):
    path, rng = tmp_path / "a.h5", random.Random(3)
    programme, total = ("spectrum", 34_710) if full else (str(short_spectrum(tmp_path, years=8)), 320)
    marks = sorted(rng.sample(range(1, int(0.85 * total)), mishaps))
    for number, mark in enumerate(marks):
        kind = ("kill", "power cut", "pause", "link cut")[number % 4]
        faults = []
        if kind == "link cut":
            with open_run(path) as run:
                at_s = run.checkpoint["virtual"]["time_s"] + rng.uniform(60, 300)
            faults = [
                {
                    "instrument": rng.choice(["frame", "load_cell", "displacement"]),
                    "kind": "cut",
                    "at_s": at_s,
                }
            ]
        rig = rig_file(tmp_path, virtual={"faults": faults})
        options = {
            "programme": programme,
            "rig": str(rig),
            "wire": WIRE,
            "seed": 2,
            "speed": None if full else 100,
        }
        with runner(path, home, **options) as address, watching(address) as watcher:
            if kind == "link cut":
                assert until(watcher, lambda progress: progress.phase == "finished").status == "interrupted"
                continue
            until(
                watcher,
                lambda progress, mark=mark: progress.phase == "running" and progress.cycles_verified >= mark,
            )
            if kind == "pause":
                watcher.command("pause")
                until(watcher, lambda progress: progress.phase == "paused")
                watcher.command("continue")
                until(watcher, lambda progress: progress.phase == "running")
                watcher.command("stop")
                with suppress(RunnerGone):
                    until(watcher, lambda progress: progress.phase == "finished")
        if kind == "power cut":
            with layout.journal_path(path).open("r+b") as journal:
                journal.seek(-min(rng.randrange(1, 5000), journal.seek(0, os.SEEK_END) // 10), os.SEEK_END)
                journal.write(bytes(8192))
    rig_file(tmp_path)
    last = resume(path)
    result = last.assessment
    assert (result.verdict, result.spectra[0].cycles_verified) == ("pass", total)
    assert result.spectra[0].slip_mm == pytest.approx(last.truth.cyclic_slip(last.truth.years), abs=0.1)
    assert last.truth.years >= (30 if full else 0.3)
    assert f"interrupted and resumed: {mishaps}" in " ".join(map(str, result.deviations))
