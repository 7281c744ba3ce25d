"""Whole runs on the virtual rig, against the specimen's hidden truth."""

import h5py
import numpy as np
import pytest

from app.errors import BadInput
from app.methods.crop_wire.judging import evaluate
from app.records.data_files import file_sha256
from app.records.recovery import open_run
from tests.rigs import SHORT_YEAR, record, resume, rig_file, short_spectrum

WIRES = {"soft-galvanised-3.40": 2774, "crapal-3.15": 2774, "soft-galvanised-3.80": 3466}
CONNECTORS = ["good", "weak", "slipping"]


def seeds(quick, many):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(quick, many))]


@pytest.mark.parametrize("seed", seeds(2, 12))
def test_a_pull_gives_the_true_strength_and_slip(tmp_path, seed):
    wire, limit_n = list(WIRES.items())[seed // 3 % 3]
    rig = rig_file(tmp_path)
    if seed % 2:
        rig.write_text(rig.read_text().replace("compliance_mm_per_N = 0.00015", ""))
    run = record(tmp_path / "a.h5", rig=rig, wire=wire, seed=seed, connector=CONNECTORS[seed % 3])
    (specimen,), truth = run.assessment.static.specimens, run.truth
    assert specimen.pull.slip.compliance_source == ("fit" if seed % 2 else "known")
    hidden_n = 45 if CONNECTORS[seed % 3] == "weak" else 15  # it breaks at 2000 N/s, behind a filter of 15 ms
    assert -15 < truth.strength_n - specimen.failure_load_n < hidden_n
    true_slip_mm = truth.seating(min(limit_n, truth.strength_n)) - truth.seating(100)
    assert specimen.slip_mm == pytest.approx(true_slip_mm, abs=0.2)
    assert (run.ending.status, run.commands[-1][1], run.machine.moving) == ("complete", "STOP", False)


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_a_year_verifies_1157_cycles_with_the_true_slip(tmp_path, seed):
    run = record(tmp_path / "a.h5", "spectrum", years=1, seed=seed, connector=("good", "slipping")[seed % 2])
    result = run.assessment.spectra[0]
    assert (result.cycles_required, result.cycles_verified, result.rainflow_expected) == (1157, 1157, 1155)
    assert result.slip_mm == pytest.approx(run.truth.cyclic_slip(run.truth.years), abs=0.05)
    assert result.seating_mm == pytest.approx(run.truth.seating(2774) - run.truth.seating(100), abs=0.2)
    assert run.live.progress.cycles_verified == 1157
    assert "1 of the method's 30 years" in " ".join(map(str, run.assessment.departures))
    with open_run(run.path) as stored:
        cycles = stored.cycles()
    assert cycles["cycles"][cycles["verified"] == 1].sum() == 1157
    assert result.cycles_applied > 1157  # before the first trim, the lag costs 2 Hz cycles


@pytest.mark.parametrize("connector", ["weak", pytest.param("slipping", marks=pytest.mark.long)])
def test_a_bad_connector_fails(tmp_path, connector):
    runs = [record(tmp_path / f"{seed}.h5", seed=seed, connector=connector).path for seed in range(3)]
    result = evaluate(runs).assessment
    assert result.verdict == "fail"
    assert ("R_d" if connector == "weak" else "slip") in str(result.reasons[0])


@pytest.mark.long
def test_cyclic_slip_beyond_the_limit_fails(tmp_path):
    rig = rig_file(tmp_path, virtual={"cyclic_slip_mm": 2000})
    run = record(tmp_path / "a.h5", short_spectrum(tmp_path), rig)
    assert 10 < run.truth.cyclic_slip(run.truth.years) < 25
    assert (run.ending.status, run.assessment.verdict) == ("complete", "fail")


@pytest.fixture(scope="module")
def short_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("short")
    return record(folder / "a.h5", short_spectrum(folder, years=2))


@pytest.mark.long
def test_the_file_is_plain_hdf5_in_the_public_layout(short_run):
    assert [path.name for path in short_run.path.parent.glob("a.h5*")] == ["a.h5"]
    with h5py.File(short_run.path) as file:
        attributes = {key: file.attrs[key] for key in ("format_version", "simulated", "status")}
        assert attributes == {"format_version": 1, "simulated": True, "status": "complete"}
        samples = file["samples"]
        assert {name: data.attrs["units"] for name, data in samples.items()} == {
            "time_s": "s",
            "force_N": "N",
            "displacement_mm": "mm",
        }
        assert np.diff(samples["time_s"]) == pytest.approx(0.004, abs=0.002)
        assert np.isfinite(samples["force_N"]).all()
        assert np.isfinite(samples["displacement_mm"]).all()
        assert np.array_equal(
            file["overview/64/max_force_N"][:10], samples["force_N"][:640].reshape(10, 64).max(1)
        )


def test_the_settings_are_frozen_in_and_evaluation_only_reads(short_run):
    before = file_sha256(short_run.path)
    assert short_run.assessment.spectra[0].cycles_verified == 2 * SHORT_YEAR
    assert file_sha256(short_run.path) == before
    with open_run(short_run.path) as run:
        settings = run.settings
    assert (settings.wire.limit_n, settings.programme.years, settings.rig["load_cell"]["range_N"]) == (
        2774,
        2,
        10000,
    )
    assert [instrument.role for instrument in settings.instruments] == ["frame", "force", "displacement"]


def test_a_finished_run_ends_unloaded_and_is_neither_overwritten_nor_resumed(short_run):
    assert short_run.machine.force_n < 100
    with pytest.raises(BadInput, match="already exists"):
        record(short_run.path)
    with pytest.raises(BadInput, match="it is complete"):
        resume(short_run.path)


def misalignment_s(run, start_s, stop_s):
    """While a seated wire is unloaded, displacement is a straight line in force. A time shift shows as force rate."""
    time_s, force, travel = run.columns()
    span = (time_s > start_s) & (time_s < stop_s)
    terms = np.column_stack([force[span], np.gradient(force, 0.004)[span], np.ones(span.sum())]).astype(float)
    compliance, per_rate, _ = np.linalg.lstsq(terms, travel[span].astype(float))[0]
    return per_rate / compliance


@pytest.mark.parametrize("years", [1, pytest.param(30, marks=pytest.mark.long)])
def test_force_and_displacement_stay_aligned_to_the_last_cycle(tmp_path, years):
    def drift_apart(connected, _):
        for key, drift in (("load_cell", 1e-4), ("displacement", -1e-4)):
            connected.virtual.emulator(key)._pickup.drift = drift

    rig = rig_file(
        tmp_path, virtual={"condition": "ideal", "cyclic_slip_mm": 0, "noise_N": 0.05, "noise_mm": 0.001}
    )
    run = record(tmp_path / "a.h5", "spectrum", rig, years=years, watch=drift_apart)
    end_s = run.columns()[0][-1]
    assert abs(misalignment_s(run, end_s - 9, end_s)) < 0.005
    assert run.events("gap") == []
    assert run.assessment.spectra[0].cycles_verified == 1157 * years


def test_a_real_rig_refuses_the_options_of_an_emulated_one(tmp_path):
    with pytest.raises(BadInput, match="need --emulate"):
        record(tmp_path / "a.h5", rig=rig_file(tmp_path, emulate=False))


def test_a_loaded_specimen_is_not_taken_as_zero(tmp_path):
    with pytest.raises(BadInput, match="Slacken"):
        record(
            tmp_path / "a.h5", watch=lambda connected, _: connected.virtual.world.machine.ramp_force(500, 1e5)
        )
    assert list(tmp_path.iterdir()) == []
