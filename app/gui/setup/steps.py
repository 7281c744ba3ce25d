"""A programme's steps as the rows of a table, and its waveform."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.config.programme import Hold, Preload, Programme, Pull, Ramp
from evaluation.signals.samples import Floats

# For each type of step, the key that stands in each of the table's columns of figures.
KEYS: dict[str, tuple[str | None, ...]] = {
    "zero": (None, None, None, None, None, None),
    "preload": ("force_N", None, None, None, "speed_mm_per_min", None),
    "pull": (None, None, None, None, "speed_mm_per_min", None),
    "unloading": ("from_N", "to_N", None, None, "speed_mm_per_min", None),
    "ramp": ("force_N", None, None, None, "rate_N_per_s", None),
    "hold": (None, None, None, None, None, "seconds"),
    "sine": ("level_1_N", "level_2_N", "frequency_Hz", "count", None, None),
    "half_sine": ("level_1_N", "level_2_N", "frequency_Hz", None, None, None),
    "repeat": (None, None, None, "count", None, None),
}
UNITS = {"speed_mm_per_min": "mm/min", "rate_N_per_s": "N/s"}
_MOST_POINTS = 30_000


@dataclass
class Row:
    """A step as its file would hold it, and the list of steps that it stands in."""

    step: dict[str, Any]
    siblings: list[dict[str, Any]]
    depth: int

    @property
    def position(self) -> int:
        return next(index for index, step in enumerate(self.siblings) if step is self.step)


def rows_of(steps: list[dict[str, Any]], depth: int = 0) -> list[Row]:
    rows = []
    for step in steps:
        rows += [Row(step, steps, depth), *rows_of(step.get("steps", []), depth + 1)]
    return rows


def waveform(programme: Programme) -> tuple[Floats, Floats, bool]:
    """Times and forces of the first year. A pull has no set force, so its travel is given: the flag says so."""
    plan = [step for step in programme.plan() if step.year == 1]
    if isinstance(pull := plan[-1].action, Pull):
        seconds = np.array([0.0, plan[-1].duration_s])
        return seconds, seconds * pull.speed_mm_per_min / 60, True
    total = sum(step.block.count for step in plan if step.block)
    times, forces, now_s = [np.zeros(1)], [np.zeros(1)], 0.0
    for step in plan:
        if block := step.block:
            drawn = block.weight * min(block.count, max(1, block.count * _MOST_POINTS // (12 * total)))
            phase = np.linspace(0, drawn, 25 if block.half else 12 * int(drawn) + 1)
            block_s = block.count * block.weight / block.frequency_hz
            times.append(now_s + step.duration_s - block_s * (1 - phase / drawn))
            forces.append(block.near_n + (block.far_n - block.near_n) * np.sin(np.pi * phase) ** 2)
        elif isinstance(step.action, Preload | Ramp | Hold):
            times.append(np.array([now_s + step.duration_s]))
            forces.append(
                forces[-1][-1:] if isinstance(step.action, Hold) else np.array([step.action.force_n])
            )
        now_s += step.duration_s
    return np.concatenate(times), np.concatenate(forces), False
