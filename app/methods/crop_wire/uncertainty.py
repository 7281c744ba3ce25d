"""Works out the uncertainty of a series' results from the calibrations and the noise in its runs."""

from collections.abc import Iterable
from dataclasses import dataclass

from app.config.calibration import Calibration
from app.records.collection import Collection, Item
from app.records.memo import remembered
from evaluation.crop_wire.guard_band import Uncertainty
from evaluation.crop_wire.results import Assessment, Specimen
from evaluation.uncertainty import Budget, Sensor, failure_load_budget, resistance_budget, slip_budget

_NOISE_READINGS = 1 << 14
_LAST_STRETCH = 0.95  # of the force at which slip is read: how fast it grows is taken from here on


@dataclass(frozen=True)
class _Channels:
    """The sensors of one run. `mm_per_n` is how fast each transducer moved just below the wire's limit."""

    cell: Sensor
    transducers: tuple[Sensor | None, ...]
    mm_per_n: tuple[float, ...]


def uncertainty_of(collection: Collection, assessment: Assessment) -> Uncertainty:
    limit_n, static = assessment.criteria.limit_n, assessment.static
    channels = {
        item.name: _channels(item, limit_n) for item in collection.items if item.excluded_because is None
    }
    counted = static.counted if static else []
    loads = [(each.valid_load_n, channels[each.id]) for each in counted if each.valid_load_n is not None]
    measured = [(load_n, run.cell) for load_n, run in loads if run]
    complete = len(measured) == len(loads)
    has_resistance = complete and static is not None and static.resistance is not None
    return Uncertainty(
        failure_load=_largest(failure_load_budget(*pair) for pair in measured) if complete else None,
        resistance=resistance_budget(measured, assessment.criteria.rule) if has_resistance else None,
        static_slip=_largest(_static_slip(each, channels[each.id]) for each in counted if each.pull),
        cyclic_slip=_largest(_cyclic_slip(each.slip_mm, channels[each.id]) for each in assessment.spectra),
    )


def _largest(budgets: Iterable[Budget | None]) -> Budget | None:
    """None if any is unknown."""
    found = list(budgets)
    known = [budget for budget in found if budget]
    return max(known, key=lambda budget: budget.combined) if known and len(known) == len(found) else None


def _static_slip(specimen: Specimen, run: _Channels | None) -> Budget | None:
    if run is None or specimen.pull is None:
        return None
    return _largest(
        slip_budget(
            slip.end_mm - slip.start_mm, transducer, slip.end_n, run.cell, rate - slip.compliance_mm_per_n
        )
        if slip and transducer
        else None
        for slip, transducer, rate in zip(specimen.pull.slips, run.transducers, run.mm_per_n, strict=True)
    )


def _cyclic_slip(slip_mm: float | None, run: _Channels | None) -> Budget | None:
    """Both ends are read at one force, so the load cell's errors cancel."""
    if run is None or slip_mm is None:
        return None
    return _largest(
        slip_budget(slip_mm, each, 0.0, Sensor(), 0.0) if each else None for each in run.transducers
    )


def _channels(item: Item, limit_n: float) -> _Channels | None:
    settings = item.data.settings if item.data else None
    if not settings or not any(each.role == "force" and each.calibration for each in settings.instruments):
        return None
    if item.content is None:
        return _read(item, limit_n)
    return remembered(("sensors", item.content, limit_n), lambda: _read(item, limit_n))


def _read(item: Item, limit_n: float) -> _Channels:
    import numpy as np  # a table of loads is evaluated without numpy and h5py

    from app.records.recovery import open_run
    from evaluation.signals.noise import noise_of
    from evaluation.signals.samples import Channel, value_at

    def sensor(calibration: Calibration, channel: Channel) -> Sensor:
        readings = channel[:_NOISE_READINGS]
        noise = noise_of(readings[np.isfinite(readings)])
        uncorrected = 0.0 if calibration.points else calibration.accuracy_class or 0.0
        absolute, percent = calibration.uncertainty or 0.0, calibration.uncertainty_percent or 0.0
        return Sensor(absolute, percent / 100, uncorrected / 100, noise.rms, noise.step)

    assert item.data is not None
    with open_run(item.data.path) as run:
        samples, instruments = run.samples, run.settings.instruments
        cell = next(each.calibration for each in instruments if each.role == "force" and each.calibration)
        records = [each.calibration for each in instruments if each.role == "displacement"]
        records += [None] * (len(samples.displacements_mm) - len(records))
        first = samples.first(lambda force: force >= _LAST_STRETCH * limit_n)
        last = None if first is None else samples.first(lambda force: force >= limit_n, first)
        rates = [0.0] * len(samples.displacements_mm)
        if first is not None and last is not None:
            moved_mm = [value_at(each, last) - value_at(each, first) for each in samples.displacements_mm]
            rates = (np.nan_to_num(moved_mm) / ((1 - _LAST_STRETCH) * limit_n)).tolist()
        pairs = zip(records, samples.displacements_mm, strict=False)
        transducers = tuple(sensor(record, channel) if record else None for record, channel in pairs)
        return _Channels(sensor(cell, samples.force_n), transducers, tuple(rates))
