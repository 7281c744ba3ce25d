"""The tests that depend on the system, run by Windows CPython, and a pull over COM ports."""

import json
import subprocess
import tomllib

import pytest
import tomlkit

from app.config.rig import Rig
from tests.command import COMMAND, ROOT, trekbank_json

pytestmark = pytest.mark.wine
PLATFORM_TESTS = (
    "tests/app/system",
    "tests/app/records/test_recovery.py",
    "tests/app/records/test_kills.py",
    "tests/app/records/test_series.py",
    "tests/app/acquisition/test_processes.py",
    "tests/app/cli/test_run.py",
    "tests/released",
    *("-k", "not bad_input"),  # many processes, and nothing in them differs by system
)


def test_records_locks_processes_and_the_command_line(wine):
    printed = wine.python(
        "-m", "pytest", "-q", "-p", "no:cacheprovider", "--tb=short", *PLATFORM_TESTS, cwd=ROOT
    )
    assert " passed" in printed.splitlines()[-1]


def test_a_pull_over_com_ports(wine, tmp_path):
    rig = tomllib.loads(Rig.locate("modbus-frame").read_text(encoding="utf-8"))
    rig["virtual"] = {"terminals": True, "strength_N": 3500}
    rig["limits"] |= {"silence_s": {"value": 5}}  # a busy test machine is no rig fault
    (tmp_path / "rig.toml").write_text(tomlkit.dumps(rig), encoding="utf-8")
    serve = [
        *COMMAND,
        "rig",
        "serve",
        tmp_path / "rig.toml",
        "--out",
        served := tmp_path / "served.toml",
        "--json",
    ]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
        try:
            ports = json.loads("".join(iter(server.stdout.readline, "}\n")) + "}")["ports"]
            terminals = sorted({port for port in ports.values() if port.startswith("/dev/")})
            assert terminals
            text = served.read_text(encoding="utf-8")
            wine.run("cmd", "/c", "exit")  # Wine lays out its own ports when it starts
            for number, terminal in enumerate(terminals, 41):
                (link := wine.drive.parent / "dosdevices" / f"com{number}").unlink(missing_ok=True)
                link.symlink_to(terminal)
                text = text.replace(f'"{terminal}"', f'"COM{number}"')
            served.write_text(text, encoding="utf-8")
            options = ("--rig", "served.toml", "--wire", "crapal-3.15", "--out", "pull.h5", "--yes", "--json")
            ending = json.loads(wine.python("-m", "app", "run", "static", *options, cwd=tmp_path))
        finally:
            server.terminate()
    assert ending["status"] == "complete"
    (specimen,) = trekbank_json("evaluate", tmp_path / "pull.h5", expect=3)["static"]["specimens"]
    assert (specimen["outcome"], specimen["failure_load_N"]) == ("broke", pytest.approx(3500, rel=0.01))
