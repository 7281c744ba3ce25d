"""What a run or a table of loads is, and which of them may be judged together."""

import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from app.config.kinds import TABLE, method_of
from app.config.wire import Wire
from app.errors import BadInput
from app.system.files import patiently

if TYPE_CHECKING:
    from app.records.loads_table import TypedLoad
    from app.records.run_settings import RunSettings

_HDF5 = b"\x89HDF\r\n\x1a\n"
_COMPARED_SAMPLES = 1 << 16


@dataclass(frozen=True)
class DataFile:
    """A run's `settings`, or a table's `rows`. Two files that share an identity hold the same test."""

    path: Path
    kind: str
    identities: tuple[str, ...]
    simulated: bool = False
    status: str = "complete"
    journals: int = 0
    settings: "RunSettings | None" = None
    rows: tuple["TypedLoad", ...] = ()
    ended: str = ""
    samples: int = 0

    @cached_property
    def sha256(self) -> str:
        return file_sha256(self.path)

    @property
    def wire(self) -> Wire | None:
        """A table names its wire by being named after it."""
        if self.settings:
            return self.settings.wire
        known = [name for name in Wire.available() if name.lower() == self.path.stem.lower()]
        return Wire.load(known[0]) if known else None


def read_data_file(path: Path) -> DataFile:
    if not path.exists() and not path.with_name(path.name + ".journal").exists():
        raise BadInput(f"{path}: there is no such file or folder.")
    if not is_run(path):
        from app.records.loads_table import read_loads  # a run needs no vocabulary of headings

        rows = tuple(read_loads(path))
        return DataFile(path, TABLE, (file_sha256(path),), rows=rows)
    from app.records.recovery import open_run  # h5py and numpy: a table needs neither

    with open_run(path) as run:
        identities = [run.settings.id]
        if run.settings.source:  # each import gets an id of its own, so go by the readings
            force = run.samples.force_n[:_COMPARED_SAMPLES].astype("<f4").tobytes()
            identities.append(f"{len(run.samples)}:{hashlib.sha256(force).hexdigest()[:32]}")
        facts = (run.settings.kind, tuple(identities), run.simulated, run.status, run.journals)
        ended = run.events[-1].wall_time if run.events else run.settings.started
        return DataFile(path, *facts, settings=run.settings, ended=ended, samples=len(run.samples))


def is_run(path: Path) -> bool:
    """By its name or by its first bytes."""
    if path.suffix.lower() in (".h5", ".hdf5"):
        return True
    try:
        with patiently(lambda: path.open("rb")) as file:
            return file.read(len(_HDF5)) == _HDF5
    except OSError:
        return False


def runs_in(folder: Path) -> list[Path]:
    """The runs in a folder, 2 before 10, without the scratch files of one that is being written."""
    try:
        files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    except OSError as error:
        raise BadInput(f"{folder}: cannot be read: {error.strerror}.") from error
    runs = [path for path in files if path.suffix not in (".part", ".lock") and is_run(path)]
    return sorted(runs, key=lambda path: natural_order(path.name))


def natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]


def file_sha256(path: Path) -> str:
    try:
        with patiently(lambda: path.open("rb")) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error


def same_wire(one: Wire, other: Wire) -> bool:
    return len({(wire.name.lower(), wire.diameter_mm, wire.limit_n) for wire in (one, other)}) == 1


def wire_words(wire: Wire) -> str:
    return f"wire {wire.name} (limit {wire.limit_n:g} N)"


class CompatibilityCheck:
    """Refuses what must not be judged together. A series and a list of paths follow the same rules."""

    def __init__(self) -> None:
        self.wire: Wire | None = None
        self._wire_from = ""
        self._seen: dict[str, Path] = {}
        self._first: tuple[Path, bool, str] | None = None

    @property
    def simulated(self) -> bool:
        return self._first is not None and self._first[1]

    def admit_wire(self, wire: Wire | None, source: Path | str) -> None:
        if wire and self.wire and not same_wire(wire, self.wire):
            raise BadInput(
                f"{source}: names {wire_words(wire)}, but {self._wire_from} names {wire_words(self.wire)}. "
                "Different wires are never judged together."
            )
        if wire and not self.wire:
            self.wire, self._wire_from = wire, str(source)

    def admit_file(self, data: DataFile) -> None:
        self.admit(data.path, data.identities, data.simulated, data.kind)
        self.admit_wire(data.wire, data.path)

    def admit(self, path: Path, identities: tuple[str, ...], simulated: bool, kind: str) -> None:
        for identity in identities:
            if (other := self._seen.get(identity)) is not None:
                what = "is given twice" if other == path else f"holds the same test as {other}"
                raise BadInput(f"{path}: {what}. The same run cannot count twice.")
        if self._first and self._first[1] != simulated:
            words = ("simulated", "measured") if simulated else ("measured", "simulated")
            raise BadInput(
                f"{path}: is {words[0]}, but {self._first[0]} is {words[1]}. "
                "Simulated and measured data are never mixed."
            )
        test = method_of(kind)
        if self._first and self._first[2] != test:
            raise BadInput(
                f"{path}: is from the {test} test, but {self._first[0]} is from the {self._first[2]} test."
            )
        self._seen |= dict.fromkeys(identities, path)
        self._first = self._first or (path, simulated, test)


def free_name(taken: set[str], wanted: str, path: Path) -> str:
    """A specimen's own name if no other has it; else with its file's name, else with a number."""
    for name in (wanted, f"{wanted} ({path.stem})" if path.stem != wanted else wanted):
        if name not in taken:
            return name
    return next(name for n in range(2, len(taken) + 3) if (name := f"{wanted} ({n})") not in taken)
