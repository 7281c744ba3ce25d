"""Each limit on a transducer in a spectrum, with a case on either side. The traces are written row by row."""

import math

import numpy as np
import pytest

from evaluation.signals import swings, transducer
from evaluation.signals.blocks import Block
from evaluation.signals.cyclic_slip import Visit, _is_glitch, first_visit, noise_near, slip_growth
from evaluation.signals.noise import Noise
from evaluation.signals.samples import Samples
from evaluation.signals.trace import Trace
from evaluation.signals.transducer import Flaw, Soundness, check_transducer

BASE_N, MM_PER_N, SWING_N = 2000.0, 5e-4, 200.0  # the wire stretches 1 mm at the base force
WAVES = [Block(0, 1, "large", False, 1, 1800, 2200, 8, 5), Block(1, 1, "small", False, 2, 1950, 2050, 8, 5)]
UNDER, OVER = 0.98, 1.02
either_side = pytest.mark.parametrize(("share", "over"), [(UNDER, False), (OVER, True)])


def held(count, force_n=BASE_N, mm=None):
    return [(force_n, force_n * MM_PER_N if mm is None else mm, -1, 0, 0)] * count


def cycled(count, answer=1.0, wave=0, scatter=0.0, slip_mm=0.0, swing_n=SWING_N):
    """`answer` and `scatter` are shares of the wire's stretch. The scatter has no mean, and that rms."""
    turns = np.exp(2j * np.pi * np.arange(count) / count)
    swings_mm = swing_n * MM_PER_N * (answer + scatter * turns)
    return [(BASE_N, 1 + slip_mm * n, wave, swing_n, swing_mm) for n, swing_mm in enumerate(swings_mm)]


UNLOADED = held(5) + held(5, 0)


def trace_of(rows):
    """Windows of 16 samples."""
    force_n, mm, wave, swing_n, swing_mm = (np.array(column) for column in zip(*rows, strict=True))
    force_n, mm, ones = force_n.astype(float), mm.astype(float)[:, None], np.ones(len(rows), int)
    base_n = np.where(force_n == BASE_N, force_n, np.nan)
    base_mm = np.where(force_n[:, None] == BASE_N, mm, np.nan)
    first = 16 * np.arange(len(rows))
    return Trace(
        first,
        16 * ones,
        ones,
        wave,
        force_n,
        force_n,
        force_n,
        base_n,
        swing_n,
        mm,
        base_mm,
        swing_mm.astype(complex)[:, None],
    )


def checked(rows, noise=Noise(), known=None):  # noqa: B008
    return check_transducer(trace_of(rows), 0, noise, WAVES, BASE_N, known)


def flaws(rows, **options):
    return list(checked(rows, **options).flaws)


@either_side
@pytest.mark.parametrize("count", [3, 8])
def test_it_is_seen_to_follow_by_five_standard_errors(count, share, over):
    rows = cycled(count, scatter=share * math.sqrt(count - 1) / 5)
    assert flaws(rows) == [Flaw.NOT_SEEN] * over


def test_the_last_cycles_that_can_tell_decide_whether_it_is_seen():
    assert flaws(cycled(2)) == flaws(cycled(8) + cycled(8, scatter=1)) == [Flaw.NOT_SEEN]
    assert flaws(cycled(8) + held(1) + cycled(2)) == flaws(cycled(8) + held(1) + cycled(8, swing_n=0)) == []
    assert flaws(cycled(8, swing_n=0.5)) == []
    assert flaws(cycled(8) + cycled(8, 0)) == [Flaw.STUCK]


@either_side
@pytest.mark.parametrize("count", [3, 8])
def test_an_answer_that_is_a_fifth_ratchet_gives_no_compliance(count, share, over):
    """A step of s at each peak is a sawtooth, whose first harmonic is s/π."""
    slip_mm = share * 0.2 * math.pi * SWING_N * MM_PER_N
    assert checked(cycled(count, slip_mm=slip_mm)).mm_per_n == pytest.approx(0 if over else MM_PER_N)


@either_side
@pytest.mark.parametrize("noise_mm", [0, 0.01])
def test_without_a_sure_answer_it_must_show_a_share_of_half_its_unloading(noise_mm, share, over):
    """White noise gives the swing of 32 readings a standard error of 2 rms/√32."""
    answer = share * (0.35 * 0.5 - 3 * 2 * noise_mm / math.sqrt(32) / (SWING_N * MM_PER_N))
    assert flaws(cycled(2, answer) + UNLOADED, noise=Noise(noise_mm)) == [Flaw.STUCK] * (not over)


@pytest.mark.parametrize(("good", "stuck"), [(1, False), (2, True)])
def test_it_is_held_against_the_best_tenth_of_its_answers(good, stuck):
    assert flaws(cycled(8 * good) + cycled(8 * (11 - good), 0.34)) == [Flaw.STUCK] * stuck


@pytest.mark.parametrize(("answers", "stuck"), [([0.05] * 2, False), ([0.34] * 3, True), ([0.36] * 3, False)])
def test_three_cycles_in_a_row_show_that_it_sticks(answers, stuck):
    rows = cycled(22) + [row for answer in answers for row in cycled(1, answer)] + cycled(30)
    assert checked(rows).flaws == ({Flaw.STUCK: 23 * 16} if stuck else {})


def briefly_stuck(count, answer=0.0, noise=Noise(), scatter_mm=0.0):  # noqa: B008
    """The swing is 0.1 mm, of which 0.035 mm must show. Windows do not begin at the same point of the sine."""
    rows = [
        (BASE_N, 1, 0, SWING_N * phase, (0.1 + n % 2 * scatter_mm) * phase)
        for n, phase in enumerate([1, 1j] * 6)
    ]
    found = swings.Swings(trace_of(rows + cycled(count, answer)), 0)
    return bool(found._briefly_stuck(np.full(2, MM_PER_N), 0, noise))


@either_side
@pytest.mark.parametrize(("count", "averaged"), [(3, 3), (5, 3), (6, 6)])
def test_a_few_cycles_tell_only_by_three_standard_errors(count, averaged, share, over):
    error_mm = share * 0.035 / 3 * math.sqrt(averaged)
    assert briefly_stuck(count, noise=Noise(error_mm * math.sqrt(16) / 2)) == (not over)
    assert briefly_stuck(count, scatter_mm=error_mm) == (not over)


@either_side
def test_a_few_cycles_tell_only_if_steps_do_not_explain_them(share, over):
    assert briefly_stuck(3, noise=Noise(step=0.19 * share)) == (not over)
    assert briefly_stuck(3, 0.1, Noise(step=4 * 0.025 * share)) == (not over)


@pytest.mark.parametrize(("swing_mm", "frozen"), [(0.9e-7, True), (1.1e-7, False)])
def test_no_step_explains_standing_perfectly_still(swing_mm, frozen):
    assert briefly_stuck(3, swing_mm / 0.1, Noise(step=0.15)) == frozen


def test_standing_perfectly_still_for_three_cycles_is_held_against_any_sine():
    assert flaws(cycled(8) + cycled(3, 0.3, wave=1) + cycled(3, 0, wave=1) + cycled(9, 0.3, wave=1)) == [
        Flaw.STUCK
    ]


def test_a_low_answer_among_much_scatter_is_no_sticking():
    assert flaws(cycled(16) + cycled(8, 0.3, scatter=1) + UNLOADED) == []


def test_a_small_fast_sine_is_not_held_against_a_large_slow_one():
    assert flaws(cycled(8) + cycled(8, 0.3, wave=1)) == []


def test_the_compliance_comes_from_cycles_but_either_can_show_enough_stretch():
    found = checked(cycled(8, 0.4) + UNLOADED, known=MM_PER_N)
    assert (found.mm_per_n, found.flaws) == (pytest.approx(0.4 * MM_PER_N), {})
    assert flaws(held(5), known=MM_PER_N) == [Flaw.NOT_SEEN]


@pytest.mark.parametrize(("missing", "expected"), [(32, []), (33, [Flaw.NO_READINGS])])
def test_readings_may_be_missing_for_32_windows(missing, expected):
    gap = held(missing, mm=np.nan)
    assert flaws(gap + UNLOADED) == flaws(cycled(8) + gap + held(1)) == expected


def test_a_step_back_within_noise_and_half_a_step_hides_nothing():
    found = checked(cycled(8) + held(5, mm=0.7), Noise(0.04, step=0.1))
    assert found.hidden_mm == pytest.approx(0.3 - 7 * 0.04 / 4 - 0.05)


def test_stretches_are_eight_windows_of_one_unbroken_run():
    rows = np.array([*range(3), *range(4, 20), *range(21, 44), *range(44, 47)])
    starts = swings._stretch_starts(rows, (rows >= 44).astype(int))
    assert rows[starts].tolist() == [0, 4, 12, 21, 29, 44]


def sweeps(force_n, mm, margins_mm=0.0):
    force_n = np.array(force_n, float)
    return transducer._Sweeps(
        force_n, np.array(mm, float), np.broadcast_to(margins_mm, force_n.shape), BASE_N
    )


@pytest.mark.parametrize(("lag", "stuck"), [(2, False), (3, True)])
def test_it_may_lag_an_unloading_by_two_windows(lag, stuck):
    mm = [1] * (3 + lag) + [0] * (6 - lag)
    assert len(sweeps([2000] * 3 + [0] * 6, mm).stuck(MM_PER_N)) == stuck


@pytest.mark.parametrize(("windows", "stuck"), [(1, True), (2, False)])
def test_one_bad_window_is_no_movement(windows, stuck):
    for bad_mm in (0, 2):
        mm = [1] * 3 + [bad_mm] * windows + [1] * (6 - windows)
        assert len(sweeps([2000] * 3 + [0] * 6, mm).stuck(MM_PER_N)) == stuck


def test_a_movement_must_exceed_the_margin_at_both_ends():
    force_n, mm = [2000, 2000, 0, 0], [1, 1, 0, 0]
    margins = ([0, 0.9, 0.9, 0], [0, 1.1, 0, 0], [0, 0, 1.1, 0])
    assert [len(sweeps(force_n, mm, np.array(each)).stuck(MM_PER_N)) for each in margins] == [0, 1, 1]


def test_only_an_unloading_gives_the_compliance_since_a_loading_may_hold_slip():
    assert sweeps([2000, 2000, 0, 0, 0, 2000, 2000], [1, 1, 0, 0, 0, 3, 3]).mm_per_n == MM_PER_N


def stepped(*plateaus, margin_mm=0.0, mm_per_n=MM_PER_N):
    """Five rows at each force and reading. With a stretch of 1 mm, 0.35 mm is tolerated, and 0.55 mm lower down."""
    force_n, mm = np.repeat(np.array(plateaus, float), 5, axis=0).T
    return transducer._StepsBack(force_n, mm, np.full(len(mm), margin_mm), BASE_N, mm_per_n, [])


@either_side
def test_sudden_steps_back_add_up_though_slip_makes_up_for_each(share, over):
    plateaus = [(2000, 1), (2000, 1 - 0.05 * share)] * 8
    assert stepped(*plateaus).at == (5 * 13 if over else None)
    assert stepped(*plateaus, mm_per_n=0).at is None


def test_a_sudden_step_is_what_twice_the_stretch_does_not_explain_under_load():
    assert stepped((2400, 1.2), (2200, 0.7)).hidden_mm == pytest.approx(0.5 - 2 * 0.1)
    assert stepped((2400, 1.2), (1400, -1)).hidden_mm == 0
    assert stepped((1400, 1), (1400, 1), (1600, 1), (1600, 0.8), (1400, 0.3)).hidden_mm == pytest.approx(0.2)


@either_side
def test_forces_within_half_a_percent_of_the_base_force_are_the_same(share, over):
    assert (stepped((2000 + 10 * share, 1), (0, -1), (2000, 0.5)).at is None) == over
    assert (stepped((2000, 1), (0, -1), (2000 - 10 * share, 0.5)).at is None) == over


@either_side
@pytest.mark.parametrize("force_n", [500, 1000, 1500])
def test_readings_are_compared_at_each_quarter_of_the_base_force(force_n, share, over):
    found = stepped((force_n, 1), (0, -1), (force_n, 1 - 0.1 - 0.55 * share), margin_mm=0.1)
    assert found.at == (10 if over else None)


def test_the_earliest_step_back_is_named():
    assert stepped((2000, 3), (0, 0), (2000, 2.5), (0, -1), (500, -0.9)).at == 10


def visit(force_n):
    """The transducer reads the number of the sample."""
    found = first_visit(Samples(np.array(force_n, float), [np.arange(len(force_n), dtype=float)]), BASE_N)
    return found and (found.sample, *found.travels_mm)


@pytest.mark.parametrize(
    ("force_n", "expected"),
    [
        ([2000, 2100], (0, 0)),
        ([1970, 1993, 1996, 2000], (2, 2.5)),  # the readings within 5 N of the nearest
        ([2000] * 3 + [1900] + [2000] * 2 + [1900], (0, 1)),  # until it leaves
        ([2000, 2030, 2030, 2030, 2030, 2000], (0, 0)),
        ([1998] * 9, (0, 2)),  # five of them
        ([1970] * 6 + [1998], (6, 6)),  # however long it takes to get there
        ([2030, 2030, 2030, 2030, 2020, 2000], (4, 4)),  # but five readings once it has passed
        ([1000] * 4 + [3000, 2000, 2000, 2000], (4 + 1, 6)),  # and the one after a glitch counts
    ],
)
def test_the_readings_that_make_the_first_visit(force_n, expected):
    assert visit(force_n) == expected


@pytest.mark.parametrize(
    ("before", "after", "glitch"),
    [
        ([1950] * 4, [1972, 1950], True),  # a hundredth of its size
        ([1950] * 4, [1968, 1950], False),
        ([1000] * 4, [2000, 1979, 2500], True),
        ([1000] * 4, [2000, 2500, 2500, 1979], True),  # back within three readings
        ([1000] * 4, [2000, 2000, 2000, 2000, 1000], False),
        ([1950] * 3, [2000, 1950], False),  # too little came before
        ([1900, 1905] * 4, [2000, 1948], True),  # ten times the usual step
        ([1900, 1905] * 4, [2000, 1952], False),
        ([0] * 9 + [1955, 1955], [1970, 0], False),  # against the last three
        ([1955] * 9 + [1900, 1900], [1970, 0], True),
        ([1000, 1900] * 9 + [1900] * 6, [2000, 1900], True),  # the steps of the last twelve
        ([1900] * 12 + [1000, 1900] * 3, [2000, 1900], False),
    ],
)
def test_what_is_a_glitch_at_the_first_arrival(before, after, glitch):
    assert _is_glitch(np.array(before + after, float), len(before)) == glitch


def test_a_visit_and_its_noise_are_read_from_4096_samples():
    assert visit([1970] * 4095 + [1980, 2000]) == (4095, 4095)
    mm = np.zeros(10_000)
    mm[[5000 - 4097, 5000 + 4096]] = 1
    assert noise_near(mm, 5000) == Noise()


def growth(readings_mm, resumes=(), year_ends=(10**6,)):
    trace = trace_of([row for mm in readings_mm for row in held(1, mm=mm)])
    origin = Visit(0, BASE_N, np.zeros(1))
    return slip_growth(trace, 0, BASE_N, origin, Soundness({}, 0, 0, 0.25), year_ends, resumes)


def test_slip_in_the_very_last_window_counts():
    found = growth([0] * 5 + [3], year_ends=(16, 96))
    assert (found.largest_mm, found.by_year_mm.tolist()) == (3, [0, 3])


@pytest.mark.parametrize(
    ("readings_mm", "window", "least_mm"),
    [
        ([0, 1, 2, 6, 6, 6, 6], 4, 2),  # the window before it may hold the shift already
        ([0, 4, 4, 4, 4], 1, 0),
        ([4, 4, 4, 4, 0], 0, 4),
        ([0, 0, 0, 0, 4], 5, 4),
    ],
)
def test_a_shift_at_a_resume_is_taken_off_all_that_follows(readings_mm, window, least_mm):
    assert growth(readings_mm, [16 * window]).least_mm == least_mm
