"""A frame whose controller closes the loop, on Modbus TCP or RTU. docs/frame-registers.md has the map.

The same controller can serve as load cell and transducer, with the force and travel of its status.
"""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pydantic import Field

from drivers.errors import FaultKind, RigFault
from drivers.link import Links
from drivers.modbus import register_count
from drivers.plc_registers import STATUS_LAYOUT, Command, Controller, PlcSettings, State, Status, Trip
from drivers.polling import (
    Invalid,
    PolledDisplacementSettings,
    PolledForceSettings,
    PolledSensor,
    PolledSettings,
)
from drivers.roles import (
    OVERLOAD,
    Abilities,
    DisplacementSensor,
    ForceSensor,
    Frame,
    FrameSettings,
    FrameStatus,
    Identity,
    InstrumentSettings,
    Waveform,
)

_STATUS_READS_HZ = 28  # one with every tick of the runner, and the heartbeats
_ENABLED = (State.HOLDING, State.MOVING)
_LOOK_AGAIN_S = 0.1
log = logging.getLogger("trekbank")
_TRIPS: dict[int, tuple[FaultKind, str]] = {
    Trip.EMERGENCY_STOP: ("emergency stop", "the emergency stop is pressed. Release it when it is safe"),
    Trip.WATCHDOG: ("watchdog", "its watchdog tripped, because this PC fell silent"),
    Trip.FORCE_LIMIT: ("frame", "it reached its own force limit"),
    Trip.TRAVEL_LIMIT: ("frame", "it reached the end of its travel"),
    Trip.DRIVE: ("frame", "its drive reports a fault"),
}


class Refused(RigFault):
    """The controller took a command and did not carry it out."""


class _ChannelSettings(PlcSettings):
    def line_share(self, tables: Sequence[InstrumentSettings]) -> float:
        """The frame's own reads count only on a shared line: alone, a slow line merely slows the runner's tick."""
        read_s = self.read_s(register_count(STATUS_LAYOUT))
        polls_hz = max((table.rate_hz for table in tables if isinstance(table, PolledSettings)), default=0.0)
        is_frame = any(isinstance(table, FrameSettings) for table in tables)
        return is_frame * min(_STATUS_READS_HZ * read_s, 0.99) + polls_hz * read_s


class PlcFrameSettings(FrameSettings, _ChannelSettings):
    max_frequency_hz: float = Field(default=5.0, gt=0)

    @property
    def abilities(self) -> Abilities:
        return Abilities(True, True, watchdog=True, max_frequency_hz=self.max_frequency_hz)


class PlcForceSettings(_ChannelSettings, PolledForceSettings):
    rate_hz: float = Field(default=50.0, gt=0, le=1000)
    max_frequency_hz: float = Field(default=2.0, ge=0)  # the register map bounds the filter


class PlcTravelSettings(_ChannelSettings, PolledDisplacementSettings):
    rate_hz: float = Field(default=50.0, gt=0, le=1000)

    @property
    def step(self) -> float:
        return 0.01  # the coarsest that the register map allows


class PlcFrame(Frame):
    """It writes nothing until it is told to, so that a mere check leaves a running test alone."""

    settings_type = PlcFrameSettings

    def __init__(self, key: str, settings: PlcFrameSettings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._settings = settings
        self._controller = Controller(key, self.link, settings)
        self._commanded = self._armed = self._found_enabled = False
        self._sequence = self._beat = 0
        self._beat_due_s = -math.inf

    def open(self) -> Identity:
        self.link.open()
        identity, status = self._controller.identify(self._settings.max_force_n), self._controller.status()
        self._sequence, self._found_enabled = status.sequence, status.state in _ENABLED
        self._refuse_stray_travel(self._settings, status.travel_mm)
        in_use = f"{self.key}: it is enabled, so another program may be running a test on it."
        return replace(identity, warnings=(in_use,) * self._found_enabled)

    def close(self) -> None:
        if self._commanded:
            self._stop_on_closing()
        self._commanded = False

    def arm(self, max_force_n: float) -> None:
        s = self._settings
        if self._found_enabled:
            self._wait_until_released()
        limit_n = min(max_force_n + self.zero_n, max(s.max_force_n, max_force_n))
        self._command(
            Command.ENABLE, s.watchdog_s, limit_n, s.min_travel_mm, s.max_travel_mm, s.unload_rate_n_per_s
        )
        self._armed = True

    def _wait_until_released(self) -> None:
        """The watchdog releases a frame that a dead runner left enabled. One that stays so has a living master."""
        deadline_s = self.clock.now() + self._settings.watchdog_s + 1
        while (status := self._controller.status()).state in _ENABLED:
            if self.clock.now() > deadline_s:
                raise RigFault("busy", f"{self.key}: another program keeps it enabled. End that test first.")
            self.clock.sleep(_LOOK_AGAIN_S)
        self._sequence, self._found_enabled = status.sequence, False

    def status(self) -> FrameStatus:
        if self._armed and self.clock.now() >= self._beat_due_s:
            self._heartbeat()
        status = self._controller.status()
        if self._armed:
            self._raise_trip(status)
            if status.state == State.DISABLED or status.sequence != self._sequence:
                raise RigFault("restarted", f"{self.key}: it restarted, or took a command from elsewhere.")
        if status.state > State.TRIPPED:
            raise RigFault(
                "frame", f"{self.key}: it reports state {status.state}, which the map does not have."
            )
        demand_n = status.demand_n - self.zero_n if status.force_control else None
        if not math.isfinite(status.force_n + status.travel_mm + (demand_n or 0.0)):  # no limit trips on NaN
            raise RigFault("frame", f"{self.key}: its force, travel or demand is no number.")
        return FrameStatus(
            moving=status.state == State.MOVING,
            travel_mm=status.travel_mm,
            force_n=status.force_n - self.zero_n,
            demand_n=demand_n,
            half_cycles=status.half_cycles,
            time_s=self.clock.now(),
        )

    def move(self, target_mm: float, speed_mm_per_s: float) -> None:
        self._command(Command.MOVE, target_mm, speed_mm_per_s)

    def ramp_force(self, target_n: float, rate_n_per_s: float) -> None:
        self._command_forces(Command.RAMP_FORCE, [target_n], rate_n_per_s)

    def start_wave(self, wave: Waveform) -> None:
        levels_n = [wave.far_n, wave.near_n, wave.end_n]
        self._command_forces(Command.WAVE, levels_n, wave.frequency_hz, count=wave.half_cycles)

    def trim(self, far_n: float, near_n: float) -> None:
        self._command_forces(Command.TRIM, [far_n, near_n])

    def finish_cycle(self) -> None:
        self._command(Command.FINISH_CYCLE)

    def hold(self) -> None:
        self._command(Command.HOLD)

    def stop(self) -> None:
        self._armed = False
        try:
            self._stop_once()
        except RigFault as fault:  # stopping twice does no harm, so this command alone is repeated
            if fault.kind == "link" or (fault.kind == "silence" and self._settings.protocol == "tcp"):
                self.link.reopen()
            self._stop_once()

    def _stop_once(self) -> None:
        """If another master has just used the same number, the frame shows it as taken and goes on."""
        if self._command(Command.STOP).state in _ENABLED:
            raise RigFault("refused", f"{self.key}: it is still enabled after the command 'stop'.")

    def _heartbeat(self) -> None:
        """One lost beat is forgiven: the status read that follows tells whether the frame is there."""
        self._beat = (self._beat + 1) & 0xFFFF
        try:
            self._controller.beat(self._beat)
            self._beat_due_s = self.clock.now() + self._settings.watchdog_s / 8
        except RigFault as fault:
            log.warning("A heartbeat was lost: %s", fault)

    def _command_forces(
        self, command: Command, forces_n: list[float], *others: float, count: int = 0
    ) -> None:
        """A cell that reads low needs a level below zero to unload. A controller that refuses it gets zero."""
        if min(forces_n) < 0:
            raise RigFault("refused", f"{self.key}: {min(forces_n):g} N is no tension.")
        levels_n = [force_n + self.zero_n for force_n in forces_n]
        try:
            self._command(command, *levels_n, *others, count=count)
        except Refused:
            if min(levels_n) >= 0:
                raise
            self._command(command, *(max(level_n, 0.0) for level_n in levels_n), *others, count=count)

    def _command(self, command: Command, *parameters: float, count: int = 0) -> Status:
        """Write once. If the reply is lost, the sequence number in the status tells whether it was taken."""
        self._sequence = self._sequence % 0xFFFF + 1
        self._commanded, self._found_enabled = True, False
        name = command.name.lower().replace("_", " ")
        failure = RigFault("silence", f"{self.key}: it did not take the command '{name}'.")
        try:
            self._controller.command(command, parameters, count, self._sequence)
        except RigFault as fault:
            if fault.kind != "silence":
                raise
            failure = fault
        deadline = time.monotonic() + self._settings.timeout_s
        while (status := self._controller.status()).sequence != self._sequence:
            if time.monotonic() > deadline:
                raise failure
            time.sleep(0.002)
        if status.refused:
            self._raise_trip(status)
            kind: FaultKind = "restarted" if self._armed and status.state == State.DISABLED else "refused"
            raise Refused(kind, f"{self.key}: it refused the command '{name}' {list(parameters)}.")
        return status

    def _raise_trip(self, status: Status) -> None:
        if status.state == State.TRIPPED:
            kind, cause = _TRIPS.get(status.trip, ("frame", f"it tripped with code {status.trip}"))
            raise RigFault(kind, f"{self.key}: {cause}.")


class _PlcChannel(PolledSensor[Status]):
    def __init__(self, key: str, settings: PlcForceSettings | PlcTravelSettings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._span, self._controller = settings.span, Controller(key, self.link, settings)

    def open(self) -> Identity:
        self.link.open()
        return self._controller.identify()

    def ask(self, channels: Sequence[Any]) -> Status:
        return self._controller.status(once=True)


class PlcForce(_PlcChannel, ForceSensor):
    settings_type = PlcForceSettings

    def value(self, answer: Status) -> float:
        if abs(answer.force_n) > self._span[1]:  # the map has no flag for it
            raise Invalid(OVERLOAD)
        return answer.force_n


class PlcTravel(_PlcChannel, DisplacementSensor):
    settings_type = PlcTravelSettings

    def value(self, answer: Status) -> float:
        return answer.travel_mm


ROLES = {"frame": PlcFrame, "force": PlcForce, "displacement": PlcTravel}
