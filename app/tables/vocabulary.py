"""Recognises words and units. What it knows is in vocabulary.toml."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

IDEOGRAPH = r"[^\0-\u10ff\uffdd-\U0010ffff]"  # U+1100 to U+FFDC; spelt as a range it is slow to compile
_WORD = re.compile(rf"\d+|{IDEOGRAPH}+|(?:(?!{IDEOGRAPH})[^\W\d_])+")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_COMPOUND_UNIT = re.compile(r"[%‰°º].{0,2}|[^\W\d]{1,4}(?:[/·*.-][^\W\d]{1,4}\^?\d?|\^?[23])")
_SCALED_UNIT = re.compile(r"(?:[x×*] ?1(0{1,6})|[x×*]? ?10\^([-+]?\d)|1/1(0{1,6})) ?([^\W\d]+)")
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Unit:
    """`factor` brings a value to N, mm or s. `quantity` is force, mass, displacement, time, other or unknown."""

    text: str
    quantity: str
    factor: float = 1.0

    @property
    def measures(self) -> str:
        """The quantity of a column that is to be read in it: a load may be given in kg."""
        return "force" if self.quantity == "mass" else self.quantity


@cache
def _known() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text(encoding="utf-8"))


def _fold(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).casefold().replace("ł", "l")
    return letters if letters.isascii() else "".join(c for c in letters if not unicodedata.combining(c))


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """The words of a name, without case, accents and punctuation."""
    return " ".join(_WORD.findall(_fold(_CAMEL.sub(" ", text[:_LONGEST_NAME]))))


def _fragment(entry: str) -> str:
    """What to look for in a name that has a space at each end."""
    open_start, open_end = (c == "*" or bool(re.match(IDEOGRAPH, c)) for c in (entry[0], entry[-1]))
    return ("" if open_start else " ") + plain(entry.strip("*")) + ("" if open_end else " ")


@cache
def _fragments(group: str) -> tuple[str, ...]:
    return tuple(_fragment(entry.strip()) for entry in _known()["words"][group].split(","))


@lru_cache(maxsize=16384)
def says(text: str, *groups: str) -> bool:
    """Whether the text holds a word of any of these groups."""
    name = f" {plain(text)} "
    return any(fragment in name for group in groups for fragment in _fragments(group))


def says_only(text: str, *groups: str) -> bool:
    return any(f" {plain(text)} " in _fragments(group) for group in groups)


def known_words(text: str, *groups: str) -> set[str]:
    """The entries of these groups that the text holds."""
    return {fragment for group in groups for fragment in _fragments(group) if fragment in f" {plain(text)} "}


def has_word(text: str, *words: str) -> bool:
    """As `says`, for words that the caller brings."""
    return any(_fragment(word) in f" {plain(text)} " for word in words)


def sense(text: str) -> int:
    """How many known words with letters beyond ASCII a decoded text holds."""
    foreign = [cell for cell in re.split(r'[\n\t;,"]', text) if not cell.isascii()][:300]
    words = [word for cell in foreign for word in re.findall(r"\w+", cell) if not word.isascii()]
    groups = ("force", "travel", "stretch", "time", "failure", "specimen", "other")
    return sum(says(word, *groups) for word in words) + sum(unit_of(word) is not None for word in words)


@cache
def _units() -> dict[str, tuple[str, float]]:
    return {
        name.strip(): (quantity, float(factor))
        for quantity, table in _known()["units"].items()
        for names, factor in table.items()
        for name in names.split(",")
    }


@cache
def _spellings() -> dict[str, list[str]]:
    """The units by their names in lower case."""
    found: dict[str, list[str]] = {}
    for name in _units():
        found.setdefault(name.lower(), []).append(name)
    return found


@lru_cache(maxsize=4096)
def unit_of(text: str) -> Unit | None:
    """The unit that a text is, with or without brackets."""
    bare = unicodedata.normalize("NFKC", text[:40]).strip(" ()[]{}<>").rstrip(".")
    if bare in _units():
        return Unit(bare, *_units()[bare])
    if len(alike := _spellings().get(bare.lower(), [])) == 1:
        return Unit(alike[0], *_units()[alike[0]])
    if (scaled := _SCALED_UNIT.fullmatch(bare)) and (unit := unit_of(scaled[4])):
        power = int(scaled[2] or 0) + len(scaled[1] or "") - len(scaled[3] or "")
        return Unit(bare, unit.quantity, unit.factor * 10.0**power)
    if _COMPOUND_UNIT.fullmatch(bare):
        parts = re.findall(r"[^\W\d]+", bare)
        if not bare[0].isalpha() or all(part in _units() for part in parts):
            return Unit(bare, "other")
    return None


def ratio_of(text: str, quantity: str) -> float | None:
    """What a unit of `stress` is in MPa, or a unit of `strain` as a plain ratio."""
    bare = unicodedata.normalize("NFKC", text).strip(" ()[]").casefold()
    table = _known()["ratios"][quantity]
    return next((float(table[names]) for names in table if bare in names.casefold().split(", ")), None)


def unit_names(quantity: str) -> list[str]:
    """One spelling of each unit of a quantity."""
    return [names.split(",")[0] for names in _known()["units"][quantity]]
