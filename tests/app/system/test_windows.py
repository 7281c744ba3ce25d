"""What only Windows does. On Linux these run under Wine: see tests/windows."""

import ctypes
import sys
import threading

import pytest

from app.errors import BadInput
from app.records.series import Series
from app.system import atomic_path
from app.system.files import patiently
from app.system.night import Power, power, protected_run

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
QUERY_END_SESSION, END_SESSION = 0x11, 0x16


def held_for_a_moment(path):
    """As a virus scanner holds it. The first refusal is seen, so the test does not depend on timing."""
    file = path.open("rb")
    with pytest.raises(PermissionError):
        path.unlink()
    timer = threading.Timer(0.5, file.close)
    timer.start()
    return timer


def test_a_file_is_replaced_once_a_scanner_lets_go(tmp_path):
    (path := tmp_path / "file").write_text("old")
    held_for_a_moment(path)
    with atomic_path(path) as scratch:
        scratch.write_text("new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["new"]


def test_a_series_is_changed_once_a_scanner_lets_go(tmp_path):
    series = Series.create(tmp_path / "series")
    held_for_a_moment(series.folder / "series.json")
    series.update({"client": "Example"})
    assert Series.open(series.folder).details.client == "Example"


def test_patience_ends(tmp_path):
    with (path := tmp_path / "file").open("w"), pytest.raises(PermissionError):
        patiently(path.unlink, patience_s=0.2)


@pytest.mark.parametrize("name", ["con", "12:30"])
def test_a_series_gets_no_name_that_windows_cannot_store(tmp_path, name):
    with pytest.raises(BadInput, match="cannot be made on Windows"):
        Series.create(tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_sign_out_is_refused_and_the_frame_unloads_if_windows_goes_ahead():
    from app.system.windows_session import TITLE

    user, unloading = ctypes.WinDLL("user32"), threading.Event()
    with protected_run("A test is running.", unloading.set):
        window = user.FindWindowW(None, TITLE)
        assert window
        assert user.SendMessageW(window, QUERY_END_SESSION, 0, 0) == 0
        user.SendMessageW(window, END_SESSION, 0, 0)  # the user thought better of it
        assert not unloading.is_set()
        windows = threading.Thread(target=user.SendMessageW, args=(window, END_SESSION, 1, 0))
        windows.start()
        assert unloading.wait(60)
        assert windows.is_alive()  # it is kept waiting until the run has ended
    windows.join(60)
    assert not user.FindWindowW(None, TITLE)


def test_the_runner_has_a_higher_priority_during_a_run():
    def priority():
        return ctypes.WinDLL("kernel32").GetPriorityClass(ctypes.c_void_p(-1))

    before = priority()
    with protected_run("A test is running.", lambda: None):
        assert priority() == 0x8000
    assert priority() == before


def test_the_power_settings_can_be_read():
    assert set(map(type, vars(power()).values())) == {bool}
    assert isinstance(power(), Power)
