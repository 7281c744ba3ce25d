"""Streams a run into HDF5 under a scratch name, and gives it its own name once it is whole."""

import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from app.records import layout
from app.records.causes import Cause
from app.records.journal import Entry
from app.records.overview import Overview
from app.records.part_file import PartFile
from app.records.run import Run
from app.records.run_settings import FORMAT_VERSION, Event, RunSettings, Status, storable
from app.system import replace_durably
from app.system.files import patiently, remove
from app.system.syncing import syncing
from evaluation.signals.cycles import CYCLE, Cycles, Segment, find_cycles, segments_by_step
from evaluation.signals.samples import Channel, Floats, Samples

_SEGMENT = np.dtype([("step", "i4"), ("first_sample", "i8"), ("end_sample", "i8")])
_PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
_CACHE_BYTES = 1 << 20  # for each dataset: room for a batch of one channel
_REWRITTEN = ("events", "segments", "checkpoint", "cycles", "overview")


class RunBuilder:
    """Use it in a `with` block: unless `finish` succeeds, the scratch file goes and `path` is untouched.

    Instruments deliver float32 at best, so that is what is stored. An `exact` run is an import: it keeps
    float64, and its chunks carry deflate's checksum alone, as `fill` writes them.
    `extend` goes on from what the file at `path` holds.
    """

    _file: Any = None
    _raw: PartFile

    def __init__(
        self, path: Path, settings: RunSettings, *, exact: bool = False, extend: bool = False
    ) -> None:
        self.path, self.settings = path, settings
        self.events: list[Event] = []
        self.segments: list[Segment] = []
        self.counted: Mapping[Segment, Cycles] = {}  # cycles that the caller has found already
        self.checkpoint: dict[str, Any] = {}
        self.journals = 0
        self.last_time_s = 0.0
        self._part = layout.part_path(path)
        self._open_step: tuple[int, int] | None = None
        self._pending: list[Floats] = []
        self._pending_rows = 0
        self._filled_force: Channel | None = None
        self._overview: Overview | None = None
        self._names = [layout.TIME, layout.FORCE, *layout.displacement_names(settings.transducers)]
        try:
            if extend:
                self._copy_existing()
            else:
                self._create(exact)
        except BaseException:
            self.discard()
            raise
        self._columns = [self._file["samples"][name] for name in self._names]

    def _open(self, file_mode: str, hdf5_mode: str) -> h5py.File:
        self._raw = patiently(lambda: PartFile(self._part, file_mode))
        return h5py.File(self._raw, hdf5_mode, libver=("v108", "v108"), rdcc_nbytes=_CACHE_BYTES)

    def _create(self, exact: bool) -> None:
        self._file = self._open("w+", "w")
        self._file.attrs.update(format_version=FORMAT_VERSION, simulated=self.settings.simulated)
        self._write_json("settings", self.settings.model_dump(mode="json"))
        packed = _PACKED | {"fletcher32": not exact}
        for name in self._names:
            kind = "f8" if exact or name == layout.TIME else "f4"
            dataset = self._file.create_dataset(
                f"samples/{name}", (0,), kind, maxshape=(None,), chunks=(layout.CHUNK,), **packed
            )
            dataset.attrs["units"] = name.rsplit("_", 1)[1]

    def _copy_existing(self) -> None:
        with Run(self.path) as run:
            self.events, self.segments, self.checkpoint = run.events, run.segments, run.checkpoint
            self.journals = run.journals
            self.last_time_s = float(run.time_s[-1:].sum())
        patiently(lambda: shutil.copyfile(self.path, self._part))
        self._file = self._open("r+", "r+")
        for name in _REWRITTEN:
            del self._file[name]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.discard()

    def __len__(self) -> int:
        return len(self._columns[0]) + self._pending_rows

    def append(self, rows: Floats) -> None:
        """Rows of time, force and each displacement. One column of NaN stands for no transducer."""
        if len(rows):
            self._pending.append(rows)
            self._pending_rows += len(rows)
            self.last_time_s = float(rows[-1, 0])
            if self._pending_rows >= layout.BATCH:
                self._flush()

    def fill(self, channels: Sequence[Channel], progress: Callable[[float], object]) -> None:
        """In place of `append`: all of time, force and each displacement. `finish` reads the force again."""
        from app.records.bulk import write_channels  # only an import needs its library

        def checked(share: float) -> None:
            self._raw.check()
            progress(share)

        for dataset in self._columns:
            dataset.resize((len(channels[0]),))
        self._overview, self._filled_force = Overview(self._file), channels[1]
        with syncing(self._raw.fileno()):
            write_channels(self._columns, channels, self._overview, checked)

    def apply(self, entry: Entry) -> None:
        """Take in one journal entry."""
        if not isinstance(entry, dict):
            self.append(entry)
        elif "event" in entry:
            self.events.append(Event(**entry["event"]))
        elif "checkpoint" in entry:
            self.checkpoint = entry["checkpoint"]
        elif "segment" in entry:
            self._close_segment()
            self._open_step = None if entry["segment"] is None else (entry["segment"], len(self))

    def _close_segment(self) -> None:
        if self._open_step:
            self.segments.append(Segment(*self._open_step, len(self)))
            self._open_step = None

    def _flush(self) -> None:
        if self._pending:
            rows, stored = np.concatenate(self._pending), len(self._columns[0])
            self._pending, self._pending_rows = [], 0
            for dataset, values in zip(self._columns, rows.T, strict=True):
                dataset.resize((stored + len(rows),))
                dataset[stored:] = values.astype(dataset.dtype)
            self._raw.check()

    def finish(
        self,
        status: Status,
        reason: str = "",
        cause: Cause | None = None,
        remaining_force_n: float | None = None,
    ) -> None:
        """Add the tables and overview levels, and put the file in place."""
        self._flush()
        self._file.flush()
        self._raw.check()
        self._close_segment()
        self._file.attrs.update(status=status, reason=storable(reason), journals=self.journals)
        for name, value in (("cause", cause), ("remaining_force_N", remaining_force_n)):
            self._file.attrs.pop(name, None)
            if value is not None:
                self._file.attrs[name] = value
        self._write_json("checkpoint", self.checkpoint)
        self._write_table("segments", np.array(list(map(astuple, self.segments)), _SEGMENT))
        self._write_events()
        self._write_cycles()
        if self._overview is None:
            self._overview = Overview(self._file)
            self._overview.read_samples()
        self._overview.finish()
        self._close()
        self._raw.check()
        replace_durably(self._part, self.path)

    def discard(self) -> None:
        self._close()
        remove(self._part)

    def _close(self) -> None:
        if self._file:
            self._file.close()
        if hasattr(self, "_raw"):
            self._raw.close()

    def _write_json(self, name: str, value: Any) -> None:
        self._write_table(name, np.array([json.dumps(value, indent=1).encode()]), chunk=1)

    def _write_table(self, name: str, rows: np.ndarray, chunk: int = 1024) -> h5py.Dataset:
        return self._file.create_dataset(name, data=rows, maxshape=(None,), chunks=(chunk,), **_PACKED)

    def _write_events(self) -> None:
        rows: list[tuple[Any, ...]] = [
            (e.time_s, *(t.encode(errors="replace") for t in (e.kind, e.text, e.wall_time)))
            for e in self.events
        ]
        texts = [
            (name, h5py.string_dtype(length=max((len(row[i]) for row in rows), default=0) + 1))
            for i, name in ((1, "kind"), (2, "text"), (3, "wall_time"))
        ]
        self._write_table("events", np.array(rows, [("time_s", "f8"), *texts]))

    def _write_cycles(self) -> None:
        table = self._write_table("cycles", np.empty(0, CYCLE))
        by_step = segments_by_step(self.segments)
        samples = Samples(self._columns[1] if self._filled_force is None else self._filled_force)
        for block in self.settings.blocks() if by_step else ():
            segments = by_step.get(block.step, [])
            known = self.counted.get(segments[0]) if len(segments) == 1 else None
            if len(rows := find_cycles(samples, block, segments) if known is None else known):
                table.resize((len(table) + len(rows),))
                table[-len(rows) :] = rows
