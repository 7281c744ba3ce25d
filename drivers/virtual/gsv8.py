"""A GSV-8 with a load cell on one channel. As shipped it streams mV/V, ten times a second.

It is scaled in newtons if the rig file gives no sensitivity. In its factory state it never is, and it sends all
eight channels, of which an open one raises the overload flag.
"""

import struct

import numpy as np

from drivers.gsv8 import (
    AUTOMATIC_FILTER,
    END,
    FLOAT_STATUS,
    MEASUREMENT,
    MV_PER_V,
    OVERLOAD_BIT,
    REPLY,
    REQUEST,
    START,
    Command,
    Gsv8Settings,
    analogue_filter,
)
from drivers.virtual.dynamics import Array
from drivers.virtual.machine import Trace
from drivers.virtual.pickup import Pickup
from drivers.virtual.world import Emulator

_NEWTON, _BRIDGE_AT_5_V, _RANGE_MV_PER_V = 3, 1, 3.5
_STEPS = 1 << 17  # that the converter resolves over the cell's range
_FASTEST_HZ = 12_000


class Gsv8Emulator(Emulator):
    """`unit`, `scale`, `mode`, `transmission` and `digital_filter` are its settings, for tests to change."""

    def power_on(self) -> None:
        settings = self.entries[0].settings
        assert isinstance(settings, Gsv8Settings)
        self._settings, self._pickup = settings, Pickup(self.world, self.entries[0])
        self.streaming, self._rate_hz, self._inbox = True, 10.0, b""
        self._mv_per_v_per_n = self.true_sensitivity(settings.sensitivity_mv_per_v) / settings.range_n
        self._factory = self.world.settings.factory_state
        self.unit, self.scale = MV_PER_V, _RANGE_MV_PER_V
        if settings.sensitivity_mv_per_v is None and not self._factory:
            self.unit, self.scale = _NEWTON, _RANGE_MV_PER_V / self._mv_per_v_per_n
        self.mode, self.transmission, self.digital_filter = AUTOMATIC_FILTER, 0, False

    def follow(self, trace: Trace) -> None:
        if self.streaming:
            self.send(self._frames(self._pickup.stream(trace, self._rate_hz)))

    def _frames(self, force_n: Array) -> bytes:
        settings = self._settings
        top_n, step_n = 1.05 * _RANGE_MV_PER_V / self._mv_per_v_per_n, settings.range_n / _STEPS
        if self.strikes("overload"):
            force_n = np.full(len(force_n), top_n)
        values = np.rint(np.clip(force_n, -top_n, top_n) / step_n) * step_n
        values *= self._mv_per_v_per_n / _RANGE_MV_PER_V * self.scale
        channels, at = 8 if self._factory else settings.channel, 4 * settings.channel - 1
        frames = np.zeros((len(values), 4 + 4 * channels), np.uint8)
        frames[:, 0], frames[:, 1], frames[:, -1] = START, MEASUREMENT + channels - 1, END
        frames[:, 2] = FLOAT_STATUS + OVERLOAD_BIT * ((np.abs(force_n) >= top_n) | self._factory)
        frames[:, at : at + 4] = values.astype(">f4").view(np.uint8).reshape(-1, 4)
        return frames.tobytes()

    def receive(self, data: bytes) -> bytes:
        self._inbox += data
        replies = b""
        while len(inbox := self._inbox) >= 4:
            length = 4 + (inbox[1] & 15)
            plausible = inbox[0] == START and inbox[1] & 0xF0 == REQUEST
            if plausible and len(inbox) < length:
                break
            if plausible and inbox[length - 1] == END:
                replies += self._answer(inbox[2], inbox[3 : length - 1])
                self._inbox = inbox[length:]
            else:
                self._inbox = inbox[1:]
        return replies

    def _answer(self, command: int, payload: bytes) -> bytes:
        result, answer = 0, b""
        match command, len(payload):
            case Command.STOP_STREAM | Command.START_STREAM, 0:
                self.streaming = command == Command.START_STREAM
            case Command.ONE_MEASUREMENT, 0:
                return self._frames(np.array([self._pickup.now()]))
            case Command.SERIAL_NUMBER, 0:
                answer = struct.pack(">I", self.serial_number)
            case Command.UNIT, 1:
                answer = bytes([self.unit])
            case Command.SCALE, 1:
                answer = struct.pack(">f", self.scale)
            case Command.INPUT_RANGE, 2:
                answer = struct.pack(">BI", _BRIDGE_AT_5_V, round(100 * _RANGE_MV_PER_V))
            case Command.MODE, 0:
                answer = struct.pack(">I", self.mode)
            case Command.TRANSMISSION, 1:
                answer = struct.pack(">H", self.transmission)
            case Command.DIGITAL_FILTER, 1:
                answer = bytes([self.digital_filter])
            case Command.READ_RATE, 0:
                answer = struct.pack(">f", self._rate_hz)
            case Command.SET_RATE, 4:
                (rate_hz,) = struct.unpack(">f", payload)
                if 1 <= rate_hz <= _FASTEST_HZ:
                    self._rate_hz, self._pickup = (
                        rate_hz,
                        Pickup(self.world, self.entries[0], analogue_filter(rate_hz)),
                    )
                else:
                    result = 0x54 if rate_hz > 1 else 0x55
            case _:
                result = 0x5B if command in set(Command) else 0x40
        return bytes([START, REPLY + len(answer), result, *answer, END])


EMULATOR = Gsv8Emulator
