"""The JSON that a PDF carries as its attachment `results.json`."""

import hashlib
import io
import json
import logging
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from app.certificate.rules import FIRST_REVISION
from app.errors import BadInput, other_version
from app.system.files import patiently

FORMAT_VERSION = 2
_READABLE = (1, FORMAT_VERSION)
logging.getLogger("pypdf").setLevel(logging.ERROR)  # a damaged PDF gets one message, ours


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class FileHash(_Part):
    name: str
    size: int
    sha256: str


class TrailHead(_Part):
    """The last entry of a series' audit trail when the document was made."""

    id: str
    entries: int = Field(ge=1)
    sha256: str


class Record(_Part):
    format_version: int = FORMAT_VERSION
    kind: str
    number: str
    language: str
    made: str
    authorised_by: str | None
    authenticated: bool = False  # the authoriser gave their password
    replaces: str | None
    signed: bool
    simulated: bool
    software: str
    rules_revision: int = FIRST_REVISION
    pages_sha256: str = ""
    clients: list[str] = []
    products: list[str] = []
    files: list[FileHash]
    series: list[TrailHead]
    results: dict[str, Any]
    inputs: dict[str, Any]


def read_record(path: Path) -> tuple[Record, bytes]:
    """The record, and the whole PDF."""
    from pypdf import PdfReader

    try:
        pdf = patiently(path.read_bytes)
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error
    try:
        attached = PdfReader(io.BytesIO(pdf)).attachments.get("results.json")
        stored = json.loads(attached[0]) if attached else None
        if stored and stored["format_version"] in _READABLE:
            return Record.model_validate(stored), pdf
    except Exception as error:  # pypdf raises all kinds on a damaged file
        raise BadInput(f"{path}: is no PDF from Trekbank, or a damaged one.") from error
    if not stored:
        raise BadInput(f"{path}: has no results.json attached: it is not from Trekbank, or was printed anew.")
    raise other_version(path, stored["format_version"], FORMAT_VERSION)


def pages_of(pdf: bytes) -> tuple[int, str]:
    """The number of pages, and a hash of what is drawn on them or laid over them. Signing changes neither."""
    from pypdf import PdfReader

    digest, pages = hashlib.sha256(), PdfReader(io.BytesIO(pdf)).pages
    for page in pages:
        contents = page.get_contents()
        digest.update(hashlib.sha256(b"" if contents is None else contents.get_data()).digest())
        resources: Any = page["/Resources"]
        pictures = resources.get("/XObject", {})
        for name, picture in sorted(pictures.items()):
            digest.update(name.encode() + hashlib.sha256(picture.get_object().get_data()).digest())
        laid_over = [note.get_object() for note in page.annotations or ()]
        digest.update(b"+" * sum(note.get("/FT") != "/Sig" for note in laid_over))
    return len(pages), digest.hexdigest()
