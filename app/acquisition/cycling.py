"""Delivers the blocks of a spectrum: trims the levels from measured cycles, and makes up those that missed."""

import math
from dataclasses import replace

import numpy as np

from app.acquisition.control import Control, Halt
from app.acquisition.trend import cycles_per_point
from app.acquisition.trim import Trim
from drivers.roles import Waveform
from evaluation.signals.cycles import NO_CYCLES, Block, CycleFinder, Cycles, Estimate
from evaluation.signals.samples import Floats

_SETTLE_S, _AT_REST_S = 2.0, 0.25
_LEAST_REST_S = 0.2  # for the frame's lag, and for a tenth of a second of readings after it
_TRIES_AT_REST, _MOST_HALF_SINE_TRIES = 3, 4
# A frame whose own cell is further from its demand than the larger of these has not got there.
_FOLLOWS_SHARE, _FOLLOWS_N = 0.007, 20.0
_GAIN_FROM_N = 1000.0  # above this force, an offset is taken to grow with the force
_AT_BASE_N = 15.0
_TRIMMED_AFTER_S = 10.0
_SLIP_FELL_MM = 0.5


class Cycler:
    """`verified` counts by step, and starts from what a resumed run already holds."""

    def __init__(self, control: Control, blocks: list[Block], verified: dict[int, int]) -> None:
        self._control, self._programme = control, control.programme
        self.verified = {block.step: min(verified.get(block.step, 0), block.count) for block in blocks}
        self.cycles_verified = sum(self.verified[block.step] * block.weight for block in blocks)
        self._trims: dict[tuple[float, float, float], Trim] = {}
        self._offset_share = 0.0
        self._trimmed_at = 0  # cycles that begin before this sample ran with older levels
        self._missed: dict[int, int] = {}
        self._finder: CycleFinder | None = None
        self._found: list[Cycles] = []
        self._trend_every = cycles_per_point(self._programme)
        self._trend = (self.cycles_verified, math.inf, -math.inf)
        control.on_rows = self._take_rows

    def done(self, block: Block) -> bool:
        return self.verified[block.step] >= block.count

    def deliver(self, block: Block, ramp_rate_n_per_s: float) -> None:
        """Returns when the block's cycles are all verified."""
        trim = self._trims.setdefault(
            (block.near_n, block.far_n, block.frequency_hz), Trim(block, self._offset_share * block.near_n)
        )
        while not self.done(block):
            self._go_to_start(block, trim, ramp_rate_n_per_s)
            before = self.verified[block.step]
            applied = self._apply(block, trim, block.count - before)
            self._missed[block.step] = self._check_missed(
                block, applied - (self.verified[block.step] - before)
            )
            if self._control.stop_after_cycle:
                return

    def _go_to_start(self, block: Block, trim: Trim, rate_n_per_s: float) -> None:
        control = self._control
        control.asked = (block.name, math.inf if control.force_n > block.near_n else block.high_n)
        for _ in range(_TRIES_AT_REST):
            target_n = self._bearable(trim.rest_n)
            from_n = control.force_n if control.status.demand_n is None else control.status.demand_n
            control.drive.ramp_force(target_n, rate_n_per_s)
            control.wait_until_still(abs(target_n - from_n) / rate_n_per_s)
            force_n = self._settle(block.near_n, block.tolerance_n / 2)
            if abs(force_n - block.near_n) <= block.tolerance_n / 2 or not self._frame_follows():
                break
            trim.learn_at_rest(force_n)
        if block.near_n > _GAIN_FROM_N and not block.half:
            self._offset_share = trim.offset_n / block.near_n
        control.asked = (block.name, block.high_n)

    def _settle(self, level_n: float, within_n: float) -> float:
        """Wait until the force is at the level, or has stopped coming closer. Returns it, with its noise averaged out."""
        control, clock, cell = self._control, self._control.clock, self._control.sensing.force
        control.wait(_LEAST_REST_S + 2 * cell.sensor.filter.lag_s)
        started_s = closer_s = clock.now()
        best_n = math.inf
        while (off_n := abs(cell.steady() - level_n)) > within_n:
            if off_n < best_n - within_n / 2:
                best_n, closer_s = off_n, clock.now()
            if clock.now() - closer_s > _AT_REST_S or clock.now() - started_s > _SETTLE_S:
                break
            control.tick()
        return cell.steady()

    def _frame_follows(self) -> bool:
        """At rest. If the frame's own cell shows that it cannot reach its demand, asking for more mends nothing."""
        demand_n = self._control.status.demand_n
        statuses = self._control.watch.tracking.since(self._control.clock.now() - _LEAST_REST_S / 2)
        forces_n = [status.force_n for status in statuses if status.force_n is not None]
        if demand_n is None or not forces_n:
            return True
        return abs(sum(forces_n) / len(forces_n) - demand_n) <= max(_FOLLOWS_SHARE * demand_n, _FOLLOWS_N)

    def _apply(self, block: Block, trim: Trim, count: int) -> int:
        """One segment. Returns the counts that the frame says it applied."""
        control = self._control
        self._finder = finder = CycleFinder(block, control.rows_recorded)
        control.recorder.segment(block.step)
        try:
            applied = self._run_wave(block, trim, count, finder)
            if block.half:
                force_n = self._settle(block.far_n, self._programme.tolerance_n)
                if self._frame_follows():
                    trim.learn_arrival(force_n)
            else:
                self._settle(block.near_n, block.tolerance_n / 2)
        finally:
            self._found.append(finder.close())
            self._finder = None
            control.recorder.segment(None)
            self._count(block)
        if not block.half:  # the last cycle ends at rest, so only its far end tells of the wave
            cycles = finder.take_estimates()
            self._learn(block, trim, cycles[:-1] + [_far_end_only(block, last) for last in cycles[-1:]])
        return applied

    def _learn(self, block: Block, trim: Trim, cycles: list[Estimate]) -> bool:
        """Returns whether the levels have changed."""
        for cycle in cycles:
            self._control.note_overload(cycle.peak_n, block.name, block.high_n)
        return trim.learn(cycle for cycle in cycles if cycle.first_sample >= self._trimmed_at)

    def _run_wave(self, block: Block, trim: Trim, count: int, finder: CycleFinder) -> int:
        control, drive = self._control, self._control.drive
        halves = 1 if block.half else 2 * count
        far_n, near_n = map(self._bearable, trim.levels_n())
        end_n = far_n if block.half else self._bearable(trim.rest_n)
        before, self._trimmed_at, finishing = self.verified[block.step], control.rows_recorded, False
        drive.start_wave(Waveform(far_n, near_n, end_n, block.frequency_hz, halves))
        seconds = halves / 2 / block.frequency_hz
        due_s = control.clock.now() + seconds
        while True:
            left_s = due_s - control.clock.now()
            control.tick(0.0 if finishing else left_s, steady=seconds - left_s > _TRIMMED_AFTER_S)
            self._count(block)
            changed = self._learn(block, trim, finder.take_estimates())
            if not control.status.moving:
                return 1 if block.half else (control.status.half_cycles // 2 if finishing else count)
            if control.clock.now() > due_s + 10 + 0.2 * seconds:
                raise Halt("frame", f"The frame did not finish block '{block.name}' in time.", unload=False)
            accounted = self.verified[block.step] - before + finder.pending
            self._check_missed(block, control.status.half_cycles // 2 - 2 - accounted)
            if changed:
                drive.trim(*map(self._bearable, trim.levels_n()))
                self._trimmed_at = control.rows_recorded + self._samples_until_trimmed(block)
            if control.stop_after_cycle and not finishing:
                drive.finish_cycle()
                finishing = True

    def _samples_until_trimmed(self, block: Block) -> int:
        """A trim acts from the frame's next half cycle on, and the record runs a little behind."""
        sensor = self._control.sensing.force.sensor
        return int((0.5 / block.frequency_hz + _LEAST_REST_S / 2 + sensor.filter.lag_s) * sensor.rate_hz)

    def _bearable(self, force_n: float) -> float:
        return min(max(force_n, 1.0), self._control.drive.max_force_n)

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

    def _count(self, block: Block) -> None:
        """Book the cycles found since the last call."""
        cycles, self._found = np.concatenate(self._found or [NO_CYCLES]), []
        if len(cycles):
            before = self.cycles_verified
            gained = min(int(cycles["verified"].sum()), block.count - self.verified[block.step])
            self.verified[block.step] += gained
            self.cycles_verified += gained * block.weight
            left_s = (block.count - self.verified[block.step]) * block.weight / block.frequency_hz
            self._control.live.update(
                cycles_verified=int(self.cycles_verified), remaining_s=self._control.later_steps_s + left_s
            )
            if not block.half:
                self._add_to_trend(cycles, before)

    def _add_to_trend(self, cycles: Cycles, count: float) -> None:
        """`count` were verified before these."""
        since, lowest_n, highest_n = self._trend
        for valley_n, peak_n, verified in cycles[["valley_N", "peak_N", "verified"]].tolist():
            count = min(count + verified, self.cycles_verified)
            # In this order, the NaN of an invalid cycle is passed over.
            lowest_n, highest_n = min(lowest_n, valley_n), max(highest_n, peak_n)
            if count - since >= self._trend_every:
                self._control.live.trend.append(
                    (int(count), lowest_n, highest_n, self._control.state.slip_mm)
                )
                since, lowest_n, highest_n = count, math.inf, -math.inf
        self._trend = (since, lowest_n, highest_n)

    def _take_rows(self, rows: Floats) -> None:
        if self._finder and len(cycles := self._finder.feed(rows[:, 1])):
            self._found.append(cycles)
        if self._programme.base_force_n:
            self._follow_slip(rows[np.abs(rows[:, 1] - self._programme.base_force_n) < _AT_BASE_N, 2:])

    def _follow_slip(self, at_base_mm: Floats) -> None:
        """Slip for the display and its limit. The result comes from the evaluation."""
        state = self._control.state
        if len(at_base_mm) and np.isfinite(at_base_mm[-1]).all():
            state.slip_origin_mm = state.slip_origin_mm or at_base_mm[-1].tolist()
            slip_mm = float((at_base_mm[-1] - state.slip_origin_mm).max())
            if slip_mm < (state.slip_mm or 0.0) - _SLIP_FELL_MM:
                text = f"Slip fell back from {state.slip_mm or 0.0:.2f} to {slip_mm:.2f} mm. Was a transducer moved?"
                self._control.warn("slip fell", text)
            state.slip_mm = slip_mm


def _far_end_only(block: Block, cycle: Estimate) -> Estimate:
    if block.near_n < block.far_n:
        return replace(cycle, valley_n=block.near_n)
    return replace(cycle, peak_n=block.near_n)
