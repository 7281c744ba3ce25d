"""What is remembered for a quick preview never differs from what is worked out afresh."""

import pytest

from app import methods
from app.errors import BadInput
from app.records import memo
from app.records.collection import collect
from tests.series_data import alter, pull, series_of


def test_a_value_is_computed_once_for_equal_content():
    computed = []
    for key in (["a" * 2, 1.0], ["".join(["a", "a"]), 1.0], ["aa", 1.5]):
        memo.remembered(("test", key), lambda key=key: computed.append(key))
    assert computed == [["aa", 1.0], ["aa", 1.5]]


@pytest.mark.long
def test_after_every_kind_of_change_the_document_is_that_of_a_fresh_start(tmp_path):
    series = series_of(tmp_path / "series", [4670, 4830, 4740, 4730])

    def document():
        made = methods.document([collect([series.folder])])
        return made.blocks, made.results

    before = document()
    for change in (
        lambda: series.update({"client": "Grower"}),
        lambda: series.update({"free_length_mm": 900, "frame_compliance_mm_per_n": 2e-4}, reason="Measured"),
        lambda: series.update({"angle_deg": 30}, specimen="4", reason="Oblique"),
        lambda: series.add(pull(tmp_path / "5.h5", 4100)),
        lambda: series.exclude("1", "Loose grip"),
        lambda: series.update({"wire": "soft-galvanised-3.80", "method": "en1990"}, reason="Mixed up"),
    ):
        change()
        remembered = document()
        memo.forget()
        assert before != remembered == document()
        before = remembered
    alter(series.folder / "pull-2.h5", 399, 9000)
    with pytest.raises(BadInput, match="has changed since it joined"):
        document()
