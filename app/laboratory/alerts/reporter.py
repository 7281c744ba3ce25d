"""Decides, from a runner's progress, when an alert is due."""

import math
from collections.abc import Callable

from app.acquisition.live import Progress
from app.laboratory.alerts.messages import Messages, ended_well
from app.laboratory.alerts.sending import Alert
from app.laboratory.alerts.settings import SHORT_RUN_MINUTES, AlertSettings
from app.language import Translator
from app.replay.thinning import Trace
from evaluation.signals.samples import Floats

SILENT_S = 30.0  # far beyond any pause of a busy PC, and beyond every frame's watchdog
_WAIT_BEFORE_START_S = 10.0  # the window passes on at once the warnings that the operator has accepted
_BETWEEN_WARNINGS_S = 900.0  # a warning that comes with every cycle must not flood an inbox


class Reporter:
    """`now_s` is any steady clock. `progress` is the latest that the runner gave."""

    def __init__(self, settings: AlertSettings, post: Callable[[Alert], None], progress: Progress) -> None:
        self._settings, self._post, self.progress = settings, post, progress
        self._tr, self._trace = Translator(settings.language), Trace()
        self._heard_s: float | None = None
        self._paused_s: float | None = None
        self._progress_due_s = -math.inf if settings.short_runs else None
        self._warned_s, self._warning = -math.inf, ""
        self._told_wait: str | None = None
        self._told_silence = self._told_anything = False

    def heard(self, progress: Progress, rows: Floats, now_s: float) -> None:
        self.progress, self._heard_s = progress, now_s
        self._trace.add(rows[:, :2])
        if progress.phase == "paused":
            self._paused(now_s)
        elif progress.phase == "running":
            self._running(now_s)

    def not_heard(self, now_s: float) -> None:
        self._heard_s = now_s if self._heard_s is None else self._heard_s
        if now_s - self._heard_s >= SILENT_S and not self._told_silence:
            self._told_silence = True
            self._tell(Messages.silent)

    def ended(self, progress: Progress, rows: Floats | None = None) -> None:
        """`rows` are those of the whole run, if its file could be read."""
        self.progress = progress
        short = progress.time_s < 60 * SHORT_RUN_MINUTES and not self._told_anything
        if self._settings.short_runs or not (short and ended_well(progress)):
            self._tell(Messages.ended, rows)

    def died(self, progress: Progress, rows: Floats | None = None) -> None:
        self.progress = progress
        self._tell(Messages.died, rows)

    def _paused(self, now_s: float) -> None:
        self._paused_s = now_s if self._paused_s is None else self._paused_s
        grace_s = _WAIT_BEFORE_START_S if self.progress.cause == "warning" else 0.0
        new = self._told_wait != self.progress.message or self._told_silence
        if (new and now_s - self._paused_s >= grace_s) or (not new and self._progress_is_due(now_s)):
            self._told_wait, self._told_silence = self.progress.message, False
            self._progress_due_s = now_s + 60 * self._settings.progress_minutes
            self._tell(Messages.waits)

    def _running(self, now_s: float) -> None:
        minutes, warning = self._settings.progress_minutes, self.progress.warning
        if self._told_wait is not None or self._told_silence:
            self._tell(Messages.goes_on)
        self._paused_s, self._told_wait, self._told_silence = None, None, False
        if warning and warning != self._warning and now_s - self._warned_s >= _BETWEEN_WARNINGS_S:
            self._warned_s, self._warning = now_s, warning
            self._tell(Messages.warns)
        if self._progress_due_s is None:
            self._progress_due_s = now_s + 60 * SHORT_RUN_MINUTES
        if self._progress_is_due(now_s):
            self._progress_due_s = now_s + 60 * minutes
            self._tell(lambda messages: messages.under_way(minutes))

    def _progress_is_due(self, now_s: float) -> bool:
        due_s = self._progress_due_s
        return bool(self._settings.progress_minutes) and due_s is not None and now_s >= due_s

    def _tell(self, message: Callable[[Messages], Alert], rows: Floats | None = None) -> None:
        self._told_anything = True
        if self._settings.destinations:  # it may be followed for its backup alone
            self._post(message(Messages(self._tr, self.progress, self._trace.rows if rows is None else rows)))
