"""Captures one blow: arm, trigger on force, and keep what came just before. No frame is armed or moved."""

import math

import numpy as np

from app.acquisition.connected_rig import ConnectedRig
from app.acquisition.control import TICK_S, log
from app.acquisition.ending import Ending
from app.acquisition.live import Live
from app.acquisition.sensing import Sensing
from app.config.drop import Drop
from app.records.recorder import Recorder
from app.records.run_settings import Event
from drivers.virtual.drop import release
from evaluation.findings import Finding
from evaluation.signals.samples import Floats

ARMED, CAPTURING = Finding("armed: release the impactor"), Finding("capturing")
TRIGGERED = Finding("The force passed the trigger level.")
_IN_A_ROW = 3  # samples beyond the trigger level; one stray reading is no blow
_VIRTUAL_RELEASE_S = 2.0


class Capture:
    """While armed, only the pre-trigger is held. From the trigger on, every row goes to the recorder at once."""

    def __init__(
        self, drop: Drop, connected: ConnectedRig, sensing: Sensing, recorder: Recorder, live: Live
    ) -> None:
        self._drop, self._connected, self._sensing, self._recorder, self._live = (
            drop,
            connected,
            sensing,
            recorder,
            live,
        )
        self._held: Floats = np.empty((0, max(3, 1 + len(sensing.channels))))
        self._held_events: list[tuple[float, str, str]] = []
        self._armed_s = connected.clock.now()
        self._origin_s: float | None = None
        self._trigger_s: float | None = None
        self._last_s, self._last_stamp_s = 0.0, math.nan
        self._peak_n = 0.0
        sensing.restart(lambda at_s, kind, text: self._held_events.append((at_s - self._armed_s, kind, text)))

    def run(self, note: str = "") -> Ending:
        drop, connected = self._drop, self._connected
        what = f"{drop.impactor}, {drop.mass_kg:g} kg from {drop.height_m:g} m"
        self._recorder.event(Event(0.0, "started", f"Armed on rig {connected.rig.name} for a drop: {what}."))
        if note:
            self._recorder.event(Event(0.0, "note", note))
        if connected.virtual:
            after_s = drop.pre_trigger_s + _VIRTUAL_RELEASE_S
            release(connected.virtual.world, drop.impactor, drop.mass_kg, drop.height_m, after_s)
        try:
            while (ending := self._tick()) is None:
                connected.clock.sleep(TICK_S)
        except KeyboardInterrupt:
            ending = Ending("aborted", "operator", "The operator ended the run.")
        except Exception as error:
            log.exception("the capture failed")
            ending = Ending(
                "interrupted", "error", f"Trekbank itself failed: {error!r}. The log has the details."
            )
        self._take(self._sensing.read(last=True))
        self._store()
        if ending.message:
            self._event(self._last_s, "stopped" if ending.cause == "operator" else "fault", ending.message)
        self._event(self._last_s, "ended", f"The run is {ending.status}.")
        return ending

    def _tick(self) -> Ending | None:
        drop, force, live = self._drop, self._sensing.force, self._live
        self._take(self._sensing.read())
        now_s = self._connected.clock.now()
        ready = self._last_s >= drop.pre_trigger_s
        live.update(
            phase="running",
            step=str(CAPTURING if self._trigger_s is not None else ARMED if ready else "zero"),
            time_s=self._last_s,
            force_n=force.shown(now_s),
            displacements_mm=tuple(channel.shown(now_s) for channel in self._sensing.displacements),
            peak_n=self._peak_n,
        )
        if self._trigger_s is not None and self._last_s >= self._trigger_s + drop.capture_s:
            return Ending("complete", None, "")
        commands = {live.commands.popleft()[0] for _ in range(len(live.commands))}
        if commands & {"stop", "unload", "stop after cycle"}:
            return Ending("aborted", "operator", "The operator ended the run.")
        if problem := self._recorder.problem:
            return Ending("interrupted", problem.cause, problem.message)
        if force.fault:
            return Ending("interrupted", force.fault.kind, str(force.fault))
        if now_s - max(force.valid_s, self._armed_s) > (
            silence_s := self._connected.rig.limits.silence_s.value
        ):
            return Ending(
                "interrupted", "silence", f"{force.key}: no valid readings for over {silence_s:g} s."
            )
        if self._trigger_s is None and now_s - self._armed_s > drop.wait_s:
            message = f"No force above trigger_N = {drop.trigger_n:g} came within {drop.wait_s:g} s."
            return Ending("aborted", "no blow", message)
        return None

    def _take(self, rows: Floats) -> None:
        if len(rows):
            self._retime(rows)
            self._peak_n = float(np.fmax.reduce(np.abs(rows[:, 1]), initial=self._peak_n))
            self._live.add_rows(rows)
            self._held = np.concatenate((self._held, rows))
        if self._trigger_s is None and len(self._held) >= _IN_A_ROW:
            self._trigger_s = self._find_trigger()
            from_s = (self._last_s if self._trigger_s is None else self._trigger_s) - self._drop.pre_trigger_s
            self._held = self._held[max(0, self._held[:, 0].searchsorted(from_s) - _IN_A_ROW) :]
            self._held_events[:] = [event for event in self._held_events if event[0] >= from_s - 1.0]
            if self._trigger_s is not None:
                self._held_events.append((self._trigger_s, "trigger", str(TRIGGERED)))
        if self._trigger_s is not None:
            self._store()

    def _retime(self, rows: Floats) -> None:
        """A stream is timed by counting. Its small corrections toward the host's clock would stretch a pulse."""
        sensor = self._sensing.force.sensor
        period_s, stamps_s = 1 / sensor.rate_hz, rows[:, 0].copy()
        steps_s = np.nan_to_num(np.diff(stamps_s, prepend=self._last_stamp_s), nan=period_s)
        if sensor.streams:
            steps_s[steps_s < 4 * period_s] = period_s
        rows[:, 0] = self._last_s + steps_s.cumsum()
        self._last_s, self._last_stamp_s = float(rows[-1, 0]), float(stamps_s[-1])

    def _find_trigger(self) -> float | None:
        force_n = self._held[:, 1]
        beyond = np.abs(force_n) >= self._drop.trigger_n
        if self._sensing.force.overloaded:
            beyond |= np.isnan(force_n)
        lasting = np.lib.stride_tricks.sliding_window_view(beyond, _IN_A_ROW).all(axis=1)
        return float(self._held[lasting.argmax(), 0]) if lasting.any() else None

    def _store(self) -> None:
        """The file's time starts at its first row."""
        if len(self._held):
            if self._origin_s is None:
                self._origin_s = float(self._held[0, 0])
            rows, self._held = self._held, self._held[:0].copy()
            rows[:, 0] -= self._origin_s
            self._recorder.samples(rows)
        for event in self._held_events:
            self._event(*event)
        self._held_events.clear()

    def _event(self, at_s: float, kind: str, text: str) -> None:
        self._recorder.event(Event(max(0.0, at_s - (self._origin_s or 0.0)), kind, text))
        log.info("%s %s: %s", self._recorder.path.name, kind, text)
