"""The register: every series that this PC knows of and every document issued, to be searched."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from app import __version__
from app.certificate.archive import REPLACED, WITHDRAWN, Archive
from app.certificate.rules import REVISION
from app.config.laboratory import Laboratory
from app.records.file_index import FileIndex, folded
from app.records.places import Places

Row = dict[str, Any]  # as `register --json` prints it; docs/register.md lists the keys
_EDITION = f"1 {__version__} {REVISION}"  # the verdicts in the index are those of this version's rules
_SAVE_EVERY_S = 20.0  # a first reading of a large archive that is broken off goes on from here
_STATES = (
    "standing out of date replaced withdrawn"  # the archive can change these, so no tag can be relied on
)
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
    """Newest first. `problems` name the PDFs that could not be read, and `unreachable` the folders that are away."""

    series: list[Row]
    certificates: list[Row]
    problems: list[str]
    unreachable: list[str]

    def search(self, query: Query) -> "Register":
        series, certificates = _narrowed(self.series, query), _narrowed(self.certificates, query)
        if query.state:
            series = [row for row in series if any(each["state"] == query.state for each in row["documents"])]
            certificates = [row for row in certificates if row["state"] == query.state]
        if words := folded(query.text).split():
            series = [row for row in series if _has(words, row, _SERIES_TEXTS)]
            certificates = [row for row in certificates if _has(words, row, _DOCUMENT_TEXTS)]
        return Register(series, certificates, self.problems, self.unreachable)


def _has(words: list[str], row: Row, keys: tuple[str, ...]) -> bool:
    whole = _words_of(row, keys)
    return all(word in whole for word in words)


def _words_of(row: Row, keys: tuple[str, ...]) -> str:
    texts = [row[key] for key in keys if row[key]]
    texts += [f"{each['number']} {each['state']}" for each in row.get("documents", ())]
    return folded(" ".join([*texts, *row.get("references", ())]))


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


def read_register(
    query: Query | None = None, *, rebuild: bool = False, progress: Callable[[float], None] = lambda _: None
) -> Register:
    """It looks at every folder, and reads and evaluates only the series that have changed since last time."""
    places, archive, query = Places.load(), Archive(Laboratory.load()), query or Query()
    names = archive.names()
    of_series, of_archive = (
        _series_index(places.series_folders(), rebuild, progress),
        archive.index(names, rebuild=rebuild),
    )
    folders, numbers = _candidates(query, of_series.tags(), of_archive.tags())
    series = list(map(of_series.value, folders))
    certificates = _certificate_rows(
        series, list(filter(None, map(of_archive.value, numbers))), archive, names
    )
    series.sort(key=lambda row: (row["date"] or "", row["created"] or "", row["folder"]), reverse=True)
    certificates.sort(key=lambda row: (row["issued"], row["number"]), reverse=True)
    return Register(series, certificates, archive.problems, places.unreachable()).search(query)


def _candidates(
    query: Query, of_series: dict[str, str], of_archive: dict[str, str]
) -> tuple[list[str], list[str]]:
    """The folders and numbers whose rows can match, by their tags alone, and those that their rows depend on."""
    typed = folded(" ".join((query.text, query.client, query.product, query.wire, query.verdict)))
    words = [word for word in typed.replace(";", " ").split() if word not in _STATES]
    issued = {folder: tags.split("\n", 2)[1].split() for folder, tags in of_series.items()}
    of_documents, folders = dict(of_archive), list(of_series)
    for folder, numbers in issued.items():
        for number in numbers:
            of_documents[number] = f"{of_documents.get(number, '')} {of_series[folder]}"
    numbers = list(of_documents)
    for word in words:
        folders = [folder for folder in folders if word in of_series[folder]]
        numbers = [number for number in numbers if word in of_documents[number]]
    matching, wanted = set(folders), set(numbers)
    folders = [folder for folder in of_series if folder in matching or not wanted.isdisjoint(issued[folder])]
    wanted.update(number for folder in folders for number in issued[folder])
    return folders, [number for number in wanted if number in of_archive]


def _series_index(
    trails: dict[str, os.stat_result], rebuild: bool, progress: Callable[[float], None]
) -> FileIndex:
    """A series' tags are three lines: the hash of its content, the numbers issued on it, and its words."""
    index = FileIndex("register", _EDITION, rebuild=rebuild)
    signatures = {folder: _signature(folder, trail) for folder, trail in trails.items()}
    changed = [folder for folder, signature in signatures.items() if not index.is_current(folder, signature)]
    try:
        if changed:
            from app.laboratory.register_rows import read_series  # evaluating is slow to import

            by_content = {tags.partition("\n")[0]: folder for folder, tags in index.tags().items()}

            def evaluated(content: str) -> Row | None:
                row: Row | None = index.value(by_content[content]) if content in by_content else None
                return row if row and row["content"] == content else None

            saved = time.monotonic()
            for done, folder in enumerate(changed):
                progress(done / len(changed))
                row = read_series(Path(folder), evaluated)
                numbers = " ".join(document["number"] for document in row["documents"])
                issued = " ".join(
                    f"{each['authorised_by']} {each['issued'][:10]} {each['verdict']}"
                    for each in row["documents"]
                )
                tags = f"{row['content']}\n{numbers}\n{_words_of(row, _SERIES_TEXTS)} {folded(issued)}"
                index.put(folder, signatures[folder], tags, row)
                by_content[row["content"]] = folder
                if time.monotonic() - saved > _SAVE_EVERY_S:
                    index.save()
                    saved = time.monotonic()
        index.keep_only(trails)
    finally:
        index.save()
    return index


def _signature(folder: str, trail: os.stat_result) -> str:
    """The folder's own time changes when a file comes or goes."""
    try:
        return f"{trail.st_size} {trail.st_mtime_ns} {os.stat(folder).st_mtime_ns}"  # noqa: PTH116 - for speed
    except OSError:
        return ""  # reading it says why


def _certificate_rows(series: list[Row], kept: list[Row], archive: Archive, names: list[str]) -> list[Row]:
    """From the archive, and from the trails, which also know what other PCs issued and what is out of date."""
    rows = {stated["number"]: _from_archive(stated, archive) for stated in kept}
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
    for number, _, suffix in (name.partition(".") for name in names if not name.endswith(".pdf")):
        if suffix == WITHDRAWN and number in rows:
            rows[number] |= {"state": "withdrawn", "why": f"Withdrawn: {archive.withdrawal_of(number)}"}
        elif suffix == REPLACED and number in rows and rows[number]["state"] != "withdrawn":
            newer = archive.replacement_of(number)
            rows[number] |= {"state": "replaced", "why": f"Replaced by {newer}.", "replaced_by": newer}
    for each in series:
        del each["content"]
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
