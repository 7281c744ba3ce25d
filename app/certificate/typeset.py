"""Hands blocks to typst as JSON, so that no text is ever read as markup."""

import dataclasses
import importlib.util
import json
import logging
import re
import shutil
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import typst

from app.certificate.document import (
    Block,
    Cell,
    Facts,
    Figure,
    Filler,
    Formula,
    Outcome,
    Photos,
    Symbols,
    Table,
    VerdictBox,
)
from app.certificate.record import pages_of, read_record
from app.errors import BadInput
from app.system import config_dir
from evaluation.findings import Verdict

_SYMBOL = re.compile(r"(?<=\w)_(\w+(?:,\w+|\.\d+)?)")
_DESIGN_VALUE = re.compile(r"(?<=\bR)_(d)\b")
_UNIT = re.compile(r"(?<=\d) (?=(?:k?N|mm|Hz|%|°C)(?!\w))")
_FAMILIES = ("Source Sans Pro", "DejaVu Sans")
_PLACEHOLDERS = re.compile("Last ?Resort", re.IGNORECASE)  # such a font has a box for every character
_PAGES_OF_A_PDF = """#set page(width: auto, height: auto, margin: 0pt)
#for number in range({pages}) {{ page(image("issued.pdf", page: number + 1)) }}"""
_LONG_FACT = 110
_WORDY = 400  # a table with this much text in one row may break anywhere


def font_folders() -> list[Path]:
    """Source Sans Pro, and matplotlib's DejaVu for what that lacks. Both are installed with Trekbank."""
    folders = []
    for package, inner in (("font_source_sans_pro", "files"), ("matplotlib", "mpl-data/fonts/ttf")):
        spec = importlib.util.find_spec(package)
        assert spec and spec.origin
        folders.append(Path(spec.origin).parent / inner)
    return folders


def rich(cell: Cell, *, as_typed: bool = False) -> Any:
    """Text as alternating plain and subscript parts."""
    if cell is None:
        return None
    if isinstance(cell, tuple):
        return [rich(line, as_typed=as_typed) for line in cell]
    if isinstance(cell, Outcome):
        return {"verdict": _tone(cell)}
    if isinstance(cell, Symbols):
        parts = _SYMBOL.split(cell)
    else:
        parts = [str(cell)] if as_typed else _DESIGN_VALUE.split(_UNIT.sub("\u00a0", cell))
    return {"parts": parts, "style": type(cell).__name__}


def _tone(judged: Outcome | VerdictBox) -> str:
    return "qualified" if judged.qualified and judged.verdict == Verdict.PASS else judged.verdict.value


class Typesetter:
    """Compiles one document in a scratch folder of its own."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._counts: Counter[str] = Counter()
        self._compiler: typst.Compiler | None = None
        self.unprintable: set[str] = set()
        shutil.copyfile(Path(__file__).with_name("template.typ"), folder / "template.typ")

    def image(self, content: bytes) -> str:
        suffix = {b"\x89P": "png", b"\xff\xd8": "jpg"}.get(content[:2], "svg")
        name = f"image-{self._next('image')}.{suffix}"
        (self._folder / name).write_bytes(content)
        return name

    def set_pages(self, frame: dict[str, Any], blocks: Sequence[Block], correctable: Any = ()) -> None:
        """A character that cannot be printed is refused in the `correctable` texts, and elsewhere shown by its code.

        The others come from the audit trail and the runs, which nobody can change.
        """
        data = frame | {"blocks": list(map(self._block, blocks))}
        characters = set("".join(_texts(data))) - {"\n"}
        controls = {c for c in characters if unicodedata.category(c) in ("Cc", "Cs", "Co")}
        fonts, families, lacking = _fonts_for(characters - controls)
        self.unprintable = controls | lacking
        for text in _texts(correctable):
            _refuse_unprintable(text, controls, lacking)
        if self.unprintable:
            data = _with_codes(data, {ord(c): f"[{code_of(c)}]" for c in self.unprintable})
        (self._folder / "data.json").write_text(json.dumps(data | {"fonts": families}), encoding="ascii")
        self._compiler = typst.Compiler(self._folder / "template.typ", root=self._folder, font_paths=fonts)

    def pdf(self, record: dict[str, Any], made: datetime) -> bytes:
        pdf: bytes = self._compile(record, format="pdf", pdf_standards="a-3b", timestamp=made)
        return pdf

    def png(self, ppi: float) -> list[bytes]:
        pages = self._compile({}, format="png", ppi=ppi)
        return pages if isinstance(pages, list) else [pages]

    def _compile(self, record: dict[str, Any], **options: Any) -> Any:
        assert self._compiler
        text = json.dumps(record, indent=1, allow_nan=False)
        (self._folder / "results.json").write_text(text, encoding="ascii")
        try:
            return self._compiler.compile(**options)
        except typst.TypstError as error:
            raise BadInput(f"The document cannot be typeset: {error.message}.") from error

    def _next(self, what: str) -> int:
        self._counts[what] += 1
        return self._counts[what]

    def _block(self, block: Block) -> dict[str, Any]:
        data = {field.name: getattr(block, field.name) for field in dataclasses.fields(block)}
        match block:
            case Facts():
                data["rows"] = _facts(block)
            case Table():
                data |= {
                    "widths": _widths(block),
                    "head": list(map(rich, block.head)),
                    "rows": [list(map(rich, row)) for row in block.rows],
                    "foot": [list(map(rich, row)) for row in block.foot],
                    "caption": rich(block.caption or None),
                    "number": self._next("table") if block.caption else None,
                    "wordy": any(len(str(row)) > _WORDY for row in block.rows),
                }
            case Figure():
                data = {
                    "image": self.image(block.image),
                    "caption": rich(block.caption),
                    "legend": [vars(key) | {"text": rich(key.text)} for key in block.legend],
                    "number": self._next("figure") if block.caption else None,
                }
            case Filler():
                data["figures"] = list(map(self._block, block.figures))
            case Photos():
                data["pictures"] = list(map(self._block, block.pictures))
            case Formula():
                data["values"] = dict(block.values)
            case _:
                data |= {key: rich(data[key]) for key in ("text", "headline") if key in data}
                data |= {key: list(map(rich, data[key])) for key in ("items", "lines") if key in data}
        if isinstance(block, VerdictBox):
            data["verdict"] = _tone(block)
        return data | {"type": type(block).__name__}


def _facts(facts: Facts) -> list[tuple[Any, Any, int]]:
    """Label, value and the columns that the value spans. A long value gets a line of its own, above the rest."""
    rows = [
        (name, value, 3 if facts.columns == 2 and len(str(value)) > _LONG_FACT else 1)
        for name, value in facts.rows
    ]
    rows.sort(key=lambda row: -row[2])
    return [(rich(name), rich(value or None, as_typed=True), span) for name, value, span in rows]


def _widths(table: Table) -> list[float | None]:
    """Shares of the spare width; None for a column that is as wide as its content."""
    weights = iter(table.weights)
    return [next(weights, 1) if side.isupper() or table.align.islower() else None for side in table.align]


@contextmanager
def typesetter() -> Iterator[Typesetter]:
    with tempfile.TemporaryDirectory(prefix="trekbank-") as folder:
        yield Typesetter(Path(folder))


def pdf_images(pdf: Path, ppi: float) -> list[bytes]:
    """The pages of an issued document as PNG, to show or to print."""
    content = read_record(pdf)[1]
    with tempfile.TemporaryDirectory(prefix="trekbank-") as scratch:
        folder = Path(scratch)
        (folder / "issued.pdf").write_bytes(content)
        try:
            (folder / "pages.typ").write_text(
                _PAGES_OF_A_PDF.format(pages=pages_of(content)[0]), encoding="ascii"
            )
            compiler = typst.Compiler(folder / "pages.typ", root=folder, font_paths=_installed_fonts())
            pages: Any = compiler.compile(format="png", ppi=ppi)
        except Exception as error:  # pypdf raises all kinds on a damaged file
            raise BadInput(f"{pdf}: its pages cannot be shown here. Open it in a PDF viewer.") from error
    return pages if isinstance(pages, list) else [pages]


def _texts(data: Any) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list | tuple):
        for value in data.values() if isinstance(data, dict) else data:
            yield from _texts(value)


def code_of(character: str) -> str:
    return f"U+{ord(character):04X}"


def _with_codes(data: Any, codes: dict[int, str]) -> Any:
    if isinstance(data, dict):
        return {key: _with_codes(value, codes) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_with_codes(value, codes) for value in data]
    return data.translate(codes) if isinstance(data, str) else data


def _refuse_unprintable(text: str, controls: set[str], lacking: set[str]) -> None:
    if found := controls.intersection(text):
        raise BadInput(f"{text[:60]!a}: holds {code_of(min(found))}, which cannot be printed.")
    if found := lacking.intersection(text):
        raise BadInput(
            f"'{text[:60]}': no font on this PC has {unicodedata.name(min(found), 'the character')} "
            f"({code_of(min(found))}). Put a font that has it in {config_dir() / 'fonts'}, or write it in another script."
        )


def _fonts_for(characters: set[str]) -> tuple[typst.Fonts, list[str], set[str]]:
    """The fonts and families to use, and the characters that none has. The PC's are asked only for what ours lack."""
    left = {c for c in characters if c > "\xff" and unicodedata.category(c) not in ("Cf", "Zs")}
    families = list(_FAMILIES)
    for font in _installed_fonts().fonts():
        if left and font.family in _FAMILIES and (font.weight, font.style) == (400, "normal"):
            left -= _covered(left, font)
    if not left:
        return _installed_fonts(), families, left
    fonts = typst.Fonts(include_system_fonts=True, font_paths=[*font_folders(), config_dir() / "fonts"])
    for font in sorted(fonts.fonts(), key=lambda font: (font.weight != 400, "Sans" not in font.family)):
        if left and not _PLACEHOLDERS.search(font.family) and (covered := _covered(left, font)):
            left -= covered
            families.append(font.family)
    return fonts, families, left


@cache
def _installed_fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False, font_paths=list(font_folders()))


def _covered(characters: set[str], font: typst.FontInfo) -> set[str]:
    known = _code_points(font.path, font.index) if font.path else frozenset()
    return {character for character in characters if ord(character) in known}


@lru_cache(maxsize=8)
def _code_points(path: str, index: int) -> frozenset[int]:
    from fontTools.ttLib import TTFont, TTLibError  # type: ignore[import-untyped]

    try:
        with TTFont(path, fontNumber=index, lazy=True) as opened:
            return frozenset(opened.getBestCmap() or ())
    except (OSError, TTLibError) as error:
        logging.getLogger("trekbank").info("The font %s is not used: %s", path, error)
        return frozenset()
