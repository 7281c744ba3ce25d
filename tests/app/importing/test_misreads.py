"""Layouts that give a wrong curve with a straight face, and what is said about a curve that cannot be right."""

import hashlib

import numpy as np
import pytest

from app.config.wire import Wire
from app.errors import BadInput
from app.importing.batch import import_all
from app.importing.facts import Facts
from app.importing.importer import ForeignFile, files_in
from app.importing.mapping import Mapping
from app.records.run import Run
from tests.exports import FORCE_N, assert_is_the_pull, lines, read, read_all, saved

HEAD = "Time (s),Force (N),Stroke (mm)\n"
PULL = HEAD + lines("{t},{n},{mm}")


@pytest.mark.parametrize(
    "head",
    [
        "Load,Travel,Time,,,,,\nN,mm,s,,,,,\nLeft,,,,Right,,,\n\n",
        "Left,,,,Right,,,\nLoad (N),Travel (mm),Time (s)\n",
        "Load,Travel,Time,,Load,Travel,Time,\nN,mm,s,,N,mm,s,\nLeft,,,,Right,,,\n",
    ],
)
def test_names_given_once_hold_for_each_labelled_specimen(head, tmp_path):
    left, right = read_all(saved(tmp_path, head + lines("{n},{mm},{t},,{dan},{mm},{t},")))
    assert (left.name, right.name) == ("Left", "Right")
    assert_is_the_pull(left)
    assert_is_the_pull(right, 0.1)


def test_columns_without_a_name_are_pointed_out(tmp_path):
    found = read(saved(tmp_path, "Load (N);Travel (mm);;\n" + lines("{n};{mm};{dan};{mm}")))
    assert "without a name, not taken: #3, #4" in found.notes


@pytest.mark.parametrize("counter", ["Actuator cycles", "Machine_Cycle", "Load cycles", "Position index"])
def test_a_counter_measures_nothing(counter, tmp_path):
    path = saved(tmp_path, f"{counter},Machine_Load,Machine_Travel\n" + lines("{i},{n},{mm}"))
    assert_is_the_pull(read(path, force_unit="N", displacement_unit="mm"), time=False)


def test_another_instruments_short_log_is_not_the_time(tmp_path):
    text = "Force (N),Stroke (mm),Camera time (s)\n" + "".join(
        f"{row},{600 * n if n < 9 else ''}\n" for n, row in enumerate(lines("{n},{mm}").split())
    )
    assert_is_the_pull(read(saved(tmp_path, text)), time=False)


@pytest.mark.parametrize(
    "above", ["Unit=kN\nRate=5\n", "Operator: Jan\nUnits: kN\nCount: 60\n", "Force (kN)\nGain=2\n"]
)
def test_settings_over_a_single_column_are_not_its_name(above, tmp_path):
    assert_is_the_pull(read(saved(tmp_path, above + lines("{kn}"))), time=False, travel=False)


@pytest.mark.parametrize("mark", ["0,0,0\n", "0.0,0.0,0.0\n" * 70, "-9999,-9999,-9999\n"])
def test_an_end_mark_is_no_sample_and_no_break(mark, tmp_path):
    found = read(saved(tmp_path, HEAD + lines("{t},{n},{mm}", rows=50) + mark))
    assert_is_the_pull(found, rows=50)
    assert found.advice == ["--broke"] and "only mark the end" in found.notes


def test_a_record_that_returns_to_zero_keeps_its_last_row(tmp_path):
    steps = [*range(10), *range(10, -1, -1)]
    found = read(saved(tmp_path, "Force (N),Stroke (mm)\n" + "".join(f"{100 * n},{n / 8}\n" for n in steps)))
    assert found.force_n.tolist() == [100 * n for n in steps]


@pytest.mark.parametrize(("sign", "advice"), [(1, []), (-1, ["--flip displacement"])])
def test_the_direction_of_a_log_of_peaks_and_valleys(sign, advice, tmp_path):
    rows = "".join(f"{(2000 + n) * (-1) ** n},{sign * (0.5 - n / 100) * (-1) ** n:.2f}\n" for n in range(10))
    found = read(saved(tmp_path, "Force (N),Stroke (mm)\n" + rows), facts=Facts(broke=True))
    assert found.advice == advice


@pytest.mark.parametrize(
    ("text", "options", "advice"),
    [
        (HEAD + lines("{t},{kn},{mm}"), {}, "--force-unit kN"),
        (PULL.replace("(N)", "(kN)"), {}, "--force-unit N"),
        (HEAD + lines("{t},{minus},{mm}") + "15,900,12.3\n", {}, "--flip force"),
        (HEAD + lines("{t},{minus},-{mm}"), {"flip": "displacement"}, "--flip both"),
        (PULL, {"flip": "force"}, "no --flip"),
    ],
    ids=range(5),
)
def test_a_wrong_unit_or_sign_is_questioned(text, options, advice, tmp_path):
    assert read(saved(tmp_path, text), facts=Facts(Wire.load("crapal-3.15")), **options).advice == [advice]


@pytest.mark.parametrize("travel", [True, False])
@pytest.mark.parametrize(("swing_n", "noise_n", "advice"), [(0, 60, "--broke"), (150, 4, "--programme NAME")])
def test_noise_and_jitter_are_no_cycles(swing_n, noise_n, advice, travel, tmp_path):
    rows, noise = np.arange(3000), np.random.default_rng(2).normal(size=(2, 3000))
    force_n = np.minimum(5 * rows, 2500) + swing_n * np.sin(rows / 12)
    table = np.column_stack((force_n + noise_n * noise[0], force_n / 1000 + rows / 1e4 + 0.02 * noise[1]))
    text = "Force (N),Stroke (mm)\n" + "".join(f"{n:.1f},{mm:.4f}\n" for n, mm in table)
    assert read(saved(tmp_path, text), displacement_column="2" if travel else "none").advice == [advice]


def test_a_garbled_line_does_not_end_the_record(tmp_path):
    rows = PULL.splitlines()
    found = read(saved(tmp_path, "\n".join([*rows[:30], "Step,7,3,4,5", *rows[30:]])))
    assert_is_the_pull(found)
    assert "line 31: Step" in found.notes


def test_a_frame_that_gives_more_than_the_whole_travel_is_questioned(tmp_path):
    found = read(saved(tmp_path, PULL), facts=Facts(frame_compliance_mm_per_n=0.004))
    assert found.advice == ["--frame-compliance MM_PER_N"]


def test_a_run_keeps_its_source_and_that_is_not_imported_again(tmp_path):
    path = saved(tmp_path, PULL)
    (outcome,) = import_all(path, tmp_path, Mapping(), Facts(frame_compliance_mm_per_n=2e-5))
    (kept,) = (tmp_path / "sources").iterdir()
    with Run(outcome.run) as run:
        assert run.settings.source.sha256 == hashlib.sha256(kept.read_bytes()).hexdigest()
        assert run.settings.frame_compliance_mm_per_n == 2e-5
        np.testing.assert_array_equal(run.samples.force_n[:], FORCE_N)
    assert kept.read_text() == PULL and files_in(tmp_path) == [path]


@pytest.mark.parametrize("error", [KeyboardInterrupt, BadInput])
def test_an_import_that_is_cancelled_or_whose_file_changes_leaves_nothing(error, tmp_path):
    def meanwhile(share):
        if error is KeyboardInterrupt:
            raise error
        path.write_text(PULL + "15,0,13\n")

    path, asked = saved(tmp_path, PULL), (Mapping(), Facts())
    with (
        ForeignFile(path, Mapping()) as file,
        file.record(*file.curves(*asked), *asked) as record,
        pytest.raises(error),
    ):
        file.store(record, Facts(), "A", tmp_path / "run.h5", meanwhile)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("word", ["start", "Zero", "n.v.t."])
def test_a_first_row_that_starts_with_a_word_is_read_or_noted(word, tmp_path):
    found = read(saved(tmp_path, HEAD + f"{word},0,0\n" + lines("{t},{n},{mm}")))
    assert found.force_n.max() == FORCE_N.max() and "ine 2" in found.notes and word in found.notes
