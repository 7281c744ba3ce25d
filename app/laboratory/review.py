"""Tells which of a series' issued documents no longer stand, also by today's rules."""

import logging
from pathlib import Path
from typing import Any

from app import methods
from app.certificate.archive import Archive
from app.certificate.comparison import departures_in
from app.certificate.rules import REVISION
from app.certificate.standing import DocumentState, IssuedDocument, issued_documents
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.records.data_files import file_sha256
from app.records.series import Series

log = logging.getLogger("trekbank")


def pdf_of(document: IssuedDocument, folder: Path, archive: Archive) -> Path | None:
    """The archive's copy, or else the same file in or beside the series' folder."""
    if kept := archive.copy_of(document.number):
        return kept
    for path in (*folder.rglob("*.pdf"), *folder.parent.glob(f"*{folder.name.replace('[', '[[]')}*.pdf")):
        try:
            if file_sha256(path) == document.sha256:
                return path
        except BadInput as error:
            log.info("%s", error)
    return None


def reviewed_documents(series: Series, results: dict[str, Any] | None) -> list[dict[str, Any]]:
    """Each document as JSON, with `stands`, and the `departures` that today's rules find in an older pass.

    `results` are the series' own. They decide where the PDF of a document by earlier rules is not at hand.
    """
    archive, rows = Archive(Laboratory.load()), []
    verdict_now = results.get("verdict") if results else None
    for document in issued_documents(series, archive):
        row = document.as_json() | {"stands": document.state == DocumentState.STANDING, "departures": []}
        if document.state == DocumentState.STANDING and document.rules_revision < REVISION:
            stands, now, departures = _recomputed(document, series, archive) or (
                verdict_now == document.claim.verdict or results is None,
                verdict_now,
                departures_in(results or {}) if verdict_now == "pass" else [],
            )
            why = f"It says {document.verdict}, and the corrected rules give {now or 'no verdict'}."
            row |= (
                {"departures": departures}
                if stands
                else {"stands": False, "state": DocumentState.OUT_OF_DATE, "why": why}
            )
        rows.append(row)
    return rows


def _recomputed(
    document: IssuedDocument, series: Series, archive: Archive
) -> tuple[bool, str | None, list[str]] | None:
    """From the PDF's own inputs, which may be a selection or another method. None if that cannot be done."""
    if (pdf := pdf_of(document, series.folder, archive)) is None:
        return None
    try:
        checked = methods.verify(pdf, [series.folder])
    except BadInput as error:
        log.warning("%s", error)
        return None
    return (
        None
        if checked.verdict_stands is None
        else (checked.verdict_stands, checked.verdict_now, checked.departures)
    )
