"""Every shipped rig does what it claims, against the virtual specimen's hidden truth."""

import pytest

from app.acquisition.suitability import misfits
from app.config.programme import Programme
from app.config.rig import Rig
from app.errors import BadInput
from app.records.recovery import open_run
from tests.command import ROOT
from tests.rigs import SHORT_YEAR, one_block, record, short_spectrum

WITH_FRAME = [path.stem for path in sorted(ROOT.glob("rig_configs/rigs/*.toml")) if Rig.load(path).frame]
CYCLING = ["flintec-dad141", "four-gt2", "labjack-t7", "modbus-frame", "one-plc", "virtual"]


def test_which_rigs_claim_the_spectrum():
    spectrum = Programme.load("spectrum")
    assert [name for name in WITH_FRAME if not misfits(spectrum, Rig.load(name))] == sorted(CYCLING)


@pytest.mark.parametrize(
    "rig", [rig if rig == "mark10" else pytest.param(rig, marks=pytest.mark.long) for rig in WITH_FRAME]
)
def test_a_pull_finds_the_true_strength_and_slip(tmp_path, rig):
    run = record(tmp_path / "pull.h5", rig=rig, emulate=True)
    assert run.ending.status == "complete", run.ending.message
    (specimen,) = run.assessment.static.specimens
    assert specimen.failure_load_n == pytest.approx(run.truth.strength_n, rel=0.005)
    share = max(run.connected.virtual.world.slip_shares.values(), default=1)
    assert specimen.slip_mm == pytest.approx(
        share * (run.truth.seating(2774) - run.truth.seating(100)), abs=0.15
    )
    assert not run.events("gap") + run.events("invalid")
    assert not run.machine.moving


def test_the_stand_refuses_the_spectrum_before_it_connects(tmp_path):
    with pytest.raises(BadInput, match="cannot cycle; it does static pulls only"):
        record(tmp_path / "run.h5", "spectrum", "mark10", emulate=True)


@pytest.mark.long
def test_a_frozen_gauge_on_a_stand_with_no_force_of_its_own_gives_no_failure_load(tmp_path):
    fault = '[[virtual.faults]]\ninstrument = "load_cell"\nkind = "frozen"\nat_s = 12\nfor_s = 30'
    (rig := tmp_path / "rig.toml").write_text(Rig.locate("mark10").read_text("utf-8") + fault, "utf-8")
    run = record(tmp_path / "pull.h5", rig=rig, emulate=True)
    assert (run.ending.status, run.ending.cause) == ("interrupted", "frozen")
    assert not run.machine.moving and not run.truth.broken
    assert run.assessment.static.specimens[0].failure_load_n is None


@pytest.mark.long
def test_four_transducers_each_record_their_own_connection(tmp_path):
    run = record(tmp_path / "run.h5", short_spectrum(tmp_path), "four-gt2", emulate=True)
    shares = list(run.connected.virtual.world.slip_shares.values())
    with open_run(run.path) as stored:
        ends_mm = [channel[len(stored.samples) - 30 :][0] for channel in stored.samples.displacements_mm]
    assert ends_mm == pytest.approx([share * run.machine.slip_mm for share in shares], abs=0.02)
    assert run.assessment.spectra[0].cycles_verified == SHORT_YEAR


@pytest.mark.long
def test_the_give_of_wire_and_frame_is_not_taken_off_a_transducer_on_one_connection(tmp_path):
    text = Rig.locate("four-gt2").read_text(encoding="utf-8")
    rig = tmp_path / "rig.toml"
    rig.write_text(text.replace("[frame]", "[frame]\ncompliance_mm_per_N = 0.00015"), encoding="utf-8")
    run = record(tmp_path / "pull.h5", rig=rig, emulate=True, free_length_mm=500, wire="soft-galvanised-3.40")
    (specimen,) = run.assessment.static.specimens
    seated_mm = run.truth.seating(2774) - run.truth.seating(100)
    assert [slip.slip_mm for slip in specimen.pull.slips] == pytest.approx(
        [share * seated_mm for share in run.connected.virtual.world.slip_shares.values()], abs=0.1
    )


@pytest.mark.long
def test_the_pc_makes_the_waveform_and_tells_its_timing(tmp_path):
    run = record(tmp_path / "run.h5", short_spectrum(tmp_path), "labjack-t7", emulate=True)
    assert run.assessment.spectra[0].cycles_verified == SHORT_YEAR
    assert any("100.0 set-points a second" in event.text for event in run.events("note"))


@pytest.mark.long
@pytest.mark.parametrize("rig", ["modbus-frame", "virtual"])
def test_a_year_of_the_spectrum_verifies_1157_cycles(tmp_path, rig):
    run = record(tmp_path / "year.h5", "spectrum", rig, emulate=True, years=1)
    assert run.ending.status == "complete", run.ending.message
    assert run.assessment.spectra[0].cycles_verified == 1157


@pytest.mark.long
@pytest.mark.parametrize("rig", ["flintec-dad141", "one-plc"])
def test_a_polled_load_cell_gives_the_specimen_the_true_range(tmp_path, rig):
    run = record(tmp_path / "run.h5", one_block(tmp_path, count=30), rig, emulate=True)
    assert run.assessment.spectra[0].cycles_verified == 30
    ranges_n = [cycle.peak_n - cycle.valley_n for cycle in run.machine.history.cycles()[-20:-2]]
    assert sum(ranges_n) / len(ranges_n) == pytest.approx(77, rel=0.02)
