"""Puts new values into a TOML text, so that its comments and its layout stay."""

import logging
import tomllib
from collections.abc import Mapping, MutableMapping, MutableSequence
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

log = logging.getLogger("trekbank")


def edited(text: str, table: Mapping[str, Any]) -> str:
    """A text that reads back as exactly `table`. One that cannot be edited to that is written anew."""
    wanted = _plain(table)
    try:
        document = tomlkit.parse(text)
        _update_table(document, wanted)
        result = document.as_string()
        if _lower_case(tomllib.loads(result)) == _lower_case(wanted):
            return result
    except (TOMLKitError, ValueError, RecursionError):
        log.warning("a settings file could not be edited in place", exc_info=True)
    return tomlkit.dumps(wanted)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _lower_case(value: Any) -> Any:
    """Settings files may spell their keys in any case."""
    if isinstance(value, dict):
        return {key.lower(): _lower_case(inner) for key, inner in value.items()}
    return list(map(_lower_case, value)) if isinstance(value, list) else value


def _update_table(present: MutableMapping[str, Any], wanted: dict[str, Any]) -> None:
    spelling = {key.lower(): key for key in present if key not in wanted}
    wanted = {key if key in present else spelling.get(key.lower(), key): v for key, v in wanted.items()}
    for key in [key for key in present if key not in wanted]:
        del present[key]
    for key, value in wanted.items():
        if key not in present or not _updated_in_place(present[key], value):
            present[key] = value


def _updated_in_place(present: Any, wanted: Any) -> bool:
    if isinstance(present, MutableMapping) and isinstance(wanted, dict):
        _update_table(present, wanted)
        return True
    if isinstance(present, MutableSequence) and _holds_tables(present) and _holds_tables(wanted):
        _update_tables(present, wanted)
        return True
    return bool(present == wanted) and isinstance(present, bool) == isinstance(wanted, bool)


def _holds_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, Mapping) for each in value)


def _update_tables(present: MutableSequence[Any], wanted: list[dict[str, Any]]) -> None:
    """A table that is removed or added leaves its neighbours their own comments."""
    for index, table in enumerate(wanted):
        while len(present) > len(wanted) and not _says_the_same(present[index], table):
            del present[index]
        if index == len(present) or (
            len(present) < len(wanted) and not _says_the_same(present[index], table)
        ):
            present.insert(index, table)
        else:
            _update_table(present[index], table)
    while len(present) > len(wanted):
        del present[len(present) - 1]


def _says_the_same(present: Mapping[str, Any], wanted: dict[str, Any]) -> bool:
    """`wanted` may add defaults, and may differ in the tables within."""
    lower = _lower_case(wanted)
    return all(isinstance(v, Mapping | list) or lower.get(key.lower()) == v for key, v in present.items())
