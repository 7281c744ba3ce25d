"""Numbers and dates as people type them. `1,5` and `1.5` both mean one and a half, in either language."""

import math
import re
from datetime import date, datetime

from app.errors import BadInput
from app.language import Translator

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


def parse_number(tr: Translator, text: str, *, whole: bool = False) -> float:
    """Raises BadInput. `2,774` in English and `2.774` in Dutch could be thousands, so they are not guessed at."""
    typed = re.sub(r"\s+(?=\d{3}\b)", "", text.strip()).replace("−", "-")
    if not _NUMBER.fullmatch(typed) or not math.isfinite(value := float(typed.replace(",", "."))):
        raise BadInput(tr("'{text}' is not a number.", text=text))
    if (grouped := _GROUPED.fullmatch(typed)) and grouped[1] not in tr.number(0.5, 1):
        plain = typed.replace(grouped[1], "")
        if whole:
            return float(plain)
        raise BadInput(
            tr("'{text}' can be read in two ways. Write {a} or {b:g}.", text=text, a=plain, b=value)
        )
    if whole and value != int(value):
        raise BadInput(tr("'{text}' is not a whole number.", text=text))
    return value


def parse_date(tr: Translator, text: str) -> date | None:
    for pattern in ("%Y-%m-%d", "%d-%m-%Y"):
        try:
            return datetime.strptime(re.sub("[./]", "-", text.strip()), pattern).date()
        except ValueError:
            continue
    if text.strip():
        raise BadInput(tr("'{text}' is no date. Write it as 31-01-2026.", text=text))
    return None
