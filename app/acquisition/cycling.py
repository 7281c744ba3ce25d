"""Delivers the blocks of a spectrum: trims the levels from measured peaks, and makes up missed cycles."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from app.acquisition.control import Control, Halt
from app.acquisition.trend import cycles_per_point
from app.config.programme import Programme
from drivers.roles import Waveform
from evaluation.signals.cycles import NO_CYCLES, Block, CycleFinder, Cycles
from evaluation.signals.samples import Floats

_GAIN = 0.7
_DEAD_BAND = 0.3  # of the tolerance
_MOST_TRIM = 0.5  # of the range
_SETTLE_S, _AT_REST_S = 2.0, 0.2
_MOST_HALF_SINE_TRIES = 4
_AT_BASE_N = 15.0
_SLIP_FELL_MM = 0.5


@dataclass
class Trim:
    """What is added to a block's levels so that the measured force reaches them: at rest, and at each extreme."""

    rest_n: float = 0.0
    far_n: float = 0.0
    near_n: float = 0.0


class Cycler:
    """`verified` counts by step, and starts from what a resumed run already holds."""

    def __init__(self, control: Control, programme: Programme, verified: dict[int, int]) -> None:
        self._control, self._programme = control, programme
        blocks = programme.blocks()
        self.verified = {block.step: min(verified.get(block.step, 0), block.count) for block in blocks}
        self.cycles_verified = sum(self.verified[block.step] * block.weight for block in blocks)
        self._trims = {key: Trim(*values) for key, values in control.state.get("trims", {}).items()}
        self._missed: dict[int, int] = {}
        self._finder: CycleFinder | None = None
        self._found: list[Cycles] = []
        self._trend_every = cycles_per_point(programme)
        self._trend = (self.cycles_verified, math.inf, -math.inf)
        control.on_rows = self._take_rows

    def done(self, block: Block) -> bool:
        return self.verified[block.step] >= block.count

    def deliver(self, block: Block, ramp_rate_n_per_s: float) -> None:
        """Returns when the block's cycles are all verified."""
        trim = self._trims.setdefault(f"{block.near_n} {block.far_n} {block.frequency_hz}", Trim())
        while not self.done(block):
            self._go_to_start(block, trim, ramp_rate_n_per_s)
            before = self.verified[block.step]
            applied = self._apply(block, trim, block.count - before)
            self._control.state["trims"] = {key: astuple(trim) for key, trim in self._trims.items()}
            self._missed[block.step] = self._check_missed(
                block, applied - (self.verified[block.step] - before)
            )
            if self._control.stop_after_cycle:
                return

    def _go_to_start(self, block: Block, trim: Trim, rate_n_per_s: float) -> None:
        control = self._control
        for _ in range(3):
            target_n = self._bearable(block.near_n + trim.rest_n)
            from_n = control.force_n if control.status.demand_n is None else control.status.demand_n
            control.frame.ramp_force(target_n, rate_n_per_s)
            control.wait_until_still(abs(target_n - from_n) / rate_n_per_s)
            self._settle(block.near_n, block.tolerance_n / 2)
            if abs(error_n := block.near_n - control.force_n) <= block.tolerance_n / 2:
                return
            trim.rest_n = _bounded(trim.rest_n + error_n, max(0.03 * block.near_n, 50.0))

    def _settle(self, level_n: float, within_n: float) -> None:
        """Wait until the force is at the level, or has stopped coming closer."""
        control, clock = self._control, self._control.clock
        started_s = closer_s = clock.now()
        best_n = math.inf
        while (off_n := abs(control.force_n - level_n)) > within_n:
            if off_n < best_n - within_n / 4:
                best_n, closer_s = off_n, clock.now()
            if clock.now() - closer_s > _AT_REST_S or clock.now() - started_s > _SETTLE_S:
                break
            control.tick()
        control.tick()  # recorded rows run a little behind the latest reading

    def _apply(self, block: Block, trim: Trim, count: int) -> int:
        """One segment. Returns the counts that the frame says it applied."""
        control, frame = self._control, self._control.frame
        halves = 1 if block.half else 2 * count
        far_n, near_n = self._levels(block, trim)
        end_n = far_n if block.half else self._bearable(block.near_n + trim.rest_n)
        before, trimmed_at, finishing = self.verified[block.step], control.rows_recorded, False
        self._finder = CycleFinder(block, control.rows_recorded)
        control.recorder.segment(block.step)
        try:
            frame.start_wave(Waveform(far_n, near_n, end_n, block.frequency_hz, halves))
            seconds = halves / 2 / block.frequency_hz
            due_s = control.clock.now() + seconds
            while True:
                control.tick(0.0 if finishing else due_s - control.clock.now())
                cycles = self._count(block)
                if not control.status.moving:
                    break
                if control.clock.now() > due_s + 10 + 0.2 * seconds:
                    raise Halt(
                        "frame", f"The frame did not finish block '{block.name}' in time.", unload=False
                    )
                self._check_missed(
                    block, control.status.half_cycles // 2 - 2 - (self.verified[block.step] - before)
                )
                if (
                    len(cycles)
                    and cycles[-1]["first_sample"] >= trimmed_at
                    and _correct(block, trim, cycles[-1])
                ):
                    frame.trim(*self._levels(block, trim))
                    trimmed_at = control.rows_recorded + self._samples_in(0.5 / block.frequency_hz)
                if control.stop_after_cycle and not finishing:
                    frame.finish_cycle()
                    finishing = True
            self._settle(block.far_n if block.half else block.near_n, min(block.tolerance_n, 5.0) / 2)
        finally:
            self._found.append(self._finder.close())
            self._finder = None
            control.recorder.segment(None)
            cycles = self._count(block)
        if len(cycles) and cycles[-1]["first_sample"] >= trimmed_at:
            _correct(block, trim, cycles[-1], far_only=True)
        return 1 if block.half else (control.status.half_cycles // 2 if finishing else count)

    def _samples_in(self, seconds: float) -> int:
        return int(seconds * self._control.sensing.force.sensor.rate_hz)

    def _levels(self, block: Block, trim: Trim) -> tuple[float, float]:
        return (
            self._bearable(block.far_n + trim.rest_n + trim.far_n),
            self._bearable(block.near_n + trim.rest_n + trim.near_n),
        )

    def _bearable(self, force_n: float) -> float:
        return min(max(force_n, 1.0), self._control.max_force_n)

    def _check_missed(self, block: Block, now_missed: int) -> int:
        programme, missed = self._programme, self._missed.get(block.step, 0) + now_missed
        allowed = max(programme.most_missed_cycles, programme.most_missed_share * block.count)
        if missed >= (_MOST_HALF_SINE_TRIES if block.half else allowed + 1):
            raise Halt(
                "peaks",
                f"The frame cannot reach its peaks: in year {block.year}, block '{block.name}', {missed} cycles "
                f"missed {block.low_n:g} and {block.high_n:g} N by more than {block.tolerance_n:.3g} N.",
                unload=True,
            )
        return missed

    def _count(self, block: Block) -> Cycles:
        """Book the cycles found since the last call."""
        cycles, self._found = np.concatenate(self._found or [NO_CYCLES]), []
        if len(cycles):
            gained = min(int(cycles["verified"].sum()), block.count - self.verified[block.step])
            self.verified[block.step] += gained
            self.cycles_verified += gained * block.weight
            left_s = (block.count - self.verified[block.step]) * block.weight / block.frequency_hz
            self._control.live.update(
                cycles_verified=int(self.cycles_verified), remaining_s=self._control.later_steps_s + left_s
            )
            if not block.half:
                self._add_to_trend(cycles)
        return cycles

    def _add_to_trend(self, cycles: Cycles) -> None:
        since, valley_n, peak_n = self._trend
        valley_n = float(np.fmin.reduce(cycles["valley_N"], initial=valley_n))
        peak_n = float(np.fmax.reduce(cycles["peak_N"], initial=peak_n))
        if self.cycles_verified - since >= self._trend_every:
            slip_mm = self._control.state.get("slip_mm")
            self._control.live.trend.append((int(self.cycles_verified), valley_n, peak_n, slip_mm))
            since, valley_n, peak_n = self.cycles_verified, math.inf, -math.inf
        self._trend = (since, valley_n, peak_n)

    def _take_rows(self, rows: Floats) -> None:
        if self._finder and len(cycles := self._finder.feed(rows[:, 1])):
            self._found.append(cycles)
        self._follow_slip(rows)

    def _follow_slip(self, rows: Floats) -> None:
        """Slip for the display and its limit. The result comes from the evaluation."""
        state = self._control.state
        at_base = rows[np.abs(rows[:, 1] - (self._programme.base_force_n or math.nan)) < _AT_BASE_N, 2:]
        if len(at_base) and np.isfinite(at_base[-1]).all():
            origin = state.setdefault("slip_origin_mm", at_base[-1].tolist())
            slip_mm = float((at_base[-1] - origin).max())
            if slip_mm < state.get("slip_mm", 0.0) - _SLIP_FELL_MM:
                text = (
                    f"Slip fell back from {state['slip_mm']:.2f} to {slip_mm:.2f} mm. Was a transducer moved?"
                )
                self._control.warn("slip fell", text)
            state["slip_mm"] = slip_mm


def _correct(block: Block, trim: Trim, cycle: np.void, *, far_only: bool = False) -> bool:
    """Move the trims towards what this cycle lacked. Returns whether they changed."""
    far_n, near_n = float(cycle["peak_N"]), float(cycle["valley_N"])
    if block.far_n < block.near_n:
        far_n, near_n = near_n, far_n
    errors_n = (block.far_n - far_n, 0.0 if far_only else block.near_n - near_n)
    if not all(map(math.isfinite, errors_n)) or max(map(abs, errors_n)) < _DEAD_BAND * min(
        block.tolerance_n, 10
    ):
        return False
    most_n = _MOST_TRIM * (block.high_n - block.low_n)
    most_n = min(most_n, 0.03 * block.high_n + 50) if block.half else most_n
    trim.far_n = _bounded(trim.far_n + _GAIN * errors_n[0], most_n)
    trim.near_n = _bounded(trim.near_n + _GAIN * errors_n[1], most_n)
    return True


def _bounded(value: float, most: float) -> float:
    return min(max(value, -most), most)
