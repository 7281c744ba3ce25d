"""The checks before motion. `trekbank rig check` prints the same list that a run goes through."""

import datetime
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from app.acquisition.commissioning import standing_of
from app.acquisition.connected_rig import ConnectedRig
from app.acquisition.live import Live
from app.acquisition.sensing import Sensing
from app.acquisition.suitability import filter_misfits, misfits
from app.config.programme import Programme
from app.errors import BadInput
from app.records.recorder import RESERVE_BYTES
from app.system.night import power
from drivers.errors import RigFault
from evaluation.findings import Finding

_LISTEN_TICKS, _TICK_S = 28, 0.0413
_LEAST_SHARE_OF_RATE = 0.9
_TRACE_BYTES_PER_S = 8000  # of the exchanges with the frame
_TRACE_BYTES_PER_SAMPLE = 25
_AS_IT_IS = "{text}"


@dataclass(frozen=True)
class Check:
    """`of_rig` tells a fault of the rig from something that the user can mend in a file or on the disk."""

    name: str
    ok: bool
    detail: str
    of_rig: bool = False
    warning: bool = False  # it does not bar a run, but the operator must know
    template: str = ""  # with `values`, a warning's detail in a form that can be translated
    values: dict[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class AtRest:
    """What a sensor delivered while nothing moved. `mean` and `noise` are None if no reading was valid."""

    rate_hz: float
    mean: float | None
    noise: float | None


def listen(
    connected: ConnectedRig, sensing: Sensing, each_tick: Callable[[], None] = lambda: None
) -> dict[str, AtRest]:
    """Measure every sensor for about a second."""
    connected.clock.sleep(4 * _TICK_S)
    started_s = ended_s = connected.clock.now()
    sensing.read()
    heard: dict[str, list[float]] = {channel.key: [] for channel in sensing.channels}
    for _ in range(_LISTEN_TICKS):
        each_tick()
        connected.clock.sleep(_TICK_S)
        ended_s = connected.clock.now()
        sensing.read()
        for channel in sensing.channels:
            heard[channel.key] += channel.fresh[np.isfinite(channel.fresh)].tolist()
    seconds = ended_s - started_s
    return {
        key: AtRest(len(values) / seconds, _level(values), float(np.std(values)))
        if values
        else AtRest(0.0, None, None)
        for key, values in heard.items()
    }


def _level(values: list[float]) -> float:
    """The mean of the middle half, which neither a stray reading nor coarse steps can move."""
    quarter = len(values) // 4
    return float(np.mean(sorted(values)[quarter : len(values) - quarter]))


def warnings(connected: ConnectedRig) -> list[Check]:
    """What the operator is told before being asked whether the frame may move."""
    found, frame, today = [], connected.rig.frame_settings(), datetime.date.today()
    if frame and not frame.abilities.watchdog:
        text = Finding("This frame has no watchdog: if the PC or the link fails, it moves on. Stay with it.")
        found.append(("watchdog", text))
    found += [("calibration", concern) for item in connected.instruments for concern in item.concerns(today)]
    found += [("commissioning", concern) for concern in standing_of(connected).concerns()]
    if connected.virtual is None:
        found += [("PC", risk) for risk in power().warnings()]
    found += [("set-up", Finding(_AS_IT_IS, text=text)) for text in connected.warnings]
    return [
        Check(
            name, True, str(text), of_rig=True, warning=True, template=text.template, values=dict(text.values)
        )
        for name, text in found
    ]


def await_operator(
    live: Live, warnings: list[str], someone_is_there: Callable[[], bool] = lambda: True
) -> None:
    """Hold everything until someone has seen the warnings and continues."""
    live.update(phase="paused", cause="warning", message="\n".join(warnings))
    while not (heard := {name for name, _ in list(live.commands)} & {"continue", "stop", "unload"}):
        if not someone_is_there():
            break
        time.sleep(_TICK_S)
    live.update(phase="connecting", cause=None, message="")
    if heard != {"continue"}:
        raise BadInput("The run was called off before it began. Nothing has moved.")
    while live.commands and live.commands.popleft()[0] != "continue":
        pass


def refuse_if_called_off(live: Live, *, moved: bool = False) -> None:
    if any(command in ("stop", "unload") for command, _ in list(live.commands)):
        if moved:
            raise BadInput("The run was called off before it began. The frame has stopped.")
        raise BadInput("The run was called off before it began. Nothing has moved.")


def identity_check(key: str, model: str, serial: str) -> Check:
    return Check(key, True, f"{model}{f', serial number {serial}' * bool(serial)}", of_rig=True)


def instrument_checks(connected: ConnectedRig, sensing: Sensing, at_rest: dict[str, AtRest]) -> list[Check]:
    checks = [identity_check(item.key, item.model, item.serial) for item in connected.instruments]
    for channel in sensing.channels:
        rest, set_hz = at_rest[channel.key], channel.sensor.rate_hz
        unit = "N" if channel is sensing.force else "mm"
        ok = rest.noise is not None
        detail = f"{rest.rate_hz:.0f} a second, set to {set_hz:g}"
        if not ok:
            detail = str(channel.fault or f"no valid readings: {channel.cause[1]}")
        elif channel.sensor.streams and rest.rate_hz < _LEAST_SHARE_OF_RATE * set_hz - 1:
            ok, detail = False, f"{detail}, so readings are being lost. Lower rate_Hz or raise the baud rate"
        else:
            decimals = 2 if unit == "N" else 4
            detail += f"; reads {rest.mean:.{decimals - 1}f} {unit}, noise {rest.noise:.{decimals}f} {unit}"
        checks.append(Check(f"{channel.key} readings", ok, detail, of_rig=True))
    if connected.frame and (timing := connected.frame.timing()):
        checks.append(Check("frame timing", True, timing, of_rig=True))
    return checks + warnings(connected)


def programme_check(connected: ConnectedRig, programme: Programme, at_rest: dict[str, AtRest]) -> Check:
    rates = {key: min(1.05 * rest.rate_hz, connected.sensors[key].rate_hz) for key, rest in at_rest.items()}
    problems = misfits(programme, connected.rig, rates, standing_of(connected)) + filter_misfits(
        programme, connected.sensors["load_cell"].filter
    )
    detail = problems[0].rstrip(".") if problems else "fits the ranges and the measured rates"
    return Check(f"programme {programme.name}", not problems, detail)


def disk_checks(
    connected: ConnectedRig, folder: Path, seconds: float, trace: Path | None = None
) -> list[Check]:
    """Room for the journal, the run file and a trace side by side, with half as much again for cycles made up."""
    columns = 2 + max(1, len(connected.sensors) - 1)
    needed = (
        1.5 * seconds * (connected.sensors["load_cell"].rate_hz * columns * (8 + 4) + 5000)
        + 2 * RESERVE_BYTES
    )
    try:
        if trace and trace.stat().st_dev == folder.stat().st_dev:
            samples_hz = sum(sensor.rate_hz for sensor in connected.sensors.values())
            needed += 1.5 * seconds * (_TRACE_BYTES_PER_S + _TRACE_BYTES_PER_SAMPLE * samples_hz)
        free = shutil.disk_usage(folder).free
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(bytes(1 << 16))
            os.fsync(file.fileno())
    except OSError as error:
        return [Check("test write", False, f"{folder}: {error.strerror}")]
    return [
        Check(
            "disk space",
            free >= needed,
            f"{needed / 1e6:,.0f} MB needed, {free / 1e6:,.0f} MB free in {folder}",
        ),
        Check("test write", True, f"reached the disk in {folder}"),
    ]


def refuse_unless_ok(checks: list[Check], connected: ConnectedRig) -> None:
    for check in checks:
        if not check.ok:
            message = f"{check.name}: {check.detail.rstrip('.')}."
            raise (
                RigFault("silence", f"{connected.rig.source}: {message}")
                if check.of_rig
                else BadInput(message)
            )
