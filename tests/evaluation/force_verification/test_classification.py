import pytest

from evaluation.force_verification.classification import Reading, Step, step_errors, verify_force

FORCES_N = (1000, 2000, 3000, 4000, 5000)


def step(force_n, *errors_percent, falling=None):
    def reading(percent):
        return Reading(force_n * (1 + percent / 100), force_n)

    return Step(
        tuple(map(reading, errors_percent or (0, 0, 0))), None if falling is None else reading(falling)
    )


def verified(steps, **changes):
    complete = {"resolution_n": 0.1, "residuals_n": (0, 0, 0), "temperature_c": 20, "reference_named": True}
    return verify_force(steps, **complete | changes)


def with_step(odd, **changes):
    return verified([*map(step, FORCES_N[:-1]), odd], **changes)


def test_the_errors_of_one_step():
    rising = tuple(Reading(8000, force_n) for force_n in (8000 / 0.999, 8000 / 0.996, 8000 / 0.995))
    errors = step_errors(Step(rising, Reading(8000, 8000)), resolution_n=2)
    assert errors.q_each == pytest.approx((-0.1, -0.4, -0.5))
    assert (errors.q, errors.b, errors.a) == pytest.approx((-1 / 3, 0.4, 0.025))
    assert errors.v == pytest.approx(100 * (1 / 0.995 - 1) / ((1 / 0.999 + 1 / 0.996 + 1 / 0.995) / 3))


def test_uncertainty_adds_scatter_resolution_and_reference_in_quadrature():
    errors = step_errors(step(1000, -0.1, 0, 0.1), resolution_n=1, reference_uncertainty=0.2)
    assert errors.uncertainty == pytest.approx(2 * (0.1**2 / 3 + 2 * 0.1**2 / 12 + 0.1**2) ** 0.5)


@pytest.mark.parametrize(
    ("odd", "options", "grade"),
    [
        (step(5000, 0.5, 0.5, 0.5), {}, 0.5),
        (step(5000, 0.4, 0.4, 0.51), {}, 1),  # the mean alone would be class 0.5
        (step(5000, -0.4, -0.4, -0.51), {}, 1),  # reading low is as wrong as reading high
        (step(5000, falling=-0.8), {}, 1),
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
    ("forces_n", "changes", "reason"),
    [
        ((1000, 2000, 4000, 5000), {}, "4 force steps"),
        ((3000, 3500, 4000, 4500, 5000), {}, "lowest step"),
        (FORCES_N, {"temperature_c": 8}, "outside 10 to 35"),
        (FORCES_N, {"temperature_c": None}, "temperature is not stated"),
        (FORCES_N, {"residuals_n": ()}, "zero error"),
        (FORCES_N, {"residuals_n": (0, 0)}, "zero error"),
        (FORCES_N, {"reference_named": False}, "reference instrument"),
    ],
)
def test_an_incomplete_verification_earns_no_class(forces_n, changes, reason):
    result = verified(list(map(step, forces_n)), **changes)
    assert (result.verdict, result.accuracy_class) == ("inconclusive", None)
    assert reason in str(*result.reasons)
