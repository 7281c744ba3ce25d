"""What a series says about itself and its specimens. All of it follows from its audit trail."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from app.config.method import MethodSettings
from app.config.wire import Wire
from app.language import Translator
from app.records.audit import Entry
from drivers.settings import Settings

MOST_COMPLIANCE_MM_PER_N = 0.005  # 5 mm under a kilonewton is no test frame: it was typed in mm/kN


def printable(text: str) -> str:
    """Text as typed, with plain line ends and no space around it."""
    text = text.replace("\r\n", "\n").replace("\t", " ").strip()
    for character in text:
        if character != "\n" and unicodedata.category(character) in ("Cc", "Cs", "Co"):
            raise ValueError(f"holds a character that cannot be printed (U+{ord(character):04X})")
    return text


Line = Annotated[str, Field(max_length=500), AfterValidator(printable)]
Text = Annotated[str, Field(max_length=2000), AfterValidator(printable)]
Observations = dict[str, bool | float | Line]  # the facts that another method asks for


class Details(Settings):
    """Empty text and None are unknown. The wire and method are stored whole, so that they travel along."""

    client: Line = ""
    client_contact: Line = ""
    reference: Line = ""
    product: Line = ""
    batch: Line = ""
    received: date | None = None
    tested: date | None = None  # for tables and imported runs, which carry no date of their own
    place: Line = ""  # of testing, if that was not the laboratory's own
    provider: Line = ""  # the outside laboratory that measured the tables and imported runs
    condition: Line = ""
    wire: Wire | None = None
    method: MethodSettings | None = None
    angle_deg: float = Field(default=0.0, ge=0, lt=90)
    free_length_mm: float | None = Field(default=None, gt=0)
    frame_compliance_mm_per_n: float | None = Field(default=None, ge=0, le=MOST_COMPLIANCE_MM_PER_N)
    operator: Line = ""
    temperature_c: float | None = Field(default=None, ge=-60, le=100)
    humidity_percent: float | None = Field(default=None, ge=0, le=100)
    notes: Text = ""
    observations: Observations = Field(default_factory=dict)


class SpecimenDetails(Settings):
    """An angle or free length of None follows the series."""

    failure_mode: Line = ""
    notes: Text = ""
    break_confirmed: bool | None = None  # it broke at its highest force, though the curve does not show it
    angle_deg: float | None = Field(default=None, ge=0, lt=90)
    free_length_mm: float | None = Field(default=None, gt=0)
    observations: Observations = Field(default_factory=dict)


def flat(stored: dict[str, Any]) -> dict[str, Any]:
    """Stored details, with each observation as a detail of its own."""
    return {key: value for key, value in stored.items() if key != "observations"} | dict(
        stored.get("observations", {})
    )


def failure_modes(tr: Translator) -> dict[str, str]:
    """The usual modes, by the word that is stored. Any other text is kept as it was typed."""
    return {
        "clamp": tr("wire broke in the clamp"),
        "wire": tr("wire broke in the free length"),
        "slip": tr("wire slid out of the clamp"),
        "connector": tr("connector broke"),
        "bow": tr("bow or fixture failed"),
    }


@dataclass(frozen=True)
class Photo:
    """`file` is relative to the series folder."""

    file: str
    sha256: str
    caption: str = ""


@dataclass(frozen=True)
class Member:
    """One specimen: a run, or row `row` of a table of loads. The file is as it was when it joined."""

    name: str
    file: str
    sha256: str
    kind: str
    simulated: bool
    status: str
    journals: int
    identities: list[str]
    row: int | None
    details: SpecimenDetails
    excluded_because: str | None = None
    photos: tuple[Photo, ...] = ()

    @property
    def imported(self) -> bool:
        """Only an imported run is known by its readings as well as by its id."""
        return len(self.identities) > 1


@dataclass
class State:
    details: Details = field(default_factory=Details)
    members: dict[str, Member] = field(default_factory=dict)

    @classmethod
    def of(cls, trail: Sequence[Entry]) -> "State":
        state = cls()
        for entry in trail:
            state.apply(entry)
        return state

    def apply(self, entry: Entry) -> None:
        new: dict[str, Any] = entry.new
        name = entry.specimen
        if name is None:
            if entry.action in ("create", "set"):
                self.details = Details.model_validate(
                    dict(self.details) | {key.lower(): new[key] for key in new}
                )
        elif entry.action == "add":
            details = SpecimenDetails.model_validate(new["details"])
            self.members[name] = Member(name=name, **new | {"details": details})
        else:
            self.members[name] = _changed(self.members[name], entry)


def _changed(member: Member, entry: Entry) -> Member:
    if entry.action == "set":
        details = SpecimenDetails.model_validate(member.details.model_dump(mode="json") | entry.new)
        return replace(member, details=details)
    if entry.action == "photo" and entry.old:
        return replace(member, photos=tuple(each for each in member.photos if each.file != entry.old["file"]))
    if entry.action == "photo":
        return replace(member, photos=(*member.photos, Photo(**entry.new)))
    if entry.action in ("exclude", "include"):
        return replace(member, excluded_because=entry.reason if entry.action == "exclude" else None)
    return replace(member, **entry.new)
