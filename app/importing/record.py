"""One curve in N, mm and s, ready to look at or to store."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from app.config.kinds import CYCLE_SUMMARY
from app.errors import BadInput
from app.importing.choice import Choice, choose
from app.importing.converted import Converted, convert
from app.importing.curves import SHORTEST, Curve
from app.importing.facts import Facts
from app.importing.mapping import Mapping
from app.importing.timeline import Timeline
from app.system.ahead import drawn_ahead
from app.tables.grid import SEPARATORS, Progress
from evaluation.findings import Finding
from evaluation.signals.cycles import Block
from evaluation.signals.locate import unfold_cycles
from evaluation.signals.samples import Channel, Floats, Samples

_MOST_GAPS = 200
_FEWEST_ROWS = 1 << 14  # in a piece that is worth its overhead


class Extreme(NamedTuple):
    force_n: float
    row: int


class Record:
    """A curve's samples, for use in a `with` block while its file is open.

    With a cyclic programme, a table with a row per cycle is unfolded so that it can be counted.
    """

    def __init__(
        self,
        path: Path,
        curve: Curve,
        mapping: Mapping,
        facts: Facts,
        progress: Progress = lambda _: None,
    ) -> None:
        self.curve, self.mapping = curve, mapping
        self.choice: Choice = choose(path, curve, mapping, facts)
        blocks = facts.programme.blocks() if facts.programme else []
        self.kind = facts.programme.kind if facts.programme else "static"
        if self.choice.per_cycle and not blocks:
            self.kind = CYCLE_SUMMARY
        self.lowest, self.highest = Extreme(np.inf, 0), Extreme(-np.inf, 0)
        self.notes = list(self.choice.notes)
        self.gaps: list[tuple[float, str]] = []  # when invalid readings begin, and in which column
        self.rows = 0
        choice = self.choice
        transducers = min(len(choice.displacement), 1) if choice.per_cycle else len(choice.displacement)
        self._channels = [self._converted(*each) for each in self._factors()[: 2 + transducers]]
        self.interval_s = 1 / mapping.rate_hz if mapping.rate_hz else curve.table.interval_s
        self.time_s, measured = self._channels[0], (choice.time or self.interval_s) and not choice.per_cycle
        self.samples = Samples(
            self._channels[1], self._channels[2:], time_s=self.time_s if measured else None
        )
        self._was_invalid = np.zeros(1 + transducers, bool)
        self._invalid = np.zeros(1 + transducers, int)
        try:
            with drawn_ahead(self._pieces()) as pieces:
                self._fill(path, pieces, blocks, progress)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for channel in self._channels:
            channel.close()

    @property
    def simulated(self) -> bool:
        """Trekbank's own export of a simulated run has a column that says so."""
        table = self.curve.table
        marks = [column for column, head in enumerate(table.headings) if head.name.lower() == "simulated"]
        return any(c in table.unreadable or (c in table.extents and table.extents[c].high > 0) for c in marks)

    @property
    def peak(self) -> int:
        """The first sample with the largest force, of either sign."""
        return min(self.lowest, self.highest, key=lambda each: (-abs(each.force_n), each.row)).row

    @property
    def channels(self) -> list[Channel]:
        """Time, force and each displacement."""
        return list(self._channels)

    def chunks(self) -> Iterator[Floats]:
        """Rows of time, force and each displacement."""
        for span in self.samples.spans():
            yield np.column_stack([channel[span] for channel in self._channels])

    def described(self) -> dict[str, Any]:
        choice, sheet = self.choice, self.curve.table.sheet
        time = choice.time.described() if choice.time else None
        return {
            "sheet": sheet.name or None,
            "first_line": self.curve.table.line,
            "rows": self.rows,
            "encoding": sheet.encoding or None,
            "separator": next((word for word, mark in SEPARATORS.items() if mark == sheet.separator), None),
            "force": choice.force[0].described(),
            "displacement": [taken.described() for taken in choice.displacement],
            "other_displacements": choice.other_displacements,
            "time": time
            or ({"column": None, "unit": "s", "interval_s": self.interval_s} if self.interval_s else None),
            "per_cycle": choice.per_cycle,
            "flip": self.mapping.flip,
            **({"tensile": choice.details} if choice.details else {}),
        }

    def _factors(self) -> list[tuple[int, float]]:
        """The columns of time, the forces and the displacements, each with what its readings are multiplied by.

        Without a time, the force's column holds its place.
        """
        choice, flip = self.choice, self.mapping.flip
        signed = [(choice.time or choice.force[0], 1)]
        signed += [(each, -1 if flip in ("force", "both") else 1) for each in choice.force]
        signed += [(each, -1 if flip in ("displacement", "both") else 1) for each in choice.displacement]
        return [(each.column, sign * each.unit.factor) for each, sign in signed]

    def _converted(self, column: int, factor: float) -> Converted:
        table, first, thousands = self.curve.table, self.curve.start, self.choice.thousands
        return Converted(
            lambda start, stop: table.read([column], first + start, first + stop, thousands), factor
        )

    def _pieces(self) -> Iterator[tuple[Floats, bool]]:
        """The converted columns, without the rows that hold no reading.

        With each piece comes whether it, and all before it, are the first table's rows with none left out.
        """
        curve, (columns, factors), unbroken = self.curve, zip(*self._factors(), strict=True), True
        first = int(curve.shared_time)  # another specimen's time is no reading of this one
        for table in curve.tables:
            start, stop = (curve.start, curve.stop) if table is curve.table else (0, table.rows)
            fullest = max(
                (table.extents[c].readings for c in columns[first:] if c in table.extents), default=0
            )
            may_be_empty = len(table.extents) > 1 and fullest < table.rows
            for piece in _joined(table.read(columns, start, stop, self.choice.thousands)):
                if may_be_empty and not (filled := np.isfinite(piece[first:]).any(axis=0)).all():
                    piece, unbroken = piece.compress(filled, axis=1), False
                if piece.size:
                    for values, factor in zip(piece, factors, strict=True):
                        convert(values, factor, out=values)
                    yield piece, unbroken
            unbroken = False

    def _fill(
        self, path: Path, pieces: Iterator[tuple[Floats, bool]], blocks: Sequence[Block], progress: Progress
    ) -> None:
        choice = self.choice
        timeline = Timeline(choice.time is not None and choice.time.column in self.curve.table.clocks)
        total, level_n = sum(table.rows for table in self.curve.tables), 0.0
        for piece, unbroken in pieces:
            if choice.time is None:
                piece[0] = np.arange(self.rows, self.rows + piece.shape[1]) * (self.interval_s or 1.0)
            self.rows += piece.shape[1]
            if choice.per_cycle:
                piece = _from_summary(piece, len(choice.force), blocks, level_n)
                level_n = float(piece[1, -1])
            as_read, time_s = unbroken and not choice.per_cycle, timeline.rising(piece[0])
            same_time = choice.time is not None and np.array_equal(time_s, piece[0])
            piece[0] = time_s
            self._note_gaps(piece)
            self._note_extremes(piece[1])
            self._channels[0].append(time_s, as_read=as_read and same_time)
            for channel, values in zip(self._channels[1:], piece[1:], strict=True):
                channel.append(values, as_read=as_read)
            progress(self.rows / total)
        if self._invalid[0] == len(self.samples):
            raise BadInput(f"{path}: column {choice.force[0].name} has no readings for {self.curve.name}.")
        self._note_time(timeline, unfolded=len(self.samples) > self.rows)
        self._note_table()
        if not choice.displacement and self.kind in ("static", "spectrum", CYCLE_SUMMARY):
            self.notes.append(Finding("No displacement is taken, so slip cannot be established."))

    def _note_extremes(self, force_n: Floats) -> None:
        if (low := float(np.fmin.reduce(force_n))) < self.lowest.force_n:
            self.lowest = Extreme(low, len(self.samples) + int((force_n == low).argmax()))
        if (high := float(np.fmax.reduce(force_n))) > self.highest.force_n:
            self.highest = Extreme(high, len(self.samples) + int((force_n == high).argmax()))

    def _note_gaps(self, piece: Floats) -> None:
        invalid = np.isnan(piece[1:])
        if len(self.gaps) < _MOST_GAPS and invalid.any():
            begins = invalid & ~np.column_stack((self._was_invalid, invalid[:, :-1]))
            for row, channel in np.argwhere(begins.T)[: _MOST_GAPS - len(self.gaps)]:
                taken = self.choice.displacement[channel - 1] if channel else self.choice.force[0]
                self.gaps.append((float(piece[0, row]), taken.name))
        self._was_invalid = invalid[:, -1]
        self._invalid += [np.count_nonzero(channel) for channel in invalid]

    def _note_time(self, timeline: Timeline, unfolded: bool) -> None:
        if self.choice.time is None and self.interval_s:
            self.notes.append(Finding("Time is counted at {step:g} s a row.", step=self.interval_s))
        elif self.choice.time is None:
            self.notes.append(Finding("The file gives no time, so it is made up: one second a row."))
        if timeline.shifted:
            text = Finding(
                "Places where time ran back, and was shifted to follow on: {n:,}.", n=timeline.shifted
            )
            self.notes.append(text)
        if timeline.spread and not unfolded:
            text = Finding(
                "Rows whose time was missing or repeated, and is made up: {n:,}.", n=timeline.spread
            )
            self.notes.append(text)
        if unfolded:
            self.notes.append(
                Finding("The file has a row per cycle. Cycles are counted from their logged extremes.")
            )
        elif self.choice.per_cycle:
            self.notes.append(
                Finding("The file has a row per cycle, not a curve. Of each, the larger extreme is kept.")
            )

    def _note_table(self) -> None:
        table = self.curve.table
        columns = [taken.column for taken in (*self.choice.force, *self.choice.displacement)]
        self.notes += [*table.notes, *filter(None, map(table.column_notes.get, columns))]
        for taken, count in zip(
            [self.choice.force[0], *self.choice.displacement], self._invalid, strict=False
        ):
            if count:
                text = Finding("Empty or invalid readings in {name}: {n:,}.", name=taken.name, n=int(count))
                self.notes.append(text)
                if spot := table.unreadable.get(taken.column):
                    self.notes.append(
                        Finding("Line {line} has '{text}' for a number.", line=spot.line, text=spot.text)
                    )
        if parts := sum(self.curve.start < row < self.curve.stop for row, _ in table.parts) + len(
            self.curve.sequels
        ):
            self.notes.append(
                Finding("The table comes in {n:,} parts, which are read as one record.", n=parts + 1)
            )
        if spot := table.first_skipped:
            text = Finding(
                "Lines in or under the table that are no readings: {n:,}. The first is line {line}: {text}",
                n=table.skipped,
                line=spot.line,
                text=spot.text,
            )
            self.notes.append(text)
        if 0 < self.curve.start < SHORTEST:
            self.notes.append(
                Finding("Rows above the repeated header are left out: {n:,}.", n=self.curve.start)
            )
        if self.curve.end_marks:
            self.notes.append(
                Finding("Last rows that only mark the end are left out: {n:,}.", n=self.curve.end_marks)
            )
        if table.cut_off and self.curve.stop == table.rows:
            self.notes.append(Finding("The file is cut off in its last line, whose last value is left out."))


def _joined(pieces: Iterator[Floats]) -> Iterator[Floats]:
    waiting, rows = list[Floats](), 0
    for piece in pieces:
        waiting.append(piece)
        if (rows := rows + piece.shape[1]) >= _FEWEST_ROWS:
            yield np.hstack(waiting) if len(waiting) > 1 else piece
            waiting, rows = [], 0
    if waiting:
        yield np.hstack(waiting)


def _from_summary(piece: Floats, forces: int, blocks: Sequence[Block], level_n: float) -> Floats:
    """A cycle's highest displacement goes with its highest force."""
    force, travel = piece[1 : 1 + forces], piece[1 + forces :]
    if forces == 1:
        return piece[:3]
    low, high = force.min(axis=0), force.max(axis=0)
    ends = [(low, high), *([(travel.min(axis=0), travel.max(axis=0))] if len(travel) else [])]
    if not blocks:
        is_high = np.abs(high) >= np.abs(low)
        return np.vstack([piece[0], *(np.where(is_high, upper, lower) for lower, upper in ends)])
    rows, is_high = unfold_cycles(low, high, blocks, level_n)
    return np.vstack(
        [piece[0, rows], *(np.where(is_high, upper[rows], lower[rows]) for lower, upper in ends)]
    )
