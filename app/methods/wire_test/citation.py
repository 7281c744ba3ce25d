"""A wire test as another series cites it. The figures are copied into that series' audit trail."""

from pathlib import Path

from pydantic import BaseModel, ValidationError

from app.config.kinds import method_of
from app.errors import BadInput
from app.language import Translator
from app.methods.wire_test import NAME
from app.records.collection import Collection, collect
from app.records.data_files import same_wire
from app.records.places import is_series

_PREFIX = "wire_test_"  # of its keys among the series' observations


class Citation(BaseModel, frozen=True):
    """`state` is the hash of the wire test's last change. `outdated` is set if it was changed after that."""

    folder: str
    state: str
    count: int
    mean_yield_mpa: float
    lowest_yield_mpa: float
    outdated: bool = False

    @property
    def name(self) -> str:
        return self.folder.replace("\\", "/").rpartition("/")[2]


def cite(folder: Path, wire_test: Path, reason: str = "", by: str | None = None) -> Citation:
    from app.methods.wire_test.results import results_of
    from app.records.series import Series

    series, tested = Series.open(folder), collect([Series.open(wire_test).folder])
    if {method_of(kind) for kind in tested.kinds} != {NAME}:
        raise BadInput(f"{wire_test}: holds no wire test.")
    if any(method_of(member.kind) == NAME for member in series.members):
        raise BadInput(f"{folder}: is a wire test itself. Only a series of connections cites one.")
    if (wire := series.details.wire) and tested.wire and not same_wire(wire, tested.wire):
        raise BadInput(
            f"{wire_test}: is a test of wire {tested.wire.name}, but {folder} has wire {wire.name}."
        )
    if tested.simulated and not (series.members and series.members[0].simulated):
        raise BadInput(f"{wire_test}: is simulated, so only a series of simulated specimens can cite it.")
    if any(data.status == "recording" for data in tested.files):
        raise BadInput(f"{wire_test}: a test is still recording. Cite it when that has finished.")
    if (found := results_of(tested).statistics("yield_MPa")) is None:
        raise BadInput(f"{wire_test}: none of its specimens gives a yield stress.")
    citation = Citation(
        folder=str(wire_test.resolve()),
        state=_state(wire_test),
        count=found.count,
        mean_yield_mpa=found.mean,
        lowest_yield_mpa=found.lowest,
    )
    stored = {_PREFIX + key: value for key, value in citation.model_dump(exclude={"outdated"}).items()}
    series.update({"observations": stored}, reason=reason, by=by)
    return citation


def citations(collection: Collection) -> list[Citation]:
    """Those of the collection's series. A wire test that is not on this PC counts as it was cited."""
    found = []
    for series in collection.series:
        observed = series.details.observations
        if stored := {
            key.removeprefix(_PREFIX): observed[key] for key in observed if key.startswith(_PREFIX)
        }:
            try:
                citation = Citation.model_validate(stored)
            except ValidationError as error:
                raise BadInput(
                    f"{series.folder}: its citation of a wire test is incomplete. Cite it again."
                ) from error
            source = Path(citation.folder)
            outdated = is_series(source) and _state(source) != citation.state
            found.append(citation.model_copy(update={"outdated": outdated}))
    return found


def labels(tr: Translator) -> dict[str, str]:
    """For a certificate's table of corrections."""
    words = {
        "folder": tr("Cited wire test"),
        "state": tr("Its state"),
        "count": tr("Number of values"),
        "mean_yield_mpa": tr("Mean yield stress (MPa)"),
        "lowest_yield_mpa": tr("Lowest yield stress (MPa)"),
    }
    return {_PREFIX + key: text for key, text in words.items()}


def _state(folder: Path) -> str:
    """Only what concerns a specimen can change a yield stress."""
    from app.records.series_file import read_series_file

    return [
        entry.hash for entry in read_series_file(folder)[1] if entry.specimen or entry.action == "create"
    ][-1][:12]
