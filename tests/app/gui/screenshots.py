"""`python -m tests.app.gui.screenshots [FOLDER]` renews the guide's pictures, by working the window in both languages."""

import os
import sys
import tempfile
from pathlib import Path

from PySide6.QtWidgets import QApplication

from app import guide
from app.config.laboratory import Laboratory
from app.gui.window import Window
from app.records.series import Series
from tests.app.gui.hands import Hands
from tests.rigs import WIRE, record

_DETAILS = {"client": "Example Growers", "product": "Example clamp", "operator": "A. Example", "wire": WIRE}


def save(hands, folder, name, ready=lambda: True):
    from PIL import Image

    for language in ("nl", "en"):
        hands.window.change("language", language)
        hands.settle()
        hands.until(ready)
        hands.settle()
        hands.until(hands.window.activity.isHidden)
        (path := folder / language / f"{name}.png").parent.mkdir(parents=True, exist_ok=True)
        hands.window.grab().save(str(path))
        with Image.open(path) as picture:
            picture.convert("RGB").quantize(128, dither=Image.Dither.NONE).save(path, optimize=True)


def main(folder, scratch):
    Laboratory(name="Example Laboratory", address="Example Street 1, Example Town").save()
    Series.create(
        series := scratch / "Clamp trial", _DETAILS | {"temperature_c": 20.5, "free_length_mm": 500}
    )
    for number in (1, 2, 3, 4):
        record(series / f"pull-{number}.h5", specimen=str(number), seed=number)
        Series.open(series).update({"failure_mode": "clamp"}, specimen=str(number))
    hands = Hands(window := Window())
    machine, workspace = window.context.machine, window.workspace
    window.resize(1366, 705)
    window.show()
    window.begin()
    try:
        workspace.open_series(series)
        workspace.choices.choose("speed", 0)
        workspace.choices.choose("programme", "spectrum")
        hands.click("Connect")
        save(hands, folder, "setup", lambda: machine.by_hand and window.setup.waveform)
        workspace.choices.choose("programme", "static")
        hands.go_to("test")
        hands.start()
        hands.ended()
        save(hands, folder, "break", lambda: machine.by_hand and window.test.readouts[0].text != "–")
        window.test.outcome.as_usual()
        hands.settle()
        window.open(series / "pull-5.h5")
        save(hands, folder, "review", lambda: window.review.construction)
        hands.go_to("certificate")
        save(hands, folder, "certificate-screen", lambda: window.certificate.pages)
        workspace.choices.choose("speed", 100)
        workspace.choices.choose("programme", "spectrum")
        hands.go_to("test")
        hands.start()
        hands.until(lambda: machine.progress.cycles_verified > 800)
        save(hands, folder, "test")
    finally:
        machine.stop()
        hands.until(lambda: not machine.testing)
        window.close_anyway()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(TREKBANK_HOME=home, QT_QPA_PLATFORM="offscreen")
        application = QApplication([])
        main(Path(sys.argv[1]) if sys.argv[1:] else guide.FOLDER / "images", Path(home).resolve())
