"""What holds on every system. The tests under Wine run these too."""

import subprocess
import sys

import pytest

from app.system import search_path
from app.system.files import windows_objection
from app.system.night import Power, protected_run
from tests.command import SAMPLES, trekbank, trekbank_json

COUNTER = """
import sys
from pathlib import Path
from app.system import exclusive

count = Path(sys.argv[1])
for _ in range(100):
    with exclusive(count.with_suffix(".lock"), wait_s=300):
        count.write_text(str(int(count.read_text()) + 1))
"""


def test_a_contended_lock_neither_fails_nor_lets_two_in(tmp_path):
    (count := tmp_path / "count").write_text("0")
    counters = [subprocess.Popen([sys.executable, "-c", COUNTER, str(count)]) for _ in range(4)]
    assert [counter.wait(600) for counter in counters] == [0] * 4
    assert count.read_text() == "400"


@pytest.mark.parametrize("name", ["con", "NUL.h5", "com7 .txt", "12:30.h5", "why?", "series.", "series "])
def test_names_that_windows_cannot_store(name):
    assert windows_objection(name, 50)


def test_names_that_windows_can_store():
    assert not any(windows_objection(name, 50) for name in ("control", "com10", "Łódź 3.15", ".hidden", ".."))
    assert "shorter" in windows_objection("pull-1.h5", 250)


def test_each_risk_to_a_night_has_its_warning():
    assert Power().warnings() == []
    assert "restart for an update" in str(*Power(restart_pending=True).warnings())
    assert len(set(map(str, Power(True, True, True, True, True).warnings()))) == 5


def test_a_run_that_nobody_ends_is_not_unloaded():
    calls = []
    with protected_run("A test is running.", lambda: calls.append("unload")):
        pass
    assert calls == []


@pytest.mark.parametrize("path", ["", r"%A%\bin;C:\x;", r"C:\x"])
def test_the_search_path_comes_back_as_it_was(path):
    added = search_path.changed(path, r"C:\T\bin", present=True)
    assert search_path.changed(added, r"c:\t\bin", present=True).lower() == added.lower()
    assert search_path.changed(added, r"C:\T\bin", present=False) == path


def test_the_command_line_keeps_text_as_it_was_typed(tmp_path):
    reason, client, folder = "~3 mm slip, 5%% of %USERNAME% $HOME *", "Łódź", tmp_path / "series"
    trekbank("series", "create", folder, "--client", client)
    trekbank("series", "set", folder, "--client", client + " 2", "--reason", reason)
    shown = trekbank("series", "show", folder, "--trail").stdout
    assert reason in shown
    assert client in shown


@pytest.mark.skipif(sys.platform != "win32", reason="other systems' shells expand wildcards themselves")
def test_a_wildcard_still_names_files():
    assert trekbank_json("evaluate", SAMPLES / "example-series" / "pull-*.h5")["static"]["n"] == 5
