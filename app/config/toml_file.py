"""Finds, reads and writes the TOML files that users edit."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

from pydantic import ValidationError, field_validator

import rig_configs
from app.config.text import decode
from app.errors import BadInput
from app.system import atomic_path, config_dir
from drivers.settings import Settings

_LARGEST_FILE = 4 << 20
_MISTAKES = {
    r"=\s*-?\d+,\d": "Write a decimal point, not a comma.",
    r"=\s*[“”„‘’]": "Write straight quotes.",
    r'=\s*".*\\': "Put a path with backslashes in single quotes.",
    r"=\s*(?:[A-Za-z]|-?[\d.]+ ?[A-Za-z])": "Put text, or a number with its unit, in quotes.",
    r"^[^=\[\]]+$": "Begin a title or a remark with #.",
}


class ConfigFile(Settings):
    """A whole file. It is shipped, lies in the user's configuration folder, or is given by its path."""

    folder: ClassVar[str]
    noun: ClassVar[str]

    format_version: int = 1
    name: str
    description: str = ""

    @field_validator("format_version")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version != 1:
            raise ValueError(f"this Trekbank reads version 1, not {version}. Update Trekbank")
        return version

    @classmethod
    def available(cls) -> dict[str, Path]:
        """Files by name. A user's own file takes the place of a shipped one of the same name."""
        roots = (Path(rig_configs.__file__).parent, config_dir())
        return {path.stem: path for root in roots for path in sorted((root / cls.folder).glob("*.toml"))}

    @classmethod
    def locate(cls, name: str | Path) -> Path:
        available = cls.available()
        for known, path in available.items():
            if known.lower() == str(name).strip().lower():
                return path
        if Path(name).is_file():
            return Path(name)
        raise BadInput(
            f"Unknown {cls.noun} '{name}': it is no file, and none of these names: {', '.join(available)}."
        )

    @classmethod
    def load(cls, name: str | Path) -> Self:
        path = cls.locate(name)
        table = read_toml(path)
        if not any(key.lower() == "name" for key in table):
            table["name"] = path.stem
        with explained(path):
            return cls.model_validate(table)

    @classmethod
    def load_all(cls, complain: Callable[[str], None]) -> dict[str, Self]:
        """Every file that can be read, by name. One bad file does not hide the others."""
        loaded = {}
        for name in cls.available():
            try:
                loaded[name] = cls.load(name)
            except BadInput as error:
                complain(str(error))
        return loaded

    def save(self, *, overwrite: bool = False, like: Path | None = None) -> Path:
        """Store it under its name in the user's configuration folder. A new file takes the comments of `like`."""
        if not re.fullmatch(r"\w[\w .,()+-]{0,99}", self.name):
            raise BadInput(f"'{self.name}' cannot be a file name. Use letters, digits, spaces and dashes.")
        path = config_dir() / self.folder / f"{self.name}.toml"
        if not overwrite and self.name.lower() in map(str.lower, self.available()):
            raise BadInput(f"There is already a {self.noun} named '{self.name}'. Choose another name.")
        write_toml(path, self.model_dump(mode="json", exclude_none=True), like=like)
        return path


File = TypeVar("File", bound=ConfigFile)


class Shelf(Mapping[str, File]):
    """Like `load_all`, but a shipped file is read only once it is asked for. A rig imports its drivers, which is slow."""

    def __init__(self, kind: type[File], complain: Callable[[str], None]) -> None:
        self._kind = kind
        self._files: dict[str, File | None] = {}
        for name, path in kind.available().items():
            try:
                self._files[name] = kind.load(name) if path.parent.parent == config_dir() else None
            except BadInput as error:
                complain(str(error))

    def __getitem__(self, name: str) -> File:
        self._files[name] = file = self._files[name] or self._kind.load(name)
        return file

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)


def _text_of(path: Path) -> str:
    """Read it however Notepad or a spreadsheet saved it."""
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error
    if len(raw) > _LARGEST_FILE:
        raise BadInput(f"{path}: is over {_LARGEST_FILE >> 20} MB, so it is no settings file.")
    return decode(raw).replace("\u00a0", " ")


def read_toml(path: Path) -> dict[str, Any]:
    text = _text_of(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:80] if place else ""
        hint = next((f" {advice}" for mistake, advice in _MISTAKES.items() if re.search(mistake, line)), "")
        raise BadInput(f"{path}: not valid TOML: {error}{': ' if line else ''}{line}.{hint}") from error


def write_toml(path: Path, table: dict[str, Any], *, like: Path | None = None) -> None:
    """Write these values, keeping the comments and layout of the file that is there, or else of `like`."""
    from app.config.people import guard_file
    from app.config.toml_editing import edited

    guard_file(path)
    try:
        earlier = next((file for file in (path, like) if file and file.is_file()), None)
        text = edited(_text_of(earlier) if earlier else "", table)
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}.") from error


@contextmanager
def explained(source: Path | str, *within: str) -> Iterator[None]:
    """Turn a validation error into one message that names the file, the key and the cause."""
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        place, tag_follows = "", False
        for part in (*within, *first["loc"]):
            if isinstance(part, int):
                place += f"[{part + 1}]"
            elif not tag_follows:
                place += f".{part}" if place else part
            tag_follows = isinstance(part, int) and bool(re.search(r"steps\[\d+]$", place))  # a step's type
        cause = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if first["type"] == "missing":
            cause = "is missing"
        elif first["type"] != "value_error" and not isinstance(first["input"], dict | list):
            cause += f", not {first['input']!r:.60}"
        message = ": ".join(filter(None, (str(source), place, cause)))
        raise BadInput(message if message.endswith((".", "?")) else message + ".") from error
