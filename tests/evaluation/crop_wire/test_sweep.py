"""Seeded series with every flaw mixed in, against their known truth. TREKBANK_SERIES sets how many the long run has."""

import os
from collections import Counter

import numpy as np
import pytest

from evaluation.crop_wire.compliance import Geometry
from evaluation.crop_wire.pull import evaluate_pull
from evaluation.crop_wire.results import Criteria, Specimen
from evaluation.crop_wire.spectrum import evaluate_spectrum
from evaluation.crop_wire.verdict import assess
from evaluation.signals.samples import Samples
from tests.cyclic_records import cyclic_record
from tests.pull_records import LIMIT_N, Machine, Series, pull, stepped

CRITERIA = Criteria(LIMIT_N, impossible_n=4 * LIMIT_N)
WITH_SPECTRUM = 0.25


def sweep(seeds):
    """The false verdicts by seed, and a count of each kind of result. What no rule can see is counted apart."""
    false, counts = {}, Counter()
    for seed in seeds:
        rng = np.random.default_rng(seed)
        series = Series.draw(rng)
        cyclic = cyclic_record(rng) if rng.random() < WITH_SPECTRUM else None
        geometry = Geometry(
            series.machine.wire_mm_per_n if series.length_stated else None,
            series.machine.frame_mm_per_n if series.frame_stated else None,
        )
        specimens = []
        for number, record in enumerate(series.records):
            samples = Samples(record.force_n, [record.travel_mm], time_s=record.time_s)
            found = evaluate_pull(samples, CRITERIA, geometry=geometry)
            specimens.append(Specimen(str(number), found.failure_load_n, found, imported=True))
        result = assess(specimens, [evaluate_spectrum(cyclic.run, CRITERIA)] if cyclic else [], CRITERIA)
        allowed = {
            "pass": (series.passes or series.too_close) and (not cyclic or cyclic.may_pass),
            "fail": not series.passes or series.too_close or (cyclic and cyclic.may_fail),
            "inconclusive": True,
        }
        if result.verdict == "pass" and not allowed["pass"] and series.looks_sound:
            counts["false pass on a force in the wrong unit"] += 1
        elif not allowed[result.verdict]:
            false[seed] = f"{result.verdict}: {result.reasons[0]}"
        fair = series.fair and (not cyclic or cyclic.definite)
        counts.update([result.verdict.value, *["fair"] * bool(fair), *["too close"] * bool(series.too_close)])
        counts["fair and definite"] += bool(fair and result.verdict != "inconclusive")
    return false, counts


def test_a_few_series_get_no_false_verdict():
    false, counts = sweep([*range(8), 10676, 11670, 11692, 700447])  # the last four once got one
    assert false == {} and counts["pass"] and counts["fail"]


@pytest.mark.long
def test_many_series_get_no_false_verdict_and_the_fair_ones_a_definite_one():
    first = int(os.environ.get("TREKBANK_FIRST_SEED", 1000))
    false, counts = sweep(range(first, first + int(os.environ.get("TREKBANK_SERIES", 400))))
    print(dict(counts))
    assert false == {}
    assert counts["fair and definite"] >= 0.98 * counts["fair"] > 0


@pytest.mark.long
def test_a_transducer_that_sticks_for_seconds_hides_slip_only_where_the_stretch_could_not_show():
    """Under a steady rise in force that is up to some 500 N; at a steady speed, while the force is nearly level."""
    passed = []
    for seed in range(1000):
        rng = np.random.default_rng(seed)
        machine = Machine.draw(rng)
        record = pull(rng, machine, strength_n=4700, slip_mm=18)
        highest_n = np.maximum.accumulate(np.where(record.force_n < 9000, record.force_n, 0))
        travel = record.travel_mm
        first = int(rng.uniform(0.05, 0.95) * np.argmax(highest_n >= LIMIT_N))
        last = min(first + int(rng.uniform(2, 16) * machine.readings_per_s), len(travel) - 1)
        lost_mm = travel[last] - travel[first]
        travel[first:last] = stepped(
            rng.normal(travel[first], machine.noise_mm, last - first), machine.step_mm
        )
        travel[last:] -= lost_mm
        geometry = Geometry(machine.wire_mm_per_n, machine.frame_mm_per_n)
        slip = evaluate_pull(
            Samples(record.force_n, [travel], time_s=record.time_s), CRITERIA, geometry=geometry
        ).slip
        if not slip.doubt and slip.max_mm <= CRITERIA.static_slip_limit_mm:
            passed.append((round(highest_n[last] - highest_n[first]), machine.force_controlled))
    print(f"{len(passed)} passed. The rise in force, and whether that was controlled: {sorted(passed)}")
    assert all(rise_n <= (500 if controlled else 150) for rise_n, controlled in passed)
