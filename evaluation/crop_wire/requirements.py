"""What the crop-wire test requires of a connection."""

from enum import StrEnum


class Requirement(StrEnum):
    """What a check is about. Page 1 of the certificate has a row for each."""

    STRENGTH = "strength"
    STATIC_SLIP = "static slip"
    OBLIQUE = "oblique pulls"
    CYCLES = "cycles"
    CYCLIC_SLIP = "cyclic slip"
