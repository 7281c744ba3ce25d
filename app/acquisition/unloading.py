"""Takes the load off a specimen, with limits of its own: whatever ended the run may still be breached."""

import math

from app.acquisition.drive import Drive
from app.acquisition.sensing import Sensing
from app.records.causes import Cause
from drivers.clock import Clock

UNLOADED_N = 20.0  # a force loop told to reach zero on a slack wire would never stop moving
SLACK_ENOUGH_N = 75.0  # up to this counts as unloaded: two cells' zeros drift apart overnight
_MM_PER_MIN = 120.0
_FARTHEST_BACK_MM = 20.0  # where the travel at the start of the test is not known
_LOOP_LAG_S = 0.4
_FRESH_S = 0.25  # an older reading may be from before the frame stopped
_MOST_RISE_N, _MOST_COMPRESSION_N, _MOST_OPENING_MM = 150.0, 100.0, 2.0


class UnloadingFailed(Exception):
    """The caller must stop the frame."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause


def carried_n(drive: Drive, sensing: Sensing, now_s: float) -> float | None:
    """The force on the specimen by the load cell, or by the frame's own if that reads far more or the load cell nothing."""
    cell = sensing.force
    cell_n, frame_n = None if cell.shown(now_s) is None else cell.steady(), drive.status.force_n
    if frame_n is None or now_s - drive.answered_s > 1.0:
        return cell_n
    if cell_n is None or now_s - cell.valid_s > _FRESH_S or abs(frame_n) > 1.1 * abs(cell_n) + SLACK_ENOUGH_N:
        return frame_n
    return cell_n


class Unloader:
    """Sets the armed frame going. Read the sensors and the frame, then call `done`, until that says so."""

    def __init__(self, drive: Drive, sensing: Sensing, clock: Clock, start_travel_mm: float | None) -> None:
        self._drive, self._sensing, self._clock = drive, sensing, clock
        status, settings = drive.status, drive.settings
        cell_n = sensing.force.shown(clock.now())
        known_n = [force_n for force_n in (cell_n, status.force_n, status.demand_n) if force_n is not None]
        self._highest_n = max(known_n, default=math.inf) + _MOST_RISE_N
        self._farthest_mm = [position_mm + _MOST_OPENING_MM for position_mm in self._positions_mm()]
        load_n = next((n for n in (status.force_n, cell_n, status.demand_n) if n is not None), None)
        if load_n is not None and load_n <= UNLOADED_N:
            drive.halt()
            seconds = -math.inf
        elif drive.abilities.force_control:
            drive.ramp_force(UNLOADED_N, settings.unload_rate_n_per_s)
            seconds = max(known_n, default=settings.max_force_n) / settings.unload_rate_n_per_s
        elif cell_n is None:
            raise UnloadingFailed("silence", "This frame cannot unload without readings of the load cell.")
        else:
            travel_mm = status.travel_mm or 0.0
            back_mm = _FARTHEST_BACK_MM if start_travel_mm is None else max(travel_mm - start_travel_mm, 0.0)
            drive.move(travel_mm - back_mm, _MM_PER_MIN)
            seconds = 60 * back_mm / min(_MM_PER_MIN, settings.max_speed_mm_per_min)
        drive.read()
        self._deadline_s = clock.now() + 2 * seconds + 2

    def done(self) -> bool:
        """Raises UnloadingFailed at a breach. Whether the load is really off is for the caller to see."""
        status, now_s = self._drive.status, self._clock.now()
        cell_n = self._sensing.force.shown(now_s)
        self._check([force_n for force_n in (cell_n, status.force_n) if force_n is not None], now_s)
        if status.demand_n is None and cell_n is None and status.force_n is None:
            raise UnloadingFailed("silence", "This frame cannot unload without readings of the load cell.")
        load_n = cell_n if status.force_n is None else status.force_n
        if load_n is not None and load_n <= UNLOADED_N:
            return True
        if not status.moving:
            self._deadline_s = min(self._deadline_s, now_s + _LOOP_LAG_S)
        return now_s >= self._deadline_s

    def _check(self, forces_n: list[float], now_s: float) -> None:
        if self._sensing.force.overloaded and not self._drive.abilities.force_control:
            raise UnloadingFailed("overload", "The load cell is overloaded.")
        if (highest_n := max(forces_n, default=0.0)) > self._highest_n:
            raise UnloadingFailed("force limit", f"The force rose to {highest_n:.0f} N.")
        if (lowest_n := min(forces_n, default=0.0)) < -_MOST_COMPRESSION_N:
            raise UnloadingFailed("force limit", f"The frame pushed with {-lowest_n:.0f} N.")
        if any(now > most for now, most in zip(self._positions_mm(), self._farthest_mm, strict=True)):
            raise UnloadingFailed("travel limit", "The grips moved further apart.")

    def _positions_mm(self) -> list[float]:
        travel_mm = self._drive.status.travel_mm
        return [
            math.nan if travel_mm is None else travel_mm,
            *(c.latest for c in self._sensing.displacements),
        ]
