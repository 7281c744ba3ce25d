"""Names the end of a loading from how the force fell and how the grips moved."""

import math

import numpy as np

from evaluation.signals.fall import GONE, Fall, last_of
from evaluation.signals.fate import Evidence, Reason
from evaluation.signals.grips import SPRANG_BACK, Grips, telling_grips
from evaluation.signals.noise import median

_GAVE_WAY = (
    0.95  # of the highest force: a wire that slid until it carried less did not break, but left its clamp
)
_REGAINED = 0.1  # of the highest force
_STAYED, _MOST_BACK = 0.03, 3.0  # times the most that the elastic stretch can be
_RECOVERY_MM = 5.0  # a clamp that slipped has gripped again within this


class Ending:
    """What follows the top of a loading."""

    def __init__(self, fall: Fall, evidence: Evidence) -> None:
        self._fall, self._grips, self._evidence = fall, telling_grips(fall), evidence
        self._told = evidence.break_seen or evidence.grips_parted

    def reason(self) -> Reason:
        fall = self._fall
        if fall.held < fall.end:
            reason = self._after_fall()
        else:
            reason = Reason.STOPPED if self._evidence.stopped or fall.cyclic else Reason.ENDS_LOADED
        gave_way = reason is Reason.SNAPPED and fall.level[fall.before_quickest()] < _GAVE_WAY
        slid_on = (gave_way or not reason.failed) and self._grips and self._grips.slid_on()
        return Reason.SLID_ON if slid_on else reason

    def farthest_loaded(self) -> int:
        fall = self._fall
        span = slice(fall.peak, max(last_of(fall.shares >= GONE), fall.peak) + 1)
        loaded = fall.level[span] >= GONE
        if self._grips is None:
            return fall.peak + last_of(loaded)
        mm = np.nan_to_num(self._grips.mm[span], nan=-np.inf)
        return fall.peak + int(np.where(loaded, mm, -np.inf).argmax())

    def _after_fall(self) -> Reason:
        """The force ends below the level that counts as held."""
        fall, grips = self._fall, self._grips
        fallen, sudden = fall.fallen(fall.end), fall.is_sudden(fall.end)
        if grips is None or math.isnan(grips.mm[fallen]):
            return self._by_force(sudden)
        return self._by_travel(grips, fallen, sudden)

    def _by_travel(self, grips: Grips, fallen: int, sudden: bool) -> Reason:
        fall = self._fall
        elastic_mm = grips.most_elastic_mm() * (1 - max(fall.level[fallen], 0.0))
        back_mm = grips.reach_mm - grips.mm[fallen]
        if not sudden and not self._told and back_mm > grips.margin_mm and grips.rested_unloaded():
            return Reason.UNLOADED
        if sudden and (closed_mm := grips.came_back_mm(elastic_mm, fallen)):
            back_mm = closed_mm
        elif grips.ran_on:
            return self._failure(last_of(grips.mm >= grips.reach_mm + grips.gained_mm - grips.margin_mm))
        if self._evidence.grips_parted:
            return self._failure(fall.end)
        if back_mm <= max(grips.margin_mm, _STAYED * elastic_mm):
            if self._evidence.break_seen or (sudden and elastic_mm > grips.margin_mm):
                return self._failure(fall.end)
            return self._by_force(sudden)
        if grips.ran_away_while_unloading():
            return Reason.SNAPPED
        if not sudden:
            return Reason.UNLOADED
        elastic = SPRANG_BACK * elastic_mm <= back_mm <= _MOST_BACK * elastic_mm + grips.margin_mm
        return Reason.LOAD_LOST if elastic else Reason.CONTRADICTED

    def _by_force(self, sudden: bool) -> Reason:
        """A machine that trips in mid-spectrum looks just like a break, so there the force alone proves none."""
        if self._told or (sudden and not self._fall.cyclic):
            reason = self._failure(self._fall.end)
            return (
                Reason.PARTIAL_DROP if reason is Reason.SOFTENED and self._fall.level[-1] >= GONE else reason
            )
        return Reason.SLOW_FALL

    def _failure(self, end: int) -> Reason:
        """Names a loss of load that was not the machine's doing. The grips came no further after point `end`."""
        fall, grips, evidence = self._fall, self._grips, self._evidence
        level, sudden = fall.level[fall.held : end + 1], fall.is_sudden(end)
        left = min(float(level[-1]), median(level[-3:]))
        if left < GONE or (sudden and fall.ends_at(fall.fallen(end)) and not evidence.stopped):
            snapped = sudden or evidence.break_seen or (grips and grips.fell_steeply(end))
            return Reason.SNAPPED if snapped else Reason.SOFTENED
        past_mm = grips.between_mm(fall.peak, end) if grips else 0.0
        loading_mm = grips.between_mm(fall.start, fall.peak) if grips and sudden else 0.0
        lowest = int(level.argmin())
        rising = left - level[lowest] >= _REGAINED and left >= level[lowest:].max() - _REGAINED / 3
        if rising and past_mm <= max(loading_mm, _RECOVERY_MM):
            return Reason.RECOVERING
        if evidence.stopped and past_mm < _RECOVERY_MM:
            return Reason.PARTIAL_DROP
        return Reason.SOFTENED
