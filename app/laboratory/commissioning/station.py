"""A connected rig under commissioning: reading it, and loading a dummy on it.

No reading is trusted yet. So every motion has a target that ends it, and is guarded by both load cells whatever their
sign, by the travel, and by the frame's own force limit.
"""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from app.acquisition.connected_rig import ConnectedRig
from app.acquisition.sensing import Sensing
from app.acquisition.virtual_hands import Hands, Order
from app.laboratory.commissioning.console import CalledOff, Console, Prompt, Stopped
from drivers.errors import RigFault
from drivers.roles import Frame, FrameSettings, FrameStatus
from evaluation.findings import Finding
from evaluation.signals.samples import Floats

CELL, FRAME, TRAVEL = "load_cell", "frame", "travel"
TICK_S = 0.0413  # no whole number of sample periods
TAUT_N = 50.0
SLOW_MM_PER_S = 0.1  # on a stiff dummy, about 500 N/s
_TAKE_UP_MM_PER_S, _RETURN_MM_PER_S = 0.25, 1.0
_MOST_PULL_MM = 12.0  # slack and stretch of a dummy
_UNWATCHED_MM = 0.3  # all that a frame without a watchdog goes on by if the PC hangs
_MOST_TRAVEL_MM = 15.0  # only a force loop that has lost its dummy gets further
_GUARD_SHARE, _GUARD_N = 1.25, 100.0  # above the test force
_MOST_SHARE_AT_REST = 0.05  # of the cell's range; more is a load, not an offset
_MOST_SHORTFALL = 0.5  # of the test force; a frame that is further behind its demand pulls on nothing
_RAMP_S = 2.0  # for the whole test force
_WINDOW_S, _LEAST_WINDOWS, _MOST_WINDOWS = 0.6, 3, 14  # three outlast a reading that freezes for a second
_STEADY_SHARE = 0.001
_LONGEST_HOLD_S = 300.0
_BLIND_S = 1.0
log = logging.getLogger("trekbank")


@dataclass(frozen=True)
class Reading:
    """A mean. `doubt` is twice its standard error, with half a step of the display."""

    value: float
    doubt: float

    def __sub__(self, other: "Reading") -> "Reading":
        return Reading(self.value - other.value, math.hypot(self.doubt, other.doubt))


Readings = dict[str, Reading]  # by sensor key, and the frame's own under FRAME and TRAVEL


@dataclass
class Recording:
    """Rows of time and value: of the load cell, and of the frame's own cell."""

    cell: list[Floats] = field(default_factory=list)
    frame: list[tuple[float, float]] = field(default_factory=list)


class Station:
    """Every wait goes through `tick`, which raises Stopped as soon as the operator stops."""

    def __init__(self, connected: ConnectedRig, console: Console, hands: Hands | None) -> None:
        self.connected, self.console, self.hands, self.clock = connected, console, hands, connected.clock
        self.sensing = Sensing(connected.sensors, connected.rig.sensor_settings(), connected.clock)
        self.status = connected.frame.status() if connected.frame else FrameStatus(False, None)
        self.recording: Recording | None = None
        self.test_force_n = 0.0
        self.loaded = False  # the frame has pulled, and has not unloaded since
        self._armed = False
        self._home_mm: float | None = None
        self._start_mm: float | None = None
        self._most_travel_mm = _MOST_TRAVEL_MM

    @property
    def frame(self) -> Frame:
        assert self.connected.frame is not None
        return self.connected.frame

    @property
    def settings(self) -> FrameSettings:
        settings = self.connected.rig.frame_settings()
        assert settings is not None
        return settings

    @property
    def cell_n(self) -> float:
        return self.sensing.force.latest

    @property
    def most_n(self) -> float:
        """The larger of the two cells' readings, whatever their signs."""
        return max(abs(self.cell_n), abs(self.status.force_n or 0.0))

    def by_hand(self, order: Order, *arguments: object) -> None:
        """What the operator was asked to do, on a simulated rig."""
        if self.hands:
            self.hands(order, *arguments)

    def read(self, seconds: float = TICK_S, *, ask_frame: bool = True) -> None:
        """Without `ask_frame`, the frame hears nothing from the PC."""
        self.clock.sleep(seconds)
        rows = self.sensing.read()
        if fault := next((channel.fault for channel in self.sensing.channels if channel.fault), None):
            raise fault
        if self.connected.frame and ask_frame:
            self.status = self.frame.status()
        now_s, status = self.clock.now(), self.status
        if self.recording:
            self.recording.cell.append(rows[:, :2])
            if status.force_n is not None:
                self.recording.frame.append(
                    (now_s if status.time_s is None else status.time_s, status.force_n)
                )
        force_n, *displacements_mm = (channel.shown(now_s) for channel in self.sensing.channels)
        self.console.frame_force_n = status.force_n
        self.console.live.update(
            force_n=force_n,
            displacements_mm=tuple(displacements_mm),
            travel_mm=status.travel_mm,
            moving=self._armed,
        )

    def tick(self, seconds: float = TICK_S, *, ask_frame: bool = True) -> None:
        self._heed_stop()
        self.read(seconds, ask_frame=ask_frame)
        self._heed_stop()
        if self._armed:
            self._guard()

    def _heed_stop(self) -> None:
        if self.console.stopped:
            raise Stopped

    def _guard(self) -> None:
        status, cell = self.status, self.sensing.force
        if cell.overloaded or self.clock.now() - cell.valid_s > max(_BLIND_S, 3 / cell.sensor.rate_hz):
            raise CalledOff(Finding("The load cell gave no valid readings, so the frame was stopped."))
        if self.most_n > self._limit_n:
            raise CalledOff(
                Finding(
                    "The force passed {limit:.0f} N, so the frame was stopped. The load cell read {cell:.0f} N.",
                    limit=self._limit_n,
                    cell=self.cell_n,
                )
            )
        gone_mm = abs((status.travel_mm or 0.0) - (self._start_mm or 0.0))
        behind_n = (status.demand_n or 0.0) - (status.force_n or 0.0)
        if gone_mm > self._most_travel_mm or behind_n > _MOST_SHORTFALL * self.test_force_n:
            raise CalledOff(Finding("The dummy gave way, so the frame was stopped. Check how it is held."))

    @property
    def _limit_n(self) -> float:
        return _GUARD_SHARE * self.test_force_n + _GUARD_N

    def wait(self, seconds: float, *, ask_frame: bool = True) -> None:
        end_s = self.clock.now() + seconds
        while self.clock.now() < end_s:
            self.tick(ask_frame=ask_frame)

    def until(self, done: Callable[[], object], most_s: float, tick_s: float = TICK_S) -> bool:
        """False if the time ran out first."""
        end_s = self.clock.now() + most_s
        while self.clock.now() < end_s:
            self.tick(tick_s)
            if done():
                return True
        return False

    def say(self, text: Finding, *, urgent: bool = False) -> None:
        self.console.show(Prompt(text, urgent=urgent))

    def ask(self, text: Finding, unit: str = "") -> float:
        """Wait for the operator. A frame is not left pulling for someone who has walked away."""
        self.console.show(Prompt(text, asks=True, unit=unit))
        end_s = self.clock.now() + _LONGEST_HOLD_S
        with self.clock.in_real_time():
            while (answer := self.console.take_answer()) is None:
                self.tick()
                if self._armed and self.clock.now() > end_s:
                    self.unload()
                    raise CalledOff(Finding("No answer came, so the frame has unloaded."))
        self.say(Finding("Measuring."))
        return answer

    def steady(self, within_n: float = math.inf) -> Readings:
        """The readings once they have stopped changing, however heavy a sensor's filter is.

        A noisy load cell is averaged for longer, to bring its doubt `within_n`.
        """
        windows: list[dict[str, list[float]]] = []
        while len(windows) < _MOST_WINDOWS:
            windows.append(self._window())
            means = [self._means([window]) for window in windows[-_LEAST_WINDOWS:]]
            if len(means) == _LEAST_WINDOWS and all(_agree(means[-1], earlier) for earlier in means[:-1]):
                break
        windows = windows[-2:]
        while self._means(windows)[CELL].doubt > within_n and len(windows) < _MOST_WINDOWS:
            windows.append(self._window())
        return self._means(windows)

    def _window(self) -> dict[str, list[float]]:
        heard: dict[str, list[float]] = {channel.key: [] for channel in self.sensing.channels}
        slowest_hz = min(channel.sensor.rate_hz for channel in self.sensing.channels)
        end_s = self.clock.now() + max(_WINDOW_S, 3 / slowest_hz)
        while self.clock.now() < end_s:
            self.tick()
            for channel in self.sensing.channels:
                heard[channel.key] += channel.fresh[np.isfinite(channel.fresh)].tolist()
            for key, value in ((FRAME, self.status.force_n), (TRAVEL, self.status.travel_mm)):
                if value is not None:
                    heard.setdefault(key, []).append(value)
        if silent := next((key for key, values in heard.items() if not values), None):
            raise CalledOff(Finding("{key} gives no valid readings. Is it within its range?", key=silent))
        return heard

    def _means(self, windows: list[dict[str, list[float]]]) -> Readings:
        steps = {channel.key: channel.settings.step for channel in self.sensing.channels}
        means = {}
        for key in windows[-1]:
            values = np.concatenate([window.get(key, []) for window in windows])
            noise, half_step = float(values.std()), steps.get(key, 0.0) / 2
            rounding = half_step if noise < half_step else 0.0  # noise of that size averages the steps out
            means[key] = Reading(
                float(values.mean()), math.hypot(2 * noise / math.sqrt(len(values)), rounding)
            )
        return means

    @contextmanager
    def driving(self, test_force_n: float, extra_travel_mm: float = 0.0) -> Iterator[None]:
        """Zero, and enable the frame. It unloads when the block ends well, and is stopped on every way out."""
        self.test_force_n = test_force_n
        if self.loaded:
            raise CalledOff(Finding("The frame has not unloaded since the last step. Press Unload first."))
        self._take_zero()
        self._most_travel_mm = _MOST_TRAVEL_MM + extra_travel_mm
        self._home_mm = self.status.travel_mm
        with self._stopping():
            self.arm()
            self.loaded = True
            yield
            self.unload()

    @contextmanager
    def _stopping(self) -> Iterator[None]:
        try:
            yield
        finally:
            try:
                self.stop()
            except RigFault as fault:
                log.error("the frame could not be stopped: %s", fault)
                raise CalledOff(
                    Finding("The stop command did not get through. Press the emergency stop now.")
                ) from fault

    def _take_zero(self) -> None:
        self.say(Finding("Taking the zero."))
        rest, cell = self.steady(), self.sensing.force
        offset_n = rest[CELL].value + cell.zero
        if abs(offset_n) > _MOST_SHARE_AT_REST * max(map(abs, cell.settings.span)):
            raise CalledOff(
                Finding(
                    "The load cell reads {force:.0f} N before any pull. Slacken the dummy first.",
                    force=offset_n,
                )
            )
        cell.take_as_zero(rest[CELL].value)
        if FRAME in rest:
            self.frame.zero_n += rest[FRAME].value
        self.tick()

    def arm(self) -> None:
        self._heed_stop()
        self._armed, self._start_mm = True, self.status.travel_mm
        self.frame.arm(min(self._limit_n + _GUARD_N, self.settings.max_force_n))

    def stop(self) -> None:
        if self._armed:
            self.frame.stop()
        self._armed = False
        self.console.live.update(moving=False)

    def move(self, by_mm: float, speed_mm_per_s: float) -> float:
        """Begin a move, within the frame's travel. Returns the seconds within which it must be over."""
        self._heed_stop()
        settings, from_mm = self.settings, self.status.travel_mm or 0.0
        target_mm = min(max(from_mm + by_mm, settings.min_travel_mm), settings.max_travel_mm)
        speed = min(speed_mm_per_s, settings.max_speed_mm_per_min / 60)
        self.frame.move(target_mm, speed)
        return 1.5 * abs(target_mm - from_mm) / speed + 3

    def ramp(self, target_n: float, rate_n_per_s: float) -> float:
        """Begin a ramp. Returns the seconds within which it must be over."""
        self._heed_stop()
        self.frame.ramp_force(target_n, rate_n_per_s)
        return 1.5 * abs(target_n - (self.status.force_n or 0.0)) / rate_n_per_s + 3

    def arrive(self, most_s: float) -> None:
        if not self.until(lambda: not self.status.moving, most_s):
            raise CalledOff(Finding("The frame did not finish its move in time."))

    def take_up(self) -> None:
        """Until the dummy is taut. A force loop would rush through the slack."""
        self.say(Finding("Taking up the slack."))
        if self.settings.abilities.travel_control:
            self._pull_until(TAUT_N, _TAKE_UP_MM_PER_S)
        else:
            self.arrive(self.ramp(TAUT_N, TAUT_N))

    def load_to(self, share: float) -> None:
        """A share of the test force, by the frame's own cell if it has one."""
        target_n = max(share * self.test_force_n, TAUT_N)
        self.say(Finding("Going to {force:.0f} N.", force=target_n))
        if self.settings.abilities.force_control:
            self.arrive(self.ramp(target_n, self.test_force_n / _RAMP_S))
        elif target_n > self.most_n:
            self._pull_until(target_n, SLOW_MM_PER_S)
        else:
            self._release_until(target_n, SLOW_MM_PER_S)

    def _pull_until(self, force_n: float, speed_mm_per_s: float) -> None:
        left_mm = _MOST_PULL_MM - ((self.status.travel_mm or 0.0) - (self._start_mm or 0.0))
        leg_mm = _MOST_PULL_MM if self.settings.abilities.watchdog else _UNWATCHED_MM
        while left_mm > 0 and self.most_n < force_n:
            most_s = self.move(min(leg_mm, left_mm), speed_mm_per_s)
            self.until(lambda: self.most_n >= force_n or not self.status.moving, most_s)
            left_mm -= leg_mm
        self.frame.hold()
        if self.most_n < force_n:
            self.unload()
            raise CalledOff(
                Finding(
                    "The force did not reach {force:.0f} N. Mount the dummy with less slack.", force=force_n
                )
            )

    def _release_until(self, force_n: float, speed_mm_per_s: float) -> None:
        """It also ends if the force grows: then the dummy is being pushed."""
        back_mm = (self.status.travel_mm or 0.0) - (self._home_mm or 0.0)
        from_n = self.most_n
        most_s = self.move(-max(back_mm, 0.0), speed_mm_per_s)
        self.until(lambda: not force_n < self.most_n < from_n + TAUT_N or not self.status.moving, most_s)
        self.frame.hold()

    def unload(self) -> None:
        """Back to where the step began. The frame may have stopped or tripped meanwhile."""
        self.say(Finding("Unloading."))
        abilities = self.settings.abilities
        if not self._armed:
            self.tick()
            self.arm()
        if abilities.force_control and (self.status.force_n or 0.0) > TAUT_N / 2:
            self.arrive(self.ramp(TAUT_N / 2, self.settings.unload_rate_n_per_s))
            self.wait(_WINDOW_S)
        if abilities.travel_control and self._home_mm is not None:
            self.arrive(self.move(self._home_mm - (self.status.travel_mm or 0.0), _RETURN_MM_PER_S))
        self.loaded, self._home_mm = False, None

    def relieve(self) -> None:
        """Unload after a stop or a fault, as an order of its own."""
        if not self.loaded:
            return
        self.tick()
        self.test_force_n = max(self.test_force_n, self.most_n)
        with self._stopping():
            self.unload()


def _agree(one: Readings, other: Readings) -> bool:
    """The frame's travel is left out: a force loop never holds it still."""
    return all(
        abs((change := one[key] - other[key]).value) <= 2 * change.doubt + _STEADY_SHARE * abs(one[key].value)
        for key in one.keys() & other.keys() - {TRAVEL}
    )
