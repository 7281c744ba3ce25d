"""Opens a text file or a workbook as sheets of rows, within the limits."""

import codecs
import csv
import io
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
_BATCH = 1 << 21
_SPACED = re.compile(r'"([^"]*)"|(\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\S+|\S+)')
_MOST_BREAKS = 4  # in one quoted cell
_MOST_BYTES = 4  # in one character
_PLAIN = "\r\n\t ,;|.09"
_MARKUP = re.compile(
    r"\s*<(?:\?xml|!doctype|!--|html|head|body|meta|style|table|div|(?:\w+:)?workbook)", re.IGNORECASE
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Row(NamedTuple):
    """`raw` is the line of a text file, with its line end."""

    line: int
    cells: list[Cell]
    raw: str = ""


class TooWide(BadInput):
    """A line is over the limits, as in a table with a channel in each row."""


@dataclass
class TextFile:
    """What the blocks of one text share. `line` is the number of the next line to be read."""

    path: Path
    separator: str
    encoding: str
    line: int = 1


@dataclass
class Lines:
    """A block of whole lines, read up to byte `position`. They are split only if no faster way reads them.

    Go through a file's blocks once, in their order: that is how lines get their numbers.
    """

    data: bytes
    file: TextFile
    position: int = 0

    def __iter__(self) -> Iterator[Row]:
        while self.position < len(self.data):
            yield from self.next_rows()

    def skip(self, position: int, lines: int) -> None:
        self.position = position
        self.file.line += lines

    def next_rows(self) -> list[Row]:
        """The next row; or several, if carriage returns alone end them."""
        raw, self.position = self._line_at(self.position)
        if raw.count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', raw):
            raw += self._rest_of_cell()
        if "\r" in raw:
            return [self._row(line) for line in io.StringIO(raw, newline=None)]
        return [self._row(raw)]

    def _line_at(self, start: int) -> tuple[str, int]:
        end = self.data.find(b"\n", start) + 1 or len(self.data)
        text = self.data[start:end].decode(self.file.encoding, "replace")
        return text.replace("\ufeff", "").replace("\r\n", "\n"), end  # joined files each bring their mark

    def _rest_of_cell(self) -> str:
        """Take the lines that close a quoted cell with a line break in it, if they come soon."""
        rest, position = "", self.position
        for _ in range(_MOST_BREAKS):
            later, position = self._line_at(position)
            rest += later
            if later.count('"') % 2:
                if not re.match(r'[^"]*"(?:[,;\t]|$)', later):
                    break
                self.position = position
                return rest
        return ""

    def _row(self, raw: str) -> Row:
        path, line = self.file.path, self.file.line
        if len(raw) - raw.endswith("\n") > LONGEST_LINE:
            raise TooWide(f"{path}: line {line}: is over {LONGEST_LINE:,} characters, which is the limit.")
        cells: list[Cell] = [*split(raw, self.file.separator)]
        if len(cells) > MOST_COLUMNS:
            raise TooWide(f"{path}: line {line}: has over {MOST_COLUMNS:,} columns, which is the limit.")
        self.file.line += raw.count("\n")
        return Row(line, cells, raw)


Batch = Lines | list[Row]


@dataclass(frozen=True)
class Sheet:
    """A text file is one sheet without a name; a workbook's sheets have no separator and encoding."""

    name: str
    batches: Iterator[Batch]
    separator: str = ""
    encoding: str = ""

    def rows(self) -> Iterator[Row]:
        return (row for batch in self.batches for row in batch)

    def place(self, line: int) -> str:
        return f"sheet {self.name}, row {line}" if self.name else f"line {line}"


def sheets(
    path: Path,
    encoding: str | None = None,
    separator: str | None = None,
    progress: Progress = lambda _: None,
    widest: int = MOST_COLUMNS,
) -> Iterator[Sheet]:
    """The first bytes tell text from a workbook: machines also give text the suffix .xls.

    With `widest` above the usual limit, no line of text is cut however long it is.
    """
    try:
        if path.exists() and not path.is_file():
            raise BadInput(f"{path}: is no ordinary file.")
        with path.open("rb") as file:
            size, start = path.stat().st_size, file.read(_START)
            file.seek(0)
            if start.startswith(_WORKBOOKS):
                from app.tables.workbook import workbook_sheets

                yield from workbook_sheets(path, file, progress, widest)
                return
            if size > LARGEST_TEXT:
                raise BadInput(f"{path}: is over {LARGEST_TEXT >> 30} GB, which is the limit. Split it.")
            encoding = encoding or encoding_of(start, sense)
            text = _start_of_text(path, start, encoding)
            if _MARKUP.match(text):
                from app.tables.markup import markup_sheets

                yield from markup_sheets(path, file, text, encoding, progress, widest)
                return
            lines = text.splitlines()
            separator = separator or _separator(lines[:-1] if size > _START and len(lines) > 1 else lines)
            longest = size if widest > MOST_COLUMNS else LONGEST_LINE
            batches = _batches(
                path, file, text, encoding, separator, longest, lambda done: progress(done / size)
            )
            yield Sheet("", batches, separator, encoding)
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror or error}.") from error


def _start_of_text(path: Path, start: bytes, encoding: str) -> str:
    if start.startswith(b"\x89HDF"):
        raise BadInput(f"{path}: is HDF5, not a table. A Trekbank run needs no import.")
    try:
        text = start.decode(encoding, errors="replace").rstrip("\0").lstrip("\ufeff")
    except (LookupError, UnicodeError):
        raise BadInput(f"'{encoding}' is no known encoding. Try utf-8, utf-16, cp1252 or cp932.") from None
    if not text.strip():
        raise BadInput(f"{path}: is empty.")
    if text.startswith("MIME-Version:"):
        raise BadInput(
            f"{path}: is a web archive. Open it in a spreadsheet and save it as xlsx, or export CSV."
        )
    control_characters = len(re.findall(r"[\0-\x08\x0e-\x19]", text[:8192]))
    if control_characters > 2 + len(text[:8192]) / 50 or text.startswith("%PDF"):
        raise BadInput(
            f"{path}: is neither text nor a workbook, nor a TDMS or catman file. Export the data as CSV, text, xlsx or xls."
        )
    return text


def _batches(
    path: Path, file: BinaryIO, start: str, encoding: str, separator: str, longest: int, progress: Progress
) -> Iterator[Lines]:
    """Most files are cut into blocks as they are. The others become UTF-8 with newlines first."""
    as_it_is = _PLAIN.encode().decode(encoding, "replace") == _PLAIN and not re.search("\r[^\n]", start)
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), translate=True)
    text_file = TextFile(path, separator, encoding.removesuffix("-sig") if as_it_is else "utf-8")
    rest, raw = b"", b"start"
    while raw:
        try:
            data = raw = file.read(_BATCH)
            if not as_it_is:
                data = decoder.decode(raw, final=not raw).encode(errors="replace")
        except UnicodeError as error:
            raise BadInput(f"{path}: is not in the encoding {encoding}: {error}.") from error
        except OSError as error:
            raise BadInput(f"{path}: cannot be read: {error.strerror or error}.") from error
        for stray in (b"\0", b"\x1a"):  # left by a power cut, and by DOS
            data = data.replace(stray, b"") if stray in data else data
        cut = data.rfind(b"\n") + 1
        if cut or not raw or len(rest) > _MOST_BYTES * longest:
            if block := rest + memoryview(data)[:cut]:
                yield Lines(block, text_file)
            rest = b""
        rest += data[cut:]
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
        # A whole row was saved as one cell.
        return split(cells[0], separator) if len(cells[0]) < len(line) else cells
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
    words = list(filter(re.compile(r"[^\W\d_eE]").search, lines))
    if best == "," and words and not any("," in line for line in words):
        numbers = [line for line in sample if line not in words[:200]]
        if all(value_of(line).kind == "number" for line in numbers):
            return "\t"  # one column, with decimal commas
    return best
