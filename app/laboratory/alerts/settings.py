"""Where alerts go, and how often. The file holds passwords, so only this user can read it."""

import re
from pathlib import Path
from typing import Literal, Self

from pydantic import Field

from app.config import people
from app.config.toml_file import read_toml
from app.errors import BadInput
from app.language import Language
from app.system import atomic_path, config_dir
from drivers.settings import Settings

LONGEST_PROGRESS_MINUTES = 24 * 60
SHORT_RUN_MINUTES = 10  # someone is still standing beside the rig


class Destination(Settings):
    """One address. `name` may be shown and logged; `url` is Apprise's, and is a secret."""

    name: str = Field(min_length=1)
    url: str = Field(min_length=1, repr=False)


class AlertSettings(Settings):
    """Alerts are off until there is a destination. `progress_minutes` of 0 sends no progress messages.

    Without `short_runs`, nothing is sent about a short run that ends as it should.
    """

    format_version: Literal[1] = 1
    language: Language = "en"
    progress_minutes: float = Field(default=0, ge=0, le=LONGEST_PROGRESS_MINUTES)
    short_runs: bool = True
    destinations: tuple[Destination, ...] = ()

    @staticmethod
    def path() -> Path:
        return config_dir() / "alerts.toml"

    @classmethod
    def load(cls) -> Self:
        """Unlike those of other settings files, its messages quote nothing: any line may hold a password."""
        path = cls.path()
        if not path.exists():
            return cls()
        try:
            return cls.model_validate(read_toml(path))
        except BadInput as error:
            if isinstance(error.__cause__, OSError):
                raise
            line = re.search(r"at line (\d+)", str(error))
            cause = f"line {line[1]} is not valid TOML" if line else "it is not valid TOML"
        except ValueError:
            cause = "it holds a key or a value that this Trekbank does not know"
        raise BadInput(f"{path}: {cause}. Correct the file, or delete it and set the alerts up again.")

    def save(self) -> None:
        import tomlkit

        people.require_manager("the alerts")
        path = self.path()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(path) as scratch:
                scratch.touch(0o600)
                scratch.write_text(tomlkit.dumps(self.model_dump(mode="json")), encoding="utf-8")
        except OSError as error:
            raise BadInput(f"{path}: cannot be written: {error.strerror}.") from error

    def adding(self, new: Destination) -> Self:
        """With one more destination. A name that is taken gets a number."""
        if same := next((each for each in self.destinations if each.url == new.url), None):
            raise BadInput(f"Alerts go to that address already, as '{same.name}'.")
        names, name, number = {each.name for each in self.destinations}, new.name, 1
        while name in names:
            number += 1
            name = f"{new.name} ({number})"
        return self.model_copy(
            update={"destinations": (*self.destinations, Destination(name=name, url=new.url))}
        )

    def without(self, which: str) -> Self:
        """`which` is a destination's name, or its number in the list."""
        names = [each.name for each in self.destinations]
        name = which if which in names else {str(n): name for n, name in enumerate(names, 1)}.get(which)
        if name is None:
            listed = "; ".join(f"{number} {name}" for number, name in enumerate(names, 1)) or "none"
            raise BadInput(f"No destination has that name or number. The destinations are: {listed}.")
        return self.model_copy(update={"destinations": tuple(d for d in self.destinations if d.name != name)})
