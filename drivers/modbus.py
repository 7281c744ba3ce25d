"""Modbus TCP and RTU on a link.

pymodbus builds and decodes the messages. The exchange is done here, because its clients resend writes, reconnect
unasked, time out by the wall clock, and take a late RTU reply for the next answer.
"""

import itertools
import struct
import time
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, model_validator

from drivers.errors import RigFault
from drivers.link import TCP, Link
from drivers.roles import InstrumentSettings

if TYPE_CHECKING:  # pymodbus is slow to import, and reading a rig file does not need it
    from pymodbus.pdu import ModbusPDU

WordOrder = Literal["big", "little"]
_EXCEPTIONS = {1: "unknown function", 2: "no such address", 3: "bad value", 4: "device failure", 6: "busy"}
_ADAPTER_DELAY_S = 0.03  # a USB adapter passes bytes on every 16 ms
_LONGEST_REPLY_REGISTERS = 16
_transactions = itertools.count(1)


class ModbusSettings(InstrumentSettings):
    protocol: Literal["tcp", "rtu"] = "rtu"
    device_id: int = Field(default=1, ge=0, le=255)

    @model_validator(mode="after")
    def _no_broadcast(self) -> Self:
        if self.device_id == 0 and self.protocol == "rtu":
            raise ValueError(
                "device_id 0 reaches every instrument on an RTU line, and none answers. Use its own address"
            )
        return self

    @property
    def bus(self) -> str:
        return f"Modbus {self.protocol.upper()}"

    @property
    def device(self) -> tuple[str, int | None]:
        return self.driver, self.device_id

    @property
    def frame_gap_s(self) -> float:
        return max(3.5 * self.byte_s, 0.00175)

    def read_s(self, count: int) -> float:
        """The least time that reading so many registers takes on a serial line."""
        return (13 + 2 * count) * self.byte_s + 2 * self.frame_gap_s


def runs(addresses: Iterable[int]) -> list[range]:
    """Neighbours are read in one request. What lies between the others may not exist."""
    found: list[range] = []
    for address in sorted(set(addresses)):
        start = found.pop().start if found and found[-1].stop == address else address
        found.append(range(start, address + 1))
    return found


def to_registers(layout: str, *values: float, word_order: WordOrder = "big") -> list[int]:
    """Pack values by `struct` codes, one letter each."""
    registers: list[int] = []
    for code, value in zip(layout, values, strict=True):
        words = struct.unpack(f">{struct.calcsize(code) // 2}H", struct.pack(f">{code}", value))
        registers += words if word_order == "big" else words[::-1]
    return registers


def from_registers(layout: str, registers: Sequence[int], word_order: WordOrder = "big") -> tuple[Any, ...]:
    if word_order == "little":
        rest = iter(registers)
        groups = (list(itertools.islice(rest, struct.calcsize(code) // 2)) for code in layout)
        registers = [word for group in groups for word in reversed(group)]
    return struct.unpack(f">{layout}", struct.pack(f">{len(registers)}H", *registers))


def register_count(layout: str) -> int:
    return struct.calcsize(f">{layout}") // 2


def with_crc(frame: bytes) -> bytes:
    from pymodbus.framer import FramerRTU

    return frame + FramerRTU.compute_CRC(frame).to_bytes(2, "big")


class ModbusDevice:
    """A read that fails is asked once more. A write is sent once, whatever happens."""

    def __init__(self, key: str, link: Link, settings: ModbusSettings) -> None:
        from pymodbus.framer import FramerRTU, FramerSocket
        from pymodbus.pdu import DecodePDU, register_message

        self._messages = register_message
        self._key, self._link, self._id = key, link, settings.device_id
        self._rtu = settings.protocol == "rtu"
        self._decoder = DecodePDU(is_server=False)
        self._framer = (FramerRTU if self._rtu else FramerSocket)(self._decoder)
        wired = self._rtu and not link.settings.port.startswith(TCP)
        self._rtu_on_network = self._rtu and not wired
        self._frame_gap_s = settings.frame_gap_s if wired else 0.0
        self._timeout_s = settings.timeout_s
        self._quiet_s = min(self._timeout_s, _ADAPTER_DELAY_S + settings.read_s(_LONGEST_REPLY_REGISTERS))

    def read(self, address: int, count: int, function: Literal[3, 4] = 3) -> Sequence[int]:
        with self._link.lock:
            try:
                return self.read_once(address, count, function)
            except RigFault as fault:
                if fault.kind == "link":
                    raise
                registers = self.read_once(address, count, function)
                if fault.kind == "silence":
                    self._let_line_clear(
                        self._quiet_s
                    )  # that may have been the first reply, with the second behind it
                return registers

    def read_once(self, address: int, count: int, function: Literal[3, 4] = 3) -> Sequence[int]:
        """For a poll, which the next poll repeats."""
        kind = (
            self._messages.ReadHoldingRegistersRequest
            if function == 3
            else self._messages.ReadInputRegistersRequest
        )
        request = kind(address=address, count=count, dev_id=self._id)
        with self._link.lock:
            return self._exchange(request, bytes([function, 2 * count]), 2 + 2 * count).registers

    def poll(self, addresses: Iterable[int], function: Literal[3, 4] = 3) -> dict[int, int]:
        """Registers by address, in as few requests as can be."""
        return {
            address: register
            for run in runs(addresses)
            for address, register in zip(run, self.read_once(run.start, len(run), function), strict=True)
        }

    def write(self, address: int, registers: Sequence[int]) -> None:
        request = self._messages.WriteMultipleRegistersRequest(
            address=address, registers=list(registers), dev_id=self._id
        )
        with self._link.lock:
            self._exchange(request, struct.pack(">BHH", 16, address, len(registers)), 5)

    def _exchange(self, request: "ModbusPDU", head: bytes, length: int) -> "ModbusPDU":
        try:
            reply = self._send_and_receive(request, head, length)
        except RigFault as fault:
            if not self._rtu_on_network or fault.kind == "refused" or self._link.has_answered:
                raise
            raise RigFault(
                fault.kind,
                f"{self._key}.protocol: {self._link.describe()} took the connection, but did not answer in Modbus RTU "
                f'as device {self._id}. For Modbus TCP, set protocol = "tcp". Behind a serial device server, '
                "check device_id and the server's line settings.",
            ) from fault
        self._link.has_answered = True
        return reply

    def _send_and_receive(self, request: "ModbusPDU", head: bytes, length: int) -> "ModbusPDU":
        """Send, then pass over echoes, noise and other requests' replies until ours is there."""
        request.transaction_id = next(_transactions) % 0xFFFF + 1
        shapes = ((head, length), (bytes([request.function_code | 0x80]), 2))
        earlier, seen, found = b"", b"", None

        def complete(data: bytes) -> bool:
            nonlocal seen, found
            seen = earlier + data
            found = self._find(seen, request.transaction_id, shapes)
            return found is not None

        def damaged(data: bytes) -> bool:
            """The reply has come at its full length, and is wrong: there is no need to sit out the time-out."""
            start = data.replace(sent, b"").find(bytes([self._id]) + head) if self._rtu else -1
            return start >= 0 and len(data.replace(sent, b"")) >= start + length + 3

        if self._frame_gap_s:
            time.sleep(self._frame_gap_s)
        if self._rtu:
            self._link.read()
        self._link.write(sent := self._framer.buildFrame(request))
        answered = self._link.read_until(lambda data: complete(data) or damaged(data), self._timeout_s)
        if answered and found is None:
            earlier = seen
            self._link.read_until(complete, self._quiet_s)
        reply = self._decoder.decode(found) if found else None
        if reply is None:
            if not answered:
                self._let_line_clear(self._timeout_s)
            garbled = f", except with {len(seen)} bytes that are no valid reply" if seen else ""
            raise self._link.no_answer(self._key, f" as Modbus device {self._id}{garbled}")
        if reply.isError():
            meaning = _EXCEPTIONS.get(reply.exception_code, "see its manual")
            raise RigFault(
                "refused",
                f"{self._key}: register {request.address} gave Modbus exception {reply.exception_code} ({meaning}).",
            )
        return reply

    def _find(self, data: bytes, transaction: int, shapes: Sequence[tuple[bytes, int]]) -> bytes | None:
        for head, length in shapes:
            envelope = (
                bytes([self._id]) if self._rtu else struct.pack(">HHHB", transaction, 0, length + 1, self._id)
            )
            start = -1
            while (start := data.find(envelope + head, start + 1)) >= 0:
                end = start + len(envelope) + length
                if len(data) >= end and (not self._rtu or data[start : end + 2] == with_crc(data[start:end])):
                    return data[end - length : end]
        return None

    def _let_line_clear(self, wait_s: float) -> None:
        """RTU replies do not name their request, so one that is still on its way must be let pass."""
        if self._rtu:
            self._link.read_until(lambda _: False, wait_s)
