"""Ranks a table's columns as force, displacement and time, by their names, units and contents."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from app.importing.table import Table
from app.tables.headings import DISPLACEMENTS, Heading
from app.tables.vocabulary import plain, says

_NO_READING = ("maximum", "minimum", "statistic", "failure", "result")
_LONG_TABLE = 50
_MOST_COMPARED = 30


def heading_of(table: Table, column: int) -> Heading:
    """With the unit that stands in or beside its cells, if the header names none."""
    head, units = table.heading(column), table.cell_units.get(column, ())
    return head.with_unit(min(units)) if units and not head.unit else head


def of_quantity(table: Table, columns: Sequence[int], quantity: str) -> list[int]:
    return [c for c in columns if c not in table.clocks and heading_of(table, c).quantity == quantity]


def named(table: Table, columns: Sequence[int], *groups: str) -> list[int]:
    return [column for column in columns if says(table.heading(column).name, *groups)]


def _without(table: Table, columns: Sequence[int], *groups: str) -> list[int]:
    return [column for column in columns if not says(table.heading(column).name, *groups)]


def _alive(table: Table, columns: list[int]) -> list[int]:
    return [column for column in columns if table.extents[column].varies] or columns


def forces(table: Table, columns: Sequence[int]) -> list[int]:
    """The columns that may equally well be the measured force."""
    measured = _without(table, of_quantity(table, columns, "force"), "set_point")
    found = _without(table, measured, *_NO_READING)
    if not found and not extremes(table, columns) and (table.rows >= _LONG_TABLE or times(table, columns)):
        found = _without(table, measured, "result")
    found = [column for column in found if heading_of(table, column).has_unit] or found
    found = _alive(table, found)
    found = named(table, found, "main_force") or named(table, found, "force") or found
    originals: list[int] = []
    for column in sorted(found, key=lambda column: says(table.heading(column).name, "signed_copy")):
        if not any(_is_copy(table, column, other) for other in originals[:_MOST_COMPARED]):
            originals.append(column)
    return sorted(originals)


def lists_specimens(table: Table) -> bool:
    """A few rows with a specimen's name in each, and no time or travel."""
    recorded = any(head.quantity in ("time", "displacement") for head in table.headings)
    return table.rows < _LONG_TABLE and not recorded and bool(named(table, range(table.width), "specimen"))


def _is_copy(table: Table, column: int, other: int) -> bool:
    """The same reading with the other sign, or in another unit."""
    one, two = heading_of(table, column), heading_of(table, other)
    if not one.unit or not two.unit:
        return False
    derived = says(one.name, "signed_copy") and not says(two.name, "signed_copy")
    if not derived and (plain(one.name) != plain(two.name) or one.unit == two.unit):
        return False
    spans = [
        u.factor * (table.extents[c].high - table.extents[c].low)
        for c, u in ((column, one.unit), (other, two.unit))
    ]
    return math.isclose(*spans, rel_tol=0.01)


def _counters(table: Table, columns: Sequence[int]) -> list[int]:
    return named(table, columns, "cycle") or [c for c in columns if table.heading(c).name == "N"]


def numbers_its_cycles(table: Table, columns: Sequence[int]) -> bool:
    """Whether a counter shows each row to be another cycle. Peak meters are also logged many times a cycle."""
    for column in _counters(table, columns):
        unit = table.heading(column).unit
        if unit and unit.quantity not in ("other", "unknown"):
            continue
        step, last = 2 if unit and unit.text == "segments" else 1, -math.inf
        for (counts,) in table.read([column]):
            if not (np.abs(np.diff(counts, prepend=last)) >= step).all():
                break
            last = counts[-1]
        else:
            return True
    return False


def extremes(table: Table, columns: Sequence[int], quantity: str = "force") -> list[int]:
    """In a table with a row per cycle: the column of its maximum and, if there is one, of its minimum."""
    if table.rows < 2 or not (_counters(table, columns) or times(table, columns)):
        return []
    found = _without(table, of_quantity(table, columns, quantity), "set_point", "result")
    if quantity == "force" and _without(table, found, *_NO_READING):
        return []
    if quantity == "displacement":
        found.sort(key=lambda column: _travel_rank(table, column))
    pair = [*named(table, found, "maximum")[:1], *named(table, found, "minimum")[:1]]
    return pair if len(pair) == 2 or named(table, columns, "cycle") else []


def displacements(table: Table, columns: Sequence[int]) -> list[int]:
    """The machine's main travel first."""
    found = _without(table, of_quantity(table, columns, "displacement"), "set_point")
    return sorted(found, key=lambda column: _travel_rank(table, column))


def _travel_rank(table: Table, column: int) -> tuple[object, ...]:
    head = heading_of(table, column)
    rank = next((n for n, group in enumerate(DISPLACEMENTS) if says(head.name, group)), len(DISPLACEMENTS))
    if rank and says(head.name, "gauge"):
        rank = DISPLACEMENTS.index("gauge")
    second = says(head.name, "second_choice")
    rank = max(rank, DISPLACEMENTS.index("stretch")) if second or says(head.name, "ratio") else rank
    ties = says(head.name, "signed_copy"), not says(head.name, "machine")
    derived = says(head.name, "maximum", "minimum", "statistic")
    return not table.extents[column].varies, not head.has_unit, derived, rank, second, *ties


def exported_transducers(table: Table) -> list[int]:
    """Trekbank's own export has a column per transducer, and the largest slip among them governs."""
    names = [head.text for head in table.headings]
    if names[:3] != ["time_s", "force_N", "displacement_mm"]:
        return []
    return [c for c, name in enumerate(names) if re.fullmatch(r"displacement(_[234])?_mm", name)][:4]


def times(table: Table, columns: Sequence[int]) -> list[int]:
    """One that never runs back goes first, then one with a unit."""

    def rank(column: int) -> tuple[bool, ...]:
        head, extent = heading_of(table, column), table.extents[column]
        clock = column in table.clocks
        unsure = head.unit is None and not clock
        return extent.falls > clock, unsure, clock, head.named != "time", not says(head.name, "main_time")

    found = [c for c in columns if c in table.clocks or heading_of(table, c).quantity == "time"]
    found = [c for c in found if heading_of(table, c).unit or not named(table, [c], "cycle")]
    found = _without(table, found, "set_point", "result", "interval")
    force_end = min(
        (table.extents[c].end for c in of_quantity(table, list(table.extents), "force")), default=0
    )
    found = [c for c in found if 2 * table.extents[c].end > force_end]  # not another instrument's short log
    return sorted((column for column in found if table.extents[column].varies or table.rows < 2), key=rank)


def lookup(table: Table, columns: Sequence[int], wanted: str) -> list[int]:
    """The columns that a user means by a heading, a name or a number."""
    ways: tuple[Callable[[Heading], object], ...] = (
        lambda head: head.text == wanted.strip(),
        lambda head: head.name == wanted.strip(),
        lambda head: head.unit and plain(f"{head.name} {head.unit.text}") == plain(wanted),
        lambda head: plain(wanted) in (plain(head.text), plain(head.name)),
    )
    for same in ways:
        if plain(wanted) and wanted[0] != "#" and (found := [c for c in columns if same(table.heading(c))]):
            return found
    number = re.fullmatch(r"#?(\d{1,5})", wanted.strip(), re.ASCII)
    return [column for column in columns if number and column == int(number[1]) - 1]


def unique_label(table: Table, column: int) -> str:
    """What `lookup` takes for this column alone."""
    head = table.heading(column)
    fitting = (
        text
        for text in (head.name, head.text)
        if text and lookup(table, list(table.extents), text) == [column]
    )
    return next(fitting, f"#{column + 1}")
