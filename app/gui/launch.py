"""Starts Qt and the window."""

import gc
import os
import signal
import sys
import time
from pathlib import Path

from PySide6.QtCore import QLocale, Qt, QtMsgType, qInstallMessageHandler
from PySide6.QtWidgets import QApplication, QLabel

_SPLASH_WAIT_S = 0.3  # for the desktop to give it a place


def _application(advice: str) -> QApplication:
    """Without a usable display, Qt aborts the process. This says what to do, and leaves with code 2."""
    heard: list[str] = []

    def listen(kind: QtMsgType, _: object, message: str) -> None:
        if kind == QtMsgType.QtFatalMsg:
            print(
                f"The window cannot open: {(heard or [message])[0].rstrip('.')}.\n{advice}",
                file=sys.stderr,
                flush=True,
            )
            os._exit(2)
        heard.append(message)

    qInstallMessageHandler(listen)
    application = QApplication(sys.argv[:1])
    qInstallMessageHandler(None)
    application.setApplicationName("Trekbank")
    return application


def _splash() -> QLabel:
    """Something to see while the rest is imported, which takes seconds on a PC that has just started."""
    splash = QLabel("Trekbank", alignment=Qt.AlignmentFlag.AlignCenter)
    splash.setWindowFlags(Qt.WindowType.SplashScreen)
    splash.setStyleSheet("background: #1560bd; color: white; font-size: 40px; font-weight: 600")
    splash.resize(360, 150)
    splash.move(splash.screen().availableGeometry().center() - splash.rect().center())
    splash.show()
    shown, deadline = splash.windowHandle(), time.monotonic() + _SPLASH_WAIT_S
    while not shown.isExposed() and time.monotonic() < deadline:
        QApplication.processEvents()
        time.sleep(0.001)
    QApplication.processEvents()
    return splash


def launch(path: Path | None, advice: str) -> int:
    application, splash = _application(advice), _splash()
    gc.disable()  # importing makes many objects and no garbage; from here on the window collects

    from app.gui.failures import crashes_logged, failures_logged
    from app.gui.memory import Memory
    from app.gui.window import Window

    memory = Memory()
    if not memory.get("language", "") and QLocale.system().language() == QLocale.Language.Dutch:
        memory.set("language", "nl")
    window = Window()
    signal.signal(signal.SIGINT, lambda *_: window.close_anyway())
    room = window.screen().availableGeometry()
    if not memory.get("geometry", "") and room.height() < 800:
        window.resize(room.size())
        window.showMaximized()
    else:
        window.show()
    splash.close()
    with crashes_logged(), failures_logged(window.context.error):
        application.processEvents()  # painted before the last series is read
        gc.freeze()  # the collector need not look at all that again, which would cost a frame or two
        window.begin(path)
        return application.exec()
