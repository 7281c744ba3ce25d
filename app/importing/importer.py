"""From another machine's file to a run. The command and the dialog both do it through this."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

from app.config.kinds import CYCLE_SUMMARY
from app.config.toml_file import explained
from app.errors import BadInput
from app.importing import columns as ranked
from app.importing.advice import Advice, advice
from app.importing.catman import is_catman
from app.importing.curves import Curve, find_curves
from app.importing.facts import Facts
from app.importing.mapping import Mapping, Unclear
from app.importing.reading import SUFFIXES, read_file
from app.importing.record import Record
from app.importing.source import SourceFile
from app.importing.spool import Spool
from app.importing.table import Table
from app.importing.tensile import as_tensile
from app.importing.writing import write_run
from app.records.data_files import is_run, natural_order
from app.records.run_settings import RunSettings, Source, SpecimenSettings
from app.records.series import Series, is_series
from app.records.sources import SOURCES_FOLDER
from app.tables.grid import Progress
from evaluation.findings import Finding


class ForeignFile:
    """A file that has been read. Use it in a `with` block: its numbers lie in a scratch file."""

    def __init__(
        self, source: Path | SourceFile, mapping: Mapping, progress: Progress = lambda _: None
    ) -> None:
        self._source = source if isinstance(source, SourceFile) else SourceFile(source)
        self.path, self._spool = self._source.path, Spool()
        try:
            self._tables = read_file(self.path, self._spool, mapping, progress)
            self._source.check_unchanged()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._source.close()
        self._spool.close()

    def curves(self, mapping: Mapping, facts: Facts) -> list[Curve]:
        def as_tested(table: Table) -> Table:
            return as_tensile(table) if facts.is_tensile else table

        def force_in(table: Table) -> int | None:
            table, columns, given = as_tested(table), list(table.extents), mapping.force_column
            if given:
                return next(iter(ranked.lookup(table, columns, given)), None)
            return next(iter(ranked.forces(table, columns) or ranked.named(table, columns, "force")), None)

        return find_curves(self.path, list(map(as_tested, self._tables(force_in))), mapping)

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

    def store_with_advice(
        self, record: Record, facts: Facts, name: str, out: Path, progress: Progress = lambda _: None
    ) -> list[Advice]:
        """`store`, while another thread works out the `advice`."""
        with ThreadPoolExecutor(1) as beside:
            advised = beside.submit(advice, record, facts)
            self.store(record, facts, name, out, progress)
        return advised.result()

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
        if counted and not all(ranked.numbers_its_cycles(table, curve.columns) for table in curve.tables):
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
        source = Source(
            file=self._source.name,
            sha256=self._source.sha256,
            reading=record.described() | {"notes": list(map(str, record.notes))},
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
            source=source,
        )
        with self._source.keeping(out) as wait_for_copy:
            write_run(record, facts, settings, out, wait_for_copy, progress)
            try:
                if series:
                    series.add(out)
            except BadInput:
                out.unlink()
                raise


def files_in(folder: Path) -> list[Path]:
    """The files in a folder and in those under it that may be exports, 2 before 10."""
    found = [path for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES and path.is_file()]
    found = [path for path in found if not path.name.startswith((".", "~$")) and not is_run(path)]
    found = [path for path in found if not _is_kept_source(path) or path.parent == folder]
    found = [path for path in found if path.suffix.lower() != ".bin" or _may_be_catman(path)]
    if not found:
        raise BadInput(f"{folder}: holds no files to import. Their names end in {', '.join(SUFFIXES)}.")
    return sorted(found, key=lambda path: natural_order(str(path.relative_to(folder))))


def _may_be_catman(path: Path) -> bool:
    """Many programs call their files .bin."""
    try:
        with path.open("rb") as file:
            return is_catman(file.read(2))
    except OSError:
        return True  # its import will say why it cannot be read


def _is_kept_source(path: Path) -> bool:
    return path.parent.name == SOURCES_FOLDER and bool(re.match(r"[0-9a-f]{12}-", path.name))


def run_name(source: Path, root: Path, curve: Curve, several: bool) -> str:
    """A file name that tells where the run came from, and that Windows accepts."""
    parts = [*source.relative_to(root).parent.parts, source.stem]
    if several and not curve.name.startswith(source.stem):
        parts.append(curve.name)
    elif several:
        parts[-1] = curve.name
    name = re.sub(r"[^\w .,()+-]", "_", " ".join(parts)).strip(" .")[-100:].lstrip(" .") or "run"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name) else name
