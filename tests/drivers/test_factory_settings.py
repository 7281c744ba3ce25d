"""Instruments as they come out of the box, or as someone left them: each setting is allowed for, or refused by name."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from drivers import dad141
from drivers.dad141 import Index
from drivers.errors import RigFault
from drivers.roles import OVERLOAD, Waveform
from tests.drivers.wires import emulated, entry, polled, rtu, scripted

CELL = {"range_N": 10_000, "sensitivity_mV_per_V": 2.013}
GSV = entry("it", "force", "gsv8", **CELL)
DAD = entry("it", "force", "dad141", **CELL, rate_Hz=200)
GT2 = entry("it", "displacement", "keyence_gt2", range_mm=32)
KEYPAD = {"filter_level": 0, "anti_peak": "off"}


def tlb(**keys):
    return entry("it", "force", "laumas_tlb", range_N=10_000, **keys)


def reading_of(rig, force_n):
    rig.virtual.shift("it", force_n)
    rig["it"].start()
    rig.sleep(1)
    return rig["it"].read()


@pytest.mark.parametrize(
    "table", [GSV, DAD, entry("it", "force", "mark10", range_N=5000)], ids=lambda table: table.settings.driver
)
def test_out_of_the_box_it_reads_a_known_load(table):
    with emulated([table], factory_state=True, offset_N=0) as rig:
        readings = reading_of(rig, 3000)
        assert (np.median(readings.values[-5:]), readings.problem) == (pytest.approx(3000, abs=1.5), None)
        assert rig.identities["it"].settings


def test_the_gsv8s_shared_overload_flag_still_counts_for_its_own_channel():
    with emulated([GSV], factory_state=True) as rig:
        assert reading_of(rig, 20_000).problem == OVERLOAD


def test_a_gsv8_that_was_scaled_for_the_cell_needs_no_sensitivity_and_a_new_one_does():
    table = entry("it", "force", "gsv8", range_N=10_000)
    with emulated([table], offset_N=0) as rig:
        assert reading_of(rig, 3000).values[-1] == pytest.approx(3000, abs=1.5)
    with (
        pytest.raises(RigFault, match="sensitivity_mV_per_V: is missing"),
        emulated([table], factory_state=True),
    ):
        pass


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        (GSV, {"transmission": 0x04}, "peak hold"),
        (GSV, {"mode": 0x0A}, "noise cut"),
        (GSV, {"mode": 0x03}, "six-axis"),
        (GSV, {"digital_filter": True}, "digital filter"),
        (GSV, {"unit": 3, "scale": 35_000}, "scaled for a cell of 1 mV/V"),
        (DAD, {Index.FILTER_LEVEL: 4}, r"filter level \(FL\) is 4.*menu 4\.1"),
        (DAD, {Index.FILTER_MODE: 1}, "FIR"),
        (DAD, {Index.AVERAGING: 7}, "averaging"),
        (DAD, {Index.ZERO_TRACKING: 100}, "zero tracking"),
        (DAD, {Index.STEP: 20}, "too coarse"),
        (DAD, {Index.IDENTITY: 1430}, "not a DAD 141"),
        (GT2, {"100": "4"}, "calculation mode"),
        (GT2, {"101": "2"}, "detection mode"),
        (GT2, {"103": "4"}, "response time"),
        (GT2, {"113": "3"}, "display resolution"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_setting_that_would_falsify_readings_is_refused_by_name(table, change, message):
    with emulated([table]) as rig:
        emulator = rig.virtual.emulator("it")
        getattr(emulator, "values", getattr(emulator, "data", vars(emulator))).update(change)
        with pytest.raises(RigFault, match=message) as caught:
            rig["it"].open()
        assert caught.value.kind == "identity"


@pytest.mark.parametrize(
    ("level", "settling_ms"),
    [(1, 55), (2, 122), (3, 242), (4, 322), (5, 482), (6, 963), (7, 1923), (8, 3847)],
)
def test_the_dads_filter_model_gives_the_manuals_settling_time(level, settling_ms):
    constant_s, _ = dad141.filter_of(level, 0).time_constants_s
    time_s = np.arange(0, 5, 1e-4)
    left = (1 + time_s / constant_s) * np.exp(-time_s / constant_s)
    assert 1000 * time_s[(left < 0.001).argmax()] == pytest.approx(settling_ms, rel=0.05)


def test_the_dads_factory_filter_is_told_and_its_loss_is_the_one_that_it_reports():
    with emulated([DAD], noise_N=0) as rig:
        assert "hides 9 % of a 2 Hz amplitude" in rig.identities["it"].warnings[0]
        rig.machine.start_wave(Waveform(2000, 1000, 1000, 2, 40))
        rig.sleep(3)
        shown_n, cycle = np.ptp(polled(rig["it"], 100).values), rig.machine.history.cycles()[-2]
        assert shown_n / rig["it"].filter.gain_at(2) == pytest.approx(
            cycle.peak_n - cycle.valley_n, rel=0.003
        )
        rig.virtual.set_up_at_panel("it")
        assert not rig["it"].open().warnings


def test_the_dads_bytes_with_a_display_that_was_adjusted_in_kilograms():
    def held(index, value):
        return rtu(f"01 03 {index} 0002"), rtu(f"01 03 04 {value:08X}")

    settings = {
        "202C": 1410,
        "2110": 0,
        "2106": 1,
        "2120": 0,
        "2122": 1,
        "2200": 20_130,
        "2206": 10_197,
        "2214": 1,
    }
    settings |= {"2216": 1, "220C": 10_500, "2034": 12_345_678}
    polls = [
        (rtu("01 03 3300 0005"), rtu(f"01 03 0A FFFFFF83 00000000 {qualifier}"))
        for qualifier in ("0030", "0002")
    ]
    exchanges = [*(held(*setting) for setting in settings.items()), *polls]
    with scripted("force", "dad141", exchanges, range_N=10_000, newtons_per_unit=9.80665) as amplifier:
        assert amplifier.open().serial == "12345678"
        assert polled(amplifier, 2).values == pytest.approx([-12.5 * 9.80665, math.nan], nan_ok=True)


def test_a_dad_has_no_default_sensitivity():
    with pytest.raises(ValidationError, match="data sheet"):
        entry("it", "force", "dad141", range_N=10_000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "filter_level: is missing, and as shipped its filter takes 850 ms"),
        ({"filter_level": 4, "anti_peak": "off"}, "850 ms"),
        ({"filter_level": 1, "anti_peak": "off", "max_frequency_Hz": 2}, "150 ms"),
        ({"filter_level": 0}, "anti_peak: it is on as shipped"),
    ],
)
def test_a_tlb_counts_as_shipped_until_its_keypad_settings_are_stated(keys, message):
    with pytest.raises(RigFault, match=message), emulated([tlb(**keys)]):
        pass


def test_a_tlb_whose_peaks_were_vouched_for_goes_on_with_a_warning():
    with emulated([tlb(max_frequency_Hz=2)]) as rig:
        assert "state filter_level" in rig.identities["it"].warnings[0]


def test_a_new_tlb_is_refused_for_its_scale_until_it_is_set_up_at_its_keypad():
    with emulated([tlb(**KEYPAD)], offset_N=0) as rig:
        world = rig.virtual.world
        world.settings = world.settings.model_copy(update={"factory_state": True})
        rig.virtual.emulator("it").power_on()
        with pytest.raises(RigFault, match=r"one division is 9\.81 N.*CALIB"):
            rig["it"].open()
        rig.virtual.set_up_at_panel("it")
        rig["it"].open()
        assert reading_of(rig, 3000).values[-1] == pytest.approx(3000, abs=1.5)


def test_anti_peak_freezes_a_change_for_a_second():
    with emulated([tlb(**KEYPAD)], offset_N=0) as rig:
        rig.virtual.emulator("it")._anti_peak = True
        assert reading_of(rig, 3000).values.max() < 5
        rig.sleep(0.2)
        assert rig["it"].read().values[-1] == pytest.approx(3000, abs=1.5)


def test_a_new_laser_has_its_averaging_switched_off_and_a_new_probe_tells_its_lag():
    laser = entry("laser", "displacement", "ild1420", range_mm=50, port="COM2")
    with emulated([laser, GT2], factory_state=True) as rig:
        assert rig.virtual.emulator("laser").values["AVERAGE"] == "NONE"
        assert (rig["it"].filter.lag_s, "response time" in rig.identities["it"].warnings[0]) == (0.05, True)
