"""A wire of 0.5 mm/kN is cycled, unloaded and loaded again, and its transducer is spoiled in one way at a time."""

import numpy as np
import pytest

from evaluation.signals.cycles import Block
from evaluation.signals.cyclic_slip import Visit, cyclic_slip, first_visit, noise_near, slip_growth
from evaluation.signals.noise import Noise
from evaluation.signals.samples import Samples
from evaluation.signals.trace import Tracer
from evaluation.signals.transducer import Flaw, check_transducer

BASE_N = 2800.0
WAVES = [Block(0, 1, "small", False, 2, 2800, 2880, 48, 5), Block(1, 1, "large", False, 1, 2800, 3200, 16, 8)]
SINE = (1 - np.cos(np.pi * np.arange(16) / 8)) / 2
OFF = np.linspace(2800, 100, 64)
PIECES = [  # the force, and which wave it is. The pieces end at samples 768, 1024, 1152, 1408 and 1472.
    (2800 + 80 * np.tile(SINE, 48), 0),
    (2800 + 400 * np.tile(SINE, 16), 1),
    (np.concatenate((OFF, OFF[::-1])), -1),
    (2800 + 80 * np.tile(SINE, 16), 0),
    (OFF, -1),
]
FORCE = np.concatenate([force for force, _ in PIECES])
ROWS = np.arange(len(FORCE))
STRETCH = 5e-4 * FORCE
NOISE = np.random.default_rng(0).normal(size=len(FORCE))
LOOP_MM = 0.14  # a tenth of the elastic stretch at the base force, which may be hysteresis


def traced(mm, end=None):
    tracer = Tracer(Samples(FORCE[:end], [mm[:end]]), BASE_N, lambda _: None)
    for force, wave in PIECES:
        tracer.advance(tracer.reached + len(force), 16 if wave >= 0 else 2, wave)
    return tracer.trace()


def checked(mm, noise_mm=0.0, step_mm=0.0, end=None, known=None):
    mm = mm + noise_mm * NOISE
    mm = np.round(mm / step_mm) * step_mm if step_mm else mm
    return check_transducer(traced(mm, end), 0, Noise(noise_mm, step=step_mm), WAVES, BASE_N, known)


def spoiled(first, end, value):
    return np.where((first <= ROWS) & (end > ROWS), value, STRETCH)


def from_row(row, mm):
    return STRETCH + mm * (row <= ROWS)


SOUND = {
    "plain": STRETCH,
    "creeps": STRETCH + ROWS / 200,
    "ratchets": STRETCH + 0.2 * np.minimum((ROWS + 8) // 16, 40),
    "jumps": from_row(500, 3),
    "lags": np.concatenate((STRETCH[:3], STRETCH[:-3])) * (ROWS < 1024) + STRETCH * (ROWS >= 1024),
    "cools": STRETCH - 0.3 * ROWS / 1472,
    "has backlash": np.where((ROWS < 768) | ((ROWS >= 1152) & (ROWS < 1408)), 1.4 + 0.001 * NOISE, STRETCH),
    "has hysteresis": spoiled(1034, 1088, STRETCH + 0.5 * np.minimum((2800 - FORCE) / 900, 1)),
    "glitches": np.where(ROWS % 250 == 100, 99, STRETCH),
    "drops readings": np.where(ROWS % 7 == 3, np.nan, STRETCH),
    "is blind a moment": spoiled(64, 560, np.nan),
    "is blind while slack": spoiled(1044, 1132, np.nan),
    "is stiffer under load": np.minimum(STRETCH, 1.4) + 0.4 * np.maximum(STRETCH - 1.4, 0),
    "is stiff": STRETCH / 10,
}


@pytest.mark.parametrize("kind", SOUND)
def test_sound_transducers(kind):
    assert checked(SOUND[kind], 0.002).flaws == checked(SOUND[kind]).flaws == {}


@pytest.mark.parametrize(("noise_mm", "step_mm"), [(0.05, 0), (0, 0.1), (0, 0.5)])
def test_noise_and_coarse_steps_are_no_flaw(noise_mm, step_mm):
    assert checked(STRETCH + ROWS / 5000, noise_mm, step_mm).flaws == {}


@pytest.mark.parametrize(
    ("mm", "flaw", "sample"),
    [
        (spoiled(256, 1472, 1.4), Flaw.STUCK, 256),
        (spoiled(256, 384, 1.4), Flaw.STUCK, 256),
        (spoiled(768, 1024, 1.4), Flaw.STUCK, 768),
        (spoiled(1408, 1472, 1.4), Flaw.STUCK, 1422),
        (spoiled(1024, 1152, 1.1 + STRETCH / 4), Flaw.STUCK, 1038),
        (spoiled(128, 768, 1.05 + STRETCH / 4), Flaw.STUCK, 128),
        (np.minimum(STRETCH, 1.0), Flaw.STUCK, 0),
        (0 * STRETCH, Flaw.STUCK, 1038),
        (from_row(400, -0.5), Flaw.STEPS_BACK, 400),
        (from_row(1088, -0.5), Flaw.STEPS_BACK, 1152),
        (from_row(1088, -3) + 3 * (ROWS > 1125), Flaw.STEPS_BACK, 1102),
        (STRETCH + ROWS / 2000 - 0.19 * (ROWS // 208).clip(max=3), Flaw.STEPS_BACK, 624),
        (spoiled(64, 128, np.nan) - 0.5 * (ROWS >= 400), Flaw.STEPS_BACK, 400),
        (from_row(1088, -0.9) + 0.9 * (ROWS > 1114), Flaw.STEPS_BACK, 1102),
        (spoiled(64, 128, np.nan) * (ROWS < 256) + spoiled(256, 384, 1.4) * (ROWS >= 256), Flaw.STUCK, 256),
        (
            np.where((ROWS >= 1024) & (ROWS < 1152) | (ROWS >= 1408), 1.1 + STRETCH / 4, STRETCH),
            Flaw.STUCK,
            1038,
        ),
        (np.where(ROWS < 1408, STRETCH * 0 + np.minimum(STRETCH, 1.4), 1.05 + STRETCH / 4), Flaw.STUCK, 0),
        (spoiled(768, 1400, np.nan), Flaw.NO_READINGS, 768),
        (spoiled(1422, 1472, np.nan), Flaw.NO_READINGS, 1422),
        (STRETCH - ROWS / 1000, Flaw.STEPS_BACK, 400),
        (spoiled(64, 600, np.nan), Flaw.NO_READINGS, 64),
        (spoiled(1400, 1472, np.nan), Flaw.NO_READINGS, 1408),
        (np.nan * STRETCH, Flaw.NO_READINGS, 0),
    ],
)
def test_flaws_and_where_they_begin(mm, flaw, sample):
    assert checked(mm, 0.002).flaws[flaw] == pytest.approx(sample, abs=17)


def test_standing_perfectly_still_is_held_against_any_sine():
    mm = np.where((ROWS < 768) | ((ROWS >= 1152) & (ROWS < 1408)), 1.4, STRETCH)
    assert Flaw.STUCK in checked(mm).flaws


@pytest.mark.parametrize(("hz", "high_n", "stuck"), [(1, 3200, True), (4, 3200, False), (1, 2850, False)])
def test_it_need_not_answer_a_wave_that_is_faster_or_smaller(hz, high_n, stuck):
    waves = [WAVES[0], Block(1, 1, "", False, hz, 2800, high_n, 16, 8)]
    trace = traced(spoiled(768, 1024, 1.4) + 0.002 * NOISE)
    assert (Flaw.STUCK in check_transducer(trace, 0, Noise(0.002), waves, BASE_N, None).flaws) == stuck


@pytest.mark.parametrize(("mm", "flaws"), [(STRETCH, []), (spoiled(768, 1024, 1.4), [Flaw.STUCK])])
def test_a_block_of_two_cycles_is_checked_too(mm, flaws):
    trace = traced(mm + 0.002 * NOISE)
    trace.wave[50:64] = -1
    assert list(check_transducer(trace, 0, Noise(0.002), WAVES, BASE_N, None).flaws) == flaws


def test_without_cycles_one_unloading_is_held_against_the_others():
    force = np.concatenate((*[OFF, OFF[::-1]] * 2, OFF))
    for last, flaws in ((1, []), (0.25, [Flaw.STUCK])):
        mm = 1.4 + 5e-4 * (force - 2800) * np.where(np.arange(320) < 256, 1, last)
        tracer = Tracer(Samples(force, [mm]), BASE_N, lambda _: None)
        tracer.advance(320, 2)
        assert list(check_transducer(tracer.trace(), 0, Noise(), [], BASE_N, None).flaws) == flaws
    assert list(check_transducer(tracer.trace().between(0, 8), 0, Noise(), [], BASE_N, None).flaws) == [
        Flaw.NOT_SEEN
    ]


def test_a_record_that_ends_loaded_needs_its_last_cycles_followed():
    assert checked(STRETCH, 0.002, end=1408).flaws == {}
    assert (
        list(checked(STRETCH, 0.1, end=1408).flaws)
        == list(checked(0 * STRETCH, end=768).flaws)
        == [Flaw.NOT_SEEN]
    )


@pytest.mark.parametrize(("known", "flaws"), [(9e-4, []), (11e-4, [Flaw.TOO_STIFF])])
def test_far_less_stretch_than_the_wire_has(known, flaws):
    assert list(checked(STRETCH, known=known).flaws) == flaws


@pytest.mark.parametrize(("mm", "noise_mm"), [(SOUND["ratchets"], 0), (np.minimum(STRETCH, 1.4), 0)])
def test_the_compliance_is_measured(mm, noise_mm):
    assert checked(mm, noise_mm).mm_per_n == pytest.approx(5e-4, rel=0.01)


def test_small_steps_back_are_what_it_may_hide():
    assert checked(STRETCH).hidden_mm == pytest.approx(0, abs=0.01)
    assert checked(SOUND["cools"], 0.002).hidden_mm == pytest.approx(0.28, abs=0.02)
    assert checked(SOUND["has hysteresis"]).hidden_mm < 0.15
    assert checked(from_row(400, -0.3)).hidden_mm == pytest.approx(0.3, abs=0.02)
    assert checked(STRETCH + ROWS / 2500 - 0.15 * (ROWS // 320).clip(max=2)).hidden_mm == pytest.approx(
        0.25, abs=0.06
    )


def growth(mm, resumes=(), origin=None, year_ends=(1088, 1100, 1472)):
    origin = origin or Visit(0, 2800, mm[:1])
    return slip_growth(traced(mm), 0, BASE_N, origin, checked(mm), year_ends, resumes)


def test_slip_by_year_is_the_largest_so_far_and_no_glitch():
    found = growth(SOUND["glitches"] + 2 * (ROWS > 300) + 1 * (ROWS > 1200) - 0.2 * (ROWS > 1300))
    assert found.by_year_mm == pytest.approx([2, np.nan, 3], abs=0.01, nan_ok=True)
    assert (found.largest_mm, found.least_mm) == pytest.approx((3, 3 - LOOP_MM), abs=0.01)


def test_no_slip_is_zero_and_no_origin_is_unknown():
    found = growth(SOUND["cools"] + 7)
    assert (found.largest_mm, found.least_mm) == pytest.approx((0, 0), abs=0.001)
    assert np.isnan(growth(STRETCH, origin=Visit(0, 2800, np.array([np.nan]))).largest_mm)


def test_a_visit_beside_the_base_force_is_brought_to_it():
    force = np.concatenate((np.full(16, 2800), np.full(80, 2840), np.full(80, 2760)))
    tracer = Tracer(Samples(force, [5e-4 * force]), BASE_N, lambda _: None)
    tracer.advance(len(force), 16)
    found = slip_growth(
        tracer.trace(), 0, BASE_N, Visit(0, 2800, np.array([1.4])), checked(STRETCH), [176], []
    )
    assert found.largest_mm == pytest.approx(0, abs=0.001)


def test_an_origin_short_of_the_base_force_adds_no_slip():
    assert growth(from_row(300, 1), origin=Visit(0, 2750, np.array([1.375]))).largest_mm == pytest.approx(
        1, abs=0.001
    )


@pytest.mark.parametrize(("row", "slip_mm"), [(1430, 5 - 0.54), (1448, 5 - 0.92), (1462, 0)])
def test_slip_in_the_last_unloading_counts_while_the_wire_is_taut(row, slip_mm):
    assert growth(from_row(row, 5)).largest_mm == pytest.approx(slip_mm, abs=0.05)


@pytest.mark.parametrize(
    ("shift_mm", "resumes", "least_mm"), [(4, [1088], 1), (4, [0, 600, 1470], 5), (0.3, [1088], 1.3)]
)
def test_what_is_added_during_an_interruption_is_not_certain(shift_mm, resumes, least_mm):
    found = growth(from_row(1088, shift_mm) + (ROWS > 1250) / 2 + (ROWS > 100) / 2, resumes)
    assert (found.largest_mm, found.least_mm) == pytest.approx((1 + shift_mm, least_mm - LOOP_MM), abs=0.01)


@pytest.mark.parametrize("top_n", [2800, 2760, 5000])
def test_the_first_visit_is_nearest_the_base_force_and_no_glitch(top_n):
    force = np.concatenate((np.arange(0, top_n + 1, 20.0), [2700, 2800, 2800]))
    travel = force / 1000
    force[30:32] = 9999
    visit, at_n = first_visit(Samples(force, [travel]), BASE_N), min(top_n, 2800)
    assert (visit.sample, visit.force_n, *visit.travels_mm) == (at_n / 20, at_n, at_n / 1000)


def test_the_first_visit_looks_past_an_invalid_reading_and_not_past_the_arrival():
    force = np.array([0, 1000, 2000, 2750, 2797, 2798, 2803, *[2900] * 5, 2800, 2800, 2800.0])
    travel = np.array([0, 1, 2, 3, np.nan, 4, 4, *[9] * 8])
    visit = first_visit(Samples(force, [travel]), BASE_N)
    assert (visit.sample, visit.force_n, *visit.travels_mm) == (4, 2798, 4)


def test_the_quick_look_at_slip():
    found = cyclic_slip(Samples(FORCE, [from_row(500, 3)]), BASE_N, [400, 1088, 1100])
    assert found.by_year_mm[:, 0] == pytest.approx([0, 3, np.nan], abs=0.01, nan_ok=True)
    assert (
        cyclic_slip(Samples(FORCE), BASE_N, [400])
        is cyclic_slip(Samples(FORCE, [STRETCH]), 4000, [400])
        is None
    )


def test_noise_and_steps_are_measured():
    assert noise_near(np.zeros(9), 4) == Noise()
    assert noise_near(np.array([0, 0, 0.1, 0.5]), 2).step == 0.1
    assert noise_near(0.01 * NOISE, 700).rms == pytest.approx(0.01, rel=0.1)
    assert (noise_near(STRETCH.round(1), 700).step, noise_near(NOISE, 700).step) == pytest.approx((0.1, 0))
