"""Dialogs for work beside the crop-wire test. Each module here adds its own menu entries.

A module defines `entries(tr) -> list[Entry]`; one without it is a helper of another. Those with it are imported
when the window opens, so they import what is heavy only once an entry is chosen.
"""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Literal

from app.gui.context import Context
from app.language import Translator


@dataclass(frozen=True)
class Entry:
    """`open_file`, if given, gets any file that is opened or dropped on the window and is no run or series.

    In a series whose runs are of this `kind`, the Test screen's Start opens this entry.
    """

    menu: Literal["import", "calibration", "methods", "laboratory", "help"]
    text: str
    open: Callable[[Context], object]
    open_file: Callable[[Context, Path], object] | None = None
    kind: str | None = None


@cache
def _modules() -> list[ModuleType]:
    """A helper module is not even imported."""
    found = []
    for listed in pkgutil.iter_modules(__path__):
        if "\ndef entries(" in (Path(__path__[0]) / f"{listed.name}.py").read_text(encoding="utf-8"):
            found.append(importlib.import_module(f"{__name__}.{listed.name}"))
    return found


def all_entries(tr: Translator) -> list[Entry]:
    return [entry for module in _modules() for entry in module.entries(tr)]
