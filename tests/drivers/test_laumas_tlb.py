import numpy as np
import pytest

from drivers.errors import RigFault
from drivers.roles import OVERLOAD
from tests.drivers.wires import hexed, polled, rtu, scripted

IDENTITY = (rtu("01 03 00 00 00 05"), rtu("01 03 0A 00 64 00 00 07 E8 30 39 00 00"))
SCALE, KILOGRAMS = hexed("01 03 00 0D 00 01 15 C9"), hexed("01 03 02 00 0C B8 41")
POLL = hexed("01 03 00 06 00 05 65 C8")
LOADED = hexed("01 03 0A 08 00 00 00 7D 00 00 00 7D 00 8E 21")  # 32,000 counts


def reading(reply, scale=KILOGRAMS, **keys):
    with scripted(
        "force",
        "laumas_tlb",
        [IDENTITY, (SCALE, scale), (POLL, reply)],
        range_N=1e7,
        filter_level=0,
        anti_peak="off",
        **keys,
    ) as tlb:
        assert tlb.open().serial == "12345"
        return polled(tlb, 1)


@pytest.mark.parametrize(
    ("reply", "force_n"),
    [
        (LOADED, 3138.128),
        (hexed("01 03 0A 01 80 00 00 00 7D 00 00 00 7D B8 9E"), -1.25 * 9.80665),
        (rtu("01 03 0A 01 80 FF FF FF 83 FF FF FF 83"), -1.25 * 9.80665),
        (rtu("01 03 0A 00 00 FF FF FF 83 FF FF FF 83"), -1.25 * 9.80665),
    ],
    ids=["tension", "sign bit", "two's complement with sign bit", "two's complement alone"],
)
def test_weights(reply, force_n):
    assert reading(reply).values == pytest.approx([force_n])


@pytest.mark.parametrize(
    ("scale", "kilograms"),
    [
        ("00 00", 32_000),
        ("00 06", 32_000),
        ("00 07", 3200),
        ("00 0F", 32),
        ("00 12", 3.2),
        ("01 06", 32),
        ("02 10", 3200),
    ],
)
def test_unit_and_decimals_come_from_the_instrument(scale, kilograms):
    assert reading(LOADED, rtu(f"01 03 02 {scale}")).values == pytest.approx([kilograms * 9.80665])


@pytest.mark.parametrize(
    ("reply", "problem"),
    [
        (hexed("01 03 0A 00 01 00 00 00 00 00 00 00 00 29 26"), "load-cell fault"),
        (rtu("01 03 0A 00 08 00 00 7D 00 00 00 7D 00"), OVERLOAD),
    ],
)
def test_a_fault_is_not_zero_load(reply, problem):
    readings = reading(reply)
    assert (np.isnan(readings.values).tolist(), readings.problem) == ([True], problem)


def test_an_unconfirmed_unit_needs_a_factor():
    other_unit = rtu("01 03 02 04 0C")
    assert reading(LOADED, other_unit, newtons_per_unit=1).values == pytest.approx([320])
    with (
        scripted("force", "laumas_tlb", [IDENTITY, (SCALE, other_unit)], range_N=5000) as tlb,
        pytest.raises(RigFault, match="newtons_per_unit: is missing"),
    ):
        tlb.open()


def test_an_exception_reply_is_named():
    with (
        scripted("force", "laumas_tlb", [(IDENTITY[0], hexed("01 83 02 C0 F1"))] * 2, range_N=5000) as tlb,
        pytest.raises(RigFault, match=r"exception 2 \(no such address\)"),
    ):
        tlb.open()
