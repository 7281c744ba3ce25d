"""The rules of the verdict, on specimens whose loads and slip bounds are given outright."""

import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from evaluation.crop_wire.compliance import Compliance
from evaluation.crop_wire.guard_band import Uncertainty, guarded
from evaluation.crop_wire.requirements import Departure, Part, Requirement
from evaluation.crop_wire.results import Criteria, Pull, Specimen
from evaluation.crop_wire.slip import Slip
from evaluation.crop_wire.verdict import assess
from evaluation.findings import Check, Finding, Verdict
from evaluation.signals.outcome import Fate, Reason
from evaluation.uncertainty import Budget, Source

CRITERIA = Criteria(limit_n=2774, impossible_n=11_000)


def table(*loads):
    return [Specimen(str(number), load) for number, load in enumerate(loads, 1)]


def slip(least=8.0, most=None, source="known", doubt=None):
    most = least if most is None else most
    return Slip(
        100, 0, 2774, (least + min(most, 99)) / 2, Compliance(0, 0, 0, source), True, least, most, doubt
    )


def pulled(name="x", load_n=4700.0, *slips, reason=Reason.SNAPPED, at_least=False, readings=(), **facts):
    fate = Fate(reason, load_n, 0, at_least)
    return Specimen(name, fate.failure_load_n, Pull(fate, slips or (slip(),), (), readings), **facts)


def stopped(name, load_n):
    return pulled(name, load_n, reason=Reason.STOPPED)


def good(load_n=4700.0, names="abcd"):
    return [pulled(name, load_n) for name in names]


def spectrum(cycles=Verdict.PASS, slipped=Verdict.PASS, name="s", slip_max_mm=3.0):
    checks = [
        Check(cycles, Finding("c"), Requirement.CYCLES),
        Check(slipped, Finding("s"), Requirement.CYCLIC_SLIP, specimen=name),
    ]
    return SimpleNamespace(checks=checks, deviations=(), connections=4, id=name, slip_max_mm=slip_max_mm)


def judged(*specimens, spectra=(), departures=()):
    return assess(specimens, spectra, Criteria(limit_n=2774, impossible_n=11_000), (), departures)


def said(findings):
    return " ".join(map(str, findings))


def waiting(result):
    return "".join(specimen.id for specimen in result.static.specimens if specimen.needs_decision)


def test_the_unrounded_r_d_decides_and_prints_apart_from_the_limit():
    result = judged(*table(*[2773.96 / 0.72] * 5))
    assert (result.verdict, str(result.cause)) == ("fail", "R_d = 2773.96 N is below the limit of 2774 N.")
    (check,) = result.checks
    assert (check.value, check.unit, check.limit) == (pytest.approx(2773.96), "N", 2774)
    exact = replace(CRITERIA, limit_n=3600.0, rule=replace(CRITERIA.rule, gamma_m=1.0))
    at_limit = assess([*table(4000, 4000, 4000), stopped("x", 4000)], [], exact)
    assert (at_limit.verdict, at_limit.cause, "meets the limit" in said(at_limit.reasons)) == (
        "pass",
        None,
        True,
    )


@pytest.mark.parametrize(
    ("count", "verdict"), [(0, "inconclusive"), (2, "inconclusive"), (3, "pass"), (4, "pass"), (5, "pass")]
)
def test_few_specimens(count, verdict):
    result = judged(*table(*[4700] * count))
    assert (result.verdict, result.certifiable) == (verdict, verdict == "pass")
    assert ("the method asks for 5" in said(result.deviations)) == (count in (3, 4))
    assert ("loads are equal" in said(result.deviations)) == (count >= 3)


def test_scatter_that_leaves_no_resistance_fails_with_that_reason():
    result = judged(*table(100, 200, 9000))
    assert (result.verdict, "scatter" in said(result.reasons)) == ("fail", True)


def test_an_outlier_stays_in():
    static = judged(*table(4080, 4060, 2500, 3950, 3930)).static
    assert (static.checks[0].verdict, static.outliers, static.valid_count) == ("fail", ("3",), 5)
    assert judged(*table(4670, 4830, 4740, 4730, 4670)).static.floored.design_n == pytest.approx(
        3056, abs=0.5
    )


@pytest.mark.parametrize(
    ("odd", "verdict", "words"),
    [
        (pulled("x", 4700, slip(15.0)), "pass", "15.0 mm and at most 15.0 mm"),
        (pulled("x", 4700, slip(15.01)), "fail", "slip of 15.01 mm exceeds"),
        (pulled("x", 4700, slip(15.0, 15.01)), "inconclusive", "15.00 and 15.01 mm"),
        (pulled("x", 4700, slip(14, 16)), "inconclusive", "finer or faster"),
        (pulled("x", 4700, slip(14, 16, "unloading")), "inconclusive", "finer or faster"),
        (pulled("x", 4700, slip(14, 16, "fit")), "inconclusive", "state the free length"),
        (
            pulled("x", 4700, slip(3), slip(14, 16, "fit")),
            "inconclusive",
            "settle it, test with an unloading",
        ),
        (pulled("x", 4700, slip(3), slip(16)), "fail", "slip of 16.0 mm"),
        (pulled("x", 4700, slip(3), None), "inconclusive", "displacement is missing"),
        (pulled("x", 4700, None), "inconclusive", "displacement is missing"),
        (
            Specimen("x", 4700, Pull(Fate(Reason.SNAPPED, 4700), ())),
            "inconclusive",
            "displacement is missing",
        ),
        (pulled("x", 4700, slip(3, 4, doubt=Finding("too stiff"))), "inconclusive", "because too stiff"),
        (pulled("x", 4700, slip(16, math.inf, doubt=Finding("stuck"))), "fail", "at least 16.0 mm"),
        (pulled("x", 4700, slip(60), reason=Reason.STOPPED), "fail", "60.0 mm"),
        (pulled("x", 4700, slip(60), excluded_because="Mounted wrongly."), "pass", "8.0 mm"),
        (pulled("x", 2000, reason=Reason.SLID_ON), "fail", "below the limit"),
        (pulled("x", 2000, reason=Reason.CONFIRMED), "fail", "below the limit"),
        (pulled("x", 2000, reason=Reason.ENDS_LOADED), "inconclusive", "confirm the break or exclude it"),
        (pulled("x", 4700, slip(3), slip(3, doubt=Finding("too stiff"))), "inconclusive", "too stiff"),
        (Specimen("x", 100), "fail", "scatter"),
        (stopped("x", 2000), "inconclusive", "its 2000 N may decide"),
        (stopped("x", 4650), "pass", "meets the limit"),
        (pulled("x", 2000, at_least=True), "inconclusive", "clipped"),
        (pulled("x", 4200, at_least=True), "pass", "meets the limit"),
        (pulled("x", 2000, fixture_failed=True), "inconclusive", "the fixture failed at 2000 N"),
        (pulled("x", 4650, fixture_failed=True), "pass", "meets the limit"),
        (pulled("x", 47_000, slip(60)), "inconclusive", "no such wire can carry"),
        (pulled("x", 11_000), "fail", "below the limit"),
        (Specimen("x", 4.7), "inconclusive", "should be kN"),
        (
            Specimen("x", None, Pull(Fate(Reason.NO_LOAD), (), no_load=Finding("no load"))),
            "inconclusive",
            "no load",
        ),
        (pulled("x", 2000, angle_deg=2), "fail", "below the limit"),
        (pulled("x", 2000, angle_deg=5), "fail", "below the limit"),
    ],
)
def test_one_odd_pull_among_good_ones(odd, verdict, words):
    result = judged(*good(), odd)
    assert (result.verdict, waiting(result)) == (verdict, "x" * (verdict == "inconclusive"))
    assert words in said(result.reasons)


def test_a_missing_slip_fails_no_limit_however_small():
    strict = replace(CRITERIA, static_slip_limit_mm=0.5)
    assert assess([pulled(name, 4700, None) for name in "abc"], [], strict).verdict == "inconclusive"


def test_each_specimen_has_an_outcome_and_only_a_failure_of_the_connection_is_a_valid_test():
    odd = [
        stopped("s", 4650),
        pulled("f", fixture_failed=True),
        pulled("o", reason=Reason.SOFTENED),
        *table(4700),
    ]
    static = judged(*good(names="ab"), *odd).static
    assert [s.outcome for s in static.specimens] == [
        "broke",
        "broke",
        "not failed",
        "not failed",
        "slid out",
        "broke",
    ]
    assert static.valid_count == 4 and said(static.deviations).count("has no failure load") == 2
    assert "Loads from a table" in said(static.deviations) and "fixture failed" in said(static.deviations)
    assert "table" not in said(judged(*good()).deviations) and "equal" not in said(
        judged(*table(4700, 4710, 4710)).deviations
    )


def test_the_series_has_the_largest_of_each_slip_figure():
    excluded = pulled("y", 4700, slip(40), excluded_because="Bent")
    static = judged(*good(), pulled("x", 4700, slip(9, 11)), excluded).static
    assert (static.slip_min_mm, static.slip_mm, static.slip_max_mm, static.slip_checks[0].value) == (
        9,
        10,
        11,
        10,
    )
    static = judged(*good(), pulled("x", 4700, slip(9, math.inf))).static
    assert (static.slip_min_mm, static.slip_mm, static.slip_max_mm) == (9, 8, None)


def test_pulls_that_fail_the_series_only_together_wait_together():
    # Beside three of 4100 N, one of 3500 N gives an R_d of 2680 N, and one of 3650 N gives 2830 N; two give 2757 N.
    result = judged(*good(4100, "abc"), stopped("x", 3650), stopped("z", 4090), stopped("y", 3650))
    assert (result.verdict, waiting(result)) == ("inconclusive", "xy")
    assert waiting(judged(*good(4100, "abc"), stopped("x", 3650), stopped("y", 3650))) == "xy"
    assert waiting(judged(*good(4100, "abc"), stopped("x", 3500), stopped("y", 3650))) == "x"
    assert waiting(judged(*good(names="ab"), stopped("x", 4700))) == "x"


def test_a_fail_stands_only_if_no_true_load_could_lift_it():
    assert judged(*good(3000), stopped("x", 2000)).verdict == "fail"
    assert judged(*good(3000), pulled("x", 3000, at_least=True), pulled("y", 47_000)).verdict == "fail"
    assert waiting(judged(*good(3830), stopped("x", 2000))) == "x"  # at 4000 N it would give 2782 N
    assert judged(*good(3830), stopped("x", 6000)).verdict == "fail"  # it can only add scatter
    assert waiting(judged(*(pulled(name, 3000, at_least=True) for name in "abc"))) == "abc"
    assert waiting(judged(*good(3000, "ab"), *(pulled(n, 3000, at_least=True) for n in "xy"))) == ""


def test_a_fail_stands_exactly_where_the_best_true_load_no_longer_passes():
    # Beside four loads of x, a fifth of x + d gives m = x + d/5 and s = d/√5. The cap governs until
    # 1.92·s = 0.1·m, at d = 0.11924·x, and there R_d is 0.73717·x: 2774 N at x = 3763.04 N.
    verdicts = [judged(*good(load_n), stopped("x", 500)).verdict for load_n in (3763.0, 3763.1)]
    assert verdicts == ["fail", "inconclusive"]
    assert waiting(judged(*good(3763.1), Specimen("x", 4.7))) == "x"
    # With x at 3950 N, R_d is 2781 N; at 4400 N, like y, it is 2737 N.
    assert waiting(judged(*good(3800), stopped("x", 2000), stopped("y", 4400))) == "xy"


@pytest.mark.parametrize(("weak_n", "verdict"), [(1090, "fail"), (1130, "inconclusive")])
def test_a_true_load_is_taken_to_be_four_times_the_limit_at_most(weak_n, verdict):
    # One load of L − d beside seven of L gives m = L − d/8 and s = d/√8. With k = 1.807 and L = 11,096 N,
    # R_d = 0.8·(L − 0.7639·d), which is 2774 N if the one load is 1110 N.
    assert (
        judged(pulled("w", weak_n), *(pulled(name, 2000, at_least=True) for name in "abcdefg")).verdict
        == verdict
    )


def test_a_pull_that_was_clipped_and_stopped_is_asked_to_be_confirmed():
    result = judged(
        *good(), pulled("x", 2000, reason=Reason.STOPPED, at_least=True), pulled("y", 2000, at_least=True)
    )
    assert "confirm the break" in said(result.reasons) and waiting(result) == "xy"


def test_clipping_does_not_hide_scatter():
    def clipped(load_n):
        return judged(*(pulled(name, load_n, at_least=True) for name in "abcde"))

    # With two of five 25 % higher, m = 1.1 and s = 0.137 times the clipped load: R_d is 0.670 times it.
    assert (clipped(4160).verdict, clipped(4120).verdict, waiting(clipped(4120))) == (
        "pass",
        "inconclusive",
        "abcde",
    )
    assert waiting(judged(*good(3900, "ab"), pulled("x", 3900, at_least=True), stopped("s", 3900))) == "x"


@pytest.mark.parametrize(
    ("changes", "same"),
    [
        ({}, True),
        ({"shift": 0.05}, True),
        ({"shift": 0.1}, False),
        ({"last": 1.0}, False),
        ({"slip_mm": 8.01}, True),
        ({"slip_mm": 8.03}, False),
        ({"slip_mm": None}, True),
        ({"imported": False}, False),
        ({"distinct": 8}, True),
        ({"distinct": 7}, False),
        ({"length": 31}, False),
    ],
)
def test_one_test_under_two_names_is_questioned(changes, same):
    given = {"shift": 0, "last": 0, "slip_mm": 8.0, "imported": True, "distinct": 32, "length": 32} | changes
    readings = [4700.0 - n % given["distinct"] for n in range(32)]
    copied = [load + given["shift"] for load in readings[: given["length"]]]
    copied[-1] += given["last"]
    slips = given["slip_mm"] and slip(given["slip_mm"])
    copy = pulled("y", 4700, slips, readings=tuple(copied), imported=given["imported"])
    for pair in (
        [pulled("x", readings=tuple(readings)), copy],
        [copy, pulled("x", readings=tuple(readings))],
    ):
        result = judged(*table(4710), *good(), *pair, Specimen("t", 4700, imported=True))
        assert (f"same readings as specimen {pair[0].id}" in said(result.reasons)) == same
        assert not same or result.verdict == "inconclusive"


@pytest.mark.parametrize(
    ("oblique", "verdict"),
    [
        (pulled("o", 2774 * 1.25), "pass"),
        (pulled("o", 3467), "fail"),
        (pulled("o", 4700, slip(15)), "pass"),
        (pulled("o", 4700, slip(15.1)), "fail"),
        (Specimen("o", 3000), "fail"),
        (stopped("o", 3000), "inconclusive"),
        (pulled("o", 3000, at_least=True), "inconclusive"),
        (pulled("o", 47_000), "inconclusive"),
    ],
)
def test_an_oblique_pull_stays_out_of_the_verdict_but_one_that_fails_bars_a_certificate(oblique, verdict):
    result = judged(*good(), replace(oblique, angle_deg=6))
    assert (result.verdict, result.static.resistance.mean_n) == ("pass", 4700)
    assert Verdict.worst(check.verdict for check in result.oblique_checks) == verdict
    assert result.certifiable == (verdict == "pass") != ("oblique" in str(result.headline))
    assert ("at 6°:" in said(result.deviations)) == (verdict != "pass")


def test_oblique_pulls_are_grouped_by_angle_and_compared_with_the_square_ones():
    obliques = [pulled("o", 3600, angle_deg=20), pulled("p", 3900, angle_deg=10)]
    excluded = pulled("q", 1000, angle_deg=20, excluded_because="Wrong wire.")
    result = judged(*good(4000), *obliques, excluded, pulled("r", 4000, angle_deg=1))
    assert [(g.angle_deg, g.share_of_square_mean) for g in result.static.oblique] == [(10, 0.975), (20, 0.9)]
    remarks = said(result.deviations)
    assert (
        result.certifiable
        and "Wrong wire." in remarks
        and "at 20° reached" in remarks
        and "at 10° reached" not in remarks
    )
    assert remarks.count("counts as a square pull") == 1


@pytest.mark.parametrize(
    ("specimens", "spectra", "covers", "words"),
    [
        (table(4700, 4700, 4700), [], "strength", "Pass: the static strength"),
        ([*good(), *table(4700)], [], "strength", "Pass: the static strength"),
        (good(), [], "strength, static slip", "Pass: static strength and slip"),
        ([], [spectrum()], "spectrum", "withstood the load spectrum"),
        (good(), [spectrum()], "strength, static slip, spectrum", "strength, slip and the load spectrum"),
        (good(), [spectrum(slipped=Verdict.INCONCLUSIVE)], "strength, static slip", "Inconclusive"),
        (good(3000), [spectrum(Verdict.FAIL)], "strength, static slip, spectrum", "Fail"),
        (good(names="ab"), [], "static slip", "Inconclusive"),
    ],
)
def test_the_headline_names_what_is_covered(specimens, spectra, covers, words):
    result = judged(*specimens, spectra=spectra)
    assert (", ".join(result.covers), words in str(result.headline)) == (covers, True)
    assert ("No spectrum run" in said(result.deviations), "No static" in said(result.deviations)) == (
        not spectra,
        not specimens,
    )
    assert result.design_value_n == (2774 if specimens and result.verdict == "pass" else None)


def test_a_departure_keeps_the_verdict_and_bars_a_certificate():
    result = judged(
        *good(), spectra=[spectrum(), spectrum()], departures=[Departure(Finding("short"), (Part.SPECTRUM,))]
    )
    assert (result.verdict, result.certifiable, result.covers) == ("pass", False, ("strength", "static slip"))
    assert (said(result.departures), result.connections_cycled, "Pass" in str(result.headline)) == (
        "short",
        8,
        False,
    )
    assert "Not the method" in str(result.headline)


def test_odd_series_get_a_reason_and_no_crash():
    nothing = Specimen(
        "o", None, Pull(Fate(Reason.NO_LOAD), (), (Finding("noted"),), no_load=Finding("no load")), 20
    )
    result = judged(pulled("p", angle_deg=20), nothing)
    assert (result.verdict, "noted" in said(result.deviations)) == ("inconclusive", True)
    assert [check.value for check in result.oblique_checks] == [4700, 0]
    assert "no results" in said(judged().reasons)
    assert waiting(judged(pulled("a", 11_000, at_least=True), *good(11_001, "xy"))) == "xy"
    converted = replace(CRITERIA, rule=replace(CRITERIA.rule, eta_d=0.5))
    assert assess([pulled("p", angle_deg=20)], [], converted).oblique_checks[0].limit == 2774 * 2.5


def guard(assessment, times=1.0, **expanded):
    """By default R_d is known to 40 N and each slip to 0.5 mm."""
    expanded = {"resistance": 40, "static_slip": 0.5, "cyclic_slip": 0.5} | expanded
    budgets = {name: size and Budget({Source.FORCE_READING: size / 2}) for name, size in expanded.items()}
    return guarded(assessment, Uncertainty(**budgets), times)


@pytest.mark.parametrize(
    ("specimens", "spectra", "verdicts"),
    [
        (good(2860 / 0.72), [], "pass pass pass"),
        (good(2850 / 0.72), [], "pass pass inconclusive"),
        (good(2810 / 0.72), [], "pass inconclusive inconclusive"),
        (good(2770 / 0.72), [], "fail fail fail"),
        ([*good(4100, "abc"), stopped("x", 3650)], [], "pass pass inconclusive"),  # with it R_d is 2830 N
        ([*good(), pulled("x", 4700, slip(9, 14.5))], [], "pass pass inconclusive"),
        ([*good(), pulled("x", 4700, slip(9, 14.6))], [], "pass inconclusive inconclusive"),
        ([], [spectrum(), spectrum(name="t", slip_max_mm=9.5)], "pass pass inconclusive"),
        ([], [spectrum(slip_max_mm=9.6), spectrum()], "pass inconclusive inconclusive"),
        ([], [spectrum(slip_max_mm=None)], "pass inconclusive inconclusive"),
        ([], [spectrum(slipped=Verdict.FAIL, slip_max_mm=12)], "fail fail fail"),
    ],
)
def test_a_pass_must_clear_the_guard_band(specimens, spectra, verdicts):
    result = judged(*specimens, spectra=spectra)
    assert [guard(result, times).verdict for times in (0, 1, 2)] == verdicts.split()


def test_a_guard_band_needs_an_uncertainty_and_holds_each_result_alone():
    result = judged(*good(), spectra=[spectrum(), spectrum(name="t", slip_max_mm=9.9)])
    assert [check.verdict for check in guard(result).checks] == ["pass"] * 5 + ["inconclusive"]
    for lacking in ("resistance", "static_slip"):
        assert "no known uncertainty" in str(guard(judged(*good()), **{lacking: None}).cause)
    assert guard(judged(*good()), 0, resistance=None).verdict == "pass"
    empty = Specimen("x", None, Pull(Fate(Reason.NO_LOAD), (), no_load=Finding("no load")))
    assert said(guard(judged(*good(), empty)).reasons).count("guard band") == 1  # its slip has no bound
