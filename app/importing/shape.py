"""What the readers of whole blocks of text are told, and what they answer."""

from typing import NamedTuple

from app.importing.numbers import Doubles, Flags
from app.tables.cells import value_of
from app.tables.grid import LONGEST_LINE, split


class Shape(NamedTuple):
    """What is known of the open table's rows.

    Of the columns, `measured` held its first numbers, `worded` have shown cells that are no numbers, and `naming`
    names the specimen. `units` has each column with a unit that stood beside it. `gap_words`, such as `#N/A`, have
    stood for a missing reading.
    """

    separator: str
    encoding: str
    width: int
    mark: str
    measured: tuple[int, ...]
    clocks: frozenset[int]
    worded: frozenset[int]
    units: frozenset[tuple[int, str]]
    naming: int | None
    gap_words: frozenset[str]


class Reading(NamedTuple):
    """`is_row` and `regular` have a flag for each line. `columns` holds the numbers of the lines that are rows."""

    columns: Doubles
    is_row: Flags
    regular: Flags


def columns_of_words(data: bytes, shape: Shape) -> list[int]:
    """Those with words, dates or clock times in a block's first line. It is a guess, and only affects speed."""
    line = data[: max(data.find(b"\n", 0, LONGEST_LINE), 0)].decode(shape.encoding, "replace")
    values = map(value_of, split(line.strip("\r"), shape.separator)[: shape.width])
    return [
        c for c, value in enumerate(values) if value.unit or value.kind not in ("number", "empty", "missing")
    ]
