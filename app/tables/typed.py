"""Small tables that people type: text or a workbook, with a title, empty rows and any spelling of numbers.

A plain UTF-8 file is read without numpy, charset-normalizer and calamine.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from app.errors import BadInput
from app.tables.cells import Value, text_of, value_of
from app.tables.grid import Row, Sheet, sheets
from app.tables.headings import Heading, heading
from app.tables.vocabulary import has_word, unit_of

MOST_ROWS = 100_000
_OTHER_MARK = {".": ",", ",": "."}


@dataclass
class TypedTable:
    """Columns are given by their position in `headings`, rows by theirs in `rows`."""

    path: Path
    sheet: Sheet
    headings: list[Heading]
    rows: list[Row]

    def find(self, *words: str) -> list[int]:
        """The columns whose name holds one of these words. `word*` also matches longer words."""
        return [column for column, head in enumerate(self.headings) if has_word(head.name, *words)]

    def texts(self, column: int) -> list[str]:
        return [text_of(row.cells[column]) for row in self.rows]

    def refuse(self, row: int, cause: str) -> BadInput:
        return BadInput(f"{self.path}: {self.sheet.place(self.rows[row].line)}: {cause}")

    def numbers(
        self, column: int, quantity: str | None = None, unit: str | None = None
    ) -> list[float | None]:
        """None for an empty cell; anything else that is no sure number is refused.

        With a `quantity` (force, displacement or time) they are in N, mm or s. `unit` is for a table that names none.
        """
        values = [value_of(row.cells[column]) for row in self.rows]
        proven = {value.mark for value in values if not value.two_ways}
        large = any(abs(value.number) >= 1000 for value in values)
        numbers: list[float | None] = []
        for row, (value, text) in enumerate(zip(values, self.texts(column), strict=True)):
            if value.kind == "empty":
                numbers.append(None)
                continue
            if value.kind != "number" or isinstance(self.rows[row].cells[column], bool):
                raise self.refuse(row, f"{self.headings[column].text}: '{text[:40]}' is not a number.")
            number, factor = value.number, self._factor(row, column, value, quantity, unit)
            if value.two_ways and factor < 1000:  # in kN, thousands are beyond any such table
                if _OTHER_MARK[value.mark] in proven and value.mark not in proven:
                    number = round(1000 * number)
                elif value.mark not in proven or large:
                    raise self.refuse(
                        row,
                        f"'{text}' may be {number:g} or {1000 * number:.0f}. Write it without a thousands mark, "
                        "or with another number of decimals.",
                    )
            numbers.append(float(f"{number * factor:.15g}"))
        return numbers

    def _factor(self, row: int, column: int, value: Value, quantity: str | None, usual: str | None) -> float:
        if quantity is None:
            return 1.0
        head, beside = self.headings[column], self.rows[row].cells[column + 1 : column + 2]
        stated = value.unit or next(
            (v.unit for v in map(value_of, beside) if v.kind == "unit" and not head.unit), ""
        )
        unit = (
            unit_of(stated)
            if stated
            else head.unit or unit_of("N" if head.text.endswith(" N") else usual or "")
        )
        example = {"force": "N", "displacement": "mm"}.get(quantity, "s")
        if unit is None:
            raise BadInput(
                f"{self.path}: column '{head.text}' names no unit. Write it as '{head.text} ({example})'."
            )
        if unit.measures != quantity:
            raise self.refuse(row, f"{head.name}: {unit.text} is no unit of {quantity}, such as {example}.")
        return unit.factor


def read_typed(path: Path, *words: str, wanted: Callable[[Heading], bool] | None = None) -> TypedTable:
    """The one table in the file that has a column named by one of these words, or one that is `wanted`."""

    def matches(head: Heading) -> bool:
        return has_word(head.name, *words) or bool(wanted and wanted(head))

    found = []
    for sheet in sheets(path):
        rows = [row for row in itertools.islice(sheet.rows(), MOST_ROWS + 1) if any(map(text_of, row.cells))]
        if rows and rows[-1].line > MOST_ROWS:
            raise BadInput(
                f"{path}: has over {MOST_ROWS:,} rows. For a recorded curve, use `trekbank import`."
            )
        if table := _table(path, sheet, rows, matches):
            found.append(table)
    if not found:
        raise BadInput(f"{path}: has no row of headings with a column such as '{words[0]}'.")
    filled = [table for table in found if table.rows]
    if not filled:
        raise BadInput(f"{path}: has headings, but no rows under them.")
    if len(filled) > 1:
        names = ", ".join(table.sheet.name for table in filled)
        raise BadInput(
            f"{path}: has such a table on several sheets: {names}. Save the one you mean on its own."
        )
    return filled[0]


def _are_units(values: list[Value]) -> bool:
    return any(value.kind == "unit" for value in values) or all(value.kind == "missing" for value in values)


def _table(
    path: Path, sheet: Sheet, rows: list[Row], matches: Callable[[Heading], bool]
) -> TypedTable | None:
    """A title may hold the same words as the headings, but no numbers stand right under it."""
    best: tuple[tuple[bool, int], list[Heading], int] | None = None
    for position, row in enumerate(rows[:200]):
        heads, first = [heading(text_of(cell)) for cell in row.cells], position + 1
        under = [value_of(cell) for later in rows[first : first + 1] for cell in later.cells]
        if under and not any(value.kind == "number" for value in under) and _are_units(under):
            units = [value.unit for value in under] + [""] * len(heads)
            heads, first = [head.with_unit(unit) for head, unit in zip(heads, units, strict=False)], first + 1
        columns = [column for column, head in enumerate(heads) if matches(head)]
        if columns:
            cells = [
                cell for later in rows[first : first + 1] for c in columns for cell in later.cells[c : c + 1]
            ]
            rank = (any(value_of(cell).kind == "number" for cell in cells), sum(bool(h.text) for h in heads))
            if best is None or rank > best[0]:
                best = (rank, heads, first)
            if rank[0]:
                break
    if best is None:
        return None
    _, heads, first = best
    names = [head.text for head in heads]
    table = TypedTable(path, sheet, heads, [])
    for row in rows[first:]:
        cells = [*row.cells, *[""] * (len(heads) - len(row.cells))]
        if [heading(text_of(cell)).text for cell in cells] == names or text_of(cells[0]).startswith("# "):
            continue
        table.rows.append(row._replace(cells=cells))
        named = max(column for column, name in enumerate(names) if name) + 1
        spare = cells[named : named + 1] if sheet.separator in (",", " ") else []
        if any(map(text_of, spare)):
            raise table.refuse(
                -1,
                "has more cells than there are headings. Put quotes around a value that holds a comma or space.",
            )
    return table
