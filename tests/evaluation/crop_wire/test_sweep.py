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
from tests.pull_records import LIMIT_N, Series

CRITERIA = Criteria(LIMIT_N, impossible_n=4 * LIMIT_N)
WITH_SPECTRUM = 0.25


def sweep(seeds):
    """The false verdicts by seed, and a count of each kind of result."""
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
            pull = evaluate_pull(samples, CRITERIA, geometry=geometry)
            specimens.append(Specimen(str(number), pull.failure_load_n, pull, imported=True))
        result = assess(specimens, [evaluate_spectrum(cyclic.run, CRITERIA)] if cyclic else [], CRITERIA)
        allowed = {
            "pass": (series.passes or series.too_close) and (not cyclic or cyclic.may_pass),
            "fail": not series.passes or series.too_close or (cyclic and cyclic.may_fail),
            "inconclusive": True,
        }
        if not allowed[result.verdict]:
            false[seed] = f"{result.verdict}: {result.reasons[0]}"
        fair = series.fair and (not cyclic or cyclic.definite)
        counts.update([result.verdict.value, *["fair"] * bool(fair), *["too close"] * bool(series.too_close)])
        counts["fair and definite"] += bool(fair and result.verdict != "inconclusive")
    return false, counts


def test_a_few_series_get_no_false_verdict():
    false, counts = sweep([*range(20), 10676, 11670, 11692])  # the last three once got one
    assert false == {} and counts["pass"] and counts["fail"]


@pytest.mark.long
def test_many_series_get_no_false_verdict_and_the_fair_ones_a_definite_one():
    first = int(os.environ.get("TREKBANK_FIRST_SEED", 1000))
    false, counts = sweep(range(first, first + int(os.environ.get("TREKBANK_SERIES", 400))))
    print(dict(counts))
    assert false == {}
    assert counts["fair and definite"] >= 0.98 * counts["fair"] > 0
