"""From a collection of specimens to the crop-wire verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from app.config.kinds import CROP_WIRE, CYCLE_SUMMARY, method_of
from app.config.method import DEFAULT_METHOD, MethodSettings
from app.config.wire import Wire
from app.errors import BadInput
from app.methods.crop_wire import cited_wire, departures, remarks
from app.methods.crop_wire.criteria import criteria_of
from app.methods.crop_wire.uncertainty import uncertainty_of
from app.methods.wire_test.citation import Citation, citations
from app.records.collection import Collection, Item, collect
from app.records.memo import remembered
from evaluation.crop_wire.guard_band import Uncertainty, guarded
from evaluation.crop_wire.requirements import Departure, Part
from evaluation.crop_wire.results import Assessment, Criteria, Specimen
from evaluation.crop_wire.verdict import assess
from evaluation.findings import Finding, Verdict, about, unsettled

if TYPE_CHECKING:
    from app.records.series import Series
    from evaluation.crop_wire.spectrum_result import SpectrumResult

_Judged = tuple["Specimen | SpectrumResult | None", list[Finding]]


@dataclass(frozen=True)
class Evaluation:
    """Specimens and spectra in the assessment carry the names of the collection's items.

    `caveats` are those of the deviations that must stand beside the verdict wherever it is shown.
    """

    wire: Wire
    method: MethodSettings
    assessment: Assessment
    simulated: bool
    collection: Collection = field(repr=False, compare=False)
    caveats: tuple[Finding, ...] = ()
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    cited: tuple[Citation, ...] = ()

    @property
    def unsettled(self) -> list[Finding]:
        """What keeps it from a verdict."""
        return unsettled(self.assessment.checks)


def evaluate(
    paths: Sequence[Path], wire: Wire | None = None, method: MethodSettings | None = None
) -> Evaluation:
    return judge(collect(paths, wire), method)


def judge(
    collection: Collection,
    method: MethodSettings | None = None,
    *,
    progress: Callable[[float], None] = lambda _: None,
    failed_fixtures: Sequence[str] | None = None,
    cited: Sequence[Citation] | None = None,
) -> Evaluation:
    """The crop-wire verdict. The method is the one given, else the series' own, else the default.

    `progress` gets the share that is done, before each specimen. `failed_fixtures` names the specimens whose
    fixture failed, and `cited` the wire tests, where there is no series to say so.
    """
    wire, method = _wire_of(collection), method or _method_of(collection.series)
    _refuse_other_products(collection.series)
    criteria = criteria_of(method, wire)
    fixtures = fixture_failures(collection) if failed_fixtures is None else failed_fixtures
    specimens: list[Specimen] = []
    spectra: list[SpectrumResult] = []
    left_out: list[SpectrumResult] = []
    deviations: list[Finding] = []
    departed: list[Departure] = []
    caveats: list[Finding] = []
    for done, item in enumerate(collection.items):
        progress(done / len(collection.items))
        result, notes = _remembered_result(item, wire, criteria)
        deviations += notes
        if isinstance(result, Specimen):
            specimens.append(replace(result, fixture_failed=item.name in fixtures))
        elif result and item.excluded_because is None:
            assert item.data and item.data.settings and item.data.settings.programme
            programme = item.data.settings.programme
            spectra.append(result)
            departed += departures.of_spectrum(result, programme, wire)
            caveats += [
                Finding("The spectrum is the laboratory's own, not the report's.")
            ] * programme.derived
        else:
            why = item.excluded_because
            deviations.append(Finding("Specimen {id} is excluded: {why}", id=item.name, why=why))
            checks = result.checks if result else ()
            deviations += [check.reason for check in checks if check.verdict != Verdict.PASS]
            left_out += [result] if result else []
    _refuse_copies(collection, specimens)
    concerns = [c for data in collection.files if data.settings for c in data.settings.calibration_concerns]
    deviations += {str(concern): concern for concern in concerns}.values()
    tested = {
        Part.STRENGTH: bool(specimens),
        Part.STATIC_SLIP: any(specimen.pull for specimen in specimens),
        Part.SPECTRUM: bool(spectra),
    }
    departed[:0] = departures.of_settings(wire, method, [part for part in Part if tested[part]])
    cited = tuple(citations(collection) if cited is None else cited)
    departed += cited_wire.departures_of(cited, wire)
    assessment = assess(specimens, spectra, criteria, deviations, departed)
    uncertainty = uncertainty_of(collection, assessment)
    assessment = guarded(assessment, uncertainty, method.guard_band)
    caveats = caveats[:1]
    if remarks.fails_unless_excluded(assessment, specimens, [*spectra, *left_out]):
        caveats.append(Finding("With the excluded specimens counted, the verdict would be fail."))
    assessment = replace(assessment, deviations=(*caveats, *assessment.deviations))
    return Evaluation(
        wire, method, assessment, collection.simulated, collection, tuple(caveats), uncertainty, cited
    )


def fixture_failures(collection: Collection) -> list[str]:
    """The specimens of which the operator noted that the bow or the fixture failed."""
    return [
        item.name for item in collection.items if item.member and item.member.details.failure_mode == "bow"
    ]


def result_of_run(path: Path) -> "tuple[Specimen | SpectrumResult | None, Criteria] | None":
    """One run as its series sees it, with the corrected wire, method and details. None without a wire."""
    collection = collect([path], write=False)
    if collection.wire is None:
        return None
    criteria = criteria_of(_method_of(collection.series), collection.wire)
    return _remembered_result(collection.items[0], collection.wire, criteria)[0], criteria


def _wire_of(collection: Collection) -> Wire:
    """Refuses a collection that is no crop-wire test of a known wire."""
    for data in collection.files:
        if data.kind == CYCLE_SUMMARY:
            raise BadInput(
                f"{data.path}: has a row per cycle, but no programme. Import it again with --programme."
            )
        if method_of(data.kind) != CROP_WIRE:
            raise BadInput(f"{data.path}: is a run of kind '{data.kind}', not a crop-wire test.")
    if collection.wire is None:
        known = ", ".join(Wire.available())
        raise BadInput(f"{collection.source}: names no wire. Give one with --wire: {known}.")
    return collection.wire


def _refuse_other_products(opened: Sequence["Series"]) -> None:
    named = [series for series in opened if series.details.product]
    for series in named:
        if series.details.product.casefold() != named[0].details.product.casefold():
            raise BadInput(
                f"{series.folder}: is of product '{series.details.product}', but {named[0].folder} is of "
                f"'{named[0].details.product}'. Different products are never judged together."
            )


def _refuse_copies(collection: Collection, specimens: Sequence[Specimen]) -> None:
    loads = {s.id: s.failure_load_n for s in specimens if s.excluded_because is None}
    tests = [
        (item.data.path, item.name if item.row is None else item.data.rows[item.row].id, load_n)
        for item in collection.items
        if item.data and (load_n := loads.get(item.name))
    ]
    remarks.refuse_copied_rows(tests, [data.path for data in collection.files if data.rows])
    runs = {item.name: item.data for item in collection.items if item.data and item.data.settings}
    remarks.refuse_imported_copies([(runs[s.id], s.pull) for s in specimens if s.pull and s.id in loads])


def _method_of(opened: Sequence["Series"]) -> MethodSettings:
    methods = [series.details.method or MethodSettings.load(DEFAULT_METHOD) for series in opened]
    for series, method in zip(opened, methods, strict=True):
        if method != methods[0]:
            raise BadInput(
                f"{series.folder}: is judged by another method than {opened[0].folder}. Give --method."
            )
    return methods[0] if methods else MethodSettings.load(DEFAULT_METHOD)


def _remembered_result(item: Item, wire: Wire, criteria: Criteria) -> _Judged:
    if item.content is None:
        return _result(item, wire, criteria)
    return remembered(("crop wire", item.content, wire, criteria), lambda: _result(item, wire, criteria))


def _result(item: Item, wire: Wire, criteria: Criteria) -> _Judged:
    if item.data is None:
        return None, [about(item.name, Finding("its file is missing, damaged or changed"))]
    if item.row is not None:
        if item.row >= len(item.data.rows):
            raise BadInput(f"{item.data.path}: has no row for specimen {item.name}.")
        row = item.data.rows[item.row]
        angle = row.angle_deg if item.angle_deg is None else item.angle_deg
        why = item.excluded_because or row.excluded_because
        notes = [about(item.name, note) for note in remarks.angle_correction(row.angle_deg, angle)]
        return Specimen(item.name, row.failure_load_n, angle_deg=angle, excluded_because=why), notes

    from app.methods.crop_wire.pull_run import specimen_of
    from app.methods.crop_wire.spectrum_run import spectrum_of
    from app.records.recovery import open_run  # h5py and numpy: a table needs neither
    from app.records.run_remarks import CONFIRMED_BREAK, deviations_of
    from app.records.run_settings import Event

    with open_run(item.data.path) as run:
        recorded = run.settings.specimen
        angle = recorded.angle_deg if item.angle_deg is None else item.angle_deg
        length = item.free_length_mm or recorded.free_length_mm
        corrected = recorded.model_copy(
            update={"id": item.name, "angle_deg": angle, "free_length_mm": length}
        )
        frame = item.frame_compliance_mm_per_n
        frame = run.settings.frame_compliance_mm_per_n if frame is None else frame
        notes = remarks.corrections(run.settings, wire, angle, length, frame)
        if item.break_confirmed:
            run.events.append(Event(run.duration_s, CONFIRMED_BREAK, ""))  # in memory only
        run.settings = run.settings.model_copy(
            update={"specimen": corrected, "wire": wire, "frame_compliance_mm_per_n": frame}
        )
        found = [about(item.name, note) for note in notes] + deviations_of(run)
        if run.settings.kind == "spectrum":
            return spectrum_of(run, criteria), found
        return replace(specimen_of(run, criteria), excluded_because=item.excluded_because), found
