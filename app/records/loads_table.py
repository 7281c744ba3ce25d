"""A table of failure loads: `specimen,failure_load_N`, as a laboratory types it."""

from dataclasses import dataclass
from pathlib import Path

from app.errors import BadInput
from app.tables.cells import value_of
from app.tables.headings import Heading
from app.tables.typed import TypedTable, read_typed
from app.tables.vocabulary import plain, says

_NO = ("", "0", "no", "nee", "nein", "false", "onwaar")
_MOST_UNNAMED = 50


@dataclass(frozen=True)
class TypedLoad:
    """One row of the table. Only an excluded specimen may lack its load."""

    id: str
    failure_load_n: float | None
    angle_deg: float = 0.0
    excluded_because: str | None = None


def read_loads(path: Path) -> list[TypedLoad]:
    table = read_typed(path, "failure load", wanted=_is_load)
    load = _load_column(table)
    named = _specimen_column(table, load)
    if named is not None:
        table.rows = [
            row for row, name in zip(table.rows, table.texts(named), strict=True) if not _sums_up(name)
        ]
    if not table.rows:
        raise BadInput(f"{path}: has no failure loads under its headings.")
    for column in table.find("simulated"):
        if any(plain(text) not in _NO for text in table.texts(column)):
            raise BadInput(f"{path}: holds simulated results. Evaluate the runs, which carry that mark.")
    count = len(table.rows)
    names = [str(row + 1) for row in range(count)] if named is None else table.texts(named)
    angles = next((table.numbers(column) for column in _columns(table, "angle")), [None] * count)
    reasons = next((table.texts(column) for column in _columns(table, "excluded")), [""] * count)

    specimens, lines = [], dict[str, int]()
    for row, (name, load_n) in enumerate(zip(names, table.numbers(load, "force"), strict=True)):
        angle, reason = angles[row] or 0.0, None if plain(reasons[row]) in _NO else reasons[row]
        if not name:
            raise table.refuse(row, "names no specimen. Name it, or delete the row if it is no test.")
        if (first := lines.setdefault(name.casefold(), row)) != row:
            where = table.sheet.place(table.rows[first].line)
            raise table.refuse(row, f"specimen {name} is also on {where}. Give each test a name of its own.")
        if load_n is None and reason is None:
            raise table.refuse(row, f"specimen {name} has no failure load. Fill it in, or delete the row.")
        if load_n is not None and load_n <= 0:
            raise table.refuse(
                row, f"the failure load of specimen {name} is {load_n:g} N. It must be above zero."
            )
        if not 0 <= angle < 90:
            raise table.refuse(
                row, f"the angle of specimen {name} is {angle:g}°. It must be from 0 to below 90."
            )
        specimens.append(TypedLoad(name, load_n, angle_deg=angle, excluded_because=reason))
    return specimens


def _is_load(head: Heading) -> bool:
    if says(head.name, "set_point"):
        return False
    return head.quantity == "force" or (head.unit is None and says(head.name, "failure"))


def _columns(table: TypedTable, *groups: str) -> list[int]:
    return [column for column, head in enumerate(table.headings) if says(head.name, *groups)]


def _load_column(table: TypedTable) -> int:
    """Of several forces, the one that is named as the failure load or the maximum."""
    heads = table.headings
    loads = [column for column, head in enumerate(heads) if _is_load(head)]
    loads = [column for column in loads if heads[column].quantity == "force"] or loads
    loads = [c for c in loads if any(value_of(text).kind == "number" for text in table.texts(c))] or loads
    results = [column for column in loads if says(heads[column].name, "failure", "maximum")]
    if not results:
        recorded = any(head.quantity in ("time", "displacement") for head in heads)
        if (recorded and not _columns(table, "specimen")) or len(table.rows) > _MOST_UNNAMED:
            raise BadInput(
                f"{table.path}: looks like a recorded curve, not a table of failure loads. Read it with "
                "`trekbank import`, or name the column failure_load_N."
            )
    loads = [c for c in results if plain(heads[c].name) == "failure load"] or results or loads
    if not loads:
        raise BadInput(f"{table.path}: no column is a measured force. Name the right one failure_load_N.")
    if len(loads) > 1:
        names = ", ".join(f"'{heads[column].text}'" for column in loads)
        raise BadInput(
            f"{table.path}: {names} may each be the failure load. Name one of them failure_load_N."
        )
    return loads[0]


def _specimen_column(table: TypedTable, load: int) -> int | None:
    """The one named so; else the first, if it measures nothing."""
    free = [c for c, head in enumerate(table.headings) if c != load and not head.unit and any(table.texts(c))]
    named = [c for c in _columns(table, "specimen") if c in free and c not in table.find("date", "datum")]
    named.sort(key=lambda column: len(set(table.texts(column))), reverse=True)
    return next(iter(named or [column for column in free[:1] if column < load]), None)


def _sums_up(name: str) -> bool:
    """A mean under the loads is no test."""
    return says(name, "statistic", "maximum", "minimum") and not any(map(str.isdigit, name))
