"""Holds the rig for as long as it is being commissioned, and carries out one step at a time."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from app.acquisition.channel import serving
from app.acquisition.commissioning import instrument_states, standing_of
from app.acquisition.connected_rig import connect
from app.acquisition.job import Setup
from app.acquisition.virtual_hands import Hands, hands_for, served_hands
from app.config.commissioning import Logbook, Sentence, Standing, Step, StepResult, standing
from app.errors import BadInput
from app.laboratory.commissioning import response, sensors, stops, under_load
from app.laboratory.commissioning.aids import LEAST_TEST_FORCE_N, Aids, most_test_force_n, moves, why_not_yet
from app.laboratory.commissioning.console import CalledOff, Console, Stopped
from app.laboratory.commissioning.findings import Found
from app.laboratory.commissioning.station import Station
from app.laboratory.finding import wait_until_free
from app.system import state_dir
from app.system.build import software
from drivers.errors import RigFault
from evaluation.findings import Finding

_PROCEDURES: dict[Step, Callable[[Station, Aids], Found]] = {
    Step.INSTRUMENTS: sensors.instruments,
    Step.KNOWN_LOAD: sensors.known_load,
    Step.KNOWN_LENGTH: sensors.known_length,
    Step.UNDER_LOAD: under_load.under_load,
    Step.RESPONSE: response.response,
    Step.STOP: stops.stop_command,
    Step.WATCHDOG: stops.watchdog,
    Step.EMERGENCY_STOP: stops.emergency_stop,
}
_IDLE_TICK_S = 0.1
_LONGEST_IDLE_S = 3600.0  # a forgotten session would keep the rig, and fill the disk with its trace
log = logging.getLogger("trekbank")


def carry_out(station: Station, step: Step, aids: Aids, by: str = "") -> StepResult:
    """Do a step and enter its result in the rig's logbook. One that is stopped or called off leaves no result.

    The caller has had any motion confirmed.
    """
    connected, rig = station.connected, station.connected.rig
    Logbook.load(rig)  # a logbook that cannot take the result is found before anything moves
    if reason := why_not_yet(step, standing_of(connected)):
        raise CalledOff(reason)
    if moves(step, aids) and step != Step.KNOWN_LENGTH:
        if not LEAST_TEST_FORCE_N <= aids.test_force_n <= (most_n := most_test_force_n(rig)):
            raise CalledOff(
                Finding(
                    "The test force must be from {least:g} to {most:g} N.",
                    least=LEAST_TEST_FORCE_N,
                    most=most_n,
                )
            )
        if not station.loaded:
            station.by_hand("mount_dummy", aids.dummy_mm_per_n or 1e-5)
    try:
        found = _PROCEDURES[step](station, aids)
    finally:
        station.console.show(None)
    if moves(step, aids):
        station.by_hand("mount_specimen")
    named = [Finding("identified as {text}", text=aids.reference)] if aids.reference and found.aids else []
    result = StepResult(
        step=step,
        made=datetime.now().astimezone().replace(microsecond=0),
        by=by,
        software=software(),
        simulated=connected.simulated,
        instruments=tuple(state for state in instrument_states(connected) if state.role in step.roles),
        aids=tuple(map(Sentence.of, found.aids + named)),
        measurements=tuple(found.measurements),
        compliance_mm_per_n=found.compliance_mm_per_n,
        lag_s=found.lag_s,
        fastest_hz=found.fastest_hz,
    )
    Logbook.enter(rig, result)
    return result


@dataclass(frozen=True)
class _Order:
    step: Step | None  # None unloads
    aids: Aids


class Session:
    """The rig is worked from a thread of its own. The attributes may be read, and the methods called, from any other.

    `problem` is why the last order, or the connection, came to nothing.
    """

    def __init__(self, setup: Setup, by: str = "") -> None:
        self.console = Console()
        self.phase: Literal["connecting", "idle", "working", "closed"] = "connecting"
        self.standing: Standing = standing(setup.rig)
        self.problem: Finding | str = ""
        self.simulated = self.has_hands = self.loaded = False
        self.served: Hands | None = None
        self._setup, self._by = setup, by
        self._orders: queue.SimpleQueue[_Order] = queue.SimpleQueue()
        self._leaving = False
        self._thread = threading.Thread(target=self._work, name="commissioning")
        self._thread.start()

    def begin(self, step: Step, aids: Aids) -> None:
        """Call it only once any motion is confirmed."""
        self._order(_Order(step, aids))

    def unload(self) -> None:
        """Call it only once the motion is confirmed."""
        self._order(_Order(None, Aids()))

    def _order(self, order: _Order) -> None:
        if self.phase == "idle" and not self._leaving:
            self.phase, self.problem = "working", ""
            self.console.allow()
            self._orders.put(order)

    def stop(self) -> None:
        self.console.stop()

    def close(self) -> None:
        """Stops the frame, and waits until the ports are free."""
        self._leaving = True
        self.stop()
        self._thread.join()

    def _work(self) -> None:
        live, trace = self.console.live, state_dir("logs") / "commissioning.trace"
        try:
            trace.unlink(missing_ok=True)
            self.served = served_hands(self._setup.rig)
            with serving(live):
                try:
                    order = self._serve(trace, None)
                    while order:
                        order = self._serve(trace, order)
                finally:
                    live.update(phase="finished", moving=False, force_n=None, displacements_mm=())
        except (RigFault, BadInput, OSError) as error:
            log.info("commissioning: %s", error)
            if not (self.loaded and self.problem):  # why a pull was cut short matters more
                self.problem = str(error).removeprefix(f"{self._setup.rig.source}: ")
        except Exception as error:
            log.exception("commissioning failed")
            self.problem = f"Trekbank itself failed: {error!r}."
        finally:
            live.update(phase="finished")  # also if the rig was never reached
            self.console.frame_force_n, self.phase = None, "closed"

    def _serve(self, trace: Path, order: _Order | None) -> _Order | None:
        """For one connection. Returns an order that needs a new one.

        After a failure, someone may have changed an instrument at its panel, and that is read only on connecting.
        """
        wait_until_free(self._setup, lambda: self._leaving)
        with connect(self._setup, trace) as connected:
            station = Station(connected, self.console, hands_for(connected))
            self.simulated, self.has_hands = connected.simulated, station.hands is not None
            self.console.live.update(phase="ready", rig=connected.rig.name, simulated=connected.simulated)
            passed, idle_since = True, time.monotonic()
            self.standing, self.phase = standing_of(connected), "working" if order else "idle"
            while not self._leaving and time.monotonic() - idle_since < _LONGEST_IDLE_S:
                if order and not passed and not station.loaded:
                    return order
                if order:
                    passed, idle_since = self._follow(station, order), time.monotonic()
                station.read(_IDLE_TICK_S)
                order = None if self._orders.empty() else self._orders.get()
        return None

    def _follow(self, station: Station, order: _Order) -> bool:
        """Whether a step passed."""
        passed = False
        try:
            if order.step is None:
                station.relieve()
            else:
                passed = carry_out(station, order.step, order.aids, self._by).ok
        except Stopped:
            self.problem = Finding("Stopped. The step has no result.")
        except CalledOff as ending:
            self.problem = ending.reason
        except (RigFault, BadInput) as error:
            self.problem = str(error)
        finally:
            self.console.show(None)
            self.loaded = station.loaded
        log.info(
            "commissioning, %s: %s",
            order.step or "unloading",
            self.problem or ("passed" if passed else "ended"),
        )
        self.standing, self.phase = standing_of(station.connected), "idle"
        return passed

    def set_up_served_instruments(self) -> None:
        """Do at the panels of a served rig what a technician would do at real ones."""
        if self.served:
            for entry in self._setup.rig.entries():
                self.served("set_up_at_panel", entry.key)
