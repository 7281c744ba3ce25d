"""Between two specimens: whether the last is still loaded, how it probably failed, and the next one's label."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from app.errors import BadInput
from app.language import Translator

if TYPE_CHECKING:
    from app.records.series import Series

LOADED_N = 50.0  # above the 20 N at which unloading ends, by more than a worn load cell's noise
LARGEST_OFFSET_N = 200.0  # what a load cell may read with nothing on it, until a test takes its zero
LONGEST_LABEL = 40  # what fits a certificate's table
_FIRST_GUESS = "clamp"  # a clamp notches the wire, so that is where it mostly breaks


def is_loaded(force_n: float | None, *, zeroed: bool = True) -> bool:
    return force_n is not None and force_n > LOADED_N + (0.0 if zeroed else LARGEST_OFFSET_N)


def usual_failure_mode(series: "Series", *, slid_out: bool) -> str:
    """What this series has shown most, of the modes that agree with the curve."""
    if slid_out:
        return "slip"
    modes = Counter(member.details.failure_mode for member in reversed(series.members))
    return next((mode for mode, _ in modes.most_common() if mode not in ("", "slip")), _FIRST_GUESS)


def next_specimen(tr: Translator, series: "Series", kind: str, typed: str = "") -> tuple[str, Path]:
    """Its name and its file. The file is always numbered, so a label may hold any printable character."""
    name, path = series.next_run(kind)
    if not (label := " ".join(typed.split())):
        return name, path
    if not label.isprintable() or len(label) > LONGEST_LABEL:
        raise BadInput(tr("A label has up to {n} characters, all of which can be printed.", n=LONGEST_LABEL))
    if label.casefold() in (member.name.casefold() for member in series.members):
        raise BadInput(tr("This series already has a specimen {name}. Check the label.", name=label))
    return label, path
