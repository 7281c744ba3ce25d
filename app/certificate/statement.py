"""What a document states, in brief: enough to list it, and to tell whether two documents contradict each other."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from app.certificate.comparison import is_qualified

if TYPE_CHECKING:
    from app.certificate.record import Record

_SAME_DESIGN_N = 0.5  # R_d is printed in whole newtons


@dataclass(frozen=True)
class Claim:
    """The verdict on one wire, or on the whole of a document that has no wires. `files` are hashes."""

    verdict: str | None
    design_n: float | None = None
    wire: str = ""
    files: Sequence[str] = ()
    loads_n: Sequence[float] = ()

    def differs_from(self, other: "Claim") -> bool:
        if self.verdict != other.verdict:
            return True
        if self.design_n is None or other.design_n is None:
            return False
        return abs(self.design_n - other.design_n) > _SAME_DESIGN_N


@dataclass(frozen=True)
class Statement:
    """`series` are ids. A `qualified` pass departs from its method. Release 0.1 stored no clients and products."""

    number: str
    kind: str
    claims: Sequence[Claim]
    series: Sequence[str] = ()
    file_names: Sequence[str] = ()
    clients: Sequence[str] = ()
    products: Sequence[str] = ()
    verdict: str | None = None
    qualified: bool = False
    made: str = ""
    authorised_by: str = ""
    replaces: str | None = None
    simulated: bool = False

    @classmethod
    def of(cls, record: "Record") -> "Statement":
        return cls(
            number=record.number,
            kind=record.kind,
            claims=_claims(record),
            series=[head.id for head in record.series],
            file_names=[file.name for file in record.files],
            clients=record.clients,
            products=record.products,
            verdict=record.results.get("verdict"),
            qualified=is_qualified(record.results),
            made=record.made,
            authorised_by=record.authorised_by or "",
            replaces=record.replaces,
            simulated=record.simulated,
        )

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Statement":
        return cls(**stored | {"claims": [Claim(**claim) for claim in stored["claims"]]})

    def words(self) -> str:
        """All that it can be searched by."""
        facts = [self.number, self.kind, self.made[:10], self.authorised_by, self.verdict or ""]
        return " ".join([*facts, *self.clients, *self.products, *(claim.wire for claim in self.claims)])

    def claim_on(self, series_files: Set[str]) -> Claim | None:
        """What it says of one of its series, which is known by the hashes of all the files that it ever held."""
        if len(self.claims) == 1:
            return self.claims[0]
        return next((claim for claim in self.claims if not series_files.isdisjoint(claim.files)), None)

    def of_other_client(self, other: "Statement") -> bool:
        """In a series that they share, the client's name was corrected."""
        ours, theirs = ({name.casefold() for name in each.clients} for each in (self, other))
        return bool(ours and theirs and ours.isdisjoint(theirs)) and set(self.series).isdisjoint(other.series)

    def contradicts(self, other: "Statement", files_of_series: Mapping[str, Set[str]]) -> bool:
        """Whether they give another verdict or R_d for the same series, or for the same data."""
        if self.kind != other.kind or self.of_other_client(other):
            return False
        pairs: list[tuple[Claim | None, Claim | None]] = [
            (one, two)
            for one in self.claims
            for two in other.claims
            if not set(one.files).isdisjoint(two.files)
        ]
        pairs += [
            (self.claim_on(files), other.claim_on(files))
            for series, files in files_of_series.items()
            if series in self.series and series in other.series
        ]
        return any(one and two and one.differs_from(two) for one, two in pairs)

    def has_subject_of(self, other: "Statement") -> bool:
        """Whether it can amend the other: they share a series or data, or it rests on a corrected table."""
        if self.kind != other.kind or self.of_other_client(other):
            return False
        ours, theirs = ({file for claim in each.claims for file in claim.files} for each in (self, other))
        if set(self.series) & set(other.series) or ours & theirs:
            return True
        if self.series and other.series:
            return False
        loads, other_loads = ([n for claim in each.claims for n in claim.loads_n] for each in (self, other))
        if other_loads:
            return 2 * sum(load in loads for load in other_loads) > len(other_loads)
        return not (self.series or other.series) and set(self.file_names) == set(other.file_names)


def _claims(record: "Record") -> list[Claim]:
    """A document on several wires has `wires` in its results, and as many `groups` in its inputs."""
    hashes = [file.sha256 for file in record.files]
    parts, groups = record.results.get("wires"), record.inputs.get("groups")
    if not (isinstance(parts, list) and isinstance(groups, list) and len(parts) == len(groups)):
        return [claim_of(record.results, hashes)]
    positions = [{specimen["file"] for specimen in group["specimens"]} - {None} for group in groups]
    return [
        claim_of(part, [hashes[n] for n in sorted(used)]) for part, used in zip(parts, positions, strict=True)
    ]


def claim_of(results: Mapping[str, Any], files: Sequence[str] = ()) -> Claim:
    """`results` are those of one wire, as `evaluate --json` prints them."""
    static = results.get("static") or {}
    counted = [each for each in static.get("specimens", ()) if each.get("excluded_because") is None]
    loads_n = [round(load_n, 1) for each in counted if (load_n := each.get("failure_load_N"))]
    return Claim(results.get("verdict"), static.get("R_d_N"), str(results.get("wire") or ""), files, loads_n)
