"""Published results and closed forms, computed again."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import data_samples
from app.laboratory.validation.case import Case, command
from evaluation.findings import Finding
from evaluation.resistance import ResistanceRule, design_resistance
from evaluation.signals.rainflow_count import count_ranges
from evaluation.uncertainty import Sensor, resistance_budget
from evaluation.wire_force.force import wire_force

_SAMPLES = Path(data_samples.__file__).parent
_PUBLISHED_N = {"soft-galvanised-3.40": 2883, "crapal-3.15": 3404, "soft-galvanised-3.80": 3658}


def published(folder: Path) -> Iterator[Case]:
    for wire, design_n in _PUBLISHED_N.items():
        static = command(folder, "evaluate", _SAMPLES / f"{wire}.csv")["static"]
        yield Case(
            Finding("R_d of wire {wire} (TNO 2020 R11388)", wire=wire), design_n, static["R_d_N"], "N", 0.5
        )
    force = wire_force(load_n_per_m2=200, spacing_m=0.8, span_m=4.5, sag_m=0.2)
    found_n = force.design_force_n if force else None
    yield Case(Finding("Design force in a crop wire (TNO 2020 R11388)"), 2747, found_n, "N", 0.5)
    ranges = count_ranges([np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])], gate_n=0.1)
    total = sum(size * count for size, count in ranges.items())
    expected = 3 * 0.5 + 4 * 1.5 + 6 * 0.5 + 8 * 1.0 + 9 * 0.5
    yield Case(
        Finding("Rainflow: sum of the ranges in the example of ASTM E1049"), expected, total, tolerance=1e-6
    )


def closed_forms(folder: Path) -> Iterator[Case]:
    """In the published series the cap governs, so they cannot show a wrong k. This one has a wide scatter."""
    loads_n, mean_n, std_n = (3600, 3900, 4200, 4500, 4800), 4200, 300 * math.sqrt(2.5)
    table = folder / "wide.csv"
    rows = "".join(f"{number},{load_n}\n" for number, load_n in enumerate(loads_n, 1))
    table.write_text(f"specimen,failure_load_N\n{rows}", encoding="utf-8")
    result = command(folder, "evaluate", table, "--wire", "crapal-3.15")
    design_n = (mean_n - 1.92 * std_n) / 1.25
    yield Case(Finding("R_d of a series with wide scatter"), design_n, result["static"]["R_d_N"], "N", 0.01)
    yield Case(Finding("Its verdict against 2774 N"), "fail", result["verdict"])

    rule = ResistanceRule(k_table="en1990", cap=None, connections_per_test=1)
    found_n = design_resistance(loads_n, rule).design_n
    yield Case(Finding("The same by EN 1990, table D1"), (mean_n - 2.33 * std_n) / 1.25, found_n, "N", 0.01)
    budget = resistance_budget([(load_n, Sensor(share=0.005)) for load_n in loads_n], ResistanceRule())
    name = Finding("Uncertainty of R_d from a calibration of 0.5 %")
    yield Case(name, 0.005 * design_n, budget.expanded, "N", 0.01)

    stated = ("--resolution", 0.1, "--temperature", 20, "--reference", "validation")
    verification = command(folder, "calibration", "verify", _SAMPLES / "force-verification.csv", *stated)
    name = Finding("Force verification: error of indication at 1 kN")
    yield Case(name, 0.30 - 0.04 * 1, verification["steps"][0]["q_percent"], "%", 1e-6)
