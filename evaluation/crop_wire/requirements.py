"""What the crop-wire test requires of a connection, and how a test can depart from that."""

from dataclasses import dataclass
from enum import StrEnum

from evaluation.findings import Finding

PUBLISHED_CYCLES = 34_710


class Requirement(StrEnum):
    """What a check is about. Page 1 of the certificate has a row for each."""

    STRENGTH = "strength"
    STATIC_SLIP = "static slip"
    OBLIQUE = "oblique pulls"
    CYCLES = "cycles"
    CYCLIC_SLIP = "cyclic slip"


class Part(StrEnum):
    """What a verdict can cover."""

    STRENGTH = "strength"
    STATIC_SLIP = "static slip"
    SPECTRUM = "spectrum"


@dataclass(frozen=True)
class Departure:
    """A limit, factor, programme or frequency that was not the method's, and the parts that it bears on."""

    text: Finding
    parts: tuple[Part, ...]
