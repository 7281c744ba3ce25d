"""Compares the results that a document states with those that its data gives now."""

import json
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from evaluation.findings import Finding

SENTENCES = ("reasons", "deviations", "departures", "remarks")  # another build may word these differently
_SAME = 1e-9  # what another processor's rounding can cause
_SAME_MM = 1e-4  # the same for a length, as cyclic slip is summed in single precision


class Sentence(str):
    """English text for scripts and the terminal, which the window can put in its own language."""

    finding: Finding

    def __new__(cls, finding: Finding) -> Self:
        made = super().__new__(cls, finding)
        made.finding = finding
        return made

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """To another process it goes as plain text."""
        return str, (str(self.finding),)


@dataclass(frozen=True)
class Difference:
    """`place` is the path in the results, such as `wires[crapal-3.15].static.R_d_N`."""

    place: str
    stated: Any
    now: Any

    @property
    def of_verdict(self) -> bool:
        return self.place.rpartition(".")[2] == "verdict"

    def worded(self, *, corrected: bool = False) -> Sentence:
        values = {"place": self.place, "stated": _shown(self.stated), "now": _shown(self.now)}
        if corrected:
            return Sentence(
                Finding("{place}: the document has {stated}, the corrected rules give {now}.", **values)
            )
        return Sentence(Finding("{place}: the document has {stated}, the data gives {now}.", **values))


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else f"{json.dumps(value):.200}"


def differences(
    stated: Any, now: Any, skipped: Collection[str] = (), place: str = "", *, in_mm: bool = False
) -> Iterator[Difference]:
    """A key that only `now` has is no difference: later versions add keys."""
    if isinstance(stated, dict) and isinstance(now, dict):
        for key in (key for key in stated if key not in skipped):
            inner = f"{place}.{key}" if place else key
            in_mm = key.endswith("_mm") or (key == "value" and now.get("unit") == "mm")
            yield from differences(stated[key], now.get(key), skipped, inner, in_mm=in_mm)
    elif isinstance(stated, list) and isinstance(now, list) and len(stated) == len(now):
        for number, (one, other) in enumerate(zip(stated, now, strict=True), 1):
            name = one.get("id") or one.get("wire") or number if isinstance(one, dict) else number
            yield from differences(one, other, skipped, f"{place}[{name}]", in_mm=in_mm)
    elif isinstance(stated, float) and isinstance(now, float):
        if not math.isclose(stated, now, rel_tol=_SAME, abs_tol=_SAME_MM if in_mm else _SAME):
            yield Difference(place, stated, now)
    elif stated != now:
        yield Difference(place, stated, now)


def departures_in(results: Mapping[str, Any]) -> list[str]:
    """The departures from the method, of the whole and of each wire."""
    parts = [results, *results.get("wires", ())]
    return list(dict.fromkeys(text for part in parts for text in part.get("departures") or ()))


def is_qualified(results: Mapping[str, Any]) -> bool:
    """Whether a pass with these results is less than a certificate."""
    return bool(departures_in(results)) or (
        results.get("verdict") == "pass" and results.get("certifiable") is False
    )
