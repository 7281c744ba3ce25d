"""Curves made by formula, imported and judged as another machine's would be."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from app.laboratory.validation.case import Case, command
from evaluation.findings import Finding
from evaluation.signals.samples import Floats

_FREE_LENGTH_MM, _MODULUS_MPA = 500, 200_000
_AREA_MM2 = math.pi / 4 * 3.15**2
_WIRE_MM_PER_N = _FREE_LENGTH_MM / (_MODULUS_MPA * _AREA_MM2)


def connections(folder: Path) -> Iterator[Case]:
    sound = [_pull(folder, f"sound-{load_n}", load_n, seating_mm=6) for load_n in (4600, 4700, 4800)]
    result = command(folder, "evaluate", *sound)
    first = result["static"]["specimens"][0]
    yield Case(Finding("Failure load of a pull"), 4600, first["failure_load_N"], "N", 0.005 * 4600)
    yield Case(Finding("Its slip"), 6, first["slip_mm"], "mm", 0.2)
    yield Case(Finding("Verdict on three sound pulls"), "pass", result["verdict"])
    slipping = _pull(folder, "slipping", 4650, seating_mm=20)
    verdict = command(folder, "evaluate", *sound, slipping)["verdict"]
    yield Case(Finding("Verdict with a fourth that slips 20 mm"), "fail", verdict)

    force_n = np.concatenate(
        [np.linspace(0, 2000, 200), np.linspace(2000, 1500, 700), np.linspace(1500, 0, 50)]
    )
    slide_mm = np.concatenate([np.zeros(200), np.linspace(0, 70, 700), np.full(50, 70)])
    sliding = _imported(folder, "sliding", force_n, force_n * _WIRE_MM_PER_N + slide_mm)
    verdict = command(folder, "evaluate", *sound, sliding)["verdict"]
    yield Case(Finding("Verdict with a fourth that slides out at 2000 N"), "fail", verdict)


def wire_test(folder: Path) -> Iterator[Case]:
    """Ramberg and Osgood's law, with a proof strength of 400 MPa, up to a break at 500 MPa."""
    stress_mpa = np.linspace(0, 500, 1000)
    strain = stress_mpa / _MODULUS_MPA + 0.002 * (stress_mpa / 400) ** 14
    force_n, extension_mm = (
        np.append(stress_mpa * 10, [0, 0]),
        100 * np.append(strain, strain[-1] + [0.001, 0.002]),
    )
    source = _saved(folder, "wire", force_n, extension_mm)
    geometry = ("--area", 10, "--gauge-length", 100)
    command(folder, "import", source, "--out", "wire.h5", "--programme", "wire-test", *geometry)
    (found,) = command(folder, "evaluate", "wire.h5")["tensile"]
    yield Case(Finding("Tensile test: modulus"), _MODULUS_MPA, found["E_MPa"], "MPa", 0.01 * _MODULUS_MPA)
    yield Case(Finding("Tensile test: proof strength"), 400, found["Rp02_MPa"], "MPa", 1)
    yield Case(Finding("Tensile test: tensile strength"), 500, found["Rm_MPa"], "MPa", 1)


def _pull(folder: Path, name: str, load_n: float, seating_mm: float) -> Path:
    """It seats between 100 and 1000 N, stretches elastically, and breaks."""
    force_n = np.linspace(0, load_n, 1000)
    travel_mm = force_n * _WIRE_MM_PER_N + np.interp(force_n, [100, 1000], [0, seating_mm])
    after_mm = travel_mm[-1] + 0.05 * np.arange(1, 11)
    return _imported(folder, name, np.append(force_n, np.zeros(10)), np.append(travel_mm, after_mm))


def _imported(folder: Path, name: str, force_n: Floats, travel_mm: Floats) -> Path:
    run = folder / f"{name}.h5"
    geometry = ("--wire", "crapal-3.15", "--free-length", _FREE_LENGTH_MM, "--frame-compliance", 0)
    command(folder, "import", _saved(folder, name, force_n, travel_mm), "--out", run, *geometry)
    return run


def _saved(folder: Path, name: str, force_n: Floats, travel_mm: Floats) -> Path:
    path, rows = folder / f"{name}.csv", np.column_stack([0.05 * np.arange(len(force_n)), force_n, travel_mm])
    np.savetxt(path, rows, "%.5f", ",", header="Time (s),Force (N),Displacement (mm)", comments="")
    return path
