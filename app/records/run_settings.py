"""What a run holds besides its samples: the settings frozen at its start, and its events."""

import re
import uuid
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

from pydantic import Field

from app.config.calibration import Calibration
from app.config.commissioning import Standing
from app.config.programme import Programme
from app.config.wire import Wire
from app.records.causes import Status as Status
from app.system.build import software
from drivers import Role
from drivers.filters import Filter
from drivers.settings import Settings
from evaluation.findings import Finding
from evaluation.signals.cycles import Block

FORMAT_VERSION = 1


def wall_time() -> str:
    """Now, with the local offset. It labels things; durations never come from it, as it can jump."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


def storable(text: str) -> str:
    """Text that may hold a file name, as valid Unicode. A name that is not UTF-8 is read as Latin-1."""
    data = text.encode(errors="surrogateescape")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)


class SpecimenSettings(Settings):
    id: str
    free_length_mm: float | None = Field(default=None, gt=0)
    angle_deg: float = Field(default=0.0, ge=0, lt=90)


class Instrument(Settings):
    """An instrument as it named itself, with the calibration that was applied. `key` is its table in the rig file."""

    key: str
    role: Role
    driver: str
    model: str
    serial: str = ""
    rate_hz: float | None = None
    filter: Filter | None = None  # as far as it was known
    calibration: Calibration | None = None

    def concerns(self, day: date) -> list[Finding]:
        """What is wrong with its calibration on that day."""
        return self.calibration.concerns(self.key, self.serial, day) if self.calibration else []


class Source(Settings):
    """The file that an imported run was read from, and how."""

    file: str
    sha256: str
    reading: dict[str, Any] = Field(default_factory=dict)


class RunSettings(Settings):
    """`kind` names the method that evaluates the run; `details` is that method's own."""

    id: str = Field(default_factory=lambda: uuid.uuid4().hex)
    kind: str
    started: str = Field(default_factory=wall_time)
    software: str = Field(default_factory=software)
    operator: str = ""  # who was logged in when it was started
    simulated: bool
    specimen: SpecimenSettings
    transducers: int = Field(default=1, ge=0, le=4)
    wire: Wire | None = None
    programme: Programme | None = None
    rig: dict[str, Any] | None = None
    rig_file: str | None = None
    frame_compliance_mm_per_n: float | None = None
    instruments: tuple[Instrument, ...] = ()
    commissioning: Standing | None = None  # None in an import, and in a run of release 0.1
    emulation: dict[str, Any] | None = None
    source: Source | None = None
    details: dict[str, Any] = Field(default_factory=dict)

    def blocks(self) -> list[Block]:
        """The programme's blocks, each with the share of its range that the load cell's known filter shows.

        A half sine begins and ends at rest, so it loses nothing.
        """
        known = next((item.filter for item in self.instruments if item.role == "force"), None) or Filter()
        return [
            block if block.half else replace(block, gain=known.gain_at(block.frequency_hz))
            for block in (self.programme.blocks() if self.programme else ())
        ]

    @property
    def calibration_concerns(self) -> list[Finding]:
        """Judged on the day that the run began."""
        day = datetime.fromisoformat(self.started).date()
        return [concern for instrument in self.instruments for concern in instrument.concerns(day)]

    @property
    def known_compliance_mm_per_n(self) -> float | None:
        """Elastic give of wire and frame together, if free length, modulus and frame compliance are known.

        A transducer on one connection of several sees little of that give: taking it off would hide slip.
        """
        if self.transducers > 1:
            return None
        length, frame = self.specimen.free_length_mm, self.frame_compliance_mm_per_n
        wire = self.wire.compliance_mm_per_n(length) if self.wire and length else None
        return None if wire is None or frame is None else wire + frame


@dataclass(frozen=True)
class Event:
    """Something that happened. docs/run-file.md lists the kinds."""

    time_s: float
    kind: str
    text: str
    wall_time: str = field(default_factory=wall_time)
