"""Runs programmes on the virtual rig inside the test's process, where the hidden truth can be seen."""

import itertools
import tomllib
from dataclasses import dataclass
from pathlib import Path

import tomlkit

from app.acquisition.connected_rig import ConnectedRig
from app.acquisition.ending import Ending
from app.acquisition.job import Job
from app.acquisition.live import Live
from app.acquisition.runner import record_run
from app.config.programme import Programme
from app.config.rig import Rig
from app.methods.crop_wire.judging import evaluate
from app.records.recovery import open_run
from app.records.run_remarks import deviations_of

WIRE = "crapal-3.15"
SHORT_COUNTS = {
    "temperature": 6,
    "leaf picking": 20,
    "harvest": 2,
    "leaning on the wire": 2,
    "rehanging plants": 9,
}
PATIENT = {"silence_s": {"value": 5}, "tracking_N": {"value": 3000}}  # a busy test machine is no rig fault
_THREADS = []  # ends what `when` has started in real time
SHORT_YEAR = 40  # the five blocks above, and the two half sines as one


def rig_file(folder, **tables):
    """The virtual rig with some keys changed."""
    rig = tomllib.loads(Rig.locate("virtual").read_text(encoding="utf-8"))
    for name, changes in tables.items():
        rig[name] = rig.get(name, {}) | changes if isinstance(changes, dict) else changes
    path = folder / "rig.toml"
    path.write_text(tomlkit.dumps(rig), encoding="utf-8")
    return path


def short_spectrum(folder, years=1, **keys):
    """The shipped spectrum with a year of about 50 seconds."""
    programme = tomllib.loads(Programme.locate("spectrum").read_text(encoding="utf-8")) | keys
    del programme["full_years"]
    programme["steps"][2]["count"] = years
    for block in programme["steps"][2]["steps"]:
        block["count"] = SHORT_COUNTS.get(block["name"], 1)
    path = folder / "short.toml"
    path.write_text(tomlkit.dumps(programme), encoding="utf-8")
    return path


def programme_file(folder, *steps, **keys):
    path = folder / "programme.toml"
    steps = [{"type": "zero"}, {"type": "preload", "force_N": 100, "speed_mm_per_min": 120}, *steps]
    path.write_text(tomlkit.dumps({"format_version": 1, "steps": steps} | keys), encoding="utf-8")
    return path


def one_block(folder, low_n=2774, high_n=2851, frequency_hz=2, count=20, **keys):
    """A ramp and one block of the spectrum, by default its most delicate. Cycling begins after about 7 s."""
    block = {"frequency_Hz": frequency_hz, "count": count, "level_1_N": low_n, "level_2_N": high_n}
    return programme_file(folder, {"type": "sine"} | block, base_force_N=low_n, ramp_rate_N_per_s=800, **keys)


#: For real time, where a busy test machine must not look like a silent instrument or a sleeping PC.
UNHURRIED = {"frame": {"watchdog_s": 10, "protocol": "rtu"}, "limits": {"silence_s": {"value": 5}}}


def small_rig(folder, tables=None, **virtual):
    """The virtual rig with a specimen that seats at once and is weak, so that a pull takes few seconds."""
    return rig_file(folder, **(tables or {}), virtual={"seating_mm": 1.0, "strength_N": 3300} | virtual)


def when(condition, action, interval_s=0.02):
    """For `watch`: once `condition(connected, live)` holds, give a command or call a function."""

    def watch(connected, live):
        done = []

        def look():
            if not done and condition(connected, live):
                done.append(True)
                live.command(action) if isinstance(action, str) else action(connected, live)

        cancel = connected.clock.every(interval_s, look)
        if connected.clock.real_time:
            _THREADS.append(cancel)

    return watch


def above(force_n):
    return lambda connected, _: connected.virtual.world.machine.force_n > force_n


def unloading(_, live):
    return live.progress.phase == "unloading"


def strike(key, kind, **keys):
    return lambda connected, _: connected.virtual.world.strike(key, kind, **keys)


@dataclass
class Recorded:
    path: Path
    ending: Ending
    connected: ConnectedRig
    live: Live

    @property
    def machine(self):
        return self.connected.virtual.world.machine

    @property
    def truth(self):
        return self.machine.specimen

    @property
    def commands(self):
        """What the frame was told, as (rig time, name)."""
        return [(at_s, command.name) for at_s, command in self.connected.virtual.emulator("frame").commands]

    @property
    def received(self):
        """The commands that reached the frame, each with `time_s`, `name` and `arguments`."""
        return list(self.connected.virtual.world.commands)

    def told(self, since_s=0.0):
        """The names of the commands from a rig time on, with repeats of one name taken together."""
        names = (command.name for command in self.received if command.time_s >= since_s)
        return [name for name, _ in itertools.groupby(names)]

    @property
    def remarks(self):
        with open_run(self.path) as run:
            return " ".join(map(str, deviations_of(run)))

    @property
    def assessment(self):
        return evaluate([self.path]).assessment

    def events(self, kind):
        with open_run(self.path) as run:
            return [event for event in run.events if event.kind == kind]

    def columns(self):
        with open_run(self.path) as run:
            return run.time_s[:], run.samples.force_n[:], run.samples.displacements_mm[0][:]


def record(path, programme="static", rig="virtual", *, at=(), watch=None, **options):
    """`at` holds (rig seconds from connecting, a command or a function of connected and live)."""
    live, benches = Live(), []

    def on_connect(connected):
        benches.append(connected)
        for delay_s, action in at:
            _once_after(connected, live, delay_s, action)
        if watch:
            watch(connected, live)

    if options.get("mode") != "resume":
        options = {"programme": str(programme), "rig": str(rig), "wire": WIRE, "seed": 1} | options
    try:
        ending = record_run(Job(out=path, **{"speed": None} | options), live, on_connect=on_connect)
    finally:
        while _THREADS:
            _THREADS.pop()()
    return Recorded(ending.path, ending, benches[0], live)


def resume(path, **options):
    return record(path, mode="resume", **options)


def _once_after(connected, live, delay_s, action):
    calls = []

    def task():
        calls.append(None)
        if len(calls) == 2:
            live.command(action) if isinstance(action, str) else action(connected, live)

    connected.clock.every(delay_s, task)
