"""Keeps a new document in line with those issued before: one that contradicts another must be its amendment."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from app.certificate.archive import Archive
from app.certificate.record import read_record
from app.certificate.standing import IssuedDocument, changes_since, issued_documents
from app.certificate.statement import Statement
from app.errors import BadInput
from app.records.series import Series
from app.records.series_details import flat


@dataclass(frozen=True)
class Precedents:
    """The earlier documents that a new one contradicts: those in force, and the withdrawn with their reasons."""

    in_force: list[Statement]
    withdrawn: dict[str, str]


def files_of(series: Series) -> set[str]:
    """The hashes of all that it ever held."""
    return {entry.new["sha256"] for entry in series.trail if entry.action in ("add", "resumed")}


def precedents(new: Statement, series: Sequence[Series], archive: Archive) -> Precedents:
    """The trails know what another PC issued, and the archive what was issued on data outside any series."""
    files = {each.id: files_of(each) for each in series}
    earlier = {statement.number: statement for statement in archive.statements()}
    contradicted = {number: old for number, old in earlier.items() if new.contradicts(old, files)}
    in_trails: dict[str, IssuedDocument] = {}
    for each in series:
        for document in issued_documents(each, archive):
            in_trails[number := document.number] = document
            kind, claims = document.kind or new.kind, [document.claim]
            old = earlier.get(number) or Statement(number, kind, claims, [each.id], verdict=document.verdict)
            if new.contradicts(old, files) or (old.kind == new.kind and _corrected_since(each, document)):
                contradicted[number] = old
    found = Precedents([], {})
    for number, old in contradicted.items():
        known = in_trails.get(number)
        if reason := known.withdrawn_because if known else archive.withdrawal_of(number):
            found.withdrawn[number] = reason
        elif not (known.replaced_by if known else archive.replacement_of(number)):
            found.in_force.append(old)
    return found


def _corrected_since(series: Series, document: IssuedDocument) -> bool:
    """Whether a detail that it rests on was corrected. Filling in what was not stated contradicts nothing."""
    for entry in changes_since(series.trail, document.entries):
        old, new = flat(entry.old), flat(entry.new)
        if entry.action == "set" and (
            entry.reason or any(was not in (None, "", new.get(key)) for key, was in old.items())
        ):
            return True
    return False


def refuse_contradiction(found: Precedents, replaced: Statement | None) -> None:
    """It replaces one of them. Any other, such as that one's translation, is named on it and goes out of date."""
    if found.in_force and not (replaced and replaced.number in (old.number for old in found.in_force)):
        old = found.in_force[-1]
        raise BadInput(
            f"This document contradicts {old.number}, which is still in force (verdict: {old.verdict or 'none'}). "
            "Issue it as an amendment that replaces that one, with a reason, or withdraw that one first."
        )


def replaced_document(
    which: str | Path | None, reason: str, new: Statement, series: Sequence[Series], archive: Archive
) -> Statement | None:
    """The document that `which` names, by its number or its PDF, if the new one may replace it."""
    if not which:
        if reason.strip():
            raise BadInput("A reason belongs to an amendment. Say which document this one replaces.")
        return None
    if not reason.strip():
        raise BadInput(f"{which}: can be replaced only with a reason.")
    in_trails = {doc.number: (doc, each) for each in series for doc in issued_documents(each, archive)}
    typed = str(which).strip()
    if path := Path(which) if Path(which).is_file() else archive.find(typed):
        old = Statement.of(read_record(path)[0])
        if not old.authorised_by:
            raise BadInput(f"{which}: is a draft. Only an authorised document needs an amendment.")
    elif number := next((number for number in in_trails if number.upper() == typed.upper()), None):
        document, its_series = in_trails[number]  # another PC issued it
        kind, facts = document.kind or new.kind, {"verdict": document.verdict, "simulated": new.simulated}
        old = Statement(number, kind, [document.claim], [its_series.id], **facts)  # type: ignore[arg-type]
    else:
        raise BadInput(f"{which}: is no file, and no number in {archive.folder}. Give the PDF to replace.")
    if old.simulated != new.simulated:
        raise BadInput(f"{which}: a simulated document and a measured one cannot replace each other.")
    if not new.has_subject_of(old):
        about = ", ".join([*old.clients, *old.products]) or ", ".join(old.file_names[:3]) or old.kind
        raise BadInput(
            f"{old.number}: is about other tests ({about}), so this document cannot replace it. "
            "Check the number. A document that should not stand can be withdrawn."
        )
    known = {number: document for number, (document, _) in in_trails.items()}

    def withdrawn(number: str) -> bool:
        return bool(known[number].withdrawn_because if number in known else archive.withdrawal_of(number))

    if withdrawn(old.number):
        raise BadInput(f"{old.number}: was withdrawn, so there is nothing to replace. Issue a new document.")
    newer = known[old.number].replaced_by if old.number in known else archive.replacement_of(old.number)
    if newer and not withdrawn(newer):
        raise BadInput(f"{old.number}: was already replaced by {newer}. Replace that one.")
    return old
