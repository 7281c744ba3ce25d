"""Another machine's record has no marks between its blocks. Finding them may lose cycles, but never add any."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.config.programme import Programme
from evaluation.signals.cycles import find_cycles, segments_by_step
from evaluation.signals.locate import locate, turning_points, unfold_cycles
from evaluation.signals.samples import Samples

BLOCKS = [
    replace(block, count=min(block.count, 8)) for block in Programme.load("spectrum").with_years(2).blocks()
]
COUNTS = [block.count for block in BLOCKS]


def delivered(blocks=BLOCKS, per_half=12, noise_n=0.0, seed=0):
    """Cosine sweeps from level to level, as any controller makes them."""
    levels = [0.0]
    for block in blocks:
        if block.count:
            levels += [block.near_n] * (levels[-1] != block.near_n)
            levels += [block.far_n] if block.half else [block.far_n, block.near_n] * block.count
    sweep = (1 - np.cos(np.linspace(0, np.pi, per_half + 1)[1:])) / 2
    force = (np.array(levels[:-1])[:, None] + np.diff(levels)[:, None] * sweep).ravel()
    return force + np.random.default_rng(seed).uniform(-noise_n, noise_n, len(force))


def verified(force, chunk=1 << 17):
    samples = Samples(force, chunk=chunk)
    segments = segments_by_step(locate(samples, BLOCKS).segments)
    found = (find_cycles(samples, block, segments.get(block.step, [])) for block in BLOCKS)
    return [int(cycles["verified"].sum()) for cycles in found]


@pytest.mark.parametrize(
    ("per_half", "noise_n", "chunk"), [(1, 0, 997), (5, 1, 97), (24, 0, 997), (31, 2, 997), (200, 2, 1 << 17)]
)
def test_a_whole_delivery_is_found_whole(per_half, noise_n, chunk):
    assert verified(delivered(BLOCKS, per_half, noise_n), chunk) == COUNTS


@pytest.mark.parametrize(
    ("short", "missing"), [(1, 1), (2, 8), (3, 1), (4, 8), (5, 1), (8, 8), (11, 1), (12, 8)]
)
def test_missing_cycles_are_missed_in_their_own_block(short, missing):
    counts = [count - missing * (n == short) for n, count in enumerate(COUNTS)]
    blocks = [replace(block, count=count) for block, count in zip(BLOCKS, counts, strict=True)]
    assert verified(delivered(blocks, 40)) == counts


def test_cycles_that_fall_short_of_their_level_are_not_verified():
    blocks = [replace(b, far_n=b.far_n - 12) if b.name == "leaf picking" else b for b in BLOCKS]
    assert verified(delivered(blocks, 40)) == [b.count * (b.name != "leaf picking") for b in BLOCKS]


def test_one_year_does_not_count_as_two():
    assert verified(delivered(BLOCKS[:7], 40)) == COUNTS[:7] + [0] * 7


@settings(max_examples=25)
@given(st.lists(st.floats(-100, 4000) | st.just(np.nan), min_size=1, max_size=80))
def test_any_record_gives_segments_that_do_not_overlap(values):
    force = np.array(values)
    segments = locate(Samples(force, [np.nan_to_num(force) / 500]), BLOCKS).segments
    edges = [edge for segment in segments for edge in (segment.first_sample, segment.end_sample)]
    assert edges == sorted(edges)
    assert all(0 <= edge <= len(force) for edge in edges)


@pytest.mark.parametrize(("runs_away_mm", "broke"), [(5.0, True), (-2.7, False)])
def test_a_break_is_told_from_unloading_by_the_travel(runs_away_mm, broke):
    force = delivered(BLOCKS[:3], 40)
    travel = np.append(force / 1000, force[-1] / 1000 + np.full(20, runs_away_mm))
    located = locate(Samples(np.append(force, np.zeros(20)), [travel]), BLOCKS)
    assert located.break_sample == (len(force) if broke else None)


def test_ripple_makes_no_turning_points():
    force = delivered(BLOCKS[:1], 5000, noise_n=3)
    force = np.concatenate((force, force[::-1]))
    assert turning_points(Samples(force, chunk=997), 20)[1] == pytest.approx([0, 2774, 0], abs=3)


@pytest.mark.parametrize("seed", range(2))
def test_logged_extremes_count_as_their_cycles(seed):
    levels = np.repeat([(block.low_n, block.high_n) for block in BLOCKS], COUNTS, axis=0)
    lows, highs = (levels + np.random.default_rng(seed).uniform(-2, 2, levels.shape)).T
    rows, is_high = unfold_cycles(lows, highs, BLOCKS, 0.0)
    assert verified(np.where(is_high, highs[rows], lows[rows])) == COUNTS
