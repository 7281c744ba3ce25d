"""The laboratory's own details, for the letterhead of every document."""

import re
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator

from app.config import people
from app.config.toml_file import explained, read_toml, write_toml
from app.errors import BadInput, other_version
from app.system import config_dir
from drivers.settings import Settings


class Laboratory(Settings):
    """An empty detail is shown as missing. Paths are absolute, or relative to the settings file."""

    format_version: Literal[1] = 1
    name: str = Field(default="", max_length=120)
    address: str = Field(default="", max_length=200)
    contact: str = Field(default="", max_length=120)
    accreditation: str = Field(default="", max_length=120)
    place_of_testing: str = Field(default="", max_length=200)
    logo: str = ""
    number_prefix: str = ""
    archive: str = Field(default="certificates", min_length=1)
    signing_key: str = ""

    @field_validator("address", "contact", mode="before")
    @classmethod
    def _lines(cls, value: Any) -> Any:
        return "\n".join(map(str, value)) if isinstance(value, list) else value

    @field_validator("number_prefix")
    @classmethod
    def _fits_a_file_name(cls, prefix: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9]{0,8}", prefix := prefix.strip()):
            raise ValueError(f"use up to 8 letters or digits, not '{prefix}'")
        return prefix

    @staticmethod
    def path() -> Path:
        return config_dir() / "laboratory.toml"

    @classmethod
    def load(cls) -> Self:
        """All empty if nothing was saved yet."""
        path = cls.path()
        table = read_toml(path) if path.exists() else {}
        if isinstance(version := table.get("format_version"), int) and version > 1:
            raise other_version(path, version, 1)
        with explained(path):
            return cls.model_validate(table)

    def changed(self, **changes: str) -> Self:
        """A checked copy. Raises BadInput for what does not fit."""
        with explained(self.path()):
            return self.model_validate(dict(self) | {key: value.strip() for key, value in changes.items()})

    def with_logo(self, picture: Path) -> Self:
        """Keep a copy of the picture beside the settings, so that moving the original does no harm."""
        from app.config.pictures import printable_picture
        from app.system import atomic_path

        people.require(people.Role.MANAGER)
        packed = printable_picture(picture, 1200)
        try:
            config_dir().mkdir(parents=True, exist_ok=True)
            with atomic_path(self.file("logo.png")) as scratch:
                scratch.write_bytes(packed)
        except OSError as error:
            raise BadInput(f"{config_dir()}: cannot be written: {error.strerror}.") from error
        return self.changed(logo="logo.png")

    def save(self) -> None:
        people.require_manager("the laboratory's details")
        write_toml(self.path(), self.model_dump(mode="json"))

    def file(self, setting: str) -> Path:
        return config_dir() / Path(setting).expanduser()
