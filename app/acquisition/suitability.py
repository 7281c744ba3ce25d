"""Whether a programme fits a rig."""

from collections.abc import Iterator, Mapping

from app.config.commissioning import Standing, standing
from app.config.programme import Action, Preload, Programme, Pull, Ramp, Unloading, Wave
from app.config.rig import Rig
from drivers.filters import Filter
from drivers.roles import FrameSettings

_LEAST_STATIC_RATE_HZ = 5.0
_SLOWEST_SETTLING_S = (
    0.7  # a slower filter is still climbing when the specimen breaks, and reads several per cent low
)
_LEAST_GAIN = 0.85  # a larger correction would lean too hard on the filter being as stated


def misfits(
    programme: Programme,
    rig: Rig,
    rates_hz: Mapping[str, float] | None = None,
    commissioned: Standing | None = None,
) -> list[str]:
    """Each reason why it cannot run, as `key: cause`. Sample rates are the rig file's unless measured ones are given."""
    frame, sensors = rig.frame_settings(), rig.sensor_settings()
    rates_hz = rates_hz or {key: sensor.rate_hz for key, sensor in sensors.items()}
    if drop := programme.drop:
        if (rate_hz := rates_hz["load_cell"]) < drop.least_rate_hz:
            return [
                f"steps: a drop needs {drop.least_rate_hz:g} force samples a second, and rig {rig.name} gives {rate_hz:.0f}."
            ]
        beyond = drop.trigger_n >= max(map(abs, sensors["load_cell"].span))
        return [f"steps: trigger_N is beyond the load cell's range in rig {rig.name}."] * beyond
    if frame is None:
        return [f"steps: they need a frame, and rig {rig.name} has none."]
    found, fastest_hz = [], 0.0
    for place, action in programme.actions():
        found += [f"{place}{cause}" for cause in _frame_misfits(action, frame, rig.name)]
        found += [f"{place}.{cause}" for cause in _force_misfits(action, frame, rig)]
        found += [f"{place}{cause}" for cause in _rate_misfits(action, programme, rates_hz)]
        if isinstance(action, Wave):
            fastest_hz = max(fastest_hz, action.frequency_hz)
    measured_hz = (commissioned or standing(rig)).fastest_hz if fastest_hz else None
    if measured_hz is not None and fastest_hz > measured_hz:
        found.append(
            f"steps: commissioning showed the load cell of rig {rig.name} to keep the peaks only up to "
            f"{measured_hz:g} Hz, not at {fastest_hz:g} Hz. Lighten its filter, and measure its loss of amplitude again."
        )
    elif measured_hz is None and fastest_hz > sensors["load_cell"].fastest_cycle_hz:
        found.append(
            f"steps: the load cell's filter may flatten the peaks at {fastest_hz:g} Hz. "
            f"Commission rig {rig.name} to measure that, or raise its load_cell.max_frequency_Hz."
        )
    return sorted(found, key=lambda cause: "cannot cycle" not in cause)


def filter_misfits(programme: Programme, known: Filter) -> list[str]:
    """Whether the load cell's filter, which is known once it is connected, is quick enough."""
    if programme.pull and known.settling_s > _SLOWEST_SETTLING_S:
        return [
            f"load_cell: its filter takes {1000 * known.settling_s:.0f} ms to follow the force, so a failure load "
            f"would read too low. Set one that takes at most {1000 * _SLOWEST_SETTLING_S:.0f} ms."
        ]
    sines_hz = [a.frequency_hz for _, a in programme.actions() if isinstance(a, Wave) and a.type == "sine"]
    if sines_hz and (gain := min(map(known.gain_at, sines_hz))) < _LEAST_GAIN:
        return [
            f"load_cell: its filter hides {100 * (1 - gain):.0f} % of a cycle at {max(sines_hz):g} Hz. "
            f"Set one that hides at most {100 * (1 - _LEAST_GAIN):.0f} %."
        ]
    return []


def _frame_misfits(action: Action, frame: FrameSettings, rig: str) -> Iterator[str]:
    abilities = frame.abilities
    if isinstance(action, Wave) and not abilities.max_frequency_hz:
        yield f": the frame of rig {rig} cannot cycle; it does static pulls only."
    elif isinstance(action, Wave) and action.frequency_hz > abilities.max_frequency_hz:
        yield (
            f".frequency_Hz: {action.frequency_hz:g} Hz is above the {abilities.max_frequency_hz:g} Hz "
            f"that the frame of rig {rig} can do."
        )
    elif isinstance(action, Ramp) and not abilities.force_control:
        yield f": the frame of rig {rig} cannot control force."
    elif (
        isinstance(action, Pull | Preload | Unloading)
        and action.speed_mm_per_min > frame.max_speed_mm_per_min
    ):
        yield (
            f".speed_mm_per_min: {action.speed_mm_per_min:g} is above the {frame.max_speed_mm_per_min:g} "
            f"that the frame of rig {rig} can do."
        )


def _force_misfits(action: Action, frame: FrameSettings, rig: Rig) -> Iterator[str]:
    levels = {}
    if isinstance(action, Wave):
        levels = {"level_1_N": action.level_1_n, "level_2_N": action.level_2_n}
    elif isinstance(action, Preload | Ramp):
        levels = {"force_N": action.force_n}
    elif isinstance(action, Unloading):
        levels = {"from_N": action.from_n}
    bounds = {
        "the load cell's range": max(map(abs, rig.sensor_settings()["load_cell"].span)),
        "the frame's max_force_N": frame.max_force_n,
    }
    if (limit := rig.force_limit()).action != "warn":
        bounds["the force limit"] = limit.value
    for key, level_n in levels.items():
        for what, bound_n in bounds.items():
            if level_n >= bound_n:
                yield f"{key}: {level_n:g} N is beyond {what} of {bound_n:g} N in rig {rig.name}."
                break


def _rate_misfits(action: Action, programme: Programme, rates_hz: Mapping[str, float]) -> Iterator[str]:
    """Only the force needs many samples per cycle: it verifies the peaks. Slip changes slowly."""
    rate_hz = rates_hz["load_cell"]
    if isinstance(action, Wave) and rate_hz < programme.least_samples_per_cycle * action.frequency_hz:
        yield (
            f".frequency_Hz: at {action.frequency_hz:g} Hz, a load_cell.rate_Hz of {rate_hz:.3g} gives "
            f"{rate_hz / action.frequency_hz:.3g} samples per cycle. "
            f"At least {programme.least_samples_per_cycle} are needed."
        )
    elif isinstance(action, Wave | Pull):
        for key, sensor_hz in rates_hz.items():
            if sensor_hz < 0.9 * _LEAST_STATIC_RATE_HZ:
                yield f": {key}.rate_Hz is {sensor_hz:.3g}. At least {_LEAST_STATIC_RATE_HZ:g} samples a second are needed."
