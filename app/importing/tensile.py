"""Reads a plain tensile test, whose file may hold stress for force, and strain for extension."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from app.importing import columns as ranked
from app.importing.facts import Facts, StrainFrom
from app.importing.mapping import Unclear
from app.importing.table import Table
from app.tables.headings import DISPLACEMENTS, Heading
from app.tables.vocabulary import Unit, ratio_of, says
from evaluation.findings import Finding
from evaluation.signals.samples import Floats

NOMINAL_GAUGE_MM = 100.0  # strain is stored as a length, and over this one 1 mm is 1 %
STRAIN_UNITS = ("%", "mm/mm", "μm/m")
_COPY_SCATTER = 5e-4  # of its range: a column that lies this near a line through another was computed from it
_FOLLOWS_LOAD = 0.5  # the least correlation with the rising force; a sensor on the bench logs only noise
_STATED_DIFFERS = 0.01  # more than rounding
_METAL_MODULUS_MPA = (40_000, 450_000)  # magnesium to tungsten
_MOST_PERCENT = 200  # no specimen stretches further before its highest force, so this is microstrain
_MOST_COMPARED = 12


@dataclass(frozen=True)
class Geometry:
    """The specimen's cross-section and gauge length, as given or else as its file states them."""

    area_mm2: float
    gauge_length_mm: float | None
    notes: tuple[Finding, ...]

    @classmethod
    def of(cls, path: Path, table: Table, facts: Facts) -> "Geometry":
        notes = []
        stated_area, stated_gauge = table.stated_size("area"), table.stated_size("gauge_length")
        if not (area := facts.known_area_mm2 or stated_area):
            doubt = Finding("A tensile test needs the specimen's cross-section, or its wire.")
            raise Unclear(path, doubt, "area", ())
        if not facts.known_area_mm2:
            notes.append(Finding("The area, {area:.6g} mm², is from a line above the table.", area=area))
        elif stated_area and abs(area / stated_area - 1) > _STATED_DIFFERS:
            text = Finding(
                "The area is taken as {area:.6g} mm², although the file says {stated:.6g} mm².",
                area=area,
                stated=stated_area,
            )
            notes.append(text)
        gauge = facts.gauge_length_mm or stated_gauge
        if gauge and not facts.gauge_length_mm:
            notes.append(Finding("The gauge length, {mm:.6g} mm, is from a line above the table.", mm=gauge))
        elif gauge and stated_gauge and abs(gauge / stated_gauge - 1) > _STATED_DIFFERS:
            text = Finding(
                "The gauge length is taken as {mm:.6g} mm, although the file says {stated:.6g} mm.",
                mm=gauge,
                stated=stated_gauge,
            )
            notes.append(text)
        return cls(area, gauge, tuple(notes))

    def unit(self, text: str, quantity: str) -> Unit | None:
        """A unit of stress as one of force, or a unit of strain as one of displacement."""
        if quantity == "force" and (mpa := ratio_of(text, "stress")):
            return Unit(text, quantity, mpa * self.area_mm2)
        if quantity == "displacement" and (strain := ratio_of(text, "strain")):
            return Unit(text, quantity, strain * (self.gauge_length_mm or NOMINAL_GAUGE_MM))
        return None

    def details(self, extension: Unit | None, strain_from: StrainFrom) -> dict[str, Any]:
        """What the run stores for its method."""
        details: dict[str, Any] = {"area_mm2": self.area_mm2, "strain_from": strain_from.value}
        if self.gauge_length_mm:
            details["gauge_length_mm"] = self.gauge_length_mm
        elif extension and ratio_of(extension.text, "strain"):
            details |= {"gauge_length_mm": NOMINAL_GAUGE_MM, "gauge_length_nominal": True}
        return details


def as_tensile(table: Table) -> Table:
    """The table with its strains counted as displacements, and its stress as the force if it has no other."""
    columns = list(table.extents)
    has_force = bool(ranked.forces(table, columns))
    headings = list(table.headings)
    for column in (column for column in columns if column < len(headings)):
        head = ranked.heading_of(table, column)
        if says(head.name, "not_axial", "set_point"):
            headings[column] = replace(head, stands_for="other")
        elif unit := _strain_unit(head):
            headings[column] = replace(head, unit=Unit(unit, "other"), stands_for="displacement")
        elif _is_bare_strain(head):
            headings[column] = replace(head, unit=None, stands_for="displacement")
        elif not has_force and _is_stress(head):
            headings[column] = replace(head, stands_for="force")
    return table.with_headings(headings)


def _names_strain(head: Heading) -> bool:
    return says(head.name, "ratio", "strain", *DISPLACEMENTS) and not says(head.name, "other")


def _strain_unit(head: Heading) -> str | None:
    if not _names_strain(head):
        return None
    if head.unit:
        return head.unit.text if ratio_of(head.unit.text, "strain") else None
    return "%" if "%" in head.text or says(head.name, "percent") else None


def _is_bare_strain(head: Heading) -> bool:
    bare = head.unit is None or head.unit.text in ("1", "unitless", "strain")
    return bare and says(head.name, "ratio", "strain") and not says(head.name, "other")


def _is_stress(head: Heading) -> bool:
    if head.unit and ratio_of(head.unit.text, "stress"):
        return says(head.name, "stress", "force", "main_force") or head.name == head.unit.text
    return not head.has_unit and says(head.name, "stress")


class Extensions:
    """Tells a tensile test's extensometer from its crosshead, by their names and by what they recorded."""

    def __init__(self, table: Table, rows: range, force: int, columns: Sequence[int]) -> None:
        self._table, self._columns = table, list(columns[:_MOST_COMPARED])
        self._force, *values = table.thinned([force, *self._columns], rows.start, rows.stop)
        self._force = np.abs(self._force)
        self._values = dict(zip(self._columns, values, strict=True))
        self._peak = int(np.nan_to_num(self._force).argmax())
        self._alive = [column for column in self._columns if self._follows_load(column)]

    def best(self) -> int | None:
        """An extensometer before the crosshead; and strain before length, as it needs no gauge length."""
        order = (StrainFrom.EXTENSOMETER, StrainFrom.UNKNOWN, StrainFrom.CROSSHEAD)

        def rank(column: int) -> tuple[int, ...]:
            head = self._table.heading(column)
            return order.index(self.origin(column)), not head.stands_for, not head.has_unit

        return min(self._alive or self._columns, key=rank, default=None)

    def crosshead(self, beside: int) -> int | None:
        """The crosshead's travel, if it says more than the column `beside` it."""
        lengths = (
            column
            for column in self._alive
            if (unit := ranked.heading_of(self._table, column).unit) and unit.measures == "displacement"
        )
        found = (
            c for c in lengths if self.origin(c) is StrainFrom.CROSSHEAD and not self._is_copy(c, beside)
        )
        return next(found, None)

    def origin(self, column: int) -> StrainFrom:
        """Of two independent measures of one pull, one is the crosshead and the other is on the specimen."""
        if named := self._named_origin(column):
            return named
        others = [other for other in self._alive if other != column]
        copies = [other for other in others if self._is_copy(column, other)]
        if copied := next(filter(None, map(self._named_origin, copies)), None):
            return copied
        apart = [other for other in others if other not in copies]
        origins = set(map(self._named_origin, apart))
        if any(says(self._name(each), "corrected") for each in (column, *apart)):
            return StrainFrom.UNKNOWN  # the crosshead less the frame's give differs from it too
        if StrainFrom.CROSSHEAD in origins:
            return StrainFrom.EXTENSOMETER
        is_travel = any(map(self._is_travel, (column, *copies)))
        if is_travel and not all(map(self._is_travel, apart)):
            return StrainFrom.CROSSHEAD
        if not is_travel and any(map(self._is_travel, apart)):
            return StrainFrom.EXTENSOMETER
        return StrainFrom.UNKNOWN

    def unit_of_bare_strain(self, column: int, mpa_per_unit: float) -> str | None:
        """A ratio, a percentage or microstrain, by how far it gets. None if it may be either of the first two."""
        force, strain = self._rise(column, 1.0)
        if not len(strain):
            return None
        if (reach := float(np.ptp(strain))) > 1:
            return "%" if reach < _MOST_PERCENT else "μm/m"
        low, high = (int(np.argmax(force >= share * force.max())) for share in (0.2, 0.5))
        stress_mpa, stretch = mpa_per_unit * (force[high] - force[low]), abs(strain[high] - strain[low]) / 100
        fits_percent = _METAL_MODULUS_MPA[0] * stretch < stress_mpa < _METAL_MODULUS_MPA[1] * stretch
        return None if fits_percent and reach > 0.2 else "mm/mm"

    def _name(self, column: int) -> str:
        return self._table.heading(column).name

    def _is_travel(self, column: int) -> bool:
        name = self._name(column)
        return says(name, "travel") and not says(name, "main_travel", "stretch", "extensometer")

    def _named_origin(self, column: int) -> StrainFrom | None:
        name = self._name(column)
        if says(name, "extensometer"):
            return StrainFrom.EXTENSOMETER
        source = re.search(r"\(([^()]*)\)$", name)  # Bluehill: `Tensile strain (Displacement)`
        if says(name, "machine", "grips") or (source and says(source[1], "travel")):
            return StrainFrom.CROSSHEAD
        return None

    def _rise(self, column: int, share: float) -> tuple[Floats, Floats]:
        """Force and this column, until the force first reaches this share of its highest."""
        stop = int(np.argmax(self._force >= share * self._force[self._peak])) + 1
        force, values = self._force[:stop], self._values[column][:stop]
        valid = np.isfinite(force + values)
        return force[valid], values[valid]

    def _follows_load(self, column: int) -> bool:
        force, values = self._rise(column, 0.9)
        if len(force) < 3 or not np.ptp(force) or not np.ptp(values):
            return False
        return bool(abs(np.corrcoef(force, values)[0, 1]) > _FOLLOWS_LOAD)

    def _is_copy(self, column: int, other: int) -> bool:
        valid = np.isfinite(self._values[column] + self._values[other])
        one, two = self._values[column][valid], self._values[other][valid]
        if len(one) < 3 or not np.ptp(one) or not np.ptp(two):
            return False
        one, two = (one - one.mean()) / np.ptp(one), (two - two.mean()) / np.ptp(two)
        rounding = sum(np.diff(np.unique(each)).min() for each in (one, two)) / 3
        return bool(np.std(one - two * (one @ two) / (two @ two)) < _COPY_SCATTER + rounding)
