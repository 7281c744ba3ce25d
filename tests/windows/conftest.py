"""Windows CPython under Wine. TREKBANK_WINE names a folder with the Wine prefix and its `env` file."""

import os
import subprocess
from pathlib import Path

import pytest


class Wine:
    def __init__(self, folder):
        self.folder, self.drive = folder, folder / "prefix" / "drive_c"

    def command(self, *arguments, program="wine"):
        return ["bash", "-c", '. "$0" && exec "$@"', self.folder / "env", program, *map(str, arguments)]

    def run(self, *arguments, expect=0, **options):
        """Wine's own services would hold a pipe open, so they are started first, with none."""
        subprocess.run(
            self.command("cmd", "/c", "exit"), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        text = {"input": "", "capture_output": True, "encoding": "utf-8", "errors": "replace"}
        done = subprocess.run(self.command(*arguments), timeout=3000, **text, **options)
        assert done.returncode == expect, done.stdout[-6000:] + done.stderr[-3000:]
        return done.stdout

    def python(self, *arguments, **options):
        return self.run(r"C:\python\python.exe", *arguments, **options)


@pytest.fixture(scope="session")
def wine():
    if not os.environ.get("TREKBANK_WINE"):
        pytest.skip("TREKBANK_WINE names no Wine prefix")
    made = Wine(Path(os.environ["TREKBANK_WINE"]))
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    for option in ("-k", "-w", "-p"):  # a server from before may know no display; the new one stays
        subprocess.run(made.command(option, program="wineserver"), **quiet)
    yield made
    subprocess.run(made.command("-k", program="wineserver"), **quiet)


@pytest.fixture
def home(home, monkeypatch):
    """Windows programs keep their settings in the test's folder too."""
    monkeypatch.setenv("TREKBANK_HOME", f"Z:{home}")
    monkeypatch.delenv("PYTHONPATH", raising=False)
    return home
