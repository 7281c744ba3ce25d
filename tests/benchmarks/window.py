"""The window: its start, replay, opening a run, the live view, and ten minutes at 10 kHz.

Each measurement is a process of its own, which is this module run with the name of a function that has no
underscore. The window is 1366 × 705, drawn in software; a frame counts once it is painted.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from app.records.run import Run
from tests.benchmarks.measure import Row, at_most, best_of, once, python, seconds, timed
from tests.command import ROOT

_RATE_HZ = 10_000
_LIVE_S = 20
_FRAME_S = 1 / 60
# Each process leaves once this kind of widget is painted, and the rest of the window with it.
_LEAVE_AFTER = """
import os, sys

def leave_after(kind):
    paint = kind.paintEvent

    def painted(*arguments):
        from PySide6.QtCore import QTimer

        QTimer.singleShot(0, arguments[0], lambda: os._exit(0))
        paint(*arguments)

    kind.paintEvent = painted
"""
_OURS = """
import gc
gc.set_threshold(250_000)  # as the command does before it imports these
from app.cli.main import main
from {module} import {kind}
leave_after({kind})
sys.argv[1:] = ["gui"]
main()
"""
_WINDOW = _OURS.format(module="app.gui.setup.screen", kind="SetupScreen")
_WAVEFORM = _OURS.format(module="pyqtgraph", kind="PlotWidget")
_EMPTY = """
from PySide6.QtWidgets import QApplication
import pyqtgraph
leave_after(pyqtgraph.PlotWidget)
application, plot = QApplication([]), pyqtgraph.PlotWidget()
plot.resize(1340, 700)
plot.show()
application.exec()
"""


def _command(name, *arguments):
    return [sys.executable, "-m", __spec__.name, name, *map(str, arguments)]


@contextmanager
def _own_home():
    with tempfile.TemporaryDirectory() as home:
        yield os.environ | {"TREKBANK_HOME": home}


def _measure(function, *arguments):
    with _own_home() as environment:
        command = _command(function.__name__, *arguments)
        return json.loads(subprocess.check_output(command, cwd=ROOT, env=environment))


def opening(runs, scratch):
    ours_s, whole_s, empty_s = best_of(
        15, *(python(_LEAVE_AFTER + code) for code in (_WINDOW, _WAVEFORM, _EMPTY))
    )
    row = at_most("Start until the window is painted, against an empty one with a plot", ours_s, empty_s, 1.5)
    row.ours += f"; its waveform after {seconds(whole_s)}"
    yield row


def replay(runs, scratch):
    from tests.rigs import record

    sizes = {
        "a pull": record(scratch / "pull.h5").path,
        "one minute": record(scratch / "one-minute.h5", "spectrum", at=[(60, "stop")]).path,
        "full": runs["full"],
        "ten times": runs["ten times"],
    }
    rounds = [[_measure(our_moves, path) for path in sizes.values()] for _ in range(5)]
    moves = np.median(
        rounds, axis=0
    ).tolist()  # each move is made five times, so that no hiccup of the PC counts
    for size, times in zip(sizes, moves, strict=True):
        ours, met = f"{seconds(max(times))}, mean {seconds(statistics.mean(times))}", max(times) <= _FRAME_S
        yield Row(f"Slowest of {len(times)} pans and zooms, {size}", ours, "", "", "≤ 16.7 ms", met)
    *_, full, long = moves
    yield at_most("Pan or zoom, ten times against full, mean", *map(statistics.mean, (long, full)), 1.5)
    full_s, long_s, minute_s = _measure(openings, runs["full"], runs["ten times"], sizes["one minute"])
    yield at_most("Opening until the first plot, full against one minute", full_s, minute_s, 1.5)
    yield at_most("Opening until the first plot, ten times against one minute", long_s, minute_s, 1.5)


def replay_peak(runs, size):
    """Peak memory in bytes of a window that opens a run, evaluates it, and pans and zooms through it."""
    return once(_command(our_moves.__name__, runs[size]))[1]


def live(runs, scratch):
    (first_s, _), (last_s, rate) = _measure(watch_both_ends, runs["full"])
    yield at_most("Live view: work a frame, last minute against first", last_s, first_s, 1.1)
    yield Row("Live view at the end of a run", f"{rate:.1f} frames/s", "", "", "≥ 30 frames/s", rate >= 30)


def ten_kilohertz(runs, scratch, duration_s=600):
    path = scratch / "ten-kilohertz.h5"
    rate = _measure(watch_ten_kilohertz, path, duration_s)
    with Run(path) as run:
        time_s, invalid = run.time_s[:], int(np.isnan(run.samples.force_n[:]).sum())
        marks = [event.text for event in run.events if event.kind in ("gap", "invalid", "fault")]
    steps = np.diff(time_s) * _RATE_HZ
    lost = invalid + int((np.rint(steps[steps > 1.5]) - 1).sum())
    ours = f"{len(time_s):,} samples in {seconds(time_s[-1] - time_s[0])}, {rate:.0f} frames/s"
    result, met = "; ".join([f"{lost} lost", *marks[:1]]), not (lost or marks) and time_s[-1] >= duration_s
    yield Row("10 kHz in real time with the window open", ours, "", result, "none lost", met)


@contextmanager
def _window():
    from PySide6.QtWidgets import QApplication

    from app.gui.window import Window
    from tests.app.gui.hands import Hands

    application, window = QApplication([]), Window()
    window.resize(1366, 705)
    window.show()
    window.begin()
    try:
        yield window, Hands(window)
    finally:
        window.context.machine.stop()
        window.close_anyway()
        application.processEvents()


def _paints(plots):
    """The moments at which the force has been painted with new points, from now on."""
    moments, paint, drawn = [], plots.force.view.paintEvent, [None]

    def noted(event):
        paint(event)
        if plots.force_curve.xData is not drawn[0]:
            drawn[0] = plots.force_curve.xData
            moments.append(time.perf_counter())

    plots.force.view.paintEvent = noted
    return moments


def _move_times_s(player):
    """The time of every move. It jumps to five places at each of 16 widths, from the whole run down to one cycle.

    At each width it also drags the plot and turns the wheel, as a user does.
    """
    from PySide6.QtCore import QPoint, QPointF, Qt
    from PySide6.QtGui import QWheelEvent
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QApplication

    plot, left = player.plots.force.view.viewport(), Qt.MouseButton.LeftButton
    middle, aside = plot.rect().center(), QPoint(10, 0)

    def turn_wheel():
        place, no_keys = QPointF(middle), Qt.KeyboardModifier.NoModifier
        turn = place, plot.mapToGlobal(place), QPoint(), QPoint(0, 120), Qt.MouseButton.NoButton, no_keys
        QApplication.sendEvent(plot, QWheelEvent(*turn, Qt.ScrollPhase.NoScrollPhase, False))

    def until_painted(move, *arguments):
        def whole():
            move(*arguments)
            for _ in range(2):  # a scene asks for its repaint through the event loop
                QApplication.processEvents()

        QApplication.processEvents()
        time.sleep(_FRAME_S)  # pyqtgraph drops a drag's moves that come sooner
        return timed(whole)

    times, start_s, length_s = [], player.replay.start_s, player.replay.end_s - player.replay.start_s
    for width_s in np.geomspace(0.9 * length_s, 1, 16):
        lows_s = start_s + np.array([0.37, 0.42, 0.8, 0.1, 0.6]) * (length_s - width_s)
        times += [until_painted(player.show_span, low, low + width_s) for low in lows_s]
        QTest.mousePress(plot, left, pos=middle)
        times.append(until_painted(QTest.mouseMove, plot, middle + aside))
        QTest.mouseRelease(plot, left, pos=middle + aside)
        times.append(until_painted(turn_wheel))
    return times


def our_moves(path):
    with _window() as (window, hands):
        window.open(Path(path))
        hands.until(lambda: window.review.construction)
        hands.settle()
        paints = _paints(window.review.player.plots)
        times = _move_times_s(window.review.player)
        assert len(paints) == len(times)
        return times


def openings(*paths):
    from PySide6.QtWidgets import QApplication

    with _window() as (window, hands):
        player, rounds = window.review.player, []
        paints = _paints(player.plots)

        def until_plotted(path):
            window.review.close_run()
            hands.settle()
            paints.clear()
            started = time.perf_counter()
            window.open(Path(path))
            while not (paints and player.replay):
                QApplication.processEvents()
                time.sleep(0.0005)
            took_s = paints[0] - started
            hands.settle()
            return took_s

        rounds = [[until_plotted(path) for path in paths] for _ in range(7)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def _watch(window, duration_s):
    """Processor time of the window's thread for each frame, and frames a second."""
    from PySide6.QtCore import QEventLoop, QTimer

    paints, loop = _paints(window.test.plots), QEventLoop()
    QTimer.singleShot(round(1000 * duration_s), loop, loop.quit)
    before_s = time.thread_time()
    loop.exec()
    return (time.thread_time() - before_s) / len(paints), len(paints) / (paints[-1] - paints[0])


def watch_both_ends(path):
    """The same block of the first year and of the last, with all that lies between passed to the window."""
    with Run(Path(path)) as run:
        cycles = run.cycles()
        year = cycles[cycles["year"] == cycles["year"][-1]]
        starts = [int(rows["first_sample"][2]) for rows in (cycles, year)]
    with (
        _window() as (window, hands),
        subprocess.Popen(_command(act_as_runner.__name__, path), stdin=subprocess.PIPE, text=True) as runner,
    ):
        machine, figures = window.context.machine, []
        hands.until(lambda: machine.testing)
        for start in starts:
            print(start, file=runner.stdin, flush=True)
            hands.until(lambda start=start: machine.progress.message == str(start), 600)
            hands.wait(11)  # until the plots are full
            figures.append(_watch(window, _LIVE_S))
        runner.kill()
    return figures


def act_as_runner(path):
    """Serves a stored run in real time, as its runner did. A line of input hurries it on to that sample."""
    import select

    from app.acquisition.channel import serving
    from app.acquisition.control import TICK_S
    from app.acquisition.live import Live

    shown = Live()
    with Run(Path(path)) as run, serving(shown):
        channels, cycles = (run.time_s, run.samples.force_n, *run.samples.displacements_mm), run.cycles()
        every, rate_hz = len(cycles) // 1500, len(run.samples) / run.duration_s
        shown.update(phase="running", kind="spectrum", simulated=True, limit_n=run.settings.wire.limit_n)
        shown.update(cycles_required=run.settings.programme.cycle_count(), years=run.settings.programme.years)
        sent = target = 0
        while True:
            if select.select([sys.stdin], [], [], TICK_S)[0]:
                target = int(sys.stdin.readline())
            count = min(target - sent, 50_000) if sent < target else round(TICK_S * rate_hz)
            rows, sent = np.column_stack([channel[sent : sent + count] for channel in channels]), sent + count
            done = int(cycles["end_sample"].searchsorted(sent))
            for number in range(len(shown.trend) * every, done - every, every):
                part = cycles[number : number + every]
                extremes = float(part["valley_N"].min()), float(part["peak_N"].max())
                shown.trend.append((number, *extremes, float(np.log1p(number)) / 5))
            shown.add_rows(rows)
            time_s, force_n, *travels_mm = rows[-1].tolist()
            shown.update(time_s=time_s, force_n=force_n, displacements_mm=travels_mm, cycles_verified=done)
            shown.update(message=str(target) if sent >= target else "", remaining_s=run.duration_s - time_s)


def watch_ten_kilohertz(path, duration_s):
    """The emulators have a process of their own, as instruments would."""
    from app.acquisition.job import Job
    from tests.processes import served_rig
    from tests.rigs import WIRE, rig_file

    path = Path(path)
    fast = rig_file(path.parent, load_cell={"rate_Hz": _RATE_HZ, "baud": 921_600})
    with served_rig(Path(os.environ["TREKBANK_HOME"]), fast) as rig, _window() as (window, hands):
        machine = window.context.machine
        machine.start(Job(out=path, rig=rig, programme="spectrum", wire=WIRE))
        hands.phase("running", "finished")
        assert machine.testing, machine.progress.message
        _, rate = _watch(window, float(duration_s) + 1)
        machine.command("unload")
        hands.phase("finished")
    return rate


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
