"""docs/instruments.md and docs/calibration.md keep up with the files that they describe."""

import re
from dataclasses import asdict
from typing import get_args

import pytest

from app.config.calibration import Calibration
from app.config.rig import Rig
from drivers.catalogue import driver_names, driver_type
from drivers.settings import key_of
from drivers.virtual.settings import CONDITIONS, FaultName, VirtualSettings
from tests.command import ROOT


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def test_every_driver_key_and_shipped_rig_is_named():
    wanted = set(Rig.available())
    for role in ("frame", "force", "displacement"):
        for name in driver_names(role):
            wanted |= {name, *map(key_of, driver_type(name, role).settings_type.model_fields)}
    assert wanted - set(re.findall(r"`([\w-]+)[` ]", page("instruments"))) == set()


@pytest.mark.parametrize(("name", "kind"), [("instruments", Rig), ("calibration", Calibration)])
def test_the_example_file_loads(tmp_path, name, kind):
    (path := tmp_path / "example.toml").write_text(
        re.search(r"(?s)```toml\n(.*?)```", page(name))[1], "utf-8"
    )
    assert kind.load(path).name == "example"


def test_every_key_and_fault_of_the_virtual_rig_is_named_and_its_conditions_are_as_tabled():
    text = page("virtual-rig")
    wanted = {*map(key_of, VirtualSettings.model_fields), *get_args(FaultName)} - {"faults"}
    assert {name for name in wanted if f"`{name}" not in text} == set()
    rows = re.findall(r"(?m)^\| `(\w+)` \| ±?([\d.]+|none) \| ±?([\d.]+) \| ±?([\d.]+) \|", text)
    for column, flaws in enumerate(CONDITIONS.values(), 1):
        assert {row[0].lower(): float(row[column].replace("none", "inf")) for row in rows} == asdict(flaws)
