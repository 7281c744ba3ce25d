"""The crop-wire results as tables for a spreadsheet."""

from app.methods.crop_wire.judging import Evaluation
from app.methods.crop_wire.results_json import evaluation_json
from app.tables.export_table import ExportTable, Value


def result_tables(evaluation: Evaluation) -> list[ExportTable]:
    """The specimens, the summary, and for a spectrum its blocks and its slip per year."""
    from app.records.series_details import flat

    result = evaluation_json(evaluation)
    static, spectra = result["static"] or {}, result["spectrum"]
    groups = (static, *static.get("oblique", ()))
    found = {specimen["id"]: specimen for group in groups for specimen in group.get("specimens", ())}
    found |= {run["id"]: run for run in spectra}
    mark: dict[str, Value] = {"simulated": 1} if evaluation.simulated else {}
    keys = ["angle_deg", "failure_load_N", "slip_mm"]
    keys += ["seating_mm", "cycles_required", "cycles_verified", "cycles_applied", "broke"] * bool(spectra)
    specimens: list[dict[str, Value]] = [
        {"specimen": item.name, "test": item.data.kind if item.data else None}
        | {key: found.get(item.name, {}).get(key) for key in keys}
        | {
            "failure_mode": item.member.details.failure_mode if item.member else None,
            "notes": item.member.details.notes if item.member else None,
            "excluded_because": item.excluded_because or found.get(item.name, {}).get("excluded_because"),
            "file": item.data.path.name if item.data else None,
        }
        | {key: found.get(item.name, {}).get(key) for key in ("outcome", "slip_min_mm", "slip_max_mm")}
        | mark
        for item in evaluation.collection.items
    ]
    facts: list[tuple[str, Value]] = [
        (key, result[key]) for key in ("verdict", "simulated", "wire", "method")
    ]
    facts += [(key, value) for key, value in static.items() if not isinstance(value, list)]
    for series in evaluation.collection.series:
        details = flat(series.details.model_dump(mode="json", exclude={"wire", "method"}))
        facts += [(key, value) for key, value in details.items() if value not in (None, "")]
    facts += [(key, result[key]) for key in ("headline", "design_value_N", "connections_cycled")]
    facts += [
        ("covers", ", ".join(result["covers"])),
        *(("departure", text) for text in result["departures"]),
    ]
    facts += [("reason", text) for text in result["reasons"]]
    facts += [("deviation", text) for text in result["deviations"]]
    blocks = [{"specimen": run["id"]} | block | mark for run in spectra for block in run["blocks"]]
    years = [
        {"specimen": run["id"], "year": year, "slip_mm": slip} | mark
        for run in spectra
        for year, slip in enumerate(run["slip_by_year_mm"], 1)
    ]
    return [
        ExportTable.of("Specimens", specimens),
        ExportTable.of("Summary", [{"quantity": key, "value": value} for key, value in facts]),
        *(
            ExportTable.of(name, rows)
            for name, rows in (("Spectrum", blocks), ("Slip per year", years))
            if rows
        ),
    ]
