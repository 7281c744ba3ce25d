"""Pause, stop and resume."""

import os

import numpy as np
import pytest

from app.errors import BadInput
from app.records.recovery import open_run
from tests.rigs import SHORT_YEAR, programme_file, record, resume, rig_file, short_spectrum


def continue_when_paused(connected, live):
    connected.clock.every(0.25, lambda: live.progress.phase == "paused" and live.command("continue"))


@pytest.mark.long
def test_totals_are_exact_after_pauses_in_every_kind_of_block(tmp_path):
    pauses = [(at_s, "pause") for at_s in (2.5, 8.0, 16.3, 27.1, 48.2)]
    run = record(tmp_path / "a.h5", short_spectrum(tmp_path), at=pauses, watch=continue_when_paused)
    assert len(run.events("paused")) == len(run.events("continued")) == 5
    result = run.assessment
    assert (result.verdict, result.spectra[0].cycles_verified) == ("pass", SHORT_YEAR)
    assert "paused: 5" in " ".join(map(str, result.deviations))


@pytest.mark.long
def test_a_paused_pull_goes_on_to_its_break(tmp_path):
    run = record(tmp_path / "a.h5", at=[(12, "pause")], watch=continue_when_paused)
    assert run.assessment.static.specimens[0].failure_load_n == pytest.approx(run.truth.strength_n, abs=15)


@pytest.mark.parametrize(
    ("command", "loaded"), [("stop", True), ("unload", False), ("stop after cycle", False)]
)
@pytest.mark.long
def test_a_stopped_run_never_passes_and_resumes_to_the_exact_total(tmp_path, command, loaded):
    first = record(tmp_path / "a.h5", short_spectrum(tmp_path), at=[(22.2, command)])
    assert (first.ending.status, first.machine.moving, first.machine.force_n > 2000) == (
        "aborted",
        False,
        loaded,
    )
    before = first.assessment
    assert before.verdict == "inconclusive"
    assert 0 < before.spectra[0].cycles_verified < SHORT_YEAR
    earlier_rows = first.columns()

    second = resume(first.path)
    result = second.assessment
    assert (result.verdict, result.spectra[0].cycles_verified) == ("pass", SHORT_YEAR)
    assert result.spectra[0].slip_mm == pytest.approx(second.truth.cyclic_slip(second.truth.years), abs=0.05)
    assert "interrupted and resumed: 1" in " ".join(map(str, result.deviations))
    time_s, force, _ = second.columns()
    assert np.array_equal(force[: len(earlier_rows[1])], earlier_rows[1])
    assert (np.diff(time_s) > 0).all()
    reloading = force[len(earlier_rows[1]) :]
    assert reloading[0] == pytest.approx(first.machine.force_n, abs=15)
    assert next(c.arguments[1] for c in second.received if c.name == "ramp force") == 100  # N/s


@pytest.mark.long
def test_the_trend_of_a_resumed_run_begins_at_its_first_cycle(tmp_path):
    first = record(tmp_path / "a.h5", short_spectrum(tmp_path, years=2), at=[(75, "unload")])
    second = resume(first.path)
    cycles, _, peaks_n, slips_mm = np.array(second.live.trend, float).T
    assert (cycles[0], cycles[-1]) == (1, 2 * SHORT_YEAR - 1)
    assert 0 <= np.diff(cycles).min() <= np.diff(cycles).max() <= 3
    before = cycles <= first.live.progress.cycles_verified
    assert peaks_n[before].max() == pytest.approx(3144, abs=20)
    assert slips_mm[before][-1] == pytest.approx(first.truth.cyclic_slip(first.truth.years), abs=0.05)


@pytest.mark.long
def test_stop_after_this_cycle_leaves_no_cycle_half_done(tmp_path):
    run = record(tmp_path / "a.h5", short_spectrum(tmp_path), at=[(33.0, "stop after cycle")])
    harvest = run.assessment.spectra[0].blocks[3]
    assert (harvest.name, harvest.applied) == ("harvest", harvest.verified)
    assert harvest.verified > 0


@pytest.mark.long
def test_a_stopped_pull_is_no_failure_load_until_it_is_resumed(tmp_path):
    first = record(tmp_path / "a.h5", at=[(20, "unload")])
    assert first.assessment.static.specimens[0].failure_load_n is None
    second = resume(first.path)
    assert second.assessment.static.specimens[0].failure_load_n == pytest.approx(
        first.truth.strength_n, abs=15
    )


@pytest.mark.long
def test_resume_refuses_changed_settings_but_not_a_changed_port(tmp_path):
    path = record(tmp_path / "a.h5", rig=rig_file(tmp_path), at=[(3, "stop")]).path
    rig_file(tmp_path, load_cell={"range_N": 20000})
    with pytest.raises(BadInput, match=r"rig.toml: load_cell.range_N: was 10000.0, and is now 20000.0"):
        resume(path)
    rig_file(tmp_path, load_cell={"port": "COM9"})
    assert resume(path).ending.status == "complete"


def test_resume_refuses_another_instrument(tmp_path, monkeypatch):
    path = record(tmp_path / "a.h5", at=[(3, "stop")]).path
    monkeypatch.setattr("drivers.virtual.gsv8.Gsv8Emulator.serial_number", 42)
    with pytest.raises(BadInput, match=r"load_cell: the run began with .* and this is ME GSV-8 42"):
        resume(path)


@pytest.mark.skipif(os.name == "nt", reason="needs symbolic links")
def test_resume_follows_a_link(tmp_path):
    path = record(tmp_path / "a.h5", programme_file(tmp_path), at=[(1.6, "stop")]).path
    (link := tmp_path / "link.h5").symlink_to(path)
    assert (resume(link).path, link.is_symlink()) == (path, True)
    with open_run(path) as run:
        assert run.status == "complete"
