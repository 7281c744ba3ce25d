import datetime
import threading

import numpy as np
import pytest

from app.acquisition.job import Job
from app.acquisition.live import Live
from app.acquisition.preflight import await_operator
from app.acquisition.runner import record_run
from app.errors import BadInput
from app.records.recovery import open_run
from tests.calibrations import calibrated_rig, points, write_record
from tests.processes import wait_for
from tests.rigs import WIRE, record, resume, rig_file, short_spectrum


def settings_of(run):
    with open_run(run.path) as stored:
        return stored.settings


@pytest.mark.long
def test_records_correct_the_readings_and_are_frozen_into_the_run(tmp_path):
    write_record(tmp_path / "cell.toml", points=points((5000, 5100)))
    write_record(tmp_path / "laser.toml", unit="mm", points=points((0, 0), (100, 90)))
    named = {"serial_number": 12345}
    rig = rig_file(
        tmp_path,
        load_cell=named | {"calibration": "cell.toml", "reversed": True},
        displacement=named | {"calibration": "laser.toml", "reversed": True},
        virtual={"condition": "ideal"},
    )
    run = record(tmp_path / "pull.h5", rig=rig)
    _, force_n, displacement_mm = run.columns()
    assert np.nanmax(force_n) == pytest.approx(1.02 * run.truth.strength_n, abs=3)
    assert np.nanmax(displacement_mm) == pytest.approx(0.9 * run.machine.crosshead_mm, abs=0.02)
    (tmp_path / "cell.toml").unlink()
    frame, cell, laser = settings_of(run).instruments
    assert (frame.calibration, cell.calibration.points[0].reference, laser.calibration.unit) == (
        None,
        5100,
        "mm",
    )
    assert settings_of(run).calibration_concerns == []


@pytest.mark.long
def test_a_resumed_run_keeps_the_record_that_it_began_with(tmp_path):
    rig = calibrated_rig(tmp_path, points=points((5000, 5050)))
    first = record(tmp_path / "run.h5", short_spectrum(tmp_path), rig, at=[(25, "unload")])
    assert first.ending.status == "aborted"
    write_record(tmp_path / "cell.toml", points=points((5000, 4950)))
    second = resume(first.path)
    assert second.ending.status == "complete"
    assert second.truth.highest_n == pytest.approx(3144 / 1.01, abs=15)


@pytest.mark.long
def test_warnings_come_before_any_motion_and_stay_with_the_run(tmp_path):
    rig = calibrated_rig(tmp_path, serial_number=777, due=datetime.date(2021, 1, 1))
    benches, heard = [], []

    def confirm(_, warnings):
        heard.extend(warnings)
        assert not benches[0].virtual.emulator("frame").commands

    job = Job(out=tmp_path / "pull.h5", rig=str(rig), programme="static", wire=WIRE, speed=None)
    record_run(job, confirm=confirm, on_connect=benches.append)
    assert heard == [
        "load_cell: its calibration was due on 2021-01-01.",
        "load_cell: its serial number is 777, but the calibration applied is that of 12345.",
    ]
    with open_run(job.out) as run:
        assert list(map(str, run.settings.calibration_concerns)) == heard


@pytest.mark.parametrize("answer", ["continue", "stop", "unload"])
def test_without_a_terminal_a_warning_holds_the_run_until_the_operator_answers(answer):
    live, seen = Live(), []

    def operator():
        wait_for(lambda: live.progress.phase == "paused")
        seen.append((live.progress.cause, live.progress.message))
        live.command(answer)

    (thread := threading.Thread(target=operator)).start()
    if answer == "continue":
        await_operator(live, ["No watchdog."])
        assert not live.commands
    else:
        with pytest.raises(BadInput, match="Nothing has moved"):
            await_operator(live, ["No watchdog."])
    thread.join()
    assert seen == [("warning", "No watchdog.")]
