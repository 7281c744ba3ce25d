"""A test programme: steps and nested repeats, and the flat plan that they unroll into."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from app.config.drop import Drop
from app.config.kinds import CROP_WIRE
from app.config.toml_file import ConfigFile
from app.errors import BadInput
from drivers.settings import Settings
from evaluation.signals.cycles import Block

MOST_STEPS = 100_000
_BRIDGE_S = 0.8  # the usual cost of the ramp and the settling between two blocks
_TYPICAL_PULL_MM, _TYPICAL_UNLOADING_MM = 45.0, 12.0


class Zero(Settings):
    """Take the present force and displacement as zero."""

    type: Literal["zero"] = "zero"
    largest_offset_n: float = Field(default=500.0, gt=0)


class Preload(Settings):
    """Take up the slack, until the force is reached."""

    type: Literal["preload"] = "preload"
    force_n: float = Field(gt=0)
    speed_mm_per_min: float = Field(default=30.0, gt=0)
    most_travel_mm: float = Field(default=30.0, gt=0)


class Pull(Settings):
    """Pull at constant speed until the specimen breaks. A force-only frame uses the force rate."""

    type: Literal["pull"] = "pull"
    speed_mm_per_min: float = Field(gt=0)
    rate_n_per_s: float = Field(default=100.0, gt=0)
    break_drop: float = Field(default=0.7, ge=0.5, lt=1)
    break_above_n: float = Field(default=400.0, gt=0)


class Unloading(Settings):
    """Pull to one force and go back to a lower one, which shows the elastic part of the travel.

    It runs at constant speed, like the pull that follows. A force-only frame uses the force rate.
    """

    type: Literal["unloading"] = "unloading"
    from_n: float = Field(gt=0)
    to_n: float = Field(gt=0)
    speed_mm_per_min: float = Field(gt=0)
    rate_n_per_s: float = Field(default=100.0, gt=0)

    @model_validator(mode="after")
    def _goes_down(self) -> Self:
        if self.to_n >= self.from_n:
            raise ValueError("to_N must be below from_N")
        return self


class Ramp(Settings):
    type: Literal["ramp"] = "ramp"
    force_n: float = Field(ge=0)
    rate_n_per_s: float = Field(default=200.0, gt=0)


class Hold(Settings):
    type: Literal["hold"] = "hold"
    seconds: float = Field(gt=0)


class Wave(Settings):
    """A sine between two levels, or one half sine from level 1 to level 2."""

    type: Literal["sine", "half_sine"]
    name: str = ""
    name_nl: str = ""
    frequency_hz: float = Field(gt=0)
    count: int = Field(default=1, ge=1, le=10_000_000)
    level_1_n: float = Field(gt=0)
    level_2_n: float = Field(gt=0)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.level_1_n == self.level_2_n:
            raise ValueError("level_1_N and level_2_N are equal")
        if self.type == "half_sine" and self.count != 1:
            raise ValueError("count must be 1 for a half sine")
        return self


def _lower_case_type(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    rest = {key: value for key, value in table.items() if key.lower() != "type"}
    kinds = [str(value) for key, value in table.items() if key.lower() == "type"]
    if not kinds:
        raise ValueError("type is missing")
    return {"type": kinds[0].strip().lower().replace(" ", "_").replace("-", "_"), **rest}


class Repeat(Settings):
    """Steps done several times. The passes of the first outermost repeat are the programme's years."""

    type: Literal["repeat"] = "repeat"
    count: int = Field(ge=1)
    steps: tuple["Step", ...] = Field(min_length=1)


Action = Zero | Preload | Unloading | Pull | Ramp | Hold | Wave | Drop
Step = Annotated[Action | Repeat, Field(discriminator="type"), BeforeValidator(_lower_case_type)]


@dataclass(frozen=True)
class Planned:
    """One step of the unrolled programme. `block` is set for a wave."""

    index: int
    year: int
    action: Action
    block: Block | None
    duration_s: float


class Programme(ConfigFile):
    model_config = ConfigDict(defer_build=False)  # a run's settings then reuse its checks, which saves time

    folder = "programmes"
    noun = "programme"

    method: str = ""  # the name of the method that evaluates its runs; see `kind` for files without one
    description_nl: str = ""
    derived: bool = False  # its cycles are the laboratory's own, not the published spectrum
    base_force_n: float | None = Field(default=None, gt=0)
    full_years: int | None = Field(default=None, ge=1)
    connections: int = Field(default=2, ge=1)
    tolerance_n: float = Field(default=5.0, gt=0)
    tolerance_share: float = Field(default=0.02, ge=0, le=0.1)
    least_samples_per_cycle: int = Field(default=20, ge=10)
    ramp_rate_n_per_s: float = Field(default=400.0, gt=0)
    most_missed_cycles: int = Field(default=30, ge=1)
    most_missed_share: float = Field(default=0.2, ge=0, le=1)
    steps: tuple[Step, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if _length(self.steps) > MOST_STEPS:
            raise ValueError(f"steps: the repeats unroll into more than {MOST_STEPS:,} steps")
        actions = list(self.actions())
        pulls = [place for place, action in actions if isinstance(action, Pull)]
        if pulls and (len(pulls) > 1 or not isinstance(self.steps[-1], Pull)):
            raise ValueError(f"{pulls[0]}: a pull breaks the specimen, so it must be the last step")
        for place, action in actions:
            if isinstance(action, Zero) and action is not self.steps[0]:
                raise ValueError(f"{place}: zero must be the first step, or it would hide slip")
            if isinstance(action, Unloading) and not pulls:
                raise ValueError(f"{place}: an unloading is part of a pull, so the last step must be a pull")
            if isinstance(action, Drop) and [s for s in self.steps if not isinstance(s, Zero)] != [action]:
                raise ValueError(f"{place}: a drop must be the only step, apart from zero")
            if isinstance(action, Wave):
                if pulls:
                    raise ValueError(f"{place}: cycles and a pull need a programme each")
                if self.base_force_n is None:
                    raise ValueError("base_force_N is missing: cyclic slip is measured at that force")
                if abs(action.level_1_n - action.level_2_n) < 3 * self.tolerance_n:
                    raise ValueError(f"{place}: the levels must be at least three times tolerance_N apart")
        peaks = [max(action.level_1_n, action.level_2_n) for _, action in actions if isinstance(action, Wave)]
        if peaks and self.base_force_n and max(peaks) < self.base_force_n:
            raise ValueError(
                f"base_force_N: no block reaches {self.base_force_n:g} N, where slip is measured"
            )
        return self

    @property
    def kind(self) -> str:
        """The kind of its runs. Without a `method`, it is a drop test or a crop-wire test by its steps."""
        if self.method not in ("", CROP_WIRE):
            return self.method
        if self.drop:
            return "impact"
        return "spectrum" if any(isinstance(action, Wave) for _, action in self.actions()) else "static"

    @property
    def drop(self) -> Drop | None:
        return self.steps[-1] if isinstance(self.steps[-1], Drop) else None

    @property
    def pull(self) -> Pull | None:
        return self.steps[-1] if isinstance(self.steps[-1], Pull) else None

    @property
    def highest_n(self) -> float | None:
        """The highest level of its waves and ramps."""
        levels_n = [
            action.force_n if isinstance(action, Ramp) else max(action.level_1_n, action.level_2_n)
            for _, action in self.actions()
            if isinstance(action, Wave | Ramp)
        ]
        return max(levels_n, default=None)

    def with_details(self, details: dict[str, Any]) -> Self:
        """With what the operator sets for one run."""
        if self.drop:
            return self.model_copy(update={"steps": (*self.steps[:-1], self.drop.changed(details))})
        if details:
            raise BadInput(
                f"Programme {self.name} has no {next(iter(details))} to set: it is no drop test or wire test."
            )
        return self

    @property
    def years(self) -> int:
        return next((step.count for step in self.steps if isinstance(step, Repeat)), 1)

    def with_years(self, years: int) -> Self:
        position = next((i for i, step in enumerate(self.steps) if isinstance(step, Repeat)), None)
        if position is None:
            raise BadInput(f"Programme {self.name} has no repeat, so its number of years cannot be set.")
        steps = list(self.steps)
        steps[position] = steps[position].model_copy(update={"count": years})
        if years < 1 or _length(tuple(steps)) > MOST_STEPS:
            raise BadInput(f"Programme {self.name}: {years} years is not between 1 and {MOST_STEPS:,} steps.")
        return self.model_copy(update={"steps": tuple(steps), "full_years": self.full_years or self.years})

    def actions(self) -> Iterator[tuple[str, Action]]:
        """Each step as written, once, with its place in the file."""
        return _actions(self.steps, "steps")

    def plan(self) -> list[Planned]:
        """Unroll the repeats. A sine starts and ends at the level nearer to the force before it."""
        plan: list[Planned] = []
        force_n = 0.0
        for year, action in self._by_year():
            block, duration_s = None, 1.0
            match action:
                case Preload():
                    duration_s, force_n = 5.0, action.force_n
                case Unloading():
                    duration_s, force_n = 60 * _TYPICAL_UNLOADING_MM / action.speed_mm_per_min, action.to_n
                case Pull():
                    duration_s = 60 * _TYPICAL_PULL_MM / action.speed_mm_per_min
                case Ramp():
                    duration_s, force_n = abs(action.force_n - force_n) / action.rate_n_per_s, action.force_n
                case Hold():
                    duration_s = action.seconds
                case Drop():
                    duration_s = action.pre_trigger_s + action.capture_s
                case Wave():
                    block = self._block(len(plan), year, action, force_n)
                    duration_s = block.count * block.weight / block.frequency_hz + _BRIDGE_S
                    force_n = block.far_n if block.half else block.near_n
            plan.append(Planned(len(plan), year, action, block, duration_s))
        return plan

    def blocks(self) -> list[Block]:
        return [planned.block for planned in self.plan() if planned.block]

    def cycle_count(self) -> int:
        return int(sum(block.count * block.weight for block in self.blocks()))

    def duration_s(self) -> float:
        return sum(planned.duration_s for planned in self.plan())

    def _by_year(self) -> Iterator[tuple[int, Action]]:
        yearly = next((step for step in self.steps if isinstance(step, Repeat)), None)
        year = 1
        for step in self.steps:
            if yearly is not None and step is yearly:
                for year in range(1, yearly.count + 1):
                    yield from ((year, action) for action in _unrolled(yearly.steps))
            else:
                yield from ((year, action) for action in _unrolled((step,)))

    def _block(self, index: int, year: int, wave: Wave, force_n: float) -> Block:
        half = wave.type == "half_sine"
        near, far = wave.level_1_n, wave.level_2_n
        if not half and abs(far - force_n) < abs(near - force_n):
            near, far = far, near
        tolerance = max(self.tolerance_n, self.tolerance_share * abs(far - near))
        name = wave.name or f"{wave.level_1_n:g}–{wave.level_2_n:g} N"
        return Block(index, year, name, half, wave.frequency_hz, near, far, wave.count, tolerance)


def _length(steps: tuple[Step, ...]) -> int:
    return sum(step.count * _length(step.steps) if isinstance(step, Repeat) else 1 for step in steps)


def _actions(steps: tuple[Step, ...], place: str) -> Iterator[tuple[str, Action]]:
    for number, step in enumerate(steps, 1):
        if isinstance(step, Repeat):
            yield from _actions(step.steps, f"{place}[{number}].steps")
        else:
            yield f"{place}[{number}]", step


def _unrolled(steps: tuple[Step, ...]) -> Iterator[Action]:
    for step in steps:
        if isinstance(step, Repeat):
            for _ in range(step.count):
                yield from _unrolled(step.steps)
        else:
            yield step
