"""Finds a driver by the name that a rig file gives.

A driver is a module of this package with a `ROLES` table. Its emulator is the module of the same name in
`drivers.virtual`, with an `EMULATOR`.
"""

import importlib
import itertools
import pkgutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import drivers
from drivers.link import TCP
from drivers.roles import Instrument, InstrumentSettings, Role


@dataclass(frozen=True)
class Entry:
    """One instrument of a rig file."""

    key: str
    role: Role
    settings: InstrumentSettings


@cache
def _module_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(drivers.__path__) if not module.ispkg]


def driver_type(name: str, role: Role) -> type[Instrument] | None:
    if name not in _module_names():
        return None
    roles: dict[str, type[Instrument]] = getattr(importlib.import_module(f"drivers.{name}"), "ROLES", {})
    return roles.get(role)


def driver_names(role: Role) -> list[str]:
    return [name for name in _module_names() if driver_type(name, role)]


def by_port(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    lines: dict[str, list[Entry]] = {}
    for entry in entries:
        lines.setdefault(entry.settings.port, []).append(entry)
    return lines


def by_device(on_one_port: Iterable[Entry]) -> list[list[Entry]]:
    devices: dict[object, list[Entry]] = {}
    for entry in on_one_port:
        devices.setdefault(entry.settings.device, []).append(entry)
    return list(devices.values())


def is_guest(entry: Entry, host: Entry) -> bool:
    """Whether a table reads further registers of a frame's PLC."""
    pair = (entry.settings.driver, host.settings.driver)
    return pair == ("modbus_sensor", "plc_frame") and entry.settings.device[1] == host.settings.device[1]


def wiring_faults(entries: Sequence[Entry]) -> Iterator[str]:
    """Why these instruments cannot share their ports, as `key: cause`."""
    for port, (first, *others) in by_port(entries).items():
        for entry in others:
            protocols = [getattr(table.settings, "protocol", None) for table in (first, entry)]
            if all(protocols) and protocols[0] != protocols[1]:
                yield f'{entry.key}.protocol: must be "{protocols[0]}", as for {first.key} on the same port.'
            elif entry.settings.bus is None or entry.settings.bus != first.settings.bus:
                yield f"{entry.key}.port: {port} is also the port of {first.key}, and these two cannot share one."
            for name in () if port.startswith(TCP) else ("baud", "data_bits", "parity", "stop_bits"):
                if getattr(entry.settings, name) != (value := getattr(first.settings, name)):
                    yield f"{entry.key}.{name}: must be {value}, as for {first.key} on the same port."
        devices = by_device([first, *others])
        for one, two in itertools.combinations((device[0] for device in devices), 2):
            if one.settings.device[1] == two.settings.device[1] and not (
                is_guest(one, two) or is_guest(two, one)
            ):
                yield f"{two.key}.device_id: {one.key} is another instrument with the same id on {port}."
        for one, *channels in devices:
            for two in channels:
                if key := one.settings.disagreement(two.settings):
                    yield f"{two.key}.{key}: must be as for {one.key}, which is the same instrument."
        for one, two in itertools.combinations([first, *others], 2):
            if one.role == two.role and one.settings.source == two.settings.source:
                yield f"{two.key}: it reads the same channel as {one.key}."
        share = sum(device[0].settings.line_share([e.settings for e in device]) for device in devices)
        if share > 1 and not port.startswith(TCP):
            yield (
                f"{[first, *others][-1].key}.rate_Hz: the readings asked for take {100 * share:.0f} % of what {port} "
                f"carries at {first.settings.baud} baud. Lower rate_Hz or raise the baud rate."
            )
