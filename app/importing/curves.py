"""Tells the specimens in a file apart: side by side, under each other, or one per sheet."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from app.errors import BadInput
from app.importing import columns as ranked
from app.importing.mapping import NONE, Mapping
from app.importing.table import Table
from app.tables.cells import DAY_S
from app.tables.headings import DISPLACEMENTS
from app.tables.vocabulary import known_words, says

MOST_SPECIMENS = 2000
SHORTEST = 4
_SHORT_TABLE = 50
_LOOKED_BACK = 4096  # rows read at a time, from the end


@dataclass(frozen=True)
class Curve:
    """One specimen: rows `start` to `stop` of some columns, and the whole of any tables that go on with it.

    `end_marks` counts the rows after `stop` that only mark its end.
    """

    name: str
    table: Table
    columns: tuple[int, ...]
    start: int
    stop: int
    shared_time: bool = False
    sequels: tuple[Table, ...] = ()
    end_marks: int = 0

    @property
    def tables(self) -> tuple[Table, ...]:
        return self.table, *self.sequels


def find_curves(path: Path, tables: list[Table], mapping: Mapping) -> list[Curve]:
    """At least one, each with a name of its own."""
    curves: list[Curve] = []
    for table in _with_curves(path, tables, mapping):
        groups = list(_side_by_side(table, mapping))
        if curves and len(groups) == 1 and _goes_on(curves[-1], groups[0], mapping):
            curves[-1] = replace(curves[-1], sequels=(*curves[-1].sequels, table))
        else:
            pieces = [piece for group in groups for piece in _stacked(_to_end_mark(group), mapping)]
            curves += map(_to_end_mark, pieces)
    if len(curves) > MOST_SPECIMENS:
        raise BadInput(
            f"{path}: seems to hold {len(curves):,} tests, and the limit is {MOST_SPECIMENS:,}. "
            "If it is one test, add --join."
        )
    if len(curves) == 1:
        return [replace(curves[0], name=path.stem)]
    names = [curve.name for curve in curves]
    if "" in names or len({name.casefold() for name in names}) < len(names):
        names = [f"{name or path.stem} {number}" for number, name in enumerate(names, 1)]
    return [replace(curve, name=name) for curve, name in zip(curves, names, strict=True)]


def _with_curves(path: Path, tables: list[Table], mapping: Mapping) -> list[Table]:
    """Leave out settings and results. If no force is recognised, the longest table remains, to ask about."""
    tables = [table for table in tables if table.extents]
    if not tables:
        raise BadInput(
            f"{path}: holds no table of numbers. If it should, see whether --separator or --encoding helps."
        )
    longest = max(tables, key=lambda table: table.rows)

    def has_force(table: Table) -> bool:
        columns = list(table.extents)
        if mapping.force_column:
            return bool(ranked.lookup(table, columns, mapping.force_column))
        return bool(ranked.forces(table, columns) or ranked.extremes(table, columns))

    def is_curve(table: Table) -> bool:
        columns = list(table.extents)
        force = ranked.named(table, ranked.forces(table, columns), "force")
        others = ranked.times(table, columns) or ranked.named(table, columns, *DISPLACEMENTS)
        return table.rows >= _SHORT_TABLE or (table.rows >= SHORTEST and bool(force and others))

    with_force = list(filter(has_force, tables))
    curves = list(filter(is_curve, with_force))
    return curves or [table for table in with_force if 2 * table.rows > longest.rows] or [longest]


def _side_by_side(table: Table, mapping: Mapping) -> Iterator[Curve]:
    """Several forces are several specimens if each has a displacement or a time of its own."""
    columns = list(table.extents)
    whole = Curve(table.sheet.name, table, tuple(columns), 0, table.rows)
    forces = ranked.lookup(table, columns, mapping.force_column) if mapping.force_column else []
    chosen, forces = forces, forces if len(forces) > 1 else ranked.forces(table, columns)
    count = len(forces)
    kinds = [ranked.of_quantity(table, columns, "displacement"), sorted(ranked.times(table, columns))]
    divided = [_repeats(table, kind, count) for kind in kinds]
    if not any(divided) or not set(chosen) <= set(forces):
        yield whole
        return
    for number, force in enumerate(forces):
        if chosen and force not in chosen:
            continue
        its, shared = [force], []
        for kind, each in zip(kinds, divided, strict=True):
            if each:
                its += kind[number * len(kind) // count : (number + 1) * len(kind) // count]
            else:
                shared += kind
        titles = [title for title in table.titles[: max(its) + 1] if title]
        name = next(iter(filter(None, table.titles[min(its) : max(its) + 1])), titles[-1] if titles else "")
        if len({table.label(column) for column in forces}) == count and not name:
            name = table.label(force)
        if len(chosen) == 1:  # the other columns stay within the user's reach
            taken = (
                ranked.lookup(table, columns, w)
                for w in (*mapping.displacement_column, mapping.time_column or "")
            )
            its += [found[0] for found in taken if len(found) == 1]
        yield replace(whole, name=name, columns=tuple(sorted({*its, *shared})), shared_time=not divided[1])


def _repeats(table: Table, columns: list[int], count: int) -> bool:
    """Whether these are the same channels `count` times over: `Stroke 1` and `Stroke 2`, not `Stroke` and `LVDT`."""
    if not columns or count < 2 or len(columns) % count:
        return False
    words = [known_words(table.label(column), *DISPLACEMENTS, "time", "main_time") for column in columns]
    return words == words[: len(columns) // count] * count


def _time_column(curve: Curve, mapping: Mapping) -> int | None:
    if mapping.time_column == NONE:
        return None
    given = ranked.lookup(curve.table, curve.columns, mapping.time_column or "")
    return next(iter(given or ranked.times(curve.table, curve.columns)), None)


def _goes_on(earlier: Curve, later: Curve, mapping: Mapping) -> bool:
    """A record too long for one sheet runs on in the next: `Samples`, `Samples 2`."""
    one, two = earlier.tables[-1], later.table
    if one.headings != two.headings or earlier.columns != later.columns:
        return False
    time = _time_column(later, mapping)
    if mapping.join or time is None:
        return mapping.join
    before, after = one.extents[time], two.extents[time]
    step = (before.high - before.low) / max(before.readings - 1, 1)
    stem = earlier.table.sheet.name.rstrip("0123456789 _-")
    return two.sheet.name.startswith(stem) and not after.falls and 0 < after.low - before.high <= 100 * step


def _stacked(curve: Curve, mapping: Mapping) -> Iterator[Curve]:
    """A new test begins where time starts again, or under a new specimen's title."""
    table, time = curve.table, _time_column(curve, mapping)
    starts = {
        row for (_, old), (row, title) in pairwise(table.parts) if title != old and says(title, "specimen")
    }
    if time is not None:
        starts.update(_restarts(table, time))
    else:
        joins = {*table.pauses, *(row for row, _ in table.parts)}
        starts.update(row for row in joins if row and _jumps_back(curve, row))
    starts.update(row for row, _ in table.specimens)
    edges = [0]
    if len(table.parts) == 2 and (first := table.parts[1][0]) in starts and first < SHORTEST < table.rows / 4:
        edges, curve = [first], replace(curve, start=first)  # a row of results under the same names
    for start in () if mapping.join else sorted(starts):
        if min(start - edges[-1], curve.stop - start) >= SHORTEST:
            edges.append(start)
    if len(edges) == 1:
        yield curve
        return
    titles = dict(table.parts) | dict(table.specimens)
    for start, stop in pairwise([*edges, curve.stop]):
        name, marks = f"{curve.name} {titles.get(start, '')}".strip(), curve.end_marks * (stop == curve.stop)
        yield replace(curve, name=name, start=start, stop=stop, end_marks=marks)


def _to_end_mark(curve: Curve) -> Curve:
    """Leave out last rows that hold one number throughout, such as 0 or -9999, which time or travel jumps to.

    Machines close or pad a record so. Read as samples, they would look like a break.
    """
    table = curve.table
    paces = [] if curve.shared_time else ranked.times(table, curve.columns)[:1]
    paces += ranked.displacements(table, curve.columns)[:1]
    columns = [*paces, *ranked.forces(table, curve.columns)] if table.named else list(curve.columns)
    if len(columns) < 2:
        return curve
    stop, marks, mark = curve.stop, 0, np.nan
    while stop > curve.start:
        start = max(stop - _LOOKED_BACK, curve.start)
        rows = np.hstack(list(table.read(columns, start, stop)))
        filled = np.isfinite(rows).any(axis=0)
        mark = rows[0, filled][-1] if np.isnan(mark) and filled.any() else mark
        is_mark = (rows == mark).all(axis=0)
        readings = np.flatnonzero(filled & ~is_mark)
        stop = start + (int(readings[-1]) + 1 if len(readings) else 0)
        marks += int(is_mark[stop - start :].sum())
        if len(readings):
            break
    if not marks or stop - curve.start < SHORTEST:
        return curve
    for values in np.hstack(
        list(table.read(paces or columns[:1], max(stop - _LOOKED_BACK, curve.start), stop))
    ):
        values = values[np.isfinite(values)]
        if len(values) > 1 and abs(values[-1] - mark) > max(
            2 * np.abs(np.diff(values)).max(), np.ptp(values) / 2
        ):
            return replace(curve, stop=stop, end_marks=curve.end_marks + marks)
    return curve


def _restarts(table: Table, time: int) -> Iterator[int]:
    """Where time falls back by more than half of what had passed, and stays there."""
    offset, last, origin = 0, np.empty(0), np.nan
    for (piece,) in table.read([time]) if table.extents[time].falls or len(table.parts) > 1 else ():
        rows = np.flatnonzero(np.isfinite(piece))
        values = np.concatenate((last, piece[rows]))
        origin = values[0] if np.isnan(origin) and len(values) else origin
        for index in (np.flatnonzero(np.diff(values) < 0) + 1).tolist():
            before, now, soon = values[index - 1], values[index], values[min(index + 1, len(values) - 1)]
            midnight = time in table.clocks and before - now > DAY_S / 2
            glitch = index > 1 and values[index - 2] < now
            if (
                max(now, min(soon, before)) < before
                and now < (origin + before) / 2
                and not midnight
                and not glitch
            ):
                origin = now
                yield offset + int(rows[index - len(last)])
        offset, last = offset + len(piece), values[-1:]


def _jumps_back(curve: Curve, row: int) -> bool:
    table = curve.table
    for column in ranked.displacements(table, curve.columns)[:1]:
        pair = np.hstack(list(table.read([column], row - 1, row + 1)))[0]
        extent = table.extents[column]
        return bool(np.ptp(pair) > (extent.high - extent.low) / 4)
    return False
