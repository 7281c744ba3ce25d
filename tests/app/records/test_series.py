import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image

from app.errors import BadInput
from app.methods.crop_wire.judging import evaluate
from app.records.data_files import file_sha256
from app.records.run import Run
from app.records.series import Series, refuse_misfit
from tests import rigs
from tests.command import ROOT, SAMPLES
from tests.series_data import alter, pull, series_of


@pytest.fixture
def series(tmp_path):
    return series_of(tmp_path / "series", details={"client": "Grower"})


def static(path):
    return evaluate([path]).assessment.static


def test_a_series_is_evaluated_as_it_fills_and_can_be_moved(tmp_path):
    series, verdicts = Series.create(tmp_path / "new"), []
    for load_n in (4670, 4830, 4740, 4730, 4670):
        name, path = series.next_run()
        pull(path, load_n, name=name)
        verdicts.append(evaluate([series.folder]).assessment.verdict)
    assert verdicts == ["inconclusive"] * 2 + ["pass"] * 3
    moved = shutil.move(series.folder, tmp_path / "elsewhere")
    assert round(static(moved).resistance.design_n) == 3404
    trail = Series.open(moved, write=False).trail
    assert [entry.specimen for entry in trail if entry.action == "add"] == list("12345")


def test_a_correction_needs_a_reason_and_keeps_the_old_value(series):
    series.update({"batch": "7", "temperature_c": "20,5"})
    with pytest.raises(BadInput, match="client: can be corrected only with a reason"):
        series.update({"client": "Other", "product": "Clamp"}, reason=" ")
    assert (series.details.product, series.details.temperature_c) == ("", 20.5)
    series.update({"client": "Other"}, reason="Misspelt", by="Reviewer")
    last = Series.open(series.folder).trail[-1]
    assert (last.who, last.reason) == ("Reviewer", "Misspelt")
    assert (last.old, last.new) == ({"client": "Grower"}, {"client": "Other"})


def test_observations_are_merged_and_only_replacing_one_needs_a_reason(series):
    series.update({"observations": {"survived": False}}, specimen="1")
    series.update({"observations": {"mass_kg": 50.0}}, specimen="1")
    assert series.member("1").details.observations == {"survived": False, "mass_kg": 50.0}
    assert series.corrections({"observations": {"survived": True, "new": "x"}}, "1") == ["survived"]


def test_an_exclusion_needs_a_reason_and_can_be_taken_back(series):
    with pytest.raises(BadInput, match="only with a reason"):
        series.exclude("2", "")
    series.exclude("pull-2.h5", "The grip was loose")
    assert static(series.folder).resistance.mean_n == pytest.approx((4670 + 4740 + 4730 + 4670) / 4)
    named = evaluate(sorted(series.folder.glob("*.h5"))).assessment
    assert "Specimen 2 is excluded: The grip was loose" in map(str, named.deviations)
    series.include("2", "That was another specimen")
    assert static(series.folder).valid_count == 5


def test_corrected_details_override_the_runs_own_and_leave_its_file_alone(tmp_path):
    series = series_of(tmp_path, free_length_mm=500, frame_compliance_mm_per_n=0.0)
    before = file_sha256(tmp_path / "pull-1.h5")
    with pytest.raises(BadInput, match="reason"):
        series.update({"free_length_mm": 1000})
    series.update({"free_length_mm": 1000}, reason="Measured again")
    series.update({"angle_deg": 20}, specimen="2", reason="It was oblique")
    result = evaluate([tmp_path]).assessment
    stretch = 1000 / (200_000 * 3.14159265 / 4 * 3.15**2)
    assert result.static.slip_mm == pytest.approx(6 + (0.001 - stretch) * 2674, abs=1e-3)
    assert result.static.valid_count == 4
    assert result.static.oblique[0].share_of_square_mean == pytest.approx(4830 / 4702.5)
    assert any("recorded as 500 mm, and corrected to 1000 mm" in str(own) for own in result.deviations)
    assert file_sha256(tmp_path / "pull-1.h5") == before


def test_a_corrected_wire_brings_its_limit_and_is_stated(series):
    series.update({"wire": "soft-galvanised-3.80"}, reason="The wrong wire was chosen")
    result = evaluate([series.folder]).assessment
    assert result.verdict == "fail"  # 3404 N against 3466 N
    assert any("recorded as wire crapal-3.15" in str(own) for own in result.deviations)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"wire": "soft-galvanised-3.40"}, "Different wires"),
        ({"simulated": True}, "Simulated and measured"),
        ({"kind": "impact"}, "impact test"),
        (None, "same test"),
    ],
)
def test_what_does_not_fit_is_refused_added_or_dropped_in(series, tmp_path, settings, cause):
    stray = tmp_path / "stray.h5"
    pull(stray, **settings) if settings else shutil.copy(series.folder / "pull-1.h5", stray)
    with pytest.raises(BadInput, match=cause):
        series.add(stray)
    assert not (series.folder / "stray.h5").exists()
    if settings:
        with Run(stray) as run, pytest.raises(BadInput, match=cause):
            refuse_misfit(series.folder / "next.h5", run.settings.wire, run.simulated, run.settings.kind)
    shutil.copy(stray, series.folder)
    with pytest.raises(BadInput, match=f"{cause}.*Move it out"):
        evaluate([series.folder])


def test_adding_never_overwrites_and_names_stay_apart(series, tmp_path):
    (added,) = series.add(pull(tmp_path / "pull-1.h5", 4000, name="1"))
    assert (added.name, added.file) == ("1 (pull-1-2)", "pull-1-2.h5")
    assert [own.failure_load_n for own in static(series.folder).specimens][::5] == [4670, 4000]


def test_a_table_joins_as_its_rows(tmp_path):
    series = Series.create(tmp_path / "typed")
    series.add(SAMPLES / "soft-galvanised-3.80.csv")
    series.exclude("5", "Typed twice")
    assert static(series.folder).resistance.mean_n == 5120
    with pytest.raises(BadInput, match="Different wires"):
        series.add(SAMPLES / "crapal-3.15.csv")


@pytest.mark.parametrize("harm", [lambda path: alter(path, 399, 9000), lambda path: path.unlink()])
def test_a_changed_or_lost_run_blocks_the_verdict_until_it_is_excluded(series, harm):
    harm(series.folder / "pull-4.h5")
    with pytest.raises(BadInput, match=r"pull-4.h5: (has changed|is missing).*exclude specimen 4"):
        evaluate([series.folder])
    series.exclude("4", "The file is damaged")
    assert static(series.folder).valid_count == 4


def test_a_renamed_run_keeps_its_place(series):
    (series.folder / "pull-4.h5").rename(series.folder / "four.h5")
    assert static(series.folder).valid_count == 5
    assert Series.open(series.folder).member("4").file == "four.h5"


def test_an_interrupted_run_is_followed_when_it_is_resumed(tmp_path):
    series = Series.create(tmp_path / "series")
    path = series.next_run("spectrum")[1]
    rigs.record(path, rigs.short_spectrum(tmp_path), at=[(25, "unload")])
    assert evaluate([series.folder]).assessment.verdict == "inconclusive"
    stopped = file_sha256(path)
    rigs.resume(path)
    assert evaluate([series.folder]).assessment.verdict == "pass"
    last = Series.open(series.folder).trail[-1]
    assert (last.action, last.old["sha256"], last.new["sha256"]) == ("resumed", stopped, file_sha256(path))


def test_a_folder_that_cannot_be_written_is_still_evaluated(series):
    pull(series.folder / "pull-6.h5")
    (series.folder / ".series.lock").mkdir()  # stops a writer also where the tests may write anywhere
    before = (series.folder / "series.json").read_bytes()
    assert static(series.folder).valid_count == 6
    with pytest.raises(BadInput, match="cannot be written"):
        series.exclude("1", "No")
    assert (series.folder / "series.json").read_bytes() == before


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda stored: stored["trail"][0]["new"].update(client="Forged"), "broken at entry 1"),
        (lambda stored: stored["trail"].pop(3), "broken at entry 4"),
        (lambda stored: stored["trail"].clear(), "broken at entry 1"),
        (lambda stored: stored.update(format_version=3), "Update Trekbank"),
        (lambda stored: stored.pop("trail"), "damaged"),
    ],
)
def test_an_edited_trail_is_refused(series, edit, cause):
    path = series.folder / "series.json"
    edit(stored := json.loads(path.read_bytes()))
    path.write_text(json.dumps(stored), encoding="utf-8")
    with pytest.raises(BadInput, match=cause):
        evaluate([series.folder])


def test_two_writers_lose_nothing(series):
    def write(specimen):
        own = Series.open(series.folder)
        for number in range(4):
            own.update({"notes": str(number)}, specimen=specimen, reason="Again")

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, "12"))
    assert len(Series.open(series.folder).trail) == len(series.trail) + 8


def test_a_writer_that_is_killed_leaves_a_whole_trail(series):
    script = (
        "import sys, pathlib, itertools; from app.records.series import Series\n"
        "series = Series.open(pathlib.Path(sys.argv[1]))\n"
        "for n in itertools.count(1): series.update({'notes': str(n)}, reason='r'); print(n, flush=True)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, series.folder], stdout=subprocess.PIPE, cwd=ROOT
    ) as own:
        done = [int(own.stdout.readline()) for _ in range(10)]
        own.kill()
    series.update({"batch": "after"})
    assert int(series.details.notes) >= done[-1]


def test_a_photo_is_copied_in_and_something_else_is_refused(series, tmp_path):
    Image.new("RGB", (40, 30)).save(tmp_path / "break.png")
    copy = series.add_photo("1", tmp_path / "break.png", "The break")
    assert series.member("1").photos[0].sha256 == file_sha256(copy) == file_sha256(tmp_path / "break.png")
    with pytest.raises(BadInput, match="no picture"):
        series.add_photo("1", SAMPLES / "crapal-3.15.csv")


@pytest.mark.parametrize(
    "changes",
    [
        {"received": "01-02-2026"},
        {"tested": "86400"},
        {"humidity_percent": 140},
        {"angle_deg": "nan"},
        {"client": "a\0b"},
        {"notes": "\uf0b7 a bullet from Word"},
        {"client": "x" * 501},
    ],
)
def test_an_impossible_detail_is_named_and_makes_no_folder(tmp_path, changes):
    with pytest.raises(BadInput, match=next(iter(changes))):
        Series.create(tmp_path / "new", changes)
    assert not (tmp_path / "new").exists()


def test_a_test_that_is_done_again_under_the_old_file_name_is_not_passed_over(series):
    (series.folder / "pull-4.h5").unlink()
    again = pull(series.folder / "pull-4.h5", 2000, name="4")
    series.exclude("4", "Done again")
    for act in (lambda: evaluate([series.folder]), lambda: series.add(again)):
        with pytest.raises(BadInput, match=r"is not the file that joined.*another name"):
            act()
    again.rename(series.folder / "again.h5")
    assert evaluate([series.folder]).assessment.verdict == "fail"


def test_a_corrected_table_does_not_count_beside_the_old_one(tmp_path):
    series = Series.create(tmp_path / "typed")
    series.add(SAMPLES / "crapal-3.15.csv")
    corrected = tmp_path / "corrected.csv"
    corrected.write_text((SAMPLES / "crapal-3.15.csv").read_text().replace("4830", "4380"))
    series.add(corrected)
    with pytest.raises(BadInput, match=r"corrected\.csv: 4 of its specimens .* cannot count twice"):
        evaluate([series.folder])
    for name in "12345":
        series.exclude(name, "Mistyped")
    assert static(series.folder).resistance.mean_n == 4728 - 90


def test_a_break_that_the_curve_does_not_show_counts_once_it_is_confirmed(series):
    pull(series.folder / "cut.h5", 2500, broke=False)
    assert evaluate([series.folder]).assessment.verdict == "inconclusive"
    with pytest.raises(BadInput, match="only with a reason"):
        series.update({"break_confirmed": True}, specimen="cut")
    series.update({"break_confirmed": True}, specimen="cut", reason="The wire is in two")
    result = evaluate([series.folder]).assessment
    assert (result.verdict, result.static.specimens[-1].failure_load_n) == ("fail", 2500)
    pull(series.folder / "cycled.h5", kind="spectrum")
    with pytest.raises(BadInput, match="no break to confirm"):
        series.update({"break_confirmed": True}, specimen="cycled", reason="It broke later")


def test_series_of_different_products_are_not_pooled(tmp_path):
    folders = [series_of(tmp_path / name, [4700], {"product": name}).folder for name in ("A", "B")]
    with pytest.raises(BadInput, match="Different products"):
        evaluate(folders)
