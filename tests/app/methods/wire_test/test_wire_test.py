"""From a file or the virtual rig to a report, through the real commands."""

import csv
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader

from app import methods
from app.certificate.issue import write_pdf
from app.config.wire import Wire
from app.errors import BadInput
from app.methods.wire_test.citation import citations, cite
from app.records.collection import collect
from app.records.series import Series
from tests.command import SAMPLES, trekbank, trekbank_json
from tests.rigs import record

AREA_MM2 = 7.793  # a wire of 3.15 mm
REAL = Path(os.environ.get("TREKBANK_SHARED", "absent")) / "curves" / "tensile"


def export(path, proof_mpa, heading="Extensometer strain (%)"):
    """Ramberg and Osgood's law, to a break at 1.25 times the proof strength."""
    stress = np.linspace(0, 1.25 * proof_mpa, 800)
    percent = 100 * (stress / 200_000 + 0.002 * (stress / proof_mpa) ** 14)
    rows = np.column_stack([0.1 * np.arange(802), np.r_[stress * AREA_MM2, 0, 0], np.r_[percent, 6, 6.1]])
    np.savetxt(path, rows, "%.5f", ",", header=f"Time (s),Force (N),{heading}", comments="")
    return path


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    """Three wires with proof strengths of 330, 340 and 350 MPa."""
    sources = tmp_path_factory.mktemp("exports")
    series = Series.create(tmp_path_factory.mktemp("wires") / "coil 7", {"wire": "crapal-3.15"})
    for proof_mpa in (330, 340, 350):
        source = export(sources / f"w{proof_mpa}.csv", proof_mpa)
        out = series.folder / f"w{proof_mpa}.h5"
        trekbank("import", source, "--programme", "wire-test", "--area", AREA_MM2, "--out", out)
    return series.folder


@pytest.mark.long
def test_a_series_to_its_report(tested, tmp_path):
    result = trekbank_json("evaluate", tested)
    assert [each["Rp02_MPa"] for each in result["tensile"]] == pytest.approx([330, 340, 350], rel=0.002)
    assert [each["Rm_MPa"] for each in result["tensile"]] == pytest.approx([412.5, 425, 437.5], rel=0.001)
    assert [each["A_percent"] for each in result["tensile"]] == pytest.approx([0.2 * 1.25**14] * 3, rel=0.01)
    assert result["statistics"]["Rp02_MPa"]["std"] == pytest.approx(10, rel=0.01)
    assert (result["verdict"], result["deviations"]) == (None, [])
    trekbank("certificate", tested, "--lang", "nl", "--out", pdf := tmp_path / "report.pdf")
    assert "opgegeven is 356 MPa" in PdfReader(pdf).pages[0].extract_text()
    assert methods.verify(pdf, [tested]).problems == []
    assert [table.length for table in methods.evaluate(collect([tested])).tables()] == [3, 6]


@pytest.mark.long
def test_a_recorded_pull_says_that_its_modulus_is_no_material_property(tmp_path):
    run = record(tmp_path / "wire.h5", "wire-test", free_length_mm=500)
    result = methods.evaluate(collect([run.path])).results
    (found,) = result["tensile"]
    assert found["Rm_MPa"] == pytest.approx(run.truth.strength_n / AREA_MM2, rel=0.005)
    assert (found["strain_from"], result["simulated"]) == ("crosshead", True)
    assert any("E is no property of the material" in text for text in result["deviations"])


def test_a_citation_is_kept_and_notices_a_change_to_the_wire_test(tested, tmp_path):
    series = Series.create(tmp_path / "connections", {"wire": "crapal-3.15"})
    series.add(SAMPLES / "crapal-3.15.csv")
    trekbank("wire-test", "cite", series.folder, tested)
    (cited,) = citations(collect([series.folder]))
    assert (cited.name, cited.count, cited.outdated) == ("coil 7", 3, False)
    assert cited.mean_yield_mpa == pytest.approx(340, rel=0.002)
    Series.open(tested).exclude("w330", "kinked")
    try:
        assert citations(collect([series.folder]))[0].outdated
        with pytest.raises(BadInput, match="only with a reason"):
            cite(series.folder, tested)
        assert cite(series.folder, tested, "one was kinked").mean_yield_mpa == pytest.approx(345, rel=0.002)
    finally:
        Series.open(tested).include("w330", "it was straight")


@pytest.mark.parametrize(("stated_mpa", "departs"), [(356, True), (335, False)])
@pytest.mark.long
def test_the_certificate_holds_the_measured_yield_stress_against_the_stated(
    tested, tmp_path, stated_mpa, departs
):
    diameter_mm = 3.15 * (356 / stated_mpa) ** 0.5  # the same limit
    wire = Wire(name="mine", diameter_mm=diameter_mm, limit_n=2774, yield_stress_n_per_mm2=stated_mpa)
    series = Series.create(tmp_path / "connections", {"wire": wire})
    series.add(Path(shutil.copy(SAMPLES / "crapal-3.15.csv", tmp_path / "loads.csv")))
    shutil.copytree(tested, copy := tmp_path / "coil 7")
    Series.open(copy).update({"wire": wire}, reason="it was another wire")
    cite(series.folder, copy)
    document = methods.document([collect([series.folder])])
    assert document.title == ("Test report" if departs else "Test certificate")
    write_pdf(document, pdf := tmp_path / "out.pdf")
    text = " ".join(PdfReader(pdf).pages[0].extract_text().split())
    assert re.search(rf"yield stress was 340\.\d MPa, against a stated {stated_mpa}\.0 MPa", text)
    assert methods.verify(pdf).problems == []


def test_only_a_test_of_the_same_wire_can_be_cited(tested, tmp_path):
    other = Series.create(tmp_path / "other", {"wire": "soft-galvanised-3.40"})
    other.add(SAMPLES / "soft-galvanised-3.40.csv")
    with pytest.raises(BadInput, match=r"is a test of wire crapal-3\.15"):
        cite(other.folder, tested)
    with pytest.raises(BadInput, match="holds no wire test"):
        cite(other.folder, other.folder)


@pytest.mark.long
@pytest.mark.skipif(not REAL.is_dir(), reason="TREKBANK_SHARED names no folder of real curves")
def test_real_tests_meet_their_laboratories_results(tmp_path):
    tolerances = {"Rm_MPa": 0.002, "Rp02_MPa": 0.01, "ReH_MPa": 0.01, "E_MPa": 0.04}
    for row in csv.DictReader((REAL / "published.csv").read_text(encoding="utf-8").splitlines()):
        options = ("--programme", "wire-test", "--area", row["area_mm2"])
        trekbank("import", REAL / row["file"], *options, "--out", run := tmp_path / f"{row['file']}.h5")
        (found,) = methods.evaluate(collect([run])).results["tensile"]
        for key, share in tolerances.items():
            assert not row[key] or found[key] == pytest.approx(float(row[key]), rel=share), (row["file"], key)
