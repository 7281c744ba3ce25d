import os
import threading

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if "WINEPREFIX" in os.environ and os.name == "nt":
    import _winapi

    del _winapi.CopyFile2  # Wine 8 lacks it, and shutil does without
os.environ["PYTEST_QT_API"] = "pyside6"

try:
    import PySide6.QtWidgets  # noqa: F401
except ImportError as error:  # a bare Linux server lacks Qt's system libraries; .ci/run installs them
    WITHOUT_QT = f"The window's tests are left out, because Qt does not load: {error}"
    collect_ignore_glob = ["app/gui/*"]
else:
    WITHOUT_QT = None
    pytest_plugins = ["pytestqt.plugin"]


def pytest_terminal_summary(terminalreporter):
    if WITHOUT_QT:
        terminalreporter.write_line(WITHOUT_QT, yellow=True)


@pytest.fixture(scope="session", autouse=True)
def _session_home(tmp_path_factory):
    """Fixtures that outlive a test must not touch the user's own folders either."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TREKBANK_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """A user's configuration folder for this test alone."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("TREKBANK_HOME", str(folder))
    return folder


@pytest.fixture(autouse=True)
def _no_leaked_threads():
    before = set(threading.enumerate())
    yield
    new = [t for t in set(threading.enumerate()) - before if not isinstance(t, threading._DummyThread)]
    new = [thread for thread in new if not thread.name.startswith("unpacker")]  # one serves the whole process
    for thread in new:
        thread.join(5)
    assert not [thread.name for thread in new if thread.is_alive()]
