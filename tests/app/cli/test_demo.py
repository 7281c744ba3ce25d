import json
import os
import subprocess
import sys
import venv

import pytest
from pypdf import PdfReader

from tests.command import ROOT, trekbank, trekbank_json


@pytest.mark.parametrize(("options", "cycles"), [(["--quick"], 1157), ([], 34_710)])
@pytest.mark.long
def test_the_demo_goes_from_pulls_to_a_certificate(tmp_path, options, cycles):
    done = trekbank("demo", *options, "--json", cwd=tmp_path)
    result, folder = json.loads(done.stdout), tmp_path / "trekbank-demo"
    assert (result["verdict"], result["static"]["n"], result["spectrum"][0]["cycles_verified"]) == (
        "pass",
        5,
        cycles,
    )
    assert (str(folder) in done.stderr, "Try next" in done.stderr) == (True, True)
    assert all("SIMULATED" in page.extract_text() for page in PdfReader(folder / "certificate.pdf").pages)
    assert trekbank_json("evaluate", folder)["static"] == result["static"]
    assert "not empty" in trekbank("demo", "--out", folder, expect=2).stderr


@pytest.mark.long
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_when_installed_outside_the_checkout(tmp_path, source):
    venv.create(tmp_path / "env", with_pip=True)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run(
            [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT], check=True
        )
        (package,) = tmp_path.glob("*.whl")
    subprocess.run([scripts / "pip", "install", "-q", "-c", ROOT / "constraints.txt", package], check=True)
    done = subprocess.run(
        [scripts / "trekbank", "demo", "--quick"], cwd=tmp_path, capture_output=True, check=False
    )
    assert (done.returncode, (tmp_path / "trekbank-demo" / "certificate.pdf").exists()) == (0, True), (
        done.stderr
    )
