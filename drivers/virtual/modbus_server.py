"""The Modbus side of an emulator. It is written apart from the drivers' side, so that each checks the other."""

import struct
from abc import abstractmethod
from collections.abc import Sequence

from drivers.catalogue import Entry
from drivers.modbus import ModbusSettings, with_crc
from drivers.virtual.world import Emulator, World

BAD_FUNCTION, BAD_ADDRESS, BAD_VALUE, DEVICE_FAILURE = 1, 2, 3, 4
_PAUSE_S = 0.05  # ends a message that stays incomplete


class Refusal(Exception):
    """Becomes an exception reply."""

    def __init__(self, code: int) -> None:
        self.code = code


class ModbusEmulator(Emulator):
    functions: tuple[int, ...] = (3, 6, 16)
    _inbox: bytes
    _rtu: bool
    _id: int
    guest: "ModbusEmulator | None" = None  # answers for the registers that this one does not have

    def __init__(self, world: World, entries: Sequence[Entry]) -> None:
        super().__init__(world, entries)
        settings = entries[0].settings
        assert isinstance(settings, ModbusSettings)
        self._rtu, self._id = settings.protocol == "rtu", settings.device_id
        self._inbox, self._heard_s = b"", 0.0

    @abstractmethod
    def read_registers(self, function: int, address: int, count: int) -> list[int]: ...

    @abstractmethod
    def write_registers(self, address: int, registers: list[int]) -> None: ...

    def receive(self, data: bytes) -> bytes:
        if self.world.now_s - self._heard_s > _PAUSE_S:
            self._inbox = b""
        self._inbox, self._heard_s = self._inbox + data, self.world.now_s
        replies = b""
        while (reply := self._take_rtu() if self._rtu else self._take_tcp()) is not None:
            replies += reply
        return replies

    def _take_tcp(self) -> bytes | None:
        if len(self._inbox) < 8:
            return None
        transaction, protocol, length, unit = struct.unpack_from(">HHHB", self._inbox)
        if protocol or not 2 <= length <= 254:
            self._inbox = b""
        if len(self._inbox) < 6 + length:
            return None
        request, self._inbox = self._inbox[7 : 6 + length], self._inbox[6 + length :]
        if unit != self._id:
            return b""
        reply = self._answer(request)
        return struct.pack(">HHHB", transaction, 0, len(reply) + 1, unit) + reply

    def _take_rtu(self) -> bytes | None:
        if len(self._inbox) < 8:
            return None
        length = 9 + self._inbox[6] if self._inbox[1] in (15, 16) else 8
        if len(self._inbox) < length:
            return None
        frame, self._inbox = self._inbox[:length], self._inbox[length:]
        if frame != with_crc(frame[:-2]):
            self._inbox = b""
            return None
        if frame[0] != self._id:
            return b""
        reply = with_crc(frame[:1] + self._answer(frame[1:-2]))
        return reply[:-1] + bytes([reply[-1] ^ 0xFF]) if self.strikes("bad crc") else reply

    def _answer(self, request: bytes) -> bytes:
        function = request[0]
        try:
            if self.strikes("exception reply"):
                raise Refusal(DEVICE_FAILURE)
            try:
                reply = self._carry_out(function, request)
            except Refusal:
                if self.guest is None or function not in (3, 4):
                    raise
                reply = self.guest._carry_out(function, request)
        except Refusal as refusal:
            return bytes([function | 0x80, refusal.code])
        except struct.error:
            return bytes([function | 0x80, BAD_VALUE])
        return bytes([4 if function == 3 else 3, 2, 0x7F, 0x7F]) if self.strikes("wrong reply") else reply

    def _carry_out(self, function: int, request: bytes) -> bytes:
        if function not in self.functions:
            raise Refusal(BAD_FUNCTION)
        address, count = struct.unpack_from(">HH", request, 1)
        if function in (3, 4):
            if not 1 <= count <= 125:
                raise Refusal(BAD_VALUE)
            return struct.pack(
                f">BB{count}H", function, 2 * count, *self.read_registers(function, address, count)
            )
        self.write_registers(
            address, [count] if function == 6 else list(struct.unpack(f">{count}H", request[6:]))
        )
        return request[:5]


def window(blocks: dict[int, list[int]], address: int, count: int) -> list[int]:
    """Registers from whichever block holds them all."""
    for start, registers in blocks.items():
        if start <= address and address + count <= start + len(registers):
            return registers[address - start : address - start + count]
    raise Refusal(BAD_ADDRESS)
