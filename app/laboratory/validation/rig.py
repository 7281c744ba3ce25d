"""The whole chain on the virtual rig: drivers, recording, verdict, certificate and its verification."""

from collections.abc import Iterator
from pathlib import Path

import h5py

from app.laboratory.validation.case import Case, command
from app.records import layout
from evaluation.findings import Finding

_CYCLES_A_YEAR = 1157
_PUBLISHED_MEAN_N, _PUBLISHED_STD_N = 4728, 66  # the virtual specimens are drawn from this series


def virtual_rig(folder: Path) -> Iterator[Case]:
    series = folder / "simulated"
    result = command(folder, "demo", "--quick", "--out", series)
    static, (spectrum,) = result["static"], result["spectrum"]
    broke = sum(specimen["outcome"] == "broke" for specimen in static["specimens"])
    yield Case(Finding("Simulated pulls that were recorded to their break"), 5, broke)
    yield Case(
        Finding("Their mean failure load"), _PUBLISHED_MEAN_N, static["mean_N"], "N", 2 * _PUBLISHED_STD_N
    )
    yield Case(Finding("Verified cycles in one simulated year"), _CYCLES_A_YEAR, spectrum["cycles_verified"])

    def verified() -> str:
        return "pass" if command(folder, "verify", result["certificate"])["ok"] else "fail"

    yield Case(Finding("Check of the report against its data"), "pass", verified())
    with h5py.File(series / "pull-1.h5", "r+") as run:
        run[f"samples/{layout.FORCE}"][10] += 0.01
    yield Case(Finding("The same after one reading is altered by 0.01 N"), "fail", verified())
