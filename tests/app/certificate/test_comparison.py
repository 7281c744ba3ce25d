"""Another processor's rounding is no difference. A changed figure is one."""

import pytest

from app.certificate.comparison import differences


def results(slip_mm=5.0, compliance=0.0004):
    return {
        "spectrum": [{"slip_mm": slip_mm, "slip_by_year_mm": [1.0, slip_mm]}],
        "checks": [{"value": slip_mm, "unit": "mm"}, {"value": compliance, "unit": "mm/N"}],
        "compliance_mm_per_N": compliance,
    }


def places(now):
    return [difference.place for difference in differences(results(), now)]


@pytest.mark.parametrize("steps", [-4, 4])
def test_a_slip_may_differ_by_a_few_steps_of_a_transducer_reading_in_single_precision(steps):
    assert places(results(slip_mm=5.0 + steps * 2.0**-17)) == []  # the step from 64 to 128 mm


def test_a_slip_that_differs_by_a_micrometre_is_found_wherever_it_stands():
    expected = ["spectrum[1].slip_mm", "spectrum[1].slip_by_year_mm[2]", "checks[1].value"]
    assert places(results(slip_mm=5.001)) == expected


def test_what_is_no_length_gets_no_such_room():
    assert places(results(compliance=0.00040001)) == ["checks[2].value", "compliance_mm_per_N"]
