from dataclasses import replace

import numpy as np
import pytest

from evaluation.crop_wire.results import Criteria
from evaluation.crop_wire.spectrum import SpectrumRun, evaluate_spectrum
from evaluation.findings import Verdict
from evaluation.signals.cycles import Block, CycleFinder, Segment
from evaluation.signals.samples import Samples

CRITERIA = Criteria(limit_n=2774)
POINTS = 25  # per half cycle


def year(number):
    step = 4 * number
    return [
        Block(step, number, "on", True, 0.1, 100, 2774, 1, 53),
        Block(step + 1, number, "up", False, 2, 2774, 2851, 30, 5),
        Block(step + 2, number, "down", False, 1, 2774, 2620, 20, 5),
        Block(step + 3, number, "off", True, 0.1, 2774, 100, 1, 53),
    ]


def wave(block):
    phase = np.linspace(0, np.pi * (1 if block.half else 2 * block.count), POINTS * block.count * 2 + 1)
    return block.near_n + (block.far_n - block.near_n) * (1 - np.cos(phase)) / 2


def delivery(slip_mm=2.0, deliver=lambda block: block):
    """Two years. The specimen seats 6 mm, and then slips evenly through each block of small cycles."""
    blocks = year(1) + year(2)
    forces, slips, segments, slipped = [np.array([0.0, 50])], [np.zeros(2)], [], 0.0
    for block in blocks:
        first = sum(map(len, forces))
        forces.append(wave(deliver(block)))
        more = slip_mm / 2 if block.name == "up" else 0
        slips.append(slipped + more * np.clip(np.linspace(-0.2, 1, len(forces[-1])), 0, 1))
        slipped += more
        segments.append(Segment(block.step, first, first + len(forces[-1])))
    force = np.concatenate(forces)
    travel = (
        5e-4 * force + np.interp(np.maximum.accumulate(force), [100, 1000], [0, 6]) + np.concatenate(slips)
    )
    return SpectrumRun("A", Samples(force, [travel]), blocks, segments, 2774, known_mm_per_n=5e-4)


def verdict(run):
    return Verdict.worst(check.verdict for check in evaluate_spectrum(run, CRITERIA).checks)


@pytest.mark.parametrize("chunk", [41, 1000])
def test_a_perfect_delivery_in_chunks_of_any_size(chunk):
    run = delivery()
    result = evaluate_spectrum(replace(run, samples=replace(run.samples, chunk=chunk)), CRITERIA)
    assert (result.cycles_required, result.cycles_verified, result.cycles_applied) == (102, 102, 102)
    assert result.slip_by_year_mm == pytest.approx((1, 2), abs=0.01)
    assert (result.seating_mm, result.slip_per_connection_mm) == pytest.approx((6, 0.5), abs=0.02)
    assert [check.verdict for check in result.checks] == ["pass", "pass"]


def test_the_finder_gives_the_same_cycles_at_every_split():
    block = replace(year(1)[2], count=3)
    force = wave(block)
    force[60] = np.nan
    found = set()
    for split in range(len(force) + 1):
        finder = CycleFinder(block, 7)
        cycles = np.concatenate([finder.feed(force[:split]), finder.feed(force[split:]), finder.close()])
        found.add(tuple(cycles[["first_sample", "end_sample", "verified"]].tolist()))
    assert [[verified for *_, verified in cycles] for cycles in found] == [[0, 1, 1]]


@pytest.mark.parametrize(("peak_n", "verified"), [(2846, 102), (2856, 102), (2845.9, 42), (2856.1, 42)])
def test_a_peak_counts_only_within_tolerance(peak_n, verified):
    run = delivery(deliver=lambda block: replace(block, far_n=peak_n) if block.name == "up" else block)
    assert evaluate_spectrum(run, CRITERIA).cycles_verified == verified
    assert verdict(run) == ("pass" if verified == 102 else "inconclusive")


def test_a_surplus_in_one_block_does_not_cover_another():
    counts = {"up": 31, "down": 19}
    run = delivery(deliver=lambda block: replace(block, count=counts.get(block.name, 1)))
    result = evaluate_spectrum(run, CRITERIA)
    assert (result.cycles_applied, result.cycles_verified, verdict(run)) == (102, 100, "inconclusive")


def test_too_much_slip_fails_even_an_unfinished_run_and_little_slip_does_not_pass_it():
    assert verdict(replace(delivery(slip_mm=10.1), finished=False)) == "fail"
    assert verdict(replace(delivery(), finished=False)) == "inconclusive"


def test_a_transducer_that_lost_its_target_near_the_end_cannot_pass():
    run = delivery()
    run.samples.displacements_mm[0][-1500:] = np.nan
    assert verdict(run) == "inconclusive"


@pytest.mark.parametrize(("moves_mm", "expected"), [(5, "fail"), (-1.3, "inconclusive")])
def test_a_collapse_is_a_break_only_if_the_grips_move_apart(moves_mm, expected):
    run = delivery()
    run.samples.force_n[-500:] = 0
    travel = run.samples.displacements_mm[0]
    travel[-500:] = travel[-501] + moves_mm
    assert verdict(run) == expected


def test_samples_cannot_count_twice():
    run = delivery()
    with pytest.raises(ValueError, match="overlap"):
        evaluate_spectrum(replace(run, segments=[*run.segments, run.segments[1]]), CRITERIA)


def test_rainflow_catches_cycles_that_the_count_gets_wrong(monkeypatch):
    run = delivery(deliver=lambda block: replace(block, count=15) if block.name == "up" else block)
    rows = CycleFinder._rows
    monkeypatch.setattr(CycleFinder, "_rows", lambda *found: np.tile(rows(*found), 2))
    result = evaluate_spectrum(run, CRITERIA)
    assert (result.cycles_verified, result.rainflow_agrees, verdict(run)) == (102, False, "inconclusive")


def test_an_empty_record_is_inconclusive():
    assert (
        verdict(replace(delivery(), samples=Samples(np.empty(0), [np.empty(0)]), segments=[]))
        == "inconclusive"
    )
