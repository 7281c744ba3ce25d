"""What a fall of the force is called, against what truly happened to the specimen."""

import os

import numpy as np
import pytest

from app.acquisition.job import why_not_resumable
from app.records.recovery import open_run
from tests.rigs import UNHURRIED, above, one_block, programme_file, record, resume, small_rig, strike, when

SWEEP = int(os.environ.get("TREKBANK_COLLAPSES", "24"))
KINDS = ("break", "slid out", "stick-slip", "load lost")
long = pytest.mark.long


def pull(folder, speed=120):
    return programme_file(folder, {"type": "pull", "speed_mm_per_min": speed})


def mishap(folder, seed, tables=None, **options):
    """One of four things befalls a specimen on a worn rig. A third of them are being cycled or loaded for that."""
    rng, kind, cycled = np.random.default_rng(seed), KINDS[seed % 4], seed % 3 == 2
    force_n, watch = float(rng.uniform(600, 2500)), None
    virtual = {"condition": "worn", "seating_mm": float(rng.uniform(0.5, 4))}
    if kind == "break":
        in_mid_block = cycled and rng.random() < 0.5
        virtual |= (
            {"breaks_after_years": float(rng.uniform(0.001, 0.004))}
            if in_mid_block
            else {"strength_N": force_n}
        )
    elif kind == "slid out":
        virtual |= {"slides_at_N": force_n, "slide_mm": float(rng.uniform(8, 40))}
    elif kind == "stick-slip":
        virtual |= {"stick_slip_N": [force_n], "stick_slip_drop": float(rng.uniform(0.6, 1))}
    else:
        lose = strike("frame", "loss of load", size=float(rng.uniform(0.01, 0.2)))
        watch = when(above(2800 if cycled and rng.random() < 0.5 else force_n), lose)
    programme = one_block(folder, count=12) if cycled else pull(folder, float(rng.uniform(60, 200)))
    run = record(
        folder / "a.h5", programme, small_rig(folder, tables, **virtual), seed=seed, watch=watch, **options
    )
    return run, kind, cycled


def assert_named_right(run, kind, cycled):
    ending = run.ending
    if kind == "stick-slip":
        assert (ending.ok, ending.cause) == (True, None if cycled else "break"), ending
        assert run.truth.outcome == ("not failed" if cycled else "broke")
    elif kind == "load lost":
        assert (ending.status, ending.cause, run.truth.outcome) == ("interrupted", kind, "not failed"), ending
    else:
        assert (ending.status, ending.cause) == ("aborted" if cycled else "complete", kind), ending
    assert (run.told()[-1], run.machine.moving) == ("stop", False)
    result = run.assessment
    if cycled:
        assert (result.verdict == "fail") == (kind in ("break", "slid out")), result.reasons
    elif kind == "load lost":
        assert result.static.specimens[0].failure_load_n is None
    else:
        assert result.static.specimens[0].failure_load_n == pytest.approx(run.truth.highest_n, rel=0.04)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=long) for seed in sorted({*range(4, SWEEP), 143}))]
)
def test_no_break_slide_stick_slip_or_loss_of_load_is_misnamed(tmp_path, seed):
    assert_named_right(*mishap(tmp_path, seed))


@long
@pytest.mark.parametrize("seed", [0, 1, 6, 3, 8, 11])
def test_nor_is_one_in_real_time(tmp_path, seed):
    assert_named_right(*mishap(tmp_path, seed, UNHURRIED, speed=1))


@pytest.mark.parametrize(
    ("filter_s", "known"),
    [(0.15, False), pytest.param(0.016, False, marks=long), pytest.param(0.15, True, marks=long)],
)
@pytest.mark.parametrize("cycled", [True, pytest.param(False, marks=long)])
def test_a_break_behind_a_filter_is_a_break(tmp_path, filter_s, known, cycled):
    ramp = programme_file(tmp_path, {"type": "ramp", "force_N": 3000, "rate_N_per_s": 800})
    rig = small_rig(tmp_path, filter_s=filter_s, filter_known=known, strength_N=2000)
    run = record(tmp_path / "a.h5", ramp if cycled else pull(tmp_path), rig)
    assert (run.ending.cause, len(run.events("break"))) == ("break", 1)


@long
def test_the_frame_is_halted_first_and_a_pull_goes_on_through_a_stick_slip(tmp_path):
    jumps_s = []
    jumped = when(
        lambda connected, _: connected.virtual.world.machine.specimen.jumped_mm,
        lambda connected, _: jumps_s.append(connected.clock.now()),
    )
    rig = small_rig(tmp_path, stick_slip_N=[600], stick_slip_drop=0.8, seating_mm=3, strength_N=1500)
    run = record(tmp_path / "a.h5", pull(tmp_path, 30), rig, watch=jumped)
    first, second, *_ = (command for command in run.received if command.time_s >= jumps_s[0])
    assert (first.name, first.time_s - jumps_s[0] < 0.15, second.time_s - first.time_s > 0.4) == (
        "hold",
        True,
        True,
    )
    assert run.told(jumps_s[0]) == ["hold", "move", "hold", "move", "hold", "move", "stop"]
    assert run.assessment.static.specimens[0].failure_load_n == pytest.approx(1500, abs=25)
    assert "the specimen held on" in run.remarks


def test_stop_while_the_specimen_is_checked_moves_nothing_more_and_keeps_the_first_cause(tmp_path):
    def creeping(connected, live):
        return live.progress.step == "checking the specimen" and connected.virtual.world.machine.moving

    rig = small_rig(tmp_path, slides_at_N=900, slide_mm=8)
    run = record(tmp_path / "a.h5", pull(tmp_path, 200), rig, watch=when(creeping, "stop"))
    assert (run.ending.cause, run.ending.unloaded, run.told()[-3:]) == (
        "slid out",
        None,
        ["hold", "move", "stop"],
    )


@long
def test_after_a_loss_of_load_nothing_is_pulled_and_the_run_can_be_resumed(tmp_path):
    watch = when(above(2800), strike("frame", "loss of load"))
    run = record(tmp_path / "a.h5", one_block(tmp_path, count=4), small_rig(tmp_path), watch=watch)
    assert run.told(run.connected.virtual.world.faults[0].at_s) == ["stop"]
    assert (run.ending.cause, run.assessment.verdict) == ("load lost", "inconclusive")
    assert resume(run.path).ending.ok


def test_a_long_slide_ends_the_pull_by_itself_and_is_unloaded(tmp_path):
    rig = small_rig(tmp_path, slides_at_N=2000, slide_mm=2000)
    run = record(tmp_path / "a.h5", pull(tmp_path, 600), rig)
    assert (run.ending.ok, run.ending.cause, run.ending.unloaded) == (True, "slid out", True)
    assert (run.told()[-3:], run.machine.crosshead_mm < 60) == (["hold", "ramp force", "stop"], True)


def test_a_wire_that_slides_until_the_frames_travel_ends_has_slid_out(tmp_path):
    rig = small_rig(tmp_path, {"frame": {"max_travel_mm": 30}}, slides_at_N=2000, slide_mm=2000)
    run = record(tmp_path / "a.h5", pull(tmp_path, 600), rig)
    assert (run.ending.status, run.ending.cause) == ("complete", "slid out")
    assert run.assessment.static.specimens[0].failure_load_n == pytest.approx(2000, abs=25)


def test_a_specimen_that_slid_out_of_a_spectrum_is_not_resumed(tmp_path):
    run = record(tmp_path / "a.h5", one_block(tmp_path), small_rig(tmp_path, slides_at_N=900))
    with open_run(run.path) as stored:
        assert (stored.cause, why_not_resumable(stored)) == ("slid out", "the specimen slid out")


@pytest.mark.parametrize(
    ("rig", "strength_n"), [("virtual", 3300), ("virtual", 2000), pytest.param("mark10", 3300, marks=long)]
)
def test_static_unload_turns_once_and_then_pulls_to_failure(tmp_path, rig, strength_n):
    rig = small_rig(tmp_path, strength_N=strength_n) if rig == "virtual" else rig
    run = record(tmp_path / "a.h5", "static-unload", rig, emulate=True)
    assert (run.ending.ok, run.ending.cause) == (True, "break")
    turns_n = [force_n for _, force_n in run.machine.history.reversals(500)[1:-2]]
    assert turns_n == pytest.approx([2400, 300] if strength_n > 2400 else [], abs=300)
