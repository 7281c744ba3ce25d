"""Checks a PDF against the data: the hashes, the results computed anew, the audit trail and the signature."""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from app.certificate import signing
from app.certificate.archive import Archive
from app.certificate.comparison import SENTENCES, Difference, departures_in, differences
from app.certificate.record import FileHash, Record, pages_of, read_record
from app.certificate.rules import REVISION
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.records.audit import Entry
from app.records.data_files import file_sha256
from app.records.series_details import State
from app.records.series_file import SERIES_FILE, read_series_file
from app.system.build import software

Recompute = Callable[
    [dict[str, Any], list[Path]], dict[str, Any]
]  # a document's results, from its inputs and files
_DEEPEST = 3
_MOST_DIFFERENCES = 20


@dataclass
class Verification:
    record: Record
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    replaced_by: str | None = None
    data_intact: bool = False
    verdict_now: str | None = None
    verdict_stands: bool | None = None
    moved: list[Difference] = field(default_factory=list)
    departures: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.problems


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
    kept = _check_trails(result, [path for path in found if path.name == SERIES_FILE])
    matches = [_same_content(wanted, found) for wanted in record.files]
    paths = []
    for position, (wanted, match) in enumerate(zip(record.files, matches, strict=True)):
        # A good copy elsewhere does not excuse the file in the series.
        own = [path for path in kept.get(wanted.sha256, ()) if path != match and path.is_file()]
        altered = next((path for path in own if not _same_content(wanted, [path])), None)
        if altered := altered or (None if match else _namesake(wanted, found, matches, position)):
            result.problems.append(f"{altered}: is not the file in the document: its SHA-256 differs.")
        if path := altered or match:
            paths.append(path)
        else:
            where = ", ".join(str(place.resolve()) for place in places)
            result.problems.append(f"{wanted.name}: was not found in {where}. Give its folder with --data.")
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
            "pages: they were edited, or something was laid over them, after they were made."
        )
    if record.authorised_by is None:
        result.notes.append("This is a draft: nobody has authorised it.")
    if record.simulated:
        result.notes.append("The data is SIMULATED.")
    if not (record.signed or trusted):
        result.notes.append("It is not signed, so this does not show who made it.")
    elif signing.available():
        problems, notes = signing.check(pdf, trusted)
        result.problems += problems
        result.notes += notes
    else:
        raise BadInput(f"Checking the signature needs pyHanko. {signing.INSTALL}")
    archive = Archive(Laboratory.load())
    if (copy := archive.copy_of(record.number)) and copy.read_bytes() != pdf:
        result.problems.append(f"{copy}: the copy that was kept when it was issued differs from this PDF.")
    result.replaced_by = archive.replacement_of(record.number)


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


def _check_trails(result: Verification, series_files: Sequence[Path]) -> dict[str, list[Path]]:
    """Returns where the document's series keep their files, by the SHA-256 that each had at the time."""
    kept: dict[str, list[Path]] = {}
    for head in result.record.series:
        own = [path for path in series_files if _mentions(path, head.id)]
        if not own:
            result.notes.append("The audit trail of its series was not found, so it was not checked.")
        for path in own:
            try:
                _, trail, now = read_series_file(path.parent)
            except BadInput as error:
                result.problems.append(str(error))
                continue
            if len(trail) < head.entries or trail[head.entries - 1].hash != head.sha256:
                result.problems.append(f"{path}: is not the audit trail that the document was made from.")
                continue
            for name, member in State.of(trail[: head.entries]).members.items():
                kept.setdefault(member.sha256, []).append(path.parent / now.members[name].file)
            for entry in trail[head.entries :]:
                if entry.action != "certificate":
                    result.notes.append(_later(entry))
                elif entry.new.get("replaces") == result.record.number:
                    result.replaced_by = entry.new["number"]
    result.notes[:] = dict.fromkeys(result.notes)
    return kept


def _later(entry: Entry) -> str:
    what = ", ".join(entry.new) if entry.action == "set" else entry.action
    whose = f" (specimen {entry.specimen})" if entry.specimen else ""
    return f"Later, on {entry.time[:10]}, {entry.who} changed the series: {what}{whose}."


def _mentions(path: Path, series_id: str) -> bool:
    try:
        return series_id.encode() in path.read_bytes()
    except OSError:
        return False


def _check_results(result: Verification, paths: list[Path], recompute: Recompute) -> None:
    """Under the document's own rules every figure must recompute. Under corrected rules only the verdict must."""
    record = result.record
    corrected = record.rules_revision < REVISION and result.data_intact
    try:
        again = json.loads(json.dumps(recompute(record.inputs, paths)))
    except BadInput as error:
        result.verdict_stands = False if corrected else None
        result.problems.append(f"The results cannot be computed again: {error}")
        return
    except (KeyError, IndexError, TypeError, ValueError):
        result.problems.append(
            "The results cannot be computed again: the inputs in results.json are damaged."
        )
        return
    same_build = record.software == software()
    if not same_build:
        result.notes.append(f"It was made with {record.software}, and is checked with {software()}.")
    found = list(differences(record.results, again, () if same_build else (*SENTENCES, "rules_revision")))
    result.verdict_now = again.get("verdict")
    if result.data_intact:
        result.verdict_stands = not any(difference.of_verdict for difference in found)
    if corrected:
        _weigh_corrections(result, found, again)
        return
    result.problems += [difference.worded("the data gives") for difference in found[:_MOST_DIFFERENCES]]
    if len(found) > _MOST_DIFFERENCES:
        result.problems.append(f"{len(found) - _MOST_DIFFERENCES} more results differ.")
    if found and record.rules_revision > REVISION:
        result.problems.append(
            f"It was made by revision {record.rules_revision} of the rules, and this Trekbank has {REVISION}. "
            "Update Trekbank."
        )


def _weigh_corrections(result: Verification, found: list[Difference], again: dict[str, Any]) -> None:
    record = result.record
    result.notes.append(
        f"Its data is intact. The rules were corrected since: it was made by revision {record.rules_revision}, "
        f"and is checked by revision {REVISION}."
    )
    result.moved = [difference for difference in found if not difference.of_verdict]
    result.problems += [each.worded("the corrected rules give") for each in found if each.of_verdict]
    if not result.verdict_stands:
        result.notes += [
            text for part in (again, *again.get("wires", ())) for text in part.get("reasons", ())
        ]
    elif result.verdict_now == "pass" and not departures_in(record.results):
        result.departures = departures_in(again)
