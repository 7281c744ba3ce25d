"""A rig file: the instruments, their ports, and the limits that guard a run."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator

import rig_configs
from app.config.calibration import Calibration
from app.config.toml_file import ConfigFile, explained
from app.errors import BadInput
from drivers.catalogue import Entry, driver_names, driver_type, wiring_faults
from drivers.roles import FrameSettings, Role, SensorSettings
from drivers.settings import Settings
from drivers.virtual.settings import VirtualSettings

LimitAction = Literal["warn", "hold", "unload", "stop"]
Table = dict[str, Any]


class Limit(Settings):
    value: float = Field(gt=0)
    action: LimitAction = "stop"


class Limits(Settings):
    """Without a force limit of its own, a rig stops at 95 % of what frame and load cell can take."""

    force_n: Limit | None = None
    travel_mm: Limit = Limit(value=120)
    slip_mm: Limit = Limit(value=25, action="unload")
    tracking_n: Limit = Limit(value=300)
    disagreement_percent: Limit = Limit(value=2, action="unload")
    silence_s: Limit = Limit(value=0.5, action="unload")


class Rig(ConfigFile):
    """The instrument tables are checked by their drivers, which is what `entries` gives."""

    folder = "rigs"
    noun = "rig"

    description_nl: str = ""
    emulate: bool = False
    simulated: bool = False
    frame: Table | None = None
    load_cell: Table
    displacement: tuple[Table, ...] = Field(default=(), max_length=4)
    limits: Limits = Field(default_factory=Limits)
    virtual: VirtualSettings = Field(default_factory=VirtualSettings)
    _source: str | None = PrivateAttr(default=None)

    @field_validator("displacement", mode="before")
    @classmethod
    def _one_or_several(cls, tables: Any) -> Any:
        return [tables] if isinstance(tables, dict) else tables

    @classmethod
    def load(cls, name: str | Path) -> Self:
        rig = super().load(name)
        rig._source = str(cls.locate(name).resolve())
        rig._check_tables()
        return rig

    def save(self, *, overwrite: bool = False, like: Path | None = None) -> Path:
        self._check_tables()
        return super().save(overwrite=overwrite, like=like)

    def _check_tables(self) -> None:
        entries = self.entries()
        for cause in wiring_faults(entries):
            raise BadInput(f"{self.source}: {cause}")
        keys = [entry.key for entry in entries]
        for key in set(self.virtual.wired_backwards) - set(keys):
            raise BadInput(
                f"{self.source}: virtual.wired_backwards: '{key}' must be one of {', '.join(keys)}."
            )
        for number, fault in enumerate(self.virtual.faults, 1):
            if fault.instrument not in keys:
                raise BadInput(
                    f"{self.source}: virtual.faults[{number}].instrument: must be one of {', '.join(keys)}."
                )

    @property
    def shipped(self) -> bool:
        return Path(self.source).is_relative_to(Path(rig_configs.__file__).resolve().parent)

    @property
    def source(self) -> str:
        """The file that it came from, for messages and for resuming."""
        return self._source or self.name

    def entries(self) -> list[Entry]:
        tables: list[tuple[str, Role, Table]] = [("frame", "frame", self.frame)] if self.frame else []
        tables.append(("load_cell", "force", self.load_cell))
        several = len(self.displacement) > 1
        for number, table in enumerate(self.displacement, 1):
            tables.append((f"displacement[{number}]" if several else "displacement", "displacement", table))
        return [self._entry(*table) for table in tables]

    def _entry(self, key: str, role: Role, table: Table) -> Entry:
        name = next(
            (str(value).strip().lower() for field, value in table.items() if field.lower() == "driver"), ""
        )
        driver = driver_type(name, role)
        if driver is None:
            cause = f"'{name}' is no {role} driver" if name else "is missing"
            raise BadInput(
                f"{self.source}: {key}.driver: {cause}. Choose from {', '.join(driver_names(role))}."
            )
        with explained(self.source, key):
            return Entry(
                key, role, driver.settings_type.model_validate(table).model_copy(update={"driver": name})
            )

    def with_entries(self, entries: list[Entry], **changes: object) -> Self:
        """The same rig with its tables written out in full from these entries."""
        tables: dict[Role, list[Table]] = {"frame": [], "force": [], "displacement": []}
        for entry in entries:
            tables[entry.role].append(entry.settings.model_dump(mode="json", exclude_none=True))
        frame = tables["frame"][0] if tables["frame"] else None
        update = {
            "frame": frame,
            "load_cell": tables["force"][0],
            "displacement": tuple(tables["displacement"]),
        }
        return self.model_copy(update=update | changes)

    def frozen(self) -> dict[str, Any]:
        """Every setting, defaults included, as it goes into a run."""
        return self.with_entries(self.entries()).model_dump(mode="json", exclude={"description_nl"})

    def frame_settings(self) -> FrameSettings | None:
        return next((e.settings for e in self.entries() if isinstance(e.settings, FrameSettings)), None)

    def sensor_settings(self) -> dict[str, SensorSettings]:
        """By key, the load cell first."""
        return {e.key: e.settings for e in self.entries() if isinstance(e.settings, SensorSettings)}

    def calibration_file(self, key: str) -> Path | None:
        """A record is named as in the user's configuration folder, or by a path from the rig file's folder."""
        name = self.sensor_settings()[key].calibration
        if name is None:
            return None
        beside = Path(self.source).parent / name
        try:
            return beside if beside.is_file() else Calibration.locate(name)
        except BadInput:
            known = ", ".join(Calibration.available()) or "none"
            raise BadInput(
                f"{self.source}: {key}.calibration: '{name}' is no file, and no saved record (those are: {known})."
            ) from None

    def calibrations(self) -> dict[str, Calibration]:
        """By key, for the sensors that have one."""
        records = {}
        for key in self.sensor_settings():
            if path := self.calibration_file(key):
                records[key] = record = Calibration.load(path)
                if record.unit != (unit := "N" if key == "load_cell" else "mm"):
                    raise BadInput(
                        f"{self.source}: {key}.calibration: {path} is in {record.unit}, not {unit}."
                    )
        return records

    def force_limit(self) -> Limit:
        frame = self.frame_settings()
        range_n = max(map(abs, self.sensor_settings()["load_cell"].span))
        return self.limits.force_n or Limit(
            value=0.95 * min(range_n, frame.max_force_n if frame else range_n)
        )
