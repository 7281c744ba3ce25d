import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.language import Translator
from app.messages import dutch_templates, in_dutch
from tests.command import ROOT
from tests.messages import is_message, templates


@pytest.mark.long
def test_every_message_has_its_dutch_and_no_dutch_is_left_over():
    found = dict(templates())
    words = tomllib.loads((ROOT / "app/locale/nl/messages/words.toml").read_text(encoding="utf-8"))
    assert {
        text: file for text, file in found.items() if is_message(text) and text not in dutch_templates()
    } == {}
    assert set(dutch_templates()) - set(found) - set(words) == set()


def test_every_template_is_found_again_once_it_is_filled_in():
    for template, dutch in dutch_templates().items():
        values = [f"<{number}>" for number in range(template.count("{}"))]
        if "{}{}" not in template and ". " not in template:  # these can be read in more ways than one
            assert in_dutch(f"a.h5: {template.format(*values)}.") == f"a.h5: {dutch.format(*values)}."


@pytest.mark.parametrize(
    ("message", "dutch"),
    [
        (
            "The specimen broke after 12,000 verified cycles, in year 11. The specimen is unloaded: 3.5 N remain.",
            "Het proefstuk brak na 12.000 geverifieerde wisselingen, in jaar 11. "
            "Het proefstuk is ontlast: er staat nog 3,5 N op.",
        ),
        (
            "lab 3.15.toml: load_cell.port: COM7 cannot be opened: this PC has no such port. Ports found: COM3, COM4.",
            "lab 3.15.toml: load_cell.port: COM7 kan niet worden geopend: deze pc heeft die poort niet. "
            "Gevonden poorten: COM3, COM4.",
        ),
        ("loads.csv: line 4: 'rig' is not a number.", "loads.csv: regel 4: 'rig' is geen getal."),
        ("Nobody wrote this {sentence}.", "Nobody wrote this {sentence}."),
    ],
)
def test_a_message_is_translated_with_its_values(message, dutch):
    assert (Translator("nl")(message), Translator("en")(message)) == (dutch, message)


@given(st.text("ab{}0.:, \n", max_size=60))
def test_text_that_is_no_message_keeps_its_characters(text):
    assert in_dutch(text).split() == text.split()
