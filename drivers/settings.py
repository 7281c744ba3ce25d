"""The base of every table that users type into a TOML file."""

import difflib
import re
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator

_UNIT_CASE = {"n": "N", "hz": "Hz", "v": "V", "mv": "mV", "j": "J", "kn": "kN", "knm": "kNm"}
_QUANTITY = re.compile(r"\s*([-+]?\d+(?:[.,]\d+)?)\s*(k?N)?\s*", re.IGNORECASE)


def key_of(field: str) -> str:
    """Files spell units properly (`force_N`), Python spells names in lower case (`force_n`)."""
    first, *rest = field.split("_")
    return "_".join([first, *(_UNIT_CASE.get(word, word) for word in rest)])


class Settings(BaseModel):
    """Refuses unknown keys, and forgives letter case, a quoted decimal comma and a force quoted in kN."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        alias_generator=key_of,
        validate_by_name=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _as_people_type(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        tidy: dict[str, Any] = {}
        for key, value in table.items():
            name = str(key).strip().lower()
            if name not in cls.model_fields:
                close = difflib.get_close_matches(name, cls.model_fields, n=1)
                keys = ", ".join(map(key_of, cls.model_fields))
                hint = f"Did you mean {key_of(close[0])}?" if close else f"The keys here are {keys}."
                raise ValueError(f"unknown key {key}. {hint}")
            if key_of(name) in tidy:
                raise ValueError(f"{key} is given twice")
            tidy[key_of(name)] = _tidy_value(name, value, cls.model_fields[name].annotation)
        return tidy


def _tidy_value(name: str, value: Any, annotation: Any) -> Any:
    kinds = (annotation, *get_args(annotation))
    if isinstance(value, bool) and bool not in kinds and (float in kinds or int in kinds):
        raise ValueError(f"{key_of(name)} must be a number, not true or false")
    if not isinstance(value, str):
        return value
    if float in kinds and (match := _QUANTITY.fullmatch(value)):
        number, unit = match[1], (match[2] or "").lower()
        if unit and not name.endswith("_n"):
            return value
        if unit != "kn" and re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", number):
            raise ValueError(f'{key_of(name)} = "{value}" can be read in two ways. Write it without quotes')
        return float(number.replace(",", ".") + ("e3" if unit == "kn" else ""))
    literals = (
        *kinds,
        *(choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)),
    )
    choices = {str(kind).lower(): kind for kind in literals if isinstance(kind, str | int)}
    return choices.get(value.strip().lower(), value)
