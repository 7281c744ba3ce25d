"""Seeded cyclic records from other physics. TREKBANK_SWEEP sets how many the long test takes."""

import os
from dataclasses import replace

import numpy as np
import pytest

from evaluation.crop_wire.results import Criteria
from evaluation.crop_wire.spectrum import evaluate_spectrum
from evaluation.findings import Verdict
from evaluation.signals.locate import locate
from tests.cyclic_records import FAILURES, FAULTS, HARMLESS, cyclic_record


def judged(seed, fault=None):
    """Every other record has no marks between its blocks, as if it came from another machine."""
    record = cyclic_record(np.random.default_rng(seed), fault)
    run = record.run
    if seed % 2:
        run = replace(run, segments=locate(run.samples, run.blocks).segments)
    result = evaluate_spectrum(run, Criteria(limit_n=2774))
    verdict = Verdict.worst(check.verdict for check in result.checks)
    assert verdict != "pass" or record.may_pass, (seed, record.fault)
    assert verdict != "fail" or record.may_fail, (seed, record.fault)
    assert result.broke == (record.fault in FAILURES), (seed, record.fault)
    if record.fault in HARMLESS:
        assert result.slip_mm == pytest.approx(record.slip_mm, abs=0.2), seed
        assert (result.overload_n is not None) == (record.fault == "overload"), seed
    return record, verdict


@pytest.mark.parametrize(("seed", "fault"), list(enumerate(FAULTS)))
def test_each_fault(seed, fault):
    record, verdict = judged(seed, fault)
    assert verdict != "inconclusive" or not record.definite


@pytest.mark.long
def test_no_false_verdict_and_nearly_all_sound_records_get_one():
    results = [judged(seed) for seed in range(1000, 1000 + int(os.environ.get("TREKBANK_SWEEP", 400)))]
    assert np.mean([verdict != "inconclusive" for record, verdict in results if record.definite]) >= 0.98
