"""Makes and changes rig files. Their comments and layout stay."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from app.config import people
from app.config.rig import Rig, Table
from app.config.toml_file import explained, read_toml, write_toml
from app.errors import BadInput
from app.system import atomic_path, config_dir
from drivers.catalogue import wiring_faults
from drivers.forms import fields
from drivers.roles import Role
from evaluation.findings import Finding

_FILE_NAME = re.compile(r"\w[\w .,()+-]{0,99}")
_OF_ONE_RIG = {
    "port",
    "max_force_N",
    "min_travel_mm",
    "max_travel_mm",
    "compliance_mm_per_N",
    "max_frequency_Hz",
}
log = logging.getLogger("trekbank")


def file_table(rig: Rig) -> Table:
    """What the rig's file states, without defaults. Its outer keys are in lower case."""
    return {key.strip().lower(): value for key, value in read_toml(Path(rig.source)).items()}


def _table_of(content: Table, key: str) -> Table:
    """`key` is an instrument's, such as `displacement[2]`."""
    name, _, number = key.rstrip("]").partition("[")
    tables = content[name]
    table: Table = tables[int(number or 1) - 1] if isinstance(tables, list) else tables
    return table


def _put(table: Table, name: str, value: object) -> None:
    for spelt in [
        key for key in table if key.strip().lower() == name.lower() and (key != name or value is None)
    ]:
        del table[spelt]
    if value is not None:
        table[name] = value


def set_key(rig: Rig, key: str, name: str, value: object) -> None:
    """Change one setting of one instrument in the rig's file. None takes it out."""
    content = file_table(rig)
    _put(_table_of(content, key), name, value)
    if content != file_table(rig):
        people.guard_file(Path(rig.source))
        write_toml(Path(rig.source), content)


def _new_path(name: str) -> Path:
    if not _FILE_NAME.fullmatch(name) or name.endswith("."):
        raise BadInput(f"'{name}' cannot be a file name. Use letters, digits, spaces and dashes.")
    if name.lower() in map(str.lower, Rig.available()):
        raise BadInput(f"There is already a rig named '{name}'. Choose another name.")
    return config_dir() / Rig.folder / f"{name}.toml"


def copy_as(rig: Rig, name: str) -> Path:
    """Into the user's configuration folder, under a name that is free."""
    path, content = _new_path(name), file_table(rig)
    content.pop("name", None)
    for key, sensor in rig.sensor_settings().items():
        if (beside := rig.calibration_file(key)) == Path(rig.source).parent / (sensor.calibration or ""):
            _put(_table_of(content, key), "calibration", str(beside))
    people.guard_file(path)
    write_toml(path, content, like=Path(rig.source))
    text = path.read_text(encoding="utf-8")
    with atomic_path(path) as scratch:
        scratch.write_text(
            text.replace("# Start from this with `trekbank rig copy`, and c", "# C"), encoding="utf-8"
        )
    return path


def stated_tables(rig: Rig) -> list[tuple[Role, Table]]:
    """Each instrument's table, to be edited. A shipped rig's ports and data-sheet values are examples, and left out."""
    tables = []
    for entry in rig.entries():
        table = entry.settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        if rig.shipped:
            of_sheet = {field.key for field in fields(entry.settings.driver, entry.role) if field.data_sheet}
            table = {key: value for key, value in table.items() if key not in of_sheet | _OF_ONE_RIG}
        tables.append((entry.role, table))
    return tables


def save_rig(name: str, parts: Mapping[str, Any], replacing: Rig | None = None) -> Path:
    """Write a rig from its `parts`: description, frame, load_cell, displacement and limits. An empty part is left out.

    Under the name of `replacing`, that file is changed and keeps its other keys. Under any other, a rig is made anew.
    """
    in_place = replacing is not None and not replacing.shipped and Path(replacing.source).stem == name
    if replacing and in_place:
        path, content = Path(replacing.source), file_table(replacing)
    else:
        path, content = _new_path(name), {"format_version": 1}
    if parts.get("description", "") != content.get("description", ""):
        content.pop("description_nl", None)
    content = {key: value for key, value in (content | dict(parts)).items() if value or key not in parts}
    if len(content.get("displacement", ())) == 1:
        content["displacement"] = content["displacement"][0]
    with explained(name):
        rig = Rig.model_validate({"name": name} | content)
    for cause in wiring_faults(rig.entries()):
        raise BadInput(f"{name}: {cause}")
    people.guard_file(path)
    write_toml(path, content)
    return path


def put_to_use(record: str, rig: Rig, key: str) -> Finding:
    """Have a sensor use a saved record. A shipped file is left as it is."""
    in_use = rig.sensor_settings()[key].calibration == record
    if not in_use and not rig.shipped:
        try:
            set_key(rig, key, "calibration", record)
            in_use = True
        except BadInput as error:
            log.warning("%s", error)
    if in_use:
        return Finding("Calibration {name} is saved, and rig {rig} uses it.", name=record, rig=rig.name)
    return Finding(
        "Calibration {name} is saved, but not in use. Add this line to {table} in your own rig file: {line}",
        name=record,
        table=key,
        line=f'calibration = "{record}"',
    )
