"""What a file would give, to look at before it is imported."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from app.errors import BadInput
from app.importing.advice import Advice, advice
from app.importing.columns import unique_label
from app.importing.curves import Curve
from app.importing.facts import Facts
from app.importing.importer import ForeignFile, run_name
from app.importing.mapping import Mapping, Unclear
from app.records.loads_table import TypedLoad, read_loads
from app.replay.thinning import Trace
from app.tables.grid import Progress
from evaluation.findings import Finding
from evaluation.signals.samples import Floats, value_at

_FIRST_ROWS = 30
_MOST_COLUMNS = 200


class Column(NamedTuple):
    """`label` is what a mapping calls it; `first` are its first values."""

    number: int
    label: str
    heading: str
    first: list[float]


@dataclass
class Preview:
    """It has a `reading`, or a `problem`, or the `loads` of a table of failure loads. `rows` are thinned."""

    curves: list[str] = field(default_factory=list)
    number: int = 0
    run_name: str = ""
    columns: list[Column] = field(default_factory=list)
    reading: dict[str, Any] | None = None
    rows: Floats = field(default_factory=lambda: np.empty((0, 2)))
    peak: tuple[float, ...] = ()
    simulated: bool = False
    notes: list[Finding] = field(default_factory=list)
    advice: list[Advice] = field(default_factory=list)
    problem: BadInput | None = None
    loads: list[TypedLoad] = field(default_factory=list)


class Previewer:
    """Keeps the latest file read, so that another choice of columns is quick. Any thread may call it."""

    def __init__(self) -> None:
        self._file: ForeignFile | None = None
        self._read_as: object = None
        self._lock, self._closed = threading.Lock(), False

    def look(self, path: Path, mapping: Mapping, facts: Facts, number: int, progress: Progress) -> Preview:
        """`number` picks the curve, from 0."""
        preview = Preview()
        try:
            with self._opened(path, mapping, progress) as file:
                curves = file.curves(mapping, facts)
                preview.curves, preview.number = [each.name for each in curves], min(number, len(curves) - 1)
                curve = curves[preview.number]
                preview.run_name = run_name(path, path.parent, curve, len(curves) > 1)
                preview.columns = _columns(curve)
                with file.record(curve, mapping, facts, progress) as record:
                    trace, peak = Trace(), record.peak
                    for rows in record.chunks():
                        trace.add(rows)
                    channels = (record.time_s, record.samples.force_n, *record.samples.displacements_mm)
                    preview.rows, preview.peak = trace.rows, tuple(value_at(c, peak) for c in channels)
                    preview.reading, preview.simulated = record.described(), record.simulated
                    preview.notes, preview.advice = record.notes, advice(record, facts)
        except BadInput as problem:
            preview.problem = problem
            if isinstance(problem, Unclear) and problem.key == "force_column":
                with suppress(BadInput):
                    preview.loads = read_loads(path)
        return preview

    def store(
        self,
        path: Path,
        mapping: Mapping,
        facts: Facts,
        number: int,
        name: str,
        out: Path,
        progress: Progress,
    ) -> None:
        with self._opened(path, mapping, progress) as file:
            curve = file.curves(mapping, facts)[number]
            with file.record(curve, mapping, facts, progress) as record:
                file.store(record, facts, name, out, progress)

    def close(self) -> None:
        """Does not wait: work that is under way closes the file when it ends."""
        self._closed = True
        if self._lock.acquire(blocking=False):
            self._forget()
            self._lock.release()

    def _forget(self) -> None:
        if self._file:
            self._file.close()
        self._file = self._read_as = None

    @contextmanager
    def _opened(self, path: Path, mapping: Mapping, progress: Progress) -> Iterator[ForeignFile]:
        try:
            with self._lock:
                if self._file is None or self._read_as != (path, mapping.encoding, mapping.separator):
                    self._forget()
                    self._file = ForeignFile(path, mapping, progress)
                    self._read_as = (path, mapping.encoding, mapping.separator)
                yield self._file
        finally:
            if self._closed:
                self.close()


def _columns(curve: Curve) -> list[Column]:
    table, columns = curve.table, curve.columns[:_MOST_COLUMNS]
    first = np.hstack(list(table.read(columns, curve.start, min(curve.start + _FIRST_ROWS, curve.stop))))
    return [
        Column(column + 1, unique_label(table, column), table.heading(column).text, values)
        for column, values in zip(columns, first.tolist(), strict=True)
    ]
