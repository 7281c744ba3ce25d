"""The three ways in which a frame must come to rest: the stop command, the watchdog and the emergency stop.

Each is judged by what the force or the travel does, and not only by what the controller reports.
"""

from app.laboratory.commissioning.aids import Aids
from app.laboratory.commissioning.console import CalledOff
from app.laboratory.commissioning.findings import Found
from app.laboratory.commissioning.station import FRAME, SLOW_MM_PER_S, TAUT_N, Station
from drivers.errors import RigFault
from evaluation.findings import Finding

MOST_RUN_ON_S = 0.5  # of motion at the speed that it had
_LOW, _WATCHDOG_LOAD = 0.2, 0.4  # shares of the test force
_STOP_RAMP_S, _MOVING_S, _WATCHING_S = 5.0, 1.0, 1.2  # the watching ends before any watchdog could step in
_STOP_MOVE_MM, _TRAVEL_STEP_MM = 0.25, 0.02
_TIME_TO_PRESS_S = 20.0
_PRESS_MM_PER_S = 0.02
_SIMULATED_PRESS_S = 2.0
_MOST_RISE_SHARE = (
    0.025  # of the test force, after the emergency stop; a frame that went on would add twice that
)
_NOISE_N = 20.0  # between two single readings of a noisy cell
_NOT_FOLLOWING_SHARE = 0.15  # of the test force
_MOST_SHARE_LEFT = 0.25  # of the load, after the watchdog


def stop_command(station: Station, aids: Aids) -> Found:
    found, what = Found(), Finding("Run-on after the stop command")
    by_force = station.settings.abilities.force_control

    def position() -> float:
        return (station.status.force_n if by_force else station.status.travel_mm) or 0.0

    with station.driving(aids.test_force_n):
        station.take_up()
        if by_force:
            station.load_to(_LOW)
            station.ramp(aids.test_force_n, speed := aids.test_force_n / _STOP_RAMP_S)
        else:
            station.move(_STOP_MOVE_MM, speed := SLOW_MM_PER_S)
        station.say(Finding("The frame pulls, and is told to stop."))
        began = position()
        if not station.until(lambda: position() - began >= speed * _MOVING_S, _STOP_RAMP_S):
            raise CalledOff(Finding("The frame did not move, so its stop cannot be tested."))
        stopped_at = furthest = position()
        goes_on = Finding("The frame goes on after the stop command. Do not use it until that is mended.")
        try:
            station.frame.stop()
        except RigFault as fault:
            if fault.kind != "refused":
                raise
            found.fact(Finding("Takes the stop command"), FRAME, False, goes_on)
        end_s = station.clock.now() + _WATCHING_S
        while station.clock.now() < end_s:
            station.tick()
            furthest = max(furthest, position())
        run_on = max(furthest - stopped_at - (0.0 if by_force else _TRAVEL_STEP_MM), 0.0)
        found.figure(what, FRAME, run_on / speed, "s", 2, MOST_RUN_ON_S, goes_on)
        station.arm()
    return found


def watchdog(station: Station, aids: Aids) -> Found:
    found, settings = Found(), station.settings
    with station.driving(aids.test_force_n):
        station.take_up()
        station.load_to(_WATCHDOG_LOAD)
        station.wait(_MOVING_S)
        load_n = station.cell_n
        station.say(Finding("The PC falls silent. The frame must unload by itself."))
        station.wait(
            settings.watchdog_s + load_n / settings.unload_rate_n_per_s + 2 * _MOVING_S, ask_frame=False
        )
        left_n, tripped = station.cell_n, False
        try:
            station.tick()
        except RigFault as fault:
            if not (tripped := fault.kind == "watchdog"):
                raise
        dead = Finding("If the PC fails, this frame goes on. Do not leave it alone until that is mended.")
        found.fact(Finding("Trips when the PC falls silent"), FRAME, tripped, None if tripped else dead)
        # A drive whose enable line is dropped may hold its load: it is at rest, which is all that such a line can do.
        holds = getattr(settings, "enable_line", None) is not None
        safe_n = max(getattr(settings, "safe_force_n", 0.0) + TAUT_N, _MOST_SHARE_LEFT * load_n)
        safe_n += max(-station.frame.zero_n, 0.0)  # it unloads by its own cell, offset and all
        what = Finding("Force left of {force:.0f} N", force=load_n)
        found.figure(what, FRAME, left_n, "N", 0, load_n + TAUT_N if holds else safe_n, dead)
        station.stop()
    return found


def emergency_stop(station: Station, aids: Aids) -> Found:
    found, what = Found(), Finding("Stops at the emergency stop")
    goes_on = Finding(
        "If you pressed it, the emergency stop does not work. Do not use the rig until that is mended."
    )
    with station.driving(aids.test_force_n):
        station.take_up()
        station.load_to(_LOW)
        try:
            if found.fact(what, FRAME, noticed := _pull_until_pressed(station), None if noticed else goes_on):
                before_n = station.cell_n
                station.wait(_WATCHING_S, ask_frame=False)
                most_n = max(_MOST_RISE_SHARE * aids.test_force_n, _NOISE_N)
                rise = Finding("Rise of the force after it")
                found.figure(rise, FRAME, station.cell_n - before_n, "N", 0, most_n, goes_on)
            station.stop()
            station.ask(
                Finding("Release the emergency stop and reset the frame. When you continue, it unloads.")
            )
        finally:
            station.by_hand("press_emergency_stop", False)
        _arm_once_released(station)
    return found


def _pull_until_pressed(station: Station) -> bool:
    """A frame that cannot report its emergency stop shows it by no longer following its demand."""
    test_n, began_s, pressed = station.test_force_n, station.clock.now(), False
    if station.settings.abilities.force_control:
        station.ramp(test_n, (1 - _LOW) * test_n / _TIME_TO_PRESS_S)
    else:
        station.move(_PRESS_MM_PER_S * _TIME_TO_PRESS_S, _PRESS_MM_PER_S)
    station.say(Finding("Press the emergency stop now."), urgent=True)
    try:
        while station.clock.now() < began_s + 1.5 * _TIME_TO_PRESS_S:
            if not pressed and (pressed := station.clock.now() > began_s + _SIMULATED_PRESS_S):
                station.by_hand("press_emergency_stop", True)
            station.tick()
            if (station.status.demand_n or 0.0) - station.cell_n > _NOT_FOLLOWING_SHARE * test_n:
                return True
            if not station.status.moving or station.most_n >= test_n:
                break
    except RigFault as fault:
        if fault.kind not in ("emergency stop", "frame"):
            raise
        return True
    station.frame.hold()
    return False


def _arm_once_released(station: Station) -> None:
    while True:
        try:
            station.tick()
            return station.arm()
        except RigFault as fault:
            if fault.kind not in ("emergency stop", "frame", "refused"):
                raise
            station.stop()
            station.ask(
                Finding("The frame is not ready yet. Release and reset it. When you continue, it unloads.")
            )
