import datetime as dt
import io
import math
import statistics

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from app.certificate import figures
from app.certificate.issue import page_images, write_pdf
from app.config.calibration import Calibration
from app.config.laboratory import Laboratory
from app.config.method import MethodSettings, RuleSettings
from app.errors import BadInput
from app.methods import verify
from app.methods.crop_wire import certificate as crop_wire
from app.methods.crop_wire.judging import evaluate
from app.records.data_files import file_sha256
from app.records.run import Run
from app.records.run_settings import Instrument, Source
from tests import rigs
from tests.command import SAMPLES
from tests.series_data import PUBLISHED_N, TABLES, alter, attached, certify, pages, pull, series_of


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """Five pulls and two short years."""
    folder = tmp_path_factory.mktemp("simulated")
    series = series_of(folder / "series", details={"client": "Grower", "temperature_c": 20.5}, simulated=True)
    rigs.record(series.folder / "spectrum.h5", rigs.short_spectrum(folder, years=2))
    return series.folder


@pytest.mark.parametrize(
    ("language", "first", "later", "on_each"),
    [
        (
            "en",
            [
                "Test report",
                "Grower",
                "20.5 °C",
                "3404 N",
                "≥ 2774 N",
                "6.0 mm",
                "80 34,710",
                "Not the method",
            ],
            ["4728.0", "0.01390", "3681.4", "3056 N", "leaf picking", "laboratory's own", "ILAC-G8", "GSV-8"],
            ["Page {} of {}", "DRAFT – not authorised", "SIMULATED DATA"],
        ),
        (
            "nl",
            [
                "Beproevingsrapport",
                "20,5 °C",
                "3404 N",
                "6,0 mm",
                "Niet de proef van de methode",
                "80 34.710",
            ],
            ["4728,0", "0,01390", "3681,4", "Crapal, 3,15 mm", "temperatuur", "eigen regels"],
            ["Pagina {} van {}", "CONCEPT – niet geautoriseerd", "GESIMULEERDE GEGEVENS"],
        ),
    ],
)
@pytest.mark.long
def test_the_first_page_answers_and_every_page_is_marked(
    simulated, tmp_path, language, first, later, on_each
):
    issued = certify(simulated, tmp_path / "out.pdf", language)
    texts = pages(issued.path)
    assert [text for text in first if text not in texts[0]] == []
    assert [text for text in later if text not in " ".join(texts[1:])] == []
    for number, text in enumerate(texts, 1):
        assert issued.number in text and all(mark.format(number, len(texts)) in text for mark in on_each)
    assert f"document {issued.number}" in texts[-1] and f"document {issued.number}" not in texts[-2]
    hashes = {path.name: file_sha256(path) for path in simulated.glob("*.h5")}
    assert {own["name"]: own["sha256"] for own in attached(issued.path)["files"]} == hashes
    assert all(digest in " ".join(texts) for digest in hashes.values())


def test_the_three_published_series_share_one_certificate(tmp_path):
    document = crop_wire.certificate([evaluate([path]) for path in TABLES])
    write_pdf(document, tmp_path / "out.pdf")
    first, *rest = pages(tmp_path / "out.pdf")
    assert all(text in first for text in ("3404 2774", "2883 2774", "3658 3466", "not covered"))
    assert "would miss its limit" in first and "modified" not in first
    assert "Laboratory name not stated" in first and "Client not stated" in first
    assert all(f"would be {value} N" in " ".join(rest) for value in (2588, 3056, 3284))
    wires = attached(tmp_path / "out.pdf")["results"]["wires"]
    assert [round(own["static"]["R_d_N"]) for own in wires] == [3404, 2883, 3658]


@pytest.mark.parametrize(
    ("loads_n", "words"),
    [
        ([3852.5] * 5, ["Fail: the connection does not meet", "2773.8 N"]),  # 0.72 of the mean
        ([4700, 4710], ["Inconclusive: these tests", "needs at least 3"]),
    ],
)
@pytest.mark.long
def test_data_that_does_not_pass_gets_a_report_that_says_so(tmp_path, loads_n, words):
    certify(series_of(tmp_path / "series", loads_n).folder, tmp_path / "out.pdf")
    first = pages(tmp_path / "out.pdf")[0]
    assert all(text in first for text in ["Test report", *words]) and "certificate" not in first


def test_another_rule_shows_its_own_formula_and_name(tmp_path):
    rule = RuleSettings(
        route="D7.3", distribution="lognormal", k_table="en1990", capped=False, connections_per_test=1
    )
    evaluation = evaluate([SAMPLES / "crapal-3.15.csv"], method=MethodSettings(name="own", resistance=rule))
    write_pdf(crop_wire.certificate([evaluation]), tmp_path / "out.pdf")
    logs, text = list(map(math.log, PUBLISHED_N)), " ".join(pages(tmp_path / "out.pdf"))
    design_n = math.exp(statistics.fmean(logs) - 7.85 * statistics.stdev(logs))
    assert all(own in text for own in ("Annex D, D7.3", f"{statistics.fmean(logs):.5f}", f"{design_n:.0f} N"))


@pytest.mark.long
def test_calibration_imports_corrections_and_photos_are_all_stated(tmp_path):
    record = Calibration(
        name="cell",
        unit="N",
        serial_number="123",
        date=dt.date(2020, 1, 5),
        due=dt.date(2021, 1, 5),
        certificate="CAL-1",
        uncertainty_percent=0.5,
    )
    used = (
        Instrument(
            key="load_cell", role="force", driver="gsv8", model="Cell", serial="456", calibration=record
        ),
        Instrument(key="displacement[2]", role="displacement", driver="gt2", model="Probe"),
    )
    series = series_of(tmp_path / "series", [3860] * 4, instruments=used, slips_mm=(1, 2, 7, 3))
    source = Source(file="other machine.csv", sha256="f" * 64)
    series.add(pull(tmp_path / "oblique.h5", 3474, angle_deg=20, source=source, instruments=used))
    series.exclude("4", "The grip was loose", by="Reviewer")
    series.update({"failure_mode": "clamp", "notes": "Kinked"}, specimen="1")
    Image.new("RGBA", (60, 40)).save(tmp_path / "photo.png")
    copy = series.add_photo("1", tmp_path / "photo.png", "After the break")
    texts = pages(certify(series.folder, tmp_path / "out.pdf").path)
    assert all(
        own in texts[0] for own in ("imported", "Specimens excluded: 1", "valid calibration", "7.0 mm")
    )
    expected = ["5 January 2020", "5 January 2021", "CAL-1", "±0.5 % (k = 2)", "overdue at the test"]
    expected += ["Force: its calibration was due on 5 January 2021"]
    expected += ["serial number is 456", "no calibration is on record for Probe", "uncertainty of 14 N"]
    expected += ["other machine.csv", "f" * 64, "which is 90 %", "1.0 / 2.0 / 7.0 / 3.0", "rests on 3 valid"]
    expected += ["The grip was loose", "Reviewer", "wire broke in the clamp", "Kinked", "After the break"]
    assert [own for own in expected if own not in " ".join(texts)] == []
    Image.new("RGB", (9, 9)).save(copy)
    with pytest.raises(BadInput, match="has changed"):
        certify(series.folder, tmp_path / "out.pdf")
    with pytest.raises(BadInput, match="only with a reason"):
        series.remove_photo("1", copy, "")
    series.remove_photo("1", copy, "Of another specimen")
    text = " ".join(pages(certify(series.folder, tmp_path / "out.pdf").path))
    assert "removed Of another specimen" in text and "After the break" not in text and copy.exists()


@pytest.mark.long
def test_thirty_specimens_and_awkward_names_print_as_typed_within_the_margins(tmp_path):
    names = {
        "client": 'Müller #1 *a* <b>"Ł"</b> $x_1$ \\',
        "product": "Ελλάδα Россия @a //",
        "batch": "W" * 300,
    }
    series = series_of(tmp_path / "series", [4700 + n for n in range(28)], names)
    pull(series.folder / "long.h5", name="N" * 300)
    pull(series.folder / "odd.h5", name="#let_$x^$_abcdefghijklmnopqrstuvwxyz")
    document = crop_wire.certificate([evaluate([series.folder])])
    texts = ["".join(text.split()) for text in pages(write_pdf(document, tmp_path / "out.pdf").path)]
    assert all("".join(name.split()) in texts[0] for name in names.values()) and "Pass:" in texts[0]
    assert all(
        own in "".join(texts) for own in ("N" * 300, "#let_$x^$_abc", *(str(4700 + n) for n in range(28)))
    )
    images = page_images(document, ppi=25.4)
    assert len(images) == len(PdfReader(tmp_path / "out.pdf").pages)
    for packed in images:
        grey = np.asarray(Image.open(io.BytesIO(packed)).convert("L"))
        assert grey[:, :18].min() > 200 and grey[:, -18:].min() > 200 and grey.min() < 200


def test_the_thinned_curve_keeps_a_one_sample_peak(tmp_path):
    alter(path := pull(tmp_path / "run.h5"), 123, 9000)
    with Run(path) as run:
        time_s, force_n, _ = figures.envelope(run, buckets=10)
    assert len(force_n) < 25 and (force_n.max(), time_s[force_n.argmax()]) == (9000, 1.23)


def first_page_of(paths, out, **options):
    write_pdf(crop_wire.certificate([evaluate(paths, **options)]), out)
    first, *rest = pages(out)
    return first, " ".join(rest)


@pytest.mark.long
def test_a_pass_that_rests_on_leaving_a_specimen_out_says_so_on_the_first_page(tmp_path):
    series = series_of(tmp_path / "series", [*PUBLISHED_N, 2000])
    first, rest = first_page_of(sorted(series.folder.glob("*.h5"))[:5], tmp_path / "out.pdf")
    assert "Pass:" in first and "a selection from a larger series" in first and "leaves out: 6." in rest
    series.exclude("6", "The grip was loose")
    first, _ = first_page_of([series.folder], tmp_path / "out.pdf")
    assert "Pass:" in first and "With the excluded specimens counted, the verdict would be fail" in first


@pytest.mark.long
def test_an_edited_programme_or_method_does_not_pass_for_the_reports(simulated, tmp_path):
    first, rest = first_page_of(
        [simulated], tmp_path / "out.pdf", method=MethodSettings(name="few", series_size=3)
    )
    assert "are not the report's spectrum" in first and "modified (method few)" in first
    assert "size of a series is 3 instead of 5" in rest and "no deviations" not in first + rest


@pytest.mark.long
def test_an_unconfirmed_break_puts_the_strength_in_doubt_and_not_the_slip(tmp_path):
    series = series_of(tmp_path / "series")
    pull(series.folder / "cut.h5", 2900, broke=False)
    first, _ = first_page_of([series.folder], tmp_path / "out.pdf")
    assert "2774 N Inconclusive" in first and "15 mm Pass" in first


def test_results_from_outside_are_named_and_get_no_place_of_testing(tmp_path):
    Laboratory(address="Street 1").save()
    series = series_of(tmp_path / "series", [4700], {"provider": "Other Laboratory"})
    (table := tmp_path / "loads.csv").write_text("specimen,failure_load_N,excluded\nA,4710,\nB,4720,Bent\n")
    series.add(table)
    first, _ = first_page_of([series.folder], tmp_path / "out.pdf")
    assert "External provider Other Laboratory (A, B)" in first and "Place of testing not stated" in first
    assert "Specimens excluded: 1" in first and "Slip was not measured on every specimen" in first


@pytest.mark.long
def test_the_slip_of_an_unfinished_spectrum_gets_no_pass(tmp_path):
    run = rigs.record(tmp_path / "cut.h5", rigs.short_spectrum(tmp_path), at=[(25, "unload")])
    first, _ = first_page_of([run.path], tmp_path / "out.pdf")
    assert "34,710 Inconclusive" in first and "Pass" not in first


def test_static_pulls_alone_get_a_certificate_that_says_what_it_covers(tmp_path):
    first, _ = first_page_of([series_of(tmp_path / "series").folder], tmp_path / "out.pdf")
    expected = [
        "Test certificate",
        "Pass: static strength and slip",
        "the wire's limit: 2774 N",
        "12 or 14 mm",
        "M6",
    ]
    assert [text for text in expected if text not in first] == []


@pytest.mark.long
def test_a_failing_oblique_pull_and_a_failed_fixture_reach_the_page_and_are_verified(tmp_path):
    series = series_of(tmp_path / "series")
    series.add(pull(tmp_path / "slant.h5", 2100, angle_deg=20))
    series.update({"failure_mode": "bow"}, specimen="2")
    first, rest = first_page_of([series.folder], tmp_path / "out.pdf")
    assert "Test report" in first and "Pass:" not in first and "slant at 20°: it failed at 2100 N" in first
    assert "valid tests: 4" in first and "the fixture failed" in rest
    assert verify(tmp_path / "out.pdf", [series.folder]).problems == []
