"""The runner as its own process: signals, watchers, locks, and a host that dies or sleeps."""

import json
import os
import signal
import socket
import time
from contextlib import contextmanager

import h5py
import pytest
import tomlkit

from app.acquisition.channel import RunnerGone, Watcher, runners
from app.acquisition.job import Job
from app.acquisition.service import start_runner
from app.config.rig import Rig
from app.records.data_files import file_sha256
from app.records.recovery import open_run
from app.records.series import Series
from app.system.log_file import errors_log
from drivers.clock import Clock
from drivers.link import Links
from drivers.plc_frame import PlcFrame, State, Trip
from drivers.virtual.rig import VirtualRig
from drivers.virtual.settings import VirtualSettings
from tests.command import trekbank, trekbank_json
from tests.processes import attach, kill, run_started, served_rig, until, wait_for
from tests.rigs import PATIENT, WIRE, one_block, resume, rig_file, short_spectrum

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")


def loaded(progress):
    return (progress.force_n or 0) > 1000


@contextmanager
def running(path, rig="virtual", speed=8, programme="spectrum"):
    options = ["--speed", speed] if rig == "virtual" else []
    command = ("run", programme, "--rig", rig, "--wire", WIRE, "--out", path, "--yes", "--json", *options)
    with run_started(*command) as (process, watcher):
        until(watcher, loaded)
        yield process, watcher


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.long)])
def test_a_signal_unloads_and_closes_the_file(tmp_path, number):
    with running(tmp_path / "a.h5") as (process, _):
        process.send_signal(number)
        assert process.wait(60) == 4
        result = json.load(process.stdout)
    assert (result["cause"], result["unloaded"], 0 < result["remaining_force_N"] < 50) == (
        "operator",
        True,
        True,
    )
    with h5py.File(tmp_path / "a.h5") as file:
        assert (file.attrs["status"], file["samples/force_N"][-1] < 50) == ("aborted", True)
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]


@pytest.mark.long
def test_a_running_test_is_shielded_from_others_and_takes_commands(tmp_path, home):
    path = tmp_path / "a.h5"
    with running(path) as (process, watcher):
        (address_file,) = (home / "runners").glob("*.json")
        address = json.loads(address_file.read_text())
        assert os.name == "nt" or address_file.stat().st_mode & 0o077 == 0
        with (
            socket.create_connection(("127.0.0.1", address["port"])) as hung,
            socket.create_connection(("127.0.0.1", address["port"])) as stranger,
            h5py.File(path) as other_program,
        ):
            hung.sendall(
                (json.dumps({"secret": address["secret"], "rows": 0, "trend": 0}) + "\n").encode() * 500
            )
            stranger.sendall(b'{"secret": "guess", "command": "stop", "value": 0}\n')
            assert stranger.recv(10) == b""
            assert other_program.attrs["status"] == "recording"

            before = file_sha256(path)
            with open_run(path) as run:
                assert run.status == "recording"
            assert file_sha256(path) == before
            assert "another runner" in trekbank("resume", path, "--yes", expect=2).stderr

            trekbank("pause")
            until(watcher, lambda progress: progress.phase == "paused")
            assert trekbank_json("watch")["phase"] == "paused"
            trekbank("continue", path)
            until(watcher, lambda progress: progress.phase == "running" and progress.cycles_verified > 3)
            assert watcher.poll().rows[:, 1].max() > 2700
            trekbank("stop", "--after-cycle")
            assert until(watcher, lambda progress: progress.phase == "finished").status == "aborted"
            assert process.wait(60) == 4
    assert runners() == []


def frame_status(rig):
    """What the served frame says, to a second connection."""
    links = Links(Clock())
    frame = PlcFrame("frame", Rig.load(rig).frame_settings(), links)
    try:
        frame.open()
        return frame._controller.status()
    finally:
        links.close()


@pytest.mark.long
def test_when_the_host_dies_the_watchdog_unloads_and_the_rig_is_free_again(tmp_path):
    path = tmp_path / "a.h5"
    with served_rig(tmp_path, rig_file(tmp_path, limits=PATIENT)) as rig:
        with running(path, rig) as (process, watcher):
            second = trekbank("run", "static", "--rig", rig, "--out", tmp_path / "b.h5", "--yes", expect=4)
            assert "held by another runner" in second.stderr
            kill(watcher.pid)
            assert (process.wait(60), json.load(process.stdout)["cause"]) == (4, "killed")
        status = wait_for(lambda: (now := frame_status(rig)).force_n < 100 and now)
        assert (status.state, status.trip) == (State.TRIPPED, Trip.WATCHDOG)
        assert trekbank_json("rig", "check", rig)["ok"]
    summary = trekbank_json("info", path)
    assert (summary["status"], summary["simulated"]) == ("interrupted", True)


@posix
@pytest.mark.long
def test_after_the_host_sleeps_nothing_catches_up(tmp_path):
    with (
        served_rig(tmp_path, rig_file(tmp_path, limits=PATIENT)) as rig,
        running(tmp_path / "a.h5", rig) as (process, watcher),
    ):
        os.kill(watcher.pid, signal.SIGSTOP)
        time.sleep(3)
        os.kill(watcher.pid, signal.SIGCONT)
        progress = until(watcher, lambda progress: progress.phase == "finished")
        assert (progress.status, progress.cause) == ("interrupted", "watchdog")
        assert frame_status(rig).state != State.MOVING
        process.wait(60)
    assert trekbank_json("evaluate", tmp_path / "a.h5", expect=3)["spectrum"][0]["broke"] is False


@posix
@pytest.mark.long
def test_the_test_goes_on_under_control_when_its_terminal_is_suspended_and_then_closed(tmp_path):
    series = Series.create(tmp_path / "series", {"wire": WIRE}).folder
    with running(series / "a.h5", programme="static", speed=5) as (process, watcher):
        process.send_signal(signal.SIGSTOP)
        watcher.command("pause")
        until(watcher, lambda progress: progress.phase == "paused")
        process.kill()
        process.wait()
        watcher.command("continue")
        assert until(watcher, lambda progress: progress.phase == "finished").cause == "break"
    assert "a.h5" in (series / "series.json").read_text(encoding="utf-8")


@posix
@pytest.mark.parametrize("name", ["SIGSTOP", "SIGKILL"])
@pytest.mark.long
def test_a_frame_with_no_watchdog_is_stopped_by_the_guard_when_its_runner_freezes_or_dies(tmp_path, name):
    number = getattr(signal, name)
    rig = Rig.load("mark10")
    with VirtualRig(rig.entries(), VirtualSettings(terminals=True, seating_mm=200)) as virtual:
        served = rig.with_entries(virtual.entries, simulated=True).model_dump(mode="json", exclude_none=True)
        (tmp_path / "rig.toml").write_text(tomlkit.dumps(served | {"limits": PATIENT}), encoding="utf-8")
        job = Job(out=tmp_path / "a.h5", rig=str(tmp_path / "rig.toml"), wire=WIRE, programme="static")
        with start_runner(job) as watcher:
            until(watcher, lambda progress: progress.phase == "paused")
            watcher.command("continue")
            until(watcher, lambda progress: progress.moving and (progress.travel_mm or 0) > 0.2)
            with virtual.world.lock:
                os.kill(watcher.pid, number)
                assert virtual.world.machine.moving
            wait_for(lambda: not virtual.world.machine.moving)
        assert (virtual.world.commands[-1].name, virtual.world.machine.crosshead_mm < 25) == ("stop", True)
    with open_run(job.out) as run:
        assert (run.status, run.cause) == (
            "interrupted",
            "killed" if number == signal.SIGKILL else "watchdog",
        )


@pytest.mark.long
def test_a_detached_runner_outlives_its_watcher_and_can_be_found_again(tmp_path):
    programme = str(short_spectrum(tmp_path))
    job = Job(out=tmp_path / "a.h5", rig="virtual", wire=WIRE, programme=programme, speed=25)
    with start_runner(job) as first:
        until(first, loaded)
    with attach(first.pid) as second:
        assert until(second, lambda progress: progress.phase == "finished").status == "complete"


def test_a_runner_that_is_killed_is_resumed_to_the_exact_total(tmp_path):
    path, programme = tmp_path / "a.h5", one_block(tmp_path, count=40)
    with running(path, programme=programme, speed=2) as (process, watcher):
        kill(watcher.pid)
        assert (process.wait(120), json.load(process.stdout)["cause"]) == (4, "killed")
    assert resume(path).assessment.spectra[0].cycles_verified == 40


def test_a_refused_job_tells_its_watcher_why(tmp_path):
    with start_runner(Job(out=tmp_path / "a.h5", rig="virtual", wire="rope", programme="static")) as watcher:
        progress = until(watcher, lambda progress: progress.phase == "finished")
    assert (progress.cause, progress.status, "Unknown wire 'rope'" in progress.message) == (
        "bad input",
        None,
        True,
    )


def test_a_jog_lasts_only_while_it_is_repeated_and_cannot_load_the_specimen(tmp_path):
    with start_runner(Job(mode="manual", rig=str(rig_file(tmp_path)), wire=WIRE)) as watcher:
        until(watcher, lambda progress: progress.phase == "ready")
        watcher.command("jog", -60)
        stopped = until(watcher, lambda progress: (progress.travel_mm or 0) < 0 and not progress.moving)
        assert stopped.travel_mm > -2

        def jog_up(progress):
            watcher.command("jog", 240)
            return progress.cause == "force limit"

        until(watcher, jog_up)
        watcher.command("return")
        until(watcher, lambda progress: progress.travel_mm == 0 and not progress.moving)
        assert watcher.poll().rows[:, 1].max() < 1000
        watcher.command("unload")
        until(watcher, lambda progress: progress.phase == "finished")


def test_the_address_of_a_dead_runner_is_cleared_away(home):
    with socket.create_server(("127.0.0.1", 0)) as gone:
        address = {"port": gone.getsockname()[1], "secret": "", "pid": 0}
    (home / "runners").mkdir()
    (path := home / "runners" / "old.json").write_text(json.dumps(address))
    with pytest.raises(RunnerGone):
        Watcher(path)
    assert (runners(), path.exists()) == ([], False)


def test_an_address_that_no_runner_holds_is_not_even_tried(home):
    (home / "runners").mkdir()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = {"version": 2, "port": listener.getsockname()[1], "secret": "", "pid": 0}
        (home / "runners" / "old.json").write_text(json.dumps(address))
        assert (runners(), list((home / "runners").iterdir())) == ([], [])
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_the_log_of_runners_errors_does_not_grow_for_ever(home):
    for _ in range(3):
        with errors_log() as log:
            log.write(bytes(3 << 20))
    assert [path.stat().st_size for path in (home / "logs").iterdir()] == [3 << 20] * 2
