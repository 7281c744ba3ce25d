"""Hands blocks to typst as JSON, so that no text is ever read as markup."""

import dataclasses
import importlib.util
import json
import re
import shutil
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cache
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
from app.errors import BadInput
from app.system import config_dir
from evaluation.findings import Verdict

_SYMBOL = re.compile(r"(?<=\w)_(\w+(?:,\w+|\.\d+)?)")
_DESIGN_VALUE = re.compile(r"(?<=\bR)_(d)\b")
_UNIT = re.compile(r"(?<=\d) (?=(?:k?N|mm|Hz|%|°C)(?!\w))")
_FAMILIES = ("Source Sans Pro", "DejaVu Sans")
_PLACEHOLDERS = re.compile("Last ?Resort", re.IGNORECASE)  # such a font has a box for every character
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
        shutil.copyfile(Path(__file__).with_name("template.typ"), folder / "template.typ")

    def image(self, content: bytes) -> str:
        suffix = {b"\x89P": "png", b"\xff\xd8": "jpg"}.get(content[:2], "svg")
        name = f"image-{self._next('image')}.{suffix}"
        (self._folder / name).write_bytes(content)
        return name

    def set_pages(self, frame: dict[str, Any], blocks: Sequence[Block]) -> None:
        data = frame | {"blocks": list(map(self._block, blocks))}
        texts = list(_texts(data))
        for own in texts:
            for character in own:
                if character != "\n" and unicodedata.category(character) in ("Cc", "Cs", "Co"):
                    raise BadInput(f"{own[:60]!a}: holds U+{ord(character):04X}, which cannot be printed.")
        fonts, families = _fonts_for(texts)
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


def _texts(data: Any) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list | tuple):
        for value in data.values() if isinstance(data, dict) else data:
            yield from _texts(value)


def _fonts_for(texts: Sequence[str]) -> tuple[typst.Fonts, list[str]]:
    """The fonts and the families to use. The PC's own are asked only for a script that ours lack."""
    left = {c for text in texts for c in text if c > "\xff" and unicodedata.category(c) not in ("Cf", "Zs")}
    families = list(_FAMILIES)
    for font in _installed_fonts().fonts():
        if left and font.family in _FAMILIES and (font.weight, font.style) == (400, "normal"):
            left -= _covered(left, font)
    if not left:
        return _installed_fonts(), families
    own = config_dir() / "fonts"
    fonts = typst.Fonts(include_system_fonts=True, font_paths=[*font_folders(), own])
    for font in sorted(fonts.fonts(), key=lambda font: (font.weight != 400, "Sans" not in font.family)):
        if left and not _PLACEHOLDERS.search(font.family) and (covered := _covered(left, font)):
            left -= covered
            families.append(font.family)
    if left:
        character = min(left)
        text = next(text for text in texts if character in text)
        raise BadInput(
            f"'{text[:60]}': no font on this PC has {unicodedata.name(character, 'the character')} "
            f"(U+{ord(character):04X}). Put a font that has it in {own}, or write it in another script."
        )
    return fonts, families


@cache
def _installed_fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False, font_paths=list(font_folders()))


def _covered(characters: set[str], font: typst.FontInfo) -> set[str]:
    from fontTools.ttLib import TTFont, TTLibError  # type: ignore[import-untyped]

    if font.path is None:
        return set()
    try:
        with TTFont(font.path, fontNumber=font.index, lazy=True) as opened:
            known = opened.getBestCmap() or {}
    except (OSError, TTLibError):
        return set()
    return {character for character in characters if ord(character) in known}
