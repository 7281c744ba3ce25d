"""The budgets against Monte Carlo calculations (JCGM 101) that use none of their code."""

import numpy as np
import pytest

from evaluation.resistance import ResistanceRule
from evaluation.uncertainty import Sensor, failure_load_budget, resistance_budget, slip_budget

TRIALS = 200_000
CELL = Sensor(absolute=2, share=0.003, class_share=0.002, noise=4, step=10)


def indicated(random, loads_n):
    """A row of readings per trial. Calibration and class err alike for all of them."""
    loads_n, shape = np.array(loads_n, float), (TRIALS, len(loads_n))
    calibration = random.normal(size=(TRIALS, 1)) * (2 + 0.003 * loads_n) / 2
    indication = random.uniform(-0.002, 0.002, (TRIALS, 1)) * loads_n
    return loads_n + calibration + indication + random.normal(0, 4, shape) + random.uniform(-5, 5, shape)


def test_a_failure_load():
    trials = indicated(np.random.default_rng(1), [4700])
    budget = failure_load_budget(4700, CELL)
    assert budget.combined == pytest.approx(trials.std(), rel=0.01)
    assert np.mean(abs(trials - 4700) < budget.expanded) == pytest.approx(0.955, abs=0.005)


@pytest.mark.parametrize(
    ("loads_n", "most"),
    [
        ((4670, 4830, 4740, 4730, 4670), 1.01),
        ((3600, 4900, 4300, 5100, 3900), 1.01),
        ((4210, 4355, 4500, 4645, 4812), 1.25),
    ],
    ids=["the cap governs", "the statistical term governs", "at the corner, where it errs on the safe side"],
)
def test_the_design_resistance(loads_n, most):
    trials = indicated(np.random.default_rng(2), loads_n)
    mean, std = trials.mean(axis=1), trials.std(axis=1, ddof=1)
    design = np.minimum(mean - 1.92 * std, 0.9 * mean) / 1.25
    budget = resistance_budget([(load_n, CELL) for load_n in loads_n], ResistanceRule())
    assert 0.99 <= budget.combined / design.std() <= most


def test_slip():
    random, gauge = np.random.default_rng(3), Sensor(share=0.004, noise=0.005, step=0.01)
    end_n = indicated(random, [2774])[:, 0]
    ends_mm = np.stack([np.full(TRIALS, 1.0), 13 + 0.002 * (end_n - 2774)])
    read_mm = ends_mm * (1 + random.normal(0, 0.002, TRIALS))
    read_mm += random.normal(0, 0.005, ends_mm.shape) + random.uniform(-0.005, 0.005, ends_mm.shape)
    budget = slip_budget(12, gauge, 2774, CELL, 0.002)
    assert budget.combined == pytest.approx((read_mm[1] - read_mm[0]).std(), rel=0.01)
