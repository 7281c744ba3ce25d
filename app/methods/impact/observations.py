"""What is known only after a blow. A run is written once, so this goes into its series' audit trail."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from app.config.toml_file import explained
from app.errors import BadInput
from app.records.collection import Collection, Item
from app.records.data_files import read_data_file
from app.records.series import Series, is_series
from app.records.series_details import Line
from drivers.settings import Settings
from evaluation.findings import Finding
from evaluation.impact.presets import Element
from evaluation.impact.series import Material

KIND = "impact"
KIND_NAME = Finding("impact")  # so that lists of runs can translate it


class BlowFacts(Settings):
    """None is not recorded. `survived_height_m` is for earlier, lower blows that have no run."""

    specimen: Line | None = Field(default=None, min_length=1)
    impactor: Line | None = Field(default=None, min_length=1)
    mass_kg: float | None = Field(default=None, gt=0, le=1000)
    height_m: float | None = Field(default=None, gt=0, le=20)
    survived_blow: bool | None = None
    carried_static_load: bool | None = None
    survived_height_m: float | None = Field(default=None, gt=0, le=20)


class SeriesFacts(Settings):
    element: Element | None = None
    material: Material = "any"


def as_run(item: Item) -> dict[str, Any]:
    """What the run itself says."""
    settings = item.data.settings if item.data else None
    details = settings.details if settings else {}
    known = {key: details[key] for key in BlowFacts.model_fields if key in details}
    return {"specimen": settings.specimen.id if settings else item.name} | known


def element_of(item: Item) -> Any:
    """The one that its run names, if any."""
    return item.data.settings.details.get("element") if item.data and item.data.settings else None


def observed(item: Item) -> dict[str, Any]:
    return dict(item.member.details.observations) if item.member else {}


def blow_facts(item: Item, observations: Mapping[str, Any]) -> BlowFacts:
    with explained(item.name):
        return BlowFacts.model_validate(as_run(item) | dict(observations))


def series_facts(collection: Collection) -> SeriesFacts:
    """The element is the series' own, else the one that all its runs name."""
    stated = [series.details.observations for series in collection.series] or [{}]
    if any(known != stated[0] for known in stated):
        raise BadInput(
            f"{collection.source}: these series differ in element or material. Judge each by itself."
        )
    named = {element_of(item) for item in collection.items if item.excluded_because is None} - {None}
    with explained(collection.source):
        return SeriesFacts.model_validate({"element": named.pop() if len(named) == 1 else None} | stated[0])


def record_blow(run: Path, facts: Mapping[str, Any], reason: str = "", by: str | None = None) -> BlowFacts:
    """Fill in or correct. Returns all that is now known of the blow."""
    data = read_data_file(run)
    if data.kind != KIND:
        raise BadInput(
            f"{run}: is of kind '{data.kind}', not a drop test. "
            "A pulse is imported with --programme drop-roof or drop-wall."
        )
    if not is_series(run.parent):
        raise BadInput(
            f"{run}: lies in no series, which is where outcomes are kept. "
            "Make one with `trekbank series create FOLDER`, and add the run with `trekbank series add`."
        )
    series = Series.open(run.parent)
    member = next((member for member in series.members if member.file == run.name), None)
    if member is None:
        raise BadInput(next(iter(series.refused), f"{run}: is still recording."))
    item = Item(str(run), data, member=member)
    before, after = blow_facts(item, observed(item)), blow_facts(item, observed(item) | _given(facts))
    changes = {key: value for key, value in after if value != getattr(before, key)}
    for key in changes:
        if getattr(before, key) is not None and not reason.strip():
            raise BadInput(f"{run}: {key}: is on record already, and can be corrected only with a reason.")
    if after.survived_height_m and after.height_m and after.survived_height_m > after.height_m:
        raise BadInput(f"{run}: the height survived earlier is above this blow's {after.height_m:g} m.")
    series.update({"observations": changes}, specimen=member.name, reason=reason, by=by)
    return after


def record_series(folder: Path, facts: Mapping[str, Any], reason: str = "", by: str | None = None) -> None:
    with explained(folder):
        changes = SeriesFacts.model_validate(_given(facts)).model_dump(exclude_unset=True)
    series = Series.open(folder)
    if series.details.wire or any(member.kind != KIND for member in series.members):
        raise BadInput(f"{folder}: is no series of drop tests. Make a new series, without a wire.")
    series.update({"observations": changes}, reason=reason, by=by)


def _given(facts: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in facts.items() if value is not None}
