"""The checks of what a controller must do by itself: its limits and its watchdog."""

from collections.abc import Callable

from app.acquisition.acceptance.frame_under_test import FrameUnderTest, Sample
from app.acquisition.acceptance.movements import STILL_MM, require_refusal, require_still
from app.acquisition.acceptance.sentences import Sentence
from drivers.plc_registers import Command, State, Status, Trip

_WATCHDOG_S = 1.0  # not the usual time, so that one that is fixed in the controller shows
_EARLY_S, _LATE_S = 0.2, 0.3


def _tripped(status: Status) -> bool:
    return status.state == State.TRIPPED


def force_limit(frame: FrameUnderTest) -> None:
    frame.begin_at(0.5)
    limit_n = frame.level(0.75)
    frame.enable(limit_n=limit_n)
    with frame.checking(Sentence.LIMITS):
        farthest_mm = min(
            frame.latest.travel_mm + 2 * frame.upper_half_mm + 0.5, frame.settings.max_travel_mm
        )
        frame.order(Command.MOVE, farthest_mm, max(frame.upper_half_mm, 0.01) / 2)
        status = frame.watch(15, lambda status: _tripped(status) or status.force_n > frame.level(1))[
            -1
        ].status
        frame.require(
            (status.state, status.trip) == (State.TRIPPED, Trip.FORCE_LIMIT),
            f"With a force limit of {limit_n:.0f} N, it shows trip {status.trip} at {status.force_n:.0f} N.",
        )
        require_still(frame, 0.6, "it tripped at its force limit")
    with frame.checking(Sentence.REFUSALS):
        require_refusal(frame, "'hold' while tripped", Command.HOLD)
    with frame.checking(Sentence.STOP):
        frame.order(Command.STOP)
    with frame.checking(Sentence.TRIP_STAYS):
        trip = frame.watch(0.2)[-1].status.trip
        frame.require(trip == Trip.FORCE_LIMIT, f"After 'stop' its trip reads {trip}.")


def travel_limit(frame: FrameUnderTest) -> None:
    if frame.upper_half_mm < 2 * STILL_MM:
        frame.record(
            Sentence.LIMITS,
            "The travel limit was not checked: the dummy is too stiff for that.",
            warning=True,
        )
        return
    frame.begin_at(0.2)
    frame.load(0.5)
    high_mm = frame.latest.travel_mm + 0.4 * frame.upper_half_mm
    frame.enable(high_mm=high_mm)
    with frame.checking(Sentence.LIMITS):
        frame.order(Command.RAMP_FORCE, frame.level(1.2), frame.force_n / 4)
        status = frame.watch(3.5, until=_tripped)[-1].status
        frame.require(
            (status.state, status.trip) == (State.TRIPPED, Trip.TRAVEL_LIMIT),
            f"With a travel limit of {high_mm:.2f} mm, it shows trip {status.trip} at {status.travel_mm:.2f} mm.",
        )
        require_still(frame, 0.6, "it tripped at its travel limit")


def _await_trip(frame: FrameUnderTest, meanwhile: Callable[[], object]) -> list[Sample]:
    frame.change_heartbeat()
    frame.beating = False
    samples = frame.watch(0.0)
    while not _tripped(frame.latest) and samples[-1].began_s < frame.last_beat[1] + _WATCHDOG_S + _LATE_S:
        meanwhile()
        samples += frame.watch(0.0)
    return samples


def _trips_in_silence(frame: FrameUnderTest) -> bool:
    frame.beating = False
    frame.clock.sleep(_WATCHDOG_S + _LATE_S)
    return _tripped(frame.look().status)


def watchdog(frame: FrameUnderTest) -> None:
    frame.enable(watchdog_s=_WATCHDOG_S)
    frame.load(1)
    with frame.checking(Sentence.WATCHDOG):
        frame.require(
            not _tripped(frame.watch(1.5 * _WATCHDOG_S)[-1].status), "It tripped while its heartbeat changed."
        )
        samples = _await_trip(frame, lambda: None)
        if not _tripped(frame.latest):
            frame.require(
                _trips_in_silence(frame),
                f"With a watchdog time of {_WATCHDOG_S:g} s, it had not tripped after twice that without a heartbeat.",
            )
            _late_or_fed(frame)
        _require_unloading(frame, samples)


def _late_or_fed(frame: FrameUnderTest) -> None:
    """It tripped only after a further silence. Either its time is too long, or reading the status feeds it."""
    frame.enable(watchdog_s=_WATCHDOG_S)
    frame.change_heartbeat()
    frame.require(_trips_in_silence(frame), f"It trips later than its watchdog time of {_WATCHDOG_S:g} s.")
    with frame.checking(Sentence.OTHER_TRAFFIC):
        frame.require(False, "It does not trip for as long as its status is being read.")


def _require_unloading(frame: FrameUnderTest, until_trip: list[Sample]) -> None:
    trip, after_s = until_trip[-1].status.trip, until_trip[-1].ended_s - frame.last_beat[0]
    frame.require(trip == Trip.WATCHDOG, f"Its watchdog shows as trip {trip}.")
    frame.require(
        after_s >= _WATCHDOG_S - _EARLY_S,
        f"With a watchdog time of {_WATCHDOG_S:g} s, it tripped after {after_s:.2f} s.",
    )
    rate = frame.force_n  # as given with `enable`
    samples = [until_trip[-1], *frame.watch(frame.level(1) / rate + 1.0)]
    left_n = frame.latest.force_n - frame.level(0)
    frame.require(
        left_n < max(0.1 * frame.force_n, 25.0),
        f"After its watchdog tripped, {left_n:.0f} N stayed on the dummy.",
    )
    halfway = next(
        sample for sample in samples if sample.status.force_n < frame.level(0.5) or sample is samples[-1]
    )
    taken_s = halfway.ended_s - until_trip[max(len(until_trip) - 2, 0)].began_s
    frame.require(
        taken_s > 0.25, f"It dropped half the force in {taken_s:.2f} s, where the unloading rate takes 0.5 s."
    )
    require_still(frame, 0.5, "its watchdog had unloaded it")


def watchdog_amid_traffic(frame: FrameUnderTest) -> None:
    """In travel control, with commands coming in and the same heartbeat written again and again."""
    if not all(frame.checks[s].ok for s in (Sentence.WATCHDOG, Sentence.OTHER_TRAFFIC) if s in frame.checks):
        return

    def traffic() -> None:
        frame.controller.beat(frame.beat)
        frame.send(Command.HOLD)

    frame.begin_at(1)
    frame.enable(watchdog_s=_WATCHDOG_S)
    with frame.checking(Sentence.OTHER_TRAFFIC):
        samples = _await_trip(frame, traffic)
        frame.require(
            _tripped(frame.latest), "Commands, or a heartbeat that stays the same, keep it from tripping."
        )
    with frame.checking(Sentence.WATCHDOG):
        _require_unloading(frame, samples)
