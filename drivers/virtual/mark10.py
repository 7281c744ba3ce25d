"""A Mark-10 stand under PC control with a gauge on it, or the gauge alone."""

import re

from drivers.filters import Filter
from drivers.mark10 import GAUGE_SAMPLES_HZ, TRAVEL_STEP_MM, GaugeSettings, StandSettings
from drivers.virtual.machine import Trace
from drivers.virtual.pickup import Pickup
from drivers.virtual.world import Emulator

_WITH_ARGUMENT = re.compile(r"e\d{4}\.\d|[gh]-?\d{3}\.\d\d")
_UNFINISHED = re.compile(r"[egh]-?[\d.]{0,5}")
_NEWTONS = {"N": 1.0, "LB": 4.4482216152605}
_CHOICES = {
    "unit": ("LB", "N"),
    "mode": ("PT", "CUR"),
    "format": ("FULL", "NUM"),
    "sign": ("IPOL0", "IPOL1"),
    "filter": ("FLTC8", "FLTC3"),
}
_BUSY_S = 0.05  # after a setting, it misses another one for this long or until it has answered a question


class Mark10Emulator(Emulator):
    """The gauge starts as one might find it: in pounds, holding its peak, filtered, and with tension negative."""

    def power_on(self) -> None:
        self._stand = next((e.settings for e in self.entries if isinstance(e.settings, StandSettings)), None)
        self._gauge = next((e.settings for e in self.entries if isinstance(e.settings, GaugeSettings)), None)
        self._pickups = {e.role: Pickup(self.world, e) for e in self.entries if e.role != "frame"}
        self._alone = self._gauge is not None and not self._gauge.stand
        self._to_gauge, self._inbox = self._alone, ""
        self.gauge = {name: choices[0] for name, choices in _CHOICES.items()}
        self._busy_until_s = 0.0
        self._apply_filter()
        self.values = {"e": 100.0, "g": -100.0, "h": 100.0}
        self._limited, self._direction = False, "S"
        if self._stand:
            self.world.machine.stop()

    def follow(self, trace: Trace) -> None:
        if self._stand and self.strikes("emergency stop"):
            self.world.machine.stop()

    def receive(self, data: bytes) -> bytes:
        self._inbox += data.decode("latin-1")
        lines: list[str] = []
        while inbox := self._inbox:
            if self._to_gauge:
                if (found := re.match(r"([^\r\\]*)([\r\\])", inbox)) is None:
                    break
                if found[2] == "\r":
                    lines += self._gauge_command(found[1].strip())
                else:
                    self._to_gauge = self._alone
                self._inbox = inbox[found.end() :]
            elif _UNFINISHED.fullmatch(inbox):
                break
            elif found := _WITH_ARGUMENT.match(inbox):
                self.values[inbox[0]], self._inbox = float(found[0][1:]), inbox[found.end() :]
            else:
                lines += self._stand_command(inbox[0])
                self._inbox = inbox[1:]
        return "".join(f"{line}\r\n" for line in lines).encode()

    def _stand_command(self, letter: str) -> list[str]:
        machine = self.world.machine
        match letter:
            case "/":
                self._to_gauge = True
            case "s" if self._stand:
                self.world.note_command("stop")
                machine.stop()
            case "l" | "m":
                self._limited = letter == "l"
            case "u" | "d" if self._stand and not self.strikes("emergency stop"):
                limit_mm = self.values["h" if letter == "u" else "g"]
                target_mm = limit_mm if self._limited else 500 if letter == "u" else -500
                self.world.note_command("move", target_mm, self.values["e"] / 60)
                machine.move(target_mm, self.values["e"] / 60)
                self._direction = letter.upper()
            case "p":
                limits = [
                    code
                    for code, key in (("UL", "h"), ("DL", "g"))
                    if abs(self.values[key] - machine.travel_mm) < 1e-6
                ]
                return [self._direction if machine.moving else [*limits, "S"][0]]
            case "a" | "v" | "w":
                return [f"{self.values[{'a': 'e', 'v': 'h', 'w': 'g'}[letter]]:.2f}"]
            case "x":
                return [_travel(machine.travel_mm)]
            case "n":
                pickup = self._pickups.get("displacement")
                return [self._force(), _travel(pickup.now() if pickup else machine.travel_mm)]
        return []

    def _gauge_command(self, command: str) -> list[str]:
        for name, choices in _CHOICES.items():
            if command in choices:
                if self.world.now_s >= self._busy_until_s:
                    self.gauge[name], self._busy_until_s = command, self.world.now_s + _BUSY_S
                    self._apply_filter()
                return []
        self._busy_until_s = 0.0
        if command in ("?", "?C"):
            return [self._force()]
        answers = {
            "LIST": ";".join(["V1.00", *self.gauge.values(), "AOUT00"]),
            "RM": "M5i",
            "RS": str(self.serial_number),
        }
        return [] if command in ("AOUT0", "OPOL0", "AOFF0") else [answers.get(command, "*10")]

    def _apply_filter(self) -> None:
        if pickup := self._pickups.get("force"):
            pickup.set_filter(Filter.average(2 ** int(self.gauge["filter"][4:]) / GAUGE_SAMPLES_HZ))

    def _force(self) -> str:
        if self._gauge is None:
            return "0.0 N"
        step_n, force_n = self._gauge.step, self._pickups["force"].now()
        if self.world.strikes([e.key for e in self.entries if e.role == "force"], "overload"):
            force_n = 1.1 * self._gauge.range_n
        shown = round(force_n / step_n) * step_n / _NEWTONS[self.gauge["unit"]]
        unit = {"N": " N", "LB": " lbF"}[self.gauge["unit"]] * (self.gauge["format"] == "FULL")
        return f"{shown if self.gauge['sign'] == 'IPOL1' else -shown:.2f}{unit}"


def _travel(travel_mm: float) -> str:
    return f"{round(travel_mm / TRAVEL_STEP_MM) * TRAVEL_STEP_MM:.2f} mm"


EMULATOR = Mark10Emulator
