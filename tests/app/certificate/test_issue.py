import datetime as dt
from dataclasses import replace

import pytest
from PIL import Image
from pypdf import PdfReader

from app.certificate.document import Document, Paragraph
from app.certificate.issue import write_pdf
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.records.series import Series
from tests.series_data import attached, pages, series_of

NOTE = Document("note", "en", "Note", "A subject", [Paragraph("Some text")], {"answer": 42})


def test_it_declares_pdf_a_3b_and_embeds_its_fonts_and_data(tmp_path):
    reader = PdfReader(write_pdf(NOTE, tmp_path / "out.pdf").path)
    xmp = reader.root_object["/Metadata"].get_data().decode()
    assert "<pdfaid:part>3<" in xmp and "<pdfaid:conformance>B<" in xmp
    assert reader.root_object["/AF"][0].get_object()["/AFRelationship"] == "/Data"
    for font in reader.pages[0]["/Resources"]["/Font"].values():
        described = font.get_object()["/DescendantFonts"][0].get_object()["/FontDescriptor"]
        assert "SourceSansPro" in described["/FontName"] and {"/FontFile2", "/FontFile3"} & set(described)
    assert attached(tmp_path / "out.pdf")["results"] == {"answer": 42}


def test_authorising_gives_the_next_number_and_keeps_a_copy(tmp_path, home):
    Image.new("RGBA", (300, 100), "red").save(tmp_path / "logo.png")
    laboratory = Laboratory().changed(name="Lab <b>", address="Street 1\nTown", number_prefix="TB")
    laboratory.with_logo(tmp_path / "logo.png").save()
    assert write_pdf(NOTE, tmp_path / "draft.pdf").draft and not (home / "certificates").exists()
    issued = [
        write_pdf(document, tmp_path / f"{number}.pdf", authorised_by="Reviewer", function="Head")
        for number, document in enumerate((NOTE, replace(NOTE, simulated=True), NOTE))
    ]
    year = dt.date.today().year
    assert [own.number[:-5] for own in issued] == [
        f"TB-{year}-0001",
        f"SIM-TB-{year}-0001",
        f"TB-{year}-0002",
    ]
    (text,) = pages(issued[0].path)
    assert all(own in text for own in ("Lab <b>", "Street 1 Town", "Reviewer Head", "Date of issue"))
    assert (
        "DRAFT" not in text
        and "SIMULATED" not in text
        and len(PdfReader(issued[0].path).pages[0].images) == 1
    )
    assert (home / "certificates" / f"{issued[0].number}.pdf").read_bytes() == issued[0].path.read_bytes()


def test_an_amendment_is_a_new_document_that_names_the_old_one(tmp_path):
    series = series_of(tmp_path / "series", [4700])
    document = replace(NOTE, series=[series.folder])
    old = write_pdf(document, tmp_path / "old.pdf", authorised_by="Reviewer")
    amend = {"authorised_by": "Reviewer", "replaces": old.number}
    with pytest.raises(BadInput, match="only with a reason"):
        write_pdf(document, tmp_path / "new.pdf", **amend)
    new = write_pdf(document, tmp_path / "new.pdf", **amend, reason="Wrong batch")
    assert new.number != old.number
    assert f"replaces {old.number}, which is no longer valid. Reason: Wrong batch" in pages(new.path)[0]
    assert [entry.new["number"] for entry in Series.open(series.folder).trail[-2:]] == [
        old.number,
        new.number,
    ]
    with pytest.raises(BadInput, match=f"already replaced by {new.number}"):
        write_pdf(document, tmp_path / "third.pdf", replaces=old.path, reason="Again")


def test_what_changed_after_the_preview_cannot_be_issued(tmp_path):
    series = series_of(tmp_path / "series", [4700])
    document = replace(NOTE, series=[series.folder])
    series.exclude("1", "Afterwards")
    with pytest.raises(BadInput, match="has changed since"):
        write_pdf(document, tmp_path / "out.pdf", authorised_by="Reviewer")


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({}, {"authorised_by": " "}, "Give the name"),
        ({"not_ready": "a run is still recording"}, {"authorised_by": "Reviewer"}, "still recording"),
        ({}, {"replaces": "2020-0001-AAAA", "reason": "Wrong"}, "no number in"),
        ({}, {"sign": True}, "Only an authorised"),
        ({"subject": "a\x07b"}, {"authorised_by": "Reviewer"}, "U\\+0007, which cannot be printed"),
        ({"subject": "a\U000e0f00b"}, {}, "no font on this PC has .*U\\+E0F00"),
    ],
)
@pytest.mark.long
def test_a_refusal_leaves_no_file_and_uses_no_number(tmp_path, home, changes, options, cause):
    with pytest.raises(BadInput, match=cause):
        write_pdf(replace(NOTE, **changes), tmp_path / "out.pdf", **options)
    assert [*tmp_path.iterdir(), *home.rglob("*.pdf")] == []


def test_an_earlier_document_that_the_series_has_outgrown_is_pointed_out(tmp_path):
    series = series_of(tmp_path / "series", [4700])

    def issue(**options):
        document = replace(NOTE, series=[series.folder])
        return write_pdf(document, tmp_path / "out.pdf", authorised_by="Reviewer", **options)

    old = issue()
    series.update({"batch": "7"})
    assert [own.values["number"] for own in issue().notes] == [old.number]
    assert issue(replaces=old.number, reason="The batch was missing").notes == ()


def test_a_document_that_is_in_the_archive_is_issued_even_if_its_file_cannot_be_replaced(tmp_path, home):
    (tmp_path / "out.pdf").mkdir()  # as a PDF that is open in a viewer on Windows
    issued = write_pdf(NOTE, tmp_path / "out.pdf", authorised_by="Reviewer")
    assert issued.path == home / "certificates" / f"{issued.number}.pdf" and issued.path.is_file()
    assert "could not be written" in str(issued.notes[0])
