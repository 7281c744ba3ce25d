"""Curves made from a material law, so that each property is known in closed form."""

import numpy as np
import pytest

from evaluation.wire_test.curve import prepared
from evaluation.wire_test.properties import Statistics, properties

E = 200_000


def smooth_wire(proof=600.0, exponent=14, uniform=0.04, count=4000):
    """Ramberg and Osgood's law up to the maximum, then necking. Returns stress, strain and R_m."""
    top = proof * (uniform / 0.002) ** (1 / exponent)
    stress = np.linspace(0, top, 20_000)
    strain = stress / E + 0.002 * (stress / proof) ** exponent
    neck = np.linspace(0, 1, 200)[1:]
    stress, strain = np.r_[stress, top * (1 - 0.2 * neck**2)], np.r_[strain, strain[-1] + 0.02 * neck]
    even = np.linspace(0, strain[-1], count)
    return np.interp(even, strain, stress), even, top


def soft_wire(upper=330.0, lower=310.0, top=420.0, count=12_000):
    strain = np.linspace(0, 0.25, count)
    corners = [0, upper / E, upper / E + 3e-4, upper / E + 1e-3, 0.02, 0.08, 0.16, 0.2, 0.25]
    stresses = [0, upper, upper, lower, lower, 0.1 * lower + 0.9 * top, top, top, 0.75 * top]
    return np.interp(strain, corners, stresses), strain


def broken(stress, strain):
    return np.r_[stress, 0.4 * stress[-1], 0, 0], np.r_[strain, strain[-1] + np.array([0.01, 0.03, 0.03])]


def read(stress, strain, broke=True):
    return properties(prepared(stress, strain), broke)


@pytest.mark.parametrize("seed", range(25))
def test_a_smooth_wire_through_noise_slack_and_glitches(seed):
    random = np.random.default_rng(seed)
    proof = random.uniform(250, 1500)
    stress, strain, top = smooth_wire(proof, random.uniform(9, 30), random.uniform(0.02, 0.1), 8000)
    plastic_end = strain[-1] - stress[-1] / E
    slack = random.uniform(0, 0.01) * (1 - np.exp(-np.maximum.accumulate(stress) / (0.02 * proof)))
    stress, strain = broken(stress, strain + slack + random.uniform(-0.01, 0.01))
    stress += random.normal(0, 0.0008 * top, len(stress))
    strain += random.normal(0, 3e-6, len(strain))
    stress[random.integers(500, 7000)] = 3 * top
    strain[random.integers(500, 7000)] = np.nan
    found = read(stress, strain)
    assert found.line.modulus_mpa == pytest.approx(E, rel=0.04)
    assert found.proof.stress_mpa == pytest.approx(proof, rel=0.01)
    assert found.maximum.stress_mpa == pytest.approx(top, rel=0.002)
    assert found.upper_yield is None
    assert found.elongation == pytest.approx(plastic_end, abs=0.001)


def test_a_soft_wire_has_an_upper_yield_point():
    found = read(*broken(*soft_wire()))
    assert (found.yield_mpa, found.proof.stress_mpa, found.maximum.stress_mpa) == pytest.approx(
        (330, 310, 420)
    )
    assert found.line.modulus_mpa == pytest.approx(E)


def test_the_tensile_strength_is_the_maximum_after_yielding():
    found = read(*broken(*soft_wire(upper=400, lower=340, top=385)))
    assert (found.upper_yield.stress_mpa, found.maximum.stress_mpa) == pytest.approx((400, 385))


@pytest.mark.parametrize("afterwards", ["invalid", "still", "zero", "end of its range"])
@pytest.mark.parametrize("at_strain", [0.003, 0.015])
def test_an_extensometer_that_comes_off(afterwards, at_strain):
    stress, strain, top = smooth_wire()
    value = {"invalid": np.nan, "still": at_strain, "zero": 0, "end of its range": 0.5}[afterwards]
    curve = prepared(*broken(stress, np.where(strain > at_strain, value, strain)))
    found = properties(curve, broke=True)
    assert curve.came_off
    assert found.line.modulus_mpa == pytest.approx(E, rel=0.01)
    assert (found.maximum.stress_mpa, found.maximum.strain) == (pytest.approx(top, rel=1e-4), None)
    assert found.yield_mpa == (pytest.approx(600, rel=0.002) if at_strain > 0.005 else None)


def test_a_pause_of_the_machine_is_no_yield_point():
    stress, strain, _ = smooth_wire()
    at = int(np.argmax(strain > 0.007))
    relaxed = stress[at] * (1 - 0.03 * np.linspace(0, 1, 100))
    found = read(np.insert(stress, at, relaxed), np.insert(strain, at, np.full(100, strain[at])))
    assert found.upper_yield is None


def test_a_slip_in_the_grips_is_no_yielding():
    stress, strain, _ = smooth_wire()
    at = int(np.argmax(stress > 250))
    dip = 250 - 40 * np.sin(np.linspace(0, np.pi, 60))
    strain = np.r_[strain[:at], strain[at] + np.linspace(0, 0.004, 60), strain[at:] + 0.004]
    found = read(np.insert(stress, at, dip), strain)
    assert (found.upper_yield, found.proof.stress_mpa) == (None, pytest.approx(600, rel=0.01))


def test_an_unloading_loop_changes_nothing():
    stress, strain, _ = smooth_wire()
    at = int(np.argmax(strain > 0.012))
    loop = stress[at] * (1 - 0.9 * np.sin(np.linspace(0, np.pi, 200)))
    curve = prepared(np.insert(stress, at, loop), np.insert(strain, at, strain[at] + (loop - stress[at]) / E))
    found = properties(curve, broke=False)
    assert (curve.came_off, found.upper_yield) == (False, None)
    assert found.proof.stress_mpa == pytest.approx(600, rel=0.002)


def test_a_pull_that_was_stopped_has_not_shown_its_maximum():
    stress, strain, _ = smooth_wire()
    assert not read(stress[:1500], strain[:1500], broke=False).past_maximum
    assert read(stress, strain, broke=False).past_maximum
    unloading = np.linspace(stress[1499], 0, 600)
    back = strain[1499] + (unloading - stress[1499]) / E
    assert not read(np.r_[stress[:1500], unloading], np.r_[strain[:1500], back], broke=False).past_maximum


@pytest.mark.parametrize("strain", [np.nan, 0.0, -1.0])
def test_without_a_usable_strain_there_is_only_the_tensile_strength(strain):
    stress, true_strain, top = smooth_wire()
    found = read(stress, strain * true_strain)
    assert (found.line, found.yield_mpa, found.maximum.stress_mpa) == (
        None,
        None,
        pytest.approx(top, rel=1e-4),
    )


@pytest.mark.parametrize("count", range(1, 9))
def test_a_record_of_a_few_readings_still_has_a_maximum(count):
    stress = np.arange(1.0, count + 1)
    assert read(stress, stress / E, broke=False).maximum.stress_mpa == count


def test_statistics_pass_over_what_is_unknown():
    assert Statistics.of([300, None, 310, 320]) == Statistics(3, 310, 10, 300, 320)
    assert Statistics.of([None]) is None
