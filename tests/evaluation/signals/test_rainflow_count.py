from collections import Counter

import numpy as np
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from app.config.programme import Programme
from evaluation.crop_wire.spectrum import ideal_ranges
from evaluation.signals.rainflow_count import count_ranges


def test_the_example_of_astm_e1049_at_every_split():
    series = np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2], float)
    for split in range(len(series) + 1):
        assert count_ranges(np.split(series, [split]), 0.5) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


def test_an_ideal_year_has_1155_rainflow_cycles():
    spectrum = Programme.load("spectrum")
    ranges = {77: 629, 102: 99, 154: 375, 158: 1, 231: 25, 308: 1, 370: 24, 3044: 1}
    assert ideal_ranges(spectrum.with_years(1).blocks()) == ranges
    assert sum(ideal_ranges(spectrum.blocks()).values()) == 34_650


@given(st.integers(0, 10**6), st.integers(1, 400), st.integers(1, 30))
def test_gating_and_chunking_change_no_cycle_above_the_gate(seed, chunk, gate):
    series = np.random.default_rng(seed).integers(-6, 7, 400).cumsum().astype(float)
    whole = Counter({span: count for span, count in rainflow.count_cycles(series.tolist()) if span >= gate})
    assert count_ranges(np.split(series, range(chunk, 400, chunk)), gate) == whole


def test_invalid_readings_are_left_out():
    assert count_ranges([np.array([0, 10, np.nan, 0, np.nan]), np.array([np.nan])], 1) == {10: 1.0}
