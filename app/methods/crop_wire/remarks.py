"""What the records add to a verdict: corrections, exclusions that decide it, and tests that count twice."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from app.config.wire import Wire
from app.errors import BadInput
from app.records.data_files import DataFile, same_wire
from evaluation.crop_wire.results import Assessment, Pull, Specimen
from evaluation.crop_wire.verdict import assess
from evaluation.findings import Finding, Verdict

if TYPE_CHECKING:
    from app.records.run_settings import RunSettings
    from evaluation.crop_wire.spectrum_result import SpectrumResult

_NO_COINCIDENCE = 3  # loads are typed to 10 N, so two tables may well share one or two


def corrections(
    recorded: "RunSettings", wire: Wire, angle: float, length: float | None, frame: float | None
) -> list[Finding]:
    """Where a run is judged with other details than it was recorded with."""
    notes, old = [], recorded.specimen
    if recorded.wire and not same_wire(recorded.wire, wire):
        notes.append(Finding("it was recorded as wire {wire}, which was corrected", wire=recorded.wire.name))
    if old.free_length_mm not in (None, length):
        text = Finding(
            "its free length was recorded as {old:g} mm, and corrected to {new:g} mm",
            old=old.free_length_mm,
            new=length,
        )
        notes.append(text)
    if recorded.frame_compliance_mm_per_n not in (None, frame):
        text = Finding(
            "its frame's compliance was recorded as {old:g} mm/N, and corrected to {new:g} mm/N",
            old=recorded.frame_compliance_mm_per_n,
            new=frame,
        )
        notes.append(text)
    return notes + angle_correction(old.angle_deg, angle)


def angle_correction(old: float, new: float) -> list[Finding]:
    text = Finding("its angle was recorded as {old:g}°, and is taken as {new:g}°", old=old, new=new)
    return [text] if old != new else []


def fails_unless_excluded(
    assessment: Assessment, specimens: Sequence[Specimen], spectra: Sequence["SpectrumResult"]
) -> bool:
    """`specimens` and `spectra` are all of them, also the excluded ones."""
    if assessment.verdict == Verdict.FAIL:
        return False
    counted = [replace(specimen, excluded_because=None) for specimen in specimens]
    return assess(counted, spectra, assessment.criteria).verdict == Verdict.FAIL


def refuse_copied_rows(tests: Sequence[tuple[Path, str, float]], tables: Sequence[Path]) -> None:
    """Each test is a file, a name and a load. A table that was corrected, saved anew or exported has a new hash."""
    holders: dict[tuple[str, int], set[Path]] = defaultdict(set)
    for path, name, load_n in tests:
        holders[name.casefold(), round(load_n)].add(path)
    shared = [paths for paths in holders.values() if len(paths) > 1]
    counts = Counter(path for paths in shared for path in paths)
    for table in reversed(tables):
        if counts[table] >= _NO_COINCIDENCE:
            other = min(next(paths for paths in shared if table in paths) - {table})
            raise BadInput(
                f"{table}: {counts[table]} of its specimens have the name and load of one elsewhere, as in "
                f"{other}. The same test cannot count twice: leave out or exclude one of each."
            )


def refuse_imported_copies(pulls: Sequence[tuple[DataFile, Pull]]) -> None:
    """A run that was exported and imported again has a new id, but its peak at the same sample."""
    imported = [(data, pull) for data, pull in pulls if data.settings and data.settings.source]
    recorded = {
        (p.peak_sample, p.peak_n): data for data, p in pulls if p.peak_n and (data, p) not in imported
    }
    for data, pull in imported:
        if pull.peak_n and (original := recorded.get((pull.peak_sample, pull.peak_n))):
            raise BadInput(
                f"{data.path}: holds the same test as {original.path}. The same run cannot count twice: "
                "leave out or exclude one."
            )
