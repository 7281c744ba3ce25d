"""Finds out why the force fell away: a break, a slide, a machine that let go, or a slip that took hold again.

The record decides, by the same function that evaluates it later. The frame's travel and its own load cell are
evidence that only the runner has.
"""

import math

from app.acquisition.control import Control, Halt
from app.config.programme import Preload
from app.records.causes import SpecimenFailure
from drivers.errors import RigFault
from evaluation.signals.outcome import Evidence, Fate, Outcome, Reason, decide_outcome
from evaluation.signals.samples import Samples

CHECKING = "checking the specimen"
_TAIL_S = 0.4
_PROBE_MM, _PROBE_MM_PER_MIN = 5.0, 60.0  # a wire that jumped in its clamp takes hold again within this
_PROBE_PATIENCE = 3  # times as long as that movement should take
_TAKES_HOLD_N = 60.0  # a rise that neither noise nor a loose end gives
_CAUGHT_UP_N = 250.0  # this near to the demand, pulling on could overshoot it
_BEFORE_S = 1.5
_LEAST_CLOSING_MM = 0.1
_STIFFEST_MM_PER_N, _SOFTEST_MM_PER_N = 1e-4, 1e-3  # of a specimen with its frame
_CELLS_DIFFER = 0.25  # of the force before the fall
_ASK_EVERY_MM = 5.0


def tail_s(control: Control) -> float:
    """How long after a stop the readings take to come to rest."""
    return _TAIL_S + control.sensing.force.sensor.filter.settling_s


def examine(control: Control, seen: str) -> None:
    """Call it with the frame halted. Raises Halt, or returns if the specimen holds and the step can start again."""
    fall = _Fall(control)
    step = control.live.progress.step
    control.watch.examining = True
    control.live.update(step=CHECKING)
    try:
        control.wait(tail_s(control))
        left_n = control.sensing.force.steady()
        blame = fall.blame_of_the_rig(left_n)
        holds = not blame and (fall.caught_up(left_n) or _takes_hold(control, left_n))
    except (Halt, RigFault) as second:  # the fall came first, but a stop still means that nothing moves
        machine_failed = fall.grips_closed() or (isinstance(second, Halt) and second.cause == "load lost")
        if not machine_failed and (failure := _failure(control)):
            failure.unload &= isinstance(second, Halt) and second.unload
            raise failure from None
        raise
    finally:
        control.watch.examining = False
        control.live.update(step=step)
    if blame:
        raise blame
    if not holds:
        _name_unless_it_can_go_on(control, seen)
    control.warn(
        control.time_s,
        f"The force dropped from {fall.before_n:.0f} to {left_n:.0f} N, and the specimen held on.",
    )
    control.watch.start_afresh()


def _name_unless_it_can_go_on(control: Control, seen: str) -> None:
    """The force did not come back. A pull that still carries some goes on, until its record is plain."""
    fate = _fate(control)
    if failure := _failure(control, fate):
        raise failure
    carries = control.sensing.force.steady() > _TAKES_HOLD_N
    if carries and control.programme.pull and control.drive.abilities.travel_control:
        return
    if carries and control.drive.abilities.travel_control:  # it gave all that way, short of its demand
        raise _halt_for(control, "slid out", None)
    raise Halt(
        "load lost", f"{seen} The record does not show that the specimen failed: {fate.why}.", unload=True
    )


def failure_behind(control: Control) -> Halt | None:
    """After an ending for another cause, with the tail recorded: the specimen's failure, if that is what it was."""
    fall = _Fall(control)
    if fall.blame_of_the_rig(control.sensing.force.steady()):
        return None
    failure = _failure(control)
    return failure and Halt(failure.cause, str(failure), unload=False)


class SlideWatch:
    """Ends a pull whose specimen goes on giving way without ever letting go all at once."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._asked_at_mm, self._earlier_n, self._failed_before = control.status.travel_mm or 0.0, 0.0, False

    def check(self) -> None:
        """It must look failed twice, some millimetres apart: a wire that necks would break in between."""
        control = self._control
        travel_mm = control.status.travel_mm
        if travel_mm is None or travel_mm < self._asked_at_mm + _ASK_EVERY_MM:
            return
        force_n, earlier_n = control.sensing.force.steady(), self._earlier_n
        self._asked_at_mm, self._earlier_n = travel_mm, force_n
        rising = force_n > earlier_n + max(0.02 * earlier_n, _TAKES_HOLD_N / 2)
        failure = None if rising else _failure(control)
        if failure and self._failed_before:
            control.drive.halt()
            raise failure
        self._failed_before = failure is not None

    def at_end_of_travel(self) -> Halt | None:
        return _failure(self._control)


class _Fall:
    """What the frame said just before the force fell."""

    def __init__(self, control: Control) -> None:
        self._control = control
        tracking, cell = control.watch.tracking, control.sensing.force
        last_s = tracking.reports[-1].answered_s if tracking.reports else control.clock.now()
        statuses = tracking.since(last_s - _BEFORE_S)
        self.before_n = float(cell.between(last_s - _BEFORE_S, math.inf).max(initial=0.0))
        self._farthest_mm = max((s.travel_mm for s in statuses if s.travel_mm is not None), default=None)
        demands_n = [status.demand_n for status in statuses if status.demand_n is not None]
        self._demand_n = demands_n[-1] if demands_n else math.inf
        self._eased_n = max(demands_n) - demands_n[-1] if demands_n else 0.0

    def caught_up(self, force_n: float) -> bool:
        """Whether the force loop had brought the force back by the time that it was stopped."""
        return force_n > max(self._demand_n - _CAUGHT_UP_N, self._demand_n / 2)

    def grips_closed(self) -> bool:
        """Whether the frame went back further than its own demand explains."""
        control = self._control
        if self._farthest_mm is None or control.status.travel_mm is None:
            return False
        lost_n = self.before_n - control.sensing.force.steady()
        least_mm = max(_LEAST_CLOSING_MM, _STIFFEST_MM_PER_N * lost_n) + _SOFTEST_MM_PER_N * self._eased_n
        return self._farthest_mm - control.status.travel_mm > least_mm

    def blame_of_the_rig(self, left_n: float) -> Halt | None:
        control = self._control
        frame_n = control.status.force_n
        if frame_n is not None and abs(frame_n - left_n) > max(_CELLS_DIFFER * self.before_n, _TAKES_HOLD_N):
            if frame_n > left_n:
                message = f"The load cell's reading fell away while the frame carries {frame_n:.0f} N. Check its cable."
            else:
                message = (
                    f"The frame's own cell fell away while the load cell reads {left_n:.0f} N. Check both."
                )
            return Halt("tracking limit", message, unload=False)
        if self.grips_closed() or (self._farthest_mm is None and _fate(control).reason is Reason.LOAD_LOST):
            message = (
                f"The machine lost its load of {self.before_n:.0f} N: the grips closed, so the specimen did not fail. "
                "Check the drive and its supply."
            )
            return Halt("load lost", message, unload=False)
        return None


def _takes_hold(control: Control, left_n: float) -> bool:
    """Pull on slowly, and see whether the force comes back. A frame that only controls force would run away."""
    drive = control.drive
    if not drive.abilities.travel_control or control.status.travel_mm is None:
        return False
    control.arm()
    drive.move(control.status.travel_mm + _PROBE_MM, _PROBE_MM_PER_MIN)
    speed_mm_per_min = min(_PROBE_MM_PER_MIN, drive.settings.max_speed_mm_per_min)
    deadline_s = control.clock.now() + _PROBE_PATIENCE * 60 * _PROBE_MM / speed_mm_per_min
    control.tick()
    while control.force_n < left_n + _TAKES_HOLD_N:
        if not control.status.moving:
            return False
        if control.clock.now() > deadline_s:  # a drive that does not pull says nothing about the specimen
            raise Halt("load lost", "The frame did not finish its movement in time.", unload=False)
        control.tick()
    drive.hold()
    return True


def _fate(control: Control) -> Fate:
    """By the latest minutes of the record. If the frame tells its travel, the caller has seen that it did not go back."""
    rows, _ = control.live.rows_since(0)
    displacements = [rows[:, 2 + number] for number in range(len(control.sensing.displacements))]
    actions = [action for _, action in control.programme.actions()]
    return decide_outcome(
        Samples(rows[:, 1], displacements, time_s=rows[:, 0]),
        Evidence(
            grips_parted=control.status.travel_mm is not None,
            force_lag_s=control.sensing.force.sensor.filter.lag_s,
        ),
        least_n=max((action.force_n for action in actions if isinstance(action, Preload)), default=100.0),
        cyclic_n=None if control.programme.pull else control.programme.highest_n,
    )


def _failure(control: Control, fate: Fate | None = None) -> Halt | None:
    fate = fate or _fate(control)
    if not fate.failed:
        return None
    return _halt_for(control, "break" if fate.outcome is Outcome.BROKE else "slid out", fate.failure_load_n)


def _halt_for(control: Control, cause: SpecimenFailure, load_n: float | None) -> Halt:
    cycles, year = control.live.progress.cycles_verified, control.live.progress.year
    load_n, cycled = load_n or control.watch.peak_n, control.live.progress.cycles_required > 0
    if cause == "break" and cycled:
        message = f"The specimen broke after {cycles:,} verified cycles, in year {year}."
    elif cause == "break":
        message = f"The specimen broke at about {load_n:.0f} N."
    elif cycled:
        message = f"The specimen slid out after {cycles:,} verified cycles, in year {year}."
    else:
        message = f"The specimen slid out after carrying about {load_n:.0f} N."
    return Halt(cause, message, unload=cause == "slid out")
