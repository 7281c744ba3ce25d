import json
import shutil

import pytest
from pypdf import PdfWriter
from pypdf.annotations import FreeText

from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.methods import verify
from app.records.series import Series
from tests.command import SAMPLES
from tests.keys import key_files
from tests.series_data import alter, attached, certify, series_of


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    series = series_of(folder / "series", [4670, 4830, 4740, 4730, 4670, 3000])
    series.exclude("6", "The grip was loose")
    certify(series.folder, folder / "out.pdf", authorised_by="Reviewer")
    return folder


@pytest.fixture
def pdf(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy") / "out.pdf"


def rewritten(pdf, edit_record=lambda record: None, edit_pages=lambda writer: None):
    edit_record(record := attached(pdf))
    writer = PdfWriter()
    writer.append(pdf)
    edit_pages(writer)
    writer.add_attachment("results.json", json.dumps(record).encode())
    writer.write(pdf)
    return pdf


def test_untouched_data_verifies_after_moving_and_renaming_and_nothing_is_written(pdf):
    (pdf.parent / "series" / "pull-1.h5").rename(pdf.parent / "series" / "first.h5")
    before = {path: path.read_bytes() for path in pdf.parent.rglob("*.*")}
    assert verify(pdf).problems == []
    assert {path: path.read_bytes() for path in pdf.parent.rglob("*.*")} == before


def test_one_altered_sample_is_caught_even_beside_a_good_copy(pdf):
    path = pdf.parent / "series" / "pull-3.h5"
    shutil.copy(path, pdf.parent)
    alter(path, 404, 0.001)  # it changes no result
    assert verify(pdf).problems == [f"{path}: is not the file in the document: its SHA-256 differs."]


def test_a_result_that_differs_is_named(pdf):
    (pdf.parent / "series" / "series.json").unlink()
    alter(pdf.parent / "series" / "pull-3.h5", 399, 4745)
    result = verify(pdf)
    place = "wires[crapal-3.15].static.specimens[3].failure_load_N"
    assert f"{place}: the document has 4740, the data gives 4745." in result.problems
    assert any("trail of its series was not found" in note for note in result.notes)


def test_a_missing_or_damaged_run_is_a_mismatch(pdf):
    (pdf.parent / "series" / "pull-1.h5").write_bytes(b"nothing")
    assert "cannot be computed again" in verify(pdf).problems[-1]
    (pdf.parent / "series" / "pull-1.h5").unlink()
    assert verify(pdf).problems[0].startswith("pull-1.h5: was not found")


def test_edited_results_and_removed_pages_are_caught(pdf):
    rewritten(pdf, lambda record: record["results"]["wires"][0]["static"].update(R_d_N=3500.0))
    assert [own.split(": ")[0] for own in verify(pdf).problems] == ["wires[crapal-3.15].static.R_d_N"]
    assert (
        verify(rewritten(pdf, edit_pages=lambda writer: writer.remove_page(1)))
        .problems[0]
        .startswith("pages")
    )


def test_a_later_change_is_noted_and_a_shortened_trail_is_a_mismatch(pdf):
    Series.open(pdf.parent / "series").include("6", "After all", by="Technician")
    result = verify(pdf)
    assert result.ok and any("Technician changed the series: include" in note for note in result.notes)
    stored = json.loads((path := pdf.parent / "series" / "series.json").read_bytes())
    path.write_text(json.dumps(stored | {"trail": stored["trail"][:-3]}), encoding="utf-8")
    assert "is not the audit trail" in verify(pdf).problems[0]


def test_what_is_no_certificate_is_said(pdf, tmp_path):
    with pytest.raises(BadInput, match="no PDF from Trekbank"):
        verify(SAMPLES / "crapal-3.15.csv")
    with pytest.raises(BadInput, match="cannot check a document of kind 'os'"):
        verify(rewritten(pdf, lambda record: record.update(kind="os")))
    with pytest.raises(BadInput, match="format_version: is 3"):
        verify(rewritten(pdf, lambda record: record.update(format_version=3)))


@pytest.mark.long
def test_a_signature_is_checked(tmp_path):
    key, own = key_files(tmp_path, "Laboratory")
    laboratory = Laboratory(signing_key=str(key), archive=str(tmp_path / "archive"))
    options = {"authorised_by": "Reviewer", "sign": True, "laboratory": laboratory}
    table, pdf = SAMPLES / "crapal-3.15.csv", tmp_path / "out.pdf"
    with pytest.raises(BadInput, match="passphrase is wrong"):
        certify(table, pdf, passphrase="other", **options)
    signed = certify(table, pdf, passphrase="test phrase", **options).path.read_bytes()
    result = verify(pdf, [table])
    assert result.ok and "Laboratory" in result.notes[0] and "was not checked" in result.notes[0]
    assert verify(pdf, [table], own).problems == []
    assert "does not vouch" in verify(pdf, [table], key_files(tmp_path, "Other")[1]).problems[0]
    pdf.write_bytes(signed.replace(b"Test certificate", b"Best certificate", 1))
    assert verify(pdf, [table]).problems == ["signature: the PDF was altered after it was signed."]
    pdf.write_bytes(signed + b"% more\n")
    assert not verify(pdf, [table]).ok
    pdf.write_bytes(signed)
    assert verify(rewritten(pdf), [table]).problems[0].startswith("signature")


def test_a_text_box_that_is_laid_over_a_page_is_caught(pdf):
    box = FreeText(text="4000 N", rect=(400, 500, 460, 520))
    (problem,) = verify(rewritten(pdf, edit_pages=lambda writer: writer.add_annotation(0, box))).problems
    assert problem.startswith("pages")


def test_a_replaced_document_is_known_by_the_trail_on_any_pc(pdf, tmp_path):
    elsewhere = Laboratory(archive=str(tmp_path / "archive"))
    options = {"authorised_by": "Reviewer", "replaces": pdf, "reason": "Wrong", "laboratory": elsewhere}
    new = certify(pdf.parent / "series", pdf.with_name("new.pdf"), **options)
    assert verify(pdf).replaced_by == new.number
