"""The report on a series of wire tests."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from app.certificate import inputs
from app.certificate.document import Block, Bullets, Cell, Figure, Heading, Muted, Paragraph, Symbols, Table
from app.certificate.wording import figure, wire_name
from app.language import Language, Translator
from app.methods.report import PictureFormat, Report
from app.methods.wire_test.results import FIGURES, WireResults, result_tables, results_json, results_of
from app.methods.wire_test.specimens import Specimen
from app.records.collection import Collection
from evaluation.wire_test.properties import Statistics

# The heading of each printed figure, what it is divided by, and its decimals.
_COLUMNS = {
    "E_MPa": ("E (GPa)", 1000, 0),
    "Rp02_MPa": ("R_p0.2 (MPa)", 1, 0),
    "ReH_MPa": ("R_eH (MPa)", 1, 0),
    "Rm_MPa": ("R_m (MPa)", 1, 0),
    "Agt_percent": ("A_gt (%)", 1, 1),
    "A_percent": ("A (%)", 1, 1),
}


def report(collection: Collection, language: Language = "en") -> Report:
    tr, results = Translator(language), results_of(collection)
    described, files = inputs.describe([collection])
    wire = wire_name(tr, results.wire) if results.wire else None
    drawable = [specimen for specimen in results.counted if specimen.found.line]
    running = [data.path for data in collection.files if data.status == "recording"]

    def overlay(form: PictureFormat) -> Figure:
        from app.methods.wire_test import drawing

        return drawing.overlay(tr, drawable, collection.simulated, form)

    def preamble() -> list[Block]:
        from app.certificate import sections

        rows: list[tuple[str, Cell]] = [(tr("Method"), "ISO 6892-1"), (tr("Wire") + " †", wire)]
        return sections.subject_facts(tr, [collection], rows)

    return Report(
        "wire_test",
        language,
        tr("Tensile test"),
        wire or tr("wire not stated"),
        results_json(results),
        described,
        _summary(tr, results),
        overlay if drawable else None,
        lambda: _working(tr, results, collection),
        preamble,
        files=files,
        series=[series.folder for series in collection.series],
        simulated=collection.simulated,
        not_ready=f"{running[0]} is still recording" if running else "",
        certifies=True,
        tables=lambda: result_tables(results),
    )


def recompute(given: dict[str, Any], files: list[Path]) -> dict[str, Any]:
    (collection,) = inputs.rebuild(given, files)
    return results_json(results_of(collection))


def _summary(tr: Translator, results: WireResults) -> list[Block]:
    head = [tr("Specimen"), *(Symbols(heading) for heading, _, _ in _COLUMNS.values())]
    rows = [_row(tr, specimen) for specimen in results.specimens]
    blocks: list[Block] = [
        Heading(tr("Results"), 0),
        Table(head, rows, "L" + "r" * len(_COLUMNS), _foot(tr, results)),
    ]
    measured, stated = results.statistics("yield_MPa"), results.wire and results.wire.yield_stress_n_per_mm2
    if measured and stated:
        text = tr(
            "The mean yield stress is {measured:.1f} MPa, against a stated {stated:g} MPa.",
            measured=measured.mean,
            stated=stated,
        )
        blocks.append(Paragraph(text))
    if results.deviations:
        blocks += [Bullets(list(map(tr, results.deviations)))]
    return blocks


def _row(tr: Translator, specimen: Specimen) -> list[Cell]:
    cells = [specimen.id, *(_cell(tr, name, FIGURES[name](specimen)) for name in _COLUMNS)]
    return [*cells] if specimen.excluded_because is None else list(map(Muted, cells))


def _cell(tr: Translator, name: str, value: float | None, more_decimals: int = 0) -> str:
    _, scale, decimals = _COLUMNS[name]
    return figure(tr, None if value is None else value / scale, decimals + more_decimals)


def _foot(tr: Translator, results: WireResults) -> list[list[Cell]]:
    if len(results.counted) < 2:
        return []
    found = {name: results.statistics(name) for name in _COLUMNS}

    def row(title: str, value: Callable[[Statistics], float | None], more_decimals: int = 0) -> list[Cell]:
        return [
            title,
            *(_cell(tr, name, value(each) if each else None, more_decimals) for name, each in found.items()),
        ]

    return [
        row(tr("Mean"), lambda each: each.mean),
        row(tr("Standard deviation"), lambda each: each.std, 1),
        row(tr("Lowest"), lambda each: each.lowest),
        [tr("Number of values"), *(str(each.count if each else 0) for each in found.values())],
    ]


def _working(tr: Translator, results: WireResults, collection: Collection) -> list[Block]:
    from app.certificate import sections
    from app.methods.wire_test.drawing import construction

    sources = {"extensometer": tr("extensometer"), "crosshead": tr("crosshead"), "unknown": tr("not stated")}
    geometry: list[list[Cell]] = [
        [
            each.id,
            figure(tr, each.area_mm2, 3),
            figure(tr, each.gauge_length_mm, 1),
            sources[each.strain_from],
        ]
        for each in results.specimens
    ]
    rules = [
        tr(
            "E is the slope of the straightest part of the first loading. Strain counts from the foot of that line."
        ),
        tr(
            "R_p0.2 is the stress at 0.2 % of plastic strain. R_eH is the highest stress before a drop of 0.5 % under flow."
        ),
        tr("R_m is the highest stress after yielding, and A_gt the total strain there."),
        tr("A is the plastic strain at the end of the record. It is not measured on the broken pieces."),
        tr("The yield stress is R_eH where there is one, and otherwise R_p0.2."),
        tr(
            "The strain rate was not checked against the standard. This report gives no statement of conformity."
        ),
    ]
    return [
        Heading(tr("Specimens")),
        Table(
            [tr("Specimen"), tr("Area (mm²)"), tr("Gauge length (mm)"), tr("Strain from")], geometry, "Lrrl"
        ),
        *(construction(tr, each, results.simulated) for each in results.specimens if each.found.line),
        *sections.deviations(tr, [collection]),
        Heading(tr("Method")),
        Bullets(list(map(Symbols, rules))),
        *sections.instruments(tr, [collection]),
        *sections.records(tr, [collection]),
        *sections.statements(tr),
    ]
