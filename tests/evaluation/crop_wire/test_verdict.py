from dataclasses import replace

import numpy as np
import pytest

from evaluation.crop_wire.pull import evaluate_pull
from evaluation.crop_wire.results import Criteria, Pull, Slip, Specimen
from evaluation.crop_wire.verdict import assess
from evaluation.signals.samples import Samples

CRITERIA = Criteria(limit_n=2774)


def table(*loads):
    return [Specimen(str(number), load) for number, load in enumerate(loads, 1)]


def pulled(name, load_n=4700.0, slip_mm=8.0):
    slip = None if slip_mm is None else Slip(100, 0, 2774, slip_mm, 0, "known", True)
    return Specimen(name, load_n, Pull(load_n, 0, load_n, (slip,)))


def said(findings):
    return " ".join(map(str, findings))


def test_the_unrounded_r_d_decides_and_prints_apart_from_the_limit():
    result = assess(table(*[2773.96 / 0.72] * 5), [], CRITERIA)
    assert result.verdict == "fail"
    assert "R_d = 2773.96 N is below the limit of 2774 N" in said(result.reasons)
    assert assess(table(*[2774.01 / 0.72] * 5), [], CRITERIA).verdict == "pass"


@pytest.mark.parametrize(
    ("count", "verdict"), [(0, "inconclusive"), (2, "inconclusive"), (3, "pass"), (5, "pass")]
)
def test_few_specimens(count, verdict):
    result = assess(table(*[4700] * count), [], CRITERIA)
    assert result.verdict == verdict
    assert ("the method asks for 5" in said(result.deviations)) == (count == 3)


def test_scatter_that_leaves_no_resistance_fails_with_that_reason():
    result = assess(table(100, 200, 9000), [], CRITERIA)
    assert (result.verdict, "scatter" in said(result.reasons)) == ("fail", True)


def test_an_outlier_stays_in():
    result = assess(table(4080, 4060, 2500, 3950, 3930), [], CRITERIA)
    assert (result.verdict, result.static.outliers, result.static.valid_count) == ("fail", ("3",), 5)


def test_excluded_and_oblique_specimens_are_not_pooled():
    excluded = Specimen("x", 1000, excluded_because="Wrong wire.")
    result = assess([*table(4000, 4000, 4000), excluded, Specimen("o", 3600, angle_deg=20)], [], CRITERIA)
    assert result.static.resistance.mean_n == 4000
    assert result.static.oblique[0].share_of_square_mean == pytest.approx(0.9)
    assert "Wrong wire." in said(result.deviations)


@pytest.mark.parametrize(
    ("odd", "verdict"),
    [
        (pulled("x", slip_mm=15.0), "pass"),
        (pulled("x", slip_mm=15.01), "fail"),
        (pulled("x", slip_mm=None), "inconclusive"),
        (pulled("slid out", load_n=None, slip_mm=60), "fail"),
        (pulled("stopped", load_n=None), "pass"),
        (replace(pulled("x", slip_mm=60), excluded_because="Mounted wrongly."), "pass"),
    ],
)
def test_one_odd_pull_among_good_ones(odd, verdict):
    assert assess([*map(pulled, "abcd"), odd], [], CRITERIA).verdict == verdict


@pytest.mark.parametrize(
    ("peak_n", "after", "ending", "verdict"),
    [
        (2000, [], "unknown", "inconclusive"),  # the record ends there
        (2000, [np.nan, np.nan, 0, 0], "break seen", "inconclusive"),
        (2000, [], "confirmed", "fail"),
        (2000, [], "stopped", "pass"),
        (4650, [], "unknown", "pass"),  # it passes either way
    ],
)
def test_a_weak_specimen_does_not_drop_out_for_want_of_a_recorded_break(peak_n, after, ending, verdict):
    force = np.append(np.linspace(0, peak_n, 500), after)
    pull = evaluate_pull(Samples(force, [1e-3 * np.fmax.accumulate(force)]), CRITERIA, ending)
    odd = Specimen("x", pull.failure_load_n, pull)
    assert assess([*map(pulled, "abcd"), odd], [], CRITERIA).verdict == verdict
