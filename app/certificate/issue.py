"""Turns a document into a draft or an authorised PDF/A-3b, on the laboratory's letterhead."""

import io
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from app.certificate import signing
from app.certificate.archive import Archive, random_letters
from app.certificate.document import (
    Alert,
    Authorisation,
    Block,
    Cell,
    Code,
    Document,
    Facts,
    Heading,
    Muted,
    Paragraph,
    Strong,
    Table,
)
from app.certificate.inputs import refuse_changed
from app.certificate.record import Record, pages_of, read_record
from app.certificate.rules import REVISION
from app.certificate.typeset import Typesetter, rich, typesetter
from app.certificate.wording import long_date
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.language import Translator
from app.records.audit import Actor
from app.records.data_files import file_sha256
from app.records.series import Series
from app.system import atomic_path
from app.system.build import software
from evaluation.findings import Finding


@dataclass(frozen=True)
class Issued:
    number: str
    path: Path
    draft: bool
    pages: int
    notes: tuple[Finding, ...] = ()  # for whoever issued it


@dataclass(frozen=True)
class _Release:
    number: str
    made: datetime
    laboratory: Laboratory
    authorised_by: str = ""
    function: str = ""
    replaces: str | None = None
    reason: str = ""
    signed: bool = False


def page_images(document: Document, ppi: float = 110, laboratory: Laboratory | None = None) -> list[bytes]:
    """The pages of the draft, as PNG."""
    release = _Release(_draft_number(document), datetime.now().astimezone(), laboratory or Laboratory.load())
    with typesetter() as setter:
        _set_pages(setter, document, release)
        return setter.png(ppi)


def write_pdf(
    document: Document,
    out: Path,
    *,
    authorised_by: str | None = None,
    function: str = "",
    replaces: str | Path | None = None,
    reason: str = "",
    sign: bool = False,
    passphrase: str | None = None,
    laboratory: Laboratory | None = None,
) -> Issued:
    """Without `authorised_by` it is a draft. With it, it gets the next number and a copy in the archive.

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
    _refuse_stale(document)
    signer = signing.load_signer(laboratory, passphrase) if sign else None
    made = datetime.now().astimezone().replace(microsecond=0)
    with archive.locked() if name else nullcontext():
        replaced = _replaced(replaces, reason, archive, document)
        number = archive.next_number(made.year, document.simulated) if name else _draft_number(document)
        release = _Release(number, made, laboratory, name, function.strip(), replaced, reason.strip(), sign)
        pdf, pages = _pdf(document, release)
        if signer:
            pdf = signing.signed(pdf, signer, name)
        path, notes = _save(pdf, out, archive, release)
    notes += _not_stated(document)
    for folder in document.series if name else ():
        facts = {
            "number": number,
            "replaces": replaced,
            "verdict": document.verdict,
            "sha256": file_sha256(path),
        }
        try:
            (series := Series(folder)).note_certificate(facts, reason=release.reason, by=Actor(name))
            notes += _outdated(series, archive)
        except BadInput as error:
            text = Finding(
                "The audit trail does not mention {number}: {error}", number=number, error=str(error)
            )
            notes.append(text)
    return Issued(number, path, not name, pages, tuple(notes))


def _save(pdf: bytes, out: Path, archive: Archive, release: _Release) -> tuple[Path, list[Finding]]:
    """Once it is in the archive it is issued, also if `out` is open in a viewer and cannot be replaced."""
    kept = None
    try:
        with atomic_path(out) as scratch:
            scratch.write_bytes(pdf)
            if release.authorised_by:
                kept = archive.keep(release.number, pdf, release.replaces)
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


def _outdated(series: Series, archive: Archive) -> list[Finding]:
    """Earlier documents that nothing replaces, though the series has changed since."""
    last_change = max(n for n, entry in enumerate(series.trail) if entry.action != "certificate")
    issued = {n: entry.new for n, entry in enumerate(series.trail) if entry.action == "certificate"}
    replaced = {facts["replaces"] for facts in issued.values()}
    numbers = [facts["number"] for n, facts in issued.items() if n < last_change]
    return [
        Finding(
            "{number} was issued before the series last changed. It stands until it is replaced.", number=own
        )
        for own in numbers
        if own not in replaced and not archive.replacement_of(own)
    ]


def _draft_number(document: Document) -> str:
    tr = Translator(document.language)
    return f"{tr('DRAFT')}-{random_letters(8)}"


def _refuse_stale(document: Document) -> None:
    """A preview may have been open for a while: what is issued must be what the data says now."""
    for path, then in zip(document.files, document.hashes, strict=True):
        if file_sha256(path) != then.sha256:
            raise BadInput(f"{path}: has changed since this document was drawn up. Make it again.")
    for folder, head in zip(document.series, document.heads, strict=True):
        refuse_changed(folder, head.entries)


def _replaced(replaces: str | Path | None, reason: str, archive: Archive, document: Document) -> str | None:
    if not replaces:
        if reason.strip():
            raise BadInput("A reason belongs to an amendment. Say which document this one replaces.")
        return None
    if not reason.strip():
        raise BadInput(f"{replaces}: can be replaced only with a reason.")
    path = Path(replaces) if Path(replaces).is_file() else archive.copy_of(str(replaces).strip().upper())
    path = path or archive.copy_of(str(replaces).strip())
    if path is None:
        raise BadInput(f"{replaces}: is no file, and no number in {archive.folder}. Give the PDF to replace.")
    old, _ = read_record(path)
    if old.authorised_by is None:
        raise BadInput(f"{replaces}: is a draft. Only an authorised document needs an amendment.")
    if old.simulated != document.simulated:
        raise BadInput(f"{replaces}: a simulated document and a measured one cannot replace each other.")
    if newer := archive.replacement_of(old.number):
        raise BadInput(f"{old.number}: was already replaced by {newer}. Replace that one.")
    return old.number


def _pdf(document: Document, release: _Release) -> tuple[bytes, int]:
    record = Record(
        kind=document.kind,
        number=release.number,
        language=document.language,
        made=release.made.isoformat(),
        authorised_by=release.authorised_by or None,
        replaces=release.replaces,
        signed=release.signed,
        simulated=document.simulated,
        software=software(),
        rules_revision=REVISION,
        files=list(document.hashes),
        series=list(document.heads),
        results=dict(document.results),
        inputs=dict(document.inputs),
    ).model_dump(mode="json")
    with typesetter() as setter:
        _set_pages(setter, document, release)
        pages, digest = pages_of(setter.pdf(record, release.made))
        return setter.pdf(record | {"pages_sha256": digest}, release.made), pages


def _set_pages(setter: Typesetter, document: Document, release: _Release) -> None:
    tr = Translator(document.language)
    marks = [] if release.authorised_by else [(tr("DRAFT"), tr("DRAFT – not authorised"))]
    if document.simulated:
        marks.append((tr("SIMULATED"), tr("SIMULATED DATA – no real specimen was tested")))
    amendment = release.replaces and tr(
        "Amendment. This document replaces {number}, which is no longer valid. Reason: {reason}",
        number=release.replaces,
        reason=release.reason,
    )
    frame = {
        "language": document.language,
        "title": document.title,
        "subject": document.subject,
        "number": release.number,
        "author": release.laboratory.name or [],
        "marks": [long for _, long in marks],
        "watermark": " · ".join(short for short, _ in marks),
        "amendment": rich(amendment),
        "laboratory": _letterhead(tr, setter, release.laboratory),
        "authorisation": [(name, rich(cell, as_typed=True)) for name, cell in _authorisation(tr, release)],
        "words": {
            "missing": tr("not stated"),
            "pass": tr("Pass"),
            "qualified": tr("Met as tested"),
            "fail": tr("Fail"),
            "inconclusive": tr("Inconclusive"),
            "table": tr("Table"),
            "figure": tr("Figure"),
            "number": tr("Document number"),
            "authorisation": tr("Authorisation"),
            "page": tr("Page {x} of {y}", x="<x>", y="<y>"),
            "copying": tr("This document may be reproduced only in full."),
            "end": tr("End of document {number}", number=release.number),
        },
    }
    blocks = [*document.blocks, *_data_files(tr, document)]
    setter.set_pages(frame, blocks if Authorisation() in blocks else [*blocks, Authorisation()])


def _letterhead(tr: Translator, setter: Typesetter, laboratory: Laboratory) -> dict[str, Any]:
    logo, width_mm = None, 0.0
    if laboratory.logo:
        from PIL import Image

        from app.config.pictures import printable_picture

        packed = printable_picture(laboratory.file(laboratory.logo), 1200)
        with Image.open(io.BytesIO(packed)) as picture:
            logo, width_mm = setter.image(packed), min(48.0, 15.0 * picture.width / picture.height)
    address = laboratory.address or tr("Laboratory address not stated")
    lines = (*address.splitlines(), *laboratory.contact.splitlines())
    return {
        "name": rich(laboratory.name or Muted(tr("Laboratory name not stated")), as_typed=True),
        "name_pt": 14 if len(laboratory.name) < 50 else 11,
        "address": rich(lines, as_typed=True),
        "accreditation": rich(laboratory.accreditation or None, as_typed=True),
        "logo": logo,
        "logo_mm": width_mm,
    }


def _authorisation(tr: Translator, release: _Release) -> list[tuple[str, Cell]]:
    day = long_date(tr, release.made.date())
    if not release.authorised_by:
        return [
            (tr("Authorised by"), Alert(tr("Nobody yet: this is a draft"))),
            (tr("Date of this draft"), day),
            (tr("Signature"), "–"),
        ]
    who = (Strong(release.authorised_by), *filter(None, [release.function]))
    signature = tr("Signed electronically with the laboratory's key") if release.signed else ("", "")
    return [(tr("Authorised by"), who), (tr("Date of issue"), day), (tr("Signature"), signature)]


def _data_files(tr: Translator, document: Document) -> list[Block]:
    text = tr(
        "Made with {software}. The results are attached to this PDF as results.json. The command “trekbank verify” checks the data against this document and computes the results again.",  # noqa: E501
        software=software(),
    )
    rows: list[list[Cell]] = [
        [f"{file.name} ({what})" if (what := document.contents.get(path)) else file.name, Code(file.sha256)]
        for path, file in zip(document.files, document.hashes, strict=True)
    ]
    rows += [
        [
            tr("Audit trail of {folder}, to entry {n}", folder=folder.resolve().name, n=head.entries),
            Code(head.sha256),
        ]
        for folder, head in zip(document.series, document.heads, strict=True)
    ]
    if not rows:
        return [Paragraph(text, small=True)]
    table = Table([tr("File"), "SHA-256"], rows, "Ll")
    return [Heading(tr("Data and verification")), table, Paragraph(text, small=True)]
