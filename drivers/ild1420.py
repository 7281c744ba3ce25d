"""Micro-Epsilon optoNCDT ILD1420 laser sensor: ASCII commands, and a stream of three-byte words."""

import logging
import re

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from drivers.errors import RigFault
from drivers.link import Links
from drivers.roles import DisplacementSensor, Identity, Readings, SensorSettings

PROMPT = b"->"
RATES_HZ = (250, 500, 1000, 2000, 4000, 8000)
FULL_SCALE, COUNTER_WRAP = 65520, 1 << 18
ERRORS = {
    262075: "too much data for the baud rate",
    262076: "no target seen",
    262077: "target nearer than the range",
    262078: "target beyond the range",
    262080: "cannot be evaluated",
    262081: "peak too large",
    262082: "laser off",
}
_LONGEST_LOSS = 1 << 14
log = logging.getLogger("trekbank")


class Ild1420Settings(SensorSettings):
    baud: int = Field(default=921600, gt=0)
    range_mm: float = Field(gt=0)

    @field_validator("rate_hz")
    @classmethod
    def _offered(cls, rate_hz: float) -> float:
        if rate_hz not in RATES_HZ:
            raise ValueError(f"the ILD1420 measures at {', '.join(map(str, RATES_HZ))} Hz, not {rate_hz:g}")
        return rate_hz

    @property
    def span(self) -> tuple[float, float]:
        return -0.01 * self.range_mm, 1.01 * self.range_mm


def information(answer: str) -> dict[str, str]:
    """The lines of the answer to GETINFO, by name."""
    return dict(re.findall(r"^\s*([^:\r\n]+?):\s*(.*?)\s*$", answer, re.MULTILINE))


def range_of(info: dict[str, str]) -> float | None:
    """None if it is no sensor of this family."""
    stated = re.match(r"\d+(\.\d+)?", info.get("Measuring range", ""))
    return float(stated[0]) if stated and info.get("Name", "").startswith(("ILD1420", "ILD1320")) else None


def distance_mm(words: NDArray[np.int64], range_mm: float) -> NDArray[np.float64]:
    return np.where(words <= FULL_SCALE, (102 * words / FULL_SCALE - 1) * range_mm / 100, np.nan)


class WordParser:
    """Cuts measurements of `width` words from the stream. One whose bytes are out of order is dropped."""

    def __init__(self, width: int) -> None:
        self._width, self.size = width, 3 * width
        self._tags = bytes([0, 1, 2] + [0, 1, 3] * (width - 1))
        self._rest = b""

    def feed(self, data: bytes) -> NDArray[np.int64]:
        data, size = self._rest + data, len(self._tags)
        raw = np.frombuffer(data, np.uint8)
        tags = (raw >> 6).tobytes()
        end = len(data) // size * size
        if tags[:end] == self._tags * (end // size):
            whole = raw[:end]
        else:
            starts = np.array([match.start() for match in re.finditer(self._tags, tags)], np.intp)
            whole = raw[starts[:, None] + np.arange(size)]
            end = max(int(starts[-1]) + size if len(starts) else 0, len(data) - size + 1)
        self._rest = data[end:]
        sixes = (whole & 63).astype(np.int64).reshape(-1, self._width, 3)
        words: NDArray[np.int64] = sixes[..., 0] | sixes[..., 1] << 6 | sixes[..., 2] << 12
        return words


class Ild1420(DisplacementSensor):
    settings_type = Ild1420Settings

    def __init__(self, key: str, settings: Ild1420Settings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._settings = settings
        self._earlier_output: str | None = None
        self._early = b""

    def open(self) -> Identity:
        self.link.open()
        self.link.write(b"\r\n")  # ends any half line; its answer may be an error
        self.link.read_until(lambda data: PROMPT in data)
        output = re.search(r"OUTPUT\s+(NONE|RS422|ANALOG)", self._ask("OUTPUT"))
        self._ask("OUTPUT NONE")
        self._earlier_output = output[1] if output else "NONE"
        self.clock.sleep(0.15)
        info = information(self._ask("GETINFO"))
        model, range_mm = info.get("Name", "unknown"), range_of(info)
        if range_mm is None:
            raise RigFault("identity", f"{self.key}.driver: this sensor is '{model}', not an ILD1420.")
        if range_mm != self._settings.range_mm:
            raise RigFault("identity", f"{self.key}.range_mm: this sensor's range is {range_mm:g} mm.")
        self.rate_hz = self._settings.rate_hz
        for command in ("MASTERMV NONE", f"MEASRATE {self.rate_hz / 1000:g}", "OUTREDUCEDEVICE NONE"):
            self._ask(command)
        self._ask("OUTHOLD NONE", may_refuse=True)  # unconfirmed command; the frozen-value limit backs it up
        averaging = self._switch_averaging_off()
        self._ask("OUTADD_RS422 COUNTER")
        order = self._ask("GETOUTINFO_RS422").split("GETOUTINFO_RS422")[-1].split()
        if "DIST1" not in order or "COUNTER" not in order:
            raise RigFault("identity", f"{self.key}: it would send {order}, without COUNTER and DIST1.")
        self._distance, self._counter = order.index("DIST1"), order.index("COUNTER")
        self._parser = WordParser(len(order))
        self._last_count: int | None = None
        return Identity(f"Micro-Epsilon {model}", info.get("Serial", ""), settings={"averaging": averaging})

    def start(self) -> None:
        self._ask("OUTPUT RS422")
        self.link.keep_draining(self.rate_hz * self._parser.size)

    def read(self) -> Readings:
        data, self._early = self._early + self.link.read(self.clock.flight_s), b""
        arrived_s = self.clock.now()
        words = self._parser.feed(data)
        if not len(words):
            return Readings(np.empty(0), arrived_s)
        codes, counts = words[:, self._distance], words[:, self._counter]
        values = distance_mm(codes, self._settings.range_mm)
        worst = int(codes.max())
        problem = ERRORS.get(worst, "invalid value") if worst > FULL_SCALE else None
        earlier = counts[0] - 1 if self._last_count is None else self._last_count
        steps = (counts - np.concatenate(([earlier], counts[:-1]))) % COUNTER_WRAP
        self._last_count = int(counts[-1])
        if (steps == 1).all():
            return Readings(values, arrived_s, problem=problem)
        trusted = (steps > 0) & (steps <= _LONGEST_LOSS)  # a wild count is damage or a restart, not a loss
        places = np.cumsum(np.where(trusted, steps, 1))
        filled = np.full(places[-1], np.nan)
        filled[places[trusted] - 1] = values[trusted]
        return Readings(filled, arrived_s, problem=problem or "its counter skipped", lost=problem is None)

    def close(self) -> None:
        output, self._earlier_output = self._earlier_output, None
        if output is not None:
            try:
                self.link.write(f"OUTPUT {output}\r\n".encode())
            except RigFault as fault:
                log.warning("Its earlier output was not restored: %s", fault)

    def _switch_averaging_off(self) -> str:
        """A moving average of 128 would lag a quarter of a second. The setting lasts until it is switched off."""

        def averaging() -> str:
            found = re.search(r"AVERAGE\s+([A-Z]+( +\d+)?)", self._ask("AVERAGE", may_refuse=True))
            return found[1] if found else "not offered"  # as on the ILD1320

        if (setting := averaging()) not in ("NONE", "not offered"):
            self._ask("AVERAGE NONE", may_refuse=True)
            if (setting := averaging()) != "NONE":
                raise RigFault(
                    "identity",
                    f"{self.key}: its averaging stays {setting}. Switch it off in the maker's program.",
                )
        return setting

    def _ask(self, command: str, *, may_refuse: bool = False) -> str:
        self.link.read()
        self.link.write(f"{command}\r\n".encode())
        data = self.link.read_until(lambda data: PROMPT in data)
        if data is None:
            raise self.link.no_answer(self.key, f" to {command}")
        answer, _, self._early = data.partition(PROMPT)
        text = answer.decode("latin-1")
        if not may_refuse and (refusal := re.search(r"E\d{3}[ -~]*", text)):
            raise RigFault("refused", f"{self.key}: {command} was refused: {refusal[0]}.")
        return text


ROLES = {"displacement": Ild1420}
