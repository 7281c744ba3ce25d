"""The checks of commands and movements, from the harmless to those under load."""

import numpy as np

from app.acquisition.acceptance.frame_under_test import LIMIT_SHARE, FrameUnderTest, Sample
from app.acquisition.acceptance.sentences import Sentence
from drivers.plc_registers import Command, State, Status

STILL_MM = 0.02  # twice the coarsest travel reading that the page allows
DEMAND_N = 1.0  # a demand is computed, not measured, so it can be this exact
_APPROACH_MM, _APPROACH_MM_PER_S = 20.0, 0.2  # on a stiff dummy of 10 kN/mm, 80 N between two looks
_TOUCHING = 0.3  # of the test force
_CELLS_AGREE = 0.1  # of the force: enough to tell a wrong unit or scale, whatever their calibration
_CRAWL = 0.01  # N/s, mm/s or Hz of a command that must be refused, so that it does no harm if it is not


def require_still(frame: FrameUnderTest, seconds: float, after: str) -> list[Sample]:
    frame.watch(0.2)  # to brake
    samples = frame.watch(seconds)
    moved_mm = float(np.ptp([sample.status.travel_mm for sample in samples]))
    frame.require(moved_mm <= STILL_MM, f"It moved {moved_mm:.2f} mm in the {seconds:g} s after {after}.")
    return samples


def require_refusal(frame: FrameUnderTest, what: str, code: int, *parameters: float, count: int = 0) -> None:
    frame.require(frame.send(code, *parameters, count=count).status.refused, f"It did not refuse {what}.")


def at_rest(frame: FrameUnderTest) -> None:
    with frame.checking(Sentence.ANSWERS):
        samples = frame.watch(0.6)
        slowest_s = max(sample.ended_s - sample.began_s for sample in samples)
        frame.measured(
            f"Its slowest answer took {1000 * slowest_s:.0f} ms.", ok=slowest_s <= frame.settings.timeout_s
        )
        frame.zero_n = float(np.mean([sample.status.force_n for sample in samples]))
    with frame.checking(Sentence.STOP):
        status = frame.order(Command.STOP).status
        frame.require(
            status.state in (State.DISABLED, State.TRIPPED), f"After 'stop' its state is {status.state}."
        )


def sequence_numbers(frame: FrameUnderTest) -> None:
    with frame.checking(Sentence.SEQUENCE):
        for number in (40_000, 7, 0xFFFF, 1):
            frame.send(Command.STOP, sequence=number)


def refusals_while_disabled(frame: FrameUnderTest) -> None:
    frame.send(Command.STOP)
    level_n = frame.level(0)
    with frame.checking(Sentence.REFUSALS):
        require_refusal(frame, "'move' while disabled", Command.MOVE, frame.start_mm, _CRAWL)
        require_refusal(frame, "'ramp force' while disabled", Command.RAMP_FORCE, level_n, _CRAWL)
        require_refusal(
            frame, "'wave' while disabled", Command.WAVE, level_n, level_n, level_n, _CRAWL, count=2
        )
        require_refusal(frame, "'hold' while disabled", Command.HOLD)


def first_movement(frame: FrameUnderTest) -> None:
    """It must stop before it is trusted with a load."""

    def touching(status: Status) -> bool:
        by_either_n = max(abs(status.force_n - frame.zero_n), abs(frame.second_cell_n or 0.0))
        return by_either_n > frame.level(_TOUCHING) - frame.zero_n

    farthest_mm = min(frame.start_mm + _APPROACH_MM, frame.settings.max_travel_mm)
    frame.enable()
    with frame.checking(Sentence.ENABLE):
        require_still(frame, 0.4, "'enable'")
    with frame.checking(Sentence.MOVE):
        sent = frame.order(Command.MOVE, farthest_mm, _APPROACH_MM_PER_S)
        last = frame.watch(1.0, until=touching)[-1]
        frame.require(not last.status.force_control, "Its status shows force control during a 'move'.")
        moved_mm = last.status.travel_mm - frame.start_mm
        least_mm = _APPROACH_MM_PER_S * (last.began_s - sent.ended_s - 0.3) - STILL_MM
        most_mm = _APPROACH_MM_PER_S * (last.ended_s - sent.began_s + 0.2) + STILL_MM
        frame.require(
            least_mm <= moved_mm <= most_mm,
            f"At {_APPROACH_MM_PER_S} mm/s it moved {moved_mm:.2f} mm in {last.ended_s - sent.ended_s:.1f} s.",
        )
    with frame.checking(Sentence.STOP):
        state = frame.order(Command.STOP).status.state
        frame.require(state == State.DISABLED, f"After 'stop' its state is {state}.")
        require_still(frame, 0.4, "'stop'")
    frame.enable()
    with frame.checking(Sentence.SIGNS):
        if not touching(frame.latest):
            frame.order(Command.MOVE, farthest_mm, _APPROACH_MM_PER_S)
            frame.watch(
                _APPROACH_MM / _APPROACH_MM_PER_S,
                lambda status: touching(status) or status.state != State.MOVING,
            )
        found = touching(frame.latest)
        frame.order(Command.STOP)
        force_n = frame.watch(0.4)[-1].status.force_n - frame.zero_n
        travel_mm = frame.latest.travel_mm - frame.start_mm
        frame.require(
            found,
            f"No force came within {travel_mm:.1f} mm of travel. Is the dummy mounted, with little slack?",
        )
        frame.require(force_n > 0, f"Its force went to {force_n:.0f} N as its travel grew.")
    _compare_cells(frame)


def _compare_cells(frame: FrameUnderTest) -> None:
    """Before any force control: a frame that counts in kN would take the test force for a thousand times as much."""
    samples = [
        (frame.watch(0.0)[0].status.force_n - frame.zero_n, frame.second_cell_n or 0.0) for _ in range(10)
    ]
    frame_n, second_n = np.abs(np.mean(samples, axis=0)).tolist()
    if second_n < _CELLS_AGREE * frame_n:
        frame.record(
            Sentence.UNITS,
            "Not checked: no second load cell felt the force. Check it with a known load.",
            warning=True,
        )
        return
    with frame.checking(Sentence.UNITS):
        frame.measured(
            f"It shows {frame_n:.4g} N where the rig's load cell reads {second_n:.4g} N.",
            ok=abs(frame_n - second_n) <= _CELLS_AGREE * second_n + 5,
        )


def force_ramp(frame: FrameUnderTest) -> None:
    frame.enable()
    from_n = float(np.mean([sample.status.force_n for sample in frame.watch(0.3)]))
    to_n, rate = frame.level(1), frame.force_n / 4
    with frame.checking(Sentence.CHANGE_OF_MODE):
        sent = frame.order(Command.RAMP_FORCE, to_n, rate)
        start_n = sent.status.demand_n
        frame.require(
            abs(start_n - from_n) <= 0.1 * frame.force_n + rate * (sent.ended_s - sent.began_s),
            f"At a force of {from_n:.0f} N, its demand started from {start_n:.0f} N.",
        )
    seconds = (to_n - start_n) / rate
    with frame.checking(Sentence.RAMP_FORCE):
        frame.require(sent.status.force_control, "Its status does not show force control.")
        samples = frame.watch(seconds + 0.5)
        frame.require_course(
            samples, sent, "demand_n", lambda t: np.minimum(start_n + rate * t, to_n), DEMAND_N
        )
    with frame.checking(Sentence.STATE):
        frame.require_course([sent, *samples], sent, "state", lambda t: np.where(t < seconds, 2.0, 1.0), 0)


def measure_dummy(frame: FrameUnderTest) -> None:
    """On a second loading, so that a dummy of wire has seated."""
    frame.begin_at(0.2)
    frame.load(0.5)
    half_mm = frame.latest.travel_mm
    frame.load(1)
    frame.upper_half_mm = frame.latest.travel_mm - half_mm


def travel_ramp(frame: FrameUnderTest) -> None:
    frame.begin_at(1)
    from_mm, distance_mm = frame.latest.travel_mm, frame.upper_half_mm
    to_mm, speed = from_mm - distance_mm, max(distance_mm, 0.001) / 1.5
    with frame.checking(Sentence.CHANGE_OF_MODE):
        sent = frame.order(Command.MOVE, to_mm, speed)
        samples = frame.watch(0.3)
        astray_mm = max(abs(sample.status.travel_mm - from_mm) for sample in samples)
        frame.require(
            astray_mm <= speed * (samples[-1].ended_s - sent.began_s + 0.2) + 2 * STILL_MM,
            f"At the change to travel control it jumped {astray_mm:.2f} mm.",
        )
    with frame.checking(Sentence.MOVE):
        status = frame.watch(2.0)[-1].status
        frame.require(
            abs(status.travel_mm - to_mm) <= STILL_MM and not status.force_control,
            f"It was sent to {to_mm:.2f} mm, and stands at {status.travel_mm:.2f} mm.",
        )
    with frame.checking(Sentence.STATE):
        frame.require(
            sent.status.state == State.MOVING, f"Its state was {sent.status.state} when it took a 'move'."
        )
        frame.require(status.state == State.HOLDING, f"Its state is {status.state} after it has arrived.")


def hold(frame: FrameUnderTest) -> None:
    frame.begin_at(0.5)
    with frame.checking(Sentence.HOLD):
        frame.order(Command.RAMP_FORCE, frame.level(1), frame.force_n / 10)
        before_n = frame.watch(0.5)[-1].status.demand_n
        held = frame.order(Command.HOLD).status
        later = frame.watch(0.6)[-1].status
        frame.require(later.force_control, "It left force control.")
        frame.require(
            later.state == State.HOLDING
            and abs(later.demand_n - held.demand_n) <= DEMAND_N + frame.force_n / 200
            and later.demand_n >= before_n - DEMAND_N,
            f"Held at {before_n:.0f} N, its demand went on to {later.demand_n:.0f} N, in state {later.state}.",
        )
        frame.order(Command.MOVE, frame.latest.travel_mm - 1, 0.1)
        frame.watch(0.3)
        frame.require(not frame.order(Command.HOLD).status.force_control, "It left travel control.")
        require_still(frame, 0.5, "'hold'")


def replacing(frame: FrameUnderTest) -> None:
    frame.begin_at(0.5)
    rate = frame.force_n / 5
    with frame.checking(Sentence.NO_JUMP):
        frame.order(Command.RAMP_FORCE, frame.level(1), rate)
        before = frame.watch(1.0)[-1]
        sent = frame.order(Command.RAMP_FORCE, frame.level(0.3), rate)
        turn_n = sent.status.demand_n
        frame.require(
            abs(turn_n - before.status.demand_n) <= rate * (sent.ended_s - before.began_s + 0.1) + DEMAND_N,
            f"Its demand jumped from {before.status.demand_n:.0f} to {turn_n:.0f} N.",
        )
        frame.require_course(
            frame.watch(0.8),
            sent,
            "demand_n",
            lambda t: np.maximum(turn_n - rate * t, frame.level(0.3)),
            DEMAND_N,
        )


def once_only(frame: FrameUnderTest) -> None:
    frame.begin_at(0.5)
    with frame.checking(Sentence.SEQUENCE):
        frame.controller.command(Command.RAMP_FORCE, (frame.level(0.3), frame.force_n), 0, frame.sequence)
        demand_n = frame.watch(0.5)[-1].status.demand_n
        frame.require(
            abs(demand_n - frame.level(0.5)) <= DEMAND_N,
            "It carried out a command whose number it had taken already.",
        )


def refusals_beyond_limits(frame: FrameUnderTest) -> None:
    frame.begin_at(0.5)
    level_n, beyond_n, settings = frame.level(0.5), frame.level(1.1 * LIMIT_SHARE), frame.settings
    with frame.checking(Sentence.REFUSALS):
        require_refusal(frame, "a ramp beyond the force limit", Command.RAMP_FORCE, beyond_n, _CRAWL)
        require_refusal(
            frame, "a move beyond the highest travel", Command.MOVE, settings.max_travel_mm + 1, _CRAWL
        )
        require_refusal(
            frame, "a move below the lowest travel", Command.MOVE, settings.min_travel_mm - 1, _CRAWL
        )
        for place, name in enumerate(("far", "near", "end")):
            levels_n = [beyond_n if each == place else level_n for each in range(3)]
            require_refusal(
                frame,
                f"a wave whose {name} level is beyond the force limit",
                Command.WAVE,
                *levels_n,
                _CRAWL,
                count=4,
            )
        frame.order(Command.WAVE, level_n, level_n, level_n, 0.1, count=4)
        require_refusal(frame, "a trim beyond the force limit", Command.TRIM, beyond_n, level_n)
        frame.order(Command.HOLD)
    with frame.checking(Sentence.REFUSAL_IS_HARMLESS):
        frame.order(Command.RAMP_FORCE, frame.level(0.6), 1.0)
        frame.send(Command.RAMP_FORCE, beyond_n, _CRAWL)
        frame.require(frame.watch(0.2)[-1].status.state == State.MOVING, "A refused command ended its ramp.")
    frame.begin_at(0.5)
    with frame.checking(Sentence.BELOW_ZERO):
        frame.order(Command.RAMP_FORCE, -10.0, _CRAWL)
    with frame.checking(Sentence.BAD_RATES):
        require_refusal(frame, "code 99", 99)
        for rate in (0.0, -_CRAWL):
            require_refusal(frame, f"a ramp at {rate:g} N/s", Command.RAMP_FORCE, level_n, rate)
            require_refusal(frame, f"a move at {rate:g} mm/s", Command.MOVE, frame.latest.travel_mm, rate)
            require_refusal(
                frame, f"a wave at {rate:g} Hz", Command.WAVE, level_n, level_n, level_n, rate, count=2
            )
        require_refusal(frame, "a wave of no half cycles", Command.WAVE, level_n, level_n, level_n, 1.0)


def stop_under_load(frame: FrameUnderTest) -> None:
    frame.enable(watchdog_s=1.0)
    frame.load(0.5)
    with frame.checking(Sentence.STOP):
        frame.order(Command.RAMP_FORCE, frame.level(1), frame.force_n / 10)
        before_n = frame.watch(0.3)[-1].status.force_n
        frame.order(Command.STOP)
        frame.beating = False
        status = require_still(frame, 1.3, "'stop'")[-1].status
        frame.require(
            status.state == State.DISABLED,
            f"With no heartbeat after 'stop', its state became {status.state}.",
        )
        frame.require(
            status.force_n > before_n - 0.2 * frame.force_n,
            f"It let the force fall to {status.force_n:.0f} N.",
        )
    frame.enable()
    with frame.checking(Sentence.ENABLE):
        later = require_still(frame, 0.4, "'enable'")[-1].status
        frame.require(
            abs(later.force_n - status.force_n) < 0.2 * frame.force_n,
            f"Enabled at {status.force_n:.0f} N, it went to {later.force_n:.0f} N.",
        )
