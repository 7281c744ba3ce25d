"""What a user can say about a file that it does not say itself, and the question that asks for it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from app.config.toml_file import ConfigFile
from app.errors import BadInput
from app.tables.cells import value_of
from app.tables.grid import SEPARATORS
from app.tables.vocabulary import Unit, unit_names, unit_of
from evaluation.findings import Finding

NONE = "none"


class Mapping(ConfigFile):
    """What is left out is found in the file. A column is given by its name, by its number, or as `none`."""

    folder = "mappings"
    noun = "mapping"

    name: str = ""
    force_column: str | None = None
    force_unit: str | None = None
    displacement_column: tuple[str, ...] = Field(default=(), max_length=4)
    displacement_unit: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    rate_hz: float | None = Field(default=None, ge=1e-6, le=1e9)
    decimal: Literal["point", "comma"] | None = None
    separator: Literal["tab", "semicolon", "bar", "comma", "space"] | None = None
    encoding: str | None = None
    flip: Literal["force", "displacement", "both"] | None = None
    join: bool = False

    @field_validator("force_column", "time_column", mode="before")
    @classmethod
    def _by_number(cls, column: object) -> object:
        return str(column) if isinstance(column, int) else column

    @field_validator("displacement_column", mode="before")
    @classmethod
    def _one_or_more(cls, columns: object) -> object:
        return tuple(map(str, columns if isinstance(columns, list | tuple) else [columns]))

    @field_validator("decimal", "separator", "flip", mode="before")
    @classmethod
    def _as_a_word(cls, given: object) -> object:
        words = {mark: word for word, mark in SEPARATORS.items()} | {".": "point"}
        return words.get(given, given.strip().lower()) if isinstance(given, str) else given


class Unclear(BadInput):
    """The file can be read in several ways. `key` is the field of Mapping, or `specimen` or `area`, that settles it.

    `also` are the fields that would be asked for next, so that the user need not find them out one by one.
    """

    def __init__(
        self, path: Path, doubt: Finding, key: str, candidates: Sequence[str], also: Sequence[str] = ()
    ) -> None:
        listed = ", ".join(f"'{name}'" for name in candidates[:30]) + ", ..." * (len(candidates) > 30)
        option, *others = (f"--{each.replace('_', '-')}" for each in (key, *also))
        more = f" It also needs {', '.join(others)}." if others else ""
        answer = f"Choose with {option}: {listed}." if candidates else f"Give it with {option}."
        super().__init__(f"{path}: {doubt} {answer}{more}")
        self.doubt, self.key, self.candidates = doubt, key, candidates


def given_unit(text: str, quantity: str) -> Unit:
    """`kN`, or a scale such as `2.5 kN` for a column in volts, counts or MPa."""
    scaled = value_of(text)
    unit = unit_of(scaled.unit or text)
    if unit is None or unit.measures != quantity:
        raise BadInput(f"'{text}' is no unit of {quantity}. Use one of {', '.join(unit_names(quantity))}.")
    if scaled.kind != "number":
        return unit
    if scaled.two_ways or not scaled.number > 0:
        raise BadInput(
            f"'{text}': the scale must be above zero, and not have three decimals, which read two ways."
        )
    return Unit(text, quantity, scaled.number * unit.factor)
