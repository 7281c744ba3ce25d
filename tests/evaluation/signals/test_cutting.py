"""Square waves, whose passages lie at known samples."""

import numpy as np
import pytest

from evaluation.signals import cutting
from evaluation.signals.blocks import Block
from evaluation.signals.cutting import CycleCutter

UP = Block(3, 2, "up", False, 2, 100, 200, 40, 5)
ON = Block(0, 1, "on", True, 0.1, 100, 200, 1, 5)


def square(*lengths):
    """So many readings at the far level and at the near one, by turns."""
    return np.repeat(np.resize(np.float32([200, 100]), len(lengths)), lengths)


def cut(*pieces, block=UP, first=0):
    cutter = CycleCutter(block, first)
    found = [cutter.cut(piece, last=False) for piece in pieces]
    return np.concatenate([*found, cutter.cut(np.empty(0), last=True)])


def test_a_cycle_is_handed_over_as_soon_as_the_next_begins():
    cutter = CycleCutter(UP, 0)
    assert [len(cutter.cut(piece, last=False)) for piece in (square(6, 6), square(1))] == [0, 1]


def test_a_half_sine_is_handed_over_at_its_end_only():
    assert cut(square(1, 1), square(1, 1), block=ON, first=7)[["first_sample", "end_sample"]].tolist() == [
        (7, 11)
    ]


def test_twelve_readings_make_a_wave():
    assert cut(square(6, 6, 6, 5, 1))["resolved"].tolist() == [True, False, False]


def test_a_cycle_more_than_four_times_its_far_half_holds_a_pause():
    assert cut(square(10, 30, 10, 31, 1))["regular"].tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("force_n", "valid"), [(999_999, True), (1e6, False), (-999_999, True), (-1e6, False)]
)
def test_an_absurd_reading_is_invalid(force_n, valid):
    force = square(8, 8)
    force[4 if force_n > 0 else 12] = force_n
    assert (
        np.isfinite(cut(force)["readings"]).all() == np.isfinite(cut(force, block=ON)["own"]).all() == valid
    )


@pytest.mark.parametrize("bad", [np.nan, 1e30])
def test_a_bad_reading_spoils_no_other_cycle(bad):
    force = np.concatenate(([100, bad, 100, 100], square(16, 16, 16, 16, 1)))
    force[10] = bad
    assert cut(force)[-2]["wave"].tolist() == [200] * 16 + [100] * 16


@pytest.mark.parametrize(("spare", "valid"), [(0, True), (1, False)])
def test_a_cycle_is_kept_for_two_million_readings(spare, valid):
    assert np.isfinite(cut(square(8, 2**21 - 8 + spare, 1))["readings"][0]).all() == valid


@pytest.mark.parametrize(("length", "valid"), [(100, True), (101, False)])
def test_the_longest_cycle_in_pieces(monkeypatch, length, valid):
    monkeypatch.setattr(cutting, "_LONGEST_CYCLE", 100)
    force = square(*[8] * 40, 8, length - 8)
    expected = [100, 200] if valid else [np.nan] * 2
    for pieces in ([force], np.split(force, [330]), np.split(force, [330, 419])):
        np.testing.assert_array_equal(cut(*pieces)["readings"][-1], expected)
        np.testing.assert_array_equal(cut(*pieces, square(8, 8))["readings"][-2:], [expected, [100, 200]])
    sweep = np.linspace(100, 200, length)
    np.testing.assert_array_equal(cut(sweep, block=ON, first=500)["own"], [expected])
