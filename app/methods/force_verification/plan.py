"""Leads someone through a force verification, one reading at a time."""

from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter, ValidationError

from app.errors import BadInput
from app.language import Translator
from app.methods.force_verification.readings import Readings, one_step
from evaluation.force_verification.classification import LEAST_STEPS, SERIES, Reading, Step

FALLING = SERIES  # the number of the series that goes back down
MOST_STEPS = 20


@dataclass
class Plan:
    """Equal steps up to `top_n`, three times, with the zero read after each series."""

    top_n: float
    count: int = 5
    falling: bool = False
    simulated: bool = False
    taken: list[Reading] = field(default_factory=list)

    @classmethod
    def restored(cls, kept: dict[str, Any]) -> "Plan | None":
        """From its `asdict`. None if nothing was read yet, or if it is damaged."""
        try:
            plan = TypeAdapter(cls).validate_python(kept)
            taken, plan.taken = plan.taken, []
            if not (LEAST_STEPS <= plan.count <= MOST_STEPS and 0 < len(taken) <= len(plan.places)):
                return None
            for reading in taken:
                plan.take(Translator(), reading)
        except (ValidationError, BadInput):
            return None
        return plan

    @property
    def places(self) -> list[tuple[int, int]]:
        """Series and step of every reading, in order. Step 0 is the zero."""
        steps = range(1, self.count + 1)
        places = [(series, step) for series in range(SERIES) for step in (*steps, 0)]
        down = [(FALLING, step) for step in reversed(steps[:-1])] * self.falling
        return places[:-1] + down + places[-1:]

    @property
    def next(self) -> tuple[int, int] | None:
        return next(iter(self.places[len(self.taken) :]), None)

    def force_n(self, step: int) -> float:
        return self.top_n * step / self.count

    def by_place(self) -> dict[tuple[int, int], Reading]:
        return dict(zip(self.places, self.taken, strict=False))

    def instruction(self, tr: Translator) -> str:
        if self.next is None:
            return tr("All readings are taken.")
        series, step = self.next
        force_n = self.force_n(step)
        if series == FALLING:
            return tr("Falling: lower the force to {force:.0f} N.", force=force_n)
        if step == 0:
            return tr("Take the force off, wait 30 s, and read what is left.")
        text = tr("Series {number} of 3: raise the force to {force:.0f} N.", number=series + 1, force=force_n)
        if not self.taken:
            return (
                tr("Load to {force:.0f} N three times first, then zero both instruments.", force=self.top_n)
                + " "
                + text
            )
        return tr("Zero both instruments.") + " " + text if step == 1 else text

    def take(self, tr: Translator, reading: Reading) -> None:
        """A reading far from its step is a slip of the finger, not an error of the machine."""
        assert self.next is not None
        force_n = self.force_n(self.next[1])
        if force_n:
            same_step = [taken for (_, step), taken in self.by_place().items() if step == self.next[1]]
            forces_n = [
                force for taken in (*same_step, reading) for force in (taken.indicated_n, taken.reference_n)
            ]
            near = one_step([force_n, *forces_n]) and abs(reading.indicated_n - force_n) < self.force_n(1) / 3
        else:
            near = abs(reading.indicated_n) < self.force_n(1) / 3
        if not near:
            raise BadInput(
                tr("That is too far from {force:.0f} N. Check the force and what you typed.", force=force_n)
            )
        self.taken.append(reading)

    def readings(self) -> Readings | None:
        """Once they are all taken."""
        if self.next is not None:
            return None
        taken = self.by_place()
        steps = [
            Step(tuple(taken[series, step] for series in range(SERIES)), taken.get((FALLING, step)))
            for step in range(1, self.count + 1)
        ]
        return Readings(
            tuple(steps), tuple(taken[series, 0].indicated_n for series in range(SERIES)), self.simulated
        )
