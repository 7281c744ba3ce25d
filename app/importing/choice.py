"""Settles which columns and units a curve is read with. What is really in doubt is asked, never guessed."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from app.errors import BadInput
from app.importing import columns as ranked
from app.importing.curves import Curve
from app.importing.facts import Facts, StrainFrom
from app.importing.mapping import NONE, Mapping, Unclear, given_unit
from app.importing.tensile import STRAIN_UNITS, Extensions, Geometry
from app.tables.vocabulary import Unit, unit_names, unit_of
from evaluation.findings import Finding

_SECONDS = Unit("s", "time")
_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Taken:
    column: int
    name: str
    unit: Unit

    def described(self) -> dict[str, Any]:
        return {"column": self.name, "number": self.column + 1, "unit": self.unit.text}


@dataclass
class Choice:
    """The columns to read.

    If `per_cycle`, force and displacement each hold a maximum and perhaps a minimum. `details` go into the run.
    """

    force: list[Taken]
    displacement: list[Taken]
    time: Taken | None
    per_cycle: bool
    thousands: str = ""
    other_displacements: list[str] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)


def choose(path: Path, curve: Curve, mapping: Mapping, facts: Facts) -> Choice:
    return _Chooser(path, curve, mapping, facts).choice()


class _Chooser:
    def __init__(self, path: Path, curve: Curve, mapping: Mapping, facts: Facts) -> None:
        self._path, self._curve, self._mapping = path, curve, mapping
        self._table, self._columns = curve.table, curve.columns
        self._strain_from = facts.strain_from
        self._geometry = Geometry.of(path, curve.table, facts) if facts.is_tensile else None
        self._notes = list(self._geometry.notes if self._geometry else ())

    def choice(self) -> Choice:
        self._check_alignment()
        table, mapping = self._table, self._mapping
        pair = ranked.extremes(table, self._columns)
        force = [self._given("force_column", mapping.force_column)] if mapping.force_column else []
        per_cycle = bool(pair) and set(force) <= set(pair)
        force = pair if per_cycle else force or [self._force()]
        free = [column for column in self._columns if column not in force]
        travels = ranked.displacements(table, free)
        displacement = self._displacement(free, travels, per_cycle)
        self._each_once([*force, *displacement])
        forces = [self._taken(column, "force", mapping.force_unit) for column in force]
        if self._geometry:
            moves, details = self._extension(self._geometry, forces[0], displacement, travels)
            displacement = [taken.column for taken in moves]
        else:
            moves = [self._taken(c, "displacement", mapping.displacement_unit) for c in displacement]
            details = {}
        time = self._time([column for column in free if column not in displacement])
        used = self._each_once([*force, *displacement, *time])
        choice = Choice(
            forces,
            moves,
            next((self._taken(column, "time", mapping.time_unit) for column in time), None),
            per_cycle,
            self._thousands(used),
            self._labels([c for c in travels if c not in used and table.extents[c].varies]),
            self._notes,
            details,
        )
        if others := self._labels([c for c in ranked.of_quantity(table, free, "force") if c not in used]):
            self._notes.append(
                Finding("Other columns of force, not taken: {names}.", names=", ".join(others[:12]))
            )
        if choice.other_displacements:
            names = ", ".join(choice.other_displacements[:12])
            self._notes.append(Finding("Other columns of displacement, not taken: {names}.", names=names))
        if table.named and (bare := [c for c in free if c not in used and not table.heading(c).text]):
            names = ", ".join(self._labels(bare[:12]))
            self._notes.append(Finding("Columns without a name, not taken: {names}.", names=names))
        return choice

    def _each_once(self, columns: list[int]) -> list[int]:
        if len(set(columns)) < len(columns):
            raise BadInput(f"{self._path}: one column is given for two things. Give each its own.")
        return columns

    def _extension(
        self, geometry: Geometry, force: Taken, usual: list[int], travels: list[int]
    ) -> tuple[list[Taken], dict[str, Any]]:
        """A tensile test's extension and then its crosshead, and what its method needs to know of them."""
        if not usual:
            return [], geometry.details(None, StrainFrom.UNKNOWN)
        table, given = self._table, usual if self._mapping.displacement_column else []
        rows = range(self._curve.start, self._curve.stop)
        found = Extensions(table, rows, force.column, list(dict.fromkeys([*given, *travels])))
        column = given[0] if given else found.best()
        assert column is not None
        unit, head = self._mapping.displacement_unit, table.heading(column)
        if not unit and head.stands_for == "displacement" and not head.unit:
            if not (unit := found.unit_of_bare_strain(column, force.unit.factor / geometry.area_mm2)):
                doubt = Finding("Column {name} names no unit.", name=head.name)
                raise self._unclear(doubt, "displacement_unit", list(STRAIN_UNITS))
            text = Finding(
                "{name} names no unit. By its size it is read in {unit}.", name=head.name, unit=unit
            )
            self._notes.append(text)
        taken = [self._taken(column, "displacement", unit)]
        crosshead = found.crosshead(beside=column)
        for other in given[1:] or ([] if crosshead is None else [crosshead]):
            stated = ranked.heading_of(table, other).has_unit
            taken.append(self._taken(other, "displacement", None if stated else unit))
        return taken, geometry.details(taken[0].unit, self._strain_from or found.origin(column))

    def _labels(self, columns: list[int] | tuple[int, ...]) -> list[str]:
        return [ranked.unique_label(self._table, column) for column in columns[:64]]

    def _unclear(self, doubt: Finding, key: str, candidates: list[str]) -> Unclear:
        table, open_keys = self._table, []
        if not table.named:
            open_keys = ["force_unit", "displacement_column", "displacement_unit"]
        for quantity in ("force", "displacement") if table.named and not table.stated_units else ():
            found = ranked.of_quantity(table, self._columns, quantity)
            if found and not any(ranked.heading_of(table, column).has_unit for column in found):
                open_keys.append(f"{quantity}_unit")
        if [name.lower() for name in self._mapping.displacement_column] == [NONE]:
            open_keys = [each for each in open_keys if each == "force_unit"]
        also = [each for each in open_keys if each != key and not getattr(self._mapping, each)]
        return Unclear(self._path, doubt, key, candidates, also)

    def _check_alignment(self) -> None:
        """Names that do not stand over their numbers would give a wrong force with a straight face."""
        table = self._table
        names = max((column + 1 for column, head in enumerate(table.headings) if head.text), default=0)
        unnamed = table.named and 0 < names < max(table.extents) + 1 and names in table.extents
        if table.sheet.separator == "," and (table.overfull or (unnamed and "." not in table.proven_marks)):
            line = table.overfull.line if table.overfull else table.line
            if table.overfull or not self._mapping.force_column:
                raise BadInput(
                    f"{self._path}: line {line}: has more cells than there are columns, so its commas separate "
                    "columns and also stand inside numbers. Export it again with semicolons or tabs."
                )
        if (
            unnamed
            and not ranked.named(table, [0], "counter")
            and (np.diff(next(table.read([0]))[0, :20]) == 1).all()
        ):
            self._table = replace(table, headings=[], named=False)
            if not self._mapping.force_column:
                doubt = Finding(
                    "It has more columns than names, and the first column seems to number the rows."
                )
                raise self._unclear(doubt, "force_column", self._labels(self._columns))

    def _given(self, key: str, wanted: str) -> int:
        found = ranked.lookup(self._table, self._columns, wanted)
        if len(found) == 1:
            return found[0]
        if found:
            raise self._unclear(
                Finding("Several columns are named {name}.", name=wanted), key, self._labels(found)
            )
        doubt = Finding("It has no column of numbers named {name}.", name=wanted)
        if ranked.lookup(self._table, self._without_readings(), wanted):
            doubt = Finding("Column {name} holds no valid reading.", name=wanted)
        raise self._unclear(doubt, key, self._labels(self._columns))

    def _without_readings(self) -> list[int]:
        return [column for column in range(len(self._table.headings)) if column not in self._table.extents]

    def _force(self) -> int:
        table = self._table
        found, all_forces = (
            ranked.forces(table, self._columns),
            ranked.of_quantity(table, self._columns, "force"),
        )
        listed = ranked.lists_specimens(table)
        if len(found) == 1 and not listed:
            return found[0]
        if len(found) > 1 and not listed:
            raise self._unclear(
                Finding("Several columns may be the force."), "force_column", self._labels(all_forces)
            )
        if (listed and found) or ranked.named(table, all_forces, "failure", "maximum", "result"):
            doubt = Finding(
                "It holds results, not a curve. A table of failure loads is evaluated without import."
            )
            raise self._unclear(doubt, "force_column", self._labels(all_forces))
        stated = [c for c in ranked.named(table, self._columns, "force") if table.heading(c).unit]
        if len(stated) == 1 and not ranked.named(table, stated, "set_point", "other"):
            return stated[0]  # it is in volts or MPa, and its scale is asked for next
        doubt = Finding("No column is recognised as the measured force.")
        if table.named and (dead := ranked.of_quantity(table, self._without_readings(), "force")):
            doubt = Finding("Column {name} holds no valid reading.", name=table.label(dead[0]))
        raise self._unclear(doubt, "force_column", self._labels(self._columns))

    def _displacement(self, free: list[int], travels: list[int], per_cycle: bool) -> list[int]:
        wanted = self._mapping.displacement_column
        if [name.lower() for name in wanted] == [NONE]:
            return []
        given = [self._given("displacement_column", name) for name in wanted]
        if per_cycle:
            pair = ranked.extremes(self._table, self._columns, "displacement")
            return pair if pair and set(given) <= set(pair) else given[:2]
        if given or (given := ranked.exported_transducers(self._table)):
            return given if any(column in free for column in given) else []
        if not self._table.named and not travels and free and not self._mapping.time_column:
            doubt = Finding("No column is recognised as the displacement.")
            raise self._unclear(doubt, "displacement_column", [*self._labels(free), NONE])
        return travels[:1]

    def _time(self, free: list[int]) -> list[int]:
        wanted = self._mapping.time_column
        if wanted and wanted.lower() != NONE:
            return [self._given("time_column", wanted)]
        return [] if wanted or self._mapping.rate_hz else ranked.times(self._table, free)[:1]

    def _taken(self, column: int, quantity: str, given: str | None) -> Taken:
        table, name = self._table, self._table.label(column)
        named = self._converted(ranked.heading_of(table, column).unit, quantity)
        fitting = named if named and named.measures == quantity else None
        in_cells = {self._converted(unit_of(text), quantity) for text in table.cell_units.get(column, ())}
        if len(in_cells) > 1 or (
            fitting and in_cells - {fitting} and column + 1 not in table.extents and not given
        ):
            units = ", ".join(sorted(unit.text for unit in {*in_cells, fitting} if unit))
            raise BadInput(f"{self._path}: column {name} is in several units: {units}. Export it in one.")
        if column in table.clocks:
            if quantity != "time":
                raise BadInput(f"{self._path}: column {name} holds times of day, not a {quantity}.")
            return Taken(column, name, _SECONDS)
        if given:
            unit = (self._geometry and self._geometry.unit(given, quantity)) or given_unit(given, quantity)
            if fitting and fitting.factor != unit.factor:
                text = Finding(
                    "{name} is read in {unit} as asked, although the file says {stated}.",
                    name=name,
                    unit=unit.text,
                    stated=fitting.text,
                )
                self._notes.append(text)
            return Taken(column, name, unit)
        return Taken(column, name, fitting or self._unstated_unit(name, quantity, named))

    def _converted(self, unit: Unit | None, quantity: str) -> Unit | None:
        return (unit and self._geometry and self._geometry.unit(unit.text, quantity)) or unit

    def _unstated_unit(self, name: str, quantity: str, named: Unit | None) -> Unit:
        stated = [u for text in self._table.stated_units if (u := unit_of(text))]
        stated = [unit for unit in stated if unit.measures == quantity]
        if named is None and len({unit.factor for unit in stated}) == 1:
            text = Finding(
                "{name} is read in {unit}, from a line above the table.", name=name, unit=stated[0].text
            )
            self._notes.append(text)
            return stated[0]
        if named is None and quantity == "time":
            self._notes.append(Finding("{name} names no unit, and is taken as seconds.", name=name))
            return _SECONDS
        doubt = Finding("Column {name} names no unit.", name=name)
        if named and named.quantity == "unknown":
            doubt = Finding("The unit of column {name} is unclear: {unit}.", name=name, unit=named.text)
        elif named:
            doubt = Finding(
                "Column {name} is in {unit}. It needs a scale, such as '2.5 kN' for each {unit}, or another unit.",
                name=name,
                unit=named.text,
            )
        ratios = {"force": ["MPa"], "displacement": list(STRAIN_UNITS)} if self._geometry else {}
        raise self._unclear(doubt, f"{quantity}_unit", unit_names(quantity) + ratios.get(quantity, []))

    def _thousands(self, used: list[int]) -> str:
        """One number that can only be read one way settles the mark for its whole table."""
        tables = self._curve.tables
        proven = {mark for table in tables for mark in table.proven_marks if mark}
        decimals = proven or ({_MARKS[self._mapping.decimal]} if self._mapping.decimal else set())
        spots = [
            (mark, spot) for t in tables for (column, mark), spot in t.two_ways.items() if column in used
        ]
        for mark, spot in spots:
            if mark in decimals:
                continue
            grouped = spot.text.replace(mark, "")
            if decimals:
                self._notes.append(
                    Finding("Numbers such as {text} are read as {number}.", text=spot.text, number=grouped)
                )
                return mark
            doubt = Finding(
                "{text} on line {line} has three decimals, or it is {number}. Which is the decimal mark?",
                text=spot.text,
                line=spot.line,
                number=grouped,
            )
            raise self._unclear(doubt, "decimal", list(_MARKS))
        return ""
