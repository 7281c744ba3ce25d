"""A desktop of its own, on which the window is worked with a real pointer and real keys."""

import json
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle
from pathlib import Path

from PIL import ImageGrab

from tests.app.gui.hands import PATIENCE_S
from tests.app.gui.quick_runners import end_runners
from tests.command import ROOT

MISSING = [name for name in ("Xvfb", "openbox", "xdotool") if not shutil.which(name)]
# Click to focus, and nothing else: openbox's usual menus and keys start other programs.
_OPENBOX = """<openbox_config xmlns="http://openbox.org/3.4/rc">
<keyboard><keybind key="W-C-A-S-Pause"><action name="Focus"/></keybind></keyboard>
<mouse><context name="Client">
<mousebind button="Left" action="Press"><action name="Focus"/></mousebind>
</context></mouse></openbox_config>"""

# With these, glibc overwrites what is freed, so that a use of it crashes there and not much later.
_FREED_MEMORY_IS_SPOILED = {
    "MALLOC_PERTURB_": "165",
    "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0:glibc.malloc.mxfast=0",
}
_LAST_LINES = 40


class Desktop:
    def __init__(self, window, environment):
        self._window, self._environment = window, environment
        self._history, self._state, self._nudges = [], {}, cycle(range(50))

    def ask(self, question, *arguments):
        """See `Probe` in watched_window.py for the questions."""
        with suppress(BrokenPipeError):
            os.write(self._window.stdin.fileno(), json.dumps([question, *arguments]).encode() + b"\n")
        assert select.select([self._window.stdout], [], [], PATIENCE_S)[0], "the window hangs"
        answer = self._window.stdout.readline()
        assert answer, f"the window has died, with status {self._window.wait()}"
        answer = json.loads(answer)
        if question == "state":
            changes = {key: value for key, value in answer.items() if self._state.get(key) != value}
            self._state = answer
            if changes.keys() - {"force_n"}:
                self._history.append(f"    {changes}")
        return answer

    def send(self, *words):
        self._history.append(" ".join(map(str, words)))
        subprocess.run(["xdotool", *map(str, words)], env=self._environment, check=True, timeout=PATIENCE_S)

    def caught_up(self):
        """The state once the window has had all input so far, which it has when it sees one more move."""
        left, top, _, height = self.ask("state")["window"]

        def seen_a_move():
            place = [left + 5 + next(self._nudges), top + height - 3]  # on the status bar
            self.send("mousemove", *place)
            for _ in range(20):  # Qt drops a move that was meant for a menu which has closed
                if (state := self.ask("state"))["pointer"] == place:
                    return state
                time.sleep(0.05)
            return None

        return self.until(seen_a_move)

    def leave_evidence(self, folder):
        """Needs nothing of the window, which may hang or be dead. pytest shows what is printed if the test failed."""
        if self._window.poll() is None:
            self._window.send_signal(signal.SIGUSR1)  # it prints every thread's stack
        ImageGrab.grab(xdisplay=self._environment["DISPLAY"]).save(folder / "last.png")
        (folder / "input.txt").write_text("\n".join(self._history), encoding="utf-8")
        print(f"The screen is in {folder / 'last.png'}, and all input is beside it. The last:")
        print(*self._history[-_LAST_LINES:], self._state, sep="\n")
        for log in Path(self._environment["TREKBANK_HOME"]).glob("logs/window*.log"):
            print(f"{log}:\n{log.read_text(encoding='utf-8')[-20_000:]}")

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not (result := condition()):
            assert time.monotonic() < deadline, f"still waiting: {self.ask('state')}\n{self.ask('text')}"
            time.sleep(0.1)
        return result

    def state(self, condition):
        return self.until(lambda: condition(state := self.ask("state")) and state)

    def sees(self, words):
        self.until(lambda: words in self.ask("text"))

    def place(self, name):
        """Of a control, once it has stopped moving."""
        return self.until(lambda: (first := self.ask("place", name)) == self.ask("place", name) and first)

    def click(self, name):
        place, before = self.place(name), self.ask("state")["releases"]
        self.send("mousemove", *place, "mousedown", 1, "mouseup", 1)
        self.state(lambda state: state["releases"] > before)

    def key(self, *keys):
        self.send("key", "--delay", 0, *keys)

    def type(self, name, text):
        self.click(name)
        self.key("ctrl+a")
        self.send("type", "--delay", 2, text)
        self.until(lambda: self.ask("typed") == text)

    def pick(self, name, words):
        self.click(name)
        self.state(lambda state: state["popup"])
        time.sleep(0.5)  # Qt ignores a click that follows the opening as a double click would
        self.click(words)
        self.state(lambda state: not state["popup"])


@contextmanager
def _running(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def desktop(scratch, home):
    """The window can write in `scratch` and in `home`, its settings folder, and nowhere else."""
    (scratch / "openbox.xml").write_text(_OPENBOX)
    quiet = {"stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        server = ("Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x720x24")
        number = stack.enter_context(_running(*server, stdout=subprocess.PIPE, **quiet)).stdout.readline()
        environment = {
            key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "DBUS_"))
        }
        environment |= {"DISPLAY": f":{int(number)}", "QT_QPA_PLATFORM": "xcb", "LC_ALL": "C.UTF-8"}
        environment |= {"HOME": str(scratch), "TMPDIR": str(scratch), "TREKBANK_HOME": str(home)}
        environment |= {"DBUS_SESSION_BUS_ADDRESS": "disabled:", "CUPS_SERVER": str(scratch / "no printer")}
        manager = (
            "openbox",
            "--sm-disable",
            "--config-file",
            scratch / "openbox.xml",
            "--startup",
            "echo ready",
        )
        stack.enter_context(
            _running(*manager, env=environment, stdout=subprocess.PIPE, **quiet)
        ).stdout.readline()
        command = (sys.executable, "-m", "tests.app.gui.pointer.watched_window", scratch, home)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        window = stack.enter_context(
            _running(*command, env=environment | _FREED_MEMORY_IS_SPOILED, cwd=ROOT, **pipes)
        )
        stack.callback(end_runners)  # a test outlives a window that has died
        made = Desktop(window, environment)
        try:
            made.state(lambda state: state["active"])
            yield made
        finally:
            made.leave_evidence(scratch)
            if window.poll() is None:
                made.ask("quit")
                assert window.wait(PATIENCE_S) == 0
