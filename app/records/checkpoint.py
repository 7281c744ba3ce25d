"""What a runner keeps in the run file so that another can go on. Evaluation never reads it."""

from dataclasses import dataclass, fields
from typing import Any, Self


@dataclass
class Checkpoint:
    """Where a run stands.

    `zeros` are by sensor, and None until they are taken. `virtual` is the state of an emulated rig. Trims are left
    out on purpose: the frame may have been repaired or tuned since, and an old trim would then overload the specimen.
    """

    step: int = 0
    zeros: dict[str, float] | None = None
    frame_zero_n: float | None = None
    start_travel_mm: float | None = None
    slip_origin_mm: list[float] | None = None
    slip_mm: float | None = None
    virtual: dict[str, Any] | None = None

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Keys of other releases are passed over."""
        return cls(**{field.name: stored[field.name] for field in fields(cls) if field.name in stored})

    def stored(self) -> dict[str, Any]:
        return dict(vars(self))
