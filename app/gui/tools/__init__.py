"""Dialogs for work beside the crop-wire test. Each module here adds its own menu entries.

A module defines `entries(tr) -> list[Entry]`; one without it is a helper of another. All are imported when the
window opens, so they import what is heavy only once an entry is chosen.
"""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from app.gui.context import Context
from app.language import Translator


@dataclass(frozen=True)
class Entry:
    """`open_file`, if given, gets any file that is opened or dropped on the window and is no run or series.

    In a series whose runs are of this `kind`, the Test screen's Start opens this entry.
    """

    menu: Literal["import", "calibration", "methods", "laboratory"]
    text: str
    open: Callable[[Context], object]
    open_file: Callable[[Context, Path], object] | None = None
    kind: str | None = None


def all_entries(tr: Translator) -> list[Entry]:
    names = [f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__)]
    modules = [importlib.import_module(name) for name in names]
    return [entry for module in modules if hasattr(module, "entries") for entry in module.entries(tr)]
