"""Puts a document on its pages: the letterhead, the marks, the authorisation and the list of data files."""

import io
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from app.certificate.amendment import (
    Precedents,
)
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
from app.certificate.statement import Statement
from app.certificate.typeset import Typesetter, rich
from app.certificate.wording import long_date
from app.config.laboratory import Laboratory
from app.language import Translator
from app.system.build import software


@dataclass(frozen=True)
class Release:
    """How a document goes out. Without `authorised_by` it is a draft."""

    number: str
    made: datetime
    laboratory: Laboratory
    authorised_by: str = ""
    function: str = ""
    authenticated: bool = False
    replaced: Statement | None = None
    reason: str = ""
    signed: bool = False
    contradicted: Precedents = field(default_factory=lambda: Precedents([], {}))


def set_pages(setter: Typesetter, document: Document, release: Release) -> None:
    tr = Translator(document.language)
    marks = [] if release.authorised_by else [(tr("DRAFT"), tr("DRAFT – not authorised"))]
    if document.simulated:
        marks.append((tr("SIMULATED"), tr("SIMULATED DATA – no real specimen was tested")))
    amendment = _amendment(tr, document, release)
    frame = {
        "language": document.language,
        "title": document.title,
        "subject": document.subject,
        "number": release.number,
        "author": release.laboratory.name or [],
        "marks": [long for _, long in marks],
        "watermark": " · ".join(short for short, _ in marks),
        "amendment": rich(amendment or None),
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
    facts = next((block.rows for block in blocks if isinstance(block, Facts)), ())
    correctable = [frame["subject"], frame["laboratory"], frame["authorisation"], release.reason, facts]
    setter.set_pages(frame, blocks if Authorisation() in blocks else [*blocks, Authorisation()], correctable)


def _amendment(tr: Translator, document: Document, release: Release) -> tuple[str, ...]:
    """The box on page 1 that says how this document stands to earlier ones."""
    lines, old = [], release.replaced
    if old:
        lines.append(
            tr(
                "Amendment. This document replaces {number}, which is no longer valid. Reason: {reason}",
                number=old.number,
                reason=release.reason,
            )
        )
        verdicts = {"pass": tr("Pass"), "fail": tr("Fail"), "inconclusive": tr("Inconclusive")}
        if old.verdict in verdicts and old.verdict != document.verdict:
            was = verdicts[old.verdict].lower()
            lines.append(tr("The verdict of {number} was: {verdict}.", number=old.number, verdict=was))
        lines += [
            tr("This document also differs from {number}, which is out of date.", number=other.number)
            for other in release.contradicted.in_force
            if other.number != old.number
        ]
    lines += [
        tr(
            "An earlier document on these tests, {number}, was withdrawn. Reason: {reason}",
            number=number,
            reason=why,
        )
        for number, why in release.contradicted.withdrawn.items()
    ]
    return tuple(lines)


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


def _authorisation(tr: Translator, release: Release) -> list[tuple[str, Cell]]:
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
