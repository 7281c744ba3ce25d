"""Parts that every report on tested specimens has, whatever the method."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from app.certificate.deviations import general_deviations
from app.certificate.document import (
    Block,
    Bullets,
    Cell,
    Code,
    Facts,
    Figure,
    Heading,
    Muted,
    Photos,
    Table,
)
from app.certificate.instruments import instruments as instruments
from app.certificate.wording import long_date, wire_name
from app.config.kinds import TABLE
from app.config.laboratory import Laboratory
from app.config.pictures import printable_picture
from app.errors import BadInput
from app.language import Translator
from app.records.audit import Entry
from app.records.collection import Collection
from app.records.data_files import file_sha256
from app.records.series_details import Details, failure_modes, flat

_PHOTO_PX = 1000


def subject_facts(
    tr: Translator,
    collections: Sequence[Collection],
    extra_rows: Sequence[tuple[str, Cell]] = (),
    laboratory: Laboratory | None = None,
) -> list[Block]:
    """Client, item, dates and conditions. `extra_rows` say what the method is."""

    def stated(
        read: Callable[[Details], str | None], otherwise: Callable[[Collection], str] = lambda _: ""
    ) -> Cell:
        values = [
            (tested, read(details) or otherwise(tested) or None)
            for tested in collections
            for details in [series.details for series in tested.series] or [Details()]
        ]
        if len({value for _, value in values}) == 1:
            return values[0][1]
        names = [
            wire_name(tr, tested.wire) + ": " if tested.wire and len(collections) > 1 else ""
            for tested, _ in values
        ]
        return _lines(
            name + (value or tr("not stated")) for name, (_, value) in zip(names, values, strict=True)
        )

    def conditions(details: Details) -> str:
        warmth, damp = details.temperature_c, details.humidity_percent
        parts = [
            "" if warmth is None else tr("{value:g} °C", value=warmth),
            "" if damp is None else tr("{value:g} % RH", value=damp),
        ]
        return "; ".join(filter(None, parts))

    laboratory = laboratory or Laboratory.load()

    def here(collection: Collection) -> str:
        """Where a table or an imported run was measured is not known."""
        if collection.simulated:
            return tr("virtual rig")
        own_runs = all(data.settings and not data.settings.source for data in collection.files)
        return (laboratory.place_of_testing or ", ".join(laboratory.address.splitlines())) if own_runs else ""

    left: list[tuple[str, Cell]] = [
        (tr("Client"), stated(lambda details: details.client)),
        (tr("Contact"), stated(lambda details: details.client_contact)),
        (tr("Reference"), stated(lambda details: details.reference)),
        (tr("Product") + " †", stated(lambda details: details.product)),
        (tr("Batch") + " †", stated(lambda details: details.batch)),
        (tr("Condition"), stated(lambda details: details.condition)),
    ]
    right: list[tuple[str, Cell]] = [
        (
            tr("Received"),
            stated(lambda details: long_date(tr, details.received) if details.received else None),
        ),
        (tr("Tested"), _test_dates(tr, collections)),
        (tr("Place of testing"), stated(lambda details: details.place, here)),
        (tr("Operator"), stated(lambda details: details.operator)),
        (tr("Room conditions"), stated(conditions)),
        (tr("Data"), _origin(tr, collections)),
    ]
    if any(series.details.provider for collection in collections for series in collection.series):
        extra_rows = [*extra_rows, (tr("External provider"), _providers(tr, collections))]
    left += extra_rows[::2]
    right += [*extra_rows[1::2], *[("", " ")] * (len(extra_rows) % 2)]
    rows = [row for pair in zip(left, right, strict=True) for row in pair]
    return [Heading(tr("What was tested"), 0), Facts(rows, columns=2)]


def _lines(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(texts))


def _providers(tr: Translator, collections: Sequence[Collection]) -> Cell:
    """Each with the results that are theirs: those that the laboratory did not record itself."""
    lines = []
    differ = (
        len({frozenset(series.details.provider for series in tested.series) for tested in collections}) > 1
    )
    differ |= len(collections) > 1 and any(
        d.settings and not d.settings.source for c in collections for d in c.files
    )
    for collection in collections:
        lead = f"{wire_name(tr, collection.wire)}: " if collection.wire and differ else ""
        for series in (series for series in collection.series if series.details.provider):
            files = [(item.name, item.data) for item in collection.items if item.folder == series.folder]
            names = [name for name, data in files if data and (not data.settings or data.settings.source)]
            part = "" if len(names) in (0, len(collection.items)) else f" ({', '.join(names)})"
            lines.append(lead + series.details.provider + part)
    return _lines(lines)


def _test_dates(tr: Translator, collections: Sequence[Collection]) -> str | None:
    """An imported run carries the time of its import, which is no test date."""
    days: list[date] = [s.details.tested for c in collections for s in c.series if s.details.tested]
    for data in (data for collection in collections for data in collection.files):
        if data.settings and not data.settings.source:
            days += [datetime.fromisoformat(moment).date() for moment in (data.settings.started, data.ended)]
    if not days:
        return None
    first, last = min(days), max(days)
    if first == last:
        return long_date(tr, first)
    start = str(first.day) if first.replace(day=1) == last.replace(day=1) else long_date(tr, first)
    return f"{start} – {long_date(tr, last)}"


def _origin(tr: Translator, collections: Sequence[Collection]) -> str:
    words = []
    for data in (data for collection in collections for data in collection.files):
        if data.kind == TABLE:
            words.append(tr("table of failure loads"))
        elif data.settings and data.settings.source:
            words.append(tr("imported"))
        elif not data.simulated:
            words.append(tr("measured by the laboratory"))
        words += [tr("simulated")] * data.simulated
    return ", ".join(_lines(words))


def deviations(tr: Translator, collections: Sequence[Collection]) -> list[Block]:
    """For a method that has no deviations of its own to add."""
    found = general_deviations(tr, collections)
    return [Heading(tr("Deviations and remarks")), Bullets(found)] if found else []


def records(
    tr: Translator, collections: Sequence[Collection], labels: Mapping[str, str] | None = None
) -> list[Block]:
    """Imported data, notes, corrections and photos, where there are any. `labels` name the observations."""
    blocks = [
        *_notes(tr, collections),
        *_imports(tr, collections),
        *_corrections(tr, collections, labels or {}),
    ]
    blocks += _photos(tr, collections)
    return [Heading(tr("Records")), *blocks] if blocks else []


def _imports(tr: Translator, collections: Sequence[Collection]) -> list[Block]:
    rows: list[list[Cell]] = [
        [item.name, (source.file, Code(source.sha256), *_columns_read(source.reading))]
        for collection in collections
        for item in collection.items
        if item.data and item.data.settings and (source := item.data.settings.source)
    ]
    head = [tr("Specimen"), tr("Imported from, with that file's SHA-256 and the columns used")]
    caption = tr("Imported runs. They were recorded with other software.")
    return [Table(head, rows, "LL", caption=caption, weights=(1, 3))] if rows else []


def _columns_read(reading: dict[str, Any]) -> list[str]:
    columns = [column for column in (reading.get("force"), *(reading.get("displacement") or ())) if column]
    return [Muted("; ".join(f"{each['column']} → {each['unit']}" for each in columns))] if columns else []


def _notes(tr: Translator, collections: Sequence[Collection]) -> list[Block]:
    notes = []
    for collection in collections:
        lead = f"{wire_name(tr, collection.wire)}. " if collection.wire and len(collections) > 1 else ""
        notes += [lead + series.details.notes for series in collection.series if series.details.notes]
        notes += [
            lead + tr("Note on specimen {id}: {text}", id=item.name, text=item.member.details.notes)
            for item in collection.items
            if item.member and item.member.details.notes
        ]
    return [Bullets(notes)] if notes else []


def _corrections(tr: Translator, collections: Sequence[Collection], labels: Mapping[str, str]) -> list[Block]:
    def lead(tested: Collection) -> list[str]:
        return [Muted(wire_name(tr, tested.wire))] if tested.wire and len(collections) > 1 else []

    rows: list[list[Cell]] = [
        [
            (long_date(tr, datetime.fromisoformat(entry.time).date()), Muted(entry.who)),
            (*lead(collection), *_change(tr, entry, labels)),
            entry.reason,
        ]
        for collection in collections
        for series in collection.series
        for entry in series.trail
        if entry.reason and entry.action in ("set", "exclude", "include", "photo")
    ]
    head = [tr("When and who"), tr("Change"), tr("Reason")]
    caption = tr("Corrections and exclusions, from the audit trail.")
    return [Table(head, rows, "LLL", caption=caption, weights=(2, 4, 3))] if rows else []


def _change(tr: Translator, entry: Entry, more_labels: Mapping[str, str]) -> list[str]:
    if entry.action == "exclude":
        return [tr("Specimen {id} excluded", id=entry.specimen)]
    if entry.action == "include":
        return [tr("Specimen {id} included again", id=entry.specimen)]
    if entry.action == "photo":
        return [tr("A photo of specimen {id} removed", id=entry.specimen)]
    labels = {
        "client": tr("Client"),
        "client_contact": tr("Contact"),
        "reference": tr("Reference"),
        "product": tr("Product"),
        "batch": tr("Batch"),
        "received": tr("Received"),
        "tested": tr("Tested"),
        "place": tr("Place of testing"),
        "provider": tr("External provider"),
        "break_confirmed": tr("Break confirmed"),
        "condition": tr("Condition"),
        "wire": tr("Wire"),
        "method": tr("Method"),
        "angle_deg": tr("Angle (°)"),
        "free_length_mm": tr("Free length (mm)"),
        "frame_compliance_mm_per_n": tr("Frame compliance (mm/N)"),
        "operator": tr("Operator"),
        "temperature_c": tr("Temperature (°C)"),
        "humidity_percent": tr("Humidity (%)"),
        "notes": tr("Notes"),
        "failure_mode": tr("Failure mode"),
        **more_labels,
    }

    def shown(key: str, value: Any) -> str:
        if isinstance(value, bool):
            return tr("yes") if value else tr("no")
        if isinstance(value, float):
            return tr.format_field(value, "g")
        if value and key in ("received", "tested"):
            return long_date(tr, date.fromisoformat(value))
        text = str(value["name"] if isinstance(value, dict) else value or tr("not stated"))
        return failure_modes(tr).get(text, text) if key == "failure_mode" else text

    old, new = flat(entry.old), flat(entry.new)
    lines = [
        f"{labels.get(key, key)}: {shown(key, old.get(key))} → {shown(key, value)}"
        for key, value in new.items()
        if value != old.get(key)
    ]
    return [tr("Specimen {id}", id=entry.specimen), *lines] if entry.specimen else lines


def _photos(tr: Translator, collections: Sequence[Collection]) -> list[Block]:
    pictures = []
    for collection in collections:
        lead = wire_name(tr, collection.wire) if collection.wire and len(collections) > 1 else ""
        for item in collection.items:
            for photo in item.member.photos if item.member else ():
                assert item.folder
                if not (path := item.folder / photo.file).is_file() or file_sha256(path) != photo.sha256:
                    raise BadInput(
                        f"{path}: is missing, or has changed since it was added to specimen {item.name}. "
                        "Put the original back, or remove the photo with a reason."
                    )
                caption = ": ".join(filter(None, (lead, tr("Specimen {id}", id=item.name), photo.caption)))
                pictures.append(Figure(printable_picture(path, _PHOTO_PX, photo=True), caption))
    return [Photos(pictures)] if pictures else []


def statements(tr: Translator) -> list[Block]:
    """The notices of ISO/IEC 17025, 7.8.2."""
    notices = [
        tr(
            "The results relate only to the items tested, as they were received. This document covers no sampling."
        ),
        tr(
            "Details marked † were supplied by the client. The laboratory is not responsible for them, and they can affect the validity of the results."  # noqa: E501
        ),
    ]
    return [Heading(tr("Statements")), Bullets(notices)]


def still_recording(collections: Sequence[Collection]) -> str:
    """A document's `not_ready`."""
    running = [data.path for c in collections for data in c.files if data.status == "recording"]
    return f"{running[0]} is still recording" if running else ""
