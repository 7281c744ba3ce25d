"""The entries of the menu of other methods."""

import importlib
from collections.abc import Callable

from app.gui.context import Context
from app.gui.tools import Entry
from app.language import Translator


def _later(module: str, function: str) -> Callable[[Context], object]:
    return lambda context: getattr(importlib.import_module(f"app.gui.tools.{module}"), function)(context)


def entries(tr: Translator) -> list[Entry]:
    return [
        Entry("methods", tr("Force in a crop wire") + "…", _later("calculators", "crop_wire")),
        Entry("methods", tr("Load spectrum") + "…", _later("calculators", "spectrum")),
        Entry("methods", tr("Nail-plate perimeter check") + "…", _later("calculators", "nail_plate")),
        Entry("methods", tr("Two-mass impact model") + "…", _later("calculators", "impact_model")),
        Entry("methods", tr("Force pulse") + "…", _later("calculators", "pulse")),
        Entry("methods", tr("Drop test") + "…", _later("drop_test", "open_dialog"), kind="impact"),
    ]
