"""`python -m installer EMBEDDABLE.zip`."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from app import __version__
from installer import ROOT, documents, interpreter, launchers, packages


def build(archive: Path, out: Path, *, quick: bool) -> list[Path]:
    """The folder that users get holds `Trekbank.exe`, and everything else under `program`."""
    test_build = not interpreter.is_official(archive)
    title = f"Trekbank {__version__}{' (TEST BUILD, not for use)' * test_build}"
    name = f"trekbank-{__version__}{'-test-build' * test_build}"
    out.mkdir(parents=True, exist_ok=True)
    setup, portable = out.resolve() / f"{name}-setup.exe", out.resolve() / f"{name}-portable.zip"
    with tempfile.TemporaryDirectory(prefix="trekbank-build-") as scratch:
        folder = Path(scratch, "Trekbank")
        program = folder / "program"
        version = interpreter.unpack(archive, program / "python")
        packages.install(version, program / interpreter.PACKAGES, Path(scratch, "wheel"))
        documents.write_notices(program)
        packages.trim(program / interpreter.PACKAGES)
        shutil.copy(program / interpreter.PACKAGES / "PySide6" / "msvcp140.dll", program / "python")
        documents.write_manual(program / "manual")
        launchers.write(folder)
        if test_build:
            (program / "TEST-BUILD.txt").write_text(interpreter.TEST_BUILD, encoding="utf-8")
        size_kb = sum(path.stat().st_size for path in folder.rglob("*")) // 1024
        values = {"FOLDER": folder, "OUT": setup, "TITLE": title, "VERSION": __version__, "SIZE_KB": size_kb}
        values["COMPRESSION"] = "off" if quick else "auto"
        defines = [f"-D{key}={value}" for key, value in values.items()]
        subprocess.run(["makensis", "-V2", *defines, ROOT / "installer" / "trekbank.nsi"], check=True)
        with zipfile.ZipFile(portable, "w", zipfile.ZIP_STORED if quick else zipfile.ZIP_DEFLATED) as zipped:
            for path in sorted(folder.rglob("*")):
                zipped.write(path, path.relative_to(scratch))
    print(f"{title}: {size_kb * 1024 / 1e6:.0f} MB installed")
    return [setup, portable]


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m installer", description="Build the Windows installer and portable zip."
    )
    parser.add_argument("archive", type=Path, help="the embeddable package of Python for 64-bit Windows")
    parser.add_argument("--out", type=Path, default=Path("dist"), help="the folder for both files")
    parser.add_argument("--quick", action="store_true", help="do not compress them")
    options = parser.parse_args()
    if not zipfile.is_zipfile(options.archive):
        sys.exit(f"{options.archive}: is no zip file. Give python-3.13.5-embed-amd64.zip from python.org.")
    if shutil.which("makensis") is None:
        sys.exit("makensis was not found. Install it with: sudo apt install nsis")
    print(*build(options.archive, options.out, quick=options.quick), sep="\n")


if __name__ == "__main__":
    main()
