import pytest
from pypdf import PdfReader

from app.certificate.issue import write_pdf
from app.laboratory.validation import report
from app.laboratory.validation.case import Case, command
from app.methods import verify
from evaluation.findings import Finding
from tests.command import trekbank_json


@pytest.mark.parametrize(
    ("expected", "found", "holds"),
    [
        (10, 10.5, True),
        (10, 9.4, False),
        (10, None, False),
        (10, float("nan"), False),
        ("fail", "pass", False),
    ],
)
def test_a_case_holds_only_within_its_tolerance(expected, found, holds):
    assert Case(Finding("exact"), expected, found, tolerance=0.5).holds is holds


def test_a_command_that_gives_no_result_fails_the_validation_and_keeps_the_cases_before_it(tmp_path):
    def cases(folder):
        yield Case(Finding("Its slip"), 6, 6.0)
        command(folder, "evaluate", "missing.csv")

    groups = report.validate(groups=[(Finding("Closed forms"), cases)])
    assert not report.results_json(groups)["ok"]
    write_pdf(report.document(groups, "nl"), pdf := tmp_path / "validation.pdf")
    text = PdfReader(pdf).pages[0].extract_text()
    assert "Gebruik deze installatie niet" in text
    assert "missing.csv" in text
    assert verify(pdf).ok


@pytest.mark.long
def test_this_installation_is_valid(tmp_path):
    result = trekbank_json("validate", "--out", tmp_path / "validation.pdf")
    assert (result["ok"], result["problems"], len(result["checks"])) == (True, [], 23)
    assert "Every check holds" in PdfReader(tmp_path / "validation.pdf").pages[0].extract_text()
