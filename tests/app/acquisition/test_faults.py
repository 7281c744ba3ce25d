"""Every fault ends in a right result, or in a named cause with the frame at rest."""

import errno
import os
import shutil
import threading
import time
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pytest

from app.acquisition import control
from app.errors import BadInput
from app.records import journal, run_settings
from app.records.recorder import Recorder
from app.records.recovery import open_run
from drivers.errors import RigFault
from tests.rigs import SHORT_YEAR, record, resume, rig_file, short_spectrum

MID_RUN_S = 22.0
QUICK_WATCHDOG = {"watchdog_s": 0.2}  # keeps the virtual clock's strides short, as in real time


def seldom(*cases):
    """Cases for the long tests only."""
    return [
        pytest.param(*(case if isinstance(case, tuple) else (case,)), marks=pytest.mark.long)
        for case in cases
    ]


def faulty(tmp_path, instrument, kind, tables=None, programme=None, **fault):
    faults = [{"instrument": instrument, "kind": kind, "at_s": MID_RUN_S} | fault]
    rig = rig_file(tmp_path, **(tables or {}), virtual={"faults": faults})
    return record(tmp_path / "a.h5", programme or short_spectrum(tmp_path), rig)


def at_rest(run):
    """Whether the frame is still, once its watchdog has had its time."""
    world = run.connected.virtual.world
    for emulator in world.emulators:
        emulator.send = lambda _: None
    for _ in range(8):
        world.advance_to(world.now_s + 1)
    before_mm = run.machine.crosshead_mm
    world.advance_to(world.now_s + 1)
    return not run.machine.moving and run.machine.crosshead_mm == pytest.approx(before_mm, abs=1e-9)


def is_right(run):
    result = run.assessment
    true_slip_mm = run.truth.cyclic_slip(run.truth.years)
    spectrum = result.spectra[0]
    return (result.verdict, spectrum.cycles_verified, spectrum.slip_mm) == (
        "pass",
        SHORT_YEAR,
        pytest.approx(true_slip_mm, abs=0.05),
    )


@pytest.mark.parametrize("instrument", ["load_cell", "displacement"])
@pytest.mark.parametrize("kind", ["garbage", *seldom("dropped bytes")])
@pytest.mark.long
def test_a_damaged_stream_is_marked_and_its_cycles_are_made_up(tmp_path, instrument, kind):
    run = faulty(tmp_path, instrument, kind, times=4)
    assert is_right(run)
    assert instrument in (run.events("gap") + run.events("invalid"))[0].text
    assert "readings: " in " ".join(map(str, run.assessment.deviations))
    assert np.isnan(run.columns()[1 if instrument == "load_cell" else 2]).any()


@pytest.mark.long
def test_a_short_silence_is_a_marked_gap(tmp_path):
    run = faulty(tmp_path, "load_cell", "silence", {"frame": QUICK_WATCHDOG}, for_s=0.25)
    assert is_right(run)
    assert np.diff(run.columns()[0]).max() > 0.1
    assert run.events("gap")


@pytest.mark.parametrize("protocol", ["rtu", *seldom("tcp")])
@pytest.mark.parametrize(
    "kind", ["wrong reply", *seldom("garbage", "dropped bytes", "late reply", "exception reply")]
)
@pytest.mark.long
def test_one_bad_reply_from_the_frame_costs_nothing(tmp_path, protocol, kind):
    frame = {"protocol": protocol, "timeout_s": 0.3}
    assert is_right(faulty(tmp_path, "frame", kind, {"frame": frame}, times=1))


@pytest.mark.parametrize(
    ("instrument", "kind", "causes"),
    [
        ("frame", "silence", {"silence"}),
        ("load_cell", "frozen", {"frozen"}),
        ("displacement", "frozen", {"frozen"}),
        ("displacement", "overload", {"silence"}),
        *seldom(
            ("frame", "cut", {"link"}),
            ("frame", "wrong reply", {"silence"}),
            ("frame", "exception reply", {"refused"}),
            ("frame", "reboot", {"restarted"}),
            ("frame", "emergency stop", {"emergency stop"}),
            ("load_cell", "cut", {"link"}),
            ("load_cell", "silence", {"silence"}),
            ("load_cell", "overload", {"overload"}),
            ("load_cell", "reboot", {"silence"}),
            ("displacement", "cut", {"link"}),
            ("displacement", "reboot", {"silence"}),
        ),
    ],
)
@pytest.mark.long
def test_a_lasting_fault_is_named_leaves_the_frame_at_rest_and_can_be_resumed(
    tmp_path, instrument, kind, causes
):
    run = faulty(tmp_path, instrument, kind, {"frame": {"timeout_s": 0.2}}, for_s=600)
    assert (run.ending.status, run.ending.cause in causes) == ("interrupted", True), run.ending
    assert instrument.replace("_", " ") in run.ending.message.replace("_", " ")
    assert run.events("fault")
    assert run.assessment.verdict == "inconclusive"
    if instrument != "frame":
        assert run.ending.remaining_force_n == pytest.approx(run.machine.force_n, abs=30)
    assert at_rest(run)
    resumed = resume(run.path)
    if kind == "frozen":  # for that stretch, the record cannot show that the transducer followed the load
        result = resumed.assessment
        assert (result.verdict, result.spectra[0].cycles_verified) == ("inconclusive", SHORT_YEAR)
    else:
        assert is_right(resumed)


@pytest.mark.long
@pytest.mark.skipif(os.name == "nt", reason="needs pseudo-terminals")
def test_an_unplugged_usb_adapter_is_reopened_on_resume(tmp_path):
    faults = [{"instrument": "load_cell", "kind": "cut", "at_s": MID_RUN_S}]
    rig = rig_file(tmp_path, virtual={"faults": faults, "terminals": True})
    run = record(tmp_path / "a.h5", short_spectrum(tmp_path), rig)
    assert (run.ending.cause, run.machine.force_n < 100) == ("link", True)
    assert is_right(resume(run.path))


@pytest.mark.long
def test_a_motion_command_whose_reply_is_lost_is_not_sent_again(tmp_path):
    writes = []

    def lose_replies_to_moves(connected, _):
        frame = connected.virtual.emulator("frame")
        receive = frame.receive

        def deaf(data):
            reply = receive(data)
            if data[7:10] == b"\x10\x00\xc8" and data[14] == 3:  # function 16, the command block, "move"
                writes.append(data[7:])
                return b""
            return reply

        frame.receive = deaf

    run = record(tmp_path / "a.h5", watch=lose_replies_to_moves)
    assert (run.ending.status, list(Counter(writes).values())) == ("complete", [1, 1, 1])


def stop_delay_s(run, breach_s):
    """From a time in the run's record to the stop command, in rig time."""
    stopped_s = next(at_s for at_s, name in run.commands if name == "STOP")
    origin_s = run.commands[0][0] - run.events("started")[0].time_s
    return stopped_s - origin_s - breach_s


@pytest.mark.parametrize(("key", "value", "column"), [("force_N", 3000, 1), ("travel_mm", 20, 2)])
def test_stop_follows_a_breach_within_100_ms(tmp_path, key, value, column):
    rig = rig_file(tmp_path, limits={key: {"value": value, "action": "stop"}})
    run = record(tmp_path / "a.h5", rig=rig)
    columns = run.columns()
    assert 0 <= stop_delay_s(run, columns[0][(columns[column] > value).argmax()]) < 0.1
    assert (run.ending.status, run.ending.cause) == ("aborted", f"{key.split('_')[0]} limit")
    assert run.assessment.static.specimens[0].failure_load_n is None


@pytest.mark.long
def test_a_break_in_mid_spectrum_stops_the_frame_records_the_cycle_and_fails(tmp_path):
    rig = rig_file(tmp_path, frame=QUICK_WATCHDOG, virtual={"breaks_after_years": 0.01})
    run = record(tmp_path / "a.h5", short_spectrum(tmp_path), rig)
    time_s, force, _ = run.columns()
    assert stop_delay_s(run, time_s[np.flatnonzero(force > 2000)[-1]]) < 0.11  # a stride is 94 ms here
    result = run.assessment
    assert (run.ending.status, result.verdict, result.spectra[0].broke) == ("aborted", "fail", True)
    assert f"after {result.spectra[0].cycles_verified} verified cycles" in run.events("break")[0].text
    with pytest.raises(BadInput, match="the specimen broke"):
        resume(run.path)


@pytest.mark.long
def test_a_weak_specimen_that_breaks_on_first_loading_fails(tmp_path):
    run = record(
        tmp_path / "a.h5", short_spectrum(tmp_path), rig_file(tmp_path, virtual={"strength_N": 2000})
    )
    assert (run.ending.cause, run.assessment.verdict) == ("break", "fail")


@pytest.mark.long
def test_a_load_cell_that_reads_nothing_is_no_break(tmp_path):
    def cut_its_cable(connected, _):
        connected.virtual.emulator("load_cell")._pickup._truth = lambda trace: 0 * trace.force_n

    run = record(tmp_path / "a.h5", at=[(25, cut_its_cable)])
    assert run.ending.cause == "tracking limit"
    assert run.assessment.static.specimens[0].failure_load_n is None


@pytest.mark.parametrize(
    ("action", "status", "unloaded"),
    [
        ("warn", "complete", True),
        ("hold", "aborted", False),
        ("unload", "aborted", True),
        ("stop", "aborted", False),
    ],
)
@pytest.mark.long
def test_each_action_of_a_limit(tmp_path, action, status, unloaded):
    def stop_when_holding(connected, live):
        connected.clock.every(0.5, lambda: live.progress.phase == "paused" and live.command("stop"))

    rig = rig_file(
        tmp_path, virtual={"cyclic_slip_mm": 100}, limits={"slip_mm": {"value": 0.3, "action": action}}
    )
    run = record(tmp_path / "a.h5", short_spectrum(tmp_path), rig, watch=stop_when_holding)
    assert (run.ending.status, run.machine.force_n < 150, run.machine.moving) == (status, unloaded, False)
    kind = {"warn": "warning", "hold": "paused"}.get(action, "fault")
    assert "beyond its limit of 0.3 mm" in run.events(kind)[0].text


@pytest.mark.parametrize(
    ("virtual", "cause"),
    [
        ({"force_ceiling_N": 2835}, "peaks"),
        ({"force_ceiling_N": 2700}, "peaks"),
        ({"force_ceiling_N": 2000}, "tracking limit"),
    ],
)
@pytest.mark.long
def test_a_frame_that_cannot_reach_its_peaks_ends_the_run(tmp_path, virtual, cause):
    run = record(tmp_path / "a.h5", short_spectrum(tmp_path), rig_file(tmp_path, virtual=virtual))
    assert (run.ending.cause, run.assessment.verdict, run.machine.moving) == (cause, "inconclusive", False)


@pytest.mark.long
def test_a_sluggish_frame_is_trimmed_until_it_reaches_its_peaks(tmp_path):
    rig = rig_file(tmp_path, virtual={"lag_s": 0.1})
    assert is_right(record(tmp_path / "a.h5", short_spectrum(tmp_path), rig))


@pytest.mark.parametrize("key", ["load_cell", "displacement"])
@pytest.mark.long
def test_a_sensor_wired_backwards_is_found_at_once(tmp_path, key):
    def turn_round(connected, _):
        pickup = connected.virtual.emulator(key)._pickup
        truth = pickup._truth
        pickup._truth = lambda trace: 50 - truth(trace)

    run = record(tmp_path / "a.h5", watch=turn_round)
    assert (run.ending.cause, "reversed" in run.ending.message, run.truth.highest_n < 1000) == (
        "direction",
        True,
        True,
    )


def test_a_silent_instrument_is_named_before_any_motion(tmp_path):
    with pytest.raises(RigFault, match=r"rig.toml: load_cell.port: .* did not answer"):
        faulty(tmp_path, "load_cell", "silence", at_s=0)
    assert not list(tmp_path.glob("a.h5*"))


@pytest.mark.long
def test_a_jump_of_the_wall_clock_changes_nothing(tmp_path, monkeypatch):
    class Yesterday(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) - timedelta(days=1)

    def jump(*_):
        real = time.time
        monkeypatch.setattr(time, "time", lambda: real() - 86_400)
        monkeypatch.setattr(run_settings, "datetime", Yesterday)

    run = record(tmp_path / "a.h5", short_spectrum(tmp_path), at=[(MID_RUN_S, jump)])
    assert is_right(run)
    assert run.events("ended")[0].wall_time < run.events("started")[0].wall_time
    assert np.diff(run.columns()[0]).max() < 0.01


def stalling_disk(monkeypatch, limit):
    """What to do when, so that the journal's sync hangs beyond a limit, until the run has recorded that."""
    noticed, sync, event = threading.Event(), journal.Journal.sync, Recorder.event

    def told(recorder, news):
        event(recorder, news)
        if "the disk" in news.text.lower():
            noticed.set()

    def hang(*_):
        monkeypatch.setattr(Recorder, "event", told)
        monkeypatch.setattr(journal.Journal, "sync", lambda self: (noticed.wait(60), sync(self)))

    def outlast(*_):
        monkeypatch.setattr(control, limit, 0.3)
        time.sleep(0.4)

    return [(MID_RUN_S, hang), (MID_RUN_S + 3, outlast)]


@pytest.mark.long
def test_a_slow_disk_loses_nothing_and_is_noted(tmp_path, monkeypatch):
    run = record(tmp_path / "a.h5", short_spectrum(tmp_path), at=stalling_disk(monkeypatch, "_DISK_SLOW_S"))
    assert is_right(run)
    assert "disk" in run.events("note")[0].text


@pytest.mark.long
def test_a_stalled_disk_ends_the_run(tmp_path, monkeypatch):
    at = stalling_disk(monkeypatch, "_DISK_STALLED_S")
    monkeypatch.setattr(control, "_DISK_SLOW_S", 100)
    run = record(tmp_path / "a.h5", short_spectrum(tmp_path), at=at)
    assert (run.ending.cause, run.machine.force_n < 100) == ("disk", True)


def nearly_full(monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=1 << 20)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)


@pytest.mark.long
def test_a_disk_that_fills_up_ends_the_run_while_the_file_can_be_closed(tmp_path, monkeypatch):
    def fill(*_):
        nearly_full(monkeypatch)
        time.sleep(0.6)

    run = record(tmp_path / "a.h5", short_spectrum(tmp_path, years=30), at=[(MID_RUN_S, fill)])
    assert (run.ending.status, run.ending.cause, run.machine.force_n < 100) == ("interrupted", "disk", True)
    assert run.columns()[0][-1] > MID_RUN_S - 2
    with pytest.raises(BadInput, match="disk space"):
        resume(run.path)


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on file size")
@pytest.mark.long
def test_writes_that_fail_keep_what_was_written(tmp_path):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill(*_):
        time.sleep(0.6)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
        time.sleep(0.6)

    try:
        run = record(tmp_path / "a.h5", short_spectrum(tmp_path, years=30), at=[(MID_RUN_S, fill)])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (run.ending.cause, run.machine.force_n < 100) == ("disk", True)
    assert "The data is safe in a.h5.journal" in run.ending.message
    with open_run(run.path) as stored:
        assert (stored.status, stored.duration_s > MID_RUN_S - 3) == ("interrupted", True)


def test_nothing_moves_until_a_write_has_succeeded(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EIO, "Input/output error")

    benches = []
    monkeypatch.setattr(journal.Journal, "sync", refuse)
    with pytest.raises(BadInput, match=r"a.h5: cannot be written: Input/output error"):
        record(tmp_path / "a.h5", watch=lambda connected, _: benches.append(connected))
    assert not benches[0].virtual.world.commands
    assert list(tmp_path.iterdir()) == []


@pytest.mark.long
def test_a_bug_in_the_runner_still_stops_the_frame_and_closes_the_file(tmp_path, home):
    run = record(tmp_path / "a.h5", at=[(10, lambda *_: 1 / 0)])
    assert (run.ending.status, run.ending.cause, run.machine.moving) == ("interrupted", "error", False)
    log = (home / "logs" / "trekbank.log").read_text(encoding="utf-8")
    assert ("ZeroDivisionError" in log, "a.h5" in log, "started" in log) == (True, True, True)
