"""Builds the installer, and takes it through a laboratory's life: install, use, upgrade and uninstall."""

import json
import shutil
import subprocess
import sys
import time
import zipfile

import pytest

from tests.command import ROOT, trekbank_json

pytestmark = pytest.mark.wine
IN_USE = 2
UNINSTALL_KEY = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\Trekbank"
IMPORT_ALL = """
import importlib, pkgutil, app, drivers, evaluation
for package in (app, drivers, evaluation):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
import apprise, nptdms, pyhanko.sign, python_calamine, scipy.special, xlsxwriter
assert round(scipy.special.stdtrit(4, 0.95), 3) == 2.132
"""


@pytest.fixture(scope="module")
def built(wine, tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    archive = shutil.make_archive(folder / "embeddable", "zip", wine.folder / "unpacked" / "cp313")
    subprocess.run(
        [sys.executable, "-m", "installer", archive, "--out", folder, "--quick"], cwd=ROOT, check=True
    )
    yield folder
    shutil.rmtree(folder)


def fit_for_wine(wine, program):
    """The stand-ins that Wine needs and Windows does not."""
    (program / "python" / "_wmi.pyd").unlink()
    shutil.copy(wine.drive / "python" / "site" / "sitecustomize.py", program / "packages")
    with next((program / "python").glob("*._pth")).open("a") as paths:
        paths.write("import site\n")


def test_the_portable_zip_is_marked_small_enough_and_has_its_notices(built):
    with zipfile.ZipFile(next(built.glob("trekbank-*-test-build-portable.zip"))) as zipped:
        assert sum(each.file_size for each in zipped.infolist()) < 400e6
        wanted = ("Trekbank.exe", "program/TEST-BUILD.txt", "program/manual/docs/windows.html")
        assert {f"Trekbank/{name}" for name in wanted} <= set(zipped.namelist())
        notices = zipped.read("Trekbank/program/NOTICES.txt").decode()
    for words in (
        "GNU LESSER GENERAL PUBLIC LICENSE",
        "SIL OPEN FONT LICENSE",
        "three years",
        "HDF5",
        "numpy",
        "Apache Arrow",
    ):
        assert words in notices


def test_install_use_upgrade_and_uninstall(wine, built, tmp_path, home):
    setup, folder = next(built.glob("*-test-build-setup.exe")), wine.drive / "Trekbank test"
    shutil.rmtree(folder, ignore_errors=True)
    program, command = folder / "program", r"C:\Trekbank test\program\bin\trekbank.exe"
    install = (setup, "/S", r"/D=C:\Trekbank", "test")  # NSIS takes the rest of the line, without quotes
    uninstall = (tmp_path / "Uninstall.exe", "/S", r"_?=C:\Trekbank", "test")

    wine.run(*install)
    fit_for_wine(wine, program)
    shutil.copy(
        folder / "Uninstall.exe", uninstall[0]
    )  # a copy can remove the original, and reports its exit code
    assert list(wine.drive.glob("users/*/**/Programs/Trekbank.lnk"))
    assert "Trekbank test" in wine.run("reg", "query", r"HKCU\Environment", "/v", "Path")
    wine.run(program / "python" / "python.exe", "-c", IMPORT_ALL)
    demo = json.loads(wine.run(command, "demo", "--quick", "--out", "demo", "--json", cwd=tmp_path))
    assert demo["spectrum"][0]["cycles_verified"] == 1157
    assert trekbank_json("verify", tmp_path / "demo" / "certificate.pdf")["ok"]
    assert json.loads(wine.run(command, "validate", "--out", "validation.pdf", "--json", cwd=tmp_path))["ok"]
    for name, phase in (("plain", "1"), ("worded", "up")):  # Arrow reads the two in different ways
        rows = "".join(f"{n / 10};{n}.5;{phase}\n" for n in range(100))
        (tmp_path / f"{name}.csv").write_text(f"Time (s);Force (N);Phase\n{rows}")
        run = wine.run(command, "import", f"{name}.csv", "--out", f"{name}.h5", "--json", cwd=tmp_path)
        assert json.loads(run)["peak_force_N"] == 99.5
    wine.run(command, "laboratory", "--name", "Example")
    (folder / "notes.txt").write_text("the laboratory's own")

    run = (
        command,
        "run",
        "spectrum",
        "--rig",
        "virtual",
        "--wire",
        "crapal-3.15",
        "--out",
        "night.h5",
        "--yes",
    )
    with subprocess.Popen(wine.command(*run), cwd=tmp_path, stdin=-1, stdout=-1, stderr=-1) as night:
        while not (tmp_path / "night.h5.journal").exists():
            assert night.poll() is None, night.stderr.read()
            time.sleep(0.2)
        wine.run(*install, expect=IN_USE)
        wine.run(*uninstall, expect=IN_USE)
        wine.run(command, "stop")
        night.communicate(timeout=600)

    (stale := program / "packages" / "app" / "gone_in_the_upgrade.py").touch()
    when_idle(wine, install)
    assert not stale.exists()
    when_idle(wine, uninstall)
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]
    assert not list(wine.drive.glob("users/*/**/Programs/Trekbank*.lnk"))
    wine.run("reg", "query", UNINSTALL_KEY, expect=1)
    assert "Example" in (home / "laboratory.toml").read_text()
    assert (tmp_path / "demo" / "certificate.pdf").exists()


def when_idle(wine, arguments):
    """A runner and its helpers take a moment to leave."""
    for _ in range(100):
        code = subprocess.run(wine.command(*arguments), timeout=3000).returncode
        if code != IN_USE:
            break
        time.sleep(1)
    assert code == 0
