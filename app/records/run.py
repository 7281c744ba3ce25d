"""Reads a run file. Nothing here writes: `recovery.open_run` is the way in that also mends a crashed run."""

import io
import json
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self, get_args

import h5py

from app.config.toml_file import explained
from app.errors import BadInput, other_version
from app.records import layout
from app.records.causes import Cause
from app.records.packed_reader import PackedReader
from app.records.run_settings import FORMAT_VERSION, Event, RunSettings, Status
from app.system.files import patiently
from evaluation.signals.cycles import Cycles, Segment
from evaluation.signals.samples import Floats, Samples, value_at

_CACHE_BYTES = 4 << 20
_DEAD_CELL_IN_0_1 = (
    "The load cell's reading fell away"  # its record looks like a break, so this must not be lost
)
_CAUSE_OF_EVENT: dict[str, Cause] = {"stopped": "operator", "break": "break", "interrupted": "killed"}


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError, IndexError) as error:
        cause = str(error).strip("'\"").splitlines()[0][:160]
        raise BadInput(f"{path}: the run file is damaged: {cause}. Use a backup copy.") from error


class StoredChannel:
    """A dataset whose damage shows as a message."""

    def __init__(self, path: Path, dataset: h5py.Dataset) -> None:
        if dataset.ndim != 1 or dataset.dtype.kind != "f":
            raise ValueError(f"{dataset.name} is not a list of numbers")
        self._path, self._reader, self._length = path, PackedReader(dataset), len(dataset)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice, /) -> Floats:
        with _reading(self._path):
            return self._reader[span]


class Run:
    """An open run file. Use it in a `with` block. What is entered in `on_close` is undone when it closes."""

    def __init__(self, path: Path) -> None:
        self.path = self._source = path
        self.on_close = ExitStack()
        self._file = _open(path)
        try:
            self._read_head()
        except BaseException:
            self._file.close()
            raise

    def _read_head(self) -> None:
        with _reading(self.path):
            attributes = self._file.attrs
            if "format_version" not in attributes or "settings" not in self._file:
                raise BadInput(
                    f"{self.path}: is HDF5, but no Trekbank run: it has no format_version and settings."
                )
            if (version := int(attributes["format_version"])) != FORMAT_VERSION:
                raise other_version(self.path, version, FORMAT_VERSION)
            self.status: Status = attributes["status"]
            if self.status not in get_args(Status):
                raise ValueError(f"its status is {self.status!r}")
            self.reason = str(attributes["reason"])
            self._stored_cause: Cause | None = attributes.get("cause")
            remaining_n = attributes.get("remaining_force_N")
            self.remaining_force_n = None if remaining_n is None else float(remaining_n)
            self.journals = int(attributes["journals"])
            with explained(self.path, "settings"):
                self.settings = RunSettings.model_validate(self._json("settings"))
            self.simulated = self.settings.simulated or bool(attributes["simulated"])
            self.time_s = self.channel(f"samples/{layout.TIME}")
            force = self.channel(f"samples/{layout.FORCE}")
            names = layout.displacement_names(self.settings.transducers)
            displacements = [self.channel(f"samples/{name}") for name in names]
            if any(len(channel) != len(force) for channel in (self.time_s, *displacements)):
                raise ValueError("its channels differ in length")
            self.samples = Samples(force, displacements[: self.settings.transducers])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()
        self.on_close.close()

    def let_go_of_file(self) -> None:
        """Go on from a copy in memory. Call it before any channel is handed out."""
        status, reason = self.status, self.reason
        with _reading(self.path):
            data = io.BytesIO(self._source.read_bytes())
            self._file.close()
            self._file = h5py.File(data, "r", rdcc_nbytes=_CACHE_BYTES)
        self._read_head()
        self.status, self.reason = status, reason

    def channel(self, name: str) -> StoredChannel:
        with _reading(self.path):
            return StoredChannel(self.path, self._file[name])

    def _json(self, name: str) -> Any:
        with _reading(self.path):
            return json.loads(self._file[name][0])

    @cached_property
    def events(self) -> list[Event]:
        with _reading(self.path):
            rows = self._file["events"][:].tolist()
            return [Event(time_s, *(text.decode() for text in texts)) for time_s, *texts in rows]

    @property
    def cause(self) -> Cause | None:
        """What ended its last recording. Release 0.1 stored none, but some causes have an event of their own."""
        if self._stored_cause or self.status == "recording":
            return self._stored_cause
        for event in reversed(self.events):
            if event.kind in ("started", "resumed"):
                break
            if event.kind in _CAUSE_OF_EVENT:
                return _CAUSE_OF_EVENT[event.kind]
            if event.text.startswith(_DEAD_CELL_IN_0_1):
                return "tracking limit"
        return None

    @cached_property
    def segments(self) -> list[Segment]:
        with _reading(self.path):
            return [Segment(*row) for row in self._file["segments"][:].tolist()]

    @property
    def checkpoint(self) -> dict[str, Any]:
        """What the runner needs to go on. Evaluation never reads it."""
        return dict(self._json("checkpoint"))

    def cycles(self, span: slice = slice(None)) -> Cycles:
        """Rows of the stored per-cycle table."""
        with _reading(self.path):
            rows: Cycles = self._file["cycles"][span]
        return rows

    def overview_factors(self) -> list[int]:
        """The samples per bucket of each stored overview level, finest first."""
        with _reading(self.path):
            return sorted(map(int, self._file["overview"]))

    @property
    def duration_s(self) -> float:
        count = len(self.time_s)
        return value_at(self.time_s, count - 1) - value_at(self.time_s, 0) if count else 0.0

    def summary(self, peak: int | None = None) -> dict[str, Any]:
        """The object that `trekbank info --json` prints. `peak` is the sample of the largest force, if known."""
        peak = self.samples.peak(magnitude=True) if peak is None else peak
        force = travel = None
        if peak is not None:
            force = value_at(self.samples.force_n, peak)
            travel = next((value_at(channel, peak) for channel in self.samples.displacements_mm), None)
        settings = self.settings
        return {
            "file": str(self.path),
            "status": self.status,
            "reason": self.reason or None,
            "cause": self.cause,
            "remaining_force_N": self.remaining_force_n,
            "simulated": self.simulated,
            "imported_from": settings.source.file if settings.source else None,
            "kind": settings.kind,
            "specimen": settings.specimen.id,
            "wire": settings.wire.name if settings.wire else None,
            "programme": settings.programme.name if settings.programme else None,
            "started": settings.started,
            "samples": len(self.samples),
            "duration_s": self.duration_s,
            "peak_force_N": force,
            "displacement_at_peak_mm": travel if travel is not None and math.isfinite(travel) else None,
            "events": [vars(event) for event in self.events],
        }


def _open(path: Path) -> h5py.File:
    try:
        with patiently(lambda: path.open("rb")) as file:
            signature = file.read(8)
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error
    if signature != b"\x89HDF\r\n\x1a\n":
        raise BadInput(f"{path}: is no HDF5 run file. For another machine's export, use `trekbank import`.")
    with _reading(path):
        try:
            return h5py.File(path, "r", locking=False, rdcc_nbytes=_CACHE_BYTES)
        except OSError:  # if this process has it open already, HDF5 insists on the same locking
            return h5py.File(path, "r", rdcc_nbytes=_CACHE_BYTES)
