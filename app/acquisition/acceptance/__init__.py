"""Holds a frame's controller to docs/frame-registers.md, sentence by sentence, at a low force on a dummy specimen."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from app.acquisition.acceptance import movements, protections, waves
from app.acquisition.acceptance.frame_under_test import Check, FrameUnderTest, Stopped, Unmet
from app.acquisition.acceptance.sentences import Sentence
from app.acquisition.connected_rig import device_for, wired
from app.acquisition.job import Setup
from app.config.rig import Rig
from app.errors import BadInput
from drivers.catalogue import Entry
from drivers.errors import RigFault
from drivers.link import Links
from drivers.plc_frame import PlcFrameSettings
from drivers.plc_registers import Controller, State
from drivers.roles import Sensor

__all__ = ["Acceptance", "Check", "accept_rig", "trial_force_n"]

USUAL_FORCE_N = 500.0
DUMMY_STRENGTH = (
    3  # times the test force: what the dummy must bear, with room for a controller that misbehaves
)
_LEAST_FORCE_N = 100.0  # below this, the noise of a usual cell hides what is being checked
_VIRTUAL_DUMMY_MM_PER_N = 1e-3
_LARGEST_OFFSET = 0.05  # of the rated force. A cell that reads more is loaded, or needs zeroing
_Step = Callable[[FrameUnderTest], None]
# If one of the first fails, the frame cannot be trusted with the others.
_ESSENTIAL: tuple[_Step, ...] = (
    *(movements.at_rest, movements.sequence_numbers, movements.first_movement),
    *(movements.force_ramp, movements.measure_dummy),
)
_FURTHER: tuple[_Step, ...] = (
    *(movements.refusals_while_disabled, movements.stop_under_load, movements.travel_ramp, movements.hold),
    *(movements.replacing, movements.once_only, movements.refusals_beyond_limits),
    *(
        waves.wave,
        waves.trim,
        waves.finish_cycle,
        waves.no_wave,
        waves.steady_force,
        waves.overshoot,
        waves.amplitude,
    ),
    *(
        protections.force_limit,
        protections.travel_limit,
        protections.watchdog,
        protections.watchdog_amid_traffic,
    ),
)
log = logging.getLogger("trekbank")


@dataclass(frozen=True)
class Acceptance:
    """`ending` says how the frame was left. `remaining_force_n` is None if that could not be read."""

    checks: list[Check]
    complete: bool
    unloaded: bool
    ending: str
    remaining_force_n: float | None
    force_n: float
    simulated: bool

    @property
    def ok(self) -> bool:
        return self.complete and self.unloaded and all(check.ok for check in self.checks)


def trial_force_n(rig: Rig, asked_n: float | None = None) -> float:
    """The force to test at. Raises BadInput if the rig has no PLC frame, or cannot bear what is asked."""
    frame = rig.frame_settings()
    if not isinstance(frame, PlcFrameSettings):
        raise BadInput(
            f'{rig.source}: frame.driver: only a frame with the driver "plc_frame" has a register map to check.'
        )
    most_n = min(frame.max_force_n, rig.force_limit().value) / DUMMY_STRENGTH
    least_n = min(_LEAST_FORCE_N, most_n)
    if asked_n is not None and not least_n <= asked_n <= most_n:
        raise BadInput(
            f"{rig.source}: the test force must be from {least_n:.0f} to {most_n:.0f} N, not {asked_n:g}."
        )
    return asked_n or min(USUAL_FORCE_N, most_n)


def accept_rig(
    setup: Setup,
    stopped: Callable[[], bool] = lambda: False,
    report: Callable[[Check], None] = lambda _: None,
    *,
    force_n: float | None = None,
    trace: Path | None = None,
) -> Acceptance:
    """Moves the frame: ask first. It ends unloaded, also after Ctrl-C; once `stopped()` is true it only stops.

    `report` gets each check when it is first made, and again if it fails later. Raises RigFault, with nothing moved,
    if the frame is in use or not ready.
    """
    force_n = trial_force_n(setup.rig, force_n)
    with wired(setup, trace) as (entries, links, virtual), ExitStack() as stack:
        simulated = virtual is not None or setup.rig.simulated
        if virtual:
            virtual.mount_dummy(_VIRTUAL_DUMMY_MM_PER_N)
        key, settings = entries[0].key, entries[0].settings
        assert isinstance(settings, PlcFrameSettings)
        controller = Controller(key, link := links.get(key, settings), settings)
        try:
            link.open()
            identity = controller.identify(settings.max_force_n)
            frame = FrameUnderTest(
                controller,
                settings,
                links.clock,
                force_n,
                _second_cell(entries[1], links, stack),
                stopped,
                report,
            )
        except RigFault as fault:
            sentence = Sentence.ANSWERS if fault.kind in ("link", "silence") else Sentence.IDENTITY
            report(check := Check(sentence.title, sentence.value, False, str(fault)))
            return Acceptance([check], False, True, "The frame was not moved.", None, force_n, simulated)
        _refuse_if_not_ready(frame)
        frame.record(Sentence.IDENTITY, f"{identity.model}, serial number {identity.serial}.")
        complete, unloaded, ending, remaining_n = _carry_out(frame)
        checks = [frame.checks[sentence] for sentence in Sentence if sentence in frame.checks]
        return Acceptance(
            checks, complete, unloaded, ending, remaining_n, force_n, simulated or identity.simulated
        )


def _refuse_if_not_ready(frame: FrameUnderTest) -> None:
    status, settings = frame.latest, frame.settings
    if status.state in (State.HOLDING, State.MOVING):
        raise RigFault(
            "busy",
            "frame: it is enabled. End the test that is running; after power-on it must start disabled.",
        )
    if not abs(status.force_n) <= _LARGEST_OFFSET * settings.max_force_n:
        raise RigFault(
            "frame",
            f"frame: its force reads {status.force_n:.0f} N. Slacken the dummy, or zero its load cell.",
        )
    if not settings.min_travel_mm <= status.travel_mm < settings.max_travel_mm:
        raise RigFault(
            "frame", f"frame: its travel reads {status.travel_mm:g} mm, outside the limits of the rig file."
        )


def _carry_out(frame: FrameUnderTest) -> tuple[bool, bool, str, float | None]:
    """Whether every step was made, whether the frame is unloaded, how it was left, and the force that remains."""
    complete = False
    try:
        try:
            complete = _steps(frame)
        except KeyboardInterrupt:
            log.info("Acceptance was interrupted")
        except Stopped:
            raise
        except BaseException:
            frame.unload()
            raise
        frame.unload()
    except Stopped:
        force_n = frame.remaining_force_n
        return False, frame.is_unloaded, f"It was stopped, with about {force_n:.0f} N on the dummy.", force_n
    except RigFault as fault:
        return False, False, f"The frame could not be unloaded: {fault} Unload it at its own panel.", None
    finally:
        try:
            frame.stop()
        except RigFault as fault:
            log.error("Acceptance could not stop the frame: %s", fault)
    force_n, left_out = frame.remaining_force_n, "" if complete else "The other checks were left out. "
    if frame.is_unloaded:
        return complete, True, f"{left_out}The frame is unloaded.", force_n
    return (
        complete,
        False,
        f"{left_out}{force_n:.0f} N remains on the dummy. Unload the frame at its own panel.",
        force_n,
    )


def _steps(frame: FrameUnderTest) -> bool:
    for step in _ESSENTIAL + _FURTHER:
        try:
            try:
                step(frame)
            except RigFault as fault:
                raise Unmet(str(fault), dangerous=True) from fault
        except Unmet as unmet:
            if not unmet.recorded:  # between two checks
                by_link = isinstance(unmet.__cause__, RigFault)
                frame.record(Sentence.ANSWERS if by_link else Sentence.ENABLE, str(unmet), ok=False)
            if unmet.dangerous or step in _ESSENTIAL:
                return False
    return True


def _second_cell(entry: Entry, links: Links, stack: ExitStack) -> Callable[[], float | None]:
    """The rig's own load cell, counted from its first reading. A programmer at the frame may not have it at hand."""
    if entry.settings.driver == "plc_frame":
        return lambda: None
    cell = stack.enter_context(device_for(entry, links))
    assert isinstance(cell, Sensor)
    try:
        cell.open()
        cell.start()
    except RigFault as fault:
        log.warning("Acceptance goes on without the load cell: %s", fault)
        return lambda: None
    readings: list[float] = []  # the first, and the latest

    def force_n() -> float | None:
        try:
            values = cell.read().values
        except RigFault as fault:
            log.debug("The load cell gave no reading: %s", fault)
            return None
        if len(valid := values[np.isfinite(values)]):
            readings[1:] = [float(np.median(valid[-9:]))]
        return readings[-1] - readings[0] if readings else None

    return force_n
