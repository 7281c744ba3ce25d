"""Measuring processes, and the rows of the benchmark's table. Linux only: it reads /proc."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from tests.command import COMMAND, ROOT


@dataclass
class Row:
    what: str
    ours: str
    baseline: str
    result: str
    target: str
    met: bool

    def __str__(self):
        cells = (
            self.what,
            self.ours,
            self.baseline,
            self.result,
            self.target,
            "yes" if self.met else "**no**",
        )
        return f"| {' | '.join(cells)} |"


HEAD = "| What | Trekbank | Baseline | Result | Target | Met |\n|---|---|---|---|---|---|"


def seconds(value):
    return f"{value:.3g} s" if value >= 0.1 else f"{1000 * value:.3g} ms"


def at_most(what, ours, baseline, most, unit=seconds):
    return Row(
        what, unit(ours), unit(baseline), f"{ours / baseline:.2f}×", f"≤ {most:.3g}×", ours <= most * baseline
    )


def faster(what, ours_s, baseline_s, least):
    ratio = baseline_s / ours_s
    return Row(
        what, seconds(ours_s), seconds(baseline_s), f"{ratio:.3g}× as fast", f"≥ {least:g}×", ratio >= least
    )


def megabytes(value):
    return f"{value / 1e6:.0f} MB"


def python(code, *arguments):
    return [sys.executable, "-c", code, *arguments]


def trekbank(*arguments):
    return [*COMMAND, *arguments]


# A child's peak memory starts from its parent's, so the measured process is started by a small one.
# That also adopts what the process leaves behind, such as a detached runner.
_LAUNCHER = """
import contextlib, ctypes, os, sys, time
PR_SET_CHILD_SUBREAPER = 36
ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
started = time.perf_counter()
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
pid = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet)
_, status, usage = os.wait4(pid, 0)
wall_s, peaks = time.perf_counter() - started, [usage.ru_maxrss]
with contextlib.suppress(ChildProcessError):
    while True:
        peaks.append(os.wait4(-1, 0)[2].ru_maxrss)
print(status, wall_s, max(peaks) * 1024)
"""


def once(command):
    """Wall seconds of a whole process, and the peak memory in bytes of the largest that it is or starts."""
    done = subprocess.run(
        python(_LAUNCHER, *map(str, command)), capture_output=True, text=True, check=True, cwd=ROOT
    )
    status, wall_s, peak = done.stdout.split()
    assert status == "0", done.stderr
    return float(wall_s), int(peak)


def in_turns(repeats, *commands):
    """The wall times of each command, taking turns so that all meet the same conditions."""
    rounds = [[once(command)[0] for command in commands] for _ in range(repeats)]
    return list(zip(*rounds, strict=True))


def best_of(repeats, *commands):
    return [min(times) for times in in_turns(repeats, *commands)]


def timed(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def usage_of(pid):
    """Processor seconds so far, and resident bytes now."""
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(fields[21]) * os.sysconf(
        "SC_PAGE_SIZE"
    )
