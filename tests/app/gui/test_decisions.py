"""A specimen that keeps its series from a verdict is settled in the results panel."""

import pytest

from tests.app.gui.hands import Hands
from tests.series_data import pull, series_of


@pytest.mark.long
def test_the_panel_asks_about_each_specimen_in_doubt_and_offers_what_settles_it(
    open_window, tmp_path, no_preview
):
    series = series_of(tmp_path / "series", slips_mm=(14,))  # and 2.7 mm of stretch, which could be slip
    series.add(pull(tmp_path / "x.h5", 2900, broke=False, status="aborted"))
    hands = Hands(window := open_window(series.folder))
    hands.sees("Specimen 1 needs a decision")
    results = window.review.results
    assert hands.rows(results.table)[0][4] == "14.0–16.7"
    hands.click("Length and frame…")
    hands.type("Free length (mm)", "1000")
    hands.type("Frame compliance (mm/N)", "0.00035")
    hands.type("Reason", "Measured", enter=True)
    hands.sees("Specimen x needs a decision")
    assert [each.text() for each in results.decision.buttons if each.isVisible()] == [
        "Confirm the break…",
        "Exclude…",
    ]
    hands.go_to("certificate")
    assert hands.text().count("Settle the verdict") == 1  # and none of the checks that are met
    hands.go_to("review")
    hands.click(results.decision.buttons[1])
    hands.type("Reason", "Stopped by mistake", enter=True)
    hands.sees("Pass: static strength and slip")
    assert results.decision.isHidden()
