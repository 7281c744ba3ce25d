import tomllib

import pytest
import tomlkit

from app.acquisition.suitability import misfits
from app.config.programme import Programme
from app.config.rig import Rig
from app.config.rig_editing import copy_as, put_to_use
from app.errors import BadInput
from tests.calibrations import calibrated_rig
from tests.rigs import rig_file


def changed(folder, name, change):
    table = tomllib.loads(Rig.locate(name).read_text(encoding="utf-8"))
    change(table)
    (path := folder / "lab.toml").write_text(tomlkit.dumps(table), encoding="utf-8")
    return path


def slow_line(rig):
    rig["load_cell"]["baud"] = rig["displacement"]["baud"] = 9600


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (
            "virtual",
            lambda rig: rig["displacement"].update(port="COM3"),
            "displacement.port: .* cannot share",
        ),
        (
            "laumas-waveshare",
            lambda rig: rig["displacement"].update(baud=9600),
            "displacement.baud: must be 115200",
        ),
        ("laumas-waveshare", lambda rig: rig["displacement"].update(device_id=1), "displacement.device_id"),
        # 50 polls of 30 byte times and 20 of 22, at 960 bytes a second
        ("laumas-waveshare", slow_line, "take 202 % of what COM3 carries at 9600 baud"),
        ("laumas-waveshare", lambda rig: rig["displacement"].update(fault_bits=[1]), "status_address goes"),
        (
            "four-gt2",
            lambda rig: rig["displacement"][3].update(amplifier=0),
            r"\[4\]: it reads the same channel",
        ),
        ("one-plc", lambda rig: rig["load_cell"].pop("protocol"), 'load_cell.protocol: must be "tcp"'),
        ("modbus-frame", lambda rig: rig["frame"].update(device_id=0), "reaches every instrument"),
        ("modbus-frame", lambda rig: rig["frame"].update(min_travel_mm=300), "must be below max_travel_mm"),
        ("four-gt2", lambda rig: rig["displacement"].append(rig["displacement"][0]), "at most 4"),
    ],
)
def test_a_rig_that_cannot_be_wired_is_refused(tmp_path, name, change, message):
    with pytest.raises(BadInput, match=f"lab.toml: .*{message}"):
        Rig.load(changed(tmp_path, name, change))


def test_a_weighing_transmitter_cycles_only_once_its_filter_is_vouched_for(tmp_path):
    spectrum = Programme.load("spectrum")
    assert "max_frequency_Hz" in misfits(spectrum, Rig.load("laumas-waveshare"))[0]
    checked = changed(tmp_path, "laumas-waveshare", lambda rig: rig["load_cell"].update(max_frequency_Hz=2))
    assert misfits(spectrum, Rig.load(checked)) == []


def test_a_record_that_is_missing_or_in_the_wrong_unit_is_named(tmp_path):
    with pytest.raises(BadInput, match=r"load_cell\.calibration: 'gone' is no file"):
        Rig.load(rig_file(tmp_path, load_cell={"calibration": "gone"})).calibrations()
    with pytest.raises(BadInput, match="is in mm, not N"):
        Rig.load(calibrated_rig(tmp_path, unit="mm")).calibrations()


def test_shipped_rigs_name_no_address_but_loopback():
    ports = {entry.settings.port for name in Rig.available() for entry in Rig.load(name).entries()}
    assert {port.rpartition(":")[0] for port in ports if ":" in port} == {"tcp://127.0.0.1"}


def test_a_choice_of_numbers_may_be_quoted(tmp_path):
    rig = Rig.load(
        changed(tmp_path, "laumas-waveshare", lambda rig: rig["displacement"].update(function="4"))
    )
    assert rig.sensor_settings()["displacement"].function == 4


def test_a_rig_that_could_not_be_loaded_again_is_not_saved(home):
    rig = Rig.load("modbus-frame")
    rig = rig.model_copy(update={"name": "lab", "displacement": (rig.displacement[0] | {"port": "COM3"},)})
    with pytest.raises(BadInput, match="cannot share"):
        rig.save()
    assert "lab" not in Rig.available()


def test_a_copy_has_its_own_name_and_still_finds_its_calibration(tmp_path):
    original = calibrated_rig(tmp_path)
    original.write_text('name = "old"\n' + original.read_text(encoding="utf-8"), encoding="utf-8")
    copy_as(Rig.load(original), "lab 2")
    assert Rig.load("lab 2").name == "lab 2"
    assert Rig.load("lab 2").calibration_file("load_cell").samefile(tmp_path / "cell.toml")
    for name in ("LAB 2", "virtual", "../lab"):
        with pytest.raises(BadInput, match=r"already a rig|cannot be a file name"):
            copy_as(Rig.load("mark10"), name)


@pytest.mark.parametrize("key", ["load_cell", "displacement[1]", "displacement[4]"])
def test_naming_a_record_changes_one_line_of_the_rig_file(key):
    path = copy_as(Rig.load("four-gt2"), "lab")
    before = path.read_text(encoding="utf-8").splitlines()
    for record in ("first", "cel één"):
        assert "rig lab uses it" in str(put_to_use(record, Rig.load("lab"), key))
    named = {own: sensor.calibration for own, sensor in Rig.load("lab").sensor_settings().items()}
    assert {own: name for own, name in named.items() if name} == {key: "cel één"}
    after = path.read_text(encoding="utf-8").splitlines()
    assert [line for line in after if line not in before] == ['calibration = "cel één"']
    assert [line for line in before if line not in after and not line.startswith("# calibration")] == []


def test_an_inline_table_is_edited_and_a_shipped_file_is_not(tmp_path):
    inline = tmp_path / "inline.toml"
    inline.write_text('load_cell = { driver = "gsv8", port = "COM3", range_N = 5000 }', encoding="utf-8")
    put_to_use("cell", Rig.load(inline), "load_cell")
    assert Rig.load(inline).sensor_settings()["load_cell"].calibration == "cell"
    before = Rig.locate("virtual").read_bytes()
    assert "Add this line to load_cell" in str(put_to_use("cell", Rig.load("virtual"), "load_cell"))
    assert Rig.locate("virtual").read_bytes() == before


@pytest.mark.parametrize("typed", ["OFF", False])
def test_a_keypad_setting_may_be_typed_as_people_do(tmp_path, typed):
    path = changed(tmp_path, "laumas-waveshare", lambda rig: rig["load_cell"].update(anti_peak=typed))
    assert Rig.load(path).sensor_settings()["load_cell"].anti_peak == "off"
