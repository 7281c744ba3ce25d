import pytest

from app.language import dutch_catalogue
from drivers import forms
from drivers.catalogue import driver_names

EVERY = [(name, role) for role in ("frame", "force", "displacement") for name in driver_names(role)]


@pytest.mark.parametrize(("driver", "role"), EVERY)
def test_every_setting_has_words_and_no_data_sheet_value_has_a_default(driver, role):
    for field in forms.fields(driver, role):
        assert field.title != field.key and field.help.endswith("."), field.key
        assert field.unit or not field.key.endswith(("_N", "_mm", "_s", "_V", "_Hz", "_per_min")), field.key
        if field.key.startswith(("range", "sensitivity", "scale", "max_force")):
            assert (field.data_sheet, field.default, field.advanced) == (True, None, False), field.key
        assert not (field.required and field.advanced), field.key


def test_every_text_has_its_dutch():
    assert set(forms.texts()) - set(dutch_catalogue()) == set()


def test_kinds_bounds_and_choices_come_from_the_driver():
    found = {field.key: field for field in forms.fields("modbus_sensor", "force")}
    kinds = [
        found[key].kind for key in ("port", "scale", "status_address", "reversed", "function", "fault_bits")
    ]
    assert kinds == ["text", "number", "integer", "flag", "choice", "other"]
    assert (found["function"].choices, found["baud"].default, found["address"].maximum) == (
        (3, 4),
        9600,
        65534,
    )
    assert next(iter(found)) == "port"
