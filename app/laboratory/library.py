"""The laboratory's wires, methods and programmes: adding, correcting and retiring them.

A series and a run keep their own copies, so nothing here changes a result. A retired file stays where it is, and
can still be named; it is only no longer offered.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from app.config.toml_file import ConfigFile, File, explained, read_toml, write_toml
from app.errors import BadInput
from app.language import Translator
from app.system import config_dir
from drivers.settings import Settings

STATED_LIMIT_SHARE = 0.01  # a report rounds its figures; a limit further off than this is a typing mistake


class Retired(Settings):
    """By the name of the folder that they are in."""

    format_version: Literal[1] = 1
    wires: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()
    programmes: tuple[str, ...] = ()

    @staticmethod
    def path() -> Path:
        return config_dir() / "retired.toml"

    @classmethod
    def load(cls) -> "Retired":
        with explained(cls.path()):
            return cls.model_validate(read_toml(cls.path()) if cls.path().exists() else {})


def retired(kind: type[ConfigFile]) -> tuple[str, ...]:
    names: tuple[str, ...] = getattr(Retired.load(), kind.folder)
    return names


def in_use(kind: type[File], complain: Callable[[str], None]) -> dict[str, File]:
    """Those that can be read and are not retired, by name."""
    try:
        hidden = retired(kind)
    except BadInput as error:
        complain(str(error))
        hidden = ()
    return {name: file for name, file in kind.load_all(complain).items() if name not in hidden}


def is_shipped(kind: type[ConfigFile], name: str) -> bool:
    return kind.locate(name).parent != config_dir() / kind.folder


def set_retired(tr: Translator, kind: type[ConfigFile], name: str, retire: bool) -> None:
    from app.config.people import require_manager

    require_manager(f"{kind.folder}/{name}: {'retired' if retire else 'in use again'}")
    if retire and set(in_use(kind, lambda _: None)) == {name}:
        raise BadInput(tr("{name} is the last one in use. Add another first.", name=name))
    names = sorted({*retired(kind), name} if retire else set(retired(kind)) - {name})
    write_toml(Retired.path(), Retired.load().model_dump(mode="json") | {kind.folder: names})


def add(file: ConfigFile) -> None:
    """Under a name that is free."""
    from app.config.people import require_manager

    require_manager(f"{file.folder}/{file.name}: added")
    file.save()


def correct(tr: Translator, file: ConfigFile) -> None:
    """A shipped file states a published source, so it is copied and never corrected."""
    from app.config.people import require_manager

    if is_shipped(type(file), file.name):
        raise BadInput(tr("{name} comes with Trekbank, and cannot be changed. Make a copy.", name=file.name))
    require_manager(f"{file.folder}/{file.name}: corrected")
    file.save(overwrite=True)


def wire_limit_n(
    tr: Translator, diameter_mm: float, yield_n_per_mm2: float | None, stated_n: float | None
) -> float:
    """The force at which the wire yields, to the newton. A figure that a report states is taken if it agrees."""
    if yield_n_per_mm2 is None:
        if stated_n is None:
            raise BadInput(tr("Enter the yield stress, or else a stated limit."))
        return stated_n
    limit_n = math.pi / 4 * diameter_mm**2 * yield_n_per_mm2
    if stated_n is not None and abs(stated_n - limit_n) > STATED_LIMIT_SHARE * limit_n:
        raise BadInput(
            tr(
                "The diameter and the yield stress give {limit:.0f} N, not {stated:g} N. Check all three.",
                limit=limit_n,
                stated=stated_n,
            )
        )
    return stated_n or float(round(limit_n))
