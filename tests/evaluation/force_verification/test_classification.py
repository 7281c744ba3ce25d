import pytest

from evaluation.force_verification.classification import Reading, Step, step_errors, verify_force

FORCES_N = (1000, 2000, 3000, 4000, 5000)


def step(force_n, *errors_percent, falling=None):
    def reading(percent):
        return Reading(force_n * (1 + percent / 100), force_n)

    return Step(
        tuple(map(reading, errors_percent or (0, 0, 0))), None if falling is None else reading(falling)
    )


def with_step(odd, resolution_n=0.1, residuals_n=(), **options):
    return verify_force([*map(step, FORCES_N[:-1]), odd], resolution_n, residuals_n, **options)


def test_the_errors_of_one_step():
    rising = tuple(Reading(8000, force_n) for force_n in (8013.826, 8030.076, 8032.576))
    errors = step_errors(Step(rising, Reading(8000, 8000)), resolution_n=2)
    assert errors.q_each == pytest.approx((-0.173, -0.375, -0.406), abs=5e-4)
    assert (errors.q, errors.b, errors.a) == pytest.approx((-0.318, 0.233, 0.025), abs=5e-4)
    assert errors.v == pytest.approx(100 * 32.576 / 8025.4927)


def test_uncertainty_adds_scatter_resolution_and_reference_in_quadrature():
    errors = step_errors(step(1000, -0.1, 0, 0.1), resolution_n=1, reference_uncertainty=0.2)
    assert errors.uncertainty == pytest.approx(2 * (0.1**2 / 3 + 2 * 0.1**2 / 12 + 0.1**2) ** 0.5)


@pytest.mark.parametrize(
    ("odd", "options", "grade"),
    [
        (step(5000, 0.5, 0.5, 0.5), {}, 0.5),
        (step(5000, 0.4, 0.4, 0.51), {}, 1),  # the mean alone would be class 0.5
        (step(5000, -0.3, 0, 0.3), {}, 1),
        (step(5000, -2.5, -2.5, -2.5), {}, 3),
        (step(5000, 3.01, 3, 3), {}, None),
        (step(5000, falling=0.8), {}, 1),
        (step(5000), {"residuals_n": (1, -5.1, 2)}, 2),
        (step(5000), {"resolution_n": 2.5}, 0.5),
        (step(5000), {"resolution_n": 2.6}, 1),
    ],
)
def test_the_worst_error_sets_the_class(odd, options, grade):
    result = with_step(odd, **options)
    assert result.accuracy_class == grade
    assert result.verdict == ("pass" if grade in (0.5, 1) else "fail")


def test_an_error_just_over_its_limit_does_not_print_as_equal_to_it():
    assert (
        str(with_step(step(5000, 1.00004, 1, 1)).reasons[0])
        == "At 5050 N, q is 1.00004 %. Class 1 allows 1 %."
    )


@pytest.mark.parametrize(
    ("forces_n", "temperature_c"),
    [((1000, 2000, 4000, 5000), 20), ((3000, 3500, 4000, 4500, 5000), 20), (FORCES_N, 8)],
    ids=["four steps", "no step at 20 %", "too cold"],
)
def test_an_incomplete_verification_never_passes(forces_n, temperature_c):
    assert verify_force(list(map(step, forces_n)), 0.1, temperature_c=temperature_c).verdict == "inconclusive"
