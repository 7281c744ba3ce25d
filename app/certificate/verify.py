"""Checks a PDF against the data: the hashes, the results computed anew, the audit trail and the signature."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from app.certificate import signing
from app.certificate.archive import Archive
from app.certificate.comparison import (
    SENTENCES,
    Difference,
    Sentence,
    departures_in,
    differences,
    is_qualified,
)
from app.certificate.record import FileHash, Record, pages_of, read_record
from app.certificate.rules import REVISION
from app.certificate.standing import DocumentState, changes_since, issued_documents
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.messages import Message
from app.records.audit import Entry
from app.records.data_files import file_sha256, is_run, read_data_file
from app.records.series import Series
from app.records.series_details import State
from app.records.series_file import SERIES_FILE, mentions
from app.records.sources import source_path
from app.system.build import software
from evaluation.findings import Finding

Recompute = Callable[
    [dict[str, Any], list[Path]], dict[str, Any]
]  # a document's results, from its inputs and files
_DEEPEST = 3
_MOST_DIFFERENCES = 20


@dataclass
class Verification:
    """`problems` mean that the document is not borne out. It can agree with its data and still not stand.

    For one made by earlier rules, `moved` are the figures that differ now, and `departures` what would keep a
    pass from being a certificate today. `changed_series` are the folders that have changed since it was made.
    """

    record: Record
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    replaced_by: str | None = None
    withdrawn_because: str | None = None
    out_of_date: bool = False
    changed_series: list[Path] = field(default_factory=list)
    data_intact: bool = False
    verdict_now: str | None = None
    verdict_stands: bool | None = None
    moved: list[Difference] = field(default_factory=list)
    departures: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def state(self) -> DocumentState:
        outdated = self.out_of_date or self.verdict_stands is False
        return DocumentState.of(self.withdrawn_because, self.replaced_by, outdated=outdated)


def verify_document(
    pdf_path: Path,
    recomputers: Mapping[str, Recompute],
    data: Sequence[Path] = (),
    trusted: Path | None = None,
) -> Verification:
    """The data is looked for in `data`, else in the PDF's own folder, three levels deep. Nothing is written."""
    record, pdf = read_record(pdf_path)
    for place in data:
        if not place.exists():
            raise BadInput(f"{place}: there is no such file or folder.")
    if record.kind not in recomputers:
        raise BadInput(
            f"results.json: kind: this Trekbank cannot check a document of kind '{record.kind}'. Update Trekbank."
        )
    result, places = Verification(record), data or [pdf_path.parent]
    _check_document(result, pdf, trusted)
    found = [path for place in places for path in _files_in(place)] if record.files else []
    kept = _check_trails(result, pdf, [path for path in found if path.name == SERIES_FILE])
    matches = [_same_content(wanted, found) for wanted in record.files]
    paths = []
    for position, (wanted, match) in enumerate(zip(record.files, matches, strict=True)):
        # A good copy elsewhere does not excuse the file in the series.
        in_series = [path for path in kept.get(wanted.sha256, ()) if path != match and path.is_file()]
        altered = next((path for path in in_series if not _same_content(wanted, [path])), None)
        if altered := altered or (None if match else _namesake(wanted, found, matches, position)):
            result.problems.append(
                Sentence(
                    Finding("{file}: is not the file in the document: its SHA-256 differs.", file=altered)
                )
            )
        if path := altered or match:
            paths.append(path)
        else:
            where = ", ".join(str(place.resolve()) for place in places)
            result.problems.append(
                Sentence(
                    Finding(
                        "{file}: was not found in {where}. Give its folder with --data.",
                        file=wanted.name,
                        where=where,
                    )
                )
            )
    _check_sources(result, [path for path in matches if path])
    result.data_intact = list(matches) == paths
    if len(paths) == len(record.files):
        _check_results(result, paths, recomputers[record.kind])
    return result


def _check_document(result: Verification, pdf: bytes, trusted: Path | None) -> None:
    record = result.record
    try:
        same_pages = pages_of(pdf)[1] == record.pages_sha256
    except Exception:  # pypdf raises all kinds on a damaged file
        same_pages = False
    if not same_pages:
        result.problems.append(
            Sentence(
                Finding("pages: they were edited, or something was laid over them, after they were made.")
            )
        )
    if record.authorised_by is None:
        result.notes.append(Sentence(Finding("This is a draft: nobody has authorised it.")))
    if record.simulated:
        result.notes.append(Sentence(Finding("The data is SIMULATED.")))
    if not (record.signed or trusted):
        result.notes.append(Sentence(Finding("It is not signed, so this does not show who made it.")))
    elif signing.available():
        problems, notes = signing.check(pdf, trusted)
        result.problems += problems
        result.notes += notes
    else:
        raise BadInput(f"Checking the signature needs pyHanko. {signing.INSTALL}")
    archive = Archive(Laboratory.load())
    if (copy := archive.copy_of(record.number)) and copy.read_bytes() != pdf:
        result.problems.append(
            Sentence(
                Finding("{file}: the copy that was kept when it was issued differs from this PDF.", file=copy)
            )
        )
    result.replaced_by = archive.replacement_of(record.number)
    result.withdrawn_because = archive.withdrawal_of(record.number)


def _files_in(place: Path) -> Iterator[Path]:
    if place.is_file():
        yield place
    for folder, inner, names in os.walk(place):
        deepest = len(Path(folder).relative_to(place).parts) >= _DEEPEST
        inner[:] = [] if deepest else sorted(name for name in inner if not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(names))


def _same_content(wanted: FileHash, found: Sequence[Path]) -> Path | None:
    """By content, so that a file may have been renamed; one that still has its name goes first."""
    for path in sorted(found, key=lambda path: path.name != wanted.name):
        try:
            if path.stat().st_size == wanted.size and file_sha256(path) == wanted.sha256:
                return path
        except (OSError, BadInput):
            continue
    return None


def _namesake(
    wanted: FileHash, found: Sequence[Path], matches: Sequence[Path | None], position: int
) -> Path | None:
    """A file of that name; if there are several, the one that lies with its neighbours in the document."""
    named = [path for path in found if path.name == wanted.name and path not in matches]
    neighbours = [matches[other] for other in sorted(range(len(matches)), key=lambda n: abs(n - position))]
    beside = [path for other in neighbours for path in named if other and path.parent == other.parent]
    return next(iter(beside or named), None)


def _check_trails(result: Verification, pdf: bytes, series_files: Sequence[Path]) -> dict[str, list[Path]]:
    """Returns where the document's series keep their files, by the SHA-256 that each had at the time."""
    kept: dict[str, list[Path]] = {}
    for head in result.record.series:
        trails = [path for path in series_files if mentions(path, head.id)]
        if not trails:
            result.notes.append(
                Sentence(Finding("The audit trail of its series was not found, so it was not checked."))
            )
        for path in trails:
            try:
                series = Series.open(path.parent, write=False)
            except BadInput as error:
                result.problems.append(str(error))
                continue
            result.notes += series.refused
            if series.saved < head.entries or series.trail[head.entries - 1].hash != head.sha256:
                result.problems.append(
                    Sentence(
                        Finding("{file}: is not the audit trail that the document was made from.", file=path)
                    )
                )
                continue
            for name, member in State.of(series.trail[: head.entries]).members.items():
                kept.setdefault(member.sha256, []).append(path.parent / series.member(name).file)
            _check_standing(result, pdf, series, head.entries)
    result.notes[:] = dict.fromkeys(result.notes)
    return kept


def _check_standing(result: Verification, pdf: bytes, series: Series, entries: int) -> None:
    record = result.record
    result.notes += [_later(entry) for entry in series.trail[entries:] if entry.alters_series]
    if changes_since(series.trail, entries):
        result.out_of_date = True
        result.changed_series.append(series.folder)
    for document in (each for each in issued_documents(series) if each.number == record.number):
        result.replaced_by = document.replaced_by or result.replaced_by
        result.withdrawn_because = document.withdrawn_because or result.withdrawn_because
        if document.outdated_by:
            result.out_of_date = True
            result.notes.append(Sentence(document.outdated_by))
        # Figures by earlier rules cannot be computed again, so only this shows that nobody edited them.
        if record.rules_revision < REVISION and document.sha256 not in ("", hashlib.sha256(pdf).hexdigest()):
            result.problems.append(
                Sentence(
                    Finding(
                        "{file}: another PDF was issued under this number.", file=series.folder / SERIES_FILE
                    )
                )
            )


def _later(entry: Entry) -> str:
    return Sentence(
        Finding(
            "Later, on {day}, {who} changed the series: {what}.",
            day=entry.time[:10],
            who=entry.who,
            what=_what(entry),
        )
    )


def _what(entry: Entry) -> Finding:
    if entry.action == "set":
        details = ", ".join(entry.new)
        return (
            Finding("{details} of specimen {id}", details=details, id=entry.specimen)
            if entry.specimen
            else Finding("details: {details}", details=details)
        )
    return {
        "add": Finding("added specimen {id}", id=entry.specimen),
        "exclude": Finding("excluded specimen {id}", id=entry.specimen),
        "include": Finding("included specimen {id} again", id=entry.specimen),
        "photo": Finding("a photo of specimen {id}", id=entry.specimen),
    }.get(entry.action, Finding("the run of specimen {id}", id=entry.specimen))


def _check_sources(result: Verification, intact: Sequence[Path]) -> None:
    """The document prints the hash of each file that a run was imported from. Where that is kept, it must match."""
    checked = set()
    for path in filter(is_run, intact):
        try:
            settings = read_data_file(path).settings
        except BadInput:
            continue  # computing the results reports it
        if not (settings and (source := settings.source)):
            continue
        if (kept := source_path(path, source.file, source.sha256)) not in checked and kept.is_file():
            checked.add(kept)
            if file_sha256(kept) != source.sha256:
                result.problems.append(
                    Sentence(
                        Finding(
                            "{file}: is not the file that {run} was imported from.", file=kept, run=path.name
                        )
                    )
                )


def _check_results(result: Verification, paths: list[Path], recompute: Recompute) -> None:
    """Under the document's own rules every figure must recompute. Under corrected rules only the verdict must."""
    record = result.record
    corrected = record.rules_revision < REVISION and result.data_intact
    try:
        again = json.loads(json.dumps(recompute(record.inputs, paths)))
    except BadInput as error:
        result.verdict_stands = False if corrected else None
        result.problems.append(
            Sentence(Finding("The results cannot be computed again: {cause}", cause=Message(error)))
        )
        return
    except (KeyError, IndexError, TypeError, ValueError):
        result.problems.append(
            Sentence(Finding("The results cannot be computed again: the inputs in results.json are damaged."))
        )
        return
    same_build = record.software == software()
    if not same_build:
        result.notes.append(
            Sentence(
                Finding(
                    "It was made with {then}, and is checked with {now}.",
                    then=record.software,
                    now=software(),
                )
            )
        )
    found = list(differences(record.results, again, () if same_build else (*SENTENCES, "rules_revision")))
    result.verdict_now = again.get("verdict")
    verdict_moved = any(difference.of_verdict for difference in found)
    if corrected or (result.data_intact and not found):
        result.verdict_stands = not verdict_moved
    if corrected:
        _weigh_corrections(result, found, again)
        return
    result.problems += [difference.worded() for difference in found[:_MOST_DIFFERENCES]]
    if len(found) > _MOST_DIFFERENCES:
        result.problems.append(
            Sentence(Finding("{n} more results differ.", n=len(found) - _MOST_DIFFERENCES))
        )
    if found and record.rules_revision > REVISION:
        result.problems.append(
            Sentence(
                Finding(
                    "It was made by revision {then} of the rules, and this Trekbank has {now}. Update Trekbank.",
                    then=record.rules_revision,
                    now=REVISION,
                )
            )
        )


def _weigh_corrections(result: Verification, found: list[Difference], again: dict[str, Any]) -> None:
    record = result.record
    result.notes.append(
        Sentence(
            Finding(
                "Its data is intact. It was made by revision {then} of the rules, and is checked by revision {now}.",
                then=record.rules_revision,
                now=REVISION,
            )
        )
    )
    result.moved = [difference for difference in found if not difference.of_verdict]
    result.problems += [each.worded(corrected=True) for each in found if each.of_verdict]
    if not result.verdict_stands:
        result.notes += [
            text for part in (again, *again.get("wires", ())) for text in part.get("reasons", ())
        ]
    elif result.verdict_now == "pass" and is_qualified(again) and not is_qualified(record.results):
        result.departures = departures_in(again) or [
            Sentence(Finding("By the corrected rules this pass has reservations."))
        ]
