"""Runs the `trekbank` command as a user does: in a process of its own."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "data_samples"
COMMAND = [sys.executable, "-m", "app"]


def trekbank(*arguments, expect=0, **options):
    options = {"capture_output": True, "encoding": "utf-8", "timeout": 1500} | options
    done = subprocess.run([*COMMAND, *map(str, arguments)], check=False, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stdout + done.stderr
    return done


def trekbank_json(*arguments, expect=0):
    return json.loads(trekbank(*arguments, "--json", expect=expect).stdout)
