"""Reads many regular lines at once. Whatever is irregular is left to the reading cell by cell."""

import io
import re

import numpy as np
from numpy.typing import NDArray

from app.tables.cells import LARGEST_NUMBER, Value, value_of
from app.tables.grid import SPACES, Lines
from evaluation.signals.samples import Floats

_TYPES = {"number": "f8", "clock": "U40", "date": "U40"}
_TIME_OF_DAY = re.compile(r"(?<![0:])00:00:00(\.0{1,9})?(?=Z?$)")


def read_regular(lines: Lines, like: list[Value], marks: set[str]) -> Floats | None:
    """The columns, if every line is shaped as the row `like` and the decimal mark is beyond doubt."""
    text, separator = lines.text, lines.separator
    if not text.endswith("\n") or not text.strip():
        return None
    empty = text.count("\n\n") + text.startswith("\n")
    if empty and (empty < 4 or 4 * empty < text.count("\n")):
        return None  # an empty line may be where the next specimen begins
    if "." in text and "." not in marks:
        return None
    if separator == "," and "," in marks:
        text, separator = text.replace('","', '";"'), ";"
    if separator != "," and "," in text:
        if "," not in marks or "." in text:
            return None
        text = text.replace(",", ".")
    kinds = [(f"c{n}", _TYPES.get(value.kind, "U12")) for n, value in enumerate(like)]
    try:
        delimiter = None if separator == SPACES else separator
        rows = np.loadtxt(io.StringIO(text), kinds, None, delimiter, ndmin=1, quotechar='"')
    except ValueError:
        return None
    columns = np.full((len(like), len(rows)), np.nan)
    for values, (name, _), value in zip(columns, kinds, like, strict=True):
        if value.kind == "number":
            values[:] = rows[name]
            if value.unit or not (np.abs(values) <= LARGEST_NUMBER).all():
                return None
        elif value.kind in ("clock", "date"):
            if (seconds := _clock_seconds(np.strings.strip(rows[name]), value.kind)) is None:
                return None
            values[:] = seconds
        elif (value.kind != "text" and not (np.strings.strip(rows[name]) == value.unit).all()) or (
            value.kind == "text" and not np.strings.isalpha(rows[name].astype("U1")).all()
        ):
            return None
    return columns


def _clock_seconds(texts: NDArray[np.str_], kind: str) -> Floats | None:
    """Seconds since midnight, or NaN for dates, if all have their digits where the first has them."""
    codes = np.ascontiguousarray(texts).view(np.uint32).reshape(len(texts), -1)
    digits = codes - np.uint32(ord("0"))
    shapes = np.where(digits < 10, ord("0"), codes)
    if value_of(str(texts[0])).kind != kind or not (shapes == shapes[0]).all():
        return None
    if kind == "date":
        return np.full(len(texts), np.nan)
    if not (found := _TIME_OF_DAY.search(re.sub("[0-9]", "0", texts[0]))):
        return None
    weights = [36_000, 3600, 0, 600, 60, 0, 10, 1, 0, *(10.0**-place for place in range(1, 10))]
    seconds: Floats = digits[:, found.start() : found.end()] @ np.array(weights[: len(found[0])], float)
    return seconds
