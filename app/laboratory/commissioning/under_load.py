"""Pulls on a dummy: the signs, the load cell against the frame's own cell, and the frame's compliance."""

from app.laboratory.commissioning.aids import Aids, shares_its_cell
from app.laboratory.commissioning.findings import Found
from app.laboratory.commissioning.sensors import backwards, refuse_unguarded
from app.laboratory.commissioning.station import CELL, FRAME, Reading, Readings, Station
from evaluation.findings import Finding

MOST_DISAGREEMENT_PERCENT = 2.0  # two cells of class 1
MOST_CREEP_MM = 0.05  # between two pulls; the compliance would take in what slips
MOST_COMPLIANCE_MM_PER_KN = 2.0  # softer than any frame: something other than the dummy stretches
_GROSS_PERCENT = 10.0  # at the first, low level; with more, the full force is not risked
_LOWEST, _LOW, _MIDDLE = 0.05, 0.2, 0.6  # shares of the test force


def under_load(station: Station, aids: Aids) -> Found:
    """The slope is that of the second pull, when the dummy has seated."""
    refuse_unguarded(station)
    found = Found(
        aids=[
            Finding(
                "a steel dummy of {length:g} mm by {diameter:g} mm, at up to {force:g} N",
                length=aids.dummy_length_mm,
                diameter=aids.dummy_diameter_mm,
                force=aids.test_force_n,
            )
        ]
    )
    with station.driving(aids.test_force_n):
        station.take_up()
        if _plausible(found, _at(station, _LOW)):
            first = _at(station, 1.0)
            station.load_to(_LOWEST)
            low, middle, high = (_at(station, share) for share in (_LOW, _MIDDLE, 1.0))
            change = {key: high[key] - low[key] for key in high}
            if shares_its_cell(station.connected.rig):
                alone = Finding(
                    "There is no second cell to compare with. Only the known load proves this one."
                )
                found.fact(Finding("Compared with itself"), CELL, True, alone)
            if FRAME in change:
                _compare(found, change, MOST_DISAGREEMENT_PERCENT)
            keys = [channel.key for channel in station.sensing.displacements]
            for key in keys:
                falls = change[key].value < -3 * change[key].doubt
                what = Finding("Its reading does not fall with a pull")
                found.fact(what, key, not falls, backwards() if falls else None)
            if len(keys) == 1 and found.ok:
                slope = _slope_mm_per_n(keys[0], low, middle, high)
                elastic_mm = slope * (high[CELL] - first[CELL]).value
                _compliance(
                    found, keys[0], slope, high[keys[0]] - first[keys[0]] - Reading(elastic_mm, 0), aids
                )
    return found


def _at(station: Station, share: float) -> Readings:
    station.load_to(share)
    return station.steady()


def _slope_mm_per_n(key: str, low: Readings, middle: Readings, high: Readings) -> float:
    """That of the upper half, if it is clearly stiffer: the lower half then holds play, which is no compliance."""
    whole, upper = high[key] - low[key], high[key] - middle[key]
    return min(
        whole.value / (high[CELL] - low[CELL]).value,
        (upper.value + upper.doubt) / (high[CELL] - middle[CELL]).value,
    )


def _plausible(found: Found, low: Readings) -> bool:
    rises = low[CELL].value > -3 * low[CELL].doubt
    if not found.fact(Finding("Its reading rises with a pull"), CELL, rises, None if rises else backwards()):
        return False
    if FRAME in low and abs(_disagreement_percent(low)) > _GROSS_PERCENT:
        _compare(found, low, MOST_DISAGREEMENT_PERCENT)
    return found.ok


def _disagreement_percent(forces: Readings) -> float:
    return 100 * (forces[CELL].value / max(forces[FRAME].value, 1.0) - 1)


def _compare(found: Found, forces: Readings, limit_percent: float) -> None:
    wrong = Finding(
        "It shows {shown:.0f} N where the frame shows {frame:.0f} N. Check its range, sensitivity and scale.",
        shown=forces[CELL].value,
        frame=forces[FRAME].value,
    )
    what = Finding("Difference from the frame's own cell")
    found.figure(what, CELL, _disagreement_percent(forces), "%", 2, limit_percent, wrong, "within")


def _compliance(found: Found, key: str, slope_mm_per_n: float, crept: Reading, aids: Aids) -> None:
    """Too large a compliance would hide slip, so a doubtful one is not used."""
    slips = Finding("The dummy slips or yields. Tighten it, or use a stronger one or a lower force.")
    what = Finding("Lasting stretch between two pulls")
    if not found.figure(what, key, crept.value, "mm", 3, MOST_CREEP_MM + crept.doubt, slips, "within"):
        return
    compliance = slope_mm_per_n - aids.dummy_mm_per_n
    what = Finding("Compliance, without the dummy")
    if compliance <= 0:
        unseen = Finding(
            "The transducer sees less than the dummy alone stretches, so it does not span the frame. None is used."
        )
        found.fact(what, FRAME, True, unseen)
        return
    soft = Finding("No frame is this soft. Check the dummy's length and diameter, and how it is held.")
    if found.figure(what, FRAME, 1000 * compliance, "mm/kN", 4, MOST_COMPLIANCE_MM_PER_KN, soft):
        found.compliance_mm_per_n = compliance
