import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evaluation.findings import decimals_apart
from evaluation.resistance import ResistanceRule, design_resistance, fractile_factor, outliers

TNO = ResistanceRule()
ANNEX_D = ResistanceRule(k_table="en1990", connections_per_test=1, cap=None, gamma_m=1.0)
loads = st.lists(st.floats(1000, 9000), min_size=3, max_size=12)


@pytest.mark.parametrize(
    ("series", "std", "statistical", "design", "floored"),
    [
        ([4080, 4060, 4000, 3950, 3930], 65.80274, 3102.1, 2883, 2588),
        ([4670, 4830, 4740, 4730, 4670], 65.72671, 3681.4, 3404, 3056),
        ([5000, 5210, 5120, 5150, 4920], 117.68602, 3883.2, 3658, 3284),
    ],
)
def test_the_published_series(series, std, statistical, design, floored):
    result = design_resistance(series, ResistanceRule())
    assert result.std_n == pytest.approx(std, abs=1e-5)
    assert result.statistical_term_n == pytest.approx(statistical, abs=0.05)
    assert (round(result.design_n), result.governs, result.k) == (design, "cap", 1.92)
    assert round(design_resistance(series, replace(TNO, floor_governs=True)).design_n) == floored


def test_wide_scatter_shows_that_k_is_read_at_the_number_of_connections():
    result = design_resistance([3000, 3500, 4000, 4500, 5000], TNO)
    assert result.governs == "statistical"
    assert result.design_n == pytest.approx((4000 - 1.92 * math.sqrt(625_000)) / 1.25)


def test_k_beyond_the_tables_is_the_closed_form():
    assert fractile_factor(20, TNO) == pytest.approx(1.772, abs=5e-4)
    assert fractile_factor(7, ANNEX_D) == pytest.approx(2.077, abs=5e-4)
    assert fractile_factor(15, replace(ANNEX_D, route="D7.3")) == pytest.approx(3.912, abs=5e-4)
    assert fractile_factor(9, replace(ANNEX_D, known_cov=0.1)) == pytest.approx(
        1.645 * math.sqrt(10 / 9), abs=1e-3
    )


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (4.83207189, 4.84013988, 4.12151258, 4.21573027)),
        ({"floor_governs": True}, (3.936244, 4.06666793, 1.10338, 2.34479165)),
        ({"known_cov": 0.05}, (4.67012, 4.68938189, 4.267258, 4.33555564)),
    ],
)
def test_every_annex_d_expression(changes, expected):
    rules = [
        replace(ANNEX_D, route=route, distribution=shape, **changes)
        for route in ("D7.2", "D7.3")
        for shape in ("normal", "lognormal")
    ]
    found = [design_resistance([5.12, 4.98, 5.31, 5.05, 5.2], rule).design_n for rule in rules]
    assert found == pytest.approx(expected, rel=1e-7)


def test_the_direct_route_has_no_partial_factor():
    direct = replace(ANNEX_D, route="D7.3")
    series = [51, 50, 53, 52]
    assert (
        design_resistance(series, replace(direct, gamma_m=2)).design_n
        == design_resistance(series, direct).design_n
    )


@pytest.mark.parametrize("series", [[4000], [4000, math.nan, 4100], [4000, 0, 4100], [4000, math.inf, 1]])
def test_impossible_loads_are_refused(series):
    with pytest.raises(ValueError, match="failure loads"):
        design_resistance(series, TNO)


@given(loads, st.floats(0.1, 10), st.randoms())
def test_r_d_scales_with_the_loads_ignores_their_order_and_respects_the_cap(series, scale, random):
    design = design_resistance(series, TNO).design_n
    scaled = [scale * load for load in random.sample(series, len(series))]
    assert design_resistance(scaled, TNO).design_n == pytest.approx(scale * design, abs=1e-6)
    assert design <= 0.72 * sum(series) / len(series) + 1e-9


def test_an_outlier_is_flagged_and_ordinary_scatter_is_not():
    assert outliers([4080, 4060, 3000, 3950, 3930]) == [2]
    assert outliers([5000, 5210, 5120, 5150, 4920]) == outliers([4000, 4000, 4000, 4010]) == []


@given(st.floats(2773, 2774, exclude_max=True))
def test_a_failing_value_never_prints_as_its_limit(value):
    assert float(f"{value:.{decimals_apart(value, 2774)}f}") < 2774


@pytest.mark.parametrize("known_cov", [None, 0.1])
@pytest.mark.parametrize(("route", "probability"), [("D7.2", 0.95), ("D7.3", 0.999)])
def test_the_printed_tables_are_the_closed_form_rounded(route, probability, known_cov):
    rule = replace(ANNEX_D, route=route, known_cov=known_cov)
    first = 1 if known_cov else rule.least_tests
    for count in range(first, 33):
        quantile = stats.norm.ppf(probability) if known_cov else stats.t.ppf(probability, count - 1)
        k, printed = fractile_factor(count, rule), count in (1, 2, 3, 4, 5, 6, 8, 10, 20, 30)
        assert k == pytest.approx(quantile * math.sqrt(1 + 1 / count), rel=0.02 if printed else 1e-9)
        assert (k == round(k, 2)) == printed
        assert not known_cov or fractile_factor(count, replace(rule, k_table="tno")) == k
    for count in range(1, first):
        with pytest.raises(ValueError, match="has no k"):
            fractile_factor(count, rule)


def test_the_reports_own_table_holds_for_its_own_route_only():
    assert [fractile_factor(count, TNO) for count in range(3, 11)] == [
        3.37,
        2.63,
        2.33,
        2.18,
        2.09,
        2.0,
        1.96,
        1.92,
    ]
    assert fractile_factor(5, replace(TNO, route="D7.3")) == 7.85
    for count in (1, 2):
        with pytest.raises(ValueError, match="has no k"):
            fractile_factor(count, TNO)


def test_three_tests_are_the_least_and_four_where_the_table_has_no_k_for_three():
    direct = replace(ANNEX_D, route="D7.3")
    rules = [TNO, ANNEX_D, direct, replace(direct, known_cov=0.1), replace(direct, connections_per_test=2)]
    assert replace(direct, connections_per_test=3).least_tests == 3
    assert [rule.least_tests for rule in rules] == [3, 3, 4, 3, 3]
    assert design_resistance([0.9, 1.1], TNO).cov == pytest.approx(0.1 * math.sqrt(2))
    assert design_resistance([9, 11], TNO).cov == pytest.approx(0.1 * math.sqrt(2))
