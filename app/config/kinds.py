"""The words by which runs and series store their method.

A run's kind is the name of its method, except for the kinds below, which are fixed by the stored formats.
"""

CROP_WIRE = "crop-wire"
TABLE = "table"  # typed failure loads
CYCLE_SUMMARY = "cycle summary"  # imported with a row per cycle, and no programme to count them against

_METHOD_OF_KIND = dict.fromkeys(("static", "spectrum", TABLE, CYCLE_SUMMARY), CROP_WIRE)


def method_of(kind: str) -> str:
    return _METHOD_OF_KIND.get(kind, kind)
