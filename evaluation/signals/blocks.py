"""What a spectrum asks for, and where in a record it was applied."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Block:
    """One block of one year. A sine goes from `near_n` to `far_n` and back; a half sine stays at `far_n`.

    `gain` is the share of a sine's range that the load cell's known filter lets through.
    """

    step: int
    year: int
    name: str
    half: bool
    frequency_hz: float
    near_n: float
    far_n: float
    count: int
    tolerance_n: float
    gain: float = 1.0

    @property
    def low_n(self) -> float:
        return min(self.near_n, self.far_n)

    @property
    def high_n(self) -> float:
        return max(self.near_n, self.far_n)

    @property
    def weight(self) -> float:
        """The cycles that one count stands for."""
        return 0.5 if self.half else 1.0


@dataclass(frozen=True)
class Segment:
    """The samples during which a block was applied without a stop. A block that was made up has several."""

    step: int
    first_sample: int
    end_sample: int


def segments_by_step(segments: Sequence[Segment]) -> dict[int, list[Segment]]:
    """Group segments. Overlap is refused, since the same samples would count twice."""
    grouped: dict[int, list[Segment]] = {}
    reached = 0
    for segment in segments:
        if not reached <= segment.first_sample <= segment.end_sample:
            raise ValueError(f"the segments overlap at sample {segment.first_sample}")
        reached = segment.end_sample
        grouped.setdefault(segment.step, []).append(segment)
    return grouped
