"""Installs Trekbank's wheel with the pinned Windows wheels, and leaves out what it never loads."""

import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from installer import ROOT

_CONSTRAINTS = ROOT / "constraints.txt"
_WINDOWS_ONLY = ("colorama", "tzdata")  # pip goes by the system that it runs on, so it would leave these out
_QT_MODULES = (
    "Core",
    "Gui",
    "Widgets",
    "Svg",
    "OpenGL",
    "OpenGLWidgets",
    "PrintSupport",
)  # pyqtgraph imports OpenGL
_QT_KEPT = (
    *(f"Qt{module}.pyd" for module in _QT_MODULES),
    *(f"Qt6{module}.dll" for module in _QT_MODULES),
    *("*.py", "pyside6.abi3.dll", "msvcp140*.dll", "vcruntime140*.dll", "concrt140.dll", "support/**/*.py"),
    *("plugins/platforms/qwindows.dll", "plugins/styles/*", "plugins/iconengines/qsvgicon.dll"),
    *("plugins/imageformats/qsvg.dll", "plugins/imageformats/qjpeg.dll", "translations/qtbase_nl.qm"),
)
_ARROW_KEPT = (  # the CSV reader, and the conversion of text
    *("*.py", "vendored/*.py", "lib.*.pyd", "_csv.*.pyd", "_compute.*.pyd"),
    *("arrow.dll", "arrow_compute.dll", "arrow_python.dll"),
)
_SCIPY_KEPT = ("*.py", "*.pyd", "*.txt", "_lib/**/*", "special/**/*")
_KEPT = {"PySide6": _QT_KEPT, "pyarrow": _ARROW_KEPT, "scipy": _SCIPY_KEPT}
_UNUSED = (
    *("bin", "share", "jeepney", "**/tests", "**/*.pyi", "**/*.lib", "**/*.dll.a", "**/*.pxd", "**/*.pyx"),
    *("pyqtgraph/examples", "matplotlib/mpl-data/sample_data", "numpy/f2py/src", "numpy/_core/include"),
    *("font_source_sans_pro/files/*.otf", "lxml/includes"),
)


def install(python_version: str, folder: Path, scratch: Path) -> None:
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", str(scratch), str(ROOT)], check=True)
    (wheel,) = scratch.glob("trekbank-*.whl")
    target = [
        "--platform",
        "win_amd64",
        "--python-version",
        python_version,
        "--only-binary=:all:",
        "--no-compile",
    ]
    wanted = [f"{wheel}[sign]", *_WINDOWS_ONLY]
    subprocess.run(
        [*pip, "install", *target, "--target", str(folder), "-c", str(_CONSTRAINTS), *wanted], check=True
    )
    lines = _CONSTRAINTS.read_text(encoding="utf-8").splitlines()
    pinned = {_plain(line.partition("==")[0]) for line in lines} | {"trekbank"}
    if loose := [
        each.name for each in metadata.distributions(path=[str(folder)]) if _plain(each.name) not in pinned
    ]:
        sys.exit(f"{_CONSTRAINTS}: does not pin {', '.join(loose)}.")


def trim(folder: Path) -> None:
    for package, patterns in _KEPT.items():
        _keep_only(folder / package, patterns)
    for path in [path for pattern in _UNUSED for path in folder.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _keep_only(package: Path, patterns: tuple[str, ...]) -> None:
    kept = {path for pattern in patterns for path in package.glob(pattern)}
    for path in sorted(package.rglob("*"), reverse=True):  # a folder comes after what it holds
        if path.is_file() and path not in kept:
            path.unlink()
        elif path.is_dir() and not any(path.iterdir()):
            path.rmdir()


def _plain(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()
