"""Real exports, which are not ours to ship. TREKBANK_EXPORTS names a folder with them and a manifest.json."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from tests.exports import read_all

FOLDER = Path(os.environ.get("TREKBANK_EXPORTS", ""))
MANIFEST = json.loads((FOLDER / "manifest.json").read_bytes()) if "TREKBANK_EXPORTS" in os.environ else []


@pytest.mark.parametrize("entry", MANIFEST, ids=[entry["file"] for entry in MANIFEST])
def test_rows_peak_and_displacement_are_the_manifests(entry):
    curves = read_all(FOLDER / entry["file"])
    expected = entry.get("specimens") or {Path(entry["file"]).stem: entry}
    assert [curve.name for curve in curves] == list(expected)
    for curve, right in zip(curves, expected.values(), strict=True):
        peak = np.nanargmax(np.abs(curve.force_n))
        assert len(curve.force_n) == right["rows"]
        assert abs(curve.force_n[peak]) == pytest.approx(right["max_abs_force_N"], rel=1e-8)
        assert curve.travel_mm[peak] == pytest.approx(right["displacement_at_max_abs_mm"], rel=1e-8)
