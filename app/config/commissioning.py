"""What commissioning found out about a rig. It is kept beside the rig file, and frozen into every run.

Each result holds the state of the instruments that it depends on, so a change voids only the steps that it touches.
"""

import logging
from collections.abc import Iterator, Sequence
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, model_validator

from app.errors import BadInput
from app.system import atomic_path, config_dir
from drivers import Role
from drivers.settings import Settings
from evaluation.findings import Finding

if TYPE_CHECKING:  # reading a run needs no driver
    from app.config.rig import Rig
    from drivers.catalogue import Entry

# These change no reading, or are what commissioning itself measures.
_MAY_CHANGE = {"port", "timeout_s", "calibration", "compliance_mm_per_N", "max_frequency_Hz"}
_OF_RESPONSE = {"filter_s", "delay_s"}  # these matter only while the force changes
_CHANGES_NAMED = 3
log = logging.getLogger("trekbank")


class Step(StrEnum):
    INSTRUMENTS = "instruments"
    KNOWN_LOAD = "known load"
    KNOWN_LENGTH = "known length"
    UNDER_LOAD = "under load"
    RESPONSE = "response"
    STOP = "stop"
    WATCHDOG = "watchdog"
    EMERGENCY_STOP = "emergency stop"

    @property
    def title_text(self) -> Finding:
        return {
            Step.INSTRUMENTS: Finding("Identity, rate and noise"),
            Step.KNOWN_LOAD: Finding("A known load"),
            Step.KNOWN_LENGTH: Finding("A known length"),
            Step.UNDER_LOAD: Finding("Signs and compliance under load"),
            Step.RESPONSE: Finding("Lag and loss of amplitude"),
            Step.STOP: Finding("The stop command"),
            Step.WATCHDOG: Finding("The watchdog"),
            Step.EMERGENCY_STOP: Finding("The emergency stop"),
        }[self]

    @property
    def roles(self) -> tuple[Role, ...]:
        """The instruments on which its result depends."""
        if self in (Step.INSTRUMENTS, Step.UNDER_LOAD):
            return ("frame", "force", "displacement")
        by_step: dict[Step, tuple[Role, ...]] = {
            Step.KNOWN_LOAD: ("force",),
            Step.KNOWN_LENGTH: ("displacement",),
            Step.RESPONSE: ("frame", "force"),
        }
        return by_step.get(self, ("frame",))


def steps_for(rig: "Rig") -> list[Step]:
    """Those that this rig can and must go through."""
    frame = rig.frame_settings()
    wanted = {
        Step.INSTRUMENTS: True,
        Step.KNOWN_LOAD: True,
        Step.KNOWN_LENGTH: bool(rig.displacement),
        Step.RESPONSE: bool(frame and frame.abilities.max_frequency_hz),
        Step.WATCHDOG: bool(frame and frame.abilities.watchdog),
    }
    return [step for step in Step if wanted.get(step, frame is not None)]


class Sentence(Settings):
    """A `Finding` as it is stored, so that the record prints in either language."""

    template: str
    values: dict[str, int | float | str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _prints(self) -> Self:
        try:
            str(self.finding)
        except (LookupError, AttributeError, TypeError) as error:
            raise ValueError(f"'{self.template}' lacks a value") from error
        return self

    @classmethod
    def of(cls, finding: Finding) -> Self:
        values = {name: v if isinstance(v, int | float) else str(v) for name, v in finding.values.items()}
        return cls(template=finding.template, values=values)

    @property
    def finding(self) -> Finding:
        return Finding(self.template, **self.values)


class Measurement(Settings):
    """One figure or fact. `limit` is None where nothing is demanded. `advice` says what is wrong, or what to know."""

    what: Sentence
    instrument: str
    ok: bool
    value: float | None = None
    unit: str = ""
    decimals: int = 1
    limit: float | None = None
    bound: Literal["at most", "at least", "within"] = "at most"
    advice: Sentence | None = None


class InstrumentState(Settings):
    """`model`, `serial` and `read_back` are what the instrument said. They are None while it is not connected."""

    key: str
    role: Role
    settings: dict[str, Any]
    model: str | None = None
    serial: str | None = None
    read_back: dict[str, str] | None = None

    @classmethod
    def of(cls, entry: "Entry") -> Self:
        return cls(key=entry.key, role=entry.role, settings=entry.settings.model_dump(mode="json"))

    def changes_to(self, now: "InstrumentState", ignored: set[str]) -> Iterator[str]:
        """Each as `key.name: old → new`. A setting that only one of two versions of Trekbank knows is no change."""
        pairs = [
            (name, then, now.settings[name]) for name, then in self.settings.items() if name in now.settings
        ]
        if now.model is not None:
            pairs += [("model", self.model, now.model), ("serial_number", self.serial, now.serial)]
            read_now = now.read_back or {}
            pairs += [(name, then, read_now.get(name, then)) for name, then in (self.read_back or {}).items()]
        for name, then, value in pairs:
            if then != value and name not in ignored:
                yield f"{self.key}.{name}: {_shown(then)} → {_shown(value)}"


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return (
        f"{value:g}"
        if isinstance(value, float)
        else "…"
        if isinstance(value, dict | list)
        else str(value or "-")
    )


class StepResult(Settings):
    """One attempt at a step. `aids` names the weight, gauge or dummy that was used."""

    step: Step
    made: datetime
    by: str = ""
    software: str
    simulated: bool
    instruments: tuple[InstrumentState, ...]
    aids: tuple[Sentence, ...] = ()
    measurements: tuple[Measurement, ...] = Field(min_length=1)
    compliance_mm_per_n: float | None = Field(default=None, ge=0)
    lag_s: float | None = None
    fastest_hz: float | None = Field(default=None, ge=0)

    @property
    def ok(self) -> bool:
        return all(each.ok for each in self.measurements)

    def changes_to(self, now: Sequence[InstrumentState], simulated: bool | None) -> list[str]:
        present = {each.key: each for each in now if each.role in self.step.roles}
        if set(present) != {each.key for each in self.instruments}:
            return [f"{', '.join(each.key for each in self.instruments)} → {', '.join(present)}"]
        ignored = _MAY_CHANGE if self.step == Step.RESPONSE else _MAY_CHANGE | _OF_RESPONSE
        changes = [
            change for then in self.instruments for change in then.changes_to(present[then.key], ignored)
        ]
        if simulated not in (None, self.simulated):
            changes.insert(0, f"simulated: {_shown(self.simulated)} → {_shown(simulated)}")
        return changes


StepState = Literal["passed", "failed", "changed", "not done"]
RigState = Literal["commissioned", "failed", "changed", "incomplete", "never"]


class StepStanding(Settings):
    """The latest attempt at a step, and what has changed since."""

    step: Step
    result: StepResult | None = None
    changes: tuple[str, ...] = ()

    @property
    def state(self) -> StepState:
        if self.result is None:
            return "not done"
        return "changed" if self.changes else "passed" if self.result.ok else "failed"


class Standing(Settings):
    """How far a rig is commissioned at one moment. A rig that is simulated by its own file is not `required` to be."""

    format_version: Literal[1] = 1
    rig: str
    required: bool
    steps: tuple[StepStanding, ...]

    @property
    def state(self) -> RigState:
        states = {each.state for each in self.steps}
        if "failed" in states:
            return "failed"
        if "changed" in states:
            return "changed"
        return "commissioned" if states == {"passed"} else "incomplete" if "passed" in states else "never"

    @property
    def results(self) -> list[StepResult]:
        return [each.result for each in self.steps if each.result]

    @property
    def simulated(self) -> bool:
        return any(result.simulated for result in self.results)

    def state_of(self, step: Step) -> StepState | None:
        return next((each.state for each in self.steps if each.step == step), None)

    def _current(self, step: Step) -> StepResult | None:
        return next((each.result for each in self.steps if each.step == step and not each.changes), None)

    @property
    def compliance_mm_per_n(self) -> float | None:
        """The frame's give as measured, while that holds."""
        result = self._current(Step.UNDER_LOAD)
        return result.compliance_mm_per_n if result and result.ok else None

    @property
    def fastest_hz(self) -> float | None:
        """Up to here the load cell was shown to keep the peaks. None if that was not measured, or no longer holds."""
        result = self._current(Step.RESPONSE)
        return result.fastest_hz if result else None

    def concerns(self) -> list[Finding]:
        """For the operator before a run, and for the certificate."""
        return [summary] if self.required and (summary := self.shortcoming()) else []

    def shortcoming(self) -> Finding | None:
        changes = list(dict.fromkeys(change for each in self.steps for change in each.changes))
        named = "; ".join(changes[:_CHANGES_NAMED]) + "; …" * (len(changes) > _CHANGES_NAMED)
        failed = sum(each.state == "failed" for each in self.steps)
        passed = sum(each.state == "passed" for each in self.steps)
        return {
            "never": Finding("Rig {rig} has not been commissioned.", rig=self.rig),
            "incomplete": Finding(
                "Rig {rig} has passed only {n} of the {all} steps of its commissioning.",
                rig=self.rig,
                n=passed,
                all=len(self.steps),
            ),
            "changed": Finding(
                "Rig {rig} has changed since it was commissioned ({changes}).", rig=self.rig, changes=named
            ),
            "failed": Finding(
                "Rig {rig} failed {n} of the {all} steps of its commissioning.",
                rig=self.rig,
                n=failed,
                all=len(self.steps),
            ),
        }.get(self.state)


class Logbook(Settings):
    """Every attempt at every step of one rig, oldest first. Nothing is ever taken out."""

    format_version: Literal[1] = 1
    results: tuple[StepResult, ...] = ()

    @staticmethod
    def path_for(rig: "Rig") -> Path:
        source = Path(rig.source)
        folder = config_dir() / rig.folder if rig.shipped or not source.is_file() else source.parent
        return folder / f"{source.name.removesuffix('.toml')}.commissioning.json"

    @classmethod
    def load(cls, rig: "Rig") -> Self:
        path = cls.path_for(rig)
        try:
            return cls.model_validate_json(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return cls()
        except OSError as error:
            raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error
        except ValueError as error:
            raise BadInput(
                f"{path}: is damaged, or was written by a later Trekbank. Restore it from a backup, "
                "or move it away and commission the rig again."
            ) from error

    @classmethod
    def enter(cls, rig: "Rig", result: StepResult) -> None:
        path, book = cls.path_for(rig), cls(results=(*cls.load(rig).results, result))
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(path) as scratch:
                scratch.write_text(book.model_dump_json(indent=1), encoding="utf-8")
        except OSError as error:
            raise BadInput(f"{path}: cannot be written: {error.strerror}.") from error


def standing(
    rig: "Rig", instruments: Sequence[InstrumentState] | None = None, simulated: bool | None = None
) -> Standing:
    """Without `instruments` as they answer now, only the rig file is compared. An unreadable logbook counts as none."""
    try:
        latest = {result.step: result for result in Logbook.load(rig).results}
    except BadInput as error:
        log.warning("%s", error)
        latest = {}
    now = instruments or states_in_file(rig)
    steps = [
        StepStanding(step=step, result=result, changes=tuple(result.changes_to(now, simulated)))
        if (result := latest.get(step))
        else StepStanding(step=step)
        for step in steps_for(rig)
    ]
    return Standing(rig=rig.name, required=not (rig.emulate or rig.simulated), steps=tuple(steps))


def states_in_file(rig: "Rig") -> list[InstrumentState]:
    return [InstrumentState.of(entry) for entry in rig.entries()]
