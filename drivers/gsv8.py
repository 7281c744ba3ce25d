"""ME-Messsysteme GSV-8 bridge amplifier: a binary stream of `AA … 85` frames, with no checksum or counter."""

import logging
import math
import struct
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from drivers.errors import RigFault
from drivers.filters import Filter
from drivers.link import Links
from drivers.roles import OVERLOAD, ForceSensor, Identity, Readings, SensorSettings

START, END = 0xAA, 0x85
MEASUREMENT, REPLY, REQUEST = 0x10, 0x50, 0x90
FLOAT_STATUS, OVERLOAD_BIT = 0xB0, 0x01
MV_PER_V = 0
SIX_AXIS, AUTOMATIC_FILTER, NOISE_CUT = 0x01, 0x02, 0x08  # mode flags
SENDS_EXTREMES = 0x0C  # transmission flags: maximum or minimum values in place of present ones
IIR, FIR, SELECTED_INPUT = 0x00, 0x80, 0xFF
_BRIDGE_INPUTS = (0, 1, 2)
_RANGES_MV_PER_V = (0.1, 8.0)  # the lowest and highest input range that the family offers
_CELLS_MV_PER_V = (0.3, 5.0)  # what strain-gauge load cells give at their rated load
_SAME_SCALE = 0.002  # as near as a sensitivity is usually typed
_NEAR_SATURATION = 0.9  # of the input range; a zero that was set in the amplifier may take up the rest
log = logging.getLogger("trekbank")
_NEWTONS_PER_UNIT = {1: 9.80665, 2: 0.00980665, 3: 1.0, 9: 1000.0, 13: 4.4482216152605}
_RESULTS = {
    0x40: "unknown command",
    0x41: "not on this model",
    0x54: "too large",
    0x55: "too small",
    0x92: "busy",
}


class Command(IntEnum):
    UNIT = 0x0F
    SCALE = 0x14
    SERIAL_NUMBER = 0x1F
    STOP_STREAM = 0x23
    START_STREAM = 0x24
    MODE = 0x26
    ONE_MEASUREMENT = 0x3B
    DIGITAL_FILTER = 0x51
    TRANSMISSION = 0x80
    READ_RATE = 0x8A
    SET_RATE = 0x8B
    INPUT_RANGE = 0xA2


class Gsv8Settings(SensorSettings):
    channel: int = Field(default=1, ge=1, le=8)
    range_n: float = Field(gt=0)
    sensitivity_mv_per_v: float | None = Field(default=None, gt=0)

    @property
    def span(self) -> tuple[float, float]:
        return -self.range_n, self.range_n


def analogue_filter(rate_hz: float) -> Filter:
    """The one that it chooses for a data rate, where that is slow enough to show in the readings."""
    return (
        Filter.low_pass(28.0)
        if rate_hz < 80
        else Filter.low_pass(850.0)
        if 850 < rate_hz < 3000
        else Filter()
    )


def request(command: int, payload: bytes = b"") -> bytes:
    return bytes([START, REQUEST + len(payload), command, *payload, END])


def first_frame(data: bytes, kind: int) -> tuple[bytes, int] | None:
    """The first whole frame of a kind, and where it ends. Frames of other kinds are stepped over."""
    position = -1
    while 0 <= (position := data.find(START, position + 1)) <= len(data) - 4:
        header, third = data[position + 1 : position + 3]
        if header & 0xF0 == REPLY:
            length = 4 + (header & 15)
        elif header & 0xF0 == MEASUREMENT and third >> 4 in (0x9, 0xA, 0xB):
            length = 4 + ((header & 15) + 1) * ((third >> 4 & 7) + 1)
        else:
            continue
        end = position + length
        if end <= len(data) and data[end - 1] == END:
            if header & 0xF0 == kind:
                return data[position:end], end
            position = end - 1
    return None


class StreamParser:
    """Cuts measurement frames from the stream. Skipped bytes become NaN, a reading per frame's length of them.

    One overload flag covers all channels. It counts for this one if its value has reached `saturating`.
    """

    def __init__(self, channels: int, channel: int, saturating: float = 0.0) -> None:
        self._saturating = saturating if channels > 1 else 0.0
        self.size = 4 + 4 * channels
        self._head = bytes([START, MEASUREMENT + channels - 1])
        self._value = slice(4 * channel - 1, 4 * channel + 3)
        self._rest = b""
        self._skipped = 0

    def feed(self, data: bytes) -> tuple[NDArray[np.float64], str | None, bool]:
        """The readings, the problem if there was one, and whether that was a loss."""
        data, size, position = self._rest + data, self.size, 0
        parts: list[NDArray[np.float64]] = [np.empty(0)]
        lost, flags = False, 0
        while len(data) - position >= size:
            whole = min((len(data) - position) // size, 1024)
            frames = np.frombuffer(data, np.uint8, whole * size, position).reshape(whole, size)
            good = (frames[:, 0] == START) & (frames[:, 1] == self._head[1]) & (frames[:, -1] == END)
            good &= frames[:, 2] & 0xFC == FLOAT_STATUS
            count = whole if good.all() else int(good.argmin())
            if not count:
                found = data.find(self._head, position + 1)
                following = found if found >= 0 else len(data) - 1
                self._skipped += following - position
                position = following
                continue
            if self._skipped:
                parts.append(np.full(-(-self._skipped // size), np.nan))
                lost, self._skipped = True, 0
            with np.errstate(invalid="ignore"):
                values = frames[:count, self._value].copy().view(">f4")[:, 0].astype(np.float64)
            faults = frames[:count, 2] & 3
            if faults.any():
                faults[np.abs(values) < self._saturating] &= 0xFF ^ OVERLOAD_BIT
                values[faults > 0] = np.nan
                flags |= int(np.bitwise_or.reduce(faults))
            parts.append(values)
            position += count * size
        self._rest = data[position:]
        if flags:
            return np.concatenate(parts), OVERLOAD if flags & OVERLOAD_BIT else "sensor error", False
        return np.concatenate(parts), "damaged bytes in the stream" if lost else None, lost


class Gsv8(ForceSensor):
    settings_type = Gsv8Settings

    def __init__(self, key: str, settings: Gsv8Settings, links: Links) -> None:
        super().__init__(key, settings, links)
        self._settings = settings
        self._streaming = False
        self._early = b""

    def open(self) -> Identity:
        self.link.open()
        self._ask(Command.STOP_STREAM)
        (serial,) = struct.unpack(">I", self._ask(Command.SERIAL_NUMBER, size=4))
        self._unread: list[str] = []
        settings = self._read_scale()
        self.rate_hz = self._read_rate()
        if abs(self.rate_hz - self._settings.rate_hz) > 1e-3:  # the rate may be stored in flash: spare it
            self._ask(Command.SET_RATE, struct.pack(">f", self._settings.rate_hz))
            self.rate_hz = self._read_rate()
        frame = self._exchange(request(Command.ONE_MEASUREMENT), MEASUREMENT)
        channels = (frame[1] & 15) + 1
        if frame[2] & 0xF0 != FLOAT_STATUS:
            raise RigFault("identity", f"{self.key}: it sends whole numbers. Set its data type to float.")
        if self._settings.channel > channels:
            raise RigFault("identity", f"{self.key}.channel: it sends only {channels} channel(s).")
        if not 0 < self.rate_hz < 1e6:
            raise RigFault("identity", f"{self.key}.rate_Hz: it reports a rate of {self.rate_hz:g}.")
        self._parser = StreamParser(channels, self._settings.channel, _NEAR_SATURATION * self._full_scale)
        settings |= self._read_processing()
        doubt = (
            f"{self.key}: it did not tell its {', '.join(self._unread)}. Check that in the maker's program."
        )
        return Identity("ME GSV-8", str(serial), warnings=(doubt,) * bool(self._unread), settings=settings)

    def start(self) -> None:
        self._streaming = True
        self._ask(Command.START_STREAM)
        self.link.keep_draining(self.rate_hz * self._parser.size)

    def read(self) -> Readings:
        data, self._early = self._early + self.link.read(self.clock.flight_s), b""
        arrived_s = self.clock.now()
        values, problem, lost = self._parser.feed(data)
        return Readings(values * self._newtons, arrived_s, problem=problem, lost=lost)

    def close(self) -> None:
        if self._streaming:
            self._streaming = False
            try:
                self.link.write(request(Command.STOP_STREAM))
            except RigFault as fault:
                log.warning("Its stream was left running: %s", fault)

    def _read_scale(self) -> dict[str, str]:
        """A value is the signal over the input range, times the user scale. The unit is only a label."""
        channel = bytes([self._settings.channel])
        unit = self._ask(Command.UNIT, channel, size=1)[0]
        (scale,) = struct.unpack(">f", self._ask(Command.SCALE, channel, size=4))
        if not 0 < abs(scale) < math.inf:
            raise RigFault(
                "identity", f"{self.key}: its user scale is {scale:g}. Set it in the maker's program."
            )
        self._full_scale, range_mv_per_v = abs(scale), self._read_input_range()
        self._newtons = self._newtons_per_value(unit, range_mv_per_v)
        shown_range = f"{range_mv_per_v:g} mV/V" if range_mv_per_v else "unknown"
        return {"unit code": str(unit), "user scale": f"{scale:.6g}", "input range": shown_range}

    def _read_input_range(self) -> float | None:
        answer = self._ask_if_offered(Command.INPUT_RANGE, bytes([self._settings.channel, SELECTED_INPUT]))
        if answer and len(answer) == 5 and answer[0] not in _BRIDGE_INPUTS:
            raise RigFault(
                "identity",
                f"{self.key}.channel: that input is not set to a bridge. Select one in the maker's program.",
            )
        range_mv_per_v = int.from_bytes((answer or b"")[-4:], "big") / 100
        if _RANGES_MV_PER_V[0] <= range_mv_per_v <= _RANGES_MV_PER_V[1]:
            return range_mv_per_v
        self._unread += ["input range"] * (answer is not None)
        return None

    def _newtons_per_value(self, unit: int, range_mv_per_v: float | None) -> float:
        range_n, stated = self._settings.range_n, self._settings.sensitivity_mv_per_v
        labelled = _NEWTONS_PER_UNIT.get(unit)
        mv_per_v_per_value = range_mv_per_v / self._full_scale if range_mv_per_v else 1.0
        if labelled and not range_mv_per_v:
            return labelled
        unscaled = math.isclose(mv_per_v_per_value, 1, rel_tol=1e-5)
        if labelled and not unscaled:
            implied = range_n * mv_per_v_per_value / labelled
            if stated and not math.isclose(implied, stated, rel_tol=_SAME_SCALE):
                raise RigFault(
                    "identity",
                    f"{self.key}.sensitivity_mV_per_V: the amplifier is scaled for a cell of {implied:.4g} mV/V at "
                    f"{range_n:g} N, not {stated:g}. Check range_N and the sensitivity against the data sheet; "
                    "if they are right, set the amplifier's unit to mV/V.",
                )
            if stated or _CELLS_MV_PER_V[0] <= implied <= _CELLS_MV_PER_V[1]:
                return labelled
        if stated is None:
            raise RigFault(
                "identity",
                f"{self.key}.sensitivity_mV_per_V: is missing, and the amplifier is not scaled for this cell. "
                "Take it from the load cell's data sheet.",
            )
        if unit != MV_PER_V and not range_mv_per_v:
            raise RigFault(
                "identity", f"{self.key}: its unit (code {unit}) is no force. Set it to N or mV/V."
            )
        return mv_per_v_per_value * range_n / stated

    def _read_processing(self) -> dict[str, str]:
        """Refuse whatever would send something else than the present force."""
        channel = self._settings.channel
        mode, transmission, *filters = (
            int.from_bytes(self._ask_if_offered(command, payload) or b"", "big")
            for command, payload in (
                (Command.MODE, b""),
                (Command.TRANSMISSION, bytes([0])),
                (Command.DIGITAL_FILTER, bytes([IIR | channel])),
                (Command.DIGITAL_FILTER, bytes([FIR | channel])),
            )
        )
        switched_on = {
            "peak hold (sending maximum or minimum values)": transmission & SENDS_EXTREMES,
            "noise cut": mode & NOISE_CUT,
            "six-axis calculation": mode & SIX_AXIS and channel <= 6,
            "digital filter": any(filters),
        }
        for name in filter(switched_on.get, switched_on):
            raise RigFault(
                "identity", f"{self.key}: its {name} is on. Switch that off in the maker's program."
            )
        if mode & AUTOMATIC_FILTER:
            self.built_in_filter = analogue_filter(self.rate_hz)
        else:
            self._unread.append("analogue filter, which is not automatic")
        return {"analogue filter": "automatic" if mode & AUTOMATIC_FILTER else "unknown"}

    def _ask_if_offered(self, command: Command, payload: bytes) -> bytes | None:
        """Not every model and firmware knows these. The operator is told of those that stay unread."""
        reply = self._exchange(request(command, payload), REPLY)
        if reply[2] <= 1 and len(reply) > 4:
            return reply[3:-1]
        if (name := command.name.lower().replace("_", " ")) not in self._unread:
            self._unread.append(name)
        return None

    def _read_rate(self) -> float:
        return float(struct.unpack(">f", self._ask(Command.READ_RATE, size=4))[0])

    def _ask(self, command: Command, payload: bytes = b"", size: int = 0) -> bytes:
        reply = self._exchange(request(command, payload), REPLY)
        if reply[2] > 1 or len(reply) != 4 + size:
            cause = _RESULTS.get(reply[2], "see its manual")
            name = command.name.lower().replace("_", " ")
            raise RigFault("refused", f"{self.key}: '{name}' gave result {reply[2]:#04x} ({cause}).")
        return reply[3:-1]

    def _exchange(self, message: bytes, kind: int) -> bytes:
        self.link.read()
        self.link.write(message)
        data = self.link.read_until(lambda data: first_frame(data, kind))
        if data is None or (found := first_frame(data, kind)) is None:
            raise self.link.no_answer(self.key, " as a GSV-8 (frames with a CRC are not supported)")
        self._early = data[found[1] :]
        return found[0]


ROLES = {"force": Gsv8}
