"""The checks of the wave, and of the force loop that must follow it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from app.acquisition.acceptance.frame_under_test import FrameUnderTest
from app.acquisition.acceptance.movements import DEMAND_N
from app.acquisition.acceptance.sentences import Sentence
from drivers.plc_registers import Command, State
from evaluation.signals.samples import Floats

_SLOW_HZ = 0.4  # slow enough to tell a cosine from a straight line through the uncertainty of a scan
_SPECTRUM_HZ = 2.0
_STEADY_N, _OVERSHOOT_SHARE, _AMPLITUDE_SHARES = 10.0, 0.1, (0.6, 1.2)  # as the page states them


def _half_cosines(levels_n: Sequence[float], half_s: float) -> Callable[[Floats], Floats]:
    """The page's formula, through these levels in turn."""

    def demand_n(time_s: Floats) -> Floats:
        halves = np.minimum(time_s / half_s, len(levels_n) - 1)
        done = np.floor(halves)
        eased = done + (1 - np.cos(math.pi * (halves - done))) / 2
        return np.asarray(np.interp(eased, range(len(levels_n)), levels_n))

    return demand_n


def wave(frame: FrameUnderTest) -> None:
    frame.begin_at(0.6)
    frequency_hz = min(_SLOW_HZ, frame.settings.max_frequency_hz)
    start_n, far_n, near_n, end_n = map(frame.level, (0.6, 1, 0.4, 0.7))
    half_s = 0.5 / frequency_hz
    course = _half_cosines([start_n, far_n, near_n, far_n, end_n], half_s)
    with frame.checking(Sentence.WAVE_SHAPE):
        sent = frame.order(Command.WAVE, far_n, near_n, end_n, frequency_hz, count=4)
        early = frame.watch(2.8 * half_s)
        frame.require_course(early, sent, "demand_n", course, DEMAND_N)
    with frame.checking(Sentence.WAVE_END):
        late = frame.watch(1.2 * half_s + 0.5)
        frame.require_course(late, sent, "demand_n", course, DEMAND_N)
        frame.require(frame.latest.force_control, "It left force control after the wave.")
    with frame.checking(Sentence.STATE):
        frame.require_course(
            [sent, *early, *late], sent, "state", lambda t: np.where(t < 4 * half_s, 2.0, 1.0), 0
        )
    with frame.checking(Sentence.WAVE_COUNTER):
        frame.require_course([*early, *late], sent, "half_cycles", lambda t: np.minimum(t // half_s, 4), 0)
        again = frame.order(Command.WAVE, far_n, near_n, start_n, frequency_hz, count=1)
        frame.require(
            again.status.half_cycles < 4,
            f"A new wave began with {again.status.half_cycles} half cycles counted.",
        )
    with frame.checking(Sentence.WAVE_END):
        frame.require_course(
            frame.watch(half_s + 0.3), again, "demand_n", _half_cosines([end_n, start_n], half_s), DEMAND_N
        )


def trim(frame: FrameUnderTest) -> None:
    frame.begin_at(0.6)
    frequency_hz = min(_SLOW_HZ, frame.settings.max_frequency_hz)
    start_n, far_n, near_n, new_far_n, new_near_n = map(frame.level, (0.6, 0.9, 0.5, 1, 0.4))
    half_s = 0.5 / frequency_hz
    with frame.checking(Sentence.TRIM):
        sent = frame.order(Command.WAVE, far_n, near_n, start_n, frequency_hz, count=100)
        frame.watch(0.2 * half_s)
        frame.order(Command.TRIM, new_far_n, new_near_n)
        course = _half_cosines([start_n, far_n, new_near_n, new_far_n, new_near_n], half_s)
        frame.require_course(frame.watch(3 * half_s), sent, "demand_n", course, DEMAND_N)


def finish_cycle(frame: FrameUnderTest) -> None:
    frame.begin_at(0.6)
    frequency_hz = min(2 * _SLOW_HZ, frame.settings.max_frequency_hz)
    far_n, near_n, end_n = map(frame.level, (0.9, 0.5, 0.6))
    for completed, due in ((1, 2), (2, 4)):
        with frame.checking(Sentence.FINISH_CYCLE):
            frame.order(Command.WAVE, far_n, near_n, end_n, frequency_hz, count=100)
            frame.watch(2 / frequency_hz, until=lambda status, wanted=completed: status.half_cycles == wanted)  # type: ignore[misc]
            if frame.order(Command.FINISH_CYCLE).status.half_cycles != completed:
                frame.order(Command.HOLD)  # this PC was late, so what is due cannot be told
                continue
            status = frame.watch(1 / frequency_hz + 0.5, until=lambda status: status.state != State.MOVING)[
                -1
            ].status
            frame.require(
                (status.state, status.half_cycles) == (State.HOLDING, due),
                f"Told after {completed} half cycles, it is in state {status.state} after {status.half_cycles}, "
                f"and not at rest after {due}.",
            )


def no_wave(frame: FrameUnderTest) -> None:
    frame.begin_at(0.6)
    with frame.checking(Sentence.NO_WAVE):
        frame.order(Command.TRIM, frame.level(0.8), frame.level(0.4))
        frame.order(Command.FINISH_CYCLE)
        status = frame.watch(0.3)[-1].status
        frame.require(
            status.state == State.HOLDING and abs(status.demand_n - frame.level(0.6)) <= DEMAND_N,
            f"Its demand went to {status.demand_n:.0f} N, in state {status.state}.",
        )


def steady_force(frame: FrameUnderTest) -> None:
    frame.begin_at(0.8)
    with frame.checking(Sentence.STEADY_FORCE):
        frame.watch(0.6)
        errors_n = np.array([sample.status.force_n for sample in frame.watch(1.5)]) - frame.level(0.8)
        frame.measured(
            f"The force is {errors_n.mean():+.1f} N off, and scatters by {errors_n.std():.1f} N rms.",
            ok=max(abs(errors_n.mean()), errors_n.std()) <= _STEADY_N,
        )


def overshoot(frame: FrameUnderTest) -> None:
    frame.begin_at(0.4)
    height_n = frame.level(1) - frame.level(0.4)
    with frame.checking(Sentence.OVERSHOOT):
        frame.order(Command.RAMP_FORCE, frame.level(1), 2 * height_n)
        forces_n = np.array([sample.status.force_n for sample in frame.watch(1.5)])
        noise_n = float(np.diff(forces_n[-10:]).std()) if len(forces_n) > 10 else 0.0
        share = max(forces_n.max() - frame.level(1), 0.0) / height_n
        frame.measured(
            f"It overshoots by {100 * share:.0f} %.",
            ok=share <= _OVERSHOOT_SHARE + 2 * min(noise_n, _STEADY_N) / height_n,
        )


def amplitude(frame: FrameUnderTest) -> None:
    frame.begin_at(0.6)
    frequency_hz = min(_SPECTRUM_HZ, frame.settings.max_frequency_hz)
    far_n, near_n = frame.level(0.9), frame.level(0.6)
    with frame.checking(Sentence.AMPLITUDE):
        frame.order(Command.WAVE, far_n, near_n, near_n, frequency_hz, count=100)
        frame.watch(2 / frequency_hz)
        samples = frame.watch(6 / frequency_hz)
        turns = np.array([math.pi * frequency_hz * (sample.began_s + sample.ended_s) for sample in samples])
        basis = np.column_stack((np.cos(turns), np.sin(turns), np.ones(len(turns))))
        both_n = [(sample.status.force_n, sample.status.demand_n) for sample in samples]
        force_n, demand_n = np.hypot(*np.linalg.lstsq(basis, np.array(both_n), rcond=None)[0][:2]).tolist()
        share = force_n / max(demand_n, DEMAND_N)
        frame.measured(
            f"At {frequency_hz:g} Hz the force has {100 * share:.0f} % of the demand's amplitude.",
            ok=_AMPLITUDE_SHARES[0] <= share <= _AMPLITUDE_SHARES[1],
        )
