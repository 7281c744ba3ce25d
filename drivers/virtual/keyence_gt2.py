"""A DL-RS1A with GT2 amplifiers. Each probe starts a twentieth of the way into its stroke."""

from drivers.filters import Filter
from drivers.keyence_gt2 import (
    CALCULATION,
    DETECTION,
    DIRECTION,
    ERROR_BITS,
    FACTORY_RESPONSE,
    MULTIPLIER,
    RESOLUTION,
    RESPONSE_TIME,
    RESPONSE_TIMES_S,
    Gt2Settings,
)
from drivers.virtual.machine import Trace
from drivers.virtual.pickup import Pickup
from drivers.virtual.world import Emulator


class Gt2Emulator(Emulator):
    """`data` holds what every amplifier answers to SR, for tests to change."""

    def power_on(self) -> None:
        self._heads = {
            entry.settings.amplifier: (entry.key, entry.settings, Pickup(self.world, entry))
            for entry in self.entries
            if isinstance(entry.settings, Gt2Settings)
        }
        self.data = {ERROR_BITS: "00000", MULTIPLIER: "001.0"} | dict.fromkeys(
            (CALCULATION, DETECTION, DIRECTION, RESOLUTION), "0"
        )
        self._inbox = b""
        self._respond_in(FACTORY_RESPONSE if self.world.settings.factory_state else 1)

    def set_up_at_panel(self) -> None:
        self._respond_in(1)

    def _respond_in(self, setting: int) -> None:
        self.data[RESPONSE_TIME] = str(setting)
        for _, _, pickup in self._heads.values():
            pickup.set_filter(Filter.average(RESPONSE_TIMES_S[setting]))

    def follow(self, trace: Trace) -> None:
        """It measures when it is asked."""

    def receive(self, data: bytes) -> bytes:
        *lines, self._inbox = (self._inbox + data).split(b"\r")
        return "".join(f"{self._answer(line.decode('latin-1').strip())}\r\n" for line in lines).encode(
            "latin-1"
        )

    def _answer(self, request: str) -> str:
        amplifiers = range(max(self._heads) + 1)
        match request.split(","):
            case ["M0"]:
                return ",".join(["M0", *map(self._value, amplifiers)])
            case ["SR", amplifier, number]:
                if amplifier not in [f"{each:02d}" for each in amplifiers]:
                    return "ER,SR,65"
                return f"{request},{self.data[number]}" if number in self.data else "ER,SR,22"
        return f"ER,{request[:2]},00"

    def _value(self, amplifier: int) -> str:
        if amplifier not in self._heads:
            return "+000.0000"
        key, settings, pickup = self._heads[amplifier]
        length_mm = settings.range_mm * (0.95 if pickup.sign < 0 else 0.05) + pickup.now()
        if length_mm > settings.range_mm or self.world.strikes([key], "overload"):
            return "+999.9999"
        return "-999.9999" if length_mm < 0 else f"{length_mm:+09.4f}"


EMULATOR = Gt2Emulator
