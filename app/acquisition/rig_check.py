"""What `trekbank rig check` finds out about a rig. It never moves the frame, and sends it no command."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from app.acquisition import preflight
from app.acquisition.connected_rig import ConnectedRig, connect, device_for, identify, wired
from app.acquisition.job import Setup
from app.acquisition.preflight import AtRest, Check
from app.acquisition.sensing import Channel, Sensing
from app.config.programme import Programme
from drivers.errors import RigFault

SIGNS_WAIT_S = 20.0
_TICK_S = 0.05
_CLEAR_FORCE_N, _CLEAR_TRAVEL_MM = 20.0, 0.5


@dataclass(frozen=True)
class Findings:
    """A programme that does not fit is among the `checks`, but leaves the rig `ok`."""

    ok: bool
    simulated: bool
    checks: list[Check]
    at_rest: dict[str, AtRest] = field(default_factory=dict)
    fault: str = ""


def check_rig(
    setup: Setup,
    programmes: Iterable[Programme],
    folder: Path,
    trace: Path | None = None,
    ask_for_signs: Callable[[str], None] | None = None,
) -> Findings:
    """With `ask_for_signs`, the operator is asked to move each sensor by hand."""
    try:
        with connect(setup, trace) as connected:
            sensing = Sensing(connected.sensors, connected.rig.sensor_settings(), connected.clock)
            at_rest = preflight.listen(connected, sensing)
            of_rig = preflight.instrument_checks(connected, sensing, at_rest) + _calibrations(connected)
            of_rig += _signs(connected, sensing, at_rest, ask_for_signs)
    except RigFault as fault:
        if fault.kind == "busy":
            raise
        simulated = setup.emulation is not None or setup.rig.simulated
        return Findings(False, simulated, _one_by_one(setup, trace), fault=str(fault))
    fits = [(programme, preflight.programme_check(connected, programme, at_rest)) for programme in programmes]
    longest_s = max((programme.duration_s() for programme, fit in fits if fit.ok), default=0.0)
    of_disk = preflight.disk_checks(connected, folder, longest_s)
    ok = all(check.ok for check in of_rig + of_disk)
    return Findings(ok, connected.simulated, [*of_rig, *(fit for _, fit in fits), *of_disk], at_rest)


def _one_by_one(setup: Setup, trace: Path | None) -> list[Check]:
    """One instrument that fails must not hide how the others are."""
    checks = []
    with wired(setup, trace) as (entries, links, virtual):
        for entry in entries:
            try:
                with device_for(entry, links) as device:
                    identity = identify(device, entry, emulated=virtual is not None)
                checks.append(preflight.identity_check(entry.key, identity.model, identity.serial))
            except RigFault as fault:
                cause = re.sub(r"^[\w\[\]]+(\.|: )", "", str(fault))  # the check names the table already
                checks.append(Check(entry.key, False, cause, of_rig=True))
    return checks


def _calibrations(connected: ConnectedRig) -> list[Check]:
    checks = []
    for item in connected.instruments:
        if record := item.calibration:
            detail = f"{record.certificate}, due {record.due}, {record.stated_uncertainty}"
            checks.append(Check(f"{item.key} calibration", True, detail))
    if missing := [
        item.key for item in connected.instruments if item.role != "frame" and not item.calibration
    ]:
        checks.append(Check("calibration", True, f"no record for {', '.join(missing)}", warning=True))
    return checks


def _signs(
    connected: ConnectedRig, sensing: Sensing, at_rest: dict[str, AtRest], ask: Callable[[str], None] | None
) -> list[Check]:
    if ask is None:
        detail = "not checked; add --signs and move the sensors by hand"
        return [Check("signs of force and travel", True, detail, warning=True)]
    ask(
        f"Within {SIGNS_WAIT_S:g} s, pull on the load cell, and move each transducer as a stretching specimen would. "
        "Jog the frame at its own panel if a transducer is built in."
    )
    if connected.virtual:
        connected.virtual.pull_by_hand()
    changes: dict[Channel, float] = {}
    end_s = connected.clock.now() + SIGNS_WAIT_S
    while len(changes) < len(sensing.channels) and connected.clock.now() < end_s:
        connected.clock.sleep(_TICK_S)
        sensing.read()
        for channel in sensing.channels:
            rest = at_rest[channel.key]
            clear = _CLEAR_FORCE_N if channel is sensing.force else _CLEAR_TRAVEL_MM
            if rest.mean is not None and abs(channel.latest - rest.mean) > max(
                clear, 10 * (rest.noise or 0.0)
            ):
                changes.setdefault(channel, channel.latest - rest.mean)
    return [_sign(channel, changes.get(channel)) for channel in sensing.channels]


def _sign(channel: Channel, change: float | None) -> Check:
    if change is None:
        detail = "its reading did not change"
    elif change > 0:
        detail = "it rises with a pull"
    else:
        detail = f"it falls with a pull. Set reversed = {str(not channel.settings.reversed).lower()}"
    return Check(f"{channel.key} sign", change is not None and change > 0, detail, of_rig=True)
