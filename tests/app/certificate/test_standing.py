"""Amendments, withdrawals and documents that are out of date, through the commands."""

import json
import shutil
from dataclasses import replace

import pytest

from app import methods
from app.certificate import issue as issuing
from app.certificate.deviations import general_deviations
from app.config.calibration import Calibration
from app.language import Translator
from app.records.collection import collect
from app.records.run_settings import Instrument
from app.records.series import Series
from tests.calibrations import RECORD, points
from tests.in_process import STRONG_N, here, issue, loads_table, table_series
from tests.series_data import pages, pull

WEAK_N = (3000, 3010, 2990, 3020, 2980)


def states(folder):
    return {
        each["number"]: each["state"] for each in here("series", "show", folder, "--json").json["documents"]
    }


def refused(data, out, *options):
    said = here("certificate", data, "--out", out, "--authorise", "Reviewer", *options, expect=2).said
    assert not out.exists()
    return said


@pytest.mark.long
def test_a_fail_is_issued_as_a_pass_only_as_its_amendment_on_any_pc(tmp_path, monkeypatch):
    folder = table_series(tmp_path / "series", (3900, 4000, 4100, 3950, 4050), "--method", "en1990")
    failed = issue(folder, tmp_path / "fail.pdf")  # with V = 0.10, R_d is 2454 N; by the report's rule 2880 N
    assert f"contradicts {failed}" in refused(folder, tmp_path / "pass.pdf", "--method", "tno")
    shutil.copy(folder / "loads.csv", loose := tmp_path / "taken out.csv")
    assert f"contradicts {failed}" in refused(loose, tmp_path / "pass.pdf", "--wire", "crapal-3.15")
    monkeypatch.setenv("TREKBANK_HOME", str(tmp_path / "another PC"))
    assert f"contradicts {failed}" in refused(folder, tmp_path / "pass.pdf", "--method", "tno")
    amended = issue(
        folder, tmp_path / "pass.pdf", "--method", "tno", "--replaces", failed, "--reason", "Wrong rule"
    )
    assert f"The verdict of {failed} was: fail." in pages(tmp_path / "pass.pdf")[0]
    assert states(folder) == {failed: "replaced", amended: "standing"}


@pytest.mark.long
def test_another_clients_document_is_not_replaced_and_one_can_be_withdrawn(tmp_path):
    ours, theirs = (table_series(tmp_path / name, STRONG_N, "--client", name) for name in ("Ours", "Theirs"))
    other = issue(theirs, tmp_path / "theirs.pdf")
    for which in (other, tmp_path / "theirs.pdf"):
        assert "other tests (Theirs)" in refused(
            ours, tmp_path / "out.pdf", "--replaces", which, "--reason", "Slip"
        )
    assert states(theirs) == {other: "standing"}

    assert "only with a reason" in here("withdraw", other, expect=2).said
    here("withdraw", other.lower(), "--reason", "The samples were mixed up", "--by", "Reviewer")
    assert "already withdrawn" in here("withdraw", other, "--reason", "Again", expect=2).said
    assert "WITHDRAWN" in here("verify", tmp_path / "theirs.pdf").out.splitlines()[0]
    assert states(theirs) == {other: "withdrawn"}
    assert "nothing to replace" in refused(
        theirs, tmp_path / "out.pdf", "--replaces", other, "--reason", "Late"
    )
    here("series", "set", theirs, "--client", "Third", "--reason", "Mixed up")
    issue(theirs, tmp_path / "again.pdf")
    assert f"{other}, was withdrawn. Reason: The samples were mixed up" in pages(tmp_path / "again.pdf")[0]


@pytest.mark.long
def test_a_document_goes_out_of_date_when_its_series_changes(tmp_path):
    folder = table_series(tmp_path / "series", STRONG_N, "--client", "Grower")
    number = issue(folder, pdf := tmp_path / "out.pdf")
    here("series", "exclude", folder, "1", "--reason", "By mistake")
    assert states(folder) == {number: "out of date"}
    here("series", "include", folder, "1", "--reason", "Undone")
    assert states(folder) == {number: "standing"}
    corrected = shutil.copytree(folder, tmp_path / ".elsewhere" / "copy")
    here("series", "set", corrected, "--client", "Other", "--reason", "Misspelt")
    assert f"contradicts {number}" in refused(corrected, tmp_path / "new.pdf")

    pull(folder / "late.h5", 1500)  # nothing has entered it in the trail yet
    checked = here("verify", pdf).out
    assert "OUT OF DATE" in checked.splitlines()[0] and "now has the verdict fail" in checked
    shown = here("series", "show", folder).out
    assert f"Amend or withdraw {number}" in shown and "OUT OF DATE  A test was added" in shown


def by_first_rules(folder, out, monkeypatch, verdict, design_n):
    """Issues the series with the results that other rules gave."""
    document = methods.document([collect([folder])])
    results = json.loads(json.dumps(document.results))
    results["verdict"] = results["wires"][0]["verdict"] = verdict
    results["wires"][0]["static"]["R_d_N"] = design_n
    with monkeypatch.context() as patch:
        patch.setattr(issuing, "REVISION", 1)
        old = replace(document, results=results, blocks=document.blocks[:2])
        return issuing.write_pdf(old, out, authorised_by="Reviewer").number


@pytest.mark.long
def test_corrected_rules_are_told_from_altered_data(tmp_path, monkeypatch):
    good, weak = table_series(tmp_path / "good"), table_series(tmp_path / "weak", WEAK_N)
    by_first_rules(good, good / "old.pdf", monkeypatch, "pass", 3410.0)
    fallen = by_first_rules(weak, weak / "old.pdf", monkeypatch, "pass", 2900.0)
    checked = here("verify", good / "old.pdf", "--json").json
    (moved,) = checked["moved"]
    assert (checked["verdict_stands"], moved["stated"], round(moved["now"])) == (True, 3410, 3404)
    assert here("verify", weak / "old.pdf", expect=1).out.startswith("RULES CORRECTED: the data of")

    reviewed = here("series", "review", tmp_path, "--jobs", "1", "--json", expect=1).json
    assert [(each["number"], each["folder"]) for each in reviewed["no_longer_standing"]] == [(fallen, "weak")]

    loads_table(good / "loads.csv", (*STRONG_N[:4], 4680))
    altered = here("verify", good / "old.pdf", "--json", expect=1).json
    assert (altered["data_intact"], altered["moved"]) == (False, [])


@pytest.mark.long
def test_a_name_that_no_font_has_can_be_corrected(tmp_path):
    name = "Kwekerij \U000e0f00"
    folder = table_series(tmp_path / "series", STRONG_N, "--client", name, "--by", name)
    assert "no font on this PC" in refused(folder, tmp_path / "out.pdf")
    here("series", "set", folder, "--client", "Kwekerij", "--reason", f"No font for {name}", "--by", name)
    issue(folder, tmp_path / "out.pdf")
    assert "Client: Kwekerij [U+E0F00] → Kwekerij" in " ".join(pages(tmp_path / "out.pdf"))


def sensors(force=((500, 500), (5000, 5000)), travel=((0, 0), (50, 50))):
    records = (
        [RECORD | {"points": points(*force)}, RECORD | {"unit": "mm", "points": points(*travel)}]
        if force
        else [{}] * 2
    )
    return tuple(
        Instrument(
            key=key,
            role=role,
            driver="x",
            model="M",
            calibration=Calibration(name="c", **record) if record else None,
        )
        for key, role, record in zip(
            ("load_cell", "transducers[1]"), ("force", "displacement"), records, strict=True
        )
    )


@pytest.mark.parametrize(
    ("instruments", "details", "stated"),
    [
        (sensors(), {}, []),
        ((), {}, ["No calibration is on record"]),
        (sensors(force=None), {}, ["Force: no calibration", "Displacement 1: no calibration"]),
        (
            sensors(force=((500, 500), (4000, 4000))),
            {},
            ["500 to 4000 N. Specimens measured beyond it: one (4700 N)"],
        ),
        (sensors(force=((10000, 10000), (50000, 50000))), {}, ["10000 to 50000 N"]),
        (sensors(travel=((0, 0), (10, 10))), {}, ["0 to 10 mm. Specimens measured beyond it: one (10.7 mm)"]),
        (sensors(), {"temperature_c": 85}, ["The temperature was 85 °C"]),
        (sensors(), {"received": "2024-03-02"}, ["2 March 2024, is after the test of 1 March 2024"]),
        (sensors(), {"client": ""}, ["No client"]),
    ],
)
def test_what_is_wrong_with_calibration_conditions_and_order_is_a_deviation(
    tmp_path, instruments, details, stated
):
    pull(tmp_path / "one.h5", 4700, instruments=instruments, started="2024-03-01T10:00:00+01:00")
    Series.create(tmp_path, {"client": "Grower", "temperature_c": 35, "received": "2024-03-01"} | details)
    found = general_deviations(Translator(), [collect([tmp_path])])
    assert len(found) == len(stated) and all(part in text for part, text in zip(stated, found, strict=True))
