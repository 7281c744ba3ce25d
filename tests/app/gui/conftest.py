import gc
import shutil
import tomllib

import pytest
import tomlkit
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from app.acquisition import service
from app.acquisition.channel import runners
from app.config.rig import Rig
from app.gui import machine, runner_link
from app.gui.memory import Memory
from app.gui.window import Window
from app.records.series import Series
from tests.app.gui.hands import Hands
from tests.app.gui.quick_runners import end_runners, quick_runners
from tests.app.gui.wrappers import borrowed_wrappers
from tests.rigs import PATIENT, WIRE, programme_file, record, short_spectrum


@pytest.fixture(scope="session")
def _start_runner():
    with quick_runners() as start_runner:
        yield start_runner


@pytest.fixture
def open_window(qtbot, home, monkeypatch):
    """Opens the window as a new sitting would. Afterwards nothing is left open or running."""
    opened = []
    monkeypatch.setattr(machine, "FRAME_MS", 150)  # drawing the live curve would take most of a test's time
    monkeypatch.setattr(runner_link, "_POLL_S", 0.07)

    def open_one(path=None, before_it_begins=lambda _: None):
        opened.append(window := Window())
        if not window.context.memory.get("folder", ""):
            window.context.memory.set("folder", str(home))
            window.context.memory.set("series place", str(home / "series"))
        window.resize(1366, 705)
        window.show()
        window.activateWindow()
        before_it_begins(window)
        window.begin(path)
        return window

    yield open_one
    borrowed = borrowed_wrappers()
    for window in opened:
        window.close_anyway()
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    opened.clear()
    gc.collect()  # here, and not on some later test's thread
    gc.freeze()  # so that the next collection looks only at the next test's objects
    end_runners()
    qtbot.waitUntil(lambda: not list(home.glob("runners/*.json")) or not _any_runner(), timeout=300_000)
    assert borrowed == []


def _any_runner():
    return [watcher.close() for watcher, _ in runners()]


@pytest.fixture
def window(open_window):
    return open_window()


@pytest.fixture
def no_preview(monkeypatch):
    """For a test that passes the Certificate screen and does not look at its pages, which are slow to make."""
    monkeypatch.setattr("app.certificate.issue.page_images", lambda *_: [])


@pytest.fixture
def hands(window):
    return Hands(window)


@pytest.fixture
def own_rig(home, _start_runner, monkeypatch):
    """Saves a rig among the user's own as `connected`: a shipped one, emulated, with some tables changed."""
    monkeypatch.setattr(service, "start_runner", _start_runner)

    def save(shipped="virtual", **tables):
        rig = tomllib.loads(Rig.locate(shipped).read_text(encoding="utf-8")) | {"emulate": True}
        tables["virtual"] = {"condition": "ideal"} | tables.get("virtual", {})
        for name, changes in ({"limits": PATIENT} | tables).items():
            rig[name] = rig.get(name, {}) | changes
        (home / "rigs").mkdir(exist_ok=True)
        (home / "rigs" / "connected.toml").write_text(tomlkit.dumps(rig), encoding="utf-8")
        Memory().set("rig", "connected")

    return save


@pytest.fixture(scope="session")
def _recorded_series(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded") / "trial"
    Series.create(folder, {"wire": WIRE, "client": "Client"})
    truths = {}
    brisk = programme_file(folder.parent, {"type": "pull", "speed_mm_per_min": 480}, connections=2)
    for number, programme in enumerate((brisk, "static", brisk), 1):
        made = record(folder / f"pull-{number}.h5", programme, specimen=str(number), seed=number)
        truths[str(number)] = made.truth
    record(folder / "spectrum-1.h5", short_spectrum(folder.parent, years=3), specimen="S1")
    Series.open(folder)
    return folder, truths


@pytest.fixture
def series(_recorded_series, tmp_path):
    """A copy of a series of three pulls and a short spectrum of three years. Only pull 2 is at the usual speed."""
    return shutil.copytree(_recorded_series[0], tmp_path / "trial").resolve()


@pytest.fixture
def truths(_recorded_series):
    """The virtual specimens of `series`, by name."""
    return _recorded_series[1]
