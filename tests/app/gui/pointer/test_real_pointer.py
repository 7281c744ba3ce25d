"""The window under a window manager, with input through the X server. Synthetic events miss grabs and focus."""

import os
import random
import socket
import sys
from collections import Counter

import pytest

from app.gui.memory import Memory
from app.methods import verify
from app.records.series import Series
from tests.app.gui.pointer.confinement import guard
from tests.app.gui.pointer.desktop import MISSING, desktop

EVENTS = int(os.environ.get("TREKBANK_RANDOM_EVENTS", "1200"))
SEED = int(os.environ.get("TREKBANK_RANDOM_SEED", "1"))
_BATCH, _ROUND = 10, 200
# No dot, slash or tilde, so that nothing typed is a path or an address.
_KEYS = [
    *["Tab", "shift+Tab", "space", "Return", "Up", "Down", "Left", "Right"] * 3,
    *[
        "Home",
        "End",
        "Next",
        "Prior",
        "BackSpace",
        "Delete",
        "plus",
        "minus",
        "comma",
        "a",
        "e",
        "X",
        "0",
        "1",
        "9",
    ],
    *[
        "F1",
        "F2",
        "F4",
        "F5",
        "F6",
        "F7",
        "F8",
        "Menu",
        "alt+f",
        "alt+t",
        "ctrl+a",
        "ctrl+c",
        "ctrl+n",
        "ctrl+o",
    ],
    *["ctrl+q", "ctrl+1", "ctrl+2", "ctrl+2", "ctrl+2", "ctrl+3", "ctrl+4", "Escape"],
]
on_a_desktop = pytest.mark.skipif(bool(MISSING), reason=f"needs {', '.join(MISSING)}")


@pytest.fixture
def screen(own_rig, tmp_path, home):
    own_rig(virtual={"strength_N": 4500})
    (files := tmp_path / "files").mkdir()
    memory = Memory()
    memory.set("folder", str(files))
    memory.set("series place", str(files))
    with desktop(tmp_path, home) as made:
        yield made
        assert made.ask("state")["faults"] == []


def confirm(screen, action):
    screen.click("The guard is closed and everyone is clear of the rig")
    screen.click(action)


def press_stop(screen, how, before):
    """One press, which must arrive, and after which nothing may move."""
    print("STOP by", how, "with", {key: before[key] for key in ("popup", "dialog", "phase")})
    if how == "pointer":
        screen.send("mousemove", *before["stop"], "mousedown", 1, "mouseup", 1)
    else:
        screen.key(how)
    screen.state(lambda state: state["stops"] > before["stops"])
    screen.state(lambda state: not state["testing"] and not state["moving"])


@on_a_desktop
@pytest.mark.long
def test_from_the_first_start_to_a_certificate(screen, tmp_path):
    screen.key("F1")
    screen.state(lambda state: state["dialog"] == "Operator's guide")
    screen.key("Escape")
    screen.click("Laboratory")
    screen.click("The laboratory's details…")
    screen.type("Name", "Example Laboratory")
    screen.key("Return")
    screen.click("New series…")
    screen.type("Client", "Example Growers")
    screen.pick("Wire", "Crapal")
    screen.click("Create")
    screen.click("On to the test  →")

    screen.pick("Simulation speed", "real time")
    screen.click("Start  (F5)")
    confirm(screen, "Start")
    screen.state(lambda state: (state["force_n"] or 0) > 400)
    screen.click("Pause")
    screen.state(lambda state: state["phase"] == "paused")
    screen.click("View")
    screen.state(lambda state: state["popup"])
    screen.key("Escape")
    assert screen.state(lambda state: not state["popup"])["stops"] == 0
    screen.click("File")
    screen.state(lambda state: state["popup"])
    press_stop(screen, "pointer", screen.caught_up())
    assert screen.state(lambda state: state["phase"] == "ready" and state["force_n"])["force_n"] > 300
    screen.click("Unload…  (F7)")
    screen.click("Unload")
    screen.state(lambda state: state["force_n"] < 50 and not state["moving"])
    screen.pick("Simulation speed", "fastest")
    screen.click("Resume…")
    confirm(screen, "Resume")

    for last, label in (("1", "A 17"), ("A 17", "A 18"), ("A 18", None)):
        screen.sees(f"Specimen {last} broke at")
        screen.key("F8")
        if label:
            screen.until(lambda: screen.ask("typed") == "")
            screen.send("type", label + "\n")  # as a scanner does
            screen.sees(f"Next: specimen {label}")
            screen.key("F5")
            confirm(screen, "Start")
    screen.state(lambda state: not state["busy"])
    screen.click("4  Certificate")
    screen.click("Authorise…")
    screen.type("Your name", "A Signatory")
    screen.click("I have checked the results and release this certificate")
    screen.click("Authorise and save…")
    screen.type("fileNameEdit", "issued")
    screen.key("Return")
    screen.sees("is issued")

    (pdf,) = tmp_path.glob("files/* series */issued.pdf")
    members = Series.open(pdf.parent).members
    assert [(m.name, m.details.failure_mode) for m in members] == [
        (n, "clamp") for n in ("1", "A 17", "A 18")
    ]
    assert verify(pdf, [pdf.parent]).ok


@on_a_desktop
@pytest.mark.long
def test_f12_arrives_while_a_click_is_still_closing_a_menu(screen):
    screen.click("New series…")
    field, beside = screen.place("Operator"), screen.place("Client")
    for _ in range(5):
        screen.send("mousemove", *field, "mousedown", 3, "mouseup", 3)
        stops = screen.state(lambda state: state["popup"])["stops"]
        screen.send("mousemove", *beside, "mousedown", 1, "mouseup", 1, "key", "--delay", 0, "F12")
        screen.state(lambda state, stops=stops: state["stops"] > stops and not state["popup"])


@on_a_desktop
@pytest.mark.long
def test_a_click_on_stop_arrives_after_the_file_picker_has_refused_a_name(screen):
    screen.key("ctrl+o")
    screen.type("fileNameEdit", "missing")
    screen.key("Return")
    screen.sees("File not found")
    press_stop(screen, "pointer", screen.caught_up())


def random_event(chance, areas, window):
    """Most are aimed at a control, since a blind click seldom hits one."""
    x, y, width, height = chance.choice(areas) if areas and chance.random() < 0.8 else window
    left, top, across, down = window

    def within_the_window(x, y):
        return ["mousemove", min(max(x, left), left + across - 1), min(max(y, top), top + down - 1)]

    x, y = x + chance.randrange(width), y + chance.randrange(height)
    move, click = within_the_window(x, y), ["mousedown", 1, "mouseup", 1]
    drag = within_the_window(x + chance.randint(-150, 150), y + chance.randint(-80, 80))
    other = chance.choice([3, 4, 5])  # the right button, and the wheel
    events = {
        "move": (25, move),
        "click": (30, move + click),
        "double click": (3, move + click * 2),
        "other button": (7, [*move, "mousedown", other, "mouseup", other]),
        "drag": (5, [*move, "mousedown", 1, *drag, "mouseup", 1]),
        "key": (30, ["key", "--delay", 0, chance.choice(_KEYS)]),
    }
    return chance.choices(list(events.values()), [weight for weight, _ in events.values()])[0][1]


@on_a_desktop
@pytest.mark.long
def test_random_input_raises_nothing_moves_nothing_unasked_and_loses_no_stop(screen, tmp_path):
    chance, window, seen = random.Random(SEED), screen.ask("state")["window"], Counter()
    stop_x, stop_y = screen.ask("state")["stop"]  # not aimed at, or no run would last
    for number in range(-(-EVENTS // _ROUND)):
        if number % 3:
            screen.ask("start_a_run", str(tmp_path / "files" / f"round {number}"))
            screen.state(lambda state: state["phase"] == "running" or not state["testing"])
        for _ in range(_ROUND // _BATCH):
            now = screen.ask("targets")
            assert now["faults"] == []
            areas = [a for a in now["areas"] if not (0 <= stop_x - a[0] < a[2] and 0 <= stop_y - a[1] < a[3])]
            screen.send(*(word for _ in range(_BATCH) for word in random_event(chance, areas, window)))
            seen["events"] += _BATCH
            seen["events during a run"] += _BATCH * now["testing"]
        screen.key(chance.choice(["alt+f", "Menu", "F4", "F1", "Tab"]))  # mostly with something open
        state = screen.caught_up()  # or an earlier Esc could pass for this stop
        press_stop(screen, "F12" if chance.random() < 0.4 or state["stop covered"] else "pointer", state)
        assert screen.ask("borrowed") == []
        seen.update(
            stops=1, **{f"stops with {key}": bool(state[key]) for key in ("testing", "popup", "dialog")}
        )
        for _ in range(chance.choice([0, 2, 6, 6])):  # or it would spend its time in one dialog
            if screen.ask("state")["dialog"]:
                screen.key("Escape")
        print(dict(seen), "motions:", screen.ask("state")["motions"], flush=True)
    assert seen["events during a run"]
    if EVENTS >= 10_000:  # a short run may miss one of these by chance
        assert seen["events during a run"] > EVENTS / 5
        assert seen["stops with testing"] and seen["stops with popup"] and seen["stops with dialog"]


@pytest.mark.skipif(sys.platform == "win32", reason="it guards a test that needs X")
def test_the_guard_refuses_all_but_its_own_folders_and_ports(tmp_path, home):
    """The hook is only asked; nothing is opened or connected."""
    (scratch := tmp_path / "scratch").mkdir()
    hook = guard([scratch], home)
    with socket.create_server(("127.0.0.1", 0)) as ours, socket.create_server(("127.0.0.1", 0)) as other:
        hook("socket.bind", (ours, ("127.0.0.1", 0)))
        hook("socket.connect", (None, ours.getsockname()))
        hook("open", (scratch / "file", "w", os.O_WRONLY))
        for refused in (
            ("socket.connect", (None, other.getsockname())),
            ("open", (scratch / ".." / "file", "w", os.O_WRONLY)),
            ("os.rename", (scratch / "file", tmp_path / "file", -1, -1)),
            ("subprocess.Popen", ("program", [], None, None)),
        ):
            with pytest.raises(PermissionError):
                hook(*refused)
