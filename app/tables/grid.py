"""Opens a text file or a workbook as sheets of rows, within the limits."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from app.config.text import encoding_of
from app.errors import BadInput
from app.tables.cells import Cell, value_of
from app.tables.vocabulary import sense

LARGEST_TEXT = 8 << 30
MOST_COLUMNS = 4096
LONGEST_LINE = 120_000
SPACES = " "
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": SPACES}

Progress = Callable[[float], object]
_START = 1 << 18
_BATCH = 1 << 17
_SPACED = re.compile(r'"([^"]*)"|(\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\S+|\S+)')
_NUMBERS = re.compile(r'^(?:[-+0-9.,;|\t "eET:/]++\n){6}((?:[-+0-9.,;|\t "eET:/]++\n){24,}+)', re.MULTILINE)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Row(NamedTuple):
    """`raw` is the line of a text file, with its line end."""

    line: int
    cells: list[Cell]
    raw: str = ""


@dataclass
class Lines:
    """Whole lines of a text file, from line `first`. They are split only if no faster way reads them."""

    first: int
    text: str
    separator: str
    path: Path

    def pieces(self) -> Iterator["Lines"]:
        """Cut so that each long run of bare numbers, but for its first lines, is a piece of its own."""
        edges = [edge for run in _NUMBERS.finditer(self.text) for edge in run.span(1)]
        line = self.first
        for start, stop in itertools.pairwise([0, *edges, len(self.text)]):
            if text := self.text[start:stop]:
                yield Lines(line, text, self.separator, self.path)
                line += text.count("\n")

    def __iter__(self) -> Iterator[Row]:
        lines = io.StringIO(self.text).readlines()
        position = 0
        while position < len(lines):
            raw, line = lines[position], self.first + position
            position += 1
            if raw.count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', raw):  # a cell with a line break
                closing = [
                    n for n, later in enumerate(lines[position : position + 4]) if later.count('"') % 2
                ]
                if closing and re.match(r'[^"]*"(?:[,;\t]|$)', lines[position + closing[0]]):
                    raw += "".join(lines[position : position + closing[0] + 1])
                    position += closing[0] + 1
            cells: list[Cell] = [*split(raw, self.separator)]
            if len(cells) > MOST_COLUMNS:
                raise BadInput(
                    f"{self.path}: line {line}: has over {MOST_COLUMNS:,} columns, which is the limit."
                )
            yield Row(line, cells, raw)


@dataclass(frozen=True)
class Sheet:
    """A text file is one sheet without a name; a workbook's sheets have no separator and encoding."""

    name: str
    batches: Iterator[Lines | list[Row]]
    separator: str = ""
    encoding: str = ""

    def rows(self) -> Iterator[Row]:
        return (row for batch in self.batches for row in batch)

    def place(self, line: int) -> str:
        return f"sheet {self.name}, row {line}" if self.name else f"line {line}"


def sheets(
    path: Path, encoding: str | None = None, separator: str | None = None, progress: Progress = lambda _: None
) -> Iterator[Sheet]:
    """The first bytes tell text from a workbook: machines also give text the suffix .xls."""
    try:
        if path.exists() and not path.is_file():
            raise BadInput(f"{path}: is no ordinary file.")
        with path.open("rb") as file:
            size, start = path.stat().st_size, file.read(_START)
            file.seek(0)
            if start.startswith(_WORKBOOKS):
                from app.tables.workbook import workbook_sheets

                yield from workbook_sheets(path, file, progress)
                return
            if size > LARGEST_TEXT:
                raise BadInput(f"{path}: is over {LARGEST_TEXT >> 30} GB, which is the limit. Split it.")
            encoding = encoding or encoding_of(start, sense)
            text = _start_of_text(path, start, encoding)
            separator = separator or _separator(text.splitlines()[: -1 if size > _START else None])
            batches = _batches(path, file, encoding, separator, lambda done: progress(done / size))
            yield Sheet("", batches, separator, encoding)
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror or error}.") from error


def _start_of_text(path: Path, start: bytes, encoding: str) -> str:
    if start.startswith(b"\x89HDF"):
        raise BadInput(f"{path}: is HDF5, not a table. A Trekbank run needs no import.")
    try:
        text = start.decode(encoding, errors="replace").rstrip("\0")
    except (LookupError, UnicodeError):
        raise BadInput(f"'{encoding}' is no known encoding. Try utf-8, utf-16, cp1252 or cp932.") from None
    if not text.strip():
        raise BadInput(f"{path}: is empty.")
    if re.match(r"\s*<(?:\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise BadInput(
            f"{path}: is XML or a web page. Open it in a spreadsheet and save it as xlsx, or export CSV."
        )
    if len(re.findall(r"[\0-\x08\x0e-\x19]", text[:8192])) > 2 + len(text[:8192]) / 50 or text.startswith(
        "%PDF"
    ):
        raise BadInput(f"{path}: is neither text nor a workbook. Export the data as CSV, text, xlsx or xls.")
    return text


def _batches(
    path: Path, file: BinaryIO, encoding: str, separator: str, progress: Progress
) -> Iterator[Lines]:
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), translate=True)
    line, rest, raw = 1, "", b"start"
    while raw:
        raw = file.read(_BATCH)
        try:
            text = rest + decoder.decode(raw, final=not raw)
        except UnicodeError as error:
            raise BadInput(f"{path}: is not in the encoding {encoding}: {error}.") from error
        for stray in "\0\x1a\ufeff":  # left by a power cut, by DOS, and by joining files
            text = text.replace(stray, "")
        for middle in range(0, len(text), LONGEST_LINE // 2):
            first, end = text.rfind("\n", 0, middle) + 1, text.find("\n", middle)
            if (len(text) if end < 0 else end) - first > LONGEST_LINE:
                at = line + text.count("\n", 0, first)
                raise BadInput(f"{path}: line {at}: is over {LONGEST_LINE:,} characters, which is the limit.")
        cut = text.rfind("\n") + 1 if raw else len(text)
        text, rest = text[:cut], text[cut:]
        if text:
            yield Lines(line, text, separator, path)
            line += text.count("\n")
        progress(file.tell())


def split(raw: str, separator: str) -> list[str]:
    line = raw.rstrip("\n")
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _SPACED.findall(line)] if line.strip() else []
    if '"' not in line:
        return line.split(separator)
    try:
        cells = next(csv.reader([line.replace("\n", " ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)
    if len(cells) == 1 and separator in cells[0] and value_of(cells[0]).kind != "number":
        return (
            split(cells[0], separator) if len(cells[0]) < len(line) else cells
        )  # a whole row saved as one cell
    return cells


def _separator(lines: list[str]) -> str:
    """The one that gives the most numbers, and leaves the fewest stuck to another separator."""
    lines = [line[:2000] for line in lines if line.strip()]
    step = 8 * (1 + len(lines) // 150)  # in runs: single lines could all be the repeats of a header
    sample = [line for start in range(0, len(lines), step) for line in lines[start : start + 8]]

    def score(separator: str) -> float:
        total = 0.0
        for line in sample:
            cells = split(line, separator)[:60]
            weight = 0.5 if separator == SPACES and "\t" in line else 1.0
            for cell in cells:
                if value_of(cell).kind in ("number", "clock"):
                    total += weight
                elif re.search(r"\d\"?[;\t|]|[;\t|]\"?-?\d|\d,$|\d +-?\d", cell.strip()):
                    total -= 1
        return total

    best = max(SEPARATORS.values(), key=score)
    words = [line for line in lines if re.search(r"[^\W\d_eE]", line)]
    if best == "," and words and not any("," in line for line in words):
        numbers = [line for line in sample if line not in words[:200]]
        if all(value_of(line).kind == "number" for line in numbers):
            return "\t"  # one column, with decimal commas
    return best
