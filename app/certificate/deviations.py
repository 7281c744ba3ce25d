"""The deviations that a report on tested specimens must state, whatever its method."""

import math
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from app.certificate.instruments import role_name, worded
from app.certificate.wording import long_date
from app.language import Translator
from app.records.collection import Collection
from app.records.data_files import DataFile
from app.records.memo import remembered
from app.records.run_settings import Instrument
from app.records.series_details import Details

AMBIENT_C = (10.0, 35.0)  # the range in which ISO 7500-1 verifies a machine's force
_RANGE_SLACK = 0.005  # of the calibrated span: noise and rounding at its very end are no extrapolation


def general_deviations(tr: Translator, collections: Sequence[Collection]) -> list[str]:
    """What is wrong with, or missing from, the calibration, the conditions, the dates and the order."""
    found: list[str] = []
    for collection in collections:
        for data in collection.files:
            found += _of_calibration(tr, data, collection)
        found += _beyond_calibration(tr, collection)
        for details in [series.details for series in collection.series] or [Details()]:
            found += _of_details(tr, details, collection)
    return list(dict.fromkeys(found))


def calibration_in_doubt(tr: Translator, collections: Sequence[Collection]) -> bool:
    """Whether the first page must warn: a real sensor had no valid calibration for what it measured."""
    for collection in collections:
        recorded = [data.settings for data in collection.files if data.settings]
        sensors = [each for settings in recorded for each in settings.instruments if each.role != "frame"]
        if not collection.simulated and any(sensor.calibration is None for sensor in sensors):
            return True
        if any(settings.calibration_concerns for settings in recorded) or any(
            _beyond_calibration(tr, collection)
        ):
            return True
    return False


def _of_calibration(tr: Translator, data: DataFile, collection: Collection) -> Iterator[str]:
    if not (data.settings and data.settings.instruments):
        yield tr("No calibration is on record for the instruments behind imported runs or typed loads.")
        return
    for sensor in data.settings.instruments:
        if sensor.role != "frame" and sensor.calibration is None:
            role = role_name(tr, sensor)
            yield tr("{role}: no calibration is on record for {model}.", role=role, model=sensor.model)
    yield from (worded(tr, concern, collection) for concern in data.settings.calibration_concerns)
    if data.settings.commissioning:
        yield from map(tr, data.settings.commissioning.concerns())


def _beyond_calibration(tr: Translator, collection: Collection) -> Iterator[str]:
    """A record without points states no range."""
    beyond: dict[tuple[str, float, float, str], dict[str, float]] = {}
    for item in collection.items:
        if not (item.data and item.data.settings) or item.excluded_because is not None:
            continue
        for sensor in item.data.settings.instruments:
            if not (record := sensor.calibration) or not record.points:
                continue
            references = [point.reference for point in record.points]
            lowest, highest = min(references), max(references)
            reached = _reached(item.data, sensor)
            if sensor.role == "force":  # each peak must lie within the points; the way up to it cannot
                outside = reached > highest * (1 + _RANGE_SLACK) or reached < lowest * (1 - _RANGE_SLACK)
            else:  # a transducer is zeroed anywhere along its stroke, so only its travel can be compared
                outside = reached > (highest - lowest) * (1 + _RANGE_SLACK)
            if outside:
                beyond.setdefault((role_name(tr, sensor), lowest, highest, record.unit), {})[item.name] = (
                    reached
                )
    for (role, lowest, highest, unit), specimens in beyond.items():
        yield tr(
            "{role}: the calibrated range is {lowest:g} to {highest:g} {unit}. Specimens measured beyond it: {specimens}.",
            role=role,
            lowest=lowest,
            highest=highest,
            unit=unit,
            specimens="; ".join(
                f"{name} ({tr.number(value, 0 if unit == 'N' else 1)} {unit})"
                for name, value in specimens.items()
            ),
        )


def _reached(data: DataFile, sensor: Instrument) -> float:
    """The highest force, or a transducer's travel up to that force. NaN if there is no reading."""
    assert data.settings
    transducers = [each for each in data.settings.instruments if each.role == "displacement"]
    channel = 1 + transducers.index(sensor) if sensor in transducers else 0
    values = remembered(("reached", data.sha256), lambda: _extremes(data))
    return values[channel] if channel < len(values) else math.nan


def _extremes(data: DataFile) -> list[float]:
    import numpy as np

    from app.records.recovery import open_run
    from evaluation.signals.samples import value_at

    with open_run(data.path) as run:
        if (peak := run.samples.peak(magnitude=True)) is None:
            return []
        found = [abs(value_at(run.samples.force_n, peak))]
        for channel in run.samples.displacements_mm:
            low = high = math.nan
            for span in run.samples.spans(0, peak + 1):
                values = channel[span]
                low, high = np.fmin.reduce(values, initial=low), np.fmax.reduce(values, initial=high)
            found.append(float(high - low))
        return found


def _of_details(tr: Translator, details: Details, collection: Collection) -> Iterator[str]:
    if not details.client:
        yield tr("No client is stated.")
    coldest, warmest = AMBIENT_C
    if details.temperature_c is not None and not coldest <= details.temperature_c <= warmest:
        yield tr(
            "The temperature was {value:g} °C, outside the range of {coldest:g} to {warmest:g} °C for testing.",
            value=details.temperature_c,
            coldest=coldest,
            warmest=warmest,
        )
    days = [details.tested] if details.tested else []
    for item in collection.items:
        settings = item.data.settings if item.data else None
        folders = [series.folder for series in collection.series if series.details == details]
        if settings and not settings.source and (item.folder in folders or not folders):
            days.append(datetime.fromisoformat(settings.started).date())
    if details.received and days and details.received > min(days):
        yield tr(
            "The date of receipt, {received}, is after the test of {tested}.",
            received=long_date(tr, details.received),
            tested=long_date(tr, min(days)),
        )
    for day in (day for day in (details.received, *days) if day and day > date.today()):
        yield tr("A date of receipt or of testing lies in the future: {day}.", day=long_date(tr, day))
    undated = any(not data.settings or data.settings.source for data in collection.files)
    if undated and not details.tested:
        yield tr("The date of testing of imported runs or typed loads is not stated.")
