"""A table on its way to a spreadsheet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from evaluation.signals.samples import Floats

Value = str | float | None


@dataclass(frozen=True)
class ExportTable:
    """Its content is `rows`, or `blocks` of columns of numbers. Either can be gone through once."""

    name: str
    head: Sequence[str]
    length: int
    rows: Iterator[Sequence[Value]] = field(default_factory=lambda: iter(()))
    blocks: Iterator[list["Floats"]] = field(default_factory=lambda: iter(()))

    @classmethod
    def of(cls, name: str, records: Sequence[dict[str, Value]]) -> "ExportTable":
        head = list(dict.fromkeys(key for record in records for key in record))
        return cls(name, head, len(records), iter([[record.get(key) for key in head] for record in records]))
