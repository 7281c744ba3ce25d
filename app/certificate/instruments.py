"""The instruments behind the results, and the state of their calibration on the day of the test."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from app.certificate.document import Alert, Block, Cell, Heading, Muted, Paragraph, Table
from app.certificate.wording import long_date
from app.config.calibration import Calibration
from app.language import Translator
from app.records.collection import Collection
from app.records.data_files import DataFile
from app.records.run_settings import Instrument
from evaluation.findings import Finding


def _files(collections: Sequence[Collection]) -> list[DataFile]:
    return [data for collection in collections for data in collection.files]


def _used(collections: Sequence[Collection]) -> Iterator[tuple[Instrument, date]]:
    for data in _files(collections):
        if settings := data.settings:
            day = datetime.fromisoformat(settings.started).date()
            yield from ((instrument, day) for instrument in settings.instruments)


def role_name(tr: Translator, instrument: Instrument) -> str:
    role = {"frame": tr("Frame"), "force": tr("Force"), "displacement": tr("Displacement")}[instrument.role]
    return f"{role} {instrument.key.partition('[')[2].rstrip(']')}".rstrip()


def instruments(tr: Translator, collections: Sequence[Collection]) -> list[Block]:
    days: dict[Instrument, list[date]] = {}
    for instrument, day in _used(collections):
        days.setdefault(instrument.model_copy(update={"rate_hz": None}), []).append(day)
    rows = [_row(tr, instrument, min(used), max(used)) for instrument, used in days.items()]
    head = [tr("Role"), tr("Instrument"), tr("Calibration"), tr("Due"), tr("Uncertainty")]
    blocks: list[Block] = [Table(head, rows, "lLLll", weights=(5, 4))] if rows else []
    if any(not (data.settings and data.settings.instruments) for data in _files(collections)):
        text = tr(
            "For imported runs and for tables of loads, the instruments and their calibration are not on record."
        )
        blocks.append(Paragraph(text))
    return [Heading(tr("Instruments")), *blocks]


def _row(tr: Translator, instrument: Instrument, first: date, last: date) -> list[Cell]:
    record = instrument.calibration
    serial = Muted(tr("serial number {serial}", serial=instrument.serial or tr("not stated")))
    what = (instrument.model, *filter(None, [record.sensor if record else ""]), serial)
    if record is None:
        missing = "–" if instrument.role == "frame" else Alert(tr("no calibration record"))
        return [role_name(tr, instrument), what, missing, "–", "–"]
    calibrated: list[str | None] = [long_date(tr, record.date), Muted(record.certificate)]
    if first < record.date:
        calibrated.append(Alert(tr("dated after the test")))
    if record.concerns(instrument.key, instrument.serial, record.date):
        calibrated.append(Alert(tr("is that of serial number {serial}", serial=record.serial_number)))
    due = (long_date(tr, record.due), *[Alert(tr("overdue at the test"))] * (last > record.due))
    grade = [Muted(tr("class {grade:g}", grade=record.accuracy_class))] if record.accuracy_class else []
    return [role_name(tr, instrument), what, tuple(calibrated), due, (tr(record.stated_uncertainty), *grade)]


def worded(tr: Translator, finding: Finding, collection: Collection) -> str:
    """A client knows an instrument by its role, not by its key in the rig file."""
    roles = {instrument.key: role_name(tr, instrument) for instrument, _ in _used([collection])}
    if (key := str(finding.values.get("key"))) not in roles:
        return tr(finding)
    days = {
        name: date.fromisoformat(str(finding.values[name])) for name in {"date", "due"} & {*finding.values}
    }
    values = {**finding.values, "key": roles[key], **{name: long_date(tr, day) for name, day in days.items()}}
    return tr(finding.template, **values)


def force_calibrations(collections: Sequence[Collection]) -> list[Calibration]:
    """Those behind the results; none unless every file has one."""
    found = []
    for data in _files(collections):
        sensors = data.settings.instruments if data.settings else ()
        if not (records := [s.calibration for s in sensors if s.role == "force" and s.calibration]):
            return []
        found += records
    return list(dict.fromkeys(found))
