"""Calibration records, and rigs that name them."""

import datetime

import tomlkit

from tests.rigs import rig_file

RECORD = {
    "unit": "N",
    "serial_number": 12345,
    "date": datetime.date(2020, 1, 1),
    "due": datetime.date(2999, 1, 1),
    "certificate": "EXAMPLE-1",
    "uncertainty_percent": 0.2,
}


def points(*pairs):
    return [{"indicated": indicated, "reference": reference} for indicated, reference in pairs]


def write_record(path, **changes):
    path.write_text(tomlkit.dumps(RECORD | changes), encoding="utf-8")


def calibrated_rig(folder, serial_number=12345, **changes):
    """The virtual rig with a record for its load cell."""
    write_record(folder / "cell.toml", **changes)
    return rig_file(folder, load_cell={"calibration": "cell.toml", "serial_number": serial_number})
