"""From the first start to a certificate, with nothing but clicks and keys."""

import csv
import re

import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt
from python_calamine import CalamineWorkbook

from app.config.laboratory import Laboratory
from app.methods import verify
from app.records.series import Series
from tests.app.gui.hands import Hands
from tests.keys import key_files
from tests.series_data import attached, certify

STRENGTH_N = 4500


@pytest.mark.long
def test_a_newcomer_gets_from_the_first_start_to_a_certificate(own_rig, open_window, tmp_path):
    own_rig(virtual={"strength_N": STRENGTH_N})
    hands = Hands(window := open_window())
    hands.click(window.setup.laboratory)
    hands.type("Name", "Example Laboratory", enter=True)
    hands.sees("Example Laboratory")
    hands.new_series(Client="Example Growers", Product="Clamp <b>3</b>")
    hands.click("On to the test  →")
    hands.pick("Simulation speed", "fastest")

    for number in (1, 2, 3):
        name = "B/2" if number == 2 else str(number)
        if number == 2:
            assert window.focusWidget() is hands.field("Label")
            hands.type("Label", "1", enter=True)
            hands.key(Qt.Key.Key_F5)
            hands.sees("This series already has a specimen 1.")
            hands.click("Close")
            hands.type("Label", name, enter=True)
        hands.sees(f"Next: specimen {name}")
        hands.key(Qt.Key.Key_F5)
        hands.key(Qt.Key.Key_Return)
        assert not window.context.machine.testing
        hands.key(Qt.Key.Key_Space)
        hands.key(Qt.Key.Key_Return)
        hands.sees(f"Specimen {name} broke at")
        load = re.search(r"broke at (\d+) N", hands.text())[1]
        assert float(load) == pytest.approx(STRENGTH_N, abs=10)
        assert window.test.readouts[-1].text == hands.rows(window.test.so_far.table)[-1][1] == load
        if number == 1:
            hands.pick("Failure mode", "in the free length")
            hands.click("Next specimen")
        else:
            behind = hands.until(lambda: window.test.plots.behind)[0].yData
            assert np.nanmax(behind) == pytest.approx(STRENGTH_N, abs=10)
            hands.sees("F8 records “wire broke in the free length”")
            hands.key(Qt.Key.Key_F8)
        hands.settle()
    hands.sees("Passes so far")

    hands.go_to("setup")
    hands.pick(window.setup.programme, "Supplementary")
    hands.go_to("test")
    hands.start()
    hands.sees("Specimen S1: 101 cycles verified")  # loading and unloading make one more

    hands.go_to("review")
    assert [row[5] for row in hands.rows(window.review.results.table)[:3]] == [
        "wire broke in the free length"
    ] * 3
    hands.sees("Not the method's test")
    hands.click("On to the certificate  →")
    hands.click("Authorise…")
    assert window.certificate.pages
    hands.type("Your name", "A. Signatory")
    hands.confirm("Authorise and save…")
    hands.name_file(tmp_path / "certificate")
    hands.sees("is issued")

    folder, pdf = window.context.series, tmp_path / "certificate.pdf"
    text = " ".join(PdfReader(pdf).pages[0].extract_text().split())
    for words in ("Example Laboratory", "Example Growers", "Clamp <b>3</b>", "A. Signatory", "SIMULATED"):
        assert words in text
    assert verify(pdf, [folder]).ok
    assert Series.open(folder).trail[-1].action == "certificate"

    for words, name in (("CSV…", "results.csv"), ("Excel…", "results.xlsx")):
        hands.click(words)
        hands.name_file(tmp_path / name)
        hands.settle()
        hands.sees(name)
    with (tmp_path / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        assert "pass" in {cell for row in csv.reader(file) for cell in row}
    with CalamineWorkbook.from_path(tmp_path / "results.xlsx") as book:
        cells = [
            cell
            for name in book.sheet_names
            for row in book.get_sheet_by_name(name).to_python()
            for cell in row
        ]
    assert sum(isinstance(cell, float) and abs(cell - STRENGTH_N) < 10 for cell in cells) >= 3


@pytest.mark.long
def test_a_draft_replaces_a_file_only_after_asking(open_window, series, tmp_path):
    hands = Hands(open_window(series))
    (draft := tmp_path / "draft.pdf").write_bytes(b"earlier")
    hands.settle()
    hands.go_to("certificate")
    hands.pick("Language", "Nederlands")
    for answer in ("Cancel", "Replace"):
        assert draft.read_bytes() == b"earlier"
        hands.click("Save a draft as PDF…")
        hands.name_file(draft)
        hands.click(answer)
        hands.settle()
    assert "CONCEPT" in PdfReader(draft).pages[0].extract_text()


@pytest.mark.long
def test_an_amendment_is_signed_and_names_the_certificate_that_it_replaces(open_window, series, tmp_path):
    key, trusted = key_files(tmp_path, "Laboratory")
    Laboratory(signing_key=str(key)).save()
    first = certify(series, tmp_path / "first.pdf", authorised_by="Reviewer")
    hands = Hands(open_window(series))
    hands.settle()
    hands.go_to("certificate")
    hands.click("Authorise…")
    hands.type("Your name", "Reviewer")
    hands.type("Replaces certificate", first.number)
    hands.type("Reason", "Wrong batch")
    hands.click("Sign it with the laboratory's key")
    hands.type("Passphrase", "test phrase")
    hands.click("I have checked the results and release this certificate")
    hands.click("Authorise and save…")
    hands.name_file(pdf := tmp_path / "second.pdf")
    hands.sees("is issued")
    assert verify(pdf, [series], trusted).problems == []
    assert (attached(pdf)["signed"], attached(pdf)["replaces"]) == (True, first.number)
