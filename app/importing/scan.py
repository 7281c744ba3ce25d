"""Goes through a file once, and gathers the tables of numbers in it."""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path

from app.errors import BadInput
from app.importing.fast import Regular, Run
from app.importing.header import MEASURED, Header, find_header
from app.importing.shape import Shape
from app.importing.spool import Spool
from app.importing.stated import Stated
from app.importing.table import SETTLED, Spot, Table
from app.system.ahead import map_ahead
from app.tables.cells import MISSING, Cell, Value, text_of, value_of
from app.tables.grid import SPACES, Batch, Lines, Row, Sheet
from app.tables.headings import heading
from app.tables.vocabulary import plain, says_only

MOST_TABLES = 5000
MOST_TEXT_LINES = 100_000
_MOST_SEARCHED = 500_000  # cells looked at for a header, since the last row of a table
_MOST_SHAPES = 8  # that one block of text is read in; the rest of it goes cell by cell
_LOOK_AGAIN = 1024  # bytes read cell by cell, which may change the shape
_REMEMBERED = 60  # lines above a table, among which its header is looked for
_NUMERIC, _WORDS = ("number", "clock"), ("text", "unit")


def scan(path: Path, sheets: Iterable[Sheet], spool: Spool) -> list[Table]:
    tables: list[Table] = []
    for sheet in sheets:
        _Scanner(path, sheet, spool, tables).take_sheet()
    return tables


def _read_ahead(guess: tuple[Batch, Shape | None]) -> tuple[Batch, dict[Shape, Regular]]:
    batch, shape = guess
    return batch, {shape: Regular(batch.data, shape)} if shape and isinstance(batch, Lines) else {}


class _Scanner:
    """A section is a run of rows of one shape. It opens a table, or goes on with an earlier one."""

    def __init__(self, path: Path, sheet: Sheet, spool: Spool, tables: list[Table]) -> None:
        self._path, self._sheet, self._spool, self._tables = path, sheet, spool, tables
        self._by_header: dict[object, Table] = {}
        self._above: deque[Row] = deque(maxlen=_REMEMBERED)
        self._table: Table | None = None  # of the open section
        self._columns: list[int] = []  # those with numbers in the section's first row
        self._labels: list[int] = []  # those with words in it, if it has no header
        self._encoding = ""
        self._length = 0  # rows of the section that were read cell by cell
        self._latest: list[Value] = []  # the last of those rows
        self._after_blank, self._unbroken = False, 0  # the latter counts the rows since an empty line
        self._names: dict[Table, int | None] = {}  # the column that names each row's specimen
        self._main: tuple[Table, list[int]] | None = None  # the latest table that was more than a few lines
        self._passed, self._first_passed = 0, Spot(0, "")  # lines since the main table's last row
        self._text_lines = self._searched = 0
        self._stated = Stated()

    def take_sheet(self) -> None:
        """Blocks of text are read ahead in other threads, on the guess that the open table goes on."""
        with map_ahead(_read_ahead, ((batch, self._shape()) for batch in self._sheet.batches)) as batches:
            for batch, readings in batches:
                if isinstance(batch, Lines):
                    self._take_lines(batch, readings)
                else:
                    for row in batch:
                        self._take(row)
        self._close()
        if self._main:
            self._count_passed(self._main[0])

    def _take_lines(self, lines: Lines, readings: dict[Shape, Regular]) -> None:
        self._encoding = lines.file.encoding
        while (start := lines.position) < len(lines.data):
            shape, next_run = self._shape(), None
            if shape and shape not in readings and len(readings) < _MOST_SHAPES:
                readings[shape] = Regular(lines.data, shape, start)
            if shape in readings:
                next_run = readings[shape].next_start(start)
                if next_run == start and not self._after_blank:
                    self._take_run(lines, readings[shape].run_from(start))
                    continue
            stop = min(start + _LOOK_AGAIN, len(lines.data) if next_run is None else next_run)
            while lines.position == start or (shape and lines.position < stop):
                for row in lines.next_rows():
                    self._take(row)

    def _take_run(self, lines: Lines, run: Run) -> None:
        assert self._table
        self._table.add_rows(run.columns)
        self._unbroken = self._unbroken + run.lines if run.since_blank is None else run.since_blank
        if not self._main or self._table is not self._main[0]:
            self._passed += run.columns.shape[1]
        self._after_blank = run.since_blank == 0
        lines.skip(run.end, run.lines)

    def _shape(self) -> Shape | None:
        """None until enough rows of a table have been read cell by cell."""
        table, separator, width = self._table, self._sheet.separator, len(self._latest)
        if table is None or self._length < SETTLED or not separator or self._columns[-1] >= width:
            return None
        if separator == "," and table.overfull is None and width > max(table.width, len(table.headings)):
            return None
        marks = (*(value.mark for value in self._latest), *".,")
        return Shape(
            separator,
            self._encoding,
            width,
            next((mark for mark in marks if mark and mark in table.proven_marks), ""),
            tuple(self._columns),
            frozenset(table.clocks),
            frozenset(table.unreadable),
            frozenset((column, unit) for column, units in table.cell_units.items() for unit in units),
            self._names.get(table),
            frozenset(
                spot.text for spot in table.unreadable.values() if value_of(spot.text).kind == "missing"
            ),
        )

    def _take(self, row: Row) -> None:
        values = [value_of(cell) for cell in row.cells]
        if all(value.kind == "empty" for value in values):
            self._after_blank = True
            if self._length < SETTLED and self._above and self._above[-1].cells:
                self._above.append(Row(row.line, []))
            return
        if values[0].kind == "text" and not (self._table and self._table.named):
            self._stated.take_size(row)
        fits = self._table and self._fits(row, values, self._table, self._columns, self._after_blank)
        if not fits or self._resumes(row, values):
            self._close()
            is_setting = values[0].kind in _WORDS and self._stated.take_setting(row, values)
            if not is_setting and (_is_data(values, row) or self._is_under_names(row, values)):
                self._open(row, values)
        if self._table and self._after_blank and self._unbroken >= SETTLED:
            self._table.pauses.append(self._table.rows)
        self._unbroken, self._after_blank = 1 if self._after_blank else self._unbroken + 1, False
        if self._table:
            self._add(self._table, row, values)
        else:
            self._pass(row)
            self._text_lines += 1
            if self._text_lines > MOST_TEXT_LINES:
                raise BadInput(
                    f"{self._path}: has over {MOST_TEXT_LINES:,} lines of text in a row: it is no table."
                )

    def _header(self, row: Row, columns: list[int]) -> Header | None:
        self._searched += len(self._above) * (len(columns) + 3)
        if self._searched > _MOST_SEARCHED:
            raise BadInput(
                f"{self._path}: has numbers scattered up to line {row.line:,}, but no table of them."
            )
        return find_header(self._above, row, columns, self._sheet.separator)

    def _is_under_names(self, row: Row, values: list[Value]) -> bool:
        """Right under its header, a row may hold any words beside its numbers: a phase may be called `Load`."""
        columns = [column for column, value in enumerate(values) if value.kind in _NUMERIC]
        before = next((earlier for earlier in reversed(self._above) if earlier.cells), None)
        if (
            len(columns) < 2
            or before is None
            or any(value_of(cell).kind == "number" for cell in before.cells)
        ):
            return False
        header = self._header(row, columns)
        if not (header and header.sure):
            return False
        return all(c in columns for c, head in enumerate(header.headings) if head.has_unit)

    def _fits(self, row: Row, values: list[Value], table: Table, columns: list[int], after_gap: bool) -> bool:
        kinds = [values[column].kind if column < len(values) else "empty" for column in columns]
        numbers, words = (
            kinds.count("number") + kinds.count("clock"),
            kinds.count("text") + kinds.count("unit"),
        )
        cut_off = bool(row.raw) and not row.raw.endswith("\n")
        if self._sheet.separator == SPACES and len(values) != table.width and not cut_off:
            return False  # there is no telling which cell is left out
        if len(values) == 1 < len(columns) and not cut_off:
            return False
        if (columns[0] == 0 and kinds[0] in _WORDS) or (after_gap and kinds[0] not in _NUMERIC):
            return False
        if (
            values[0].kind in _WORDS
            and 0 not in table.unreadable
            and self._length >= SETTLED
            and says_only(text_of(row.cells[0]), "statistic", "maximum", "minimum")
        ):
            return False
        if self._length < SETTLED and any(
            values[c].kind in _NUMERIC for c in self._labels if c < len(values)
        ):
            return False
        if table.named and not numbers and not words:
            return (
                "missing" in kinds and not self._after_blank and self._length >= SETTLED and len(kinds) == 1
            )
        return numbers >= max(words, 1)

    def _resumes(self, row: Row, values: list[Value]) -> bool:
        """After a garbled line, which opened a section of its own, the rows of the named table go on."""
        if not (self._table and self._main and self._main[0].named) or self._table.named:
            return False
        garbled = self._length < SETTLED and self._table.width != self._main[0].width
        return garbled and self._main[0].rows >= SETTLED and self._continues(row, values, *self._main)

    def _open(self, row: Row, values: list[Value]) -> None:
        columns = [column for column, value in enumerate(values) if value.kind in _NUMERIC]
        header = self._header(row, columns)
        self._length, self._labels = 0, []
        if not (header and header.sure) and (early := self._begun_too_early(columns)):
            self._tables.remove(early)
            self._by_header = {key: table for key, table in self._by_header.items() if table is not early}
            header = Header(early.headings, early.titles, known=True)
        if header and header.known:
            if len(values) == 1 < sum(head.quantity in MEASURED for head in header.headings):
                return  # the number of rows that follow
            if (
                values[0].kind in _WORDS
                and header.headings[0].quantity in MEASURED
                and header.headings[0].unit
            ):
                return  # a line of settings between the names and the numbers
            table = self._table_for(header, row, columns)
            table.parts.append((table.rows, header.title))
            self._count_worded_rows(table, columns)
            self._above.clear()
            self._main, self._passed = (table, columns), 0
        elif self._main and self._continues(row, values, *self._main):
            table, columns = self._main
            if self._passed:
                cells = next((earlier.cells for earlier in reversed(self._above) if earlier.cells), [])
                title = " ".join(filter(None, map(text_of, cells)))
                table.parts.append((table.rows, title[:80]))
            self._count_passed(table)
            self._above.clear()
            self._length = SETTLED
        else:
            table = self._new_table(header, row, columns)
            self._labels = [column for column, value in enumerate(values) if value.kind == "text"]
        self._table, self._columns = table, columns

    def _count_worded_rows(self, table: Table, columns: list[int]) -> None:
        """Right above the first row, a word and then numbers may be a setting, or a reading. So it gets a note."""

        def is_worded(row: Row) -> bool:
            kinds = [value_of(cell).kind for cell in row.cells]
            return (
                len(kinds) > columns[-1] > 0
                and kinds[0] in _WORDS
                and all(kinds[column] == "number" for column in columns if column)
                and text_of(row.cells[0]) not in table.heading(0).text
            )

        if rows := list(takewhile(is_worded, (row for row in reversed(self._above) if row.cells))):
            table.skipped, table.first_skipped = (
                table.skipped + len(rows),
                table.first_skipped or _spot(rows[-1]),
            )

    def _begun_too_early(self, columns: list[int]) -> Table | None:
        """A table whose few rows were its channels' settings: more of those follow, with words in each column."""
        if not self._main or not self._main[0].named or self._main[0].rows >= SETTLED:
            return None
        table, lines = self._main[0], [row.cells for row in self._above if row.cells]
        if not lines or columns != self._main[1] or len(columns) < 2:
            return None
        worded = all(c < len(cells) and value_of(cells[c]).kind in _WORDS for cells in lines for c in columns)
        names = [head.text for head in table.headings[: columns[-1] + 1]]
        repeated = any(
            [heading(text_of(cell)).text for cell in cells[: len(names)]] == names for cells in lines
        )
        return table if worded and not repeated else None

    def _continues(self, row: Row, values: list[Value], table: Table, columns: list[int]) -> bool:
        same_shape = len(values) == table.width and all(
            values[c].kind != "text" for c in columns if c < len(values)
        )
        labelled = values[0].kind in _WORDS and 0 not in table.unreadable
        if not table.named and (values[0].kind in _NUMERIC) != (columns[0] == 0):
            return False
        return same_shape and not labelled and self._fits(row, values, table, columns, True)

    def _table_for(self, header: Header, row: Row, columns: list[int]) -> Table:
        key = tuple(head for head in header.headings if not head.text.isdigit() or head.unit)
        if key not in self._by_header:
            self._by_header[key] = self._new_table(header, row, columns)
        self._keep(self._by_header[key])
        return self._by_header[key]

    def _new_table(self, header: Header | None, row: Row, columns: list[int]) -> Table:
        headings = self._stated.with_units(header.headings if header else [], row, self._sheet.separator)
        titles, named = (header.titles, header.known) if header else ([], False)
        table = Table(self._spool, self._sheet, row.line, headings, titles, len(row.cells), named)
        table.interval_s, table.stated_sizes = self._stated.interval_s, self._stated.sizes
        table.stated_units = set(self._stated.units)
        return table

    def _keep(self, table: Table) -> None:
        if table not in reversed(self._tables):  # it is nearly always the last
            self._tables.append(table)
        if len(self._tables) > MOST_TABLES:
            raise BadInput(f"{self._path}: holds over {MOST_TABLES:,} tables, which is the limit.")

    def _add(self, table: Table, row: Row, values: list[Value]) -> None:
        if row.raw and not row.raw.endswith("\n") and self._length and len(values) < len(self._latest):
            if self._latest[len(values) :] and any(v.kind == "number" for v in self._latest[len(values) :]):
                values[-1], table.cut_off = MISSING, True
        elif self._sheet.separator == "," and table.overfull is None:
            spare = values[max(table.width, len(table.headings)) :]
            if spare and spare[0].kind == "number":
                table.overfull = Spot(row.line, row.raw.strip()[:80])
        self._follow_specimen(table, row)
        table.add_row(row.line, row.cells, values)
        self._latest, self._length, self._text_lines = values, self._length + 1, 0
        if table.named or self._length >= SETTLED:
            self._searched = 0
        if not self._main or table is not self._main[0]:
            self._pass(row)
            if self._length == SETTLED:
                self._keep(table)
                self._above.clear()
                if not self._main or not self._main[0].named:
                    self._main, self._passed = (table, self._columns), 0

    def _specimen_in(self, table: Table, cells: Sequence[Cell]) -> str:
        column = self._names[table]
        return text_of(cells[column]) if column is not None and column < len(cells) else ""

    def _follow_specimen(self, table: Table, row: Row) -> None:
        if not table.rows and table.named:
            self._names[table] = _specimen_column(table, row)
        if self._names.get(table) is None or not (name := self._specimen_in(table, row.cells)):
            return
        if not table.specimens or name != table.specimens[-1][1]:
            if table.specimens and table.rows < SETTLED:  # it counts the rows
                self._names[table], table.specimens = None, []
            else:
                table.specimens.append((table.rows, name))

    def _close(self) -> None:
        table, self._table, self._length = self._table, None, 0
        if table and (table.named or table.rows >= SETTLED):
            table.flush()

    def _pass(self, row: Row) -> None:
        if self._length < SETTLED:
            self._above.append(row)
        if not self._passed:
            self._first_passed = _spot(row)
        self._passed += 1

    def _count_passed(self, table: Table) -> None:
        if self._passed:
            table.skipped, table.first_skipped = (
                table.skipped + self._passed,
                table.first_skipped or self._first_passed,
            )
        self._passed = 0


def _spot(row: Row) -> Spot:
    return Spot(row.line, " ".join(filter(None, map(text_of, row.cells)))[:60])


def _specimen_column(table: Table, first: Row) -> int | None:
    """`Sample` names a specimen only in words: in numbers it counts readings."""
    for column, (head, cell) in enumerate(zip(table.headings, first.cells, strict=False)):
        worded = value_of(cell).kind in _WORDS and plain(head.name) == "sample"
        if not head.unit and (worded or says_only(head.name, "specimen_column")):
            return column
    return None


def _is_data(values: list[Value], row: Row) -> bool:
    """Mostly numbers, leaving aside remarks that stand apart at the right."""
    if values[0].kind == "text" and heading(text_of(row.cells[0])).quantity in MEASURED:
        return False
    numbers = words = 0
    for value, cell in zip(values, row.cells, strict=True):
        if value.kind == "empty" and numbers > 1:
            break
        numbers += value.kind in _NUMERIC
        if value.kind == "text":
            words += 3 if heading(text_of(cell)).quantity in MEASURED else 1
    return numbers >= max(words, 1) or numbers >= 3 > words - numbers
