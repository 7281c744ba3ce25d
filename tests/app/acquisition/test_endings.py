"""How runs end: the commands that the frame gets, the cause that is kept, and the force that remains."""

import shutil

import numpy as np
import pytest

from app.acquisition.job import Job
from app.acquisition.live import Live
from app.acquisition.manual import operate_by_hand
from app.records.recovery import open_run
from tests.rigs import above, one_block, programme_file, record, rig_file, small_rig, strike, unloading, when

SLOW = {"frame": {"unload_rate_N_per_s": 800}}


def loading(folder, *more, force_n=2200):
    return programme_file(folder, {"type": "ramp", "force_N": force_n, "rate_N_per_s": 2000}, *more)


def holding(folder):
    return loading(folder, {"type": "hold", "seconds": 600})


def test_a_complete_run_is_unloaded_and_its_file_says_what_remains(tmp_path):
    run = record(tmp_path / "a.h5", loading(tmp_path), small_rig(tmp_path))
    assert run.told() == ["enable", "move", "hold", "ramp force", "stop"]
    assert (run.ending.ok, run.ending.unloaded) == (True, True)
    assert run.ending.remaining_force_n == pytest.approx(run.machine.force_n, abs=3)
    with open_run(run.path) as stored:
        assert (stored.cause, stored.remaining_force_n) == (None, run.ending.remaining_force_n)


@pytest.mark.parametrize(
    ("limit", "trip_n"), [({"value": 4000}, 4200), ({"value": 4000, "action": "warn"}, 10_000)]
)
def test_the_frames_own_trip_is_set_just_behind_the_limit(tmp_path, limit, trip_n):
    rig = small_rig(tmp_path, {"limits": {"force_N": limit}}, condition="ideal")
    run = record(tmp_path / "a.h5", programme_file(tmp_path), rig)
    assert run.received[0].name == "enable"
    assert run.received[0].arguments[:5] == pytest.approx((2, trip_n, -50, 200, 1000), abs=1)


@pytest.mark.parametrize(
    ("mishap", "cause", "stopped"),
    [
        (strike("frame", "emergency stop", for_s=600), "emergency stop", True),
        (strike("frame", "exception reply", for_s=600), "refused", False),
        ("stop", "operator", True),
    ],
)
@pytest.mark.long
def test_a_final_unloading_that_fails_says_so_with_the_force_that_remains(tmp_path, mishap, cause, stopped):
    frame = {"frame": {"unload_rate_N_per_s": 100, "watchdog_s": 0.5}}
    run = record(
        tmp_path / "a.h5", loading(tmp_path), small_rig(tmp_path, frame), watch=when(unloading, mishap)
    )
    ending = run.ending
    assert (ending.status, ending.ok, ending.cause, ending.unloaded, ending.stopped) == (
        "complete",
        False,
        cause,
        False,
        stopped,
    )
    assert ending.remaining_force_n == pytest.approx(run.machine.force_n, abs=25)
    assert run.machine.force_n > 1800
    assert f"still carries {ending.remaining_force_n:.0f} N" in run.events("fault")[0].text
    with open_run(run.path) as stored:
        assert (stored.cause, "Unloading failed" in stored.reason) == (cause, True)


@pytest.mark.parametrize(
    ("runaway", "cause"),
    [
        (lambda machine: machine.ramp_force(3200, 1000), "force limit"),
        (lambda machine: setattr(machine.specimen, "broken", True), None),
    ],
)
def test_limits_stay_armed_while_unloading(tmp_path, runaway, cause):
    watch = when(unloading, lambda connected, _: runaway(connected.virtual.world.machine))
    run = record(tmp_path / "a.h5", loading(tmp_path), small_rig(tmp_path, SLOW), watch=watch)
    assert (run.ending.cause, run.told()[-1]) == (cause, "stop")
    assert (run.truth.highest_n < 2600, run.machine.crosshead_mm < 6) == (True, True)


def test_the_cause_is_the_first_thing_that_went_wrong(tmp_path):
    def all_goes_wrong(connected, live):
        when(above(2000), strike("displacement", "cut"))(connected, live)
        when(unloading, strike("frame", "cut", for_s=600))(connected, live)

    run = record(tmp_path / "a.h5", holding(tmp_path), small_rig(tmp_path), watch=all_goes_wrong)
    assert (run.ending.cause, run.ending.stopped, run.ending.unloaded) == ("link", False, False)
    assert run.ending.message.startswith("displacement")


@pytest.mark.long
def test_with_no_load_cell_left_the_frames_own_tells_the_force(tmp_path):
    rig = small_rig(tmp_path, {"limits": {"silence_s": {"value": 0.5, "action": "stop"}}})
    run = record(
        tmp_path / "a.h5", holding(tmp_path), rig, watch=when(above(2100), strike("load_cell", "silence"))
    )
    assert (run.ending.cause, run.ending.remaining_force_n) == (
        "silence",
        pytest.approx(run.machine.force_n, abs=25),
    )


@pytest.mark.parametrize("by", ["operator", "limit"])
@pytest.mark.long
def test_a_pause_holds_the_frame(tmp_path, by):
    def watch(connected, live):
        if by == "operator":
            when(above(1000), "pause")(connected, live)
        when(lambda _, live: live.progress.phase == "paused", "stop", 0.3)(connected, live)

    limits = {"force_N": {"value": 1000 if by == "limit" else 5000, "action": "hold"}}
    pull = programme_file(tmp_path, {"type": "pull", "speed_mm_per_min": 60})
    run = record(tmp_path / "a.h5", pull, small_rig(tmp_path, {"limits": limits}), watch=watch)
    assert run.told() == ["enable", "move", "hold", "move", "hold", "stop"]
    assert run.truth.highest_n < 1250


def test_the_force_limit_holds_for_compression_too(tmp_path):
    rig = small_rig(tmp_path, {"limits": {"force_N": {"value": 3000}}}, filter_s=0)
    watch = when(above(1000), strike("load_cell", "zero step", size=-5000))
    run = record(tmp_path / "a.h5", holding(tmp_path), rig, watch=watch)
    assert (run.ending.cause, run.told(run.connected.virtual.world.faults[0].at_s)) == (
        "force limit",
        ["stop"],
    )


def test_without_a_transducer_the_frames_travel_is_limited(tmp_path):
    rig = rig_file(tmp_path, displacement=[], limits={"travel_mm": {"value": 3}})
    run = record(tmp_path / "a.h5", rig=rig)
    assert (run.ending.cause, run.told()[-2:]) == ("travel limit", ["move", "stop"])
    assert run.machine.crosshead_mm == pytest.approx(3, abs=0.15)


def test_the_transducer_that_slips_most_counts_for_the_limit(tmp_path):
    transducers = [
        {"driver": "ild1420", "port": port, "baud": 921600, "range_mm": 100} for port in ("COM4", "COM5")
    ]
    rig = small_rig(tmp_path, {"displacement": transducers}, cyclic_slip_mm=3000)
    run = record(tmp_path / "a.h5", one_block(tmp_path, 500, 800, count=6), rig, seed=3)
    with open_run(run.path) as stored:
        last = stored.segments[-1].end_sample - 1
        ends_mm = np.array([channel[last : last + 1][0] for channel in stored.samples.displacements_mm])
        slips_mm = ends_mm - stored.checkpoint["slip_origin_mm"]
    assert np.ptp(slips_mm) > 0.2
    assert run.live.progress.slip_mm == pytest.approx(slips_mm.max(), abs=0.05)


def mishap_to_files(action):
    def once(_, live):
        action()

    def watch(connected, live):
        when(above(2100), once)(connected, live)
        connected.clock.speed = 20  # the recorder looks at its files in real time

    return watch


@pytest.mark.parametrize("names", [(".journal", ".part"), ("", ".journal", ".part", ".lock", ".ending")])
@pytest.mark.long
def test_files_that_are_deleted_end_the_run_and_lose_nothing(tmp_path, names):
    def delete():
        for name in names:
            (tmp_path / f"a.h5{name}").unlink()

    run = record(tmp_path / "a.h5", holding(tmp_path), small_rig(tmp_path), watch=mishap_to_files(delete))
    assert (run.ending.status, run.ending.cause, run.ending.unloaded) == ("interrupted", "files", True)
    assert run.columns()[1].tolist() == run.live.rows_since(0)[0][:, 1].tolist()
    assert [path.name for path in tmp_path.glob("a.h5*")] == ["a.h5"]


@pytest.mark.parametrize("fate", ["renamed", "deleted"])
@pytest.mark.long
def test_a_folder_that_goes_away_gives_the_true_reason_and_the_data(tmp_path, home, fate):
    (folder := tmp_path / "old").mkdir()
    action = (
        (lambda: folder.rename(tmp_path / "new")) if fate == "renamed" else (lambda: shutil.rmtree(folder))
    )
    run = record(folder / "a.h5", holding(tmp_path), small_rig(tmp_path), watch=mishap_to_files(action))
    assert list(run.path.parent.iterdir()) == [run.path]
    assert run.path.parent == (tmp_path / "new" if fate == "renamed" else home / "rescued")
    assert str(run.path) in run.ending.message
    with open_run(run.path) as stored:
        assert (stored.cause, fate in stored.reason, len(stored.samples)) == (
            "files",
            True,
            run.live.rows_since(0)[1],
        )


def by_hand(job, script):
    """Work a rig by hand in this thread. `script(live, world)` is a generator that yields what it waits for."""
    live, worlds, steps, awaited = Live(), [], None, lambda: True

    def watched():
        nonlocal steps, awaited
        steps = steps or script(live, worlds[0])
        if awaited():
            awaited = next(steps, None)
        assert worlds[0].now_s < began_s[0] + 120, "timed out"
        return awaited is not None

    def on_connect(connected):
        worlds.append(connected.virtual.world)
        began_s.append(worlds[0].now_s)

    began_s = []
    operate_by_hand(job, live, watched, on_connect)


@pytest.mark.long
def test_after_a_stop_the_force_stays_live_and_the_load_can_be_taken_off(tmp_path):
    rig = small_rig(tmp_path, {"frame": {"unload_rate_N_per_s": 700}}, condition="worn")
    run = record(tmp_path / "a.h5", holding(tmp_path), rig, watch=when(above(2100), "stop"))

    def script(live, world):
        yield lambda: live.progress.force_n is not None
        assert (live.progress.force_n, list(world.commands)) == (
            pytest.approx(run.machine.force_n, abs=30),
            [],
        )
        live.command("relieve")
        yield lambda: world.commands
        live.command("stop")
        yield lambda: not live.progress.moving
        assert [command.name for command in world.commands] == ["enable", "ramp force", "stop"]
        live.command("relieve")
        yield lambda: live.progress.moving
        yield lambda: not live.progress.moving
        assert (world.commands[-1].name, live.progress.cause, 0 <= world.machine.force_n < 50) == (
            "stop",
            None,
            True,
        )

    by_hand(Job(mode="manual", rig=str(rig), after=run.path), script)


@pytest.mark.long
def test_stop_ends_a_return_by_hand(tmp_path):
    def script(live, world):
        with world.lock:
            world.machine.crosshead_mm = -45.0
        yield lambda: (live.progress.travel_mm or 0) < -40
        live.command("return")
        yield lambda: world.commands
        live.command("stop")
        yield lambda: not live.commands
        assert [command.name for command in world.commands] == ["enable", "move", "stop"]

    by_hand(Job(mode="manual", rig=str(rig_file(tmp_path)), after=tmp_path / "none.h5"), script)
