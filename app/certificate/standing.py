"""The documents that were issued on a series, and whether each still stands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from app.certificate.rules import FIRST_REVISION, REVISION
from app.certificate.statement import Claim
from app.records.audit import Entry
from app.records.series_details import State
from evaluation.findings import Finding

if TYPE_CHECKING:
    from app.certificate.archive import Archive
    from app.records.series import Series


class DocumentState(StrEnum):
    """One that is out of date is still in force, and waits to be amended or withdrawn."""

    STANDING = "standing"
    OUT_OF_DATE = "out of date"
    REPLACED = "replaced"
    WITHDRAWN = "withdrawn"

    @classmethod
    def of(cls, withdrawn_because: str | None, replaced_by: str | None, *, outdated: bool) -> "DocumentState":
        if withdrawn_because is not None:
            return cls.WITHDRAWN
        if replaced_by:
            return cls.REPLACED
        return cls.OUT_OF_DATE if outdated else cls.STANDING


@dataclass(frozen=True)
class IssuedDocument:
    """`claim` is what it says of this series, and `entries` how much of the trail it was made from."""

    number: str
    issued: str
    by: str
    verdict: str | None
    claim: Claim
    entries: int
    qualified: bool = False
    kind: str = ""
    sha256: str = ""
    rules_revision: int = FIRST_REVISION
    replaced_by: str | None = None
    withdrawn_because: str | None = None
    outdated_by: Finding | None = None

    @property
    def state(self) -> DocumentState:
        return DocumentState.of(self.withdrawn_because, self.replaced_by, outdated=bool(self.outdated_by))

    @property
    def in_force(self) -> bool:
        return self.state in (DocumentState.STANDING, DocumentState.OUT_OF_DATE)

    @property
    def why(self) -> Finding | None:
        """Why it is not simply standing."""
        if self.withdrawn_because is not None:
            return Finding("Withdrawn: {reason}", reason=self.withdrawn_because)
        if self.replaced_by:
            return Finding("Replaced by {number}.", number=self.replaced_by)
        return self.outdated_by

    def as_json(self) -> dict[str, Any]:
        return {
            "number": self.number,
            "issued": self.issued,
            "authorised_by": self.by,
            "verdict": self.verdict,
            "qualified": self.qualified,
            "state": self.state.value,
            "replaced_by": self.replaced_by,
            "why": str(self.why) if self.why else None,
        }


def issued_documents(
    series: "Series", archive: "Archive | None" = None, verdict_now: str | None = None
) -> list[IssuedDocument]:
    """Oldest first. The `archive` may know of an amendment or a withdrawal that the trail lacks."""
    trail = series.trail
    issued = {n: entry for n, entry in enumerate(trail) if entry.action == "certificate"}
    replacements = {entry.new.get("replaces"): entry.new["number"] for entry in issued.values()}
    withdrawals = {entry.new["number"]: entry.reason for entry in trail if entry.action == "withdraw"}
    documents = []
    for position, entry in issued.items():
        facts, number = entry.new, entry.new["number"]
        documents.append(
            IssuedDocument(
                number=number,
                issued=entry.time,
                by=entry.who,
                verdict=facts.get("verdict"),
                claim=Claim(facts.get("series_verdict", facts.get("verdict")), facts.get("R_d_N")),
                entries=facts.get("entries", position),
                qualified=facts.get("qualified", False),
                kind=facts.get("kind", ""),
                sha256=facts.get("sha256", ""),
                rules_revision=facts.get("rules_revision", FIRST_REVISION),
                replaced_by=replacements.get(number) or (archive.replacement_of(number) if archive else None),
                withdrawn_because=withdrawals.get(number)
                or (archive.withdrawal_of(number) if archive else None),
            )
        )
    return [
        replace(document, outdated_by=_outdated_by(document, documents[later:], trail, verdict_now))
        if document.in_force
        else document
        for later, document in enumerate(documents, 1)
    ]


def _outdated_by(
    document: IssuedDocument, later: Sequence[IssuedDocument], trail: Sequence[Entry], verdict_now: str | None
) -> Finding | None:
    if changes := changes_since(trail, document.entries):
        if any(entry.action in ("add", "resumed") for entry in changes):
            return Finding("A test was added to the series after it was issued.")
        return Finding("The series was changed after it was issued.")
    for other in later:
        if other.in_force and other.claim.differs_from(document.claim):
            return Finding("The later document {number} contradicts it.", number=other.number)
    passed_before = document.rules_revision < REVISION and document.claim.verdict == "pass"
    if passed_before and verdict_now not in (None, "pass"):
        return Finding("By the corrected rules the series no longer passes.")
    return None


def changes_since(trail: Sequence[Entry], entries: int) -> list[Entry]:
    """What was done to the series after so many entries. Nothing, if all of it was undone again."""
    changes = [entry for entry in trail[entries:] if entry.alters_series and entry.action != "renamed"]
    if not changes:
        return []
    then, now = (State.of([*trail[:entries], *later]) for later in ((), changes))
    return [] if then == now else changes
