import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evaluation.crop_wire.pull import evaluate_pull
from evaluation.crop_wire.results import Criteria
from evaluation.signals.samples import Samples

CRITERIA = Criteria(limit_n=2774)
COMPLIANCE = 5e-4


def curve(peak_n=4000.0, slip_mm=8.0, ending="break"):
    """Slip grows in a straight line from 100 to 1000 N, and plastic stretch from 3200 N."""
    force = np.linspace(0, peak_n, 2001)
    travel = (
        COMPLIANCE * force + np.interp(force, [100, 1000], [0, slip_mm]) + 0.03 * np.maximum(force - 3200, 0)
    )
    if ending == "break":
        return np.append(force, np.zeros(20)), np.append(travel, travel[-1] + 0.01 * np.arange(20))
    if ending == "unload":
        down = np.linspace(peak_n, 0, 200)
        return np.append(force, down), np.append(travel, travel[-1] - COMPLIANCE * (peak_n - down))
    return force, travel


def pull(force, *travels, **options):
    return evaluate_pull(Samples(force, travels), CRITERIA, **options)


@pytest.mark.parametrize(("known", "source"), [(COMPLIANCE, "known"), (None, "fit")])
def test_slip_leaves_out_elastic_and_plastic_stretch(known, source):
    result = pull(*curve(), known_mm_per_n=known)
    assert (result.failure_load_n, result.slip.compliance_source) == (4000, source)
    assert result.slip.slip_mm == pytest.approx(8.0)


@given(st.integers(1, 2100), st.floats(-50, 50))
def test_neither_chunk_size_nor_displacement_zero_matters(chunk, offset_mm):
    force, travel = curve()
    result = evaluate_pull(Samples(force, [travel + offset_mm], chunk + 20), CRITERIA)
    assert (result.failure_load_n, result.slip.slip_mm) == (4000, pytest.approx(8.0))


def test_a_free_length_that_is_too_long_cannot_hide_slip():
    result = pull(*curve(slip_mm=16), known_mm_per_n=3 * COMPLIANCE)
    assert (result.slip.slip_mm, result.slip.compliance_source) == (pytest.approx(16), "fit")
    assert "free length" in str(result.notes[0])


@pytest.mark.parametrize(
    ("ending", "known", "cause"),
    [("none", "unknown", "no break"), ("unload", "unknown", "unloading"), ("break", "stopped", "stopped")],
)
def test_a_pull_that_did_not_break_has_no_failure_load(ending, known, cause):
    result = pull(*curve(ending=ending), ending=known)
    assert result.failure_load_n is None
    assert cause in str(result.notes[0])


@pytest.mark.parametrize("scale", [1, 0.01])
def test_unloading_is_no_break_however_stiff_the_specimen_or_long_its_plateau(scale):
    force, travel = curve(ending="none")
    plateau, down = np.linspace(4000, 3900, 300), np.linspace(3900, 0, 400)
    stretched = travel[-1] + np.linspace(0, 10, 300)
    travel = np.concatenate([travel, stretched, stretched[-1] - COMPLIANCE * (3900 - down)])
    result = pull(np.concatenate([force, plateau, down]), scale * travel)
    assert (result.failure_load_n, result.may_have_broken) == (None, False)


@pytest.mark.parametrize(
    ("last_n", "load_n"), [([3100, 2350], 4000), ([3900, 3500], None), (np.linspace(4000, 2350, 50), None)]
)
def test_a_record_that_ends_in_a_sudden_deep_fall_shows_its_break(last_n, load_n):
    force, travel = curve(ending="none")
    result = pull(np.append(force, last_n), np.append(travel, np.full(len(last_n), travel[-1])))
    assert (result.failure_load_n, result.may_have_broken) == (load_n, load_n is None)


def test_without_displacement_only_a_sudden_fall_is_a_break():
    assert pull(curve()[0]).failure_load_n == 4000
    assert pull(curve(ending="unload")[0]).failure_load_n is None


def test_the_operator_can_vouch_for_a_record_that_ends_at_the_break():
    assert pull(*curve(ending="none"), ending="confirmed").failure_load_n == 4000


def test_a_damaged_reading_is_no_failure_load_and_no_arrival_at_the_limit():
    force, travel = curve(slip_mm=16)
    force[200] = 6000
    result = pull(force, travel)
    assert (result.failure_load_n, result.slip.slip_mm) == (4000, pytest.approx(16))
    assert "spike" in str(result.notes[0])


def test_a_peak_that_was_not_measured_is_no_failure_load():
    force, travel = curve()
    force[1990:2001] = np.nan
    assert pull(force, travel, ending="break seen").failure_load_n is None


@pytest.mark.parametrize("force", [np.empty(0), np.full(50, np.nan), np.zeros(50), -curve()[0]])
def test_an_empty_record_gives_nothing(force):
    result = pull(force, np.zeros(len(force)))
    assert (result.failure_load_n, result.slip) == (None, None)


@pytest.mark.parametrize("factor", [0, -1, np.nan])
def test_a_dead_or_reversed_transducer_gives_no_slip(factor):
    force, travel = curve()
    assert not pull(force, travel, factor * travel).slip_known


def test_of_several_transducers_the_largest_governs():
    force, travel = curve(slip_mm=3)
    assert pull(force, travel, curve(slip_mm=5)[1]).slip.slip_mm == pytest.approx(5)


def test_a_specimen_that_breaks_below_the_limit_has_its_slip_up_to_there():
    result = pull(*curve(peak_n=2000))
    assert (result.slip.slip_mm, result.slip.reached_limit) == (pytest.approx(8), False)
