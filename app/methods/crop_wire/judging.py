"""From a collection of specimens to the crop-wire verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from app.config.kinds import CROP_WIRE, CYCLE_SUMMARY, method_of
from app.config.method import DEFAULT_METHOD, MethodSettings
from app.config.wire import Wire
from app.errors import BadInput
from app.methods.crop_wire import remarks
from app.methods.crop_wire.criteria import criteria_of
from app.records.collection import Collection, Item, collect
from app.records.series import Series
from evaluation.crop_wire.results import Assessment, Criteria, Specimen
from evaluation.crop_wire.spectrum_result import SpectrumResult
from evaluation.crop_wire.verdict import assess
from evaluation.findings import Finding, Verdict, about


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


def evaluate(
    paths: Sequence[Path], wire: Wire | None = None, method: MethodSettings | None = None
) -> Evaluation:
    return judge(collect(paths, wire), method)


def judge(
    collection: Collection,
    method: MethodSettings | None = None,
    *,
    progress: Callable[[float], None] = lambda _: None,
) -> Evaluation:
    """The crop-wire verdict. The method is the one given, else the series' own, else the default.

    `progress` gets the share that is done, before each specimen.
    """
    for data in collection.files:
        if data.kind == CYCLE_SUMMARY:
            raise BadInput(
                f"{data.path}: has a row per cycle, but no programme. Import it again with --programme."
            )
        if method_of(data.kind) != CROP_WIRE:
            raise BadInput(f"{data.path}: is a run of kind '{data.kind}', not a crop-wire test.")
    if (wire := collection.wire) is None:
        known = ", ".join(Wire.available())
        raise BadInput(f"{collection.source}: names no wire. Give one with --wire: {known}.")
    _refuse_other_products(collection.series)
    method = method or _method_of(collection.series)
    criteria = criteria_of(method, wire)
    specimens: list[Specimen] = []
    spectra: list[SpectrumResult] = []
    left_out: list[SpectrumResult] = []
    deviations: list[Finding] = []
    for done, item in enumerate(collection.items):
        progress(done / len(collection.items))
        result, notes = _result(item, wire, criteria)
        deviations += notes
        if isinstance(result, Specimen):
            specimens.append(result)
        elif result and item.excluded_because is None:
            spectra.append(result)
        else:
            why = item.excluded_because
            deviations.append(Finding("Specimen {id} is excluded: {why}", id=item.name, why=why))
            checks = result.checks if result else ()
            deviations += [check.reason for check in checks if check.verdict != Verdict.PASS]
            left_out += [result] if result else []
    _refuse_copies(collection, specimens)
    concerns = [c for data in collection.files if data.settings for c in data.settings.calibration_concerns]
    deviations += {str(concern): concern for concern in concerns}.values()
    assessment = assess(specimens, spectra, criteria, deviations)
    caveats = _other_spectra(collection)
    if remarks.fails_unless_excluded(assessment, specimens, [*spectra, *left_out]):
        caveats.append(Finding("With the excluded specimens counted, the verdict would be fail."))
    assessment = replace(assessment, deviations=(*caveats, *assessment.deviations))
    return Evaluation(wire, method, assessment, collection.simulated, collection, tuple(caveats))


def _refuse_other_products(opened: Sequence[Series]) -> None:
    named = [series for series in opened if series.details.product]
    for series in named:
        if series.details.product.casefold() != named[0].details.product.casefold():
            raise BadInput(
                f"{series.folder}: is of product '{series.details.product}', but {named[0].folder} is of "
                f"'{named[0].details.product}'. Different products are never judged together."
            )


def _refuse_copies(collection: Collection, specimens: Sequence[Specimen]) -> None:
    loads = {own.id: own.failure_load_n for own in specimens if own.excluded_because is None}
    tests = [
        (item.data.path, item.name if item.row is None else item.data.rows[item.row].id, load_n)
        for item in collection.items
        if item.data and (load_n := loads.get(item.name))
    ]
    remarks.refuse_copied_rows(tests, [data.path for data in collection.files if data.rows])
    runs = {item.name: item.data for item in collection.items if item.data and item.data.settings}
    remarks.refuse_imported_copies(
        [(runs[own.id], own.pull) for own in specimens if own.pull and own.id in loads]
    )


def _other_spectra(collection: Collection) -> list[Finding]:
    """An edited programme does not pass for the report's. One that is marked as derived says so itself."""
    counted = [item.data.settings for item in collection.items if item.data and item.excluded_because is None]
    programmes = [own.programme for own in counted if own and own.programme and own.kind == "spectrum"]
    names = [own.name for own in programmes if not own.derived and not remarks.is_published_spectrum(own)]
    return [
        Finding("The cycles of programme {name} are not the report's spectrum.", name=name)
        for name in dict.fromkeys(names)
    ]


def _method_of(opened: Sequence[Series]) -> MethodSettings:
    methods = [series.details.method or MethodSettings.load(DEFAULT_METHOD) for series in opened]
    for series, method in zip(opened, methods, strict=True):
        if method != methods[0]:
            raise BadInput(
                f"{series.folder}: is judged by another method than {opened[0].folder}. Give --method."
            )
    return methods[0] if methods else MethodSettings.load(DEFAULT_METHOD)


def _result(
    item: Item, wire: Wire, criteria: Criteria
) -> tuple[Specimen | SpectrumResult | None, list[Finding]]:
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
        notes = remarks.corrections(run.settings, wire, angle, length)
        if item.break_confirmed:
            run.events.append(Event(run.duration_s, CONFIRMED_BREAK, ""))  # in memory only
        run.settings = run.settings.model_copy(update={"specimen": corrected, "wire": wire})
        found = [about(item.name, note) for note in notes] + deviations_of(run)
        if run.settings.kind == "spectrum":
            return spectrum_of(run, criteria), found
        return replace(specimen_of(run, criteria), excluded_because=item.excluded_because), found
