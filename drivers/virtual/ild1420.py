"""An ILD1420, aimed at a target that starts a twentieth of the way into its range."""

import numpy as np

from drivers.filters import Filter
from drivers.ild1420 import COUNTER_WRAP, FULL_SCALE, PROMPT, RATES_HZ, Ild1420Settings
from drivers.virtual.machine import Trace
from drivers.virtual.pickup import Pickup
from drivers.virtual.world import Emulator

_TOO_NEAR, _TOO_FAR = 262077, 262078
_CHOICES = {
    "OUTPUT": ("ANALOG", "NONE", "RS422"),
    "MEASRATE": ("2", *(f"{rate / 1000:g}" for rate in RATES_HZ if rate <= 4000)),
    "OUTADD_RS422": ("NONE", "COUNTER"),
    "MASTERMV": ("NONE",),
    "OUTREDUCEDEVICE": ("NONE",),
    "OUTHOLD": ("NONE",),
    "AVERAGE": ("MEDIAN 9", "NONE", "MOVING 128"),
}


class Ild1420Emulator(Emulator):
    def power_on(self) -> None:
        settings = self.entries[0].settings
        assert isinstance(settings, Ild1420Settings)
        self._range_mm, self._pickup = settings.range_mm, Pickup(self.world, self.entries[0])
        self._start_mm = settings.range_mm * (0.95 if self._pickup.sign < 0 else 0.05)
        self.values = {name: choices[0] for name, choices in _CHOICES.items()}
        self._count, self._inbox = 0, b""

    def follow(self, trace: Trace) -> None:
        if self.values["OUTPUT"] != "RS422":
            return
        distance = self._start_mm + self._pickup.stream(trace, 1000 * float(self.values["MEASRATE"]))
        codes = np.rint((100 * distance / self._range_mm + 1) * (FULL_SCALE / 102)).astype(np.int64)
        codes[(codes > FULL_SCALE) | self.strikes("overload")] = _TOO_FAR
        codes[codes < 0] = _TOO_NEAR
        counts = (self._count + np.arange(len(codes))) % COUNTER_WRAP
        self._count += len(codes)
        columns = [counts, codes] if self.values["OUTADD_RS422"] == "COUNTER" else [codes]
        stream = np.empty((len(codes), len(columns), 3), np.uint8)
        for place, words in enumerate(columns):
            stream[:, place, 0] = words & 63
            stream[:, place, 1] = words >> 6 & 63 | 0x40
            stream[:, place, 2] = words >> 12 | (0xC0 if place else 0x80)
        self.send(stream.tobytes())

    def receive(self, data: bytes) -> bytes:
        *lines, self._inbox = (self._inbox + data).split(b"\n")
        return b"".join(
            f"{self._answer(*line.decode('latin-1').upper().split())}\r\n".encode() + PROMPT for line in lines
        )

    def _answer(self, name: str = "", *arguments: str) -> str:
        if name == "GETINFO":
            size = self._range_mm
            return f"Name: ILD1420-{size:g}\r\nSerial: {self.serial_number}\r\nMeasuring range: {size:.2f}mm"
        if name == "GETOUTINFO_RS422":
            return f"{name} {'COUNTER ' if self.values['OUTADD_RS422'] == 'COUNTER' else ''}DIST1"
        if name not in _CHOICES:
            return "E210 Unknown command" if name else ""
        if not arguments:
            return f"{name} {self.values[name]}"
        if " ".join(arguments) not in _CHOICES[name]:
            return "E236 Value is out of range or the format is invalid"
        self.values[name] = " ".join(arguments)
        depth = int(self.values["AVERAGE"].partition(" ")[2] or 1)
        self._pickup.set_filter(Filter.average((depth - 1) / 1000 / float(self.values["MEASRATE"])))
        return ""


EMULATOR = Ild1420Emulator
