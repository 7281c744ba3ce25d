import json
import zipfile

import pytest

from app.config.rig import Rig
from app.config.rig_editing import copy_as
from app.laboratory.alerts.settings import AlertSettings, Destination
from app.laboratory.support import blanked, save_support_file
from app.records.series import Series
from tests.rigs import WIRE, record


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


@pytest.mark.long
def test_it_holds_versions_rig_logs_and_trace_and_nothing_of_a_client(tmp_path, home):
    AlertSettings(destinations=[Destination(name="Night", url="json://u:s3cret@127.0.0.1/")]).save()
    folder = tmp_path / "Jansen Kassen BV"
    Series.create(folder, {"wire": WIRE, "client": "Jansen"})
    record(folder / "order Jansen 1.h5", specimen="Jansen-A", at=[(3, "stop")])
    rig_file = copy_as(Rig.load("virtual"), "lab")
    rig_file.write_text("# bought for Jansen\n" + rig_file.read_text(encoding="utf-8"), encoding="utf-8")
    assert "Jansen" in (home / "logs" / "trekbank.log").read_text(encoding="utf-8")

    save_support_file(out := tmp_path / "support.zip", "lab")
    files = contents(out)
    assert "pymodbus" in json.loads(files["about.json"])["packages"]
    assert json.loads(files["rigs/lab/settings.json"])["load_cell"]["sensitivity_mV_per_V"] == 2
    assert "ok  load_cell: ME GSV-8" in files["rigs/lab/check.txt"]
    assert "> aa 90" in files["rigs/lab/check.trace"]
    assert "stopped: " in files["logs/trekbank.log"]
    assert [name for name, text in files.items() if "Jansen" in text or "s3cret" in text] == []


def test_a_rig_that_cannot_be_read_is_what_support_most_needs(tmp_path, home):
    (home / "rigs").mkdir()
    (home / "rigs" / "broken.toml").write_text('[load_cell]\ndriver = "gsv8"\nport = "COM3"\n')
    save_support_file(out := tmp_path / "support.zip")
    assert "load_cell.range_N: is missing" in "".join(contents(out).values())


@pytest.mark.parametrize(
    ("line", "left"),
    [
        (
            r"C:\Users\an\Jansen BV\a.h5: cannot be written: disk full.",
            "<path>: cannot be written: disk full.",
        ),
        (r"saved to \\server\Jansen BV", "saved to <path>"),
        (
            "2026-01-31 10:00:00,123 [7] Jansen: 1.h5 2.0 s fault: link",
            "2026-01-31 10:00:00,123 [7] <file> 2.0 s fault: link",
        ),
        ("ValueError(\"no client 'Jansen'\")", "ValueError(<text>)"),
        ("KeyError: 'Jansen'", "KeyError: <text>"),
        ("alert to E-mail to an@lab.invalid, attempt 1: login", "alert to <name>: login"),
        ("posting to json://u:s3cret@127.0.0.1/x failed", "posting to <address> failed"),
        (
            '  File "/home/an/lib/app/gui/window.py", line 3, in open',
            '  File "gui/window.py", line 3, in open',
        ),
        (
            "load_cell.port: /dev/ttyUSB0 did not answer at 5 N/s",
            "load_cell.port: /dev/ttyUSB0 did not answer at 5 N/s",
        ),
        ("frame.port: tcp://127.0.0.1:502 was lost", "frame.port: tcp://127.0.0.1:502 was lost"),
    ],
)
def test_a_log_keeps_its_causes_and_loses_its_names(line, left):
    assert blanked(line) == left
