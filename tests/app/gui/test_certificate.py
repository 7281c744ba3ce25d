"""Issuing, the register, people and the backup, in the window."""

import pytest
from pypdf import PdfReader
from PySide6.QtGui import QPdfWriter

from app.config import people
from app.gui import laboratory_status, printing
from app.laboratory import people as staff
from app.records.series import Series
from tests.app.gui.hands import Hands
from tests.in_process import STRONG_N, here, issue, loads_table, table_series
from tests.series_data import attached, pages

RELEASE = "I have checked the results and release this certificate"


@pytest.fixture(autouse=True)
def _quick_logins(monkeypatch):
    monkeypatch.setattr(people, "_SCRYPT_COST", 16)
    yield
    people.log_out()


def at_certificate(open_window, folder):
    hands = Hands(open_window(folder))
    hands.settle()
    hands.go_to("certificate")
    return hands


def authorise(hands, pdf):
    hands.click(RELEASE)
    hands.click("Authorise and save…")
    hands.name_file(pdf)
    hands.settle()


@pytest.mark.long
def test_the_dialog_names_its_subject_and_keeps_it(open_window, tmp_path):
    ours, theirs = (
        table_series(tmp_path / name, STRONG_N, "--client", f"{name} B.V.") for name in ("Ours", "Theirs")
    )
    hands = at_certificate(open_window, ours)
    hands.sees("Fill in the product, the date of receipt")
    hands.click("Authorise…")
    hands.sees("Client: Ours B.V.")
    hands.window.workspace.open_series(theirs)
    hands.settle()
    hands.type("Your name", "Reviewer")
    authorise(hands, tmp_path / "out.pdf")
    assert attached(tmp_path / "out.pdf")["clients"] == ["Ours B.V."]


@pytest.mark.long
def test_a_document_is_printed_goes_out_of_date_is_amended_and_withdrawn(open_window, tmp_path, monkeypatch):
    folder = table_series(tmp_path / "series", STRONG_N, "--client", "Grower")
    first = issue(folder, tmp_path / "first.pdf")
    hands = at_certificate(open_window, folder)
    table = hands.field("Issued documents")
    assert [(row[0], row[-1][2:]) for row in hands.rows(table)] == [(first, "Standing")]
    monkeypatch.setattr(printing, "printer_names", lambda: ["Office"])
    monkeypatch.setattr(printing, "open_printer", lambda *_: QPdfWriter(str(tmp_path / "paper.pdf")))
    monkeypatch.setattr(printing, "PRINT_PPI", 50)
    for words in ("Show", "Print…", "Print"):
        hands.click(words)
        hands.settle()
    assert [len(page.images) for page in PdfReader(tmp_path / "paper.pdf").pages] == [1] * len(
        pages(tmp_path / "first.pdf")
    )

    hands.click("Back to the draft")
    hands.settle()
    hands.click("Authorise…")
    Series.open(folder).add(loads_table(tmp_path / "more.csv", [1500], first=6))  # by another PC
    hands.type("Your name", "Reviewer")
    authorise(hands, tmp_path / "second.pdf")
    hands.sees("has changed since")
    hands.click("Close")
    hands.sees(f"Amend or withdraw {first}")

    hands.click("Authorise…")
    hands.sees(f"It contradicts {first}")
    hands.type("Reason", "A sixth test")
    authorise(hands, tmp_path / "second.pdf")
    second = attached(tmp_path / "second.pdf")
    assert (second["replaces"], second["results"]["verdict"]) == (first, "fail")
    hands.click("Verify")
    hands.sees("It agrees with its data")
    hands.click("Close")
    hands.click("Withdraw…")
    hands.type("Reason", "Wrong samples")
    hands.click("Withdraw")
    hands.settle()
    assert [row[-1][2:] for row in hands.rows(table)] == [
        "Withdrawn: Wrong samples",
        f"Replaced by {second['number']}.",
    ]


@pytest.mark.long
def test_people_are_set_up_and_an_authoriser_gives_their_password(open_window, tmp_path, monkeypatch):
    hands = at_certificate(open_window, table_series(tmp_path / "series"))
    hands.menu("People…")
    hands.click("Add a person…")
    for name, text in (("Name", "Head"), ("Password", "long enough"), ("Password again", "long enough")):
        hands.type(name, text)
    hands.click("Save")
    hands.click("Close")
    staff.add("Reviewer", people.Role.AUTHORISER, "also long enough", "Quality officer")
    status = hands.window.findChild(laboratory_status.LaboratoryStatus)
    assert status.person.text() == "Head: log out"
    monkeypatch.setattr(laboratory_status, "IDLE_LOGOUT_S", -1)
    hands.until(lambda: status.tick() or people.logged_in() is None)

    hands.click("Authorise…")
    hands.pick("Your name", "Reviewer")
    hands.type("Password", "long enough")
    hands.click(RELEASE)
    hands.click("Authorise and save…")
    hands.sees("not the password of Reviewer")
    hands.type("Password", "also long enough")
    hands.click("Authorise and save…")
    hands.name_file(tmp_path / "out.pdf")
    hands.settle()
    assert "Reviewer Quality officer" in pages(tmp_path / "out.pdf")[0] and people.logged_in() is None

    hands.menu("Backup…")
    hands.click("Choose the folder…")
    hands.sees("This takes the role of manager.")


@pytest.mark.long
def test_the_register_finds_a_series_and_charts_its_product(open_window, tmp_path):
    for day, client in enumerate(["Grower", "Grower", "Müller"], 1):
        table_series(tmp_path / f"order {day}", STRONG_N, "--client", client, "--product", "Clamp <b>")
    hands = Hands(open_window())
    hands.menu("Register…")
    hands.settle()
    register = hands.dialog
    register.tabs.setCurrentWidget(register.chart)
    hands.sees("Control limits need 5 series, and there are 3.")
    hands.until(lambda: not register.chart.picture.image.isNull())
    register.tabs.setCurrentWidget(register.series)
    hands.type("Search", "muller")
    hands.until(lambda: [row[0] for row in hands.rows(register.series)] == ["order 3"])
    hands.click("Open the series")
    hands.settle()
    assert hands.context.series == tmp_path / "order 3"


@pytest.mark.long
def test_a_backup_that_is_behind_shows_until_it_has_caught_up(open_window, tmp_path):
    folder, disk = table_series(tmp_path / "work" / "series"), tmp_path / "disk"
    for place in (disk, tmp_path / "back"):
        place.mkdir()
    hands = Hands(open_window())
    hands.menu("Backup…")
    hands.click("Choose the folder…")
    hands.name_file(disk)
    hands.sees("The backup is up to date")
    disk.rename(tmp_path / "unplugged")
    here("series", "set", folder, "--batch", "7")
    hands.click("Close")
    warning = hands.until(lambda: hands.button("▲ The backup is behind"))
    (tmp_path / "unplugged").rename(disk)
    hands.click(warning)
    hands.click("Back up now")
    hands.sees("The backup is up to date")
    hands.click("Restore…")
    hands.name_file(tmp_path / "back")
    hands.sees("Every file has its hash")
    hands.click("Close")
    hands.until(lambda: not warning.isVisible())
    (restored,) = (tmp_path / "back").glob("*/series/series")
    assert Series.open(restored).details.batch == "7"
