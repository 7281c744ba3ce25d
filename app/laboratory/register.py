"""The register: every series that this PC knows of and every document issued, to be searched."""

import os
import time
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from app import __version__
from app.certificate.archive import REPLACED, WITHDRAWN, Archive
from app.certificate.rules import REVISION
from app.config.laboratory import Laboratory
from app.records.file_index import FileIndex
from app.records.places import SERIES_FILE, Places

Row = dict[str, Any]  # as `register --json` prints it; docs/register.md lists the keys
_EDITION = f"1 {__version__} {REVISION}"  # the verdicts in the index are those of this version's rules
_SAVE_EVERY_S = 20.0  # a first reading of a large archive that is broken off goes on from here
_SERIES_TEXTS = ("name", "client", "product", "batch", "reference", "wire", "date", "verdict", "operator")
_DOCUMENT_TEXTS = ("number", "client", "product", "wire", "date", "verdict", "state", "authorised_by", "kind")


@dataclass(frozen=True)
class Query:
    """Each word of `text` must occur somewhere in a row. The other fields narrow it further."""

    text: str = ""
    client: str = ""
    product: str = ""
    wire: str = ""
    verdict: str = ""
    state: str = ""
    since: date | None = None
    until: date | None = None


@dataclass(frozen=True)
class Register:
    """Newest first. `problems` name what could not be read."""

    series: list[Row]
    certificates: list[Row]
    problems: list[str]

    def search(self, query: Query) -> "Register":
        series, certificates = _narrowed(self.series, query), _narrowed(self.certificates, query)
        if query.state:
            series = [row for row in series if any(each["state"] == query.state for each in row["documents"])]
            certificates = [row for row in certificates if row["state"] == query.state]
        if words := folded(query.text).split():
            series = [row for row in series if _has(words, row, _SERIES_TEXTS)]
            certificates = [row for row in certificates if _has(words, row, _DOCUMENT_TEXTS)]
        return Register(series, certificates, self.problems)


def folded(text: str) -> str:
    """Without capitals and accents, so that muller finds Müller."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


def _has(words: list[str], row: Row, keys: tuple[str, ...]) -> bool:
    texts = [row[key] for key in keys if row[key]]
    texts += [f"{each['number']} {each['state']}" for each in row.get("documents", ())]
    texts += row.get("references", ())
    whole = folded(" ".join(texts))
    return all(word in whole for word in words)


def _narrowed(rows: list[Row], query: Query) -> list[Row]:
    for key in ("client", "product", "wire"):
        if wanted := folded(getattr(query, key).strip()):
            rows = [row for row in rows if wanted in folded(row[key] or "")]
    if query.verdict:
        rows = [row for row in rows if row["verdict"] == query.verdict]
    if query.since or query.until:
        first, last = str(query.since or date.min), str(query.until or date.max)
        rows = [row for row in rows if first <= (row["date"] or "") <= last]
    return rows


def read_register(*, rebuild: bool = False, progress: Callable[[float], None] = lambda _: None) -> Register:
    """It looks at every folder, and reads and evaluates only the series that have changed since last time."""
    places, archive = Places.load(), Archive(Laboratory.load())
    series = _series_rows(places.series_folders(), rebuild, progress)
    certificates = _certificate_rows(series, archive, rebuild)
    problems = [
        f"{place}: cannot be reached, so its series are not listed." for place in places.unreachable()
    ]
    series.sort(key=lambda row: (row["date"] or "", row["created"] or "", row["folder"]), reverse=True)
    certificates.sort(key=lambda row: (row["issued"], row["number"]), reverse=True)
    return Register(series, certificates, problems + archive.problems)


def _series_rows(folders: list[str], rebuild: bool, progress: Callable[[float], None]) -> list[Row]:
    index = FileIndex("register", _EDITION, rebuild=rebuild)
    rows, changed = [], []
    for folder in folders:
        signature = _signature(folder)
        if (known := index.get(folder, signature)) is None:
            changed.append((folder, signature))
        else:
            rows.append(known["row"])
    try:
        if changed:
            from app.laboratory.register_rows import read_series  # evaluating is slow to import

            evaluated = {known["content"]: known["row"] for known in index.values() if known["content"]}
            saved = time.monotonic()
            for done, (folder, signature) in enumerate(changed):
                progress(done / len(changed))
                content, row = read_series(Path(folder), evaluated)
                rows.append(row)
                if content:  # one with a problem is read again each time, since that may have been mended
                    evaluated[content] = row
                    index.put(folder, signature, {"content": content, "row": row})
                if time.monotonic() - saved > _SAVE_EVERY_S:
                    index.save()
                    saved = time.monotonic()
        index.keep_only(folders)
    finally:
        index.save()
    return rows


def _signature(folder: str) -> tuple[int, ...]:
    """The folder's own time changes when a file comes or goes."""
    try:
        trail, whole = os.stat(f"{folder}{os.sep}{SERIES_FILE}"), os.stat(folder)  # noqa: PTH116 - for speed
    except OSError:
        return ()  # reading it says why
    return trail.st_size, trail.st_mtime_ns, whole.st_mtime_ns


def _certificate_rows(series: list[Row], archive: Archive, rebuild: bool) -> list[Row]:
    """From the archive, and from the trails, which also know what other PCs issued and what is out of date."""
    rows = {stated["number"]: _from_archive(stated, archive) for stated in archive.listing(rebuild=rebuild)}
    for each in series:
        for document in each["documents"]:
            row = rows.get(document["number"]) or rows.setdefault(
                document["number"], _from_trail(document, each)
            )
            row["series"].append(each["folder"])
            row["references"] += filter(None, (each["name"], each["reference"], each["batch"]))
            for key in ("client", "product"):
                row[key] = row[key] or each[key]
            if document["state"] != "standing" and row["state"] in ("standing", "out of date"):
                row |= {key: document[key] for key in ("state", "why", "replaced_by")}
    for number, _, suffix in (name.partition(".") for name in archive.names()):
        if suffix == WITHDRAWN and number in rows:
            rows[number] |= {"state": "withdrawn", "why": f"Withdrawn: {archive.withdrawal_of(number)}"}
        elif suffix == REPLACED and number in rows and rows[number]["state"] != "withdrawn":
            newer = archive.replacement_of(number)
            rows[number] |= {"state": "replaced", "why": f"Replaced by {newer}.", "replaced_by": newer}
    for each in series:
        each["documents"] = [
            {key: rows[document["number"]][key] for key in ("number", "verdict", "state")}
            for document in each["documents"]
        ]
    return list(rows.values())


def _from_archive(stated: dict[str, Any], archive: Archive) -> Row:
    return {
        "number": stated["number"],
        "kind": stated["kind"],
        "issued": stated["made"],
        "date": stated["made"][:10],
        "authorised_by": stated["authorised_by"],
        "client": "; ".join(stated["clients"]) or None,
        "product": "; ".join(stated["products"]) or None,
        "wire": "; ".join([claim["wire"] for claim in stated["claims"] if claim["wire"]]) or None,
        "verdict": stated["verdict"],
        "qualified": stated["qualified"],
        "simulated": stated["simulated"],
        "state": "standing",
        "why": None,
        "replaced_by": None,
        "file": f"{archive.folder}{os.sep}{stated['number']}.pdf",
        "series": [],
        "references": [],
    }


def _from_trail(document: Row, series: Row) -> Row:
    facts = {key: series[key] for key in ("client", "product", "wire", "simulated")}
    return (
        document
        | facts
        | {"kind": None, "date": document["issued"][:10], "file": None, "series": [], "references": []}
    )
