"""The two small programs that start Trekbank, and its icon.

Each is distlib's launcher, the one that pip uses, with the interpreter's place and a script appended. Unlike a batch
file it passes arguments on unchanged.
"""

import io
import zipfile
from importlib import resources
from pathlib import Path

from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from installer import ROOT

_SCRIPT = "from app.cli.main import main\n\nmain()\n"
_ICON_PX = 256


def write(folder: Path) -> None:
    """Windows would take the two names for one, so the command has a folder of its own."""
    _launcher(folder / "Trekbank.exe", "w64.exe", r"program\python\pythonw.exe")
    _launcher(folder / "program" / "bin" / "trekbank.exe", "t64.exe", r"..\python\python.exe")
    _icon(folder / "program" / "trekbank.ico")


def _launcher(path: Path, kind: str, interpreter: str) -> None:
    with zipfile.ZipFile(script := io.BytesIO(), "w") as zipped:
        zipped.writestr("__main__.py", _SCRIPT)
    launcher = resources.files("distlib").joinpath(kind).read_bytes()
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(launcher + f"#!<launcher_dir>\\{interpreter}\n".encode() + script.getvalue())


def _icon(path: Path) -> None:
    image = QImage(_ICON_PX, _ICON_PX, QImage.Format.Format_RGBA8888)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        QSvgRenderer(str(ROOT / "app" / "gui" / "images" / "trekbank.svg")).render(painter)
    Image.frombytes("RGBA", (_ICON_PX, _ICON_PX), bytes(image.constBits())).save(path)
