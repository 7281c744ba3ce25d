"""What a verdict was computed from, as JSON, so that `verify` can do it again from the data files alone."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.certificate.wording import wire_name
from app.config.wire import Wire
from app.errors import BadInput
from app.language import Translator
from app.records.collection import Collection, Item
from app.records.data_files import read_data_file
from app.records.series_file import read_series_file

_FIELDS = (
    "name",
    "row",
    "angle_deg",
    "free_length_mm",
    "excluded_because",
    "break_confirmed",
    "frame_compliance_mm_per_n",
)


def describe(collections: Sequence[Collection]) -> tuple[dict[str, Any], list[Path]]:
    """A document's `inputs` and `files`. A specimen names its file by its position in the list."""
    for series in (series for collection in collections for series in collection.series):
        refuse_changed(series.folder, len(series.trail))
    files = [data.path for collection in collections for data in collection.files]
    groups = [
        {
            "wire": collection.wire.model_dump(mode="json") if collection.wire else None,
            "specimens": [
                {"file": files.index(item.data.path) if item.data else None}
                | {name: getattr(item, name) for name in _FIELDS}
                for item in collection.items
            ],
        }
        for collection in collections
    ]
    return {"groups": groups}, files


def refuse_changed(folder: Path, entries: int) -> None:
    """A document names a trail only if it was made from all of that trail."""
    if any(entry.alters_series for entry in read_series_file(folder)[1][entries:]):
        raise BadInput(f"{folder}: has changed since this document was drawn up. Make it again.")


def contents(tr: Translator, collections: Sequence[Collection]) -> dict[Path, str]:
    """A document's `contents`: which specimen each run is, and of which wire if there are several."""
    words = {}
    for collection in collections:
        wire = wire_name(tr, collection.wire) if collection.wire and len(collections) > 1 else ""
        for item in collection.items:
            if item.data:
                specimen = tr("specimen {id}", id=item.name) if item.row is None else ""
                words[item.data.path] = ", ".join(filter(None, (wire, specimen)))
    return words


def rebuild(inputs: dict[str, Any], files: Sequence[Path]) -> list[Collection]:
    read = [read_data_file(path) for path in files]
    collections = []
    for group in inputs["groups"]:
        items = tuple(
            Item(
                data=None if stored["file"] is None else read[stored["file"]],
                **{key: stored[key] for key in _FIELDS if key in stored},  # an older document has fewer
            )
            for stored in group["specimens"]
        )
        wire = Wire.model_validate(group["wire"]) if group["wire"] else None
        collections.append(Collection(items, wire, any(item.data.simulated for item in items if item.data)))
    return collections
