"""Reads one cell: a number in any common spelling, a clock time, a gap, or text."""

import math
import re
import unicodedata
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

from app.tables.vocabulary import says_only, unit_of

Cell = str | float | int | bool | date | time | timedelta
Kind = Literal["empty", "missing", "number", "clock", "date", "unit", "text"]
DAY_S = 86_400.0
LARGEST_NUMBER = 1e30  # instruments write 9.9E+37 for an overload

_PLAIN = re.compile(r"[-+]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?", re.ASCII)
_WITH_UNIT = re.compile(r"(.*\d) ?([^\d\s.,][^\d\s]{0,7})")
_DATE = r"\d{1,4}[-/.](?:\d\d?|[A-Za-z]{3})[-/.]\d{1,4}"
_CLOCK = re.compile(
    rf"(?:{_DATE},?[ T_]+)?(?:(\d{{1,4}}):)?(\d\d?):(\d\d(?:[.,]\d+|:\d{{3}})?) ?([AP]M)?(?:Z|[-+]\d\d:?\d\d)?",
    re.ASCII | re.IGNORECASE,
)
LONGEST_CELL = 64  # characters; a longer one is text


class Value(NamedTuple):
    """`mark` is the decimal mark of a number. If `two_ways`, it may be a thousands mark: 4.080 may be 4080."""

    kind: Kind
    number: float = math.nan
    mark: str = ""
    two_ways: bool = False
    unit: str = ""


EMPTY, MISSING, TEXT = Value("empty"), Value("missing"), Value("text")


def value_of(cell: Cell) -> Value:
    """A clock time is given in seconds since midnight: 01/02/2026 can be read in two ways, and is not needed."""
    if isinstance(cell, str):
        text = cell.strip()
        if len(text) > LONGEST_CELL:
            return TEXT
        return _plain(text) or _unusual(text)
    if isinstance(cell, int | float):
        return Value("number", float(cell)) if math.isfinite(cell) else MISSING
    if isinstance(cell, timedelta):
        return Value("clock", cell.total_seconds())
    if isinstance(cell, datetime | time):
        return Value("clock", 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6)
    return Value("date")


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def _plain(text: str) -> Value | None:
    if not (match := _PLAIN.fullmatch(text)):
        return None
    mark = match[1] or match[2] or ""
    if mark == "," and text[-1] == ",":
        return None
    number = float(text.replace(",", ".") if mark == "," else text)
    if abs(number) > LARGEST_NUMBER:
        return MISSING
    return Value("number", number, mark, text[-4:-3] == mark and bool(_TWO_WAYS.fullmatch(text)))


@lru_cache(maxsize=1024)
def _unusual(text: str) -> Value:
    if not text:
        return EMPTY
    tidy = text if text.isascii() else unicodedata.normalize("NFKC", text.replace("²", "^2"))
    tidy = re.sub(r"^([-+]) +", r"\1", tidy.replace("−", "-").replace("–", "-").strip("'\"="))
    if value := _number(re.sub(r"(?<=\d)D(?=[-+]\d)", "E", tidy)):  # Fortran's exponent
        return value
    if clock := _CLOCK.fullmatch(tidy):
        hours, minutes, seconds = clock[1], int(clock[2]), float(re.sub("[,:]", ".", clock[3]))
        if hours is None and (clock[4] or clock.start(2)):  # after a date, 12:30 is hours and minutes
            hours, minutes, seconds = str(minutes), int(seconds), 0.0
        hour = int(hours or 0)
        if clock[4]:
            hour = hour % 12 + 12 * (clock[4].upper() == "PM")
        return Value("clock", 3600 * hour + 60 * minutes + seconds)
    if re.fullmatch(_DATE, tidy):
        return Value("date")
    if (parts := _WITH_UNIT.fullmatch(tidy)) and unit_of(parts[2]) and (value := _number(parts[1])):
        return value._replace(unit=parts[2])
    if not tidy.strip("-*?#._ ") or says_only(re.sub(r"^-?1[.,]#", "", tidy), "missing"):
        return MISSING
    return Value("unit", unit=tidy) if unit_of(tidy) else TEXT


def _number(text: str) -> Value | None:
    if value := _plain(text):
        return value
    if not (match := _GROUPED.fullmatch(text)):
        return None
    mark = match[3] or {".": ",", ",": "."}.get(match[2], "")
    return Value("number", float(f"{match[1].replace(match[2], '')}.{match[4] or 0}"), mark)
