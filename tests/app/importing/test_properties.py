"""Whatever the numbers, their spelling and the size of the pieces; and whatever the damage."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import BadInput
from app.importing import record, table
from app.importing.timeline import Timeline
from app.records.loads_table import read_loads
from app.tables import grid
from app.tables.cells import value_of
from tests.exports import lines, read, read_all, saved

NUMBERS = st.floats(-1e7, 1e7).map(lambda value: round(value, 4))
MARKS = st.sampled_from([".", ".,", ". ", ".'", ",", ",.", ", "])  # the decimal mark, and that of thousands


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("exports")


def spelled(value, marks):
    return f"{value:,.4f}".translate({ord("."): marks[0], ord(","): marks[1:]})


@given(NUMBERS, MARKS)
def test_a_number_reads_back_in_any_spelling(value, marks):
    assert value_of(spelled(value, marks)).number == value


@settings(max_examples=25)
@given(
    st.lists(st.tuples(NUMBERS | st.just(np.nan), NUMBERS), max_size=20),
    MARKS,
    st.sampled_from(",;\t|"),
    st.booleans(),
    st.permutations(range(3)),
    st.integers(40, 4000),
)
def test_a_table_reads_back_however_it_is_cut(folder, drawn, marks, separator, quoted, order, batch):
    regular = [(0.5 * n, 0.25 * n) for n in range(50)]
    force, travel = np.array([*regular, *drawn, *regular]).T
    time = np.arange(len(force)) / 4
    quote = '"' * (quoted or separator in marks)
    rows = [("Time (s)", "Force (N)", "Stroke (mm)")]
    rows += [
        ["" if np.isnan(v) else spelled(v, marks) for v in row]
        for row in zip(time, force, travel, strict=True)
    ]
    text = "".join(separator.join(quote + row[column] + quote for column in order) + "\r\n" for row in rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grid, "_BATCH", batch)
        found = read(saved(folder, text))
    np.testing.assert_array_equal([found.time_s, found.force_n, found.travel_mm], [time, force, travel])


@pytest.mark.parametrize("odd_row", ["30.0,1.5,2.5", "29.5,1.5,2.5", ",,,7"])
def test_a_record_is_whole_where_it_stops_following_its_table(odd_row, tmp_path, monkeypatch):
    """Up to a row that is left out or whose time is made up, the samples are read from the table again."""
    monkeypatch.setattr(record, "_FEWEST_ROWS", 1)
    monkeypatch.setattr(table, "_PENDING_CELLS", 40)
    rows = [f"{n / 2},{n + 0.25},{n + 0.5},7" for n in range(100)]
    rows[60] = odd_row
    found = read(
        saved(tmp_path, "Time (s),Force (kN),Stroke (mm),Other\n" + "\n".join(rows) + "\n"), flip="force"
    )
    kept = [[float(cell) for cell in row.split(",")[:3]] for row in rows if row[0] != ","]
    time, force, travel = np.array(kept).T
    np.testing.assert_array_equal([found.force_n, found.travel_mm], [-1000 * force, travel])
    np.testing.assert_array_equal(found.time_s[:60], time[:60])
    assert (np.diff(found.time_s) > 0).all()


@given(
    st.lists(st.floats(-1e12, 1e12) | st.just(np.nan), min_size=1, max_size=40),
    st.integers(1, 9),
    st.booleans(),
)
def test_time_always_rises(times, piece, clock):
    timeline = Timeline(clock)
    made = np.concatenate(
        [timeline.rising(np.array(times[at : at + piece])) for at in range(0, len(times), piece)]
    )
    assert len(made) == len(times)
    assert (np.diff(made) > 0).all()


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.integers(0, 300), st.integers(0, 30), st.text(',;\t\n"0.eN(: \0', max_size=6)),
        max_size=6,
    )
)
@pytest.mark.long
def test_a_damaged_file_is_read_or_refused_and_never_crashes(folder, edits):
    text = "Load cell,5,kN\n\nTime,Force,Stroke\ns,N,mm\n" + lines("{t},{n},{mm}", rows=15)
    for at, length, new in edits:
        text = text[:at] + new + text[at + length :]
    path = saved(folder, text)
    with suppress(BadInput):
        assert all(
            (np.diff(each.time_s) > 0).all() and np.isfinite(each.force_n).any() for each in read_all(path)
        )
    with suppress(BadInput):
        assert all(each.failure_load_n > 0 for each in read_loads(path))
