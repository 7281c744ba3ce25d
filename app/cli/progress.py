"""The progress bar of a run."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from app.acquisition import live
from app.cli.common import say
from app.cli.info import clock_time
from app.plain_text import figure

_LINE_INTERVAL_S = 15.0


def _describe(progress: live.Progress, pace: float) -> tuple[str, str]:
    what = progress.step if progress.phase == "running" else progress.phase
    facts = [figure(progress.force_n, 0, "N"), *(figure(mm, 2, "mm") for mm in progress.displacements_mm[:1])]
    if progress.cycles_required:
        what = f"year {progress.year}/{progress.years}  {what}"
        facts = [f"{progress.cycles_verified:,}/{progress.cycles_required:,} cycles"]
        if progress.remaining_s is not None and pace:
            facts.append(f"{clock_time(progress.remaining_s / pace)} left")
    return f"{'SIMULATED ' * progress.simulated}{what}", "  ".join(facts)


def _paused_under_way(progress: live.Progress) -> bool:
    return progress.phase == "paused" and progress.cause != "warning"


def draw_until(finished: Callable[[], bool], snapshot: Callable[[], live.Progress]) -> None:
    """A bar on a terminal; elsewhere a line now and then."""
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=None),
        TextColumn("{task.fields[facts]}", markup=False),
    )
    terminal = sys.stderr.isatty()
    bar = Progress(
        *columns,
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        expand=True,
        disable=not terminal,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    with suppress(OSError), bar if terminal else nullcontext():
        task = bar.add_task("", total=None, facts="")
        began: tuple[float, float] | None = None
        said_at, said = time.monotonic(), ("", "")
        while not finished():
            now, progress = time.monotonic(), snapshot()
            if progress.phase != "running" or began is None:
                began = (now, progress.time_s) if progress.phase == "running" else None
            pace = progress.speed or (
                (progress.time_s - began[1]) / (now - began[0] + 1e-9) if began else 0.0
            )
            what, facts = _describe(progress, pace)
            news = (progress.warning, progress.message if _paused_under_way(progress) else "")
            for text in set(news) - {*said, ""}:
                bar.console.print(text, markup=False, highlight=False)
            said = news
            if terminal:
                total = progress.cycles_required or None
                bar.update(
                    task, description=what, facts=facts, total=total, completed=progress.cycles_verified
                )
                bar.refresh()
            elif now - said_at > _LINE_INTERVAL_S:
                say(f"{what}  {facts}")
                said_at = now


@contextmanager
def showing(run: live.Live) -> Iterator[None]:
    """Draw a run of this same process, on a thread of its own so that a terminal that hangs does not hold it up."""
    over = threading.Event()
    thread = threading.Thread(
        target=draw_until, args=(lambda: over.wait(0.2), lambda: run.progress), daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join(2.0)
