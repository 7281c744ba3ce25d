"""What a column's heading says: its name, its unit, and what it measures."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from app.tables.vocabulary import IDEOGRAPH, Unit, plain, says, unit_of

DISPLACEMENTS = ("main_travel", "travel", "stretch", "gauge")
_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_SUFFIXES = (
    re.compile(r"(.+?)(?:\s+(?:in|en|w)\s+|\s*[,:/]\s+|\s+)(\S+)"),
    re.compile(r"(.+)[_/,.:-]([^_/,.:-]+)"),
    re.compile(r"(.*?[a-z]{2})(k?N|KN|Mm|MM|Ms|Sec|Kg|Lbf)"),
    re.compile(rf"(.*{IDEOGRAPH})([A-Za-zμ]+)"),
)
_CAPACITY = re.compile(r"(?:\d\d|\d[.,]\d+|: ?-?\d) [^\W\d]+$")
_MULTIPLIER = re.compile(r"(?:(?<![^\W\d])x|[×*/]) ?10+(?!\d)|10\^", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    """One column's heading.

    `text` is as it stands in the file. `stands_for` overrules name and unit: in a tensile test, stress gives force.
    """

    text: str = ""
    name: str = ""
    unit: Unit | None = None
    stands_for: str = ""

    @property
    def named(self) -> str | None:
        """The quantity that the name alone suggests."""
        if self.unit and self.unit.quantity == "time" and says(self.name, "time"):
            return "time"  # whatever else it says: catman's is `Time 1 - default sample rate`
        if says(self.name, "other"):
            return "other"
        if (not self.unit or self.unit.quantity in ("other", "unknown")) and _counts(self.name):
            return "other"
        if says(self.name, "force", "main_force"):
            return "force"
        if says(self.name, "time"):
            return "time"
        return "displacement" if says(self.name, *DISPLACEMENTS) else None

    @property
    def quantity(self) -> str | None:
        """The unit decides: `Strain` in mm is a displacement, and `Standard force` in MPa is no force."""
        if self.stands_for:
            return self.stands_for
        if self.named == "other":
            return "other"
        if self.unit is None or (self.unit.quantity == "unknown" and self.named != "time"):
            return "other" if self.named == "displacement" and says(self.name, "ratio") else self.named
        if self.unit.quantity == "mass":
            return "force" if self.named == "force" or says(self.name, "failure") else "other"
        return self.unit.quantity

    @property
    def has_unit(self) -> bool:
        return self.unit is not None and self.unit.quantity != "unknown"

    def with_unit(self, text: str) -> "Heading":
        """Add a unit that stands elsewhere. One in the name goes first: loggers label a scaled channel `Volts`."""
        bare = text.strip(" ()[]{}<>")
        present, unit = self.unit, unit_of(text) or Unit(bare, "unknown")
        if not bare.strip("-"):
            return self
        if present is None or present.quantity == "other":
            return Heading(self.text, self.name, unit)
        if present.measures != unit.measures or present.factor == unit.factor:
            return self
        if self.name[-1:].isdigit() and self.text[-1] not in ")]":  # `Load cell 5 kN` gives its capacity
            return Heading(self.text, self.text, unit)
        return Heading(self.text, self.name, Unit(f"{present.text} / {unit.text}", "unknown"))


def _counts(name: str) -> bool:
    """`Machine_N_cycles` and `Load cycle` count something; `Cycle load` and `Cycle time` measure."""
    return not says(name, "time") and (says(name, "tally") or says(plain(name).rpartition(" ")[2], "cycle"))


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    text = " ".join(text[:300].split()).lstrip("#% ").strip("'\"")
    tidy = unicodedata.normalize("NFKC", text)
    for match in reversed(list(_BRACKETS.finditer(tidy))):
        if unit := unit_of(re.sub(r"^(?:in|en)\s+", "", match[1])):
            name = " ".join((tidy[: match.start()] + " " + tidy[match.end() :]).split())
            if unit.quantity != "other" and (factor := _MULTIPLIER.search(name)):  # which way round is unsure
                unit = Unit(f"{unit.text} {factor[0]}", "unknown")
            return Heading(text, name.strip("_ "), unit)
    if (
        len(tidy) > 1
        and tidy.lower() not in ("min", "in")
        and (unit := unit_of(tidy))
        and unit.quantity != "other"
    ):
        return Heading(text, tidy, unit)
    if _CAPACITY.search(tidy) or _MULTIPLIER.search(tidy):
        return Heading(text, tidy)
    for pattern in _SUFFIXES:
        if (
            (parts := pattern.fullmatch(tidy.rstrip("._")))
            and parts[2][-1] not in ")]"
            and (unit := unit_of(parts[2]))
        ):
            made = Heading(text, parts[1].strip("_. "), unit)
            before = re.split(r"[\s_/]", made.name)[-1]
            if before != made.name and len(before) > 1 and unit_of(before) and not made.named:
                return Heading(text, tidy, Unit(f"{before}/{unit.text}", "other"))
            if _is_suffix(made, parts[2], tidy):
                return made
    return Heading(text, tidy)


def _is_suffix(made: Heading, suffix: str, whole: str) -> bool:
    """`Load N` has a unit, but `Sample N`, `Load min` and `Load cell C` have none."""
    assert made.unit
    quantity = made.unit.measures
    if quantity == made.named or (quantity == "force" and says(made.name, "failure")):
        return True
    if suffix.lower() in ("min", "in", "count", "cycle", "cycles", "strain"):
        return False
    if len(suffix) == 1 and suffix.isalpha():
        return suffix == "V" or (
            suffix in "Ns" and whole[-2] in "_/" and not says(made.name, "cycle", "counter")
        )
    return True
