"""Takes the zeros of a new run: those of the sensors, and that of the frame's own load cell."""

from app.acquisition.connected_rig import ConnectedRig
from app.acquisition.control import TICK_S
from app.acquisition.drive import Drive
from app.acquisition.live import Live
from app.acquisition.preflight import AtRest, listen, refuse_if_called_off
from app.acquisition.sensing import Sensing
from app.config.programme import Programme, Zero
from app.errors import BadInput
from app.records.checkpoint import Checkpoint

_TRUSTED_OFFSET_N = 200.0  # a larger reading may as well be a specimen that was mounted taut
_EASE_MM, _EASE_MM_PER_MIN = 0.5, 120.0  # more than a worn frame's backlash
_EASED_N = 30.0
_SETTLE_S = 0.3


class FrameAtRest:
    """Gathers the frame's own force while the sensors are listened to."""

    def __init__(self, drive: Drive | None) -> None:
        self._drive = drive
        self._forces_n: list[float] = []

    def read(self) -> None:
        if self._drive and (force_n := self._drive.read().force_n) is not None:
            self._forces_n.append(force_n)

    def zero_n(self, carried_n: float) -> float:
        """What its cell would read at no load, given what the specimen carries now."""
        return sum(self._forces_n) / len(self._forces_n) - carried_n if self._forces_n else 0.0


def take_zeros(
    programme: Programme,
    connected: ConnectedRig,
    drive: Drive | None,
    sensing: Sensing,
    at_rest: dict[str, AtRest],
    live: Live,
) -> tuple[dict[str, float], str]:
    """The sensors' zeros, and a warning if it could not be shown that the specimen was slack."""
    zero = programme.steps[0]
    if not isinstance(zero, Zero):
        return dict.fromkeys(at_rest, 0.0), ""
    offset_n, warning = at_rest["load_cell"].mean or 0.0, ""
    if abs(offset_n) > zero.largest_offset_n:
        raise BadInput(
            f"load_cell: reads {offset_n:.0f} N, too much to take as zero (largest_offset_N is "
            f"{zero.largest_offset_n:g}). Slacken the specimen first."
        )
    if drive and abs(offset_n) > _TRUSTED_OFFSET_N:
        travel_mm = drive.status.travel_mm
        if (
            drive.abilities.travel_control
            and travel_mm is not None
            and travel_mm - _EASE_MM >= drive.settings.min_travel_mm
        ):
            _refuse_unless_slack(offset_n, connected, drive, sensing, live)
            at_rest = listen(connected, sensing)
        else:
            warning = (
                f"A reading of {offset_n:.0f} N was taken as zero, with no proof that the specimen was slack."
            )
    return {key: rest.mean or 0.0 for key, rest in at_rest.items()}, warning


def apply_zeros(state: Checkpoint, drive: Drive | None, sensing: Sensing) -> None:
    for channel in sensing.channels:
        channel.take_as_zero((state.zeros or {}).get(channel.key, 0.0))
    if drive:
        drive.frame.zero_n = state.frame_zero_n or 0.0


def _refuse_unless_slack(
    offset_n: float, connected: ConnectedRig, drive: Drive, sensing: Sensing, live: Live
) -> None:
    """Close the grips a little. An offset stays as it is, and a load falls."""
    clock, cell, start_mm = connected.clock, sensing.force, drive.status.travel_mm or 0.0

    def go_to(travel_mm: float) -> None:
        drive.move(travel_mm, _EASE_MM_PER_MIN)
        seconds = 60 * _EASE_MM / min(_EASE_MM_PER_MIN, drive.settings.max_speed_mm_per_min)
        until_s = clock.now() + seconds + _SETTLE_S + cell.sensor.filter.lag_s
        while clock.now() < until_s:
            clock.sleep(TICK_S)
            sensing.read()
            drive.read()
            refuse_if_called_off(live, moved=True)
            if abs(cell.steady() - offset_n) > _EASED_N:
                raise BadInput(
                    f"load_cell: reads {offset_n:.0f} N, and that changes as the grips close, so it is a load and "
                    "no offset. Slacken the specimen first."
                )

    refuse_if_called_off(live)
    try:
        drive.arm()
        go_to(start_mm - _EASE_MM)
        go_to(start_mm)
    finally:
        drive.stop()
