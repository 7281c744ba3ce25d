"""Gathers what the lines around a table state: units, the time between rows, and the specimen's sizes."""

import re
from collections.abc import Sequence

from app.importing.header import MEASURED, aligned
from app.tables.cells import Value, text_of, value_of
from app.tables.grid import Row
from app.tables.headings import Heading, heading
from app.tables.vocabulary import plain, says, says_only, unit_of

_SIZE = re.compile(
    r"(?P<name>[^(\[=]+?) ?(?:[(\[](?P<before>[^)\]]+)[)\]])?[ :=]+(?P<number>[\d.,]+) ?(?P<after>[^\d\s]\S*)?"
)
_SIZE_UNITS = {"area": {"mm 2": 1.0, "in 2": 25.4**2}, "gauge_length": {"mm": 1.0, "in": 25.4}}


class Stated:
    """What one sheet has stated so far. `sizes` holds each area in mm², and each gauge length in mm."""

    def __init__(self) -> None:
        self.units: set[str] = set()
        self.sizes: dict[str, set[float]] = {}
        self.interval_s: float | None = None
        self._unit_labels: Row | None = None  # LabVIEW's line with the unit of each channel

    def take_size(self, row: Row) -> None:
        """Take in a line such as `Gauge length: 25 mm` or `Area (mm²);7,79`."""
        if not (found := _SIZE.fullmatch(" ".join(filter(None, map(text_of, row.cells[:6])))[:100])):
            return
        value, unit = value_of(found["number"]), plain(found["before"] or found["after"] or "")
        if not value.number > 0 or (value.mark == "," and value.two_ways):  # 7,790 may be 7790
            return
        for what, units in _SIZE_UNITS.items():
            if says_only(found["name"], what) and unit in units:
                self.sizes.setdefault(what, set()).add(value.number * units[unit])

    def take_setting(self, row: Row, values: list[Value]) -> bool:
        """Take in a line such as `Units: N` or `Delta_X 0.01`. True if it must not be taken for data."""
        label = text_of(row.cells[0])
        if says_only(label, "property") and all(value.kind != "empty" for value in values[:3]):
            return True
        words = re.findall(r"[^\s:=;()\[\]\"]+", " ".join(map(text_of, row.cells[:12]))[:300])
        units = [unit for word in words if (unit := unit_of(word.strip(",")))]
        if says_only(label, "labview") and says(label, "unit"):
            self._unit_labels = row if label[0] in "Yy" else self._unit_labels
        elif says(label, "unit"):
            subject = re.split("[:=]", label)[0]
            if says_only(subject, "unit") or heading(subject).named in MEASURED:  # not `Speed unit`
                self.units |= {unit.text for unit in units}
        elif says(label, "interval", "rate"):
            self.interval_s = _interval_s(label, words) or self.interval_s
        return says_only(label, "labview") or says(label, "interval", "rate", "unit")

    def with_units(self, headings: Sequence[Heading], first: Row, separator: str) -> list[Heading]:
        """The headings of a table that begins with the row `first`, with the units that were stated for them."""
        if self._unit_labels:
            labels = ["", *aligned(self._unit_labels, first, separator)[1:], *[""] * len(headings)]
            headings = [head.with_unit(label) for head, label in zip(headings, labels, strict=False)]
            headings = [head.with_unit("s") if says_only(head.name, "time") else head for head in headings]
        forces = [unit for text in self.units if (unit := unit_of(text)) and unit.quantity == "force"]
        if len(first.cells) == 1 == len(forces) and not any(head.quantity for head in headings):
            return [Heading(unit=forces[0])]  # a force gauge's log: `Unit=kN`, and then its readings
        return list(headings)


def _interval_s(label: str, words: list[str]) -> float | None:
    value = next((value for value in map(value_of, words) if value.kind == "number"), None)
    if value is None or not 1e-9 < value.number < 1e9 or (value.two_ways and not says_only(label, "labview")):
        return None
    units = [unit for word in (value.unit, *words) if (unit := unit_of(word))]
    if units and units[0].quantity == "time" and not says(label, "rate"):
        return value.number * units[0].factor
    if units and units[0].text in ("Hz", "kHz"):
        return 1 / value.number / (1000 if units[0].text == "kHz" else 1)
    return value.number if says_only(label, "labview") else None
