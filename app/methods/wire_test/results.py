"""A series of wire tests with its statistics, as an object and as JSON."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from app.config.wire import Wire
from app.methods.wire_test import NAME
from app.methods.wire_test.specimens import Specimen, specimen_of
from app.records.collection import Collection
from app.tables.export_table import ExportTable, Value
from evaluation.findings import Finding
from evaluation.wire_test.properties import Statistics

FIGURES: dict[str, Callable[[Specimen], float | None]] = {
    "E_MPa": lambda specimen: specimen.modulus_mpa,
    "Rp02_MPa": lambda specimen: specimen.proof_mpa,
    "ReH_MPa": lambda specimen: specimen.upper_yield_mpa,
    "Rm_MPa": lambda specimen: specimen.strength_mpa,
    "Agt_percent": lambda specimen: specimen.elongation_at_maximum_percent,
    "A_percent": lambda specimen: specimen.elongation_percent,
    "yield_MPa": lambda specimen: specimen.yield_mpa,
}


@dataclass(frozen=True)
class WireResults:
    wire: Wire | None
    simulated: bool
    specimens: tuple[Specimen, ...]
    deviations: tuple[Finding, ...]

    @property
    def counted(self) -> list[Specimen]:
        return [specimen for specimen in self.specimens if specimen.excluded_because is None]

    def statistics(self, figure: str) -> Statistics | None:
        """Of one of the `FIGURES`, over the specimens that count."""
        return Statistics.of(map(FIGURES[figure], self.counted))


def results_of(collection: Collection) -> WireResults:
    specimens, deviations = [], []
    for item in collection.items:
        specimen, notes = specimen_of(item, collection.wire)
        specimens += [specimen] if specimen else []
        deviations += notes
        if item.excluded_because is not None:
            deviations.append(
                Finding("Specimen {id} is excluded: {why}", id=item.name, why=item.excluded_because)
            )
    return WireResults(collection.wire, collection.simulated, tuple(specimens), tuple(deviations))


def results_json(results: WireResults) -> dict[str, Any]:
    statistics = {figure: results.statistics(figure) for figure in FIGURES}
    return {
        "verdict": None,
        "reasons": [],
        "deviations": list(map(str, results.deviations)),
        "simulated": results.simulated,
        "wire": results.wire.name if results.wire else None,
        "method": NAME,
        "tensile": [
            {
                "id": specimen.id,
                **{name: figure(specimen) for name, figure in FIGURES.items()},
                "area_mm2": specimen.area_mm2,
                "gauge_length_mm": specimen.gauge_length_mm,
                "strain_from": specimen.strain_from,
                "excluded_because": specimen.excluded_because,
            }
            for specimen in results.specimens
        ],
        "statistics": {name: found and vars(found) for name, found in statistics.items()},
    }


def result_tables(results: WireResults) -> list[ExportTable]:
    found = results_json(results)
    mark: dict[str, Value] = {"simulated": 1} if results.simulated else {}
    statistics = [{"quantity": name} | row | mark for name, row in found["statistics"].items() if row]
    tables = {
        "Specimens": [row | mark for row in found["tensile"]],
        "Summary": statistics,
        "Remarks": [{"remark": text} for text in found["deviations"]],
    }
    return [ExportTable.of(name, rows) for name, rows in tables.items() if rows or name == "Specimens"]
