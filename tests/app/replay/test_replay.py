import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.records.run import Run
from app.records.run_builder import RunBuilder
from app.records.run_settings import RunSettings, SpecimenSettings
from app.replay.replay import Replay

COUNT = 700_000  # three overview levels
places = st.integers(0, COUNT - 1)


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    """Every stretch has extremes of its own, and some readings are invalid."""
    rng, path = np.random.default_rng(3), tmp_path_factory.mktemp("replay") / "noise.h5"
    rows = np.column_stack([np.arange(COUNT) / 256, rng.standard_cauchy((COUNT, 3)).astype("f4")])
    rows[rng.integers(0, COUNT, 200), 1:] = np.nan
    settings = RunSettings(kind="static", simulated=True, specimen=SpecimenSettings(id="A"), transducers=2)
    with RunBuilder(path, settings) as builder:
        builder.append(rows)
        builder.finish("complete")
    with Run(path) as run:
        yield Replay(run), rows


@given(first=places, power=st.floats(0.5, 6))
def test_no_view_hides_a_peak_or_needs_many_rows(noise, first, power):
    replay, rows = noise
    inside = rows[first : first + int(10**power)]
    shown = replay.window(inside[0, 0], inside[-1, 0])
    assert len(shown) < 5000
    assert (np.diff(shown[:, 0]) >= 0).all()
    for extreme in (np.fmin, np.fmax):
        drawn, true = extreme.reduce(shown[:, 1:]), extreme.reduce(inside[:, 1:])
        assert (extreme(drawn, true) == drawn).all()
        assert all((rows[:, 1 + index] == drawn[index]).any() for index in range(3))


@given(place=places)
def test_the_cursor_reads_the_stored_sample(noise, place):
    replay, rows = noise
    np.testing.assert_array_equal(replay.reading(rows[place, 0] + 0.001), rows[place])
