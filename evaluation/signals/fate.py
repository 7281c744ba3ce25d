"""What can become of a specimen, and what besides its samples bears on that."""

from dataclasses import dataclass
from enum import Enum, StrEnum

from evaluation.findings import Finding


class Outcome(StrEnum):
    BROKE = "broke"
    SLID_OUT = "slid out"
    NOT_FAILED = "not failed"
    UNKNOWN = "unknown"


class Reason(Enum):
    """What in the record decides, with the outcome that follows from it."""

    SNAPPED = Outcome.BROKE, Finding("the force fell away at once, and the grips did not come together")
    CONFIRMED = Outcome.BROKE, Finding("the operator confirmed that it broke at the highest recorded force")
    SOFTENED = Outcome.SLID_OUT, Finding("it lost its load while the grips moved further apart")
    SLID_ON = Outcome.SLID_OUT, Finding("it slid on without taking more load")
    UNLOADED = Outcome.NOT_FAILED, Finding("the curve shows unloading, not a break")
    LOAD_LOST = Outcome.NOT_FAILED, Finding("the machine lost its load: the grips came together")
    STOPPED = Outcome.NOT_FAILED, Finding("the test was stopped before failure")
    ENDS_LOADED = Outcome.UNKNOWN, Finding("the curve shows no break")
    RECOVERING = Outcome.UNKNOWN, Finding("the force dropped, and was rising again when the record ended")
    PARTIAL_DROP = Outcome.UNKNOWN, Finding("the force dropped, and the record ends before it could recover")
    SLOW_FALL = Outcome.UNKNOWN, Finding("the force fell, and no travel tells failure from unloading")
    CONTRADICTED = Outcome.UNKNOWN, Finding("the instruments disagree on whether it broke")
    NEGATIVE = Outcome.UNKNOWN, Finding("the force is negative; if this was a pull, its sign must be flipped")
    NO_LOAD = Outcome.UNKNOWN, Finding("the tensile force never rose above the preload")

    def __init__(self, outcome: Outcome, text: Finding) -> None:
        self.outcome, self.text = outcome, text

    @property
    def failed(self) -> bool:
        return self.outcome in (Outcome.BROKE, Outcome.SLID_OUT)


@dataclass(frozen=True)
class Evidence:
    """What is known besides the samples. Only `confirmed` can make a failure of a record that shows none.

    break_seen: the runner took it for a break.
    confirmed: the operator states that it broke.
    stopped: the test was ended before its time, or still runs.
    grips_parted: the frame's own travel did not go back when the force fell.
    still_loaded: a second load cell went on showing the load.
    force_lag_s: by which the load cell's known filter trails a steady rise.
    """

    break_seen: bool = False
    confirmed: bool = False
    stopped: bool = False
    grips_parted: bool = False
    still_loaded: bool = False
    force_lag_s: float = 0.0


@dataclass(frozen=True)
class Fate:
    """What became of a specimen, and where in its record.

    In a cyclic record the highest force is that of the last loading. `at_least` marks it as a lower bound.
    `failure_sample` is where the load was lost, and `last_loaded_sample` the farthest travel under load.
    """

    reason: Reason
    highest_n: float | None = None
    highest_sample: int | None = None
    at_least: bool = False
    failure_sample: int | None = None
    last_loaded_sample: int | None = None
    notes: tuple[Finding, ...] = ()
    glitches: tuple[int, ...] = ()

    @property
    def outcome(self) -> Outcome:
        return self.reason.outcome

    @property
    def why(self) -> Finding:
        return self.reason.text

    @property
    def failed(self) -> bool:
        return self.reason.failed

    @property
    def failure_load_n(self) -> float | None:
        return self.highest_n if self.failed else None
