"""Keeps a window that is clicked at random from reaching anything but its scratch folders and its virtual rigs."""

import json
import os
import sys
import weakref
from pathlib import Path

from PySide6 import QtPrintSupport
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtPrintSupport import QPrinterInfo
from PySide6.QtWidgets import QFileDialog, QPushButton, QWidget

from app.acquisition import service
from app.acquisition.channel import RunnerGone
from app.config.rig import Rig
from app.gui import tools
from app.gui.context import Context
from app.gui.setup.rig_card import RigCard
from app.laboratory import follower

# Alerts, backup, the support file and the rig builder exist to reach out, so their entries are left off the menus.
TOOLS = ("other_methods", "calibration", "importing", "library", "notices")
_PROGRAMS = ("subprocess.Popen", "os.exec", "os.posix_spawn", "os.system", "os.fork", "webbrowser.open")
_CHANGES = {"os.mkdir": 1, "os.remove": 1, "os.rmdir": 1, "os.rename": 2, "os.link": 2, "os.symlink": 2}
_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT


def guard(folders, home):
    """An audit hook that refuses other programs, other ports, devices, and changes outside `folders`."""
    bound = weakref.WeakSet()

    def inside(path):
        place = Path(os.path.realpath(os.fsdecode(path)))
        return any(place.is_relative_to(folder) for folder in folders)

    def own_ports():
        yield from (each.getsockname()[1] for each in list(bound) if each.fileno() >= 0)
        for address in (home / "runners").glob("*.json"):
            try:
                yield json.loads(address.read_text())["port"]
            except FileNotFoundError:
                continue

    def allowed(event, arguments):
        if event == "open" and not isinstance(arguments[0], int):
            device = os.fsdecode(arguments[0]).startswith("/dev/") and arguments[0] not in (
                os.devnull,
                "/dev/urandom",
            )
            return not device and (
                not arguments[2] & _WRITING or arguments[0] == os.devnull or inside(arguments[0])
            )
        if event in _CHANGES:
            return all(map(inside, arguments[: _CHANGES[event]]))
        if event == "socket.bind":
            bound.add(arguments[0])
            return arguments[1][0] == "127.0.0.1"
        if event in ("socket.connect", "socket.sendto"):
            return arguments[1][0] == "127.0.0.1" and arguments[1][1] in own_ports()
        if event in ("socket.getaddrinfo", "socket.gethostbyname"):
            return arguments[0] == "127.0.0.1"
        return event not in _PROGRAMS

    def hook(event, arguments):
        if not allowed(event, arguments):
            raise PermissionError(13, "kept out by the test", str(arguments[0]))

    return hook


def confine(scratch, home, start_runner):
    sys.dont_write_bytecode = True
    listed, choose = tools.pkgutil.iter_modules, Context._choose
    tools.pkgutil = type(
        "Listed", (), {"iter_modules": lambda path: [m for m in listed(path) if m.name in TOOLS]}
    )

    def only_virtual(job):
        if (
            job.rig and not Rig.load(job.rig).emulate
        ):  # without a rig it resumes a run, and all runs are virtual
            raise RunnerGone("Kept out by the test: the rig is not virtual.")
        return start_runner(job)

    def choose_inside(context, dialog, then):
        """Qt's picker reads, renames and deletes by itself, unseen by the audit hook."""
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
        dialog.setOption(QFileDialog.Option.ReadOnly)
        dialog.setSidebarUrls([QUrl.fromLocalFile(scratch)])
        dialog.setHistory([])
        for way_out in ("toParentButton", "lookInCombo", "sidebar"):
            dialog.findChild(QWidget, way_out).hide()  # if one is missing, the test fails and none is shown

        def stay_inside(place):
            if not Path(place).resolve().is_relative_to(scratch):
                dialog.setDirectory(str(scratch))

        dialog.directoryEntered.connect(stay_inside)
        stay_inside(dialog.directory().path())
        choose(context, dialog, lambda path: path.resolve().is_relative_to(scratch) and then(path))

    def without_the_builder(card, *arguments):
        make_card(card, *arguments)
        for button in card.findChildren(QPushButton):
            if button is not card.connector:
                button.setFixedSize(0, 0)
                button.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    make_card, RigCard.__init__ = RigCard.__init__, without_the_builder
    service.start_runner, Context._choose = only_virtual, choose_inside
    Context.show_native = lambda _, dialog: dialog.deleteLater()
    QPrinterInfo.availablePrinterNames, QPrinterInfo.defaultPrinterName = list, str  # there are no printers
    QtPrintSupport.QPrinter = None
    QDesktopServices.openUrl = lambda _: False
    follower.follow_in_background = lambda _: None
    sys.addaudithook(guard([scratch, home], home))
