"""LabJack T7 on Modbus TCP: a force demand as a voltage into a machine's own controller, and voltages read back."""

import logging
import math
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

from pydantic import Field, model_validator

from drivers.errors import RigFault
from drivers.link import Links
from drivers.modbus import from_registers, to_registers
from drivers.polling import Invalid, PolledDisplacementSettings, PolledForceSettings, PolledSensor
from drivers.roles import (
    OVERLOAD,
    Abilities,
    DisplacementSensor,
    ForceSensor,
    Frame,
    FrameSettings,
    FrameStatus,
    Identity,
    Waveform,
)
from drivers.set_point import SetPoint, Timing
from drivers.t7_registers import T7, At, T7Settings

MODEL = "LabJack T7"
_WATCHDOG_KEY, _WATCHDOG_FIRMWARE, _ALL_LINES = 0x544B, 1.0016, 0x7FFFFF
_STEPS_PER_CYCLE = 20
_GIVE_UP = 0.75  # of the watchdog's time: the PC lets go before the T7 does, so the two never fight
_ASLEEP_S, _READ_BACK_V = 0.5, 0.01
log = logging.getLogger("trekbank")


class T7FrameSettings(T7Settings, FrameSettings):
    """`input` carries the machine's own force signal, so that the demand can start from the present load."""

    scale_n_per_v: float = Field(gt=0)
    output: str = Field(default="DAC0", pattern=r"^(DAC[01]|TDAC[0-7])$")
    output_n_per_v: float = Field(gt=0)
    output_zero_v: float = 0.0
    safe_force_n: float = Field(default=0.0, ge=0)
    enable_line: int | None = Field(default=None, ge=0, le=7)
    update_hz: float = Field(default=100.0, ge=10, le=500)
    max_rate_n_per_s: float = Field(default=5000.0, gt=0)
    max_frequency_hz: float = Field(default=2.0, gt=0)
    watchdog_s: float = Field(default=2.0, ge=2, le=10, multiple_of=1)

    @model_validator(mode="after")
    def _within_the_output(self) -> Self:
        low_v, high_v = self.output_range_v
        if self.volts(0) < low_v or self.volts(self.max_force_n) > high_v:
            raise ValueError(
                f"0 to max_force_N needs {self.volts(0):g} to {self.volts(self.max_force_n):g} V, "
                f"and {self.output} gives {low_v} to {high_v} V"
            )
        if self.safe_force_n >= self.max_force_n:
            raise ValueError("safe_force_N must be below max_force_N")
        if self.on_tick and self.enable_line in (None, self.output_number, self.output_number ^ 1):
            raise ValueError(
                "the T7's watchdog cannot reach an LJTick-DAC, so enable_line must name a free line for it to drop"
            )
        return self

    @property
    def on_tick(self) -> bool:
        return self.output.startswith("T")

    @property
    def output_range_v(self) -> tuple[int, int]:
        return (-10, 10) if self.on_tick else (0, 5)

    @property
    def output_number(self) -> int:
        return int(self.output[-1])

    @property
    def output_address(self) -> int:
        return (At.TDAC if self.on_tick else At.DAC) + 2 * self.output_number

    def volts(self, force_n: float) -> float:
        return self.output_zero_v + force_n / self.output_n_per_v

    @property
    def abilities(self) -> Abilities:
        fastest_hz = min(self.max_frequency_hz, self.update_hz / _STEPS_PER_CYCLE)
        return Abilities(force_control=True, travel_control=False, watchdog=True, max_frequency_hz=fastest_hz)


class T7Frame(Frame):
    """The set-point is stepped from the clock, and only for as long as `status` is being called.

    The watchdog is in strict mode, so that neither those steps nor the polls of the inputs feed it.
    """

    settings_type = T7FrameSettings

    def __init__(self, key: str, settings: T7FrameSettings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._settings, self._device = settings, T7(key, self.link, settings)
        self._timing = Timing(1 / settings.update_hz)
        self._cancel: Callable[[], None] | None = None
        self._set_point: SetPoint | None = None
        self._fault: RigFault | None = None
        self._rehearsing = self._missed = self._driven = False
        self._stepped: tuple[float, float] | None = None  # by the rig's clock, and by the wall clock
        self._fed_s = self._fed_by_wall_s = self._max_force_n = self._mark = self._volts = 0.0

    def open(self) -> Identity:
        firmware, serial = self._device.set_up(self._settings)
        if firmware < _WATCHDOG_FIRMWARE:
            raise RigFault("identity", f"{self.key}: firmware {firmware:.4f} has no watchdog. Update it.")
        self._rehearsing, self._fault, self._stepped = True, None, None
        self._cancel = self._cancel or self.clock.every(self._timing.period_s, self._tick, self.link)
        return Identity(MODEL, serial)

    def close(self) -> None:
        cancel, self._cancel = self._cancel, None
        if self._driven:  # a mere check leaves the output alone: the machine may be following it
            self._stop_on_closing()
        self._driven = False
        if cancel:
            cancel()

    def arm(self, max_force_n: float) -> None:
        settings, device = self._settings, self._device
        with self.link.lock:
            self._set_point, self._rehearsing, self._fault, self._driven = None, False, None, True
            self._max_force_n = min(max_force_n, settings.max_force_n)
            self._set_up_watchdog()
            self._feed()
            self._mark = float(1 + secrets.randbelow(1 << 20))  # a restart, or another PC, changes it
            device.put(At.TEST_FLOAT, "f", self._mark)
            load_n = self._force_n()
            if load_n is None or load_n > self._max_force_n:
                raise RigFault("frame", f"{self.key}.input: the machine's force signal is beyond its limit.")
            start_n = max(load_n, 0.0)
            self._put_out(start_n)
            if settings.enable_line is not None:
                device.put(At.FIO + settings.enable_line, "H", 1)
            self._timing, self._stepped, self._missed = Timing(self._timing.period_s), None, False
            self._set_point = SetPoint(start_n, self._timing.period_s, settings.max_rate_n_per_s)

    def status(self) -> FrameStatus:
        if self._set_point is None and self._fault is None:
            return FrameStatus(moving=False, travel_mm=None, force_n=self._force_n(), time_s=self.clock.now())
        with self._driving() as set_point:
            if self.clock.now() - self._fed_s >= self._settings.watchdog_s / 8:
                self._verify()
                try:
                    self._feed()
                except RigFault as fault:  # one lost feed is forgiven: the read that follows tells more
                    log.warning("The watchdog was not fed: %s", fault)
            return FrameStatus(
                set_point.moving,
                None,
                self._force_n(),
                set_point.force_n,
                set_point.half_cycles,
                self.clock.now(),
            )

    def ramp_force(self, target_n: float, rate_n_per_s: float) -> None:
        with self._driving(target_n) as set_point:
            set_point.ramp(target_n, rate_n_per_s)

    def start_wave(self, wave: Waveform) -> None:
        if not 0 < wave.frequency_hz <= self._settings.abilities.max_frequency_hz:
            raise self._unable(f"cycle at {wave.frequency_hz:g} Hz")
        with self._driving(wave.far_n, wave.near_n, wave.end_n) as set_point:
            set_point.start_wave(wave)

    def trim(self, far_n: float, near_n: float) -> None:
        with self._driving(far_n, near_n) as set_point:
            set_point.trim(far_n, near_n)

    def finish_cycle(self) -> None:
        with self._driving() as set_point:
            set_point.finish_cycle()

    def hold(self) -> None:
        with self._driving() as set_point:
            set_point.hold()

    def stop(self) -> None:
        """A demand that was merely frozen would drive the crosshead on after a break, so it goes to the safe force."""
        self._set_point, self._rehearsing = None, False
        with self.link.lock:
            self._fault = None
            try:
                self._let_go()
            except RigFault:
                self.link.reopen()
                self._let_go()

    def timing(self) -> str | None:
        return self._timing.describe()

    @contextmanager
    def _driving(self, *levels_n: float) -> Iterator[SetPoint]:
        with self.link.lock:
            self._check_fed()
            if self._fault or self._set_point is None:
                raise self._fault or RigFault("refused", f"{self.key}: it is not armed.")
            for level_n in levels_n:
                if not 0 <= level_n <= self._max_force_n:
                    raise RigFault(
                        "refused", f"{self.key}: {level_n:g} N is outside 0 to {self._max_force_n:g} N."
                    )
            yield self._set_point

    def _tick(self) -> None:
        with self.link.lock:
            now, last = (self.clock.now(), time.time()), self._stepped
            self._stepped = now
            self._check_fed()
            set_point = self._set_point
            if last is None or not (set_point or self._rehearsing):
                return
            self._timing.add(now[0] - last[0])
            try:
                if set_point is None:
                    self._device.read_once(At.TEST, 2)  # as long a trip as a set-point's, and nothing moves
                    return
                if abs(now[1] - last[1]) > _ASLEEP_S:  # on some systems only the wall clock shows a sleep
                    self._verify()
                if self._missed:  # never two steps in one: first the value that may not have arrived
                    self._put_out(set_point.force_n)
                elif set_point.moving:
                    self._put_out(set_point.step(now[0] - last[0]))
                self._missed = False
            except RigFault as fault:
                self._rehearsing = False
                if self._set_point and (self._missed or fault.kind not in ("silence", "refused")):
                    self._trip(fault)
                self._missed = True

    def _check_fed(self) -> None:
        if self._set_point and self.clock.now() - self._fed_s > _GIVE_UP * self._settings.watchdog_s:
            self._trip(self._tripped())

    def _tripped(self) -> RigFault:
        return RigFault("watchdog", f"{self.key}: its watchdog tripped, because this PC fell silent.")

    def _trip(self, fault: RigFault) -> None:
        self._set_point, self._fault = None, fault
        try:
            self._let_go()
        except RigFault as second:
            log.error("The demand could not be taken off, which is left to the watchdog: %s", second)

    def _verify(self) -> None:
        """That the T7 still holds what it was last given. If not, no further set-point may follow."""
        settings, get = self._settings, self._device.get
        if get(At.TEST_FLOAT, "f") != self._mark:
            self._trip(RigFault("restarted", f"{self.key}: it restarted, or took a command from elsewhere."))
        elif settings.enable_line is not None:
            # DIO_STATE gives the terminal's level, and a loaded line may read low: alone, that proves nothing.
            overdue = abs(time.time() - self._fed_by_wall_s) > _GIVE_UP * settings.watchdog_s
            if overdue and not int(get(At.DIO_STATE, "I")) >> settings.enable_line & 1:
                self._trip(self._tripped())
        elif not self._missed and abs(get(settings.output_address, "f") - self._volts) > _READ_BACK_V:
            self._trip(self._tripped())
        self._check_fed()  # those reads may have been slow
        if self._fault:
            raise self._fault

    def _let_go(self) -> None:
        if self._settings.enable_line is not None:
            self._device.put(At.FIO + self._settings.enable_line, "H", 0)
        self._put_out(self._settings.safe_force_n)

    def _put_out(self, force_n: float) -> None:
        self._volts = self._volts_for(force_n)
        self._device.put(self._settings.output_address, "f", self._volts)

    def _force_n(self) -> float | None:
        settings = self._settings
        volts = self._device.get(At.AIN + 2 * settings.input, "f")
        return (
            None
            if settings.saturated(volts)
            else (volts - settings.zero_v) * settings.scale_n_per_v - self.zero_n
        )

    def _volts_for(self, force_n: float) -> float:
        low_v, high_v = self._settings.output_range_v
        return min(max(self._settings.volts(force_n + self.zero_n), low_v), high_v)

    def _feed(self) -> None:
        now_s, wall_s = self.clock.now(), time.time()
        self._device.put(At.WATCHDOG_FEED, "I", _WATCHDOG_KEY)
        self._fed_s, self._fed_by_wall_s = now_s, wall_s

    def _set_up_watchdog(self) -> None:
        """These settings are kept in flash, which wears: only those that differ are written."""
        settings, device, line = self._settings, self._device, self._settings.enable_line
        numbers = {
            At.WATCHDOG_TIMEOUT: int(settings.watchdog_s),
            At.WATCHDOG_STRICT: 1,
            At.WATCHDOG_KEY: _WATCHDOG_KEY,
            At.WATCHDOG_RESET: 0,
            At.WATCHDOG_DIO: line is not None,
            At.WATCHDOG_DAC0: settings.output == "DAC0",
            At.WATCHDOG_DAC1: settings.output == "DAC1",
        }
        if line is not None:
            numbers[At.WATCHDOG_DIO_LEVELS], numbers[At.WATCHDOG_DIO_DIRECTIONS] = 0, 1 << line
            numbers[At.WATCHDOG_DIO_INHIBIT] = _ALL_LINES ^ 1 << line
        wanted = {address: to_registers("I", value) for address, value in numbers.items()}
        if not settings.on_tick:
            address = (At.WATCHDOG_DAC0_VOLTS, At.WATCHDOG_DAC1_VOLTS)[settings.output_number]
            wanted[address] = to_registers("f", settings.volts(settings.safe_force_n))
        differing = {at: words for at, words in wanted.items() if list(device.read(at, 2)) != words}
        if differing or not device.get(At.WATCHDOG_ENABLE, "I"):
            device.put(At.WATCHDOG_ENABLE, "I", 0)
            for address, words in differing.items():
                device.write(address, words)
            device.put(At.WATCHDOG_ENABLE, "I", 1)
            if not device.get(At.WATCHDOG_ENABLE, "I"):
                raise RigFault("refused", f"{self.key}: its watchdog would not switch on.")


class T7ForceSettings(T7Settings, PolledForceSettings):
    scale_n_per_v: float = Field(gt=0)
    rate_hz: float = Field(default=100.0, gt=0, le=1000)
    max_frequency_hz: float = Field(default=10.0, ge=0)

    @property
    def scale(self) -> float:
        return self.scale_n_per_v


class T7DisplacementSettings(T7Settings, PolledDisplacementSettings):
    scale_mm_per_v: float = Field(gt=0)
    rate_hz: float = Field(default=100.0, gt=0, le=1000)

    @property
    def scale(self) -> float:
        return self.scale_mm_per_v


class T7Input(PolledSensor[dict[int, int]]):
    _beyond_range: str

    def __init__(self, key: str, settings: T7ForceSettings | T7DisplacementSettings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._settings, self._device = settings, T7(key, self.link, settings)
        self.addresses = (At.AIN + 2 * settings.input, At.AIN + 2 * settings.input + 1)

    def open(self) -> Identity:
        serial = self._device.set_up(self._settings)[1]
        return Identity(
            f"{MODEL} AIN{self._settings.input}",
            serial,
            settings={"range": f"{self._settings.input_range_v:g} V"},
        )

    def ask(self, channels: Sequence[Any]) -> dict[int, int]:
        return self._device.poll(address for channel in channels for address in channel.addresses)

    def value(self, answer: dict[int, int]) -> float:
        (volts,) = from_registers("f", [answer[address] for address in self.addresses])
        if math.isfinite(volts) and self._settings.saturated(volts):
            raise Invalid(self._beyond_range)
        return float((volts - self._settings.zero_v) * self._settings.scale)


class T7Force(T7Input, ForceSensor):
    settings_type = T7ForceSettings
    _beyond_range = OVERLOAD


class T7Displacement(T7Input, DisplacementSensor):
    settings_type = T7DisplacementSettings
    _beyond_range = "its input is saturated"


ROLES = {"frame": T7Frame, "force": T7Force, "displacement": T7Displacement}
