"""Settles which columns and units a curve is read with. What is really in doubt is asked, never guessed."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from app.errors import BadInput
from app.importing import columns as ranked
from app.importing.curves import Curve
from app.importing.mapping import NONE, Mapping, Unclear, given_unit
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
    """If `per_cycle`, force and displacement each hold a maximum and perhaps a minimum."""

    force: list[Taken]
    displacement: list[Taken]
    time: Taken | None
    per_cycle: bool
    thousands: str = ""
    other_displacements: list[str] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)


def choose(path: Path, curve: Curve, mapping: Mapping) -> Choice:
    return _Chooser(path, curve, mapping).choice()


class _Chooser:
    def __init__(self, path: Path, curve: Curve, mapping: Mapping) -> None:
        self._path, self._curve, self._mapping = path, curve, mapping
        self._table, self._columns = curve.table, curve.columns
        self._notes: list[Finding] = []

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
        time = self._time([column for column in free if column not in displacement])
        used = [*force, *displacement, *time]
        if len(set(used)) < len(used):
            raise BadInput(f"{self._path}: one column is given for two things. Give each its own.")
        choice = Choice(
            [self._taken(column, "force", mapping.force_unit) for column in force],
            [self._taken(column, "displacement", mapping.displacement_unit) for column in displacement],
            next((self._taken(column, "time", mapping.time_unit) for column in time), None),
            per_cycle,
            self._thousands(used),
            self._labels([c for c in travels if c not in used and table.extents[c].varies]),
            self._notes,
        )
        if others := self._labels([c for c in ranked.of_quantity(table, free, "force") if c not in used]):
            self._notes.append(
                Finding("Other columns of force, not taken: {names}.", names=", ".join(others[:12]))
            )
        if choice.other_displacements:
            names = ", ".join(choice.other_displacements[:12])
            self._notes.append(Finding("Other columns of displacement, not taken: {names}.", names=names))
        return choice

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
        raise self._unclear(doubt, key, self._labels(self._columns))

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
        raise self._unclear(doubt, "force_column", self._labels(self._columns))

    def _displacement(self, free: list[int], travels: list[int], per_cycle: bool) -> list[int]:
        wanted = self._mapping.displacement_column
        if [name.lower() for name in wanted] == [NONE]:
            return []
        given = [self._given("displacement_column", name) for name in wanted]
        if per_cycle:
            pair = ranked.extremes(self._table, self._columns, "displacement")
            return pair if pair and set(given) <= set(pair) else given[:2]
        if given or (given := ranked.own_transducers(self._table)):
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
        own = ranked.heading_of(table, column).unit
        fitting = own if own and own.measures == quantity else None
        in_cells = {unit_of(text) for text in table.cell_units.get(column, ())}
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
            unit = given_unit(given, quantity)
            if fitting and fitting.factor != unit.factor:
                text = Finding(
                    "{name} is read in {unit} as asked, although the file says {own}.",
                    name=name,
                    unit=unit.text,
                    own=fitting.text,
                )
                self._notes.append(text)
            return Taken(column, name, unit)
        return Taken(column, name, fitting or self._unstated_unit(name, quantity, own))

    def _unstated_unit(self, name: str, quantity: str, own: Unit | None) -> Unit:
        stated = [u for text in self._table.stated_units if (u := unit_of(text))]
        stated = [unit for unit in stated if unit.measures == quantity]
        if own is None and len({unit.factor for unit in stated}) == 1:
            text = Finding(
                "{name} is read in {unit}, from a line above the table.", name=name, unit=stated[0].text
            )
            self._notes.append(text)
            return stated[0]
        if own is None and quantity == "time":
            self._notes.append(Finding("{name} names no unit, and is taken as seconds.", name=name))
            return _SECONDS
        doubt = Finding("Column {name} names no unit.", name=name)
        if own and own.quantity == "unknown":
            doubt = Finding("The unit of column {name} is unclear: {unit}.", name=name, unit=own.text)
        elif own:
            doubt = Finding(
                "Column {name} is in {unit}. It needs a scale, such as '2.5 kN' for each {unit}, or another unit.",
                name=name,
                unit=own.text,
            )
        raise self._unclear(doubt, f"{quantity}_unit", unit_names(quantity))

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
