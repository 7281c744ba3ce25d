from types import SimpleNamespace

import pytest

from app.config.method import MethodSettings, RuleSettings
from app.config.programme import Programme
from app.config.wire import Wire
from app.methods.crop_wire.departures import before_run, of_spectrum
from app.methods.crop_wire.judging import evaluate
from evaluation.crop_wire.spectrum_result import BlockTally
from tests.series_data import TABLES

CRAPAL, THICK = Wire.load("crapal-3.15"), Wire.load("soft-galvanised-3.80")
SPECTRUM, STATIC = Programme.load("spectrum"), Programme.load("static")


def said(findings):
    return " ".join(map(str, findings))


def edited(block, **changes):
    """The spectrum with one line of its year changed."""
    year = list(SPECTRUM.steps[-1].steps)
    year[block] = year[block].model_copy(update=changes)
    repeat = SPECTRUM.steps[-1].model_copy(update={"steps": tuple(year)})
    return SPECTRUM.model_copy(update={"steps": (*SPECTRUM.steps[:-1], repeat)})


def test_what_is_shipped_departs_from_nothing():
    for wire in map(Wire.load, Wire.available()):
        spectrum = Programme.load("spectrum-3466") if wire == THICK else SPECTRUM
        for programme in (STATIC, spectrum, spectrum.with_years(31).model_copy(update={"name": "renamed"})):
            assert before_run(programme, wire, MethodSettings.load("tno")) == []
    assert before_run(Programme.load("drop-roof"), CRAPAL.model_copy(update={"limit_n": 500})) == []


@pytest.mark.parametrize(
    ("programme", "wire", "words"),
    [
        (SPECTRUM.with_years(2), CRAPAL, "2,314 of the method's 34,710"),
        (
            SPECTRUM.with_years(2).model_copy(update={"full_years": 2}),
            CRAPAL,
            "cut to 2 of the method's 30 years",
        ),
        (edited(4, level_2_n=3000), CRAPAL, "not the report's spectrum"),
        (edited(4, count=1).with_years(40), CRAPAL, "not the report's spectrum"),
        (edited(2, frequency_hz=3.2), CRAPAL, "1.6 times as fast"),
        (SPECTRUM.model_copy(update={"tolerance_n": 20}), CRAPAL, "tolerance"),
        (SPECTRUM.model_copy(update={"tolerance_share": 0.1}), CRAPAL, "tolerance"),
        (SPECTRUM.model_copy(update={"base_force_n": 500}), CRAPAL, "500 N instead of 2774 N"),
        (SPECTRUM, THICK, "2774 N instead of 3466 N"),
        (Programme.load("supplementary"), CRAPAL, "101 of the method's 34,710"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_shorter_lighter_faster_or_looser_spectrum_departs_whatever_it_says_of_itself(
    programme, wire, words
):
    assert words in said(before_run(programme, wire))


@pytest.mark.parametrize(
    ("measured_hz", "words"), [(2.9, ""), (0.5, ""), (20, "20 Hz instead of 2 Hz"), (None, "no time")]
)
def test_the_measured_frequency_counts(measured_hz, words):
    block = BlockTally("any name", 2, 2774, 2851, 5, 630, 630, 630, 2774, 2851, measured_hz)
    found = said(each.text for each in of_spectrum(SimpleNamespace(id="S", blocks=[block]), SPECTRUM, CRAPAL))
    assert words in found and bool(found) == bool(words)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"limit_n": 2500}, "2500 N instead of 2774 N"),
        ({"limit_n": 3000}, "3000 N instead of 2774 N"),
        ({"name": "mine", "limit_n": 1948, "yield_stress_n_per_mm2": 250}, "1948 N instead of 2774 N"),
        ({"name": "thin", "diameter_mm": 2.5, "limit_n": 1500}, "1500 N instead of 1748 N"),
        ({"name": "thin", "diameter_mm": 2.5, "limit_n": 1747}, ""),
        ({"name": "thin", "diameter_mm": 2.5, "yield_stress_n_per_mm2": None}, "no yield stress"),
        ({"diameter_mm": 1.0}, "diameter of 1 mm"),
        ({"modulus_n_per_mm2": 20_000}, "modulus of 20,000"),
    ],
)
def test_a_wire_departs_unless_its_limit_is_the_shipped_one_or_follows_from_its_section(changes, words):
    found = said(before_run(STATIC, CRAPAL.model_copy(update=changes)))
    assert words in found and bool(found) == bool(words)


def test_a_file_of_the_laboratorys_cannot_take_the_place_of_the_requirement():
    CRAPAL.model_copy(update={"limit_n": 2000}).save(overwrite=True)
    MethodSettings(name="tno", resistance=RuleSettings(gamma_m=1.0), static_slip_limit_mm=50).save(
        overwrite=True
    )
    result = evaluate([TABLES[0]]).assessment
    assert (result.verdict, result.certifiable, result.covers) == ("pass", False, ())
    assert "2000 N instead of 2774 N" in said(result.departures) and "γ_m is 1 instead of 1.25" in said(
        result.departures
    )
    assert "slip" not in said(result.departures)  # a table has none
    assert "50 mm instead of 15 mm" in said(before_run(STATIC, None, MethodSettings.load("tno")))
    assert "capped = false" in said(before_run(STATIC, None, MethodSettings.load("en1990")))
