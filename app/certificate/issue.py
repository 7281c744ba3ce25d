"""Turns a document into a draft or an authorised PDF/A-3b, on the laboratory's letterhead."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from app.certificate import signing
from app.certificate.amendment import files_of, precedents, refuse_contradiction, replaced_document
from app.certificate.archive import Archive, random_letters
from app.certificate.authority import authoriser, refuse_own_work
from app.certificate.document import (
    Document,
    Facts,
)
from app.certificate.inputs import refuse_changed
from app.certificate.pages import Release, set_pages
from app.certificate.record import Record, pages_of
from app.certificate.rules import REVISION
from app.certificate.standing import DocumentState, issued_documents
from app.certificate.statement import Statement
from app.certificate.typeset import code_of, typesetter
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.language import Translator
from app.messages import Message
from app.records.audit import Actor
from app.records.data_files import file_sha256
from app.records.series import Series
from app.system import atomic_path
from app.system.build import software
from evaluation.findings import Finding

_MOST_CODES = 5


@dataclass(frozen=True)
class Issued:
    number: str
    path: Path
    draft: bool
    pages: int
    notes: tuple[Finding, ...] = ()  # for whoever issued it


def page_images(document: Document, ppi: float = 110, laboratory: Laboratory | None = None) -> list[bytes]:
    """The pages of the draft, as PNG."""
    with typesetter() as setter:
        set_pages(setter, document, _draft(document, laboratory or Laboratory.load()))
        return setter.png(ppi)


def must_amend(document: Document) -> list[str]:
    """The numbers of the documents in force that this one contradicts. It can go out only in place of one."""
    laboratory = Laboratory.load()
    statement = Statement.of(_record(document, _draft(document, laboratory)))
    return [old.number for old in precedents(statement, _series_of(document), Archive(laboratory)).in_force]


def check_authoriser(document: Document, name: str, password: str | None) -> None:
    """Raises NotAllowed if `write_pdf` would refuse this person."""
    if person := authoriser(name, password)[1]:
        refuse_own_work(person, _series_of(document), document.files, document.inputs)


def write_pdf(
    document: Document,
    out: Path,
    *,
    authorised_by: str | None = None,
    password: str | None = None,
    function: str = "",
    replaces: str | Path | None = None,
    reason: str = "",
    sign: bool = False,
    passphrase: str | None = None,
    laboratory: Laboratory | None = None,
) -> Issued:
    """Without `authorised_by` it is a draft. With it, it gets the next number and a copy in the archive.

    In a laboratory with people, the authoriser must be logged in or give their `password`.
    `replaces` is the number or the PDF of the document that this one amends. `out` is replaced if it exists.
    """
    laboratory = laboratory or Laboratory.load()
    archive, name = Archive(laboratory), (authorised_by or "").strip()
    if authorised_by is not None and not name:
        raise BadInput("Give the name of the person who authorises it.")
    if name and document.not_ready:
        raise BadInput(f"It cannot be authorised yet: {document.not_ready}.")
    if sign and not name:
        raise BadInput("Only an authorised document is signed. Give the name of who authorises it.")
    if out.resolve().parent == archive.folder.resolve() or any(
        out.resolve() == f.resolve() for f in document.files
    ):
        raise BadInput(f"{out}: is in the archive, or is one of the data files. Choose another place.")
    actor, person = authoriser(name, password) if name else (Actor(), None)
    signer = signing.load_signer(laboratory, passphrase) if sign else None
    draft = _draft(document, laboratory)
    statement = Statement.of(_record(document, draft))
    with archive.locked() if name else nullcontext():
        series = _series_of(document)
        _refuse_stale(document, series)
        if person:
            refuse_own_work(person, series, document.files, document.inputs)
        replaced = replaced_document(replaces, reason, statement, series, archive)
        contradicted = precedents(statement, series, archive)
        release = replace(draft, replaced=replaced, reason=reason.strip(), contradicted=contradicted)
        if name:
            refuse_contradiction(contradicted, replaced)
            release = replace(
                release,
                number=archive.next_number(draft.made.year, document.simulated),
                authorised_by=actor.name,
                function=function.strip() or (person.function if person else ""),
                authenticated=person is not None,
                signed=sign,
            )
        pdf, pages, notes = _pdf(document, release)
        if signer:
            pdf = signing.signed(pdf, signer, actor.name)
        path, unsaved = _save(pdf, out, archive, release)
        notes += [*unsaved, *_not_stated(document)]
        if name:
            notes += _enter_in_trails(_record(document, release), file_sha256(path), release, actor, series)
        elif not replaced:
            notes += [
                Finding(
                    "It contradicts {number}, and can be issued only as its amendment.", number=old.number
                )
                for old in contradicted.in_force
            ]
    return Issued(release.number, path, not name, pages, tuple(notes))


def _draft(document: Document, laboratory: Laboratory) -> Release:
    tr = Translator(document.language)
    made = datetime.now().astimezone().replace(microsecond=0)
    return Release(f"{tr('DRAFT')}-{random_letters(8)}", made, laboratory)


def _series_of(document: Document) -> list[Series]:
    return [Series.open(folder, write=False) for folder in document.series]


def _refuse_stale(document: Document, series: Sequence[Series]) -> None:
    """A preview may have been open for a while: what is issued must be what the data says now."""
    for path, then in zip(document.files, document.hashes, strict=True):
        if file_sha256(path) != then.sha256:
            raise BadInput(f"{path}: has changed since this document was drawn up. Make it again.")
    for folder, head in zip(document.series, document.heads, strict=True):
        refuse_changed(folder, head.entries)
    covered = {file.sha256 for file in document.hashes}
    for each in series:  # a run that has only just come into the folder is not in the stored trail yet
        if any(
            entry.action == "add" and entry.new["sha256"] not in covered for entry in each.trail[each.saved :]
        ):
            raise BadInput(f"{each.folder}: has changed since this document was drawn up. Make it again.")


def _record(document: Document, release: Release) -> Record:
    return Record(
        kind=document.kind,
        number=release.number,
        language=document.language,
        made=release.made.isoformat(),
        authorised_by=release.authorised_by or None,
        authenticated=release.authenticated,
        replaces=release.replaced.number if release.replaced else None,
        signed=release.signed,
        simulated=document.simulated,
        software=software(),
        rules_revision=REVISION,
        clients=list(document.clients),
        products=list(document.products),
        files=list(document.hashes),
        series=list(document.heads),
        results=dict(document.results),
        inputs=dict(document.inputs),
    )


def _pdf(document: Document, release: Release) -> tuple[bytes, int, list[Finding]]:
    record = _record(document, release).model_dump(mode="json")
    with typesetter() as setter:
        set_pages(setter, document, release)
        pages, digest = pages_of(setter.pdf(record, release.made))
        pdf = setter.pdf(record | {"pages_sha256": digest}, release.made)
    codes = ", ".join(map(code_of, sorted(setter.unprintable)[:_MOST_CODES]))
    note = Finding("No font on this PC has {characters}, so the code of each is printed.", characters=codes)
    return pdf, pages, [note] if codes else []


def _save(pdf: bytes, out: Path, archive: Archive, release: Release) -> tuple[Path, list[Finding]]:
    """Once it is in the archive it is issued, also if `out` is open in a viewer and cannot be replaced."""
    kept = None
    try:
        with atomic_path(out) as scratch:
            scratch.write_bytes(pdf)
            if release.authorised_by:
                kept = archive.keep(
                    release.number, pdf, release.replaced.number if release.replaced else None
                )
    except OSError as error:
        if kept:
            text = Finding(
                "{out} could not be written. It is issued, and kept as {kept}.", out=out, kept=kept
            )
            return kept, [text]
        place = archive.folder if str(archive.folder) in str(error.filename) else out
        raise BadInput(f"{place}: cannot be written: {error.strerror}.") from error
    return out, []


def _not_stated(document: Document) -> list[Finding]:
    rows = next((block.rows for block in document.blocks if isinstance(block, Facts)), ())
    missing = ", ".join(label.rstrip(" †") for label, value in rows if not value)
    return [Finding("Printed as not stated: {details}.", details=missing)] if missing else []


def _enter_in_trails(
    record: Record, sha256: str, release: Release, actor: Actor, series: Sequence[Series]
) -> list[Finding]:
    """Returns what the issuer should know: a trail that could not be written, and what is out of date now."""
    statement, notes = Statement.of(record), []
    outdated = [old.number for old in release.contradicted.in_force if old.number != record.replaces]
    for each, head in zip(series, record.series, strict=True):
        claim = statement.claim_on(files_of(each))
        facts = {
            "number": record.number,
            "replaces": record.replaces,
            "verdict": statement.verdict,
            "sha256": sha256,
            "kind": record.kind,
            "entries": head.entries,
            "rules_revision": record.rules_revision,
            "qualified": statement.qualified,
            "series_verdict": claim.verdict if claim else statement.verdict,
            "R_d_N": claim.design_n if claim else None,
        }
        try:
            each.note_certificate(facts, reason=release.reason, by=actor)
        except BadInput as error:
            text = Finding(
                "The audit trail does not mention {number}: {error}",
                number=record.number,
                error=Message(error),
            )
            notes.append(text)
        documents = issued_documents(each, Archive(release.laboratory))
        outdated += [document.number for document in documents if document.state == DocumentState.OUT_OF_DATE]
    return notes + [
        Finding(
            "{number} is out of date. It stays in force until it is replaced or withdrawn.", number=number
        )
        for number in dict.fromkeys(outdated)
    ]
