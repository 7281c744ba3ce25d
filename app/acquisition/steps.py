"""Carries out a programme, step by step."""

import itertools
import math
from collections.abc import Callable

from app.acquisition.collapse import SlideWatch, examine
from app.acquisition.control import Collapse, Control, Halt, Pause
from app.acquisition.cycling import Cycler
from app.acquisition.job import RunSetup
from app.config.programme import Hold, Planned, Preload, Pull, Ramp, Unloading
from evaluation.signals.cycles import Block

RELOAD_N_PER_S = 100.0
_PRELOAD_N_PER_S = 50.0
_MOST_DROPS_IN_A_STEP = 20  # under force control; a frame that keeps losing the force is out of control


class Sequencer:
    """Every step can be started again after a pause or an interruption, and goes on from where it was."""

    def __init__(self, control: Control, run: RunSetup, blocks: list[Block]) -> None:
        self._control, self._programme = control, run.programme
        self._plan = run.programme.plan()
        self._blocks = {block.step: block for block in blocks}
        self._cycler = Cycler(control, blocks, run.verified)
        self._gently = run.resuming
        self._turned_in: int | None = None  # the unloading step that is on its way down

    @property
    def cycles_verified(self) -> int:
        return int(self._cycler.cycles_verified)

    def run(self) -> None:
        """Returns when the last step is done. A pull is done when the specimen's failure raises Halt."""
        control, plan = self._control, self._plan
        unfinished = (step.index for step in plan if step.block and not self._cycler.done(step.block))
        first = min(control.state.step, next(unfinished, len(plan)))
        later_s = list(itertools.accumulate((step.duration_s for step in reversed(plan)), initial=0.0))[::-1]
        preload = (
            [step for step in plan[:first] if isinstance(step.action, Preload)][:1]
            if first < len(plan)
            else []
        )
        for step in preload + plan[first:]:
            control.state.step = max(first, step.index)
            control.later_steps_s = later_s[max(first, step.index + 1)]
            control.live.update(
                step=step.block.name if step.block else step.action.type,
                year=plan[control.state.step].year,
                remaining_s=control.later_steps_s + step.duration_s,
                cycles_verified=self.cycles_verified,
            )
            self._see_through(step)
            self._end_if_asked()
        control.state.step = len(plan)

    def _end_if_asked(self) -> None:
        if self._control.stop_after_cycle:
            raise Halt("operator", "The operator ended the run after a whole cycle.", unload=True)

    def _see_through(self, step: Planned) -> None:
        """Carry out a step, starting it again after each pause, and after each drop that the specimen survives."""
        control, drops = self._control, 0
        fall: Collapse | None = None
        while True:
            try:
                while control.paused:
                    with control.clock.in_real_time():
                        control.tick()
                    if not control.paused:
                        control.event("continued", "The operator continued the run.")
                        control.live.update(phase="running", cause=None, message="")
                if fall:
                    examine(control, str(fall))
                    if drops > _MOST_DROPS_IN_A_STEP and not self._programme.pull:
                        raise Halt("tracking limit", str(fall), unload=True)
                    fall, self._gently = None, True
                control.arm()
                return self._carry_out(step)
            except Collapse as collapse:
                fall, drops = collapse, drops + 1
                if control.paused:  # nothing moves unasked while someone may be at the rig
                    raise Halt("tracking limit", str(collapse), unload=False) from None
            except Pause as pause:
                control.paused = True
                control.event("paused", str(pause))
                control.live.update(phase="paused", cause=pause.cause, message=str(pause))

    def _carry_out(self, step: Planned) -> None:
        control, action = self._control, step.action
        if not isinstance(action, Hold):
            control.asked = ("", math.inf)
        if step.block:
            rate = self._programme.ramp_rate_n_per_s
            self._cycler.deliver(
                self._blocks[step.index], min(rate, RELOAD_N_PER_S) if self._gently else rate
            )
            self._gently = False
        elif isinstance(action, Preload):
            self._preload(action)
        elif isinstance(action, Unloading):
            self._unloading(action, step.index)
        elif isinstance(action, Pull):
            self._pull(action, math.inf)
        elif isinstance(action, Ramp):
            rate = min(action.rate_n_per_s, RELOAD_N_PER_S) if self._gently else action.rate_n_per_s
            if control.force_n < action.force_n:
                control.asked = (action.type, action.force_n)
            control.drive.ramp_force(action.force_n, rate)
            control.wait_until_still(abs(action.force_n - control.force_n) / rate)
        elif isinstance(action, Hold):
            end_s = control.clock.now() + action.seconds
            while control.clock.now() < end_s:
                control.tick(end_s - control.clock.now())
                self._end_if_asked()

    def _preload(self, preload: Preload) -> None:
        control, drive = self._control, self._control.drive
        if control.force_n >= preload.force_n:
            return
        if drive.abilities.travel_control:
            drive.move((control.status.travel_mm or 0.0) + preload.most_travel_mm, preload.speed_mm_per_min)
        else:
            drive.ramp_force(1.5 * preload.force_n, _PRELOAD_N_PER_S)
        if not self._reaches(lambda: abs(control.force_n) >= preload.force_n):
            message = f"The preload of {preload.force_n:g} N was not reached. Is a specimen mounted?"
            raise Halt("no specimen", message, unload=False)
        if control.force_n < 0:
            message = "The load cell reads compression as the frame pulls. Change `reversed` in the rig file."
            raise Halt("direction", message, unload=False)
        drive.hold()

    def _unloading(self, unloading: Unloading, index: int) -> None:
        control, drive = self._control, self._control.drive
        if self._turned_in != index:
            self._pull(unloading, unloading.from_n)
            self._turned_in = index
        control.watch.pull = None
        if drive.abilities.travel_control:
            drive.move(control.state.start_travel_mm or 0.0, unloading.speed_mm_per_min)
        else:
            drive.ramp_force(unloading.to_n, unloading.rate_n_per_s)
        self._reaches(lambda: control.force_n <= unloading.to_n)
        drive.hold()
        control.watch.start_afresh()

    def _pull(self, step: Pull | Unloading, until_n: float) -> None:
        """Returns only if the force reaches `until_n`."""
        control, drive = self._control, self._control.drive
        control.watch.pull = self._programme.pull
        if drive.abilities.travel_control:
            drive.move(drive.settings.max_travel_mm, step.speed_mm_per_min)
        else:
            text = f"This frame controls force only, so it pulled at {step.rate_n_per_s:g} N/s, not at a constant speed."
            control.warn("pull by force", text)
            drive.ramp_force(drive.max_force_n, step.rate_n_per_s)
        slide = SlideWatch(control)
        if not self._reaches(lambda: control.force_n >= until_n, slide.check):
            message = "The frame reached the end of its range, and the specimen had not broken."
            raise slide.at_end_of_travel() or Halt("travel limit", message, unload=True)

    def _reaches(self, goal: Callable[[], bool], each_tick: Callable[[], None] = lambda: None) -> bool:
        """Tick until the goal is reached, or the frame comes to the end of its movement."""
        control = self._control
        control.tick()
        while not goal():
            if not control.status.moving:
                return False
            self._end_if_asked()
            each_tick()
            control.tick()
        return True
