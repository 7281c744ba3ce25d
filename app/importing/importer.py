"""From another machine's file to a run. The command and the dialog both do it through this."""

import re
from pathlib import Path
from typing import Self

import numpy as np

from app.config.kinds import CYCLE_SUMMARY
from app.config.toml_file import explained
from app.errors import BadInput
from app.importing.columns import numbers_its_cycles
from app.importing.curves import Curve, find_curves
from app.importing.facts import Facts
from app.importing.mapping import Mapping, Unclear
from app.importing.record import Record
from app.importing.scan import scan
from app.importing.spool import Spool
from app.importing.tensile import as_tensile
from app.records.data_files import file_sha256, is_run, natural_order
from app.records.layout import journal_path
from app.records.recovery import run_lock
from app.records.run_builder import RunBuilder
from app.records.run_remarks import CONFIRMED_BREAK
from app.records.run_settings import Event, RunSettings, Source, SpecimenSettings
from app.records.series import Series, is_series
from app.tables.grid import SEPARATORS, Progress
from evaluation.findings import Finding
from evaluation.signals.locate import locate
from evaluation.signals.samples import Floats, value_at

SUFFIXES = (
    ".csv",
    ".txt",
    ".tsv",
    ".dat",
    ".tra",
    ".lvm",
    ".asc",
    ".raw",
    ".prn",
    ".log",
    ".lis",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
)


class ForeignFile:
    """A file that has been read. Use it in a `with` block: its numbers lie in a scratch file."""

    def __init__(self, path: Path, mapping: Mapping, progress: Progress = lambda _: None) -> None:
        self.path, self._spool = path, Spool()
        try:
            before = _stamp(path)
            self._tables = scan(
                path, self._spool, mapping.encoding, SEPARATORS.get(mapping.separator or ""), progress
            )
            self.sha256 = file_sha256(path)
            if _stamp(path) != before:
                raise BadInput(
                    f"{path}: changed while it was being read. Wait until the machine has finished it."
                )
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._spool.close()

    def curves(self, mapping: Mapping, facts: Facts) -> list[Curve]:
        tables = list(map(as_tensile, self._tables)) if facts.is_tensile else self._tables
        return find_curves(self.path, tables, mapping)

    def pick(self, curves: list[Curve], specimen: str | None) -> Curve:
        """By name or by number."""
        wanted = (specimen or "").strip().casefold()
        found = [curve for curve in curves if curve.name.casefold() == wanted]
        found += [curve for number, curve in enumerate(curves, 1) if str(number) == wanted]
        if found or len(curves) == 1:
            return (found or curves)[0]
        doubt = Finding("It holds {n} curves.", n=len(curves))
        raise Unclear(self.path, doubt, "specimen", [curve.name for curve in curves])

    def record(
        self, curve: Curve, mapping: Mapping, facts: Facts, progress: Progress = lambda _: None
    ) -> Record:
        return Record(self.path, curve, mapping, facts, progress)

    def store(
        self, record: Record, facts: Facts, name: str, out: Path, progress: Progress = lambda _: None
    ) -> None:
        """Write the run, which joins the series that it lands in. It takes the place of a file at `out`, so ask first."""
        if out.exists() and out.samefile(self.path):
            raise BadInput(f"{out}: is the file to import. Choose another name for the run.")
        if facts.programme and record.choice.per_cycle and len(record.choice.force) < 2:
            raise BadInput(
                f"{self.path}: gives one extreme of each cycle. To verify a cycle, both are needed."
            )
        curve, counted = record.curve, record.choice.per_cycle and facts.programme
        if counted and not all(numbers_its_cycles(table, curve.columns) for table in curve.tables):
            raise BadInput(
                f"{self.path}: no column of cycle numbers shows that each row is another cycle, so they cannot "
                "be counted. Export it with its cycle count, and one row per cycle."
            )
        series = Series.open(out.parent) if is_series(out.parent) else None
        if series and any(member.file.casefold() == out.name.casefold() for member in series.members):
            raise BadInput(f"{out}: is in a series, whose runs are never replaced. Choose another name.")
        if series and record.kind == CYCLE_SUMMARY:
            raise BadInput(
                f"{self.path}: has a row per cycle. To join a series it needs its programme named."
            )
        with explained(self.path):
            specimen = SpecimenSettings(
                id=name, free_length_mm=facts.free_length_mm, angle_deg=facts.angle_deg
            )
        settings = RunSettings(
            kind=record.kind,
            simulated=record.simulated,
            specimen=specimen,
            transducers=len(record.samples.displacements_mm),
            wire=facts.wire,
            programme=facts.programme,
            frame_compliance_mm_per_n=facts.frame_compliance_mm_per_n,
            details=record.choice.details,
            source=Source(
                file=self.path.name.encode(errors="replace").decode(),
                sha256=self.sha256,
                reading=record.described() | {"notes": list(map(str, record.notes))},
            ),
        )
        with run_lock(out):
            if journal_path(out).exists():
                raise BadInput(
                    f"{out}: has the journal of an interrupted run beside it. Choose another name."
                )
            with RunBuilder(out, settings, exact=True) as builder:
                for rows in record.chunks():
                    builder.append(rows if settings.transducers else _with_no_travel(rows))
                    progress(len(builder) / len(record.samples))
                _add_events(builder, record, facts)
                builder.finish("complete")
        try:
            if series:
                series.add(out)
        except BadInput:
            out.unlink()
            raise


def _with_no_travel(rows: Floats) -> Floats:
    return np.column_stack((rows, np.full(len(rows), np.nan)))


def _stamp(path: Path) -> tuple[int, int]:
    try:
        status = path.stat()
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error
    return status.st_size, status.st_mtime_ns


def _add_events(builder: RunBuilder, record: Record, facts: Facts) -> None:
    start_s, end_s = value_at(record.time_s, 0), builder.last_time_s
    events = [Event(start_s, "note", str(note)) for note in record.notes]
    events += [Event(at_s, "invalid", f"{name}: empty or invalid in the file.") for at_s, name in record.gaps]
    if facts.programme and (blocks := facts.programme.blocks()):
        located = locate(record.samples, blocks)
        builder.segments = located.segments
        if located.break_sample is not None:
            at_s = value_at(record.time_s, located.break_sample)
            events.append(Event(at_s, "break", "The force fell away while the grips moved apart."))
        elif facts.broke:
            events.append(Event(end_s, "break", "The operator states that the specimen broke."))
    elif facts.broke:
        events.append(
            Event(end_s, CONFIRMED_BREAK, "The operator states that it broke at the highest force.")
        )
    builder.events += events


def files_in(folder: Path) -> list[Path]:
    """The files in a folder and in those under it that may be exports, 2 before 10."""
    found = [path for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES and path.is_file()]
    found = [path for path in found if not path.name.startswith((".", "~$")) and not is_run(path)]
    if not found:
        raise BadInput(f"{folder}: holds no files to import. Their names end in {', '.join(SUFFIXES)}.")
    return sorted(found, key=lambda path: natural_order(str(path.relative_to(folder))))


def run_name(source: Path, root: Path, curve: Curve, several: bool) -> str:
    """A file name that tells where the run came from, and that Windows accepts."""
    parts = [*source.relative_to(root).parent.parts, source.stem]
    if several and not curve.name.startswith(source.stem):
        parts.append(curve.name)
    elif several:
        parts[-1] = curve.name
    name = re.sub(r"[^\w .,()+-]", "_", " ".join(parts)).strip(" .")[-100:].lstrip(" .") or "run"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name) else name
