"""Watches each new reading for a collapse of the force and for the limits of the rig file."""

import math
from dataclasses import dataclass

import numpy as np

from app.acquisition.sensing import Channel, Sensing
from app.acquisition.tracking import Report, Tracking
from app.config.programme import Pull
from app.config.rig import LimitAction, Rig
from app.records.causes import Cause
from drivers.roles import FrameStatus

_LOADED_N = 150.0  # below this, a fall of the force cannot be told from slack
_COLLAPSED_BELOW = 0.3  # of the demand
_LOOP_LAG_S = 0.3  # the force may be this far behind a rising demand
_FALL_WITHIN_S = 3.0
_RUNNING_ON_S, _RUNNING_ON_MM, _NO_GAIN_N = 0.3, 1.0, 30.0
_FROZEN_S = 1.0
_FROZEN_FORCE_SWING_N, _FROZEN_TRAVEL_SWING_N = 30.0, 300.0
_FROZEN_FORCE_STRETCH_MM = 3.0  # no specimen under load gives this much at exactly one force
_LEAST_GIVE_MM_PER_N = 2e-4  # of a whole specimen; a coarse transducer shows nothing of a small swing
_BACKWARDS_MM, _BACKWARDS_ABOVE_N = -1.0, 500.0
_CELLS_COMPARED_FROM_N = 2000.0  # at lower forces they may differ as much as at this one: zeros drift
_WORTH_A_WARNING = 0.75  # of the limit on their disagreement
_NOTICEABLE_PAUSE_S, _LONGEST_EXCUSE_S = 0.1, 10.0


@dataclass(frozen=True)
class Breach:
    """`collapse` is set when the force fell away, so that the specimen must be examined before a cause is named."""

    cause: Cause
    action: LimitAction
    text: str
    collapse: bool = False


_COLLAPSE = Breach("break", "stop", "The force fell away.", collapse=True)


class _Stillness:
    """Notices a reading that stays exactly the same while a witness, the load or the travel, changes by `swing`."""

    def __init__(self, swing: float) -> None:
        self._swing = swing
        self.forget()

    def forget(self) -> None:
        self._value = self._since_s = self._low = self._high = math.nan

    def frozen(self, channel: Channel, witness: float, now_s: float) -> bool:
        fresh = channel.fresh
        if not len(fresh):
            return False
        if fresh[-1] != self._value or not (fresh == self._value).all():
            self._value, self._since_s, self._low, self._high = float(fresh[-1]), now_s, witness, witness
        self._low, self._high = min(self._low, witness), max(self._high, witness)
        return now_s - self._since_s >= _FROZEN_S and self._high - self._low > self._swing


class LimitWatch:
    """Finds breaches; acting on them is up to the caller.

    While `pull` is set, a fall from the peak is a collapse, and a transducer may run out of its range. While
    `examining`, the force is known to be off its course, and only the limits that protect the rig apply.
    """

    def __init__(self, rig: Rig, sensing: Sensing, *, trims: bool) -> None:
        self._limits, self._force_limit, self._sensing = rig.limits, rig.force_limit(), sensing
        self.tracking = Tracking(sensing.force, rig.limits.tracking_n.value)
        self.pull: Pull | None = None
        self.examining = False
        self.peak_n = self.recent_peak_n = 0.0
        self._trims = trims
        self._excused_s = dict.fromkeys(sensing.channels, 0.0)
        give = _LEAST_GIVE_MM_PER_N if len(sensing.displacements) == 1 else _LEAST_GIVE_MM_PER_N / 10
        self._stillness = {
            channel: _Stillness(max(_FROZEN_TRAVEL_SWING_N, 2 * channel.settings.step / give))
            for channel in sensing.displacements
        }
        self._stillness[sensing.force] = _Stillness(
            max(_FROZEN_FORCE_SWING_N, 3 * sensing.force.settings.step)
        )
        self._still_while_stretched = _Stillness(_FROZEN_FORCE_STRETCH_MM)

    def start_afresh(self) -> None:
        """Take the present force as the one to fall from, after a fall that proved harmless."""
        self.recent_peak_n, self.examining = 0.0, False
        self.tracking.forget()
        for stillness in (*self._stillness.values(), self._still_while_stretched):
            stillness.forget()

    def excuse(self, lost_s: float) -> None:
        """Time in which the PC was paused, or waited for the frame, is no silence of a sensor."""
        if lost_s > _NOTICEABLE_PAUSE_S:
            for channel, excused_s in self._excused_s.items():
                self._excused_s[channel] = min(excused_s + lost_s, _LONGEST_EXCUSE_S)

    def of_readings(self, now_s: float) -> list[Breach]:
        """What the sensors show by themselves, so that it need not wait for the frame's answer."""
        found, force = [], self._sensing.force
        if force.overloaded:
            found.append(Breach("overload", "stop", "The load cell is overloaded."))
        highest_n = float(np.fmax.reduce(np.abs(force.fresh), initial=0.0))
        if highest_n > (limit := self._force_limit).value:
            text = f"The force reached {highest_n:.0f} N, beyond its limit of {limit.value:g} N."
            found.append(Breach("force limit", limit.action, text))
        self.peak_n = max(self.peak_n, force.latest)
        self.recent_peak_n = max(self.recent_peak_n, force.latest)
        if (
            self.pull
            and not self.examining
            and self.peak_n > self.pull.break_above_n
            and self.recent_peak_n > min(_LOADED_N, self.pull.break_above_n)
            and force.latest < (1 - self.pull.break_drop) * self.recent_peak_n
        ):
            found.append(_COLLAPSE)
        for channel in self._sensing.channels:
            found += self._silence(channel, now_s)
        for channel in self._sensing.displacements:
            found += self._travel(channel.key, float(np.fmax.reduce(np.abs(channel.fresh), initial=0.0)))
            if channel.latest < _BACKWARDS_MM and force.latest > _BACKWARDS_ABOVE_N:
                text = f"{channel.key}: it falls as the force rises. Change `reversed` in the rig file."
                found.append(Breach("direction", "unload", text))
        return found

    def of_frame(self, report: Report, slip_mm: float | None) -> list[Breach]:
        found, status, limits = [], report.status, self._limits
        if status.travel_mm is not None and not self._sensing.displacements:
            found += self._travel("frame", abs(status.travel_mm))
        if self.examining:
            return found
        if slip_mm is not None and slip_mm > limits.slip_mm.value:
            text = f"Slip reached {slip_mm:.1f} mm, beyond its limit of {limits.slip_mm.value:g} mm."
            found.append(Breach("slip limit", limits.slip_mm.action, text))
        self.tracking.add(report)
        if self._collapsed_under_demand(status):
            return [_COLLAPSE, *found]
        return found + self._frozen(report) + self._off_track() + self._disagreement()

    def _silence(self, channel: Channel, now_s: float) -> list[Breach]:
        silence = self._limits.silence_s
        if channel.fault:  # it will not come back by itself, so warning or holding would be for ever
            return [
                Breach(
                    channel.fault.kind, "stop" if silence.action == "stop" else "unload", str(channel.fault)
                )
            ]
        may_run_out = channel is not self._sensing.force and (self.pull or self.examining)
        silent_s = now_s - (channel.heard_s if may_run_out else channel.valid_s)
        if silent_s < _NOTICEABLE_PAUSE_S:
            self._excused_s[channel] = 0.0
        if silent_s - self._excused_s[channel] <= max(silence.value, 3 / channel.sensor.rate_hz):
            return []
        what = (
            "no readings" if channel.heard_s == channel.valid_s else f"no valid readings ({channel.cause[1]})"
        )
        return [Breach("silence", silence.action, f"{channel.key}: {what} for over {silence.value:g} s.")]

    def _collapsed_under_demand(self, status: FrameStatus) -> bool:
        """The frame's own cell counts too: it is often the quicker."""
        force = self._sensing.force
        lowest_n = min(force.latest, math.inf if status.force_n is None else status.force_n)
        if status.demand_n is None or not lowest_n < _COLLAPSED_BELOW * status.demand_n:
            return False
        demands_n = [earlier.demand_n or 0.0 for earlier in self.tracking.since(force.newest_s - _LOOP_LAG_S)]
        loaded_n = min(*demands_n, self.recent_peak_n)
        return loaded_n > _LOADED_N and lowest_n < _COLLAPSED_BELOW * loaded_n

    def _off_track(self) -> list[Breach]:
        if (miss := self.tracking.miss()) is None:
            return []
        limit = self._limits.tracking_n
        text = f"The load cell reads {miss.read_n:.0f} N where the frame expects {miss.expected_n:.0f} N."
        gave_way = miss.read_n < miss.expected_n and self._gave_way(miss.read_n)
        return [Breach("tracking limit", limit.action, text, gave_way and limit.action in ("stop", "unload"))]

    def _gave_way(self, force_n: float) -> bool:
        """The force fell, or the frame ran on without gaining any. A frame that is only weak or slow does neither."""
        force = self._sensing.force
        highest_n = force.between(force.newest_s - _FALL_WITHIN_S, math.inf).max(initial=0.0)
        if highest_n - force_n > self._limits.tracking_n.value / 2:
            return True
        since_s = force.newest_s - _RUNNING_ON_S
        travels_mm = [s.travel_mm for s in self.tracking.since(since_s) if s.travel_mm is not None]
        gained_n = force.steady() - force.between(since_s, since_s).mean()
        return bool(travels_mm and travels_mm[-1] - travels_mm[0] > _RUNNING_ON_MM and gained_n < _NO_GAIN_N)

    def _disagreement(self) -> list[Breach]:
        """Trimming would hide it, so cycling does as the limit says. A pull is worth finishing, and only warns."""
        if (both := self.tracking.comparison()) is None:
            return []
        limit = self._limits.disagreement_percent
        allowed_n = limit.value / 100 * max(both.frame_n, _CELLS_COMPARED_FROM_N)
        if both.certain_n <= _WORTH_A_WARNING * allowed_n:
            return []
        text = (
            f"The load cell reads {both.cell_n:.0f} N where the frame's own cell reads {both.frame_n:.0f} N. "
            "One of them is wrong, or its zero has moved."
        )
        return [
            Breach(
                "disagreement", limit.action if self._trims and both.certain_n > allowed_n else "warn", text
            )
        ]

    def _frozen(self, report: Report) -> list[Breach]:
        found, force, action = [], self._sensing.force, self._limits.silence_s.action
        for channel, stillness in self._stillness.items():
            load_n = report.expected_n if channel is force else force.latest
            if load_n is not None and stillness.frozen(channel, load_n, report.asked_s):
                found.append(
                    Breach("frozen", action, f"{channel.key}: its reading is frozen while the load changes.")
                )
        travel_mm = report.status.travel_mm
        if report.expected_n is None and travel_mm is not None:  # a frame with no force reading of its own
            still = self._still_while_stretched.frozen(force, travel_mm, report.asked_s)
            if still and force.latest > _FROZEN_FORCE_SWING_N:
                found.append(
                    Breach("frozen", action, f"{force.key}: its reading is frozen while the frame moves.")
                )
        return found

    def _travel(self, key: str, travel_mm: float) -> list[Breach]:
        limit = self._limits.travel_mm
        if travel_mm <= limit.value:
            return []
        text = f"{key}: travel reached {travel_mm:.1f} mm, beyond its limit of {limit.value:g} mm."
        return [Breach("travel limit", limit.action, text)]
