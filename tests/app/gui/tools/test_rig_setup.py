import re
import socket
import tomllib

import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt

from app.config.commissioning import standing
from app.config.rig import Rig
from app.config.rig_editing import copy_as, stated_tables
from app.gui.setup.instrument_form import InstrumentForm
from app.gui.setup.rig_builder import RigBuilder
from app.language import Translator
from app.records.recovery import open_run
from tests.app.gui.hands import Hands
from tests.processes import served_rig
from tests.rigs import rig_file


def tab(hands, words):
    bar = hands.dialog.tabs.tabBar()
    hands.dialog.tabs.setCurrentIndex([bar.tabText(index) for index in range(bar.count())].index(words))
    hands.wait(0)


def fill(hands, part, instrument, port, **typed):
    tab(hands, part)
    hands.pick("Instrument", instrument)
    hands.type(hands.field("Port").lineEdit(), port)
    for name, text in typed.items():
        hands.type(name, text)


@pytest.mark.long
def test_a_rig_is_built_with_nothing_inherited_and_a_dead_port_is_explained(hands, window, tmp_path):
    hands.click("Change…")  # of the virtual rig, with its 10 kN and 2 mV/V
    hands.type("Name", "virtual")
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        hands.type(hands.field("Port").lineEdit(), f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")
        hands.click("Save")
        hands.sees("Frame: Rated force: Fill this in from the data sheet.")
        hands.type("Rated force", "5000")
        fill(hands, "Transducer", "ILD1420", str(tmp_path / "one"), **{"Measuring range": "50"})
        fill(hands, "Load cell", "GSV-8", str(tmp_path / "one"))
        assert [hands.field(name).text() for name in ("Rated load", "Sensitivity")] == ["", ""]
        hands.type("Rated load", "5,000")
        hands.click("Save")
        hands.sees("Load cell: Rated load: '5,000' can be read in two ways")
        hands.type("Rated load", "5000")
        hands.type("Sensitivity", "1,98")
        hands.click("Save")
        hands.sees("already a rig named 'virtual'")
        hands.type("Name", "hall 2")
        hands.click("Save")
        hands.sees("is also the port of Load cell")
        hands.type(hands.field("Port").lineEdit(), str(tmp_path / "two"))
        tab(hands, "Limits")
        hands.type("Force limit", "4500")
        hands.pick("Slip limit: what then", "hold")
        hands.click("Save")
        hands.sees("Commission the rig now?")
        hands.click("Cancel")
        rig = Rig.load("hall 2")
        cell = rig.sensor_settings()["load_cell"]
        assert (rig.emulate, cell.range_n, cell.sensitivity_mv_per_v) == (False, 5000, 1.98)
        assert (rig.force_limit().value, rig.limits.slip_mm.action) == (4500, "hold")
        assert rig.frame_settings().compliance_mm_per_n is None
        hands.sees("Rig hall 2 has not been commissioned.")
        assert not window.header.simulated.isVisible()
        hands.click("Connect")
        hands.sees("An instrument cannot be reached")
        assert [row[2] for row in hands.rows(window.setup.rig.table)].count("✕ fault") == 1


@pytest.mark.long
def test_every_shipped_rig_comes_through_its_forms_unchanged(qtbot):
    for name in Rig.available():
        copy_as(Rig.load(name), f"my {name}")
        for role, table in stated_tables(Rig.load(f"my {name}")):
            qtbot.addWidget(form := InstrumentForm(Translator("nl"), role, table, []))
            assert form.table() == table


@pytest.mark.long
def test_changing_a_rig_keeps_its_comments_and_its_other_keys(hands):
    path = copy_as(Rig.load("laumas-waveshare"), "lab")
    before = path.read_text(encoding="utf-8")
    hands.context.rig = "lab"
    hands.context.show(RigBuilder(hands.context, Rig.load("lab")))
    tab(hands, "Load cell")
    hands.type("Rated load", "20000")
    hands.click("Save")
    after = path.read_text(encoding="utf-8")
    assert tomllib.loads(after)["load_cell"]["range_N"] == 20000
    assert tomllib.loads(after)["displacement"] == tomllib.loads(before)["displacement"]
    assert set(re.findall("#.*", before)) <= set(re.findall("#.*", after))


def header(hands):
    return hands.window.header.state.text()[3:]


class Guide:
    """Follows the commissioning's instructions."""

    def __init__(self, hands):
        self.hands = hands

    @property
    def session(self):
        return self.hands.dialog.session

    def begin(self, title, *, moves=False, **typed):
        hands = self.hands
        hands.until(lambda: self.session.phase == "idle" and hands.dialog.steps.isEnabled())
        hands.row(hands.dialog.steps, [row[0] for row in hands.rows(hands.dialog.steps)].index(title))
        for name, text in typed.items():
            hands.type(name, text)
        hands.click(hands.until(lambda: hands.button("Start this step") or hands.button("Repeat this step")))
        if moves:
            assert hands.dialog.windowTitle() == title and not hands.button("Start")
            hands.confirm("Start")

    def step(self, title, **options):
        """Its state afterwards."""
        hands = self.hands
        self.begin(title, **options)
        while hands.until(lambda: hands.button("Continue") or self.session.phase != "working") is not True:
            hands.click("Continue")
        hands.wait(0.25)
        assert not self.session.problem
        return dict(hands.rows(hands.dialog.steps))[title][2:]

    def mend(self, part, change):
        hands = self.hands
        hands.click("Change the rig…")
        tab(hands, part)
        change()
        hands.click("Save")
        hands.click("Commission…")
        assert self.step("Identity, rate and noise") == "passed"


@pytest.mark.long
def test_commissioning_moves_nothing_unconfirmed_shows_in_the_header_and_heeds_stop(own_rig, open_window):
    own_rig()
    hands = Hands(open_window())
    guide, dummy = Guide(hands), {"Dummy's free length (mm)": "400", "Dummy's diameter (mm)": "8"}
    hands.menu("Commission the rig…")
    guide.begin("The stop command")
    hands.sees("The step 'Signs and compliance under load' must pass first.")
    assert guide.step("Identity, rate and noise") == "passed"
    hands.until(lambda: header(hands) == "Connected")
    guide.begin("Signs and compliance under load", moves=True, **dummy)
    live = guide.session.console.live
    hands.until(lambda: live.progress.moving and header(hands) == "Moving")
    hands.key(Qt.Key.Key_F12)
    hands.sees("Stopped. The step has no result.")
    assert not live.progress.moving and not hands.button("Start this step")
    hands.click("Unload")
    hands.confirm("Unload")
    hands.until(lambda: hands.button("Start this step"))
    session = guide.session
    hands.click("Close")
    assert session.phase == "closed"
    hands.until(lambda: header(hands) == "Not connected")


def test_the_controllers_test_is_confirmed_first_and_heeds_stop(own_rig, open_window):
    own_rig()
    hands = Hands(open_window())
    hands.menu("Test the frame's controller…")
    dialog = hands.dialog
    hands.click("Start the test")
    assert not dialog.running
    hands.confirm("Start")
    hands.until(lambda: dialog.table.rowCount() > 1 and header(hands) == "Moving")
    hands.key(Qt.Key.Key_F12)
    hands.sees("It was stopped")
    assert "The test was not finished" in hands.text()
    hands.until(lambda: header(hands) == "Not connected")


@pytest.mark.long
def test_from_three_data_sheets_to_a_commissioned_rig_and_a_first_pull(open_window, tmp_path):
    hidden = {"factory_state": True, "filter_known": False, "filter_s": 0.03, "strength_N": 4500}
    hidden |= {"true_sensitivity_mV_per_V": 2.1}
    (tmp_path / "hall").mkdir()
    with served_rig(
        tmp_path, rig_file(tmp_path / "hall", virtual=hidden, displacement={"reversed": True})
    ) as served:
        ports = {entry.key: entry.settings.port for entry in Rig.load(served).entries()}
        hands = Hands(window := open_window())
        guide = Guide(hands)
        hands.click("New…")
        hands.type("Name", "hall 2")
        hands.click("Find instruments…")
        hands.type("Look at", ports["load_cell"], enter=True)
        hands.click("Use in the rig")
        hands.click("Close")
        hands.type("Rated load", "10000")
        hands.type("Sensitivity", "2")  # the nominal figure, and not that of this cell
        fill(hands, "Frame", "PLC", ports["frame"], **{"Rated force": "10000"})
        hands.pick("Protocol", "tcp")
        fill(hands, "Transducer", "ILD1420", ports["displacement"], **{"Measuring range": "100"})
        tab(hands, "Limits")
        hands.type("Silence limit", "5")  # a busy test machine is no rig fault
        hands.type("Tracking limit", "3000")
        hands.click("Save")
        hands.click("Commission…")

        weight, block = {"Mass of the weight (kg)": "50"}, {"Known length (mm)": "10"}
        dummy = {"Dummy's free length (mm)": "400", "Dummy's diameter (mm)": "8"}
        assert guide.step("Identity, rate and noise") == "passed"
        assert guide.step("A known load", **weight) == "failed"
        assert re.search(r"It shows 51[45]\.\d N for 490\.5 N. Compare its range, sensitivity", hands.text())
        assert guide.step("A known length", **block) == "failed"
        hands.sees("It falls. Change 'Reads backwards'")

        def sensitivity_and_sign():
            hands.type("Sensitivity", "2.1")
            tab(hands, "Transducer")
            hands.click("Reads backwards")

        guide.mend("Load cell", sensitivity_and_sign)
        assert guide.step("A known load", **weight) == guide.step("A known length", **block) == "passed"
        assert guide.step("Signs and compliance under load", moves=True, **dummy) == "passed"
        assert guide.step("Lag and loss of amplitude", moves=True) == "failed"
        advised = re.search(r"time constant of ([\d.]+) s", hands.text())[1]
        assert float(advised) == pytest.approx(0.03, abs=0.005)

        def state_the_filter():
            hands.click("Show all settings")
            hands.type("Filter time constant", advised)

        guide.mend("Load cell", state_the_filter)
        for title in ("Lag and loss of amplitude", "The stop command", "The watchdog", "The emergency stop"):
            assert guide.step(title, moves=True) == "passed", hands.text()
        hands.click("Save the record…")
        hands.type("Authorised by", "A. Manager", enter=True)
        hands.name_file(tmp_path / "record.pdf")
        hands.settle()
        hands.click("Close")
        hands.sees("Rig hall 2 was commissioned on")

        hands.new_series(Client="Example Growers")
        hands.go_to("test")
        hands.start()
        hands.sees("Specimen 1 broke at")
    assert float(re.search(r"broke at (\d+) N", hands.text())[1]) == pytest.approx(4500, rel=0.01)
    with open_run(next(window.context.series.glob("*.h5"))) as run:
        assert run.settings.commissioning.state == standing(Rig.load("hall 2")).state == "commissioned"
        assert run.settings.frame_compliance_mm_per_n == pytest.approx(1.5e-4, rel=0.05)
    printed = "".join(page.extract_text() for page in PdfReader(tmp_path / "record.pdf").pages)
    assert "SIMULATED" in printed and "Lag behind the frame" in printed
