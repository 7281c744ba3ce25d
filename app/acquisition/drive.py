"""The frame as a runner uses it: patient with a link that falters, and guarded if it has no watchdog."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self, TypeVar

from app.acquisition.connected_rig import ConnectedRig
from app.acquisition.stop_guard import StopGuard
from drivers.errors import RigFault
from drivers.roles import FrameStatus, Waveform

_RETRY_S = 0.04
_MOST_REFUSALS = 3  # a busy controller takes the command a moment later; one that objects never will
Result = TypeVar("Result")
log = logging.getLogger("trekbank")


class Drive:
    """Use it in a `with` block. `status` is the latest one, read between `asked_s` and `answered_s`.

    An exchange that fails is tried again for as long as the frame's watchdog would wait. That is safe because every
    command names an absolute target. `meanwhile` is called between tries, and gives up by raising.
    """

    def __init__(self, connected: ConnectedRig, run: Path | None = None) -> None:
        settings = connected.rig.frame_settings()
        assert connected.frame is not None and settings is not None
        self.frame, self.settings, self.abilities = connected.frame, settings, settings.abilities
        self._clock, self._run = connected.clock, run
        self._needs_guard = not settings.abilities.watchdog and connected.virtual is None
        self._guard: StopGuard | None = None
        self._stack = ExitStack()
        limit = connected.rig.force_limit()
        #: The frame's own trip is a second line behind the host's limit.
        self.max_force_n = settings.max_force_n
        if limit.action in ("stop", "unload"):
            self.max_force_n = min(settings.max_force_n, 1.05 * limit.value)
        self.armed = False
        self.status = FrameStatus(moving=False, travel_mm=None)
        self.asked_s = self.answered_s = self._clock.now()
        self.meanwhile: Callable[[], None] = lambda: None

    def __enter__(self) -> Self:
        if self._needs_guard:
            self._guard = self._stack.enter_context(StopGuard(self.settings, self._run))
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            try:
                if self.armed:
                    self.stop()
            except RigFault as fault:
                log.warning("the last stop command did not get through: %s", fault)

    def arm(self) -> None:
        self.armed = True  # even if the answer is lost, it must be stopped
        self._patiently(lambda: self.frame.arm(self.max_force_n))
        self.read()

    def read(self) -> FrameStatus:
        def ask() -> FrameStatus:
            self.asked_s = self._clock.now()
            return self.frame.status()

        self.status = self._patiently(ask, most_refusals=None)
        self.answered_s = self._clock.now()
        return self.status

    def stop(self) -> None:
        self._patiently(self.frame.stop, give_way=False)
        self.armed = False
        if self._guard:
            self._guard.at_rest()

    def hold(self) -> None:
        if self.armed:
            self._patiently(self.frame.hold)

    def halt(self) -> None:
        """Bring the crosshead to a standstill. A force loop that only held would chase a force that is gone."""
        if self.status.demand_n is None and self.abilities.travel_control:
            self.hold()
        else:
            self.stop()

    def move(self, target_mm: float, speed_mm_per_min: float) -> None:
        """The target and the speed are kept within what the frame can do."""
        settings = self.settings
        target_mm = min(max(target_mm, settings.min_travel_mm), settings.max_travel_mm)
        speed_mm_per_s = min(speed_mm_per_min, settings.max_speed_mm_per_min) / 60
        self._patiently(lambda: self.frame.move(target_mm, speed_mm_per_s))

    def ramp_force(self, target_n: float, rate_n_per_s: float) -> None:
        self._patiently(lambda: self.frame.ramp_force(target_n, rate_n_per_s))

    def start_wave(self, wave: Waveform) -> None:
        self._patiently(lambda: self.frame.start_wave(wave))

    def trim(self, far_n: float, near_n: float) -> None:
        self._patiently(lambda: self.frame.trim(far_n, near_n))

    def finish_cycle(self) -> None:
        self._patiently(self.frame.finish_cycle)

    def _patiently(
        self,
        exchange: Callable[[], Result],
        *,
        most_refusals: int | None = _MOST_REFUSALS,
        give_way: bool = True,
    ) -> Result:
        deadline_s, refusals = self._clock.now() + self.settings.watchdog_s, 0
        while True:
            if self._guard and self.armed:
                self._guard.may_move()
            try:
                return exchange()
            except RigFault as fault:
                refusals += fault.kind == "refused"
                passing = fault.kind in ("silence", "refused") and refusals != most_refusals
                if not passing or self._clock.now() >= deadline_s:
                    raise
                log.info("trying again: %s", fault)
            self._clock.sleep(_RETRY_S)
            if give_way:
                self.meanwhile()
