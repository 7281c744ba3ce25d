"""A rig with its instruments connected. Leaving it stops the frame, on every way out."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from app.acquisition.job import VIRTUAL_LENGTH_MM, Setup
from app.acquisition.process import tracing
from app.config.rig import Rig
from app.records.run_settings import Instrument
from app.system import Taken, exclusive, state_dir
from drivers import roles
from drivers.catalogue import Entry, driver_type
from drivers.clock import Clock
from drivers.errors import RigFault
from drivers.link import Links
from drivers.roles import Frame, Identity, Sensor
from drivers.virtual.rig import VirtualRig
from drivers.virtual.specimen import WireModel


@dataclass(frozen=True)
class ConnectedRig:
    """`sensors` are by key, the load cell first. `virtual` is set when this process emulates the rig."""

    rig: Rig
    clock: Clock
    frame: Frame | None
    sensors: dict[str, Sensor]
    instruments: tuple[Instrument, ...]
    simulated: bool
    virtual: VirtualRig | None
    warnings: tuple[str, ...] = ()  # the instruments' own
    read_back: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # their settings, by key


def emulate(setup: Setup) -> VirtualRig:
    """Start emulators for the rig, with a specimen of the wire mounted."""
    assert setup.emulation is not None
    model, wire, length_mm = WireModel(), setup.wire, setup.free_length_mm or VIRTUAL_LENGTH_MM
    if wire:
        model = WireModel(
            limit_n=wire.limit_n,
            mean_strength_n=wire.typical_failure_load_n or 1.5 * wire.limit_n,
            cov=wire.typical_cov,
            compliance_mm_per_n=wire.compliance_mm_per_n(length_mm) or length_mm / (200_000 * wire.area_mm2),
            length_mm=length_mm,
        )
    rig, state = setup.rig, setup.checkpoint.virtual
    return VirtualRig(
        rig.entries(), rig.virtual, model, seed=setup.emulation["seed"], speed=setup.speed, state=state
    )


@contextmanager
def connect(setup: Setup, trace: Path | None = None) -> Iterator[ConnectedRig]:
    """Raises RigFault if the rig is in use, or an instrument is silent or is not the one configured."""
    rig = setup.rig
    frozen = {item.key: item.calibration for item in setup.instruments}
    calibrations = frozen or rig.calibrations()
    with ExitStack() as stack:
        entries, links, virtual = stack.enter_context(wired(setup, trace))
        frame, sensors, instruments, simulated = None, {}, [], virtual is not None or rig.simulated
        warnings: list[str] = []
        read_back = {}
        for entry in reversed(entries):  # the frame opens last, so that it is the first to be closed
            device = stack.enter_context(device_for(entry, links))
            try:
                identity = identify(device, entry, emulated=virtual is not None)
            except RigFault as fault:
                raise RigFault(fault.kind, f"{rig.source}: {fault}") from fault
            simulated |= identity.simulated
            warnings[:0], read_back[entry.key] = identity.warnings, identity.settings
            calibration = calibrations.get(entry.key)
            if isinstance(device, Frame):
                frame = device
            elif isinstance(device, Sensor):
                sensors[entry.key] = device
                device.correction = calibration.corrected if calibration else None
            instruments.append(
                Instrument(
                    key=entry.key,
                    role=entry.role,
                    driver=entry.settings.driver,
                    model=identity.model,
                    serial=identity.serial or str(entry.settings.serial_number or ""),
                    rate_hz=device.rate_hz if isinstance(device, Sensor) else None,
                    filter=(device.filter or None) if isinstance(device, Sensor) else None,
                    calibration=calibration,
                )
            )
        sensors, named = dict(reversed(sensors.items())), tuple(reversed(instruments))
        yield ConnectedRig(
            rig, links.clock, frame, sensors, named, simulated, virtual, tuple(warnings), read_back
        )


@contextmanager
def wired(setup: Setup, trace: Path | None) -> Iterator[tuple[list[Entry], Links, VirtualRig | None]]:
    """The rig's tables and their links, which are not open yet."""
    with ExitStack() as stack:
        virtual = stack.enter_context(emulate(setup)) if setup.emulation else None
        entries = virtual.entries if virtual else setup.rig.entries()
        if virtual is None:
            _claim(stack, setup.rig, entries)
        links = Links(
            virtual.clock if virtual else Clock(), stack.enter_context(tracing(trace)) if trace else None
        )
        stack.callback(links.close)
        yield entries, links, virtual


def device_for(entry: Entry, links: Links) -> roles.Instrument:
    driver = driver_type(entry.settings.driver, entry.role)
    assert driver is not None
    return driver(entry.key, entry.settings, links)


def identify(device: roles.Instrument, entry: Entry, *, emulated: bool) -> Identity:
    """Open it, and refuse another serial number than the rig file demands."""
    identity, expected = device.open(), entry.settings.serial_number
    if expected is not None and identity.serial and identity.serial != str(expected) and not emulated:
        raise RigFault("identity", f"{entry.key}.serial_number: {identity.serial} answered, not {expected}.")
    return identity


def claim_port(port: str, wait_s: float = 0.0) -> AbstractContextManager[None]:
    """Lock by port, since two rig files can name the same instrument. Raises Taken."""
    name = hashlib.sha256(port.lower().encode()).hexdigest()[:16]
    return exclusive(state_dir("locks") / f"{name}.lock", wait_s)


def _claim(stack: ExitStack, rig: Rig, entries: list[Entry]) -> None:
    for port in sorted({entry.settings.port for entry in entries}):
        try:
            stack.enter_context(claim_port(port))
        except Taken:
            message = f"{rig.source}: {port} is held by another runner. See it with `trekbank watch`."
            raise RigFault("busy", message) from None
