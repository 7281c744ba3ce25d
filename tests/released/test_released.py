"""What a release stored must open whole in every later one. Never make these files anew: add a folder instead."""

import shutil
import tomllib
from pathlib import Path

import pytest

from app.config.calibration import Calibration
from app.config.laboratory import Laboratory
from app.config.method import MethodSettings
from app.config.programme import Programme
from app.config.rig import Rig
from app.config.wire import Wire
from app.importing.mapping import Mapping
from app.methods import verify
from app.methods.crop_wire.judging import evaluate
from app.methods.wire_force.spectrum import Events
from app.records.recovery import open_run
from app.records.series import Series
from tests.command import SAMPLES
from tests.rigs import resume

FIRST = Path(__file__).parent / "0.1"
KINDS = {kind.folder: kind for kind in (Calibration, Events, Mapping, MethodSettings, Programme, Rig, Wire)}
TRUE_STRENGTHS_N = [4750.7, 4740.4, 4862.1, 4685.2, 4675.3]  # of the virtual specimens


def holds(now, then):
    """Later versions may add keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("path", sorted(FIRST.glob("home/**/*.toml")), ids=lambda path: path.stem)
def test_settings_keep_every_value(path, home):
    shutil.copytree(FIRST / "home", home, dirs_exist_ok=True)
    loaded = Laboratory.load() if path.stem == "laboratory" else KINDS[path.parent.name].load(path.stem)
    assert holds(loaded.model_dump(mode="json"), tomllib.loads(path.read_text(encoding="utf-8")))


def test_a_series_gives_its_results_and_its_certificate_verifies(tmp_path):
    folder = shutil.copytree(SAMPLES / "example-series", tmp_path / "moved")
    series, result = Series.open(folder), evaluate([folder]).assessment
    assert (series.details.client, series.members[0].details.failure_mode) == ("Example", "clamp")
    assert [s.failure_load_n for s in result.static.specimens] == pytest.approx(TRUE_STRENGTHS_N, abs=3)
    assert (result.verdict, result.spectra[0].cycles_verified) == ("pass", 101)
    assert verify(FIRST / "certificate.pdf", [folder]).problems == []


def test_a_killed_run_is_recovered_from_its_journal_and_resumed(tmp_path):
    for path in FIRST.glob("killed.h5*"):
        shutil.copy(path, tmp_path)
    with open_run(tmp_path / "killed.h5") as run:
        assert (run.status, run.duration_s > 20) == ("interrupted", True)
    result = resume(tmp_path / "killed.h5").assessment
    assert (result.verdict, result.spectra[0].cycles_verified) == ("pass", 101)
