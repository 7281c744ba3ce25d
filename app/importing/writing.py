"""Writes an imported record as a run file, with its events and the blocks of its programme."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from app.errors import BadInput
from app.importing.facts import Facts
from app.importing.record import Record
from app.records.layout import journal_path
from app.records.recovery import run_lock
from app.records.run_builder import RunBuilder
from app.records.run_remarks import CONFIRMED_BREAK
from app.records.run_settings import Event, RunSettings
from app.tables.grid import Progress
from evaluation.signals.locate import Located, locate
from evaluation.signals.samples import Channel, Floats, value_at


def write_run(
    record: Record,
    facts: Facts,
    settings: RunSettings,
    out: Path,
    wait_for_copy: Callable[[], None],
    progress: Progress,
) -> None:
    """The run appears only once the copy of its source is whole."""
    with run_lock(out):
        if journal_path(out).exists():
            raise BadInput(f"{out}: has the journal of an interrupted run beside it. Choose another name.")
        with RunBuilder(out, settings, exact=True) as builder, _locating(record, facts) as wait_for_blocks:
            no_travel = [] if settings.transducers else [_NoReadings(len(record.samples))]
            builder.fill([*record.channels, *no_travel], progress)
            if located := wait_for_blocks():
                builder.segments, builder.counted = located.segments, located.counted
            builder.events += _events(record, facts, located)
            wait_for_copy()
            builder.finish("complete")


@contextmanager
def _locating(record: Record, facts: Facts) -> Iterator[Callable[[], Located | None]]:
    """Look for the programme's blocks in another thread, meanwhile. What is yielded waits for them."""
    if not (blocks := facts.programme.blocks() if facts.programme else []):
        yield lambda: None
        return
    force = _Cancellable(record.samples.force_n, threading.Event())
    with ThreadPoolExecutor(1) as beside:
        try:
            yield beside.submit(locate, replace(record.samples, force_n=force), blocks).result
        finally:
            force.cancelled.set()


@dataclass(frozen=True)
class _Cancellable:
    """A channel that ends its reader's work once that is no longer wanted."""

    channel: Channel
    cancelled: threading.Event

    def __len__(self) -> int:
        return len(self.channel)

    def __getitem__(self, span: slice, /) -> Floats:
        if self.cancelled.is_set():
            raise CancelledError
        return self.channel[span]


@dataclass(frozen=True)
class _NoReadings:
    """What a run stores for its displacement if nothing measured it."""

    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice, /) -> Floats:
        return np.full(len(range(self.length)[span]), np.nan)


def _events(record: Record, facts: Facts, located: Located | None) -> list[Event]:
    start_s, end_s = value_at(record.time_s, 0), value_at(record.time_s, len(record.time_s) - 1)
    events = [Event(start_s, "note", str(note)) for note in record.notes]
    events += [Event(at_s, "invalid", f"{name}: empty or invalid in the file.") for at_s, name in record.gaps]
    if located and located.break_sample is not None:
        at_s = value_at(record.time_s, located.break_sample)
        events.append(Event(at_s, "break", "The force fell away while the grips moved apart."))
    elif located and facts.broke:
        events.append(Event(end_s, "break", "The operator states that the specimen broke."))
    elif facts.broke:
        events.append(
            Event(end_s, CONFIRMED_BREAK, "The operator states that it broke at the highest force.")
        )
    return events
