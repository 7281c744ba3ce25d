"""A document as data. Whatever its subject, it gets the same letterhead, number, marks and verification.

All text is already in the document's language, and prints as it stands: nothing in it is markup.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from app.certificate.comparison import is_qualified
from app.certificate.record import FileHash, TrailHead
from app.language import Language
from app.records.data_files import file_sha256
from app.records.series_file import read_series_file
from evaluation.findings import Verdict


class Symbols(str):
    """The program's own text, in which `F_max` gets a subscript. Never wrap what a user typed."""


class Strong(str):
    """Bold."""


class Muted(str):
    """Grey, as for a specimen that does not count."""


class Alert(str):
    """Bold and red, as for an overdue calibration."""


class Code(str):
    """Small and fixed-width, as for a hash."""


@dataclass(frozen=True)
class Outcome:
    """A verdict in a table cell, as a mark and a word. A `qualified` pass departs from the method, and is not green."""

    verdict: Verdict
    qualified: bool = False


# None prints as "not stated". A tuple prints as lines below each other.
Cell = str | Outcome | tuple[str | None, ...] | None


@dataclass(frozen=True)
class Heading:
    """Level 1 and 2 are numbered; level 0 is a small caption without a number, for the first page."""

    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: str
    small: bool = False
    keep_with_next: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Labels with their values, in one or two columns. Empty text prints as "not stated", like None."""

    rows: Sequence[tuple[str, Cell]]
    columns: int = 1


@dataclass(frozen=True)
class Table:
    """`align` has a letter per column: l, c or r; or L or R for one that shares the spare width and wraps.

    `weights` divide that width. The head is repeated on every page. The `foot` rows stand below a rule.
    """

    head: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    align: str
    foot: Sequence[Sequence[Cell]] = ()
    caption: str = ""
    weights: Sequence[float] = ()
    roomy: bool = False


@dataclass(frozen=True)
class Formula:
    """Typst math, written by the program. `#name` in it stands for the text `values[name]`."""

    math: str
    values: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Key:
    """An entry of a figure's legend. The page draws it, so it may hold what a user typed."""

    text: str
    colour: str
    line: Literal["solid", "dashed", "dotted", "thin", "bar", "tick", "dot"] = "solid"


@dataclass(frozen=True)
class Figure:
    """`image` is SVG, PNG or JPEG; `figures.drawing` and `figures.svg` make one in the house style."""

    image: bytes
    caption: str
    legend: Sequence[Key] = ()


@dataclass(frozen=True)
class Photos:
    """Pictures side by side, each with its caption."""

    pictures: Sequence[Figure]


@dataclass(frozen=True)
class Filler:
    """Takes up the room that is left on its page, and shows the first figure that fits. It has no caption."""

    figures: Sequence[Figure] = ()


@dataclass(frozen=True)
class VerdictBox:
    """A `qualified` pass departs from the method, and is not green."""

    verdict: Verdict
    headline: str
    lines: Sequence[str] = ()
    qualified: bool = False


@dataclass(frozen=True)
class Authorisation:
    """Where the number, date and authoriser stand. A document without this block gets it at its end."""


@dataclass(frozen=True)
class PageBreak:
    """`first_only` makes no break if the first page has run over already."""

    first_only: bool = False


Block = (
    Heading
    | Paragraph
    | Bullets
    | Facts
    | Table
    | Formula
    | Figure
    | Photos
    | Filler
    | VerdictBox
    | Authorisation
    | PageBreak
)


@dataclass(frozen=True)
class Document:
    """`results` and `inputs` are embedded as JSON, and `files` are listed with their SHA-256.

    To check the results, `verify` calls `recompute(kind, inputs, files)` of the method that makes this kind, with
    the files found in this order. It must return `results` again.
    Authorising is entered in the audit trail of each folder in `series`.
    """

    kind: str
    language: Language
    title: str
    subject: str
    blocks: Sequence[Block]
    results: Mapping[str, Any]
    inputs: Mapping[str, Any] = field(default_factory=dict)
    files: Sequence[Path] = ()
    contents: Mapping[Path, str] = field(default_factory=dict)  # a few words on what a file holds
    series: Sequence[Path] = ()
    simulated: bool = False
    verdict: Verdict | None = None
    not_ready: str = ""  # why it cannot be authorised yet
    hashes: Sequence[FileHash] = field(init=False)
    heads: Sequence[TrailHead] = field(init=False)
    clients: Sequence[str] = field(init=False)
    products: Sequence[str] = field(init=False)

    @property
    def qualified(self) -> bool:
        return is_qualified(self.results)

    def __post_init__(self) -> None:
        hashes = [FileHash(name=f.name, sha256=file_sha256(f), size=f.stat().st_size) for f in self.files]
        trails = list(map(read_series_file, self.series))
        heads = [TrailHead(id=id_, entries=len(trail), sha256=trail[-1].hash) for id_, trail, _ in trails]
        object.__setattr__(self, "hashes", hashes)
        object.__setattr__(self, "heads", heads)
        details = [state.details for _, _, state in trails]
        object.__setattr__(self, "clients", sorted({each.client for each in details} - {""}))
        object.__setattr__(self, "products", sorted({each.product for each in details} - {""}))
