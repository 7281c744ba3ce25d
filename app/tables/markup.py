"""Reads the web pages and the Excel 2003 XML that machines save under the name .xls."""

import codecs
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from html.parser import HTMLParser
from pathlib import Path
from typing import BinaryIO
from xml.parsers import expat

from app.errors import BadInput
from app.tables.cells import Cell
from app.tables.grid import Progress, Row, Sheet, TooWide

_BLOCK = 1 << 18
_LONGEST_CELL = 2000  # characters that are kept
_LONGEST_MARKUP = 16 << 20  # without a finished row
_WIDEST = 16_384  # all that a spreadsheet holds
_DECLARED = re.compile(r"""<(?:\?xml|meta)[^>]*?(?:encoding|charset) ?= ?["']?([\w-]+)""", re.IGNORECASE)
_BLOCKS_OF_TEXT = ("p", "div", "br", "caption", "li", "h1", "h2", "h3", "h4", "h5", "h6")


def markup_sheets(
    path: Path, file: BinaryIO, start: str, encoding: str, progress: Progress, widest: int
) -> Iterator[Sheet]:
    """`start` is the beginning of the file, as `encoding` reads it."""
    if not encoding.startswith(("utf-16", "utf-32", "utf-8-sig")) and (declared := _DECLARED.search(start)):
        with suppress(LookupError, UnicodeError):  # then the one that was found will do
            if b"<a>".decode(declared[1]) == "<a>" and codecs.lookup(declared[1]).name != "utf-8":
                encoding = declared[1]
    is_workbook = re.search(r"<(?:\w+:)?Workbook\b", start) and not re.search(
        r"<html\b", start, re.IGNORECASE
    )
    reader = (_Workbook if is_workbook else _Page)(path, min(widest, _WIDEST))
    for (_, name), rows in itertools.groupby(reader.rows(file, encoding, progress), lambda each: each[0]):
        yield Sheet(name, ([row] for _, row in rows))


class _Reader:
    """Gathers cells into rows while the markup streams past. `sheet` is the open sheet's number and name."""

    def __init__(self, path: Path, widest: int) -> None:
        self.path, self._widest = path, widest
        self.sheet, self.line, self.tables = (0, ""), 0, 0
        self.cells: list[Cell] = []
        self._finished: list[tuple[tuple[int, str], Row]] = []

    def take(self, text: str, last: bool) -> None:
        raise NotImplementedError

    def rows(
        self, file: BinaryIO, encoding: str, progress: Progress
    ) -> Iterator[tuple[tuple[int, str], Row]]:
        decoder, size = codecs.getincrementaldecoder(encoding)("replace"), self.path.stat().st_size
        block, rowless = b"start", 0
        while block:
            block = file.read(_BLOCK)
            self.take(decoder.decode(block, final=not block).replace("\0", ""), last=not block)
            rowless = 0 if self._finished else rowless + len(block)
            if rowless > _LONGEST_MARKUP:
                raise BadInput(f"{self.path}: has over {_LONGEST_MARKUP >> 20} MB of markup without a row.")
            finished, self._finished = self._finished, []
            yield from finished
            progress(file.tell() / size)
        if not self.tables:
            raise BadInput(
                f"{self.path}: is XML or a web page with no table in it. "
                "Open it in a spreadsheet and save it as xlsx, or export CSV."
            )

    def add_cell(self, cell: Cell, column: int, span: int) -> None:
        if column + span > self._widest:
            raise TooWide(
                f"{self.path}: row {self.line + 1}: has over {self._widest:,} columns, which is the limit."
            )
        self.cells += [*[""] * (column - len(self.cells)), cell, *[""] * (span - 1)]

    def end_row(self) -> None:
        self.line += 1
        self._finished.append((self.sheet, Row(self.line, self.cells)))
        self.cells = []


def _count(text: str | None, usual: int) -> int:
    return int(text) if text and re.fullmatch(r"[0-9]{1,9}", text.strip()) else usual


class _Workbook(_Reader):
    """SpreadsheetML: Worksheet, Row, Cell and Data. A row or cell with an Index follows empty ones."""

    def __init__(self, path: Path, widest: int) -> None:
        super().__init__(path, widest)
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._characters, self._refuse_entities
        self._begun = self._in_comment = self._in_data = False
        self._text, self._type, self._column, self._span = "", "", 0, 1

    def take(self, text: str, last: bool) -> None:
        if not self._begun:
            text, self._begun = text.lstrip("\ufeff \t\r\n"), True
        try:
            self._parser.Parse(text.encode(errors="replace"), last)
        except expat.ExpatError as error:
            raise BadInput(
                f"{self.path}: line {error.lineno}: the XML is damaged or cut off: {expat.ErrorString(error.code)}. "
                "Copy or export it again."
            ) from error

    def _refuse_entities(self, *_: object) -> None:
        raise BadInput(f"{self.path}: declares XML entities, which no spreadsheet does. Export it as CSV.")

    def _start(self, tag: str, prefixed: dict[str, str]) -> None:
        attributes = {key.rpartition(":")[2]: value for key, value in prefixed.items()}
        match tag.rpartition(":")[2]:
            case "Worksheet":
                self.tables += 1
                self.sheet, self.line = (self.tables, attributes.get("Name", "")[:100]), 0
            case "Row" if (index := _count(attributes.get("Index"), 0)) > self.line + 1:
                self.end_row()
                self.line = index - 1
            case "Cell":
                self._column = max(_count(attributes.get("Index"), 0) - 1, len(self.cells))
                self._text, self._type, self._span = "", "", 1 + _count(attributes.get("MergeAcross"), 0)
            case "Comment":
                self._in_comment = True
            case "Data" if not self._in_comment:
                self._in_data, self._type = True, attributes.get("Type", "")

    def _characters(self, text: str) -> None:
        if self._in_data:
            self._text = (self._text + text)[:_LONGEST_CELL]

    def _end(self, tag: str) -> None:
        match tag.rpartition(":")[2]:
            case "Data":
                self._in_data = False
            case "Comment":
                self._in_comment = False
            case "Cell":
                self.add_cell(self._value(), self._column, self._span)
            case "Row":
                self.end_row()

    def _value(self) -> Cell:
        with suppress(ValueError):  # a machine that writes 1,5 as a Number is read as if it were text
            if self._type == "Number":
                return float(self._text)
            if self._type == "DateTime":
                return datetime.fromisoformat(self._text.strip())
        return self._text


class _Page(_Reader):
    """HTML. Its tables and the text between them follow each other on one sheet, as a spreadsheet shows them."""

    def __init__(self, path: Path, widest: int) -> None:
        super().__init__(path, widest)
        self._parser = _Tags(self)
        self._open_tables, self._hidden = 0, False
        self._text, self._exact = "", ""
        self._span: tuple[int, int] | None = None  # across and down, of the open cell
        self._covered: dict[int, int] = {}  # for a column, the last line that a cell from above reaches

    def take(self, text: str, last: bool) -> None:
        try:
            self._parser.feed(text)
        except AssertionError as error:  # how the library reports a malformed declaration
            raise BadInput(f"{self.path}: is a damaged web page. Copy or export it again.") from error
        if last and self._open_tables:
            raise BadInput(f"{self.path}: is cut off inside its table. Copy or export it again.")

    def start(self, tag: str, attributes: dict[str, str | None]) -> None:
        self._hidden |= tag in ("style", "script", "title")
        if tag in ("td", "th"):
            self._close_cell()
            self._span = max(_count(attributes.get("colspan"), 1), 1), _count(attributes.get("rowspan"), 1)
            self._text = ""
            self._exact = attributes.get("x:num") or ""  # Excel's value, before it was rounded
        elif tag in ("tr", "table"):
            self._close_row()
            self._open_tables += tag == "table"
            self.tables += tag == "table"
        elif tag in _BLOCKS_OF_TEXT:
            self._break()

    def end(self, tag: str) -> None:
        self._hidden &= tag not in ("style", "script", "title")
        if tag in ("td", "th"):
            self._close_cell()
        elif tag in ("tr", "table"):
            self._close_row()
        elif tag in _BLOCKS_OF_TEXT:
            self._break()
        if tag == "table":
            self._open_tables, self._covered = max(self._open_tables - 1, 0), {}
            self.end_row()

    def characters(self, text: str) -> None:
        if not self._hidden:
            self._text = (self._text + text).lstrip()[:_LONGEST_CELL]

    def _break(self) -> None:
        if self._span or self.cells:
            self._text += " "
        else:
            self._close_row()

    def _close_cell(self) -> None:
        if not self._span:
            return
        cell: Cell = " ".join(self._text.split())
        with suppress(ValueError):
            cell = float(self._exact) if self._exact else cell
        column, (across, down) = len(self.cells), self._span
        while self._covered.get(column, -1) >= self.line:
            column += 1
        self.add_cell(cell, column, across)
        if down > 1:
            self._covered |= dict.fromkeys(range(column, column + across), self.line + down - 1)
        self._text, self._span = "", None

    def _close_row(self) -> None:
        self._close_cell()
        if not self.cells and (text := " ".join(self._text.split())):
            self.cells = [text]
        if self.cells:
            self.end_row()
        self._text = ""


class _Tags(HTMLParser):
    def __init__(self, page: _Page) -> None:
        super().__init__()
        self._page = page

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._page.start(tag, dict(attrs))

    def handle_endtag(self, tag: str) -> None:
        self._page.end(tag)

    def handle_data(self, data: str) -> None:
        self._page.characters(data)
