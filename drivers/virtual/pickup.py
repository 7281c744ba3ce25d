"""The measuring end of an emulated sensor."""

import math

import numpy as np

from drivers.catalogue import Entry
from drivers.filters import Filter
from drivers.roles import SensorSettings
from drivers.virtual.dynamics import Array, RunningFilter
from drivers.virtual.machine import Trace
from drivers.virtual.world import World

_MAINS_HZ = 49.98  # never quite 50, so that a sensor at 50 Hz sees the hum as a slow beat
_DYNAMIC_RATE_HZ = 2000  # an amplifier that samples this fast is made for impacts, and has no slow filter


def extra_filter_s(world: World, entry: Entry) -> float:
    """The time constant that a sensor has besides the filters that its instrument can report."""
    assert isinstance(entry.settings, SensorSettings)
    name = "filter_s" if entry.role == "force" else "displacement_filter_s"
    usual_s = getattr(world.flaws, name) if entry.settings.rate_hz < _DYNAMIC_RATE_HZ else 0.0
    if entry.settings.driver == "plc_frame":  # its own loop closes on these readings
        usual_s = 0.0
    return float(
        next(s for s in (getattr(world.settings, name), entry.settings.filter_s, usual_s) if s is not None)
    )


class Pickup:
    """What one sensor measures: the truth through its filter, with its offset, errors, noise and drifting clock."""

    def __init__(self, world: World, entry: Entry, built_in: Filter | None = None) -> None:
        self._world, self._entry = world, entry
        flaws = world.flaws
        self.drift = 1e-6 * world.settings.drift_ppm * world.rng(entry.key).uniform(-1, 1)
        if entry.role == "force":
            self._offset, self._noise, self._hum = flaws.offset_n, flaws.noise_n, flaws.hum_n
            self._gain_error, self._drift_per_h = flaws.gain_error, flaws.drift_n_per_h
        else:
            self._offset, self._noise, self._hum = 0.0, flaws.noise_mm, 0.0
            self._gain_error, self._drift_per_h = flaws.displacement_gain_error, flaws.drift_mm_per_h
        backwards = entry.key in world.settings.wired_backwards
        self.sign = -1 if getattr(entry.settings, "reversed", False) != backwards else 1
        self._rng = world.rng(entry.key, world.now_s)
        self._due_s: float | None = None
        self._last = 0.0
        self.set_filter(built_in or Filter())

    def set_filter(self, built_in: Filter) -> None:
        """The filter that the instrument's own settings give it."""
        world, key = self._world, self._entry.key
        kind = built_in.then(Filter.lag(extra_filter_s(world, self._entry)))
        self._filtered: Array | None = None
        world.followers.pop(key, None)
        if kind:
            running = RunningFilter(kind, world.now_s, float(self._truth(world.latest)[-1]))

            def follow(trace: Trace) -> None:
                self._filtered = running.follow(trace.time_s, self._truth(trace))

            world.followers[key] = follow

    def stream(self, trace: Trace, rate_hz: float) -> Array:
        """The readings that its own clock takes during a trace."""
        period_s = (1 + self.drift) / rate_hz
        if self._due_s is None or self._due_s < trace.time_s[0]:
            self._due_s = float(trace.time_s[0]) + period_s * self._rng.uniform()
        count = max(0, math.floor((trace.time_s[-1] - self._due_s) / period_s) + 1)
        times = self._due_s + period_s * np.arange(count)
        self._due_s += count * period_s
        return self._measure(times, np.interp(times, trace.time_s, self._sensed(trace)))

    def now(self) -> float:
        """One reading, for an instrument that is polled."""
        trace = self._world.latest
        return float(self._measure(trace.time_s[-1:], self._sensed(trace)[-1:])[0])

    def _sensed(self, trace: Trace) -> Array:
        return self._truth(trace) if self._filtered is None else self._filtered

    def _truth(self, trace: Trace) -> Array:
        world, key = self._world, self._entry.key
        truth = (
            trace.force_n
            if self._entry.role == "force"
            else trace.displacement_mm(world.slip_shares.get(key))
        )
        return truth + world.applied[key] if key in world.applied else truth

    def _measure(self, time_s: Array, sensed: Array) -> Array:
        world, key = self._world, self._entry.key
        gain, zero = 1 + self._gain_error, self._offset + self._drift_per_h * world.now_s / 3600
        if world.faults:
            if world.strikes([key], "frozen"):
                return np.full(len(sensed), self._last)
            gain += world.size_of(key, "gain step")
            zero += self.sign * world.size_of(key, "zero step")
        values = self.sign * gain * sensed + self._rng.normal(zero, self._noise, len(sensed))
        if self._hum:
            values += self._hum * np.sin(2 * math.pi * _MAINS_HZ * time_s)
        if len(values):
            self._last = float(values[-1])
        return values
