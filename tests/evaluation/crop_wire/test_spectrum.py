"""A small spectrum with a known slip, and what can go wrong with it."""

from dataclasses import replace

import numpy as np
import pytest

from evaluation.crop_wire import spectrum
from evaluation.crop_wire.results import Criteria
from evaluation.crop_wire.spectrum import SpectrumRun, evaluate_spectrum
from evaluation.crop_wire.spectrum_checks import spectrum_checks
from evaluation.crop_wire.spectrum_slip import SlipRecord
from evaluation.crop_wire.spectrum_tally import Tally
from evaluation.findings import Verdict
from evaluation.signals.cycles import Block, Segment, _Judge
from evaluation.signals.outcome import Evidence, Fate, Reason
from evaluation.signals.rainflow_count import RangeCounter
from evaluation.signals.samples import Samples
from evaluation.signals.trace import Tracer

CRITERIA = Criteria(limit_n=2774)


def year(number):
    step = 3 * number
    return [
        Block(step, number, "on", True, 0.1, 100, 2774, 1, 53),
        Block(step + 1, number, "up", False, 2, 2774, 2851, 24, 5),
        Block(step + 2, number, "off", True, 0.1, 2774, 100, 1, 53),
    ]


def delivery(slip_mm=2.0, deliver=lambda block: block, years=1, stiffness=5e-4):
    """At 20 samples a second. It seats 6 mm, and then slips evenly through the first half of each year's cycles.

    In the first year the cycles run from sample 103 to 344, and the unloading from there to 445.
    """
    blocks = [block for number in range(1, years + 1) for block in year(number)]
    forces, slips, segments = [np.array([0.0, 50])], [np.zeros(2)], []
    for block in blocks:
        given, first = deliver(block), sum(map(len, forces))
        turns = np.linspace(
            0, given.count * given.weight, round(20 * given.count * given.weight / given.frequency_hz) + 1
        )
        forces.append(given.near_n + (given.far_n - given.near_n) * (1 - np.cos(2 * np.pi * turns)) / 2)
        slips.append(slips[-1][-1] + (not block.half) * slip_mm / years * np.clip((turns - 1) / 10, 0, 1))
        segments.append(Segment(block.step, first, first + len(turns)))
    force = np.concatenate(forces)
    travel = (
        stiffness * force
        + np.interp(np.maximum.accumulate(force), [100, 1000], [0, 6])
        + np.concatenate(slips)
    )
    samples = Samples(force, [travel], time_s=np.arange(len(force)) / 20)
    return SpectrumRun("A", samples, blocks, segments, 2774, known_mm_per_n=5e-4)


def judged(run):
    result = evaluate_spectrum(run, CRITERIA)
    return result, Verdict.worst(check.verdict for check in result.checks)


def verdict(run):
    return judged(run)[1]


def with_travel(run, *travels):
    return replace(run, samples=replace(run.samples, displacements_mm=travels))


def test_a_perfect_delivery_in_chunks_of_any_size():
    run = delivery(years=2)
    result, _ = judged(run)
    assert (result.cycles_required, result.cycles_verified, result.cycles_applied) == (50, 50, 50)
    assert (result.rainflow_expected, result.rainflow_counted, result.years) == (48, 48, 2)
    assert result.slip_by_year_mm == pytest.approx((1, 2), abs=0.01)
    assert (result.slip_min_mm, result.slip_max_mm) == pytest.approx((2 - 0.1 * 5e-4 * 2774, 2), abs=0.01)
    assert (result.seating_mm, result.slip_per_connection_mm) == pytest.approx((6, 0.5), abs=0.02)
    assert [(block.mean_valley_n, block.mean_peak_n) for block in result.blocks[:2]] == [
        (100, 2774),
        (2774, 2851),
    ]
    assert [block.measured_hz for block in result.blocks] == pytest.approx([0.1, 2, 0.1], rel=0.002)
    assert [(check.verdict, check.value, check.limit) for check in result.checks] == [
        ("pass", 50, 50),
        ("pass", result.slip_mm, 10),
    ]
    assert (result.broke, result.slip_known, result.overload_n, result.deviations) == (False, True, None, ())
    assert judged(replace(run, samples=replace(run.samples, chunk=97)))[0] == result


def test_without_time_no_frequency_is_made_up():
    run = delivery()
    result, outcome = judged(replace(run, samples=replace(run.samples, time_s=None)))
    assert ([block.measured_hz for block in result.blocks], outcome) == ([None] * 3, "pass")


def test_cycles_short_of_their_level_are_applied_but_not_verified():
    result, outcome = judged(
        delivery(deliver=lambda block: block if block.half else replace(block, far_n=2845))
    )
    assert (result.cycles_applied, result.cycles_verified, outcome) == (25, 1, "inconclusive")


def test_a_surplus_in_one_year_does_not_cover_one_cycle_short_in_another():
    counts = {4: 25, 7: 23}
    result, outcome = judged(
        delivery(years=2, deliver=lambda block: replace(block, count=counts.get(block.step, 1)))
    )
    assert (result.cycles_applied, result.cycles_verified, outcome) == (50, 49, "inconclusive")


def test_cycles_that_are_made_up_count():
    run = delivery()
    on, up, off = run.segments
    parts = [replace(up, end_sample=204), replace(up, first_sample=204), Segment(99, 344, 344)]
    assert verdict(replace(run, segments=[on, *parts, off])) == "pass"


def test_samples_cannot_count_twice():
    run = delivery()
    with pytest.raises(ValueError, match="overlap"):
        judged(replace(run, segments=[*run.segments, run.segments[1]]))


@pytest.mark.parametrize(
    ("count", "short_n", "agrees"), [(21, 0, True), (20, 0, False), (24, 6, True), (24, 9, False)]
)
def test_rainflow_catches_cycles_that_the_count_gets_wrong(monkeypatch, count, short_n, agrees):
    run = delivery(
        deliver=lambda block: (
            block if block.half else replace(block, count=count, near_n=2774 + short_n, far_n=2851 - short_n)
        )
    )
    rows = _Judge.rows

    def flattering(*found, **options):
        cycles = np.tile(rows(*found, **options), 2)
        cycles["verified"] = 1
        return cycles

    monkeypatch.setattr(_Judge, "rows", flattering)
    result, outcome = judged(replace(run, samples=replace(run.samples, time_s=None)))
    assert (result.cycles_verified, result.rainflow_agrees, outcome == "pass") == (25, agrees, agrees)


def test_a_known_filter_is_allowed_for_in_the_rainflow_count_too():
    run = delivery(
        deliver=lambda block: block if block.half else replace(block, near_n=2793.25, far_n=2831.75)
    )
    blocks = [block if block.half else replace(block, gain=0.5) for block in run.blocks]
    result, _ = judged(replace(run, blocks=blocks))
    assert (result.cycles_verified, result.rainflow_agrees) == (25, True)


def test_wild_noise_is_no_cycling():
    run = delivery(deliver=lambda block: block if block.half else replace(block, count=300))
    run.samples.force_n[103:-101] = np.random.default_rng(0).normal(2812, 28, 3001)
    result, outcome = judged(run)
    assert (result.blocks[1].verified, outcome) == (0, "inconclusive")


@pytest.mark.parametrize(("stuck", "expected"), [(slice(0), "pass"), (slice(1500, 2500), "inconclusive")])
def test_a_very_long_programme_is_traced_more_coarsely(monkeypatch, stuck, expected):
    monkeypatch.setattr("evaluation.signals.trace._MOST_ROWS", 7)
    run = delivery(deliver=lambda block: block if block.half else replace(block, count=300))
    run.samples.displacements_mm[0][stuck] = run.samples.displacements_mm[0][1500]
    result, outcome = judged(run)
    assert (result.slip_mm, outcome) == (pytest.approx(2, abs=0.03), expected)


def test_an_empty_record_is_inconclusive():
    assert (
        verdict(replace(delivery(), samples=Samples(np.empty(0), [np.empty(0)]), segments=[]))
        == "inconclusive"
    )


@pytest.mark.parametrize(
    ("slip_mm", "finished", "expected"),
    [
        (9.98, True, "pass"),
        (10.02, True, "inconclusive"),
        (10.16, True, "fail"),
        (10.16, False, "fail"),
        (2, False, "inconclusive"),
    ],
)
def test_the_limit_on_slip(slip_mm, finished, expected):
    assert verdict(replace(delivery(slip_mm), finished=finished)) == expected


def test_slip_exactly_at_the_limit_passes():
    run = delivery()
    assert all(
        check.verdict == "pass"
        for check in evaluate_spectrum(run, at_limit(judged(run)[0].slip_max_mm)).checks
    )
    assert evaluate_spectrum(run, at_limit(judged(run)[0].slip_min_mm)).checks[1].verdict != "fail"


def at_limit(limit_mm):
    return replace(CRITERIA, cyclic_slip_limit_mm=limit_mm)


def test_the_transducer_with_most_slip_governs_and_each_must_be_sound():
    run, (little,), (much,) = (
        delivery(),
        *(delivery(mm, stiffness=1e-4).samples.displacements_mm for mm in (2, 11)),
    )
    result, outcome = judged(with_travel(run, little, much))
    assert (*result.slip_by_transducer_mm, result.slip_per_connection_mm) == pytest.approx(
        (2, 11, 6.5), abs=0.01
    )
    assert (result.slip_mm, *result.slip_by_year_mm, outcome) == (
        *[result.slip_by_transducer_mm[1]] * 2,
        "fail",
    )
    assert verdict(with_travel(run, little, little)) == "pass"
    assert verdict(with_travel(run, little, little * np.nan)) == "inconclusive"
    assert verdict(with_travel(run, much, little * np.nan)) == "fail"
    assert verdict(with_travel(run, little)) == "inconclusive"  # alone, it must show the whole wire's stretch


def test_without_displacement_the_cycles_pass_and_the_slip_does_not():
    assert [check.verdict for check in judged(with_travel(delivery()))[0].checks] == ["pass", "inconclusive"]


def test_a_base_force_that_is_never_reached():
    assert "never reached" in str(judged(replace(delivery(), base_force_n=3000))[0].checks[1].reason)


@pytest.mark.parametrize(
    ("slip_mm", "back_mm", "expected"),
    [(11, 8, "fail"), (5, 2, "inconclusive"), (9.9, 0.2, "inconclusive"), (9.7, 0.2, "pass")],
)
def test_the_largest_slip_counts_and_what_a_step_back_may_hide(slip_mm, back_mm, expected):
    run = delivery(slip_mm)
    run.samples.displacements_mm[0][280:] -= back_mm
    result, outcome = judged(run)
    assert (result.slip_mm, outcome) == (pytest.approx(slip_mm, abs=0.02), expected)


def test_slip_is_never_negative():
    run = delivery()
    result, outcome = judged(with_travel(run, -run.samples.displacements_mm[0]))
    assert (result.slip_mm, outcome) == (pytest.approx(0, abs=0.02), "inconclusive")
    assert result.slip_mm >= 0


@pytest.mark.parametrize(
    ("slip_mm", "shift_mm", "expected"),
    [(13.3, -6, "inconclusive"), (3, 12, "inconclusive"), (3, 2, "pass"), (11, 6, "fail")],
)
def test_a_transducer_that_is_moved_during_an_interruption(slip_mm, shift_mm, expected):
    run = delivery(slip_mm, years=2)
    run.samples.displacements_mm[0][445:] += shift_mm
    assert verdict(replace(run, resumes=[445])) == expected


@pytest.mark.parametrize("at", [80, 200, 343, 390])
@pytest.mark.parametrize(("moves_mm", "expected"), [(15, "fail"), (None, "inconclusive")])
def test_a_collapse_anywhere_is_a_break_only_if_the_grips_do_not_close(at, moves_mm, expected):
    run = delivery()
    force, (travel,) = run.samples.force_n, run.samples.displacements_mm
    travel[at:] = travel[at - 1] + (moves_mm or -5e-4 * force[at - 1])
    force[at:] = 0
    result, outcome = judged(run)
    assert (result.broke, outcome) == (expected == "fail", expected)
    assert (result.slip_mm or 0) < 2.02
    assert not result.broke or len(result.checks) == 1


def test_sliding_out_fails():
    run = delivery()
    run.samples.displacements_mm[0][344:] += np.linspace(0, 8, 101)
    result, outcome = judged(run)
    assert (result.fate.outcome, result.cycles_verified, outcome) == ("slid out", 25, "fail")


@pytest.mark.parametrize(
    ("left_n", "back_at", "resumes", "expected"),
    [
        (0, 320, [], "fail"),
        (0, 320, [100, 400], "fail"),
        (0, None, [], "pass"),
        (600, 320, [], "inconclusive"),
        (0, 320, [305], "pass"),
    ],
    ids=["remounted", "resumed at other times", "gripped again", "never gone", "handled in a pause"],
)
def test_a_break_is_not_undone_by_another_specimen(left_n, back_at, resumes, expected):
    run = delivery(deliver=lambda block: block if block.half else replace(block, count=30))
    force, (travel,) = run.samples.force_n, run.samples.displacements_mm
    other = travel.copy()
    for mm in (travel, other):
        mm[300:320] -= 5e-4 * (force[300:320] - left_n)
    force[300:320] = left_n
    travel[305 if 305 in resumes else 300 : back_at] += 4
    assert verdict(replace(with_travel(run, other, travel), resumes=resumes)) == expected


def test_an_unloading_that_the_transducer_cannot_tell_from_a_failure_gives_no_pass():
    result, _ = judged(delivery())
    for reason in (Reason.SLOW_FALL, Reason.CONTRADICTED):
        assert (
            spectrum_checks(replace(result, fate=Fate(reason)), 10, finished=True)[0].verdict
            == "inconclusive"
        )
    doubtful = replace(result, fate=Fate(Reason.CONTRADICTED), slip_known=False)
    assert spectrum_checks(doubtful, 10, finished=True)[0].verdict == "inconclusive"
    short = replace(doubtful, blocks=(replace(result.blocks[0], verified=0),))
    check, _ = spectrum_checks(short, 10, finished=True)
    assert (check.verdict, "disagree" in str(check.reason)) == ("inconclusive", True)
    broken = replace(result, fate=Fate(Reason.SNAPPED), broke=True)
    assert [check.verdict for check in spectrum_checks(broken, 1, finished=True)] == ["fail", "fail"]


def test_a_transducer_with_no_reading_at_the_first_arrival_gives_no_pass():
    run = delivery(0.5)
    assert judged(run)[0].slip_max_mm == pytest.approx(0.5, abs=0.01)
    run.samples.displacements_mm[0][90:112] = np.nan
    result, outcome = judged(replace(run, samples=replace(run.samples, time_s=None)))
    assert (outcome, "from row" in str(result.checks[1].reason)) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("evidence", "expected"),
    [(Evidence(break_seen=True), "inconclusive"), (Evidence(confirmed=True), "fail")],
)
def test_a_break_that_the_record_does_not_show_gives_no_pass(evidence, expected):
    assert verdict(replace(delivery(), evidence=evidence)) == expected


@pytest.mark.parametrize(("peak_n", "overload_n"), [(2870, None), (2900, 2900)])
def test_an_overload_is_reported_and_a_glitch_is_none(peak_n, overload_n):
    run = delivery(deliver=lambda block: block if block.half else replace(block, far_n=peak_n))
    run.samples.force_n[430] = 9999
    result, _ = judged(run)
    assert (result.overload_n, len(result.deviations)) == (overload_n, overload_n is not None)


def test_grips_that_come_back_while_the_force_is_unknown_are_looked_into():
    run = delivery()
    run.samples.force_n[200:240] = np.nan
    run.samples.displacements_mm[0][200:240] += 4
    assert verdict(run) == "inconclusive"


def test_half_a_cycle_is_not_counted_as_one():
    run = delivery()
    result, _ = judged(replace(run, blocks=run.blocks[:2]))
    assert (result.cycles_required, result.cycles_verified, result.cycles_applied) == (24, 24, 24)


def test_seating_is_the_largest_of_the_transducers_and_never_negative():
    run = delivery()
    (travel,), stretch = run.samples.displacements_mm, 5e-4 * run.samples.force_n
    assert judged(with_travel(run, stretch))[0].seating_mm == pytest.approx(0, abs=0.02)
    assert judged(with_travel(run, stretch, travel))[0].seating_mm == pytest.approx(6, abs=0.02)


@pytest.mark.parametrize(("count", "waves"), [(1, 0), (2, 2)])
def test_two_cycles_are_enough_to_hold_the_transducer_against(count, waves):
    run = delivery(deliver=lambda block: replace(block, count=1 if block.half else count))
    assert (spectrum._walk(run, RangeCounter(1))[1].trace.wave == 0).sum() == waves


@pytest.mark.parametrize(
    ("left_n", "back_mm", "length", "broke"),
    [(270, 4, 20, True), (300, 4, 20, False), (0, 0.55, 20, True), (0, 0.45, 20, False), (0, 4, 1, True)],
)
def test_a_break_leaves_a_tenth_of_the_force_and_the_grips_come_back_half_a_millimetre(
    monkeypatch, left_n, back_mm, length, broke
):
    """What follows the break is cut off, up to its last slack reading, before the outcome is decided."""
    seen = []
    monkeypatch.setattr(
        spectrum, "decide_outcome", lambda samples, **_: seen.append(len(samples)) or Fate(Reason.SNAPPED)
    )
    force, travel = np.full(100, 2851.0), np.zeros(100)
    force[40 : 40 + length], travel[40 : 40 + length] = left_n, back_mm
    samples = Samples(force, [travel])
    tracer = Tracer(samples, 2774, lambda _: None)
    tracer.advance(100, 1)
    for resumes, stop in (([], 39 + length), ([39, 40], 40)):
        fate = spectrum._earlier_failure(
            SlipRecord(samples, tracer.trace(), [], 2774, [], resumes, None), 2851
        )
        assert (fate is not None, seen[-1:]) == (broke, [stop] * broke)


@pytest.mark.parametrize(("span_n", "agrees"), [(72.1, True), (71.9, False)])
def test_rainflow_allows_the_widest_tolerance_of_the_ranges_up_to_its_own(span_n, agrees):
    """(100 − 2 × 10) × 0.9 is 72 N."""
    blocks = [
        Block(0, 1, "", False, 1, 0, 100, 50, 5),
        Block(1, 1, "", False, 1, 0, 100.04, 1, 10),
        Block(2, 1, "", False, 1, 0, 100.16, 1, 20),
    ]
    assert spectrum._cross_check(blocks, {span_n: 52})[2] == agrees
    assert spectrum._gate_n(blocks) == 50


def test_a_join_between_blocks_may_be_smaller_than_any_of_them():
    blocks = [Block(0, 1, "", True, 1, 0, 100, 1, 5), Block(1, 1, "", True, 1, 30, 130, 1, 5)]
    assert spectrum._cross_check(blocks, {70: 1, 130: 0.5}) == (1.5, 1.5, True)


@pytest.mark.parametrize(("poor", "readings", "verified"), [(2, 11, 2), (3, 11, 0), (3, 12, 2)])
def test_sparse_cycles_count_only_if_half_of_them_hit_their_levels(poor, readings, verified):
    block = Block(0, 1, "", False, 1, 0, 100, 5, 5)
    force = np.concatenate(
        [np.repeat([peak_n, 0.0], [5, readings - 5]) for peak_n in [100] * 2 + [120] * poor]
    )
    tally = Tally(Samples(force, time_s=np.arange(len(force)) / 1000), block)
    tally.add(block, Segment(0, 0, len(force)))
    result = tally.result([block])
    assert (result.verified, result.measured_hz) == (verified, pytest.approx(1000 / readings))
