"""Finds out what is on a port, with questions that change nothing.

No question holds a byte that a Mark-10 stand would take for an order, in case one is there and keeps silent. An
instrument is only found at its factory speed or the usual one, and at Modbus address 1.
"""

import logging
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, Literal

from drivers import dad141, gsv8, ild1420, laumas_tlb, plc_registers, t7_registers
from drivers.clock import Clock
from drivers.errors import RigFault
from drivers.link import TCP, Link, Trace
from drivers.modbus import ModbusDevice, ModbusSettings, from_registers
from drivers.roles import Role

PATIENCE_S = 0.25
log = logging.getLogger("trekbank")


@dataclass(frozen=True)
class Found:
    """An instrument in one of the roles that it can play. `keys` start its table in a rig file."""

    driver: str
    role: Role
    model: str
    serial: str = ""
    keys: dict[str, Any] = field(default_factory=dict)


_Question = Callable[[Link, ModbusSettings], Iterator[Found]]


def probe(port: str, *, patience_s: float = PATIENCE_S, trace: Trace | None = None) -> list[Found]:
    """What answers on this port; a few seconds if nothing does. Raises RigFault if the port cannot be opened."""
    protocol: Literal["tcp", "rtu"]
    for question, baud, protocol in _attempts(networked=port.startswith(TCP)):
        line = ModbusSettings(driver="", port=port, baud=baud, protocol=protocol, timeout_s=patience_s)
        with closing(Link("instrument", line, Clock(), trace)) as link:
            link.open()
            try:
                found = list(question(link, line))
            except RigFault as fault:
                log.debug("%s: %s", port, fault)
                continue
        keys: dict[str, Any] = {"port": port} if port.startswith(TCP) else {"port": port, "baud": baud}
        if question is _modbus:
            keys["protocol"] = protocol
        if found:
            return [
                Found(f.driver, f.role, f.model, f.serial, {"driver": f.driver} | keys | f.keys)
                for f in found
            ]
    return []


def _attempts(*, networked: bool) -> list[tuple[_Question, int, Literal["tcp", "rtu"]]]:
    """The stand comes first: once it has answered, it hears nothing else."""
    speeds: dict[_Question, tuple[int, ...]] = {
        _mark10: (115200,),
        _gsv8: (115200, 230400),
        _ild1420: (921600,),
        _gt2: (9600, 38400),
        _modbus: (9600, 115200),
    }
    attempts: list[tuple[_Question, int, Literal["tcp", "rtu"]]] = [
        (question, baud, "rtu")
        for question, bauds in speeds.items()
        for baud in bauds[: 1 if networked else None]
    ]
    if networked:
        attempts.insert(1, (_modbus, 115200, "tcp"))
    return attempts


def _ask(link: Link, question: bytes, pattern: bytes) -> re.Match[bytes] | None:
    link.read()
    link.write(question)
    return re.search(pattern, link.read_until(lambda data: re.search(pattern, data)) or b"")


def _mark10(link: Link, _: ModbusSettings) -> Iterator[Found]:
    if _ask(link, b"\\x", rb"\d *(mm|in) *\r?\n") or _ask(link, b"p", rb"(?m)^([UD]L?|[SCLM]) *\r?\n"):
        yield Found("mark10", "frame", "Mark-10 ESM stand")
        yield Found("mark10", "force", "Mark-10 gauge")
        yield Found("mark10", "displacement", "Mark-10 ESM crosshead travel")
    elif _ask(link, b"\r?\r", rb"(?m)^ *-?\d+\.?\d* *([km]?N|lbF|ozF|k?gF) *\r\n"):
        yield Found("mark10", "force", "Mark-10 gauge", keys={"stand": False})


def _gsv8(link: Link, _: ModbusSettings) -> Iterator[Found]:
    link.write(gsv8.request(gsv8.Command.SERIAL_NUMBER))
    data = link.read_until(lambda data: gsv8.first_frame(data, gsv8.REPLY))
    if (found := gsv8.first_frame(data or b"", gsv8.REPLY)) and len(found[0]) == 8:
        yield Found("gsv8", "force", "ME GSV-8", str(struct.unpack(">I", found[0][3:7])[0]))


def _ild1420(link: Link, _: ModbusSettings) -> Iterator[Found]:
    if _ask(link, b"\r\n", ild1420.PROMPT) and (found := _ask(link, b"GETINFO\r\n", rb"(?s)Name:.*?->")):
        info = ild1420.information(found[0].decode("latin-1"))
        if (range_mm := ild1420.range_of(info)) is not None:
            model = f"Micro-Epsilon {info['Name']}"
            yield Found("ild1420", "displacement", model, info.get("Serial", ""), {"range_mm": range_mm})


def _gt2(link: Link, _: ModbusSettings) -> Iterator[Found]:
    if found := _ask(link, b"\r\nM0\r\n", rb"M0((,[-+][\dE]{3}\.[\dE]{4})+)\r\n"):
        for amplifier in range(found[1].count(b",")):
            yield Found(
                "keyence_gt2", "displacement", "Keyence GT2 with DL-RS1A", keys={"amplifier": amplifier}
            )


def _modbus(link: Link, line: ModbusSettings) -> Iterator[Found]:
    device = ModbusDevice("instrument", link, line)

    def read(address: int, count: int) -> list[int]:
        """Empty for a register that it does not have. Silence ends the questions."""
        try:
            return list(device.read_once(address, count))
        except RigFault as fault:
            if fault.kind != "refused":
                raise
            return []

    if (head := read(0, 7))[:2] == [plc_registers.MAGIC, plc_registers.MAP_VERSION]:
        _, _, serial, rated_n, _ = from_registers(plc_registers.IDENTITY_LAYOUT, head)
        keys = {} if 1 <= rated_n < 1e8 else {"word_order": "little"}
        if keys:
            _, _, serial, rated_n, _ = from_registers(plc_registers.IDENTITY_LAYOUT, head, "little")
        roles: tuple[Role, ...] = ("frame", "force", "displacement")
        yield from (
            Found("plc_frame", role, f"Modbus frame, {rated_n / 1000:g} kN", str(serial), keys)
            for role in roles
        )
    elif (words := read(dad141.Index.IDENTITY, 2)) and from_registers("i", words)[0] in dad141.IDENTITIES:
        serial = from_registers("i", device.read(dad141.Index.SERIAL_NUMBER, 2))[0]
        yield Found("dad141", "force", "Flintec DAD 141.1", str(serial))
    elif line.protocol == "tcp" and read(t7_registers.At.TEST, 2) == list(
        divmod(t7_registers.TEST_PATTERN, 1 << 16)
    ):
        roles = ("frame", "force", "displacement")
        yield from (Found("labjack_t7", role, "LabJack T7") for role in roles)
    elif head and head[2] in laumas_tlb.YEARS and read(laumas_tlb.SCALE, 1):
        yield Found("laumas_tlb", "force", "Laumas TLB", str(head[3]))
