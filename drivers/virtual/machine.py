"""The frame's mechanics and its force loop, whichever controller is in front of them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from drivers.roles import Waveform
from drivers.virtual.dynamics import Array, ForceLoop, trailing
from drivers.virtual.history import History
from drivers.virtual.settings import Flaws, VirtualSettings
from drivers.virtual.specimen import Specimen

SLACK_MM = 0.5
_RUNAWAY_MM_PER_S = 15.0  # how fast a force loop drives the crosshead when nothing resists
_GAUGE_MM_PER_N = 3e-5  # the short length of wire that a transducer on one connection spans
_RINGING_HZ, _RINGING_S = (
    35.0,
    0.04,
)  # of the load cell with its grip, and the time constant with which that fades
_CALM_MARGIN_N = 400.0  # for overshoot, and for a demand that the PC makes
_Stretch = tuple[Array, Array, Array]  # force, crosshead and slip


@dataclass(frozen=True)
class Trace:
    """The true state over a stretch of time, both ends included. The force is what a load cell feels."""

    time_s: Array
    force_n: Array
    crosshead_mm: Array
    slip_mm: Array

    def displacement_mm(self, share: float | None) -> Array:
        """What a transducer sees: the whole load train, or one connection with its share of the slip."""
        return self.crosshead_mm if share is None else share * self.slip_mm + _GAUGE_MM_PER_N * self.force_n


class Machine:
    """Moves the crosshead as it is told, in travel or force control, with the flaws of a real frame.

    `crosshead_mm` and `force_n` are the truth; `travel_mm` and `own_force_n` are what the frame believes.
    """

    def __init__(
        self, specimen: Specimen, settings: VirtualSettings, compliance_mm_per_n: float, flaws: Flaws
    ) -> None:
        self.specimen, self.compliance_mm_per_n, self.flaws = specimen, compliance_mm_per_n, flaws
        self.history = History()
        self.lag_s = settings.lag_s
        self.ceiling_n = settings.force_ceiling_n or math.inf
        self.force_n = self.crosshead_mm = self.slip_mm = self.time_s = 0.0
        self.travel_range_mm = (-math.inf, math.inf)
        self.trip_n = math.inf  # it stops at once when its own force rises beyond this, and sets `tripped`
        self.tripped = False
        self.at_end_of_travel = False  # the force loop would have driven it beyond its range
        self.demand_n: float | None = None
        self.half_cycles = 0
        self._ramp: tuple[float, float] | None = None
        self._wave: Waveform | None = None
        self._half = (0.0, 0.0, 0.0)  # from, to, and the share of it that is done
        self._halves_done_at: list[int] = []  # the instants of the present advance
        self._loop: ForceLoop | None = None
        self._lash_mm = 0.0  # how far the drive is ahead of the crosshead
        self._sinking_mm_per_s: float | None = None
        self._break: tuple[float, float] | None = None  # when, and at what force

    @property
    def moving(self) -> bool:
        """Whether a command is still being carried out."""
        return self._ramp is not None or self._wave is not None

    @property
    def own_force_n(self) -> float:
        return self.force_n * (1 + self.flaws.frame_gain_error) + self.flaws.frame_offset_n

    @property
    def travel_mm(self) -> float:
        return self.crosshead_mm + self._lash_mm

    def is_calm_for(self, seconds: float) -> bool:
        """Whether this time is sure to bring no jump, slide, break or trip."""
        specimen, wave = self.specimen, self._wave
        if specimen.parted or specimen.sliding:
            return False
        if self.demand_n is None:
            return self._ramp is None
        levels_n = (
            (wave.far_n, wave.near_n, wave.end_n, *self._half[:2]) if wave else (self._ramp or (0.0,))[:1]
        )
        reach_n = max(self.demand_n, *levels_n) - self.flaws.frame_offset_n + _CALM_MARGIN_N
        return reach_n < min(specimen.next_event_n, self._true_trip_n) and not specimen.nears_its_end(
            reach_n * max(seconds, 1.0)
        )

    def mount(self, specimen: Specimen) -> None:
        """The crosshead is brought back to its start for that."""
        self.stop()
        self.specimen, self._break = specimen, None
        self.force_n = self.crosshead_mm = self.slip_mm = self._lash_mm = 0.0

    def lose_load(self, within_s: float | None) -> None:
        """The drive lets go, and the specimen pulls the crosshead back. With None it takes hold again."""
        if within_s is None:
            self._sinking_mm_per_s = None
        elif self._sinking_mm_per_s is None:
            self._sinking_mm_per_s = (
                max(self.crosshead_mm - SLACK_MM - self.specimen.lasting_mm, 0.0) / within_s
            )

    def hold(self) -> None:
        self._ramp = self._wave = None

    def stop(self) -> None:
        self.hold()
        self.demand_n = self._loop = None

    def move(self, target_mm: float, speed_mm_per_s: float) -> None:
        self.stop()
        self._ramp = (target_mm, min(speed_mm_per_s, self.flaws.speed_limit_mm_per_min / 60))

    def ramp_force(self, target_n: float, rate_n_per_s: float) -> None:
        self._control_force()
        self._ramp = (target_n, rate_n_per_s)

    def start_wave(self, wave: Waveform) -> None:
        start_n = self._control_force()
        self._wave, self.half_cycles = wave, 0
        self.history.waves.append((self.time_s, wave))
        self._begin_half(wave, start_n)

    def trim(self, far_n: float, near_n: float) -> None:
        if self._wave:
            self._wave = replace(self._wave, far_n=far_n, near_n=near_n)

    def finish_cycle(self) -> None:
        if self._wave:
            self._wave = replace(
                self._wave, half_cycles=min(self._wave.half_cycles, self.half_cycles // 2 * 2 + 2)
            )

    def _control_force(self) -> float:
        self.hold()
        if self.demand_n is None:
            self.demand_n = self.own_force_n
        return self.demand_n

    def _begin_half(self, wave: Waveform, start_n: float) -> None:
        target_n = wave.near_n if self.half_cycles % 2 else wave.far_n
        self._half = (start_n, wave.end_n if self.half_cycles == wave.half_cycles - 1 else target_n, 0.0)

    def advance(self, time_s: Array) -> Trace:
        """Run through evenly spaced instants, of which the first is now."""
        elapsed = time_s[1:] - time_s[0]
        step_s, self._halves_done_at = float(elapsed[0]), []
        parts = [(np.array([self.force_n]), np.array([self.crosshead_mm]), np.array([self.slip_mm]))]
        aim_n = None if self.demand_n is None else self._aim(elapsed)
        path_mm = self._path(elapsed) if aim_n is None or self._sinking_mm_per_s is not None else None
        done = 0
        while done < len(elapsed):  # once, unless something sudden happens
            if path_mm is None:
                assert aim_n is not None
                part = self._keep_up(aim_n[done:], step_s) or self._stretch(
                    self._chase(aim_n[done:], step_s), step_s, float(time_s[done])
                )
            else:
                part = self._stretch(path_mm[done:], step_s, float(time_s[done]))
            if not len(part[0]):
                continue
            parts.append(part)
            done += len(part[0])
            before_n, before_mm = self.force_n, self.crosshead_mm
            self.force_n, self.crosshead_mm, self.slip_mm = (float(column[-1]) for column in part)
            if path_mm is None:  # a force loop takes up the backlash as it goes
                self._lash_mm = min(
                    max(self._lash_mm + self.crosshead_mm - before_mm, 0.0), self.flaws.backlash_mm
                )
            if self.own_force_n > self.trip_n and self.force_n > before_n:
                self.stop()
                self.tripped, self.trip_n, path_mm = True, math.inf, np.full(len(elapsed), self.crosshead_mm)
                self.half_cycles -= sum(instant >= done for instant in self._halves_done_at)
        force, crosshead, slip = (np.concatenate(column) for column in zip(*parts, strict=True))
        self.time_s = float(time_s[-1])
        self.history.add(time_s, force)
        return Trace(time_s, self._with_ringing(time_s, force), crosshead, slip)

    def _aim(self, elapsed: Array) -> Array:
        """The true force that the loop works towards. Below zero, it looks for a force that a wire cannot give."""
        assert self.demand_n is not None
        flaws = self.flaws
        demand = self._waved(elapsed) if self._wave else self._ramped(self.demand_n, elapsed)
        self.demand_n = float(demand[-1])
        self._loop = self._loop or ForceLoop(self.force_n, self.lag_s, flaws.overshoot, flaws.friction_n)
        aim = np.minimum((demand - flaws.frame_offset_n) / (1 + flaws.frame_gain_error), self.ceiling_n)
        return self._loop.follow(aim, float(elapsed[0]))

    def _path(self, elapsed: Array) -> Array:
        """Where the crosshead goes when no force loop steers it."""
        if self._sinking_mm_per_s is not None:
            slack_mm = min(SLACK_MM + self.specimen.lasting_mm, self.crosshead_mm)
            return np.maximum(self.crosshead_mm - self._sinking_mm_per_s * elapsed, slack_mm)
        self._loop = None
        travel = self._ramped(self.travel_mm, elapsed)
        low_mm, high_mm = self.travel_range_mm
        travel = np.clip(travel, min(low_mm, self.travel_mm), max(high_mm, self.travel_mm))
        if not (play_mm := self.flaws.backlash_mm / 2):
            return travel
        path = trailing(travel - play_mm, self.crosshead_mm, play_mm)
        self._lash_mm = float(travel[-1] - path[-1])
        return path

    def _keep_up(self, force_n: Array, step_s: float) -> _Stretch | None:
        """The usual case in force control: the force is as aimed. None if anything stands in the way of that."""
        specimen, flaws = self.specimen, self.flaws
        if specimen.broken or specimen.sliding or force_n.min() < 0 or force_n.max() > self._true_trip_n:
            return None
        response = specimen.response(force_n, self.force_n, step_s)
        compliance = specimen.compliance_mm_per_n + self.compliance_mm_per_n
        crosshead = SLACK_MM + response.lasting_mm + compliance * force_n
        steps_mm = np.abs(crosshead - np.concatenate(([self.crosshead_mm], crosshead[:-1])))
        if (
            specimen.uneventful(response) < len(force_n)
            or steps_mm.max() > step_s * flaws.speed_limit_mm_per_min / 60
            or crosshead.max() + flaws.backlash_mm > self.travel_range_mm[1]
        ):
            return None
        specimen.undergo(response, len(force_n))
        return force_n, crosshead, response.slip_mm

    @property
    def _true_trip_n(self) -> float:
        return (self.trip_n - self.flaws.frame_offset_n) / (1 + self.flaws.frame_gain_error)

    def _chase(self, aim_n: Array, step_s: float) -> Array:
        """The crosshead's path after a force that it may not reach. With nothing to resist, it runs on."""
        specimen = self.specimen
        longest_mm = step_s * self.flaws.speed_limit_mm_per_min / 60
        free_mm = min(longest_mm, step_s * _RUNAWAY_MM_PER_S)
        mm_per_n = (specimen.compliance_mm_per_n + self.compliance_mm_per_n) * step_s / self.lag_s
        needed = SLACK_MM + specimen.extension_at(np.maximum(aim_n, 0), self.compliance_mm_per_n)
        low_mm, high_mm = self.travel_range_mm[0], self.travel_range_mm[1] - self.flaws.backlash_mm
        low_mm, high_mm = min(low_mm, self.crosshead_mm), max(high_mm, self.crosshead_mm)
        position_mm, path, parted = self.crosshead_mm, [], specimen.parted
        for force_n, needed_mm in zip(aim_n.tolist(), needed.tolist(), strict=True):
            if parted or needed_mm == math.inf or (force_n <= 0 and position_mm <= needed_mm + 1e-9):
                position_mm += min(max(force_n * mm_per_n, -free_mm), free_mm)
            else:
                position_mm += min(max(needed_mm - position_mm, -longest_mm), longest_mm)
            if not low_mm - 1e-4 <= position_mm <= high_mm + 1e-4:
                self.at_end_of_travel = True
            position_mm = min(max(position_mm, low_mm), high_mm)
            path.append(position_mm)
        return np.array(path)

    def _stretch(self, crosshead_mm: Array, step_s: float, start_s: float) -> _Stretch:
        """Follow a path, up to the first instant at which the specimen gives way or the frame trips."""
        specimen = self.specimen
        if specimen.parted:
            return np.zeros(len(crosshead_mm)), crosshead_mm, np.full(len(crosshead_mm), self.slip_mm)
        force_n, slid_mm = specimen.force_at(crosshead_mm - SLACK_MM, self.compliance_mm_per_n)
        response = specimen.response(force_n, self.force_n, step_s)
        count = specimen.uneventful(response)
        beyond = force_n[:count] > max(self._true_trip_n, self.force_n)
        if trips := bool(beyond.any()):
            count = int(beyond.argmax()) + 1
        specimen.undergo(response, count)
        if count and specimen.sliding:
            specimen.slid_mm += float(slid_mm[count - 1])
            if specimen.slide_mm - specimen.slid_mm < 1e-9:
                specimen.slid_mm = specimen.slide_mm
        if count < len(force_n) and not trips:
            specimen.give_way(float(force_n[count]), self.compliance_mm_per_n)
            if specimen.broken:
                self._break = (start_s + (count + 1) * step_s, float(force_n[count]))
        return force_n[:count], crosshead_mm[:count], (response.slip_mm + slid_mm)[:count]

    def _with_ringing(self, time_s: Array, force_n: Array) -> Array:
        if self._break is None or not self.flaws.ringing or time_s[0] > self._break[0] + 15 * _RINGING_S:
            return force_n
        since_s = np.maximum(time_s - self._break[0], 0)
        swing = np.exp(-since_s / _RINGING_S) * np.sin(2 * math.pi * _RINGING_HZ * since_s)
        return force_n - self.flaws.ringing * self._break[1] * swing

    def _ramped(self, start: float, elapsed: Array) -> Array:
        if self._ramp is None:
            return np.full(len(elapsed), start)
        target, rate = self._ramp
        if rate * elapsed[-1] >= abs(target - start):
            self._ramp = None
        return start + math.copysign(1, target - start) * np.minimum(rate * elapsed, abs(target - start))

    def _waved(self, elapsed: Array) -> Array:
        demand, filled, began_s = np.empty(len(elapsed)), 0, None
        while (wave := self._wave) is not None:
            start_n, target_n, done = self._half
            half_s = 0.5 / wave.frequency_hz
            began_s = -done * half_s if began_s is None else began_s
            end = int(elapsed.searchsorted(began_s + half_s))
            phase = (elapsed[filled:end] - began_s) * (math.pi / half_s)
            demand[filled:end] = (start_n + target_n) / 2 + (start_n - target_n) / 2 * np.cos(phase)
            if end == len(elapsed):
                self._half = (start_n, target_n, (float(elapsed[-1]) - began_s) / half_s)
                break
            filled, began_s = end, began_s + half_s
            self.half_cycles += 1
            self._halves_done_at.append(end)
            if self.half_cycles < wave.half_cycles:
                self._begin_half(wave, target_n)
            else:
                demand[filled:], self._wave = target_n, None
        return demand
