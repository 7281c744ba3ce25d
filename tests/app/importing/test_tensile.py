"""Tensile tests: stress for force, strain for extension, and which sensor the strain came from."""

import numpy as np
import pytest

from app.config.programme import Programme
from app.config.wire import Wire
from app.errors import BadInput
from app.importing.facts import Facts, StrainFrom
from app.importing.mapping import Unclear
from tests.exports import read, read_all, saved

AREA_MM2 = 8.0
STRAIN = np.append(np.linspace(0, 0.002, 30), np.linspace(0.003, 0.12, 50))
STRESS_MPA = np.minimum(200_000 * STRAIN, 398 + 1000 * STRAIN)
CROSSHEAD_MM = 80 * STRAIN + STRESS_MPA * AREA_MM2 / 5000
COLUMNS = {
    "n": STRESS_MPA * AREA_MM2,
    "mpa": STRESS_MPA,
    "ksi": STRESS_MPA / 6.894757293168,
    "true": STRESS_MPA * (1 + STRAIN),
    "ratio": STRAIN,
    "pct": 100 * STRAIN,
    "micro": 1e6 * STRAIN,
    "across": -30 * STRAIN,
    "mm": 50 * STRAIN,
    "head": CROSSHEAD_MM,
    "head_pct": CROSSHEAD_MM / 0.8,
    "idle": np.random.default_rng(1).normal(0, 1e-4, len(STRAIN)),
}


def export(folder, names, columns, above="", rows=None):
    table = np.column_stack([COLUMNS[name] for name in columns.split()])[:rows]
    return saved(
        folder, above + names + "\n" + "".join(";".join(f"{v:.8g}" for v in row) + "\n" for row in table)
    )


def facts(area_mm2=AREA_MM2, **more):
    return Facts(programme=Programme.load("wire-test"), area_mm2=area_mm2, **more)


@pytest.mark.parametrize(
    ("names", "columns", "origin", "channels"),
    [
        ("Strain (%);Stress (MPa)", "pct mpa", "unknown", 1),
        ("Dehnung;Standardkraft\n%;N/mm²", "pct mpa", "unknown", 1),
        ("True stress (MPa);Stress (ksi);Strain (in/in)", "true ksi ratio", "unknown", 1),
        ("strain_pct;stress_MPa", "pct mpa", "unknown", 1),
        ("ε [-];σ [MPa]", "ratio mpa", "unknown", 1),
        ("Load (N);Strain", "n pct", "unknown", 1),
        ("Load (N);Stress (MPa);Strain gauge (µm/m)", "n true micro", "extensometer", 1),
        (
            "Crosshead (mm);Force (N);Transverse strain (%);Axial strain (%)",
            "head n across pct",
            "extensometer",
            2,
        ),
        ("Extension (mm);Load (N);Strain 1 (mm/mm)", "head n ratio", "extensometer", 2),
        (
            "Displacement (mm);Force (N);Tensile strain (Displacement) (%);Strain 1 (%)",
            "head n head_pct pct",
            "extensometer",
            2,
        ),
    ],
    ids=range(10),
)
def test_a_strain_needs_no_gauge_length(names, columns, origin, channels, tmp_path):
    found = read(export(tmp_path, names, columns), facts=facts())
    np.testing.assert_allclose(
        [found.force_n, found.travel_mm], [STRESS_MPA * AREA_MM2, 100 * STRAIN], rtol=1e-6
    )
    nominal = {"gauge_length_mm": 100, "gauge_length_nominal": True}
    assert found.details == {"area_mm2": AREA_MM2, "strain_from": origin} | nominal
    assert (len(found.reading["displacement"]), found.advice) == (channels, [])


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        ("Stroke (mm);Load (N);Strain (%)", "head n head_pct"),
        ("Displacement (mm);Load (N);Tensile strain (Displacement) (%)", "head n head_pct"),
        ("Stroke (mm);Load (N);Extensometer (%)", "head n idle"),
    ],
)
def test_what_was_computed_from_the_crosshead_is_no_extensometer(names, columns, tmp_path):
    found = read(export(tmp_path, names, columns), facts=facts(gauge_length_mm=80))
    np.testing.assert_allclose(found.travel_mm, CROSSHEAD_MM, rtol=1e-6)
    assert (found.details["strain_from"], len(found.reading["displacement"])) == ("crosshead", 1)


def test_a_length_asks_for_its_gauge_length_unless_the_file_states_it(tmp_path):
    table = ("Machine displacement (mm);Displacement (mm);Force (N)", "head mm n")
    found = read(export(tmp_path, *table), facts=facts())
    np.testing.assert_allclose(found.travel_mm, 50 * STRAIN, rtol=1e-6)
    assert (found.details, found.advice) == (
        {"area_mm2": 8, "strain_from": "extensometer"},
        ["--gauge-length MM"],
    )
    path = export(
        tmp_path, *table, "Diameter;3.2;mm\nGauge length:;50;mm\nArea (mm²);8\nArea after fracture;3;mm²\n"
    )
    assert read(path, facts=facts(None)).details == {
        "area_mm2": 8,
        "gauge_length_mm": 50,
        "strain_from": "extensometer",
    }
    stated = read(path, facts=facts(9, strain_from=StrainFrom.CROSSHEAD))
    assert stated.details["strain_from"] == "crosshead" and "although the file says 8 mm²" in stated.notes


def test_the_area_is_the_wires_or_is_asked_for(tmp_path):
    path = export(tmp_path, "Strain (%);Stress (MPa)", "pct mpa")
    found = read(path, facts=facts(None, wire=Wire.load("crapal-3.15")))
    assert found.force_n.max() == pytest.approx(518 * np.pi / 4 * 3.15**2)
    with pytest.raises(BadInput, match="--area"):
        read(path, facts=facts(None))


def test_a_bare_strain_that_may_be_a_ratio_or_a_percentage_is_asked_about(tmp_path):
    path = export(tmp_path, "Load (N);Strain", "n pct", rows=33)
    with pytest.raises(Unclear, match="--displacement-unit: '%'"):
        read(path, facts=facts())
    assert read(path, facts=facts(), displacement_unit="%").travel_mm[29] == pytest.approx(0.2)


def test_stress_strain_curves_side_by_side(tmp_path):
    path = export(tmp_path, "A;;B;\n" + "Strain (%);Stress (MPa);" * 2, "pct mpa pct true")
    assert [(each.name, round(each.force_n.max() / AREA_MM2)) for each in read_all(path, facts())] == [
        ("A", 518),
        ("B", 580),
    ]


@pytest.mark.parametrize(
    ("stated", "words"),
    [({"area_mm2": 8}, "--programme wire-test"), ({"frame_compliance_mm_per_n": 0.02}, "has 0.00002 mm/N")],
)
def test_facts_that_cannot_be_are_refused(stated, words):
    with pytest.raises(BadInput, match=words):
        Facts(**stated)
