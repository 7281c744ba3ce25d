"""Withdraws an issued document. It stays in the archive, marked, and nothing takes its place."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from app.certificate.archive import Archive
from app.certificate.authority import authoriser
from app.certificate.record import read_record
from app.certificate.standing import issued_documents
from app.config import people
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.records.places import Places
from app.records.series import Series
from app.records.series_details import printable
from app.records.series_file import SERIES_FILE, mentions

_LONGEST_REASON = 2000


@dataclass(frozen=True)
class Withdrawn:
    """`series` are the folders in whose trail it was entered."""

    number: str
    series: tuple[Path, ...]
    notes: tuple[str, ...] = ()


def withdraw(
    which: str | Path, reason: str, by: str = "", password: str | None = None, folders: Sequence[Path] = ()
) -> Withdrawn:
    """`which` is its number or its PDF. Its series are looked for in `folders`, beside the PDF and in the register."""
    try:
        reason, by = printable(reason), printable(by)
    except ValueError as error:
        raise BadInput(f"{which}: the reason or the name {error}.") from error
    if not reason or len(reason) > _LONGEST_REASON:
        raise BadInput(
            f"{which}: can be withdrawn only with a reason, of up to {_LONGEST_REASON} characters."
        )
    actor, _ = authoriser(by, password)
    archive, typed = Archive(Laboratory.load()), str(which).strip()
    path = Path(which) if Path(which).is_file() else archive.find(typed)
    record = read_record(path)[0] if path else None
    if record and record.authorised_by is None:
        raise BadInput(f"{which}: is a draft. Only an authorised document can be withdrawn.")
    number = record.number if record else typed
    candidates = [*folders, *([path.parent] if path else []), *map(Path, Places.load().series_folders())]
    found, notes = _series_that_issued(number, candidates)
    if not (record or found):
        raise BadInput(
            f"{which}: is no file, and no number in {archive.folder} or in a series. Give the PDF."
        )
    with archive.locked():
        known = [each for series in found for each in issued_documents(series) if each.number == number]
        newer = archive.replacement_of(number) or next((d.replaced_by for d in known if d.replaced_by), None)
        if newer:
            raise BadInput(f"{number}: was already replaced by {newer}, and is no longer valid.")
        lacking = [series for series in found if not _withdrawn_in(series, number)]
        if archive.withdrawal_of(number) is None:
            archive.keep_withdrawal(number, reason, actor.name or people.account())
        elif not lacking:
            raise BadInput(f"{number}: was already withdrawn.")
    entered = []
    for series in lacking:
        try:
            series.note_withdrawal(number, reason, actor)
            entered.append(series.folder)
        except BadInput as error:
            notes.append(f"The audit trail does not mention the withdrawal: {error}")
    if record and {head.id for head in record.series} - {series.id for series in found}:
        notes.append(
            "Its series was not found, so only this PC's archive knows. Withdraw it again with its folder."
        )
    return Withdrawn(number, tuple(entered), tuple(notes))


def _series_that_issued(number: str, candidates: Sequence[Path]) -> tuple[list[Series], list[str]]:
    found, problems = [], []
    for folder in dict.fromkeys(
        each.resolve() for each in candidates if mentions(each / SERIES_FILE, number)
    ):
        try:
            series = Series.open(folder, write=False)
        except BadInput as error:
            problems.append(str(error))
            continue
        found += [series] * any(document.number == number for document in issued_documents(series))
    return found, problems


def _withdrawn_in(series: Series, number: str) -> bool:
    return any(entry.action == "withdraw" and entry.new["number"] == number for entry in series.trail)
