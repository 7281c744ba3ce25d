"""A method's result, said once for the terminal, the window, JSON and the PDF."""

import io
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from app.certificate.document import (
    Authorisation,
    Block,
    Bullets,
    Cell,
    Document,
    Facts,
    Figure,
    Heading,
    Outcome,
    Paragraph,
    Table,
    VerdictBox,
)
from app.language import Language, Translator
from app.system import atomic_path
from evaluation.findings import Finding, Verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from app.tables.export_table import ExportTable

PictureFormat = Literal["svg", "png"]
_LINE = 110


@dataclass(frozen=True)
class Report:
    """`summary` shows everywhere. `figure` and `working` are made only when wanted, since drawing is slow.

    One that `certifies` tested specimens is headed as a certificate if they pass, and is authorised on its first page.
    `tables` are for a spreadsheet, and `unsettled` keeps it from a verdict. The other fields are a `Document`'s.
    """

    kind: str
    language: Language
    title: str
    subject: str
    results: dict[str, Any]
    inputs: Mapping[str, Any]
    summary: Sequence[Block]
    figure: Callable[[PictureFormat], Figure] | None = None
    working: Callable[[], Sequence[Block]] = field(default=list)
    preamble: Callable[[], Sequence[Block]] = field(default=list)
    verdict: Verdict | None = None
    files: Sequence[Path] = ()
    series: Sequence[Path] = ()
    simulated: bool = False
    not_ready: str = ""
    certifies: bool = False
    tables: Callable[[], list["ExportTable"]] = field(default=list)
    unsettled: Sequence[Finding] = ()

    def document(self) -> Document:
        figures = [self.figure("svg")] if self.figure else []
        title, subject, signed = self.title, self.subject, list[Block]()
        if self.certifies:
            tr = Translator(self.language)
            title = tr("Test certificate") if self.verdict == Verdict.PASS else tr("Test report")
            subject, signed = f"{self.title}: {self.subject}", [Authorisation()]
        return Document(
            self.kind,
            self.language,
            title,
            subject,
            [*self.preamble(), *self.summary, *signed, *figures, *self.working()],
            results=self.results,
            inputs=self.inputs,
            files=self.files,
            series=self.series,
            simulated=self.simulated,
            verdict=self.verdict,
            not_ready=self.not_ready,
        )

    def save_picture(self, path: Path) -> None:
        """SVG or PNG, by the suffix."""
        assert self.figure is not None
        image = self.figure("svg" if path.suffix.lower() == ".svg" else "png").image
        with atomic_path(path) as scratch:
            scratch.write_bytes(image)

    def text(self) -> str:
        head = f"{self.title}: {self.subject}{'  (SIMULATED)' * self.simulated}"
        return "\n\n".join([head, *map(_block_text, self.summary)]).replace(":\n\n", ":\n")


def picture(axes: "Axes", form: PictureFormat) -> bytes:
    """Call it inside `figures.drawing`."""
    from app.certificate import figures

    if form == "svg":
        return figures.svg(axes)
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.savefig(packed := io.BytesIO(), format="png", dpi=200, facecolor="white")
    return packed.getvalue()


def cell_text(cell: Cell) -> str:
    if isinstance(cell, tuple):
        return ", ".join(map(cell_text, cell))
    return str(cell.verdict) if isinstance(cell, Outcome) else cell or "-"


def _block_text(block: Block) -> str:
    match block:
        case Heading():
            return f"{block.text}:"
        case Paragraph():
            return textwrap.fill(block.text, _LINE)
        case Bullets():
            return "\n".join(f"  {item}" for item in block.items)
        case VerdictBox():
            return "\n  ".join([f"{block.verdict.upper()}: {block.headline}", *block.lines])
        case Facts():
            return columns(block.rows, "ll")
        case Table():
            return columns([block.head, *block.rows, *block.foot], block.align)
    raise TypeError(f"a summary cannot hold a {type(block).__name__}")


def columns(rows: Sequence[Sequence[Cell]], align: str) -> str:
    """For the terminal. `align` has an r for each column of numbers."""
    texts = [list(map(cell_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    padding = [str.rjust if side == "r" else str.ljust for side in align]
    return "\n".join(
        "  ".join(pad(text, width) for pad, text, width in zip(padding, row, widths, strict=True)).rstrip()
        for row in texts
    )
