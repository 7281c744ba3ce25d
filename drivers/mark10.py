"""Mark-10 ESM stand with a Series 5 gauge. It pulls at a set speed, cannot cycle, and has no watchdog.

Lower-case letters go to the stand, which acknowledges nothing, so every setting is read back before it moves.
Upper-case lines between `/` and `\\` go to the gauge.
"""

import math
import re
import time
from collections.abc import Sequence
from typing import Any

from pydantic import Field

from drivers.errors import RigFault
from drivers.filters import Filter
from drivers.link import Link, Links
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
)

STOP = "\\s"  # the backslash closes a gauge channel that was left open, where an `s` would stop nothing
GAUGE_SETUP = ("AOUT0", "N", "CUR", "FULL", "IPOL1", "OPOL0", "FLTC3", "AOFF0")
GAUGE_SAMPLES_HZ = 7000
_SETTING_PAUSE_S = 0.08  # the gauge acknowledges nothing, and may miss a command that follows sooner
_LONGEST_FILTER = 8  # 2^8 samples, or 37 ms: as shipped
TRAVEL_STEP_MM = 0.02
_NEWTONS = {"n": 1.0, "kn": 1e3, "mn": 1e-3, "lbf": 4.4482216152605, "ozf": 0.278013850953781}
_NEWTONS |= {"kgf": 9.80665, "gf": 0.00980665}
_MILLIMETRES = {"mm": 1.0, "in": 25.4}
_NUMBER = r"[-+]? *\d+(?:\.\d+)?"
_TRAVEL_LINE = rf"(?m)^ *({_NUMBER}) *(mm|in) *\r?\n"
_CODE = "[UD]L?|[SCLM]"
_CHANNEL_PAUSE_S = 0.02
_STARTING_S, _ARRIVED_MM = 0.5, 0.1


class Mark10Settings(InstrumentSettings):
    @property
    def bus(self) -> str:
        return "Mark-10"

    def line_share(self, tables: Sequence[InstrumentSettings]) -> float:
        """A poll is about 26 bytes. So is the stand's status, which the runner asks 25 times a second."""
        polls_hz = max((table.rate_hz for table in tables if isinstance(table, PolledSettings)), default=0.0)
        return (polls_hz + 25) * 26 * self.byte_s


class StandSettings(Mark10Settings, FrameSettings):
    min_travel_mm: float = Field(default=-50.0, gt=-1000)
    max_travel_mm: float = Field(default=200.0, lt=1000)
    max_speed_mm_per_min: float = Field(default=330.0, gt=0, lt=10_000)

    @property
    def abilities(self) -> Abilities:
        return Abilities(force_control=False, travel_control=True, watchdog=False)


class GaugeSettings(Mark10Settings, PolledForceSettings):
    stand: bool = True

    @property
    def step(self) -> float:
        return self.range_n / 5000


class TravelSettings(Mark10Settings, PolledDisplacementSettings):
    @property
    def step(self) -> float:
        return TRAVEL_STEP_MM


def _ask(key: str, link: Link, command: str, pattern: str, hint: str = "") -> re.Match[str]:
    """Send, and wait for text that fits. Whatever else the stand or gauge says is passed over."""
    with link.lock:
        link.read()
        link.write(command.encode())
        data = link.read_until(lambda data: re.search(pattern, data.decode("latin-1")))
    if found := re.search(pattern, (data or b"").decode("latin-1")):
        return found
    raise link.no_answer(key, f" to {command.split()[-1]!r} as a Mark-10{hint}")


def _millimetres(line: re.Match[str]) -> float:
    return float(line[1].replace(" ", "")) * _MILLIMETRES[line[2]]


class Stand(Frame):
    """Every move is to a travel limit that is set in the stand, so that it ends even if the PC does."""

    settings_type = StandSettings

    def __init__(self, key: str, settings: StandSettings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._settings = settings
        self._known = False
        self._patience_s = _STARTING_S
        self._target_mm: float | None = None
        self._moved = (-math.inf, math.nan)  # when the travel last changed, and to what

    def open(self) -> Identity:
        self.link.open()
        self.stop()
        self._known = True
        if (line := self._ask("ix", _TRAVEL_LINE, " with the travel option"))[2] != "mm":
            raise RigFault("refused", f"{self.key}: it stays in inches. Select PC control on its panel.")
        self._moved = (-math.inf, _millimetres(line))
        self._refuse_stray_travel(self._settings, self._moved[1])
        return Identity("Mark-10 ESM stand")

    def close(self) -> None:
        if self._known:
            self._stop_on_closing()
        self._known = False

    def arm(self, max_force_n: float) -> None:
        """The stand has no enable, and no force limit that can be set from here."""
        low_mm, high_mm = self._settings.min_travel_mm, self._settings.max_travel_mm
        if not low_mm - _ARRIVED_MM <= (travel_mm := self._travel_mm()) <= high_mm + _ARRIVED_MM:
            raise RigFault(
                "frame",
                f"{self.key}: its travel reads {travel_mm:g} mm, outside {low_mm:g} to {high_mm:g}. Zero it on the panel.",
            )

    def status(self) -> FrameStatus:
        codes = self._codes()
        travel_mm, now_s = self._travel_mm(), self.clock.now()
        if travel_mm != self._moved[1]:
            self._moved = (now_s, travel_mm)
        moving = bool(codes & {"U", "D"})
        if self._target_mm is not None and not moving:
            if abs(travel_mm - self._target_mm) <= _ARRIVED_MM:
                self._target_mm = None
            elif now_s - self._moved[0] < self._patience_s:  # it is starting, or told only its mode
                moving = True
            else:
                self._target_mm = None
                raise RigFault(
                    "frame",
                    f"{self.key}: it stands still at {travel_mm:g} mm. Check its emergency stop, limit switches "
                    "and overload setting, and that PC control is selected.",
                )
        return FrameStatus(moving, travel_mm, time_s=now_s)

    def move(self, target_mm: float, speed_mm_per_s: float) -> None:
        settings = self._settings
        if not settings.min_travel_mm <= target_mm <= settings.max_travel_mm or not speed_mm_per_s > 0:
            raise RigFault(
                "refused", f"{self.key}: {target_mm:g} mm is outside its travel, or the speed is nil."
            )
        self.hold()
        travel_mm = self._travel_mm()
        if abs(target_mm - travel_mm) < TRAVEL_STEP_MM:
            return
        up = target_mm > travel_mm
        low_mm, high_mm = (settings.min_travel_mm, target_mm) if up else (target_mm, settings.max_travel_mm)
        speed = max(min(60 * speed_mm_per_s, settings.max_speed_mm_per_min), 0.1)
        self._set("lower travel limit", f"g{'-' * (low_mm < 0)}{abs(low_mm):06.2f}", "w")
        self._set("upper travel limit", f"h{'-' * (high_mm < 0)}{abs(high_mm):06.2f}", "v")
        self._set("speed", f"e{speed:06.1f}", "a")
        self._target_mm, self._moved = target_mm, (self.clock.now(), travel_mm)
        self._patience_s = _STARTING_S + 2 * TRAVEL_STEP_MM / (speed / 60)
        self._codes("lou" if up else "lod")

    def hold(self) -> None:
        self._target_mm = None
        deadline = time.monotonic() + 2 * self._settings.timeout_s
        while self._codes(STOP) & {"U", "D"}:
            if time.monotonic() > deadline:
                raise RigFault("refused", f"{self.key}: it goes on moving.")
            time.sleep(_CHANNEL_PAUSE_S)

    def stop(self) -> None:
        try:
            self.hold()
        except RigFault as fault:
            if fault.kind == "link":
                self.link.reopen()
            self.hold()

    def _set(self, name: str, command: str, query: str) -> None:
        read = float(self._ask(command + query, rf"({_NUMBER})[^\n\d]*\n")[1].replace(" ", ""))
        if abs(read - float(command[1:])) > 0.051:
            raise RigFault(
                "refused",
                f"{self.key}: its {name} stays {read:g}, not {float(command[1:]):g}. Check its range, "
                "and that PC control is selected.",
            )

    def _codes(self, before: str = "") -> set[str]:
        """What `p` answers: motion, limit or mode codes. Only the question is ever asked again."""
        with self.link.lock:
            if before:
                self.link.write(before.encode())
            return set(re.findall(_CODE, self._ask_twice("p", rf"(?m)^(?:[ ,;]*(?:{_CODE}))+ *\r?\n")[0]))

    def _travel_mm(self) -> float:
        return _millimetres(self._ask_twice("x", _TRAVEL_LINE))

    def _ask_twice(self, question: str, pattern: str) -> re.Match[str]:
        try:
            return self._ask(question, pattern)
        except RigFault as fault:
            if fault.kind == "link":
                raise
            return self._ask(question, pattern, " under PC control")

    def _ask(self, command: str, pattern: str, hint: str = "") -> re.Match[str]:
        return _ask(self.key, self.link, command, pattern, hint)


class Mark10Sensor(PolledSensor[str]):
    _through_stand = True
    _forms: tuple[tuple[str, int], ...] = ()

    def _refuse_odd_form(self, number: str, unit: str) -> None:
        """There is no checksum, and a lost decimal point is a tenfold reading. A new form counts once it repeats."""
        form, earlier = (unit, len(number.partition(".")[2])), self._forms
        self._forms = (*earlier[-1:], form)
        if form not in earlier and unit in dict(earlier):
            raise Invalid("a damaged reply")

    def ask(self, channels: Sequence[Any]) -> str:
        if self._through_stand:
            return _ask(self.key, self.link, "n", _TRAVEL_LINE).string
        return _ask(self.key, self.link, "?C\r", r"\n").string


class Gauge(Mark10Sensor, ForceSensor):
    settings_type = GaugeSettings

    def __init__(self, key: str, settings: GaugeSettings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._range_n, self._through_stand = settings.range_n, settings.stand

    def open(self) -> Identity:
        self.link.open()
        with self.link.lock:
            self._switch(STOP + "/")
            try:
                listed = self._set_up()
                model, serial = (self._ask(f"{name}\r", r"([!-~][ -~]*)\r?\n")[1] for name in ("RM", "RS"))
            finally:
                self._switch("\\")
        for wanted, meaning in (
            ("CUR", "the live force, not a peak"),
            ("FULL", "the unit with each reading"),
        ):
            if wanted not in listed:
                raise RigFault(
                    "refused", f"{self.key}: the gauge must give {meaning}, and lists {';'.join(listed)}."
                )
        if {"IPOL0", "OPOL1"} & set(listed):
            raise RigFault(
                "refused",
                f"{self.key}: its polarity stays wrong. In its serial settings, invert the polarity and do not omit it.",
            )
        depth = next((int(item[4:]) for item in listed if re.fullmatch(r"FLTC\d+", item)), 0)
        if depth > _LONGEST_FILTER:
            raise RigFault(
                "refused",
                f"{self.key}: its filter stays at {2**depth} samples. Lower it in the gauge's menu.",
            )
        self.built_in_filter = Filter.average(2**depth / GAUGE_SAMPLES_HZ)
        model, serial = ("" if text.startswith("*") else text.strip() for text in (model, serial))
        settings = {
            "filter": f"{2**depth} samples",
            "polarity": "inverted" if "IPOL1" in listed else "not told",
        }
        return Identity(f"Mark-10 {model or 'gauge'}", serial, settings=settings)

    def _set_up(self) -> list[str]:
        """One setting at a time, each followed by a question. Returns the last list of its settings."""
        for command in GAUGE_SETUP:
            self.link.write(f"{command}\r".encode())
            if self.clock.real_time:
                time.sleep(_SETTING_PAUSE_S)
            listed = self._ask("LIST\r", r"[^\r\n]*;[^\r\n]*\r?\n")[0]
        return listed.strip().split(";")

    def value(self, answer: str) -> float:
        lines = re.findall(rf"(?m)^ *({_NUMBER}) *([A-Za-z]+) *\r?\n", answer)
        forces = [(number, unit.lower()) for number, unit in lines if unit.lower() in _NEWTONS]
        if not forces:
            raise Invalid("the gauge sent no force")
        number, unit = forces[-1]
        self._refuse_odd_form(number, unit)
        force_n = float(number.replace(" ", "")) * _NEWTONS[unit]
        if abs(force_n) > self._range_n:  # the gauge has no other way to say so
            raise Invalid(OVERLOAD)
        return force_n

    def _switch(self, text: str) -> None:
        if self._through_stand:
            self.link.write(text.encode())
            time.sleep(_CHANNEL_PAUSE_S)

    def _ask(self, command: str, pattern: str) -> re.Match[str]:
        return _ask(self.key, self.link, command, pattern, " gauge")


class Travel(Mark10Sensor, DisplacementSensor):
    settings_type = TravelSettings

    def open(self) -> Identity:
        self.link.open()
        _ask(self.key, self.link, STOP + "x", _TRAVEL_LINE, " stand with the travel option")
        return Identity("Mark-10 ESM crosshead travel")

    def value(self, answer: str) -> float:
        line = re.search(_TRAVEL_LINE, answer)
        if line is None:
            raise Invalid("the stand sent no travel")
        self._refuse_odd_form(line[1], line[2])
        return _millimetres(line)


ROLES = {"frame": Stand, "force": Gauge, "displacement": Travel}
