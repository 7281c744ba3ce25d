"""The steps that prove the sensors: that they answer, and that they show a known load and a known length."""

from app.acquisition import preflight
from app.acquisition.commissioning import standing_of
from app.config.commissioning import Step
from app.laboratory.commissioning.aids import Aids
from app.laboratory.commissioning.console import CalledOff
from app.laboratory.commissioning.findings import Found
from app.laboratory.commissioning.station import CELL, FRAME, Reading, Station
from evaluation.findings import Finding

LEAST_SHARE_OF_RATE = 0.9
LEAST_POLLED_HZ = 5.0
MOST_NOISE_N = 10.0  # rms; the smallest block of the spectrum spans 77 N
MOST_NOISE_SHARE = 0.001  # of the cell's range, where that is more
MOST_NOISE_MM = 0.05  # rms; slip is judged in whole millimetres
MOST_ERROR_PERCENT = 1.0  # class 1 of ISO 7500-1 and of ISO 9513
MOST_ERROR_MM = 0.03  # what a dial gauge adds on a short length
_LEAST_SHARE_OF_RANGE = 0.005  # of the cell; a lighter weight says nothing about the rest of the range
_MEASURING_MM_PER_S = 2.0
_NOTHING_MOUNTED_MM_PER_N, _NOTHING_MOUNTED_N = 100.0, 100.0


def instruments(station: Station, _: Aids) -> Found:
    found, connected = Found(), station.connected
    station.say(Finding("Listening to the instruments. Touch nothing."))
    at_rest = preflight.listen(connected, station.sensing)
    station.tick()
    for item in connected.instruments:
        named = f"{item.model} ({item.serial})" if item.serial else item.model
        found.fact(Finding("Answers as {model}", model=named), item.key, True)
    for channel in station.sensing.channels:
        rest, key, sensor = at_rest[channel.key], channel.key, channel.sensor
        if rest.noise is None:
            why = Finding("Check its cable, and that a laser's target is within its range.")
            found.fact(Finding("Gives valid readings"), key, False, why)
            continue
        least_hz = LEAST_SHARE_OF_RATE * (sensor.rate_hz if sensor.streams else LEAST_POLLED_HZ)
        slow = Finding("Readings are lost or slow. Lower the rate, or raise the baud rate.")
        found.figure(Finding("Readings a second"), key, rest.rate_hz, "Hz", 0, least_hz, slow, "at least")
        noisy = Finding("Check the cable's screen and earth, and keep it away from the drive's cables.")
        if key == CELL:
            most_n = max(MOST_NOISE_N, MOST_NOISE_SHARE * max(map(abs, channel.settings.span)))
            found.figure(Finding("Noise (rms)"), key, rest.noise, "N", 2, most_n, noisy)
        else:
            found.figure(Finding("Noise (rms)"), key, rest.noise, "mm", 4, MOST_NOISE_MM, noisy)
    return found


def known_load(station: Station, aids: Aids) -> Found:
    found = Found()
    least_n = _LEAST_SHARE_OF_RANGE * max(map(abs, station.sensing.force.settings.span))
    if aids.by_frame:
        load_n, shown, left = _load_by_frame(station, aids)
        found.aids.append(Finding("a reference gauge in the load train, at {force:g} N", force=load_n))
    elif aids.load_n < least_n:
        raise CalledOff(
            Finding("This load cell needs a known load of at least {force:.0f} N.", force=least_n)
        )
    else:
        load_n, shown, left = _load_by_hand(station, aids.load_n)
        found.aids.append(Finding("a dead weight of {force:.1f} N", force=load_n))
    if not _rises(found, CELL, shown, Finding("Its reading rises with a pull")):
        return found
    if 100 * shown.doubt / load_n > MOST_ERROR_PERCENT / 2:
        raise CalledOff(
            Finding("The reading is too unsteady for so small a load. Let it hang still, or use more.")
        )
    wrong = Finding(
        "It shows {shown:.1f} N for {known:.1f} N. Compare its range, sensitivity and scale with the data sheet.",
        shown=shown.value,
        known=load_n,
    )
    what = Finding("Error at {force:.0f} N", force=load_n)
    found.figure(what, CELL, 100 * (shown.value / load_n - 1), "%", 2, MOST_ERROR_PERCENT, wrong, "within")
    stuck = Finding("It does not come back to zero. Look for friction, or a peak hold in the amplifier.")
    limit_n = MOST_ERROR_PERCENT / 100 * load_n + left.doubt
    found.figure(Finding("Reading after the load is off"), CELL, left.value, "N", 1, limit_n, stuck, "within")
    return found


def _load_by_hand(station: Station, load_n: float) -> tuple[float, Reading, Reading]:
    within_n = MOST_ERROR_PERCENT / 100 * load_n / 4
    station.ask(Finding("Take every load off the load cell. Leave the hook or hanger on."))
    zero = station.steady(within_n)[CELL]
    station.ask(Finding("Hang the weight so that it pulls on the load cell, and let it come to rest."))
    try:
        station.by_hand("hang", load_n)
        loaded = station.steady(within_n)[CELL]
        station.ask(Finding("Take the weight off."))
    finally:
        station.by_hand("hang", 0.0)
    return load_n, loaded - zero, station.steady(within_n)[CELL] - zero


def _load_by_frame(station: Station, aids: Aids) -> tuple[float, Reading, Reading]:
    if station.status.force_n is None:
        raise CalledOff(Finding("This frame has no load cell of its own to guard the pull. Use a weight."))
    with station.driving(aids.test_force_n):
        station.take_up()
        station.load_to(1.0)
        station.steady()
        load_n = station.ask(Finding("What does the reference gauge read?"), "N")
        shown = station.steady()[CELL]
    if load_n <= 0:
        raise CalledOff(Finding("The reference must read more than 0."))
    rest = station.steady()
    # A frame that controls force only keeps a little of it on the dummy.
    kept = Reading(0.0, 0.0) if station.settings.abilities.travel_control else rest[FRAME]
    return load_n, shown, rest[CELL] - kept


def known_length(station: Station, aids: Aids) -> Found:
    found, keys = Found(), [channel.key for channel in station.sensing.displacements]
    if aids.by_frame:
        length_mm, changes = _length_by_frame(station, aids.length_mm, keys)
        found.aids.append(Finding("a move of the frame, measured as {length:g} mm", length=length_mm))
    else:
        length_mm = aids.length_mm
        changes = {key: _length_by_hand(station, key, n, length_mm) for n, key in enumerate(keys, 1)}
        found.aids.append(Finding("a gauge block of {length:g} mm", length=length_mm))
    limit_mm = max(MOST_ERROR_PERCENT / 100 * length_mm, MOST_ERROR_MM)
    for key, shown in changes.items():
        if _rises(found, key, shown, Finding("Its reading rises with a stretch")):
            wrong = Finding(
                "It shows {shown:.2f} mm for {known:.2f} mm. Compare its range and scale with the data sheet.",
                shown=shown.value,
                known=length_mm,
            )
            what = Finding("Error at {length:g} mm", length=length_mm)
            found.figure(what, key, shown.value - length_mm, "mm", 3, limit_mm, wrong, "within")
    return found


def _length_by_hand(station: Station, key: str, number: int, length_mm: float) -> Reading:
    station.ask(
        Finding("Let transducer {n} rest against its target, near the middle of its range.", n=number)
    )
    zero = station.steady()[key]
    station.ask(
        Finding(
            "Move transducer {n} by {length:g} mm, the way that a stretching specimen would.",
            n=number,
            length=length_mm,
        )
    )
    try:
        station.by_hand("shift", key, length_mm)
        return station.steady()[key] - zero
    except CalledOff as ending:
        raise CalledOff(
            Finding("The transducer left its range. Start nearer the middle: it may read backwards.")
        ) from ending
    finally:
        station.by_hand("shift", key, 0.0)


def _length_by_frame(station: Station, length_mm: float, keys: list[str]) -> tuple[float, dict[str, Reading]]:
    if not station.settings.abilities.travel_control:
        raise CalledOff(Finding("This frame controls force only. Use a gauge block."))
    refuse_unguarded(station)
    station.by_hand("mount_dummy", _NOTHING_MOUNTED_MM_PER_N)
    with station.driving(_NOTHING_MOUNTED_N, length_mm):
        station.arrive(station.move(1.0, _MEASURING_MM_PER_S))  # takes the play out of the drive
        station.ask(Finding("Set the dial gauge or calliper on the crosshead to zero."))
        zero = station.steady()
        station.arrive(station.move(length_mm, _MEASURING_MM_PER_S))
        measured_mm = station.ask(Finding("How far has the crosshead moved?"), "mm")
        moved = station.steady()
    if measured_mm <= 0:
        raise CalledOff(Finding("The reference must read more than 0."))
    return measured_mm, {key: moved[key] - zero[key] for key in keys}


def refuse_unguarded(station: Station) -> None:
    """A frame with no cell of its own has only the load cell to stop it, so that must be proven first."""
    if (
        station.status.force_n is None
        and standing_of(station.connected).state_of(Step.KNOWN_LOAD) != "passed"
    ):
        raise CalledOff(Finding("The step '{step}' must pass first.", step=Step.KNOWN_LOAD.title_text))


def backwards() -> Finding:
    return Finding("It falls. Change 'Reads backwards' for it in the rig, or turn it round.")


def _rises(found: Found, key: str, change: Reading, what: Finding) -> bool:
    if abs(change.value) <= 3 * change.doubt:
        return found.fact(
            what, key, False, Finding("Its reading did not change. Is this the right port and channel?")
        )
    return found.fact(what, key, change.value > 0, None if change.value > 0 else backwards())
